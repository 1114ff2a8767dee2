//! Lost work counts as work, so a plan may show only what an outage really destroyed.

use super::pieces_of;
use crate::model::{Events, Piece, Solution, Span, Violations};
use crate::sequencing::Shop;

/// How far back the start of an attempt is sought, which keeps the check near linear.
const MOST_RESUMPTIONS: usize = 1000;

/// For a plan that is valid otherwise. `shop` is read as a description only.
pub(crate) fn check_lost_work(
    shop: &Shop,
    solution: &Solution,
    events: &Events,
    violations: &mut Violations,
) {
    let frame = &shop.frame;
    let mut matters = vec![false; frame.tasks.len()];
    for task in solution
        .operations
        .iter()
        .filter(|piece| piece.lost)
        .filter_map(|piece| frame.tasks.position(&piece.task))
    {
        matters[task] = true;
        for before in shop.dependencies(crate::model::TaskIndex::new(task)) {
            matters[before.task] = true;
        }
    }
    let plan = pieces_of(frame, solution, &matters);
    let mut spans: Vec<_> = plan
        .spans()
        .into_iter()
        .filter_map(|span| Some((shop.key_of(span.key())?, span)))
        .collect();
    spans.sort_unstable_by_key(|&(key, _)| key);
    let mut lost: Vec<Piece> =
        plan.pieces.into_iter().filter(|piece| piece.lost && !events.reports_loss(piece)).collect();
    lost.sort_unstable();
    let cause = |piece: &Piece| {
        events.calendar.of(piece.machine).causes_of_loss(piece.end).first().map(|o| o.start)
    };
    for pieces in lost.chunk_by(|a, b| a.key() == b.key()) {
        // An attempt may have resumed after one outage before the next one ended it. So the pieces
        // are valid if they can be cut, at such outages, into attempts that each are.
        let mut valid_cuts = vec![0];
        let mut length = 0;
        let mut last_objection = None;
        for stretch in pieces.chunk_by(|a, b| cause(a) == cause(b)) {
            length += stretch.len();
            let objections = valid_cuts
                .iter()
                .rev()
                .take(MOST_RESUMPTIONS)
                .map(|&cut| objection(shop, events, &pieces[cut..length], &spans));
            last_objection = objections
                .clone()
                .next()
                .flatten()
                .filter(|_| objections.clone().all(|found| found.is_some()));
            valid_cuts.extend(last_objection.is_none().then_some(length));
        }
        if let Some(reason) = last_objection {
            let first = pieces[valid_cuts[valid_cuts.len() - 1]];
            let start = frame.scale.value(first.start);
            let place = format_args!(
                "{} is lost on {} from {start}",
                frame.tasks[first.task], frame.machines[first.machine]
            );
            violations.add("lost", format_args!("{place}, but {reason}"));
        }
    }
}

/// Why these pieces cannot be an attempt that an outage ended.
fn objection(
    shop: &Shop,
    events: &Events,
    attempt: &[Piece],
    spans: &[(crate::sequencing::Key, Span)],
) -> Option<&'static str> {
    let span_of =
        |key| spans.binary_search_by_key(&key, |&(key, _)| key).ok().map(|at| spans[at].1);
    let Piece { machine, start, .. } = attempt[0];
    let downtime = events.calendar.of(machine);
    let work: i64 = attempt.iter().map(|piece| piece.end - piece.start).sum();
    let causes = downtime.causes_of_loss(attempt[attempt.len() - 1].end);
    let Some(outage) = causes.iter().find(|outage| start < outage.known_at) else {
        return Some("no failure that destroys work came unannounced after that");
    };
    let Some((key, duration)) =
        shop.key_of(attempt[0].key()).and_then(|key| Some((key, shop.duration(key, machine)?)))
    else {
        return Some("it does not run there");
    };
    let arrivals = shop.waits(key).filter_map(|wait| {
        let before = span_of(wait.key)?;
        Some(before.end + shop.delay(&wait, before.machine, machine))
    });
    if work == 0 || work != downtime.uptime_between(start, outage.start) {
        Some("it was not under way when the machine failed")
    } else if downtime.destroyer(start, outage.start).is_some() {
        Some("an earlier failure would have ended it")
    } else if work >= duration {
        Some("it would have been done when the machine failed")
    } else if start < arrivals.fold(shop.release(key), i64::max) {
        Some("it could not have started by then")
    } else if span_of(key)
        .is_some_and(|again| again.start < outage.start && events.reported(&again).is_none())
    {
        Some("it is done again before the failure")
    } else {
        None
    }
}
