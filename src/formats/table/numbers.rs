//! Numbers as people write them: `1234.5`, `1 234,5`, `1,234.5`, `1.2345E+03`.

use super::grid::{Cell, Kind};
use super::spans::{Notation, Span};
use super::view::Table;
use crate::formats::error::quoted;
use crate::formats::options::{DecimalMark, Delimiter};
use crate::formats::{ReadError, Reading};

pub(super) fn is_number(text: &str) -> bool {
    parse(text, DecimalMark::Point).or_else(|| parse(text, DecimalMark::Comma)).is_some()
}

/// The value of `text` if `mark` is the decimal mark, and the other one may group thousands.
fn parse(text: &str, mark: DecimalMark) -> Option<f64> {
    // Most cells hold a few digits, and need no more than this.
    if let Ok(whole) = text.parse::<u32>() {
        return Some(whole.into());
    }
    let (mark, other) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let finite = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    if !unsigned.starts_with(|first: char| first.is_ascii_digit() || first == mark) {
        return None;
    }
    if let Some(value) = finite(text).filter(|_| mark == '.' || !text.contains('.')) {
        return Some(value);
    }
    let (whole, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, ""));
    let groupers = [other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
    let mut groups = whole.split(groupers);
    let first = groups.next()?;
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3);
    let sign = &text[..text.len() - unsigned.len()];
    let plain = || format!("{sign}{}.{fraction}", whole.replace(groupers, ""));
    (first.len() == whole.len() || is_grouped).then(plain).and_then(|plain| finite(&plain))
}

fn readings(cell: Cell<'_>) -> (Option<f64>, Option<f64>) {
    let point = parse(cell.text, DecimalMark::Point);
    let has_mark = !cell.is_typed() && cell.text.contains(['.', ',']);
    (point, if has_mark { parse(cell.text, DecimalMark::Comma) } else { point })
}

/// The `1,5` of `1,5 h`; any other cell as it is.
fn number_in(cell: Cell<'_>) -> Cell<'_> {
    let span = Span::parse(cell.text).filter(|span| span.notation == Notation::Words);
    let last = span.and_then(|span| span.parts.last().copied());
    last.map_or(cell, |(text, _)| Cell { text, ..cell })
}

/// The value with either decimal mark: good enough to compare columns, not to solve with.
pub(super) fn rough_value(cell: Cell<'_>) -> Option<f64> {
    let (point, comma) = readings(cell);
    point.or(comma)
}

/// The value with a decimal point and with a decimal comma, where both make it a number.
pub(super) fn both_values(cell: Cell<'_>) -> Option<[f64; 2]> {
    let (point, comma) = readings(cell);
    Some([point.or(comma)?, comma.or(point)?])
}

/// Reads the numbers of one file.
pub(super) struct Numbers {
    given: Option<DecimalMark>,
    /// What settles a number such as `1,234`.
    shown: Option<DecimalMark>,
}

impl Numbers {
    /// `cells` are all that will be read: any one of them may show the table's decimal mark.
    pub(super) fn new<'g>(
        cells: impl Iterator<Item = Cell<'g>>,
        table: &Table<'g>,
        reading: &mut Reading<'_>,
    ) -> Self {
        let (mut has_point, mut has_comma, mut doubtful) = (false, false, None);
        let marked = cells.filter(|cell| cell.kind == Kind::Text && cell.text.contains(['.', ',']));
        for cell in marked.map(number_in) {
            match readings(cell) {
                (Some(_), None) => has_point = true,
                (None, Some(_)) => has_comma = true,
                (Some(_), Some(_)) if cell.text.contains(',') => doubtful = Some(None),
                (Some(_), Some(_)) => doubtful = doubtful.or(Some(Some(cell))),
                (None, None) => {}
            }
        }
        let (given, delimiter) = (reading.options.decimal, table.grid.delimiter());
        let shown = match (has_point, has_comma, doubtful.flatten()) {
            (true, false, _) => Some(DecimalMark::Point),
            (false, true, _) => Some(DecimalMark::Comma),
            // `1.234` is what it seems, unless semicolons hint at a locale with decimal commas.
            (false, false, Some(cell)) if delimiter != Some(Delimiter::Semicolon) => {
                if given.is_none() && delimiter != Some(Delimiter::Comma) {
                    reading.warn(format!(
                        "{}: the point in {} was read as a decimal point; if it groups thousands, give --decimal comma",
                        table.grid.place(cell),
                        quoted(cell.text)
                    ));
                }
                Some(DecimalMark::Point)
            }
            _ => None,
        };
        Self { given, shown }
    }

    /// The cell's value, or what is wrong with it.
    pub(super) fn value(&self, cell: Cell<'_>) -> Result<f64, String> {
        let text = || quoted(cell.text);
        let value = match (readings(cell), self.given, self.given.or(self.shown)) {
            ((Some(point), Some(comma)), ..) if point == comma => point,
            ((Some(value), _), _, Some(DecimalMark::Point))
            | ((_, Some(value)), _, Some(DecimalMark::Comma))
            | ((Some(value), None) | (None, Some(value)), None, _) => value,
            ((Some(point), Some(comma)), ..) => {
                return Err(format!(
                    "{} may be {point} or {comma}; give --decimal point or --decimal comma",
                    text()
                ));
            }
            ((None, None), ..) => return Err(format!("{} is not a number", text())),
            _ => {
                return Err(format!(
                    "{} is not a number with the mark that --decimal gives",
                    text()
                ));
            }
        };
        if value < 0.0 { Err(format!("{} must not be negative", text())) } else { Ok(value) }
    }

    pub(super) fn at(
        &self,
        table: &Table<'_>,
        row: usize,
        column: usize,
    ) -> Result<f64, ReadError> {
        self.value(table.cell(row, column)).map_err(|detail| table.fault(row, column, detail))
    }
}
