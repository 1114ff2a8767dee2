//! The disjunctive graph of one plan: each machine's queue, and the longest paths to and from each
//! operation. The operations are kept in a topological order.

mod moves;
mod plan;
mod uptime;

pub(super) use self::plan::Plan;
use self::uptime::Stretch;
use crate::model::{MachineIndex, Time};
use crate::search::{Random, SortByNumber};
use crate::sequencing::network::Network;
use crate::sequencing::{Choice, OperationIndex};

/// An operation's neighbours, each [`Graph::none`] if it has none, and its present choice.
#[derive(Clone, Copy)]
pub(super) struct Node {
    /// In a plain network, the only predecessor and the only successor.
    pub(super) task_before: OperationIndex,
    pub(super) task_after: OperationIndex,
    pub(super) machine_before: OperationIndex,
    pub(super) machine_after: OperationIndex,
    pub(super) choice: Choice,
}

/// With `PLAIN`, the network [is plain](Network::is_plain), and all else is compiled away.
pub(super) struct Graph<'a, const PLAIN: bool> {
    pub(super) network: &'a Network<'a>,
    /// Stands for no operation. It has a node, and its end and its tail are 0.
    pub(super) none: OperationIndex,
    pub(super) nodes: Vec<Node>,
    /// Per operation: its earliest end.
    pub(super) ends: Vec<Time>,
    /// Per operation: the longest path from its start on. Under calendars, the time from its latest
    /// start to the `horizon`.
    pub(super) tails: Vec<Time>,
    /// Per machine. They are kept up only in a flexible network.
    pub(super) queues: Vec<Vec<OperationIndex>>,
    /// The operations at which a longest path can end.
    pub(super) sinks: Vec<OperationIndex>,
    /// Per operation: the time that must follow it, so that its deadline counts as makespan.
    pub(super) deliveries: Vec<Time>,
    /// The makespan against which deadlines are weighed.
    target: Time,
    horizon: Time,
    pub(super) machines_ready: Vec<Time>,
    /// Per operation: the uptime in which it last began from the front, and from the back.
    stretches: Vec<(Stretch, Stretch)>,
    order: Vec<OperationIndex>,
    /// Per operation: its position in `order`.
    ranks: Vec<u32>,
    /// The operations that move through `order` together, and a mark for each of them.
    carried: Vec<OperationIndex>,
    is_carried: Vec<bool>,
}

impl<'a, const PLAIN: bool> Graph<'a, PLAIN> {
    /// It holds no plan before [`Self::load`].
    pub(super) fn new(network: &'a Network<'a>) -> Self {
        let problem = network.problem;
        let count = network.len();
        let none = OperationIndex::new(count);
        let node = |operation| Node {
            task_before: network
                .predecessors(operation)
                .first()
                .map_or(none, |link| link.operation),
            task_after: network.successors(operation).first().map_or(none, |link| link.operation),
            machine_before: none,
            machine_after: none,
            choice: network.choices(operation)[0],
        };
        let is_sink = |&at: &OperationIndex| {
            network.successors(at).is_empty() || network.deadline(at).is_some()
        };
        let machines = MachineIndex::all(problem.machines.len());
        Self {
            network,
            none,
            nodes: network.indices().chain([OperationIndex::new(0)]).map(node).collect(),
            ends: vec![0; count + 1],
            tails: vec![0; count + 1],
            queues: vec![Vec::new(); problem.machines.len()],
            sinks: network.indices().filter(is_sink).collect(),
            deliveries: vec![0; count + 1],
            target: Time::MAX,
            horizon: 0,
            machines_ready: machines.map(|machine| network.machine_ready(machine)).collect(),
            stretches: vec![Default::default(); if network.has_calendars { count } else { 0 }],
            order: Vec::with_capacity(count),
            ranks: vec![0; count + 1],
            carried: Vec::with_capacity(count),
            is_carried: vec![false; count + 1],
        }
    }

    /// From the next [`Self::load`] on, an operation that is late by some time counts as a makespan
    /// that exceeds `target` by as much.
    pub(super) fn weigh_deadlines_against(&mut self, target: Time) {
        self.target = target;
        for &operation in &self.sinks {
            let deadline = self.network.deadline(operation).unwrap_or(target);
            self.deliveries[operation] = (target - deadline).max(0);
        }
    }

    /// Only the part of a break that lies before the target must be kept free.
    fn before_target(&self, operation: OperationIndex, choice: Choice) -> Choice {
        if !self.network.is_break(operation) {
            return choice;
        }
        let ready = choice.ready.min(self.target);
        let end = (choice.ready + choice.duration).min(self.target);
        Choice { ready, duration: end - ready, ..choice }
    }

    pub(super) fn load(&mut self, plan: &Plan) {
        self.order.clone_from(&plan.order);
        self.queues.iter_mut().for_each(Vec::clear);
        for (rank, &operation) in (0..).zip(&plan.order) {
            let machine = plan.machines[operation];
            let choices = self.network.choices(operation);
            let choice =
                choices.iter().find(|choice| choice.machine == machine).unwrap_or(&choices[0]);
            let before = self.queues[choice.machine].last().copied().unwrap_or(self.none);
            self.ranks[operation] = rank;
            self.nodes[operation].choice = self.before_target(operation, *choice);
            self.link(before, operation);
            self.link(operation, self.none);
            self.queues[choice.machine].push(operation);
        }
        self.stretches.fill(Default::default());
        self.time_from(0);
        self.horizon = self.value();
        self.time_back_from(self.order.len() - 1);
    }

    pub(super) fn save(&self, plan: &mut Plan) {
        plan.order.clone_from(&self.order);
        if self.network.is_flexible {
            plan.machines.clear();
            plan.machines
                .extend(self.nodes[..self.order.len()].iter().map(|node| node.choice.machine));
        }
    }

    /// Brings the order of the plan that is loaded into the order of time.
    pub(super) fn sort_by_time(&self, plan: &mut Plan) {
        plan.order.sort_by_integer(|&at| 2 * self.ends[at] - self.nodes[at].choice.duration);
    }

    /// Writes a longest path to `last` into `path`, from that operation back. Ties fall by chance.
    pub(super) fn trace_path(
        &self,
        last: OperationIndex,
        path: &mut Vec<OperationIndex>,
        random: &mut Random,
    ) {
        path.clear();
        let mut operation = last;
        while operation != self.none {
            path.push(operation);
            let node = &self.nodes[operation];
            let machine = node.choice.machine;
            let before = node.machine_before;
            let by_machine = self.set_up_at(machine, (before, self.ends[before]), operation);
            let arrival = self.arrival(operation, &node.choice);
            operation = if by_machine > arrival || by_machine == arrival && random.bool() {
                before
            } else if PLAIN {
                if self.ends[node.task_before] == arrival { node.task_before } else { self.none }
            } else {
                let last_to_arrive = self.network.predecessors(operation).iter().find(|link| {
                    let source = self.nodes[link.operation].choice.machine;
                    let delay = self.network.problem.delay(link, source, machine);
                    self.ends[link.operation] + delay == arrival
                });
                last_to_arrive.map_or(self.none, |link| link.operation)
            };
        }
    }

    /// Under calendars, tails tell only whether a plan can end by a given time. This sets that time.
    pub(super) fn aim_at(&mut self, horizon: Time) {
        if self.has_calendars() {
            self.horizon = horizon;
            self.time_back_from(self.order.len() - 1);
        }
    }

    #[inline(always)]
    pub(super) fn has_calendars(&self) -> bool {
        !PLAIN && self.network.has_calendars
    }

    /// The length of the longest path that ends with this sink.
    #[inline(always)]
    pub(super) fn length_to(&self, sink: OperationIndex) -> Time {
        self.ends[sink] + self.deliveries[sink]
    }

    /// The makespan.
    #[inline]
    pub(super) fn value(&self) -> Time {
        self.sinks.iter().map(|&sink| self.length_to(sink)).fold(0, Time::max)
    }

    /// The earliest start that the operation's predecessors and its ready time allow.
    #[inline(always)]
    pub(super) fn arrival(&self, operation: OperationIndex, choice: &Choice) -> Time {
        if PLAIN {
            return self.ends[self.nodes[operation].task_before].max(choice.ready);
        }
        let problem = self.network.problem;
        self.network.predecessors(operation).iter().fold(choice.ready, |arrival, link| {
            let source = self.nodes[link.operation].choice.machine;
            arrival.max(self.ends[link.operation] + problem.delay(link, source, choice.machine))
        })
    }

    /// The longest path from the operation's end through its successors.
    #[inline(always)]
    pub(super) fn departure(&self, operation: OperationIndex, machine: MachineIndex) -> Time {
        if PLAIN {
            return self.tails[self.nodes[operation].task_after].max(self.deliveries[operation]);
        }
        let problem = self.network.problem;
        self.network.successors(operation).iter().fold(
            self.deliveries[operation],
            |departure, link| {
                let target = self.nodes[link.operation].choice.machine;
                departure.max(problem.delay(link, machine, target) + self.tails[link.operation])
            },
        )
    }

    #[inline(always)]
    fn setup(&self, machine: MachineIndex, before: OperationIndex, after: OperationIndex) -> Time {
        let problem = self.network.problem;
        if PLAIN || problem.shop.setups.is_none() || after == self.none {
            return 0;
        }
        let group = problem.operations.get(before.get()).map(|operation| operation.group);
        let from = group.unwrap_or(problem.machines[machine].group);
        problem.shop.setups.between(machine, from, problem.operations[after].group)
    }

    /// When the machine is set up for `after`, if it has done `before` at `end`.
    #[inline(always)]
    pub(super) fn set_up_at(
        &self,
        machine: MachineIndex,
        (before, end): (OperationIndex, Time),
        after: OperationIndex,
    ) -> Time {
        let setup = self.setup(machine, before, after);
        if setup == 0 {
            return end;
        }
        let free = end.max(self.machines_ready[machine]);
        match self.has_calendars() {
            true => self.network.problem.machines[machine].availability.finish(free, setup),
            false => free + setup,
        }
    }

    /// The longest path from the end of `before`, if `after` follows it and has this tail.
    #[inline(always)]
    pub(super) fn tail_via(
        &self,
        machine: MachineIndex,
        before: OperationIndex,
        (after, tail): (OperationIndex, Time),
    ) -> Time {
        tail + self.setup(machine, before, after)
    }

    /// The operation's end, if it may start at `ready`.
    #[inline(always)]
    pub(super) fn end_from(&self, operation: OperationIndex, choice: &Choice, ready: Time) -> Time {
        if !self.has_calendars() || self.stretches[operation].0.holds(choice, ready) {
            return ready + choice.duration;
        }
        let problem = self.network.problem;
        let availability = &problem.machines[choice.machine].availability;
        availability.fit(ready, choice.duration, problem.operations[operation].is_pausable).1
    }

    /// The operation's tail, if a path of length `rest` follows its end.
    #[inline(always)]
    pub(super) fn tail_from(&self, operation: OperationIndex, choice: &Choice, rest: Time) -> Time {
        let tail = rest + choice.duration;
        if !self.has_calendars() || self.stretches[operation].1.holds(choice, self.horizon - tail) {
            return tail;
        }
        let problem = self.network.problem;
        let availability = &problem.machines[choice.machine].availability;
        let is_pausable = problem.operations[operation].is_pausable;
        self.horizon
            - uptime::latest_start(availability, self.horizon - rest, choice.duration, is_pausable)
    }

    /// When the operation could start if its machine had no calendar.
    #[inline(always)]
    fn ready(&self, operation: OperationIndex) -> Time {
        let Node { machine_before: before, choice, .. } = &self.nodes[operation];
        let set_up_at = self.set_up_at(choice.machine, (*before, self.ends[*before]), operation);
        self.arrival(operation, choice).max(set_up_at)
    }

    /// The longest path from the operation's end on.
    #[inline(always)]
    fn rest(&self, operation: OperationIndex) -> Time {
        let Node { machine_after: after, choice, .. } = &self.nodes[operation];
        let by_machine = self.tail_via(choice.machine, operation, (*after, self.tails[*after]));
        self.departure(operation, choice.machine).max(by_machine)
    }

    /// Works out the ends from this rank on.
    pub(super) fn time_from(&mut self, first: usize) {
        if PLAIN {
            let nodes = &self.nodes[..];
            let ends = &mut self.ends[..nodes.len()];
            for &operation in &self.order[first..] {
                let Node { task_before, machine_before, choice, .. } = &nodes[operation];
                let arrival = ends[*task_before].max(choice.ready);
                ends[operation] = arrival.max(ends[*machine_before]) + choice.duration;
            }
            return;
        }
        for rank in first..self.order.len() {
            let operation = self.order[rank];
            let choice = self.nodes[operation].choice;
            let ready = self.ready(operation);
            let end = self.end_from(operation, &choice, ready);
            self.ends[operation] = end;
            if self.has_calendars() {
                let start = end - choice.duration;
                self.stretches[operation].0.follow(self.network.problem, &choice, start);
            }
        }
    }

    fn time_back_from(&mut self, last: usize) {
        if PLAIN {
            let nodes = &self.nodes[..];
            let tails = &mut self.tails[..nodes.len()];
            let deliveries = &self.deliveries[..nodes.len()];
            for &operation in self.order[..=last].iter().rev() {
                let Node { task_after, machine_after, choice, .. } = &nodes[operation];
                let departure = tails[*task_after].max(deliveries[operation]);
                tails[operation] = departure.max(tails[*machine_after]) + choice.duration;
            }
            return;
        }
        for rank in (0..=last).rev() {
            let operation = self.order[rank];
            let choice = self.nodes[operation].choice;
            let tail = self.tail_from(operation, &choice, self.rest(operation));
            self.tails[operation] = tail;
            if self.has_calendars() {
                self.stretches[operation].1.follow(
                    self.network.problem,
                    &choice,
                    self.horizon - tail,
                );
            }
        }
    }

    /// Whether `order` is topological, and every end and tail follows from those of the neighbours.
    fn is_timed(&self) -> bool {
        self.order.iter().all(|&operation| {
            let Node { machine_before, choice, .. } = &self.nodes[operation];
            let links = self.network.predecessors(operation).iter();
            let mut earlier = links.map(|link| link.operation).chain([*machine_before]);
            earlier.all(|other| other == self.none || self.ranks[other] < self.ranks[operation])
                && self.ends[operation] == self.end_from(operation, choice, self.ready(operation))
                && self.tails[operation] == self.tail_from(operation, choice, self.rest(operation))
        })
    }
}
