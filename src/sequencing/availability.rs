//! Where work fits into a machine's calendar. A later arrival never gives an earlier end.

use std::sync::Arc;

use crate::model::{Calendar, Downtime, Frame, MachineIndex, NEVER, Time};

#[derive(Clone, Debug)]
pub(crate) struct Availability {
    pub(crate) downtime: Arc<Downtime>,
    /// Nothing starts from then on.
    pub(crate) removed_at: Time,
}

impl Availability {
    pub(crate) fn of_all(frame: &Frame, calendar: &Calendar) -> Vec<Self> {
        let of_machine = |machine| Self {
            downtime: calendar.of(machine).clone(),
            removed_at: frame.conditions.removed_at(machine).unwrap_or(NEVER),
        };
        MachineIndex::all(frame.machines.len()).map(of_machine).collect()
    }

    /// Whether work can always start at once, and run through.
    #[inline]
    pub(crate) fn is_unlimited(&self) -> bool {
        self.downtime.is_empty() && self.removed_at == NEVER
    }

    /// The first moment from `time` on at which the machine is up.
    pub(crate) fn next_up(&self, time: Time) -> Time {
        let end = self.finish(time, 1);
        if end < NEVER { end - 1 } else { NEVER }
    }

    /// The first moment from `time` on at which the machine is down.
    pub(crate) fn next_down(&self, time: Time) -> Time {
        let Downtime { breaks, outages, .. } = &*self.downtime;
        breaks.next_inside(time).min(outages.next_inside(time))
    }

    /// When `work` begun at `from` is done, if it pauses whenever the machine is down.
    #[inline]
    pub(crate) fn finish(&self, from: Time, work: Time) -> Time {
        if work == 0 || self.downtime.is_empty() {
            return from + work;
        }
        self.downtime.time_of(self.downtime.uptime(from) + work).max(from)
    }

    /// The earliest start and end from `ready` on, or [`NEVER`] twice.
    ///
    /// Any operation may pause for an outage, unless that destroys its work. Only one that is
    /// pausable may span a break.
    #[inline]
    pub(crate) fn fit(&self, ready: Time, work: Time, is_pausable: bool) -> (Time, Time) {
        if self.is_unlimited() {
            return (ready, ready + work);
        }
        let mut start = self.first_start(ready, work, is_pausable);
        if self.downtime.outages.is_empty() && !is_pausable && start < NEVER {
            return (start, start + work);
        }
        while start < NEVER {
            let end = self.finish(start, work);
            let obstacle = match self.downtime.destroyer(start, end) {
                Some(outage) => Some(outage.start),
                None => self.outage_into_break(start, end, is_pausable),
            };
            match obstacle {
                Some(time) => start = self.first_start(time, work, is_pausable),
                None if end < NEVER => return (start, end),
                None => break,
            }
        }
        (NEVER, NEVER)
    }

    /// The first start from `ready` on that the breaks allow, whatever outages lie ahead.
    #[inline]
    pub(crate) fn first_start(&self, ready: Time, work: Time, is_pausable: bool) -> Time {
        let Downtime { breaks, outages, .. } = &*self.downtime;
        let mut start = ready;
        if work == 0 {
            // What ends exactly as the machine goes down is done.
            if self.downtime.encloses(ready) {
                start = self.next_up(ready);
            }
        } else if is_pausable {
            start = self.next_up(ready);
        } else {
            start = breaks.first_gap(start, work);
            while !outages.is_empty() && start < NEVER && outages.next_inside(start) == start {
                start = breaks.first_gap(outages.first_gap(start, 1), work);
            }
        }
        if start < self.removed_at { start } else { NEVER }
    }

    /// The start of the outage that pushes work from [`Self::first_start`] into a break, if it may
    /// not pause there.
    pub(crate) fn outage_into_break(
        &self,
        start: Time,
        end: Time,
        is_pausable: bool,
    ) -> Option<Time> {
        let Downtime { breaks, outages, .. } = &*self.downtime;
        let spans_a_break = !is_pausable && breaks.downtime(start, end) > 0;
        spans_a_break.then(|| outages.next_inside(start))
    }

    /// Visits the stretches of `[start, end)` during which the machine is up, or the whole of it if
    /// it has no length.
    pub(crate) fn for_each_piece(&self, start: Time, end: Time, mut visit: impl FnMut(Time, Time)) {
        if start == end || self.downtime.is_empty() {
            return visit(start, end);
        }
        let mut from = self.next_up(start);
        while from < end {
            let to = self.next_down(from).min(end);
            visit(from, to);
            from = self.next_up(to);
        }
    }
}
