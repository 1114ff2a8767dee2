//! Branch and bound: one search, over the tree that suits the shop.

mod forward;
mod pairs;
mod two_ended;
mod visited;

use super::instance::FlowShopObjective as Objective;
use super::shop::{Plan, Shop};
use crate::search::TreeSearch;

/// Whether the shop has the tree that grows from both ends, whose nodes cost far less.
pub(super) fn is_two_ended(shop: &Shop) -> bool {
    shop.objective == Objective::Makespan && shop.one_order_suffices()
}

/// The most tasks and operations that the shop's tree takes. Beyond them no proof is in reach, the
/// open branches outgrow memory, and one node takes too long to watch the clock.
pub(super) fn limits(shop: &Shop) -> (usize, usize) {
    if is_two_ended(shop) { (1000, 50_000) } else { (200, 2000) }
}

pub(super) fn takes(shop: &Shop) -> bool {
    let (tasks, operations) = limits(shop);
    shop.task_count() <= tasks && shop.durations.len() <= operations
}

pub(super) fn tree_search(shop: &Shop) -> TreeSearch<'_, Plan> {
    let new_tree = if is_two_ended(shop) { two_ended::tree } else { forward::tree };
    let tree_search = TreeSearch::new(shop.work_per_iteration(), move || new_tree(shop));
    if shop.restricted { tree_search } else { tree_search.proving() }
}
