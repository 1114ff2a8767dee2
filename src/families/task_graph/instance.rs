//! The instance as users write it, and its validation.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use super::TaskGraph;
use super::network::{GivenTransfers, TaskGraphBandwidth, TaskGraphTransfer};
use super::problem::Problem;
use crate::families::Definition;
use crate::families::dependencies::dependency_graph;
use crate::families::duration_table::{DurationTable, GivenDurations};
use crate::input::{GivenConditions, MachineList, Pin, Routes, Validation};
use crate::model::{Frame, Id, Scale, TaskIndex, Units};

/// Tasks that depend on each other. Each runs once, on a machine of our choice.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct TaskGraphInstance {
    /// May be left out where a task's `durations` shows their number.
    machines: Option<MachineList>,
    /// The work to schedule, in any order.
    tasks: Vec<TaskGraphTask>,
    /// What to minimise; `total_completion_time` by default.
    objective: Option<TaskGraphObjective>,
    /// Data that tasks send each other. Each transfer implies its dependency.
    #[serde(default)]
    transfers: Vec<TaskGraphTransfer>,
    /// Of the links between machines; 1 by default.
    bandwidth: Option<TaskGraphBandwidth>,
    /// Operations that must run on a machine, start at a time, or both.
    #[serde(default)]
    pins: Vec<Pin>,
}

/// A task, with either `duration` or `durations`.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct TaskGraphTask {
    /// `T1`, `T2`, … by default.
    id: Option<Id>,
    /// Its duration on each machine, in the order of `machines`; null where it may not run.
    durations: Option<Vec<Option<f64>>>,
    /// Its duration, if that is the same on every machine.
    #[schema(minimum = 0)]
    duration: Option<f64>,
    /// The tasks that must end before it starts.
    #[serde(default)]
    depends_on: Vec<Id>,
    /// Its earliest start; 0 by default.
    #[schema(minimum = 0)]
    release: Option<f64>,
    /// When it should end. A task without one is never late.
    #[schema(minimum = 0)]
    due: Option<f64>,
    /// Its factor in the `total_*` objectives; 1 by default.
    #[schema(minimum = 0)]
    weight: Option<f64>,
    /// Whether its operations may stop at a window of `unavailable`, and go on after it.
    #[serde(default)]
    pausable: bool,
    /// It must end by then.
    #[schema(minimum = 0)]
    deadline: Option<f64>,
}

/// `total_completion_time`: the sum of weight × end over all tasks. `makespan`: the last end.
/// `total_tardiness`: the sum of weight × the time past `due`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TaskGraphObjective {
    TotalCompletionTime,
    Makespan,
    TotalTardiness,
}

impl TaskGraphTask {
    fn given_durations(&self) -> GivenDurations<'_> {
        GivenDurations { everywhere: self.duration, per_machine: self.durations.as_deref() }
    }
}

impl TaskGraphInstance {
    pub(super) fn validate(&self, validation: &mut Validation<'_>) -> Option<Problem> {
        let tasks = &self.tasks;
        let shown = tasks.iter().find_map(|task| task.durations.as_ref()).map(Vec::len);
        let machine_count = self.machines.as_deref().map(<[_]>::len).or(shown).unwrap_or(0);
        if !validation.within_limits(tasks.len(), machine_count) {
            return None;
        }
        let times =
            tasks.iter().flat_map(|t| t.given_durations().values().chain(t.release).chain(t.due));
        let transfers =
            GivenTransfers { transfers: &self.transfers, bandwidth: self.bandwidth.as_ref() };
        let conditions = GivenConditions {
            machines: self.machines.as_deref().unwrap_or_default(),
            pins: &self.pins,
            tasks: tasks.iter().map(|task| (task.pausable, task.deadline)).collect(),
        };
        conditions.choose_rounding(validation);
        let scale =
            validation.time_scale(times.chain(conditions.times()).chain([transfers.finest_time()]));
        let machines = validation.machines(self.machines.as_deref(), shown);
        let ids = validation.ids("/tasks", "T", tasks.iter().map(|task| task.id.as_ref()));
        let mut frame = Frame::new(ids, machines, scale);
        let rows = tasks.iter().map(TaskGraphTask::given_durations);
        let durations = DurationTable::validate(rows, &frame, validation);
        let weight_scale = Scale::of(tasks.iter().filter_map(|task| task.weight));
        let mut releases = Vec::new();
        let mut dues = Vec::new();
        let mut weights = Vec::new();
        for (position, task) in tasks.iter().enumerate() {
            let mut ticks = |value, scale, field| {
                validation.ticks(value, scale, format_args!("/tasks/{position}/{field}"))
            };
            releases.push(ticks(task.release.unwrap_or(0.0), frame.scale, "release"));
            dues.push(task.due.map(|due| ticks(due, frame.scale, "due")));
            weights.push(ticks(task.weight.unwrap_or(1.0), weight_scale, "weight"));
        }
        let allows = |task, _, machine| durations.get(task, machine) != DurationTable::FORBIDDEN;
        let most_work = durations.longest_total();
        let routes = Routes { items: &|_| 1, steps: &|_| 1, allows: &allows, most_work };
        frame.conditions = conditions.validate(&frame, &routes, validation);
        let sent = transfers.edges(&frame, validation);
        let network = transfers.network(&sent, &frame, validation).map(Arc::new);
        let edges = sent.into_iter().map(|(edge, _)| edge).collect();
        let depends_on = tasks.iter().map(|task| &task.depends_on[..]);
        let graph = dependency_graph(depends_on, edges, &frame.tasks, validation)?;
        if !validation.is_clean() {
            return None;
        }

        let horizon =
            most_work + transfers.longest_total(scale) + i128::from(*releases.iter().max()?);
        let problem = Problem {
            objective: self.objective.unwrap_or(TaskGraphObjective::TotalCompletionTime),
            weighted_units: Units::weighted(frame.scale, weight_scale),
            origins: TaskIndex::all(tasks.len()).collect(),
            machine_ready: vec![*releases.iter().min()?; machine_count],
            past_score: 0,
            frame: Arc::new(frame),
            durations,
            releases,
            weights,
            dues: dues.into(),
            network,
            graph,
        };
        let factor = if problem.is_makespan() { 1 } else { problem.total_weight() };
        let units = TaskGraph::goal(&problem).units;
        validation.sums_fit(horizon, horizon.saturating_mul(factor), units);
        Some(problem)
    }
}
