//! A subproblem as the searches on paths read it.
//!
//! Where all machines share one calendar and all work may pause, every plan is a plan without a
//! calendar, laid over the uptime. Times here then count uptime only, and the calendar vanishes.
//!
//! Where no work may pause, a break can stand in its machine's queue as one more operation, with a
//! release and a deadline. Work that overruns a break then costs only as much as it overruns, not the
//! wait for the next gap, so a search can tell a near miss from a far one.

use std::sync::Arc;

use super::{Choice, Flow, Link, Objective, OperationIndex, Subproblem};
use crate::model::{Downtime, Lists, MachineIndex, NEVER, Time};

pub(super) struct Network<'a> {
    pub(super) problem: &'a Subproblem,
    /// The calendar whose uptime is counted.
    shared_downtime: Option<&'a Downtime>,
    /// Those of the problem, with their ready times in this network's time; then one for each break.
    choices: Lists<Choice>,
    /// Whether calendars are left for the search to heed.
    pub(super) has_calendars: bool,
    /// Whether any operation has a choice of machines.
    pub(super) is_flexible: bool,
}

impl<'a> Network<'a> {
    /// Timing takes about this many times longer where a network is not [plain](Self::is_plain).
    pub(super) const GENERAL_SLOWDOWN: usize = 3;

    /// `None` for a pipeline, and for idle time.
    pub(super) fn new(problem: &'a Subproblem) -> Option<Self> {
        if problem.shop.objective == Objective::IdleTime || !matches!(problem.shop.flow, Flow::Free)
        {
            return None;
        }
        let shared_downtime = shared_downtime(problem);
        let is_limited = problem.machines.iter().any(|machine| {
            machine.availability.next_down(machine.ready).min(machine.availability.removed_at)
                < NEVER
        });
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

    /// The same network with the breaks before `horizon` as operations, and without calendars. `None`
    /// if that leaves out plans, or if there are more breaks than operations.
    pub(super) fn with_breaks_as_work(&self, horizon: Time) -> Option<Self> {
        let problem = self.problem;
        let applies = self.has_calendars
            && problem.shop.setups.is_none()
            && !problem.operations.iter().any(|operation| operation.is_pausable);
        let mut choices = applies.then(|| self.choices.clone())?;
        for (machine, details) in MachineIndex::all(problem.machines.len()).zip(&problem.machines) {
            let availability = &details.availability;
            let next_outage = availability.downtime.outages.next_inside(details.ready);
            if next_outage.min(availability.removed_at) < horizon {
                return None;
            }
            let mut start = availability.next_down(details.ready);
            while start < horizon {
                if choices.len() == 2 * problem.len() {
                    return None;
                }
                let end = availability.next_up(start).min(horizon);
                choices.push([Choice { machine, duration: end - start, ready: start }]);
                start = availability.next_down(end);
            }
        }
        Some(Self { choices, has_calendars: false, ..*self })
    }

    /// With the breaks.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.choices.len()
    }

    pub(super) fn indices(&self) -> impl Iterator<Item = OperationIndex> + use<> {
        OperationIndex::all(self.len())
    }

    /// The operations that stand for breaks.
    pub(super) fn breaks(&self) -> impl Iterator<Item = OperationIndex> + use<> {
        self.indices().skip(self.problem.len())
    }

    #[inline(always)]
    pub(super) fn is_break(&self, operation: OperationIndex) -> bool {
        operation.get() >= self.problem.len()
    }

    #[inline(always)]
    pub(super) fn predecessors(&self, operation: OperationIndex) -> &[Link] {
        if self.is_break(operation) { &[] } else { self.problem.predecessors(operation) }
    }

    #[inline(always)]
    pub(super) fn successors(&self, operation: OperationIndex) -> &[Link] {
        if self.is_break(operation) { &[] } else { self.problem.successors(operation) }
    }

    /// When the operation must end, in this network's time.
    pub(super) fn deadline(&self, operation: OperationIndex) -> Option<Time> {
        let choice = &self.choices(operation)[0];
        let Some(details) = self.problem.operations.get(operation.get()) else {
            return Some(choice.ready + choice.duration);
        };
        let pinned_end = details.pinned_start + self.problem.shortest_duration(operation);
        details.has_deadline_or_pin().then(|| self.time(details.deadline.min(pinned_end)))
    }

    pub(super) fn is_makespan(&self) -> bool {
        self.problem.shop.objective == Objective::Makespan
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
    #[inline(always)]
    pub(super) fn moment(&self, time: Time) -> Time {
        self.shared_downtime.map_or(time, |downtime| downtime.time_of(time))
    }

    pub(super) fn machine_ready(&self, machine: MachineIndex) -> Time {
        self.time(self.problem.machines[machine].ready)
    }

    /// A break that stands as an operation counts as pinned.
    pub(super) fn has_deadlines_or_pins(&self) -> bool {
        self.indices().any(|operation| self.deadline(operation).is_some())
    }

    /// Whether operations form chains, and nothing but work and ready times delays them.
    pub(super) fn is_plain(&self) -> bool {
        let problem = self.problem;
        let is_in_chain =
            |at| problem.predecessors(at).len() <= 1 && problem.successors(at).len() <= 1;
        !self.has_calendars
            && problem.shop.setups.is_none()
            && !has_delays(problem)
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
