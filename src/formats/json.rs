//! JSON, with its values counted before any is built: in memory, each takes 72 bytes or more.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use super::ReadError;
use super::error::{at_most, quoted};
use crate::input::{Limits, refuse_reserved_keys};
use crate::model::{Id, Ids};

/// Whether the text sets out to be JSON, valid or not.
pub(super) fn is_meant(text: &str) -> bool {
    let text = text.trim_start();
    // A table's title may begin with a bracket too.
    let is_title = text.strip_prefix('[').is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    ["{", "[", "//", "/*", "```json"].iter().any(|start| text.starts_with(start)) && !is_title
}

pub(super) fn parse(text: &str, limits: &Limits) -> Result<Value, ReadError> {
    refuse_too_many_values(text, limits)?;
    refuse_reserved_keys(text).map_err(|error| malformed(text, &error))?;
    serde_json::from_str(text).map_err(|error| malformed(text, &error))
}

/// Whether a whole object on the first line is followed by another, as in JSON Lines.
pub(super) fn is_lines(text: &str) -> bool {
    let Some((first, rest)) = text.trim_start().split_once('\n') else { return false };
    first.starts_with('{')
        && first.trim_end().ends_with('}')
        && rest.trim_start().starts_with('{')
        && serde_json::from_str::<IgnoredAny>(first).is_ok()
}

pub(super) fn parse_lines(text: &str, limits: &Limits) -> Result<Vec<Value>, ReadError> {
    refuse_too_many_values(text, limits)?;
    refuse_reserved_keys(text).map_err(|error| malformed(text, &error))?;
    // Bare numbers between the records would escape that count.
    let values = serde_json::Deserializer::from_str(text).into_iter().take(limits.max_values + 1);
    let values: Vec<Value> =
        values.collect::<Result<_, _>>().map_err(|error| malformed(text, &error))?;
    at_most(values.len(), limits.max_values, "values")?;
    Ok(values)
}

fn refuse_too_many_values(text: &str, limits: &Limits) -> Result<(), ReadError> {
    // A value and its comma take two bytes, so that most bodies need no count.
    if text.len() / 2 < limits.max_values {
        return Ok(());
    }
    at_most(count_values(text.as_bytes()), limits.max_values, "values")
}

fn malformed(text: &str, error: &serde_json::Error) -> ReadError {
    let line = error.line();
    let column = error.column();
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let found = text
        .lines()
        .nth(line.saturating_sub(1))
        .and_then(|found| found.get(column.saturating_sub(1)..));
    let found = found
        .filter(|_| !error.is_eof())
        .map(|found| format!(", at {}", quoted(found)))
        .unwrap_or_default();
    ReadError::Malformed(format!("line {line}, column {column}: not valid JSON: {cause}{found}"))
}

/// Every value but the outermost follows a comma or an opening bracket.
fn count_values(text: &[u8]) -> usize {
    let (mut count, mut bytes) = (1, text.iter());
    while let Some(&byte) = bytes.next() {
        count += usize::from(matches!(byte, b',' | b'[' | b'{'));
        if byte == b'"' {
            while bytes.find(|&&inner| inner == b'"' || inner == b'\\') == Some(&b'\\') {
                bytes.next();
            }
        }
    }
    count
}

/// The entries of an array; none for anything else.
pub(super) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The ids that validation gives to a list whose entries have these `id` fields.
pub(super) fn ids<'a>(given: impl Iterator<Item = Option<&'a Value>>, prefix: &str) -> Ids {
    let mut ids = Ids::default();
    for (position, id) in given.enumerate() {
        let id = id.and_then(|id| Id::deserialize(id).ok());
        ids.push(id.unwrap_or_else(|| format!("{prefix}{}", position + 1).into()));
    }
    ids
}

/// Unlike `json!`, this moves its values in without a copy.
pub(super) fn object<'k>(fields: impl IntoIterator<Item = (&'k str, Value)>) -> Value {
    fields.into_iter().collect()
}
