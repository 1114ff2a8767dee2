//! Gives the rigid tasks their machines, through the `parallel-machines` solver.

use super::problem::{Problem, score};
use super::schedule::{Piece, Schedule};
use crate::families::duration_table::DurationTable;
use crate::families::parallel_machines::{self, Assignment, Workload};
use crate::model::{Scale, Time, number};
use crate::search::{Random, Search};

pub(super) struct RigidAssignment<'a> {
    pub(super) problem: &'a Problem,
    /// `None` without rigid tasks. Durations are rounded down, so its bounds hold for the real
    /// ones.
    workload: Option<Workload>,
    ticks_per_unit: f64,
    best: Option<Assignment>,
    /// The best so far, with every machine's tasks back to back from 0.
    pub(super) placement: Schedule,
    pub(super) length: f64,
    /// No assignment is shorter than this, or than the largest goal so far.
    pub(super) bound: f64,
}

impl<'a> RigidAssignment<'a> {
    /// A greedy assignment, which may miss the horizon.
    pub(super) fn new(problem: &'a Problem, search: &mut Search<'_, Schedule>) -> Self {
        let rigid = &problem.rigid;
        let hosts = &problem.hosts;
        let fastest = problem.fastest_host;
        let total: f64 = rigid.iter().map(|&task| problem.tasks[task].work).sum();
        // In units of work on the fastest host, durations are often short decimals.
        let works = || {
            let row = |work: f64| hosts.iter().map(move |&h| work * (fastest / problem.speeds[h]));
            rigid.iter().flat_map(move |&task| row(problem.tasks[task].work))
        };
        let finest = (1e18 / (rigid.len() + hosts.len()) as f64).min(1e15) / total;
        let scale = Scale::of(works());
        let is_exact = scale < Scale::FINEST && scale.factor() <= finest;
        let factor = if is_exact { scale.factor() } else { finest };
        let ticks = |work: f64| match work * factor {
            _ if work > total * (1.0 + 1e-9) => DurationTable::FORBIDDEN,
            ticks => (if is_exact { ticks + 0.5 } else { ticks }) as Time,
        };
        let workload = (!rigid.is_empty()).then(|| {
            let durations = DurationTable::new(hosts.len(), works().map(ticks).collect());
            Workload::new(durations, rigid.len(), vec![0; hosts.len()], 0)
        });
        let mut assignment = Self {
            problem,
            workload,
            ticks_per_unit: factor * fastest,
            best: None,
            placement: Schedule::empty(problem),
            length: 0.0,
            bound: 0.0,
        };
        search.within(0.0, |search| assignment.shorten(0.0, search));
        assignment
    }

    /// Searches until the assignment ends by `goal`, which for `makespan` must be a lower bound.
    pub(super) fn shorten(&mut self, goal: f64, search: &mut Search<'_, Schedule>) {
        let Some(workload) = &mut self.workload else { return };
        workload.floor =
            (goal.min(self.problem.span) * self.ticks_per_unit * (1.0 + 1e-14)) as Time;
        let found = search.nested(|search| {
            if let Some(plan) = self.best.take() {
                search.offer(workload.makespan(&plan), || plan);
            }
            parallel_machines::balance(workload, search);
        });
        self.bound = self.bound.max(found.bound as f64 / self.ticks_per_unit);
        let Some((_, assignment)) = found.best else { return };
        let problem = self.problem;
        self.placement = Schedule::empty(problem);
        for (&task, &host) in problem.rigid.iter().zip(assignment.iter()) {
            let machine = problem.hosts[host];
            let start = self.placement.end_of(machine);
            let end = start + problem.duration(task, machine);
            self.placement.sequences[machine].push(Piece { task, start, end });
        }
        self.length = self.placement.pieces().map(|(_, piece)| piece.end).fold(0.0, f64::max);
        self.best = Some(assignment.to_vec());
    }

    pub(super) fn meets_horizon(&self) -> bool {
        self.length * (1.0 - 1e-10) <= self.problem.horizon
    }

    /// Spends what it takes to meet the horizon, and reports a proof that nothing does.
    pub(super) fn reach_horizon(&mut self, search: &mut Search<'_, Schedule>) -> bool {
        let horizon = self.problem.horizon;
        let misses_horizon = |bound: f64| bound * (1.0 - 1e-10) > horizon;
        let proved = self.bound;
        if !self.meets_horizon() && !misses_horizon(proved) {
            // Once the bound passes the horizon, the shortest assignment is of no interest.
            if let Some(workload) = &mut self.workload {
                workload.ceiling = (horizon * self.ticks_per_unit * (1.0 + 2e-10)) as Time;
            }
            self.shorten(horizon, search);
        }
        if misses_horizon(self.bound) {
            search.prove_infeasible(self.reason());
        }
        // The horizon was a goal, not a bound.
        self.bound = proved;
        self.meets_horizon()
    }

    /// For `makespan`, what the assignment has proved holds for the whole problem.
    pub(super) fn raise_bound(&self, search: &mut Search<'_, Schedule>) {
        if self.problem.is_makespan {
            search.raise_bound(score(self.bound));
        }
    }

    fn reason(&self) -> String {
        let Problem { tasks, task_ids, rigid, horizon, fastest_host, .. } = self.problem;
        match rigid.iter().find(|&&task| tasks[task].work / fastest_host > *horizon) {
            Some(&task) => format!(
                "task `{}` takes {} on the fastest machine that it may use, but the horizon is \
                 {horizon}",
                task_ids[task],
                number::rounded(tasks[task].work / fastest_host)
            ),
            None => format!(
                "the non-preemptive tasks cannot all end before {}, but the horizon is {horizon}",
                number::rounded(self.bound)
            ),
        }
    }

    /// The assignment with each machine's idle time before `deadline` starting about where the last
    /// one's ended, as in McNaughton's rule, so that few machines are idle at once.
    pub(super) fn staggered(&self, deadline: f64, random: &mut Random) -> Schedule {
        let problem = self.problem;
        let mut hosts = self.problem.hosts.clone();
        let mut placement = Schedule::empty(problem);
        let mut cursor = 0.0;
        random.shuffle(&mut hosts);
        for machine in hosts {
            let idle = (deadline - self.placement.end_of(machine)).max(0.0);
            let wraps = cursor + idle >= deadline;
            let mut pieces = self.placement.sequences[machine].clone();
            random.shuffle(&mut pieces);
            let mut time = if wraps { cursor + idle - deadline } else { 0.0 };
            let mut place = |task, time: &mut f64| {
                let start = std::mem::replace(time, *time + problem.duration(task, machine));
                placement.sequences[machine].push(Piece { task, start, end: *time });
            };
            if !wraps {
                pieces.retain(|piece| {
                    let fits = time + problem.duration(piece.task, machine) <= cursor;
                    if fits {
                        place(piece.task, &mut time);
                    }
                    !fits
                });
                time += idle;
            }
            cursor = time;
            pieces.iter().for_each(|piece| place(piece.task, &mut time));
        }
        placement
    }
}
