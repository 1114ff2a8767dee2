//! The flags that set a search's options, and a search with progress and Ctrl-C.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::ProgressBar;
use serde_json::{Map, Value};

use super::Exit;
use super::plan::Plan;
use super::source::Source;
use crate::input::{self, Parameters};
use crate::model::{Error, Faults, Invalid, Options, Report, Sample, Solution};
use crate::problem::Run;

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
pub(super) struct SearchFlags {
    /// `auto`, or another of the family's algorithms
    #[arg(long, value_name = "NAME")]
    algorithm: Option<String>,
    /// One of the algorithm's own parameters; may be repeated
    #[arg(long, value_name = "K=V", value_parser = key_and_value)]
    parameter: Vec<(String, Value)>,
    /// Stop after this long [default: 5, or 1 for a repair]; 0 takes the first valid plan
    #[arg(long, value_name = "SECONDS", value_parser = finite, alias = "time-limit-seconds")]
    time_limit: Option<f64>,
    /// Stop after this many steps; with the same seed and threads, the answer repeats
    #[arg(long, value_name = "N")]
    iteration_limit: Option<u64>,
    /// Stop after this long without a better plan
    #[arg(long, value_name = "SECONDS", value_parser = finite, alias = "no-improvement-seconds")]
    no_improvement: Option<f64>,
    /// Stop at a plan this good or better
    #[arg(long, value_name = "VALUE", value_parser = finite)]
    target_value: Option<f64>,
    /// Stop when (value − bound) / value is at most this, such as 0.01
    #[arg(long, value_name = "GAP", value_parser = finite)]
    gap_limit: Option<f64>,
    /// Seeds the random choices [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Threads to search on [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<u32>,
    /// For a repair: the price of moving one operation, in the objective's units [default: 0]
    #[arg(long, value_name = "VALUE", value_parser = finite)]
    move_cost: Option<f64>,
    /// For a repair: the shifted plan stands until this long after the present [default: 0]
    #[arg(long, value_name = "TIME", value_parser = finite)]
    frozen: Option<f64>,
    /// A result or a solution to start from; the answer is never worse than a valid one
    #[arg(long, value_name = "FILE")]
    initial_solution: Option<PathBuf>,
}

pub(super) fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("not a number")
}

fn key_and_value(text: &str) -> Result<(String, Value), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.to_owned(), Parameters::parse_value(value)))
}

impl SearchFlags {
    /// The options that flags set, each with its flag.
    fn given(&self) -> impl Iterator<Item = (&'static str, &'static str, Value)> {
        let all: [(_, _, Value); 10] = [
            ("algorithm", "--algorithm", self.algorithm.clone().into()),
            ("time_limit_seconds", "--time-limit", self.time_limit.into()),
            ("iteration_limit", "--iteration-limit", self.iteration_limit.into()),
            ("no_improvement_seconds", "--no-improvement", self.no_improvement.into()),
            ("target_value", "--target-value", self.target_value.into()),
            ("gap_limit", "--gap-limit", self.gap_limit.into()),
            ("seed", "--seed", self.seed.into()),
            ("threads", "--threads", self.threads.into()),
            ("move_cost", "--move-cost", self.move_cost.into()),
            ("frozen", "--frozen", self.frozen.into()),
        ];
        all.into_iter().filter(|(_, _, value)| !value.is_null())
    }

    pub(super) fn initial_solution(&self, source: &Source) -> Result<Option<Solution>, Exit> {
        let read = |path: &PathBuf| Plan::read(path, source).map(|plan| plan.solution);
        self.initial_solution.as_ref().map(read).transpose()
    }

    /// A request's own options, with the flags in place of those that they set.
    pub(super) fn options(
        &self,
        mut own: Value,
        initial_solution: Option<Solution>,
    ) -> Result<Options, Invalid> {
        if let Some(own) = own.as_object_mut() {
            self.overrule(own);
        }
        let mut faults = Faults::default();
        let options = input::read::<Options>(own, "/options", &mut faults);
        let mut options = faults.finish(options).map_err(|invalid| self.name_flags(invalid))?;
        options.parameters.extend(self.parameter.iter().cloned());
        options.initial_solution = initial_solution.or(options.initial_solution);
        Ok(options)
    }

    fn overrule(&self, own: &mut Map<String, Value>) {
        let own_algorithm = own.get("algorithm").and_then(Value::as_str).unwrap_or("auto");
        // Parameters belong to their algorithm.
        if self.algorithm.as_ref().is_some_and(|algorithm| algorithm != own_algorithm) {
            own.remove("parameters");
        }
        own.extend(self.given().map(|(name, _, value)| (name.to_owned(), value)));
    }

    /// Points to the flag, where that is what a fault comes from.
    pub(super) fn name_flags(&self, mut invalid: Invalid) -> Invalid {
        let mut flags: Vec<_> =
            self.given().map(|(name, flag, _)| (name.to_owned(), flag.to_owned())).collect();
        for (name, _) in &self.parameter {
            flags.push((format!("parameters/{name}"), format!("--parameter {name}")));
        }
        if self.initial_solution.is_some() {
            flags.push(("initial_solution".to_owned(), "--initial-solution".to_owned()));
        }
        for fault in &mut invalid.faults {
            let option = fault.pointer.strip_prefix("/options/");
            if let Some((_, flag)) = flags.iter().find(|(name, _)| Some(&**name) == option) {
                fault.pointer.clone_from(flag);
            }
        }
        invalid
    }
}

/// Runs a search to its end or to Ctrl-C. A second Ctrl-C ends the process.
pub(super) fn watch(run: &Arc<dyn Run>) -> Result<Report, Error> {
    const INTERRUPTED: i32 = 130;
    let (target, mut is_first) = (Arc::clone(run), true);
    // If no handler can be set, Ctrl-C ends the process as usual.
    let _ = ctrlc::set_handler(move || {
        if !std::mem::take(&mut is_first) {
            std::process::exit(INTERRUPTED);
        }
        target.cancel();
    });
    if !std::io::stderr().is_terminal() {
        return run.execute();
    }
    std::thread::scope(|scope| {
        // Dropping the sender wakes the display at once.
        let (_running, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let spinner = ProgressBar::new_spinner();
            while ended.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
                spinner.set_message(run.progress().map(describe).unwrap_or_default());
                spinner.tick();
            }
            spinner.finish_and_clear();
        });
        run.execute()
    })
}

fn describe(Sample { seconds, value, lower_bound }: Sample) -> String {
    let best = value.map_or("no plan yet".to_owned(), |value| format!("best {value}"));
    format!("{seconds:.1} s, {best}, lower bound {lower_bound} (Ctrl-C takes the best so far)")
}
