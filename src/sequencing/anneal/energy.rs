//! What annealing minimises: a plan's score, its penalties, and guides across plateaus.

use crate::model::{Score, Time};
use crate::sequencing::{MachineState, OperationIndex, Placed, Subproblem, Totals};

/// What the operations timed so far add up to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sums {
    pub(super) totals: Totals,
    pub(super) operation_ends: Time,
}

impl Sums {
    #[inline(always)]
    pub(super) fn add(&mut self, problem: &Subproblem, operation: OperationIndex, placed: &Placed) {
        problem.add_to(&mut self.totals, operation, placed);
        self.operation_ends = self.operation_ends.saturating_add(placed.end);
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Figures {
    pub(super) score: Score,
    pub(super) excess: Time,
    pub(super) moves: u32,
    machine_ends: Time,
    operation_ends: Time,
}

impl Figures {
    /// With no moves yet.
    pub(super) fn new(problem: &Subproblem, sums: &Sums, states: &[MachineState]) -> Self {
        let last_ends = states.iter().map(|state| state.free);
        Self {
            score: problem.score(&sums.totals, last_ends.clone()),
            excess: sums.totals.excess,
            moves: 0,
            machine_ends: last_ends.fold(0, Time::saturating_add),
            operation_ends: sums.operation_ends,
        }
    }
}

/// Beside the score, whose weight is 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Weights {
    pub(super) excess: f64,
    pub(super) per_move: f64,
    pub(super) machine_ends: f64,
    pub(super) operation_ends: f64,
}

impl Weights {
    /// By how much the energy rises. The differences are taken first, so that no digit is lost.
    pub(super) fn rise(&self, old: &Figures, new: &Figures) -> f64 {
        new.score.saturating_sub(old.score) as f64
            + self.excess * (new.excess - old.excess) as f64
            + self.per_move * (f64::from(new.moves) - f64::from(old.moves))
            + self.machine_ends * (new.machine_ends - old.machine_ends) as f64
            + self.operation_ends * (new.operation_ends - old.operation_ends) as f64
    }
}
