//! The paper's two-level method (Krotov 2017, section 3): the upper level searches the tasks'
//! batch sizes, and the lower level orders each choice for the least idle time.

use rustc_hash::FxHashSet;

use super::insertion;
use super::instance::BatchFlowShopObjective as Objective;
use super::problem::{Batch, Lot, Plan, Problem};
use crate::input::{Parameter, ParameterKind, Parameters};
use crate::model::{Score, TaskIndex};
use crate::search::Search;

pub(super) const PARAMETERS: &[Parameter] = &[Parameter::new(
    "second_kind_share",
    ParameterKind::Number(0.0, 1.0),
    "The share of the budget left that one neighbourhood of the second kind may take; 0.02.",
)];

/// Batch sizes that one task's ring, and the cache, may hold. Partitions grow exponentially.
const MOST_IN_RING: usize = 1 << 14;
const MOST_CACHED: usize = 1 << 21;

/// The sizes of one task's batches, largest first: a row of the paper's matrix A.
type Sizes = Vec<u32>;

/// The most uneven `parts` batches of the lot, if that many are allowed.
fn first_sizes(lot: Lot, parts: u32) -> Option<Sizes> {
    let least = lot.least.max(2);
    let mut spare = lot.count.checked_sub(least.checked_mul(parts)?)?;
    let room = lot.most.checked_sub(least)?;
    let fill = |_| {
        let extra = spare.min(room);
        spare -= extra;
        least + extra
    };
    let sizes = (0..parts).map(fill).collect();
    (spare == 0).then_some(sizes)
}

/// O(k + 1) from O(k): one item leaves the first batch for another. When none can, there is one
/// batch more (step 7); when that is not allowed either, the ring is empty (step 8).
fn next_ring(lot: Lot, ring: &[Sizes]) -> Vec<Sizes> {
    let Some(parts) = ring.first().map(Vec::len).filter(|&parts| parts > 0) else {
        return Vec::new();
    };
    let mut next: Vec<Sizes> = Vec::new();
    for sizes in ring {
        // Equal batches would give equal results.
        let takers = (1..parts).filter(|&h| sizes[h] < sizes[h - 1] && sizes[h] + 2 <= sizes[0]);
        for taker in takers.take(MOST_IN_RING.div_ceil(parts) - next.len()) {
            let mut changed = sizes.clone();
            changed[0] -= 1;
            changed[taker] += 1;
            changed.sort_unstable_by(|a, b| b.cmp(a));
            next.push(changed);
        }
    }
    next.sort_unstable_by(|a, b| b.cmp(a));
    next.dedup();
    if next.is_empty() {
        next.extend(first_sizes(lot, parts as u32 + 1));
    }
    next
}

struct Levels<'a> {
    problem: &'a Problem,
    /// The sizes that the lower level has already ordered.
    cache: FxHashSet<Vec<Batch>>,
    cached: usize,
    /// The best sizes so far, with their score.
    best: (Score, Vec<Sizes>),
}

impl Levels<'_> {
    /// Has the lower level order these sizes, and keeps them if they are the best.
    fn try_sizes(&mut self, rows: &[&Sizes], search: &mut Search<'_, Plan>) {
        let mut batches = vec![self.problem.history.lead];
        for (task, sizes) in TaskIndex::all(rows.len()).zip(rows) {
            batches.extend(sizes.iter().map(|&size| Batch { task, size }));
        }
        // The best is never worse than what was tried before.
        if self.cache.contains(&batches) {
            return;
        }
        if search.best_score() == Score::MAX {
            // Ordering thousands of batches takes long, and a first plan must not wait for it.
            search.offer(self.problem.score(&batches), || batches.clone());
        }
        let plan =
            insertion::order(self.problem, Objective::IdleTime, &batches, usize::MAX, search);
        let score = self.problem.score(&plan);
        search.offer(score, || plan);
        if score < self.best.0 {
            self.best = (score, rows.iter().map(|&sizes| sizes.clone()).collect());
        }
        self.cached += batches.len();
        if self.cached > MOST_CACHED {
            self.cache.clear();
            self.cached = batches.len();
        }
        self.cache.insert(batches);
    }

    /// One task changes at a time.
    fn first_kind(
        &mut self,
        centre: &[Sizes],
        rings: &[Vec<Sizes>],
        search: &mut Search<'_, Plan>,
    ) {
        let mut rows: Vec<&Sizes> = centre.iter().collect();
        for (task, ring) in rings.iter().enumerate() {
            for sizes in ring {
                if !search.next_iteration() {
                    return;
                }
                rows[task] = sizes;
                self.try_sizes(&rows, search);
            }
            rows[task] = &centre[task];
        }
    }

    /// All tasks change at once: the product of their rings, with the last task turning fastest.
    fn second_kind(
        &mut self,
        centre: &[Sizes],
        rings: &[Vec<Sizes>],
        search: &mut Search<'_, Plan>,
    ) {
        let mut choices = vec![0; rings.len()];
        while search.next_iteration() {
            let row = |task: usize| rings[task].get(choices[task]).unwrap_or(&centre[task]);
            self.try_sizes(&(0..rings.len()).map(row).collect::<Vec<_>>(), search);
            let turning = (0..rings.len()).rfind(|&task| choices[task] + 1 < rings[task].len());
            let Some(task) = turning else { return };
            choices[task] += 1;
            choices[task + 1..].fill(0);
        }
    }
}

pub(super) fn solve(problem: &Problem, parameters: &Parameters, search: &mut Search<'_, Plan>) {
    let share = parameters.number("second_kind_share").unwrap_or(0.02);
    let counts = problem.counts_after(problem.history.lead);
    let lots: Vec<Lot> =
        problem.lots.iter().zip(counts).map(|(&lot, count)| Lot { count, ..lot }).collect();
    // Step 2: two batches, and a fixed one for a task too small for that.
    let start = |&lot: &Lot| {
        first_sizes(lot, lot.count.div_ceil(lot.most).max(2))
            .unwrap_or_else(|| lot.cut(lot.count, u32::MAX).collect())
    };
    let mut centre: Vec<Sizes> = lots.iter().map(start).collect();
    let mut levels =
        Levels { problem, cache: FxHashSet::default(), cached: 0, best: (Score::MAX, Vec::new()) };
    levels.try_sizes(&centre.iter().collect::<Vec<_>>(), search);
    let mut rings: Vec<Vec<Sizes>> = centre.iter().map(|sizes| vec![sizes.clone()]).collect();
    while !search.finished() {
        for (ring, &lot) in rings.iter_mut().zip(&lots) {
            *ring = next_ring(lot, ring);
        }
        if rings.iter().all(Vec::is_empty) {
            return;
        }
        let to_beat = levels.best.0;
        levels.first_kind(&centre, &rings, search);
        if levels.best.0 == to_beat {
            search.within(share, |search| levels.second_kind(&centre, &rings, search));
        }
        if levels.best.0 < to_beat {
            // Steps 16 and 19: the tasks that are still in play start again from the new centre.
            centre.clone_from(&levels.best.1);
            for (ring, sizes) in rings.iter_mut().zip(&centre).filter(|(ring, _)| !ring.is_empty())
            {
                *ring = vec![sizes.clone()];
            }
        }
    }
}
