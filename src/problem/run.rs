//! One search from its options to its report, open to other threads while it lasts.

use std::sync::Arc;

use super::checked::{Checked, write};
use super::general_run::{GeneralRun, Repair};
use super::instance::{Instance, frame_of};
use super::own_run::OwnRun;
use super::scaled::Scaled;
use super::settings::{self, REPAIR_SECONDS, SOLVE_SECONDS};
use crate::changes;
use crate::families::{Method, Timed};
use crate::model::{Error, Events, Faults, Invalid, Options, Report, Sample, Solution, Timetable};
use crate::search::Rules;
use crate::sequencing::{Shop, Subproblem};

const INITIAL_SOLUTION: &str = "/options/initial_solution";

pub(crate) trait Run: Send + Sync {
    /// Searches on this thread and on others of its own, until a stop rule is met. Call it once.
    fn execute(&self) -> Result<Report, Error>;
    /// Makes `execute` return soon, with the best so far.
    fn cancel(&self);
    /// Cheap enough to poll. `None` before the search begins.
    fn progress(&self) -> Option<Sample>;
    /// The best plan so far, checked; this costs about as much as the final report.
    fn snapshot(&self) -> Result<Option<Report>, Error>;
}

/// What every search is given.
pub(super) struct Request {
    pub(super) scaled: Arc<dyn Scaled>,
    pub(super) events: Events,
    pub(super) method: Method,
    pub(super) rules: Rules,
    pub(super) warnings: Vec<String>,
}

/// `options.initial_solution`.
pub(super) enum Start {
    Valid(Checked),
    /// Partial, stale or invalid.
    Hint(Timetable),
}

/// The search for a first plan.
pub(super) fn prepare(instance: &Instance, options: &Options) -> Result<Arc<dyn Run>, Invalid> {
    let scaled = instance.scaled(&options.initial_solution, [], &[])?;
    let events = scaled.timed().map_or_else(Events::default, |timed| Events::none(timed.frame()));
    let (mut request, start) = request(instance, scaled, events, options)?;
    for (name, given) in [("move_cost", options.move_cost), ("frozen", options.frozen)] {
        let warning = format!("`{name}` has no effect on a first plan, only on a repair");
        request.warnings.extend(given.filter(|&given| given > 0.0).map(|_| warning));
    }
    let algorithm = request.method.algorithm;
    let is_beyond_own_solvers =
        |timed: &dyn Timed| special_field(timed).is_some() || timed.prefers_general(algorithm);
    if request.scaled.timed().is_some_and(is_beyond_own_solvers) {
        return Ok(Arc::new(GeneralRun::new(request, start, None)));
    }
    let given = start.and_then(|start| match start {
        Start::Valid(given) => Some(given),
        Start::Hint(hint) => complete(&request, request.scaled.shop()?, &hint),
    });
    Ok(Arc::new(OwnRun::new(request, given)))
}

/// The search for a better plan than `shifted`. Unless it `is_calm`, moves count for nothing.
pub(super) fn prepare_repair(
    instance: &Instance,
    options: &Options,
    shifted: &Report,
    is_calm: bool,
) -> Result<Arc<dyn Run>, Invalid> {
    let Some((plan, rescheduling)) = shifted.solution.as_ref().zip(shifted.rescheduling.as_ref())
    else {
        return prepare(instance, options);
    };
    let failures = shifted.failures();
    let facts = shifted.facts();
    let now = rescheduling.now.max(changes::present(failures));
    let times = changes::times_of(failures, facts).chain([now]);
    let scaled = instance.scaled(options.initial_solution.iter().chain([plan]), times, failures)?;
    let frame = frame_of(&*scaled)?;
    let events = changes::events(frame, failures, facts, now, rescheduling.tracking)?;
    let timetable = Timetable::read_valid(plan, frame);
    let frozen = (options.frozen.unwrap_or(0.0) * frame.scale.factor() - 1e-6).ceil().max(0.0);
    let present = events.now.saturating_add(frozen as i64).min(crate::model::Scale::MAX_TICKS);

    let (mut request, start) = request(instance, scaled, events, options)?;
    let able = request.scaled.description().repair_algorithms;
    if !able.contains(&request.method.algorithm) {
        let detail = format!(
            "`{}` cannot repair a plan; these can: {}",
            request.method.algorithm,
            able.join(", ")
        );
        return Err(Invalid::at("/options/algorithm", detail));
    }
    let earlier_warnings =
        shifted.warnings.iter().filter(|warning| !request.warnings.contains(warning));
    request.warnings.extend(earlier_warnings.cloned().collect::<Vec<_>>());
    let units = request.rules.units;
    let repair = Repair {
        shifted: timetable,
        present,
        move_cost: is_calm.then(|| options.move_cost.unwrap_or(0.0) * units.per_unit),
        stands: is_calm && rescheduling.unchanged && start.is_none(),
        shifted_bound: shifted.objective.lower_bound.map_or(0, |bound| units.score(bound)),
        rescheduling: rescheduling.clone(),
    };
    Ok(Arc::new(GeneralRun::new(request, start, Some(repair))))
}

fn request(
    instance: &Instance,
    scaled: Arc<dyn Scaled>,
    events: Events,
    options: &Options,
) -> Result<(Request, Option<Start>), Invalid> {
    let mut faults = Faults::default();
    let method = settings::method(scaled.description(), options, &mut faults);
    let default_seconds = if events.is_repair { REPAIR_SECONDS } else { SOLVE_SECONDS };
    let rules = settings::rules(options, &instance.limits, default_seconds, &mut faults);
    let mut warnings = instance.warnings(&*scaled);
    let read_start = |plan| faults.take(start(&*scaled, plan, &events, &mut warnings));
    let start = options.initial_solution.as_ref().and_then(read_start);
    let method = faults.finish(method)?;
    admit(&*scaled, &method)?;
    let rules = Rules { units: scaled.goal().units, may_miss: events.is_repair, ..rules };
    Ok((Request { scaled, events, method, rules, warnings }, start))
}

/// What the instance uses that the family's own solvers do not see.
pub(super) fn special_field(timed: &dyn Timed) -> Option<&'static str> {
    timed.frame().conditions.binding_field().or(timed.extension().map(|extension| extension.name))
}

fn admit(scaled: &dyn Scaled, method: &Method) -> Result<(), Invalid> {
    let name = method.algorithm;
    let unable =
        scaled.timed().filter(|timed| name != "auto" && timed.general_solver(name).is_none());
    if let Some(field) = unable.and_then(special_field) {
        return Err(Invalid::at(
            "/options/algorithm",
            format_args!("`{name}` cannot honour {field}; use `auto`"),
        ));
    }
    scaled.admit(method)
}

fn start(
    scaled: &dyn Scaled,
    plan: &Solution,
    events: &Events,
    warnings: &mut Vec<String>,
) -> Result<Start, Invalid> {
    let flaws = match Checked::given(scaled, plan, events) {
        Ok(valid) => return Ok(Start::Valid(valid)),
        Err(flaws) => flaws,
    };
    let hint = scaled.timed().map(|timed| Timetable::read_valid(plan, timed.frame()));
    let Some(hint) = hint.filter(|hint| !hint.pieces.is_empty() || !hint.batches.is_empty()) else {
        return Err(Invalid::at(INITIAL_SOLUTION, format_args!("is not a valid plan: {flaws}")));
    };
    warnings.push(format!("the initial solution is not a valid plan, so its orders and machines are only a hint: {flaws}"));
    Ok(Start::Hint(hint))
}

/// A valid plan that follows the hint, unless the instance has none.
fn complete(request: &Request, shop: &Arc<Shop>, hint: &Timetable) -> Option<Checked> {
    if shop.unbatchable().is_some() {
        return None;
    }
    let problem = Subproblem::whole(shop.clone());
    let plan = write(problem.timetable(&problem.follow(hint)), &shop.frame, &request.events);
    Checked::given(&*request.scaled, &plan, &request.events).ok()
}
