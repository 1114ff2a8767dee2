//! The use cases of the service: submit, follow, run and cancel jobs, and answer failures.

mod attempt;
mod backlog;
mod execution;
mod failures;
mod follow;
mod maintenance;
mod metrics;
mod outages;
mod preparation;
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

pub(crate) use execution::Execution;
pub(crate) use failures::FailureRequest;
pub(crate) use follow::{JobDocument, Patience};
pub(crate) use metrics::Metrics;
pub(crate) use outages::{
    Miss, MissedAlert, Outage, OutageReport, Receipt, ReportedMachine, Source, UnmatchedEntry,
};
pub(crate) use submit::{JobRequest, Submission};
pub(crate) use views::{Job, Revision};

use crate::input::Limits;
use crate::model::{Error, Invalid};
use crate::search::cores;
pub(crate) use crate::store::{JobFilter, OutageFilter, Status, Watch};
use crate::store::{Store, StoreError};

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) limits: Limits,
    /// New jobs that this process solves at once; as many repairs may run beside them.
    pub(crate) workers: usize,
    pub(crate) max_queued_jobs: i64,
    pub(crate) max_attempts: i64,
    pub(crate) retake_after: Duration,
    pub(crate) retention: Option<Duration>,
    /// The repair time of an outage whose report gives none.
    pub(crate) default_repair: Duration,
}

pub(crate) struct Service {
    store: Store,
    pub(crate) settings: Settings,
    pub(crate) metrics: Metrics,
    /// Set when the process is to stop taking work.
    pub(crate) shutdown: CancellationToken,
    queue_depth: Mutex<submit::DepthEstimate>,
    /// Makes failures of one job take turns here instead of colliding in the database.
    revision_turns: [Mutex<()>; 64],
    answering: outages::Answering,
    /// Bounds the memory and the cores that large documents take at once.
    large_work: Semaphore,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum JobError {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("{0}")]
    NotFound(String),
    /// The job is not in a state to do this.
    #[error("{0}")]
    Conflict(String),
    #[error("{0} jobs are waiting already, which is the limit")]
    QueueFull(i64),
    #[error("{0}")]
    Unavailable(String),
    #[error("{0}")]
    Internal(String),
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
            StoreError::Unavailable(_) => Self::Unavailable(error.to_string()),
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
            settings,
            metrics: Metrics::new(),
            shutdown: CancellationToken::new(),
            queue_depth: Mutex::default(),
            revision_turns: std::array::from_fn(|_| Mutex::default()),
            answering: outages::Answering::default(),
            large_work: Semaphore::new(cores().max(2)),
        })
    }

    /// Runs work on a document of `bytes` off the async threads.
    pub(crate) async fn compute<T: Send + 'static>(
        &self,
        bytes: usize,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> JobResult<T> {
        const LARGE: usize = 1 << 20;
        let _turn = if bytes >= LARGE { self.large_work.acquire().await.ok() } else { None };
        Ok(tokio::task::spawn_blocking(work).await?)
    }

    /// Whether the database answers.
    pub(crate) async fn ready(&self) -> JobResult<()> {
        let ping = tokio::time::timeout(Duration::from_secs(3), self.store.ping()).await;
        Ok(ping.map_err(|_| JobError::Unavailable("the database does not answer".to_owned()))??)
    }

    /// Sleeps, and tells whether to carry on.
    async fn pause(&self, duration: Duration) -> bool {
        self.shutdown.run_until_cancelled(tokio::time::sleep(duration)).await.is_some()
    }
}

fn encode(value: &impl Serialize) -> JobResult<String> {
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
