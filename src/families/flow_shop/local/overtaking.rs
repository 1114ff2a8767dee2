//! Insertion with an order per machine, for any objective, and for tasks already in the pipeline.
//!
//! Each lane times the whole plan with the task in other slots. A task is first placed straight,
//! equally far from the end on all machines. Then its line is bent: from some machine on, or up to
//! it, the task goes one place earlier or later (Benavides and Ritt's anticipation and delay).

use fearless_simd::{Select, Simd, SimdBase, SimdInt};

use super::{Costs, Moves, add_costs, around, cheapest};
use crate::families::flow_shop::instance::FlowShopObjective as Objective;
use crate::families::flow_shop::shop::{Plan, Shop};
use crate::model::{TaskIndex, Time};
use crate::search::Random;
use crate::search::lanes::{Aligned, Lane, Vector, load, splat, store, vectorized, width};

/// The most slots that a straight insertion tries, and the most bends in one round.
const REACH: usize = 64;
const MOST_BENDS: usize = 128;
const MOST_ROUNDS: usize = 8;

/// A block of candidates: per machine and lane, the distance from a given slot.
struct Pattern<T> {
    offsets: Aligned<T>,
    least: isize,
    most: isize,
}

impl<T: Lane> Pattern<T> {
    fn new(machines: usize, offset: impl Fn(usize, usize) -> isize) -> Self {
        let mut pattern = Self { offsets: Aligned::zeroed(machines * T::BLOCK), least: 0, most: 0 };
        for cell in 0..machines * T::BLOCK {
            let offset = offset(cell / T::BLOCK, cell % T::BLOCK);
            pattern.offsets[cell] = T::narrow(offset as Time);
            pattern.least = pattern.least.min(offset);
            pattern.most = pattern.most.max(offset);
        }
        pattern
    }
}

pub(super) struct Overtaking<'a, T> {
    shop: &'a Shop,
    /// Machine by machine.
    durations: Vec<T>,
    /// The straight pattern, then the bends.
    patterns: Vec<Pattern<T>>,

    /// Per machine: the slot that patterns start from, and that of the best candidate so far.
    base: Vec<isize>,
    chosen: Vec<isize>,
    /// Per task: a vector of its ends on the machine before.
    arrivals: Aligned<T>,
}

impl<'a, T: Lane> Overtaking<'a, T> {
    /// `T` must hold the number of tasks, and every time unless it is `i16`, whose sums saturate.
    pub(super) fn new(shop: &'a Shop, random: &mut Random) -> Self {
        let machines = shop.machine_count();
        let both_ways = |range: std::ops::Range<usize>| [(range.clone(), 1), (range, -1)];
        let mut bends: Vec<_> =
            (1..machines).flat_map(|at| [0..at, at..machines]).flat_map(both_ways).collect();
        bends.extend(both_ways(0..machines));
        while bends.len() % T::BLOCK != 0 {
            let first = random.usize(..machines);
            bends.extend(both_ways(first..random.usize(first..machines) + 1));
        }
        random.shuffle(&mut bends);
        let bent = bends.chunks(T::BLOCK).map(|bends| {
            Pattern::new(machines, |machine, lane| {
                isize::from(bends[lane].0.contains(&machine)) * bends[lane].1
            })
        });
        let straight = Pattern::new(machines, |_, lane| -(lane as isize));
        let column =
            |machine: usize| shop.tasks().map(move |task| T::narrow(shop.row(task)[machine]));
        Self {
            shop,
            durations: (0..machines).flat_map(column).collect(),
            patterns: std::iter::once(straight).chain(bent).collect(),

            base: vec![0; machines],
            chosen: vec![0; machines],
            arrivals: Aligned::zeroed(shop.task_count() * T::BLOCK),
        }
    }

    /// The scores, less the shop's offset, with `task` at `base` plus each lane of a pattern.
    fn price(&mut self, plan: &Plan, task: TaskIndex, pattern: usize) -> Costs {
        let mut costs = [0.0; _];
        vectorized!(simd => for lane in (0..T::BLOCK).step_by(width::<T, _>(simd)) {
            let part = self.price_vector(simd, plan, task, pattern, lane);
            costs[lane..][..width::<T, _>(simd)].copy_from_slice(&part[..width::<T, _>(simd)]);
        });
        costs
    }

    #[inline(always)]
    fn price_vector<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        task: TaskIndex,
        pattern: usize,
        lane: usize,
    ) -> Costs {
        let shop = self.shop;
        let pattern = &self.patterns[pattern];
        let lanes = width::<T, S>(simd);
        let arrivals = &mut self.arrivals[..];
        let zero = splat(simd, T::ZERO);
        for (cell, terms) in arrivals.chunks_exact_mut(lanes).zip(&shop.terms) {
            cell.fill(T::narrow(terms.release));
        }
        let mut costs = [0.0; _];
        let mut own = load(simd, arrivals, task.get() * lanes);
        let mut free = zero;
        let columns = self.durations.chunks_exact(shop.task_count());
        for (machine, (order, durations)) in plan.orders.iter().zip(columns).enumerate() {
            free = splat(simd, T::narrow(shop.ready[machine]));
            let mut passed = 0;
            if machine >= shop.terms[task].entry {
                let base = self.base[machine];
                let last = order.len() as isize;
                let arrival = own;
                let slots = load(simd, &pattern.offsets, machine * T::BLOCK + lane)
                    + T::narrow(base as Time);
                let slots = slots.max(zero).min(splat(simd, T::narrow(last as Time)));
                for slot in
                    (base + pattern.least).clamp(0, last)..=(base + pattern.most).clamp(0, last)
                {
                    free = pass(simd, &order[passed..slot as usize], durations, arrivals, free);
                    passed = slot as usize;
                    let here = slots.simd_eq(splat(simd, T::narrow(slot as Time)));
                    let end = add::<T, S>(free.max(arrival), durations[task]);
                    free = here.select(end, free);
                    own = here.select(end, own);
                }
            }
            free = pass(simd, &order[passed..], durations, arrivals, free);
            if shop.objective == Objective::IdleTime {
                add_costs(&mut costs, free.as_slice(), 1.0);
            }
        }
        if shop.objective == Objective::Makespan {
            add_costs(&mut costs, free.as_slice(), 1.0);
        } else if shop.objective.sums_tasks() {
            store(own, arrivals, task.get() * lanes);
            for &other in plan.last_order().iter().chain([&task]) {
                let terms = &shop.terms[other];
                let delay =
                    (load(simd, arrivals, other.get() * lanes) - T::narrow(terms.due)).max(zero);
                add_costs(&mut costs, delay.as_slice(), terms.weight as f64);
            }
        }
        costs
    }

    /// Makes a pattern's winner the chosen one if it beats `best`, or wins the toss on a tie.
    fn try_pattern(
        &mut self,
        plan: &Plan,
        task: TaskIndex,
        pattern: usize,
        best: &mut f64,
        random: &mut Random,
    ) {
        let costs = self.price(plan, task, pattern);
        let lane = cheapest(&costs[..T::BLOCK], random);
        if costs[lane] < *best || (costs[lane] == *best && random.bool()) {
            *best = costs[lane];
            let offsets = self.patterns[pattern].offsets[lane..].iter().step_by(T::BLOCK);
            for (((chosen, base), offset), order) in
                self.chosen.iter_mut().zip(&self.base).zip(offsets).zip(&plan.orders)
            {
                *chosen = (base + offset.wide() as isize).clamp(0, order.len() as isize);
            }
        }
    }

    fn try_straight(
        &mut self,
        plan: &Plan,
        task: TaskIndex,
        near: usize,
        best: &mut f64,
        random: &mut Random,
    ) {
        let tasks = plan.last_order().len();
        for behind in around(tasks - near.min(tasks), REACH, tasks + 1, random).step_by(T::BLOCK) {
            for (base, order) in self.base.iter_mut().zip(&plan.orders) {
                *base = order.len() as isize - behind as isize;
            }
            self.try_pattern(plan, task, 0, best, random);
        }
    }

    /// Bends the chosen line while that helps.
    fn bend(&mut self, plan: &Plan, task: TaskIndex, best: &mut f64, random: &mut Random) {
        let kinds = self.patterns.len() - 1;
        for _ in 0..MOST_ROUNDS {
            let before = *best;
            let first = random.usize(..kinds);
            self.base.copy_from_slice(&self.chosen);
            for kind in first..first + kinds.min(MOST_BENDS / T::BLOCK) {
                self.try_pattern(plan, task, 1 + kind % kinds, best, random);
            }
            if *best >= before {
                return;
            }
        }
    }

    fn place(&self, plan: &mut Plan, task: TaskIndex) {
        for (order, &slot) in
            plan.orders.iter_mut().zip(&self.chosen).skip(self.shop.terms[task].entry)
        {
            order.insert(slot as usize, task);
        }
    }
}

/// A poor plan with overtaking can end later than 16 bits hold. Such sums saturate, so that it
/// still looks poor.
#[inline(always)]
fn add<T: Lane, S: Simd>(start: Vector<T, S>, duration: T) -> Vector<T, S> {
    if size_of::<T>() == 2 { start.saturating_add(duration) } else { start + duration }
}

/// Runs `tasks` on a machine that is free from `free` on, and gives its new end.
#[inline(always)]
fn pass<T: Lane, S: Simd>(
    simd: S,
    tasks: &[TaskIndex],
    durations: &[T],
    arrivals: &mut [T],
    mut free: Vector<T, S>,
) -> Vector<T, S> {
    for &task in tasks {
        let cell = &mut arrivals[task.get() * width::<T, S>(simd)..][..width::<T, S>(simd)];
        free = add::<T, S>(free.max(load(simd, cell, 0)), durations[task]);
        store(free, cell, 0);
    }
    free
}

impl<T: Lane> Moves for Overtaking<'_, T> {
    fn insert(
        &mut self,
        plan: &mut Plan,
        task: TaskIndex,
        near: usize,
        random: &mut Random,
    ) -> f64 {
        let mut best = f64::INFINITY;
        self.try_straight(plan, task, near, &mut best, random);
        self.bend(plan, task, &mut best, random);
        self.place(plan, task);
        best
    }

    fn reinsert(
        &mut self,
        plan: &mut Plan,
        task: TaskIndex,
        cost: f64,
        random: &mut Random,
    ) -> f64 {
        for (order, chosen) in plan.orders.iter_mut().zip(&mut self.chosen) {
            if let Some(slot) = order.iter().position(|&other| other == task) {
                order.remove(slot);
                *chosen = slot as isize;
            }
        }
        let mut best = cost;
        let near = self.chosen[self.chosen.len() - 1] as usize;
        self.try_straight(plan, task, near, &mut best, random);
        self.bend(plan, task, &mut best, random);
        self.place(plan, task);
        best
    }

    fn work(&self, tasks: usize) -> usize {
        let blocks = REACH.min(tasks + 1).div_ceil(T::BLOCK)
            + (self.patterns.len() - 1).min(MOST_BENDS / T::BLOCK);
        blocks * (tasks + 16) * self.base.len()
    }
}
