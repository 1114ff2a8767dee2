//! The cells of a file that hold something. Empty ones cost nothing, however far they reach.

use std::ops::Range;

use super::numbers;
use super::spans::Span;
use crate::formats::ReadError;
use crate::formats::error::{at_most, quoted};
use crate::formats::options::Delimiter;
use crate::input::Limits;

/// Where a grid comes from, which decides how its places are named.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Source {
    Text(Delimiter),
    /// With its name, if the workbook has several.
    Sheet(Option<String>),
    /// JSON objects. Line 0 holds their keys.
    Records,
}

/// What a workbook knows of a cell beyond its text.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Text,
    /// Its decimal mark is a point.
    Number,
    /// A number that is shown as money or as a percentage.
    Figure,
    /// A length of time, as `1:30` in hours and minutes or as `1.5 hours` with a decimal point.
    Time,
}

pub(super) struct Grid {
    pub(super) source: Source,
    text: String,
    entries: Vec<Entry>,
    rows: Vec<Row>,
}

struct Entry {
    column: u32,
    kind: Kind,
    text: Range<usize>,
}

struct Row {
    line: u32,
    /// How many cells its line has, empty ones included.
    width: u32,
    entries: Range<usize>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cell<'g> {
    pub(super) text: &'g str,
    pub(super) kind: Kind,
    /// Its line ends before it.
    pub(super) is_missing: bool,
    /// From 1.
    pub(super) line: u32,
    /// From 0.
    pub(super) column: u32,
}

impl Cell<'_> {
    /// Whether the file itself holds it as a number.
    pub(super) fn is_typed(&self) -> bool {
        matches!(self.kind, Kind::Number | Kind::Figure)
    }

    pub(super) fn is_number(&self) -> bool {
        self.is_typed() || numbers::is_number(self.text)
    }

    /// A number, or a length of time with its unit.
    pub(super) fn is_value(&self) -> bool {
        self.is_number() || Span::parse(self.text).is_some()
    }

    /// Empty, or a usual way to write that.
    pub(super) fn is_blank(&self) -> bool {
        ["", "-", "–", "—", "null", "n/a"].iter().any(|blank| self.text.eq_ignore_ascii_case(blank))
    }
}

impl Grid {
    pub(super) fn new(source: Source) -> Self {
        Self { source, text: String::new(), entries: Vec::new(), rows: Vec::new() }
    }

    pub(super) fn trimmed(text: &str) -> &str {
        text.trim_matches(|letter: char| {
            letter.is_whitespace() || matches!(letter, '\0' | '\u{1a}' | '\u{200b}' | '\u{feff}')
        })
    }

    /// Adds a cell of a line that has `width` cells. They must come in reading order.
    pub(super) fn push(
        &mut self,
        cell: Cell<'_>,
        width: u32,
        limits: &Limits,
    ) -> Result<(), ReadError> {
        let Cell { text, kind, line, column, .. } = cell;
        let text = Self::trimmed(text);
        if text.is_empty() {
            return Ok(());
        }
        let (position, start) = (self.entries.len(), self.text.len());
        at_most(position + 1, limits.max_values, "values")?;
        // A workbook can repeat one long string in every cell.
        at_most(start + text.len(), limits.max_body_bytes, "bytes of text")?;
        let last = self.rows.last().zip(self.entries.last());
        if last.is_some_and(|(row, entry)| (row.line, entry.column) >= (line, column)) {
            return Err(ReadError::Malformed(format!(
                "{}: the cells are out of order",
                self.place(cell)
            )));
        }
        match self.rows.last_mut().filter(|row| row.line == line) {
            Some(row) => row.entries.end += 1,
            None => self.rows.push(Row { line, width, entries: position..position + 1 }),
        }
        self.text.push_str(text);
        self.entries.push(Entry { column, kind, text: start..self.text.len() });
        Ok(())
    }

    /// Gives a row these texts, by rising column, in place of its own. There must be at least one.
    pub(super) fn replace_row(&mut self, row: usize, texts: &[(u32, String)]) {
        let first = self.entries.len();
        for (column, text) in texts {
            let start = self.text.len();
            self.text.push_str(text);
            self.entries.push(Entry {
                column: *column,
                kind: Kind::Text,
                text: start..self.text.len(),
            });
        }
        self.rows[row].entries = first..self.entries.len();
    }

    pub(super) fn delimiter(&self) -> Option<Delimiter> {
        match self.source {
            Source::Text(delimiter) => Some(delimiter),
            _ => None,
        }
    }

    /// The number of cells that are not empty, and the length of their text.
    pub(super) fn size(&self) -> (usize, usize) {
        (self.entries.len(), self.text.len())
    }

    /// The number of rows that are not empty.
    pub(super) fn height(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn line(&self, row: usize) -> u32 {
        self.rows[row].line
    }

    /// The row's cells that are not empty; there is at least one.
    pub(super) fn cells(&self, row: usize) -> impl ExactSizeIterator<Item = Cell<'_>> + Clone {
        let row = &self.rows[row];
        self.entries[row.entries.clone()].iter().map(|entry| self.view(row, entry))
    }

    pub(super) fn cell(&self, row: usize, column: u32) -> Cell<'_> {
        let row = &self.rows[row];
        let entries = &self.entries[row.entries.clone()];
        let direct = entries.get(column as usize).filter(|entry| entry.column == column);
        let search = || entries.binary_search_by_key(&column, |entry| entry.column).ok();
        match direct.or_else(|| search().map(|position| &entries[position])) {
            Some(entry) => self.view(row, entry),
            None => {
                Cell { is_missing: column >= row.width, line: row.line, column, ..Cell::default() }
            }
        }
    }

    fn view(&self, row: &Row, entry: &Entry) -> Cell<'_> {
        let text = &self.text[entry.text.clone()];
        Cell { text, kind: entry.kind, is_missing: false, line: row.line, column: entry.column }
    }

    /// What users call a row of this file.
    pub(super) fn unit(&self) -> &'static str {
        match self.source {
            Source::Text(_) => "line",
            Source::Sheet(_) => "row",
            Source::Records => "record",
        }
    }

    pub(super) fn place(&self, cell: Cell<'_>) -> String {
        let line = cell.line;
        let mut number = u64::from(cell.column) + 1;
        let sheet = match &self.source {
            Source::Text(_) => return format!("line {line}, column {number}"),
            Source::Records if line == 0 => return format!("key {number}"),
            Source::Records => return format!("record {line}"),
            Source::Sheet(Some(name)) => format!("sheet {}, ", quoted(name)),
            Source::Sheet(None) => String::new(),
        };
        let mut letters = String::new();
        while number > 0 {
            letters.insert(0, char::from(b'A' + ((number - 1) % 26) as u8));
            number = (number - 1) / 26;
        }
        format!("{sheet}row {line}, column {letters}")
    }
}
