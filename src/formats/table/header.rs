//! Finds a table's header among titles, notes and data.

use super::grid::{Cell, Grid};
use super::names::{self, Attribute};
use crate::families::Family;
use crate::formats::{ReadError, Reading};

/// Titles and export details take no more rows than this.
const MOST_ABOVE: usize = 50;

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
        let known = cells
            .clone()
            .take(200)
            .filter(|cell| !cell.is_number())
            .filter_map(|cell| names::attribute(cell.text));
        Self {
            cells: cells.len(),
            has_repeats: cells
                .clone()
                .zip(cells.clone().skip(1))
                .any(|(left, right)| left.text == right.text),
            has_values: cells.clone().any(|cell| cell.is_number())
                || (family == Family::FileLayout && is_marks(cells.clone())),
            known_names: known.clone().count(),
            names_attribute: known
                .clone()
                .any(|found| names::fields(family).iter().any(|field| field.0 == found)),
            first_column: cells.clone().next().map_or(0, |cell| cell.column),
        }
    }
}

/// Whether a layout's row holds marks, rather than fields that are called `x` and `y`.
fn is_marks<'g>(cells: impl Iterator<Item = Cell<'g>> + Clone) -> bool {
    let has = |mark| cells.clone().any(|cell| cell.text.eq_ignore_ascii_case(mark));
    cells.clone().any(|cell| names::truth(cell.text).is_some()) && !(has("x") && has("y"))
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

/// The header's row, if there is one, and the first row of data.
pub(super) fn find(
    grid: &Grid,
    reading: &Reading<'_>,
) -> Result<(Option<usize>, usize), ReadError> {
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
    let mut numbers = cells.map(|cell| cell.text.parse::<usize>().ok());
    let Some(Some(first @ 0..=1)) = numbers.next() else { return false };
    let next = |last: usize, number| (number == Some(last + 1)).then_some(last + 1);
    numbers.try_fold(first, next).is_some_and(|last| last >= first + 2)
}

/// The header's cell for the ids, if it names one.
pub(super) fn id_column(grid: &Grid, header: usize, family: Family) -> Option<u32> {
    // In a layout, `id` and `name` are likelier to be fields.
    let may_be =
        |cell: &Cell<'_>| family != Family::FileLayout || names::key(cell.text) == "module";
    let ids = grid.cells(header).filter(may_be).filter_map(|cell| match names::ranked(cell.text) {
        Some((Attribute::Id, rank)) => Some((rank, cell.column)),
        _ => None,
    });
    ids.min().map(|(_, column)| column)
}
