//! The bound from paths, and the pooled machine on which the bounds from load rest.

use super::problem::Problem;
use crate::model::{Score, Time};

/// Per task: its earliest start and its earliest end, if no task had to wait for another's machine.
pub(super) fn earliest_times(problem: &Problem) -> (Vec<Time>, Vec<Time>) {
    let mut starts = vec![0; problem.task_count()];
    let mut ends = vec![0; problem.task_count()];
    for &task in &problem.graph.order {
        let ready = problem.ready(task, &ends);
        starts[task] = Time::MAX;
        ends[task] = Time::MAX;
        for (machine, duration) in problem.durations.choices(task) {
            let start = ready.max(problem.machine_ready[machine]);
            starts[task] = starts[task].min(start);
            ends[task] = ends[task].min(start + duration);
        }
    }
    (starts, ends)
}

pub(super) fn paths(problem: &Problem) -> Score {
    let (_, ends) = earliest_times(problem);
    problem.tasks().fold(problem.past_score, |score, task| problem.charge(score, task, ends[task]))
}

/// The least whole number that a bound computed in floating point proves.
pub(super) fn proven(bound: f64) -> Score {
    (bound * (1.0 - 1e-9) - 1e-9).ceil() as Score
}

/// All machines as one: from its ready time on, each does work at the rate of its price.
pub(super) struct Pool {
    /// From each of these times on: the work done before it, and the rate.
    phases: Vec<(f64, f64, f64)>,
}

impl Pool {
    /// Its times count from `origin`, before which it does nothing.
    pub(super) fn new(machine_ready: &[Time], prices: &[f64], origin: Time) -> Self {
        let mut machines: Vec<(Time, f64)> =
            machine_ready.iter().copied().zip(prices.iter().copied()).collect();
        machines.sort_by_key(|&(ready, _)| ready);
        let mut time = 0.0;
        let mut done = 0.0;
        let mut rate = 0.0;
        let phase = |(ready, price): (Time, f64)| {
            let next = (ready - origin).max(0) as f64;
            (time, done, rate) = (next, done + rate * (next - time), rate + price);
            (time, done, rate)
        };
        Self { phases: machines.into_iter().map(phase).collect() }
    }

    /// When this much work can be done. The function is concave.
    pub(super) fn time_for(&self, work: f64) -> f64 {
        let phase = self.phases.partition_point(|&(_, done, _)| done <= work).max(1) - 1;
        let (time, done, rate) = self.phases[phase];
        time + (work - done) / rate
    }
}
