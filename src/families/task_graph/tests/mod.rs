//! What the family's tests share: random instances and an optimum by enumeration.

mod failures;
mod input;
mod solvers;

use std::time::Duration;

use serde_json::{Value, json};

use super::plan::Plan;
use super::problem::Problem;
use super::{OBJECTIVES, TaskGraph};
use crate::families::{Definition, Family};
use crate::input::{Limits, Validation};
use crate::model::{Faults, Report, Scale};
use crate::problem::testing::{repeatable, solve};
use crate::search::{Incumbent, Random, Rules, Search};

const FAMILY: Family = Family::TaskGraph;
const HEURISTICS: [&str; 3] = ["staged", "staged_packing", "heft"];

pub(super) fn problem_of(instance: &Value) -> Problem {
    let (instance, mut faults) = (serde_json::from_value(instance.clone()), Faults::default());
    let mut validation = Validation::new(&mut faults, &Limits::OFFLINE, Scale::WHOLE);
    TaskGraph::validate(&instance.unwrap(), &mut validation).unwrap()
}

pub(super) fn searching<R>(solver: impl FnOnce(&mut Search<'_, Plan>) -> R) -> R {
    Incumbent::new(Rules::within(Duration::from_secs(600))).search(solver)
}

fn run(instance: &Value, algorithm: &str, iterations: u64) -> Report {
    solve(FAMILY, instance, &repeatable(algorithm, iterations))
}

fn value(report: &Report) -> f64 {
    report.objective.value.unwrap()
}

fn generated(parameters: Value, seed: u64) -> Value {
    crate::problem::generate(FAMILY, parameters.as_object().unwrap(), seed).unwrap()
}

/// Any mix of objective, zeros, decimals, forbidden and identical machines, weights and releases.
/// Tasks and machines are named by their positions, which are not in the order of dependencies.
pub(super) fn random_instance(random: &mut Random, tasks: usize, machines: usize) -> Value {
    let [zeros, decimals, forbidden, identical, weighted, released] =
        [(); 6].map(|()| random.u8(..3) == 0);
    let number = |random: &mut Random| match zeros && random.u8(..4) == 0 {
        true => 0.0,
        false => f64::from(random.u8(1..20)) / if decimals { 4.0 } else { 1.0 },
    };
    let (mut ranks, chance): (Vec<_>, _) =
        ((0..tasks).collect(), 4.0 * random.f64() / tasks as f64);
    random.shuffle(&mut ranks);
    let objective = OBJECTIVES[random.usize(..2)];
    let task = |id: usize| {
        let before = (0..tasks).filter(|&other| ranks[other] < ranks[id] && random.f64() < chance);
        let mut task = json!({"id": id, "depends_on": before.collect::<Vec<_>>()});
        let allowed = random.usize(..machines);
        if identical {
            task["duration"] = number(random).into();
        } else {
            let cell = |at| (at == allowed || !forbidden || random.bool()).then(|| number(random));
            task["durations"] = (0..machines).map(cell).collect();
        }
        for (field, wanted) in [("weight", weighted), ("release", released)] {
            if wanted {
                task[field] = number(random).into();
            }
        }
        task
    };
    let tasks: Vec<Value> = (0..tasks).map(task).collect();
    let machines: Vec<Value> = (0..machines).map(|id| json!({"id": id})).collect();
    json!({"objective": objective, "machines": machines, "tasks": tasks})
}

/// Tries every order of starts and every machine, on a [`random_instance`] as it is written.
struct BruteForce {
    makespan: bool,
    tasks: Vec<Written>,
    /// `None` for the tasks that are left to place.
    ends: Vec<Option<f64>>,
    free: Vec<f64>,
}

struct Written {
    durations: Vec<Option<f64>>,
    depends_on: Vec<usize>,
    release: f64,
    weight: f64,
}

impl BruteForce {
    fn new(instance: &Value) -> Self {
        let machines = instance["machines"].as_array().unwrap().len();
        let read = |task: &Value| Written {
            durations: (0..machines)
                .map(|at| task["duration"].as_f64().or(task["durations"][at].as_f64()))
                .collect(),
            depends_on: serde_json::from_value(task["depends_on"].clone()).unwrap(),
            release: task["release"].as_f64().unwrap_or(0.0),
            weight: task["weight"].as_f64().unwrap_or(1.0),
        };
        let tasks: Vec<_> = instance["tasks"].as_array().unwrap().iter().map(read).collect();
        let makespan = instance["objective"] == "makespan";
        Self { makespan, ends: vec![None; tasks.len()], free: vec![0.0; machines], tasks }
    }

    fn charge(&self, value: f64, task: usize, end: f64) -> f64 {
        if self.makespan { value.max(end) } else { value + self.tasks[task].weight * end }
    }

    fn optimum(mut self) -> f64 {
        let placed = self.ends.iter().enumerate().filter_map(|(task, end)| Some((task, (*end)?)));
        let value = placed.fold(0.0, |value, (task, end)| self.charge(value, task, end));
        self.extend(value, 0.0, f64::INFINITY)
    }

    fn extend(&mut self, value: f64, last_start: f64, mut best: f64) -> f64 {
        if value >= best || self.ends.iter().all(Option::is_some) {
            return value.min(best);
        }
        for task in 0..self.tasks.len() {
            let Written { depends_on, release, .. } = &self.tasks[task];
            let ready =
                depends_on.iter().try_fold(*release, |time, &t| Some(time.max(self.ends[t]?)));
            let Some(ready) = ready.filter(|_| self.ends[task].is_none()) else { continue };
            for machine in 0..self.free.len() {
                let (free, duration) = (self.free[machine], self.tasks[task].durations[machine]);
                let start = ready.max(free);
                if let Some(end) = duration.filter(|_| start >= last_start).map(|d| start + d) {
                    (self.ends[task], self.free[machine]) = (Some(end), end);
                    best = self.extend(self.charge(value, task, end), start, best);
                    (self.ends[task], self.free[machine]) = (None, free);
                }
            }
        }
        best
    }
}
