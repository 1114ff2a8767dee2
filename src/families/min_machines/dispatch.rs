//! Plans built in one pass over the tasks.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::instance::{Task, sorted_by};
use super::{Plan, offer};
use crate::model::{TaskIndex, Time};
use crate::search::Search;

/// By latest start, each task goes to the busiest machine that can take it, or to a new one. With
/// one common window this is best fit decreasing.
pub(super) fn best_fit(tasks: &[Task]) -> Plan {
    best_fit_onto(tasks, Plan::new(), sorted_by(tasks, Task::latest_start))
}

/// Adds the `open` tasks in their order, each to the busiest machine that can take it.
pub(super) fn best_fit_onto(
    tasks: &[Task],
    mut plan: Plan,
    open: impl IntoIterator<Item = TaskIndex>,
) -> Plan {
    let end =
        |held: &Vec<TaskIndex>| held.iter().fold(0, |free, &task| tasks[task].end_after(free));
    let mut machines: BTreeSet<(Time, usize)> = plan.iter().map(end).zip(0..).collect();
    for task in open {
        let fitting = machines.range(..=(tasks[task].latest_start(), usize::MAX)).next_back();
        let (free, machine) = fitting.copied().unwrap_or_else(|| {
            plan.push(Vec::new());
            (0, plan.len() - 1)
        });
        machines.remove(&(free, machine));
        machines.insert((tasks[task].end_after(free), machine));
        plan[machine].push(task);
    }
    plan
}

/// A plan for some of the tasks. Machines may be empty.
pub(super) struct Partial {
    pub(super) plan: Plan,
    pub(super) left_out: Vec<TaskIndex>,
}

impl Partial {
    /// `plan` without its least loaded machine.
    pub(super) fn without_lightest(tasks: &[Task], mut plan: Plan) -> Self {
        let lightest = (0..plan.len()).min_by_key(|&machine| work(tasks, &plan[machine]));
        let left_out = lightest.map_or_else(Vec::new, |machine| plan.swap_remove(machine));
        Self { plan, left_out }
    }

    pub(super) fn missing_work(&self, tasks: &[Task]) -> Time {
        work(tasks, &self.left_out) + self.left_out.len() as Time
    }
}

pub(super) fn work(tasks: &[Task], chosen: &[TaskIndex]) -> Time {
    chosen.iter().map(|&task| tasks[task].duration).sum()
}

/// Tasks in the order of `starts`, each on the machine that is free first.
pub(super) fn in_order(
    tasks: &[Task],
    starts: &[Time],
    machines: usize,
    search: &Search<'_, Plan>,
) -> Option<Partial> {
    dispatch(tasks, starts, |task| starts[task], machines, search)
}

/// A machine that falls free takes, of the tasks that have arrived, the one that is wanted first.
/// Gives nothing when interrupted.
fn dispatch(
    tasks: &[Task],
    wanted: &[Time],
    arrival: impl Fn(TaskIndex) -> Time,
    machines: usize,
    search: &Search<'_, Plan>,
) -> Option<Partial> {
    let mut arrivals: Vec<_> =
        TaskIndex::all(tasks.len()).map(|task| (arrival(task), task)).collect();
    arrivals.sort_unstable();
    let mut arrivals = arrivals.into_iter().peekable();
    let mut partial = Partial { plan: vec![Vec::new(); machines], left_out: Vec::new() };
    let mut frees: BinaryHeap<_> = (0..machines).map(|machine| Reverse((0, machine))).collect();
    let (mut waiting, mut now) = (BinaryHeap::new(), 0);
    for step in 1..=tasks.len() {
        if step.is_multiple_of(4096) && search.interrupted() {
            return None;
        }
        let mut first = frees.peek_mut()?;
        let Reverse((free, machine)) = *first;
        now = free.max(if waiting.is_empty() { arrivals.peek()?.0 } else { now });
        while let Some((_, task)) = arrivals.next_if(|&(time, _)| time <= now) {
            waiting.push(Reverse((wanted[task], task)));
        }
        let Reverse((_, task)) = waiting.pop()?;
        if free <= tasks[task].latest_start() {
            *first = Reverse((tasks[task].end_after(free), machine));
            partial.plan[machine].push(task);
        } else {
            partial.left_out.push(task);
        }
    }
    Some(partial)
}

/// Dispatches by latest start up to `rounds` times, each time wanting the tasks that were left out
/// a little earlier (squeaky wheel optimisation). Gives the round that left out the least.
pub(super) fn insist(
    tasks: &[Task],
    machines: usize,
    rounds: usize,
    search: &mut Search<'_, Plan>,
) -> Option<Partial> {
    let mut wanted: Vec<Time> = tasks.iter().map(|task| task.latest_start()).collect();
    let mean_duration = tasks.iter().map(|task| task.duration).sum::<Time>() / tasks.len() as Time;
    let stride = 2 + 2 * mean_duration / machines.max(1) as Time;
    let mut best: Option<Partial> = None;
    for _ in 0..rounds {
        if !search.next_iteration() {
            break;
        }
        // A task that is wanted before its release makes a machine wait for it.
        let arrival = |task: TaskIndex| wanted[task].min(tasks[task].release);
        let partial = dispatch(tasks, &wanted, arrival, machines, search)?;
        if partial.left_out.is_empty() {
            return Some(partial);
        }
        for &task in &partial.left_out {
            wanted[task] -= search.random.i64(1..=stride);
        }
        best = best.into_iter().chain([partial]).min_by_key(|found| found.missing_work(tasks));
    }
    best
}

/// Bisects for the fewest machines on which dispatching leaves nothing out.
pub(super) fn bisect(tasks: &[Task], search: &mut Search<'_, Plan>) {
    const ROUNDS: usize = 4;
    let mut least = search.bound();
    while least < search.best_score() {
        let machines = least.midpoint(search.best_score() - 1);
        match insist(tasks, machines as usize, ROUNDS, search) {
            Some(partial) if partial.left_out.is_empty() => offer(search, partial.plan),
            Some(_) => least = machines + 1,
            None => return,
        }
    }
}
