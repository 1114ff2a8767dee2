//! Excel's workbooks. An xlsx sheet is read cell by cell, so that its stated size is never allocated.

use std::borrow::Cow;
use std::io::Cursor;

use calamine::{
    Data, DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx,
};
use rustc_hash::FxHashMap;

use super::{SheetName, UNSAVED_FORMULA, Workbook, clock, damaged};
use crate::formats::ReadError;
use crate::formats::error::at_most;
use crate::formats::table::content::is_figure_mark;
use crate::formats::table::grid::{Cell, Grid, Kind};
use crate::formats::units::{TimeUnit, without_noise};
use crate::input::Limits;

/// Excel counts days from 1900. A cell below this holds a length of time, not a date in that year.
const FIRST_DATE: f64 = 367.0;

/// What a cell's number format says of its number.
#[derive(Clone, Copy)]
enum Shown {
    Figure,
    /// As `0 "min"` does.
    Unit(TimeUnit),
}

pub(super) fn open_xlsx(bytes: &[u8]) -> Result<Xlsx<Cursor<&[u8]>>, ReadError> {
    Xlsx::new(Cursor::new(bytes)).map_err(damaged)
}

pub(super) fn open_xls<'b>(
    bytes: &'b [u8],
    limits: &Limits,
) -> Result<Xls<Cursor<&'b [u8]>>, ReadError> {
    let mut options = XlsOptions::default();
    options.max_cells = limits.max_values;
    Xls::new_with_options(Cursor::new(bytes), options).map_err(|error| match error {
        XlsError::CellLimitExceeded { .. } => {
            at_most(usize::MAX, limits.max_values, "values").err().unwrap_or_else(|| damaged(error))
        }
        _ => ReadError::Unsupported(format!(
            "the file is a damaged .xls workbook, one with a password, or another Office document \
             ({error}); save it as xlsx or CSV"
        )),
    })
}

fn names(sheets: &[calamine::Sheet]) -> Vec<SheetName> {
    let worksheets = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let name = |sheet: &calamine::Sheet| SheetName {
        name: sheet.name.clone(),
        is_visible: sheet.visible == SheetVisible::Visible,
    };
    worksheets.map(name).collect()
}

impl Workbook for Xlsx<Cursor<&[u8]>> {
    fn sheets(&self) -> Vec<SheetName> {
        names(self.sheets_metadata())
    }

    fn fill(&mut self, name: &str, grid: &mut Grid, limits: &Limits) -> Result<(), ReadError> {
        // calamine gives a cell's style and its formula only in separate passes.
        let mut cells = self.worksheet_cells_reader(name).map_err(damaged)?;
        let of_style = |style: &calamine::Style| shown(&style.number_format.as_ref()?.format_code);
        let styles: Vec<Option<Shown>> = cells.styles().iter().map(of_style).collect();
        let mut formats = FxHashMap::default();
        if styles.iter().any(Option::is_some) {
            while let Some((row, column, style)) = cells.next_style_id().map_err(damaged)? {
                formats.extend(
                    styles.get(style).copied().flatten().map(|shown| ((row, column), shown)),
                );
            }
        }
        drop(cells);

        let mut cells = self.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let (text, kind): (Cow<'_, str>, _) = match &cell.value {
                DataRef::Empty if cell.formula.is_some() => (UNSAVED_FORMULA.into(), Kind::Text),
                DataRef::SharedString(text) => ((*text).into(), Kind::Text),
                other => {
                    let (text, kind) =
                        content(&other.clone().into(), formats.get(&cell.pos).copied());
                    (text.into(), kind)
                }
            };
            push(grid, cell.pos, &text, kind, limits)?;
        }
        Ok(())
    }
}

impl Workbook for Xls<Cursor<&[u8]>> {
    fn sheets(&self) -> Vec<SheetName> {
        names(self.sheets_metadata())
    }

    fn fill(&mut self, name: &str, grid: &mut Grid, limits: &Limits) -> Result<(), ReadError> {
        let range = self.worksheet_range(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            let (text, kind) = content(value, None);
            push(grid, (top + row as u32, left + column as u32), &text, kind, limits)?;
        }
        Ok(())
    }
}

fn push(
    grid: &mut Grid,
    (row, column): (u32, u32),
    text: &str,
    kind: Kind,
    limits: &Limits,
) -> Result<(), ReadError> {
    grid.push(
        Cell { text, kind, is_missing: false, line: row.saturating_add(1), column },
        u32::MAX,
        limits,
    )
}

fn content(value: &Data, shown: Option<Shown>) -> (String, Kind) {
    let number = match value {
        Data::Int(number) => *number as f64,
        Data::Float(number) if number.is_finite() => without_noise(*number),
        Data::DateTime(time) => return date_or_time(time),
        other => return (other.to_string(), Kind::Text),
    };
    match shown {
        Some(Shown::Figure) => (number.to_string(), Kind::Figure),
        Some(Shown::Unit(unit)) => (format!("{number} {unit}"), Kind::Time),
        None => (number.to_string(), Kind::Number),
    }
}

fn date_or_time(time: &ExcelDateTime) -> (String, Kind) {
    if time.is_duration() || time.as_f64() < FIRST_DATE {
        return (clock(time.as_f64() * 86_400.0), Kind::Time);
    }
    let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let has_time = (hour, minute, second) != (0, 0, 0);
    (if has_time { format!("{date} {hour:02}:{minute:02}:{second:02}") } else { date }, Kind::Text)
}

/// Reads the literal text in a format such as `#,##0.00 "€"`, `[$CHF-807] 0` or `0 "min"`.
fn shown(format: &str) -> Option<Shown> {
    let format = format.split(';').next().unwrap_or_default().replace('\\', "");
    let has_currency = format.split("[$").skip(1).any(|rest| !rest.starts_with('-'));
    let outside_brackets =
        format.split('[').map(|piece| piece.split_once(']').map_or(piece, |(_, after)| after));
    let mut marks =
        outside_brackets.flat_map(|piece| piece.split(|letter| "\"#0?.,_*() -".contains(letter)));
    if has_currency || marks.clone().any(is_figure_mark) {
        return Some(Shown::Figure);
    }
    marks.find_map(TimeUnit::named).map(Shown::Unit)
}
