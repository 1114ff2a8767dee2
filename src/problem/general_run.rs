//! A search on the shared core: every repair, and a first solve with conditions that the family's own
//! solvers do not see. Those solvers give a starting plan and a bound, and the general search ends it.

use std::sync::{Arc, Mutex, OnceLock};

use super::checked::{Checked, report, write};
use super::instance::takes_no_failures;
use super::relaxation::Relaxation;
use super::run::{Request, Run, Start};
use super::scaled::OwnSearch;
use crate::families::{Method, broken_promises};
use crate::model::{
    Error, Invalid, MAX_SCORE, Report, Rescheduling, Sample, Scale, Score, StopReason, TaskIndex,
    Time, Timetable,
};
use crate::search::{Incumbent, Rank, Rules, Search, Summary, lock};
use crate::sequencing::{self, Schedule, Shop, Situation, Subproblem};

/// The share of the budget for the family's own solver.
struct Shares {
    /// It sees the whole problem, and the rest of the time only saves moves.
    exact: f64,
    /// It sees all but the price of moves.
    exact_with_move_cost: f64,
    /// Its plan, laid over a calendar that all machines share, is nearly the real one.
    stretched: f64,
    /// It overlooks something that matters.
    relaxed: f64,
}

const SHARES: Shares =
    Shares { exact: 0.9, exact_with_move_cost: 0.4, stretched: 0.95, relaxed: 0.1 };

const MOST_LISTED_TASKS: usize = 100;
const MOST_QUOTED_MISSES: usize = 10;

/// The plan that a repair must beat.
pub(super) struct Repair {
    pub(super) shifted: Timetable,
    /// What starts before this stays.
    pub(super) present: Time,
    /// In the score's units; `None` where moves count for nothing.
    pub(super) move_cost: Option<f64>,
    /// Nothing has happened that could call for another plan.
    pub(super) stands: bool,
    pub(super) shifted_bound: Score,
    pub(super) rescheduling: Rescheduling,
}

pub(super) struct GeneralRun {
    request: Request,
    rescheduling: Option<Rescheduling>,
    /// Until the search takes them.
    inputs: Mutex<(Option<Start>, Option<Repair>)>,
    incumbent: OnceLock<Incumbent<Schedule>>,
    problem: OnceLock<Subproblem>,
    shifted: OnceLock<Schedule>,
    /// `options.initial_solution`, if it is valid.
    given: OnceLock<Schedule>,
    /// The family's solver while it runs, and whether its scores are the real ones.
    delegate: Mutex<Option<(Arc<dyn OwnSearch>, bool)>>,
}

impl GeneralRun {
    pub(super) fn new(request: Request, start: Option<Start>, repair: Option<Repair>) -> Self {
        Self {
            request,
            rescheduling: repair.as_ref().map(|repair| repair.rescheduling.clone()),
            inputs: Mutex::new((start, repair)),
            incumbent: OnceLock::new(),
            problem: OnceLock::new(),
            shifted: OnceLock::new(),
            given: OnceLock::new(),
            delegate: Mutex::default(),
        }
    }

    fn solve(&self, problem: &Subproblem, start: Option<Start>, search: &mut Search<'_, Schedule>) {
        let Request { scaled, events, method, .. } = &self.request;
        if let Some(reason) =
            (!events.is_repair).then(|| sequencing::infeasibility(problem)).flatten()
        {
            return search.prove_infeasible(reason);
        }
        let mut starts = self.offer_earlier_plans(problem, start, search);
        let Some(timed) = scaled.timed() else { return };
        let relaxation = match timed.prefers_general(method.algorithm) {
            true => None,
            false => Relaxation::new(&**scaled, &problem.situation),
        };
        let is_exact = relaxation.as_ref().is_some_and(|relaxation| relaxation.is_exact);
        if !is_exact {
            search.raise_bound(sequencing::lower_bound(problem));
        }
        let general_solver = timed.general_solver(method.algorithm).filter(|_| !is_exact);
        match (method.algorithm, general_solver, relaxation) {
            ("auto", _, relaxation) => {
                if search.best().is_none() {
                    problem.offer(sequencing::first_schedule(problem), search);
                }
                if let Some(relaxation) = relaxation {
                    let share = share_of(problem, &relaxation);
                    starts.extend(search.within(share, |search| {
                        self.delegate(problem, &relaxation, method, search)
                    }));
                }
                sequencing::improve(problem, &starts, search);
            }
            (_, Some(solver), _) => solver(problem, &method.parameters, search),
            (_, None, Some(relaxation)) => {
                drop(self.delegate(problem, &relaxation, method, search))
            }
            (name, None, None) => {
                search.warn(format!(
                    "`{name}` cannot plan around what was reported, so `auto` ran instead"
                ));
                sequencing::improve(problem, &starts, search);
            }
        }
    }

    /// Offers the shifted plan and the given one, and gives those to start a search from.
    fn offer_earlier_plans(
        &self,
        problem: &Subproblem,
        start: Option<Start>,
        search: &mut Search<'_, Schedule>,
    ) -> Vec<Schedule> {
        let mut starts = Vec::new();
        if let Some(shifted) = self.shifted.get() {
            problem.offer(shifted.clone(), search);
            starts.push(problem.follow(&problem.situation.past.shifted));
        }
        let given = start.map(|start| match start {
            Start::Hint(hint) => hint,
            Start::Valid(valid) => {
                let plan = Timetable::read_valid(&valid.solution, &problem.shop.frame);
                match problem.read_with_same_past(&plan) {
                    Some(schedule) => {
                        problem.offer(self.given.get_or_init(|| schedule).clone(), search);
                    }
                    None => search.warn(
                        "the initial solution changes work that has begun, so it is only a hint"
                            .to_owned(),
                    ),
                }
                plan
            }
        });
        starts.extend(given.map(|plan| problem.follow(&plan)));
        for schedule in &starts {
            problem.offer(schedule.clone(), search);
        }
        starts
    }

    /// Runs the family's own solver on the present budget, offers its plan as timed by the shared
    /// core, and gives that plan.
    fn delegate(
        &self,
        problem: &Subproblem,
        relaxation: &Relaxation,
        method: &Method,
        search: &mut Search<'_, Schedule>,
    ) -> Option<Schedule> {
        let own_rules = &self.request.rules;
        let has_real_scores = relaxation.is_exact && problem.move_cost.unwrap_or(0.0) == 0.0;
        let own = relaxation.problem.begin(Rules {
            patience: own_rules.patience,
            target_value: own_rules.target_value.filter(|_| has_real_scores),
            gap_limit: own_rules.gap_limit.filter(|_| has_real_scores),
            units: own_rules.units,
            cancellation: own_rules.cancellation.clone(),
            ..search.rules_for_the_rest()
        });
        *lock(&self.delegate) = Some((own.clone(), has_real_scores));
        let frame = &problem.shop.frame;
        let shifted = &problem.situation.past.shifted;
        let start = self.request.events.is_repair.then(|| shifted.clone().write(frame));
        own.execute(method, start.as_ref(), Some(search));
        drop(start);
        let found = plan_of(problem, &*own);
        if let Some(schedule) = &found {
            problem.offer(schedule.clone(), search);
        }
        if relaxation.gives_bounds {
            search.raise_bound(
                sequencing::stretched_bound(problem, own.bound()).unwrap_or(own.bound()),
            );
        }
        *lock(&self.delegate) = None;
        let summary = own.summary();
        summary.warnings.into_iter().for_each(|warning| search.warn(warning));
        for (name, value) in summary.notes.into_iter().filter(|_| relaxation.is_exact) {
            search.note(&name, value);
        }
        found
    }

    fn report(
        &self,
        problem: &Subproblem,
        best: Option<&Schedule>,
        mut summary: Summary,
    ) -> Result<Report, Error> {
        let Request { scaled, events, method, rules, warnings } = &self.request;
        let frame = &problem.shop.frame;
        summary.warnings.splice(0..0, warnings.iter().cloned());
        let Some(schedule) = best else {
            return Ok(report(&**scaled, method.algorithm, rules, None, summary));
        };
        let rank = problem.rank(schedule);
        if rank.excess > 0 && !events.is_repair {
            let report = report(&**scaled, method.algorithm, rules, None, summary);
            return Ok(Report {
                reason: report.reason.clone().or_else(|| Some(misses(problem, schedule))),
                ..report
            });
        }
        if rank.score > MAX_SCORE {
            return Err(Invalid::at(
                "/instance",
                "the plan ends so late that its value cannot be computed",
            )
            .into());
        }
        let is_shifted = Some(schedule) == self.shifted.get();
        let plan = if is_shifted {
            problem.situation.past.shifted.clone()
        } else {
            problem.timetable(schedule)
        };
        // A plan that was given to the search may have set a machine up earlier than the search would.
        let bound =
            if is_shifted || Some(schedule) == self.given.get() { 0 } else { summary.bound };
        let checked = Checked::made(&**scaled, write(plan, frame, events), events)?.confirm(
            scaled.goal(),
            rank.score,
            bound,
        )?;
        let rescheduling = self.rescheduling(problem, schedule, rank, &checked);
        Ok(Report {
            rescheduling,
            ..report(&**scaled, method.algorithm, rules, Some(checked), summary)
        })
    }

    fn rescheduling(
        &self,
        problem: &Subproblem,
        schedule: &Schedule,
        rank: Rank,
        checked: &Checked,
    ) -> Option<Rescheduling> {
        let shifted = self.shifted.get()?;
        let moved = problem.indices().filter(|&at| schedule.placed[at] != shifted.placed[at]);
        let mut tasks: Vec<_> = moved.map(|at| problem.operations[at].key.task).collect();
        let moved_operations = tasks.len();
        tasks.dedup();
        let id = |&task: &TaskIndex| problem.shop.frame.tasks[task].clone();
        Some(Rescheduling {
            improvement: self.request.rules.units.value(problem.rank(shifted).score - rank.score),
            moves: rank.moves as usize,
            moved_operations,
            moved_tasks: tasks.iter().take(MOST_LISTED_TASKS).map(id).collect(),
            broken: checked.broken.clone(),
            ..self.rescheduling.clone()?
        })
    }

    /// The shifted plan, as the answer of a search that had nothing to do.
    fn keep(
        &self,
        shop: &Shop,
        plan: Timetable,
        bound: Option<Score>,
        mut summary: Summary,
    ) -> Result<Report, Error> {
        let Request { scaled, events, method, rules, warnings } = &self.request;
        let checked = Checked::made(&**scaled, write(plan, &shop.frame, events), events)?;
        summary.bound = bound.unwrap_or(checked.score());
        summary.stopped_by = StopReason::Completed;
        summary.warnings.clone_from(warnings);
        let report = report(&**scaled, method.algorithm, rules, Some(checked), summary);
        Ok(Report { rescheduling: self.rescheduling.clone(), ..report })
    }
}

impl Run for GeneralRun {
    fn execute(&self) -> Result<Report, Error> {
        let Request { scaled, events, rules, .. } = &self.request;
        let incumbent = self.incumbent.get_or_init(|| Incumbent::new(rules.clone()));
        let shop = scaled.shop().ok_or_else(|| takes_no_failures(&**scaled))?;
        let (start, repair) = std::mem::take(&mut *lock(&self.inputs));
        let problem = match repair {
            None => Subproblem::whole(shop.clone()),
            Some(repair) if repair.stands => {
                return self.keep(
                    shop,
                    repair.shifted,
                    Some(repair.shifted_bound),
                    incumbent.summary(),
                );
            }
            Some(Repair { shifted, present, move_cost, .. }) => {
                let situation = Situation::new(shop, events, shifted, present);
                if situation.is_settled() {
                    return self.keep(shop, situation.past.shifted, None, incumbent.summary());
                }
                let problem = Subproblem::new(shop.clone(), situation, move_cost);
                self.shifted.get_or_init(|| problem.read(&problem.situation.past.shifted));
                problem
            }
        };
        let problem = self.problem.get_or_init(|| problem);
        incumbent.search(|search| self.solve(problem, start, search));
        let best = incumbent.with_record(|record| record.best.clone());
        let mut report = self.report(
            problem,
            best.as_ref().map(|(_, schedule)| &**schedule),
            incumbent.summary(),
        )?;
        report.stats.seconds = incumbent.sample().seconds;
        Ok(report)
    }

    fn cancel(&self) {
        self.request.rules.cancellation.cancel();
    }

    fn progress(&self) -> Option<Sample> {
        let mut sample = self.incumbent.get()?.sample();
        if let Some((own, true)) = &*lock(&self.delegate) {
            let units = self.request.rules.units;
            sample.value = sample.value.map(|value| value.min(units.value(own.score())));
            sample.lower_bound = sample.lower_bound.max(units.value(own.bound().min(own.score())));
        }
        Some(sample)
    }

    fn snapshot(&self) -> Result<Option<Report>, Error> {
        let Some((incumbent, problem)) = self.incumbent.get().zip(self.problem.get()) else {
            return Ok(None);
        };
        let summary = Summary { stopped_by: StopReason::Running, ..incumbent.summary() };
        let delegate = lock(&self.delegate).clone();
        let delegated = delegate.and_then(|(own, _)| plan_of(problem, &*own));
        let best = incumbent.with_record(|record| record.best.clone());
        let candidates = best.iter().map(|(_, schedule)| &**schedule).chain(&delegated);
        let report = self.report(
            problem,
            candidates.min_by_key(|schedule| problem.rank(schedule)),
            summary,
        )?;
        Ok(Some(report).filter(|report| report.solution.is_some()))
    }
}

fn share_of(problem: &Subproblem, relaxation: &Relaxation) -> f64 {
    let all_pause =
        || problem.operations.iter().all(|at| at.is_pausable && !at.has_deadline_or_pin());
    match (relaxation.is_exact, problem.move_cost.unwrap_or(0.0) > 0.0) {
        (true, false) => SHARES.exact,
        (true, true) => SHARES.exact_with_move_cost,
        _ if relaxation.gives_bounds
            && sequencing::stretched_bound(problem, 0).is_some()
            && all_pause() =>
        {
            SHARES.stretched
        }
        _ => SHARES.relaxed,
    }
}

fn plan_of(problem: &Subproblem, own: &dyn OwnSearch) -> Option<Schedule> {
    let (_, solution) = own.best_below(Score::MAX)?;
    let plan = Timetable::read_valid(&solution, &problem.shop.frame);
    drop(solution);
    Some(problem.follow(&plan))
}

/// What the best attempt at a first plan lacks.
fn misses(problem: &Subproblem, schedule: &Schedule) -> String {
    if let Some(operation) =
        problem.indices().find(|&at| schedule.placed[at].end > Scale::MAX_TICKS)
    {
        return format!(
            "the best attempt found no room for {}",
            problem.shop.name(problem.operations[operation].key)
        );
    }
    let frame = &problem.shop.frame;
    let broken = broken_promises(frame, &problem.timetable(schedule).write(frame));
    let details: Vec<&str> =
        broken.iter().take(MOST_QUOTED_MISSES).map(|one| &*one.detail).collect();
    format!(
        "the best attempt missed {} deadline(s) or pin(s): {}",
        broken.len(),
        details.join("; ")
    )
}
