//! The instance as users write it, and its validation.

use std::sync::{Arc, OnceLock};

use serde::Deserialize;
use utoipa::ToSchema;

use super::problem::{JobShopObjective, Problem, Step, Task};
use super::setups::{JobShopSetup, SetupTable};
use super::step::JobShopStep;
use crate::families::dependencies::dependency_graph;
use crate::input::{GivenConditions, MachineList, Pin, Routes, Validation};
use crate::model::{Frame, Id, Ids, Labels, Lists, MachineIndex, Scale, TaskIndex, Time};

/// Tasks that each take their own steps in order, every step on one of the machines that can do it.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct JobShopInstance {
    /// By default, those that the steps name.
    machines: Option<MachineList>,
    /// The work to schedule, in any order.
    tasks: Vec<JobShopTask>,
    /// The time that machines need between groups of work; none by default.
    #[serde(default)]
    setups: Vec<JobShopSetup>,
    /// What to minimise; `makespan` by default.
    objective: Option<JobShopObjective>,
    /// Operations that must run on a machine, start at a time, or both.
    #[serde(default)]
    pins: Vec<Pin>,
}

/// A task and its route.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct JobShopTask {
    /// `T1`, `T2`, … by default.
    id: Option<Id>,
    /// Its operations, in order. It may visit a machine more than once.
    steps: Vec<JobShopStep>,
    /// What its steps' setups go by; its id by default.
    group: Option<Id>,
    /// The tasks whose last steps must end before its first starts.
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

/// The tasks and their steps, as they stand in a [`Problem`].
#[derive(Default)]
struct Work {
    tasks: Vec<Task>,
    steps: Vec<Step>,
    options: Lists<(MachineIndex, Time)>,
}

impl Work {
    /// With every step on its slowest machine.
    fn longest_total(&self) -> i128 {
        let longest = |step| self.options.get(step).iter().map(|&(_, duration)| duration).max();
        (0..self.steps.len()).filter_map(longest).map(i128::from).sum()
    }

    /// The most time that can pass without any work.
    fn longest_waits(&self, setups: &SetupTable) -> i128 {
        let longest_setup = setups.longest();
        let before_steps = self.steps.iter().map(|step| i128::from(step.lag + longest_setup));
        let last_release = self.tasks.iter().map(|task| task.release).max().unwrap_or(0);
        before_steps.sum::<i128>() + i128::from(last_release)
    }

    fn allows(&self, task: TaskIndex, step: u32, machine: MachineIndex) -> bool {
        let options = self.options.get(self.tasks[task].steps.start + step as usize);
        options.iter().any(|&(allowed, _)| allowed == machine)
    }
}

impl JobShopInstance {
    pub(super) fn validate(&self, validation: &mut Validation<'_>) -> Option<Problem> {
        let machines = self.machine_ids(validation);
        if !self.is_within_limits(machines.len(), validation) {
            return None;
        }
        let conditions = GivenConditions {
            machines: self.machines.as_deref().unwrap_or_default(),
            pins: &self.pins,
            tasks: self.tasks.iter().map(|task| (task.pausable, task.deadline)).collect(),
        };
        conditions.choose_rounding(validation);
        let scale = validation.time_scale(self.times().chain(conditions.times()));
        let weight_scale = Scale::of(self.tasks.iter().filter_map(|task| task.weight));
        let ids = validation.ids("/tasks", "T", self.tasks.iter().map(|task| task.id.as_ref()));
        let mut frame = Frame { labels: Labels::Steps, ..Frame::new(ids, machines, scale) };
        let setups = SetupTable::validate(&self.setups, &frame, validation);
        let work = self.work(&frame, weight_scale, &setups, validation);
        let groups = work.steps.iter().map(|step| step.group);
        setups.warn_of_unused_groups(&self.setups, groups, validation);
        let routes = Routes {
            items: &|_| 1,
            steps: &|task| work.tasks[task].steps.len() as u32,
            allows: &|task, step, machine| work.allows(task, step, machine),
            most_work: work.longest_total(),
        };
        frame.conditions = conditions.validate(&frame, &routes, validation);
        let depends_on = self.tasks.iter().map(|task| &task.depends_on[..]);
        let graph = dependency_graph(depends_on, Vec::new(), &frame.tasks, validation)?;
        if !validation.is_clean() {
            return None;
        }

        let horizon = routes.most_work + work.longest_waits(&setups);
        let problem = Problem {
            frame: Arc::new(frame),
            objective: self.objective.unwrap_or_default(),
            weight_scale,
            tasks: work.tasks,
            steps: work.steps,
            options: work.options,
            graph,
            setups: Arc::new(setups),
            whole: OnceLock::new(),
        };
        let is_makespan = problem.objective == JobShopObjective::Makespan;
        let factor = if is_makespan { 1 } else { problem.total_weight() };
        validation.sums_fit(horizon, horizon.saturating_mul(factor), problem.units());
        Some(problem)
    }

    fn steps(&self) -> impl Iterator<Item = &JobShopStep> {
        self.tasks.iter().flat_map(|task| &task.steps)
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        let of_tasks = self.tasks.iter().flat_map(|task| [task.release, task.due]).flatten();
        let of_setups = self.setups.iter().map(|setup| setup.duration);
        self.steps().flat_map(JobShopStep::times).chain(of_tasks).chain(of_setups)
    }

    /// As listed, or else in the order in which the steps first name them.
    fn machine_ids(&self, validation: &mut Validation<'_>) -> Ids {
        if let Some(listed) = self.machines.as_deref() {
            return validation.machines(Some(listed), None);
        }
        let mut ids = Ids::default();
        for id in self.steps().flat_map(JobShopStep::named_machines) {
            if ids.position(id).is_none() {
                ids.push(id.clone());
            }
        }
        ids
    }

    fn is_within_limits(&self, machines: usize, validation: &mut Validation<'_>) -> bool {
        let limits = *validation.limits;
        let options = self.steps().flat_map(JobShopStep::named_machines).count();
        let what = "operations (steps × their machines)";
        validation.at_most("/tasks", self.tasks.len(), limits.max_tasks, "tasks")
            && validation.at_most("/machines", machines, limits.max_machines, "machines")
            && validation.at_most("/tasks", options, limits.max_operations, what)
    }

    fn work(
        &self,
        frame: &Frame,
        weight_scale: Scale,
        setups: &SetupTable,
        validation: &mut Validation<'_>,
    ) -> Work {
        let mut work = Work::default();
        for (position, task) in self.tasks.iter().enumerate() {
            let pointer = format_args!("/tasks/{position}");
            if task.steps.is_empty() {
                validation.fault(format_args!("{pointer}/steps"), "must not be empty");
            }
            let mut ticks = |value, scale, field| {
                validation.ticks(value, scale, format_args!("{pointer}/{field}"))
            };
            work.tasks.push(Task {
                release: ticks(task.release.unwrap_or(0.0), frame.scale, "release"),
                due: task.due.map(|due| ticks(due, frame.scale, "due")),
                weight: ticks(task.weight.unwrap_or(1.0), weight_scale, "weight"),
                steps: work.steps.len()..work.steps.len() + task.steps.len(),
            });
            let task_group = task.group.as_ref().unwrap_or(&frame.tasks[position]);
            for (number, step) in task.steps.iter().enumerate() {
                let pointer = format_args!("{pointer}/steps/{number}");
                let lag = step.lag.unwrap_or(0.0);
                work.options.push(step.options(frame, pointer, validation));
                work.steps.push(Step {
                    lag: validation.ticks(lag, frame.scale, format_args!("{pointer}/lag")),
                    group: setups.group(step.group.as_ref().unwrap_or(task_group)),
                });
            }
        }
        work
    }
}
