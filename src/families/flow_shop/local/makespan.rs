//! Insertion for the makespan. Taillard's heads and tails price every place for a task in one pass;
//! the vector kernel does so for a whole block of tasks, each lane with its own task taken out.

use fearless_simd::{Select, Simd, SimdBase};

use super::Moves;
use crate::families::flow_shop::annealing::shift;
use crate::families::flow_shop::narrow::Narrow;
use crate::families::flow_shop::shop::{Plan, Shop};
use crate::model::{TaskIndex, Time};
use crate::search::lanes::{Aligned, Lane, load, splat, store, vectorized, width};
use crate::search::{Random, Search, WorkMeter};

/// A place for a task: before the task at `slot`. Among places of equal makespan, the best has the
/// shortest paths through the task's operations, in sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) makespan: Time,
    pub(super) path_sum: Time,
    pub(super) slot: usize,
}

/// The best place for `task` in `order`, one lane at a time. `tails` is room to work in.
pub(super) fn best_place(
    shop: &Shop,
    order: &[TaskIndex],
    task: TaskIndex,
    tails: &mut Vec<Time>,
) -> Place {
    // Per slot: what follows each machine, and the longest path that starts at a later release.
    let machines = shop.machine_count();
    let length = shop.machine_count() + 1;
    tails.resize((order.len() + 1) * length, 0);
    tails[order.len() * length..][..machines].copy_from_slice(&shop.tails);
    tails[order.len() * length + machines] = shop.floor;
    for (slot, &other) in order.iter().enumerate().rev() {
        let (own, next) = tails[slot * length..].split_at_mut(length);
        let mut tail = 0;
        for ((own, next), duration) in
            own[..machines].iter_mut().zip(&next[..machines]).zip(shop.row(other)).rev()
        {
            tail = tail.max(*next) + duration;
            *own = tail;
        }
        own[machines] = next[machines].max(tail + shop.terms[other].release);
    }
    let mut best = Place { makespan: Time::MAX, path_sum: 0, slot: 0 };
    let mut front = shop.ready.clone();
    for (slot, tails) in tails.chunks_exact(length).enumerate() {
        let mut end = shop.terms[task].release;
        let mut place = Place { makespan: tails[machines], path_sum: 0, slot };
        for ((free, duration), tail) in front.iter().zip(shop.row(task)).zip(tails) {
            end = end.max(*free) + duration;
            place.makespan = place.makespan.max(end + tail);
            place.path_sum = place.path_sum.wrapping_add(end + tail);
        }
        best = best.min(place);
        if let Some(&other) = order.get(slot) {
            shop.append(&mut front, other);
        }
    }
    best
}

pub(super) struct Makespan<'a, T> {
    narrow: Narrow<'a, T>,
    plain_tails: Vec<Time>,
    /// Per slot, as in [`best_place`]; per machine, its end and the lanes' own tasks' durations.
    tails: Aligned<T>,
    front: Aligned<T>,
    own: Aligned<T>,
    positions: Vec<usize>,
    pub(super) places: Vec<Place>,
}

impl<'a, T: Lane> Makespan<'a, T> {
    /// `T` must hold the shop's horizon and its number of tasks.
    pub(super) fn new(shop: &'a Shop) -> Self {
        let row = || Aligned::zeroed(shop.machine_count() * T::BLOCK);
        Self {
            narrow: Narrow::new(shop),
            plain_tails: Vec::new(),
            tails: Aligned::zeroed(0),
            front: row(),
            own: row(),
            positions: Vec::new(),
            places: Vec::new(),
        }
    }

    /// Sets `places` to the best other place for the task at each of `positions`, which fit in a
    /// block. Slots count the task in its old place. `usual` is near the makespans.
    pub(super) fn price(&mut self, order: &[TaskIndex], positions: &[usize], usual: Time) {
        let length = (order.len() + 1) * (self.narrow.shop.machine_count() + 1) * T::BLOCK;
        if self.tails.len() < length {
            self.tails = Aligned::zeroed(length);
        }
        self.places.clear();
        vectorized!(simd => for positions in positions.chunks(width::<T, _>(simd)) {
            self.price_vector(simd, order, positions, usual);
        });
    }

    #[inline(always)]
    fn price_vector<S: Simd>(
        &mut self,
        simd: S,
        order: &[TaskIndex],
        positions: &[usize],
        usual: Time,
    ) {
        let narrow = &self.narrow;
        let shop = self.narrow.shop;
        let lanes = width::<T, S>(simd);
        let machines = shop.machine_count();
        let zero = splat(simd, T::ZERO);
        let row = machines * lanes;
        let length = (machines + 1) * lanes;
        let own = &mut self.own[..row];
        let front = &mut self.front[..row];
        let mut taken = zero;
        let mut releases = zero;
        for (lane, &position) in positions.iter().enumerate() {
            taken[lane] = T::narrow(position as Time);
            releases[lane] = narrow.release(order[position]);
            for (own, &duration) in own.chunks_exact_mut(lanes).zip(narrow.row(order[position])) {
                own[lane] = duration;
            }
        }

        let tails = &mut self.tails[..(order.len() + 1) * length];
        let last = tails[order.len() * length..].chunks_exact_mut(lanes);
        for (cell, &tail) in last.zip(shop.tails.iter().chain([&shop.floor])) {
            cell.fill(T::narrow(tail));
        }
        for (slot, &task) in order.iter().enumerate().rev() {
            let (here, next) = tails[slot * length..].split_at_mut(length);
            let absent = taken.simd_eq(splat(simd, T::narrow(slot as Time)));
            let mut tail = zero;
            let cells = here[..row].chunks_exact_mut(lanes).zip(next[..row].chunks_exact(lanes));
            for ((here, next), &duration) in cells.zip(narrow.row(task)).rev() {
                let next = load(simd, next, 0);
                tail = tail.max(next) + duration;
                store(absent.select(next, tail), here, 0);
            }
            let floor = load(simd, next, row);
            store(absent.select(floor, floor.max(tail + narrow.release(task))), here, row);
        }

        for (cell, &ready) in front.chunks_exact_mut(lanes).zip(&shop.ready) {
            cell.fill(T::narrow(ready));
        }
        // The sum of the paths can overflow a lane. Counted from its usual value, it is small
        // enough for wrapping sums to give it exactly.
        let path_sum_origin = zero - splat(simd, T::narrow(usual)) * T::narrow(machines as Time);
        let mut makespans = splat(simd, T::MAX);
        let mut path_sums = zero;
        let mut slots = zero;
        for (slot, tails) in tails.chunks_exact(length).enumerate() {
            let task = order[slot.min(order.len() - 1)];
            let here = splat(simd, T::narrow(slot as Time));
            let absent = taken.simd_eq(here);
            let mut head = splat(simd, narrow.release(task));
            let mut end = releases;
            let mut makespan = load(simd, tails, row);
            let mut path_sum = path_sum_origin;
            let cells = front.chunks_exact_mut(lanes).zip(own.chunks_exact(lanes));
            for (((front, own), tail), &duration) in
                cells.zip(tails.chunks_exact(lanes)).zip(narrow.row(task))
            {
                let free = load(simd, front, 0);
                end = end.max(free) + load(simd, own, 0);
                let path = end + load(simd, tail, 0);
                makespan = makespan.max(path);
                path_sum += path;
                head = head.max(free) + duration;
                store(absent.select(free, head), front, 0);
            }
            let unmoved = absent | (taken + T::narrow(1)).simd_eq(here);
            let tied = makespan.simd_eq(makespans) & path_sum.simd_lt(path_sums);
            let better = (makespan.simd_lt(makespans) | tied) & !unmoved;
            makespans = better.select(makespan, makespans);
            path_sums = better.select(path_sum, path_sums);
            slots = better.select(here, slots);
        }
        for lane in 0..positions.len() {
            let makespan = makespans[lane].wide();
            let path_sum = path_sums[lane].wide();
            self.places.push(Place { makespan, path_sum, slot: slots[lane].wide() as usize });
        }
    }
}

impl<T: Lane> Moves for Makespan<'_, T> {
    fn insert(&mut self, plan: &mut Plan, task: TaskIndex, _: usize, _: &mut Random) -> f64 {
        let order = &mut plan.orders[0];
        let place = best_place(self.narrow.shop, order, task, &mut self.plain_tails);
        order.insert(place.slot, task);
        place.makespan as f64
    }

    fn work(&self, tasks: usize) -> usize {
        2 * tasks * self.narrow.shop.machine_count()
    }

    /// Takes the best move of each block, sideways ones too, until a whole round gains nothing.
    fn descend(
        &mut self,
        plan: &mut Plan,
        _: f64,
        to_retry: &mut Vec<TaskIndex>,
        meter: &mut WorkMeter,
        search: &mut Search<'_, Plan>,
    ) -> f64 {
        let shop = self.narrow.shop;
        let order = &mut plan.orders[0];
        let mut makespan = shop.score_order(order) - shop.offset;
        to_retry.clear();
        let mut positions = std::mem::take(&mut self.positions);
        positions.clear();
        positions.extend(0..order.len());
        search.random.shuffle(&mut positions);
        let mut tried_in_vain = 0;
        while tried_in_vain < order.len() && meter.spend(self.work(order.len()), search) {
            let block = &positions[..T::BLOCK.min(order.len())];
            self.price(order, block, makespan);
            tried_in_vain += block.len();
            let moves = self.places.iter().zip(block);
            if let Some((place, &from)) = moves.min_by_key(|(place, _)| place.makespan)
                && place.makespan <= makespan
            {
                shift(order, from, place.slot - usize::from(place.slot > from));
                if place.makespan < makespan {
                    makespan = place.makespan;
                    tried_in_vain = 0;
                }
            }
            let tried = block.len();
            positions.rotate_left(tried);
        }
        self.positions = positions;
        debug_assert_eq!(makespan, shop.score_order(order) - shop.offset);
        makespan as f64
    }
}
