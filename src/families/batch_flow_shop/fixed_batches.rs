//! One batch per task: the paper's first rival, and the baseline that savings are measured from.

use super::annealing::{Chain, Temperatures};
use super::branch_and_bound::tree_search;
use super::instance::BatchFlowShopObjective as Objective;
use super::problem::{Plan, Problem};
use super::{insertion, sizes};
use crate::model::{Score, TaskIndex, Time, number};
use crate::search::{Random, Search, SortByNumber, geometric};

pub(super) const METRIC: &str = "fixed_batches_value";

/// Up to here the best order is found exactly.
const FEW_TASKS: usize = 7;
/// Iterations of annealing for more tasks: a few milliseconds.
const POLISH: u32 = 32;
/// Places × machines that NEH may price. Thousands of tasks are each tried near the end only.
const MOST_INSERTION_STEPS: usize = 20_000_000;
/// The most of the budget that goes to an order which is not expected to stand.
const SHARE: f64 = 0.1;

/// A task with more items than one batch may hold.
pub(super) fn obstacle(problem: &Problem) -> Option<TaskIndex> {
    problem.tasks().find(|&task| problem.lots[task].count > problem.lots[task].most)
}

/// Offers the fewest batches that are allowed, in the tasks' own order.
pub(super) fn offer_unordered(problem: &Problem, search: &mut Search<'_, Plan>) -> Plan {
    let plan = sizes::fewest_batches(problem);
    search.offer(problem.score(&plan), || plan.clone());
    plan
}

/// Orders the fewest batches that are allowed, by inserting the longest first (NEH).
fn construct(problem: &Problem, search: &mut Search<'_, Plan>) {
    let mut batches = offer_unordered(problem, search);
    batches[1..].sort_by_integer(|batch| {
        -Time::from(batch.size) * problem.shop.durations(batch.task).iter().sum::<Time>()
    });
    let affordable = MOST_INSERTION_STEPS / (batches.len() * problem.ready.len());
    // Without tails, a place costs as much as the batches behind it.
    let reach = if problem.objective == Objective::Makespan {
        affordable
    } else {
        (6 * affordable).isqrt()
    };
    let plan = insertion::order(problem, problem.objective, &batches, reach.max(2), search);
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
            tree_search(&whole, search).exhaust(search);
        } else if let Some((_, plan)) = search.best() {
            let mut chain = Chain::new(&whole, plan.to_vec());
            let Temperatures { hot, cold } = Temperatures::new(&whole);
            for done in 0..POLISH {
                if !search.interrupted() {
                    chain.step(geometric(hot, cold, f64::from(done) / f64::from(POLISH)), search);
                }
            }
        }
    });
    if !problem.has_sizes_to_choose() {
        search.raise_bound(found.bound);
    }
    found.best.map(|(score, plan)| (score, plan.to_vec()))
}

fn note(problem: &Problem, score: Score, search: &Search<'_, Plan>) {
    search.note(METRIC, number::json(problem.shop.frame.scale.value(score)));
}

/// Whether there is a saving to report: fixed batches are allowed, and nothing has failed.
fn is_baseline(problem: &Problem) -> bool {
    obstacle(problem).is_none() && !problem.history.follows_failure
}

/// Offers a plan at once, and then the baseline, or the fewest batches where there is none.
pub(super) fn start(problem: &Problem, search: &mut Search<'_, Plan>) {
    offer_unordered(problem, search);
    if !is_baseline(problem) {
        let share = if problem.has_sizes_to_choose() { SHARE } else { 1.0 };
        search.within(share, |search| construct(problem, search));
    } else if let Some((score, plan)) = find(problem, search) {
        note(problem, score, search);
        search.offer(score, || plan);
    }
}

/// Notes the baseline without offering it, for the methods that are compared with it.
pub(super) fn measure(problem: &Problem, search: &mut Search<'_, Plan>) {
    if is_baseline(problem)
        && problem.has_sizes_to_choose()
        && let Some((score, _)) = search.within(SHARE, |search| find(problem, search))
    {
        note(problem, score, search);
    }
}

/// Where no task can be split, the best plan found is itself one of fixed batches.
pub(super) fn conclude(problem: &Problem, search: &Search<'_, Plan>) {
    if is_baseline(problem) && !problem.has_sizes_to_choose() {
        note(problem, search.best_score(), search);
    }
}
