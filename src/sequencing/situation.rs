//! What a search starts from: the part of the shifted plan that stands. A first solve has none.

use std::cell::OnceCell;

use super::{Availability, Hint, Key, Shop};
use crate::model::{
    Attempt, Events, FactState, Interruption, MachineIndex, NEVER, Outage, Past, Piece, Scale,
    Span, Time, Timetable,
};

pub(crate) struct Situation {
    pub(crate) past: Past,
    /// By [`Shop::index`]: the operations that stand.
    pub(crate) is_fixed: Vec<bool>,
    pub(crate) resumptions: Vec<Resumption>,
    /// Reported work may be out of the order that the instance demands.
    pub(crate) has_reports: bool,
    /// Whether a plan that misses a deadline or a pin is still an answer, as in a repair.
    pub(crate) may_miss: bool,
}

/// An operation that an outage of the kind `best` holds up. It resumes if it comes first on its
/// machine. Otherwise its work is lost, as the past's pieces say, and it starts again.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resumption {
    pub(crate) key: Key,
    pub(crate) machine: MachineIndex,
    pub(crate) start: Time,
    pub(crate) interrupted_at: Time,
    /// If it resumes.
    pub(crate) end: Time,
}

impl Situation {
    /// Splits `shifted` at `present`, which is `events.now` or, where work is frozen, later.
    pub(crate) fn new(shop: &Shop, events: &Events, shifted: Timetable, present: Time) -> Self {
        let availability = Availability::of_all(&shop.frame, &events.calendar);
        let splitter = Splitter {
            shop,
            events,
            present,
            availability,
            shifted: &shifted,
            planned: OnceCell::new(),
        };
        let mut is_fixed = vec![false; shop.operation_count()];
        let mut resumptions = Vec::new();
        // Only these tasks can have begun, which spares a large plan the spans of all others.
        let latest_start =
            events.attempts.iter().map(|attempt| attempt.start).fold(present, Time::max);
        let mut may_have_begun = vec![false; shop.terms.len()];
        for piece in &shifted.pieces {
            may_have_begun[piece.task] |= piece.lost || piece.start <= latest_start;
        }
        let early_pieces =
            shifted.pieces.iter().copied().filter(|piece| may_have_begun[piece.task]);
        let mut spans = Span::all(early_pieces.clone());
        spans.retain(|span| {
            let Some(key) = shop.key_of(span.key()).filter(|_| splitter.has_begun(span)) else {
                return false;
            };
            let resumption = splitter.held_up(key, span);
            resumptions.extend(resumption);
            is_fixed[shop.index(key)] = resumption.is_none();
            resumption.is_none()
        });
        spans.shrink_to_fit();

        let mut pieces = Vec::new();
        for piece in early_pieces {
            let Some(key) = shop.key_of(piece.key()) else { continue };
            let is_held_up =
                |held: &Resumption| held.key == key && piece.end <= held.interrupted_at;
            if piece.lost || is_fixed[shop.index(key)] {
                pieces.push(piece);
            } else if piece.start < present && resumptions.iter().any(is_held_up) {
                pieces.push(Piece { lost: true, ..piece });
            }
        }
        let mut past_work = Timetable::of(pieces);
        past_work.sort_by_machine();
        let pieces = past_work.pieces;

        let mut machine_ready = vec![present; shop.machine_count()];
        for on_machine in pieces.chunk_by(|a, b| a.machine == b.machine) {
            let machine = on_machine[0].machine;
            machine_ready[machine] =
                on_machine.iter().map(|piece| piece.end).fold(present, Time::max);
            let is_new = |new: &Resumption| {
                !is_fixed[shop.index(new.key)] && resumptions.iter().all(|old| old.key != new.key)
            };
            resumptions.extend(splitter.given_up(on_machine, &pieces).filter(is_new));
        }
        for (ready, availability) in machine_ready.iter_mut().zip(&splitter.availability) {
            // A machine that is never up again must not overflow the sums of a family's solver.
            *ready = availability.next_up(*ready).min(Scale::MAX_TICKS).max(*ready);
        }
        let calendar = events.calendar.clone();
        let past = Past { now: present, spans, pieces, machine_ready, shifted, calendar };
        Self {
            past,
            is_fixed,
            resumptions,
            has_reports: !events.attempts.is_empty(),
            may_miss: events.is_repair,
        }
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.is_fixed.iter().all(|&is_fixed| is_fixed)
    }

    /// Whether a ready time for each machine says all that there is to say.
    pub(crate) fn needs_only_ready_times(&self) -> bool {
        let Past { calendar, machine_ready, .. } = &self.past;
        let lies_ahead = |o: &Outage| o.start < o.end && o.start > machine_ready[o.machine];
        let is_lost_later = |piece: &Piece| piece.lost && piece.end > self.past.now;
        self.resumptions.is_empty()
            && !calendar.outages().any(lies_ahead)
            && !self.past.pieces.iter().any(is_lost_later)
    }
}

struct Splitter<'a> {
    shop: &'a Shop,
    events: &'a Events,
    present: Time,
    availability: Vec<Availability>,
    shifted: &'a Timetable,
    planned: OnceCell<Hint>,
}

impl Splitter<'_> {
    /// The reported attempt that began then and there.
    fn attempt(&self, piece: &Piece) -> Option<&Attempt> {
        let mut attempts = self.events.attempts_at(piece.task, piece.item, piece.step).iter();
        attempts.find(|attempt| attempt.machine == piece.machine && attempt.start == piece.start)
    }

    fn has_begun(&self, span: &Span) -> bool {
        // An operation of no length that falls on the present is done, unless nothing has begun yet.
        let is_assumed_done = span.end == self.present
            && self.present > 0
            && (self.events.tracking.is_assumed() || self.present > self.events.now);
        span.start < self.present || is_assumed_done || self.events.reported(span).is_some()
    }

    /// Whether work that began at `start` may still either resume after the outage, or leave.
    fn leaves_a_choice(&self, key: Key, start: Time, outage: &Outage) -> bool {
        outage.interrupted == Interruption::Best
            && outage.start < outage.end
            && start < outage.known_at
            && self.availability[outage.machine].next_up(outage.start) >= self.present
            && self.shop.options(key).len() > 1
            && self.began_in_order(key, start)
    }

    /// A reported operation may have begun before what it waits for, which no search can repeat.
    fn began_in_order(&self, key: Key, start: Time) -> bool {
        let planned = self.planned.get_or_init(|| Hint::new(self.shop, self.shifted));
        self.shop.waits(key).all(|wait| planned.of(self.shop, wait.key).end <= start)
    }

    /// For an operation that the shifted plan resumes.
    fn held_up(&self, key: Key, span: &Span) -> Option<Resumption> {
        let &Span { machine, start, end, .. } = span;
        let mut outages = self.events.calendar.of(machine).outages_within(start, end).iter();
        let outage = outages.find(|outage| self.leaves_a_choice(key, start, outage))?;
        let is_finished =
            self.events.reported(span).is_some_and(|a| a.state == FactState::Finished);
        // A reported operation may start or end in a break, which a search cannot repeat.
        let is_up = |time| self.availability[machine].next_up(time) == time;
        (!is_finished && is_up(start) && is_up(end - 1)).then_some(Resumption {
            key,
            machine,
            start,
            interrupted_at: outage.start,
            end,
        })
    }

    /// For an operation that an earlier search took off this machine: it can still return, if it is
    /// the last that the machine worked on.
    fn given_up(&self, on_machine: &[Piece], all: &[Piece]) -> Option<Resumption> {
        let last = on_machine.last().filter(|last| last.lost)?;
        let machine = last.machine;
        let downtime = self.events.calendar.of(machine);
        let causes = downtime.causes_of_loss(last.end);
        let has_same_cause = |piece: &&Piece| {
            piece.lost && piece.key() == last.key() && downtime.causes_of_loss(piece.end) == causes
        };
        let first = on_machine.iter().rev().take_while(has_same_cause).last()?;
        let key = self.shop.key_of(last.key())?;
        let outage = causes.iter().find(|outage| self.leaves_a_choice(key, first.start, outage))?;
        let is_same_operation = |piece: &&Piece| self.shop.key_of(piece.key()) == Some(key);
        if all.iter().filter(is_same_operation).any(|piece| piece.start > last.start)
            || downtime.uptime_between(last.end, outage.start) > 0
        {
            return None;
        }
        let work = match self.attempt(first) {
            Some(attempt) => attempt.is_open().then_some(attempt.expected_work)?,
            None => self.shop.duration(key, machine)?,
        };
        let work_left = work - downtime.uptime_between(first.start, outage.start);
        let end = self.availability[machine].finish(outage.start, work_left.max(0));
        let survives =
            work_left > 0 && end < NEVER && downtime.destroyer(first.start, end).is_none();
        survives.then_some(Resumption {
            key,
            machine,
            start: first.start,
            interrupted_at: outage.start,
            end,
        })
    }
}
