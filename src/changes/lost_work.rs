//! The work that outages destroyed in an earlier plan, and that nobody reported.

use crate::model::{Events, Interruption, MachineIndex, Time, Timetable};
use crate::sequencing::{Hint, Key, Planned, Shop};

/// An operation ran from `start` until an outage began at `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Loss {
    pub(super) key: Key,
    pub(super) start: Time,
    pub(super) machine: MachineIndex,
    pub(super) end: Time,
}

impl Loss {
    /// Those of a plan that was made for `events`, by operation and start.
    pub(super) fn all(shop: &Shop, plan: &Timetable, events: &Events) -> Vec<Self> {
        let pieces = plan.pieces.iter().filter(|piece| piece.lost && !events.reports_loss(piece));
        let loss = |piece: &crate::model::Piece| {
            let cause = events.calendar.of(piece.machine).causes_of_loss(piece.end).first()?;
            let key = shop.key_of(piece.key())?;
            Some(Self { key, start: piece.start, machine: piece.machine, end: cause.start })
        };
        let mut losses: Vec<Self> = pieces.filter_map(loss).collect();
        losses.sort_unstable();
        losses.dedup_by_key(|loss| (loss.key, loss.machine, loss.end));
        losses
    }

    /// Whether an outage that starts at its end could still have cost the work.
    pub(super) fn has_cause(&self, events: &Events) -> bool {
        let mut causes = events.calendar.of(self.machine).causes_of_loss(self.end).iter();
        causes.any(|outage| {
            let is_lossy = outage.interrupted != Interruption::Resume && outage.start < outage.end;
            is_lossy && outage.start == self.end && self.start < outage.known_at
        })
    }
}

/// Where a correction has taken a loss's cause away, and neither its machine nor its operation has
/// begun anything since, the operation was never lost: `plan` gets it back in its old place. Gives
/// those operations.
pub(super) fn revive(
    shop: &Shop,
    events: &Events,
    losses: &mut Vec<Loss>,
    plan: &mut Hint,
) -> Vec<Key> {
    if losses.iter().all(|loss| loss.has_cause(events)) {
        return Vec::new();
    }
    let mut last_starts = vec![-1; shop.machine_count()];
    let begun = plan.operations.iter().filter(|planned| planned.start < events.now);
    let starts = begun.map(|planned| (planned.machine, planned.start));
    let reported = events.attempts.iter().map(|attempt| (attempt.machine, attempt.start));
    for (machine, start) in
        starts.chain(reported).chain(losses.iter().map(|l| (l.machine, l.start)))
    {
        last_starts[machine] = start.max(last_starts[machine]);
    }
    let last_losses = losses.chunk_by(|a, b| a.key == b.key).filter_map(<[Loss]>::last);
    let never_happened = |loss: &&Loss| {
        let piece = shop.piece(loss.key, loss.machine, loss.start, loss.end);
        !loss.has_cause(events)
            && last_starts[loss.machine] == loss.start
            && plan.of(shop, loss.key).start >= events.now
            && events.attempts_at(piece.task, piece.item, piece.step).is_empty()
    };
    let revived: Vec<Loss> = last_losses.filter(never_happened).copied().collect();
    for &Loss { key, start, machine, end } in &revived {
        plan.operations[shop.index(key)] = Planned { start, end, position: u32::MAX, machine };
    }
    losses.retain(|loss| revived.binary_search(loss).is_err());
    revived.into_iter().map(|loss| loss.key).collect()
}
