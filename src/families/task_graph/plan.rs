//! A plan as solvers write it, and its translation to and from timetables.

use super::problem::Problem;
use crate::model::{MachineIndex, Piece, Score, Solution, Span, TaskIndex, Time, Timetable};
use crate::search::Search;

/// Each task's machine and end.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(super) machines: Vec<MachineIndex>,
    pub(super) ends: Vec<Time>,
}

impl Plan {
    /// With no task placed yet.
    pub(super) fn blank(problem: &Problem) -> Self {
        let count = problem.task_count();
        Self { machines: vec![MachineIndex::default(); count], ends: vec![0; count] }
    }

    pub(super) fn place(&mut self, task: TaskIndex, machine: MachineIndex, end: Time) {
        (self.machines[task], self.ends[task]) = (machine, end);
    }

    /// Places a task as early as it can follow the machine's work so far, which ends at `free`.
    pub(super) fn append(
        &mut self,
        problem: &Problem,
        task: TaskIndex,
        machine: MachineIndex,
        free: &mut [Time],
    ) {
        let start = problem.ready(task, &self.ends).max(free[machine]);
        free[machine] = start + problem.durations.get(task, machine);
        self.place(task, machine, free[machine]);
    }

    pub(super) fn start(&self, problem: &Problem, task: TaskIndex) -> Time {
        self.ends[task] - problem.durations.get(task, self.machines[task])
    }

    pub(super) fn score(&self, problem: &Problem) -> Score {
        let charge = |score, task| problem.charge(score, task, self.ends[task]);
        problem.tasks().fold(problem.past_score, charge)
    }

    pub(super) fn offer(self, problem: &Problem, search: &mut Search<'_, Self>) {
        search.offer(self.score(problem), || self);
    }

    /// Run backwards: a plan of [`Problem::mirrored`] that is no longer, or the other way round.
    pub(super) fn mirrored(&self, problem: &Problem) -> Self {
        let turn = problem.first_ready() + self.ends.iter().copied().max().unwrap_or(0);
        let ends = problem.tasks().map(|task| turn - self.start(problem, task)).collect();
        Self { machines: self.machines.clone(), ends }
    }

    pub(super) fn render(&self, problem: &Problem) -> Solution {
        let piece = |task| {
            let start = self.start(problem, task);
            Piece::new(problem.origins[task], self.machines[task], start, self.ends[task])
        };
        let pieces = problem.graph.order.iter().copied().map(piece).collect();
        Timetable::of(pieces).write(&problem.frame)
    }

    /// Keeps the machines and orders of a valid solution, and starts every task as early as it can.
    pub(super) fn adopt(problem: &Problem, solution: &Solution) -> Option<Self> {
        let spans = spans_in_order(problem, &Timetable::read_valid(solution, &problem.frame));
        let (mut plan, mut free) = (Self::blank(problem), problem.machine_ready.clone());
        for &(task, span) in &spans {
            plan.append(problem, task, span.machine, &mut free);
        }
        (spans.len() == problem.task_count()).then_some(plan)
    }
}

/// The problem's tasks in a valid timetable, in the order of [`Plan::order`].
fn spans_in_order(problem: &Problem, timetable: &Timetable) -> Vec<(TaskIndex, Span)> {
    let own = |span: Span| {
        let position = problem.origins.binary_search(&span.task).ok()?;
        Some((TaskIndex::new(position), span))
    };
    let mut spans: Vec<_> = timetable.spans().into_iter().filter_map(own).collect();
    spans.sort_unstable_by_key(|&(task, span)| (span.start, span.end, problem.graph.ranks[task]));
    spans
}
