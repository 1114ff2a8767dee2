//! The general search: annealing on all threads, and a proof where one is within reach.

use super::anneal::{anneal, is_settled};
use super::{Flow, Schedule, Subproblem, exact, first_schedule};
use crate::search::Search;

struct Tuning {
    /// Iterations on one thread, which settle tiny cases before any other thread starts.
    opening_iterations: u64,
    opening_proof_rounds: usize,
    opening_share: f64,
    /// Up to a tree of 2 to this power leaves, a proof gets this share of the budget.
    proof_shares: [(f64, f64); 2],
    /// The share of annealing before a proof, whose best plan lets the tree prune.
    share_before_proof: f64,
}

const TUNING: Tuning = Tuning {
    opening_iterations: 4,
    opening_proof_rounds: 1,
    opening_share: 0.3,
    proof_shares: [(48.0, 0.7), (80.0, 0.15)],
    share_before_proof: 0.03,
};

/// Improves the best plan so far, or a first one. `starts` are others worth starting from.
pub(crate) fn improve(
    problem: &Subproblem,
    starts: &[Schedule],
    search: &mut Search<'_, Schedule>,
) {
    offer_a_first_plan(problem, search);
    let is_over = |search: &Search<'_, Schedule>| search.finished() || is_settled(problem, search);
    let anneal_on_all_threads = |search: &mut Search<'_, Schedule>| {
        if !is_over(search) {
            search.portfolio(|search| anneal(problem, starts, u64::MAX, search));
        }
    };
    let size = tree_size(problem);
    let proof_share = TUNING.proof_shares.iter().find(|&&(most, _)| size <= most);
    if let Some(&(_, proof_share)) = proof_share.filter(|_| !is_over(search)) {
        let is_proved = search.within(TUNING.opening_share, |search| {
            search.within(0.5, |search| anneal(problem, &[], TUNING.opening_iterations, search));
            exact::prove(problem, TUNING.opening_proof_rounds, search)
        });
        if is_proved {
            return;
        }
        search.within(TUNING.share_before_proof, anneal_on_all_threads);
        if is_over(search)
            || search.within(proof_share, |search| exact::prove(problem, usize::MAX, search))
        {
            return;
        }
    }
    anneal_on_all_threads(search);
}

/// Branch and bound alone, from the best plan so far.
pub(crate) fn prove(problem: &Subproblem, search: &mut Search<'_, Schedule>) {
    offer_a_first_plan(problem, search);
    exact::prove(problem, usize::MAX, search);
}

fn offer_a_first_plan(problem: &Subproblem, search: &mut Search<'_, Schedule>) {
    if search.best().is_none() {
        problem.offer(first_schedule(problem), search);
    }
}

/// About the binary logarithm of the number of plans.
fn tree_size(problem: &Subproblem) -> f64 {
    let orders = |count: usize| (2..=count).map(|factor| (factor as f64).log2()).sum::<f64>();
    if !matches!(problem.shop.flow, Flow::Free) {
        let items = problem.operations.iter().filter(|at| at.key.step == 0);
        let cuts = items.clone().filter(|at| at.key.item > 0).count();
        return 1.5 * orders(items.count() - cuts) + 2.0 * cuts as f64;
    }
    let choices: f64 = problem.indices().map(|at| (problem.choices(at).len() as f64).log2()).sum();
    let machines = problem.machines.len().min(problem.len());
    choices + machines as f64 * orders(problem.len().div_ceil(machines))
}
