//! Plans from sorting and dispatching: a first answer, Johnson's rule, and the frontal method.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::instance::FlowShopObjective as Objective;
use super::shop::{Plan, Shop};
use crate::model::{TaskIndex, Time};
use crate::search::{Search, SortByNumber};

/// An order that suits the objective, for the price of a sort.
pub(super) fn first_order(shop: &Shop) -> Vec<TaskIndex> {
    let half = shop.machine_count().div_ceil(2);
    let mut order = if shop.objective.sums_tasks() {
        by_urgency(shop)
    } else {
        johnson_order(shop.tasks().map(|task| {
            let row = shop.row(task);
            (row[..half].iter().sum(), row[row.len() - half..].iter().sum())
        }))
    };
    order.sort_by_key(|&task| {
        let terms = &shop.terms[task];
        (Reverse(terms.entry), terms.release.max(shop.ready[terms.entry]))
    });
    order
}

/// By due date, then by work per weight; tasks that cost nothing come last.
pub(super) fn by_urgency(shop: &Shop) -> Vec<TaskIndex> {
    let mut order: Vec<TaskIndex> = shop.tasks().collect();
    order.sort_by_cached_key(|&task| {
        let terms = &shop.terms[task];
        // The bits of positive floats sort as the floats do.
        let ratio = shop.work(task) as f64 / terms.weight.max(1) as f64;
        (terms.weight == 0, terms.due, ratio.to_bits())
    });
    order
}

/// Johnson's order for two machines with these durations.
pub(super) fn johnson_order(durations: impl Iterator<Item = (Time, Time)>) -> Vec<TaskIndex> {
    let key = |(first, second): (Time, Time)| {
        if first < second { (false, first) } else { (true, -second) }
    };
    let mut keys: Vec<_> = durations.map(key).zip((0..).map(TaskIndex::new)).collect();
    keys.sort_unstable();
    keys.into_iter().map(|(_, task)| task).collect()
}

/// Johnson's rule on the sums of the first k and the last k machines, for each k (Campbell, Dudek
/// and Smith).
pub(super) fn johnson(shop: &Shop, search: &mut Search<'_, Plan>) {
    let machines = shop.machine_count();
    let mut sums = vec![(0, 0); shop.task_count()];
    for merged in 0..(machines - 1).max(1) {
        if merged > 1 && !search.next_iteration() {
            return;
        }
        for (task, (first, second)) in shop.tasks().zip(&mut sums) {
            *first += shop.row(task)[merged];
            *second += shop.row(task)[machines - 1 - merged];
        }
        shop.offer(Plan::single(johnson_order(sums.iter().copied())), search);
    }
    if johnson_is_exact(shop) {
        shop.prove(search.best_score(), search);
    }
}

/// On two machines, and on three when the first or the last dominates the middle one.
pub(super) fn johnson_is_exact(shop: &Shop) -> bool {
    let column = |machine: usize| shop.tasks().map(move |task| shop.row(task)[machine]);
    let level = shop.ready.iter().all(|&ready| ready == shop.ready[0]);
    let shape_suits = match (shop.objective, shop.machine_count()) {
        (Objective::Makespan | Objective::IdleTime, ..=2) => true,
        (Objective::Makespan, 3) => {
            level && column(1).max() <= column(0).min().max(column(2).min())
        }
        _ => false,
    };
    shape_suits && !shop.has_releases() && shop.one_order_suffices()
}

/// Each machine, whenever it is free, takes the shortest operation that is waiting for it.
pub(super) fn frontal(shop: &Shop) -> Plan {
    let mut arrivals: Vec<Time> = shop.terms.iter().map(|terms| terms.release).collect();
    let dispatch = |machine: usize| {
        let mut coming: Vec<_> =
            shop.tasks().filter(|&task| shop.terms[task].entry <= machine).collect();
        coming.sort_by_integer(|&task| -arrivals[task]);
        let mut waiting = BinaryHeap::new();
        let mut order = Vec::new();
        let mut free = shop.ready[machine];
        loop {
            while let Some(task) = coming.pop_if(|task| arrivals[*task] <= free) {
                waiting.push(Reverse((shop.row(task)[machine], task)));
            }
            if let Some(Reverse((duration, task))) = waiting.pop() {
                free += duration;
                arrivals[task] = free;
                order.push(task);
            } else if let Some(&task) = coming.last() {
                free = arrivals[task];
            } else {
                return order;
            }
        }
    };
    let deciding = if shop.permutation { 1 } else { shop.machine_count() };
    Plan { orders: (0..deciding).map(dispatch).collect() }
}
