//! The two searches that run inside a request instead of a slot.

use std::sync::Arc;
use std::time::Duration;

use uuid::Uuid;

use super::Start;
use super::draft::{Draft, Present};
use super::request::Request;
use crate::input::Limits;
use crate::jobs::live::Freeze;
use crate::jobs::preparation::{time_limit, with_warnings};
use crate::jobs::views::stored_plan;
use crate::jobs::{JobDocument, JobError, JobResult, Lack, Service};
use crate::model::{Invalid, Report};
use crate::problem::{REPAIR_SECONDS, Run};
use crate::store::{self, JobRow, Micros};

/// Each change ends the search for the one before. After this long without a searched plan, a
/// stream of changes is held up for a short search.
const LONGEST_UNSEARCHED: Micros = 2_000_000;
const SHORT_SEARCH_SECONDS: f64 = 0.1;
/// On a larger plan, a search would spend longer than that on setting itself up.
const MOST_OPERATIONS_FOR_SHORT_SEARCH: u64 = 100_000;
/// The client of a dry run holds its connection open.
const LONGEST_DRY_RUN_SECONDS: f64 = 60.0;
/// How long a dry run waits for those before it.
const DRY_RUN_PATIENCE: Duration = Duration::from_secs(10);

/// With the freeze that it keeps to, on a live job.
fn prepare(
    present: &Present,
    draft: &Draft,
    most_seconds: f64,
    limits: &Limits,
) -> JobResult<(Arc<dyn Run>, Option<Freeze>)> {
    let mut options = draft.options.clone();
    let seconds = time_limit(&mut options, REPAIR_SECONDS, limits).min(most_seconds);
    options.time_limit_seconds = Some(seconds);
    let live_until = present.life.end_with(&draft.shifted, present.clock());
    let is_live = !present.job.retired && live_until > Some(present.wall_clock);
    let clock = present.clock().filter(|_| is_live);
    let freeze = clock.map(|clock| Freeze::begin(clock, &draft.shifted, seconds, &mut options));
    Ok((draft.problem(present).prepare_repair(&draft.shifted, &options)?, freeze))
}

pub(super) fn is_overdue(present: &Present, unsearched_since: Micros) -> bool {
    present.wall_clock - unsearched_since > LONGEST_UNSEARCHED
        && present.instance.problem.size().operations <= MOST_OPERATIONS_FOR_SHORT_SEARCH
}

/// Improves the draft's plan if it can. The changes are kept whatever becomes of the search. On a
/// live job, gives the moment before which the better plan must be written.
pub(super) fn briefly(present: &Present, draft: &mut Draft, limits: &Limits) -> Option<Micros> {
    let search = || -> JobResult<(Report, Option<Micros>)> {
        let (run, freeze) = prepare(present, draft, SHORT_SEARCH_SECONDS, limits)?;
        Ok((with_warnings(run.execute()?, &draft.shifted.warnings), freeze.map(Freeze::end)))
    };
    match search() {
        Ok((_, Some(write_before))) if write_before <= store::now() => None,
        Ok((plan, write_before)) => {
            draft.shifted = plan;
            write_before
        }
        Err(error) => {
            tracing::warn!(%error, "a search between changes failed");
            None
        }
    }
}

/// Stops the search when its request is dropped.
struct StopOnDrop(Arc<dyn Run>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Service {
    /// The job as it is, but with the result that `request` would lead to. Nothing is stored.
    pub(crate) async fn dry_run(
        self: &Arc<Self>,
        id: Uuid,
        request: Request,
    ) -> JobResult<JobDocument> {
        let turn = tokio::time::timeout(DRY_RUN_PATIENCE, self.dry_runs.acquire()).await;
        let _turn = turn.map_err(|_| JobError::Unavailable(Lack::Turn))?;
        let (job, instance) = self.job_and_instance(id).await?;
        let request = Arc::new(request);
        if self.is_repeat(id, &request).await? {
            return JobDocument::new(job);
        }
        let (start, draft) = self.draft(job, instance, &request).await?;
        let memory_bytes = start.memory_bytes();
        let Start { present, mut memory, .. } = start;
        let Some(draft) = draft else {
            return JobDocument::new(JobRow { result: Some(present.plan), ..present.job });
        };
        if draft.options.time_limit_seconds > Some(LONGEST_DRY_RUN_SECONDS) {
            let detail = format_args!("must be at most {LONGEST_DRY_RUN_SECONDS} in a dry run");
            return Err(Invalid::at("/options/time_limit_seconds", detail).into());
        }
        memory.add(self.memory.for_search(draft.problem(&present).size()).await?);
        let limits = self.settings.limits;
        let begin = move || {
            let (run, _) = prepare(&present, &draft, LONGEST_DRY_RUN_SECONDS, &limits)?;
            JobResult::Ok((present, run, draft.shifted.warnings, memory))
        };
        let (present, run, warnings, memory) = self.compute_reserved(memory_bytes, begin).await??;
        let _stop = StopOnDrop(run.clone());
        let search = move || {
            let _memory = memory;
            let mut result = with_warnings(run.execute()?, &warnings);
            let plan = stored_plan(&mut result, &present.life, present.clock())?;
            JobDocument::new(JobRow {
                starts_at: present.job.starts_at.or(plan.starts_at),
                progress: None,
                summary: Some(plan.summary),
                result: Some(plan.report),
                ..present.job
            })
        };
        let search = self.compute_reserved(memory_bytes, search);
        let search = self.shutdown.run_until_cancelled(search).await;
        search.ok_or(JobError::Unavailable(Lack::Turn))??
    }
}
