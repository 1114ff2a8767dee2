//! How `solve` and `reschedule` hand over a result.

use std::path::PathBuf;

use clap::ValueEnum;
use serde::Serialize;

use super::source::Request;
use super::{Exit, print, text};
use crate::formats::{write_csv, write_svg};
use crate::model::Report;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// What to print
    #[arg(long, value_name = "FORM", default_value = "table")]
    pub(super) output: Form,
    /// Also write the picture to this file
    #[arg(long, value_name = "FILE.svg")]
    gantt: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Form {
    /// The plan and its figures, for reading
    Table,
    /// The whole result, as the service gives it
    Json,
    /// The plan, for a spreadsheet
    Csv,
    /// A Gantt chart, or a layout's grid
    Svg,
    /// `solve file-layout` only: the problem as a linear program, unsolved
    Lp,
}

impl OutputFlags {
    /// Whether the instance is needed after the search.
    pub(super) fn draws(&self) -> bool {
        self.output == Form::Svg || self.gantt.is_some()
    }

    /// A mistyped folder should not cost a whole search.
    pub(super) fn check(&self) -> Result<(), Exit> {
        let folder = self.gantt.as_ref().and_then(|path| path.parent());
        match folder.filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            Some(folder) => {
                Err(Exit::BadInput(format!("--gantt: there is no folder {}", folder.display())))
            }
            None => Ok(()),
        }
    }

    /// A report without a plan is printed too, and then ends the command with status 1.
    pub(super) fn deliver(
        &self,
        mut report: Report,
        request: &Request,
        previous: Option<&Report>,
    ) -> Result<(), Exit> {
        report.warnings.splice(0..0, request.warnings.iter().cloned());
        warn(&report.warnings);
        let picture = self.draws().then(|| write_svg(&report, &request.instance, previous));
        let picture = picture.unwrap_or_default();
        match self.output {
            Form::Json => print_json(&report)?,
            Form::Csv => print(&write_csv(&report))?,
            Form::Svg => print(&picture)?,
            Form::Table | Form::Lp => print(&text::report(&report))?,
        }
        if let Some(path) = &self.gantt {
            std::fs::write(path, picture).map_err(|error| {
                Exit::BadInput(format!("--gantt: cannot write {}: {error}", path.display()))
            })?;
        }
        match (&report.solution, &report.reason) {
            (Some(_), _) => Ok(()),
            (None, Some(reason)) => Err(Exit::Failed(format!("no plan exists: {reason}"))),
            (None, None) => Err(Exit::Failed("no plan was found before the search stopped".into())),
        }
    }
}

pub(super) fn print_json(value: &impl Serialize) -> Result<(), Exit> {
    let text = serde_json::to_string(value).map_err(|error| Exit::Failed(error.to_string()))?;
    print(&(text + "\n"))
}

pub(super) fn warn(warnings: &[String]) {
    for warning in warnings {
        eprintln!("warning: {}", text::printable(warning));
    }
}
