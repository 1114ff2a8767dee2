//! `taktd bench`: runs sets of seeded instances, and prints a table for each.

mod case;
mod files;
mod sets;
mod simulation;
mod table;
mod trial;

use std::time::Instant;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::value_parser;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use self::case::Case;
use self::files::FileFlags;
use self::sets::{SETS, Set};
use self::table::Table;
use self::trial::{Record, Settings, Trial};
use super::output::{print_json, warn};
use super::{Exit, print};

const EVERY_SET: &str = "all";

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// What to measure
    #[arg(value_name = "SET", default_value = "families", value_parser = set_names())]
    sets: Vec<String>,
    /// Only the instances whose names contain one of these, such as 20x5,20x10
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    filter: Vec<String>,
    /// Runs of each instance, each with the next seed for its search
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u64).range(1..=1000))]
    repeats: u64,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    files: FileFlags,
    /// Makes this a child process, which runs the trial at this position and prints it as JSON
    #[arg(long, hide = true)]
    trial: Option<usize>,
}

fn set_names() -> PossibleValuesParser {
    let names = SETS.iter().map(|set| PossibleValue::new(set.name).help(set.title));
    PossibleValuesParser::new(names.chain([PossibleValue::new(EVERY_SET).help("Every set")]))
}

impl Arguments {
    /// The sets that are asked for, each with those of its cases that pass the filter.
    fn chosen(&self) -> Vec<(&'static Set, Vec<Case>)> {
        let is_named =
            |set: &&Set| self.sets.iter().any(|name| name == set.name || name == EVERY_SET);
        let passes = |case: &Case| {
            let is_part = |text: &String| case.name.contains(&text.replace('×', "x"));
            self.filter.is_empty() || self.filter.iter().any(is_part)
        };
        let with_cases = |set: &'static Set| {
            let cases: Vec<_> = (set.cases)().into_iter().filter(passes).collect();
            (!cases.is_empty()).then_some((set, cases))
        };
        SETS.iter().filter(is_named).filter_map(with_cases).collect()
    }

    fn trials<'a>(&'a self, chosen: &'a [(&'static Set, Vec<Case>)]) -> Vec<Trial<'a>> {
        let (mut trials, settings) = (Vec::new(), &self.settings);
        for (set, cases) in chosen {
            for case in cases {
                for repeat in 0..self.repeats {
                    for solver in case.solvers.unwrap_or(set.solvers) {
                        let position = trials.len();
                        trials.push(Trial { position, set, case, solver, repeat, settings });
                    }
                }
            }
        }
        trials
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Exit> {
    let chosen = arguments.chosen();
    let trials = arguments.trials(&chosen);
    if let Some(position) = arguments.trial {
        let trial = trials.get(position).ok_or(Exit::BadInput("--trial: out of range".into()))?;
        return print_json(&trial.run_as_child()?);
    }
    if trials.is_empty() {
        let (sets, filter) = (arguments.sets.join(", "), arguments.filter.join("` or `"));
        return Err(Exit::BadInput(format!(
            "--filter: no instance of {sets} has `{filter}` in its name"
        )));
    }
    if cfg!(debug_assertions) {
        warn(&["this build is not optimised; measure with `cargo build --release`".to_owned()]);
    }

    let mut files = arguments.files.open()?;
    let bar = progress_bar(trials.len());
    for trials in trials.chunk_by(|first, second| first.set.name == second.set.name) {
        let (set, began, mut records) = (trials[0].set, Instant::now(), Vec::new());
        for trial in trials {
            bar.set_message(format!("{}: {}", set.name, trial.case.name));
            let record = Record { trial, measured: trial.run()? };
            files.add_run(&record)?;
            records.push(record);
            bar.inc(1);
        }
        let (table, conditions) = (Table::new(set, &records), conditions(arguments, &records));
        let (name, title, seconds) = (set.name, set.title, began.elapsed().as_secs_f64());
        let text = format!("## {name}\n\n{title}.\n{conditions} Took {seconds:.0} s.\n\n{table}\n");
        bar.suspend(|| print(&text))?;
        files.add_chart(table.chart())?;
    }
    Ok(())
}

/// It shows only on a terminal, and starts no thread that would compete with the search.
fn progress_bar(trials: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{elapsed:>4} {bar:30} {pos}/{len} {wide_msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(trials as u64).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// What a reader needs to know to repeat a table, or to trust it.
fn conditions(arguments: &Arguments, records: &[Record<'_>]) -> String {
    let (Settings { threads, seed, .. }, repeats) = (&arguments.settings, arguments.repeats);
    let timed = records.iter().filter(|record| !record.trial.solver.ends_by_itself);
    let mut limits: Vec<_> = timed.map(|record| record.trial.seconds().to_string()).collect();
    limits.dedup();
    let mut text = format!("Threads {threads}, seed {seed}, repeats {repeats}");
    if !limits.is_empty() {
        text += &format!(", time limit {} s", limits.join(" s, then "));
    }
    let is_cut =
        |record: &&Record<'_>| record.trial.solver.ends_by_itself && record.measured.timed_out;
    match records.iter().filter(is_cut).count() {
        0 => text + ".",
        cut => format!("{text}. Runs that should end by themselves, but ran out of time: {cut}."),
    }
}
