//! A lower bound from single tasks and from the longest tasks on the fastest machines.

use super::problem::{Problem, Task};
use crate::search::SortByNumber;

pub(super) fn lower_bound(problem: &Problem) -> f64 {
    let alone = |task: &Task| {
        let speed = if task.preemptive { problem.fastest() } else { problem.fastest_host };
        task.release + task.work / speed - task.due
    };
    let bound = problem.tasks.iter().map(alone).fold(0.0, f64::max);
    if !problem.is_makespan {
        return bound;
    }
    let works = problem.tasks.iter().map(|task| task.work).collect();
    let rigid_works = problem.rigid.iter().map(|&task| problem.tasks[task].work).collect();
    let host_speeds = problem.hosts.iter().map(|&host| problem.speeds[host]).collect();
    bound
        .max(preemptive_makespan(works, problem.speeds.clone()))
        .max(preemptive_makespan(rigid_works, host_speeds))
}

/// The k largest tasks can use no more than the k fastest machines.
fn preemptive_makespan(mut works: Vec<f64>, mut speeds: Vec<f64>) -> f64 {
    works.sort_by_float(|work| -work);
    speeds.sort_by_float(|speed| -speed);
    let mut work = 0.0;
    let mut speed = 0.0;
    let mut makespan = 0.0_f64;
    for (count, next) in works.iter().enumerate() {
        work += next;
        speed += speeds.get(count).unwrap_or(&0.0);
        makespan = makespan.max(work / speed);
    }
    makespan
}
