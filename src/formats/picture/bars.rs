//! What a Gantt chart shows on each machine, in the schedule's own time.

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::ids;
use crate::formats::json::list;
use crate::model::{Failure, Id, Ids, Operation, Solution};

pub(super) struct Bar<'a> {
    pub(super) operation: &'a Operation,
    /// The position of its task in the instance.
    pub(super) task: usize,
    /// Where it stood before, if that was elsewhere.
    pub(super) moved_from: Option<&'a Operation>,
    pub(super) opens_batch: bool,
}

#[derive(Default)]
pub(super) struct Row<'a> {
    /// In order of time, as are the setups and the outages.
    pub(super) bars: Vec<Bar<'a>>,
    pub(super) setups: Vec<(f64, f64)>,
    pub(super) outages: Vec<&'a Failure>,
}

/// The machines in the instance's order, and a row for each.
pub(super) fn rows<'a>(
    solution: &'a Solution,
    failures: &'a [Failure],
    instance: &Value,
    previous: Option<&'a Solution>,
) -> (Ids, Vec<Row<'a>>) {
    let (mut machines, tasks) = (machines(instance, solution), ids(&instance["tasks"], "T"));
    let mut rows: Vec<Row<'_>> = machines.iter().map(|_| Row::default()).collect();
    let before = Before::new(previous);
    for operation in &solution.operations {
        let row = machines.position(&operation.machine).unwrap_or_else(|| {
            machines.push(operation.machine.clone());
            rows.push(Row::default());
            rows.len() - 1
        });
        let task = tasks.position(&operation.task).unwrap_or(0);
        let moved_from = before.elsewhere(operation);
        rows[row].bars.push(Bar { operation, task, moved_from, opens_batch: false });
    }
    for failure in failures.iter().filter(|failure| failure.duration > 0.0) {
        if let Some(row) = machines.position(&failure.machine) {
            rows[row].outages.push(failure);
        }
    }
    for (machine, row) in rows.iter_mut().enumerate() {
        row.outages.sort_by(|first, second| first.at.total_cmp(&second.at));
        row.bars.sort_by(|Bar { operation: first, .. }, Bar { operation: second, .. }| {
            first.start.total_cmp(&second.start).then(first.end.total_cmp(&second.end))
        });
        row.mark_batches(
            &instance["setup_times"][machine],
            &instance["initial_setup_times"][machine],
        );
    }
    (machines, rows)
}

fn machines(instance: &Value, solution: &Solution) -> Ids {
    if instance["machines"].is_array() {
        return ids(&instance["machines"], "M");
    }
    let shown = list(&instance["tasks"]).iter().find_map(|task| task["durations"].as_array());
    // In `min-machines`, the plan itself says how many there are.
    let number = |operation: &Operation| operation.machine.strip_prefix('M')?.parse().ok();
    let used = || solution.operations.iter().filter_map(number).max().unwrap_or(0usize);
    Ids::numbered("M", shown.map_or_else(|| used().min(solution.operations.len()), Vec::len))
}

impl Row<'_> {
    /// A plan does not list its setups. Each is drawn to end as its batch starts, which is where a
    /// repair takes it to be, and pauses for outages.
    fn mark_batches(&mut self, between: &Value, initial: &Value) {
        let mut last: Option<(usize, &Operation)> = None;
        for bar in &mut self.bars {
            let operation = bar.operation;
            bar.opens_batch = operation.batch != last.and_then(|(_, last)| last.batch);
            if bar.opens_batch {
                let (free, setup) = match last {
                    Some((task, last)) => (last.end, &between[task][bar.task]),
                    None => (0.0, &initial[bar.task]),
                };
                let (mut time, mut left) = (operation.start, setup.as_f64().unwrap_or(0.0));
                let mut pauses: Vec<_> =
                    self.outages.iter().map(|down| (down.at, down.at + down.duration)).collect();
                pauses.sort_by(|a, b| b.1.total_cmp(&a.1));
                let first = self.setups.len();
                for (from, to) in pauses.into_iter().chain([(0.0, 0.0)]) {
                    let start = (time - left).max(to).max(free);
                    if start < time {
                        self.setups.insert(first, (start, time));
                        left -= time - start;
                    }
                    time = time.min(from);
                }
            }
            last = Some((bar.task, operation));
        }
    }
}

/// The previous plan, by task and item.
struct Before<'a> {
    on_machine: FxHashMap<(&'a Id, Option<u32>, &'a Id), Vec<&'a Operation>>,
    anywhere: FxHashMap<(&'a Id, Option<u32>), &'a Operation>,
}

impl<'a> Before<'a> {
    fn new(previous: Option<&'a Solution>) -> Self {
        let mut this = Self { on_machine: FxHashMap::default(), anywhere: FxHashMap::default() };
        for operation in previous.into_iter().flat_map(|plan| &plan.operations) {
            let Operation { task, item, machine, .. } = operation;
            this.on_machine.entry((task, *item, machine)).or_default().push(operation);
            this.anywhere.insert((task, *item), operation);
        }
        this
    }

    fn elsewhere(&self, operation: &'a Operation) -> Option<&'a Operation> {
        let Operation { task, item, machine, start, .. } = operation;
        match self.on_machine.get(&(task, *item, machine)) {
            Some(pieces) if pieces.iter().any(|piece| piece.start == *start) => None,
            Some(pieces) => pieces.last().copied(),
            None => self.anywhere.get(&(task, *item)).copied(),
        }
    }
}
