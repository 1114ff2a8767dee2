//! Tables, from delimited text or a workbook: cells become a grid, the grid a table with a header
//! and a label for each row, and the table an instance.

mod columns;
mod delimited;
mod grid;
mod header;
mod layout;
mod lists;
mod names;
mod numbers;
mod shape;
mod tasks;
mod view;
mod workbook;

use serde_json::Value;

use self::grid::Grid;
use super::{ReadError, Reading};
use crate::families::Family;

pub(super) fn read_text(text: &str, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    instance(&delimited::read(text, reading.options, reading.limits)?, reading)
}

pub(super) fn read_workbook(bytes: &[u8], reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    instance(&workbook::read(bytes, reading)?, reading)
}

fn instance(grid: &Grid, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    let table = shape::table(grid, reading)?;
    if reading.family == Family::FileLayout {
        layout::read(&table, reading)
    } else {
        tasks::read(table, reading)
    }
}
