//! The best that the family has.

use super::plan::Plan;
use super::problem::Problem;
use super::relaxation::Relaxation;
use super::{assignment, list, packing, staged};
use crate::search::Search;

pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Plan>) {
    list::heft(problem, search).offer(problem, search);
    if assignment::obstacle(problem).is_none() {
        return assignment::solve(problem, search);
    }
    let mut relaxation = Relaxation::rough(problem);
    relaxation.balance_prices(problem, search);
    relaxation.pass_weights(problem, search);
    search.raise_bound(relaxation.bound(problem));
    let order = list::by_priority(problem, &relaxation.ratios());
    list::schedule(problem, &order, |_, _| 1.0, search).offer(problem, search);
    for node_limit in [Some(packing::NODE_LIMIT), None] {
        staged::plan(problem, node_limit, search).offer(problem, search);
    }
}
