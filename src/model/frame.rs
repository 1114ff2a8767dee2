//! What it takes to translate between ids and indices, and between numbers and ticks.

use std::sync::Arc;

use super::{Conditions, Ids, MachineIndex, Scale, TaskIndex};

#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub(crate) tasks: Ids,
    pub(crate) machines: Ids,
    pub(crate) scale: Scale,
    pub(crate) labels: Labels,
    pub(crate) conditions: Arc<Conditions>,
}

/// What tells the operations of one task apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Labels {
    /// A task is one operation.
    None,
    /// Their machines, as in a flow shop.
    Machines,
    /// `item` and machine.
    Batches,
    /// `step`.
    Steps,
    /// `item`, for the tasks that are marked here.
    Copies(Vec<bool>),
}

impl Labels {
    pub(crate) fn has_items(&self, task: TaskIndex) -> bool {
        match self {
            Self::Batches => true,
            Self::Copies(is_counted) => is_counted[task],
            _ => false,
        }
    }

    /// Whether an operation is known by its machine, and so can run on no other.
    pub(crate) fn go_by_machine(&self) -> bool {
        matches!(self, Self::Machines | Self::Batches)
    }
}

impl Frame {
    /// Without labels and conditions.
    pub(crate) fn new(tasks: Ids, machines: Ids, scale: Scale) -> Self {
        Self { tasks, machines, scale, labels: Labels::None, conditions: Arc::default() }
    }

    /// The machines' ids, and then their nodes'.
    pub(crate) fn names_that_can_fail(&self) -> Ids {
        let mut names = self.machines.clone();
        for node in &self.conditions.nodes {
            if names.position(node).is_none() {
                names.push(node.clone());
            }
        }
        names
    }

    /// For each of [`Self::names_that_can_fail`], the machines that go down with it.
    pub(crate) fn machines_by_name(&self, names: &Ids) -> Vec<Vec<MachineIndex>> {
        let mut members = vec![Vec::new(); names.len()];
        for machine in MachineIndex::all(self.machines.len()) {
            members[machine].push(machine);
            let node = self.conditions.nodes.get(machine.get()).and_then(|id| names.position(id));
            if let Some(node) = node.filter(|&node| node != machine.get()) {
                members[node].push(machine);
            }
        }
        members
    }
}
