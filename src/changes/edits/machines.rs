//! Machines that are added, updated and removed.

use serde_json::{Map, Value, json};

use super::tasks::lists_in;
use super::{Editor, ensure_id, find, id_of, merge, names, position_of};
use crate::changes::change::{AddMachine, UpdateMachine};
use crate::input::pointer_token;
use crate::model::{Id, Invalid, Labels, number};

/// Where a new machine's durations come from.
enum Source {
    /// Another machine, with its position.
    Like(Id, usize),
    ByTask(Map<String, Value>),
    /// It runs the tasks that have one `duration` for all machines, and those that it ran before.
    Unstated,
}

impl Editor {
    pub(super) fn add_machine(&mut self, change: AddMachine) -> Result<(), Invalid> {
        if self.labels.go_by_machine() {
            return Err(Invalid::at("/type", "a flow shop cannot gain a machine; a job shop can"));
        }
        let AddMachine { mut machine, like, durations } = change;
        let mark = ensure_id(&mut machine, &self.machines, "M");
        let id = id_of(Some(&mark))
            .ok_or_else(|| Invalid::at("/machine/id", "must be a string or a number"))?;
        let position = find(&self.machines, &id).unwrap_or(self.machines.len());
        let returns = position < self.machines.len();
        if returns && self.machines[position].get("removed_at").is_none_or(Value::is_null) {
            return Err(Invalid::at(
                "/machine/id",
                format_args!("there is already a machine `{id}`"),
            ));
        }
        let source = self.source(like, durations, returns)?;
        self.extend_bandwidths(position, &source)?;
        match self.labels {
            Labels::Steps => self.add_to_steps(&id, &source)?,
            _ => self.add_to_rows(position, &source),
        }
        self.note_origin("machines", mark, "/machine");
        self.machines.splice(position..position + usize::from(returns), [machine]);
        Ok(())
    }

    fn source(
        &self,
        like: Option<Id>,
        durations: Option<Map<String, Value>>,
        returns: bool,
    ) -> Result<Source, Invalid> {
        match (like, durations) {
            (Some(_), Some(_)) => {
                Err(Invalid::at("", "takes either `like` or `durations`, not both"))
            }
            (Some(like), None) => {
                let position =
                    position_of(&self.machines, &like, "machine").map_err(|mut invalid| {
                        invalid
                            .faults
                            .iter_mut()
                            .for_each(|fault| fault.pointer = "/like".to_owned());
                        invalid
                    })?;
                Ok(Source::Like(like, position))
            }
            (None, Some(durations)) => {
                match durations.keys().find(|id| find(&self.tasks, id).is_none()) {
                    Some(id) => Err(Invalid::at(
                        format_args!("/durations/{}", pointer_token(id)),
                        "is not a task",
                    )),
                    None => Ok(Source::ByTask(durations)),
                }
            }
            (None, None)
                if returns
                    || self
                        .tasks
                        .iter()
                        .all(|task| task.get("duration").is_some_and(Value::is_number)) =>
            {
                Ok(Source::Unstated)
            }
            (None, None) => {
                Err(Invalid::at("", "needs `like` or `durations`, to say what the machine can run"))
            }
        }
    }

    /// For the families whose tasks have a `duration`, or a row of `durations`.
    fn add_to_rows(&mut self, position: usize, source: &Source) {
        let count = self.machines.len();
        for task in &mut self.tasks {
            let given = given_for(task, source);
            let everywhere = task.get("duration").filter(|duration| !duration.is_null()).cloned();
            if let Some(duration) =
                everywhere.filter(|duration| given.as_ref().is_some_and(|given| given != duration))
            {
                task.shift_remove("duration");
                task.insert("durations".to_owned(), vec![duration; count].into());
            }
            let Some(row) = task.get_mut("durations").and_then(Value::as_array_mut) else {
                continue;
            };
            row.resize(row.len().max(position + 1), Value::Null);
            row[position] = match source {
                Source::Like(_, like) => row.get(*like).cloned().unwrap_or_default(),
                _ => given.unwrap_or_else(|| row[position].clone()),
            };
        }
    }

    fn add_to_steps(&mut self, id: &Id, source: &Source) -> Result<(), Invalid> {
        for task in &mut self.tasks {
            let given = given_for(task, source).unwrap_or_default();
            let name = id_of(task.get("id")).map_or(String::new(), |id| pointer_token(&id));
            let Some(steps) = task.get_mut("steps").and_then(Value::as_array_mut) else { continue };
            let per_step = match given {
                Value::Null => vec![Value::Null; steps.len()],
                Value::Array(per_step) => per_step,
                single => vec![single],
            };
            if per_step.len() != steps.len() {
                let detail = format_args!(
                    "must be a list of {}: a duration or null for each step",
                    steps.len()
                );
                return Err(Invalid::at(format_args!("/durations/{name}"), detail));
            }
            for (step, given) in steps.iter_mut().zip(per_step) {
                let Some(step) = step.as_object_mut() else { continue };
                let mut options = options_of(step);
                let duration = match source {
                    Source::Like(like, _) => options.get(&**like).cloned().unwrap_or_default(),
                    _ => given,
                };
                if !duration.is_null() {
                    options.insert(id.to_string(), duration);
                    step.retain(|field, _| {
                        !["machine", "machines", "duration"].contains(&field.as_str())
                    });
                    step.insert("durations".to_owned(), options.into());
                }
            }
        }
        if let Source::Like(like, _) = source {
            self.copy_setups(like, id);
        }
        Ok(())
    }

    fn copy_setups(&mut self, like: &Id, id: &Id) {
        self.rewrite("setups", |setups| {
            let originals = setups.iter().filter(|setup| names(setup.get("machine"), like));
            let mut copies: Vec<_> = originals.filter_map(Value::as_object).cloned().collect();
            setups.retain(|setup| !names(setup.get("machine"), id));
            for copy in &mut copies {
                copy.insert("machine".to_owned(), json!(id));
            }
            setups.extend(copies.into_iter().map(Value::from));
        });
    }

    /// A new machine gets the links of the one that it is like, and the slowest of those to that one.
    fn extend_bandwidths(&mut self, position: usize, source: &Source) -> Result<(), Invalid> {
        let rows = self.list("bandwidth");
        if rows.is_empty() || position < rows.len() {
            return Ok(());
        }
        let &Source::Like(_, like) = source else {
            return Err(Invalid::at("/like", "is required, since `bandwidth` is a matrix"));
        };
        let mut new_row = rows.get(like).and_then(Value::as_array).cloned().unwrap_or_default();
        let links = new_row.iter().enumerate().filter(|&(to, _)| to != like || rows.len() == 1);
        let slowest =
            links.filter_map(|(_, link)| link.as_f64()).filter(|&link| link > 0.0).reduce(f64::min);
        let Some(slowest) = slowest.map(number::json) else {
            return Err(Invalid::at(
                "/like",
                "has no link in `bandwidth` that the new machine could share",
            ));
        };
        let own_cell = new_row.get_mut(like).map(|cell| std::mem::replace(cell, slowest.clone()));
        new_row.extend(own_cell);
        for (from, row) in lists_in(self.instance.get_mut("bandwidth")).enumerate() {
            row.push(if from == like {
                slowest.clone()
            } else {
                row.get(like).cloned().unwrap_or_default()
            });
        }
        self.rewrite("bandwidth", |rows| rows.push(new_row.into()));
        Ok(())
    }

    pub(super) fn update_machine(&mut self, change: UpdateMachine) -> Result<bool, Invalid> {
        let position = position_of(&self.machines, &change.machine, "machine")?;
        self.note_origin(
            "machines",
            self.machines[position].get("id").cloned().unwrap_or_default(),
            "/set",
        );
        merge(&mut self.machines[position], change.set)
    }

    /// The machine stays in the instance, for the work that it has done.
    pub(super) fn remove_machine(&mut self, id: &Id) -> Result<bool, Invalid> {
        let position = position_of(&self.machines, id, "machine")?;
        let machine = &mut self.machines[position];
        let is_present =
            machine.get("removed_at").and_then(Value::as_f64).is_none_or(|at| at > self.now);
        if is_present {
            machine.insert("removed_at".to_owned(), number::json(self.now));
        }
        Ok(is_present)
    }
}

/// The task's entry in `durations`, which is null where it has none; `None` without `durations`.
fn given_for(task: &Map<String, Value>, source: &Source) -> Option<Value> {
    let Source::ByTask(durations) = source else { return None };
    Some(id_of(task.get("id")).and_then(|id| durations.get(&*id).cloned()).unwrap_or_default())
}

/// A job shop's step, in whichever form, as durations by machine.
fn options_of(step: &Map<String, Value>) -> Map<String, Value> {
    if let Some(durations) = step.get("durations").and_then(Value::as_object) {
        return durations.clone();
    }
    let several = step.get("machines").and_then(Value::as_array).into_iter().flatten();
    let machines = several.chain(step.get("machine")).filter_map(|machine| id_of(Some(machine)));
    machines.map(|id| (id.to_string(), step.get("duration").cloned().unwrap_or_default())).collect()
}
