//! JSON that is no instance, but lists tasks: an array of records, JSON Lines, or an object of
//! names and times.

use serde_json::{Map, Value};

use super::json::object;
use super::{ReadError, Reading, table};
use crate::families::Family;

/// An object with one of these keys is an instance or a request, however wrong.
const OWN_KEYS: [&str; 9] = [
    "instance",
    "options",
    "tasks",
    "machines",
    "modules",
    "objective",
    "priority",
    "horizon",
    "bandwidth",
];

/// The instance that `document` stands for, which is itself unless it is one of these forms.
pub(super) fn read(document: Value, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    let has_machines = reading.options.machines.is_some();
    let takes_times = reading.family == Family::ParallelMachines || has_machines;
    let is_pair = |entry: &Value| {
        matches!(entry.as_array().map(Vec::as_slice), Some([Value::String(_), Value::Number(_)]))
    };
    let pair = |name: Value, time: Value| object([("id", name), ("duration", time)]);
    let (source, records) = match document {
        Value::Array(records) if !records.is_empty() && records.iter().all(Value::is_object) => {
            return read_list("JSON records", records, reading);
        }
        Value::Array(mut pairs)
            if takes_times && !pairs.is_empty() && pairs.iter().all(is_pair) =>
        {
            (
                "a list of names and times",
                pairs.iter_mut().map(|entry| pair(entry[0].take(), entry[1].take())).collect(),
            )
        }
        Value::Object(times) if takes_times && is_times(&times) => (
            "an object of names and times",
            times.into_iter().map(|(name, time)| pair(name.into(), time)).collect(),
        ),
        Value::Array(times)
            if has_machines && !times.is_empty() && times.iter().all(Value::is_number) =>
        {
            (
                "a list of times",
                times.into_iter().map(|time| object([("duration", time)])).collect(),
            )
        }
        Value::Object(named) if has_machines && is_named_records(&named) => {
            let with_id = |(name, mut record): (String, Value)| {
                record["id"] = name.into();
                record
            };
            return read_list("JSON records", named.into_iter().map(with_id).collect(), reading);
        }
        other => return Ok(other),
    };
    let instance = read_list(source, records, reading)?;
    // The file has no columns to speak of.
    reading.summary.used.clear();
    Ok(instance)
}

fn is_times(fields: &Map<String, Value>) -> bool {
    let is_time = |value: &Value| {
        value.is_number()
            || value
                .as_str()
                .is_some_and(|text| text.starts_with(char::is_numeric) || text.starts_with("PT"))
    };
    !fields.is_empty()
        && fields.iter().all(|(name, value)| is_time(value) && !OWN_KEYS.contains(&name.as_str()))
}

fn is_named_records(fields: &Map<String, Value>) -> bool {
    !fields.is_empty()
        && fields
            .iter()
            .all(|(name, value)| value.is_object() && !OWN_KEYS.contains(&name.as_str()))
}

pub(super) fn read_list(
    source: &str,
    records: Vec<Value>,
    reading: &mut Reading<'_>,
) -> Result<Value, ReadError> {
    reading.summary.source = source.to_owned();
    if let Some(position) = records.iter().position(|record| !record.is_object()) {
        return Err(ReadError::Invalid(format!("record {}: expected an object", position + 1)));
    }
    // No cell can hold these, so the records are the instance's own tasks.
    let is_task = |record: &Value| record["durations"].is_array() || record["steps"].is_array();
    if records.iter().any(is_task) {
        return Ok(object([("tasks", records.into())]));
    }
    table::read_records(&records, reading)
}
