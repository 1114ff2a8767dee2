//! One run of tabu search: always the best move that is allowed, even if it makes the plan worse.

use super::TUNING;
use super::memory::TabuList;
use super::moves::{Move, MoveKind, Selection, find_critical_path};
use crate::model::Time;
use crate::search::Random;
use crate::sequencing::OperationIndex;
use crate::sequencing::graph::{Graph, Plan};
use crate::sequencing::network::Network;

/// What the search asks of a [`Walk`], whichever way that is compiled.
pub(super) trait Run: Send {
    /// A missed deadline will count as much as exceeding `target`, a makespan.
    fn start(&mut self, plan: Plan, target: Option<Time>);

    /// Moves until about `work` nanoseconds are spent, and tells whether the run goes on. It ends
    /// at the target, or after `patience` moves without a better plan.
    fn advance(&mut self, work: usize, patience: u64, random: &mut Random) -> bool;

    /// The best plan since the start, and its makespan.
    fn best(&self) -> (&Plan, Time);

    /// Ends the run, and gives its best plan in the order of time.
    fn finish(&mut self) -> Plan;

    /// Over all runs.
    fn moves(&self) -> u64;
}

pub(super) fn new_run<'a>(network: &'a Network<'a>) -> Box<dyn Run + 'a> {
    match network.is_plain() {
        true => Box::new(Walk::<true>::new(network)),
        false => Box::new(Walk::<false>::new(network)),
    }
}

/// Threads that share a cache line slow each other down.
#[repr(align(128))]
struct Walk<'a, const PLAIN: bool> {
    graph: Graph<'a, PLAIN>,
    tabu: TabuList,
    path: Vec<OperationIndex>,
    value: Time,
    target: Option<Time>,
    best: Plan,
    best_value: Time,
    moves: u64,
    moves_at_best: u64,
}

impl<'a, const PLAIN: bool> Walk<'a, PLAIN> {
    fn new(network: &'a Network<'a>) -> Self {
        Self {
            graph: Graph::new(network),
            tabu: TabuList::new(),
            path: Vec::with_capacity(network.len()),
            value: 0,
            target: None,
            best: Plan::default(),
            best_value: 0,
            moves: 0,
            moves_at_best: 0,
        }
    }

    /// Gives the work that it took, or `None` if the critical path allows no move.
    fn step(&mut self, random: &mut Random) -> Option<usize> {
        find_critical_path(&self.graph, self.value, &mut self.path, random);
        let mut selection = Selection::new(&self.graph, &self.tabu, self.best_value, random);
        let chosen = selection.choose(&self.path)?;
        let estimated = selection.work + self.path.len();
        self.tabu.advance();
        self.moves += 1;
        self.forbid_undoing(&chosen, random);
        let timed =
            self.graph.relocate(chosen.operation, chosen.choice, (chosen.before, chosen.after));
        if timed.is_none() {
            // Work of no length can hide a cycle from the estimate.
            self.tabu.forbid_machine(
                chosen.operation,
                chosen.choice.machine,
                TUNING.machine_tenure.end,
            );
        }
        self.value = self.graph.value();
        if self.value < self.best_value {
            self.best_value = self.value;
            self.moves_at_best = self.moves;
            self.graph.save(&mut self.best);
            self.graph.aim_at(self.value - 1);
        }
        let slowdown = if PLAIN { 1 } else { Network::GENERAL_SLOWDOWN };
        Some(
            slowdown
                * (TUNING.work_per_timing * timed.unwrap_or(0)
                    + TUNING.work_per_estimate * estimated),
        )
    }

    fn forbid_undoing(&mut self, chosen: &Move, random: &mut Random) {
        let nodes = &self.graph.nodes;
        let operation = chosen.operation;
        let tenure = random.u32(TUNING.order_tenure);
        let mut passed = operation;
        match chosen.kind {
            MoveKind::Later => {
                while passed != chosen.before {
                    passed = nodes[passed].machine_after;
                    self.tabu.forbid_order(operation, passed, tenure);
                }
            }
            MoveKind::Earlier => {
                while passed != chosen.after {
                    passed = nodes[passed].machine_before;
                    self.tabu.forbid_order(passed, operation, tenure);
                }
            }
            MoveKind::OtherMachine => {
                let tenure = random.u32(TUNING.machine_tenure);
                self.tabu.forbid_machine(operation, nodes[operation].choice.machine, tenure);
            }
        }
    }
}

impl<const PLAIN: bool> Run for Walk<'_, PLAIN> {
    fn start(&mut self, plan: Plan, target: Option<Time>) {
        self.target = target;
        if let Some(target) = target {
            self.graph.weigh_deadlines_against(target);
        }
        self.graph.load(&plan);
        self.tabu.clear();
        self.value = self.graph.value();
        self.graph.aim_at(self.value - 1);
        self.best = plan;
        self.best_value = self.value;
        self.moves_at_best = self.moves;
    }

    fn advance(&mut self, work: usize, patience: u64, random: &mut Random) -> bool {
        let mut spent = 0;
        while spent < work {
            if self.target.is_some_and(|target| self.value <= target) {
                return false;
            }
            match self.step(random) {
                Some(work) if self.moves - self.moves_at_best < patience => spent += work,
                _ => return false,
            }
        }
        true
    }

    fn best(&self) -> (&Plan, Time) {
        (&self.best, self.best_value)
    }

    fn finish(&mut self) -> Plan {
        self.graph.load(&self.best);
        self.graph.sort_by_time(&mut self.best);
        std::mem::take(&mut self.best)
    }

    fn moves(&self) -> u64 {
        self.moves
    }
}
