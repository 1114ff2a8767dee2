//! How much an edit adds to the instance. A short one can add a value to every task, or a table.

use serde_json::{Map, Value};

use super::{Editor, names};
use crate::changes::change::{AddMachine, AddTask, Edit};
use crate::model::Labels;

/// An id counts as one more value for each this many bytes.
const ID_BYTES_PER_VALUE: usize = 64;
/// The object and its four fields.
const VALUES_PER_SETUP: usize = 5;

impl Editor {
    /// About how many JSON values applying `edit` writes out, besides those that it holds.
    pub(crate) fn values_added_by(&self, edit: &Edit) -> usize {
        let removed = self.machines.iter().filter(|machine| machine.contains_key("removed_at"));
        match edit {
            Edit::AddMachine(change) => self.values_for_machine(change),
            Edit::AddTask(change) => removed.count() + self.values_for_setup_tables(change),
            Edit::UpdateTask(_) => removed.count(),
            _ => 0,
        }
    }

    fn values_for_machine(&self, change: &AddMachine) -> usize {
        let of_task = |task: &Map<String, Value>| match task.get("steps") {
            Some(Value::Array(steps)) => steps.len(),
            // Its one `duration` becomes a row.
            _ if change.durations.is_some() && !task.contains_key("durations") => {
                self.machines.len() + 1
            }
            _ => 1,
        };
        let is_copied = |setup: &&Value| {
            change.like.as_ref().is_some_and(|like| names(setup.get("machine"), like))
        };
        let values = self.tasks.iter().map(of_task).sum::<usize>()
            + self.list("setups").iter().filter(is_copied).count() * VALUES_PER_SETUP
            + self.list("bandwidth").len() * 2;
        // A job shop names the machine in each of them.
        let id = change.machine.get("id").and_then(Value::as_str);
        let id_bytes = id.filter(|_| self.labels == Labels::Steps).map_or(0, str::len);
        values.saturating_mul(1 + id_bytes / ID_BYTES_PER_VALUE)
    }

    fn values_for_setup_tables(&self, change: &AddTask) -> usize {
        let tasks = self.tasks.len() + 1;
        let has_setups = change.setups.as_ref().is_some_and(|setups| !setups.is_empty())
            || !self.list("initial_setup_times").is_empty();
        let per_machine = match self.labels {
            Labels::Batches if !self.list("setup_times").is_empty() => 2 * tasks,
            Labels::Batches if has_setups => tasks * tasks,
            _ => 0,
        };
        per_machine.saturating_mul(self.machines.len())
    }
}
