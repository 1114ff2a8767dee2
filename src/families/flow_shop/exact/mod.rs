//! Branch and bound: one search, over the tree that suits the shop.

mod forward;
mod pairs;
mod proof;
mod two_ended;
mod visited;

pub(super) use proof::Proof;
use proof::Tree;

use super::instance::FlowShopObjective as Objective;
use super::shop::Shop;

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

fn plant(shop: &Shop) -> Box<dyn Tree + '_> {
    if is_two_ended(shop) { two_ended::plant(shop) } else { forward::plant(shop) }
}
