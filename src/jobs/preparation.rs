//! Turns what is stored of a job back into a search, and the search's plans into what is stored.

use std::sync::{Arc, Mutex, OnceLock};

use super::backlog::Backlog;
use super::cache::stored_problem;
use super::execution::{Clock, Execution};
use super::live::{Booking, DoubleBooking, Freeze, Life};
use super::memory::too_large_to_search;
use super::views::stored_plan;
use super::{JobResult, Service, decode, unpack};
use crate::changes::{Change, Update};
use crate::input::Limits;
use crate::model::{Error, Options, Report, Sample, StopReason, number};
use crate::problem::{self, Problem, Run, Size};
use crate::search::{cores, lock};
use crate::store::{self, Claim, Lane, Micros, OutageRow, StoredPlan};

/// A valid plan without any search, for a job that must answer news before it has one.
pub(super) fn first_plan(problem: &Problem, options: &Options) -> JobResult<Report> {
    let initial_solution = options.initial_solution.clone();
    let at_once =
        Options { initial_solution, threads: Some(1), seed: options.seed, ..Options::default() };
    let mut plan = problem.solve(&at_once.with_time_limit(0.0))?;
    // A repair leaves a finished search's plan alone if the news does not touch it.
    plan.stats.stopped_by = StopReason::Running;
    Ok(plan)
}

/// Gives the search's time limit, and sets its threads. What was given stands, even in a process
/// whose limits are lower; only the defaults follow them.
pub(super) fn time_limit(options: &mut Options, default_seconds: f64, own: &Limits) -> f64 {
    options.threads.get_or_insert(cores().min(own.max_threads) as u32);
    options.time_limit_seconds.unwrap_or(default_seconds.min(own.max_time_limit_seconds))
}

/// Adds those that it does not have yet.
pub(super) fn with_warnings(mut report: Report, warnings: &[String]) -> Report {
    for warning in warnings {
        if !report.warnings.contains(warning) {
            report.warnings.push(warning.clone());
        }
    }
    report
}

/// What an attempt needs to know besides its claim.
#[derive(Default)]
pub(super) struct Surroundings {
    /// Where this process has validated the instance already.
    problem: Option<Problem>,
    /// Those that a first plan must work around.
    outages: Vec<OutageRow>,
    bookings: Vec<Booking>,
    backlog: Backlog,
    /// Whether this process has the memory for a repair's search.
    fits_repair: bool,
}

impl Service {
    pub(super) async fn surroundings(&self, claim: &Claim, size: Size) -> JobResult<Surroundings> {
        let fits_repair = self.memory.fits_repair(size);
        let mut found = Surroundings { fits_repair, ..Surroundings::default() };
        if Lane::of(claim.revision) == Lane::Repair {
            let instance = self.instances.get(claim.id, claim.instance_revision);
            found.problem = instance.map(|instance| instance.problem.clone());
            found.backlog = self.backlog(claim).await?;
        } else if let Some(cluster) = &claim.cluster {
            found.outages = self.store.outages_of_job(claim.id, cluster, claim.created_at).await?;
            found.bookings = self.bookings_beside(claim.id, cluster, claim.starts_at).await?;
        }
        Ok(found)
    }
}

/// A search, with what it takes to store its results.
pub(super) struct Prepared {
    pub(super) run: Arc<dyn Run>,
    life: Life,
    warnings: Vec<String>,
    /// What earlier attempts spent of the time limit.
    earlier_seconds: f64,
    purpose: Purpose,
    pub(super) double_booking: OnceLock<DoubleBooking>,
}

enum Purpose {
    FirstPlan(Vec<Booking>),
    Repair,
    LiveRepair(LiveRepair),
}

struct LiveRepair {
    freeze: Freeze,
    /// The plan in force when the search began, as stored.
    before: String,
    /// Until when all plans of this search so far agree with that one, and so with each other.
    agree_until: Mutex<Option<Micros>>,
}

pub(super) fn prepare(claim: &Claim, around: Surroundings, limits: &Limits) -> JobResult<Prepared> {
    let problem = match around.problem {
        Some(problem) => problem,
        None => stored_problem(&claim.family, &claim.instance)?,
    };
    let execution =
        Execution::stored(claim.cluster.as_deref(), claim.starts_at, claim.time_unit.as_deref());
    let life = Life::stored(claim.repair_settings.as_deref(), execution)?;
    let mut options: Options = decode(&claim.options)?;
    let mut warnings: Vec<String> = decode(&claim.warnings)?;

    let progress: Option<Sample> = claim.progress.as_deref().map(decode).transpose()?;
    let earlier_seconds = progress.filter(|_| claim.result.is_some()).map_or(0.0, |at| at.seconds);
    let default_seconds =
        if claim.shifted.is_some() { problem::REPAIR_SECONDS } else { problem::SOLVE_SECONDS };
    let limit = time_limit(&mut options, default_seconds, limits);
    let share = around.backlog.share_of(limit);
    if share < limit {
        warnings.push(format!(
            "many repairs were waiting, so this one had {share:.3} s of its {limit} s"
        ));
    }
    let seconds = (share - earlier_seconds).max(0.0);
    options.time_limit_seconds = Some(seconds);

    let earlier = claim.result.as_deref().map(unpack).transpose()?;
    let is_live = !claim.retired && claim.live_until > Some(claim.queued_at);
    let clock = life.clock_or(store::now()).filter(|_| is_live);
    let (run, purpose) = match (&claim.shifted, clock) {
        (Some(shifted), _) if !around.fits_repair => {
            warnings.push(too_large_to_search(problem.size()));
            let plan = earlier.map_or_else(|| unpack(shifted), Ok)?;
            (Arc::new(NoSearch(Mutex::new(Some(plan)))) as Arc<dyn Run>, Purpose::Repair)
        }
        (Some(shifted), Some(clock)) => {
            // An earlier attempt's plan is the one that has been followed since.
            let before = claim.result.as_ref().unwrap_or(shifted).clone();
            if earlier.is_some() {
                options.initial_solution = None;
            }
            let plan = earlier.map_or_else(|| unpack(shifted), Ok)?;
            warnings.extend_from_slice(&plan.warnings);
            let freeze = Freeze::begin(clock, &plan, seconds, &mut options);
            let repair = LiveRepair { freeze, before, agree_until: Mutex::default() };
            (problem.prepare_repair(&plan, &options)?, Purpose::LiveRepair(repair))
        }
        (Some(shifted), None) => {
            go_on_from(earlier, &mut options);
            let plan = unpack(shifted)?;
            warnings.extend_from_slice(&plan.warnings);
            (problem.prepare_repair(&plan, &options)?, Purpose::Repair)
        }
        (None, clock) => {
            // A first plan made around outages is not valid without them, and they may have changed.
            go_on_from(earlier.filter(|earlier| earlier.failures().is_empty()), &mut options);
            let update = clock
                .filter(|_| around.fits_repair)
                .and_then(|clock| present_of(&problem, &life, clock, &around.outages, seconds));
            let run = update
                .and_then(|update| plan_around(&problem, update, options.clone(), &mut warnings));
            let run = run.map_or_else(|| problem.prepare(&options), Ok)?;
            (run, Purpose::FirstPlan(around.bookings))
        }
    };
    let double_booking = OnceLock::new();
    Ok(Prepared { run, life, warnings, earlier_seconds, purpose, double_booking })
}

/// Gives the plan in force as it is.
struct NoSearch(Mutex<Option<Report>>);

impl Run for NoSearch {
    fn execute(&self) -> Result<Report, Error> {
        lock(&self.0).take().ok_or_else(|| Error::Internal("a search ran twice".to_owned()))
    }

    fn cancel(&self) {}

    fn progress(&self) -> Option<Sample> {
        None
    }

    fn snapshot(&self) -> Result<Option<Report>, Error> {
        Ok(None)
    }
}

fn go_on_from(earlier: Option<Report>, options: &mut Options) {
    if let Some(solution) = earlier.and_then(|earlier| earlier.solution) {
        options.initial_solution = Some(solution);
    }
}

/// What a first plan, to be found within `seconds`, must allow for; `None` if there is nothing.
fn present_of(
    problem: &Problem,
    life: &Life,
    clock: Clock,
    outages: &[OutageRow],
    seconds: f64,
) -> Option<Update> {
    let mut failures = clock.news_of(outages, problem.machines().ok()?, &[]);
    let is_start_known = life.execution.as_ref()?.starts_at.is_some();
    if !is_start_known {
        // Time 0 will be when the search ends, so each outage may begin that much earlier.
        let doubt = clock.length((seconds * 1e6) as Micros);
        for failure in &mut failures {
            let earlier = doubt.min(failure.at);
            failure.at = number::rounded(failure.at - earlier);
            failure.duration = number::rounded(failure.duration + earlier);
        }
    }
    // Where only reports count, no work can have been done yet.
    let now =
        if life.is_reported() && is_start_known { clock.plan_time(store::now()) } else { 0.0 };
    let changes: Vec<_> =
        failures.into_iter().map(|failure| Change::failure(failure, true)).collect();
    let tracking = life.settings.tracking;
    (now > 0.0 || !changes.is_empty()).then_some(Update {
        changes,
        now: Some(now),
        tracking,
        history: None,
    })
}

/// Makes a first solve the repair of a plan of which nothing has begun. `None` if there is no plan
/// at once, or it cannot take the outages.
fn plan_around(
    problem: &Problem,
    update: Update,
    mut options: Options,
    warnings: &mut Vec<String>,
) -> Option<Arc<dyn Run>> {
    let plan = first_plan(problem, &options).ok()?;
    let shifted = problem.apply(&serde_json::Value::default, plan, update).ok()?.shifted;
    options.initial_solution = None;
    let able = problem.family().repair_algorithms();
    let unable = options.algorithm.take_if(|name| !able.contains(&name.as_str()));
    if unable.is_some() {
        options.parameters.clear();
    }
    let run = problem.prepare_around(&shifted, &options).ok()?;
    warnings.extend(unable.map(|name| {
        format!(
            "`{name}` cannot plan around an outage or from a later start, so `auto` ran instead"
        )
    }));
    Some(run)
}

impl Prepared {
    /// `is_final` is false for the best plan so far.
    pub(super) fn store(&self, mut report: Report, is_final: bool) -> JobResult<StoredPlan> {
        let now = store::now();
        let clock = self.life.clock_or(now);
        // The search knows only its own gain, and may have begun from an earlier search's plan.
        if let Some(repair) = &mut report.rescheduling {
            let value = report.objective.value.unwrap_or(repair.shifted_value);
            repair.improvement = number::rounded(repair.shifted_value - value);
        }
        let mut write_before = None;
        match (&self.purpose, clock) {
            (Purpose::FirstPlan(others), Some(clock)) if is_final => {
                report.warnings.extend(warning_of_past_work(&report, clock, now));
                if let Some(found) = DoubleBooking::find(others, &report, clock) {
                    report.warnings.push(self.double_booking.get_or_init(|| found).warning());
                }
            }
            (Purpose::LiveRepair(repair), _) => write_before = repair.keep_the_past(&mut report)?,
            _ => {}
        }
        let mut report = with_warnings(report, &self.warnings);
        let plan = StoredPlan { write_before, ..stored_plan(&mut report, &self.life, clock)? };
        Ok(if is_final { plan } else { plan.provisional() })
    }

    pub(super) fn progress(&self) -> Option<Sample> {
        let sample = self.run.progress()?;
        Some(Sample { seconds: sample.seconds + self.earlier_seconds, ..sample })
    }
}

impl LiveRepair {
    /// Gives the moment before which `plan` must be written. If that has passed, and no other plan
    /// of this search can be in force, `plan` becomes the one from before it.
    fn keep_the_past(&self, plan: &mut Report) -> JobResult<Option<Micros>> {
        let mut before = unpack(&self.before)?;
        let own_limit = self.freeze.end_for(&before, plan);
        let mut agree_until = lock(&self.agree_until);
        if agree_until.is_none() && own_limit <= store::now() {
            before
                .warnings
                .push("a better plan was found only after its work should have begun".to_owned());
            *plan = before;
            return Ok(None);
        }
        *agree_until = Some(agree_until.map_or(own_limit, |limit| limit.min(own_limit)));
        Ok(*agree_until)
    }
}

fn warning_of_past_work(plan: &Report, clock: Clock, now: Micros) -> Option<String> {
    let operations = &plan.solution.as_ref()?.operations;
    let past = operations.iter().filter(|operation| clock.wall_time(operation.start) < now).count();
    (past > 0).then(|| {
        format!(
            "this plan starts {past} of its operations before it was made, at {}; without \
             `execution.starts_at`, that moment would be time 0",
            clock.plan_time(now)
        )
    })
}
