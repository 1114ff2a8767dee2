//! Forms of table that are not read, and whose columns would pass for machines.

use super::content::RowIndex;
use super::numbers::rough_value;
use super::roles::Column;
use super::view::Table;
use super::vocabulary::{Role, hints, truth};
use crate::formats::error::quoted;
use crate::formats::words::key;
use crate::formats::{ReadError, Reading};

/// Columns that are named after the tasks hold dependencies or setups.
pub(super) fn refuse_matrix_of_tasks(
    table: &Table<'_>,
    columns: &[Column<'_>],
    rows: &RowIndex<'_>,
    reading: &Reading<'_>,
) -> Result<(), ReadError> {
    let free = columns.iter().filter(|column| table.assigned(column.index).is_none());
    let named: Vec<(&Column<'_>, usize)> = free
        .filter_map(|column| Some((column, rows.groups[rows.group(column.name)?][0])))
        .collect();
    if named.len() < 2 || named.len() + 1 < rows.groups.len() {
        return Ok(());
    }
    let is_marks = |column: usize| table.column(column).all(|cell| truth(cell.text).is_some());
    let is_nothing = |&(column, row): &(&Column<'_>, usize)| {
        let cell = table.cell(row, column.index);
        cell.is_blank() || rough_value(cell) == Some(0.0)
    };
    if !named.iter().all(|(column, _)| is_marks(column.index)) && !named.iter().all(is_nothing) {
        return Ok(());
    }
    let first = named[0].0.index;
    let advice = table.advice(first, Role::Machine, reading.options);
    Err(table.fault(
        0,
        first,
        format_args!(
            "the columns are named after the tasks, so that this is a matrix of dependencies or \
             setups, not of durations; give each task a `duration`, and list what it `depends_on`. If \
             the columns are machines, give {advice}"
        ),
    ))
}

/// In `Machine 1, Time 1, Machine 2, Time 2`, the machines' numbers would pass for durations.
pub(super) fn refuse_steps_side_by_side(
    table: &Table<'_>,
    columns: &[Column<'_>],
    reading: &Reading<'_>,
) -> Result<(), ReadError> {
    let number = |column: &Column<'_>| key(column.name).replace(|it: char| !it.is_numeric(), "");
    // Beside its number, the name is one of these letters, or has a word of one of these roles.
    let names = |column: &Column<'_>, letters: &[&str], roles: &[Role]| {
        let words = column.name.replace(char::is_numeric, " ");
        let hints = hints(&words);
        let has_role = hints.iter().any(|role| roles.contains(role));
        table.assigned(column.index).is_none()
            && !hints.contains(&Role::Setup)
            && (has_role || letters.contains(&key(&words).as_str()))
    };
    let names_machine = |column: &Column<'_>| names(column, &["m"], &[Role::RunsOn, Role::Step]);
    let names_time = |column: &Column<'_>| names(column, &["t", "p", "d", "pt"], &[Role::Duration]);
    let is_step = |one: &Column<'_>, other: &Column<'_>| {
        !number(one).is_empty()
            && number(one) == number(other)
            && names_time(one) != names_time(other)
    };
    let mut pairs = columns.iter().zip(columns.iter().skip(1));
    let Some((one, other)) = pairs.find(|&(one, other)| {
        is_step(one, other) && names_machine(if names_time(one) { other } else { one })
    }) else {
        return Ok(());
    };
    let detail = format!(
        "{} and {} seem to give one step; write a row for each step, with the columns `task`, \
         `step`, `machine` and `duration`. If each is a machine, give {}",
        quoted(one.name),
        quoted(other.name),
        table.advice(one.index, Role::Machine, reading.options)
    );
    Err(table.fault(0, one.index, detail))
}
