//! A flow shop as users write it, and its validation.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use super::problem::Problem;
use super::shop::{Shop, Terms};
use crate::input::{GivenConditions, MachineList, Pin, Routes, Validation};
use crate::model::{Frame, Id, Labels, MachineIndex, Scale, TaskIndex, Time, Units};

/// Tasks that pass through all machines, in the same order.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct FlowShopInstance {
    /// The machines, in pipeline order. By default, as many as `durations` shows.
    machines: Option<MachineList>,
    /// The work to schedule.
    tasks: Vec<FlowShopTask>,
    /// Whether all machines must take the tasks in one order; false by default.
    #[serde(default)]
    permutation: bool,
    /// What to minimise; `makespan` by default.
    objective: Option<FlowShopObjective>,
    /// Operations that must run on a machine, start at a time, or both.
    #[serde(default)]
    pins: Vec<Pin>,
}

/// A task, with one operation on each machine.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct FlowShopTask {
    /// `T1`, `T2`, … by default.
    id: Option<Id>,
    /// Its time on each machine. Null skips the machine; 0 takes no time, but waits for its turn.
    #[schema(value_type = Vec<Option<f64>>)]
    durations: Durations,
    /// Its earliest start; 0 by default.
    #[schema(minimum = 0)]
    release: Option<f64>,
    /// When it should leave the last machine. A task without one is never late.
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

/// Null is kept as NaN, which JSON does not have: millions of `Option`s would take twice the memory.
#[derive(Debug, Deserialize)]
#[serde(from = "Vec<Option<f64>>")]
struct Durations(Box<[f64]>);

impl From<Vec<Option<f64>>> for Durations {
    fn from(given: Vec<Option<f64>>) -> Self {
        Self(given.iter().map(|duration| duration.unwrap_or(f64::NAN)).collect())
    }
}

impl Durations {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn iter(&self) -> impl Iterator<Item = Option<f64>> + Clone {
        self.0.iter().map(|&duration| (!duration.is_nan()).then_some(duration))
    }

    fn skips(&self, machine: MachineIndex) -> bool {
        self.0[machine.get()].is_nan()
    }
}

/// The last end, the machines' summed waits before their last ends, or a weighted sum over tasks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FlowShopObjective {
    #[default]
    Makespan,
    IdleTime,
    TotalCompletionTime,
    TotalTardiness,
}

impl FlowShopObjective {
    pub(super) const NAMES: &[&str] =
        &["makespan", "idle_time", "total_completion_time", "total_tardiness"];

    pub(super) fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// Whether it adds up what each task costs; the others depend on the machines' last ends.
    pub(super) fn sums_tasks(self) -> bool {
        matches!(self, Self::TotalCompletionTime | Self::TotalTardiness)
    }
}

/// What the instance says of a task besides its durations, in ticks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Given {
    pub(super) release: Time,
    pub(super) due: Option<Time>,
    pub(super) weight: i64,
}

impl Given {
    fn terms(self, objective: FlowShopObjective) -> Terms {
        let (due, weight) = match (objective, self.due) {
            (FlowShopObjective::TotalCompletionTime, _) => (0, self.weight),
            (FlowShopObjective::TotalTardiness, Some(due)) => (due, self.weight),
            _ => (0, 0),
        };
        Terms { release: self.release, due, weight, entry: 0 }
    }
}

pub(super) fn validate(
    instance: &FlowShopInstance,
    validation: &mut Validation<'_>,
) -> Option<Problem> {
    let FlowShopInstance { machines, tasks, permutation, objective, pins } = instance;
    let shown = tasks.first().map(|task| task.durations.len());
    let machine_count = machines.as_deref().map(<[_]>::len).or(shown).unwrap_or(0);
    if !validation.within_limits(tasks.len(), machine_count) {
        return None;
    }
    let times = tasks
        .iter()
        .flat_map(|task| task.durations.iter().flatten().chain(task.release).chain(task.due));
    let conditions = GivenConditions {
        machines: machines.as_deref().unwrap_or_default(),
        pins,
        tasks: tasks.iter().map(|task| (task.pausable, task.deadline)).collect(),
    };
    conditions.choose_rounding(validation);
    let mut frame = Frame::new(
        validation.ids("/tasks", "T", tasks.iter().map(|task| task.id.as_ref())),
        validation.machines(machines.as_deref(), shown),
        validation.time_scale(times.chain(conditions.times())),
    );
    frame.labels = Labels::Machines;
    let weight_scale = Scale::of(tasks.iter().filter_map(|task| task.weight));
    let mut durations = Vec::with_capacity(tasks.len() * machine_count);
    let mut given = Vec::with_capacity(tasks.len());
    for (position, task) in tasks.iter().enumerate() {
        let pointer = format_args!("/tasks/{position}/durations");
        validation.one_per_machine(task.durations.len(), machine_count, pointer);
        if task.durations.len() > 0 && task.durations.iter().flatten().next().is_none() {
            validation.fault(
                pointer,
                format_args!("task `{}` skips every machine", frame.tasks[position]),
            );
        }
        durations.extend(task.durations.iter().enumerate().map(|(machine, duration)| {
            validation.ticks(
                duration.unwrap_or(0.0),
                frame.scale,
                format_args!("{pointer}/{machine}"),
            )
        }));
        let mut ticks = |value, scale, field| {
            validation.ticks(value, scale, format_args!("/tasks/{position}/{field}"))
        };
        given.push(Given {
            release: ticks(task.release.unwrap_or(0.0), frame.scale, "release"),
            due: task.due.map(|due| ticks(due, frame.scale, "due")),
            weight: ticks(task.weight.unwrap_or(1.0), weight_scale, "weight"),
        });
    }

    let objective = objective.unwrap_or_default();
    let terms: Vec<Terms> = given.iter().map(|given| given.terms(objective)).collect();
    let work: i128 = durations.iter().copied().map(i128::from).sum();
    let horizon = work + i128::from(given.iter().map(|given| given.release).max().unwrap_or(0));
    let factor = match objective {
        FlowShopObjective::Makespan => 1,
        FlowShopObjective::IdleTime => machine_count as i128,
        _ => terms.iter().map(|terms| i128::from(terms.weight)).sum(),
    };
    let units = Units::weighted(
        frame.scale,
        if objective.sums_tasks() { weight_scale } else { Scale::WHOLE },
    );
    let allows = |task: TaskIndex, _, machine: MachineIndex| !tasks[task].durations.skips(machine);
    let routes = Routes { items: &|_| 1, steps: &|_| 1, allows: &allows, most_work: work };
    frame.conditions = conditions.validate(&frame, &routes, validation);
    validation.sums_fit(horizon, horizon.saturating_mul(factor), units);
    if !validation.is_clean() {
        return None;
    }
    let shop = Shop::new(objective, *permutation, durations, terms);
    let cells = tasks.iter().flat_map(|task| task.durations.iter()).map(|cell| cell.is_none());
    let skipped =
        if cells.clone().any(|is_skipped| is_skipped) { cells.collect() } else { Vec::new() };
    Some(Problem::whole(Arc::new(frame), units, weight_scale, given, skipped, shop))
}
