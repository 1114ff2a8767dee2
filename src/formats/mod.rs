//! Readers of the files that people have, and writers of results.
//!
//! Every reader produces the JSON instance, so that one validation serves all formats.

mod benchmark;
mod decode;
mod dot;
mod error;
mod json;
mod junit;
mod options;
mod origin;
mod picture;
mod plan_table;
#[cfg(feature = "service")]
mod query_terms;
mod records;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod units;
mod words;
mod workflow;
mod xml;

use serde_json::Value;

pub(crate) use error::ReadError;
pub(crate) use options::ReadOptions;
pub(crate) use origin::Origin;
pub(crate) use picture::{Chart, Series, write_charts, write_svg, write_svg_by};
pub(crate) use plan_table::{PlanTable, WallClock, write_csv, write_csv_by};
#[cfg(feature = "service")]
pub(crate) use query_terms::in_query_terms;

use self::error::quoted;
use self::options::Format;
use self::summary::Summary;
use self::units::TimeUnit;
use crate::families::Family;
use crate::input::Limits;

/// A file, as JSON.
#[derive(Debug)]
pub(crate) struct Document {
    /// A bare instance, or a request body.
    pub(crate) value: Value,
    /// What was assumed or left out in reading.
    pub(crate) warnings: Vec<String>,
    pub(crate) origin: Origin,
}

/// One file on its way to a [`Document`].
struct Reading<'a> {
    family: Family,
    options: &'a ReadOptions,
    limits: &'a Limits,
    warnings: Vec<String>,
    origin: Origin,
    summary: Summary,
    time_unit: Option<TimeUnit>,
    is_table: bool,
}

/// Reads a file of any known kind, which is recognised by its content.
pub(crate) fn read(
    family: Family,
    bytes: &[u8],
    options: &ReadOptions,
    limits: &Limits,
) -> Result<Document, ReadError> {
    let mut reading = Reading::new(family, options, limits);
    let mut value = reading.any(&decode::inflate(bytes, limits)?)?;
    if options.columns.is_some() && !reading.is_table {
        return Err(ReadError::invalid("--columns is for tables, and this file is none"));
    }
    options.apply(family, &mut value, limits)?;
    let Reading { summary, time_unit, warnings, mut origin, .. } = reading;
    origin.reading = summary.line(family, &value, time_unit);
    origin.time_unit = time_unit;
    Ok(Document { value, warnings, origin })
}

/// Reads a plan: JSON, or the CSV that [`write_csv`] makes. Gives the warnings with it.
pub(crate) fn read_plan(
    family: Family,
    bytes: &[u8],
    limits: &Limits,
) -> Result<(Value, Vec<String>), ReadError> {
    let options = ReadOptions::default();
    let mut reading = Reading::new(family, &options, limits);
    let bytes = decode::inflate(bytes, limits)?;
    let text = decode::text(&bytes, None, &mut reading.warnings)?;
    let plan = if json::is_meant(&text) {
        json::parse(&text, limits)?
    } else {
        table::read_plan(&decode::with_line_feeds(&text), &mut reading)?
    };
    Ok((plan, reading.warnings))
}

/// Reads a body that can only be JSON, in any Unicode encoding and perhaps compressed.
pub(crate) fn read_json(bytes: &[u8], limits: &Limits) -> Result<Value, ReadError> {
    let bytes = decode::inflate(bytes, limits)?;
    json::parse(&decode::unicode(&bytes)?, limits)
}

impl<'a> Reading<'a> {
    fn new(family: Family, options: &'a ReadOptions, limits: &'a Limits) -> Self {
        Self {
            family,
            options,
            limits,
            warnings: Vec::new(),
            origin: Origin::default(),
            summary: Summary::default(),
            time_unit: options.time_unit,
            is_table: false,
        }
    }

    /// Whether `--format` is one of these or, without it, the content suggests so.
    fn is(&self, formats: &[Format], is_meant: impl FnOnce() -> bool) -> bool {
        self.options.format.map_or_else(is_meant, |format| formats.contains(&format))
    }

    fn any(&mut self, bytes: &[u8]) -> Result<Value, ReadError> {
        if self.is(&[Format::Xlsx, Format::Xls, Format::Ods], || table::is_workbook(bytes)) {
            return table::read_workbook(bytes, self);
        }
        let text = decode::text(bytes, self.options.encoding.as_deref(), &mut self.warnings)?;
        // DOT comes before JSON, since both may begin with a comment.
        if self.is(&[Format::Dot], || dot::is_meant(&text)) {
            return dot::read(&decode::with_line_feeds(&text), self);
        }
        if self.is(&[Format::Jsonl], || json::is_lines(&text)) {
            return records::read_list("JSON Lines", json::parse_lines(&text, self.limits)?, self);
        }
        if self.is(&[Format::Json, Format::Wfformat], || json::is_meant(&text)) {
            let value = json::parse(&text, self.limits)?;
            let is_workflow = self.is(&[Format::Wfformat], || workflow::is_meant(&value));
            return if is_workflow {
                workflow::read(&value, self)
            } else {
                records::read(value, self)
            };
        }
        let text = decode::with_line_feeds(&text);
        if self.is(&[Format::Junit], || junit::is_meant(&text)) {
            return junit::read(&text, self);
        }
        if let Some(instance) = benchmark::read(&text, self)? {
            return Ok(instance);
        }
        if self.options.format.is_none() {
            decode::refuse_markup(&text)?;
        }
        table::read_text(&text, self)
    }

    /// A time that the file gives in seconds, in the instance's unit.
    fn seconds(&self, seconds: f64) -> f64 {
        self.time_unit
            .and_then(|unit| TimeUnit::Seconds.convert(seconds, unit).ok())
            .unwrap_or(seconds)
    }

    fn leave_out_column(&mut self, name: &str, reason: &str) {
        if name.is_empty() {
            return;
        }
        let colon = if reason.is_empty() { "" } else { ": " };
        self.warn(format!("column {} was left out{colon}{reason}", quoted(name)));
        self.summary.left_out.push(name.to_owned());
    }

    fn warn(&mut self, warning: String) {
        const MOST: usize = 20;
        if self.warnings.len() < MOST {
            self.warnings.push(warning);
        }
    }

    /// An instance of tasks that do not show the number of machines, which an option must give.
    fn on_given_machines(&self, tasks: Vec<Value>) -> Result<Value, ReadError> {
        if self.options.machines.is_some() || self.options.speeds.is_some() {
            return Ok(json::object([("tasks", tasks.into())]));
        }
        let speeds = if self.family == Family::MixedPreemption { " or --speeds LIST" } else { "" };
        let detail =
            format!("the file does not say how many machines there are; give --machines N{speeds}");
        Err(ReadError::Invalid(detail))
    }

    /// Refuses a `kind` of file that only other families can use.
    fn only_for(&self, owner: Family, kind: &str) -> Result<(), ReadError> {
        let family = self.family;
        if family == owner {
            return Ok(());
        }
        Err(ReadError::Unsupported(format!("{kind} is an instance of {owner}, not of {family}")))
    }
}
