//! The tree of plans built from the start, for any objective.
//!
//! Where one order suffices, a branch appends a task. Elsewhere it starts one operation, as in
//! Giffler and Thompson's enumeration of the plans in which nothing could start earlier for free.

use super::bounds::{Progress, Relaxation};
use super::branch_and_bound::{Branch, Tree};
use super::shop::{Plan, Shop};
use crate::model::{Score, TaskIndex, Time};

/// The most times that the table of visited prefixes holds.
const MOST_REMEMBERED: usize = 1 << 19;
const WAYS: usize = 4;

pub(super) fn plant(shop: &Shop) -> Box<dyn Tree + '_> {
    let whole_tasks = shop.one_order_suffices();
    Box::new(Forward {
        shop,
        whole_tasks,
        progress: Progress::new(shop),
        relaxation: Relaxation::new(shop),
        placed: Vec::new(),
        operations: shop.terms.iter().map(|terms| shop.machine_count() - terms.entry).sum(),
        visited: (whole_tasks && shop.task_count() <= 64).then(|| Visited::new(shop)),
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
    visited: Option<Visited>,
}

impl Forward<'_> {
    fn operations_per_branch(&self) -> usize {
        if self.whole_tasks { self.shop.machine_count() } else { 1 }
    }

    /// The machine, start and end of a task's next operation.
    fn next_operation(&self, task: TaskIndex) -> Option<(usize, Time, Time)> {
        let machine = self.progress.next[task];
        let start = self.progress.arrivals[task].max(*self.progress.front.get(machine)?);
        Some((machine, start, start + self.shop.row(task)[machine]))
    }
}

impl Tree for Forward<'_> {
    fn branch(&mut self, cutoff: Score, branches: &mut Vec<Branch>) -> usize {
        let shop = self.shop;
        let mut work = shop.task_count() + shop.machine_count();
        if self.visited.as_mut().is_some_and(|visited| visited.dominates(&self.progress)) {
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
                    branches.push(Branch { bound, rank: 0, choice });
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
            let (arrival, free) = (arrivals[task], front[machine]);
            self.placed.push(Placed { task, machine, arrival, free, cost: *cost });
            (next[task], arrivals[task], front[machine]) = (machine + 1, end, end);
            if machine + 1 == front.len() {
                *cost = cost.saturating_add(self.shop.terms[task].cost(end));
            }
        }
    }

    fn leave(&mut self) {
        let kept = self.placed.len() - self.operations_per_branch();
        let progress = &mut self.progress;
        for Placed { task, machine, arrival, free, cost } in self.placed.drain(kept..).rev() {
            (progress.next[task], progress.arrivals[task]) = (machine, arrival);
            (progress.front[machine], progress.cost) = (free, cost);
        }
    }

    fn plan(&self) -> Option<Plan> {
        (self.placed.len() == self.operations).then(|| {
            let mut orders = vec![Vec::new(); self.shop.machine_count()];
            self.placed.iter().for_each(|placed| orders[placed.machine].push(placed.task));
            orders.truncate(if self.whole_tasks { 1 } else { usize::MAX });
            Plan { orders }
        })
    }
}

/// Prefixes that have been branched on. One that holds the same tasks as another, ends no earlier
/// on any machine and costs no less, cannot lead to a better plan.
struct Visited {
    /// A bit per task; no bits mark an empty place.
    sets: Vec<u64>,
    /// Per place: the cost, then the machines' ends.
    values: Vec<Time>,
    turn: usize,
}

impl Visited {
    fn new(shop: &Shop) -> Self {
        let length = shop.machine_count() + 1;
        let buckets = (MOST_REMEMBERED / WAYS / length).clamp(1, 1 << shop.task_count().min(20));
        Self { sets: vec![0; buckets * WAYS], values: vec![0; buckets * WAYS * length], turn: 0 }
    }

    /// Remembers the prefix if the answer is no.
    fn dominates(&mut self, progress: &Progress) -> bool {
        let set = progress.next.iter().fold(0_u64, |set, &next| set << 1 | u64::from(next > 0));
        let hash = (set.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize;
        let (bucket, length) = (hash % (self.sets.len() / WAYS) * WAYS, progress.front.len() + 1);
        let own = || std::iter::once(&progress.cost).chain(&progress.front);
        self.turn += 1;
        let mut replaced = bucket + self.turn % WAYS;
        for place in bucket..bucket + WAYS {
            let pairs = || self.values[place * length..][..length].iter().zip(own());
            let same = self.sets[place] == set && set != 0;
            if same && pairs().all(|(known, own)| known <= own) {
                return true;
            }
            if self.sets[place] == 0 || (same && pairs().all(|(known, own)| known >= own)) {
                replaced = place;
            }
        }
        self.sets[replaced] = set;
        self.values[replaced * length..]
            .iter_mut()
            .zip(own())
            .for_each(|(known, own)| *known = *own);
        false
    }
}
