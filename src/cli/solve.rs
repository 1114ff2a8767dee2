//! `taktd solve`.

use std::path::PathBuf;

use super::{Exit, print};
use crate::families::Family;
use crate::formats::{self, ReadOptions};
use crate::input::{Limits, Parameters};
use crate::model::Options;
use crate::problem::Problem;

#[derive(clap::Args)]
pub(super) struct Arguments {
    family: Family,
    file: PathBuf,
    #[arg(long)]
    algorithm: Option<String>,
    #[arg(long, value_name = "K=V")]
    parameter: Vec<String>,
    #[arg(long)]
    time_limit: Option<f64>,
    #[arg(long)]
    iteration_limit: Option<u64>,
    #[arg(long)]
    threads: Option<u32>,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[arg(long, value_parser = ["json"])]
    output: Option<String>,
}

pub(super) fn run(arguments: Arguments) -> Result<(), Exit> {
    let bad = |error: &dyn std::fmt::Display| Exit::BadInput(error.to_string());
    let bytes = std::fs::read(&arguments.file).map_err(|error| bad(&error))?;
    let document =
        formats::read(arguments.family, &bytes, &ReadOptions::default(), &Limits::OFFLINE);
    let mut value = document.map_err(|error| bad(&error))?.value;
    let instance = value.get_mut("instance").map(serde_json::Value::take).unwrap_or(value);
    let pairs = arguments.parameter.iter().filter_map(|pair| pair.split_once('='));
    let options = Options {
        algorithm: arguments.algorithm,
        parameters: pairs
            .map(|(name, text)| (name.to_owned(), Parameters::parse_value(text)))
            .collect(),
        time_limit_seconds: arguments.time_limit,
        iteration_limit: arguments.iteration_limit,
        threads: arguments.threads,
        seed: arguments.seed,
        ..Options::default()
    };
    let report = Problem::new(arguments.family, instance)?.solve(&options)?;
    print(&serde_json::to_string(&report).map_err(|error| bad(&error))?)
}
