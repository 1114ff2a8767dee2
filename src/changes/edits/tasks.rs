//! Tasks that are added, updated and removed.

use rustc_hash::FxHashSet;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::{Editor, ensure_id, find, id_of, merge, names, position_of};
use crate::changes::change::{AddTask, UpdateTask};
use crate::input;
use crate::model::{Faults, Id, Invalid, Labels};

/// A setup of a new task in a batch flow shop, in the job shop's form.
#[derive(Deserialize, ToSchema)]
struct BatchSetup {
    machine: Option<Id>,
    from: Option<Id>,
    to: Id,
    #[schema(minimum = 0)]
    duration: f64,
}

impl Editor {
    pub(super) fn add_task(&mut self, change: AddTask) -> Result<(), Invalid> {
        let AddTask { mut task, transfers, setups } = change;
        let id = ensure_id(&mut task, &self.tasks, "T");
        if let Some(id) = id_of(Some(&id)).filter(|id| find(&self.tasks, id).is_some()) {
            return Err(Invalid::at("/task/id", format_args!("there is already a task `{id}`")));
        }
        self.skip_removed_machines(&mut task);
        self.note_origin("tasks", id, "/task");
        self.tasks.push(task);
        self.append("transfers", transfers.unwrap_or_default());
        if self.labels == Labels::Batches {
            return self.extend_setup_tables(setups);
        }
        self.append("setups", setups.unwrap_or_default());
        Ok(())
    }

    pub(super) fn update_task(&mut self, change: UpdateTask) -> Result<bool, Invalid> {
        let UpdateTask { task, mut set } = change;
        let position = position_of(&self.tasks, &task, "task")?;
        self.skip_removed_machines(&mut set);
        for [given, replaced] in [["duration", "durations"], ["durations", "duration"]] {
            if set.get(given).is_some_and(|value| !value.is_null()) {
                set.entry(replaced).or_insert(Value::Null);
            }
        }
        self.note_origin(
            "tasks",
            self.tasks[position].get("id").cloned().unwrap_or_default(),
            "/set",
        );
        merge(&mut self.tasks[position], set)
    }

    pub(super) fn remove_task(&mut self, id: &Id) -> Result<(), Invalid> {
        position_of(&self.tasks, id, "task")?;
        let waits_for_it = |task: &&Map<String, Value>| {
            let others = task.get("depends_on").and_then(Value::as_array);
            others.is_some_and(|others| others.iter().any(|other| names(Some(other), id)))
        };
        let dependent = self.tasks.iter().find(waits_for_it).and_then(|task| task.get("id"));
        let receiver =
            self.list("transfers").iter().find(|transfer| names(transfer.get("from"), id));
        if let Some(other) = id_of(dependent.or_else(|| receiver?.get("to"))) {
            return Err(Invalid::at(
                "/task",
                format_args!("`{other}` depends on `{id}`; remove or update it first"),
            ));
        }
        self.removed_tasks.insert(id.clone());
        self.drop_tasks(&FxHashSet::from_iter([id.clone()]));
        Ok(())
    }

    /// Takes the tasks out, with all that names them.
    pub(crate) fn drop_tasks(&mut self, ids: &FxHashSet<Id>) {
        let is_dropped = |value: Option<&Value>| id_of(value).is_some_and(|id| ids.contains(&id));
        let stays: Vec<bool> = self.tasks.iter().map(|task| !is_dropped(task.get("id"))).collect();
        self.tasks.retain(|task| !is_dropped(task.get("id")));
        for others in
            self.tasks.iter_mut().filter_map(|task| task.get_mut("depends_on")?.as_array_mut())
        {
            others.retain(|other| !is_dropped(Some(other)));
        }
        let links =
            |entry: &Value| [entry.get("from"), entry.get("to")].map(id_of).into_iter().flatten();
        self.rewrite("pins", |pins| pins.retain(|pin| !is_dropped(pin.get("task"))));
        self.rewrite("transfers", |all| all.retain(|one| !links(one).any(|id| ids.contains(&id))));
        // A task's id is its group by default, and no other task need have that group.
        let steps = self.tasks.iter().filter_map(|task| task.get("steps")?.as_array()).flatten();
        let named = self
            .tasks
            .iter()
            .map(|task| task.get("group"))
            .chain(steps.map(|step| step.get("group")));
        let groups: FxHashSet<Id> = named.filter_map(id_of).collect();
        self.rewrite("setups", |all| {
            all.retain(|one| !links(one).any(|id| ids.contains(&id) && !groups.contains(&id)))
        });

        let drop_entries = |list: &mut Vec<Value>| {
            let mut stays = stays.iter();
            list.retain(|_| stays.next() != Some(&false));
        };
        for rows in lists_in(self.instance.get_mut("setup_times")) {
            drop_entries(rows);
            rows.iter_mut().filter_map(Value::as_array_mut).for_each(drop_entries);
        }
        lists_in(self.instance.get_mut("initial_setup_times")).for_each(drop_entries);
        self.has_changed = true;
    }

    /// `durations` may leave out the machines that were removed.
    fn skip_removed_machines(&self, fields: &mut Map<String, Value>) {
        let is_removed = |machine: &Map<String, Value>| {
            machine.get("removed_at").is_some_and(|at| !at.is_null())
        };
        let present = self.machines.iter().filter(|machine| !is_removed(machine)).count();
        let row = fields.get_mut("durations").and_then(Value::as_array_mut);
        if let Some(row) = row.filter(|row| row.len() == present) {
            let mut given = std::mem::take(row).into_iter();
            let cell =
                |machine| if is_removed(machine) { Value::Null } else { given.next().into() };
            *row = self.machines.iter().map(cell).collect();
        }
    }

    /// Gives the last task its rows and columns in a batch flow shop's tables.
    fn extend_setup_tables(&mut self, setups: Option<Vec<Value>>) -> Result<(), Invalid> {
        let has_tables =
            !self.list("setup_times").is_empty() || !self.list("initial_setup_times").is_empty();
        let setups = match setups {
            Some(setups) if has_tables || !setups.is_empty() => self.read_batch_setups(setups)?,
            None if has_tables => {
                let detail =
                    "is required, since the other tasks have setups; give an empty list for none";
                return Err(Invalid::at("/setups", detail));
            }
            _ => return Ok(()),
        };
        let ids = |records: &[Map<String, Value>]| -> Vec<_> {
            records.iter().map(|r| id_of(r.get("id"))).collect()
        };
        let tasks = ids(&self.tasks);
        let new = tasks.len() - 1;
        let setup = |machine: &Option<Id>, from: Option<usize>, to: usize| {
            let before = from.and_then(|from| tasks[from].clone());
            let named =
                [(machine, &before), (&None, &before)].into_iter().filter(|_| from.is_some());
            let general =
                [(machine, &None), (&None, &None)].into_iter().filter(|_| from != Some(to));
            let entry = |(machine, from): (&Option<Id>, &Option<Id>)| {
                setups.iter().find(|s| {
                    s.machine == *machine && s.from == *from && Some(&s.to) == tasks[to].as_ref()
                })
            };
            json!(named.chain(general).find_map(entry).map_or(0.0, |found| found.duration))
        };
        let mut between = Vec::new();
        let mut initial = Vec::new();
        for (position, machine) in ids(&self.machines).iter().enumerate() {
            let cell = |from: Option<usize>, to: usize| {
                let row = match from {
                    Some(from) => {
                        self.list("setup_times").get(position).and_then(|rows| rows.get(from))
                    }
                    None => self.list("initial_setup_times").get(position),
                };
                let old = row.and_then(|row| row.get(to)).cloned().unwrap_or(json!(0));
                if to == new || from == Some(new) { setup(machine, from, to) } else { old }
            };
            let row = |from| (0..tasks.len()).map(|to| cell(from, to)).collect::<Value>();
            between.push((0..tasks.len()).map(|from| row(Some(from))).collect::<Value>());
            initial.push(row(None));
        }
        self.instance.insert("setup_times".to_owned(), between.into());
        self.instance.insert("initial_setup_times".to_owned(), initial.into());
        Ok(())
    }

    fn read_batch_setups(&self, setups: Vec<Value>) -> Result<Vec<BatchSetup>, Invalid> {
        let mut faults = Faults::default();
        let mut read = Vec::new();
        for (position, entry) in setups.into_iter().enumerate() {
            let pointer = format!("/setups/{position}");
            let Some(setup) = input::read::<BatchSetup>(entry, &pointer, &mut faults) else {
                continue;
            };
            let tasks: Vec<_> =
                setup.from.iter().chain([&setup.to]).map(|id| find(&self.tasks, id)).collect();
            let knows_machine =
                setup.machine.as_ref().is_none_or(|id| find(&self.machines, id).is_some());
            if !knows_machine || tasks.contains(&None) {
                faults.add(&pointer, "names an unknown task or machine");
            } else if setup.from.is_some() && !tasks.contains(&Some(self.tasks.len() - 1)) {
                faults.add(&pointer, "must be from or to the new task");
            }
            read.push(setup);
        }
        faults.finish(Some(read))
    }
}

/// The lists within a list.
pub(super) fn lists_in(list: Option<&mut Value>) -> impl Iterator<Item = &mut Vec<Value>> {
    list.and_then(Value::as_array_mut).into_iter().flatten().filter_map(Value::as_array_mut)
}
