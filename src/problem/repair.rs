//! Joins a family to the rescheduler: the shifted plan, and the problems that remain after it.

use std::sync::Arc;
use std::time::Instant;

use super::checked::{Checked, report};
use super::typed::Typed;
use crate::families::{Definition, Repair};
use crate::model::{
    Calendar, Error, Failure, Frame, Id, Invalid, MAX_SCORE, Past, Report, Rescheduling, Scale,
    Score, Solution, Stats, StopReason, Time, Timetable, number,
};
use crate::reschedule::{self, Floor};

/// Each outage that is announced ahead costs a search of its own; the rest are only shifted around.
const MOST_STAGES: usize = 4;
const MOST_LISTED_TASKS: usize = 100;

/// A whole problem with its failures.
pub(super) struct Disruption<D: Definition> {
    repair: Repair<D::Problem>,
    problem: Arc<D::Problem>,
    calendar: Calendar,
    pub(super) now: Time,
}

/// What is left to plan from some moment on.
pub(super) struct Remainder<D: Definition> {
    pub(super) problem: Arc<D::Problem>,
    past: Past,
    /// The starts of the outages that `problem` does not know.
    pub(super) later_outages: Vec<Time>,
}

impl<D: Definition> Disruption<D> {
    pub(super) fn new(
        problem: Arc<D::Problem>,
        calendar: Calendar,
        failures: &[Failure],
    ) -> Result<Self, Invalid> {
        let repair = Typed::<D>::repair()?;
        let now = (repair.frame)(&problem).scale.ticks(reschedule::present(failures)).unwrap_or(0);
        Ok(Self { repair, problem, calendar, now })
    }

    pub(super) fn shift(
        typed: &Typed<D>,
        previous: &Report,
        failures: Vec<Failure>,
    ) -> Result<Report, Error> {
        let began = Instant::now();
        let solution = previous.solution.as_ref();
        let solution = solution.ok_or_else(|| Invalid::at("", "there is no plan to repair"))?;
        let (problem, calendar) = typed.scaled([solution], &failures)?;
        let this = Self::new(problem, calendar, &failures)?;
        let earlier = reschedule::calendar(previous.failures(), this.frame())?;
        Checked::given::<D>(&this.problem, solution, &earlier, "/solution")?;

        let shortened = earlier.outages().iter().any(|outage| {
            this.calendar.downtime(outage.machine, outage.start, outage.end)
                < outage.end - outage.start
        });
        let before = this.read(solution);
        let after = this.push_back(&before, if shortened { Floor::Now } else { Floor::Planned });
        this.refuse_overflow(&after)?;
        let shifted_operations = reschedule::changed_spans(&before, &after).len();
        let shifted = Checked::made::<D>(&this.problem, after.write(this.frame()), &this.calendar)?;
        let goal = D::goal(&this.problem);
        if shifted.score() > MAX_SCORE {
            return Err(overflow().into());
        }
        let bound = match this.remainder(&shifted.solution, this.now) {
            Some(remainder) => remainder.valid_bound(D::lower_bound(&remainder.problem)),
            None => shifted.score(),
        };
        let rescheduling = Rescheduling {
            shifted_value: goal.units.value(shifted.score()),
            improvement: 0.0,
            moved_operations: 0,
            moved_tasks: Vec::new(),
            shifted_operations,
            now: reschedule::present(&failures),
            failures,
        };
        let seconds = number::rounded(began.elapsed().as_secs_f64());
        let stats = Stats {
            seconds,
            first_answer_seconds: Some(seconds),
            seed: previous.stats.seed,
            threads: 1,
            iterations: 0,
            stopped_by: StopReason::Completed,
            history: Vec::new(),
        };
        Ok(Report {
            rescheduling: Some(rescheduling),
            warnings: typed.warnings.clone(),
            ..report::<D>(goal, "shift", Some(shifted), bound, stats)
        })
    }

    /// Validation bounded the instance's own sums; a long outage adds to every one of them.
    fn refuse_overflow(&self, plan: &Timetable) -> Result<(), Invalid> {
        let ends = plan.pieces.iter().map(|piece| piece.end);
        let last = ends.chain(self.calendar.outages().iter().map(|outage| outage.end)).max();
        let last = i128::from(last.unwrap_or(0).max(self.now));
        let terms = (self.frame().tasks.len() + self.frame().machines.len()) as i128;
        let fits =
            last <= i128::from(Scale::MAX_TICKS / 2) && last * terms <= i128::from(MAX_SCORE);
        if fits { Ok(()) } else { Err(overflow()) }
    }

    fn frame(&self) -> &Frame {
        (self.repair.frame)(&self.problem)
    }

    fn read(&self, solution: &Solution) -> Timetable {
        Timetable::read_valid(solution, self.frame())
    }

    fn push_back(&self, plan: &Timetable, floor: Floor) -> Timetable {
        let steps = (self.repair.steps)(&self.problem, plan);
        reschedule::shift(
            plan,
            &steps,
            &self.calendar,
            self.frame().machines.len(),
            self.now,
            floor,
        )
    }

    fn split(&self, plan: &Solution, time: Time) -> (Past, bool) {
        reschedule::split(self.read(plan), &self.calendar, self.frame().machines.len(), time)
    }

    /// `None` when every operation of `plan` has begun by `time`.
    pub(super) fn remainder(&self, plan: &Solution, time: Time) -> Option<Remainder<D>> {
        let (past, remains) = self.split(plan, time);
        remains.then(|| {
            let mut later_outages = reschedule::later_outages(&past);
            later_outages.truncate(MOST_STAGES - 1);
            let problem = Arc::new((self.repair.remaining)(&self.problem, &past));
            Remainder { problem, past, later_outages }
        })
    }

    /// The whole plan: the past, then `rest`, pushed past the outages that it did not know.
    pub(super) fn join(&self, remainder: &Remainder<D>, rest: &Solution) -> Solution {
        let mut plan = self.read(rest);
        plan.pieces.splice(0..0, remainder.past.pieces.iter().copied());
        if !remainder.later_outages.is_empty() {
            plan = self.push_back(&plan, Floor::Planned);
        }
        plan.write(self.frame())
    }

    pub(super) fn share_a_past(&self, first: &Solution, second: &Solution) -> bool {
        let sorted_past = |plan| {
            let mut pieces = self.split(plan, self.now).0.pieces;
            pieces.retain(|piece| piece.start < self.now);
            pieces.sort_unstable();
            pieces
        };
        sorted_past(first) == sorted_past(second)
    }

    /// How many operations of `plan` differ from `shifted`, and the first of their tasks.
    pub(super) fn moved(&self, shifted: &Solution, plan: &Solution) -> (usize, Vec<Id>) {
        let spans = reschedule::changed_spans(&self.read(shifted), &self.read(plan));
        let tasks = spans.chunk_by(|a, b| a.task == b.task).take(MOST_LISTED_TASKS);
        (spans.len(), tasks.map(|spans| self.frame().tasks[spans[0].task].clone()).collect())
    }
}

impl<D: Definition> Remainder<D> {
    /// What a bound on `problem` proves of the real one. An outage can only delay work, but it
    /// turns idle time into downtime.
    pub(super) fn valid_bound(&self, bound: Score) -> Score {
        let hidden_downtime =
            !self.later_outages.is_empty() && D::goal(&self.problem).name == "idle_time";
        if hidden_downtime { 0 } else { bound }
    }
}

fn overflow() -> Invalid {
    Invalid::at("/duration", "the failure ends so late that the plan's sums could overflow")
}
