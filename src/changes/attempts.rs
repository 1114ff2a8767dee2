//! Lays out reported attempts: which of them still run, until when, and in which pieces.

use std::sync::Arc;

use crate::model::{Attempt, Events, FactState, Interruption, NEVER, Piece, Time};
use crate::sequencing::{Availability, Hint, Key, Shop};

/// An overdue attempt is expected to take this fraction of its time so far again.
const OVERDUE_DIVISOR: Time = 4;

/// How long reported work takes. It pauses for outages, and for breaks if it is pausable. It runs
/// through a stretch of downtime in which it is reported to start or end.
pub(super) struct RunningTime {
    pausable: Vec<bool>,
    /// Per machine.
    with_breaks: Vec<Availability>,
    without_breaks: Vec<Availability>,
}

impl RunningTime {
    pub(super) fn new(shop: &Shop, events: &Events) -> Self {
        let with_breaks = Availability::of_all(&shop.frame, &events.calendar);
        let strip = |all: &Availability| match all.downtime.breaks.is_empty() {
            true => all.clone(),
            false => Availability { downtime: Arc::new(all.downtime.without_breaks()), ..*all },
        };
        let without_breaks = with_breaks.iter().map(strip).collect();
        Self { pausable: shop.frame.conditions.pausable.clone(), with_breaks, without_breaks }
    }

    fn availability(&self, attempt: &Attempt) -> &Availability {
        let is_pausable = self.pausable.get(attempt.task.get()) == Some(&true);
        let all = if is_pausable { &self.with_breaks } else { &self.without_breaks };
        &all[attempt.machine]
    }

    /// The work that it has done by `time`.
    pub(super) fn work(&self, attempt: &Attempt, time: Time) -> Time {
        let availability = self.availability(attempt);
        let up = availability.next_up(attempt.start).min(time).max(attempt.start);
        up - attempt.start + availability.downtime.uptime_between(up, time)
    }

    fn end(&self, attempt: &Attempt, work: Time) -> Time {
        let availability = self.availability(attempt);
        let up = availability.next_up(attempt.start).min(attempt.start + work);
        availability.finish(up, attempt.start + work - up)
    }

    fn push_pieces(&self, attempt: &Attempt, end: Time, pieces: &mut Vec<Piece>) {
        let lost = matches!(attempt.state, FactState::Failed | FactState::Lost);
        let piece = |start, end| Piece {
            item: attempt.item,
            step: attempt.step,
            lost,
            ..Piece::new(attempt.task, attempt.machine, start, end)
        };
        if lost && attempt.start == end {
            return;
        }
        let first = pieces.len();
        let push = |from, to| pieces.push(piece(from, to));
        self.availability(attempt).for_each_piece(attempt.start, end, push);
        if pieces.len() == first {
            pieces.push(piece(attempt.start, end));
        }
        pieces[first].start = attempt.start;
        // Only a reported end shows that the machine worked while it was taken to be down.
        if let Some(last) = pieces.last_mut().filter(|_| attempt.state != FactState::Lost) {
            last.end = end;
        }
    }
}

/// An attempt with the end that the plan gives it.
#[derive(Clone, Copy)]
pub(super) struct LaidOut {
    pub(super) key: Key,
    pub(super) attempt: Attempt,
    pub(super) end: Time,
}

impl LaidOut {
    /// Whether it is the operation itself, and not lost work.
    pub(super) fn stands(&self) -> bool {
        matches!(self.attempt.state, FactState::Running | FactState::Finished)
    }
}

/// Settles the state of every open attempt, and adds the pieces of all. `earlier` are the events
/// that `plan` was made for.
pub(super) fn lay_out(
    shop: &Shop,
    events: &Events,
    earlier: &Events,
    plan: &Hint,
    pieces: &mut Vec<Piece>,
) -> Vec<LaidOut> {
    let running_time = RunningTime::new(shop, events);
    let settler = Settler { events, earlier, running_time: &running_time };
    let mut all: Vec<LaidOut> = Vec::with_capacity(events.attempts.len());
    for attempt in &events.attempts {
        let laid_out = |key| LaidOut { key, attempt: *attempt, end: attempt.end.unwrap_or(NEVER) };
        all.extend(shop.key_of(attempt.key()).map(laid_out));
    }
    all.sort_by_key(|laid_out| (laid_out.key, laid_out.attempt.start, laid_out.attempt.is_open()));
    for of_operation in all.chunk_by_mut(|a, b| a.key == b.key) {
        let finished = of_operation.iter().find(|one| one.attempt.state == FactState::Finished);
        let finished_at = finished.map(|finished| finished.end);
        for position in 0..of_operation.len() {
            let next_start = of_operation.get(position + 1).map(|next| next.attempt.start);
            let one = &mut of_operation[position];
            if one.attempt.is_open() {
                settler.settle(one, next_start.or(finished_at), plan.of(shop, one.key));
            }
            running_time.push_pieces(&one.attempt, one.end, pieces);
        }
    }
    all
}

struct Settler<'a> {
    events: &'a Events,
    earlier: &'a Events,
    running_time: &'a RunningTime,
}

impl Settler<'_> {
    /// `replaced_at` is when another attempt took over, if one has.
    fn settle(
        &self,
        one: &mut LaidOut,
        replaced_at: Option<Time>,
        planned: crate::sequencing::Planned,
    ) {
        let attempt = one.attempt;
        let downtime = self.events.calendar.of(attempt.machine);
        let end =
            replaced_at.map_or_else(|| self.expected_end(&attempt), |at| at.max(attempt.start));
        let mut known = self.earlier.attempts_at(attempt.task, attempt.item, attempt.step).iter();
        let was_given_up = known
            .any(|old| (old.machine, old.start) == (attempt.machine, attempt.start))
            && (planned.machine, planned.start) != (attempt.machine, attempt.start);
        let has_begun_again =
            was_given_up && self.events.tracking.is_assumed() && planned.start < self.events.now;
        let may_be_lost = was_given_up || replaced_at.is_some();
        let fatal = downtime.outages_within(attempt.start, end).iter().rfind(|outage| {
            may_be_lost && outage.interrupted == Interruption::Best && outage.start < outage.end
        });
        let fatal = downtime.destroyer(attempt.start, end).or(fatal).map(|outage| outage.start);
        let otherwise = match has_begun_again {
            true => Some(attempt.end.unwrap_or(planned.start).clamp(attempt.start, end)),
            false => None,
        };
        let lost_at = fatal.or(replaced_at.map(|_| end)).or(otherwise);
        one.attempt.state = if lost_at.is_some() { FactState::Lost } else { FactState::Running };
        one.attempt.end = lost_at;
        one.end = lost_at.unwrap_or(end);
    }

    fn expected_end(&self, attempt: &Attempt) -> Time {
        let end = self.running_time.end(attempt, attempt.expected_work);
        if end > self.events.now || self.events.tracking.is_assumed() {
            return end;
        }
        let so_far = self.running_time.work(attempt, self.events.now);
        self.running_time.end(attempt, so_far + (so_far / OVERDUE_DIVISOR).max(1))
    }
}
