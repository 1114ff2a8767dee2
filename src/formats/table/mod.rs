//! Tables, from delimited text, a workbook or JSON records.
//!
//! Cells become a `grid`. The grid gets a `header` and `ids`, and so the `shape` of a table. Each
//! column gets its role (`roles`, `review`, `columns`), and `tasks` makes the instance.

mod assigned;
mod calendars;
mod checks;
mod columns;
mod content;
mod dates;
mod delimited;
mod fields;
mod further;
mod grid;
mod header;
mod ids;
mod layout;
mod links;
mod lists;
mod machines;
mod numbers;
mod other_forms;
mod plan;
mod records;
mod review;
mod roles;
mod routes;
mod setups;
mod shape;
mod spans;
mod tasks;
mod times;
mod totals;
mod two_rows;
mod view;
mod vocabulary;
mod weekdays;
mod workbook;

use serde_json::Value;

use self::further::{Further, Sheet, SheetRole};
use self::grid::Grid;
pub(super) use self::vocabulary::count_foreign_names;
pub(super) use self::workbook::is_meant as is_workbook;
use super::{ReadError, Reading};
use crate::families::Family;

pub(super) fn read_text(text: &str, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    reading.summary.source = "a table".to_owned();
    instance(delimited::read(text, reading.options, reading.limits)?, &[], reading)
}

pub(super) fn read_workbook(bytes: &[u8], reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    let sheets = workbook::read(bytes, reading)?;
    instance(sheets.tasks, &sheets.further, reading)
}

pub(super) fn read_records(
    records: &[Value],
    reading: &mut Reading<'_>,
) -> Result<Value, ReadError> {
    instance(records::read(records, reading.limits)?, &[], reading)
}

pub(super) fn read_plan(text: &str, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    plan::read(&delimited::read(text, reading.options, reading.limits)?, reading)
}

fn instance(
    mut grid: Grid,
    further: &[(Sheet, SheetRole)],
    reading: &mut Reading<'_>,
) -> Result<Value, ReadError> {
    reading.is_table = true;
    let header = header::find(&mut grid, reading)?;
    let table = shape::table(&grid, &header, reading)?;
    let further = further.iter().map(|(sheet, role)| Further::read(sheet, *role, reading));
    let further: Vec<Further<'_>> = further.collect::<Result<_, _>>()?;
    if reading.family == Family::FileLayout {
        layout::read(&table, reading)
    } else {
        tasks::read(table, &further, reading)
    }
}
