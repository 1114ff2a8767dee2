//! The instance as solvers read it.

use crate::model::{Ids, MachineIndex, Scale, Score, TaskIndex, Units};
use crate::search::SortByNumber;

#[derive(Clone, Copy)]
pub(super) struct Task {
    pub(super) work: f64,
    pub(super) preemptive: bool,
    pub(super) release: f64,
    /// Infinite for a task that cannot be late.
    pub(super) due: f64,
}

pub(crate) struct Problem {
    pub(super) task_ids: Ids,
    pub(super) machine_ids: Ids,
    pub(super) tasks: Vec<Task>,
    pub(super) speeds: Vec<f64>,
    /// Infinite where none is given.
    pub(super) horizon: f64,
    pub(super) is_makespan: bool,
    /// The machines that take rigid tasks, in ascending order.
    pub(super) hosts: Vec<MachineIndex>,
    /// The rigid tasks that have work.
    pub(super) rigid: Vec<TaskIndex>,
    /// The distinct speeds, fastest first, and each machine's place among them.
    pub(super) classes: Vec<f64>,
    pub(super) class_of: Vec<usize>,
    pub(super) fastest_host: f64,
    /// All tasks can end by this time, one after the other.
    pub(super) span: f64,
}

/// Scores count millionths.
pub(super) fn score(lateness: f64) -> Score {
    ((lateness * Scale::FINEST.factor()).round() as Score).min(1 << 62)
}

impl Problem {
    pub(super) fn new(
        [task_ids, machine_ids]: [Ids; 2],
        tasks: Vec<Task>,
        speeds: Vec<f64>,
        is_host: &[bool],
        horizon: f64,
        is_makespan: bool,
    ) -> Self {
        let mut classes = speeds.clone();
        classes.sort_by_float(|speed| -speed);
        classes.dedup();
        let class = |speed: &f64| classes.partition_point(|faster| faster > speed);
        let hosts: Vec<_> = MachineIndex::all(speeds.len()).filter(|&m| is_host[m]).collect();
        let fastest_host = hosts.iter().map(|&host| speeds[host]).fold(0.0, f64::max);
        let shortest =
            |task: &Task| task.work / if task.preemptive { classes[0] } else { fastest_host };
        let last_release = tasks.iter().map(|task| task.release).fold(0.0, f64::max);
        let is_rigid = |&task: &TaskIndex| !tasks[task].preemptive && tasks[task].work > 0.0;
        Self {
            span: last_release + tasks.iter().map(shortest).sum::<f64>(),
            rigid: TaskIndex::all(tasks.len()).filter(is_rigid).collect(),
            class_of: speeds.iter().map(class).collect(),
            task_ids,
            machine_ids,
            tasks,
            speeds,
            horizon,
            is_makespan,
            hosts,
            classes,
            fastest_host,
        }
    }

    pub(super) fn units(&self) -> Units {
        Units { tolerance: 1 + score(self.span * 1e-12), ..Units::of(Scale::FINEST) }
    }

    pub(super) fn fastest(&self) -> f64 {
        self.classes[0]
    }

    pub(super) fn duration(&self, task: TaskIndex, machine: MachineIndex) -> f64 {
        self.tasks[task].work / self.speeds[machine]
    }

    /// Near `time`, a stretch no longer than this is an error of rounding.
    pub(super) fn time_tolerance(&self, time: f64) -> f64 {
        (1e-8 / self.fastest()).min(1e-9).min(self.span * 1e-10) + 16.0 * f64::EPSILON * time
    }

    /// When the task must end in a plan of this lateness. No good plan needs more than the caps.
    pub(super) fn deadline(&self, task: TaskIndex, lateness: f64) -> f64 {
        let Task { preemptive, due, .. } = self.tasks[task];
        if preemptive {
            (due + lateness).min(2.0 * self.span)
        } else {
            self.rigid_deadline(lateness)
        }
    }

    pub(super) fn rigid_deadline(&self, lateness: f64) -> f64 {
        self.horizon.min(if self.is_makespan { lateness } else { self.span })
    }

    /// Whether the rigid tasks cannot simply wait until all else is done.
    pub(super) fn rigid_tasks_compete(&self) -> bool {
        !self.rigid.is_empty() && (self.is_makespan || self.horizon < self.span)
    }

    /// The preemptive tasks that have work and can be late, and on request the rigid ones that
    /// compete with them; those that must start soonest first.
    pub(super) fn urgent_tasks(&self, with_rigid: bool) -> Vec<TaskIndex> {
        let is_urgent = |task: &Task| task.preemptive && task.work > 0.0 && task.due.is_finite();
        let mut tasks: Vec<_> =
            TaskIndex::all(self.tasks.len()).filter(|&task| is_urgent(&self.tasks[task])).collect();
        if with_rigid && self.rigid_tasks_compete() {
            tasks.extend(&self.rigid);
        }
        let start = |task| self.deadline(task, 0.0) - self.tasks[task].work / self.fastest();
        tasks.sort_by_float(|&task| start(task));
        tasks
    }
}
