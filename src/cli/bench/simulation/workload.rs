//! Work for a simulated cluster: graphs of tasks that arrive one after another.

use serde_json::{Value, json};

use crate::search::Random;

/// How many times longer each machine takes than the fastest.
const SLOWDOWNS: [f64; 6] = [1.0, 1.0, 1.0, 1.5, 1.5, 2.5];
/// Each graph's arrival, and its number of tasks.
const GRAPHS: [(u32, usize); 4] = [(0, 44), (130, 12), (260, 12), (390, 12)];
const MOST_DEPENDENCIES: usize = 2;
/// On the fastest machine.
const USUAL_DURATIONS: (f64, f64) = (5.0, 60.0);
/// A task may suit a machine by this factor better or worse than others do.
const AFFINITY: f64 = 1.4;
/// The standard deviation of the logarithm of real duration over estimate.
const ESTIMATE_ERROR: f64 = 0.35;
/// The chance that a task takes several times longer still, and that factor.
const STRAGGLERS: (f64, f64) = (0.05, 3.0);

pub(super) struct Task {
    pub(super) arrival: u32,
    /// Positions of earlier tasks.
    pub(super) depends_on: Vec<usize>,
    /// Per machine.
    pub(super) estimates: Vec<u32>,
    pub(super) real_durations: Vec<u32>,
}

pub(in crate::cli::bench) struct Workload {
    pub(super) objective: &'static str,
    pub(super) tasks: Vec<Task>,
}

impl Workload {
    pub(super) const MACHINES: usize = SLOWDOWNS.len();

    pub(in crate::cli::bench) fn new(objective: &'static str, seed: u64) -> Self {
        let random = &mut Random::with_seed(seed);
        let mut tasks = Vec::new();
        for (arrival, size) in GRAPHS {
            let first = tasks.len();
            for position in first..first + size {
                let count = random.usize(..=MOST_DEPENDENCIES);
                let depends_on = random.choose_multiple(first..position, count);
                tasks.push(Task::new(arrival, depends_on, random));
            }
        }
        Self { objective, tasks }
    }

    pub(super) fn is_makespan(&self) -> bool {
        self.objective == "makespan"
    }

    /// All tasks with their real durations, each released at its arrival.
    pub(in crate::cli::bench) fn with_hindsight(&self) -> Value {
        let describe = |(position, task): (usize, &Task)| {
            let mut described = self.describe(position);
            described["durations"] = json!(task.real_durations);
            described["release"] = task.arrival.into();
            described
        };
        self.instance(self.tasks.iter().enumerate().map(describe).collect())
    }

    /// The tasks that are there from the start, with their estimates.
    pub(super) fn at_first(&self) -> Value {
        self.instance(self.arrivals(0).map(|position| self.describe(position)).collect())
    }

    pub(super) fn arrivals(&self, time: u32) -> impl Iterator<Item = usize> {
        (0..self.tasks.len()).filter(move |&position| self.tasks[position].arrival == time)
    }

    /// As a planner is told of it. The ids of tasks and machines are their positions.
    pub(super) fn describe(&self, position: usize) -> Value {
        let task = &self.tasks[position];
        json!({"id": position, "durations": task.estimates, "depends_on": task.depends_on})
    }

    fn instance(&self, tasks: Value) -> Value {
        let machines: Value = (0..Self::MACHINES).map(|machine| json!({"id": machine})).collect();
        json!({"objective": self.objective, "machines": machines, "tasks": tasks})
    }
}

impl Task {
    fn new(arrival: u32, depends_on: Vec<usize>, random: &mut Random) -> Self {
        let (shortest, longest) = USUAL_DURATIONS;
        let usual = shortest + (longest - shortest) * random.f64();
        let mut estimate = |slowdown| usual * slowdown * AFFINITY.powf(2.0 * random.f64() - 1.0);
        let estimates = SLOWDOWNS.map(|slowdown| whole(estimate(slowdown)));
        let (chance, slowdown) = STRAGGLERS;
        let straggling = if random.f64() < chance { slowdown } else { 1.0 };
        let error = straggling * (ESTIMATE_ERROR * standard_normal(random)).exp();
        let real_durations = estimates.map(|estimate| whole(f64::from(estimate) * error));
        Self {
            arrival,
            depends_on,
            estimates: estimates.into(),
            real_durations: real_durations.into(),
        }
    }
}

fn whole(duration: f64) -> u32 {
    duration.round().max(1.0) as u32
}

/// By the Box–Muller transform.
fn standard_normal(random: &mut Random) -> f64 {
    let radius = (-2.0 * (1.0 - random.f64()).ln()).sqrt();
    radius * (std::f64::consts::TAU * random.f64()).cos()
}
