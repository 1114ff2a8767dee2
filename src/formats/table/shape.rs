//! Turns a grid into a table, and decides whether the tasks are its rows or its columns.

use std::collections::BTreeSet;

use super::assigned::Assigned;
use super::fields::has_machine_columns;
use super::grid::Grid;
use super::header::{self, Header};
use super::ids;
use super::view::Table;
use super::vocabulary::{Meaning, Role, is_numbered, meaning};
use crate::families::Family;
use crate::formats::error::at_most;
use crate::formats::options::Rows;
use crate::formats::words::key;
use crate::formats::{ReadError, Reading};

/// The grid as a table with a row per task, or per module.
pub(super) fn table<'g>(
    grid: &'g Grid,
    header: &Header,
    reading: &mut Reading<'_>,
) -> Result<Table<'g>, ReadError> {
    let rows = (header.row, header.first_of_data..grid.height());
    let mut columns = BTreeSet::new();
    for row in header.row.into_iter().chain(rows.1.clone()) {
        columns.extend(grid.cells(row).map(|cell| cell.column));
    }
    let assignments = assignments(grid, header, &columns, reading)?;
    columns.retain(|&column| {
        let name = header.row.map(|row| grid.cell(row, column));
        let role =
            name.and_then(|name| assignments.by_name(name)).or(assignments.by_number(column));
        if role == Some(Role::Ignore) {
            let name = name.map(|name| name.text.to_owned()).filter(|name| !name.is_empty());
            reading.summary.left_out.push(name.unwrap_or_else(|| format!("column {}", column + 1)));
        }
        role != Some(Role::Ignore)
    });
    let columns: Vec<_> = columns.into_iter().collect();
    // Every cell will be visited, and four empty ones cost about as much as a value.
    at_most(rows.1.len().saturating_mul(columns.len()) / 4, reading.limits.max_values, "values")?;
    if columns.is_empty() {
        return Err(ReadError::invalid("every column is to be ignored"));
    }

    let mut unlabelled = Table::new(grid, rows.clone(), (None, &columns));
    unlabelled.assignments = assignments;
    let labels = ids::column(&unlabelled, reading)?.and_then(|column| unlabelled.position(column));
    let mut table = Table::new(grid, rows, (labels, &columns));
    table.assignments = unlabelled.assignments;
    if table.columns().is_empty() {
        return Err(header::no_table());
    }
    if header.row.is_none() && !has_machine_columns(reading.family) {
        let (place, family) = (table.place_of_row(1), reading.family);
        let detail =
            format!("{place}: a {family} table needs a header above it that names its columns");
        return Err(ReadError::Invalid(detail));
    }
    let rows = match reading.options.rows {
        Some(rows) => rows,
        None if header.row.is_none()
            && table.columns().any(|column| table.assigned(column).is_some()) =>
        {
            Rows::Tasks
        }
        None if header.row.is_none() && labels.is_none() => rows_of_matrix(&table, reading)?,
        None => rows_by_names(&table, reading),
    };
    if rows == Rows::Machines {
        table.transpose();
    } else if let Some(row) =
        table.rows().find(|&row| table.assignments.by_name(table.cell(row, 0)).is_some())
    {
        return Err(table.fault(row, 0, "--columns names this cell, which is no column's name"));
    }
    table.find_units(&header.units);
    Ok(table)
}

/// The first column's cells may turn out to be the names, if the table's rows are machines.
fn assignments(
    grid: &Grid,
    header: &Header,
    columns: &BTreeSet<u32>,
    reading: &Reading<'_>,
) -> Result<Assigned, ReadError> {
    let names = header.row.into_iter().flat_map(|row| grid.cells(row));
    let width = columns.last().map_or(0, |last| last.saturating_add(1));
    Assigned::new(reading.options, names.clone(), width).or_else(|error| {
        let first = columns.first().copied().unwrap_or_default();
        let labels = (header.first_of_data..grid.height()).map(|row| grid.cell(row, first));
        let words = labels.filter(|label| !label.is_number());
        Assigned::new(reading.options, names.chain(words), width).map_err(|_| error)
    })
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
    let corner = Role::of(table.name(0));
    if reading.family == Family::FileLayout {
        return if corner == Some(Role::Fields) { Rows::Machines } else { Rows::Tasks };
    }
    let is_duration = |column| meaning(table.name(column)) == Meaning::Is(Role::Duration);
    if !has_machine_columns(reading.family) || table.columns().any(is_duration) {
        return Rows::Tasks;
    }
    let (name, label) = (table.name(1), table.label(1));
    let are_machines = is_numbered(name, &["job", "task"])
        || is_numbered(label, &["machine"])
        || (is_numbered(label, &["m", "stage", "segment", "processor"])
            && (name.is_empty() || is_numbered(name, &["j", "t"])));
    if corner == Some(Role::RunsOn) || ["stage", "segment"].contains(&key(table.name(0)).as_str()) {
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
