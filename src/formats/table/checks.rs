//! Slips in a table of tasks that would otherwise give a plausible, wrong instance.

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::columns::Columns;
use super::content::RowIndex;
use super::fields::has_routes;
use super::machines::is_close;
use super::numbers::{both_values, rough_value};
use super::routes::Machines;
use super::view::Table;
use super::vocabulary::{Role, is_numbered_machine};
use crate::formats::error::quoted;
use crate::formats::words::key;
use crate::formats::{ReadError, Reading};

/// A last row of sums is dropped only if both its label and its numbers say so.
pub(super) fn drop_totals(table: &mut Table<'_>, reading: &mut Reading<'_>) {
    let last = table.rows().len();
    let is_named = Role::of(table.label(last)) == Some(Role::Total);
    // `1.200` may be either number here; the sum of whichever fits is proof enough.
    let is_sum = |column| {
        let value = |row| both_values(table.cell(row, column));
        let totals = value(last)?;
        let sums = (1..last)
            .filter_map(value)
            .fold([0.0; 2], |sums, row| [sums[0] + row[0], sums[1] + row[1]]);
        Some(is_close(totals[0], sums[0]) || is_close(totals[1], sums[1]))
    };
    let may_add_up = |&column: &usize| {
        use Role::{Deadline, Due, Figure, Release, Total};
        !matches!(Role::of(table.name(column)), Some(Due | Deadline | Release | Figure | Total))
    };
    let sums: Vec<bool> = table.columns().filter(may_add_up).filter_map(is_sum).collect();
    let has_spans = table.columns().any(|column| {
        let cell = table.cell(last, column);
        cell.is_value() && rough_value(cell).is_none()
    });
    let adds_up =
        last > 2 && !sums.contains(&false) && (!sums.is_empty() || (has_spans && is_named));
    let place = table.place_of_row(last);
    if adds_up
        && (is_named
            || (table.label(last).is_empty() && table.has_labels() && !has_words(table, last)))
    {
        reading.warn(format!("{place} holds totals, and was left out"));
        table.drop_last_row();
    } else if is_named || (adds_up && sums.len() > 1) {
        reading.warn(format!("{place} was read as a task; if it holds totals, remove it"));
    }
}

/// A row with a machine's name in it continues a task, even if its duration happens to be a sum.
fn has_words(table: &Table<'_>, row: usize) -> bool {
    table
        .columns()
        .map(|column| table.cell(row, column))
        .any(|cell| !cell.is_blank() && !cell.is_value())
}

pub(super) fn refuse_rows_without_values(
    table: &Table<'_>,
    columns: &Columns,
    rows: &RowIndex<'_>,
) -> Result<(), ReadError> {
    let has_ids = table.has_labels();
    for rows in &rows.groups {
        let row = rows[0];
        if columns.numeric().all(|column| {
            !table.cell(row, column).text.contains(char::is_numeric)
                && !table.cell(row, column).text.starts_with('#')
        }) {
            let detail = "expected a number, but this row has none; remove notes and subtitles \
                          from among the tasks";
            return Err(table.fault(row, columns.numeric().next().unwrap_or(0), detail));
        }
        if has_ids && table.label(row).is_empty() {
            return Err(table.fault(row, 0, "the task has no id"));
        }
    }
    Ok(())
}

/// A pipeline runs as its columns stand, which their names or the ids' place may belie.
pub(super) fn warn_of_order(table: &Table<'_>, columns: &Columns, reading: &mut Reading<'_>) {
    if !has_routes(reading.family) || columns.find(Role::Step).is_some() {
        return;
    }
    let &[first, .., last] = &columns.machines[..] else {
        if columns.find(Role::RunsOn).is_some() {
            reading.warn(
                "no column numbers the steps, so each task's rows were taken in their order"
                    .to_owned(),
            );
        }
        return;
    };
    let names = columns.machines.iter().map(|&column| table.name(column));
    let numbers = names
        .filter(|name| is_numbered_machine(name))
        .filter_map(|name| key(name).trim_start_matches(char::is_alphabetic).parse::<u32>().ok());
    if !numbers.is_sorted() || table.cell(0, 0).column > table.cell(0, last).column {
        let first = quoted(table.name(first));
        let last = quoted(table.name(last));
        reading.warn(format!("the pipeline runs in the table's order, from {first} to {last}"));
    }
}

/// A column that names machines must agree with `--machines`, and have one name for each.
pub(super) fn check_machines(
    table: &Table<'_>,
    columns: &Columns,
    machines: &Machines,
    reading: &Reading<'_>,
) -> Result<(), ReadError> {
    let Some(column) = columns.find(Role::RunsOn) else { return Ok(()) };
    let count = machines.names.len();
    if let Some(given) = reading.options.machines.filter(|&given| given != count) {
        let advice = table.advice(column, Role::Ignore, reading.options);
        return Err(table.fault(0, column, format_args!(
            "{} names {count} machines, but --machines is {given}; leave out --machines to keep \
             each task on its machine, or give {advice} to let it run on any",
            quoted(table.name(column))
        )));
    }
    refuse_two_spellings(table, column, machines.names.iter().map(String::as_str))
}

/// Rows are joined by name, so that a slip would make a machine or a task of its own.
pub(super) fn refuse_two_spellings<'n>(
    table: &Table<'_>,
    column: usize,
    names: impl Iterator<Item = &'n str>,
) -> Result<(), ReadError> {
    let mut spellings = FxHashMap::default();
    for name in names {
        let letters = name.trim_end_matches('.').nfkc().filter(|letter| !letter.is_whitespace());
        let plain: String = letters.flat_map(char::to_lowercase).collect();
        if let Some(other) = spellings.insert(plain, name) {
            let detail = format_args!(
                "{} and {} may be the same; spell it one way",
                quoted(other),
                quoted(name)
            );
            return Err(table.fault(0, column, detail));
        }
    }
    Ok(())
}
