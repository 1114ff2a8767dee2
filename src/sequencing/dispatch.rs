//! Priority rules: whenever a machine is free, it takes the waiting operation that comes first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::list::latest_starts;
use super::{MachineState, Objective, OperationIndex, Placed, Schedule, Subproblem, bounds};
use crate::model::{MachineIndex, NEVER, Time};
use crate::search::Search;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DispatchRule {
    /// The most work that remains, on the longest path from the operation on.
    MostWorkRemaining,
    /// The most work that remains after the operation, per unit of its own duration.
    RemainingWorkPerDuration,
    FirstInFirstOut,
    ShortestDuration,
    LongestDuration,
    /// The least work that remains, per unit of the task's weight.
    LeastWorkRemaining,
    EarliestDueDate,
    /// The earliest due date less the work that remains.
    LeastSlack,
}

impl DispatchRule {
    const ALL: [Self; 8] = [
        Self::MostWorkRemaining,
        Self::RemainingWorkPerDuration,
        Self::FirstInFirstOut,
        Self::ShortestDuration,
        Self::LongestDuration,
        Self::LeastWorkRemaining,
        Self::EarliestDueDate,
        Self::LeastSlack,
    ];
    /// In the order of [`Self::ALL`].
    pub(crate) const NAMES: &[&str] = &[
        "most_work_remaining",
        "remaining_work_per_duration",
        "first_in_first_out",
        "shortest_duration",
        "longest_duration",
        "least_work_remaining",
        "earliest_due_date",
        "least_slack",
    ];

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::NAMES.iter().position(|&known| known == name).map(|position| Self::ALL[position])
    }
}

/// Offers the plan of one rule, or of each rule for which there is time. Not for pipelines.
pub(crate) fn dispatch(
    problem: &Subproblem,
    rule: Option<DispatchRule>,
    search: &mut Search<'_, Schedule>,
) {
    let dispatcher = Dispatcher::new(problem);
    let mut rules = rule.map_or(DispatchRule::ALL.to_vec(), |rule| vec![rule]);
    if problem.shop.objective == Objective::WeightedSum {
        // The rules for sums stand last.
        rules.reverse();
    }
    for rule in rules {
        let priority = |operation, arrival| dispatcher.priority(rule, operation, arrival);
        problem.offer(dispatcher.schedule(priority), search);
        if search.interrupted() {
            return;
        }
    }
}

pub(super) struct Dispatcher<'a> {
    problem: &'a Subproblem,
    /// Per operation: the longest path after its end.
    tails: Vec<Time>,
    /// Work that a deadline or a pin waits for goes before all other, whatever the rule.
    latest_starts: Vec<Time>,
}

/// At one moment, all arrivals come before any machine chooses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Arrival(OperationIndex),
    Free(MachineIndex),
}

/// Priorities are fractions, which are compared in these parts of 1.
const PRIORITY_PARTS: f64 = 1024.0;

impl<'a> Dispatcher<'a> {
    pub(super) fn new(problem: &'a Subproblem) -> Self {
        Self { problem, tails: bounds::tails(problem), latest_starts: latest_starts(problem) }
    }

    /// The least goes first.
    pub(super) fn priority(
        &self,
        rule: DispatchRule,
        operation: OperationIndex,
        arrival: Time,
    ) -> f64 {
        let terms = &self.problem.shop.terms[self.problem.operations[operation].key.task];
        let duration = self.problem.shortest_duration(operation) as f64;
        let remaining = duration + self.tails[operation] as f64;
        let has_due_date = terms.weight > 0 || terms.due > 0;
        let due = if has_due_date { terms.due } else { NEVER } as f64;
        match rule {
            DispatchRule::MostWorkRemaining => -remaining,
            DispatchRule::RemainingWorkPerDuration => -remaining / duration.max(0.5),
            DispatchRule::FirstInFirstOut => arrival as f64,
            DispatchRule::ShortestDuration => duration,
            DispatchRule::LongestDuration => -duration,
            DispatchRule::LeastWorkRemaining => remaining / (terms.weight as f64).max(0.5),
            DispatchRule::EarliestDueDate => due,
            DispatchRule::LeastSlack => due - remaining,
        }
    }

    /// `priority` takes an operation and the time of its arrival. An operation waits at all its
    /// machines; once one of them picks it, it goes where it ends first.
    pub(super) fn schedule(
        &self,
        mut priority: impl FnMut(OperationIndex, Time) -> f64,
    ) -> Schedule {
        let problem = self.problem;
        let mut floor = Floor::new(problem);
        let mut queues = vec![BinaryHeap::new(); problem.machines.len()];
        // Whether a machine has a `Free` event ahead.
        let mut will_choose = vec![false; problem.machines.len()];
        while let Some(Reverse((now, event))) = floor.events.pop() {
            match event {
                Event::Arrival(operation) => {
                    let priority = (priority(operation, now) * PRIORITY_PARTS) as i64;
                    for machine in problem.choices(operation).iter().map(|choice| choice.machine) {
                        queues[machine].push(Reverse((
                            self.latest_starts[operation],
                            priority,
                            operation,
                        )));
                        if !std::mem::replace(&mut will_choose[machine], true) {
                            floor.events.push(Reverse((now, Event::Free(machine))));
                        }
                    }
                }
                Event::Free(machine) => {
                    while floor.states[machine].free <= now
                        && let Some(Reverse((_, _, operation))) = queues[machine].pop()
                    {
                        floor.place(operation);
                    }
                    will_choose[machine] = !queues[machine].is_empty();
                    if will_choose[machine] {
                        floor.events.push(Reverse((floor.states[machine].free, event)));
                    }
                }
            }
        }
        Schedule { order: floor.order, placed: floor.placed, lots: Vec::new() }
    }
}

/// The shop floor during a simulation.
struct Floor<'a> {
    problem: &'a Subproblem,
    events: BinaryHeap<Reverse<(Time, Event)>>,
    states: Vec<MachineState>,
    /// Per operation: its predecessors that are not placed yet.
    waiting_for: Vec<usize>,
    is_placed: Vec<bool>,
    placed: Vec<Placed>,
    order: Vec<OperationIndex>,
}

impl<'a> Floor<'a> {
    fn new(problem: &'a Subproblem) -> Self {
        let mut floor = Self {
            problem,
            events: BinaryHeap::new(),
            states: problem.first_states(),
            waiting_for: problem.indices().map(|at| problem.predecessors(at).len()).collect(),
            is_placed: vec![false; problem.len()],
            placed: vec![Placed::default(); problem.len()],
            order: Vec::with_capacity(problem.len()),
        };
        for operation in problem.indices().filter(|&at| problem.predecessors(at).is_empty()) {
            floor.announce(operation);
        }
        floor
    }

    fn announce(&mut self, operation: OperationIndex) {
        let choices = self.problem.choices(operation).iter();
        let arrivals = choices.map(|choice| self.problem.arrival(operation, choice, &self.placed));
        self.events.push(Reverse((arrivals.min().unwrap_or(0), Event::Arrival(operation))));
    }

    /// Does nothing if another machine has picked the operation before.
    fn place(&mut self, operation: OperationIndex) {
        if std::mem::replace(&mut self.is_placed[operation], true) {
            return;
        }
        let problem = self.problem;
        let choice = problem.quickest_choice(operation, &self.placed, &self.states);
        let arrival = problem.arrival(operation, choice, &self.placed);
        let state = &mut self.states[choice.machine];
        self.placed[operation] = problem.append(operation, choice, arrival, state);
        self.order.push(operation);
        for link in problem.successors(operation) {
            self.waiting_for[link.operation] -= 1;
            if self.waiting_for[link.operation] == 0 {
                self.announce(link.operation);
            }
        }
    }
}
