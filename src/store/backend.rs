//! The steps of a transaction that differ between the two databases.

use sqlx::{PgConnection, SqliteConnection};
use uuid::Uuid;

use super::changes::JOB_CHANNEL;
use super::tickets::{self, Ticket};
use super::{Lane, Slot, StoreResult};

pub(super) trait Backend {
    /// Makes a job whose row says `queued` available to workers.
    async fn enqueue(&mut self, ticket: Ticket, priority: i64) -> StoreResult<()>;

    /// The job that `slot` should try next, with the receipt for [`Self::release`].
    async fn dequeue(&mut self, slot: &Slot) -> StoreResult<Option<(Ticket, Option<String>)>>;

    /// Ends a slot's hold on a ticket. Call it before touching the job's row: claims lock the two
    /// in that order.
    async fn release(&mut self, receipt: Option<&str>, holder: &str) -> StoreResult<()>;

    /// Tells other processes, at commit, that the job has changed.
    async fn announce(&mut self, job: Uuid) -> StoreResult<()>;
}

/// In one process the rows themselves are the queue, and there is nobody else to tell.
impl Backend for SqliteConnection {
    async fn enqueue(&mut self, _: Ticket, _: i64) -> StoreResult<()> {
        Ok(())
    }

    async fn dequeue(&mut self, slot: &Slot) -> StoreResult<Option<(Ticket, Option<String>)>> {
        let next = sqlx::query_as(
            "SELECT id, revision FROM jobs INDEXED BY jobs_waiting \
             WHERE status = 'queued' AND (revision > 1) = $1 ORDER BY priority DESC, queued_at LIMIT 1",
        );
        let next = next.bind(slot.lane == Lane::Repair).fetch_optional(self).await?;
        Ok(next.map(|(job, revision)| (Ticket { job, revision }, None)))
    }

    async fn release(&mut self, _: Option<&str>, _: &str) -> StoreResult<()> {
        Ok(())
    }

    async fn announce(&mut self, _: Uuid) -> StoreResult<()> {
        Ok(())
    }
}

impl Backend for PgConnection {
    async fn enqueue(&mut self, ticket: Ticket, priority: i64) -> StoreResult<()> {
        tickets::push(self, ticket, priority).await
    }

    async fn dequeue(&mut self, slot: &Slot) -> StoreResult<Option<(Ticket, Option<String>)>> {
        Ok(tickets::take(self, slot).await?.map(|(ticket, receipt)| (ticket, Some(receipt))))
    }

    async fn release(&mut self, receipt: Option<&str>, holder: &str) -> StoreResult<()> {
        tickets::remove(self, receipt, holder).await
    }

    async fn announce(&mut self, job: Uuid) -> StoreResult<()> {
        sqlx::query("SELECT pg_notify($1, $2::text)")
            .bind(JOB_CHANNEL)
            .bind(job)
            .execute(self)
            .await?;
        Ok(())
    }
}
