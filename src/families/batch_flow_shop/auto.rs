//! The default: fixed batches first, a short try at a proof, then every thread searches.

use super::branch_and_bound::{Tree, state_count};
use super::instance::BatchTransfer as Transfer;
use super::problem::{Plan, Problem};
use super::{annealing, fixed_batches, sizes};
use crate::search::Search;

/// Problems with at most this many states get a quick try at a proof before any thread starts.
const TINY: u64 = 5_000;
const QUICK_ITERATIONS: usize = 16;
/// Problems with at most this many states get a share of one thread for a proof.
const SMALL: u64 = 3_000_000;
const PROOF_SHARE: f64 = 0.4;

pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Plan>) {
    fixed_batches::start(problem, search);
    if !search.interrupted() {
        improve(problem, search);
    }
    if !problem.has_sizes_to_choose() && fixed_batches::is_baseline(problem) {
        fixed_batches::note(problem, search.best_score(), search);
    }
}

fn improve(problem: &Problem, search: &mut Search<'_, Plan>) {
    let states = state_count(problem).unwrap_or(u64::MAX);
    let mut tree = Tree::new(problem, search);
    for _ in 0..if states <= TINY { QUICK_ITERATIONS } else { 0 } {
        if !search.next_iteration() || !tree.step(search) {
            return;
        }
    }
    let needs_cuts =
        problem.transfer == Transfer::Batch || fixed_batches::obstacle(problem).is_some();
    if needs_cuts && problem.has_sizes_to_choose() {
        start_from_runs(problem, search);
    }
    let tree = std::sync::Mutex::new(tree);
    search.portfolio(|search| {
        if states <= SMALL && search.thread() == 0 {
            annealing::round(problem, 64, search);
            search.within(PROOF_SHARE, |search| crate::search::lock(&tree).solve(search));
        }
        annealing::solve(problem, search);
    });
}

/// Batch transfer and a greatest size call for many small batches in a row, which local changes
/// move slowly. So order whole runs first, as if items moved on singly, and then cut them.
fn start_from_runs(problem: &Problem, search: &mut Search<'_, Plan>) {
    let mut relaxed = problem.clone();
    relaxed.transfer = Transfer::Item;
    relaxed.lots.iter_mut().for_each(|lot| lot.most = lot.most.max(lot.count));
    let mut runs = vec![problem.history.lead];
    for (share, iterations) in [(0.05, 32), (0.2, 2_048)] {
        let found = search.within(share, |search| {
            search.nested(|search| {
                let start = sizes::assemble(&relaxed, &runs, u32::MAX);
                search.offer(relaxed.score(&start), || start);
                search.portfolio(|search| annealing::round(&relaxed, iterations, search));
            })
        });
        let Some((_, best)) = found.best else { return };
        cut(problem, &best, search);
        // The relaxed search may have changed the lead to one that leaves no valid sizes.
        runs = [&runs[..1], &best[1..]].concat();
    }
}

/// Offers the runs cut into batches of each of a range of sizes.
fn cut(problem: &Problem, runs: &[super::problem::Batch], search: &mut Search<'_, Plan>) {
    let runs = [&[problem.history.lead], &runs[1..]].concat();
    let mut size = runs.iter().map(|run| run.size).fold(1, u32::max);
    while size > 0 && !search.interrupted() {
        let plan = sizes::assemble(problem, &runs, size);
        search.offer(problem.score(&plan), || plan);
        size = if problem.transfer == Transfer::Batch { size - size.div_ceil(4) } else { 0 };
    }
}
