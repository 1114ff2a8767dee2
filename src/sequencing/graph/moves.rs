//! Moves an operation to another place in a queue, and repairs the topological order.
//!
//! A move disturbs only a short stretch of that order, so only the ends from that stretch on, and
//! the tails up to it, are worked out again.

use super::Graph;
use crate::sequencing::{Choice, OperationIndex};

impl<const PLAIN: bool> Graph<'_, PLAIN> {
    /// Puts the operation between two neighbours in the queue of the choice's machine, and gives the
    /// work that this took. `None`, with nothing changed, if that would close a cycle.
    pub(in crate::sequencing) fn relocate(
        &mut self,
        operation: OperationIndex,
        choice: Choice,
        neighbours: (OperationIndex, OperationIndex),
    ) -> Option<usize> {
        let (first, last) = self.reinsert(operation, choice, neighbours)?;
        self.time_from(first);
        self.time_back_from(last);
        debug_assert!(self.is_timed());
        Some(self.order.len() + 3 * (last - first))
    }

    /// Lets two neighbours on a machine trade places, and times nothing. Gives the first rank whose end
    /// may change, or `None` as [`Self::relocate`] does.
    pub(in crate::sequencing) fn swap(
        &mut self,
        first: OperationIndex,
        second: OperationIndex,
    ) -> Option<usize> {
        let neighbours = (second, self.nodes[second].machine_after);
        self.reinsert(first, self.nodes[first].choice, neighbours).map(|(rank, _)| rank)
    }

    /// Gives the first and the last rank that changed.
    #[inline(always)]
    fn reinsert(
        &mut self,
        operation: OperationIndex,
        choice: Choice,
        (before, after): (OperationIndex, OperationIndex),
    ) -> Option<(usize, usize)> {
        let old = self.nodes[operation];
        self.link(old.machine_before, old.machine_after);
        self.nodes[operation].machine_before = self.none;
        self.nodes[operation].machine_after = self.none;
        let Some((first, last)) = self.reorder(operation, before, after) else {
            self.reorder(operation, old.machine_before, old.machine_after);
            self.link(old.machine_before, operation);
            self.link(operation, old.machine_after);
            return None;
        };
        self.nodes[operation].choice = choice;
        self.link(before, operation);
        self.link(operation, after);
        if self.network.is_flexible {
            self.queues[old.choice.machine].retain(|&other| other != operation);
            let queue = &mut self.queues[choice.machine];
            let place = queue.partition_point(|&other| self.ranks[other] < self.ranks[operation]);
            queue.insert(place, operation);
        }
        Some((first, last))
    }

    #[inline(always)]
    pub(super) fn link(&mut self, before: OperationIndex, after: OperationIndex) {
        self.nodes[before].machine_after = after;
        self.nodes[after].machine_before = before;
    }

    /// Makes `order` hold an operation that is in no queue between these two, and gives the first and
    /// last rank that may have changed. `None` if no order can.
    fn reorder(
        &mut self,
        operation: OperationIndex,
        before: OperationIndex,
        after: OperationIndex,
    ) -> Option<(usize, usize)> {
        let rank = self.ranks[operation] as usize;
        if before != self.none && self.ranks[before] as usize > rank {
            let last = self.ranks[before] as usize;
            self.carry::<true>(operation, before).then_some((rank, last))
        } else if after != self.none && (self.ranks[after] as usize) < rank {
            let first = self.ranks[after] as usize;
            self.carry::<false>(operation, after).then_some((first, rank))
        } else {
            Some((rank, rank))
        }
    }

    /// Moves the operation just past `target` in `order`, with all that must stay behind it (going
    /// `FORWARD`) or ahead of it. Tells whether `target` itself was not among those.
    fn carry<const FORWARD: bool>(
        &mut self,
        operation: OperationIndex,
        target: OperationIndex,
    ) -> bool {
        let step = |rank: u32| if FORWARD { rank + 1 } else { rank.wrapping_sub(1) };
        let last = self.ranks[target];
        let mut read = self.ranks[operation];
        let mut write = read;
        self.carried.push(operation);
        self.is_carried[operation] = true;
        while read != last {
            read = step(read);
            let other = self.order[read as usize];
            if self.is_tied_to_carried::<FORWARD>(other) {
                self.carried.push(other);
                self.is_carried[other] = true;
            } else {
                self.order[write as usize] = other;
                self.ranks[other] = write;
                write = step(write);
            }
        }
        let has_passed = !self.is_carried[target];
        for other in self.carried.drain(..) {
            self.order[write as usize] = other;
            self.ranks[other] = write;
            self.is_carried[other] = false;
            write = step(write);
        }
        has_passed
    }

    #[inline(always)]
    fn is_tied_to_carried<const FORWARD: bool>(&self, operation: OperationIndex) -> bool {
        let node = &self.nodes[operation];
        let by_machine =
            self.is_carried[if FORWARD { node.machine_before } else { node.machine_after }];
        if PLAIN {
            return by_machine
                | self.is_carried[if FORWARD { node.task_before } else { node.task_after }];
        }
        let network = self.network;
        let links =
            if FORWARD { network.predecessors(operation) } else { network.successors(operation) };
        by_machine || links.iter().any(|link| self.is_carried[link.operation])
    }
}
