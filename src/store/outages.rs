//! Failures by the wall clock, as monitors report them.

use uuid::Uuid;

use super::{Micros, Store, StoreResult, read, write_in};

/// The migration explains the columns.
#[derive(Clone, Debug, PartialEq, Eq, sqlx::FromRow)]
pub(crate) struct OutageRow {
    pub(crate) id: Uuid,
    pub(crate) identity: String,
    pub(crate) source: String,
    pub(crate) cluster: Option<String>,
    pub(crate) machine: String,
    pub(crate) alias: Option<String>,
    pub(crate) interrupted: String,
    pub(crate) failed_at: Micros,
    pub(crate) estimate: Micros,
    pub(crate) ends_at: Micros,
    pub(crate) recovered: bool,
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

impl Store {
    /// Stores a new outage, or the next version of one, as not yet answered. `None` if somebody
    /// else wrote it since `outage` was read.
    pub(crate) async fn save_outage(&self, outage: &OutageRow) -> StoreResult<Option<OutageRow>> {
        const UPSERT: &str = "\
            INSERT INTO outages (id, identity, source, cluster, machine, alias, interrupted, \
                failed_at, estimate, ends_at, recovered, updated_at, version, answered) \
            VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13 + 1, FALSE) \
            ON CONFLICT (identity) DO UPDATE SET estimate = $9, ends_at = $10, recovered = $11, \
                updated_at = $12, version = $13 + 1, answered = FALSE \
            WHERE outages.version = $13 RETURNING *";
        write_in!(self, connection => {
            let upsert = sqlx::query_as(UPSERT).bind(outage.id).bind(&outage.identity).bind(&outage.source);
            let upsert = upsert.bind(&outage.cluster).bind(&outage.machine).bind(&outage.alias);
            let upsert = upsert.bind(&outage.interrupted).bind(outage.failed_at).bind(outage.estimate);
            let upsert = upsert.bind(outage.ends_at).bind(outage.recovered).bind(super::now());
            upsert.bind(outage.version).fetch_optional(connection).await?
        })
    }

    /// Records that every live job has answered this version of the outage.
    pub(crate) async fn mark_answered(&self, outage: &OutageRow) -> StoreResult<()> {
        const UPDATE: &str = "UPDATE outages SET answered = TRUE WHERE id = $1 AND version = $2";
        write_in!(self, connection => {
            sqlx::query(UPDATE).bind(outage.id).bind(outage.version).execute(connection).await?;
        })
    }

    pub(crate) async fn outage(&self, identity: &str) -> StoreResult<Option<OutageRow>> {
        const QUERY: &str = "SELECT * FROM outages WHERE identity = $1";
        read!(self, pool => sqlx::query_as(QUERY).bind(identity).fetch_optional(pool))
    }

    /// Those that are open, or that some live job may not have answered.
    pub(crate) async fn unsettled_outages(&self) -> StoreResult<Vec<OutageRow>> {
        const QUERY: &str = "SELECT * FROM outages WHERE NOT recovered OR NOT answered ORDER BY id";
        read!(self, pool => sqlx::query_as(QUERY).fetch_all(pool))
    }

    /// Those in `cluster` that were not over and done with at `since`, oldest first.
    pub(crate) async fn outages_since(
        &self,
        cluster: &str,
        since: Micros,
    ) -> StoreResult<Vec<OutageRow>> {
        const QUERY: &str = "\
            SELECT * FROM outages WHERE (cluster IS NULL OR cluster = $1) AND id IN ( \
                SELECT id FROM outages WHERE updated_at >= $2 \
                UNION SELECT id FROM outages WHERE ends_at > $2 \
                UNION SELECT id FROM outages WHERE (NOT recovered OR NOT answered) AND NOT recovered) \
            ORDER BY failed_at, id";
        read!(self, pool => sqlx::query_as(QUERY).bind(cluster).bind(since).fetch_all(pool))
    }

    /// Newest first.
    pub(crate) async fn list_outages(&self, filter: &OutageFilter) -> StoreResult<Vec<OutageRow>> {
        const QUERY: &str = "\
            SELECT * FROM outages WHERE id < $1 AND ($2 IS NULL OR cluster = $2) \
                AND ($3 IS NULL OR machine = $3 OR alias = $3) AND ($4 IS NULL OR recovered <> $4) \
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
}
