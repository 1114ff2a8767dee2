//! xlsx workbooks, read cell by cell: a sheet's stated size is never allocated.

use std::io::{Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::grid::{Cell, Grid};
use super::header::holds_data;
use crate::formats::error::{at_most, choose, quoted};
use crate::formats::{ReadError, Reading};
use crate::input::Limits;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn damaged(cause: impl std::fmt::Display) -> ReadError {
    ReadError::Malformed(format!("the file is not a sound xlsx workbook: {cause}"))
}

pub(super) fn read(bytes: &[u8], reading: &mut Reading<'_>) -> Result<Grid, ReadError> {
    measure(bytes, reading.limits)?;
    // calamine's arithmetic trusts the file's cell references.
    let read = catch_unwind(AssertUnwindSafe(|| chosen_sheet(bytes, reading)));
    read.unwrap_or_else(|_| Err(damaged("it cannot be parsed")))
}

/// Unpacks every part without keeping it, since the sizes that an archive states can lie.
fn measure(bytes: &[u8], limits: &Limits) -> Result<(), ReadError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut size, mut tags, mut has_workbook) = (0, 0, false);
    let mut buffer = vec![0; 1 << 16];
    for position in 0..archive.len() {
        let mut part = archive.by_index(position).map_err(damaged)?;
        has_workbook |= part.name_raw().ends_with(b".xml.rels");
        while let length @ 1.. = part.read(&mut buffer).map_err(damaged)? {
            size += length;
            at_most(size, limits.max_body_bytes, "bytes, once decompressed,")?;
            // A cell takes four tags, or eight with its text; themes and styles take some more.
            tags += buffer[..length].iter().filter(|&&byte| byte == b'<').count();
            at_most(tags.saturating_sub(100_000) / 8, limits.max_values, "values")?;
        }
    }
    if has_workbook {
        return Ok(());
    }
    let detail = "the file is an archive or a spreadsheet, but not xlsx; save it as xlsx or CSV";
    Err(ReadError::Unsupported(detail.to_owned()))
}

/// The sheet that is asked for, or else the only visible one that holds data.
fn chosen_sheet(bytes: &[u8], reading: &mut Reading<'_>) -> Result<Grid, ReadError> {
    const MOST_SEARCHED: usize = 12;
    let (given, limits) = (reading.options.sheet.as_deref(), reading.limits);
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| {
        sheet.typ == SheetType::WorkSheet
            && (given.is_some() || sheet.visible == SheetVisible::Visible)
    });
    let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
    if names.is_empty() {
        return Err(damaged("it has no visible sheet"));
    }
    if given.is_none() && (2..=MOST_SEARCHED).contains(&names.len()) {
        let mut found = Vec::new();
        for name in &names {
            let grid = sheet(&mut workbook, name, limits)?;
            found.extend(holds_data(&grid, reading.family).then_some((name, grid)));
            if found.len() > 1 {
                break;
            }
        }
        if let (Some((name, grid)), None) = (found.pop(), found.pop()) {
            reading.warn(format!("only sheet {} was read; --sheet takes another", quoted(name)));
            return Ok(grid);
        }
    }
    sheet(&mut workbook, &names[choose(&names, given, "sheet")?], limits)
}

fn sheet(workbook: &mut Workbook<'_>, name: &str, limits: &Limits) -> Result<Grid, ReadError> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut grid = Grid::new(None);
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let (text, is_typed): (std::borrow::Cow<'_, str>, _) = match &cell.value {
            // Programs that write workbooks often leave the results to Excel. An empty cell has a
            // meaning of its own.
            DataRef::Empty if cell.formula.is_some() => ("#formula without a value".into(), false),
            DataRef::Empty => continue,
            DataRef::Int(number) => (number.to_string().into(), true),
            DataRef::Float(number) => (as_shown(*number).to_string().into(), number.is_finite()),
            DataRef::Bool(truth) => (truth.to_string().into(), false),
            DataRef::SharedString(text) => ((*text).into(), false),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                (text.into(), false)
            }
            // Its number counts days, which nobody who typed 1:30 means.
            DataRef::DateTime(_) => ("#date or time".into(), false),
            DataRef::Error(error) => (error.to_string().into(), false),
        };
        let (row, column) = cell.pos;
        let cell =
            Cell { text: &text, is_typed, is_missing: false, line: row.saturating_add(1), column };
        grid.push(cell, u32::MAX, limits)?;
    }
    Ok(grid)
}

/// Excel shows 15 digits; what a formula leaves beyond them is noise.
fn as_shown(number: f64) -> f64 {
    if number.fract() == 0.0 { number } else { format!("{number:.14e}").parse().unwrap_or(number) }
}
