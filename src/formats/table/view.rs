//! A grid seen as a table: row 0 names the columns, and column 0 names the rows.

use std::fmt::Display;
use std::ops::Range;

use super::grid::{Cell, Grid};
use crate::formats::error::quoted;
use crate::formats::{Origin, ReadError};

pub(super) struct Table<'g> {
    pub(super) grid: &'g Grid,
    /// The grid's rows and columns, in order. The first of each is `None` where the file has none.
    rows: Vec<Option<usize>>,
    columns: Vec<Option<u32>>,
    is_transposed: bool,
}

impl<'g> Table<'g> {
    pub(super) fn new(
        grid: &'g Grid,
        (header, body): (Option<usize>, Range<usize>),
        (labels, others): (Option<u32>, &[u32]),
    ) -> Self {
        let rows = [header].into_iter().chain(body.map(Some)).collect();
        let others = others.iter().copied().map(Some).filter(|&column| column != labels);
        Self {
            grid,
            rows,
            columns: [labels].into_iter().chain(others).collect(),
            is_transposed: false,
        }
    }

    pub(super) fn transpose(&mut self) {
        self.is_transposed = !self.is_transposed;
    }

    /// A pair for rows and columns as the grid has them, or back.
    fn turned<T>(&self, first: T, second: T) -> (T, T) {
        if self.is_transposed { (second, first) } else { (first, second) }
    }

    /// The rows under the header.
    pub(super) fn rows(&self) -> Range<usize> {
        1..self.turned(self.rows.len(), self.columns.len()).0
    }

    /// The columns beside the labels.
    pub(super) fn columns(&self) -> Range<usize> {
        1..self.turned(self.rows.len(), self.columns.len()).1
    }

    pub(super) fn drop_last_row(&mut self) {
        if self.is_transposed {
            self.columns.pop();
        } else {
            self.rows.pop();
        }
    }

    pub(super) fn has_header(&self) -> bool {
        self.turned(self.rows[0].is_some(), self.columns[0].is_some()).0
    }

    pub(super) fn cell(&self, row: usize, column: usize) -> Cell<'g> {
        let (row, column) = self.turned(row, column);
        let place = self.rows[row].zip(self.columns[column]);
        place.map_or_else(Cell::default, |(row, column)| self.grid.cell(row, column))
    }

    pub(super) fn name(&self, column: usize) -> &'g str {
        self.cell(0, column).text
    }

    pub(super) fn label(&self, row: usize) -> &'g str {
        self.cell(row, 0).text
    }

    /// The cells of a column, without its name.
    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = Cell<'g>> {
        self.rows().map(move |row| self.cell(row, column))
    }

    pub(super) fn has_labels(&self) -> bool {
        self.column(0).any(|cell| !cell.text.is_empty())
    }

    pub(super) fn fault(&self, row: usize, column: usize, detail: impl Display) -> ReadError {
        let (place, name) = (self.grid.place(self.cell(row, column)), self.name(column));
        let name = if row == 0 || name.is_empty() {
            String::new()
        } else {
            format!(" ({})", quoted(name))
        };
        ReadError::Invalid(format!("{place}{name}: {detail}"))
    }

    fn unit(&self) -> &'static str {
        self.turned(self.grid.unit(), "column").0
    }

    /// The row's number in the file.
    fn number(&self, row: usize) -> u32 {
        if self.is_transposed {
            self.columns[row].map_or(0, |column| column.saturating_add(1))
        } else {
            self.rows[row].map_or(0, |row| self.grid.line(row))
        }
    }

    pub(super) fn place_of_row(&self, row: usize) -> String {
        format!("{} {}", self.unit(), self.number(row))
    }

    pub(super) fn origin(&self, rows: impl Iterator<Item = usize>) -> Origin {
        Origin::new(self.unit(), rows.map(|row| self.number(row)).collect())
    }
}
