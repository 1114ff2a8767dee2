//! The instance as users write it, and its validation.

use serde::Deserialize;
use utoipa::ToSchema;

use super::problem::Problem;
use crate::families::duration_table::{DurationTable, GivenDurations};
use crate::input::{GivenConditions, MachineList, Pin, Routes, Validation};
use crate::model::{Frame, Id, Labels, TaskIndex, Units};

/// Independent tasks, each of which runs on one machine.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct ParallelMachinesInstance {
    /// May be left out where a task's `durations` shows their number.
    machines: Option<MachineList>,
    /// The work to spread.
    tasks: Vec<ParallelMachinesTask>,
    /// What to minimise.
    #[expect(dead_code, reason = "there is one objective, and reading it has checked its name")]
    objective: Option<ParallelMachinesObjective>,
    /// Operations that must run on a machine, start at a time, or both.
    #[serde(default)]
    pins: Vec<Pin>,
}

/// A task, with either `duration` or `durations`.
#[derive(Debug, Deserialize, ToSchema)]
struct ParallelMachinesTask {
    /// `T1`, `T2`, … by default.
    id: Option<Id>,
    /// Its duration on any machine.
    #[schema(minimum = 0)]
    duration: Option<f64>,
    /// Its duration on each machine; null where it may not run.
    durations: Option<Vec<Option<f64>>>,
    /// That many copies of it, whose operations carry `item`; 1 by default.
    #[schema(minimum = 1)]
    count: Option<u32>,
    /// Whether its operations may stop at a window of `unavailable`, and go on after it.
    #[serde(default)]
    pausable: bool,
    /// It must end by then.
    #[schema(minimum = 0)]
    deadline: Option<f64>,
}

/// `makespan`: the end of the last task.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum ParallelMachinesObjective {
    Makespan,
}

impl ParallelMachinesInstance {
    pub(super) fn validate(&self, validation: &mut Validation<'_>) -> Option<Problem> {
        let rows = self.tasks.iter().map(|task| GivenDurations {
            everywhere: task.duration,
            per_machine: task.durations.as_deref(),
        });
        let shown = rows.clone().find_map(|row| row.per_machine).map(<[_]>::len);
        let machine_count = self.machines.as_deref().map(<[_]>::len).or(shown).unwrap_or(0);
        let copies = self.tasks.iter().map(|task| task.count.unwrap_or(1).max(1) as usize).sum();
        if !validation.within_limits(copies, machine_count) {
            return None;
        }
        let conditions = GivenConditions {
            machines: self.machines.as_deref().unwrap_or_default(),
            pins: &self.pins,
            tasks: self.tasks.iter().map(|task| (task.pausable, task.deadline)).collect(),
        };
        conditions.choose_rounding(validation);
        let times = rows.clone().flat_map(GivenDurations::values).chain(conditions.times());
        let mut frame = Frame::new(
            validation.ids("/tasks", "T", self.tasks.iter().map(|task| task.id.as_ref())),
            validation.machines(self.machines.as_deref(), shown),
            validation.time_scale(times),
        );
        frame.labels = Labels::Copies(self.tasks.iter().map(|task| task.count.is_some()).collect());
        let durations = DurationTable::validate(rows, &frame, validation);
        let counts: Vec<u32> = self.tasks.iter().map(|task| task.count.unwrap_or(1)).collect();
        let longest = |task| {
            durations.choices(task).map(|(_, duration)| i128::from(duration)).max().unwrap_or(0)
        };
        let horizon =
            TaskIndex::all(counts.len()).map(|task| longest(task) * i128::from(counts[task])).sum();
        let routes = Routes {
            items: &|task| counts[task],
            steps: &|_| 1,
            allows: &|task, _, machine| durations.get(task, machine) != DurationTable::FORBIDDEN,
            most_work: horizon,
        };
        frame.conditions = conditions.validate(&frame, &routes, validation);
        validation.sums_fit(horizon, horizon, Units::of(frame.scale));
        validation.is_clean().then(|| Problem::new(frame, durations, counts))
    }
}
