//! A job's plans: the first, and one more for each failure.

use uuid::Uuid;

use super::backend::Backend;
use super::tickets::Ticket;
use super::{JobRow, Lane, Micros, Status, Store, StoreResult, now, read, write_in};

/// A checked result, ready to be written.
pub(crate) struct StoredPlan {
    pub(crate) report: String,
    pub(crate) summary: String,
    /// When it runs out, for a live job.
    pub(crate) live_until: Option<Micros>,
}

pub(crate) struct NewRevision {
    /// The plan that was shifted, where the job had none stored yet.
    pub(crate) base: Option<StoredPlan>,
    pub(crate) shifted: StoredPlan,
    pub(crate) cause: String,
    pub(crate) options: String,
}

#[derive(sqlx::FromRow)]
pub(crate) struct RevisionRow {
    pub(crate) number: i64,
    pub(crate) created_at: Micros,
    pub(crate) cause: String,
    pub(crate) summary: Option<String>,
}

impl Store {
    /// Adds a revision and queues the job again. Gives the job as written; or `None`, with nothing
    /// written, if its plan is no longer the one that `job` was read with.
    pub(crate) async fn add_revision(
        &self,
        job: JobRow,
        revision: NewRevision,
    ) -> StoreResult<Option<JobRow>> {
        // The new attempt number disowns whoever is solving the revision before.
        const JOB: &str = "\
            UPDATE jobs SET revision = revision + 1, plan_version = plan_version + 1, \
                version = version + 1, attempt = attempt + 1, tries = 0, status = 'queued', \
                cancel_requested = FALSE, queued_at = $3, finished_at = NULL, progress = NULL, \
                error = NULL, live_until = $4 \
            WHERE id = $1 AND plan_version = $2 RETURNING version";
        const BASE: &str =
            "UPDATE revisions SET result = $3, summary = $4 WHERE job_id = $1 AND number = $2";
        const REVISION: &str = "\
            INSERT INTO revisions (job_id, number, created_at, cause, options, shifted, summary) \
            VALUES ($1, $2, $3, $4, $5, $6, $7)";
        let NewRevision { base, shifted, cause, options } = revision;
        let (number, time) = (job.revision + 1, now());
        let version = write_in!(self, connection => {
            let update = sqlx::query_scalar(JOB).bind(job.id).bind(job.plan_version).bind(time).bind(shifted.live_until);
            let Some(version) = update.fetch_optional(&mut *connection).await? else { return Ok(None) };
            if let Some(base) = &base {
                let update = sqlx::query(BASE).bind(job.id).bind(job.revision).bind(&base.report);
                update.bind(&base.summary).execute(&mut *connection).await?;
            }
            let insert = sqlx::query(REVISION).bind(job.id).bind(number).bind(time).bind(&cause).bind(&options);
            insert.bind(&shifted.report).bind(&shifted.summary).execute(&mut *connection).await?;
            connection.enqueue(Ticket { job: job.id, revision: number }, job.priority).await?;
            Some(version)
        })?;
        let Some(version) = version else { return Ok(None) };
        self.changes.job_changed(job.id);
        self.wake_a_slot(Lane::Repair);
        Ok(Some(JobRow {
            revision: number,
            plan_version: job.plan_version + 1,
            version,
            tries: 0,
            status: Status::Queued,
            finished_at: None,
            progress: None,
            error: None,
            live_until: shifted.live_until,
            summary: Some(shifted.summary),
            result: Some(shifted.report),
            ..job
        }))
    }

    /// Those after the number `after`, oldest first.
    pub(crate) async fn revisions(&self, job: Uuid, after: i64) -> StoreResult<Vec<RevisionRow>> {
        const QUERY: &str = "\
            SELECT number, created_at, cause, summary FROM revisions \
            WHERE job_id = $1 AND number > $2 ORDER BY number";
        read!(self, pool => sqlx::query_as(QUERY).bind(job).bind(after).fetch_all(pool))
    }

    /// The best plan stored for a revision.
    pub(crate) async fn result(&self, job: Uuid, number: i64) -> StoreResult<Option<String>> {
        const QUERY: &str =
            "SELECT COALESCE(result, shifted) FROM revisions WHERE job_id = $1 AND number = $2";
        let query = read!(self, pool => sqlx::query_scalar(QUERY).bind(job).bind(number).fetch_optional(pool));
        Ok(query?.flatten())
    }

    /// The options that the job was submitted with.
    pub(crate) async fn first_options(&self, job: Uuid) -> StoreResult<Option<String>> {
        const QUERY: &str = "SELECT options FROM revisions WHERE job_id = $1 AND number = 1";
        read!(self, pool => sqlx::query_scalar(QUERY).bind(job).fetch_optional(pool))
    }
}
