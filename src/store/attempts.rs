//! What a worker writes. Every write names its attempt, so one that was given up on changes nothing.

use super::backend::Backend;
use super::queue::claim_next;
use super::{
    Claim, Lane, Micros, Slot, Status, Store, StoreResult, StoredPlan, now, read, write_in,
};

/// How far an attempt has got.
pub(crate) struct Checkpoint {
    pub(crate) progress: Option<String>,
    /// A better plan than the stored one.
    pub(crate) plan: Option<StoredPlan>,
}

impl Checkpoint {
    /// Ask inside the transaction: waiting for one can take longer than the search did.
    fn plan_in_time(&self) -> Option<&StoredPlan> {
        self.plan.as_ref().filter(|plan| plan.is_in_time())
    }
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
    /// Whether the attempt got past waiting for its turn.
    pub(crate) begun: bool,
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
        tries = tries - $10, starts_at = COALESCE(starts_at, $11) \
    WHERE id = $1 AND attempt = $2 AND status = 'running' RETURNING cancel_requested";

const SAVE: &str = "\
    UPDATE revisions SET result = $3, summary = $4, shifted = CASE WHEN $5 THEN NULL ELSE shifted END \
    WHERE job_id = $1 AND number = $2";

/// Binds `$1` to `$5` of [`CHECKPOINT`] or [`END`].
macro_rules! fenced {
    ($statement:expr, $claim:expr, $checkpoint:expr, $plan:expr) => {
        sqlx::query_scalar::<_, bool>($statement)
            .bind($claim.id)
            .bind($claim.attempt)
            .bind($checkpoint.progress.as_deref())
            .bind(i64::from($plan.is_some()))
            .bind($plan.and_then(|plan| plan.live_until))
    };
}

macro_rules! save_plan {
    ($connection:expr, $claim:expr, $plan:expr, $is_final:expr) => {
        if let Some(plan) = $plan {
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
    /// Counts a try of a job that runs alone. Waiting to be alone is not one.
    pub(crate) async fn begin_alone(&self, claim: &Claim) -> StoreResult<()> {
        const BEGIN: &str = "\
            UPDATE jobs SET tries = tries + 1, version = version + 1, started_at = $3 \
            WHERE id = $1 AND attempt = $2 AND status = 'running'";
        write_in!(self, connection => {
            let begin = sqlx::query(BEGIN).bind(claim.id).bind(claim.attempt).bind(now());
            begin.execute(connection).await?;
        })
    }

    /// What a checkpoint would tell, without a write.
    pub(crate) async fn standing(&self, claim: &Claim) -> StoreResult<Standing> {
        const QUERY: &str = "SELECT cancel_requested FROM jobs WHERE id = $1 AND attempt = $2 AND status = 'running'";
        let cancel_requested = read!(self, pool => {
            sqlx::query_scalar(QUERY).bind(claim.id).bind(claim.attempt).fetch_optional(pool)
        })?;
        Ok(match cancel_requested {
            None => Standing::Lost,
            Some(true) => Standing::CancelRequested,
            Some(false) => Standing::Wanted,
        })
    }

    pub(crate) async fn checkpoint(
        &self,
        claim: &Claim,
        checkpoint: &Checkpoint,
    ) -> StoreResult<Standing> {
        write_in!(self, connection => {
            let plan = checkpoint.plan_in_time();
            let update = fenced!(CHECKPOINT, claim, checkpoint, plan).fetch_optional(&mut *connection);
            let Some(cancel_requested) = update.await? else { return Ok(Standing::Lost) };
            save_plan!(connection, claim, plan, false);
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
        let returns_try = handed_back && (ending.begun || !claim.alone);
        let outcome = write_in!(self, connection => {
            if handed_back {
                connection.put_back(claim.receipt.as_deref(), &claim.holder).await?;
            } else {
                connection.release(claim.receipt.as_deref(), &claim.holder).await?;
            }
            let plan = ending.last.plan_in_time();
            let update = fenced!(END, claim, ending.last, plan)
                .bind(ending.status.name())
                .bind(ending.error.as_deref())
                .bind((!handed_back).then(now))
                .bind(Micros::MAX)
                .bind(i64::from(returns_try))
                .bind(plan.and_then(|plan| plan.starts_at));
            let stored = update.fetch_optional(&mut *connection).await?.is_some();
            if stored {
                save_plan!(connection, claim, plan, !handed_back);
            }
            match next_for {
                Some(slot) => (stored, claim_next!(self, connection, slot)),
                None => (stored, None),
            }
        })?;
        self.changes.job_changed(claim.id);
        if handed_back {
            self.changes.work_in(Lane::of(claim.revision)).notify_one();
        }
        Ok(outcome)
    }
}
