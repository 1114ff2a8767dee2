//! Lets a burst of revisions share one search: each would only end the search for the one before.

use std::time::Duration;

use super::Service;
use super::attempt::Stop;
use crate::store::{self, Claim, Micros};

/// Revisions that follow one another within this time are a burst, and it ends after this long.
const QUIET_TIME: Micros = 100_000;

impl Service {
    /// If the claimed revision is part of a burst, waits to see whether it is the last. Gives the
    /// reason not to search for it, if there is one by then.
    pub(super) async fn wait_for_end_of_burst(&self, claim: &Claim) -> Option<Stop> {
        let left = u64::try_from(claim.queued_at + QUIET_TIME - store::now()).ok();
        let left = left.filter(|_| claim.revision > 2)?.min(QUIET_TIME.unsigned_abs());
        let before =
            self.store.made_without_search_at(claim.id, claim.revision - 1).await.ok()??;
        if claim.queued_at - before > QUIET_TIME {
            return None;
        }
        tokio::time::sleep(Duration::from_micros(left)).await;
        Stop::of(self.store.standing(claim).await.ok()?)
    }
}
