//! The instance as users write it, and the translation between their plans and the solvers'.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Assignment, Workload};
use crate::families::duration_table::{DurationTable, GivenDurations};
use crate::input::{Machine, Validation};
use crate::model::{
    Frame, Id, Past, Piece, Solution, Span, Step, Steps, TaskIndex, Timetable, Units,
};

/// Independent tasks, each of which runs on one machine without a break.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct ParallelMachinesInstance {
    /// May be left out where a task's `durations` shows their number.
    machines: Option<Vec<Machine>>,
    /// The work to spread.
    tasks: Vec<ParallelMachinesTask>,
    /// What to minimise.
    #[expect(dead_code, reason = "there is one objective, and reading it has checked its name")]
    objective: Option<ParallelMachinesObjective>,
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
        let machine_count = self.machines.as_ref().map(Vec::len).or(shown).unwrap_or(0);
        if !validation.within_limits(self.tasks.len(), machine_count) {
            return None;
        }
        let frame = Frame {
            tasks: validation.ids("/tasks", "T", self.tasks.iter().map(|task| task.id.as_ref())),
            machines: validation.machines(self.machines.as_deref(), shown),
            scale: validation.time_scale(rows.clone().flat_map(GivenDurations::values)),
        };
        let durations = DurationTable::validate(rows, &frame, validation);
        let horizon = durations.longest_total();
        validation.sums_fit(horizon, horizon, Units::of(frame.scale));
        validation.is_clean().then(|| Problem {
            workload: Workload::new(durations, self.tasks.len(), vec![0; machine_count], 0),
            open: TaskIndex::all(self.tasks.len()).collect(),
            shifted: Vec::new(),
            frame,
        })
    }
}

pub(crate) struct Problem {
    pub(super) frame: Frame,
    pub(super) workload: Workload,
    /// For each task of the workload, its place in the instance; ascending.
    open: Vec<TaskIndex>,
    /// After a failure: every task of the instance, as the shifted plan has it.
    shifted: Vec<Span>,
}

impl Problem {
    pub(super) fn remaining(&self, past: &Past) -> Self {
        let has_begun = |task| past.spans.binary_search_by_key(&task, |span| span.task).is_ok();
        let open: Vec<_> = self.workload.tasks().filter(|&task| !has_begun(task)).collect();
        let cells = open.iter().flat_map(|&task| self.workload.durations.row(task)).copied();
        let durations = DurationTable::new(self.workload.machine_count(), cells.collect());
        let floor = past.spans.iter().map(|span| span.end).max().unwrap_or(0);
        let workload = Workload::new(durations, open.len(), past.machine_ready.clone(), floor);
        Self { frame: self.frame.clone(), workload, open, shifted: past.shifted.spans() }
    }

    pub(super) fn render(&self, plan: &Assignment) -> Solution {
        let mut order: Vec<TaskIndex> = self.workload.tasks().collect();
        // Any order gives the same makespan, so tasks that keep their machine keep their times.
        order.sort_by_key(|&task| {
            let before = self.shifted.get(self.open[task].get());
            before.map(|span| (span.machine != plan[task], span.start))
        });
        let mut free = self.workload.ready.clone();
        let piece = |task: TaskIndex| {
            let (machine, start) = (plan[task], free[plan[task]]);
            free[machine] += self.workload.durations.get(task, machine);
            Piece::new(self.open[task], machine, start, free[machine])
        };
        Timetable::of(order.into_iter().map(piece).collect()).write(&self.frame)
    }

    pub(super) fn adopt(&self, solution: &Solution) -> Option<Assignment> {
        let spans = Timetable::read_valid(solution, &self.frame).spans();
        self.open.iter().map(|task| spans.get(task.get()).map(|span| span.machine)).collect()
    }
}

/// Only its machine holds a task back.
pub(super) fn steps(plan: &Timetable) -> Steps {
    let mut spans = plan.spans();
    spans.sort_by_key(|span| (span.start, span.end));
    let mut steps = Steps::default();
    for span in spans {
        steps.push(Step { span, release: 0, setup: 0 }, []);
    }
    steps
}
