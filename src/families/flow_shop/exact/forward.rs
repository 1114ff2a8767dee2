//! The tree of plans built from the start, for any objective.
//!
//! Where one order suffices, a branch appends a task. Elsewhere it starts one operation, as in
//! Giffler and Thompson's enumeration of the plans in which nothing could start earlier for free.

use super::visited::Visited;
use crate::families::flow_shop::bounds::{Progress, Relaxation};
use crate::families::flow_shop::shop::{Plan, Shop};
use crate::model::{Score, TaskIndex, Time};
use crate::search::lanes::{Lane, vectorized};
use crate::search::{Branch, Search, Tree};

pub(super) fn tree(shop: &Shop) -> Box<dyn Tree<Plan> + '_> {
    let whole_tasks = shop.one_order_suffices();
    let length = Time::padded(shop.machine_count() + 1);
    Box::new(Forward {
        shop,
        whole_tasks,
        progress: Progress::new(shop),
        relaxation: Relaxation::new(shop),
        placed: Vec::new(),
        operations: shop.terms.iter().map(|terms| shop.machine_count() - terms.entry).sum(),
        visited: whole_tasks.then(|| Visited::new(shop.task_count(), length)).flatten(),
        summary: vec![0; length],
    })
}

/// An operation, with the values that placing it replaced.
struct Placed {
    task: TaskIndex,
    machine: usize,
    arrival: Time,
    free: Time,
    cost: Score,
}

struct Forward<'a> {
    shop: &'a Shop,
    whole_tasks: bool,
    progress: Progress,
    relaxation: Relaxation<'a>,
    placed: Vec<Placed>,
    operations: usize,
    visited: Option<Visited<Time>>,
    /// The cost and the machines' ends, as `visited` compares them.
    summary: Vec<Time>,
}

impl Forward<'_> {
    fn operations_per_branch(&self) -> usize {
        if self.whole_tasks { self.shop.machine_count() } else { 1 }
    }

    fn is_dominated(&mut self) -> bool {
        let (Some(visited), Progress { next, front, cost, .. }) =
            (&mut self.visited, &self.progress)
        else {
            return false;
        };
        let left = next.iter().fold(0, |set, &next| set << 1 | u64::from(next == 0));
        self.summary[0] = *cost;
        self.summary[1..=front.len()].copy_from_slice(front);
        vectorized!(simd => visited.dominates(simd, left, &self.summary))
    }

    /// The machine, start and end of a task's next operation.
    fn next_operation(&self, task: TaskIndex) -> Option<(usize, Time, Time)> {
        let machine = self.progress.next[task];
        let start = self.progress.arrivals[task].max(*self.progress.front.get(machine)?);
        Some((machine, start, start + self.shop.row(task)[machine]))
    }
}

impl Tree<Plan> for Forward<'_> {
    fn branch(&mut self, cutoff: Score, branches: &mut Vec<Branch>) -> usize {
        let shop = self.shop;
        let mut work = shop.task_count() + shop.machine_count();
        if self.is_dominated() {
            return work;
        }
        let ends = shop.tasks().filter_map(|task| {
            self.next_operation(task).map(|(machine, _, end)| (end, machine, task))
        });
        let Some((first_end, contested, first)) = ends.min() else { return work };
        for task in shop.tasks() {
            let Some((machine, start, _)) = self.next_operation(task) else { continue };
            if self.whole_tasks || task == first || (machine == contested && start < first_end) {
                let choice = task.get() as u32;
                self.enter(choice);
                let bound = self.relaxation.bound(&self.progress);
                self.leave();
                work += 8 * shop.durations.len();
                if bound < cutoff {
                    branches.push(Branch { bound, choice });
                }
            }
        }
        work
    }

    fn enter(&mut self, choice: u32) {
        let task = TaskIndex::new(choice as usize);
        for _ in 0..self.operations_per_branch() {
            let Some((machine, _, end)) = self.next_operation(task) else { return };
            let Progress { next, arrivals, front, cost } = &mut self.progress;
            let arrival = arrivals[task];
            let free = front[machine];
            self.placed.push(Placed { task, machine, arrival, free, cost: *cost });
            next[task] = machine + 1;
            arrivals[task] = end;
            front[machine] = end;
            if machine + 1 == front.len() {
                *cost = cost.saturating_add(self.shop.terms[task].cost(end));
            }
        }
    }

    fn leave(&mut self) {
        let kept = self.placed.len() - self.operations_per_branch();
        let progress = &mut self.progress;
        for Placed { task, machine, arrival, free, cost } in self.placed.drain(kept..).rev() {
            progress.next[task] = machine;
            progress.arrivals[task] = arrival;
            progress.front[machine] = free;
            progress.cost = cost;
        }
    }

    fn offer_leaf(&mut self, search: &mut Search<'_, Plan>) -> bool {
        if self.placed.len() < self.operations {
            return false;
        }
        let mut orders = vec![Vec::new(); self.shop.machine_count()];
        self.placed.iter().for_each(|placed| orders[placed.machine].push(placed.task));
        if self.whole_tasks {
            orders.truncate(1);
        }
        self.shop.offer(Plan { orders }, search);
        true
    }
}
