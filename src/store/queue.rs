//! Taking jobs from the queue.

use std::time::Duration;

use tokio_util::task::AbortOnDropHandle;
use uuid::Uuid;

use super::backend::Backend;
use super::{Database, Micros, Store, StoreResult, now, read, tickets, write_in};

/// Repairs have a queue and slots of their own, so that they never wait for a long job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lane {
    New,
    Repair,
}

impl Lane {
    pub(crate) const ALL: [Self; 2] = [Self::New, Self::Repair];

    pub(crate) fn of(revision: i64) -> Self {
        if revision > 1 { Self::Repair } else { Self::New }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Repair => "repair",
        }
    }

    pub(super) fn queue_name(self) -> &'static str {
        match self {
            Self::New => "taktd::new",
            Self::Repair => "taktd::repair",
        }
    }
}

/// The right to run one job at a time. On Postgres, dropping it gives up whatever it holds.
pub(crate) struct Slot {
    pub(super) lane: Lane,
    pub(super) name: String,
    _heartbeat: Option<AbortOnDropHandle<()>>,
}

/// One attempt at one revision of a job.
#[derive(Debug, sqlx::FromRow)]
pub(crate) struct Claim {
    pub(crate) id: Uuid,
    pub(crate) family: String,
    pub(crate) revision: i64,
    pub(super) attempt: i64,
    /// An earlier attempt was cut off, perhaps by this job's own doing.
    pub(crate) alone: bool,
    /// Attempts that were cut off while no other job could have been the cause.
    pub(crate) counted_tries: i64,
    pub(crate) cancel_requested: bool,
    pub(crate) created_at: Micros,
    pub(crate) queued_at: Micros,
    pub(crate) cluster: Option<String>,
    pub(crate) starts_at: Option<Micros>,
    pub(crate) time_unit: Option<String>,
    pub(crate) live_until: Option<Micros>,
    pub(crate) retired: bool,
    pub(crate) repair_settings: Option<String>,
    pub(crate) instance_revision: i64,
    /// As an earlier attempt left it.
    pub(crate) progress: Option<String>,
    pub(crate) instance: String,
    pub(crate) warnings: String,
    pub(crate) options: String,
    pub(crate) shifted: Option<String>,
    /// The best plan of an earlier attempt.
    pub(crate) result: Option<String>,
    #[sqlx(skip)]
    pub(super) receipt: Option<String>,
    #[sqlx(skip)]
    pub(super) holder: String,
}

/// A `running` job is claimed when its ticket has been taken back from a silent worker.
///
/// A job that has tries already was cut off in the last one. It runs `alone` from then on, and that
/// try, which it spent among other jobs, is excused. Its later tries count from when they begin.
pub(super) const CLAIM: &str = "\
    UPDATE jobs SET status = 'running', attempt = attempt + 1, alone = tries > 0, \
        excused_tries = CASE WHEN tries = 0 THEN 0 WHEN alone THEN excused_tries ELSE 1 END, \
        tries = CASE WHEN tries = 0 THEN 1 ELSE tries END, \
        version = version + 1, started_at = $3 \
    WHERE id = $1 AND revision = $2 AND status IN ('queued', 'running') \
    RETURNING id, family, revision, attempt, alone, tries - excused_tries AS counted_tries, \
        cancel_requested, created_at, queued_at, cluster, starts_at, time_unit, progress, \
        live_until, retired, repair_settings, instance_revision, \
        COALESCE((SELECT body FROM edited_instances WHERE job_id = $1 ORDER BY revision DESC LIMIT 1), \
            (SELECT body FROM instances WHERE job_id = $1)) AS instance, \
        (SELECT warnings FROM instances WHERE job_id = $1) AS warnings, \
        (SELECT options FROM revisions WHERE job_id = $1 AND number = $2) AS options, \
        (SELECT shifted FROM revisions WHERE job_id = $1 AND number = $2) AS shifted, \
        (SELECT result FROM revisions WHERE job_id = $1 AND number = $2) AS result";

/// Claims the next job for `$slot` inside a transaction, if there is one.
macro_rules! claim_next {
    ($store:expr, $connection:ident, $slot:expr) => {
        if let Some((ticket, receipt)) = $connection.dequeue($slot).await? {
            let claim = sqlx::query_as::<_, Claim>($crate::store::queue::CLAIM).bind(ticket.job);
            let claim = claim.bind(ticket.revision).bind(now());
            let claim = claim.fetch_optional(&mut *$connection).await?;
            if claim.is_none() {
                // The job was cancelled, deleted or revised while it waited, and any number of
                // others may have been. A slot looks again at once, in a new transaction.
                $connection.release(receipt.as_deref(), &$slot.name).await?;
                $connection.sweep($slot.lane).await?;
                $store.changes.work_in($slot.lane).notify_one();
            }
            claim.map(|claim| Claim { receipt, holder: $slot.name.clone(), ..claim })
        } else {
            None
        }
    };
}
pub(super) use claim_next;

impl Store {
    /// On Postgres, a job in this slot goes to another worker after `retake_after` of silence.
    pub(crate) async fn open_slot(&self, lane: Lane, retake_after: Duration) -> StoreResult<Slot> {
        let name = format!("taktd-{}", Uuid::now_v7());
        let mut heartbeat = None;
        if let Database::Postgres(pool) = &self.database {
            tickets::register(pool, lane, &name).await?;
            let beat = tickets::beat(pool.clone(), lane, name.clone(), retake_after);
            heartbeat = Some(AbortOnDropHandle::new(tokio::spawn(beat)));
        }
        Ok(Slot { lane, name, _heartbeat: heartbeat })
    }

    /// Starts an attempt at the next job. After an error the slot may hold a job unawares: drop it.
    pub(crate) async fn claim(&self, slot: &Slot) -> StoreResult<Option<Claim>> {
        write_in!(self, connection => claim_next!(self, connection, slot))
    }

    /// Returns when there may be work in `lane`, or after `patience`.
    pub(crate) async fn wait_for_work(&self, lane: Lane, patience: Duration) {
        let _timed_out =
            tokio::time::timeout(patience, self.changes.work_in(lane).notified()).await;
    }

    /// Call it after the commit that queued a job. On Postgres the ticket announces itself.
    pub(super) fn wake_a_slot(&self, lane: Lane) {
        if matches!(self.database, Database::Sqlite { .. }) {
            self.changes.work_in(lane).notify_one();
        }
    }

    /// Jobs that wait in `lane`.
    pub(crate) async fn queue_depth(&self, lane: Lane) -> StoreResult<i64> {
        const COUNT: &str =
            "SELECT count(*) FROM jobs WHERE status = 'queued' AND (revision > 1) = $1";
        read!(self, pool => sqlx::query_scalar(COUNT).bind(lane == Lane::Repair).fetch_one(pool))
    }

    pub(crate) async fn forget_departed_workers(&self) -> StoreResult<()> {
        match &self.database {
            Database::Postgres(pool) => tickets::forget_departed(pool).await,
            Database::Sqlite { .. } => Ok(()),
        }
    }
}
