//! One search from its options to its report, open to other threads while it lasts.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::checked::{Checked, report};
use super::repair::{Disruption, Remainder};
use super::settings::{self, REPAIR_SECONDS, SOLVE_SECONDS};
use super::typed::Typed;
use crate::families::{Definition, Method};
use crate::model::{
    Calendar, Error, Faults, Invalid, Options, Outcome, Report, Rescheduling, Sample, Score,
    Solution, Stats, StopReason, number,
};
use crate::search::{Incumbent, Rules, lock};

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

pub(super) struct Solve<D: Definition> {
    problem: Arc<D::Problem>,
    calendar: Calendar,
    method: Method,
    rules: Rules,
    warnings: Vec<String>,
    repair: Option<Shifted<D>>,
    state: Mutex<State<D>>,
}

/// The plan that a repair must beat.
struct Shifted<D: Definition> {
    disruption: Disruption<D>,
    plan: Checked,
    rescheduling: Rescheduling,
}

struct State<D: Definition> {
    began: Instant,
    /// The best plan from before the present stage. It stands unless the search does better.
    standing: Option<Arc<Checked>>,
    /// The stage whose bound holds for the whole problem, and whose history is reported.
    first: Option<Arc<Stage<D>>>,
    current: Option<Arc<Stage<D>>>,
    earlier_iterations: u64,
}

/// One call of a family's solver. A repair has one for the present, and one for each outage that
/// is announced ahead, since solvers know ready times but not calendars.
struct Stage<D: Definition> {
    remainder: Option<Remainder<D>>,
    incumbent: Incumbent<D::Plan>,
}

impl<D: Definition> Stage<D> {
    /// Whether its scores are those of the whole plan.
    fn is_exact(&self) -> bool {
        self.remainder.as_ref().is_none_or(|remainder| remainder.later_outages.is_empty())
    }

    fn bound(&self) -> Score {
        let bound = self.incumbent.bound();
        self.remainder.as_ref().map_or(bound, |remainder| remainder.valid_bound(bound))
    }
}

impl<D: Definition> Solve<D> {
    pub(super) fn new(
        typed: &Typed<D>,
        options: &Options,
        shifted: Option<&Report>,
    ) -> Result<Self, Invalid> {
        const INITIAL: &str = "/options/initial_solution";
        let shifted =
            shifted.and_then(|plan| plan.solution.as_ref().zip(plan.rescheduling.as_ref()));
        let failures = shifted.map_or(&[][..], |(_, rescheduling)| &rescheduling.failures);
        let plans = options.initial_solution.iter().chain(shifted.map(|(plan, _)| plan));
        let (problem, calendar) = typed.scaled(plans, failures)?;

        let mut faults = Faults::default();
        let method = settings::method(D::DESCRIPTION, options, &mut faults);
        let default_seconds = if shifted.is_some() { REPAIR_SECONDS } else { SOLVE_SECONDS };
        let rules = settings::rules(options, &typed.limits, default_seconds, &mut faults);
        let check =
            |plan: &Solution, pointer| Checked::given::<D>(&problem, plan, &calendar, pointer);
        let mut standing =
            options.initial_solution.as_ref().and_then(|plan| faults.take(check(plan, INITIAL)));
        let method = faults.finish(method)?;
        D::admit(&problem, &method)?;

        let mut repair = None;
        if let Some((plan, rescheduling)) = shifted {
            let able = Typed::<D>::repair()?.algorithms;
            if !able.contains(&method.algorithm) {
                let detail = format!(
                    "`{}` cannot repair a plan; these can: {}",
                    method.algorithm,
                    able.join(", ")
                );
                return Err(Invalid::at("/options/algorithm", detail));
            }
            let disruption = Disruption::new(problem.clone(), calendar.clone(), failures)?;
            if standing
                .as_ref()
                .is_some_and(|given| !disruption.share_a_past(plan, &given.solution))
            {
                return Err(Invalid::at(INITIAL, "changes work that has already begun"));
            }
            let plan = check(plan, "/solution")?;
            standing = standing
                .filter(|given| given.score() < plan.score())
                .or_else(|| Some(plan.clone()));
            repair = Some(Shifted { disruption, plan, rescheduling: rescheduling.clone() });
        }
        let standing = standing.map(Arc::new);
        let state = State {
            began: Instant::now(),
            standing,
            first: None,
            current: None,
            earlier_iterations: 0,
        };
        Ok(Self {
            rules: Rules { units: D::goal(&problem).units, ..rules },
            problem,
            calendar,
            method,
            warnings: typed.warnings.clone(),
            repair,
            state: Mutex::new(state),
        })
    }

    /// Solves `remainder`, or else the whole problem, on 1 / `stages_left` of the budget left.
    fn run_stage(
        &self,
        remainder: Option<Remainder<D>>,
        stages_left: u32,
    ) -> Result<StopReason, Error> {
        let mut state = lock(&self.state);
        state.earlier_iterations +=
            state.current.as_ref().map_or(0, |stage| stage.incumbent.iterations());
        let share =
            |limit: u64| limit.saturating_sub(state.earlier_iterations) / u64::from(stages_left);
        let incumbent = Incumbent::new(Rules {
            time_limit: self.rules.time_limit.saturating_sub(state.began.elapsed()) / stages_left,
            iteration_limit: self.rules.iteration_limit.map(share),
            ..self.rules.clone()
        });
        let stage = Arc::new(Stage { remainder, incumbent });
        state.first.get_or_insert_with(|| stage.clone());
        state.current = Some(stage.clone());
        let standing = state.standing.clone();
        drop(state);

        let problem = self.problem_of(&stage);
        stage.incumbent.raise_bound(D::lower_bound(problem));
        if let Some((score, plan)) =
            standing.and_then(|standing| D::adopt(problem, &standing.solution))
        {
            stage.incumbent.offer(score, Arc::new(plan));
        }
        stage.incumbent.search(|search| D::solve(problem, &self.method, search));
        let reason = stage.incumbent.stop_reason();
        let best = self.best(&stage)?;
        lock(&self.state).standing = best;
        Ok(reason)
    }

    fn problem_of<'s>(&'s self, stage: &'s Stage<D>) -> &'s D::Problem {
        stage.remainder.as_ref().map_or(&self.problem, |remainder| &remainder.problem)
    }

    /// The stage's plan if it beats the standing one, else that one.
    fn best(&self, stage: &Stage<D>) -> Result<Option<Arc<Checked>>, Error> {
        let standing = lock(&self.state).standing.clone();
        let to_beat = standing.as_ref().map_or(Score::MAX, |standing| standing.score());
        let found = stage.incumbent.with_record(|record| record.best.clone());
        let Some((claimed, plan)) =
            found.filter(|(score, _)| *score < to_beat || !stage.is_exact())
        else {
            return Ok(standing);
        };
        let mut solution = D::render(self.problem_of(stage), &plan);
        if let Some((repair, remainder)) = self.repair.as_ref().zip(stage.remainder.as_ref()) {
            solution = repair.disruption.join(remainder, &solution);
        }
        let checked = Checked::made::<D>(&self.problem, solution, &self.calendar)?;
        let (score, units) = (checked.score(), self.rules.units);
        if stage.is_exact()
            && (score.abs_diff(claimed) > units.tolerance.unsigned_abs()
                || !units.closes(score, stage.bound()))
        {
            let bound = stage.bound();
            return Err(Error::Internal(format!(
                "a plan scores {score}, but its solver claims {claimed} and a bound of {bound}"
            )));
        }
        Ok(if score < to_beat { Some(Arc::new(checked)) } else { standing })
    }

    fn report(&self, best: Option<Checked>, stopped_by: StopReason) -> Report {
        let state = lock(&self.state);
        let (first, current) = (state.first.clone(), state.current.clone());
        let mut stats = Stats {
            seconds: number::rounded(state.began.elapsed().as_secs_f64()),
            first_answer_seconds: None,
            seed: self.rules.seed,
            threads: self.rules.threads,
            iterations: state.earlier_iterations
                + current.map_or(0, |stage| stage.incumbent.iterations()),
            stopped_by,
            history: Vec::new(),
        };
        drop(state);
        let score = best.as_ref().map(Checked::score);
        // Without a stage, nothing remained to plan.
        let bound = first.as_ref().map_or(score.unwrap_or(0), |stage| stage.bound());
        let (mut notes, mut warnings, mut infeasible) =
            (Default::default(), self.warnings.clone(), None);
        if let Some(stage) = first {
            stage.incumbent.with_record(|record| {
                stats.first_answer_seconds = record.first_answer_seconds;
                if stage.is_exact() {
                    stats.history.clone_from(&record.history);
                }
                notes = record.notes.clone();
                warnings.extend_from_slice(&record.warnings);
                infeasible = record.infeasible.clone().filter(|_| score.is_none());
            });
        }
        let rescheduling = self.repair.as_ref().zip(best.as_ref()).map(|(shifted, best)| {
            let (moved_operations, moved_tasks) =
                shifted.disruption.moved(&shifted.plan.solution, &best.solution);
            let improvement = self.rules.units.value(shifted.plan.score() - best.score());
            Rescheduling {
                improvement,
                moved_operations,
                moved_tasks,
                ..shifted.rescheduling.clone()
            }
        });
        let mut result =
            report::<D>(D::goal(&self.problem), self.method.algorithm, best, bound, stats);
        result.metrics.extend(notes);
        if let Some(value) = result.objective.value {
            D::complete_metrics(&mut result.metrics, value);
        }
        if infeasible.is_some() {
            (result.outcome, result.objective.lower_bound) = (Outcome::Infeasible, None);
        }
        if stopped_by == StopReason::Optimal && result.outcome != Outcome::Optimal {
            result.stats.stopped_by = StopReason::Completed;
        }
        Report { reason: infeasible, rescheduling, warnings, ..result }
    }

    fn run_repair(&self, disruption: &Disruption<D>) -> Result<StopReason, Error> {
        let remainder_at = |time| {
            let standing = lock(&self.state).standing.clone()?;
            disruption.remainder(&standing.solution, time)
        };
        let Some(first) = remainder_at(disruption.now) else { return Ok(StopReason::Optimal) };
        let later = first.later_outages.clone();
        let mut reason = self.run_stage(Some(first), later.len() as u32 + 1)?;
        for (done, &time) in later.iter().enumerate() {
            if let Some(remainder) = remainder_at(time) {
                reason = self.run_stage(Some(remainder), (later.len() - done) as u32)?;
            }
        }
        Ok(reason)
    }
}

impl<D: Definition> Run for Solve<D> {
    fn execute(&self) -> Result<Report, Error> {
        lock(&self.state).began = Instant::now();
        let reason = match &self.repair {
            Some(shifted) => self.run_repair(&shifted.disruption)?,
            None => self.run_stage(None, 1)?,
        };
        let best = lock(&self.state).standing.clone();
        Ok(self.report(best.map(Arc::unwrap_or_clone), reason))
    }

    fn cancel(&self) {
        self.rules.cancellation.cancel();
    }

    fn progress(&self) -> Option<Sample> {
        let state = lock(&self.state);
        let (first, current, units) =
            (state.first.as_ref()?, state.current.as_ref()?, self.rules.units);
        let standing = state.standing.as_ref().map_or(Score::MAX, |standing| standing.score());
        let score =
            if current.is_exact() { standing.min(current.incumbent.score()) } else { standing };
        Some(Sample {
            seconds: number::rounded(state.began.elapsed().as_secs_f64()),
            value: (score != Score::MAX).then(|| units.value(score)),
            lower_bound: units.value(first.bound().min(score)),
        })
    }

    fn snapshot(&self) -> Result<Option<Report>, Error> {
        let Some(stage) = lock(&self.state).current.clone() else { return Ok(None) };
        let best = self.best(&stage)?.map(Arc::unwrap_or_clone);
        Ok(best.map(|best| self.report(Some(best), StopReason::Running)))
    }
}
