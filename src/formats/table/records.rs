//! JSON records as a grid, so that their keys are read as a table's column names are.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::grid::{Cell, Grid, Kind, Source};
use crate::formats::ReadError;
use crate::input::Limits;

/// `records` are all objects.
pub(super) fn read(records: &[Value], limits: &Limits) -> Result<Grid, ReadError> {
    let mut grid = Grid::new(Source::Records);
    let mut columns: FxHashMap<&str, u32> = FxHashMap::default();
    for key in records.iter().filter_map(Value::as_object).flat_map(|record| record.keys()) {
        let column = columns.len() as u32;
        if *columns.entry(key).or_insert(column) == column {
            grid.push(Cell { text: key, column, ..Cell::default() }, u32::MAX, limits)?;
        }
    }
    for (record, line) in records.iter().filter_map(Value::as_object).zip(1..) {
        let mut fields: Vec<_> =
            record.iter().map(|(key, value)| (columns[key.as_str()], value)).collect();
        fields.sort_unstable_by_key(|&(column, _)| column);
        for (column, value) in fields {
            let kind = if value.is_number() { Kind::Number } else { Kind::Text };
            grid.push(
                Cell { text: &text(value), kind, is_missing: false, line, column },
                u32::MAX,
                limits,
            )?;
        }
    }
    Ok(grid)
}

fn text(value: &Value) -> Cow<'_, str> {
    match value {
        Value::Null => "".into(),
        Value::String(text) => text.into(),
        Value::Array(entries) => entries.iter().map(text).collect::<Vec<_>>().join("\n").into(),
        other => other.to_string().into(),
    }
}
