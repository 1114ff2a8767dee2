//! The instance as users write it, and as solvers read it.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::input::Validation;
use crate::model::{Id, Ids, Scale, TaskIndex, Time, Units};

/// Tasks with time windows, to run on as few identical machines as possible.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct MinMachinesInstance {
    /// At least one.
    tasks: Vec<MinMachinesTask>,
    /// What to minimise.
    objective: Option<MinMachinesObjective>,
}

/// Work that runs on one machine, without interruption, inside its window.
#[derive(Debug, Deserialize, ToSchema)]
struct MinMachinesTask {
    /// `T1`, `T2`, … by default.
    id: Option<Id>,
    /// The earliest start; 0 by default.
    #[schema(minimum = 0)]
    release: Option<f64>,
    /// The latest end.
    #[schema(minimum = 0)]
    deadline: f64,
    /// How long it runs; at most `deadline` − `release`.
    #[schema(minimum = 0)]
    duration: f64,
}

/// `machines`: the number of machines that are used.
#[derive(Clone, Copy, Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum MinMachinesObjective {
    #[default]
    Machines,
}

impl MinMachinesObjective {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Machines => "machines",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Task {
    pub(super) release: Time,
    pub(super) deadline: Time,
    pub(super) duration: Time,
}

impl Task {
    /// The papers' α.
    pub(super) fn earliest_end(self) -> Time {
        self.release + self.duration
    }

    /// The papers' β.
    pub(super) fn latest_start(self) -> Time {
        self.deadline - self.duration
    }

    /// When it ends on a machine that is free from `free` on.
    pub(super) fn end_after(self, free: Time) -> Time {
        free.max(self.release) + self.duration
    }
}

/// All tasks by rising `key`, and by position on a tie.
pub(super) fn sorted_by<K: Ord>(tasks: &[Task], key: impl Fn(Task) -> K) -> Vec<TaskIndex> {
    let mut order: Vec<_> = TaskIndex::all(tasks.len()).collect();
    order.sort_by_cached_key(|&task| key(tasks[task]));
    order
}

pub(crate) struct Problem {
    pub(super) ids: Ids,
    pub(super) scale: Scale,
    pub(super) tasks: Vec<Task>,
    pub(super) objective: MinMachinesObjective,
}

impl MinMachinesInstance {
    pub(super) fn validate(&self, validation: &mut Validation<'_>) -> Option<Problem> {
        if !validation.within_limits(self.tasks.len(), 1) {
            return None;
        }
        let ids = validation.ids("/tasks", "T", self.tasks.iter().map(|task| task.id.as_ref()));
        let times =
            |task: &MinMachinesTask| [task.release.unwrap_or(0.0), task.deadline, task.duration];
        let scale = validation.time_scale(self.tasks.iter().flat_map(times));
        let mut tasks = Vec::with_capacity(self.tasks.len());
        for (position, given) in self.tasks.iter().enumerate() {
            let [release, deadline, duration] = times(given);
            let mut ticks = |value, field| {
                validation.ticks(value, scale, format_args!("/tasks/{position}/{field}"))
            };
            let task = Task {
                release: ticks(release, "release"),
                deadline: ticks(deadline, "deadline"),
                duration: ticks(duration, "duration"),
            };
            if task.earliest_end() > task.deadline && scale.ticks(deadline).is_some() {
                validation.fault(
                    format_args!("/tasks/{position}/deadline"),
                    format_args!(
                        "the window of `{}`, from {release} to {deadline}, is shorter than its \
                         duration of {duration}",
                        ids[position]
                    ),
                );
            }
            tasks.push(task);
        }
        let work = tasks.iter().map(|task| i128::from(task.duration)).sum();
        validation.sums_fit(work, tasks.len() as i128, Units::of(Scale::WHOLE));
        Some(Problem { ids, scale, tasks, objective: self.objective.unwrap_or_default() })
    }
}
