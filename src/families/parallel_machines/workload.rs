//! What the solvers see: durations, and machines that may become free at different times.

use crate::families::duration_table::DurationTable;
use crate::model::{MachineIndex, TaskIndex, Time, greatest_common_divisor};
use crate::search::SortByNumber;

/// Each task's machine. The order on a machine does not matter.
pub(crate) type Assignment = Vec<MachineIndex>;

/// At least one task, each with a machine that may run it.
pub(crate) struct Workload {
    pub(super) durations: DurationTable,
    /// Per machine. It counts towards the makespan only if the machine gets a task.
    pub(super) ready: Vec<Time>,
    /// A makespan below this is no better than this.
    pub(crate) floor: Time,
    /// A makespan above this is of no use: `auto` ends once the bound passes it.
    pub(crate) ceiling: Time,
    /// Per task: its duration on its fastest machine.
    pub(super) shortest: Vec<Time>,
    /// Every task takes the same time on all machines.
    pub(super) identical: bool,
    /// Every end of a task is a multiple of this.
    pub(super) grain: Time,
    /// The ready times in ascending order, each with the work that fits before it.
    steps: Vec<(Time, Time)>,
}

impl Workload {
    pub(crate) fn new(
        durations: DurationTable,
        task_count: usize,
        ready: Vec<Time>,
        floor: Time,
    ) -> Self {
        let rows = || TaskIndex::all(task_count).map(|task| durations.row(task));
        let shortest = rows().map(|row| row.iter().copied().min().unwrap_or(0)).collect();
        let identical = rows().all(|row| row.iter().all(|&duration| duration == row[0]));
        let mut grain = 0;
        for &time in rows().flatten().chain(&ready) {
            if time != DurationTable::FORBIDDEN {
                grain = greatest_common_divisor(time, grain);
            }
            if grain == 1 {
                break;
            }
        }
        let mut steps: Vec<_> = ready.iter().map(|&time| (time, 0)).collect();
        steps.sort_unstable();
        for count in 1..steps.len() {
            let (earlier, work) = steps[count - 1];
            steps[count].1 = work + (steps[count].0 - earlier) * count as Time;
        }
        let (ceiling, grain) = (Time::MAX, grain.max(1));
        Self { durations, ready, floor, ceiling, shortest, identical, grain, steps }
    }

    pub(super) fn task_count(&self) -> usize {
        self.shortest.len()
    }

    pub(super) fn machine_count(&self) -> usize {
        self.ready.len()
    }

    pub(super) fn tasks(&self) -> impl Iterator<Item = TaskIndex> + Clone + use<> {
        TaskIndex::all(self.task_count())
    }

    pub(super) fn longest_first(&self) -> Vec<TaskIndex> {
        let mut order: Vec<_> = self.tasks().collect();
        order.sort_by_integer(|&task| -self.shortest[task]);
        order
    }

    /// The machines on which the task, alone, would end by `target`.
    pub(super) fn choices_by(
        &self,
        task: TaskIndex,
        target: Time,
    ) -> impl Iterator<Item = (MachineIndex, Time)> {
        let fits = move |&(machine, duration): &(MachineIndex, Time)| {
            self.ready[machine] + duration <= target
        };
        self.durations.choices(task).filter(fits)
    }

    /// The work that a machine can do by `target`.
    pub(super) fn room(&self, machine: MachineIndex, target: Time) -> Time {
        (target - self.ready[machine]).max(0)
    }

    /// When the machines would finish `work` if it could be divided at will.
    pub(super) fn level(&self, work: Time) -> Time {
        let count = self.steps.partition_point(|&(_, before)| before <= work);
        let (time, before) = self.steps[count - 1];
        time + (work - before + count as Time - 1) / count as Time
    }

    /// The first time from `time` on at which a task can end.
    pub(super) fn round_up(&self, time: Time) -> Time {
        self.round_down(time + self.grain - 1)
    }

    pub(super) fn round_down(&self, time: Time) -> Time {
        time - time.rem_euclid(self.grain)
    }

    pub(crate) fn makespan(&self, plan: &[MachineIndex]) -> Time {
        let mut ends = self.ready.clone();
        self.tasks().zip(plan).fold(self.floor, |latest, (task, &machine)| {
            ends[machine] += self.durations.get(task, machine);
            latest.max(ends[machine])
        })
    }
}
