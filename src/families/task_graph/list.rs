//! List scheduling: tasks in order of priority, each into the best gap of any machine.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::plan::Plan;
use super::problem::Problem;
use crate::families::graph::Frontier;
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::Search;

/// Topcuoglu, Hariri & Wu's heterogeneous earliest finish time, without communication costs.
pub(super) fn heft(problem: &Problem, search: &Search<'_, Plan>) -> Plan {
    let mut ranks = vec![0.0; problem.task_count()];
    for &task in problem.graph.order.iter().rev() {
        let choices = problem.durations.choices(task);
        let (count, sum) = choices.fold((0.0, 0.0), |(n, sum), (_, d)| (n + 1.0, sum + d as f64));
        let after = problem.graph.successors(task).iter().map(|&after| ranks[after]);
        ranks[task] = sum / count + after.fold(0.0, f64::max);
    }
    schedule(problem, &by_priority(problem, &ranks), |_, _| 0.0, search)
}

/// Of the tasks whose predecessors are listed, always the one of highest priority, which must not
/// be negative.
pub(super) fn by_priority(problem: &Problem, priorities: &[f64]) -> Vec<TaskIndex> {
    // Non-negative floats compare as their bits do.
    let entry = |task: TaskIndex| (priorities[task].abs().to_bits(), Reverse(task));
    let (mut frontier, first) = Frontier::new(&problem.graph);
    let mut available: BinaryHeap<_> = first.into_iter().map(entry).collect();
    let mut order = Vec::with_capacity(problem.task_count());
    while let Some((_, Reverse(task))) = available.pop() {
        order.push(task);
        frontier.complete(&problem.graph, task, |freed| available.push(entry(freed)));
    }
    order
}

/// Puts each task where its end plus `rent(task, machine)` × its duration is least. Out of time,
/// it no longer looks into gaps.
pub(super) fn schedule(
    problem: &Problem,
    order: &[TaskIndex],
    rent: impl Fn(TaskIndex, MachineIndex) -> f64,
    search: &Search<'_, Plan>,
) -> Plan {
    let mut plan = Plan::blank(problem);
    let mut lanes: Vec<Lane> = problem.machine_ready.iter().map(|&free| Lane::new(free)).collect();
    let mut hurried = false;
    for (count, &task) in order.iter().enumerate() {
        hurried = hurried || (count % 64 == 63 && search.interrupted());
        let ready = problem.ready(task, &plan.ends);
        let mut best = (f64::INFINITY, MachineIndex::default(), None, 0);
        for (machine, duration) in problem.durations.choices(task) {
            let (lane, fixed) = (&lanes[machine], duration as f64 * (1.0 + rent(task, machine)));
            if ready as f64 + fixed >= best.0 {
                continue;
            }
            let gap = if hurried { None } else { lane.first_gap(ready, duration) };
            let start = gap.map_or(lane.free, |gap| lane.gaps[gap].0).max(ready);
            if start as f64 + fixed < best.0 {
                best = (start as f64 + fixed, machine, gap, start);
            }
        }
        let (_, machine, gap, start) = best;
        let end = start + problem.durations.get(task, machine);
        lanes[machine].occupy(gap, start, end);
        plan.place(task, machine, end);
    }
    plan
}

/// When a machine is idle.
struct Lane {
    /// Start and end, in order of time.
    gaps: Vec<(Time, Time)>,
    free: Time,
    /// No gap is longer.
    widest: Time,
}

impl Lane {
    fn new(free: Time) -> Self {
        Self { gaps: Vec::new(), free, widest: 0 }
    }

    fn first_gap(&self, ready: Time, duration: Time) -> Option<usize> {
        if duration > self.widest {
            return None;
        }
        let first = self.gaps.partition_point(|&(_, end)| end < ready + duration);
        let fitting = self.gaps[first..].iter().position(|(start, end)| end - start >= duration);
        fitting.map(|offset| first + offset)
    }

    fn occupy(&mut self, gap: Option<usize>, start: Time, end: Time) {
        if let Some(gap) = gap {
            let rests = [(self.gaps[gap].0, start), (end, self.gaps[gap].1)];
            self.gaps.splice(gap..=gap, rests.into_iter().filter(|(from, to)| from < to));
            return;
        }
        if start > self.free {
            self.gaps.push((self.free, start));
            self.widest = self.widest.max(start - self.free);
        }
        self.free = end;
    }
}
