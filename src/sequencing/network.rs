//! A subproblem as the searches on paths read it. They minimise the makespan.
//!
//! Where all machines share one calendar and all work may pause, every plan is a plan without a
//! calendar, laid over the uptime. Times here then count uptime only, and the calendar vanishes.

use std::sync::Arc;

use super::{Choice, Flow, Objective, OperationIndex, Subproblem};
use crate::model::{Downtime, Lists, MachineIndex, NEVER, Time};

pub(super) struct Network<'a> {
    pub(super) problem: &'a Subproblem,
    /// The calendar whose uptime is counted.
    shared_downtime: Option<&'a Downtime>,
    /// Those of the problem, with their ready times in this network's time.
    choices: Lists<Choice>,
    /// Whether calendars are left for the search to heed.
    pub(super) has_calendars: bool,
    /// Whether any operation has a choice of machines.
    pub(super) is_flexible: bool,
}

impl<'a> Network<'a> {
    /// `None` for a pipeline, and for any objective but the makespan.
    pub(super) fn new(problem: &'a Subproblem) -> Option<Self> {
        if problem.shop.objective != Objective::Makespan || !matches!(problem.shop.flow, Flow::Free)
        {
            return None;
        }
        let shared_downtime = shared_downtime(problem);
        let is_limited =
            problem.machines.iter().any(|machine| !machine.availability.is_unlimited());
        let mut network = Self {
            problem,
            shared_downtime,
            choices: Lists::default(),
            has_calendars: is_limited && shared_downtime.is_none(),
            is_flexible: problem.choices.entries().len() > problem.len(),
        };
        let mut choices = Lists::default();
        for operation in problem.indices() {
            let convert = |&choice: &Choice| Choice { ready: network.time(choice.ready), ..choice };
            choices.push(problem.choices(operation).iter().map(convert));
        }
        network.choices = choices;
        Some(network)
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.problem.len()
    }

    #[inline(always)]
    pub(super) fn choices(&self, operation: OperationIndex) -> &[Choice] {
        self.choices.get(operation.get())
    }

    /// A moment of the problem, in this network's time.
    pub(super) fn time(&self, moment: Time) -> Time {
        self.shared_downtime.map_or(moment, |downtime| downtime.uptime(moment))
    }

    /// The first moment of the problem at which this network's time is `time`.
    pub(super) fn moment(&self, time: Time) -> Time {
        self.shared_downtime.map_or(time, |downtime| downtime.time_of(time))
    }

    pub(super) fn machine_ready(&self, machine: MachineIndex) -> Time {
        self.time(self.problem.machines[machine].ready)
    }

    pub(super) fn has_deadlines_or_pins(&self) -> bool {
        self.problem.operations.iter().any(|operation| operation.has_deadline_or_pin())
    }

    /// Whether operations form chains, and nothing but work and ready times delays them.
    pub(super) fn is_plain(&self) -> bool {
        let problem = self.problem;
        let is_in_chain =
            |at| problem.predecessors(at).len() <= 1 && problem.successors(at).len() <= 1;
        !self.has_calendars
            && problem.shop.setups.is_none()
            && !has_delays(problem)
            && !self.has_deadlines_or_pins()
            && problem.indices().all(is_in_chain)
    }
}

fn has_delays(problem: &Subproblem) -> bool {
    problem.shop.transfers.is_some()
        || problem.predecessors.entries().iter().any(|link| link.lag > 0)
}

/// Lags and transfers go on while machines are down, and work of no length need not wait for them to
/// be up. So neither can be counted in uptime.
fn shared_downtime(problem: &Subproblem) -> Option<&Downtime> {
    let first = &*problem.machines[0].availability.downtime;
    let shares_it =
        problem.machines.iter().map(|machine| &machine.availability).all(|availability| {
            Arc::ptr_eq(&availability.downtime.breaks, &first.breaks)
                && availability.downtime.outages.is_empty()
                && availability.removed_at == NEVER
        });
    let applies = shares_it
        && !first.is_empty()
        && !has_delays(problem)
        && problem.operations.iter().all(|operation| operation.is_pausable)
        && problem.choices.entries().iter().all(|choice| choice.duration > 0);
    applies.then_some(first)
}
