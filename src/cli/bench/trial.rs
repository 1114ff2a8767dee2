//! One run of one algorithm on one instance.

use std::process::Command;
use std::time::Instant;

use clap::value_parser;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::case::{Case, Solver, Work};
use super::sets::Set;
use super::simulation::{self, Workload};
use crate::cli::Exit;
use crate::cli::search::finite;
use crate::input::Limits;
use crate::model::{Error, Failure, Invalid, Metrics, Options, Outcome, Report, StopReason};
use crate::problem::Problem;

/// The time limit of the methods that end by themselves.
const AMPLE_SECONDS: f64 = 10.0;
/// In a simulation, a whole plan gets this many times the limit of a repair.
const WHOLE_PLAN_FACTOR: f64 = 10.0;

#[derive(clap::Args)]
pub(super) struct Settings {
    /// The time limit of every run [default: each set's own]
    #[arg(long, value_name = "SECONDS", value_parser = time_limit)]
    time_limit: Option<f64>,
    /// Threads to search on
    #[arg(long, value_name = "N", default_value_t = 2)]
    #[arg(value_parser = value_parser!(u32).range(1..=Limits::OFFLINE.max_threads as i64))]
    pub(super) threads: u32,
    /// Seeds the generated instances and the searches
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(super) seed: u64,
}

fn time_limit(text: &str) -> Result<f64, String> {
    let (seconds, most) = (finite(text)?, Limits::OFFLINE.max_time_limit_seconds);
    if (0.0..=most).contains(&seconds) {
        Ok(seconds)
    } else {
        Err(format!("must be from 0 to {most}"))
    }
}

pub(super) struct Trial<'a> {
    /// Among all trials of the command.
    pub(super) position: usize,
    pub(super) set: &'static Set,
    pub(super) case: &'a Case,
    pub(super) solver: &'static Solver,
    pub(super) repeat: u64,
    pub(super) settings: &'a Settings,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Measured {
    /// `None` for a plan that was only checked.
    pub(super) outcome: Option<Outcome>,
    pub(super) objective: String,
    pub(super) value: Option<f64>,
    pub(super) bound: Option<f64>,
    pub(super) gap: Option<f64>,
    pub(super) reference: Option<f64>,
    pub(super) metrics: Metrics,
    pub(super) timed_out: bool,
    pub(super) iterations: u64,
    pub(super) validation_seconds: f64,
    pub(super) first_answer_seconds: Option<f64>,
    pub(super) search_seconds: f64,
    /// From the instance as JSON to the checked result.
    pub(super) total_seconds: f64,
    pub(super) peak_bytes: Option<f64>,
}

pub(super) struct Record<'a> {
    pub(super) trial: &'a Trial<'a>,
    pub(super) measured: Measured,
}

impl From<Report> for Measured {
    fn from(Report { outcome, objective, metrics, rescheduling, stats, .. }: Report) -> Self {
        Self {
            outcome: Some(outcome),
            objective: objective.name,
            value: objective.value,
            bound: objective.lower_bound,
            gap: objective.gap,
            reference: rescheduling.map(|repair| repair.shifted_value),
            metrics,
            timed_out: stats.stopped_by == StopReason::TimeLimit,
            iterations: stats.iterations,
            first_answer_seconds: stats.first_answer_seconds,
            search_seconds: stats.seconds,
            ..Self::default()
        }
    }
}

impl Trial<'_> {
    pub(super) fn seconds(&self) -> f64 {
        let own = self.case.seconds.unwrap_or(self.set.seconds);
        self.settings.time_limit.unwrap_or(if self.solver.ends_by_itself {
            AMPLE_SECONDS
        } else {
            own
        })
    }

    pub(super) fn options(&self) -> Options {
        let threads = if self.solver.on_one_thread { 1 } else { self.settings.threads };
        let seed = self.settings.seed.wrapping_add(self.repeat);
        let options = Options { seed, threads: Some(threads), ..Options::default() };
        options.with_algorithm(self.solver.algorithm).with_time_limit(self.seconds())
    }

    pub(super) fn instance_seed(&self) -> u64 {
        self.case.seed(self.settings.seed)
    }

    pub(super) fn instance(&self) -> Result<Value, Invalid> {
        (self.case.make)(self.instance_seed())
    }

    pub(super) fn run(&self) -> Result<Measured, Exit> {
        let measured = if self.set.measures_memory {
            self.start_child()
        } else {
            self.measure().map_err(|error| error.to_string())
        };
        let (set, case, algorithm) = (self.set.name, &self.case.name, self.solver.algorithm);
        measured.map_err(|cause| Exit::Failed(format!("{set}, {case}, {algorithm}: {cause}")))
    }

    /// A process's peak memory never falls, so each trial needs a process of its own. Given the
    /// same arguments, the child lists the same trials.
    fn start_child(&self) -> Result<Measured, String> {
        let start = |program| {
            let mut command = Command::new(program);
            command.args(["bench", "--trial", &self.position.to_string()]);
            command.args(std::env::args_os().skip(2)).output()
        };
        let ended = std::env::current_exe().and_then(start);
        let ended = ended.map_err(|error| format!("cannot start a child process: {error}"))?;
        serde_json::from_slice(&ended.stdout).map_err(|_| {
            let errors = String::from_utf8_lossy(&ended.stderr);
            format!("the child process gave no result ({})\n{errors}", ended.status)
        })
    }

    pub(super) fn run_as_child(&self) -> Result<Measured, Error> {
        let measured = self.measure()?;
        Ok(Measured { peak_bytes: peak_bytes(), ..measured })
    }

    fn measure(&self) -> Result<Measured, Error> {
        let (instance, options) = (self.instance()?, self.options());
        let (reference, began) = (self.case.reference.of(&instance), Instant::now());
        let problem = Problem::new(self.case.family, instance)?;
        let validation_seconds = began.elapsed().as_secs_f64();
        let measured: Measured = match &self.case.work {
            Work::Solve => problem.solve(&options)?.into(),
            Work::Repair(duration) => {
                let plan = problem.solve(&options)?;
                problem.reschedule(&plan, &failure(&plan, *duration), &options)?.into()
            }
            Work::Simulate(objective) => {
                let longer = self.options().with_time_limit(WHOLE_PLAN_FACTOR * self.seconds());
                let workload = Workload::new(objective, self.instance_seed());
                let metrics = simulation::compare(&workload, &longer, &options)?;
                Measured { metrics, ..problem.solve(&longer)?.into() }
            }
            Work::Check(solution) => {
                let verdict = problem.check(solution, &[])?;
                let (objective, value) = (verdict.objective.name, verdict.objective.value);
                Measured { objective, value, metrics: verdict.metrics, ..Measured::default() }
            }
        };
        Ok(Measured {
            reference: measured.reference.or(reference),
            validation_seconds,
            total_seconds: began.elapsed().as_secs_f64(),
            ..measured
        })
    }
}

/// The second machine fails in the middle of an operation, with a quarter of its tasks done.
fn failure(plan: &Report, duration: f64) -> Failure {
    const MACHINE: &str = "M2";
    let operations = plan.solution.iter().flat_map(|solution| &solution.operations);
    let mut middles: Vec<_> = operations
        .filter(|operation| &*operation.machine == MACHINE)
        .map(|operation| operation.start.midpoint(operation.end).floor())
        .collect();
    middles.sort_by(f64::total_cmp);
    Failure::new(MACHINE, middles.get(middles.len() / 4).copied().unwrap_or(0.0), duration)
}

/// The most that this process has had resident. Only Linux has the file.
fn peak_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<f64>().ok()? * 1024.0)
}
