//! What nobody asks for: outages that outlast their estimate or a crash, and old jobs.
//! Every process does this, and it is safe for several to do it at once.

use std::sync::Arc;
use std::time::Duration;

use super::{JobResult, Service};
use crate::store::{self, Micros};

const OUTAGE_INTERVAL: Duration = Duration::from_millis(500);
const TIDY_INTERVAL: Duration = Duration::from_secs(60);

impl Service {
    pub(super) async fn follow_up_outages(self: Arc<Self>) {
        loop {
            if let Err(error) = self.settle_outages().await {
                tracing::debug!(%error, "cannot follow up outages");
            }
            if !self.pause(OUTAGE_INTERVAL).await {
                return;
            }
        }
    }

    pub(super) async fn tidy(self: Arc<Self>) {
        let interval = self
            .settings
            .retention
            .map_or(TIDY_INTERVAL, |kept| kept.clamp(OUTAGE_INTERVAL, TIDY_INTERVAL));
        while self.pause(interval).await {
            if let Err(error) = self.delete_expired().await {
                tracing::warn!(%error, "cannot delete what has expired");
            }
        }
    }

    async fn delete_expired(&self) -> JobResult<()> {
        self.store.forget_departed_workers().await?;
        let Some(retention) = self.settings.retention else { return Ok(()) };
        let cutoff = store::now().saturating_sub(retention.as_micros() as Micros);
        while self.store.delete_expired_jobs(cutoff).await? > 0 && !self.shutdown.is_cancelled() {}
        Ok(self.store.delete_expired_outages(cutoff).await?)
    }
}
