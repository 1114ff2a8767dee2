//! Furugyan's branch and bound: level k of the tree chooses the machine of the k-th task.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Assignment, Workload, greedy};
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::Search;

/// Branches on the tasks in `order`, and gives up after `most_nodes` expansions.
pub(super) fn depth_first(
    workload: &Workload,
    order: &[TaskIndex],
    most_nodes: u64,
    search: &mut Search<'_, Assignment>,
) {
    greedy::offer(workload, order.iter().copied(), search);
    if Tree::new(workload, order).exhaust(most_nodes, search) {
        search.raise_bound(search.best_score());
    }
}

/// Once `most_nodes` are stored, the open ones are searched depth first, lowest bound first.
pub(super) fn best_first(
    workload: &Workload,
    most_nodes: usize,
    search: &mut Search<'_, Assignment>,
) {
    let order: Vec<_> = workload.tasks().collect();
    greedy::offer(workload, workload.tasks(), search);
    let mut tree = Tree::new(workload, &order);
    // Each node's parent and machine. The root is node 0.
    let mut nodes = vec![(0, MachineIndex::default())];
    let mut open = BinaryHeap::from([(Reverse(search.bound()), 0_u32, 0_u32)]);
    let mut path = Vec::new();
    let mut children = Vec::new();
    while let Some((Reverse(bound), depth, node)) = open.pop() {
        search.raise_bound(bound.min(search.best_score()));
        if !search.next_iteration() {
            return;
        }
        let mut ancestor = node;
        while ancestor != 0 {
            let (parent, machine) = nodes[ancestor as usize];
            path.push(machine);
            ancestor = parent;
        }
        tree.retreat_to(0);
        path.drain(..).rev().for_each(|machine| tree.advance(machine));
        if nodes.len() < most_nodes {
            tree.expand(&mut children, search);
            for child in children.drain(..) {
                open.push((Reverse(child.bound.max(bound)), depth + 1, nodes.len() as u32));
                nodes.push((node, child.machine));
            }
        } else if !tree.exhaust(u64::MAX, search) {
            return;
        }
    }
    search.raise_bound(search.best_score());
}

struct Child {
    bound: Time,
    /// The end of the task that it assigns.
    end: Time,
    parent_depth: usize,
    machine: MachineIndex,
}

/// A path from the root.
struct Tree<'a> {
    workload: &'a Workload,
    order: &'a [TaskIndex],
    plan: Assignment,
    free: Vec<Time>,
    /// L1 at each node of the path.
    latest: Vec<Time>,
    /// What L3 spreads: the assigned durations and the shortest ones of the rest.
    work: Time,
    scratch: Vec<Time>,
}

impl<'a> Tree<'a> {
    fn new(workload: &'a Workload, order: &'a [TaskIndex]) -> Self {
        Self {
            workload,
            order,
            plan: vec![MachineIndex::default(); order.len()],
            free: workload.ready.clone(),
            latest: vec![workload.floor],
            work: workload.shortest.iter().sum(),
            scratch: workload.ready.clone(),
        }
    }

    fn depth(&self) -> usize {
        self.latest.len() - 1
    }

    fn advance(&mut self, machine: MachineIndex) {
        let task = self.order[self.depth()];
        let duration = self.workload.durations.get(task, machine);
        self.plan[task] = machine;
        self.free[machine] += duration;
        self.work += duration - self.workload.shortest[task];
        self.latest.push(self.latest[self.depth()].max(self.free[machine]));
    }

    fn retreat_to(&mut self, depth: usize) {
        for &task in &self.order[depth..self.depth()] {
            let duration = self.workload.durations.get(task, self.plan[task]);
            self.free[self.plan[task]] -= duration;
            self.work -= duration - self.workload.shortest[task];
        }
        self.latest.truncate(depth + 1);
    }

    /// Searches below the present node, and tells whether it saw everything there.
    fn exhaust(&mut self, most_nodes: u64, search: &mut Search<'_, Assignment>) -> bool {
        let mut stack = Vec::new();
        for _ in 0..most_nodes {
            if !search.next_iteration() {
                break;
            }
            self.expand(&mut stack, search);
            let best = search.best_score();
            let Some(child) = std::iter::from_fn(|| stack.pop()).find(|child| child.bound < best)
            else {
                return true;
            };
            self.retreat_to(child.parent_depth);
            self.advance(child.machine);
        }
        false
    }

    /// Offers the greedy completion, and pushes the children that could beat the best plan, the
    /// most promising last.
    fn expand(&mut self, children: &mut Vec<Child>, search: &mut Search<'_, Assignment>) {
        let workload = self.workload;
        let depth = self.depth();
        self.scratch.copy_from_slice(&self.free);
        let rest = self.order[depth..].iter().copied();
        let upper = greedy::complete(workload, rest, &mut self.scratch, &mut self.plan);
        search.offer(upper.max(self.latest[depth]), || self.plan.clone());
        // The completion places a single task as well as it can be placed.
        if depth + 1 >= self.order.len() {
            return;
        }
        let task = self.order[depth];
        let first = children.len();
        let common = self.delays().max(self.latest[depth]);
        for (machine, duration) in workload.durations.choices(task) {
            let end = self.free[machine] + duration;
            let spread = workload.level(self.work + duration - workload.shortest[task]);
            let bound = common.max(end).max(self.scratch[machine]).max(spread);
            if bound < search.best_score() {
                children.push(Child { bound, end, parent_depth: depth, machine });
            }
        }
        let mut born = children.split_off(first);
        born.sort_unstable_by_key(|child| Reverse((child.bound, child.end, child.machine)));
        if workload.identical {
            // Identical machines with equal loads head the same subtree.
            born.dedup_by_key(|child| child.end);
        }
        children.append(&mut born);
    }

    /// L2 for all children in one pass: a child delays only the tasks that would end earliest on
    /// its machine. Gives the part common to all, and leaves each machine's own in `scratch`.
    fn delays(&mut self) -> Time {
        let durations = &self.workload.durations;
        let depth = self.depth();
        let added = durations.row(self.order[depth]);
        self.scratch.fill(0);
        self.order[depth + 1..].iter().fold(0, |common, &task| {
            let mut first = Time::MAX;
            let mut second = Time::MAX;
            let mut fastest = 0;
            for (machine, (free, duration)) in self.free.iter().zip(durations.row(task)).enumerate()
            {
                let end = free + duration;
                second = second.min(end.max(first));
                if end < first {
                    first = end;
                    fastest = machine;
                }
            }
            self.scratch[fastest] = self.scratch[fastest].max(second.min(first + added[fastest]));
            common.max(first)
        })
    }
}
