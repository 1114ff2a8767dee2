//! The default: fixed batches first, a short try at a proof, then every thread searches.

use std::sync::Mutex;

use super::branch_and_bound::{state_count, tree_search};
use super::instance::BatchTransfer as Transfer;
use super::links::{self, Links};
use super::problem::{Batch, Plan, Problem};
use super::{annealing, bounds, fixed_batches, iterated_greedy, sizes};
use crate::search::lanes::with_lane;
use crate::search::{Search, lock};

/// Problems with at most this many states get a quick try at a proof before any thread starts.
const TINY: u64 = 5_000;
/// Problems with at most this many states get a share of one thread for a proof.
const SMALL: u64 = 3_000_000;
const PROOF_SHARE: f64 = 0.4;
/// The share of the budget, and the most iterations, for ordering runs before they are cut.
const RUNS_SHARE: f64 = 0.2;
const RUNS_ITERATIONS: u64 = 2_048;

pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Plan>) {
    fixed_batches::start(problem, search);
    if search.interrupted() {
        return;
    }
    let states = state_count(problem).unwrap_or(u64::MAX);
    // With few tasks the tree's first bound is worth having, however many items there are.
    let wanted = states <= SMALL || bounds::has_tours(problem);
    let mut tree = wanted.then(|| tree_search(problem, search));
    if let Some(tree) = tree.as_mut().filter(|_| states <= TINY)
        && tree.advance(1, search)
    {
        return;
    }
    let tree = tree.filter(|_| states <= SMALL).map(Mutex::new);
    let prove = |search: &mut Search<'_, Plan>| {
        if let Some(tree) = tree.as_ref().filter(|_| search.thread() == 0) {
            annealing::round(problem, 64, search);
            search.within(PROOF_SHARE, |search| lock(tree).advance(usize::MAX, search));
        }
    };
    if let Some(largest) = links::largest_value(problem) {
        return with_lane!(largest, T => {
            let Some(links) = Links::<T>::new(problem, || search.finished()) else { return };
            search.portfolio(|search| {
                prove(search);
                iterated_greedy::solve(problem, &links, search);
            });
        });
    }
    let needs_cuts =
        problem.transfer == Transfer::Batch || fixed_batches::obstacle(problem).is_some();
    if needs_cuts && problem.has_sizes_to_choose() {
        start_from_runs(problem, search);
    }
    search.portfolio(|search| {
        prove(search);
        annealing::solve(problem, search);
    });
}

/// Batch transfer and a greatest size call for many small batches in a row, which local changes
/// move slowly. So order whole runs first, as if items moved on singly, and then cut them.
fn start_from_runs(problem: &Problem, search: &mut Search<'_, Plan>) {
    let Some((_, start)) = search.best() else { return };
    offer_cuts(problem, &start, search);
    let mut relaxed = problem.clone();
    relaxed.transfer = Transfer::Item;
    relaxed.lots.iter_mut().for_each(|lot| lot.most = lot.most.max(lot.count));
    let found = search.within(RUNS_SHARE, |search| {
        search.nested(|search| {
            fixed_batches::offer_unordered(&relaxed, search);
            search.portfolio(|search| annealing::round(&relaxed, RUNS_ITERATIONS, search));
        })
    });
    if let Some((_, runs)) = found.best {
        // The relaxed plan's lead may leave a number of items that no real sizes add up to.
        offer_cuts(problem, &[&start[..1], &runs[1..]].concat(), search);
    }
}

/// Offers the runs cut into batches of each of a range of sizes.
fn offer_cuts(problem: &Problem, runs: &[Batch], search: &mut Search<'_, Plan>) {
    let mut size = runs.iter().map(|run| run.size).fold(1, u32::max);
    loop {
        let plan = sizes::assemble(problem, runs, size);
        search.offer(problem.score(&plan), || plan);
        size -= size.div_ceil(4);
        if size == 0 || problem.transfer == Transfer::Item || search.interrupted() {
            return;
        }
    }
}
