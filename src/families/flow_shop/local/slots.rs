//! Insertion for the other objectives: each lane times the order with the task in another slot.
//!
//! `idle_time` has the fast path: it needs only the machines' last ends, so its lanes add up
//! nothing on the way, and the tasks after the block's slots pass two at a time.

use fearless_simd::{Select, Simd, SimdBase};

use super::{Costs, Moves, add_costs, around, cheapest};
use crate::families::flow_shop::narrow::Narrow;
use crate::families::flow_shop::shop::{Plan, Shop};
use crate::model::{Score, TaskIndex, Time};
use crate::search::Random;
use crate::search::lanes::{Aligned, Lane, Vector, load, splat, store, vectorized, width};

/// The most slots that one insertion tries.
const REACH: usize = 64;

type Mask<T, S> = <Vector<T, S> as SimdBase<S>>::Mask;

pub(super) struct Slots<'a, T> {
    narrow: Narrow<'a, T>,

    start: Vec<Time>,
    front: Aligned<T>,
    pub(super) costs: Vec<f64>,
}

impl<'a, T: Lane> Slots<'a, T> {
    /// `T` must hold the shop's horizon.
    pub(super) fn new(shop: &'a Shop) -> Self {
        Self {
            narrow: Narrow::new(shop),

            start: shop.ready.clone(),
            front: Aligned::zeroed(shop.machine_count() * T::BLOCK),
            costs: Vec::new(),
        }
    }

    /// Sets `costs` to the score, less the shop's offset, with `task` in each of `slots`.
    pub(super) fn price(
        &mut self,
        order: &[TaskIndex],
        task: TaskIndex,
        slots: std::ops::Range<usize>,
    ) {
        let shop = self.narrow.shop;
        self.start.copy_from_slice(&shop.ready);
        self.costs.clear();
        let mut passed = 0;
        let mut cost = 0 as Score;
        vectorized!(simd => for first in slots.clone().step_by(width::<T, _>(simd)) {
            cost = cost.saturating_add(shop.append_all(&mut self.start, &order[passed..first]));
            passed = first;
            let costs = self.price_vector(simd, &order[first..], task, cost as f64);
            self.costs.extend_from_slice(&costs[..width::<T, _>(simd)]);
        });
        self.costs.truncate(slots.len());
    }

    /// Lane `k` puts `task` behind the first `k` of `rest`.
    #[inline(always)]
    fn price_vector<S: Simd>(
        &mut self,
        simd: S,
        rest: &[TaskIndex],
        task: TaskIndex,
        cost: f64,
    ) -> Costs {
        let narrow = &self.narrow;
        let lanes = width::<T, S>(simd);
        let front = &mut self.front[..self.start.len() * lanes];
        for (cell, &free) in front.chunks_exact_mut(lanes).zip(&self.start) {
            cell.fill(T::narrow(free));
        }
        let mut costs = [cost; _];
        let numbers = Vector::<T, S>::from_fn(simd, |lane| T::narrow(lane as Time));
        let (near, far) = rest.split_at(rest.len().min(lanes - 1));
        for (position, &other) in near.iter().enumerate() {
            let ahead = numbers.simd_gt(splat(simd, T::narrow(position as Time)));
            pass(simd, narrow, other, Some(ahead), front, &mut costs);
        }
        pass(simd, narrow, task, None, front, &mut costs);
        for (position, &other) in near.iter().enumerate() {
            let behind = numbers.simd_le(splat(simd, T::narrow(position as Time)));
            pass(simd, narrow, other, Some(behind), front, &mut costs);
        }
        let paired = if narrow.shop.objective.sums_tasks() { 0 } else { far.len() / 2 * 2 };
        for pair in far[..paired].as_chunks().0 {
            pass_two(simd, narrow, *pair, front);
        }
        for &other in &far[paired..] {
            pass(simd, narrow, other, None, front, &mut costs);
        }
        if !narrow.shop.objective.sums_tasks() {
            for ends in front.chunks_exact(lanes) {
                add_costs(&mut costs, ends, 1.0);
            }
        }
        costs
    }
}

/// Appends a task in the lanes of `only`, or in all.
#[inline(always)]
fn pass<T: Lane, S: Simd>(
    simd: S,
    narrow: &Narrow<'_, T>,
    task: TaskIndex,
    only: Option<Mask<T, S>>,
    front: &mut [T],
    costs: &mut Costs,
) {
    let terms = &narrow.shop.terms[task];
    let zero = splat(simd, T::ZERO);
    let mut end = splat(simd, narrow.release(task));
    for (cell, &duration) in front.chunks_exact_mut(width::<T, S>(simd)).zip(narrow.row(task)) {
        let free = load(simd, cell, 0);
        end = end.max(free) + duration;
        store(if let Some(only) = only { only.select(end, free) } else { end }, cell, 0);
    }
    if terms.weight > 0 {
        let delay = (end - T::narrow(terms.due)).max(zero);
        let delay = if let Some(only) = only { only.select(delay, zero) } else { delay };
        add_costs(costs, delay.as_slice(), terms.weight as f64);
    }
}

/// Appends two tasks that cost nothing, with half the loads and stores.
#[inline(always)]
fn pass_two<T: Lane, S: Simd>(
    simd: S,
    narrow: &Narrow<'_, T>,
    [a, b]: [TaskIndex; 2],
    front: &mut [T],
) {
    let mut first = splat(simd, narrow.release(a));
    let mut second = splat(simd, narrow.release(b));
    let durations = narrow.row(a).iter().zip(narrow.row(b));
    for (cell, (&of_first, &of_second)) in
        front.chunks_exact_mut(width::<T, S>(simd)).zip(durations)
    {
        first = first.max(load(simd, cell, 0)) + of_first;
        second = second.max(first) + of_second;
        store(second, cell, 0);
    }
}

impl<T: Lane> Moves for Slots<'_, T> {
    fn insert(
        &mut self,
        plan: &mut Plan,
        task: TaskIndex,
        near: usize,
        random: &mut Random,
    ) -> f64 {
        let order = &mut plan.orders[0];
        let slots = around(near, REACH, order.len() + 1, random);
        self.price(order, task, slots.clone());
        let winner = cheapest(&self.costs, random);
        order.insert(slots.start + winner, task);
        self.costs[winner]
    }

    fn work(&self, tasks: usize) -> usize {
        let blocks = REACH.min(tasks + 1).div_ceil(T::BLOCK);
        blocks * (tasks + tasks.min(T::BLOCK)) * (self.start.len() + 4) / 2
    }
}
