//! The instance as users write it.

use serde::Deserialize;
use utoipa::ToSchema;

use super::problem::{Problem, Task};
use crate::input::{MachineList, Named, Validation};
use crate::model::{Id, Scale};

const SPEEDS: std::ops::RangeInclusive<f64> = 1e-6..=1e12;
/// Less work than this is 0 at six decimal places.
const LEAST_WORK: f64 = 5e-7;

/// Tasks that may be interrupted and tasks that may not, on machines of different speeds.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct MixedPreemptionInstance {
    /// The machines.
    machines: MixedPreemptionMachines,
    /// The tasks, of both kinds.
    tasks: Vec<MixedPreemptionTask>,
    /// Every non-preemptive task must end by this time. Preemptive ones may run past it.
    #[schema(minimum = 0)]
    horizon: Option<f64>,
    /// What to minimise; `max_tardiness` by default.
    objective: Option<MixedPreemptionObjective>,
}

/// A machine with a speed.
#[derive(Debug, Deserialize, ToSchema)]
struct MixedPreemptionMachine {
    /// `M1`, `M2`, … by default.
    id: Option<Id>,
    /// Work done per unit of time, above 0; 1 by default.
    #[schema(minimum = 0)]
    speed: Option<f64>,
    /// It takes no non-preemptive task.
    #[serde(default)]
    preemptive_only: bool,
}

type MixedPreemptionMachines = MachineList<MixedPreemptionMachine>;

impl Named for MixedPreemptionMachine {
    fn named(id: Option<Id>) -> Self {
        Self { id, speed: None, preemptive_only: false }
    }
}

/// An amount of work, which takes `work / speed` on a machine.
#[derive(Debug, Deserialize, ToSchema)]
struct MixedPreemptionTask {
    /// `T1`, `T2`, … by default.
    id: Option<Id>,
    /// Its duration at speed 1.
    #[schema(minimum = 0)]
    work: f64,
    /// It may stop and change machine at no cost, but never runs on two at once.
    #[serde(default)]
    preemptive: bool,
    /// Preemptive tasks only: its earliest start; 0 by default.
    #[schema(minimum = 0)]
    release: Option<f64>,
    /// Preemptive tasks only: it is tardy for as long as it runs past this time.
    #[schema(minimum = 0)]
    due: Option<f64>,
}

/// `max_tardiness`: the longest that a task runs past its `due`. `makespan`: the last end.
#[derive(Debug, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum MixedPreemptionObjective {
    MaxTardiness,
    Makespan,
}

impl MixedPreemptionInstance {
    pub(super) fn validate(&self, validation: &mut Validation<'_>) -> Option<Problem> {
        if !validation.within_limits(self.tasks.len(), self.machines.len()) {
            return None;
        }
        let task_ids = validation.ids("/tasks", "T", self.tasks.iter().map(|t| t.id.as_ref()));
        let machine_ids =
            validation.ids("/machines", "M", self.machines.iter().map(|m| m.id.as_ref()));
        let speeds: Vec<f64> = self.machines.iter().map(|m| m.speed.unwrap_or(1.0)).collect();
        for (position, speed) in speeds.iter().enumerate().filter(|(_, s)| !SPEEDS.contains(s)) {
            let (least, most) = SPEEDS.into_inner();
            let detail = format_args!("must be from {least} to {most:e}, but is {speed}");
            validation.fault(format_args!("/machines/{position}/speed"), detail);
        }
        // Only the range matters: the numbers are kept as they are.
        validation.ticks(self.horizon.unwrap_or(0.0), Scale::WHOLE, "/horizon");
        for (position, task) in self.tasks.iter().enumerate() {
            task.validate(position, validation);
        }
        let is_host: Vec<bool> = self.machines.iter().map(|m| !m.preemptive_only).collect();
        if let Some(position) = self.tasks.iter().position(|task| !task.preemptive)
            && !is_host.is_empty()
            && !is_host.contains(&true)
        {
            let detail = format_args!(
                "task `{}` is not preemptive, but every machine is `preemptive_only`",
                task_ids[position]
            );
            validation.fault(format_args!("/tasks/{position}"), detail);
        }
        if !validation.is_clean() {
            return None;
        }
        let is_makespan = self.objective == Some(MixedPreemptionObjective::Makespan);
        let task = |task: &MixedPreemptionTask| Task {
            work: if task.work < LEAST_WORK { 0.0 } else { task.work },
            preemptive: task.preemptive,
            release: task.release.unwrap_or(0.0),
            due: if is_makespan { 0.0 } else { task.due.unwrap_or(f64::INFINITY) },
        };
        let tasks = self.tasks.iter().map(task).collect();
        let horizon = self.horizon.unwrap_or(f64::INFINITY);
        let problem =
            Problem::new([task_ids, machine_ids], tasks, speeds, &is_host, horizon, is_makespan);
        let span = problem.span;
        let units = problem.units();
        validation.sums_fit(span as i128, (span * units.per_unit) as i128, units);
        Some(problem)
    }
}

impl MixedPreemptionTask {
    fn validate(&self, position: usize, validation: &mut Validation<'_>) {
        // A release of 0 says nothing, so any task may have it.
        let release = self.release.filter(|&release| release != 0.0);
        for (name, value) in [("work", Some(self.work)), ("release", release), ("due", self.due)] {
            let Some(value) = value else { continue };
            let pointer = format_args!("/tasks/{position}/{name}");
            validation.ticks(value, Scale::WHOLE, pointer);
            if !self.preemptive && name != "work" {
                let detail = "is for preemptive tasks; the others run between 0 and `horizon`";
                validation.fault(pointer, detail);
            }
        }
    }
}
