//! The shifted plan: every order and machine kept, and work moved in time until it agrees with the
//! outages and the reports. Work that has no place yet goes where it ends first.

mod machine;
mod sweep;

use self::sweep::Sweep;
use super::attempts::{self, LaidOut, RunningTime};
use super::lost_work::{self, Loss};
use crate::model::{Assumed, Attempt, Events, FactState, Invalid, Piece, Timetable};
use crate::sequencing::{Flow, Hint, Key, Lot, PlacedLot, Planned, Shop};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Nothing starts earlier than planned.
    PushBack,
    /// Work that has not begun starts as early as it can from now on.
    Retime,
    /// As `Retime`, after an edit of the instance. What the plan had begun stays as it was; where it
    /// no longer keeps the rules, it becomes a fact.
    KeepBegun,
}

pub(crate) struct Shifted {
    pub(crate) timetable: Timetable,
    /// The operations whose times or machine changed.
    pub(crate) changed: usize,
}

/// `plan` was made for `earlier`. The attempts of `events` are brought up to date.
pub(crate) fn shift(
    shop: &Shop,
    plan: Timetable,
    earlier: &Events,
    events: &mut Events,
    mode: Mode,
) -> Result<Shifted, Invalid> {
    let mut hint = Hint::new(shop, &plan);
    let mut losses = Loss::all(shop, &plan, earlier);
    if mode == Mode::KeepBegun {
        refuse_dropped_work(shop, &plan, events)?;
        let displaced =
            sweep(shop, &hint, &losses, &[], earlier, &mut events.clone(), mode)?.displaced;
        keep_as_facts(shop, &plan, displaced, events);
    }
    drop(plan);
    let revived = lost_work::revive(shop, events, &mut losses, &mut hint);
    let mode = if mode == Mode::KeepBegun { Mode::Retime } else { mode };
    Ok(sweep(shop, &hint, &losses, &revived, earlier, events, mode)?.shifted)
}

struct Swept {
    shifted: Shifted,
    /// In [`Mode::KeepBegun`]: the begun operations that the rules would put elsewhere.
    displaced: Vec<Key>,
}

fn sweep(
    shop: &Shop,
    plan: &Hint,
    losses: &[Loss],
    revived: &[Key],
    earlier: &Events,
    events: &mut Events,
    mode: Mode,
) -> Result<Swept, Invalid> {
    let mut pieces = Vec::with_capacity(shop.operation_count() + 1);
    let reported = attempts::lay_out(shop, events, earlier, plan, &mut pieces);
    let mut sweep = Sweep::new(shop, events, plan, &reported, losses, pieces, mode);
    let lots = lots_in_order(shop, events, plan, &reported, revived);
    match shop.flow {
        Flow::Free => sweep.place_in_planned_order()?,
        _ => sweep.place_lots(&lots)?,
    }
    let outcome = sweep.finish();
    events.attempts = reported.iter().map(|one| one.attempt).chain(outcome.unexplained).collect();
    events.attempts.sort_by_key(Attempt::sort_key);
    let timetable = shop.timetable(outcome.pieces, &lots);
    Ok(Swept {
        shifted: Shifted { timetable, changed: outcome.changed },
        displaced: outcome.displaced,
    })
}

/// The plan's lots, with those that have begun ahead of the others.
fn lots_in_order(
    shop: &Shop,
    events: &Events,
    plan: &Hint,
    reported: &[LaidOut],
    revived: &[Key],
) -> Vec<Lot> {
    if matches!(shop.flow, Flow::Free) {
        return Vec::new();
    }
    let mut is_exempt = vec![false; shop.operation_count()];
    let mut first_starts = vec![Vec::new(); shop.terms.len()];
    let standing =
        reported.iter().filter(|one| one.stands()).map(|one| (one.key, one.attempt.start));
    for (key, start) in standing.chain(revived.iter().map(|&key| (key, plan.of(shop, key).start))) {
        is_exempt[shop.index(key)] = true;
        first_starts[key.task].push((key.item, start));
    }
    let lots = plan.lots(shop, |key| is_exempt[shop.index(key)]);
    if first_starts.iter().all(Vec::is_empty) {
        return lots;
    }
    // Items are numbered in processing order, so a lot also moves up for a later item of its task.
    let turn = |lot: PlacedLot| {
        let later = first_starts[lot.task].iter().filter(|(item, _)| *item >= lot.first_item);
        let reported_start = later.map(|&(_, start)| start).min();
        if !events.tracking.is_assumed() {
            return (reported_start.is_none(), reported_start);
        }
        let has_begun = lot.keys(shop).any(|key| plan.of(shop, key).start < events.now);
        (!has_begun && reported_start.is_none(), None)
    };
    let mut turns: Vec<_> =
        PlacedLot::all(&lots, shop.terms.len()).map(turn).zip(lots.iter().copied()).collect();
    turns.sort_by_key(|&(turn, _)| turn);
    turns.into_iter().map(|(_, lot)| lot).collect()
}

fn refuse_dropped_work(shop: &Shop, plan: &Timetable, events: &Events) -> Result<(), Invalid> {
    let has_begun =
        |piece: &&Piece| events.tracking.is_assumed() && !piece.lost && piece.start < events.now;
    let begun = plan.pieces.iter().filter(has_begun).map(Piece::key);
    let dropped = begun
        .chain(events.attempts.iter().map(Attempt::key))
        .find(|&key| shop.key_of(key).is_none());
    dropped.map_or(Ok(()), |(task, _, _, machine)| {
        let frame = &shop.frame;
        let detail = format!(
            "would drop work of `{}` that has begun on `{}`",
            frame.tasks[task], frame.machines[machine]
        );
        Err(Invalid::at("/changes", detail))
    })
}

fn keep_as_facts(shop: &Shop, plan: &Timetable, mut displaced: Vec<Key>, events: &mut Events) {
    displaced.sort_unstable();
    let is_displaced = |piece: &&Piece| {
        !piece.lost
            && shop.key_of(piece.key()).is_some_and(|key| displaced.binary_search(&key).is_ok())
    };
    let mut pieces: Vec<Piece> = plan.pieces.iter().filter(is_displaced).copied().collect();
    pieces.sort_unstable();
    let running_time = RunningTime::new(shop, events);
    for of_operation in pieces.chunk_by(|a, b| a.key() == b.key()) {
        let end = of_operation[of_operation.len() - 1].end;
        let mut attempt =
            Attempt { end: Some(end), ..Attempt::of(&of_operation[0], FactState::Finished) };
        if end > events.now {
            let work_left =
                of_operation.iter().map(|piece| (piece.end - piece.start.max(events.now)).max(0));
            attempt.expected_work =
                running_time.work(&attempt, events.now) + work_left.sum::<i64>();
            attempt.state = FactState::Running;
            attempt.end = None;
        }
        events.attempts.push(Attempt { assumed: Some(Assumed::All), ..attempt });
    }
    events.attempts.sort_by_key(Attempt::sort_key);
}

/// Where an operation stood, for one whose reported failure sends it to the present.
fn at_present(planned: Planned, events: &Events) -> Planned {
    Planned { start: events.now, end: events.now, ..planned }
}
