//! What a family tells the rescheduler about its plans, and what it is told in return.

use std::ops::Range;

use super::{Calendar, MachineIndex, Piece, Span, Time, Timetable};

/// An operation of a plan, with what holds it back besides its machine.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub(crate) span: Span,
    pub(crate) release: Time,
    /// Time for which the machine must be up between its previous operation and this one.
    pub(crate) setup: Time,
}

/// A plan's operations, each after those that it waits for and those before it on its machine.
#[derive(Debug, Default)]
pub(crate) struct Steps {
    steps: Vec<(Step, Range<usize>)>,
    predecessors: Vec<usize>,
}

impl Steps {
    /// Adds a step that waits for the end of earlier ones, and gives its number.
    pub(crate) fn push(&mut self, step: Step, after: impl IntoIterator<Item = usize>) -> usize {
        let first = self.predecessors.len();
        self.predecessors.extend(after);
        self.steps.push((step, first..self.predecessors.len()));
        self.steps.len() - 1
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Step, &[usize])> {
        self.steps.iter().map(|(step, after)| (step, &self.predecessors[after.clone()]))
    }
}

/// The part of a shifted plan that can no longer change.
#[derive(Clone, Debug)]
pub(crate) struct Past {
    /// No other operation starts before this.
    pub(crate) now: Time,
    /// The operations that are done or under way, sorted by task, item and machine.
    pub(crate) spans: Vec<Span>,
    /// Their pieces, and all lost ones.
    pub(crate) pieces: Vec<Piece>,
    /// Per machine: when it is free and up again, `now` at the earliest.
    pub(crate) machine_ready: Vec<Time>,
    /// The whole shifted plan.
    pub(crate) shifted: Timetable,
    pub(crate) calendar: Calendar,
}

impl Past {
    /// Per machine: its time processing or down before `machine_ready`. A machine with work left
    /// is idle for its last end, minus that work, minus this.
    pub(crate) fn occupied(&self) -> Vec<Time> {
        self.occupied_before(&self.machine_ready)
    }

    /// Per machine: its idle time if it has no work left.
    pub(crate) fn idle_when_done(&self) -> Vec<Time> {
        let mut last_ends = vec![0; self.machine_ready.len()];
        for piece in &self.pieces {
            last_ends[piece.machine] = piece.end.max(last_ends[piece.machine]);
        }
        let occupied = self.occupied_before(&last_ends);
        last_ends.iter().zip(occupied).map(|(end, occupied)| end - occupied).collect()
    }

    fn occupied_before(&self, limits: &[Time]) -> Vec<Time> {
        let downtime = |machine| self.calendar.downtime(machine, 0, limits[machine]);
        let mut occupied: Vec<Time> = MachineIndex::all(limits.len()).map(downtime).collect();
        for piece in &self.pieces {
            occupied[piece.machine] += piece.end - piece.start;
        }
        occupied
    }
}
