//! Two-machine bounds on the makespan (Lageweg, Lenstra and Rinnooy Kan), for all children at once.
//!
//! If the machines between two others never made a task wait, Johnson's rule would give the best
//! order. Few pairs ever cut a branch, so now and then all are tried, and the best stay in use.

use fearless_simd::{Simd, SimdBase};

use crate::families::flow_shop::narrow::ones;
use crate::families::flow_shop::rules::johnson_order;
use crate::families::flow_shop::shop::Shop;
use crate::model::{TaskIndex, Time};
use crate::search::SortByNumber;
use crate::search::lanes::{Aligned, Lane, Vector, load, splat};

const MOST_TASKS: usize = 64;
const MOST_MACHINES: usize = 20;
const TRIALS_PER_RANKING: usize = 16;
const MOST_IN_USE: usize = 6;
/// A pair is worth its time if it cuts one branch in this many.
const BRANCHES_PER_USEFUL_CUT: usize = 50;

/// A task in a pair's order.
struct Entry<T> {
    /// Its time on the first machine, on the second, and from the one's start to the other's end.
    first: T,
    second: T,
    through: T,
}

pub(super) struct Pair<T> {
    pub(super) machines: (usize, usize),
    entries: Vec<Entry<T>>,
    /// For each four tasks and each set of them: a bit for each of their entries.
    bits: Vec<[u64; 16]>,
    /// Per entry and column: what the path that crosses at that entry loses with the column's task.
    losses: Aligned<T>,
    /// The branches that it has cut in recent trials, after the pairs before it.
    pub(super) cuts: usize,
}

impl<T: Lane> Pair<T> {
    fn new(shop: &Shop, (first, second): (usize, usize)) -> Self {
        let span =
            |task: TaskIndex, from: usize, to: usize| shop.row(task)[from..to].iter().sum::<Time>();
        let order = johnson_order(
            shop.tasks().map(|task| (span(task, first, second), span(task, first + 1, second + 1))),
        );
        let entry = |&task: &TaskIndex| Entry {
            first: T::narrow(shop.row(task)[first]),
            second: T::narrow(shop.row(task)[second]),
            through: T::narrow(span(task, first, second + 1)),
        };
        let entries: Vec<_> = order.iter().map(entry).collect();
        let columns = T::padded(entries.len());
        let mut losses = Aligned::filled(T::MAX, entries.len() * columns);
        for (crossing, losses) in losses.chunks_exact_mut(columns).enumerate() {
            for (position, (entry, &task)) in entries.iter().zip(&order).enumerate() {
                if position != crossing {
                    losses[task] = if position < crossing { entry.first } else { entry.second };
                }
            }
        }
        let mut bits = vec![[0; 16]; order.len().div_ceil(4)];
        for (position, task) in order.iter().enumerate() {
            for (set, bits) in bits[task.get() / 4].iter_mut().enumerate() {
                *bits |= (set as u64 >> (task.get() % 4) & 1) << position;
            }
        }
        Self { machines: (first, second), entries, bits, losses, cuts: 0 }
    }

    /// For a vector of columns: the least time from the first machine's start to the second's end
    /// for the `open` tasks but the column's. `work` is that of all open tasks on the second.
    #[inline(always)]
    pub(super) fn spans<S: Simd>(
        &self,
        simd: S,
        open: u64,
        work: T,
        column: usize,
    ) -> Vector<T, S> {
        let mut around = work;
        let mut spans = splat(simd, T::ZERO);
        let columns = T::padded(self.entries.len());
        let by_four = self.bits.iter().zip((0..).step_by(4));
        let entries =
            by_four.fold(0, |entries, (bits, first)| entries | bits[(open >> first) as usize % 16]);
        let losses = &self.losses[..];
        for crossing in ones(entries) {
            let entry = &self.entries[crossing];
            around -= entry.second;
            let path = splat(simd, around + entry.through);
            spans = spans.max(path - load(simd, losses, crossing * columns + column));
            around += entry.first;
        }
        spans
    }
}

pub(super) struct Pairs<T> {
    /// The most useful first.
    all: Vec<Pair<T>>,
    in_use: usize,

    /// Nodes until the next trial.
    wait: usize,
    trials: usize,
    /// The branches that recent trials began with.
    branches: usize,
}

impl<T: Lane> Pairs<T> {
    pub(super) fn new(shop: &Shop) -> Self {
        let suits = shop.task_count() <= MOST_TASKS && shop.machine_count() <= MOST_MACHINES;
        let machines = if suits { shop.machine_count() } else { 0 };
        let pairs = (0..machines).flat_map(|second| (0..second).map(move |first| (first, second)));
        let all = pairs.map(|machines| Pair::new(shop, machines)).collect();
        Self { all, in_use: 0, wait: 0, trials: 0, branches: 0 }
    }

    /// The pairs for a node with this many branches, and whether this is a trial.
    #[inline(always)]
    pub(super) fn next(&mut self, branches: usize) -> (&mut [Pair<T>], bool) {
        if self.wait > 0 {
            self.wait -= 1;
            return (&mut self.all[..self.in_use], false);
        }
        if self.trials % TRIALS_PER_RANKING == 1 {
            self.rank();
        }
        self.trials += 1;
        self.branches += branches;
        self.wait = (8 * self.all.len()).min(self.trials);
        (&mut self.all, true)
    }

    fn rank(&mut self) {
        self.all.sort_by_integer(|pair| -(pair.cuts as i64));
        let useful =
            self.all.partition_point(|pair| pair.cuts * BRANCHES_PER_USEFUL_CUT > self.branches);
        self.in_use = useful.min(MOST_IN_USE);
        self.all.iter_mut().for_each(|pair| pair.cuts -= pair.cuts.div_ceil(8));
        self.branches -= self.branches.div_ceil(8);
    }
}
