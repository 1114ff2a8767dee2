//! Less time for each repair while many wait, so that the last of them is not minutes late.

use super::{JobResult, Service};
use crate::store::{self, Claim, Lane};

/// A backlog should be gone this many time limits after it arose.
const LIMITS_TO_DRAIN: f64 = 10.0;

/// The repairs that wait behind one that is about to start.
#[derive(Clone, Copy, Default)]
pub(super) struct Backlog {
    /// Per slot of this process.
    waiting: f64,
    /// How long this one has waited.
    age_seconds: f64,
}

impl Backlog {
    /// An equal share of the time that is left to drain the backlog, and `limit` at most.
    pub(super) fn share_of(self, limit: f64) -> f64 {
        let left = (LIMITS_TO_DRAIN * limit - self.age_seconds).max(limit);
        if self.waiting > 1.0 { limit.min(left / self.waiting) } else { limit }
    }
}

impl Service {
    /// None waits behind a first solve, which always gets its whole time.
    pub(super) async fn backlog(&self, claim: &Claim) -> JobResult<Backlog> {
        if Lane::of(claim.revision) == Lane::New {
            return Ok(Backlog::default());
        }
        let waiting = self.store.queue_depth(Lane::Repair).await?;
        Ok(Backlog {
            waiting: waiting as f64 / self.settings.workers.max(1) as f64,
            age_seconds: (store::now() - claim.queued_at) as f64 / 1e6,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_repairs_get_their_whole_time() {
        assert_eq!(Backlog { waiting: 1.0, age_seconds: 500.0 }.share_of(2.0), 2.0);
        assert_eq!(Backlog { waiting: 9.0, age_seconds: 0.0 }.share_of(2.0), 2.0);
    }

    #[test]
    fn a_thousand_repairs_share_the_time_and_drain_soon() {
        let mut age_seconds = 0.0;
        for waiting in (0..1000).rev() {
            let share = Backlog { waiting: f64::from(waiting), age_seconds }.share_of(1.0);
            assert!(share >= 0.009, "{share} with {waiting} waiting");
            age_seconds += share;
        }
        assert!(age_seconds < 17.0, "{age_seconds}");
    }
}
