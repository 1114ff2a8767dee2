//! OpenDocument spreadsheets, read cell by cell. calamine would expand every repeated row, so that
//! a small file could take gigabytes, and it does not tell money from other numbers.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use rustc_hash::FxHashSet;

use super::{SheetName, UNSAVED_FORMULA, Workbook, clock, damaged};
use crate::formats::table::grid::{Cell, Grid, Kind};
use crate::formats::table::spans::Span;
use crate::formats::units::{TimeUnit, without_noise};
use crate::formats::{ReadError, xml};
use crate::input::Limits;

pub(super) struct Ods {
    content: String,
    /// Each sheet's name, and whether it is visible.
    sheets: Vec<(String, bool)>,
}

fn reader(content: &str) -> Reader<&[u8]> {
    let mut reader = Reader::from_str(content);
    reader.config_mut().expand_empty_elements = true;
    reader
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Result<Option<String>, ReadError> {
    xml::attribute(element, name).map_err(damaged)
}

fn repeats(element: &BytesStart<'_>, name: &str) -> Result<u32, ReadError> {
    attribute(element, name)?.map_or(Ok(1), |count| count.parse().map_err(damaged))
}

impl Ods {
    pub(super) fn new(content: String) -> Result<Self, ReadError> {
        let mut reader = reader(&content);
        let mut sheets = Vec::new();
        let mut style = None;
        let mut hidden_styles = FxHashSet::default();
        loop {
            let element = match reader.read_event().map_err(damaged)? {
                Event::Start(element) => element,
                Event::Eof => break,
                _ => continue,
            };
            match element.name().as_ref() {
                "style:style" => style = attribute(&element, "style:name")?,
                "style:table-properties"
                    if attribute(&element, "table:display")?.as_deref() == Some("false") =>
                {
                    hidden_styles.extend(style.take());
                }
                "table:table" => {
                    let is_hidden = attribute(&element, "table:style-name")?
                        .is_some_and(|style| hidden_styles.contains(&style));
                    sheets
                        .push((attribute(&element, "table:name")?.unwrap_or_default(), !is_hidden));
                }
                _ => {}
            }
        }
        Ok(Self { content, sheets })
    }
}

impl Workbook for Ods {
    fn sheets(&self) -> Vec<SheetName> {
        self.sheets
            .iter()
            .map(|(name, is_visible)| SheetName { name: name.clone(), is_visible: *is_visible })
            .collect()
    }

    fn fill(&mut self, name: &str, grid: &mut Grid, limits: &Limits) -> Result<(), ReadError> {
        let mut reader = reader(&self.content);
        let mut is_inside = false;
        let mut line: u32 = 1;
        loop {
            match reader.read_event().map_err(damaged)? {
                Event::Start(element) if element.name().as_ref() == "table:table" => {
                    is_inside = attribute(&element, "table:name")?.unwrap_or_default() == name;
                }
                Event::Start(element)
                    if is_inside && element.name().as_ref() == "table:table-row" =>
                {
                    let next =
                        line.saturating_add(repeats(&element, "table:number-rows-repeated")?);
                    let runs = row(&mut reader)?;
                    // The grid's limits end these loops, since every turn adds a cell.
                    for line in (line..next).take_while(|_| !runs.is_empty()) {
                        for Run { columns, text, kind } in &runs {
                            for column in columns.clone() {
                                grid.push(
                                    Cell { text, kind: *kind, is_missing: false, line, column },
                                    u32::MAX,
                                    limits,
                                )?;
                            }
                        }
                    }
                    line = next;
                }
                Event::End(element) if is_inside && element.name().as_ref() == "table:table" => {
                    return Ok(());
                }
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }
}

/// Neighbouring cells that hold the same.
struct Run {
    columns: std::ops::Range<u32>,
    text: String,
    kind: Kind,
}

/// The filled cells, up to the row's end.
fn row(reader: &mut Reader<&[u8]>) -> Result<Vec<Run>, ReadError> {
    let mut runs = Vec::new();
    let mut column: u32 = 0;
    loop {
        match reader.read_event().map_err(damaged)? {
            Event::Start(element) => {
                let next =
                    column.saturating_add(repeats(&element, "table:number-columns-repeated")?);
                let shown = text(reader)?;
                let (text, kind) = content(&element, shown)?;
                if !Grid::trimmed(&text).is_empty() && next > column {
                    runs.push(Run { columns: column..next, text, kind });
                }
                column = next;
            }
            Event::End(_) | Event::Eof => return Ok(runs),
            _ => {}
        }
    }
}

/// The paragraphs up to the cell's end, without its comment.
fn text(reader: &mut Reader<&[u8]>) -> Result<String, ReadError> {
    let mut text = String::new();
    let mut depth = 0_usize;
    loop {
        match reader.read_event().map_err(damaged)? {
            Event::Start(element) if element.name().as_ref() == "office:annotation" => {
                reader.read_to_end(element.name()).map_err(damaged)?;
            }
            Event::Start(element) => {
                depth += 1;
                match element.name().as_ref() {
                    "text:p" | "text:line-break" => text.push('\n'),
                    "text:s" | "text:tab" => text.push(' '),
                    _ => {}
                }
            }
            Event::Text(piece) if depth > 0 => text.push_str(&piece.xml10_content()),
            Event::GeneralRef(reference) => {
                let written = format!("&{};", reference.xml10_content());
                text.push_str(&quick_xml::escape::unescape(&written).map_err(damaged)?);
            }
            Event::End(_) if depth > 0 => depth -= 1,
            Event::End(_) | Event::Eof => return Ok(text),
            _ => {}
        }
    }
}

fn content(cell: &BytesStart<'_>, shown: String) -> Result<(String, Kind), ReadError> {
    let value = |name| Ok::<_, ReadError>(attribute(cell, name)?.unwrap_or_default());
    let is_error = value("calcext:value-type")? == "error";
    Ok(match value("office:value-type")?.as_str() {
        _ if is_error => (format!("#{}", shown.trim().trim_start_matches('#')), Kind::Text),
        kind @ ("float" | "currency" | "percentage") => {
            let number: f64 = value("office:value")?.parse().map_err(damaged)?;
            let number = without_noise(number);
            let unit = Span::parse(shown.trim())
                .filter(|span| !span.is_clock())
                .and_then(|span| span.parts.first().map(|part| part.1));
            match unit {
                _ if kind != "float" => (number.to_string(), Kind::Figure),
                Some(unit) => (format!("{number} {unit}"), Kind::Time),
                None => (number.to_string(), Kind::Number),
            }
        }
        "date" => {
            (value("office:date-value")?.trim_end_matches("T00:00:00").to_owned(), Kind::Text)
        }
        "boolean" => (value("office:boolean-value")?, Kind::Text),
        "time" => {
            let written = value("office:time-value")?;
            let seconds = |&(number, unit): &(&str, TimeUnit)| {
                unit.convert(number.parse().ok()?, TimeUnit::Seconds).ok()
            };
            let total = Span::parse(&written)
                .and_then(|span| span.parts.iter().map(seconds).sum::<Option<f64>>());
            total.map_or_else(|| (written.clone(), Kind::Text), |total| (clock(total), Kind::Time))
        }
        "" if shown.trim().is_empty() && !value("table:formula")?.is_empty() => {
            (UNSAVED_FORMULA.to_owned(), Kind::Text)
        }
        _ => (shown, Kind::Text),
    })
}
