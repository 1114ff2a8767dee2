//! One batch per task: the paper's first rival, and the baseline that savings are measured from.

use std::cmp::Reverse;

use super::annealing::{Chain, Cooling};
use super::branch_and_bound::Tree;
use super::problem::{Plan, Problem};
use super::{insertion, sizes};
use crate::model::{Score, TaskIndex, Time, number};
use crate::search::{Random, Search};

pub(super) const METRIC: &str = "fixed_batches_value";

/// Up to here the best order is found exactly.
const FEW_TASKS: usize = 7;
/// Iterations of annealing for more tasks: a few milliseconds.
const POLISH: u32 = 32;
/// Only thousands of tasks need all of this share of the budget.
const SHARE: f64 = 0.1;

/// A task with more items than one batch may hold.
pub(super) fn obstacle(problem: &Problem) -> Option<TaskIndex> {
    problem.tasks().find(|&task| problem.lots[task].count > problem.lots[task].most)
}

/// Orders the fewest batches that are allowed, by inserting the longest first (NEH).
fn construct(problem: &Problem, search: &mut Search<'_, Plan>) {
    let mut batches = sizes::fewest_batches(problem);
    batches[1..].sort_by_cached_key(|batch| {
        Reverse(Time::from(batch.size) * problem.shop.durations(batch.task).iter().sum::<Time>())
    });
    let plan = insertion::order(problem, problem.objective, &batches, search);
    search.offer(problem.score(&plan), || plan);
}

/// The best order that a fixed effort finds. It depends on neither seed nor threads, so every
/// algorithm measures its saving from the same value.
fn find(problem: &Problem, search: &mut Search<'_, Plan>) -> Option<(Score, Plan)> {
    let mut whole = problem.clone();
    whole.lots.iter_mut().for_each(|lot| lot.least = lot.count);
    let found = search.nested(|search| {
        search.random = Random::with_seed(0);
        construct(&whole, search);
        if whole.lots.len() <= FEW_TASKS {
            let mut tree = Tree::new(&whole, search);
            while !search.interrupted() && tree.step(search) {}
        } else if let Some((score, plan)) = search.best() {
            let (mut chain, cooling) =
                (Chain::new(&whole, score, plan.to_vec()), Cooling::new(&whole));
            for done in 0..POLISH {
                if !search.interrupted() {
                    chain.step(cooling.temperature(f64::from(done) / f64::from(POLISH)), search);
                }
            }
        }
    });
    if !problem.has_sizes_to_choose() {
        search.raise_bound(found.bound);
    }
    found.best.map(|(score, plan)| (score, plan.to_vec()))
}

pub(super) fn note(problem: &Problem, score: Score, search: &Search<'_, Plan>) {
    search.note(METRIC, number::json(problem.shop.frame.scale.value(score)));
}

pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Plan>) {
    if let Some((score, plan)) = find(problem, search) {
        note(problem, score, search);
        search.offer(score, || plan);
    }
}

/// Whether there is a saving to report: fixed batches are allowed, and nothing has failed.
pub(super) fn is_baseline(problem: &Problem) -> bool {
    obstacle(problem).is_none() && !problem.history.follows_failure
}

/// Finds and notes the baseline, on a small part of the budget.
pub(super) fn measure(problem: &Problem, search: &mut Search<'_, Plan>) -> Option<(Score, Plan)> {
    if !is_baseline(problem) {
        return None;
    }
    let (score, plan) = search.within(SHARE, |search| find(problem, search))?;
    note(problem, score, search);
    Some((score, plan))
}

/// Offers a plan at once, and then the baseline, or the fewest batches where there is none.
pub(super) fn start(problem: &Problem, search: &mut Search<'_, Plan>) {
    let first = sizes::fewest_batches(problem);
    search.offer(problem.score(&first), || first);
    if let Some((score, plan)) = measure(problem, search) {
        search.offer(score, || plan);
    } else {
        search.within(SHARE, |search| construct(problem, search));
    }
}
