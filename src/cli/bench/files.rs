//! The files that a benchmark writes. Each is kept up to date, so that Ctrl-C loses little.

use std::fmt::Display;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::case::Work;
use super::trial::{Record, Trial};
use crate::cli::Exit;
use crate::formats::{Chart, write_charts};
use crate::model::number;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct FileFlags {
    /// Write a row per run to this file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the tables' main columns as bars
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Save each instance as DIR/SET/NAME.json
    #[arg(long, value_name = "DIR")]
    write_instances: Option<PathBuf>,
}

pub(super) struct Files<'a> {
    flags: &'a FileFlags,
    csv: Option<(&'a Path, csv::Writer<File>)>,
    charts: Vec<Chart>,
}

fn unwritable(flag: &str, path: &Path, cause: impl Display) -> Exit {
    Exit::BadInput(format!("{flag}: cannot write {}: {cause}", path.display()))
}

impl FileFlags {
    /// Before any run, so that a mistyped path costs no time.
    pub(super) fn open(&self) -> Result<Files<'_>, Exit> {
        let mut files = Files { flags: self, csv: None, charts: Vec::new() };
        if let Some(folder) = &self.write_instances {
            fs::create_dir_all(folder)
                .map_err(|cause| unwritable("--write-instances", folder, cause))?;
        }
        if let Some(path) = &self.csv {
            let writer =
                csv::Writer::from_path(path).map_err(|cause| unwritable("--csv", path, cause))?;
            files.csv = Some((path, writer));
        }
        files.draw()?;
        Ok(files)
    }
}

impl Files<'_> {
    pub(super) fn add_run(&mut self, record: &Record<'_>) -> Result<(), Exit> {
        if let Some((path, writer)) = &mut self.csv {
            write_row(writer, record).map_err(|cause| unwritable("--csv", path, cause))?;
        }
        match &self.flags.write_instances {
            Some(folder) if record.trial.repeat == 0 => write_instance(folder, record.trial),
            _ => Ok(()),
        }
    }

    pub(super) fn add_chart(&mut self, chart: Chart) -> Result<(), Exit> {
        self.charts.push(chart);
        self.draw()
    }

    fn draw(&self) -> Result<(), Exit> {
        let Some(path) = &self.flags.plot else { return Ok(()) };
        let picture = write_charts("taktd bench", &self.charts);
        fs::write(path, picture).map_err(|cause| unwritable("--plot", path, cause))
    }
}

fn write_instance(folder: &Path, trial: &Trial<'_>) -> Result<(), Exit> {
    let (folder, text) = (folder.join(trial.set.name), format!("{}\n", trial.instance()?));
    let path = folder.join(format!("{}.json", trial.case.name));
    let written = fs::create_dir_all(&folder).and_then(|()| fs::write(&path, text));
    written.map_err(|cause| unwritable("--write-instances", &path, cause))
}

fn write_row(writer: &mut csv::Writer<File>, record: &Record<'_>) -> csv::Result<()> {
    let (Record { trial, measured }, options) = (record, record.trial.options());
    let figure = |figure: Option<f64>| json!(figure.map(number::rounded).map(number::json));
    let is_searched = !matches!(trial.case.work, Work::Check(_));
    let cells = [
        ("set", json!(trial.set.name)),
        ("instance", json!(trial.case.name)),
        ("family", json!(trial.case.family.name())),
        ("instance_seed", json!(trial.instance_seed())),
        ("algorithm", json!(options.algorithm.filter(|_| is_searched))),
        ("seed", json!(options.seed)),
        ("threads", json!(options.threads)),
        ("time_limit_seconds", figure(options.time_limit_seconds)),
        ("objective", json!(measured.objective)),
        ("outcome", json!(measured.outcome)),
        ("value", figure(measured.value)),
        ("lower_bound", figure(measured.bound)),
        ("gap", figure(measured.gap)),
        ("reference", figure(measured.reference)),
        ("timed_out", json!(measured.timed_out)),
        ("iterations", json!(measured.iterations)),
        ("validation_seconds", figure(Some(measured.validation_seconds))),
        ("first_answer_seconds", figure(measured.first_answer_seconds)),
        ("search_seconds", figure(Some(measured.search_seconds))),
        ("total_seconds", figure(Some(measured.total_seconds))),
        ("peak_bytes", figure(measured.peak_bytes)),
    ];
    if trial.position == 0 {
        writer.write_record(cells.iter().map(|(name, _)| name))?;
    }
    writer.write_record(cells.map(|(_, cell)| match cell {
        Value::Null => String::new(),
        Value::String(text) => text,
        other => other.to_string(),
    }))?;
    Ok(writer.flush()?)
}
