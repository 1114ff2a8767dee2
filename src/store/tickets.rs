//! Delivery on Postgres: apalis hands out tickets, tracks heartbeats, and takes back the tickets of
//! workers that fall silent.
//!
//! We call its queries inside our own transactions instead of running its worker loop. A ticket is
//! then written with its job, taken with the claim and removed with the outcome, so the two never
//! disagree, and a worker holds a ticket only while it has a free slot.

use std::time::Duration;

use apalis::prelude::{TaskBuilder, WorkerContext};
use apalis_postgres::{Config, queries};
use serde::{Deserialize, Serialize};
use sqlx::{PgConnection, PgPool};
use uuid::Uuid;

use super::{Lane, Slot, StoreError, StoreResult, patiently};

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
    let config = Config::default().queue(slot.lane.queue_name()).batch_size(1);
    let tasks = queries::fetch_next(connection, &config, &WorkerContext::new(&slot.name)).await?;
    let Some(task) = tasks.first() else { return Ok(None) };
    let ticket = serde_json::from_slice(&task.args).map_err(unreadable)?;
    Ok(Some((ticket, task.task_id().map(ToString::to_string).unwrap_or_default())))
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
    let (queue, worker) = (lane.queue_name(), WorkerContext::new(&name));
    loop {
        tokio::time::sleep(retake_after / 5).await;
        let beat = patiently(async {
            let mut connection = pool.acquire().await?;
            queries::keep_alive(&mut *connection, queue, &worker).await?;
            Ok(queries::reenqueue_orphaned(&mut *connection, queue, retake_after.as_secs()).await?)
        });
        if let Err(error) = beat.await {
            tracing::debug!(%error, "missed a heartbeat");
        }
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
