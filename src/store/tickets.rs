//! Delivery on Postgres: apalis's tables hold the tickets and the heartbeats, and its queries take
//! back the tickets of workers that fall silent.
//!
//! We use them inside our own transactions instead of running its worker loop. A ticket is then
//! written with its job, taken with the claim and removed with the outcome, so the two never
//! disagree, and a worker holds a ticket only while it has a free slot. Some statements here name
//! apalis's columns, which is why its version is pinned.

use std::time::Duration;

use apalis::prelude::{TaskBuilder, WorkerContext};
use apalis_postgres::queries;
use serde::{Deserialize, Serialize};
use sqlx::{AssertSqlSafe, PgConnection, PgPool};
use tokio::time::Instant;
use uuid::Uuid;

use super::{Lane, Slot, StoreError, StoreResult, patiently};

/// How many tickets one look for those of vanished jobs covers, so that no transaction grows with
/// the queue.
const SWEEP_TICKETS: i64 = 1000;
const BEATS_PER_RETAKE_TIME: u32 = 5;

/// Asks for one revision of a job to be solved. The job's row decides whether that is still wanted.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Ticket {
    pub(super) job: Uuid,
    pub(super) revision: i64,
}

impl From<apalis_postgres::Error> for StoreError {
    fn from(error: apalis_postgres::Error) -> Self {
        match error {
            apalis_postgres::Error::Database(error) => error.into(),
            other => Self::Unavailable(other.to_string()),
        }
    }
}

fn unreadable(error: serde_json::Error) -> StoreError {
    StoreError::Broken(format!("a ticket is not readable: {error}"))
}

pub(super) async fn push(
    connection: &mut PgConnection,
    ticket: Ticket,
    priority: i64,
) -> StoreResult<()> {
    // apalis takes no negative priorities.
    let rank = usize::try_from(priority + (1 << 20)).unwrap_or(0);
    let task =
        TaskBuilder::new(serde_json::to_vec(&ticket).map_err(unreadable)?).priority(rank).build();
    Ok(queries::push_tasks(connection, Lane::of(ticket.revision).queue_name(), vec![task]).await?)
}

/// The next ticket of the slot's lane, with its id.
pub(super) async fn take(
    connection: &mut PgConnection,
    slot: &Slot,
) -> StoreResult<Option<(Ticket, String)>> {
    // apalis's own query takes its limit as a parameter, for which Postgres plans a scan of the
    // whole queue.
    let next = sqlx::query_as::<_, (String, Vec<u8>)>(
        "UPDATE apalis.jobs SET status = 'Queued', lock_by = $1, lock_at = now() \
         WHERE id = (SELECT id FROM apalis.jobs WHERE status = 'Pending' AND job_type = $2 \
             ORDER BY priority DESC, run_at LIMIT 1 FOR UPDATE SKIP LOCKED) \
         RETURNING id, job",
    );
    let next = next.bind(&slot.name).bind(slot.lane.queue_name()).fetch_optional(connection);
    let Some((id, ticket)) = next.await? else { return Ok(None) };
    Ok(Some((serde_json::from_slice(&ticket).map_err(unreadable)?, id)))
}

/// Removes, from the head of a lane, the tickets of jobs that were deleted, cancelled or revised
/// while they waited.
pub(super) async fn sweep(connection: &mut PgConnection, lane: Lane) -> StoreResult<()> {
    // Arrays and a scalar subquery keep every step on an index, whatever the statistics say.
    let removal = sqlx::query(AssertSqlSafe(format!(
        "WITH head AS MATERIALIZED ( \
             SELECT id, convert_from(job, 'UTF8')::jsonb AS ticket FROM apalis.jobs \
             WHERE status = 'Pending' AND job_type = $1 \
             ORDER BY priority DESC, run_at LIMIT {SWEEP_TICKETS}), \
         unwanted AS ( \
             SELECT id FROM head WHERE (ticket->>'revision')::bigint IS DISTINCT FROM ( \
                 SELECT CASE WHEN status IN ('queued', 'running') THEN revision END \
                 FROM jobs WHERE jobs.id = (ticket->>'job')::uuid)) \
         DELETE FROM apalis.jobs WHERE id = ANY (ARRAY( \
             SELECT id FROM apalis.jobs WHERE id = ANY (ARRAY(SELECT id FROM unwanted)) \
             FOR UPDATE SKIP LOCKED))"
    )));
    removal.bind(lane.queue_name()).execute(connection).await?;
    Ok(())
}

/// Returns a ticket to the place in the queue that it was taken from.
pub(super) async fn put_back(
    connection: &mut PgConnection,
    id: Option<&str>,
    holder: &str,
) -> StoreResult<()> {
    // apalis keeps `run_at` in whole seconds; this puts it before the others of its second.
    let update = sqlx::query(
        "UPDATE apalis.jobs SET status = 'Pending', lock_by = NULL, lock_at = NULL, \
             run_at = run_at - interval '1 microsecond' \
         WHERE id = $1 AND lock_by = $2",
    );
    update.bind(id).bind(holder).execute(connection).await?;
    Ok(())
}

/// Leaves a ticket that has been taken back: it is its next holder's.
pub(super) async fn remove(
    connection: &mut PgConnection,
    id: Option<&str>,
    holder: &str,
) -> StoreResult<()> {
    let removal = sqlx::query("DELETE FROM apalis.jobs WHERE id = $1 AND lock_by = $2");
    removal.bind(id).bind(holder).execute(connection).await?;
    Ok(())
}

pub(super) async fn register(pool: &PgPool, lane: Lane, name: &str) -> StoreResult<()> {
    patiently(async {
        let (mut transaction, worker) = (pool.begin().await?, WorkerContext::new(name));
        // The first heartbeat puts the database's clock in place of this placeholder.
        let last_seen = Default::default();
        queries::register_worker(
            &mut *transaction,
            lane.queue_name(),
            &worker,
            &last_seen,
            "taktd",
        )
        .await?;
        queries::keep_alive(&mut *transaction, lane.queue_name(), &worker).await?;
        Ok(transaction.commit().await?)
    })
    .await
}

/// Shows, until it is aborted, that a slot is alive, and takes back the tickets of those that are not.
pub(super) async fn beat(pool: PgPool, lane: Lane, name: String, retake_after: Duration) {
    let queue = lane.queue_name();
    let worker = WorkerContext::new(&name);
    let mut contact = Contact::since(Instant::now());
    loop {
        tokio::time::sleep(retake_after / BEATS_PER_RETAKE_TIME).await;
        let beat = patiently(async {
            let mut connection = pool.acquire().await?;
            queries::keep_alive(&mut *connection, queue, &worker).await?;
            if contact.renew(Instant::now(), retake_after) {
                queries::reenqueue_orphaned(&mut *connection, queue, retake_after.as_secs())
                    .await?;
            }
            Ok(())
        });
        if let Err(error) = beat.await {
            tracing::debug!(%error, "missed a heartbeat");
        }
    }
}

/// How long a slot's heartbeats have reached the database without a break. While the database is
/// away every slot is silent, so only a silence during such a time shows that another has died.
struct Contact {
    began: Instant,
    last_beat: Instant,
}

impl Contact {
    fn since(began: Instant) -> Self {
        Self { began, last_beat: began }
    }

    /// Notes a heartbeat, and tells whether the others have had `retake_after` to send theirs.
    fn renew(&mut self, now: Instant, retake_after: Duration) -> bool {
        if now - self.last_beat > retake_after / 2 {
            self.began = now;
        }
        self.last_beat = now;
        now - self.began >= retake_after
    }
}

/// Every start registers new names; this forgets those that have been silent for a day.
pub(super) async fn forget_departed(pool: &PgPool) -> StoreResult<()> {
    let removal = sqlx::query(
        "DELETE FROM apalis.workers w WHERE storage_name = 'taktd' AND last_seen < now() - interval '1 day' \
         AND NOT EXISTS (SELECT FROM apalis.jobs WHERE lock_by = w.id)",
    );
    patiently(async { Ok(removal.execute(pool).await.map(drop)?) }).await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_retaken_until_contact_has_lasted_the_retake_time() {
        let start = Instant::now();
        let mut contact = Contact::since(start);
        let beats = [3, 6, 9, 12, 15, 18, 38, 41, 44, 47, 50, 53];
        let may_retake = |second: &u64| {
            contact.renew(start + Duration::from_secs(*second), Duration::from_secs(15))
        };
        assert_eq!(beats.into_iter().filter(may_retake).collect::<Vec<_>>(), [15, 18, 53]);
    }
}
