//! The instance that a command works on, from a file or standard input.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::{Map, Value};

use super::{Exit, text};
use crate::families::Family;
use crate::formats::{self, Origin, ReadOptions};
use crate::input::{Limits, pointer_token, suggestion};
use crate::model::{Faults, Invalid};
use crate::problem::Problem;

/// What a request body may hold. Only the service has a use for the last three.
const REQUEST_FIELDS: [&str; 5] = ["instance", "options", "name", "priority", "execution"];

#[derive(clap::Args)]
pub(super) struct Source {
    /// The kind of problem
    #[arg(value_parser = PossibleValuesParser::new(Family::ALL.iter().map(|family| family.name()))
        .try_map(|name| name.parse::<Family>()))]
    pub(super) family: Family,
    /// An instance or a request body: JSON, a table, a graph or a benchmark file; `-` is standard input
    file: PathBuf,
    #[command(flatten)]
    reading: ReadOptions,
}

/// A file that has been read, and is yet to be validated.
pub(super) struct Request {
    pub(super) family: Family,
    pub(super) instance: Value,
    pub(super) options: Value,
    pub(super) warnings: Vec<String>,
    origin: Origin,
    faults: Faults,
}

impl Source {
    pub(super) fn read(&self) -> Result<Request, Exit> {
        self.read_with(None)
    }

    /// `objective` holds unless a flag or the file names another.
    pub(super) fn read_with(&self, objective: Option<&str>) -> Result<Request, Exit> {
        let bytes = read_file(&self.file)?;
        let options =
            ReadOptions { default_objective: objective.map(str::to_owned), ..self.reading.clone() };
        let document = formats::read(self.family, &bytes, &options, &Limits::OFFLINE)
            .map_err(|error| bad_file(&self.file, error))?;
        if let Some(line) = &document.origin.reading {
            eprintln!("{}", text::printable(line));
        }
        let mut faults = Faults::default();
        let (instance, options) = match document.value {
            Value::Object(mut body) if body.contains_key("instance") => {
                for name in body.keys().filter(|name| !REQUEST_FIELDS.contains(&name.as_str())) {
                    let advice = suggestion(name, REQUEST_FIELDS);
                    let pointer = format_args!("/{}", pointer_token(name));
                    faults.add(pointer, format_args!("unknown field `{name}`; {advice}"));
                }
                (body["instance"].take(), body.remove("options"))
            }
            instance => (instance, None),
        };
        Ok(Request {
            family: self.family,
            instance,
            options: options.filter(|given| !given.is_null()).unwrap_or_else(|| Map::new().into()),
            warnings: document.warnings,
            origin: document.origin,
            faults,
        })
    }

    /// Standard input can be read only once.
    pub(super) fn refuse_second_input(&self, other: &Path) -> Result<(), Exit> {
        if is_standard_input(&self.file) && is_standard_input(other) {
            return Err(Exit::BadInput("only one file can be `-`, standard input".to_owned()));
        }
        Ok(())
    }
}

impl Request {
    /// Validates the instance, and reports its faults together with those of `beside`. The JSON is
    /// given up, which saves a copy, unless `keep` is set.
    pub(super) fn validate<T>(
        &mut self,
        keep: bool,
        beside: Result<T, Invalid>,
    ) -> Result<(Problem, T), Exit> {
        let instance = if keep { self.instance.clone() } else { self.instance.take() };
        let mut faults = std::mem::take(&mut self.faults);
        let (problem, beside) =
            (faults.take(Problem::new(self.family, instance)), faults.take(beside));
        faults.finish(problem.zip(beside)).map_err(|invalid| self.locate(invalid).into())
    }

    /// Points to the rows of a table, in place of the JSON that its user never saw.
    pub(super) fn locate(&self, mut invalid: Invalid) -> Invalid {
        for fault in &mut invalid.faults {
            if let Some(detail) = self.origin.explain(fault) {
                (fault.pointer, fault.detail) = (String::new(), detail);
            }
        }
        invalid
    }
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub(super) fn read_file(path: &Path) -> Result<Vec<u8>, Exit> {
    // One byte more than the limit lets the reader see that it is passed.
    let (most, mut bytes) = (Limits::OFFLINE.max_body_bytes as u64 + 1, Vec::new());
    let read = if is_standard_input(path) {
        std::io::stdin().take(most).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes))
    };
    read.map(|_| bytes).map_err(|error| bad_file(path, error))
}

pub(super) fn bad_file(path: &Path, error: impl std::fmt::Display) -> Exit {
    let name = if is_standard_input(path) { Path::new("standard input") } else { path };
    Exit::BadInput(format!("{}: {error}", name.display()))
}
