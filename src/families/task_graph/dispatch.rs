//! Plans built forwards in time, in which no machine waits while it has something to do.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::plan::Plan;
use super::problem::Problem;
use super::relaxation::Relaxation;
use crate::families::duration_table::DurationTable;
use crate::families::graph::Frontier;
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::Search;

/// Each task has its machine, which takes the ready one with the longest tail (Jackson's rule).
pub(super) fn assigned(problem: &Problem, machines: &[MachineIndex], tails: &[Time]) -> Plan {
    let mut plan = Plan::blank(problem);
    let mut free = problem.machine_ready.clone();
    let (mut frontier, first) = Frontier::new(&problem.graph);
    let mut queues = vec![BinaryHeap::new(); problem.machine_count()];
    // A task arrives at a machine, or the machine looks at its queue; arrivals come first.
    let arrival = |task, ends: &[Time]| Reverse((problem.ready(task, ends), false, task));
    let mut events: BinaryHeap<_> = first.into_iter().map(|t| arrival(t, &plan.ends)).collect();
    while let Some(Reverse((time, has_arrived, task))) = events.pop() {
        let machine = machines[task];
        if !has_arrived {
            queues[machine].push((tails[task], task));
            if queues[machine].len() == 1 {
                events.push(Reverse((time.max(free[machine]), true, task)));
            }
        } else if let Some((_, next)) = queues[machine].pop() {
            plan.append(problem, next, machine, &mut free);
            frontier
                .complete(&problem.graph, next, |freed| events.push(arrival(freed, &plan.ends)));
            if !queues[machine].is_empty() {
                events.push(Reverse((free[machine], true, next)));
            }
        }
    }
    plan
}

/// The first machine to be free looks at the `window` ready tasks of highest priority, and at the
/// highest of those that are cheapest on it. It takes the best by priority × fit to the power of
/// `selectivity`, where a task fits by 1 on its cheapest machine. `None` when time runs out.
pub(super) fn by_fit(
    problem: &Problem,
    relaxation: &Relaxation,
    priorities: &[f64],
    (window, selectivity): (usize, i32),
    search: &Search<'_, Plan>,
) -> Option<Plan> {
    let mut plan = Plan::blank(problem);
    let mut free = problem.machine_ready.clone();
    let (mut frontier, first) = Frontier::new(&problem.graph);
    let arrival = |task, ends: &[Time]| Reverse((problem.ready(task, ends), task));
    let mut arrivals: BinaryHeap<_> = first.into_iter().map(|t| arrival(t, &plan.ends)).collect();
    let entry = |task: TaskIndex| (Reverse(priorities[task].abs().to_bits()), task);
    let home = |task| relaxation.cheapest_machine(problem, task);
    let mut ready = BTreeSet::new();
    let mut at_home = vec![BTreeSet::new(); free.len()];
    for count in 0..problem.task_count() {
        if count % 64 == 0 && search.interrupted() {
            return None;
        }
        let idle = problem.machines().min_by_key(|&machine| free[machine])?;
        while let Some(&Reverse((time, task))) = arrivals.peek()
            && (time <= free[idle] || ready.is_empty())
        {
            arrivals.pop();
            ready.insert(entry(task));
            at_home[home(task)].insert(entry(task));
            free[idle] = free[idle].max(time);
        }
        let appeal = |&(_, task): &(_, TaskIndex)| {
            let duration = problem.durations.get(task, idle);
            let fit = relaxation.works[task] / (relaxation.prices[idle] * duration as f64);
            let appeal = priorities[task] * fit.min(1.0).powi(selectivity);
            (duration != DurationTable::FORBIDDEN).then_some((appeal, task))
        };
        let choices = ready.iter().take(window).chain(at_home[idle].first()).filter_map(appeal);
        let (task, machine) = match choices.reduce(|a, b| if b.0 > a.0 { b } else { a }) {
            Some((_, task)) => (task, idle),
            None => ready.first().map(|&(_, t)| (t, home(t)))?,
        };
        ready.remove(&entry(task));
        at_home[home(task)].remove(&entry(task));
        plan.append(problem, task, machine, &mut free);
        frontier.complete(&problem.graph, task, |freed| arrivals.push(arrival(freed, &plan.ends)));
    }
    Some(plan)
}
