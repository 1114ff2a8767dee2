//! The random changes to a list of operations.

use std::ops::Range;

use super::operation_list::OperationList;
use crate::model::MachineIndex;
use crate::search::Random;
use crate::sequencing::{Objective, OperationIndex};

/// The chances that a change concerns an operation on a critical path; that it takes a displaced
/// operation back; and that it concerns a whole task, where tasks have several steps.
const CRITICAL_CHANCE: f32 = 0.7;
const RETURN_CHANCE: f32 = 0.15;
const TASK_CHANCE: f32 = 0.25;
/// Where the operation has a choice of machines: the chances of a new one, and of an exchange.
const REASSIGN_CHANCE: f32 = 0.4;
const EXCHANGE_CHANCE: f32 = 0.35;
/// The chance that a critical path is traced anew, from another end, before it is used.
const RETRACE_CHANCE: f32 = 0.03;
/// How many operations are tried in the search for one that is late.
const CULPRIT_DRAWS: usize = 8;

/// From 1 to `most`, with each doubling as likely as the next.
pub(super) fn log_uniform(most: usize, random: &mut Random) -> usize {
    let range = 1 << random.u32(..=most.max(1).ilog2());
    random.usize(range..2 * range).min(most.max(1))
}

impl OperationList<'_> {
    /// Makes a change, or none. False if the change is not valid.
    pub(super) fn propose(&mut self, random: &mut Random) -> bool {
        if !self.displaced.is_empty() && random.f32() < RETURN_CHANCE {
            let operation = self.displaced[random.usize(..self.displaced.len())];
            let all = if random.bool() {
                self.steps_of(operation)
            } else {
                operation.get()..operation.get() + 1
            };
            all.for_each(|index| self.take_home(OperationIndex::new(index)));
            return true;
        }
        let operation = self.pick(random);
        let key = self.problem.operations[operation].key;
        if self.problem.shop.step_count(key.task) > 1 && random.f32() < TASK_CHANCE {
            return self.move_task(operation, random);
        }
        let draw = if self.problem.choices(operation).len() > 1 { random.f32() } else { 1.0 };
        if draw < REASSIGN_CHANCE {
            self.reassign(operation, random);
        } else if draw < REASSIGN_CHANCE + EXCHANGE_CHANCE {
            return self.exchange(operation, random);
        } else if let Some(other) = self.queue_neighbour(operation, random) {
            self.shift(operation, self.position(other), random.bool());
        }
        true
    }

    fn pick(&mut self, random: &mut Random) -> OperationIndex {
        if random.f32() >= CRITICAL_CHANCE {
            return OperationIndex::new(random.usize(..self.list.len()));
        }
        if self.critical.is_empty() || random.f32() < RETRACE_CHANCE {
            self.trace_critical_path(random);
        }
        self.critical[random.usize(..self.critical.len())]
    }

    fn trace_critical_path(&mut self, random: &mut Random) {
        self.critical.clear();
        let mut next = Some(self.culprit(random));
        while let Some(operation) = next {
            self.critical.push(operation);
            let machine = self.placed[operation].machine;
            let arrivals = self.problem.predecessors(operation).iter().map(|link| {
                let before = &self.placed[link.operation];
                (before.end + self.problem.delay(link, before.machine, machine), link.operation)
            });
            let group = |at: OperationIndex| self.problem.operations[at].group;
            let set_up = self.previous[operation].map(|before| {
                let setup =
                    self.problem.shop.setups.between(machine, group(before), group(operation));
                (self.placed[before].end + setup, before)
            });
            next = arrivals.chain(set_up).max().map(|(_, before)| before);
        }
        self.work += self.critical.len() as u64;
    }

    /// An operation that misses a deadline or a pin, or else one whose end counts.
    fn culprit(&mut self, random: &mut Random) -> OperationIndex {
        let count = self.list.len();
        let first = random.usize(..count);
        let all = (first..count).chain(0..first).map(OperationIndex::new);
        let times = |at: OperationIndex| (&self.problem.operations[at], self.placed[at]);
        let found = if self.figures.excess > 0 && random.bool() {
            all.clone().find(|&at| times(at).0.excess(times(at).1.start, times(at).1.end) > 0)
        } else if self.problem.shop.objective == Objective::Makespan {
            all.max_by_key(|&at| self.placed[at].end)
        } else {
            let steps = self.problem.shop.step_count(times(OperationIndex::new(first)).0.key.task);
            all.take(CULPRIT_DRAWS * steps as usize)
                .find(|&at| times(at).0.cost(times(at).1.end) > 0)
        };
        self.work += count as u64 / 8;
        found.unwrap_or(OperationIndex::new(first))
    }

    /// A few places before or after the operation on its machine.
    fn queue_neighbour(
        &mut self,
        operation: OperationIndex,
        random: &mut Random,
    ) -> Option<OperationIndex> {
        let queue_length = self.list.len().div_ceil(self.problem.machines.len());
        let distance = log_uniform(log_uniform(queue_length, random), random);
        if random.bool() {
            let earlier = std::iter::successors(self.previous[operation], |&at| self.previous[at]);
            return earlier.take(distance).last();
        }
        let machine = self.machine(operation);
        let later = self.list[self.position(operation) + 1..].iter().copied();
        self.work += (distance * self.problem.machines.len()) as u64 / 4;
        later.filter(|&other| self.machine(other) == machine).take(distance).last()
    }

    /// A position some way from the operation's own.
    fn position_near(&self, operation: OperationIndex, random: &mut Random) -> usize {
        let distance = log_uniform(self.list.len(), random);
        let position = self.position(operation);
        if random.bool() {
            position.saturating_sub(distance)
        } else {
            (position + distance).min(self.list.len() - 1)
        }
    }

    /// Mostly a fast one, or one that a transfer would come from or go to.
    fn other_machine(&self, operation: OperationIndex, random: &mut Random) -> MachineIndex {
        let problem = self.problem;
        let links = if random.bool() {
            problem.predecessors(operation)
        } else {
            problem.successors(operation)
        };
        if problem.shop.transfers.is_some() && !links.is_empty() && random.bool() {
            return self.machine(links[random.usize(..links.len())].operation);
        }
        let choices = problem.choices(operation);
        let draws = log_uniform(choices.len(), random);
        let drawn = (0..draws).map(|_| &choices[random.usize(..choices.len())]);
        let others = drawn.filter(|choice| choice.machine != self.machine(operation));
        others
            .min_by_key(|choice| choice.duration)
            .map_or(self.machine(operation), |choice| choice.machine)
    }

    fn reassign(&mut self, operation: OperationIndex, random: &mut Random) {
        let old_machine = self.machine(operation);
        let machine = self.other_machine(operation, random);
        if machine == old_machine || !self.assign(operation, machine) {
            return;
        }
        // Work that shares data with it on the old machine may do better to follow it.
        let mut leader = operation;
        while self.problem.shop.transfers.is_some() && random.u8(..3) == 0 {
            let links = if random.bool() {
                self.problem.predecessors(leader)
            } else {
                self.problem.successors(leader)
            };
            let Some(link) = random.choice(links) else { break };
            if self.machine(link.operation) == old_machine && self.assign(link.operation, machine) {
                leader = link.operation;
            }
        }
        if random.u8(..3) > 0 {
            let (first, last) = self.window(operation);
            self.shift(operation, self.position_near(operation, random).clamp(first, last), false);
        }
    }

    /// Two operations trade machines, and places too if their precedences allow it.
    fn exchange(&mut self, operation: OperationIndex, random: &mut Random) -> bool {
        let other = self.list[self.position_near(operation, random)];
        let [machine, other_machine] = [operation, other].map(|at| self.machine(at));
        if other == operation {
            return true;
        }
        let can_take = |mover, stayer| {
            let (first, last) = self.window(mover);
            (first..=last).contains(&self.position(stayer))
        };
        if can_take(operation, other) && can_take(other, operation) {
            self.swap(operation, other);
        }
        self.assign(operation, other_machine) && self.assign(other, machine)
    }

    /// The operations that are left of the operation's task, or of its item.
    fn steps_of(&self, operation: OperationIndex) -> Range<usize> {
        let operations = &self.problem.operations;
        let key = operations[operation].key;
        let is_sibling = |other: &&crate::sequencing::subproblem::Operation| {
            (other.key.task, other.key.item) == (key.task, key.item)
        };
        let before = operations[..operation.get()].iter().rev().take_while(is_sibling).count();
        let after = operations[operation.get()..].iter().take_while(is_sibling).count();
        operation.get() - before..operation.get() + after
    }

    /// The operation's task overtakes another, falls behind it, or trades places with it: on all
    /// machines, or from this step on.
    fn move_task(&mut self, operation: OperationIndex, random: &mut Random) -> bool {
        let Some(other) = self.queue_neighbour(operation, random) else { return true };
        let mut steps = self.steps_of(operation);
        let other_steps = self.steps_of(other);
        if steps == other_steps {
            return true;
        }
        match random.u8(..4) {
            0 => steps.start = operation.get(),
            1 => steps.end = operation.get() + 1,
            _ => {}
        }
        let own: Vec<_> = steps.map(OperationIndex::new).collect();
        if random.u8(..3) == 0 {
            let offset = other.get() as isize - operation.get() as isize;
            return self.swap_tasks(&own, offset, &other_steps);
        }
        let is_earlier = self.position(other) < self.position(operation);
        for turn in 0..own.len() {
            let mover = own[if is_earlier { turn } else { own.len() - 1 - turn }];
            let mut rivals = other_steps.clone().map(OperationIndex::new);
            let Some(rival) = rivals.find(|&rival| self.machine(rival) == self.machine(mover))
            else {
                continue;
            };
            if (self.position(rival) < self.position(mover)) == is_earlier {
                self.shift(mover, self.position(rival), false);
            }
        }
        true
    }

    /// Each of `own` trades places, and machines if it can, with the operation `offset` from it.
    fn swap_tasks(
        &mut self,
        own: &[OperationIndex],
        offset: isize,
        other_steps: &Range<usize>,
    ) -> bool {
        let partner = |at: &OperationIndex| {
            let index =
                at.get().checked_add_signed(offset).filter(|index| other_steps.contains(index));
            index.map(|index| [*at, OperationIndex::new(index)])
        };
        for [first, second] in own.iter().filter_map(partner) {
            self.swap(first, second);
            let machines = [first, second].map(|at| self.machine(at));
            if self.problem.choice(second, machines[0]).is_some() && self.assign(first, machines[1])
            {
                self.assign(second, machines[0]);
            }
        }
        own.iter().filter_map(partner).flatten().all(|operation| {
            let (first, last) = self.window(operation);
            (first..=last).contains(&self.position(operation))
        })
    }

    /// Puts the operation between its neighbours of the shifted plan.
    fn take_home(&mut self, operation: OperationIndex) {
        let (machine, place) = self.moves.home(operation);
        if !self.assign(operation, machine) {
            return;
        }
        let mut before: Option<(u32, usize)> = None;
        let mut after: Option<(u32, usize)> = None;
        for (position, &other) in self.list.iter().enumerate() {
            let (other_machine, other_place) = self.moves.home(other);
            if other_machine != machine || self.machine(other) != machine {
                continue;
            }
            if other_place < place {
                before = before.max(Some((other_place, position)));
            } else if other_place > place && after.is_none_or(|(nearest, _)| other_place < nearest)
            {
                after = Some((other_place, position));
            }
        }
        self.work += self.list.len() as u64 / 4;
        let position = self.position(operation);
        let too_early = before.filter(|&(_, at)| at > position);
        if let Some((_, target)) = too_early.or(after.filter(|&(_, at)| at < position)) {
            self.shift(operation, target, false);
        }
    }
}
