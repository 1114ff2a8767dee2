//! What a worker writes. Every write names its attempt, so one that was given up on changes nothing.

use super::backend::Backend;
use super::queue::claim_next;
use super::tickets::Ticket;
use super::{Claim, Lane, Micros, Slot, Status, Store, StoreResult, StoredPlan, now, write_in};

/// How far an attempt has got.
pub(crate) struct Checkpoint {
    pub(crate) progress: Option<String>,
    /// A better plan than the stored one.
    pub(crate) plan: Option<StoredPlan>,
}

/// What a checkpoint tells the worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    Wanted,
    CancelRequested,
    /// The job was retaken, revised or deleted.
    Lost,
}

pub(crate) struct Ending {
    /// `Queued` hands the job back.
    pub(crate) status: Status,
    pub(crate) error: Option<String>,
    pub(crate) last: Checkpoint,
}

const CHECKPOINT: &str = "\
    UPDATE jobs SET version = version + 1, progress = COALESCE($3, progress), \
        plan_version = plan_version + $4, live_until = COALESCE($5, live_until) \
    WHERE id = $1 AND attempt = $2 AND status = 'running' RETURNING cancel_requested";

/// A job handed back has not used up a try. One that ends without a plan is not live.
const END: &str = "\
    UPDATE jobs SET version = version + 1, progress = COALESCE($3, progress), \
        plan_version = plan_version + $4, status = $6, error = $7, finished_at = $8, \
        live_until = CASE WHEN $6 <> 'queued' AND COALESCE($5, live_until) = $9 THEN NULL \
            ELSE COALESCE($5, live_until) END, \
        tries = CASE WHEN $6 = 'queued' THEN tries - 1 ELSE tries END \
    WHERE id = $1 AND attempt = $2 AND status = 'running' RETURNING cancel_requested";

const SAVE: &str = "\
    UPDATE revisions SET result = $3, summary = $4, shifted = CASE WHEN $5 THEN NULL ELSE shifted END \
    WHERE job_id = $1 AND number = $2";

/// Binds `$1` to `$5` of [`CHECKPOINT`] or [`END`].
macro_rules! fenced {
    ($statement:expr, $claim:expr, $checkpoint:expr) => {
        sqlx::query_scalar::<_, bool>($statement)
            .bind($claim.id)
            .bind($claim.attempt)
            .bind($checkpoint.progress.as_deref())
            .bind(i64::from($checkpoint.plan.is_some()))
            .bind($checkpoint.plan.as_ref().and_then(|plan| plan.live_until))
    };
}

macro_rules! save_plan {
    ($connection:expr, $claim:expr, $checkpoint:expr, $is_final:expr) => {
        if let Some(plan) = &$checkpoint.plan {
            let save = sqlx::query(SAVE).bind($claim.id).bind($claim.revision);
            save.bind(&plan.report)
                .bind(&plan.summary)
                .bind($is_final)
                .execute(&mut *$connection)
                .await?;
        }
    };
}

impl Store {
    pub(crate) async fn checkpoint(
        &self,
        claim: &Claim,
        checkpoint: &Checkpoint,
    ) -> StoreResult<Standing> {
        write_in!(self, connection => {
            let update = fenced!(CHECKPOINT, claim, checkpoint).fetch_optional(&mut *connection);
            let Some(cancel_requested) = update.await? else { return Ok(Standing::Lost) };
            save_plan!(connection, claim, checkpoint, false);
            if cancel_requested { Standing::CancelRequested } else { Standing::Wanted }
        })
    }

    /// Ends an attempt, lost or not, and tells whether its ending was stored; safe to repeat. With a
    /// slot, it also does as [`Self::claim`], which saves a busy queue a third of its commits.
    pub(crate) async fn end_attempt(
        &self,
        claim: &Claim,
        ending: &Ending,
        next_for: Option<&Slot>,
    ) -> StoreResult<(bool, Option<Claim>)> {
        let handed_back = ending.status == Status::Queued;
        let outcome = write_in!(self, connection => {
            connection.release(claim.receipt.as_deref(), &claim.holder).await?;
            let update = fenced!(END, claim, ending.last)
                .bind(ending.status.name())
                .bind(ending.error.as_deref())
                .bind((!handed_back).then(now))
                .bind(Micros::MAX);
            let stored = update.fetch_optional(&mut *connection).await?.is_some();
            if stored {
                save_plan!(connection, claim, ending.last, !handed_back);
                if handed_back {
                    connection.enqueue(Ticket { job: claim.id, revision: claim.revision }, claim.priority).await?;
                }
            }
            match next_for {
                Some(slot) => (stored, claim_next!(connection, slot)),
                None => (stored, None),
            }
        })?;
        self.changes.job_changed(claim.id);
        if handed_back {
            self.wake_a_slot(Lane::of(claim.revision));
        }
        Ok(outcome)
    }
}
