//! What timing a graph needs of calendars, besides the earliest fit.

use crate::model::{MachineIndex, Time};
use crate::sequencing::{Availability, Choice, Subproblem};

/// A time during which a machine is up. An operation rarely leaves the one that it was last in, so
/// remembering it spares most look-ups in the calendar.
#[derive(Clone, Copy, Default)]
pub(super) struct Stretch {
    machine: MachineIndex,
    from: Time,
    until: Time,
}

impl Stretch {
    /// Whether the choice can run from `start` on without a pause, as far as this stretch tells.
    #[inline(always)]
    pub(super) fn holds(&self, choice: &Choice, start: Time) -> bool {
        self.machine == choice.machine && self.from <= start && start + choice.duration < self.until
    }

    /// Becomes the stretch around an operation that runs from `start` on.
    #[inline(always)]
    pub(super) fn follow(&mut self, problem: &Subproblem, choice: &Choice, start: Time) {
        let is_known = self.machine == choice.machine && (self.from..self.until).contains(&start);
        if is_known || start < 0 {
            return;
        }
        let availability = &problem.machines[choice.machine].availability;
        let until = availability.next_down(start).min(availability.removed_at);
        // The calendar only looks ahead, so a stretch grows backwards as earlier starts are seen.
        *self = Self { machine: choice.machine, from: start, until };
    }
}

/// The latest start of `work` that ends by `end`. Before time 0, a machine counts as up.
///
/// An outage is taken to act as a break does, which is near enough for a move's estimate.
pub(super) fn latest_start(
    availability: &Availability,
    end: Time,
    work: Time,
    is_pausable: bool,
) -> Time {
    let downtime = &availability.downtime;
    let mut end = end.min(availability.removed_at + work);
    if work == 0 || end <= 0 || downtime.is_empty() {
        return end - work;
    }
    if is_pausable || downtime.breaks.is_empty() {
        let uptime_before = downtime.uptime(end) - work;
        return if uptime_before < 0 {
            uptime_before
        } else {
            downtime.time_of(uptime_before + 1) - 1
        };
    }
    for _ in 0..MOST_GAPS_TRIED {
        let obstacle = availability.next_down((end - work).max(0));
        if obstacle >= end {
            break;
        }
        end = downtime.time_of(downtime.uptime(obstacle));
    }
    end - work
}

/// A calendar may have no gap that is long enough, however far back one looks.
const MOST_GAPS_TRIED: usize = 16;
