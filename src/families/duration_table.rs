//! How long each task takes on each machine, for the families that choose a machine per task.

use crate::input::Validation;
use crate::model::{Frame, MachineIndex, TaskIndex, Time};

/// A task's `duration` and `durations`, of which it must give one.
#[derive(Clone, Copy)]
pub(super) struct GivenDurations<'a> {
    pub(super) everywhere: Option<f64>,
    pub(super) per_machine: Option<&'a [Option<f64>]>,
}

impl<'a> GivenDurations<'a> {
    /// For choosing the time scale.
    pub(super) fn values(self) -> impl Iterator<Item = f64> + 'a {
        self.per_machine.into_iter().flatten().flatten().copied().chain(self.everywhere)
    }
}

/// Task by task, a duration per machine.
#[derive(Clone, Debug)]
pub(crate) struct DurationTable {
    machine_count: usize,
    cells: Vec<Time>,
}

impl DurationTable {
    /// Stands where a task may not run. It exceeds any horizon, and a few can be added safely.
    pub(crate) const FORBIDDEN: Time = Time::MAX / 8;

    pub(crate) fn new(machine_count: usize, cells: Vec<Time>) -> Self {
        Self { machine_count, cells }
    }

    /// Call it only for an instance within the limits.
    pub(super) fn validate<'a>(
        rows: impl Iterator<Item = GivenDurations<'a>>,
        frame: &Frame,
        validation: &mut Validation<'_>,
    ) -> Self {
        let (machine_count, scale) = (frame.machines.len(), frame.scale);
        let mut cells = Vec::with_capacity(frame.tasks.len() * machine_count);
        for (task, given) in rows.enumerate() {
            let mut filler = 0;
            match (given.everywhere, given.per_machine) {
                (Some(duration), None) => {
                    filler =
                        validation.ticks(duration, scale, format_args!("/tasks/{task}/duration"));
                }
                (None, Some(row)) => {
                    let pointer = format_args!("/tasks/{task}/durations");
                    let whole = validation.one_per_machine(row.len(), machine_count, pointer);
                    if whole && row.iter().all(Option::is_none) {
                        let id = &frame.tasks[task];
                        validation
                            .fault(pointer, format_args!("task `{id}` may run on no machine"));
                    }
                    cells.extend(row.iter().enumerate().map(|(machine, cell)| match *cell {
                        Some(value) => {
                            validation.ticks(value, scale, format_args!("{pointer}/{machine}"))
                        }
                        None => Self::FORBIDDEN,
                    }));
                }
                _ => {
                    let detail = "needs either `duration` or `durations`, and not both";
                    validation.fault(format_args!("/tasks/{task}"), detail);
                }
            }
            cells.resize((task + 1) * machine_count, filler);
        }
        Self { machine_count, cells }
    }

    #[inline]
    pub(crate) fn row(&self, task: TaskIndex) -> &[Time] {
        &self.cells[task.get() * self.machine_count..][..self.machine_count]
    }

    /// [`Self::FORBIDDEN`] where the task may not run.
    #[inline]
    pub(crate) fn get(&self, task: TaskIndex, machine: MachineIndex) -> Time {
        self.cells[task.get() * self.machine_count + machine.get()]
    }

    /// A table of these tasks, in this order.
    pub(crate) fn rows(&self, tasks: impl Iterator<Item = TaskIndex>) -> Self {
        Self::new(self.machine_count, tasks.flat_map(|task| self.row(task)).copied().collect())
    }

    /// The machines that may run the task, each with its duration there.
    pub(crate) fn choices(&self, task: TaskIndex) -> impl Iterator<Item = (MachineIndex, Time)> {
        let cells = MachineIndex::all(self.machine_count).zip(self.row(task).iter().copied());
        cells.filter(|&(_, duration)| duration != Self::FORBIDDEN)
    }

    /// The sum of every task's longest duration: no plan without waits lasts longer.
    pub(super) fn longest_total(&self) -> i128 {
        let longest =
            |row: &[Time]| row.iter().copied().filter(|&cell| cell != Self::FORBIDDEN).max();
        self.cells.chunks(self.machine_count.max(1)).filter_map(longest).map(i128::from).sum()
    }
}
