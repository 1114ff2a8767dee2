//! Readers of the files that people have, and writers of results.
//!
//! Every reader produces the JSON instance, so that one validation serves all formats.

mod decode;
mod error;
mod json;
mod options;
mod origin;
mod picture;
mod plan_table;

use serde_json::Value;

pub(crate) use error::ReadError;
pub(crate) use options::ReadOptions;
pub(crate) use origin::Origin;
pub(crate) use picture::write_svg;
pub(crate) use plan_table::{PlanTable, write_csv};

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

/// Reads a file of any known kind, which is recognised by its content.
pub(crate) fn read(
    family: Family,
    bytes: &[u8],
    options: &ReadOptions,
    limits: &Limits,
) -> Result<Document, ReadError> {
    let mut value = read_json(bytes, limits)?;
    options.apply(family, &mut value, limits)?;
    Ok(Document { value, warnings: Vec::new(), origin: Origin::default() })
}

/// Reads a body that can only be JSON, in any Unicode encoding and perhaps compressed.
pub(crate) fn read_json(bytes: &[u8], limits: &Limits) -> Result<Value, ReadError> {
    let bytes = decode::inflate(bytes, limits)?;
    json::parse(&decode::unicode(&bytes)?, limits)
}
