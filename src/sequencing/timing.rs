//! The one timing of a plan: operations in some order, each as early as it can be on its machine.

use super::{Choice, Link, Objective, OperationIndex, Subproblem};
use crate::model::{MachineIndex, Score, Time};

/// Where and when an operation runs. Its machine may be down for a part of that time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Placed {
    pub(crate) machine: MachineIndex,
    pub(crate) start: Time,
    pub(crate) end: Time,
}

/// A machine after the operations placed so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MachineState {
    pub(crate) free: Time,
    /// The machine is up from `free` until then, so most operations need no look at its calendar.
    up_until: Time,
    pub(crate) group: u32,
}

impl MachineState {
    /// The `up_until` of a machine on which nothing has been placed.
    const UNUSED: Time = -1;

    #[inline(always)]
    pub(crate) fn is_unused(&self) -> bool {
        self.up_until == Self::UNUSED
    }
}

/// What the operations placed so far add up to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Totals {
    pub(crate) last_end: Time,
    pub(crate) cost: Score,
    /// The time by which deadlines and pins are missed.
    pub(crate) excess: Time,
}

impl Subproblem {
    pub(crate) fn first_states(&self) -> Vec<MachineState> {
        let state = |machine: &super::Machine| MachineState {
            free: machine.ready,
            up_until: MachineState::UNUSED,
            group: machine.group,
        };
        self.machines.iter().map(state).collect()
    }

    /// From the end of a link's first operation, on `from`, to the start of its second, on `to`.
    #[inline(always)]
    pub(crate) fn delay(&self, link: &Link, from: MachineIndex, to: MachineIndex) -> Time {
        match &self.shop.transfers {
            Some(transfers) if !transfers.share_a_node(from, to) => {
                link.lag + link.transfer.unwrap_or_else(|| transfers.time(link.size, from, to))
            }
            _ => link.lag,
        }
    }

    /// When all that the operation waits for is there. Its predecessors must be placed.
    #[inline(always)]
    pub(crate) fn arrival(
        &self,
        operation: OperationIndex,
        choice: &Choice,
        placed: &[Placed],
    ) -> Time {
        let mut arrival = choice.ready;
        for link in self.predecessors(operation) {
            let before = &placed[link.operation];
            arrival = arrival.max(before.end + self.delay(link, before.machine, choice.machine));
        }
        arrival
    }

    /// Appends an operation to its machine, after the setup from the machine's last group.
    #[inline(always)]
    pub(crate) fn append(
        &self,
        operation: OperationIndex,
        choice: &Choice,
        arrival: Time,
        state: &mut MachineState,
    ) -> Placed {
        let group = self.operations[operation].group;
        let setup = self.shop.setups.between(choice.machine, state.group, group);
        self.append_after(setup, operation, choice, arrival, state)
    }

    #[inline(always)]
    pub(super) fn append_after(
        &self,
        setup: Time,
        operation: OperationIndex,
        choice: &Choice,
        arrival: Time,
        state: &mut MachineState,
    ) -> Placed {
        let start = arrival.max(state.free + setup);
        let end = start + choice.duration;
        state.group = self.operations[operation].group;
        if end >= state.up_until {
            return self.append_by_calendar(setup, operation, choice, arrival, state);
        }
        state.free = end;
        Placed { machine: choice.machine, start, end }
    }

    fn append_by_calendar(
        &self,
        mut setup: Time,
        operation: OperationIndex,
        choice: &Choice,
        arrival: Time,
        state: &mut MachineState,
    ) -> Placed {
        let machine = &self.machines[choice.machine];
        let availability = &machine.availability;
        let details = &self.operations[operation];
        let mut resumed = None;
        if state.is_unused() {
            resumed = machine.resumption.filter(|&(held, ..)| held == operation);
            let prepared = machine.prepared.filter(|&(group, _)| group == details.group);
            setup = prepared.map_or(setup, |(_, left)| left.min(setup));
        }
        let (start, end) = match resumed {
            Some((_, start, end)) => (start, end),
            None => {
                let ready = arrival.max(availability.finish(state.free, setup));
                availability.fit(ready, choice.duration, details.is_pausable)
            }
        };
        state.free = end;
        state.up_until = availability.next_down(end).min(availability.removed_at);
        Placed { machine: choice.machine, start, end }
    }

    #[inline(always)]
    pub(crate) fn add_to(&self, totals: &mut Totals, operation: OperationIndex, placed: &Placed) {
        let operation = &self.operations[operation];
        totals.last_end = totals.last_end.max(placed.end);
        totals.cost = totals.cost.saturating_add(operation.cost(placed.end));
        totals.excess = totals.excess.saturating_add(operation.excess(placed.start, placed.end));
    }

    /// The score of a whole plan, whose machines have their last ends at `last_ends`.
    pub(crate) fn score(&self, totals: &Totals, last_ends: impl Iterator<Item = Time>) -> Score {
        match self.shop.objective {
            Objective::Makespan => self.past_score.max(totals.last_end),
            Objective::WeightedSum => self.past_score.saturating_add(totals.cost),
            Objective::IdleTime => {
                let uptimes = self.machines.iter().zip(last_ends).map(|(machine, end)| {
                    machine.availability.downtime.uptime_between(machine.ready, end)
                });
                uptimes.fold(self.past_score, Score::saturating_add)
            }
        }
    }

    /// The choice on which the operation would end first, of those that miss its pin least.
    pub(crate) fn quickest_choice(
        &self,
        operation: OperationIndex,
        placed: &[Placed],
        states: &[MachineState],
    ) -> &Choice {
        let outcome = |choice: &&Choice| {
            let arrival = self.arrival(operation, choice, placed);
            let trial = self.append(operation, choice, arrival, &mut { states[choice.machine] });
            (self.operations[operation].excess(trial.start, trial.end), trial.end)
        };
        let choices = self.choices(operation);
        match choices {
            [only] => only,
            _ => choices.iter().min_by_key(outcome).unwrap_or(&choices[0]),
        }
    }
}
