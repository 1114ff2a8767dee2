//! Applies edits to an instance's JSON. The family's validation then judges the result, and its
//! faults are traced back to the changes.

mod growth;
mod machines;
mod tasks;

use rustc_hash::FxHashSet;
use serde_json::{Map, Value, json};

use super::change::Edit;
use crate::input::{Pin, pointer_token, suggestion};
use crate::model::{Frame, Id, Invalid, Labels};

/// The instance is valid at first. What an edit brings may have any shape, so nothing here indexes
/// JSON in a way that could panic.
pub(crate) struct Editor {
    instance: Map<String, Value>,
    tasks: Vec<Map<String, Value>>,
    machines: Vec<Map<String, Value>>,
    labels: Labels,
    now: f64,
    /// Of the change in hand.
    pointer: String,
    origins: Vec<Origin>,
    pub(crate) removed_tasks: FxHashSet<Id>,
    /// False as long as every edit was a repeat.
    pub(crate) has_changed: bool,
}

/// The place in a change that an entry of one of the instance's lists comes from.
struct Origin {
    list: &'static str,
    /// The entry's id, or the whole of an entry that has none.
    mark: Value,
    pointer: String,
}

impl Editor {
    /// Every task and machine gets its id written out, since their positions are about to change.
    pub(crate) fn new(instance: Value, frame: &Frame, now: f64) -> Self {
        let mut instance = record(instance);
        let mut records = |list: &str, ids: &[Id]| -> Vec<Map<String, Value>> {
            let mut given = entries(instance.get_mut(list).map(Value::take)).into_iter();
            let with_id = |id: &Id| {
                let mut fields = given.next().map(record).unwrap_or_default();
                fields.insert("id".to_owned(), json!(id));
                fields
            };
            ids.iter().map(with_id).collect()
        };
        Self {
            tasks: records("tasks", &frame.tasks),
            machines: records("machines", &frame.machines),
            instance,
            labels: frame.labels.clone(),
            now,
            pointer: String::new(),
            origins: Vec::new(),
            removed_tasks: FxHashSet::default(),
            has_changed: false,
        }
    }

    /// The edit stands at `pointer`.
    pub(crate) fn apply(&mut self, edit: Edit, pointer: String) -> Result<(), Invalid> {
        self.pointer = pointer;
        let has_changed = match edit {
            Edit::AddTask(change) => self.add_task(change).map(|()| true),
            Edit::UpdateTask(change) => self.update_task(change),
            Edit::RemoveTask(change) => self.remove_task(&change.task).map(|()| true),
            Edit::AddMachine(change) => self.add_machine(change).map(|()| true),
            Edit::UpdateMachine(change) => self.update_machine(change),
            Edit::RemoveMachine(change) => self.remove_machine(&change.machine),
            Edit::Pin(pin) => self.set_pin(&pin, true),
            Edit::Unpin(pin) => self.set_pin(&pin, false),
        };
        self.has_changed |= has_changed.map_err(|invalid| invalid.under(&self.pointer))?;
        Ok(())
    }

    pub(crate) fn instance(&self) -> Value {
        let mut instance = self.instance.clone();
        instance.insert("machines".to_owned(), self.machines.iter().cloned().collect());
        instance.insert("tasks".to_owned(), self.tasks.iter().cloned().collect());
        instance.into()
    }

    /// Turns the pointers of faults of `instance` into those of the changes that caused them.
    pub(crate) fn trace(&self, instance: &Value, mut invalid: Invalid) -> Invalid {
        for fault in &mut invalid.faults {
            let mut tokens = fault.pointer.splitn(5, '/').skip(2);
            let list = tokens.next().unwrap_or_default();
            let entry = tokens
                .next()
                .and_then(|position| instance.get(list)?.get(position.parse::<usize>().ok()?));
            let marks = |origin: &&Origin| {
                entry.is_some_and(|e| {
                    origin.list == list && origin.mark == *e.get("id").unwrap_or(e)
                })
            };
            match self.origins.iter().rfind(marks) {
                Some(origin) => {
                    let rest = tokens.next().map_or(String::new(), |rest| format!("/{rest}"));
                    fault.pointer = format!("{}{rest}", origin.pointer);
                }
                None => {
                    fault.detail =
                        format!("in the changed instance, at {}: {}", fault.pointer, fault.detail);
                    "/changes".clone_into(&mut fault.pointer);
                }
            }
        }
        invalid
    }

    fn note_origin(&mut self, list: &'static str, mark: Value, field: &str) {
        self.origins.push(Origin { list, mark, pointer: format!("{}{field}", self.pointer) });
    }

    /// Adds entries to one of the instance's other lists.
    fn append(&mut self, list: &'static str, new: Vec<Value>) {
        for (position, entry) in new.iter().enumerate() {
            self.note_origin(list, entry.clone(), &format!("/{list}/{position}"));
        }
        self.rewrite(list, |entries| entries.extend(new));
    }

    /// A list that ends up empty is left out.
    fn rewrite(&mut self, list: &str, change: impl FnOnce(&mut Vec<Value>)) {
        let mut all = entries(self.instance.shift_remove(list));
        change(&mut all);
        if !all.is_empty() {
            self.instance.insert(list.to_owned(), all.into());
        }
    }

    fn list(&self, name: &str) -> &[Value] {
        self.instance.get(name).and_then(Value::as_array).map_or(&[], Vec::as_slice)
    }

    /// Replaces the operation's pin, or with `keeps` false only removes it.
    fn set_pin(&mut self, pin: &Pin, keeps: bool) -> Result<bool, Invalid> {
        position_of(&self.tasks, &pin.task, "task")?;
        let goes_by_machine = self.labels.go_by_machine();
        let is_same_operation = |old: &Value| {
            let number = |field| old.get(field).and_then(Value::as_f64).unwrap_or(0.0);
            let same_machine = pin.machine.as_ref().is_none_or(|id| names(old.get("machine"), id));
            names(old.get("task"), &pin.task)
                && number("step") == f64::from(pin.step.unwrap_or(0))
                && number("item") == f64::from(pin.item.unwrap_or(0))
                && (same_machine || !goes_by_machine)
        };
        let new = keeps.then(|| json!(pin));
        let mut replaced = Vec::new();
        self.rewrite("pins", |pins| {
            replaced.extend(pins.extract_if(.., |old| is_same_operation(old)));
            pins.extend(new.clone());
        });
        self.note_origin("pins", new.clone().unwrap_or_default(), "");
        Ok(replaced != new.as_slice())
    }
}

fn record(value: Value) -> Map<String, Value> {
    if let Value::Object(fields) = value { fields } else { Map::new() }
}

fn entries(list: Option<Value>) -> Vec<Value> {
    if let Some(Value::Array(entries)) = list { entries } else { Vec::new() }
}

fn id_of(value: Option<&Value>) -> Option<Id> {
    serde::Deserialize::deserialize(value?).ok()
}

/// Whether the value is this id, as text or as a number.
fn names(value: Option<&Value>, id: &str) -> bool {
    match value {
        Some(Value::String(text)) => text == id,
        other => id_of(other).is_some_and(|own| *own == *id),
    }
}

fn find(records: &[Map<String, Value>], id: &str) -> Option<usize> {
    records.iter().position(|fields| names(fields.get("id"), id))
}

/// `kind` is also the name of the field.
fn position_of(records: &[Map<String, Value>], id: &Id, kind: &str) -> Result<usize, Invalid> {
    find(records, id).ok_or_else(|| {
        let advice = suggestion(id, records.iter().filter_map(|fields| fields.get("id")?.as_str()));
        Invalid::at(format_args!("/{kind}"), format_args!("unknown {kind} `{id}`; {advice}"))
    })
}

/// Gives a new task or machine an id if it has none: the prefix and the first free number.
fn ensure_id(
    fields: &mut Map<String, Value>,
    others: &[Map<String, Value>],
    prefix: &str,
) -> Value {
    if fields.get("id").is_none_or(Value::is_null) {
        let mut numbered = (others.len() + 1..).map(|number| format!("{prefix}{number}"));
        fields.insert("id".to_owned(), numbered.find(|id| find(others, id).is_none()).into());
    }
    fields.get("id").cloned().unwrap_or_default()
}

/// Tells whether anything changed. Null removes a field.
fn merge(fields: &mut Map<String, Value>, set: Map<String, Value>) -> Result<bool, Invalid> {
    let before = fields.clone();
    for (name, value) in set {
        if name == "id" {
            return Err(Invalid::at(
                format_args!("/set/{}", pointer_token(&name)),
                "cannot be changed",
            ));
        }
        match value {
            Value::Null => fields.shift_remove(&name),
            value => fields.insert(name, value),
        };
    }
    Ok(*fields != before)
}
