//! Branch and bound for the makespan where each operation has one machine.
//!
//! A node is a set of orders between operations of one machine. It asks for a plan that ends before
//! the best one, and adds the orders that follow from that. If the operations then overlap nowhere at
//! their earliest starts, that plan is the node's best; otherwise the tree branches on the order of
//! one pair.

mod propagation;

use self::propagation::{MOST_PER_MACHINE, Orders, Propagator};
use super::network::Network;
use super::{OperationIndex, Schedule};
use crate::model::{Score, Time};
use crate::search::{Branch, Search, Tree, TreeSearch};

/// A choice holds two operations, in 16 bits each. Far fewer are within reach of a proof.
const MOST_OPERATIONS: usize = 2500;
/// In nanoseconds, roughly.
const WORK_PER_ITERATION: usize = 100_000;

/// Whether the tree holds a best plan of this network.
pub(super) fn applies(network: &Network<'_>) -> bool {
    let problem = network.problem;
    let mut loads = vec![0; problem.machines.len()];
    problem.choices.entries().iter().for_each(|choice| loads[choice.machine] += 1);
    network.is_makespan()
        && !network.is_flexible
        && !network.has_calendars
        && !network.has_deadlines_or_pins()
        && problem.shop.setups.is_none()
        && problem.move_cost.is_none()
        && problem.machines.iter().all(|machine| machine.resumption.is_none())
        && problem.len() <= MOST_OPERATIONS
        && loads.into_iter().all(|load| load <= MOST_PER_MACHINE)
}

/// Searches for at most `rounds`, and tells whether it came to its end. There must be a plan already.
pub(super) fn prove(
    network: &Network<'_>,
    rounds: usize,
    search: &mut Search<'_, Schedule>,
) -> bool {
    let new_tree = || Box::new(OrderTree::new(network)) as Box<dyn Tree<Schedule>>;
    TreeSearch::new(WORK_PER_ITERATION, new_tree).proving().advance(rounds, search)
}

/// Raises the bound to the least makespan that the root alone cannot refute, by bisection.
pub(super) fn raise_bound(network: &Network<'_>, search: &mut Search<'_, Schedule>) {
    let mut propagator = Propagator::new(network);
    let mut unrefuted = search.best_score();
    while search.bound() < unrefuted && !search.interrupted() {
        let makespan = search.bound().midpoint(unrefuted);
        if propagator.propagate(&mut Orders::new(network), latest_end(network, makespan)) {
            unrefuted = makespan;
        } else {
            search.raise_bound(makespan + 1);
        }
    }
}

/// By when, in the network's time, all work must end for a score of at most `makespan`.
fn latest_end(network: &Network<'_>, makespan: Score) -> Time {
    if makespan < network.problem.past_score.max(0) { -1 } else { network.time(makespan) }
}

struct OrderTree<'a> {
    network: &'a Network<'a>,
    propagator: Propagator<'a>,
    /// Of each node on the path, up to `depth`. Deeper ones are kept for their allocations.
    orders: Vec<Orders>,
    depth: usize,
}

impl<'a> OrderTree<'a> {
    fn new(network: &'a Network<'a>) -> Self {
        Self {
            network,
            propagator: Propagator::new(network),
            orders: vec![Orders::new(network)],
            depth: 0,
        }
    }
}

impl Tree<Schedule> for OrderTree<'_> {
    /// The node was propagated when it turned out not to be a leaf.
    fn branch(&mut self, cutoff: Score, branches: &mut Vec<Branch>) -> usize {
        if let Some((a, b)) = self.propagator.tightest_pair(&self.orders[self.depth]) {
            for (first, second) in [(a, b), (b, a)] {
                let bound = self.network.moment(self.propagator.bound_with(first, second));
                let choice = (first.get() << 16 | second.get()) as u32;
                branches.extend((bound < cutoff).then_some(Branch { bound, choice }));
            }
        }
        self.propagator.take_work()
    }

    fn enter(&mut self, choice: u32) {
        self.depth += 1;
        if self.depth == self.orders.len() {
            self.orders.push(Orders::default());
        }
        let (path, deeper) = self.orders.split_at_mut(self.depth);
        deeper[0].copy_from(&path[self.depth - 1]);
        let first = OperationIndex::new(choice as usize >> 16);
        let second = OperationIndex::new(choice as usize & 0xffff);
        self.propagator.put_in_order(&mut deeper[0], first, second);
    }

    fn leave(&mut self) {
        self.depth -= 1;
    }

    /// A node without a better plan is a leaf too.
    fn offer_leaf(&mut self, search: &mut Search<'_, Schedule>) -> bool {
        let latest_end = latest_end(self.network, search.best_score() - 1);
        if !self.propagator.propagate(&mut self.orders[self.depth], latest_end) {
            return true;
        }
        if self.propagator.has_overlap() {
            return false;
        }
        let problem = self.network.problem;
        let order = problem.in_order(|operation| self.propagator.earliest_times(operation));
        problem.offer(problem.time(order, |_| None), search);
        true
    }
}
