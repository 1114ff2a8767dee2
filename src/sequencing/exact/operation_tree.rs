//! The tree in which a branch appends one operation to one machine.
//!
//! Operations are appended in the order of their starts, so each schedule is reached once.

use super::node::Node;
use crate::model::{MachineIndex, NEVER, Score, Time};
use crate::search::{Branch, Search, Tree};
use crate::sequencing::{OperationIndex, Placed, Schedule, Subproblem};

pub(super) struct OperationTree<'a> {
    node: Node<'a>,
    /// Per entry of the problem's `choices`.
    operation_of: Vec<OperationIndex>,
    /// Per machine: the one before it, if nothing tells the two apart while both are unused.
    twins: Vec<Option<MachineIndex>>,
    candidates: Vec<Candidate>,
}

#[derive(Clone, Copy)]
struct Candidate {
    choice: usize,
    operation: OperationIndex,
    placed: Placed,
}

impl<'a> OperationTree<'a> {
    pub(super) fn new(node: Node<'a>) -> Self {
        let problem = node.problem;
        let repeated = |at| std::iter::repeat_n(at, problem.choices(at).len());
        let twin = |machine: MachineIndex| {
            let before = MachineIndex::new(machine.get().checked_sub(1)?);
            (node.move_cost.is_none() && are_alike(problem, before, machine)).then_some(before)
        };
        Self {
            operation_of: problem.indices().flat_map(repeated).collect(),
            twins: MachineIndex::all(problem.machines.len()).map(twin).collect(),
            candidates: Vec::new(),
            node,
        }
    }

    /// An operation that resumes takes its turn when its machine is back.
    fn turn(&self, placed: &Placed) -> Time {
        placed.start.max(self.node.problem.machines[placed.machine].ready)
    }

    fn collect_candidates(&mut self) {
        let Node { problem, is_placed, placed, states, .. } = &self.node;
        let is_available = |&operation: &OperationIndex| {
            let mut predecessors = problem.predecessors(operation).iter();
            !is_placed[operation] && predecessors.all(|link| is_placed[link.operation])
        };
        self.candidates.clear();
        for operation in problem.indices().filter(is_available) {
            for (index, choice) in
                problem.choices.range(operation.get()).zip(problem.choices(operation))
            {
                let mut state = states[choice.machine];
                if self.twins[choice.machine].is_some_and(|twin| states[twin].is_unused()) {
                    continue;
                }
                let arrival = problem.arrival(operation, choice, placed);
                let placed = problem.append(operation, choice, arrival, &mut state);
                if placed.end < NEVER {
                    self.candidates.push(Candidate { choice: index, operation, placed });
                }
            }
        }
    }

    /// No branch starts after this: some operation could be done by then, and would only be put off.
    /// That argument fails where the order costs setups or moves, and where the operation's machine
    /// matters to a transfer.
    fn last_useful_start(&self) -> Time {
        let problem = self.node.problem;
        let order_has_a_price = !problem.shop.setups.is_none() || self.node.move_cost.is_some();
        if order_has_a_price || !problem.situation.resumptions.is_empty() {
            return NEVER;
        }
        let may_go_anywhere = |candidate: &&Candidate| {
            let is_indifferent = problem.shop.transfers.is_none()
                || problem.successors(candidate.operation).is_empty();
            let is_pinned = problem.operations[candidate.operation].pinned_start < NEVER;
            (is_indifferent && !is_pinned) || problem.choices(candidate.operation).len() == 1
        };
        let candidates = self.candidates.iter().filter(may_go_anywhere);
        candidates.map(|c| c.placed.start.max(c.placed.end - 1)).min().unwrap_or(NEVER)
    }

    /// Of two operations that start together and do not touch each other, the lower goes first.
    fn keeps_order(&self, candidate: &Candidate) -> bool {
        let Some(&last) = self.node.order.last() else { return true };
        let before = &self.node.placed[last];
        let mut predecessors = self.node.problem.predecessors(candidate.operation).iter();
        (self.turn(before), last) < (self.turn(&candidate.placed), candidate.operation)
            || self.turn(before) == self.turn(&candidate.placed)
                && (before.machine == candidate.placed.machine
                    || predecessors.any(|link| link.operation == last))
    }
}

fn are_alike(problem: &Subproblem, first: MachineIndex, second: MachineIndex) -> bool {
    let [one, other] = [first, second].map(|machine| &problem.machines[machine]);
    let terms =
        |at, machine| problem.choice(at, machine).map(|choice| (choice.duration, choice.ready));
    let links_are_alike = problem.shop.transfers.as_ref().is_none_or(|transfers| {
        let is_alone = |machine: MachineIndex| {
            transfers.nodes.iter().filter(|&&node| node == transfers.nodes[machine]).count() == 1
        };
        let are_peers =
            transfers.share_a_node(first, second) || is_alone(first) && is_alone(second);
        transfers.uniform_time(1.0).is_some() && are_peers
    });
    problem.shop.setups.is_none()
        && links_are_alike
        && one.ready == other.ready
        && [one, other].iter().all(|m| m.availability.is_unlimited() && m.resumption.is_none())
        && problem.indices().all(|at| terms(at, first) == terms(at, second))
}

impl Tree<Schedule> for OperationTree<'_> {
    fn branch(&mut self, _cutoff: Score, branches: &mut Vec<Branch>) -> usize {
        let floor = self.node.order.last().map_or(0, |&last| self.turn(&self.node.placed[last]));
        if self.node.is_promising(floor) {
            self.collect_candidates();
            let last_start = self.last_useful_start();
            let is_useful = |c: &&Candidate| c.placed.start <= last_start && self.keeps_order(c);
            let branch = |c: &Candidate| Branch { bound: c.placed.start, choice: c.choice as u32 };
            branches.extend(self.candidates.iter().filter(is_useful).map(branch));
        }
        self.operation_of.len() + self.node.problem.predecessors.entries().len()
    }

    fn enter(&mut self, choice: u32) {
        let node = &mut self.node;
        let operation = self.operation_of[choice as usize];
        let choice = &node.problem.choices.entries()[choice as usize];
        node.save();
        let arrival = node.problem.arrival(operation, choice, &node.placed);
        let placed =
            node.problem.append(operation, choice, arrival, &mut node.states[choice.machine]);
        node.problem.add_to(&mut node.totals, operation, &placed);
        node.placed[operation] = placed;
        node.is_placed[operation] = true;
        node.order.push(operation);
    }

    fn leave(&mut self) {
        self.node.restore();
    }

    fn offer_leaf(&mut self, search: &mut Search<'_, Schedule>) -> bool {
        self.node.offer(&[], search)
    }

    fn cutoff(&self, search: &Search<'_, Schedule>) -> Score {
        self.node.cutoff(search)
    }
}
