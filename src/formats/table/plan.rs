//! A plan in the CSV form that taktd writes, as a JSON solution.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value, json};

use super::grid::Grid;
use super::numbers::Numbers;
use super::view::Table;
use super::vocabulary::truth;
use crate::formats::error::{at_most, quoted};
use crate::formats::words::key;
use crate::formats::{ReadError, Reading};
use crate::model::number;

const OF_OPERATIONS: [&str; 8] =
    ["task", "machine", "start", "end", "item", "batch", "step", "lost"];
const REQUIRED_OF_OPERATIONS: usize = 4;
/// A live plan's CSV repeats its times in these.
const BY_THE_CLOCK: [&str; 2] = ["starts_at", "ends_at"];
const OF_LAYOUTS: [&str; 3] = ["file", "kind", "id"];

pub(super) fn read(grid: &Grid, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    if grid.height() < 2 {
        return Err(ReadError::invalid("it holds no solution"));
    }
    let columns: Vec<u32> = grid.cells(0).map(|cell| cell.column).collect();
    at_most(grid.height().saturating_mul(columns.len()) / 4, reading.limits.max_values, "values")?;
    let table = Table::new(grid, (Some(0), 1..grid.height()), (None, &columns));
    let find = |name: &str| table.columns().find(|&column| key(table.name(column)) == name);
    if let [Some(file), Some(kind), Some(id)] = OF_LAYOUTS.map(find) {
        return layout(&table, file, kind, id);
    }
    if let Some(missing) =
        OF_OPERATIONS[..REQUIRED_OF_OPERATIONS].iter().find(|name| find(name).is_none())
    {
        return Err(ReadError::Invalid(format!(
            "the plan is not JSON, and as a table it needs a column `{missing}`"
        )));
    }
    let found: Vec<_> =
        OF_OPERATIONS.into_iter().filter_map(|name| Some((name, find(name)?))).collect();
    let is_known = |column| {
        found.iter().any(|used| used.1 == column) || BY_THE_CLOCK.contains(&table.name(column))
    };
    for column in table.columns().filter(|&column| !is_known(column)) {
        reading.leave_out_column(table.name(column), "");
    }
    if find("lost").is_some() {
        reading.warn("a repaired plan's CSV lacks its failures, so it was not held against them; its JSON has them".to_owned());
    }
    let times =
        ["start", "end"].into_iter().filter_map(find).flat_map(|column| table.column(column));
    let numbers = Numbers::new(times, &table, reading);
    let operations = table.rows().map(|row| operation(&table, row, &found, &numbers));
    let operations: Vec<Value> = operations.collect::<Result<_, _>>()?;
    Ok(json!({"batches": batches(&operations), "operations": operations}))
}

/// Without the `'` that keeps a spreadsheet from running an id as a formula.
fn id<'g>(table: &Table<'g>, row: usize, column: usize) -> &'g str {
    let text = table.cell(row, column).text;
    let is_formula = |rest: &&str| {
        rest.starts_with(['\t', '\r']) || rest.trim_start().starts_with(['=', '+', '-', '@'])
    };
    text.strip_prefix('\'').filter(is_formula).unwrap_or(text)
}

fn operation(
    table: &Table<'_>,
    row: usize,
    columns: &[(&str, usize)],
    numbers: &Numbers,
) -> Result<Value, ReadError> {
    let mut fields = Map::new();
    for &(name, column) in columns {
        let cell = table.cell(row, column);
        let value = match name {
            "task" | "machine" => id(table, row, column).into(),
            "lost" if truth(cell.text) == Some(false) => continue,
            "lost" => {
                let detail = "lost work can be judged only with the failures, which CSV does not hold; check the JSON result";
                return Err(table.fault(row, column, detail));
            }
            "item" | "batch" | "step" if cell.is_blank() => continue,
            _ => number::json(numbers.at(table, row, column)?),
        };
        fields.insert(name.to_owned(), value);
    }
    Ok(fields.into())
}

/// A batch's size is the number of items that name it.
fn batches(operations: &[Value]) -> Vec<Value> {
    let mut batches: BTreeMap<u64, (&Value, BTreeSet<u64>)> = BTreeMap::new();
    for operation in operations {
        if let Some((batch, item)) = operation["batch"].as_u64().zip(operation["item"].as_u64()) {
            batches.entry(batch).or_insert((&operation["task"], BTreeSet::new())).1.insert(item);
        }
    }
    batches.into_values().map(|(task, items)| json!({"task": task, "size": items.len()})).collect()
}

fn layout(table: &Table<'_>, file: usize, kind: usize, ids: usize) -> Result<Value, ReadError> {
    let mut positions = rustc_hash::FxHashMap::default();
    let mut files: Vec<[Vec<&str>; 2]> = Vec::new();
    for row in table.rows() {
        let position = *positions.entry(table.cell(row, file).text).or_insert(files.len());
        files.resize_with(positions.len(), Default::default);
        let [modules, fields] = &mut files[position];
        match table.cell(row, kind).text {
            "module" => modules.push(id(table, row, ids)),
            "field" => fields.push(id(table, row, ids)),
            other => {
                return Err(table.fault(
                    row,
                    kind,
                    format_args!("{} is neither `module` nor `field`", quoted(other)),
                ));
            }
        }
    }
    let file = |[modules, fields]: [Vec<&str>; 2]| json!({"modules": modules, "fields": fields});
    Ok(json!({"files": files.into_iter().map(file).collect::<Value>()}))
}
