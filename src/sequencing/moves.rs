//! Counts moves: the fewest operations to pick up and put elsewhere, to turn the shifted plan's
//! machine queues into another plan's.
//!
//! What stays on a machine is a longest increasing subsequence of its old places.

use super::{OperationIndex, Placed, Subproblem};
use crate::model::MachineIndex;

pub(super) struct MoveCounter {
    /// Per operation: its machine in the shifted plan, and its place in that plan's order. Empty
    /// where moves count for nothing.
    homes: Vec<(MachineIndex, u32)>,
    /// Per machine and length: the least last place of an increasing subsequence.
    least_places: Vec<Vec<u32>>,
}

impl MoveCounter {
    pub(super) fn new(problem: &Subproblem) -> Self {
        let mut homes = Vec::new();
        if problem.move_cost.is_some() {
            let mut order: Vec<OperationIndex> = problem.indices().collect();
            order.sort_by_cached_key(|&operation| problem.home(operation).priority());
            homes.resize(order.len(), Default::default());
            for (place, operation) in (0..).zip(order) {
                homes[operation] = (problem.home(operation).machine, place);
            }
        }
        Self { homes, least_places: vec![Vec::new(); problem.machines.len()] }
    }

    pub(super) fn is_needed(&self) -> bool {
        !self.homes.is_empty()
    }

    pub(super) fn home(&self, operation: OperationIndex) -> (MachineIndex, u32) {
        self.homes[operation]
    }

    /// For the operations in `order`. Of a part of a plan, it is a bound for the whole.
    pub(super) fn count(&mut self, order: &[OperationIndex], placed: &[Placed]) -> u32 {
        if !self.is_needed() {
            return 0;
        }
        self.least_places.iter_mut().for_each(Vec::clear);
        let mut moves = 0;
        for &operation in order {
            let (machine, place) = self.homes[operation];
            let places = &mut self.least_places[machine];
            if placed[operation].machine != machine {
                moves += 1;
            } else if places.last().is_none_or(|&last| last < place) {
                places.push(place);
            } else {
                let length = places.partition_point(|&least| least < place);
                places[length] = place;
                moves += 1;
            }
        }
        moves
    }
}
