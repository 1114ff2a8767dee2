//! The slots that take jobs from the queue, each only when it is free.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;

use super::Service;
use crate::store::{Lane, StoreResult};

/// How often an idle slot looks for itself: an announcement may be lost, and a retaken job has none.
const POLL: Duration = Duration::from_secs(1);

impl Service {
    /// Solves jobs and keeps house until shutdown, then hands back what is unfinished.
    pub(crate) async fn work(self: Arc<Self>) -> Result<(), rayon::ThreadPoolBuildError> {
        let mut tasks = JoinSet::new();
        tasks.spawn(self.clone().follow_up_outages());
        tasks.spawn(self.clone().tidy());
        for lane in Lane::ALL {
            for number in 0..self.settings.workers {
                // A pool for each slot, so that a job wakes no thread but its own. A search starts
                // its further threads itself.
                let solver = rayon::ThreadPoolBuilder::new()
                    .num_threads(1)
                    .thread_name(move |_| format!("{}-{number}", lane.name()))
                    .start_handler(|_| give_way_to_requests())
                    .stack_size(16 << 20);
                tasks.spawn(self.clone().keep_slot(lane, solver.build()?));
            }
        }
        tasks.join_all().await;
        Ok(())
    }

    async fn keep_slot(self: Arc<Self>, lane: Lane, solver: rayon::ThreadPool) {
        while let Err(error) = self.serve_slot(lane, &solver).await {
            tracing::warn!(%error, lane = lane.name(), "cannot take jobs; trying again");
            if !self.pause(POLL).await {
                return;
            }
        }
    }

    /// Ends at shutdown or at the first error. The slot's heartbeat ends with it, so whatever the
    /// error left in its name goes to another slot.
    async fn serve_slot(&self, lane: Lane, solver: &rayon::ThreadPool) -> StoreResult<()> {
        let slot = self.store.open_slot(lane, self.settings.retake_after).await?;
        while self.shutdown.run_until_cancelled(self.isolation.until_open(lane)).await.is_some() {
            let mut next = self.store.claim(&slot).await?;
            let mut found_none = true;
            while let Some(claim) = next {
                // After a job that ran alone, the next has not been looked for.
                found_none = !claim.alone;
                next = self.attempt(Arc::new(claim), &slot, solver).await?;
            }
            if found_none {
                self.shutdown.run_until_cancelled(self.store.wait_for_work(lane, POLL)).await;
            }
        }
        Ok(())
    }
}

/// Lowers this thread's priority, and that of the threads which it starts, so that requests and
/// shifted plans stay quick while every core solves. Only Linux has a priority per thread.
fn give_way_to_requests() {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::nice(10) {
        tracing::debug!(%error, "solvers keep their priority");
    }
}
