//! Changes as users write them.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::input::{self, Pin, suggestion};
use crate::model::{Failure, Faults, Id, Tracking};

/// A list of changes, which are taken whole or not at all.
#[derive(Clone, Debug, Default)]
pub(crate) struct Update {
    pub(crate) changes: Vec<Change>,
    /// By default the latest time that a change names. It never goes back.
    pub(crate) now: Option<f64>,
    pub(crate) tracking: Tracking,
    /// Tasks that ended longer ago than this leave the instance.
    pub(crate) history: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Change {
    Event(Event),
    Edit(Edit),
}

/// Something that happened to the work or to a machine.
#[derive(Clone, Debug)]
pub(crate) enum Event {
    Started(Started),
    Finished(Ended),
    Failed(Ended),
    /// With whether it names `interrupted`; a correction that does not keeps the earlier one.
    Failure(Failure, bool),
}

/// A change of the instance.
#[derive(Clone, Debug)]
pub(crate) enum Edit {
    AddTask(AddTask),
    UpdateTask(UpdateTask),
    RemoveTask(RemoveTask),
    AddMachine(AddMachine),
    UpdateMachine(UpdateMachine),
    RemoveMachine(RemoveMachine),
    Pin(Pin),
    Unpin(Pin),
}

/// A failure, a report of progress, or an edit of the instance.
#[derive(Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[schema(as = Change)]
#[expect(dead_code, reason = "it describes the wire form; `Change::read` finds every fault of one")]
enum WireChange {
    Started(Started),
    Finished(Ended),
    Failed(Ended),
    AddTask(AddTask),
    UpdateTask(UpdateTask),
    RemoveTask(RemoveTask),
    AddMachine(AddMachine),
    UpdateMachine(UpdateMachine),
    RemoveMachine(RemoveMachine),
    Pin(Pin),
    Unpin(Pin),
    Failure(Failure),
}

const TYPES: [&str; 12] = [
    "started",
    "finished",
    "failed",
    "add_task",
    "update_task",
    "remove_task",
    "add_machine",
    "update_machine",
    "remove_machine",
    "pin",
    "unpin",
    "failure",
];

/// An operation began, whatever the plan said. Sent again, it corrects `expected_end`.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub(crate) struct Started {
    /// The operation's task.
    pub(crate) task: Id,
    /// Where it runs.
    pub(crate) machine: Id,
    /// In a job shop; needed where the task has several steps that this machine may run.
    pub(crate) step: Option<u32>,
    /// Needed where the task has several items.
    pub(crate) item: Option<u32>,
    /// When it began; `now` by default.
    #[schema(minimum = 0)]
    pub(crate) at: Option<f64>,
    /// When it is expected to end; by default, after its duration.
    #[schema(minimum = 0)]
    pub(crate) expected_end: Option<f64>,
}

/// An operation ended: it is `finished`, or it `failed` and is planned again.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub(crate) struct Ended {
    /// The operation's task.
    pub(crate) task: Id,
    /// Where it ran.
    pub(crate) machine: Id,
    /// In a job shop; needed where the task has several steps that this machine may run.
    pub(crate) step: Option<u32>,
    /// Needed where the task has several items.
    pub(crate) item: Option<u32>,
    /// When it ended; `now` by default.
    #[schema(minimum = 0)]
    pub(crate) at: Option<f64>,
}

/// A new task, which starts at `now` at the earliest.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub(crate) struct AddTask {
    /// As in the instance's `tasks`.
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub(crate) task: Map<String, Value>,
    /// In a task graph: entries to add to `transfers`.
    pub(crate) transfers: Option<Vec<Value>>,
    /// In a job shop or a batch flow shop: its setups, each as `{machine?, from?, to, duration}`.
    pub(crate) setups: Option<Vec<Value>>,
}

/// New values for a task. What has begun of it stays as it is.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub(crate) struct UpdateTask {
    /// Its id.
    pub(crate) task: Id,
    /// Fields as in the instance's `tasks`; null removes one.
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub(crate) set: Map<String, Value>,
}

/// A task leaves. What has begun of it stays as lost work.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub(crate) struct RemoveTask {
    /// Its id.
    pub(crate) task: Id,
}

/// A new machine, or one that was removed and comes back. Not in the two flow shops.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub(crate) struct AddMachine {
    /// As in the instance's `machines`.
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub(crate) machine: Map<String, Value>,
    /// A machine whose durations, setups and bandwidths it shares.
    pub(crate) like: Option<Id>,
    /// Instead of `like`: the tasks that it may run, each with its duration there. In a job shop, a
    /// list with one for each step, or null.
    #[schema(value_type = Option<std::collections::HashMap<String, Value>>)]
    pub(crate) durations: Option<Map<String, Value>>,
}

/// New values for a machine, such as its calendar. What has begun on it stays as it is.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub(crate) struct UpdateMachine {
    /// Its id.
    pub(crate) machine: Id,
    /// Fields as in the instance's `machines`; null removes one.
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub(crate) set: Map<String, Value>,
}

/// A machine finishes what it has begun, and starts nothing more.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub(crate) struct RemoveMachine {
    /// Its id.
    pub(crate) machine: Id,
}

impl utoipa::PartialSchema for Change {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        WireChange::schema()
    }
}

impl ToSchema for Change {
    fn schemas(named: &mut Vec<(String, utoipa::openapi::RefOr<utoipa::openapi::Schema>)>) {
        WireChange::schemas(named);
    }
}

impl Change {
    pub(crate) fn failure(failure: Failure, states_interrupted: bool) -> Self {
        Self::Event(Event::Failure(failure, states_interrupted))
    }

    /// Reads the list at `pointer`. Trust the result only if `faults` stays empty.
    pub(crate) fn read_list(list: Value, pointer: &str, faults: &mut Faults) -> Vec<Self> {
        let Value::Array(entries) = list else {
            faults.add(pointer, "must be a list of changes");
            return Vec::new();
        };
        let read = |(position, entry)| Self::read(entry, &format!("{pointer}/{position}"), faults);
        entries.into_iter().enumerate().filter_map(read).collect()
    }

    fn read(mut entry: Value, pointer: &str, faults: &mut Faults) -> Option<Self> {
        fn fields<T: DeserializeOwned + ToSchema + 'static>(
            place: (Value, &str, &mut Faults),
        ) -> Option<T> {
            input::read(place.0, place.1, place.2)
        }
        let kind = entry.as_object_mut().and_then(|fields| fields.shift_remove("type"));
        let Some(Value::String(kind)) = kind else {
            faults.add(pointer, format_args!("needs a `type`, one of: {}", TYPES.join(", ")));
            return None;
        };
        let states_interrupted = !entry["interrupted"].is_null();
        let place = (entry, pointer, &mut *faults);
        Some(match kind.as_str() {
            "started" => Self::Event(Event::Started(fields(place)?)),
            "finished" => Self::Event(Event::Finished(fields(place)?)),
            "failed" => Self::Event(Event::Failed(fields(place)?)),
            "failure" => Self::failure(fields(place)?, states_interrupted),
            "add_task" => Self::Edit(Edit::AddTask(fields(place)?)),
            "update_task" => Self::Edit(Edit::UpdateTask(fields(place)?)),
            "remove_task" => Self::Edit(Edit::RemoveTask(fields(place)?)),
            "add_machine" => Self::Edit(Edit::AddMachine(fields(place)?)),
            "update_machine" => Self::Edit(Edit::UpdateMachine(fields(place)?)),
            "remove_machine" => Self::Edit(Edit::RemoveMachine(fields(place)?)),
            "pin" => Self::Edit(Edit::Pin(fields(place)?)),
            "unpin" => Self::Edit(Edit::Unpin(fields(place)?)),
            _ => {
                let detail = format!("unknown type `{kind}`; {}", suggestion(&kind, TYPES));
                faults.add(format_args!("{pointer}/type"), detail);
                return None;
            }
        })
    }
}

impl Event {
    /// The moment that it shows to have come.
    pub(crate) fn time(&self) -> Option<f64> {
        match self {
            Self::Started(report) => report.at,
            Self::Finished(report) | Self::Failed(report) => report.at,
            Self::Failure(failure, _) => Some(failure.known_at()),
        }
    }

    /// Every time that it names.
    pub(crate) fn times(&self) -> impl Iterator<Item = f64> {
        let expected_end =
            if let Self::Started(report) = self { report.expected_end } else { None };
        self.time().into_iter().chain(expected_end)
    }
}
