//! Readers of the files that people have, and writers of results.
//!
//! Every reader produces the JSON instance, so that one validation serves all formats.

mod benchmark;
mod decode;
mod error;
mod json;
mod options;
mod origin;
mod picture;
mod plan_table;
mod table;
#[cfg(test)]
mod tests;
mod workflow;

use serde_json::Value;

pub(crate) use error::ReadError;
pub(crate) use options::ReadOptions;
pub(crate) use origin::Origin;
pub(crate) use picture::{Chart, Series, write_charts, write_svg};
pub(crate) use plan_table::{PlanTable, write_csv};

use self::options::Format;
use crate::families::Family;
use crate::input::Limits;

/// A file, as JSON.
#[derive(Debug)]
pub(crate) struct Document {
    /// A bare instance, or a request body.
    pub(crate) value: Value,
    /// What was assumed or left out in reading.
    pub(crate) warnings: Vec<String>,
    /// Leads from a fault of the instance back to its row.
    pub(crate) origin: Origin,
}

/// One file on its way to a [`Document`].
struct Reading<'a> {
    family: Family,
    options: &'a ReadOptions,
    limits: &'a Limits,
    warnings: Vec<String>,
    origin: Origin,
}

/// Reads a file of any known kind, which is recognised by its content.
pub(crate) fn read(
    family: Family,
    bytes: &[u8],
    options: &ReadOptions,
    limits: &Limits,
) -> Result<Document, ReadError> {
    let mut reading =
        Reading { family, options, limits, warnings: Vec::new(), origin: Origin::default() };
    let mut value = reading.any(&decode::inflate(bytes, limits)?)?;
    options.apply(family, &mut value, limits)?;
    Ok(Document { value, warnings: reading.warnings, origin: reading.origin })
}

/// Reads a body that can only be JSON, in any Unicode encoding and perhaps compressed.
pub(crate) fn read_json(bytes: &[u8], limits: &Limits) -> Result<Value, ReadError> {
    let bytes = decode::inflate(bytes, limits)?;
    json::parse(&decode::unicode(&bytes)?, limits)
}

impl Reading<'_> {
    fn any(&mut self, bytes: &[u8]) -> Result<Value, ReadError> {
        let format = self.options.format;
        if format.map_or(bytes.starts_with(b"PK\x03\x04"), |format| format == Format::Xlsx) {
            return table::read_workbook(bytes, self);
        }
        let text = decode::text(bytes, self.options.encoding.as_deref(), &mut self.warnings)?;
        let is_json = |format| matches!(format, Format::Json | Format::Wfformat);
        if format.map_or_else(|| json::is_meant(&text), is_json) {
            let value = json::parse(&text, self.limits)?;
            let is_workflow = format
                .map_or_else(|| workflow::is_meant(&value), |format| format == Format::Wfformat);
            return if is_workflow { workflow::read(&value, self) } else { Ok(value) };
        }
        let text = decode::with_line_feeds(&text);
        match benchmark::read(&text, self)? {
            Some(instance) => Ok(instance),
            None => table::read_text(&text, self),
        }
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
