//! Accepting a job.

use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;
use uuid::Uuid;

use super::live::RepairSettings;
use super::revisions::Cause;
use super::{
    Execution, JobDocument, JobError, JobResult, Patience, RequestText, Service, Status, encode,
};
use crate::families::Family;
use crate::input;
use crate::model::{Faults, Invalid, Options, Tracking};
use crate::problem::{self, Problem, Size};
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
    tracking: Option<Tracking>,
    /// Tasks that ended longer ago than this, in plan time, leave the instance, the plan and the
    /// objective. By default none do.
    #[schema(minimum = 0)]
    history: Option<f64>,
    /// The default `options` of every repair, a monitor's too.
    repair_options: Option<Options>,
}

/// A valid request, ready to be stored.
pub(crate) struct Submission(NewJob);

impl Submission {
    /// With the line that says how its file was read.
    pub(crate) fn with_reading(mut self, reading: Option<String>) -> Self {
        self.0.row.reading = reading;
        self
    }
}

impl Service {
    /// Finds every fault of a request. This takes as long as the instance is large.
    pub(crate) fn validate(
        &self,
        family: Family,
        text: RequestText,
        warnings: &[String],
        key: Option<String>,
    ) -> JobResult<Submission> {
        let limits = &self.settings.limits;
        let mut faults = Faults::default();
        let request = input::read::<JobRequest>(text.rest.as_str(), "", &mut faults);
        let instance = text.instance.as_deref();
        let problem =
            instance.and_then(|instance| faults.take(Problem::within(family, instance, limits)));
        let problem = problem
            .filter(|problem| faults.take(self.afford(problem.size(), "/instance")).is_some());
        if let Some(JobRequest { options, execution, .. }) = &request {
            match &problem {
                Some(problem) => drop(faults.take(problem.prepare(options))),
                None => problem::validate_options(family, options, limits, &mut faults),
            }
            if execution.as_ref().is_some_and(|execution| execution.cluster.is_empty()) {
                faults.add("/execution/cluster", "must not be empty");
            }
        }
        let settings =
            request.as_ref().map_or_else(RepairSettings::default, |request| RepairSettings {
                tracking: request.tracking.unwrap_or_default(),
                history: request.history,
                repair_options: request.repair_options.clone(),
            });
        settings.validate(family, limits, &mut faults);
        let (request, problem) = faults.finish(request.zip(problem))?;

        let key = key.map(|key| text.digest(family).map(|digest| (key, digest))).transpose()?;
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
            starts_at: execution.and_then(|execution| Some(execution.starts_at?.as_microsecond())),
            time_unit: execution.map(|execution| execution.time_unit.name().to_owned()),
            live_until: (machines.is_some() || settings.tracking == Tracking::Reported)
                .then_some(Micros::MAX),
            retired: false,
            repair_settings: (settings != RepairSettings::default())
                .then(|| encode(&settings))
                .transpose()?,
            instance_revision: 1,
            unsearched_since: None,
            booking_warning: None,
            reading: None,
            progress: None,
            error: None,
            outage_error: None,
            summary: None,
            result: None,
        };
        Ok(Submission(NewJob {
            row,
            instance: text.instance.unwrap_or_default(),
            machines: machines.map(|machines| encode(&machines.to_vec())).transpose()?,
            warnings: encode(&warnings)?,
            cause: encode(&Cause::default())?,
            options: encode(&request.options)?,
            key,
        }))
    }

    /// Refuses a job whose result would be past the limit, or would not fit in memory.
    pub(super) fn afford(&self, size: Size, pointer: &str) -> Result<(), Invalid> {
        let Size { result_bytes, memory_bytes, .. } = size;
        let most_result_bytes = self.settings.limits.max_result_bytes;
        let most_memory_bytes = self.memory.most_bytes();
        let excess = if result_bytes > most_result_bytes {
            format!(
                "the result would take about {result_bytes} bytes, more than the limit of {most_result_bytes}"
            )
        } else if memory_bytes > most_memory_bytes {
            format!(
                "solving would take about {memory_bytes} bytes of memory, and this service has {most_memory_bytes} for a job"
            )
        } else {
            return Ok(());
        };
        let advice = "a plan repeats its ids, so shorter ones help";
        Err(Invalid::at(pointer, format_args!("{excess}; {advice}")))
    }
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
