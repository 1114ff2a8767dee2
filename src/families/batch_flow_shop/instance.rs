//! The instance as users write it, and its validation.

use std::fmt::Display;
use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use super::history::History;
use super::problem::{Lot, Problem, Shop};
use crate::input::{GivenConditions, MachineList, Routes, Validation};
use crate::model::{Frame, Id, Labels, Scale, Time, Units};

/// Items of several types pass through a pipeline in batches, in one order on all machines.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct BatchFlowShopInstance {
    /// In pipeline order. By default `M1`, `M2`, …, as many as `durations` shows.
    machines: Option<MachineList>,
    /// The types of item.
    tasks: Vec<BatchFlowShopTask>,
    /// `[machine][from task][to task]`: the setup between any two batches, the diagonal included.
    /// It may run before the batch arrives. None by default.
    setup_times: Option<Vec<Vec<Vec<f64>>>>,
    /// `[machine][task]`: the setup before the first batch. None by default.
    initial_setup_times: Option<Vec<Vec<f64>>>,
    /// The fewest items in a batch; a task with a smaller `count` is one batch. 1 by default.
    #[schema(minimum = 1)]
    min_batch_size: Option<u64>,
    /// The most items in a batch. No limit by default.
    #[schema(minimum = 1)]
    max_batch_size: Option<u64>,
    /// Whether each task may have one batch under `min_batch_size`; false by default.
    #[serde(default)]
    remainder: bool,
    /// When items move to the next machine.
    #[serde(default)]
    transfer: BatchTransfer,
    /// What to minimise.
    #[serde(default)]
    objective: BatchFlowShopObjective,
}

/// A number of equal items.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct BatchFlowShopTask {
    /// `T1`, `T2`, … by default.
    id: Option<Id>,
    /// The number of items. 1 by default.
    #[schema(minimum = 1)]
    count: Option<u64>,
    /// The time that one item takes on each machine.
    durations: Vec<f64>,
    /// Whether its operations may stop at a window of `unavailable`, and go on after it.
    #[serde(default)]
    pausable: bool,
    /// Its last item must end by then.
    #[schema(minimum = 0)]
    deadline: Option<f64>,
}

/// `item` (the default): each item moves on when it is done. `batch`: when its whole batch is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum BatchTransfer {
    #[default]
    Item,
    Batch,
}

/// `makespan` (the default): the end of the last item. `idle_time`: summed over machines, the time
/// before the last end that is not spent processing; setups count as idle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum BatchFlowShopObjective {
    #[default]
    Makespan,
    IdleTime,
}

impl BatchFlowShopInstance {
    pub(super) fn validate(&self, validation: &mut Validation<'_>) -> Option<Problem> {
        let tasks = validation.ids("/tasks", "T", self.tasks.iter().map(|task| task.id.as_ref()));
        let shown = self.tasks.first().map(|task| task.durations.len());
        let machines = validation.machines(self.machines.as_deref(), shown);
        if tasks.is_empty()
            || machines.is_empty()
            || !validation.within_limits(tasks.len(), machines.len())
        {
            return None;
        }
        let lots = self.lots(machines.len(), validation);
        let conditions = GivenConditions {
            machines: self.machines.as_deref().unwrap_or_default(),
            pins: &[],
            tasks: self.tasks.iter().map(|task| (task.pausable, task.deadline)).collect(),
        };
        conditions.choose_rounding(validation);
        let scale = validation.time_scale(self.times().chain(conditions.times()));
        let mut frame = Frame { labels: Labels::Batches, ..Frame::new(tasks, machines, scale) };
        let durations = self.durations(&frame, validation);
        let (setups, initial_setups) = self.setups(&frame, validation);
        let work =
            lots.iter().flatten().zip(durations.chunks(frame.machines.len())).map(|(lot, row)| {
                i128::from(lot.count) * row.iter().copied().map(i128::from).sum::<i128>()
            });
        let routes =
            Routes { items: &|_| 1, steps: &|_| 1, allows: &|_, _, _| true, most_work: work.sum() };
        frame.conditions = conditions.validate(&frame, &routes, validation);
        let lots = lots.filter(|_| validation.is_clean())?;
        let mut shop = Shop::new(frame, durations, setups, initial_setups);
        shop.least_size = u32::try_from(self.min_batch_size.unwrap_or(1)).unwrap_or(u32::MAX);
        shop.allows_remainder = self.remainder && shop.least_size > 1;

        let horizon = shop.horizon(&lots);
        let sum_of_ends = horizon.saturating_mul(shop.machine_count() as i128);
        // The paper's lower level adds up the machines' ends under either objective.
        let by_makespan =
            self.objective == BatchFlowShopObjective::Makespan && sum_of_ends < 1 << 60;
        let worst_score = if by_makespan { horizon } else { sum_of_ends };
        validation.sums_fit(horizon, worst_score, Units::of(shop.frame.scale));
        validation.is_clean().then(|| {
            let history = History::empty(shop.machine_count());
            Problem::new(Arc::new(shop), lots, self.transfer, self.objective, history)
        })
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        let durations = self.tasks.iter().map(|task| &task.durations);
        let setups = self.setup_times.iter().flatten().flatten();
        durations.chain(setups).chain(self.initial_setup_times.iter().flatten()).flatten().copied()
    }

    fn lots(&self, machine_count: usize, validation: &mut Validation<'_>) -> Option<Vec<Lot>> {
        let least = self.min_batch_size.unwrap_or(1);
        let most = self.max_batch_size.unwrap_or(u64::MAX);
        if most < least {
            let detail = format_args!("is {most}, which is less than `min_batch_size`, {least}");
            validation.fault("/max_batch_size", detail);
        }
        let limit = validation.limits.max_operations.min(i32::MAX as usize);
        let mut operations = 0_usize;
        let lot = |(position, task): (usize, &BatchFlowShopTask)| {
            let count = task.count.unwrap_or(1);
            let items = usize::try_from(count).unwrap_or(usize::MAX);
            operations = operations.saturating_add(items.saturating_mul(machine_count));
            let pointer = format_args!("/tasks/{position}/count");
            validation.at_most(pointer, operations, limit, "operations (items × machines)").then(
                || Lot {
                    count: count as u32,
                    least: if self.remainder { 1 } else { least.min(count) as u32 },
                    most: most.min(count) as u32,
                },
            )
        };
        self.tasks.iter().enumerate().map(lot).collect()
    }

    /// Task by task.
    fn durations(&self, frame: &Frame, validation: &mut Validation<'_>) -> Vec<Time> {
        let mut cells = Vec::new();
        for (position, task) in self.tasks.iter().enumerate() {
            let pointer = format_args!("/tasks/{position}/durations");
            validation.one_per_machine(task.durations.len(), frame.machines.len(), pointer);
            push_ticks(&task.durations, frame.scale, &pointer, validation, &mut cells);
        }
        cells
    }

    /// Both tables in the order given, machine by machine; empty where left out.
    fn setups(&self, frame: &Frame, validation: &mut Validation<'_>) -> (Vec<Time>, Vec<Time>) {
        let (machines, tasks) = (frame.machines.len(), frame.tasks.len());
        let (mut between, mut initial) = (Vec::new(), Vec::new());
        if let Some(matrices) = &self.setup_times {
            let shape = format!("[machine][from task][to task], {machines} × {tasks} × {tasks}");
            has_length(matrices.len(), machines, &shape, &"/setup_times", validation);
            for (machine, matrix) in matrices.iter().enumerate() {
                let pointer = format_args!("/setup_times/{machine}");
                has_length(matrix.len(), tasks, &shape, &pointer, validation);
                push_rows(matrix, frame, &shape, &pointer, validation, &mut between);
            }
        }
        if let Some(rows) = &self.initial_setup_times {
            let (shape, pointer) =
                (format!("[machine][task], {machines} × {tasks}"), "/initial_setup_times");
            has_length(rows.len(), machines, &shape, &pointer, validation);
            push_rows(rows, frame, &shape, &pointer, validation, &mut initial);
        }
        (between, initial)
    }
}

fn has_length(
    found: usize,
    wanted: usize,
    shape: &str,
    pointer: &dyn Display,
    validation: &mut Validation<'_>,
) {
    if found != wanted {
        let detail = format_args!("has {found} entries, not {wanted}; the shape must be {shape}");
        validation.fault(pointer, detail);
    }
}

/// Rows of one time per task.
fn push_rows(
    rows: &[Vec<f64>],
    frame: &Frame,
    shape: &str,
    pointer: &dyn Display,
    validation: &mut Validation<'_>,
    cells: &mut Vec<Time>,
) {
    // Also the trace of a table with one level too few, whose numbers were refused as rows.
    if !rows.is_empty() && rows.iter().all(Vec::is_empty) {
        return validation
            .fault(pointer, format_args!("has no rows of times; the shape must be {shape}"));
    }
    for (position, row) in rows.iter().enumerate() {
        let pointer = format_args!("{pointer}/{position}");
        has_length(row.len(), frame.tasks.len(), shape, &pointer, validation);
        push_ticks(row, frame.scale, &pointer, validation, cells);
    }
}

fn push_ticks(
    row: &[f64],
    scale: Scale,
    pointer: &dyn Display,
    validation: &mut Validation<'_>,
    cells: &mut Vec<Time>,
) {
    let ticks = |(position, &value): (usize, &f64)| {
        validation.ticks(value, scale, format_args!("{pointer}/{position}"))
    };
    cells.extend(row.iter().enumerate().map(ticks));
}
