//! Jobs as clients create, read, cancel and delete them.

use serde::{Deserialize, Serialize};
use sqlx::AssertSqlSafe;
use utoipa::ToSchema;
use uuid::Uuid;

use super::backend::Backend;
use super::tickets::Ticket;
use super::{Lane, Micros, Store, StoreResult, now, read, write_in};

/// Where a job stands. A failure or a change makes a finished job `queued` again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

impl Status {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
        }
    }

    pub(crate) fn is_finished(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }
}

impl TryFrom<String> for Status {
    type Error = serde_json::Error;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        serde_json::from_value(name.into())
    }
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub(crate) struct JobRow {
    pub(crate) id: Uuid,
    pub(crate) family: String,
    pub(crate) name: Option<String>,
    #[sqlx(try_from = "String")]
    pub(crate) status: Status,
    pub(crate) priority: i64,
    pub(crate) revision: i64,
    pub(crate) version: i64,
    pub(crate) plan_version: i64,
    pub(crate) tries: i64,
    pub(crate) created_at: Micros,
    pub(crate) started_at: Option<Micros>,
    pub(crate) finished_at: Option<Micros>,
    pub(crate) cluster: Option<String>,
    pub(crate) starts_at: Option<Micros>,
    pub(crate) time_unit: Option<String>,
    /// `Micros::MAX` while the first plan is awaited.
    pub(crate) live_until: Option<Micros>,
    pub(crate) retired: bool,
    pub(crate) repair_settings: Option<String>,
    pub(crate) instance_revision: i64,
    pub(crate) unsearched_since: Option<Micros>,
    /// Only while the other job was still live at this one's newest revision, and is not cancelled.
    pub(crate) booking_warning: Option<String>,
    pub(crate) reading: Option<String>,
    pub(crate) progress: Option<String>,
    pub(crate) error: Option<String>,
    pub(crate) outage_error: Option<String>,
    /// Of the newest revision.
    pub(crate) summary: Option<String>,
    /// The newest plan, where it was asked for.
    #[sqlx(default)]
    pub(crate) result: Option<String>,
}

impl JobRow {
    pub(crate) fn is_live(&self) -> bool {
        !self.retired && self.live_until.is_some_and(|until| until > now())
    }
}

/// A query for [`JobRow`]s, with further columns and conditions.
macro_rules! select_jobs {
    ($columns:literal, $rest:literal) => {
        concat!(
            "SELECT j.id, family, name, status, priority, revision, version, plan_version, tries, \
             j.created_at, started_at, finished_at, cluster, starts_at, time_unit, live_until, \
             retired, repair_settings, instance_revision, unsearched_since, \
             (SELECT j.booking_warning FROM jobs other WHERE other.id = j.booked_with \
                 AND NOT other.retired AND other.live_until > j.queued_at) AS booking_warning, \
             reading, progress, error, outage_error, summary",
            $columns,
            " FROM jobs j JOIN revisions r ON r.job_id = j.id AND r.number = j.revision ",
            $rest
        )
    };
}

pub(crate) struct NewJob {
    pub(crate) row: JobRow,
    pub(crate) instance: String,
    pub(crate) machines: Option<String>,
    pub(crate) warnings: String,
    pub(crate) cause: String,
    pub(crate) options: String,
    /// An idempotency key, with a digest of the request.
    pub(crate) key: Option<(String, Vec<u8>)>,
}

pub(crate) struct JobFilter {
    pub(crate) status: Option<Status>,
    pub(crate) family: Option<&'static str>,
    pub(crate) cluster: Option<String>,
    pub(crate) before: Option<Uuid>,
    pub(crate) limit: i64,
}

impl Store {
    /// Stores and queues a job; `false` if its idempotency key is taken.
    pub(crate) async fn insert_job(&self, job: &NewJob) -> StoreResult<bool> {
        const INSERTS: [&str; 3] = [
            "INSERT INTO jobs (id, family, name, status, priority, created_at, queued_at, cluster, \
                starts_at, time_unit, live_until, idempotency_key, request_digest, repair_settings, \
                reading) \
             VALUES ($1, $2, $3, 'queued', $4, $5, $5, $6, $7, $8, $9, $10, $11, $17, $18)",
            "INSERT INTO instances (job_id, machines, warnings, body) VALUES ($1, $12, $13, $14)",
            "INSERT INTO revisions (job_id, number, created_at, cause, options) \
             VALUES ($1, 1, $5, $15, $16)",
        ];
        let (row, (key, digest)) = (&job.row, job.key.clone().unzip());
        let inserted = write_in!(self, connection => {
            let insert = sqlx::query(connection.together(INSERTS)).bind(row.id).bind(&row.family);
            let insert = insert.bind(&row.name).bind(row.priority).bind(row.created_at);
            let insert = insert.bind(&row.cluster).bind(row.starts_at).bind(&row.time_unit);
            let insert = insert.bind(row.live_until).bind(&key).bind(&digest).bind(&job.machines);
            let insert = insert.bind(&job.warnings).bind(&job.instance).bind(&job.cause);
            let insert = insert.bind(&job.options).bind(&row.repair_settings).bind(&row.reading);
            match insert.execute(&mut *connection).await {
                Err(sqlx::Error::Database(error)) if key.is_some() && error.is_unique_violation() => {
                    return Ok(false);
                }
                outcome => outcome?,
            };
            connection.enqueue(Ticket { job: row.id, revision: 1 }, row.priority).await?;
            true
        })?;
        self.wake_a_slot(Lane::New);
        Ok(inserted)
    }

    /// The job that an idempotency key made, with the digest of its request.
    pub(crate) async fn job_by_key(&self, key: &str) -> StoreResult<Option<(Uuid, Vec<u8>)>> {
        const QUERY: &str = "SELECT id, request_digest FROM jobs WHERE idempotency_key = $1";
        read!(self, pool => sqlx::query_as(QUERY).bind(key).fetch_optional(pool))
    }

    pub(crate) async fn job(&self, id: Uuid) -> StoreResult<Option<JobRow>> {
        const QUERY: &str = select_jobs!("", "WHERE j.id = $1");
        read!(self, pool => sqlx::query_as(QUERY).bind(id).fetch_optional(pool))
    }

    /// With its newest plan. A first plan that is still being improved comes only if `unfinished`.
    pub(crate) async fn job_with_result(
        &self,
        id: Uuid,
        unfinished: bool,
    ) -> StoreResult<Option<JobRow>> {
        const QUERY: &str = select_jobs!(
            ", CASE WHEN $2 OR revision > 1 OR finished_at IS NOT NULL THEN COALESCE(result, shifted) END AS result",
            "WHERE j.id = $1"
        );
        read!(self, pool => sqlx::query_as(QUERY).bind(id).bind(unfinished).fetch_optional(pool))
    }

    /// Newest first: ids are UUIDs of version 7, which sort by time.
    pub(crate) async fn list_jobs(&self, filter: &JobFilter) -> StoreResult<Vec<JobRow>> {
        let status = filter.status.map(Status::name);
        let conditions =
            [("status", status), ("family", filter.family), ("cluster", filter.cluster.as_deref())];
        // A statement per set of filters lets each use its index.
        let given: Vec<_> =
            conditions.into_iter().filter_map(|(column, value)| Some((column, value?))).collect();
        let mut statement = select_jobs!("", "WHERE j.id < $1").to_owned();
        for (position, (column, _)) in given.iter().enumerate() {
            statement += &format!(" AND {column} = ${}", position + 3);
        }
        statement += " ORDER BY j.id DESC LIMIT $2";
        read!(self, pool => {
            let query = sqlx::query_as(AssertSqlSafe(statement.as_str()));
            let query = query.bind(filter.before.unwrap_or(Uuid::max())).bind(filter.limit);
            given.iter().fold(query, |query, (_, value)| query.bind(*value)).fetch_all(pool)
        })
    }

    /// Each live job, of one cluster or of all, with its cluster and the ids of its machines as JSON.
    pub(crate) async fn live_jobs(
        &self,
        cluster: Option<&str>,
    ) -> StoreResult<Vec<(Uuid, String, String)>> {
        const QUERY: &str = "\
            SELECT id, cluster, machines FROM jobs JOIN instances ON job_id = id \
            WHERE live_until > $1 AND NOT retired AND machines IS NOT NULL \
                AND ($2 IS NULL OR cluster = $2)";
        read!(self, pool => sqlx::query_as(QUERY).bind(now()).bind(cluster).fetch_all(pool))
    }

    /// Ends a job's life. One that is running is asked to stop, and any other is cancelled at once.
    pub(crate) async fn request_cancel(&self, id: Uuid) -> StoreResult<()> {
        // The new plan version keeps out a revision that was worked out for the live job.
        const UPDATE: &str = "\
            UPDATE jobs SET cancel_requested = TRUE, retired = TRUE, version = version + 1, \
                plan_version = plan_version + 1, \
                finished_at = CASE WHEN status <> 'running' THEN $2 END, \
                status = CASE WHEN status <> 'running' THEN 'cancelled' ELSE status END \
            WHERE id = $1 AND (status IN ('queued', 'running') OR (live_until > $2 AND NOT retired))";
        write_in!(self, connection => {
            sqlx::query(UPDATE).bind(id).bind(now()).execute(&mut *connection).await?;
        })?;
        self.changes.job_changed(id);
        Ok(())
    }

    /// Whether there was such a job.
    pub(crate) async fn delete_job(&self, id: Uuid) -> StoreResult<bool> {
        let delete = || async move {
            let query = "DELETE FROM jobs WHERE id = $1";
            write_in!(self, connection => sqlx::query(query).bind(id).execute(connection).await?.rows_affected())
        };
        let deleted = self.making_room(delete).await?;
        self.changes.job_changed(id);
        Ok(deleted > 0)
    }

    /// Deletes some of the jobs that finished, and whose plans ran out, before `cutoff`, and
    /// gives their number. Small batches keep other writers moving.
    pub(crate) async fn delete_expired_jobs(&self, cutoff: Micros) -> StoreResult<u64> {
        // The outer test sees a job that a failure revived while the inner one ran.
        const DELETE: &str = "\
            DELETE FROM jobs WHERE finished_at < $1 AND id IN (SELECT id FROM jobs \
                WHERE finished_at < $1 AND (retired OR COALESCE(live_until, 0) < $1) \
                ORDER BY id LIMIT 200)";
        let delete = || async move {
            write_in!(self, connection => sqlx::query(DELETE).bind(cutoff).execute(connection).await?.rows_affected())
        };
        self.making_room(delete).await
    }
}
