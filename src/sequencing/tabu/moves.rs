//! The moves that can shorten a critical path, each with an estimate of the makespan after it.
//!
//! A block is a run of the path on one machine. Without setups, only a change of a block's first or
//! last operation can shorten the path. So an operation goes to either end of its block, or one of
//! the ends goes inside (N7, Zhang et al. 2007), or to another machine (Mastrolilli and Gambardella
//! 2000). An estimate is the longest path through the operations that change places, with the ends and
//! tails of all others as they are (Balas and Vazacopoulos 1998).

use super::TUNING;
use super::memory::TabuList;
use crate::model::Time;
use crate::search::Random;
use crate::sequencing::graph::Graph;
use crate::sequencing::{Choice, OperationIndex};

/// An operation goes between two neighbours on the choice's machine.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub(super) operation: OperationIndex,
    pub(super) choice: Choice,
    pub(super) before: OperationIndex,
    pub(super) after: OperationIndex,
    pub(super) kind: MoveKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MoveKind {
    Later,
    Earlier,
    OtherMachine,
}

/// Writes one longest path into `path`, from its last operation to its first. Ties fall by chance.
pub(super) fn find_critical_path<const PLAIN: bool>(
    graph: &Graph<'_, PLAIN>,
    value: Time,
    path: &mut Vec<OperationIndex>,
    random: &mut Random,
) {
    let mut operation = graph.none;
    let longest = graph.sinks.iter().filter(|&&sink| graph.length_to(sink) == value);
    for (count, &sink) in (1..).zip(longest) {
        if count == 1 || random.u32(..count) == 0 {
            operation = sink;
        }
    }
    graph.trace_path(operation, path, random);
}

/// Looks through the moves of one critical path, and keeps the best that is allowed.
pub(super) struct Selection<'s, 'a, const PLAIN: bool> {
    graph: &'s Graph<'a, PLAIN>,
    tabu: &'s TabuList,
    random: &'s mut Random,
    /// A move that is estimated below this is allowed even if it is tabu.
    aspiration: Time,
    best: Option<Move>,
    best_estimate: Time,
    ties: u32,
    /// One of the tabu moves, for when there is no other.
    fallback: Option<Move>,
    tabu_moves: u32,
    /// The operations that were timed.
    pub(super) work: usize,
}

impl<'s, 'a, const PLAIN: bool> Selection<'s, 'a, PLAIN> {
    pub(super) fn new(
        graph: &'s Graph<'a, PLAIN>,
        tabu: &'s TabuList,
        aspiration: Time,
        random: &'s mut Random,
    ) -> Self {
        Self {
            graph,
            tabu,
            random,
            aspiration,
            best: None,
            best_estimate: Time::MAX,
            ties: 0,
            fallback: None,
            tabu_moves: 0,
            work: 0,
        }
    }

    /// `path` runs from its last operation to its first.
    pub(super) fn choose(&mut self, path: &[OperationIndex]) -> Option<Move> {
        let nodes = &self.graph.nodes;
        for block in path.chunk_by(|&later, &earlier| nodes[later].machine_before == earlier) {
            if block.len() > 1 {
                self.try_block(block);
            }
        }
        if self.graph.network.is_flexible {
            for &operation in path {
                self.try_other_machines(operation);
            }
        }
        self.best.or(self.fallback)
    }

    /// `block` runs from its last operation to its first.
    fn try_block(&mut self, block: &[OperationIndex]) {
        let graph = self.graph;
        let last = block[0];
        let first = block[block.len() - 1];
        let choice = &graph.nodes[first].choice;
        let has_setups = !PLAIN && !graph.network.problem.shop.setups.is_none();
        let every_place_matters = has_setups || graph.has_calendars();
        // Nothing is gained by another first operation where the path starts with the machine, or by
        // another last one where it ends with it.
        let front_matters = graph.arrival(first, choice) > graph.machines_ready[choice.machine];
        let back_matters = graph.departure(last, choice.machine) > 0;
        for (behind, &operation) in block.iter().enumerate() {
            let ahead = block.len() - 1 - behind;
            if every_place_matters || operation == first && front_matters {
                self.try_later(operation, 1, behind.min(TUNING.longest_shift));
            } else if back_matters && behind <= TUNING.longest_shift {
                self.try_later(operation, behind, behind);
            }
            // Going one place earlier is the same as the neighbour going one later.
            if every_place_matters || operation == last && back_matters {
                self.try_earlier(operation, 2, ahead.min(TUNING.longest_shift));
            } else if front_matters && (2..=TUNING.longest_shift).contains(&ahead) {
                self.try_earlier(operation, ahead, ahead);
            }
        }
    }

    /// Tries the operation from `least` to `most` places later in its queue.
    #[inline(always)]
    fn try_later(&mut self, operation: OperationIndex, least: usize, most: usize) {
        let graph = self.graph;
        let node = &graph.nodes[operation];
        let machine = node.choice.machine;
        let arrival = graph.arrival(operation, &node.choice);
        let departure = graph.departure(operation, machine);
        let mut previous = (node.machine_before, graph.ends[node.machine_before]);
        let mut passed = node.machine_after;
        let mut longest = 0;
        let mut is_tabu = false;
        for places in 1..=most {
            if graph.may_follow_from_task(operation, passed) {
                return;
            }
            let other = &graph.nodes[passed];
            let ready = graph
                .arrival(passed, &other.choice)
                .max(graph.set_up_at(machine, previous, passed));
            previous = (passed, graph.end_from(passed, &other.choice, ready));
            longest = longest.max(previous.1 + graph.departure(passed, machine));
            is_tabu |= self.tabu.forbids_order(passed, operation);
            self.work += 1;
            if longest > self.best_estimate {
                return;
            }
            let after = other.machine_after;
            if places >= least {
                let ready = arrival.max(graph.set_up_at(machine, previous, operation));
                let rest =
                    departure.max(graph.tail_via(machine, operation, (after, graph.tails[after])));
                let estimate = longest.max(graph.end_from(operation, &node.choice, ready) + rest);
                let shift = Move {
                    operation,
                    choice: node.choice,
                    before: passed,
                    after,
                    kind: MoveKind::Later,
                };
                self.consider(shift, estimate, is_tabu);
            }
            passed = after;
        }
    }

    /// The mirror image of [`Self::try_later`].
    #[inline(always)]
    fn try_earlier(&mut self, operation: OperationIndex, least: usize, most: usize) {
        if least > most {
            return;
        }
        let graph = self.graph;
        let node = &graph.nodes[operation];
        let machine = node.choice.machine;
        let arrival = graph.arrival(operation, &node.choice);
        let departure = graph.departure(operation, machine);
        let mut next = (node.machine_after, graph.tails[node.machine_after]);
        let mut passed = node.machine_before;
        let mut longest = 0;
        let mut is_tabu = false;
        for places in 1..=most {
            if graph.may_lead_to_task(passed, operation) {
                return;
            }
            let other = &graph.nodes[passed];
            let rest = graph.departure(passed, machine).max(graph.tail_via(machine, passed, next));
            next = (passed, graph.tail_from(passed, &other.choice, rest));
            longest = longest.max(graph.arrival(passed, &other.choice) + next.1);
            is_tabu |= self.tabu.forbids_order(operation, passed);
            self.work += 1;
            if longest > self.best_estimate {
                return;
            }
            let before = other.machine_before;
            if places >= least {
                let ready =
                    arrival.max(graph.set_up_at(machine, (before, graph.ends[before]), operation));
                let rest = departure.max(graph.tail_via(machine, operation, next));
                let estimate = longest.max(graph.end_from(operation, &node.choice, ready) + rest);
                let shift = Move {
                    operation,
                    choice: node.choice,
                    before,
                    after: passed,
                    kind: MoveKind::Earlier,
                };
                self.consider(shift, estimate, is_tabu);
            }
            passed = before;
        }
    }

    fn try_other_machines(&mut self, operation: OperationIndex) {
        let graph = self.graph;
        let choices = graph.network.choices(operation);
        if choices.len() == 1 {
            return;
        }
        let left_behind = self.path_across_gap(operation);
        let present = graph.nodes[operation].choice.machine;
        for choice in choices.iter().filter(|choice| choice.machine != present) {
            let arrival = graph.arrival(operation, choice);
            let departure = graph.departure(operation, choice.machine);
            self.work += 1;
            if left_behind.max(arrival + choice.duration + departure) > self.best_estimate {
                continue;
            }
            // The operations that end before it arrives do not hold it up, and it does not hold up
            // those with a shorter tail than its own. The best place lies between these two limits,
            // and no place there closes a cycle.
            let queue = &graph.queues[choice.machine];
            let done = queue.partition_point(|&other| graph.ends[other] <= arrival);
            let urgent = queue.partition_point(|&other| graph.tails[other] > departure);
            let is_tabu = self.tabu.forbids_machine(operation, choice.machine);
            let first = done.min(urgent);
            let last = done.max(urgent).min(first + TUNING.longest_shift);
            self.work += 4 + last - first;
            for place in first..=last {
                let before = queue.get(place.wrapping_sub(1)).copied().unwrap_or(graph.none);
                let after = queue.get(place).copied().unwrap_or(graph.none);
                let ready = arrival.max(graph.set_up_at(
                    choice.machine,
                    (before, graph.ends[before]),
                    operation,
                ));
                let rest = departure.max(graph.tail_via(
                    choice.machine,
                    operation,
                    (after, graph.tails[after]),
                ));
                let estimate = left_behind.max(graph.end_from(operation, choice, ready) + rest);
                let change = Move {
                    operation,
                    choice: *choice,
                    before,
                    after,
                    kind: MoveKind::OtherMachine,
                };
                self.consider(change, estimate, is_tabu);
            }
        }
    }

    /// The longest path from the operation's neighbour before to the one after, once it has left.
    fn path_across_gap(&self, operation: OperationIndex) -> Time {
        let graph = self.graph;
        let node = &graph.nodes[operation];
        let before = node.machine_before;
        let after = node.machine_after;
        graph.set_up_at(node.choice.machine, (before, graph.ends[before]), after)
            + graph.tails[after]
    }

    #[inline(always)]
    fn consider(&mut self, candidate: Move, estimate: Time, is_tabu: bool) {
        if estimate > self.best_estimate {
            return;
        }
        if is_tabu && estimate >= self.aspiration {
            self.tabu_moves += 1;
            if self.best.is_none() && self.random.u32(..self.tabu_moves) == 0 {
                self.fallback = Some(candidate);
            }
            return;
        }
        self.ties = if estimate < self.best_estimate { 1 } else { self.ties + 1 };
        if self.ties == 1 || self.random.u32(..self.ties) == 0 {
            self.best = Some(candidate);
            self.best_estimate = estimate;
        }
    }
}

impl<const PLAIN: bool> Graph<'_, PLAIN> {
    /// False only if no path leads from a successor of `operation` to `other`: such a path would
    /// show in both the ends and the tails.
    #[inline(always)]
    fn may_follow_from_task(&self, operation: OperationIndex, other: OperationIndex) -> bool {
        if PLAIN {
            return self.may_lead(self.nodes[operation].task_after, other);
        }
        self.network.successors(operation).iter().any(|link| self.may_lead(link.operation, other))
    }

    /// False only if no path leads from `other` to a predecessor of `operation`.
    #[inline(always)]
    fn may_lead_to_task(&self, other: OperationIndex, operation: OperationIndex) -> bool {
        if PLAIN {
            let before = self.nodes[operation].task_before;
            return before != self.none && self.may_lead(other, before);
        }
        self.network.predecessors(operation).iter().any(|link| self.may_lead(other, link.operation))
    }

    #[inline(always)]
    fn may_lead(&self, from: OperationIndex, to: OperationIndex) -> bool {
        (from == to)
            | (self.ends[from] + self.nodes[to].choice.duration <= self.ends[to])
                & (self.tails[from] >= self.tails[to] + self.nodes[from].choice.duration)
    }
}
