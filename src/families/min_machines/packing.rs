//! One common window is bin packing: only the sum of a machine's durations matters.
//!
//! One machine is emptied into a pool. The others swap up to two tasks for up to two of the pool
//! whenever that makes them worth more. A duration is worth its length at first, and more the
//! longer it stays in the pool, so the awkward tasks get placed and the easy ones fill the gaps.

use super::dispatch::{Partial, work};
use super::instance::{Task, sorted_by};
use super::{Plan, offer};
use crate::model::{Score, TaskIndex, Time};
use crate::search::{Random, Search};

/// Pairs are formed among this many tasks of a machine or of the pool.
const MOST_PAIRED: usize = 12;
const MACHINES_PER_ITERATION: usize = 1024;
/// When no swap gains: the most that a pooled duration's worth rises, as a share of its length, and
/// the share of earlier rises that stays.
const WORTH_RISE: f64 = 0.05;
const WORTH_KEPT: f64 = 0.99;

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
    let Some((_, best)) = search.best() else { return };
    let mut state = Packing::new(tasks, capacity, Plan::clone(&best));
    let (mut machine, mut unchanged, mut stalled) = (0, 0, 0);
    while stalled < patience
        && (1..search.best_score()).contains(&(state.plan.len() as Score))
        && search.next_iteration()
    {
        stalled += 1;
        for _ in 0..MACHINES_PER_ITERATION {
            machine = (machine + 1) % state.plan.len();
            unchanged = if state.swap(machine) { 0 } else { unchanged + 1 };
            if state.pool.is_empty() {
                offer(search, state.plan.clone());
                state.empty_a_machine();
                stalled = 0;
                break;
            }
            if unchanged >= state.plan.len() {
                state.raise_worths(&mut search.random);
                (machine, unchanged) = (search.random.usize(..state.plan.len()), 0);
            }
        }
    }
}

/// Up to two tasks of a list, by their positions, the later one first.
#[derive(Clone, Copy, Default)]
struct Bundle {
    positions: [Option<u32>; 2],
    length: Time,
    worth: f64,
}

struct Packing<'a> {
    tasks: &'a [Task],
    capacity: Time,
    plan: Plan,
    rooms: Vec<Time>,
    pool: Vec<TaskIndex>,
    /// The pool's bundles, each longer and worth more than the one before.
    offers: Vec<Bundle>,
    /// For each task, the position of its duration in `lengths` and `worths`.
    kinds: Vec<usize>,
    lengths: Vec<f64>,
    worths: Vec<f64>,
}

impl<'a> Packing<'a> {
    fn new(tasks: &'a [Task], capacity: Time, plan: Plan) -> Self {
        let (mut kinds, mut lengths) = (vec![0; tasks.len()], Vec::new());
        let order = sorted_by(tasks, |task| task.duration);
        for same in order.chunk_by(|&a, &b| tasks[a].duration == tasks[b].duration) {
            same.iter().for_each(|&task| kinds[task] = lengths.len());
            lengths.push((tasks[same[0]].duration as f64).max(0.5));
        }
        let (rooms, pool, offers, worths) = (Vec::new(), Vec::new(), Vec::new(), lengths.clone());

        let mut state = Self { tasks, capacity, plan, rooms, pool, offers, kinds, lengths, worths };
        state.empty_a_machine();
        state
    }

    fn empty_a_machine(&mut self) {
        Partial { plan: self.plan, left_out: self.pool } =
            Partial::without_lightest(self.tasks, std::mem::take(&mut self.plan));
        self.rooms = self.plan.iter().map(|held| self.capacity - work(self.tasks, held)).collect();
        self.list_offers();
    }

    fn for_each_bundle(&self, list: &[TaskIndex], mut visit: impl FnMut(Bundle)) {
        let of = |task: TaskIndex| (self.tasks[task].duration, self.worths[self.kinds[task]]);
        for (position, &task) in (0..).zip(list) {
            let (length, worth) = of(task);
            visit(Bundle { positions: [Some(position), None], length, worth });
            if position as usize >= MOST_PAIRED {
                continue;
            }
            for (earlier, &partner) in (0..position).zip(list) {
                let (positions, more) = ([Some(position), Some(earlier)], of(partner));
                visit(Bundle { positions, length: length + more.0, worth: worth + more.1 });
            }
        }
    }

    fn list_offers(&mut self) {
        let mut offers = std::mem::take(&mut self.offers);
        offers.clear();
        self.for_each_bundle(&self.pool, |bundle| offers.push(bundle));
        offers.sort_unstable_by_key(|bundle| bundle.length);
        offers.dedup_by(|longer, shorter| longer.worth <= shorter.worth);
        self.offers = offers;
    }

    /// Makes the machine's best swap with the pool, if any gains.
    fn swap(&mut self, machine: usize) -> bool {
        // Rounding must not pass for a gain.
        let (mut best, mut most) = (None, self.capacity as f64 * 1e-12);
        let room = self.rooms[machine];
        let mut consider = |given: Bundle| {
            let fitting = self.offers.partition_point(|offer| offer.length <= room + given.length);
            if let Some(taken) = self.offers[..fitting].last()
                && taken.worth - given.worth > most
            {
                (best, most) = (Some((given, *taken)), taken.worth - given.worth);
            }
        };
        consider(Bundle::default());
        self.for_each_bundle(&self.plan[machine], consider);
        let Some((given, taken)) = best else { return false };
        let take_out = |list: &mut Vec<TaskIndex>, bundle: Bundle| {
            bundle.positions.map(|position| Some(list.swap_remove(position? as usize)))
        };
        let leaving = take_out(&mut self.plan[machine], given);
        self.plan[machine].extend(take_out(&mut self.pool, taken).into_iter().flatten());
        self.pool.extend(leaving.into_iter().flatten());
        self.rooms[machine] += given.length - taken.length;
        self.list_offers();
        true
    }

    fn raise_worths(&mut self, random: &mut Random) {
        for (worth, length) in self.worths.iter_mut().zip(&self.lengths) {
            *worth = length + (*worth - length) * WORTH_KEPT;
        }
        for &task in &self.pool {
            let kind = self.kinds[task];
            self.worths[kind] += self.lengths[kind] * WORTH_RISE * random.f64();
        }
        self.list_offers();
    }
}
