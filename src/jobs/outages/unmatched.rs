//! Alerts that reached no live job. Alertmanager discards our answer, so they are logged, counted
//! and listed.

use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use crate::jobs::execution::timestamp;
use crate::jobs::{JobResult, Service, hex_digest};
use crate::store::{self, KEPT_UNMATCHED_ALERTS, UnmatchedRow};

/// In characters; a monitor's texts may be of any length.
const LONGEST_TEXT: usize = 500;

/// Why alerts reached no live job.
#[derive(Clone, Copy)]
pub(crate) enum Miss {
    NoLiveJob,
    Unreadable,
    /// The sender left this many out of its message.
    Truncated(u64),
}

/// One alert that reached no live job, or all that a message left out.
pub(crate) struct MissedAlert {
    pub(crate) miss: Miss,
    pub(crate) fingerprint: Option<String>,
    pub(crate) reason: String,
}

/// An alert that reached no live job when it was last seen.
#[derive(Serialize, ToSchema)]
pub(crate) struct UnmatchedEntry {
    /// Null if it had none, and for alerts that the sender left out.
    fingerprint: Option<String>,
    reason: String,
    /// How often it came.
    deliveries: i64,
    #[schema(value_type = String, format = DateTime)]
    last_seen_at: Timestamp,
}

impl Service {
    /// The message's outages are committed by now, so trouble here is no reason to refuse it.
    pub(crate) async fn record_unmatched(&self, alerts: &[MissedAlert]) {
        let Some(first) = alerts.first() else { return };
        let mut total = 0_u64;
        for alert in alerts {
            let (reason, count) = match alert.miss {
                Miss::NoLiveJob => ("no_live_job", 1),
                Miss::Unreadable => ("unreadable", 1),
                Miss::Truncated(count) => ("truncated", count),
            };
            self.metrics.alerts_unmatched(reason, count);
            total = total.saturating_add(count);
        }
        tracing::warn!(
            alerts = total,
            first = ?storable(&first.reason),
            "alerts reached no live job; GET /v1/failures/unmatched lists them"
        );
        let now = store::now();
        let row = |alert: &MissedAlert| {
            let fingerprint = alert.fingerprint.as_deref().map(storable);
            let reason = storable(&alert.reason);
            let digest = hex_digest(&format!("{fingerprint:?} {reason}"));
            UnmatchedRow { digest, fingerprint, reason, deliveries: 1, last_seen_at: now }
        };
        let rows = alerts.iter().take(KEPT_UNMATCHED_ALERTS).map(row).collect();
        if let Err(error) = self.store.add_unmatched(rows).await {
            tracing::warn!(%error, "cannot list the unmatched alerts");
        }
    }

    /// Last seen first.
    pub(crate) async fn unmatched_alerts(&self, limit: i64) -> JobResult<Vec<UnmatchedEntry>> {
        let entry = |row: UnmatchedRow| UnmatchedEntry {
            fingerprint: row.fingerprint,
            reason: row.reason,
            deliveries: row.deliveries,
            last_seen_at: timestamp(row.last_seen_at),
        };
        Ok(self.store.unmatched_alerts(limit).await?.into_iter().map(entry).collect())
    }
}

/// Postgres stores no U+0000.
fn storable(text: &str) -> String {
    text.chars().filter(|&character| character != '\0').take(LONGEST_TEXT).collect()
}
