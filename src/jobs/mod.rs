//! The use cases of the service: submit, follow, run and cancel jobs, and answer failures and changes.

mod admission;
mod attempt;
mod backlog;
mod burst;
mod cache;
mod ending;
mod execution;
mod follow;
mod live;
mod maintenance;
mod memory;
mod metrics;
mod outages;
mod packed;
mod preparation;
mod request_text;
mod revisions;
mod submit;
mod views;
mod worker;

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use tokio::sync::{Mutex, Semaphore};
use tokio_util::sync::CancellationToken;

pub(crate) use execution::{Clock, Execution};
pub(crate) use follow::{JobDocument, Patience, StoredResult};
pub(crate) use live::{Agenda, AgendaFilter};
pub(crate) use memory::{Reservation, tree_bytes};
pub(crate) use metrics::Metrics;
pub(crate) use outages::{
    Miss, MissedAlert, Outage, OutageReport, Receipt, ReportedMachine, Source, UnmatchedEntry,
};
pub(crate) use packed::{PlanJson, unpack};
pub(crate) use request_text::{Outline, RequestText};
pub(crate) use revisions::{ChangeRequest, Request};
pub(crate) use submit::JobRequest;
pub(crate) use views::{Job, Revision};

use crate::input::Limits;
use crate::model::{Error, Interruption, Invalid};
use crate::search::cores;
use crate::store::Store;
pub(crate) use crate::store::{JobFilter, OutageFilter, Status, StoreError, Watch};

/// From this size on, a document is large work.
const LARGE_WORK_BYTES: usize = 1 << 20;
const SMALL_WORK_PER_CORE: usize = 4;
/// How long the database may take to show that it is ready.
const PROBE_PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) limits: Limits,
    /// New jobs that this process solves at once; as many repairs may run beside them.
    pub(crate) workers: usize,
    /// What jobs and requests may take together.
    pub(crate) memory_bytes: u64,
    pub(crate) max_queued_jobs: i64,
    pub(crate) max_attempts: i64,
    pub(crate) retake_after: Duration,
    pub(crate) retention: Option<Duration>,
    /// The repair time of an outage whose report gives none.
    pub(crate) default_repair: Duration,
    /// For an outage whose report does not say.
    pub(crate) default_interrupted: Interruption,
    /// How many of the revisions that changes made keep their plans.
    pub(crate) kept_plans: i64,
}

pub(crate) struct Service {
    store: Store,
    pub(crate) settings: Settings,
    pub(crate) metrics: Metrics,
    /// Set when the process is to stop taking work.
    pub(crate) shutdown: CancellationToken,
    queue_depth: Mutex<submit::DepthEstimate>,
    revision_turns: revisions::Turns,
    answering: outages::Answering,
    instances: cache::InstanceCache,
    /// Dry runs search outside the slots, and must leave cores to other requests.
    dry_runs: Semaphore,
    pub(crate) memory: memory::Memory,
    isolation: admission::Isolation,
    /// Bound the threads that work on documents; small ones never wait for large ones.
    large_work: Arc<Semaphore>,
    small_work: Arc<Semaphore>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum JobError {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("{0}")]
    NotFound(String),
    /// It existed, and is no longer kept.
    #[error("{0}")]
    Gone(String),
    /// The job is not in a state to do this.
    #[error("{0}")]
    Conflict(String),
    #[error("{0} jobs are waiting already, which is the limit")]
    QueueFull(i64),
    /// Worth trying again.
    #[error(transparent)]
    Unavailable(Lack),
    #[error("{0}")]
    Internal(String),
}

/// What the service lacks for the moment.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Lack {
    #[error(transparent)]
    Database(StoreError),
    #[error("other work has taken the memory that this request needs")]
    Memory,
    #[error("other requests are ahead of this one")]
    Turn,
}

pub(crate) type JobResult<T> = Result<T, JobError>;

impl JobError {
    fn no_such_job(id: uuid::Uuid) -> Self {
        Self::NotFound(format!("there is no job {id}"))
    }
}

impl From<StoreError> for JobError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Unavailable(_) | StoreError::Full(_) => {
                Self::Unavailable(Lack::Database(error))
            }
            StoreError::Broken(_) => Self::Internal(error.to_string()),
        }
    }
}

impl From<Error> for JobError {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => Self::Invalid(invalid),
            Error::Internal(_) => Self::Internal(error.to_string()),
        }
    }
}

impl From<tokio::task::JoinError> for JobError {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::Internal(format!("internal error: {error}"))
    }
}

impl Service {
    pub(crate) fn new(store: Store, settings: Settings) -> Arc<Self> {
        Arc::new(Self {
            store,
            memory: memory::Memory::new(settings.memory_bytes, settings.limits.max_body_bytes),
            settings,
            metrics: Metrics::new(),
            shutdown: CancellationToken::new(),
            queue_depth: Mutex::default(),
            revision_turns: revisions::Turns::default(),
            answering: outages::Answering::default(),
            instances: cache::InstanceCache::default(),
            dry_runs: Semaphore::new((cores() / 2).max(1)),
            isolation: admission::Isolation::default(),
            large_work: Arc::new(Semaphore::new(cores().max(2))),
            small_work: Arc::new(Semaphore::new(cores() * SMALL_WORK_PER_CORE)),
        })
    }

    /// Runs work on a document of `bytes` off the async threads.
    pub(crate) async fn compute<T: Send + 'static>(
        &self,
        bytes: usize,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> JobResult<T> {
        let turns = if bytes >= LARGE_WORK_BYTES { &self.large_work } else { &self.small_work };
        let turn = turns.clone().acquire_owned().await;
        // The thread holds the turn, since it goes on when a client hangs up.
        let in_turn = move || {
            let _turn = turn;
            work()
        };
        Ok(tokio::task::spawn_blocking(in_turn).await?)
    }

    /// As [`Self::compute`], once `memory_bytes` of the budget are free.
    pub(crate) async fn compute_in<T: Send + 'static>(
        &self,
        memory_bytes: u64,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> JobResult<T> {
        let reservation = self.memory.for_request(memory_bytes).await?;
        let with_memory = move || {
            let _reservation = reservation;
            work()
        };
        self.compute_reserved(memory_bytes, with_memory).await
    }

    /// As [`Self::compute`], for work that holds a reservation of `memory_bytes` already.
    async fn compute_reserved<T: Send + 'static>(
        &self,
        memory_bytes: u64,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> JobResult<T> {
        /// About how many times its own size a document takes to work on.
        const MEMORY_PER_BYTE: u64 = 32;
        self.compute((memory_bytes / MEMORY_PER_BYTE) as usize, work).await
    }

    /// Whether the database takes writes.
    pub(crate) async fn ready(&self) -> JobResult<()> {
        let probe = tokio::time::timeout(PROBE_PATIENCE, self.store.check_writable()).await;
        let silent = |_| StoreError::Unavailable(format!("no answer within {PROBE_PATIENCE:?}"));
        Ok(probe.map_err(silent)??)
    }

    /// Sleeps, and tells whether to carry on.
    async fn pause(&self, duration: Duration) -> bool {
        self.shutdown.run_until_cancelled(tokio::time::sleep(duration)).await.is_some()
    }
}

pub(crate) fn encode(value: &impl Serialize) -> JobResult<String> {
    serde_json::to_string(value)
        .map_err(|error| JobError::Internal(format!("cannot write JSON: {error}")))
}

/// A key of fixed length for text of any length.
fn hex_digest(text: &str) -> String {
    Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Reads what this service stored.
pub(crate) fn decode<T: DeserializeOwned>(text: &str) -> JobResult<T> {
    serde_json::from_str(text)
        .map_err(|error| JobError::Internal(format!("stored JSON is not readable: {error}")))
}
