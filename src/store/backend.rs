//! The steps of a transaction that differ between the two databases.

use sqlx::{AssertSqlSafe, PgConnection, SqliteConnection};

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

    /// As [`Self::release`], but the ticket waits again, in its old place.
    async fn put_back(&mut self, receipt: Option<&str>, holder: &str) -> StoreResult<()>;

    /// Drops some of the lane's next tickets whose jobs no longer wait.
    async fn sweep(&mut self, lane: Lane) -> StoreResult<()>;

    /// Independent writes with the same parameters, as one round trip.
    fn together(&self, statements: [&str; 3]) -> AssertSqlSafe<String>;
}

/// In one process the rows themselves are the queue.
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

    async fn put_back(&mut self, _: Option<&str>, _: &str) -> StoreResult<()> {
        Ok(())
    }

    async fn sweep(&mut self, _: Lane) -> StoreResult<()> {
        Ok(())
    }

    fn together(&self, statements: [&str; 3]) -> AssertSqlSafe<String> {
        AssertSqlSafe(statements.join("; "))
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

    async fn put_back(&mut self, receipt: Option<&str>, holder: &str) -> StoreResult<()> {
        tickets::put_back(self, receipt, holder).await
    }

    async fn sweep(&mut self, lane: Lane) -> StoreResult<()> {
        tickets::sweep(self, lane).await
    }

    fn together(&self, [first, second, third]: [&str; 3]) -> AssertSqlSafe<String> {
        AssertSqlSafe(format!("WITH first AS ({first}), second AS ({second}) {third}"))
    }
}
