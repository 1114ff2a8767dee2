//! The greedy completion (Furugyan, section 2.3).

use super::{Assignment, Workload};
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::Search;

/// The task's earliest end on machines that are free from `free` on; the first machine on a tie.
pub(super) fn earliest(
    workload: &Workload,
    free: &[Time],
    task: TaskIndex,
) -> (Time, MachineIndex) {
    let mut best = (Time::MAX, 0);
    for (machine, (free, duration)) in free.iter().zip(workload.durations.row(task)).enumerate() {
        if free + duration < best.0 {
            best = (free + duration, machine);
        }
    }
    (best.0, MachineIndex::new(best.1))
}

/// Assigns `tasks` in turn, and gives the last of their ends.
pub(super) fn complete(
    workload: &Workload,
    tasks: impl Iterator<Item = TaskIndex>,
    free: &mut [Time],
    plan: &mut [MachineIndex],
) -> Time {
    tasks.fold(workload.floor, |latest, task| {
        let (end, machine) = earliest(workload, free, task);
        free[machine] = end;
        plan[task] = machine;
        latest.max(end)
    })
}

pub(super) fn offer(
    workload: &Workload,
    order: impl Iterator<Item = TaskIndex>,
    search: &mut Search<'_, Assignment>,
) {
    let mut plan = vec![MachineIndex::default(); workload.task_count()];
    let makespan = complete(workload, order, &mut workload.ready.clone(), &mut plan);
    search.offer(makespan, || plan);
}
