//! The cells of a file that hold something. Empty ones cost nothing, however far they reach.

use std::ops::Range;

use super::numbers;
use crate::formats::ReadError;
use crate::formats::error::at_most;
use crate::formats::options::Delimiter;
use crate::input::Limits;

pub(super) struct Grid {
    /// `None` for a workbook's sheet.
    pub(super) delimiter: Option<Delimiter>,
    text: String,
    entries: Vec<Entry>,
    rows: Vec<Row>,
}

struct Entry {
    column: u32,
    is_typed: bool,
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
    /// A workbook holds it as a number, so that its decimal mark is a point.
    pub(super) is_typed: bool,
    /// Its line ends before it.
    pub(super) is_missing: bool,
    /// From 1.
    pub(super) line: u32,
    /// From 0.
    pub(super) column: u32,
}

impl Cell<'_> {
    pub(super) fn is_number(&self) -> bool {
        self.is_typed || numbers::is_number(self.text)
    }

    /// Empty, or a usual way to write that.
    pub(super) fn is_blank(&self) -> bool {
        ["", "-", "–", "—", "null", "n/a"].iter().any(|blank| self.text.eq_ignore_ascii_case(blank))
    }
}

impl Grid {
    pub(super) fn new(delimiter: Option<Delimiter>) -> Self {
        Self { delimiter, text: String::new(), entries: Vec::new(), rows: Vec::new() }
    }

    /// Adds a cell of a line that has `width` cells. They must come in reading order.
    pub(super) fn push(
        &mut self,
        cell: Cell<'_>,
        width: u32,
        limits: &Limits,
    ) -> Result<(), ReadError> {
        let Cell { text, is_typed, line, column, .. } = cell;
        let is_padding = |letter: char| {
            letter.is_whitespace() || matches!(letter, '\0' | '\u{1a}' | '\u{200b}' | '\u{feff}')
        };
        let text = text.trim_matches(is_padding);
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
        self.entries.push(Entry { column, is_typed, text: start..self.text.len() });
        Ok(())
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
        let (text, is_typed) = (&self.text[entry.text.clone()], entry.is_typed);
        Cell { text, is_typed, is_missing: false, line: row.line, column: entry.column }
    }

    /// What users call a row of this file.
    pub(super) fn unit(&self) -> &'static str {
        if self.delimiter.is_some() { "line" } else { "row" }
    }

    pub(super) fn place(&self, cell: Cell<'_>) -> String {
        let (unit, line, mut number) = (self.unit(), cell.line, u64::from(cell.column) + 1);
        if self.delimiter.is_some() {
            return format!("{unit} {line}, column {number}");
        }
        let mut letters = String::new();
        while number > 0 {
            letters.insert(0, char::from(b'A' + ((number - 1) % 26) as u8));
            number = (number - 1) / 26;
        }
        format!("{unit} {line}, column {letters}")
    }
}
