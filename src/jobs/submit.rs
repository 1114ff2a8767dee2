//! Accepting a job.

use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::Value;
use sha2::{Digest, Sha256};
use utoipa::ToSchema;
use uuid::Uuid;

use super::views::{Cause, CauseKind};
use super::{Execution, JobDocument, JobError, JobResult, Patience, Service, Status, encode};
use crate::families::Family;
use crate::input::{self, Limits};
use crate::model::{Faults, Invalid, Options};
use crate::problem::{self, Problem};
use crate::store::{self, JobRow, Lane, Micros, NewJob};

/// A problem to solve.
#[derive(Deserialize, ToSchema)]
pub(crate) struct JobRequest {
    #[allow(dead_code, reason = "taken out before the rest is read; listed for the schema")]
    instance: Value,
    #[serde(default)]
    options: Options,
    /// A label for people.
    #[schema(max_length = 200)]
    name: Option<String>,
    /// Jobs with a higher priority start first.
    #[serde(default)]
    #[schema(minimum = -1000, maximum = 1000)]
    priority: i64,
    execution: Option<Execution>,
}

/// A valid request, ready to be stored.
pub(crate) struct Submission(NewJob);

impl Submission {
    /// Finds every fault of a request. This takes as long as the instance is large.
    pub(crate) fn validate(
        family: Family,
        mut body: Value,
        warnings: &[String],
        key: Option<String>,
        limits: &Limits,
    ) -> JobResult<Self> {
        let key = key.map(|key| digest(family, &body).map(|digest| (key, digest))).transpose()?;
        let instance = body.get_mut("instance").map(Value::take);
        let instance_text = encode(&instance)?;
        let mut faults = Faults::default();
        let request = input::read::<JobRequest>(body, "", &mut faults);
        let problem =
            instance.and_then(|instance| faults.take(Problem::within(family, instance, limits)));
        if let Some(JobRequest { options, execution, .. }) = &request {
            match &problem {
                Some(problem) => drop(faults.take(problem.prepare(options))),
                None => problem::validate_options(family, options, limits, &mut faults),
            }
            if execution.as_ref().is_some_and(|execution| execution.cluster.is_empty()) {
                faults.add("/execution/cluster", "must not be empty");
            }
        }
        let (request, problem) = faults.finish(request.zip(problem))?;

        let execution = request.execution.as_ref();
        let machines = execution.and_then(|_| problem.machines().ok());
        let row = JobRow {
            id: Uuid::now_v7(),
            family: family.name().to_owned(),
            name: request.name,
            status: Status::Queued,
            priority: request.priority,
            revision: 1,
            version: 1,
            plan_version: 0,
            tries: 0,
            created_at: store::now(),
            started_at: None,
            finished_at: None,
            cluster: execution.map(|execution| execution.cluster.clone()),
            starts_at: execution.map(|execution| execution.starts_at.as_microsecond()),
            time_unit: execution.map(|execution| execution.time_unit.name().to_owned()),
            live_until: machines.map(|_| Micros::MAX),
            progress: None,
            error: None,
            outage_error: None,
            summary: None,
            result: None,
        };
        Ok(Self(NewJob {
            row,
            instance: instance_text,
            machines: machines.map(|machines| encode(&machines.to_vec())).transpose()?,
            warnings: encode(&warnings)?,
            cause: encode(&Cause { kind: CauseKind::Submitted, failures: Vec::new() })?,
            options: encode(&request.options)?,
            key,
        }))
    }
}

/// The same for requests that differ only in spacing or in the order of their keys.
fn digest(family: Family, body: &Value) -> JobResult<Vec<u8>> {
    let mut sorted = body.clone();
    sorted.sort_all_objects();
    Ok(Sha256::new().chain_update(family.name()).chain_update(encode(&sorted)?).finalize().to_vec())
}

/// The queue's depth as last counted, plus what this process has added since. Counting at every
/// submission would cost more than the submission.
#[derive(Default)]
pub(super) struct DepthEstimate {
    depth: i64,
    counted: Option<Instant>,
}

impl Service {
    /// Commits and queues the job, or finds the one that its idempotency key made.
    pub(crate) async fn submit(
        &self,
        Submission(job): Submission,
        patience: Patience,
    ) -> JobResult<JobDocument> {
        let watch = self.watch(job.row.id);
        loop {
            if let Some((key, digest)) = &job.key
                && let Some((id, first_digest)) = self.store.job_by_key(key).await?
            {
                if first_digest != *digest {
                    let detail =
                        format_args!("this Idempotency-Key made job {id} from another request");
                    return Err(Invalid::at("", detail).into());
                }
                return self.follow(id, patience).await;
            }
            self.reserve_queue_place().await?;
            // A twin request may take the key between the look-up and here.
            if self.store.insert_job(&job).await? {
                self.metrics.job_submitted(&job.row.family);
                break;
            }
        }
        let document = JobDocument::new(job.row.clone())?;
        drop(job);
        Ok(self.wait(document, watch, patience).await)
    }

    async fn reserve_queue_place(&self) -> JobResult<()> {
        let (mut estimate, limit) = (self.queue_depth.lock().await, self.settings.max_queued_jobs);
        let fresh =
            estimate.counted.is_some_and(|counted| counted.elapsed() < Duration::from_secs(1));
        if !fresh || estimate.depth >= limit {
            // Not held while the database answers: if it is away, requests must not wait in line.
            drop(estimate);
            let depth = self.store.queue_depth(Lane::New).await?;
            estimate = self.queue_depth.lock().await;
            *estimate = DepthEstimate { depth, counted: Some(Instant::now()) };
        }
        if estimate.depth >= limit {
            return Err(JobError::QueueFull(limit));
        }
        estimate.depth += 1;
        Ok(())
    }
}
