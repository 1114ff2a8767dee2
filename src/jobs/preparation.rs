//! Turns what is stored of a job back into a search.

use std::sync::Arc;

use super::backlog::Backlog;
use super::{Execution, JobResult, decode, unpack};
use crate::input::Limits;
use crate::model::{Failure, Options, Report, Sample};
use crate::problem::{self, Problem, Run};
use crate::store::{Claim, OutageRow};

/// A job that was accepted is finished, even by a process whose limits are lower; only the
/// defaults follow them.
pub(super) fn stored_problem(
    family: &str,
    instance: &str,
    options: &Options,
    own: &Limits,
) -> JobResult<Problem> {
    let limits = Limits {
        max_time_limit_seconds: own
            .max_time_limit_seconds
            .max(options.time_limit_seconds.unwrap_or(0.0)),
        max_threads: own.max_threads.max(options.threads.unwrap_or(1) as usize),
        ..Limits::OFFLINE
    };
    Ok(Problem::within(family.parse()?, instance, &limits)?)
}

/// A valid plan without any search, for a job that must answer a failure before it has one.
pub(super) fn first_plan(problem: &Problem, options: &Options) -> JobResult<Report> {
    let initial_solution = options.initial_solution.clone();
    let at_once =
        Options { initial_solution, threads: Some(1), seed: options.seed, ..Options::default() };
    Ok(problem.solve(&at_once.with_time_limit(0.0))?)
}

/// A search, with what it takes to store its results.
pub(super) struct Prepared {
    pub(super) run: Arc<dyn Run>,
    /// Given for a live job only.
    pub(super) execution: Option<Execution>,
    pub(super) warnings: Vec<String>,
    /// What earlier attempts spent of the time limit.
    pub(super) earlier_seconds: f64,
}

/// `outages` are those that a first plan must work around.
pub(super) fn prepare(
    claim: &Claim,
    outages: &[OutageRow],
    backlog: Backlog,
    limits: &Limits,
) -> JobResult<Prepared> {
    let mut options: Options = decode(&claim.options)?;
    let problem = stored_problem(&claim.family, &claim.instance, &options, limits)?;
    let execution =
        Execution::stored(claim.cluster.as_deref(), claim.starts_at, claim.time_unit.as_deref());
    let live = execution.zip(problem.machines().ok());
    let mut warnings: Vec<String> = decode(&claim.warnings)?;
    let mut shifted: Option<Report> = claim.shifted.as_deref().map(unpack).transpose()?;

    let earlier: Option<Report> = claim.result.as_deref().map(unpack).transpose()?;
    // A first plan made around outages is not valid without them, and they may have changed.
    let earlier = earlier.filter(|earlier| shifted.is_some() || earlier.failures().is_empty());
    let mut earlier_seconds = 0.0;
    if let Some(solution) = earlier.and_then(|earlier| earlier.solution) {
        options.initial_solution = Some(solution);
        let progress: Option<Sample> = claim.progress.as_deref().map(decode).transpose()?;
        earlier_seconds = progress.map_or(0.0, |progress| progress.seconds);
    }
    let default_seconds =
        if shifted.is_some() { problem::REPAIR_SECONDS } else { problem::SOLVE_SECONDS };
    let seconds =
        options.time_limit_seconds.unwrap_or(default_seconds.min(limits.max_time_limit_seconds));
    let share = backlog.share_of(seconds);
    if share < seconds {
        warnings.push(format!(
            "many repairs were waiting, so this one had {share:.3} s of its {seconds} s"
        ));
    }
    options.time_limit_seconds = Some((share - earlier_seconds).max(0.0));

    if let Some((execution, machines)) = &live {
        let failures = execution.failures(outages, machines, 0.0).into_iter();
        let failures: Vec<Failure> = failures.filter(|failure| failure.duration > 0.0).collect();
        if !failures.is_empty() {
            shifted = plan_around(&problem, failures, &mut options, &mut warnings)?;
        }
    }
    let run = match &shifted {
        Some(shifted) => problem.prepare_repair(shifted, &options)?,
        None => problem.prepare(&options)?,
    };
    Ok(Prepared { run, execution: live.map(|(execution, _)| execution), warnings, earlier_seconds })
}

/// Makes a first solve the repair of a plan of which nothing has begun; `None` if no plan exists.
fn plan_around(
    problem: &Problem,
    failures: Vec<Failure>,
    options: &mut Options,
    warnings: &mut Vec<String>,
) -> JobResult<Option<Report>> {
    let plan = first_plan(problem, options)?;
    if plan.solution.is_none() {
        return Ok(None);
    }
    options.initial_solution = None;
    let able = problem.family().repair_algorithms();
    if let Some(name) = options.algorithm.take_if(|name| !able.contains(&name.as_str())) {
        options.parameters.clear();
        warnings.push(format!("`{name}` cannot plan around an outage, so `auto` ran instead"));
    }
    Ok(Some(problem.shift(&plan, failures)?))
}
