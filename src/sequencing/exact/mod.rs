//! Branch and bound for small subproblems of every kind.

mod lot_tree;
mod node;
mod operation_tree;

use self::lot_tree::LotTree;
use self::operation_tree::OperationTree;
use super::pipeline::Head;
use super::{Flow, Schedule, Subproblem};
use crate::search::{Rank, Search, Tree, TreeSearch};

/// Operations timed in one iteration: about a tenth of a millisecond.
const WORK_PER_ITERATION: usize = 10_000;

/// Searches for at most `rounds`, and tells whether it came to its end.
///
/// The least value comes first, since that tree can prune more, and gives the bound. Where moves
/// count, a second tree then weighs them.
pub(super) fn prove(
    problem: &Subproblem,
    rounds: usize,
    search: &mut Search<'_, Schedule>,
) -> bool {
    let best = search.best_rank();
    let value_is_open = best.excess > 0 || best.score > search.bound();
    if problem.move_cost.is_none() {
        let is_exhausted = !value_is_open || exhaust(problem, None, rounds, search);
        if is_exhausted {
            conclude(problem, search.best_rank(), search);
        }
        return is_exhausted;
    }
    if value_is_open {
        let Some((_, start)) = search.best() else { return false };
        let mut least = None;
        let found = search.nested(|inner| {
            inner.offer_ranked(Rank::new(best.excess, best.score, 0, 0.0), || (*start).clone());
            least = exhaust(problem, None, rounds, inner).then(|| inner.best_rank());
        });
        if let Some((_, schedule)) = found.best {
            problem.offer((*schedule).clone(), search);
        }
        let Some(least) = least else { return false };
        conclude(problem, least, search);
    }
    exhaust(problem, problem.move_cost, rounds, search)
}

fn exhaust(
    problem: &Subproblem,
    move_cost: Option<f64>,
    rounds: usize,
    search: &mut Search<'_, Schedule>,
) -> bool {
    let bound = search.bound();
    let new_tree = move || -> Box<dyn Tree<Schedule> + '_> {
        let node = node::Node::new(problem, move_cost, bound);
        match problem.shop.flow {
            Flow::Free => Box::new(OperationTree::new(node)),
            _ => Box::new(LotTree::new(node)),
        }
    };
    TreeSearch::new(WORK_PER_ITERATION, new_tree).advance(rounds, search)
}

/// Records what follows from `least` being the best rank in the tree.
fn conclude(problem: &Subproblem, least: Rank, search: &mut Search<'_, Schedule>) {
    if !matches!(problem.shop.flow, Flow::Free) && !Head::new(problem).allows_every_plan {
        return;
    }
    if least.excess == 0 || problem.situation.may_miss {
        search.raise_bound(least.score);
    } else {
        let reason = "a search of all plans found none that keeps every calendar, deadline and pin";
        search.prove_infeasible(reason.to_owned());
    }
}
