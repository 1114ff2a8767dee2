//! The paper's staged method, with or without packing: one assignment per level of the graph.

use super::plan::Plan;
use super::problem::Problem;
use super::{assignment, packing};
use crate::families::graph::Frontier;
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::{Search, SortByNumber};

/// With a node limit, each wait is packed before the next level is solved. Out of time, the
/// remaining levels are placed greedily.
pub(super) fn plan(
    problem: &Problem,
    node_limit: Option<usize>,
    search: &Search<'_, Plan>,
) -> Plan {
    let (frontier, available) = Frontier::new(&problem.graph);
    let plan = Plan::blank(problem);
    let free = problem.machine_ready.clone();
    let mut stages = Stages { problem, plan, free, frontier, available, barrier: 0 };
    while !stages.available.is_empty() {
        stages.solve_level(search);
        for machine in problem.machines() {
            if let Some(node_limit) = node_limit {
                stages.pack(machine, node_limit, search);
            }
            stages.free[machine] = stages.free[machine].max(stages.barrier);
        }
    }
    stages.plan
}

struct Stages<'a> {
    problem: &'a Problem,
    plan: Plan,
    free: Vec<Time>,
    frontier: Frontier,
    /// The tasks whose predecessors are all placed: the next level.
    available: Vec<TaskIndex>,
    /// When the slowest machine ends the present level.
    barrier: Time,
}

impl Stages<'_> {
    fn append(&mut self, task: TaskIndex, machine: MachineIndex) {
        self.plan.append(self.problem, task, machine, &mut self.free);
        self.barrier = self.barrier.max(self.free[machine]);
        self.frontier.complete(&self.problem.graph, task, |freed| self.available.push(freed));
    }

    fn solve_level(&mut self, search: &Search<'_, Plan>) {
        let problem = self.problem;
        let mut level = std::mem::take(&mut self.available);
        if let Some(orders) = assignment::assign(problem, &level, &self.free, search) {
            for (machine, order) in problem.machines().zip(orders) {
                order.into_iter().for_each(|task| self.append(task, machine));
            }
            return;
        }
        level.sort_by_integer(|&task| {
            problem.durations.row(task).iter().min().map_or(0, |&least| least)
        });
        for task in level {
            let end = |&(machine, duration): &(MachineIndex, Time)| self.free[machine] + duration;
            let (machine, _) = problem.durations.choices(task).min_by_key(end).unwrap_or_default();
            self.append(task, machine);
        }
    }

    fn pack(&mut self, machine: MachineIndex, node_limit: usize, search: &Search<'_, Plan>) {
        let wait = self.free[machine]..self.barrier;
        if wait.is_empty() || search.interrupted() {
            return;
        }
        let problem = self.problem;
        let ends = &self.plan.ends;
        let candidates = packing::candidates(problem, &self.available, machine, &wait, ends);
        let chosen = packing::fullest(&candidates, &wait, node_limit, search);
        let mut sorted = chosen.clone();
        sorted.sort_unstable();
        self.available.retain(|task| sorted.binary_search(task).is_err());
        chosen.into_iter().for_each(|task| self.append(task, machine));
    }
}
