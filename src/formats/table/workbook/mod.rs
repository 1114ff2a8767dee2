//! Workbooks: which of their sheets holds the tasks, and which go with it.

mod excel;
mod ods;
mod recognise;

use std::io::{Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use self::recognise::has_telling_name;
use super::further::{SHEET_ROLES, Sheet, SheetRole};
use super::grid::{Grid, Source};
use super::header::holds_data;
use crate::families::Family;
use crate::formats::error::{at_most, choose, quoted};
use crate::formats::options::assignments;
use crate::formats::{ReadError, Reading};
use crate::input::Limits;

/// In a workbook with more sheets, only those are opened that an option or their name picks out.
const MOST_SEARCHED: usize = 12;
const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

struct SheetName {
    name: String,
    is_visible: bool,
}

trait Workbook {
    fn sheets(&self) -> Vec<SheetName>;
    /// Adds the sheet's cells to an empty grid.
    fn fill(&mut self, name: &str, grid: &mut Grid, limits: &Limits) -> Result<(), ReadError>;
}

pub(super) struct Sheets {
    pub(super) tasks: Grid,
    pub(super) further: Vec<(Sheet, SheetRole)>,
}

fn damaged(cause: impl std::fmt::Display) -> ReadError {
    ReadError::Malformed(format!("the file is not a sound workbook: {cause}"))
}

pub(in crate::formats) fn is_meant(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

pub(super) fn read(bytes: &[u8], reading: &mut Reading<'_>) -> Result<Sheets, ReadError> {
    // calamine's arithmetic trusts the file's cell references.
    let read = catch_unwind(AssertUnwindSafe(|| {
        let workbook = open(bytes, reading.limits)?;
        Chooser::new(workbook, reading)?.choose(reading)
    }));
    read.unwrap_or_else(|_| Err(damaged("it cannot be parsed")))
}

fn open<'b>(bytes: &'b [u8], limits: &Limits) -> Result<Box<dyn Workbook + 'b>, ReadError> {
    if bytes.starts_with(COMPOUND_FILE) {
        return Ok(Box::new(excel::open_xls(bytes, limits)?));
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if measure(&mut archive, limits)? {
        return Ok(Box::new(excel::open_xlsx(bytes)?));
    }
    let Ok(mut part) = archive.by_name("content.xml") else {
        let detail = "the file is an archive, but no xlsx or ods workbook; save it as xlsx or CSV";
        return Err(ReadError::Unsupported(detail.to_owned()));
    };
    let mut content = String::new();
    part.read_to_string(&mut content).map_err(damaged)?;
    Ok(Box::new(ods::Ods::new(content)?))
}

/// Unpacks every part without keeping it, since the sizes that an archive states can lie. Returns
/// whether it is an xlsx workbook.
fn measure(
    archive: &mut zip::ZipArchive<Cursor<&[u8]>>,
    limits: &Limits,
) -> Result<bool, ReadError> {
    let mut size = 0;
    let mut tags = 0;
    let mut is_xlsx = false;
    let mut buffer = vec![0; 1 << 16];
    for position in 0..archive.len() {
        let mut part = archive.by_index(position).map_err(damaged)?;
        is_xlsx |= part.name_raw().ends_with(b".xml.rels");
        while let length @ 1.. = part.read(&mut buffer).map_err(damaged)? {
            size += length;
            at_most(size, limits.max_body_bytes, "bytes, once decompressed,")?;
            // A cell takes four tags, or eight with its text; themes and styles take some more.
            tags += buffer[..length].iter().filter(|&&byte| byte == b'<').count();
            at_most(tags.saturating_sub(100_000) / 8, limits.max_values, "values")?;
        }
    }
    Ok(is_xlsx)
}

struct Chooser<'b> {
    workbook: Box<dyn Workbook + 'b>,
    sheets: Vec<SheetName>,
    /// What the options say, by sheet.
    assigned: Vec<Option<SheetRole>>,
}

impl<'b> Chooser<'b> {
    fn new(workbook: Box<dyn Workbook + 'b>, reading: &Reading<'_>) -> Result<Self, ReadError> {
        let sheets = workbook.sheets();
        let names: Vec<String> = sheets.iter().map(|sheet| sheet.name.clone()).collect();
        let mut assigned = vec![None; sheets.len()];
        let tasks = reading.options.sheet.as_deref().map(|name| (name, SheetRole::Tasks));
        for (name, role) in assignments("sheets", reading.options.sheets.as_deref(), &SHEET_ROLES)?
            .into_iter()
            .chain(tasks)
        {
            assigned[choose(&names, Some(name), "sheet")?] = Some(role);
        }
        if assigned.iter().filter(|&&role| role == Some(SheetRole::Tasks)).count() > 1 {
            return Err(ReadError::invalid("only one sheet can hold the tasks"));
        }
        Ok(Self { workbook, sheets, assigned })
    }

    fn open(&mut self, position: usize, limits: &Limits) -> Result<Sheet, ReadError> {
        let name = self.sheets[position].name.clone();
        let mut grid = Grid::new(Source::Sheet((self.sheets.len() > 1).then(|| name.clone())));
        self.workbook.fill(&name, &mut grid, limits)?;
        Ok(Sheet { name, number: position + 1, grid })
    }

    fn choose(mut self, reading: &mut Reading<'_>) -> Result<Sheets, ReadError> {
        let limits = reading.limits;
        let is_open = |position: &usize| {
            self.assigned[*position].is_none() && self.sheets[*position].is_visible
        };
        let open: Vec<usize> = (0..self.sheets.len()).filter(is_open).collect();
        let given = self.assigned.iter().position(|&role| role == Some(SheetRole::Tasks));
        let mut tasks = given.or((open.len() == 1).then(|| open[0]));

        let mut further = Vec::new();
        let mut with_data = Vec::new();
        let mut refusals = Vec::new();
        let mut kept_cells = 0;
        let mut kept_bytes = 0;
        for position in (0..self.sheets.len()).filter(|&position| Some(position) != tasks) {
            let is_searched = open.contains(&position)
                && (open.len() <= MOST_SEARCHED || has_telling_name(&self.sheets[position].name));
            let assigned = self.assigned[position];
            if assigned == Some(SheetRole::Ignore) || (assigned.is_none() && !is_searched) {
                with_data.extend(open.contains(&position).then_some(position));
                continue;
            }
            let sheet = self.open(position, limits)?;
            let recognised = || {
                if reading.family == Family::FileLayout {
                    Ok(None)
                } else {
                    sheet.recognise(reading)
                }
            };
            match assigned.map_or_else(recognised, |role| Ok(Some(role)))? {
                Some(role) => {
                    let (cells, bytes) = sheet.grid.size();
                    kept_cells += cells;
                    kept_bytes += bytes;
                    at_most(kept_cells, limits.max_values, "values")?;
                    at_most(kept_bytes, limits.max_body_bytes, "bytes of text")?;
                    further.push((sheet, role));
                }
                None if reading.family == Family::FileLayout => {
                    with_data.extend(holds_data(&sheet.grid, reading.family).then_some(position));
                }
                None => {
                    let of_attributes = sheet.refusal_of_attributes(reading);
                    let may_hold_tasks =
                        of_attributes.is_none() && holds_data(&sheet.grid, reading.family);
                    with_data.extend(may_hold_tasks.then_some(position));
                    let refusal = of_attributes.or_else(|| sheet.refusal_of_form(reading));
                    refusals.extend(refusal.map(|error| (position, error)));
                }
            }
        }
        let is_further =
            |position: usize| further.iter().any(|(sheet, _)| sheet.number == position + 1);
        let others: Vec<usize> = open.iter().copied().filter(|&it| !is_further(it)).collect();
        if let (None, &[only], _) | (None, _, &[only]) = (tasks, &with_data[..], &others[..]) {
            tasks = Some(only);
        }
        let tasks = tasks.map_or_else(|| self.ask(&open), Ok)?;
        if let Some((_, error)) = refusals.into_iter().find(|&(position, _)| position != tasks) {
            return Err(error);
        }

        let unused = others.iter().filter(|&&position| position != tasks);
        let unused: Vec<_> = unused.map(|&position| &self.sheets[position].name).collect();
        reading.summary.left_out_sheets.extend(unused.iter().map(|&name| name.clone()));
        let name = quoted(&self.sheets[tasks].name);
        if given.is_none() && !unused.is_empty() {
            reading.warn(format!(
                "the tasks were read from sheet {name} alone; --sheet takes another"
            ));
        }
        reading.summary.source = format!("sheet {name}");
        Ok(Sheets { tasks: self.open(tasks, limits)?.grid, further })
    }

    fn ask(&self, open: &[usize]) -> Result<usize, ReadError> {
        if open.is_empty() {
            return Err(damaged("it has no visible sheet for the tasks"));
        }
        let names: Vec<String> =
            open.iter().map(|&position| self.sheets[position].name.clone()).collect();
        choose(&names, None, "sheet").map(|chosen| open[chosen])
    }
}

/// A length of time as `1:30` or `1:30:15.5`.
fn clock(seconds: f64) -> String {
    let milliseconds = (seconds.abs() * 1e3).round() as u64;
    let sign = if seconds < 0.0 { "-" } else { "" };
    let text = format!("{sign}{}:{:02}", milliseconds / 3_600_000, milliseconds / 60_000 % 60);
    match (milliseconds / 1_000 % 60, milliseconds % 1_000) {
        (0, 0) => text,
        (seconds, 0) => format!("{text}:{seconds:02}"),
        (seconds, fraction) => format!("{text}:{seconds:02}.{fraction:03}"),
    }
}

/// Programs that write workbooks often leave the results to the spreadsheet. An empty cell has a
/// meaning of its own.
const UNSAVED_FORMULA: &str = "#formula without a value";
