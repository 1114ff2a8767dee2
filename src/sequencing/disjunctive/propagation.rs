//! What follows from some orders on the machines, if all work must end by a given time.
//!
//! An operation's head is the least time before its start, and its tail the least time after its end.
//! Heads and tails follow from the orders. Further orders follow from them, by pairs and by edge
//! finding (Carlier and Pinson 1989). The two steps alternate until no order is added.

use crate::model::{MachineIndex, Time};
use crate::sequencing::OperationIndex;
use crate::sequencing::network::Network;

/// A set of one machine's operations, with a bit for each.
type Set = u64;

pub(super) const MOST_PER_MACHINE: usize = Set::BITS as usize;

/// The two directions of time. All that holds of heads holds of tails in the other direction.
const FORWARD: usize = 0;
const BACKWARD: usize = 1;

/// In nanoseconds, roughly: one round's work for each pair of operations on a machine.
const WORK_PER_PAIR: usize = 12;

/// Per operation and direction: the operations of its machine that are known to come first.
#[derive(Default)]
pub(super) struct Orders(Vec<[Set; 2]>);

impl Orders {
    pub(super) fn new(network: &Network<'_>) -> Self {
        Self(vec![[0; 2]; network.len()])
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    fn are_known(&self, operation: OperationIndex) -> Set {
        self.0[operation][FORWARD] | self.0[operation][BACKWARD]
    }
}

#[derive(Clone, Copy)]
struct Activity {
    machine: MachineIndex,
    /// It alone, as a set.
    bit: Set,
    duration: Time,
    /// Its head and its tail.
    margins: [Time; 2],
}

pub(super) struct Propagator<'a> {
    network: &'a Network<'a>,
    activities: Vec<Activity>,
    /// Per machine, in the order of their bits.
    members: Vec<Vec<OperationIndex>>,
    /// Per direction and machine: its operations by rising head, or by rising tail.
    sorted: [Vec<Vec<OperationIndex>>; 2],
    /// A topological order, and while it is made the predecessors that each operation waits for.
    order: Vec<OperationIndex>,
    waiting_for: Vec<u32>,
    latest_end: Time,
    /// No plan with the orders last propagated ends before this.
    bound: Time,
    work: usize,
}

fn bits(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}

impl<'a> Propagator<'a> {
    pub(super) fn new(network: &'a Network<'a>) -> Self {
        let mut members = vec![Vec::new(); network.problem.machines.len()];
        let activity = |operation| {
            let choice = network.choices(operation)[0];
            let bit = 1 << members[choice.machine].len();
            members[choice.machine].push(operation);
            Activity { machine: choice.machine, bit, duration: choice.duration, margins: [0; 2] }
        };
        Self {
            network,
            activities: network.problem.indices().map(activity).collect(),
            sorted: [members.clone(), members.clone()],
            members,
            order: Vec::new(),
            waiting_for: vec![0; network.len()],
            latest_end: 0,
            bound: 0,
            work: 0,
        }
    }

    /// Since the last call.
    pub(super) fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    pub(super) fn put_in_order(
        &self,
        orders: &mut Orders,
        first: OperationIndex,
        second: OperationIndex,
    ) {
        orders.0[second][FORWARD] |= self.activities[first].bit;
        orders.0[first][BACKWARD] |= self.activities[second].bit;
    }

    /// Adds the orders that every plan must have to end by `latest_end`. False if none can.
    pub(super) fn propagate(&mut self, orders: &mut Orders, latest_end: Time) -> bool {
        self.latest_end = latest_end;
        self.bound = 0;
        loop {
            if !self.sort_topologically(orders) {
                return false;
            }
            self.find_margins::<FORWARD>(orders);
            self.find_margins::<BACKWARD>(orders);
            let mut has_added = false;
            for machine in MachineIndex::all(self.members.len()) {
                self.work += WORK_PER_PAIR * self.members[machine].len().pow(2);
                has_added |= self.order_pairs(machine, orders);
                has_added |= self.find_edges::<FORWARD>(machine, orders);
                has_added |= self.find_edges::<BACKWARD>(machine, orders);
                if self.bound > latest_end {
                    return false;
                }
            }
            if !has_added {
                return true;
            }
        }
    }

    /// False if the orders have a cycle.
    fn sort_topologically(&mut self, orders: &Orders) -> bool {
        let problem = self.network.problem;
        self.order.clear();
        for operation in problem.indices() {
            let count = problem.predecessors(operation).len() as u32
                + orders.0[operation][FORWARD].count_ones();
            self.waiting_for[operation] = count;
            self.order.extend((count == 0).then_some(operation));
        }
        let mut done = 0;
        while let Some(&operation) = self.order.get(done) {
            let members = &self.members[self.activities[operation].machine];
            let by_machine = bits(orders.0[operation][BACKWARD]).map(|bit| members[bit]);
            problem
                .successors(operation)
                .iter()
                .map(|link| link.operation)
                .chain(by_machine)
                .for_each(|next| {
                    self.waiting_for[next] -= 1;
                    if self.waiting_for[next] == 0 {
                        self.order.push(next);
                    }
                });
            done += 1;
        }
        done == problem.len()
    }

    /// Works out all heads, or all tails. The operations that come first on a machine take at least
    /// as long as they would in the order of their own heads.
    fn find_margins<const DIRECTION: usize>(&mut self, orders: &Orders) {
        let problem = self.network.problem;
        let count = self.order.len();
        self.sorted[DIRECTION].iter_mut().for_each(Vec::clear);
        for rank in 0..count {
            let operation = self.order[if DIRECTION == FORWARD { rank } else { count - 1 - rank }];
            let machine = self.activities[operation].machine;
            let sorted = &mut self.sorted[DIRECTION][machine];
            let mut margin = 0;
            for other in sorted.iter().map(|&other| &self.activities[other]) {
                if orders.0[operation][DIRECTION] & other.bit != 0 {
                    margin = margin.max(other.margins[DIRECTION]) + other.duration;
                }
            }
            let links = match DIRECTION {
                FORWARD => {
                    margin = margin.max(self.network.choices(operation)[0].ready);
                    problem.predecessors(operation)
                }
                _ => problem.successors(operation),
            };
            for link in links {
                let other = &self.activities[link.operation];
                let delay = match DIRECTION {
                    FORWARD => problem.delay(link, other.machine, machine),
                    _ => problem.delay(link, machine, other.machine),
                };
                margin = margin.max(other.margins[DIRECTION] + other.duration + delay);
            }
            self.activities[operation].margins[DIRECTION] = margin;
            let lower = sorted
                .iter()
                .rposition(|&other| self.activities[other].margins[DIRECTION] <= margin);
            sorted.insert(lower.map_or(0, |place| place + 1), operation);
        }
    }

    /// The least makespan with `first` before `second`, by these two alone.
    fn length_with(&self, first: OperationIndex, second: OperationIndex) -> Time {
        let first = &self.activities[first];
        let second = &self.activities[second];
        first.margins[FORWARD] + first.duration + second.duration + second.margins[BACKWARD]
    }

    pub(super) fn bound_with(&self, first: OperationIndex, second: OperationIndex) -> Time {
        self.bound.max(self.length_with(first, second))
    }

    /// The operations of its machine whose order with it is open.
    fn undecided(
        &self,
        operation: OperationIndex,
        orders: &Orders,
    ) -> impl Iterator<Item = OperationIndex> + use<'_> {
        let Activity { machine, bit, .. } = self.activities[operation];
        let members = &self.members[machine];
        let all = Set::MAX >> (MOST_PER_MACHINE - members.len());
        bits(all & !bit & !orders.are_known(operation)).map(|bit| members[bit])
    }

    /// Where one order of a pair is too long, adds the other. Tells whether it added any.
    fn order_pairs(&self, machine: MachineIndex, orders: &mut Orders) -> bool {
        let mut has_added = false;
        for &operation in &self.members[machine] {
            for other in self.undecided(operation, orders) {
                if self.length_with(operation, other) > self.latest_end {
                    self.put_in_order(orders, other, operation);
                    has_added = true;
                }
            }
        }
        has_added
    }

    /// Takes each set of the operations with at least some head and at least some tail. If another
    /// operation cannot be done before all of the set must end, it comes after all of them. Tells
    /// whether that added any order, and raises the bound to what the sets themselves need.
    fn find_edges<const DIRECTION: usize>(
        &mut self,
        machine: MachineIndex,
        orders: &mut Orders,
    ) -> bool {
        let opposite = 1 - DIRECTION;
        let by_head = &self.sorted[DIRECTION][machine];
        let mut has_added = false;
        // Per place in `by_head`: the set's work from there on.
        let mut work_from = [0; MOST_PER_MACHINE];
        for &limit in &self.members[machine] {
            let least_tail = self.activities[limit].margins[opposite];
            let mut set: Set = 0;
            let mut work = 0;
            let mut earliest_end = 0;
            for (place, &operation) in by_head.iter().enumerate().rev() {
                let activity = &self.activities[operation];
                if activity.margins[opposite] >= least_tail {
                    set |= activity.bit;
                    work += activity.duration;
                    earliest_end = earliest_end.max(activity.margins[DIRECTION] + work);
                }
                work_from[place] = work;
            }
            self.bound = self.bound.max(earliest_end + least_tail);
            // The set's earliest end, by its members with a lower head than the operation in hand.
            let mut end_by_earlier = 0;
            for (place, &operation) in by_head.iter().enumerate() {
                let activity = &self.activities[operation];
                let end_from_here = activity.margins[DIRECTION] + work_from[place];
                end_by_earlier =
                    end_by_earlier.max(if set & activity.bit != 0 { end_from_here } else { 0 });
                let end_with_it = end_by_earlier.max(end_from_here) + activity.duration;
                if set & activity.bit != 0 || end_with_it + least_tail <= self.latest_end {
                    continue;
                }
                for bit in bits(set & !orders.0[operation][DIRECTION]) {
                    orders.0[self.members[machine][bit]][opposite] |= activity.bit;
                    has_added = true;
                }
                orders.0[operation][DIRECTION] |= set;
            }
        }
        has_added
    }

    /// The operation's earliest start and end.
    pub(super) fn earliest_times(&self, operation: OperationIndex) -> (Time, Time) {
        let Activity { duration, margins, .. } = self.activities[operation];
        (margins[FORWARD], margins[FORWARD] + duration)
    }

    fn overlap(&self, a: OperationIndex, b: OperationIndex) -> bool {
        let a = self.earliest_times(a);
        let b = self.earliest_times(b);
        a.0 < b.1 && b.0 < a.1
    }

    /// Whether two operations of a machine overlap at their earliest starts.
    pub(super) fn has_overlap(&self) -> bool {
        self.members.iter().any(|members| {
            let with_earlier = |(place, &a)| members[..place].iter().any(|&b| self.overlap(a, b));
            members.iter().enumerate().any(with_earlier)
        })
    }

    /// The open pair whose better order is the longest, so that both branches are hard to satisfy.
    pub(super) fn tightest_pair(
        &self,
        orders: &Orders,
    ) -> Option<(OperationIndex, OperationIndex)> {
        let pairs =
            self.network.problem.indices().flat_map(|a| {
                self.undecided(a, orders).filter(move |&b| a < b).map(move |b| (a, b))
            });
        pairs.max_by_key(|&(a, b)| {
            let lengths = [self.length_with(a, b), self.length_with(b, a)];
            (lengths[0].min(lengths[1]), lengths[0].max(lengths[1]))
        })
    }
}
