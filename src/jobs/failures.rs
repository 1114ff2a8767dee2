//! Answers failures of one job: a shifted plan at once, committed as a new revision.

use serde_json::Value;
use uuid::Uuid;

use super::preparation::{first_plan, stored_problem};
use super::views::{Cause, CauseKind, execution_of, stored_plan};
use super::{JobDocument, JobError, JobResult, Patience, Service, decode, encode};
use crate::input::{self, Limits};
use crate::model::{Failure, Faults, Invalid, Options, Report};
use crate::problem::{self, Problem};
use crate::reschedule;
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

    /// Brings a live job up to date with the stored outages. Doing it twice changes nothing.
    pub(super) async fn answer_outages(&self, id: Uuid) -> JobResult<()> {
        self.revise(id, None).await.map(drop)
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
                    News::Outages(self.store.outages_since(cluster, row.created_at).await?)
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
                next_revision(&stored, news, &limits).map(|revision| (stored.row, revision))
            };
            let (row, revision) = self.compute(bytes, work).await??;
            let Some(revision) = revision else { return self.document(id).await };
            if let Some(row) = self.store.add_revision(row, revision).await? {
                self.metrics.revision_made(&row.family);
                return JobDocument::new(row);
            }
        }
    }
}

/// `None` when the news changes nothing.
fn next_revision(stored: &Stored, news: News, limits: &Limits) -> JobResult<Option<NewRevision>> {
    let row = &stored.row;
    let first_options: Options = decode(&stored.options)?;
    let problem = stored_problem(&row.family, &stored.instance, &first_options, limits)?;
    let machines = problem.machines()?;
    let previous: Option<Report> = row.result.as_deref().map(decode).transpose()?;
    let known = previous.as_ref().map_or(&[][..], Report::failures);
    let execution = execution_of(row);

    let mut options =
        Options { seed: first_options.seed, threads: first_options.threads, ..Options::default() };
    let reported = match news {
        News::Failure(request) if is_replay(&request.failure, &stored.causes)? => return Ok(None),
        News::Failure(request) => {
            let mut faults = Faults::default();
            reschedule::validate(&request.failure, machines, "", &mut faults);
            if let Some(given) = request.options {
                problem::validate_options(problem.family(), &given, limits, &mut faults);
                options = given;
            }
            faults.finish(Some(()))?;
            vec![request.failure]
        }
        News::Outages(outages) => execution.as_ref().map_or_else(Vec::new, |execution| {
            let now = execution.plan_time(store::now()).max(reschedule::present(known));
            let failures =
                outages.iter().filter_map(|outage| execution.failure(outage, machines, now));
            let matters =
                |new: &Failure| new.duration > 0.0 || known.iter().any(|old| old.id == new.id);
            failures.filter(matters).collect()
        }),
    };
    let Some((failures, cause)) = merge(&problem, known, reported)? else { return Ok(None) };

    let mut base = None;
    let previous = match previous {
        None if !row.status.is_finished() => {
            let plan = first_plan(&problem, &first_options)?;
            base = Some(stored_plan(&plan, None)?);
            Some(plan)
        }
        stored => stored,
    };
    let no_plan = || JobError::Conflict(format!("job {} has no plan to repair", row.id));
    let previous = previous.filter(|previous| previous.solution.is_some()).ok_or_else(no_plan)?;
    let shifted = problem.shift(&previous, failures)?;
    if options.algorithm.is_some() || options.initial_solution.is_some() {
        problem.prepare_repair(&shifted, &options)?;
    }
    let shifted = stored_plan(&shifted, execution.as_ref())?;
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
