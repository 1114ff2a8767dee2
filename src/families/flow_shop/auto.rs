//! The portfolio.

use super::branch_and_bound::Proof;
use super::shop::{Plan, Shop};
use super::{annealing, forward_tree, greedy, rules};
use crate::search::Search;

pub(super) fn solve(shop: &Shop, search: &mut Search<'_, Plan>) {
    if rules::johnson_is_exact(shop) {
        rules::johnson(shop, search);
    }
    if shop.durations.len() <= 100
        && search.within(0.3, |search| Proof::new(shop, forward_tree::plant).advance(50, search))
    {
        return;
    }
    search.within(0.1, |search| greedy::solve(shop, None, search));
    annealing::solve(shop, None, search);
}
