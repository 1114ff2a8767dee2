//! How large an instance's result will be, and how much memory it takes to make.
//!
//! A small instance can have a huge result: every operation repeats its task's and its machine's
//! id. The figures are read from the few fields that all families name alike.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;

use crate::families::Family;
use crate::input::Json;
use crate::model::Id;

/// An operation's JSON without its ids, with times of eight digits.
const OPERATION_BYTES: u64 = 56;
/// What `item` and `batch` add to an operation, and a batch's own entry without its id.
const ITEM_BYTES: u64 = 24;
/// The quotes and the comma around an id in a list.
const LIST_ENTRY_BYTES: u64 = 3;
/// A report without its plan, with a full history.
const REPORT_BYTES: u64 = 8192;
/// An id that was left out, such as `T12345`.
const DEFAULT_ID_BYTES: u64 = 6;

/// Memory for each operation: the plans of a solve or a shift, and their checks.
const MEMORY_PER_OPERATION: u64 = 320;
/// Memory for each duration: as it was read, in ticks, and in the solvers' tables.
const MEMORY_PER_DURATION: u64 = 48;
/// Memory for each task: as it was read, with its id, and in the solvers' lists.
const MEMORY_PER_TASK: u64 = 1024;

/// What a search on the shared core adds for each operation: its links, and several schedules.
const CORE_MEMORY_PER_OPERATION: u64 = 400;
/// And for each machine that may run an operation.
const CORE_MEMORY_PER_CHOICE: u64 = 64;

/// Estimates. Failures and preemption cut operations into more pieces than are counted here.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    pub(crate) operations: u64,
    /// Of the result as JSON.
    pub(crate) result_bytes: u64,
    /// The most that a first solve or a shift holds at once, besides what a search grows over time.
    pub(crate) memory_bytes: u64,
    /// The same for the search of a repair. It is never less.
    pub(crate) repair_memory_bytes: u64,
}

#[derive(Deserialize)]
struct Outline {
    machines: Option<Machines>,
    #[serde(alias = "modules")]
    tasks: Vec<Task>,
    fields: Option<Vec<Named>>,
    record: Option<String>,
    max_files: Option<f64>,
    pins: Option<Vec<IgnoredAny>>,
    transfers: Option<Vec<IgnoredAny>>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Machines {
    Count(f64),
    Listed(Vec<Named>),
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Named {
    Name(Id),
    Record { id: Option<Id>, unavailable: Option<Vec<IgnoredAny>>, removed_at: Option<f64> },
}

#[derive(Deserialize)]
struct Task {
    id: Option<Id>,
    count: Option<f64>,
    durations: Option<Vec<Option<IgnoredAny>>>,
    steps: Option<Vec<Step>>,
    deadline: Option<f64>,
}

#[derive(Deserialize)]
struct Step {
    machines: Option<Vec<IgnoredAny>>,
    durations: Option<BTreeMap<Id, IgnoredAny>>,
}

impl Step {
    fn choices(&self) -> u64 {
        let by_machine = self.durations.as_ref().map_or(0, BTreeMap::len);
        length(self.machines.as_ref()).max(by_machine as u64).max(1)
    }
}

/// As JSON writes it, without the quotes.
fn id_bytes(id: Option<&Id>) -> u64 {
    id.map_or(DEFAULT_ID_BYTES, |id| json!(id).to_string().len() as u64 - 2)
}

fn length<T>(list: Option<&Vec<T>>) -> u64 {
    list.map_or(0, |list| list.len() as u64)
}

impl Named {
    fn id_bytes(&self) -> u64 {
        match self {
            Self::Name(id) => id_bytes(Some(id)),
            Self::Record { id, .. } => id_bytes(id.as_ref()),
        }
    }

    fn has_calendar(&self) -> bool {
        matches!(self, Self::Record { unavailable, removed_at, .. }
            if length(unavailable.as_ref()) > 0 || removed_at.is_some())
    }
}

impl Outline {
    /// Whether a first solve runs on the shared core too.
    fn has_conditions(&self, family: Family) -> bool {
        let skips_a_machine = |task: &Task| {
            family == Family::FlowShop && task.durations.iter().flatten().any(Option::is_none)
        };
        family == Family::JobShop
            || length(self.pins.as_ref()) + length(self.transfers.as_ref()) > 0
            || matches!(&self.machines, Some(Machines::Listed(all)) if all.iter().any(Named::has_calendar))
            || self.tasks.iter().any(|task| task.deadline.is_some() || skips_a_machine(task))
    }
}

impl Size {
    /// `instance` has been validated, so its counts are within the limits.
    pub(crate) fn of(family: Family, instance: &Json<'_>) -> serde_json::Result<Self> {
        let outline: Outline = instance.parse()?;
        let has_conditions = outline.has_conditions(family);
        let Outline { machines, tasks, fields, record, max_files, .. } = outline;
        let shown = length(tasks.first().and_then(|task| task.durations.as_ref()));
        let machine_ids: Vec<u64> = match &machines {
            Some(Machines::Listed(listed)) => listed.iter().map(Named::id_bytes).collect(),
            Some(Machines::Count(count)) => vec![DEFAULT_ID_BYTES; *count as usize],
            None => vec![DEFAULT_ID_BYTES; shown as usize],
        };
        let machine_count = machine_ids.len() as u64;
        let all_machine_ids: u64 = machine_ids.iter().sum();
        let longest_machine_id = machine_ids.iter().copied().max().unwrap_or(DEFAULT_ID_BYTES);
        let visits_all_machines = matches!(family, Family::FlowShop | Family::BatchFlowShop);

        let mut size = Self { result_bytes: REPORT_BYTES + all_machine_ids, ..Self::default() };
        let mut choices = 0;
        for task in &tasks {
            let items = task.count.map_or(1, |count| count as u64);
            let steps = length(task.steps.as_ref()).max(1);
            let (operations, machine_bytes) = if visits_all_machines {
                (machine_count, all_machine_ids)
            } else {
                (steps, steps * longest_machine_id)
            };
            let task_id = id_bytes(task.id.as_ref());
            let mut item_bytes = operations * (OPERATION_BYTES + task_id) + machine_bytes;
            if task.count.is_some() || family == Family::BatchFlowShop {
                item_bytes += (operations + 1) * ITEM_BYTES + task_id;
            }
            size.operations += items * operations;
            let of_steps = task.steps.as_ref().map(|steps| steps.iter().map(Step::choices).sum());
            choices += items * of_steps.unwrap_or(machine_count);
            size.result_bytes = size.result_bytes.saturating_add(items.saturating_mul(item_bytes));
            size.memory_bytes +=
                MEMORY_PER_TASK + length(task.durations.as_ref()) * MEMORY_PER_DURATION;
        }
        // A file with the record `span` lists fields that its modules never name.
        let files = match record.as_deref() {
            Some("span") => max_files.map_or(u64::MAX, |most| most as u64).min(tasks.len() as u64),
            _ => 1,
        };
        let field_ids: u64 =
            fields.iter().flatten().map(|field| field.id_bytes() + LIST_ENTRY_BYTES).sum();
        size.result_bytes = size.result_bytes.saturating_add(files.saturating_mul(field_ids));
        size.memory_bytes = (size.memory_bytes + size.operations * MEMORY_PER_OPERATION)
            .saturating_add(size.result_bytes);
        size.repair_memory_bytes = size.memory_bytes;
        if !family.repair_algorithms().is_empty() {
            let core =
                size.operations * CORE_MEMORY_PER_OPERATION + choices * CORE_MEMORY_PER_CHOICE;
            size.repair_memory_bytes = size.memory_bytes.saturating_add(core);
        }
        if has_conditions {
            size.memory_bytes = size.repair_memory_bytes;
        }
        Ok(size)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::model::Options;
    use crate::problem::Problem;

    /// The estimate, with the operations and the bytes of a real result.
    fn estimated_and_real(family: Family, instance: Value) -> (Size, u64, u64) {
        let problem = Problem::new(family, instance).unwrap();
        let report = problem.solve(&Options::default().with_time_limit(0.0)).unwrap();
        let operations = report.solution.as_ref().map_or(0, |plan| plan.operations.len());
        (problem.size(), operations as u64, json!(report).to_string().len() as u64)
    }

    #[test]
    fn the_estimate_covers_each_example() {
        for &family in Family::ALL {
            let mut request: Value = serde_json::from_str(family.description().example).unwrap();
            let (size, operations, bytes) = estimated_and_real(family, request["instance"].take());
            assert!(size.result_bytes >= bytes, "{family}: {size:?} for {bytes} bytes");
            if !matches!(family, Family::MixedPreemption | Family::FileLayout) {
                assert_eq!(size.operations, operations, "{family}");
            }
        }
    }

    #[test]
    fn a_first_solve_with_conditions_takes_as_much_memory_as_a_repair() {
        let size = |machine: Value, task: Value| {
            let instance = json!({"machines": [machine, "other"], "tasks": [task]});
            Problem::new(Family::FlowShop, instance).unwrap().size()
        };
        let task = json!({"durations": [1, 2]});
        let plain = size(json!({}), task.clone());
        assert!(plain.memory_bytes < plain.repair_memory_bytes);
        for with_conditions in [
            size(json!({"unavailable": [{"start": 1, "end": 2}]}), task),
            size(json!({}), json!({"durations": [1, 2], "deadline": 9})),
            size(json!({}), json!({"durations": [1, null]})),
        ] {
            assert_eq!(with_conditions.memory_bytes, plain.repair_memory_bytes);
        }
    }

    #[test]
    fn a_field_counts_once_for_each_file_that_may_span_it() {
        let fields = json!([{"id": "a"}, {"id": "x".repeat(10_000)}, {"id": "b"}]);
        let modules = vec![json!({"fields": ["a", "b"]}); 50];
        let size = |record: &str| {
            let instance = json!({"fields": fields, "modules": modules, "record": record});
            Problem::new(Family::FileLayout, instance).unwrap().size().result_bytes
        };
        assert!(size("fields") < 30_000 && size("span") > 500_000);
    }

    #[test]
    fn long_ids_count_once_for_each_operation() {
        let id = "\"".repeat(500);
        let batches = json!({"tasks": [{"id": id, "count": 50, "durations": [3, 3, 3, 3]}]});
        let pool = json!({"machines": [{"id": id}], "tasks": vec![json!({"duration": 1}); 200]});
        for (family, instance) in
            [(Family::BatchFlowShop, batches), (Family::ParallelMachines, pool)]
        {
            let (size, _, bytes) = estimated_and_real(family, instance);
            assert!((bytes..bytes * 3 / 2).contains(&size.result_bytes), "{size:?} for {bytes}");
        }
    }
}
