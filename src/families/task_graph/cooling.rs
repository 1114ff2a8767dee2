//! The course of one annealing run.

use super::plan::Plan;
use crate::search::{Random, Search};

/// Runs for a number of iterations, or faster where the present phase would end before them.
pub(super) struct Cooling {
    iterations: u64,
    done: u64,
    spent_before: f64,
    /// From 0 to 1.
    progress: f64,
}

impl Cooling {
    pub(super) fn new(iterations: u64, search: &Search<'_, Plan>) -> Self {
        Self { iterations, done: 0, spent_before: search.spent(), progress: 0.0 }
    }

    /// Counts an iteration, unless the run is over.
    pub(super) fn advance(&mut self, search: &mut Search<'_, Plan>) -> bool {
        let spent = (search.spent() - self.spent_before) / (1.0 - self.spent_before);
        self.progress = spent.max(self.done as f64 / self.iterations as f64);
        self.done += 1;
        self.done <= self.iterations && search.next_iteration()
    }

    /// The present value of something that goes geometrically from `first` to `last`.
    pub(super) fn between(&self, first: f64, last: f64) -> f64 {
        first * (last / first).powf(self.progress)
    }
}

/// By how many temperatures a change may be worse: an exponential variate.
pub(super) fn luck(random: &mut Random) -> f64 {
    -f64::from((1.0 - random.f32()).ln())
}
