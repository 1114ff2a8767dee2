//! Failures by the wall clock, as monitors report them.

use serde_json::json;
use sqlx::AssertSqlSafe;
use uuid::Uuid;

use super::{Database, Micros, Store, StoreResult, now, read, write_in};

/// The migrations explain the columns.
#[derive(Clone, Debug, PartialEq, Eq, sqlx::FromRow)]
pub(crate) struct OutageRow {
    pub(crate) id: Uuid,
    pub(crate) identity: String,
    pub(crate) source: String,
    pub(crate) name: Option<String>,
    pub(crate) cluster: Option<String>,
    pub(crate) machine: String,
    pub(crate) alias: Option<String>,
    pub(crate) short_name: Option<String>,
    pub(crate) interrupted: String,
    pub(crate) failed_at: Micros,
    pub(crate) estimate: Micros,
    pub(crate) ends_at: Micros,
    pub(crate) recovered: bool,
    pub(crate) ended_by: Option<String>,
    pub(crate) updated_at: Micros,
    /// 0 for one that is not stored yet.
    pub(crate) version: i64,
    pub(crate) answered: bool,
}

pub(crate) struct OutageFilter {
    pub(crate) cluster: Option<String>,
    pub(crate) machine: Option<String>,
    pub(crate) open: Option<bool>,
    pub(crate) before: Option<Uuid>,
    pub(crate) limit: i64,
}

/// The outages that an update needs to see: those of `machines` that are open, that ended at
/// `since` or later, or that are known by one of `names`.
pub(crate) struct OutageScope {
    pub(crate) machines: Vec<String>,
    pub(crate) since: Micros,
    /// Each is held against an outage's `identity`, `name` and `ended_by`.
    pub(crate) names: Vec<String>,
}

impl Store {
    /// A subquery for the strings of a JSON array. Both databases take a list as one parameter so.
    pub(super) fn strings_of(&self, array: &str) -> String {
        match self.database {
            Database::Sqlite { .. } => format!("(SELECT value FROM json_each({array}))"),
            Database::Postgres(_) => {
                format!("(SELECT value FROM json_array_elements_text({array}::json))")
            }
        }
    }

    /// Lets `update` change the outages in `scope` and append new ones, and commits all of that at
    /// once, as not yet answered. Gives the outages as stored, in the order that `update` left.
    ///
    /// Updates take turns across processes: a failure and its recovery that arrive together must
    /// not each find nothing.
    pub(crate) async fn update_outages<T>(
        &self,
        scope: &OutageScope,
        update: impl Fn(&mut Vec<OutageRow>) -> T,
    ) -> StoreResult<(Vec<OutageRow>, T)> {
        const UPSERT: &str = "\
            INSERT INTO outages (id, identity, source, name, cluster, machine, alias, short_name, \
                failed_at, interrupted, estimate, ends_at, recovered, ended_by, updated_at, \
                version, answered) \
            VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, FALSE) \
            ON CONFLICT (identity) DO UPDATE SET interrupted = $10, estimate = $11, ends_at = $12, \
                recovered = $13, ended_by = $14, updated_at = $15, version = outages.version + 1, \
                answered = FALSE \
            RETURNING *";
        let take_turn = match self.database {
            // Its one writer is turn enough.
            Database::Sqlite { .. } => "SELECT 1",
            Database::Postgres(_) => "SELECT pg_advisory_xact_lock(hashtext('taktd outages'))",
        };
        let machines = self.strings_of("$1");
        let names = self.strings_of("$3");
        let select = format!(
            "SELECT * FROM outages WHERE machine IN {machines} AND (NOT recovered OR ends_at >= $2 \
                OR identity IN {names} OR name IN {names} OR ended_by IN {names}) ORDER BY id"
        );
        write_in!(self, connection => {
            sqlx::query(take_turn).execute(&mut *connection).await?;
            let before: Vec<OutageRow> = sqlx::query_as(AssertSqlSafe(select.as_str()))
                .bind(json!(scope.machines).to_string())
                .bind(scope.since)
                .bind(json!(scope.names).to_string())
                .fetch_all(&mut *connection)
                .await?;
            let mut outages = before.clone();
            let value = update(&mut outages);
            for (position, outage) in outages.iter_mut().enumerate() {
                if before.get(position) == Some(outage) {
                    continue;
                }
                *outage = sqlx::query_as(UPSERT)
                    .bind(outage.id)
                    .bind(&outage.identity)
                    .bind(&outage.source)
                    .bind(&outage.name)
                    .bind(&outage.cluster)
                    .bind(&outage.machine)
                    .bind(&outage.alias)
                    .bind(&outage.short_name)
                    .bind(outage.failed_at)
                    .bind(&outage.interrupted)
                    .bind(outage.estimate)
                    .bind(outage.ends_at)
                    .bind(outage.recovered)
                    .bind(&outage.ended_by)
                    .bind(now())
                    .bind(outage.version + 1)
                    .fetch_one(&mut *connection)
                    .await?;
            }
            (outages, value)
        })
    }

    /// Records that every live job has answered these versions of the outages.
    pub(crate) async fn mark_answered(&self, outages: &[OutageRow]) -> StoreResult<()> {
        const UPDATE: &str = "UPDATE outages SET answered = TRUE WHERE id = $1 AND version = $2";
        // In the order in which `update_outages` locks them, so that the two cannot deadlock.
        let mut versions: Vec<_> =
            outages.iter().map(|outage| (outage.id, outage.version)).collect();
        versions.sort_unstable();
        write_in!(self, connection => {
            for (id, version) in &versions {
                sqlx::query(UPDATE).bind(id).bind(version).execute(&mut *connection).await?;
            }
        })
    }

    pub(crate) async fn outage(&self, id: Uuid) -> StoreResult<Option<OutageRow>> {
        const QUERY: &str = "SELECT * FROM outages WHERE id = $1";
        read!(self, pool => sqlx::query_as(QUERY).bind(id).fetch_optional(pool))
    }

    /// Those that some live job may not have answered, and the open ones whose estimate has run out.
    pub(crate) async fn unsettled_outages(&self) -> StoreResult<Vec<OutageRow>> {
        // The first condition is that of the index.
        const QUERY: &str = "\
            SELECT * FROM outages WHERE (NOT recovered OR NOT answered) \
                AND (NOT answered OR ends_at <= $1) ORDER BY id";
        read!(self, pool => sqlx::query_as(QUERY).bind(now()).fetch_all(pool))
    }

    /// Those that may concern a job's machines, and were not over and done with at `since`; oldest
    /// first.
    pub(crate) async fn outages_of_job(
        &self,
        job: Uuid,
        cluster: &str,
        since: Micros,
    ) -> StoreResult<Vec<OutageRow>> {
        let machines = self.strings_of("(SELECT machines FROM instances WHERE job_id = $1)");
        let select = |column: &str| {
            format!(
                "SELECT * FROM outages WHERE {column} IN {machines} \
                    AND (cluster IS NULL OR cluster = $2) \
                    AND (NOT recovered OR updated_at >= $3 OR ends_at > $3)"
            )
        };
        let query = ["machine", "alias", "short_name"].map(select).join(" UNION ");
        let query = query + " ORDER BY failed_at, id";
        read!(self, pool => {
            sqlx::query_as(AssertSqlSafe(query.as_str())).bind(job).bind(cluster).bind(since).fetch_all(pool)
        })
    }

    /// Newest first.
    pub(crate) async fn list_outages(&self, filter: &OutageFilter) -> StoreResult<Vec<OutageRow>> {
        const QUERY: &str = "\
            SELECT * FROM outages WHERE id < $1 AND ($2 IS NULL OR cluster = $2) \
                AND ($3 IS NULL OR machine = $3 OR alias = $3 OR short_name = $3) \
                AND ($4 IS NULL OR recovered <> $4) \
            ORDER BY id DESC LIMIT $5";
        read!(self, pool => {
            let query = sqlx::query_as(QUERY).bind(filter.before.unwrap_or(Uuid::max())).bind(&filter.cluster);
            query.bind(&filter.machine).bind(filter.open).bind(filter.limit).fetch_all(pool)
        })
    }

    pub(crate) async fn delete_expired_outages(&self, cutoff: Micros) -> StoreResult<()> {
        const DELETE: &str =
            "DELETE FROM outages WHERE recovered AND answered AND updated_at < $1 AND ends_at < $1";
        write_in!(self, connection => {
            sqlx::query(DELETE).bind(cutoff).execute(connection).await?;
        })
    }

    /// Records why a job's plan does not reflect every outage of its machines, or that it does.
    pub(crate) async fn set_outage_error(&self, job: Uuid, error: Option<&str>) -> StoreResult<()> {
        const UPDATE: &str = "\
            UPDATE jobs SET outage_error = $2, version = version + 1 \
            WHERE id = $1 AND outage_error IS DISTINCT FROM $2";
        write_in!(self, connection => {
            sqlx::query(UPDATE).bind(job).bind(error).execute(connection).await?;
        })?;
        self.changes.job_changed(job);
        Ok(())
    }

    /// How many live jobs have an outage that they could not answer.
    pub(crate) async fn count_jobs_behind_outages(&self) -> StoreResult<i64> {
        const COUNT: &str = "SELECT count(*) FROM jobs WHERE outage_error IS NOT NULL AND live_until > $1 AND NOT retired";
        read!(self, pool => sqlx::query_scalar(COUNT).bind(now()).fetch_one(pool))
    }
}
