//! One common window is bin packing: only the sum of a machine's durations matters.
//!
//! This is a tabu search after Buljubašić and Vasquez. Three machines are emptied into a pool. The
//! others swap up to two tasks for up to two of the pool, until what is left fits on two machines.

use super::dispatch::{Partial, work};
use super::instance::Task;
use super::{Plan, offer};
use crate::model::{Score, TaskIndex, Time};
use crate::search::{Random, Search};

/// Pairs are formed among this many tasks of a machine or of the pool.
const MOST_PAIRED: usize = 12;
/// A long task is worth a little more than two of half its length, which are easier to place.
const CONVEXITY: f64 = 0.01;
/// Tries, before each swap, at an exchange between two machines, which changes what they can give.
const EXCHANGES: usize = 40;
/// Machines looked at for one swap, unless one gains.
const MACHINES_TRIED: usize = 512;
/// Swaps after which tasks' counts of moves start again.
const MEMORY: u64 = 20_000;
const STEPS_PER_ITERATION: usize = 10_000;
/// Nodes in the search for a split of the pool.
const SPLITS_TRIED: usize = 1_000;

/// The length of the window, if all tasks have the same one.
pub(super) fn capacity(tasks: &[Task]) -> Option<Time> {
    let window = |task: &Task| (task.release, task.deadline);
    let (release, deadline) = window(tasks.first()?);
    tasks.iter().all(|task| window(task) == (release, deadline)).then_some(deadline - release)
}

/// Takes machines away from the best plan, until `patience` iterations pass without success.
pub(super) fn improve(
    tasks: &[Task],
    capacity: Time,
    patience: u64,
    search: &mut Search<'_, Plan>,
) {
    let Some((_, best)) = search.best().filter(|(machines, _)| *machines > 2) else { return };
    let mut state = Packing::new(tasks, capacity, Plan::clone(&best));
    let mut stalled = 0;
    while stalled < patience
        && state.plan.len() as Score + 2 < search.best_score()
        && search.next_iteration()
    {
        (stalled, state.steps) = (stalled + 1, 0);
        while state.steps < STEPS_PER_ITERATION {
            if let Some(halves) = state.split_pool(&mut search.random) {
                offer(search, [&state.plan[..], &halves].concat());
                state.empty_a_machine();
                stalled = 0;
                break;
            }
            state.step(&mut search.random);
        }
    }
}

/// Up to two tasks of a list, by their positions, the later one first.
#[derive(Clone, Copy, Default)]
struct Bundle {
    positions: [Option<u32>; 2],
    /// The duration of the first.
    first: Time,
    length: Time,
    worth: f64,
}

impl Bundle {
    /// Swapping such bundles would be a smaller swap, or none.
    fn shares_a_duration(&self, other: &Self) -> bool {
        let durations = |bundle: &Self| [bundle.first, bundle.length - bundle.first];
        durations(self).iter().any(|&duration| duration > 0 && durations(other).contains(&duration))
    }

    fn take_from(self, list: &mut Vec<TaskIndex>) -> impl Iterator<Item = TaskIndex> + use<> {
        self.positions
            .map(|position| Some(list.swap_remove(position? as usize)))
            .into_iter()
            .flatten()
    }
}

#[derive(Clone, Copy)]
struct Item {
    duration: Time,
    worth: f64,
    /// How often it has left the pool, and the last swap in which it may not return there.
    moves: u64,
    held_until: u64,
}

struct Packing<'a> {
    tasks: &'a [Task],
    capacity: Time,
    items: Vec<Item>,
    plan: Plan,
    rooms: Vec<Time>,
    pool: Vec<TaskIndex>,
    /// The pool's bundles, each longer and worth more than the one before.
    offers: Vec<Bundle>,
    swaps: u64,
    steps: usize,
}

impl<'a> Packing<'a> {
    fn new(tasks: &'a [Task], capacity: Time, plan: Plan) -> Self {
        let item = |&Task { duration, .. }: &Task| {
            let worth =
                duration as f64 * (1.0 + CONVEXITY * duration as f64 / capacity.max(1) as f64);
            Item { duration, worth, moves: 0, held_until: 0 }
        };
        let (items, (rooms, pool, offers)) = (tasks.iter().map(item).collect(), Default::default());
        let mut state =
            Self { tasks, capacity, items, plan, rooms, pool, offers, swaps: 0, steps: 0 };
        (0..3).for_each(|_| state.empty_a_machine());
        state
    }

    fn empty_a_machine(&mut self) {
        let partial = Partial::without_lightest(self.tasks, std::mem::take(&mut self.plan));
        self.plan = partial.plan;
        self.pool.extend(partial.left_out);
        self.rooms = self.plan.iter().map(|held| self.capacity - work(self.tasks, held)).collect();
        self.forget();
    }

    fn forget(&mut self) {
        self.items.iter_mut().for_each(|item| (item.moves, item.held_until) = (0, 0));
    }

    /// The pool on two machines, by a search of bounded size that places the longest tasks first.
    fn split_pool(&mut self, random: &mut Random) -> Option<[Vec<TaskIndex>; 2]> {
        self.steps += self.pool.len() + 1;
        if work(self.tasks, &self.pool) > 2 * self.capacity {
            return None;
        }
        self.pool.sort_unstable_by_key(|&task| -self.items[task].duration);
        if self.plan.is_empty() {
            // No swap will change the pool, so another order must bring other splits.
            let half = self.pool.len() / 2;
            let from = random.usize(..=half);
            random.shuffle(&mut self.pool[from..]);
        }
        let (mut sides, mut rooms, mut side) = (Vec::new(), [self.capacity; 2], 0);
        for _ in 0..SPLITS_TRIED + 2 * self.pool.len() {
            self.steps += 1;
            let Some(&task) = self.pool.get(sides.len()) else {
                let mut halves = [Vec::new(), Vec::new()];
                self.pool
                    .iter()
                    .zip(sides)
                    .for_each(|(&task, side): (_, usize)| halves[side].push(task));
                return Some(halves);
            };
            if side == 2 {
                side = sides.pop()?;
                rooms[side] += self.items[self.pool[sides.len()]].duration;
                side += 1;
            } else if self.items[task].duration <= rooms[side] {
                rooms[side] -= self.items[task].duration;
                sides.push(std::mem::take(&mut side));
            } else {
                side += 1;
            }
        }
        None
    }

    /// Shows `visit` the bundles of the tasks that may move in swap number `swap`.
    #[inline]
    fn for_each_bundle(&self, list: &[TaskIndex], swap: u64, mut visit: impl FnMut(Bundle)) {
        let items = (0..).zip(list).map(|(position, &task)| (position, &self.items[task]));
        let free = items.filter(|(_, item)| item.held_until < swap);
        for (position, item) in free.clone() {
            let Item { duration: first, worth, .. } = *item;
            visit(Bundle { positions: [Some(position), None], first, length: first, worth });
            let partners = if position as usize >= MOST_PAIRED { 0 } else { position };
            for (earlier, other) in free.clone().take_while(|partner| partner.0 < partners) {
                let (length, worth) = (first + other.duration, worth + other.worth);
                visit(Bundle { positions: [Some(position), Some(earlier)], first, length, worth });
            }
        }
    }

    fn step(&mut self, random: &mut Random) {
        self.swaps += 1;
        if self.swaps.is_multiple_of(MEMORY) {
            self.forget();
        }
        if self.plan.is_empty() {
            return;
        }
        (0..EXCHANGES).for_each(|_| self.exchange(random));
        let mut offers = std::mem::take(&mut self.offers);
        offers.clear();
        self.for_each_bundle(&self.pool, u64::MAX, |bundle| offers.push(bundle));
        self.steps += EXCHANGES + offers.len();
        offers.sort_unstable_by_key(|bundle| bundle.length);
        offers.dedup_by(|longer, shorter| longer.worth <= shorter.worth);
        self.offers = offers;

        let Some((machine, given, taken)) = self.best_swap(random) else { return };
        let leaving = given.take_from(&mut self.plan[machine]);
        for task in taken.take_from(&mut self.pool) {
            let item = &mut self.items[task];
            item.moves += 1;
            item.held_until = self.swaps + item.moves / 2 + random.u64(..2);
            self.plan[machine].push(task);
        }
        self.pool.extend(leaving);
        self.rooms[machine] += given.length - taken.length;
    }

    /// The best swap of the first machine that loses nothing, or else the one that loses least.
    fn best_swap(&mut self, random: &mut Random) -> Option<(usize, Bundle, Bundle)> {
        let (mut best, mut most, mut steps) = (None, f64::NEG_INFINITY, 0);
        let offset = random.usize(..self.plan.len());
        for machine in (offset..self.plan.len()).chain(0..offset).take(MACHINES_TRIED) {
            let mut consider = |given: Bundle| {
                steps += 1;
                let room = self.rooms[machine] + given.length;
                let fitting =
                    &self.offers[..self.offers.partition_point(|offer| offer.length <= room)];
                let mut better =
                    fitting.iter().rev().take_while(|taken| taken.worth - given.worth > most);
                if let Some(taken) = better.find(|taken| !taken.shares_a_duration(&given)) {
                    (best, most) = (Some((machine, given, *taken)), taken.worth - given.worth);
                }
            };
            consider(Bundle::default());
            self.for_each_bundle(&self.plan[machine], self.swaps, consider);
            if most >= 0.0 || steps > STEPS_PER_ITERATION {
                break;
            }
        }
        self.steps += steps;
        best
    }

    /// Two machines exchange one or two random tasks each, if that fits.
    fn exchange(&mut self, random: &mut Random) {
        let machines = [random.usize(..self.plan.len()), random.usize(..self.plan.len())];
        let Ok([one, other]) = self.plan.get_disjoint_mut(machines) else { return };
        let mut draw = |list: &mut Vec<TaskIndex>| {
            let (count, last) = (list.len(), list.len().checked_sub(1)?);
            list.swap(last, random.usize(..count));
            let from = last.saturating_sub(random.usize(..2));
            Some((from, work(self.tasks, &list[from..])))
        };
        let Some(((cut, given), (other_cut, taken))) = draw(one).zip(draw(other)) else { return };
        if (-self.rooms[machines[0]]..=self.rooms[machines[1]]).contains(&(given - taken)) {
            let length = one.len();
            one.extend(other.drain(other_cut..));
            other.extend(one.drain(cut..length));
            self.rooms[machines[0]] += given - taken;
            self.rooms[machines[1]] -= given - taken;
        }
    }
}
