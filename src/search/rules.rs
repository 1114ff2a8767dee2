//! When a search stops.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::rank::Standing;
use crate::model::{Scale, Score, StopReason, Units};

/// Stops a search from another thread.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    pub(crate) fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub(crate) time_limit: Duration,
    pub(crate) iteration_limit: Option<u64>,
    /// How long to go on without a better plan.
    pub(crate) patience: Option<Duration>,
    pub(crate) target_value: Option<f64>,
    pub(crate) gap_limit: Option<f64>,
    pub(crate) seed: u64,
    pub(crate) threads: usize,
    pub(crate) units: Units,
    /// Whether a plan that misses deadlines or pins is an answer, as in a repair.
    pub(crate) may_miss: bool,
    pub(crate) cancellation: Cancellation,
}

impl Rules {
    /// One thread, and no rule but the clock.
    pub(crate) fn within(time_limit: Duration) -> Self {
        Self {
            time_limit,
            iteration_limit: None,
            patience: None,
            target_value: None,
            gap_limit: None,
            seed: 0,
            threads: 1,
            units: Units::of(Scale::WHOLE),
            may_miss: false,
            cancellation: Cancellation::default(),
        }
    }

    /// The rule that a plan meets, if any. One with moves may still get calmer at the best value.
    pub(super) fn met_by(&self, standing: Standing, bound: Score) -> Option<StopReason> {
        let Standing { score, misses, has_moves } = standing;
        if score == Score::MAX || misses {
            None
        } else if self.units.closes(bound, score) && !has_moves {
            Some(StopReason::Optimal)
        } else if self.target_value.is_some_and(|target| self.units.value(score) <= target) {
            Some(StopReason::TargetValue)
        } else if self.gap_limit.is_some_and(|limit| self.units.gap(bound, score) <= limit) {
            Some(StopReason::GapLimit)
        } else {
            None
        }
    }
}
