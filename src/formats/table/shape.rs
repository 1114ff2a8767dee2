//! Decides which column holds the ids, and whether the tasks are the rows or the columns.

use std::collections::BTreeSet;

use super::columns::is_named_machine;
use super::grid::Grid;
use super::header::{self, counts_up};
use super::names::{self, Attribute, has_machine_columns, is_numbered, is_numbered_machine};
use super::view::Table;
use crate::families::Family;
use crate::formats::error::{at_most, quoted};
use crate::formats::options::{Rows, entries};
use crate::formats::{ReadError, Reading};
use crate::input::suggestion;

/// The grid as a table with a row per task, or per module.
pub(super) fn table<'g>(grid: &'g Grid, reading: &mut Reading<'_>) -> Result<Table<'g>, ReadError> {
    let (header, first) = header::find(grid, reading)?;
    let rows = (header, first..grid.height());
    let mut columns = BTreeSet::new();
    for row in header.unwrap_or(first)..grid.height() {
        columns.extend(grid.cells(row).map(|cell| cell.column));
    }
    leave_out(&mut columns, grid, header, reading)?;
    let columns: Vec<_> = columns.into_iter().collect();
    // Every cell will be visited, and four empty ones cost about as much as a value.
    at_most(rows.1.len().saturating_mul(columns.len()) / 4, reading.limits.max_values, "values")?;
    if columns.is_empty() {
        return Err(ReadError::invalid("--ignore-columns leaves no column"));
    }

    let unlabelled = Table::new(grid, rows.clone(), (None, &columns));
    let named = header.and_then(|header| header::id_column(grid, header, reading.family));
    let named = named.filter(|column| columns.contains(column));
    // Words under an empty name are ids wherever they stand, unless the first column holds some.
    let is_unnamed_words = |column| {
        header.is_some()
            && unlabelled.name(column).is_empty()
            && unlabelled.column(column).all(|cell| !cell.is_blank() && !cell.is_number())
    };
    let labels = match named {
        Some(column) => Some(column),
        None if first_column_is_labels(&unlabelled, reading)? => Some(columns[0]),
        None => unlabelled
            .columns()
            .find(|&column| is_unnamed_words(column))
            .map(|column| columns[column - 1]),
    };
    let mut table = Table::new(grid, rows, (labels, &columns));
    if table.columns().is_empty() {
        return Err(header::no_table());
    }
    if header.is_none() && !has_machine_columns(reading.family) {
        let (place, family) = (table.place_of_row(1), reading.family);
        let detail =
            format!("{place}: a {family} table needs a header above it that names its columns");
        return Err(ReadError::Invalid(detail));
    }
    let rows = match reading.options.rows {
        Some(rows) => rows,
        None if header.is_none() && labels.is_none() => rows_of_matrix(&table, reading)?,
        None => rows_by_names(&table, reading),
    };
    if rows == Rows::Machines {
        table.transpose();
    }
    Ok(table)
}

fn leave_out(
    columns: &mut BTreeSet<u32>,
    grid: &Grid,
    header: Option<usize>,
    reading: &Reading<'_>,
) -> Result<(), ReadError> {
    let names = || header.into_iter().flat_map(|header| grid.cells(header));
    for name in entries(reading.options.ignore_columns.as_deref()) {
        let lower = name.to_lowercase();
        let mut found: Vec<_> = names()
            .filter(|cell| cell.text.to_lowercase() == lower)
            .map(|cell| cell.column)
            .collect();
        if found.is_empty() {
            found.extend(name.parse::<u32>().ok().and_then(|number| number.checked_sub(1)));
        }
        if found.is_empty() {
            let advice = suggestion(name, names().map(|cell| cell.text));
            let detail = format!("--ignore-columns: no column is named {}; {advice}", quoted(name));
            return Err(ReadError::Invalid(detail));
        }
        columns.retain(|column| !found.contains(column));
    }
    Ok(())
}

/// For a table whose header names no id.
fn first_column_is_labels(table: &Table<'_>, reading: &mut Reading<'_>) -> Result<bool, ReadError> {
    let (name, options) = (table.name(1), reading.options);
    if reading.family == Family::FileLayout {
        return Ok(
            !table.column(1).all(|cell| names::truth(cell.text).is_some()) || name.is_empty()
        );
    }
    if let Some(attribute) = names::attribute(name) {
        return Ok(attribute == Attribute::Machine);
    }
    let words = table.column(1).filter(|cell| !cell.is_blank() && !cell.is_number()).count();
    if table.has_header() && name.is_empty() || words * 2 > table.rows().len() {
        return Ok(!is_numbered_machine(name));
    }
    if !has_machine_columns(reading.family) {
        return Ok(true);
    }
    if is_named_machine(name) || table.columns().len() == 1 {
        return Ok(false);
    }
    if counts_up(table.column(1)) && options.rows.is_none() {
        let detail = "this column may number the tasks, or hold durations; name it `id` in a \
                      header, or give --rows tasks to take it as durations";
        return Err(table.fault(1, 1, detail));
    }
    if table.has_header() {
        let name = quoted(name);
        reading.warn(format!("column {name} was read as a machine; if it holds ids, name it `id`"));
    }
    Ok(false)
}

/// A matrix of bare numbers has more tasks than machines, unless an option says otherwise.
fn rows_of_matrix(table: &Table<'_>, reading: &mut Reading<'_>) -> Result<Rows, ReadError> {
    let (height, width, place) = (table.rows().len(), table.columns().len(), table.place_of_row(1));
    if height == width {
        return Err(ReadError::Invalid(format!(
            "{place}: the rows of a square matrix with no header may be tasks or machines; give --rows tasks or --rows machines"
        )));
    }
    match reading.options.machines {
        Some(_) if width == 1 => return Ok(Rows::Tasks),
        Some(_) if height == 1 => return Ok(Rows::Machines),
        Some(machines) if machines == width => return Ok(Rows::Tasks),
        Some(machines) if machines == height => return Ok(Rows::Machines),
        _ => {}
    }
    let (rows, other) =
        if height > width { (Rows::Tasks, "machines") } else { (Rows::Machines, "tasks") };
    let (tasks, machines) = (height.max(width), height.min(width));
    reading.warn(format!(
        "the matrix from {place} has no header, and was read as {tasks} tasks on {machines} machines; for the reverse, give --rows {other}"
    ));
    Ok(rows)
}

fn rows_by_names(table: &Table<'_>, reading: &mut Reading<'_>) -> Rows {
    let corner = names::attribute(table.name(0));
    if reading.family == Family::FileLayout {
        return if corner == Some(Attribute::Fields) { Rows::Machines } else { Rows::Tasks };
    }
    if !has_machine_columns(reading.family) {
        return Rows::Tasks;
    }
    let (name, label) = (table.name(1), table.label(1));
    let are_machines = is_numbered(name, &["job", "task"])
        || is_numbered(label, &["machine"])
        || (is_numbered_machine(label) && (name.is_empty() || is_numbered(name, &["j", "t"])));
    if corner == Some(Attribute::Machine) {
        return Rows::Machines;
    }
    if are_machines {
        reading.warn(
            "by their names, the rows were read as machines; if they are tasks, give --rows tasks"
                .to_owned(),
        );
        return Rows::Machines;
    }
    if !table.has_header() {
        let place = table.place_of_row(1);
        reading.warn(format!("the table has no header, and {place} was read as its first task; --header true and --rows machines change that"));
    }
    Rows::Tasks
}
