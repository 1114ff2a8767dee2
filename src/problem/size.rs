//! How large an instance's result will be, and how much memory it takes to make.
//!
//! A small instance can have a huge result: every operation repeats its task's and its machine's
//! id. The figures are read from the few fields that all families name alike.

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

/// Memory for each operation: the plans of a solve or a repair, and their checks.
const MEMORY_PER_OPERATION: u64 = 320;
/// Memory for each duration: as it was read, in ticks, and in the solvers' tables.
const MEMORY_PER_DURATION: u64 = 48;
/// Memory for each task: as it was read, with its id, and in the solvers' lists.
const MEMORY_PER_TASK: u64 = 1024;

/// Estimates. Failures and preemption cut operations into more pieces than are counted here.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    pub(crate) operations: u64,
    /// Of the result as JSON.
    pub(crate) result_bytes: u64,
    /// The most that solving or repairing holds at once, besides what a search grows over time.
    pub(crate) memory_bytes: u64,
}

#[derive(Deserialize)]
struct Outline {
    machines: Option<Machines>,
    #[serde(alias = "modules")]
    tasks: Vec<Task>,
    fields: Option<Vec<Named>>,
    record: Option<String>,
    max_files: Option<f64>,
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
    Record { id: Option<Id> },
}

#[derive(Deserialize)]
struct Task {
    id: Option<Id>,
    count: Option<f64>,
    durations: Option<Vec<IgnoredAny>>,
    steps: Option<Vec<IgnoredAny>>,
}

/// As JSON writes it, without the quotes.
fn id_bytes(id: Option<&Id>) -> u64 {
    id.map_or(DEFAULT_ID_BYTES, |id| json!(id).to_string().len() as u64 - 2)
}

fn length(list: Option<&Vec<IgnoredAny>>) -> u64 {
    list.map_or(0, |list| list.len() as u64)
}

impl Named {
    fn id_bytes(&self) -> u64 {
        match self {
            Self::Name(id) => id_bytes(Some(id)),
            Self::Record { id } => id_bytes(id.as_ref()),
        }
    }
}

impl Size {
    /// `instance` has been validated, so its counts are within the limits.
    pub(crate) fn of(family: Family, instance: &Json<'_>) -> serde_json::Result<Self> {
        let Outline { machines, tasks, fields, record, max_files } = instance.parse()?;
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
