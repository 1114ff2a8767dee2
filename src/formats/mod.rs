//! Readers of the files that people have, and writers of results.

use serde_json::Value;

use crate::families::Family;
use crate::input::Limits;

/// What a file cannot say for itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {}

/// A file, as JSON.
pub(crate) struct Document {
    /// A bare instance, or a request body.
    pub(crate) value: Value,
    pub(crate) warnings: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    /// Not parseable.
    #[error("{0}")]
    Malformed(String),
}

pub(crate) fn read(
    _: Family,
    bytes: &[u8],
    _: &ReadOptions,
    _: &Limits,
) -> Result<Document, ReadError> {
    let value =
        serde_json::from_slice(bytes).map_err(|error| ReadError::Malformed(error.to_string()))?;
    Ok(Document { value, warnings: Vec::new() })
}
