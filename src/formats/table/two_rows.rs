//! A header of two rows: names with their units below, or names in groups.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::content::is_figure_mark;
use super::grid::{Cell, Grid};
use super::header::Header;
use super::spans::{unit_of_name, unit_of_note, unit_of_title};
use super::vocabulary::{Meaning, Role, meaning};
use crate::formats::words::key;

/// Wider headers are written by programs, in one row.
const MOST_COLUMNS: usize = 2_000;

/// Gives the header's row one name for each column, if the row below or above it belongs to it.
pub(super) fn merge(grid: &mut Grid, mut header: Header) -> Header {
    let Some(row) = header.row else { return header };
    let (upper, lower) = if continues_header(grid, row + 1) {
        header.first_of_data += 1;
        (row, row + 1)
    } else if row > 0 && grid.line(row - 1) + 1 == grid.line(row) && is_words(grid, row - 1) {
        (row - 1, row)
    } else {
        return header;
    };
    if grid.cells(upper).len().max(grid.cells(lower).len()) > MOST_COLUMNS {
        return header;
    }
    let names = if is_units(grid, lower) && grid.cells(upper).len() >= grid.cells(lower).len() {
        names_with_units(grid, upper, lower, &mut header)
    } else {
        names_in_groups(grid, upper, lower, &mut header)
    };
    grid.replace_row(row, &names);
    header
}

fn is_words(grid: &Grid, row: usize) -> bool {
    !grid.cells(row).any(|cell| cell.is_value())
}

fn names_id(cell: Cell<'_>) -> bool {
    matches!(Role::of(cell.text), Some(Role::Id | Role::Name))
}

fn is_units(grid: &Grid, row: usize) -> bool {
    let is_time = |cell: Cell<'_>| unit_of_note(cell.text).is_some();
    let is_other = |cell: Cell<'_>| {
        let text = cell.text.trim_matches(['(', ')', '[', ']']);
        let is_label = ["unit", "einheit", "date", "datum"].contains(&text.to_lowercase().as_str());
        cell.is_blank() || is_label || is_figure_mark(text) || Role::of(text) == Some(Role::Count)
    };
    grid.cells(row).all(|cell| is_time(cell) || is_other(cell))
}

/// Whether this row, which follows the header, holds more names rather than a task.
fn continues_header(grid: &Grid, row: usize) -> bool {
    if row + 1 >= grid.height() || !is_words(grid, row) || is_words(grid, row + 1) {
        return false;
    }
    let first_column = grid.cells(row + 1).next().map_or(0, |cell| cell.column);
    let corner = grid.cell(row, first_column);
    is_units(grid, row) || names_id(corner) || (corner.is_blank() && grid.cells(row).len() > 1)
}

fn names_with_units(
    grid: &Grid,
    upper: usize,
    lower: usize,
    header: &mut Header,
) -> Vec<(u32, String)> {
    let unit = |cell: Cell<'_>| Some((cell.column, unit_of_note(cell.text)?));
    header.units.extend(grid.cells(lower).filter_map(unit));
    grid.cells(upper).map(|cell| (cell.column, cell.text.to_owned())).collect()
}

/// An upper cell stands for all columns up to the next one, as a merged cell does.
fn names_in_groups(
    grid: &Grid,
    upper: usize,
    lower: usize,
    header: &mut Header,
) -> Vec<(u32, String)> {
    let columns: BTreeSet<u32> =
        grid.cells(upper).chain(grid.cells(lower)).map(|cell| cell.column).collect();
    let mut seen = FxHashSet::default();
    let keys = grid.cells(lower).map(|cell| key(cell.text));
    let repeated: FxHashSet<String> = keys.filter(|key| !seen.insert(key.clone())).collect();
    let is_duration = |name| meaning(name) == Meaning::Is(Role::Duration);

    let mut names = Vec::new();
    let mut group = "";
    let mut unit_of_group = None;
    for (position, &column) in columns.iter().enumerate() {
        let above = grid.cell(upper, column);
        let below = grid.cell(lower, column).text;
        if !above.text.is_empty() {
            // What stands in the first column is a title, and only its unit counts.
            group = if position == 0 || below.is_empty() { "" } else { above.text };
            unit_of_group = unit_of_title(above.text);
        }
        let name = if below.is_empty() {
            let is_title = position == 0 && header.row == Some(lower) && !names_id(above);
            if is_title || above.text.is_empty() {
                continue;
            }
            above.text.to_owned()
        } else if group.is_empty() || is_duration(group) {
            below.to_owned()
        } else if repeated.contains(&key(below)) && is_duration(below) {
            group.to_owned()
        } else if repeated.contains(&key(below))
            || matches!(meaning(group), Meaning::Is(Role::Setup | Role::Figure))
        {
            format!("{} {}", without_brackets(group), below)
        } else {
            below.to_owned()
        };
        header.units.extend(unit_of_name(below).or(unit_of_group).map(|unit| (column, unit)));
        names.push((column, name));
    }
    names
}

fn without_brackets(name: &str) -> &str {
    name.split(['(', '[']).next().unwrap_or(name).trim()
}
