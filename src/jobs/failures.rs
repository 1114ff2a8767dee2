//! Answers failures of one job: a shifted plan at once, committed as a new revision.

use serde_json::Value;
use uuid::Uuid;

use super::preparation::{first_plan, stored_problem};
use super::views::{Cause, CauseKind, execution_of, stored_plan};
use super::{JobDocument, JobError, JobResult, Patience, Service, decode, encode, unpack};
use crate::changes;
use crate::input::{self, Limits};
use crate::model::{Failure, Faults, Invalid, Options, Report};
use crate::problem::{self, Problem};
use crate::store::{self, JobRow, NewRevision, OutageRow};

/// A failure, with options for the search that follows it.
#[derive(Clone)]
pub(crate) struct FailureRequest {
    failure: Failure,
    options: Option<Options>,
}

impl FailureRequest {
    /// The body is a [`Failure`] with one more field, `options`.
    pub(crate) fn read(mut body: Value) -> Result<Self, Invalid> {
        let mut faults = Faults::default();
        let options = body.as_object_mut().and_then(|body| body.shift_remove("options"));
        let options = options.filter(|options| !options.is_null());
        let failure = input::read(body, "", &mut faults);
        let options = options.and_then(|options| input::read(options, "/options", &mut faults));
        faults.finish(failure.map(|failure| Self { failure, options }))
    }
}

/// What a job is told.
#[derive(Clone)]
enum News {
    Failure(Box<FailureRequest>),
    /// Every outage that may concern it; it answers those that its plan does not reflect.
    Outages(Vec<OutageRow>),
}

/// What is stored of a job that is about to be revised.
struct Stored {
    row: JobRow,
    instance: String,
    options: String,
    /// The causes of its revisions.
    causes: Vec<String>,
}

impl Service {
    pub(crate) async fn report_failure(
        &self,
        id: Uuid,
        request: FailureRequest,
        patience: Patience,
    ) -> JobResult<JobDocument> {
        let watch = self.watch(id);
        let document = self.revise(id, Some(request)).await?;
        Ok(self.wait(document, watch, patience).await)
    }

    /// Brings a live job up to date with the stored outages. Doing it twice changes nothing. An
    /// error means that it is worth another try; any other trouble is shown on the job.
    pub(super) async fn answer_outages(&self, id: Uuid) -> JobResult<()> {
        let error = match self.revise(id, None).await {
            Ok(_) | Err(JobError::NotFound(_)) => return Ok(()),
            Err(error @ JobError::Unavailable(_)) => return Err(error),
            Err(error) => format!("no outage can be answered: {error}"),
        };
        self.show_outage_error(id, Some(&error)).await
    }

    async fn show_outage_error(&self, job: Uuid, error: Option<&str>) -> JobResult<()> {
        if error.is_some() {
            tracing::error!(%job, error, "a live job cannot answer an outage");
        }
        Ok(self.store.set_outage_error(job, error).await?)
    }

    async fn revise(&self, id: Uuid, request: Option<FailureRequest>) -> JobResult<JobDocument> {
        let _turn =
            self.revision_turns[id.as_u128() as usize % self.revision_turns.len()].lock().await;
        // Another process may revise the job, or its worker store a plan, between our read and our
        // write. The write then changes nothing, and we start again from the newer plan.
        loop {
            let gone = || JobError::no_such_job(id);
            let row = self.store.job_with_result(id, true).await?.ok_or_else(gone)?;
            let news = match (&request, &row.cluster) {
                (Some(request), _) => News::Failure(Box::new(request.clone())),
                (None, Some(cluster)) => {
                    News::Outages(self.store.outages_of_job(id, cluster, row.created_at).await?)
                }
                (None, None) => News::Outages(Vec::new()),
            };
            let stored = Stored {
                row,
                instance: self.store.instance(id).await?.ok_or_else(gone)?,
                options: self.store.first_options(id).await?.ok_or_else(gone)?,
                causes: self
                    .store
                    .revisions(id, 1)
                    .await?
                    .into_iter()
                    .map(|row| row.cause)
                    .collect(),
            };
            let (bytes, limits) = (stored.instance.len(), self.settings.limits);
            let work = move || {
                let mut outage_error = None;
                let revision = next_revision(&stored, news, &limits, &mut outage_error)?;
                JobResult::Ok((stored.row, revision, outage_error))
            };
            let (row, revision, outage_error) = self.compute(bytes, work).await??;
            if request.is_none() && outage_error != row.outage_error {
                self.show_outage_error(id, outage_error.as_deref()).await?;
            }
            let Some(revision) = revision else { return self.document(id).await };
            if let Some(row) = self.store.add_revision(row, revision).await? {
                self.metrics.revision_made(&row.family);
                return JobDocument::new(row);
            }
        }
    }
}

/// `None` when the news changes nothing. An outage that the plan cannot take is left out, with the
/// reason in `outage_error`.
fn next_revision(
    stored: &Stored,
    news: News,
    limits: &Limits,
    outage_error: &mut Option<String>,
) -> JobResult<Option<NewRevision>> {
    let row = &stored.row;
    let first_options: Options = decode(&stored.options)?;
    let problem = stored_problem(&row.family, &stored.instance, &first_options, limits)?;
    let machines = problem.machines()?;
    let previous: Option<Report> = row.result.as_deref().map(unpack).transpose()?;
    let known = previous.as_ref().map_or(&[][..], Report::failures);
    let execution = execution_of(row);

    let mut options =
        Options { seed: first_options.seed, threads: first_options.threads, ..Options::default() };
    let from_monitors = matches!(news, News::Outages(_));
    let reported = match news {
        News::Failure(request) if is_replay(&request.failure, &stored.causes)? => return Ok(None),
        News::Failure(request) => {
            let mut faults = Faults::default();
            changes::validate(&request.failure, machines, "", &mut faults);
            if let Some(given) = request.options {
                problem::validate_options(problem.family(), &given, limits, &mut faults);
                options = given;
            }
            faults.finish(Some(()))?;
            vec![request.failure]
        }
        News::Outages(outages) => execution.as_ref().map_or_else(Vec::new, |execution| {
            let now = execution.plan_time(store::now()).max(changes::present(known));
            let failures = execution.failures(&outages, machines, now).into_iter();
            let matters =
                |new: &Failure| new.duration > 0.0 || known.iter().any(|old| old.id == new.id);
            failures.filter(matters).collect()
        }),
    };
    if reported.is_empty() {
        return Ok(None);
    }

    let mut base = None;
    let previous = match previous.clone() {
        None if !row.status.is_finished() => {
            let mut plan = first_plan(&problem, &first_options)?;
            base = Some(stored_plan(&mut plan, None)?);
            Some(plan)
        }
        stored => stored,
    };
    let no_plan = || JobError::Conflict(format!("job {} has no plan to repair", row.id));
    let previous = previous.filter(|previous| previous.solution.is_some()).ok_or_else(no_plan)?;
    let shift = |reported: Vec<Failure>| -> JobResult<_> {
        let Some((failures, cause)) = merge(&problem, known, reported)? else { return Ok(None) };
        Ok(Some((problem.shift(&previous, failures)?, cause)))
    };
    let mut answer = shift(reported.clone());
    if from_monitors && answer.is_err() {
        // One outage that cannot be answered must not keep the job from answering the others.
        let mut usable = Vec::new();
        answer = Ok(None);
        for failure in reported {
            match shift([&usable[..], std::slice::from_ref(&failure)].concat()) {
                Ok(shifted) => {
                    answer = Ok(shifted);
                    usable.push(failure);
                }
                Err(error) => {
                    let machine = &failure.machine;
                    *outage_error =
                        Some(format!("the plan ignores an outage of `{machine}`: {error}"));
                }
            }
        }
    }
    let Some((mut shifted, cause)) = answer? else { return Ok(None) };
    if options.algorithm.is_some() || options.initial_solution.is_some() {
        problem.prepare_repair(&shifted, &options)?;
    }
    let shifted = stored_plan(&mut shifted, execution.as_ref())?;
    Ok(Some(NewRevision { base, shifted, cause: encode(&cause)?, options: encode(&options)? }))
}

/// All failures once `reported` have joined `known`, and which of them changed; `None` if none did.
fn merge(
    problem: &Problem,
    known: &[Failure],
    reported: Vec<Failure>,
) -> JobResult<Option<(Vec<Failure>, Cause)>> {
    let mut failures = known.to_vec();
    let mut cause = Cause { kind: CauseKind::Correction, failures: Vec::new() };
    for failure in reported {
        if let Some(longer) = problem.record_failure(&failures, &failure)? {
            if longer.len() > failures.len() {
                cause.kind = CauseKind::Failure;
            }
            cause.failures.extend(longer.last().cloned());
            failures = longer;
        }
    }
    Ok((!cause.failures.is_empty()).then_some((failures, cause)))
}

/// Whether this very report was answered before. Delivered again after its correction, it must not
/// undo that.
fn is_replay(failure: &Failure, causes: &[String]) -> JobResult<bool> {
    let same = |earlier: &Failure| {
        failure.id.is_some()
            && *earlier == Failure { now: failure.now.or(earlier.now), ..failure.clone() }
    };
    for cause in causes {
        if decode::<Cause>(cause)?.failures.iter().any(same) {
            return Ok(true);
        }
    }
    Ok(false)
}
