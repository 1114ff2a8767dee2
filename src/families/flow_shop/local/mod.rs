//! Searches that take tasks out of a plan and put them back: NEH, and iterated greedy.

mod iterated_greedy;
mod makespan;
mod overtaking;
pub(super) mod reference;
mod slots;

use std::ops::Range;

pub(super) use iterated_greedy::{Recipe, improve_one_order, improve_orders};
use makespan::Makespan;
use overtaking::Overtaking;
use slots::Slots;

use super::instance::FlowShopObjective as Objective;
use super::shop::{Plan, Shop};
use super::{narrow, rules};
use crate::model::{TaskIndex, Time};
use crate::search::lanes::{Lane, with_lane};
use crate::search::{Random, Search, SortByNumber, WorkMeter};

/// How many tasks on each side of a change are tried again.
const RADIUS: usize = 2;

/// A way to find a task's place. Costs are scores less the shop's offset.
trait Moves {
    /// Puts a task in its best place, and gives the cost. A long order is only tried `near` a slot.
    fn insert(&mut self, plan: &mut Plan, task: TaskIndex, near: usize, random: &mut Random)
    -> f64;

    /// The work of one insertion among this many tasks.
    fn work(&self, tasks: usize) -> usize;

    /// Moves a task of a plan that has this cost to its best place.
    fn reinsert(&mut self, plan: &mut Plan, task: TaskIndex, _: f64, random: &mut Random) -> f64 {
        let near = remove(plan, task);
        self.insert(plan, task, near, random)
    }

    /// Moves each task in `to_retry` to its best place. A gain adds its old and new neighbours.
    fn descend(
        &mut self,
        plan: &mut Plan,
        mut cost: f64,
        to_retry: &mut Vec<TaskIndex>,
        meter: &mut WorkMeter,
        search: &mut Search<'_, Plan>,
    ) -> f64 {
        let work = self.work(plan.last_order().len());
        while !to_retry.is_empty() && meter.spend(work, search) {
            let task = to_retry.swap_remove(search.random.usize(..to_retry.len()));
            let from = position(plan, task);
            let before = cost;
            cost = self.reinsert(plan, task, cost, &mut search.random);
            if cost < before {
                retry_around(plan, from, to_retry);
                retry_around(plan, position(plan, task), to_retry);
            }
        }
        cost
    }
}

/// The moves that keep one order on all machines.
fn in_one_order(shop: &Shop) -> Box<dyn Moves + '_> {
    with_lane!(narrow::horizon(shop).max(shop.task_count() as Time), T => match shop.objective {
        Objective::Makespan => Box::new(Makespan::<T>::new(shop)),
        _ => Box::new(Slots::<T>::new(shop)),
    })
}

/// The moves that let tasks overtake each other.
fn overtaking<'a>(shop: &'a Shop, random: &mut Random) -> Box<dyn Moves + 'a> {
    let usual = narrow::horizon(shop).max(shop.task_count() as Time + 64);
    let all = narrow::margins(shop) + shop.durations.iter().sum::<Time>();
    let largest = if usual < i16::MAX.into() { usual } else { usual.max(all) };
    with_lane!(largest, T => Box::new(Overtaking::<T>::new(shop, random)))
}

/// Nawaz, Enscore and Ham: inserts the tasks one by one, the longest or the most urgent first.
pub(super) fn neh(shop: &Shop, search: &mut Search<'_, Plan>) {
    let mut tasks = rules::by_urgency(shop);
    if !shop.objective.sums_tasks() {
        tasks.sort_by_integer(|&task| -shop.work(task));
    }
    let mut moves = in_one_order(shop);
    let mut meter = WorkMeter::new(shop.work_per_iteration());
    let mut plan = Plan::single(Vec::with_capacity(tasks.len()));
    for (placed, task) in tasks.into_iter().enumerate() {
        if meter.spend(moves.work(placed), search) {
            let near =
                if shop.objective.sums_tasks() { placed } else { search.random.usize(..=placed) };
            moves.insert(&mut plan, task, near, &mut search.random);
        } else {
            plan.orders[0].push(task);
        }
    }
    shop.offer(plan, search);
}

/// `count` of the positions below `limit`, among them `near`.
fn around(near: usize, count: usize, limit: usize, random: &mut Random) -> Range<usize> {
    let first = near.saturating_sub(count / 4 + random.usize(..=count / 2));
    let first = first.min(limit.saturating_sub(count));
    first..limit.min(first + count)
}

/// Takes a task out, and gives its position on the last machine.
fn remove(plan: &mut Plan, task: TaskIndex) -> usize {
    let last = position(plan, task);
    for order in &mut plan.orders {
        if let Some(position) = order.iter().position(|&other| other == task) {
            order.remove(position);
        }
    }
    last
}

fn position(plan: &Plan, task: TaskIndex) -> usize {
    plan.last_order().iter().position(|&other| other == task).unwrap_or(0)
}

fn retry_around(plan: &Plan, position: usize, to_retry: &mut Vec<TaskIndex>) {
    let order = plan.last_order();
    let radius = if plan.orders.len() > 1 { 1 } else { RADIUS };
    for &task in &order[position.saturating_sub(radius)..order.len().min(position + radius + 1)] {
        if !to_retry.contains(&task) {
            to_retry.push(task);
        }
    }
}

/// A cost for each lane of a block. Floats cannot overflow, and are exact below 2⁵³.
type Costs = [f64; narrow::MOST_LANES];

#[inline(always)]
fn add_costs<T: Lane>(costs: &mut Costs, times: &[T], weight: f64) {
    for (cost, time) in costs.iter_mut().zip(times) {
        *cost += weight * time.wide() as f64;
    }
}

/// The position of the least cost; of equal ones, the next after a random position.
fn cheapest(costs: &[f64], random: &mut Random) -> usize {
    let start = random.usize(..costs.len());
    let mut best = (start, costs[start]);
    for position in (start + 1..costs.len()).chain(0..start) {
        if costs[position] < best.1 {
            best = (position, costs[position]);
        }
    }
    best.0
}
