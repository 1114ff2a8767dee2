//! Finds a table's header among titles, notes and data.

use rustc_hash::FxHashMap;

use super::fields;
use super::grid::{Cell, Grid, Source};
use super::two_rows;
use super::vocabulary::{Role, truth};
use crate::families::Family;
use crate::formats::units::TimeUnit;
use crate::formats::{ReadError, Reading};

/// Titles and export details take no more rows than this.
const MOST_ABOVE: usize = 50;

/// Names looked up in one row.
const MOST_NAMES: usize = 200;

pub(super) struct Header {
    /// The grid's row, if the table has a header.
    pub(super) row: Option<usize>,
    pub(super) first_of_data: usize,
    /// The units that a second row gives, by the grid's columns.
    pub(super) units: FxHashMap<u32, TimeUnit>,
}

/// What one row looks like.
struct Look {
    cells: usize,
    /// Units repeat from column to column; names do not.
    has_repeats: bool,
    has_values: bool,
    known_names: usize,
    /// It names an attribute other than the id, as no title does.
    names_attribute: bool,
    first_column: u32,
}

impl Look {
    fn new(grid: &Grid, row: usize, family: Family) -> Self {
        let cells = grid.cells(row);
        let has_values = cells.clone().any(|cell| cell.is_value())
            || (family == Family::FileLayout && is_marks(cells.clone()));
        let words = cells.clone().take(MOST_NAMES).filter(|cell| !cell.is_number());
        let known = words.filter_map(|cell| Role::of(cell.text));
        let known: Vec<_> = known.filter(|&role| marks_a_header(role, has_values)).collect();
        Self {
            cells: cells.len(),
            has_repeats: cells
                .clone()
                .zip(cells.clone().skip(1))
                .any(|(left, right)| left.text == right.text),
            has_values,
            known_names: known.len(),
            names_attribute: known.iter().any(|&role| fields::name(family, role).is_some()),
            first_column: cells.clone().next().map_or(0, |cell| cell.column),
        }
    }
}

/// Tasks are often called `setup`, `start` or `saw`, so that such names do not count.
fn marks_a_header(role: Role, is_beside_values: bool) -> bool {
    use Role::*;
    match role {
        Id | RunsOn => true,
        Duration | Release | Due | Deadline | Weight | Count | DependsOn | Successors
        | Pausable | Priority | Total | Fields | Size | Name | Step | From | To => {
            !is_beside_values
        }
        _ => false,
    }
}

/// Whether a layout's row holds marks, rather than fields that are called `x` and `y`.
fn is_marks<'g>(cells: impl Iterator<Item = Cell<'g>> + Clone) -> bool {
    let has = |mark| cells.clone().any(|cell| cell.text.eq_ignore_ascii_case(mark));
    cells.clone().any(|cell| truth(cell.text).is_some()) && !(has("x") && has("y"))
}

fn looks(grid: &Grid, family: Family) -> Vec<Look> {
    (0..grid.height().min(2 * MOST_ABOVE)).map(|row| Look::new(grid, row, family)).collect()
}

/// Whether a sheet is more than notes.
pub(super) fn holds_data(grid: &Grid, family: Family) -> bool {
    let looks = looks(grid, family);
    let has_header = looks.iter().any(|look| look.known_names > 1 || look.names_attribute);
    has_header || looks.iter().filter(|look| look.has_values).count() > 1
}

/// A header of two rows is merged into one.
pub(super) fn find(grid: &mut Grid, reading: &Reading<'_>) -> Result<Header, ReadError> {
    let (row, first_of_data) = rows(grid, reading)?;
    let header = Header { row, first_of_data, units: FxHashMap::default() };
    let may_have_two = reading.family != Family::FileLayout && grid.source != Source::Records;
    Ok(if may_have_two { two_rows::merge(grid, header) } else { header })
}

/// The header's row, if there is one, and the first row of data.
fn rows(grid: &Grid, reading: &Reading<'_>) -> Result<(Option<usize>, usize), ReadError> {
    if grid.source == Source::Records && grid.height() > 1 {
        return Ok((Some(0), 1));
    }
    let looks = looks(grid, reading.family);
    let Some(last) = looks.last() else {
        return Err(ReadError::Malformed("the table is empty".to_owned()));
    };
    if let [Look { cells: 1, .. }] = looks[..] {
        return Err(no_table());
    }
    let first_values = looks.iter().position(|look| look.has_values);
    let found = if reading.options.header == Some(false) {
        None
    } else {
        likeliest(&looks, last.first_column)
    };
    if let Some(header) = found.or(first_values.filter(|_| reading.options.header == Some(true))) {
        if header + 1 == grid.height() {
            let (unit, line) = (grid.unit(), grid.line(header));
            let detail =
                format!("{unit} {line} looks like a table's header, but no rows follow it");
            return Err(ReadError::Malformed(detail));
        }
        return Ok((Some(header), header + 1));
    }
    let first = first_values.ok_or_else(no_table)?;
    let numbers = grid.cells(first).skip_while(|cell| !cell.is_number());
    if reading.options.header.is_none() && grid.height() > first + 1 && counts_up(numbers) {
        return Err(ReadError::Invalid(format!(
            "{} {}: these numbers may name the columns, or be data; give --header true or --header false",
            grid.unit(),
            grid.line(first)
        )));
    }
    Ok((None, first))
}

pub(super) fn no_table() -> ReadError {
    ReadError::Malformed(
        "the file is not JSON, a table of numbers or a known benchmark format".to_owned(),
    )
}

/// The widest row of names that stands above the data, if it is about as wide as the data.
fn likeliest(looks: &[Look], first_column: u32) -> Option<usize> {
    let mut widths: Vec<_> = looks[looks.len() / 2..].iter().map(|look| look.cells).collect();
    widths.sort_unstable();
    let usual = widths[widths.len() / 2];
    let data = looks.iter().position(|look| look.has_values && look.cells >= usual);
    let data = data.unwrap_or(looks.len());
    let first_column =
        looks.iter().skip(data).map(|look| look.first_column).fold(first_column, u32::min);

    let rank = |(row, look): (usize, &Look)| {
        let has_empty_corner = look.first_column > first_column;
        let width = look.cells + usize::from(has_empty_corner);
        let (is_words, is_certain) = (!look.has_values, look.known_names > 1);
        let is_candidate = row <= data && (is_words || look.known_names > 0 || has_empty_corner);
        let is_wide = width >= usual || (width > 1 && width + 1 == usual) || look.names_attribute;
        // Of two rows of names, the upper one groups the columns, unless it alone is known.
        let order = if is_certain || data == looks.len() { usize::MAX - row } else { row };
        let rank =
            (is_certain && is_words, width, is_words, look.known_names, !look.has_repeats, order);
        ((is_candidate && is_wide) || (is_certain && is_words)).then_some((rank, row))
    };
    looks.iter().enumerate().take(MOST_ABOVE).filter_map(rank).max().map(|(_, row)| row)
}

/// Whether there are three or more cells, and they read 1, 2, 3, … or 0, 1, 2, ….
pub(super) fn counts_up<'g>(cells: impl Iterator<Item = Cell<'g>>) -> bool {
    first_of_count(cells).is_some_and(|first| first <= 1)
}

/// The first of three or more whole numbers that rise by one.
pub(super) fn first_of_count<'g>(cells: impl Iterator<Item = Cell<'g>>) -> Option<u64> {
    let mut numbers = cells.map(|cell| cell.text.parse::<u32>().ok().map(u64::from));
    let first = numbers.next()??;
    let next = |last: u64, number| (number == Some(last + 1)).then_some(last + 1);
    numbers.try_fold(first, next).filter(|&last| last >= first + 2).map(|_| first)
}
