//! Slips in a table of tasks that would otherwise give a plausible, wrong instance.

use rustc_hash::{FxHashMap, FxHashSet};
use unicode_normalization::UnicodeNormalization;

use super::columns::Columns;
use super::content::RowIndex;
use super::fields::has_routes;
use super::routes::Machines;
use super::view::Table;
use super::vocabulary::{Role, is_numbered_machine, stem_of_numbered};
use crate::families::Family;
use crate::formats::error::quoted;
use crate::formats::words::key;
use crate::formats::{ReadError, Reading};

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
    let Some(column) = columns.find(Role::RunsOn) else {
        return refuse_numbered_steps_as_machines(table, columns, reading);
    };
    let count = machines.names.len();
    if let Some(given) = reading.options.machines.filter(|&given| given != count) {
        let advice = table.advice(column, Role::Ignore, reading.options);
        return Err(table.fault(0, column, format_args!(
            "{} names {count} machines, but --machines is {given}; leave out --machines to keep \
             each task on its machine, or give {advice} to let it run on any",
            quoted(table.name(column))
        )));
    }
    refuse_joined_machines(table, column, &machines.names)?;
    refuse_two_spellings(table, column, machines.names.iter().map(String::as_str))
}

/// In a pipeline, step 2 is one machine for all tasks. In a job shop it is not.
fn refuse_numbered_steps_as_machines(
    table: &Table<'_>,
    columns: &Columns,
    reading: &Reading<'_>,
) -> Result<(), ReadError> {
    let is_doubtful = |&column: &usize| {
        reading.family == Family::JobShop
            && columns.machines.is_empty()
            && table.column(column).all(|cell| cell.is_number())
    };
    let Some(column) = columns.find(Role::Step).filter(is_doubtful) else { return Ok(()) };
    let advice = table.advice(column, Role::RunsOn, reading.options);
    let detail =
        format_args!("no column names the steps' machines; if this one does, give {advice}");
    Err(table.fault(0, column, detail))
}

/// `Saw 1/Saw 2` would be a machine of its own, which never has to wait for either.
fn refuse_joined_machines(
    table: &Table<'_>,
    column: usize,
    names: &[String],
) -> Result<(), ReadError> {
    const JOINERS: [&str; 9] = ["/", "+", "&", " or ", " and ", " oder ", " und ", " ou ", " o "];
    let known: FxHashSet<&str> = names.iter().map(String::as_str).collect();
    let is_joined = |name: &&String| {
        let are_machines = |(one, other): (&str, &str)| {
            let stem = stem_of_numbered(one);
            known.contains(one.trim())
                || known.contains(other.trim())
                || (stem.is_some() && stem == stem_of_numbered(other))
        };
        let is_list_of_words =
            name.contains(' ') && name.split_whitespace().all(|word| known.contains(word));
        is_list_of_words || JOINERS.iter().filter_map(|it| name.split_once(it)).any(are_machines)
    };
    let Some(name) = names.iter().find(is_joined) else { return Ok(()) };
    let row = table.rows().find(|&row| table.cell(row, column).text.contains(name.as_str()));
    let detail = format_args!(
        "{} may be several machines; separate a choice of machines by commas, or give one machine \
         another name",
        quoted(name)
    );
    Err(table.fault(row.unwrap_or(0), column, detail))
}

/// Rows are joined by their ids and steps, so that a slip would make a task or a step of its own.
pub(super) fn check_ids(
    table: &Table<'_>,
    columns: &Columns,
    rows: &RowIndex<'_>,
    reading: &mut Reading<'_>,
) -> Result<(), ReadError> {
    let has = |role| columns.find(role).is_some();
    let ids = rows.groups.iter().map(|rows| table.label(rows[0])).filter(|id| !id.is_empty());
    if rows.has_repeats() || has(Role::RunsOn) {
        refuse_two_spellings(table, 0, ids)?;
    } else if has(Role::DependsOn)
        && let Err(doubt) = refuse_two_spellings(table, 0, ids)
    {
        // They may be rows of one task, but `a` and `A` may also be two.
        reading.warn(doubt.to_string());
    }
    let Some(column) = columns.find(Role::Step) else { return Ok(()) };
    rows.groups.iter().try_for_each(|rows| {
        refuse_two_spellings(table, column, rows.iter().map(|&row| table.cell(row, column).text))
    })
}

fn refuse_two_spellings<'n>(
    table: &Table<'_>,
    column: usize,
    names: impl Iterator<Item = &'n str>,
) -> Result<(), ReadError> {
    let mut spellings = FxHashMap::default();
    for name in names {
        let letters = name.trim_end_matches('.').nfkc().filter(|letter| !letter.is_whitespace());
        let plain: String = letters.flat_map(char::to_lowercase).collect();
        if let Some(other) = spellings.insert(plain, name).filter(|&other| other != name) {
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
