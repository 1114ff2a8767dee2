//! Reading, waiting for, cancelling and deleting jobs.

use std::time::Duration;

use tokio::time::Instant;
use uuid::Uuid;

use super::{
    Clock, Job, JobError, JobFilter, JobResult, PlanJson, Revision, Service, Status, Watch, encode,
};
use crate::store::{JobRow, Kept};

/// How often a waiter looks for itself, in case an announcement was lost.
pub(super) const POLL: Duration = Duration::from_secs(1);
/// How long a cancellation waits for the worker's last plan.
const CANCEL_WAIT: Duration = Duration::from_secs(2);

/// A job with its result, which stays as it was stored until it is sent.
pub(crate) struct JobDocument {
    pub(crate) job: Job,
    pub(crate) version: i64,
    result: Option<String>,
}

impl JobDocument {
    pub(super) fn new(row: JobRow) -> JobResult<Self> {
        Ok(Self { job: Job::try_from(&row)?, version: row.version, result: row.result })
    }

    pub(crate) fn without_result(self) -> Self {
        Self { result: None, ..self }
    }

    pub(crate) fn into_json(self) -> JobResult<PlanJson> {
        let mut head = encode(&self.job)?;
        head.pop();
        if self.result.is_some() {
            head.push_str(",\"result\":");
        }
        Ok(PlanJson::new(head, self.result, self.job.clock(), "}"))
    }
}

/// One revision's result, as it was stored.
pub(crate) struct StoredResult {
    pub(crate) report: String,
    pub(crate) revision: i64,
    pub(crate) clock: Option<Clock>,
}

/// How long to wait for a job to be finished.
#[derive(Clone, Copy, Default)]
pub(crate) struct Patience {
    pub(crate) wait: Duration,
    /// A version that the client has already, and that therefore does not end the wait.
    pub(crate) known_version: Option<i64>,
}

impl Service {
    pub(crate) fn watch(&self, id: Uuid) -> Watch {
        self.store.watch(id)
    }

    pub(crate) async fn job(&self, id: Uuid) -> JobResult<Job> {
        Job::try_from(&self.store.job(id).await?.ok_or_else(|| JobError::no_such_job(id))?)
    }

    pub(super) async fn row_to_show(&self, id: Uuid) -> JobResult<JobRow> {
        self.store.job_with_result(id, false).await?.ok_or_else(|| JobError::no_such_job(id))
    }

    async fn document(&self, id: Uuid) -> JobResult<JobDocument> {
        JobDocument::new(self.row_to_show(id).await?)
    }

    /// The job once it is finished, or as it stands when patience runs out.
    pub(crate) async fn follow(&self, id: Uuid, patience: Patience) -> JobResult<JobDocument> {
        let watch = self.watch(id);
        let document = self.document(id).await?;
        Ok(self.wait(document, watch, patience).await)
    }

    /// As [`Self::follow`], from a `document` that was read or written after `watch` was made.
    /// Once a request is committed its answer is no error, so trouble while waiting ends the wait.
    pub(super) async fn wait(
        &self,
        mut document: JobDocument,
        mut watch: Watch,
        patience: Patience,
    ) -> JobDocument {
        let deadline = Instant::now() + patience.wait;
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            let is_news = patience.known_version != Some(document.version);
            if left.is_zero() || (document.job.status.is_finished() && is_news) {
                return document;
            }
            let stopping =
                self.shutdown.run_until_cancelled(watch.changed(left.min(POLL))).await.is_none();
            match self.document(document.job.id).await {
                Ok(newer) if stopping => return newer,
                Ok(newer) => document = newer,
                Err(_) => return document,
            }
        }
    }

    /// A page of jobs, and the cursor of the next page if there is one.
    pub(crate) async fn list(&self, filter: JobFilter) -> JobResult<(Vec<Job>, Option<Uuid>)> {
        let limit = filter.limit;
        let rows = self.store.list_jobs(&JobFilter { limit: limit + 1, ..filter }).await?;
        let (rows, cursor) = page(rows, limit, |row| row.id);
        Ok((rows.iter().map(Job::try_from).collect::<JobResult<_>>()?, cursor))
    }

    /// The instance in force at a revision, by default the newest.
    pub(crate) async fn instance(&self, id: Uuid, revision: Option<i64>) -> JobResult<String> {
        let number = revision_of(&self.job(id).await?, revision)?;
        match self.store.instance(id, number).await? {
            Kept::Text(instance) => Ok(instance),
            Kept::Dropped => Err(dropped(id, number)),
            Kept::Missing => Err(JobError::no_such_job(id)),
        }
    }

    /// The best plan of a revision, by default the newest.
    pub(crate) async fn result(&self, id: Uuid, revision: Option<i64>) -> JobResult<StoredResult> {
        let job = self.job(id).await?;
        let number = revision_of(&job, revision)?;
        match self.store.result(id, number).await? {
            Kept::Text(report) => Ok(StoredResult { report, revision: number, clock: job.clock() }),
            Kept::Dropped => Err(dropped(id, number)),
            Kept::Missing => {
                let status = job.status.name();
                Err(JobError::Conflict(format!("job {id} is {status} and has no result")))
            }
        }
    }

    /// Up to `limit` of those after the number `after`, oldest first; and the last one's number if
    /// more follow.
    pub(crate) async fn revisions(
        &self,
        id: Uuid,
        after: i64,
        limit: i64,
    ) -> JobResult<(Vec<Revision>, Option<i64>)> {
        let rows = self.store.revisions(id, after, limit + 1).await?;
        if rows.is_empty() {
            self.job(id).await?;
        }
        let (rows, cursor) = page(rows, limit, |row| row.number);
        Ok((rows.into_iter().map(Revision::try_from).collect::<JobResult<_>>()?, cursor))
    }

    pub(crate) async fn cancel(&self, id: Uuid) -> JobResult<JobDocument> {
        let Job { status, live, .. } = self.job(id).await?;
        if matches!(status, Status::Succeeded | Status::Failed) && !live {
            return Err(JobError::Conflict(format!("job {id} has {} already", status.name())));
        }
        self.store.request_cancel(id).await?;
        self.follow(id, Patience { wait: CANCEL_WAIT, known_version: None }).await
    }

    pub(crate) async fn delete(&self, id: Uuid) -> JobResult<()> {
        if self.store.delete_job(id).await? { Ok(()) } else { Err(JobError::no_such_job(id)) }
    }
}

fn revision_of(job: &Job, asked: Option<i64>) -> JobResult<i64> {
    let Job { id, revision: newest, .. } = *job;
    match asked.unwrap_or(newest) {
        number if (1..=newest).contains(&number) => Ok(number),
        number => Err(JobError::NotFound(format!(
            "job {id} has no revision {number}; its newest is {newest}"
        ))),
    }
}

fn dropped(id: Uuid, number: i64) -> JobError {
    JobError::Gone(format!(
        "of revision {number} of job {id}, only the cause and the figures are kept; see --kept-plans"
    ))
}

/// Cuts rows that were read with `limit + 1` to a page; the one too many shows that more follow.
pub(super) fn page<T, C>(
    mut rows: Vec<T>,
    limit: i64,
    id: impl Fn(&T) -> C,
) -> (Vec<T>, Option<C>) {
    let more = rows.len() as i64 > limit;
    rows.truncate(limit as usize);
    let cursor = rows.last().filter(|_| more).map(id);
    (rows, cursor)
}
