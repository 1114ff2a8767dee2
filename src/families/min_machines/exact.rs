//! Decides whether a number of machines is enough, for small instances.
//!
//! Tasks are chosen in the order of their starts, each for the machine that is free first.

use rustc_hash::FxHashSet;

use super::instance::{Task, sorted_by};
use super::{Plan, offer};
use crate::model::{TaskIndex, Time};
use crate::search::Search;

/// A bit per task, in the order of latest starts.
type Set = u128;

/// The record of dead ends is cleared when it holds about this many words.
const MOST_REMEMBERED: usize = 4_000_000;
const NODES_PER_ITERATION: u64 = 64;

enum Verdict {
    Fits,
    Impossible,
    Undecided,
}

pub(super) struct Exact {
    order: Vec<TaskIndex>,
    tasks: Vec<Task>,
    /// Each task's latest start (+1) and deadline (−1) with its position, by time.
    ramps: Vec<(Time, Time, usize)>,
    /// Tasks left, and the machines' sorted free times. It spares a later call the same work.
    dead_ends: FxHashSet<(Set, Vec<Time>)>,
    chosen: Vec<usize>,
    nodes_left: u64,
}

impl Exact {
    /// `None` for too many tasks.
    pub(super) fn new(all: &[Task]) -> Option<Self> {
        if all.len() > Set::BITS as usize {
            return None;
        }
        let order = sorted_by(all, |task| (task.latest_start(), task));
        let tasks: Vec<Task> = order.iter().map(|&task| all[task]).collect();
        let ends = |(position, task): (usize, &Task)| {
            [(task.latest_start(), 1, position), (task.deadline, -1, position)]
        };
        let mut ramps: Vec<_> = tasks.iter().enumerate().flat_map(ends).collect();
        ramps.sort_unstable();
        let (dead_ends, chosen) = Default::default();
        Some(Self { order, tasks, ramps, dead_ends, chosen, nodes_left: 0 })
    }

    /// Tries for one machine fewer than the best plan has, for as long as it succeeds.
    pub(super) fn run(&mut self, iterations: u64, search: &mut Search<'_, Plan>) {
        self.nodes_left = iterations.saturating_mul(NODES_PER_ITERATION);
        let all = Set::MAX >> (Set::BITS as usize - self.tasks.len());
        while !search.finished() {
            let best = search.best_score();
            let machines = best as usize - 1;
            self.chosen.clear();
            match self.explore(all, vec![0; machines], search) {
                Verdict::Fits => offer(search, self.plan(machines)),
                Verdict::Impossible => return search.raise_bound(best),
                Verdict::Undecided => return,
            }
        }
    }

    fn plan(&self, machines: usize) -> Plan {
        let (mut plan, mut frees) = (vec![Vec::new(); machines], vec![0; machines]);
        for &position in &self.chosen {
            let machine = (0..machines).min_by_key(|&machine| frees[machine]).unwrap_or(0);
            frees[machine] = self.tasks[position].end_after(frees[machine]);
            plan[machine].push(self.order[position]);
        }
        plan
    }

    fn explore(&mut self, left: Set, frees: Vec<Time>, search: &mut Search<'_, Plan>) -> Verdict {
        if left == 0 {
            return Verdict::Fits;
        }
        if self.nodes_left == 0
            || self.nodes_left.is_multiple_of(NODES_PER_ITERATION) && !search.next_iteration()
        {
            return Verdict::Undecided;
        }
        self.nodes_left -= 1;
        let urgent = self.tasks[left.trailing_zeros() as usize].latest_start();
        let state = (left, frees);
        let frees = &state.1;
        let Some(&free) = frees.first().filter(|&&free| free <= urgent) else {
            return Verdict::Impossible;
        };
        if self.overloaded(left, frees) || self.dead_ends.contains(&state) {
            return Verdict::Impossible;
        }
        let is_left = |position: &usize| left >> position & 1 == 1;
        let positions = (0..self.tasks.len()).filter(is_left);
        let ends =
            positions.clone().map(|position| (self.tasks[position].end_after(free), position));
        let (first_end, quickest) = ends.min().unwrap_or_default();
        for position in positions {
            let task = self.tasks[position];
            let start = free.max(task.release);
            let has_twin =
                position > 0 && is_left(&(position - 1)) && self.tasks[position - 1] == task;
            // A machine need not wait so long that another task would fit in the gap.
            if has_twin || start > urgent || start >= first_end && position != quickest {
                continue;
            }
            let mut next: Vec<Time> = frees.iter().map(|&free| free.max(start)).collect();
            next[0] = start + task.duration;
            next.sort_unstable();
            self.chosen.push(position);
            match self.explore(left & !(1 << position), next, search) {
                Verdict::Impossible => self.chosen.pop(),
                verdict => return verdict,
            };
        }
        if self.dead_ends.len() * (frees.len() + 10) > MOST_REMEMBERED {
            self.dead_ends.clear();
        }
        self.dead_ends.insert(state);
        Verdict::Impossible
    }

    /// Whether, by some time, more work is due than the machines can have done.
    fn overloaded(&self, left: Set, frees: &[Time]) -> bool {
        let mut frees = frees.iter().peekable();
        let (mut now, mut excess, mut slope) = (0, 0, 0);
        self.ramps.iter().filter(|ramp| left >> ramp.2 & 1 == 1).any(|&(time, change, _)| {
            excess += slope * (time - now);
            while let Some(free) = frees.next_if(|&&free| free < time) {
                excess -= time - free;
                slope -= 1;
            }
            (now, slope) = (time, slope + change);
            excess > 0
        })
    }
}
