//! Stores how an attempt ended, also when the database makes that difficult.

use std::time::Duration;

use super::{Service, Status};
use crate::store::{Claim, Ending, Standing, StoreError, StoreResult};

const RETRY_INTERVAL: Duration = Duration::from_secs(1);
/// A database that takes other writes, but refuses a plan this often, will never take it. One that
/// is too large may only time out, or have its connection closed.
const MOST_REFUSALS: u32 = 5;

impl Service {
    /// Tells whether an ending was stored. It waits out a database that is away or full, since the
    /// work is done. A plan that cannot be stored is dropped from `ending`, so that the job ends
    /// all the same.
    pub(super) async fn retry_ending(
        &self,
        claim: &Claim,
        ending: &mut Ending,
    ) -> StoreResult<bool> {
        let mut refusals = 0;
        let mut is_last_try = false;
        loop {
            let error = match self.store.end_attempt(claim, ending, None).await {
                Ok((stored, _)) => return Ok(stored),
                Err(error) => error,
            };
            let is_lasting = matches!(error, StoreError::Broken(_));
            if is_last_try || (is_lasting && ending.last.plan.is_none()) {
                return Err(error);
            }
            tracing::warn!(%error, "cannot store the outcome; trying again");
            is_last_try = !self.pause(RETRY_INTERVAL).await;
            if ending.last.plan.is_some() {
                let is_refusal = matches!(error, StoreError::Unavailable(_))
                    && self.store.check_writable().await.is_ok();
                refusals = if is_refusal { refusals + 1 } else { 0 };
                let standing = self.store.standing(claim).await;
                if matches!(standing, Ok(Standing::CancelRequested)) {
                    // The plan that was saved last stays as the job's result.
                    ending.status = Status::Cancelled;
                    ending.last.plan = None;
                } else if is_lasting || refusals >= MOST_REFUSALS {
                    give_up_plan(ending, &error);
                }
            }
        }
    }
}

fn give_up_plan(ending: &mut Ending, error: &StoreError) {
    tracing::error!(%error, "the result cannot be stored");
    ending.last.plan = None;
    if ending.status == Status::Succeeded {
        ending.status = Status::Failed;
        ending.error = Some(format!("the result cannot be stored: {error}"));
    }
}
