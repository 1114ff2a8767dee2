//! A grid seen as a table: row 0 names the columns, and column 0 names the rows.

use std::fmt::Display;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::assigned::{Assigned, role_name};
use super::grid::{Cell, Grid, Source};
use super::spans::{split_last_letter, unit_of_name};
use super::vocabulary::Role;
use crate::formats::error::quoted;
use crate::formats::options::with_assignment;
use crate::formats::units::TimeUnit;
use crate::formats::{Origin, ReadError, ReadOptions};

pub(super) struct Table<'g> {
    pub(super) grid: &'g Grid,
    /// The grid's rows and columns, in order. The first of each is `None` where the file has none.
    rows: Vec<Option<usize>>,
    columns: Vec<Option<u32>>,
    is_transposed: bool,
    /// For each column, what its name or the header's other row says; see [`Self::find_units`].
    units: Vec<Option<TimeUnit>>,
    pub(super) assignments: Assigned,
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
            units: Vec::new(),
            assignments: Assigned::default(),
        }
    }

    pub(super) fn transpose(&mut self) {
        self.is_transposed = !self.is_transposed;
    }

    /// `noted` has the units from a header's other row, by the grid's columns.
    pub(super) fn find_units(&mut self, noted: &FxHashMap<u32, TimeUnit>) {
        let mut uses_of_stems: FxHashMap<&str, usize> = FxHashMap::default();
        for (stem, _) in self.columns().filter_map(|column| split_last_letter(self.name(column))) {
            *uses_of_stems.entry(stem).or_default() += 1;
        }
        let of_letter = |name| {
            let (stem, letter) = split_last_letter(name)?;
            let is_unit =
                ["s", "m", "h", "d"].contains(&letter) && uses_of_stems.get(stem) == Some(&1);
            TimeUnit::named(letter).filter(|_| is_unit)
        };
        let unit = |column| {
            let noted = self.position(column).and_then(|position| noted.get(&position).copied());
            unit_of_name(self.name(column)).or(of_letter(self.name(column))).or(noted)
        };
        self.units = (0..self.columns().end).map(unit).collect();
    }

    pub(super) fn time_unit(&self, column: usize) -> Option<TimeUnit> {
        self.units.get(column).copied().flatten()
    }

    /// The grid's column, unless the table's columns are the grid's rows.
    pub(super) fn position(&self, column: usize) -> Option<u32> {
        if self.is_transposed { None } else { self.columns[column] }
    }

    /// The role that an option gives to the column.
    pub(super) fn assigned(&self, column: usize) -> Option<Role> {
        let name = Some(self.cell(0, column)).filter(|name| !name.text.is_empty());
        let by_name = name.and_then(|name| self.assignments.by_name(name));
        by_name.or_else(|| self.assignments.by_number(self.position(column)?))
    }

    /// The flag that gives the column this role.
    pub(super) fn advice(&self, column: usize, role: Role, options: &ReadOptions) -> String {
        let name = self.name(column);
        let is_twin =
            |other| other != column && self.name(other).to_lowercase() == name.to_lowercase();
        let name = if (0..self.columns().end).any(is_twin) { "" } else { name };
        let number = self.position(column).map_or(0, |position| position as usize + 1);
        with_assignment("columns", options.columns.as_deref(), (name, number), role_name(role))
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

    /// `rows` are sorted.
    pub(super) fn drop_rows(&mut self, rows: &[usize]) {
        let mut positions = 0..;
        let mut is_kept = || positions.next().is_some_and(|row| rows.binary_search(&row).is_err());
        if self.is_transposed {
            self.columns.retain(|_| is_kept());
        } else {
            self.rows.retain(|_| is_kept());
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
        match self.number(row) {
            0 if self.grid.source == Source::Records => "the records' keys".to_owned(),
            number => format!("{} {number}", self.unit()),
        }
    }

    pub(super) fn origin(&self, rows: impl Iterator<Item = usize>) -> Origin {
        Origin::new(self.unit(), rows.map(|row| self.number(row)).collect())
    }
}
