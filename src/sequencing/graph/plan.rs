//! A plan without its times, as a [`Graph`](super::Graph) loads and saves it.

use crate::model::MachineIndex;
use crate::search::SortByNumber;
use crate::sequencing::network::Network;
use crate::sequencing::{OperationIndex, Placed, Schedule, Subproblem};

#[derive(Clone, Default)]
pub(in crate::sequencing) struct Plan {
    /// Every operation after its predecessors, and after those before it on its machine.
    pub(in crate::sequencing) order: Vec<OperationIndex>,
    /// Per operation.
    pub(in crate::sequencing) machines: Vec<MachineIndex>,
}

impl Plan {
    /// In the order of time, so that plans which are alike have orders which are alike.
    pub(in crate::sequencing) fn of(schedule: &Schedule, network: &Network<'_>) -> Self {
        let place = |operation: OperationIndex| {
            let choice = network.choices(operation)[0];
            let end = choice.ready + choice.duration;
            let of_break = Placed { machine: choice.machine, start: choice.ready, end };
            schedule.placed.get(operation.get()).copied().unwrap_or(of_break)
        };
        let mut order = schedule.order.clone();
        order.extend(network.breaks());
        order.sort_by_integer(|&at| place(at).start + place(at).end);
        Self { order, machines: network.indices().map(|at| place(at).machine).collect() }
    }

    pub(in crate::sequencing) fn schedule(&self, problem: &Subproblem) -> Schedule {
        let order = self.order.iter().copied().filter(|at| at.get() < problem.len());
        problem.time(order.collect(), |operation| Some(self.machines[operation]))
    }
}
