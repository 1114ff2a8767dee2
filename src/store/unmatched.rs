//! The newest alerts that reached no live job.

use super::{Micros, Store, StoreResult, read, write_in};

/// Bounds the table, whatever a monitor sends.
pub(crate) const KEPT_UNMATCHED_ALERTS: usize = 1000;

/// The migration explains the columns.
#[derive(sqlx::FromRow)]
pub(crate) struct UnmatchedRow {
    pub(crate) digest: String,
    pub(crate) fingerprint: Option<String>,
    pub(crate) reason: String,
    pub(crate) deliveries: i64,
    pub(crate) last_seen_at: Micros,
}

impl Store {
    /// Adds the alerts, or their deliveries to those already listed.
    pub(crate) async fn add_unmatched(&self, mut alerts: Vec<UnmatchedRow>) -> StoreResult<()> {
        const UPSERT: &str = "\
            INSERT INTO unmatched_alerts (digest, fingerprint, reason, deliveries, last_seen_at) \
            VALUES ($1, $2, $3, $4, $5) ON CONFLICT (digest) DO UPDATE \
            SET deliveries = unmatched_alerts.deliveries + $4, last_seen_at = $5";
        const TRIM: &str = "\
            DELETE FROM unmatched_alerts WHERE (last_seen_at, digest) <= ( \
                SELECT last_seen_at, digest FROM unmatched_alerts \
                ORDER BY last_seen_at DESC, digest DESC LIMIT 1 OFFSET $1)";
        // Two messages then lock the rows that they share in one order.
        alerts.sort_unstable_by(|first, second| first.digest.cmp(&second.digest));
        write_in!(self, connection => {
            for alert in &alerts {
                sqlx::query(UPSERT)
                    .bind(&alert.digest)
                    .bind(&alert.fingerprint)
                    .bind(&alert.reason)
                    .bind(alert.deliveries)
                    .bind(alert.last_seen_at)
                    .execute(&mut *connection)
                    .await?;
            }
            sqlx::query(TRIM).bind(KEPT_UNMATCHED_ALERTS as i64).execute(connection).await?;
        })
    }

    /// Last seen first.
    pub(crate) async fn unmatched_alerts(&self, limit: i64) -> StoreResult<Vec<UnmatchedRow>> {
        const QUERY: &str =
            "SELECT * FROM unmatched_alerts ORDER BY last_seen_at DESC, digest DESC LIMIT $1";
        read!(self, pool => sqlx::query_as(QUERY).bind(limit).fetch_all(pool))
    }
}
