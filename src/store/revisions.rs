//! A job's plans: the first, and one more for each failure or list of changes.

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
    /// Time 0, for a job that leaves that to its first plan.
    pub(crate) starts_at: Option<Micros>,
    /// From this moment on it would contradict the past, and is not written.
    pub(crate) write_before: Option<Micros>,
}

impl StoredPlan {
    /// For a plan that nobody follows yet, which must not start the job's clock.
    pub(crate) fn provisional(self) -> Self {
        let live_until = self.live_until.filter(|_| self.starts_at.is_none());
        Self { live_until, starts_at: None, ..self }
    }

    pub(super) fn is_in_time(&self) -> bool {
        self.write_before.is_none_or(|limit| now() < limit)
    }
}

/// The migrations explain the columns.
pub(crate) struct NewRevision {
    /// The plan that was shifted, where the job had none stored yet.
    pub(crate) base: Option<StoredPlan>,
    pub(crate) shifted: StoredPlan,
    pub(crate) cause: String,
    pub(crate) options: String,
    pub(crate) instance: Option<EditedInstance>,
    pub(crate) request_key: Option<String>,
    pub(crate) changes_digest: Option<String>,
    /// Its plan is dropped once this many newer revisions have such a limit too.
    pub(crate) kept_plans: Option<i64>,
    pub(crate) unsearched_since: Micros,
}

pub(crate) struct EditedInstance {
    pub(crate) body: String,
    /// The names of its machines as JSON, for a job that monitors may revise.
    pub(crate) machines: Option<String>,
}

#[derive(sqlx::FromRow)]
pub(crate) struct RevisionRow {
    pub(crate) number: i64,
    pub(crate) created_at: Micros,
    pub(crate) cause: String,
    pub(crate) summary: Option<String>,
}

/// A revision's plan or instance.
pub(crate) enum Kept {
    Text(String),
    Dropped,
    /// There never was one.
    Missing,
}

/// The new attempt number disowns whoever is solving the revision before.
const REQUEUE: &str = "\
    UPDATE jobs SET revision = revision + 1, plan_version = plan_version + 1, \
        version = version + 1, attempt = attempt + 1, tries = 0, status = 'queued', \
        cancel_requested = FALSE, queued_at = $3, finished_at = NULL, progress = NULL, \
        error = NULL, live_until = $4, starts_at = $5, instance_revision = $6, \
        unsearched_since = $7 \
    WHERE id = $1 AND plan_version = $2 RETURNING version";
const SAVE_BASE: &str =
    "UPDATE revisions SET result = $3, summary = $4 WHERE job_id = $1 AND number = $2";
const INSERT: &str = "\
    INSERT INTO revisions (job_id, number, created_at, cause, options, shifted, summary, \
        request_key, changes_digest, retention) \
    VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)";
const INSERT_INSTANCE: &str =
    "INSERT INTO edited_instances (job_id, revision, body) VALUES ($1, $2, $3)";
const SAVE_MACHINES: &str =
    "UPDATE instances SET machines = $2 WHERE job_id = $1 AND machines <> $2";
const DROP_PLANS: &str = "\
    UPDATE revisions SET shifted = NULL, result = NULL, retention = 'dropped' \
    WHERE job_id = $1 AND retention = 'recent' AND number <= ( \
        SELECT number FROM revisions WHERE job_id = $1 AND retention = 'recent' \
        ORDER BY number DESC LIMIT 1 OFFSET $2) \
    RETURNING number";
/// Drops the instance of revision `$2`, if a later one has replaced it and no plan for it is left.
const DROP_INSTANCE: &str = "\
    WITH span AS (SELECT \
        (SELECT max(revision) FROM edited_instances WHERE job_id = $1 AND revision <= $2) AS own, \
        (SELECT min(revision) FROM edited_instances WHERE job_id = $1 AND revision > $2) AS later) \
    UPDATE edited_instances SET body = NULL \
    WHERE job_id = $1 AND revision = (SELECT own FROM span WHERE later IS NOT NULL) \
        AND NOT EXISTS (SELECT 1 FROM revisions WHERE job_id = $1 \
            AND number >= (SELECT own FROM span) AND number < (SELECT later FROM span) \
            AND retention IS DISTINCT FROM 'dropped')";

impl JobRow {
    /// As it is once `revision` is stored, apart from its `version`.
    pub(crate) fn with_revision(self, revision: &NewRevision) -> Self {
        let number = self.revision + 1;
        let shifted = &revision.shifted;
        let is_edited = revision.instance.is_some();
        Self {
            revision: number,
            plan_version: self.plan_version + 1,
            tries: 0,
            status: Status::Queued,
            finished_at: None,
            progress: None,
            error: None,
            starts_at: self.starts_at.or(shifted.starts_at),
            live_until: shifted.live_until,
            instance_revision: if is_edited { number } else { self.instance_revision },
            unsearched_since: Some(revision.unsearched_since),
            summary: Some(shifted.summary.clone()),
            result: Some(shifted.report.clone()),
            ..self
        }
    }
}

impl Store {
    /// Adds a revision and queues the job again. `job` is what [`JobRow::with_revision`] gave. Gives
    /// its new version; or `None`, with nothing written, if its plan was replaced since it was read
    /// or the new one is not in time.
    pub(crate) async fn add_revision(
        &self,
        job: &JobRow,
        revision: &NewRevision,
    ) -> StoreResult<Option<i64>> {
        let JobRow { revision: number, starts_at, instance_revision, .. } = *job;
        let time = now();
        let shifted = &revision.shifted;
        let version = write_in!(self, connection => {
            let requeue = sqlx::query_scalar(REQUEUE)
                .bind(job.id)
                .bind(job.plan_version - 1)
                .bind(time)
                .bind(shifted.live_until)
                .bind(starts_at)
                .bind(instance_revision)
                .bind(revision.unsearched_since);
            let Some(version) = requeue.fetch_optional(&mut *connection).await? else { return Ok(None) };
            if !shifted.is_in_time() {
                return Ok(None);
            }
            if let Some(base) = &revision.base {
                let save = sqlx::query(SAVE_BASE).bind(job.id).bind(number - 1);
                save.bind(&base.report).bind(&base.summary).execute(&mut *connection).await?;
            }
            sqlx::query(INSERT)
                .bind(job.id)
                .bind(number)
                .bind(time)
                .bind(&revision.cause)
                .bind(&revision.options)
                .bind(&shifted.report)
                .bind(&shifted.summary)
                .bind(&revision.request_key)
                .bind(&revision.changes_digest)
                .bind(revision.kept_plans.map(|_| "recent"))
                .execute(&mut *connection)
                .await?;
            if let Some(instance) = &revision.instance {
                let insert = sqlx::query(INSERT_INSTANCE).bind(job.id).bind(number);
                insert.bind(&instance.body).execute(&mut *connection).await?;
                if let Some(machines) = &instance.machines {
                    sqlx::query(SAVE_MACHINES).bind(job.id).bind(machines).execute(&mut *connection).await?;
                }
            }
            if let Some(kept) = revision.kept_plans {
                let drop_plans = sqlx::query_scalar::<_, i64>(DROP_PLANS).bind(job.id).bind(kept);
                let dropped = drop_plans.fetch_all(&mut *connection).await?;
                for dropped in dropped.into_iter().filter(|_| instance_revision > 1) {
                    sqlx::query(DROP_INSTANCE).bind(job.id).bind(dropped).execute(&mut *connection).await?;
                }
            }
            connection.enqueue(Ticket { job: job.id, revision: number }, job.priority).await?;
            Some(version)
        })?;
        if version.is_some() {
            self.changes.job_changed(job.id);
            self.wake_a_slot(Lane::Repair);
        }
        Ok(version)
    }

    /// Up to `limit` of those after the number `after`, oldest first.
    pub(crate) async fn revisions(
        &self,
        job: Uuid,
        after: i64,
        limit: i64,
    ) -> StoreResult<Vec<RevisionRow>> {
        const QUERY: &str = "\
            SELECT number, created_at, cause, summary FROM revisions \
            WHERE job_id = $1 AND number > $2 ORDER BY number LIMIT $3";
        read!(self, pool => sqlx::query_as(QUERY).bind(job).bind(after).bind(limit).fetch_all(pool))
    }

    /// The causes of the revisions that requests with this key made, or may have made.
    pub(crate) async fn causes_by_key(&self, job: Uuid, key: &str) -> StoreResult<Vec<String>> {
        const QUERY: &str =
            "SELECT cause FROM revisions WHERE job_id = $1 AND request_key IN ($2, 'unknown')";
        read!(self, pool => sqlx::query_scalar(QUERY).bind(job).bind(key).fetch_all(pool))
    }

    /// The revision that a list of changes with this key made, with the digest of that list.
    pub(crate) async fn changes_by_key(
        &self,
        job: Uuid,
        key: &str,
    ) -> StoreResult<Option<(i64, String)>> {
        const QUERY: &str =
            "SELECT number, changes_digest FROM revisions WHERE job_id = $1 AND request_key = $2";
        read!(self, pool => sqlx::query_as(QUERY).bind(job).bind(key).fetch_optional(pool))
    }

    /// When a revision was made, provided that no search has stored a plan for it.
    pub(crate) async fn made_without_search_at(
        &self,
        job: Uuid,
        number: i64,
    ) -> StoreResult<Option<Micros>> {
        const QUERY: &str =
            "SELECT created_at FROM revisions WHERE job_id = $1 AND number = $2 AND result IS NULL";
        read!(self, pool => sqlx::query_scalar(QUERY).bind(job).bind(number).fetch_optional(pool))
    }

    /// The best plan stored for a revision.
    pub(crate) async fn result(&self, job: Uuid, number: i64) -> StoreResult<Kept> {
        const QUERY: &str = "\
            SELECT COALESCE(result, shifted), retention FROM revisions \
            WHERE job_id = $1 AND number = $2";
        let row: Option<(Option<String>, Option<String>)> =
            read!(self, pool => sqlx::query_as(QUERY).bind(job).bind(number).fetch_optional(pool))?;
        Ok(match row {
            Some((Some(plan), _)) => Kept::Text(plan),
            Some((None, Some(_))) => Kept::Dropped,
            Some((None, None)) | None => Kept::Missing,
        })
    }

    /// The instance in force at a revision.
    pub(crate) async fn instance(&self, job: Uuid, number: i64) -> StoreResult<Kept> {
        const EDITED: &str = "\
            SELECT body FROM edited_instances WHERE job_id = $1 AND revision <= $2 \
            ORDER BY revision DESC LIMIT 1";
        const ACCEPTED: &str = "SELECT body FROM instances WHERE job_id = $1";
        let edited: Option<Option<String>> = read!(self, pool => sqlx::query_scalar(EDITED).bind(job).bind(number).fetch_optional(pool))?;
        if let Some(body) = edited {
            return Ok(body.map_or(Kept::Dropped, Kept::Text));
        }
        let body =
            read!(self, pool => sqlx::query_scalar(ACCEPTED).bind(job).fetch_optional(pool))?;
        Ok(body.map_or(Kept::Missing, Kept::Text))
    }

    /// The options that the job was submitted with.
    pub(crate) async fn first_options(&self, job: Uuid) -> StoreResult<Option<String>> {
        const QUERY: &str = "SELECT options FROM revisions WHERE job_id = $1 AND number = 1";
        read!(self, pool => sqlx::query_scalar(QUERY).bind(job).fetch_optional(pool))
    }
}
