//! What an instance of any timed family can say besides its work: calendars, deadlines and pins.

use std::sync::Arc;

use super::{Id, MachineIndex, TaskIndex, Time, Windows};

/// In ticks. A list per machine or per task is empty where the instance says nothing of the kind.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conditions {
    /// Per machine. Equal calendars are shared.
    pub(crate) breaks: Vec<Arc<Windows>>,
    /// Per machine: nothing starts on it from then on.
    pub(crate) removed_at: Vec<Option<Time>>,
    /// Per machine.
    pub(crate) nodes: Vec<Id>,
    /// Per task.
    pub(crate) pausable: Vec<bool>,
    /// Per task.
    pub(crate) deadlines: Vec<Option<Time>>,
    pub(crate) pins: Vec<Pin>,
}

/// An operation that must run on a machine, start at a time, or both.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pin {
    pub(crate) task: TaskIndex,
    pub(crate) item: u32,
    /// 0 in a flow shop, where `machine` says which operation is meant.
    pub(crate) step: u32,
    pub(crate) machine: Option<MachineIndex>,
    pub(crate) start: Option<Time>,
}

impl Conditions {
    pub(crate) fn is_pausable(&self, task: TaskIndex) -> bool {
        self.pausable.get(task.get()) == Some(&true)
    }

    pub(crate) fn deadline(&self, task: TaskIndex) -> Option<Time> {
        self.deadlines.get(task.get()).copied().flatten()
    }

    pub(crate) fn removed_at(&self, machine: MachineIndex) -> Option<Time> {
        self.removed_at.get(machine.get()).copied().flatten()
    }

    /// The first field in use that a solver which knows only ready times would overlook.
    pub(crate) fn binding_field(&self) -> Option<&'static str> {
        let fields = [
            ("`unavailable`", self.breaks.iter().any(|breaks| !breaks.is_empty())),
            ("`removed_at`", self.removed_at.iter().any(Option::is_some)),
            ("`deadline`", self.deadlines.iter().any(Option::is_some)),
            ("`pins`", !self.pins.is_empty()),
        ];
        fields.into_iter().find_map(|(field, is_used)| is_used.then_some(field))
    }
}
