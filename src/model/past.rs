//! The part of a plan that can no longer change.

use super::{Calendar, MachineIndex, Piece, Span, Time, Timetable};

#[derive(Clone, Debug)]
pub(crate) struct Past {
    /// No other operation starts before this.
    pub(crate) now: Time,
    /// The operations that are done or under way, sorted by task, item, step and machine.
    pub(crate) spans: Vec<Span>,
    /// Their pieces, and all lost ones, sorted by machine and time.
    pub(crate) pieces: Vec<Piece>,
    /// Per machine: when it is free and up again, `now` at the earliest.
    pub(crate) machine_ready: Vec<Time>,
    /// The whole shifted plan; empty before the first plan.
    pub(crate) shifted: Timetable,
    pub(crate) calendar: Calendar,
}

impl Past {
    /// Per machine: its time processing or down before `machine_ready`. A machine with work left
    /// is idle for its last end, minus that work, minus this.
    pub(crate) fn occupied(&self) -> Vec<Time> {
        let of_machine = |(machine, (last_end, idle)): (MachineIndex, (Time, Time))| {
            let ready = self.machine_ready[machine];
            ready - idle - self.calendar.of(machine).uptime_between(last_end, ready)
        };
        let machines = MachineIndex::all(self.machine_ready.len());
        machines.zip(self.last_ends_and_idle_times()).map(of_machine).collect()
    }

    /// Per machine: its idle time if it has no work left.
    pub(crate) fn idle_when_done(&self) -> Vec<Time> {
        self.last_ends_and_idle_times().into_iter().map(|(_, idle)| idle).collect()
    }

    fn last_ends_and_idle_times(&self) -> Vec<(Time, Time)> {
        let mut machines = vec![(0, 0); self.machine_ready.len()];
        for piece in &self.pieces {
            let (last_end, idle) = &mut machines[piece.machine];
            *idle += self.calendar.of(piece.machine).uptime_between(*last_end, piece.start);
            *last_end = piece.end.max(*last_end);
        }
        machines
    }
}
