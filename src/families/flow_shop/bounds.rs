//! Lower bounds from one machine at a time. They hold for any orders, and for a plan begun.

use std::cmp::Reverse;

use super::instance::FlowShopObjective as Objective;
use super::shop::Shop;
use crate::model::{Score, TaskIndex, Time};

pub(super) fn of_shop(shop: &Shop) -> Score {
    Relaxation::new(shop).bound(&Progress::new(shop)).max(0)
}

/// How far a plan has come.
#[derive(Clone)]
pub(super) struct Progress {
    /// Per task: the machine that it needs next, and when it gets there.
    pub(super) next: Vec<usize>,
    pub(super) arrivals: Vec<Time>,
    /// Per machine: the end of its work so far.
    pub(super) front: Vec<Time>,
    /// Of the tasks that are through.
    pub(super) cost: Score,
}

impl Progress {
    pub(super) fn new(shop: &Shop) -> Self {
        Self {
            next: shop.terms.iter().map(|terms| terms.entry).collect(),
            arrivals: shop.terms.iter().map(|terms| terms.release).collect(),
            front: shop.ready.clone(),
            cost: 0,
        }
    }
}

/// An operation, with its earliest start and its task's work after it.
#[derive(Clone, Copy)]
struct Operation {
    task: TaskIndex,
    head: Time,
    duration: Time,
    tail: Time,
}

#[derive(Clone)]
pub(super) struct Relaxation<'a> {
    shop: &'a Shop,
    /// Those of the machine in hand.
    operations: Vec<Operation>,
    ends: Vec<Time>,
    dues: Vec<Time>,
}

impl<'a> Relaxation<'a> {
    pub(super) fn new(shop: &'a Shop) -> Self {
        Self { shop, operations: Vec::new(), ends: Vec::new(), dues: Vec::new() }
    }

    pub(super) fn bound(&mut self, progress: &Progress) -> Score {
        let shop = self.shop;
        self.operations.clear();
        self.ends.clone_from(&progress.front);
        let mut makespan = 0;
        let mut cost = 0;
        for (machine, &free) in progress.front.iter().enumerate() {
            // Whichever task leaves the machine before last must still pass this one.
            let mut shortest = None;
            for operation in &mut self.operations {
                let duration = shop.row(operation.task)[machine];
                operation.head = free.max(operation.head + operation.duration);
                operation.duration = duration;
                operation.tail -= duration;
                shortest = Some(duration.min(shortest.unwrap_or(Time::MAX)));
            }
            for task in shop.tasks().filter(|&task| progress.next[task] == machine) {
                let row = shop.row(task);
                let head = free.max(progress.arrivals[task]);
                let duration = row[machine];
                let tail = row[machine + 1..].iter().sum();
                self.operations.push(Operation { task, head, duration, tail });
            }
            if shop.objective.sums_tasks() {
                cost = cost.max(self.least_cost());
            } else {
                let (end, through) = self.least_ends();
                let inherited = shortest.map_or(0, |shortest| self.ends[machine - 1] + shortest);
                self.ends[machine] = free.max(end).max(inherited);
                makespan = makespan.max(through);
            }
        }
        let alone = self
            .operations
            .iter()
            .map(|operation| shop.terms[operation.task].cost(operation.head + operation.duration));
        cost = cost.max(alone.fold(0, Score::saturating_add));
        if let (Objective::Makespan, Some(last)) = (shop.objective, self.ends.last_mut()) {
            *last = makespan.max(*last);
        }
        shop.total(&self.ends, progress.cost.saturating_add(cost))
    }

    /// When this machine can be done, and when the last can: the tasks that arrive from some
    /// moment on need their work here, and then the shortest of their tails.
    fn least_ends(&mut self) -> (Time, Time) {
        self.operations.sort_unstable_by_key(|operation| Reverse(operation.head));
        let mut work = 0;
        let mut tail = Time::MAX;
        let mut end = 0;
        let mut through = 0;
        for operation in &self.operations {
            work += operation.duration;
            tail = tail.min(operation.tail);
            end = end.max(operation.head + work);
            through = through.max(operation.head + work + tail);
        }
        (end, through)
    }

    /// The cost if all tasks were here as early as the first, and never waited afterwards.
    fn least_cost(&mut self) -> Score {
        let terms = &self.shop.terms;
        let Some(start) = self.operations.iter().map(|operation| operation.head).min() else {
            return 0;
        };
        // Smith's rule gives the least weighted lateness, which tardiness cannot fall below.
        let product = |a: &Operation, b: &Operation| {
            i128::from(a.duration) * i128::from(terms[b.task].weight)
        };
        self.operations.sort_unstable_by(|a, b| {
            let weightless = |operation: &Operation| terms[operation.task].weight == 0;
            weightless(a).cmp(&weightless(b)).then_with(|| product(a, b).cmp(&product(b, a)))
        });
        let counted = self.operations.partition_point(|operation| terms[operation.task].weight > 0);
        let operations = &mut self.operations[..counted];
        let mut end = start;
        let mut lateness = 0_i128;
        for Operation { task, duration, tail, .. } in &*operations {
            end += duration;
            lateness += i128::from(terms[*task].weight) * i128::from(end + tail - terms[*task].due);
        }
        let lateness = lateness.clamp(0, Score::MAX.into()) as Score;
        if self.shop.objective == Objective::TotalCompletionTime {
            return lateness;
        }
        // No order ends its k-th task before the k shortest do; match those with the k-th due date.
        self.dues.clear();
        self.dues.extend(operations.iter().map(|each| terms[each.task].due - each.tail));
        self.dues.sort_unstable();
        operations.sort_unstable_by_key(|operation| operation.duration);
        let lightest = operations.iter().map(|each| terms[each.task].weight).min().unwrap_or(0);
        let mut end = start;
        let mut tardiness = 0 as Score;
        for (operation, due) in operations.iter().zip(&self.dues) {
            end += operation.duration;
            tardiness = tardiness.saturating_add((end - due).max(0));
        }
        lateness.max(tardiness.saturating_mul(lightest))
    }
}
