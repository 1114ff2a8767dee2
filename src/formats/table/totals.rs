//! Rows of sums and averages, which are no tasks. Both a row's label and its numbers must say so.

use super::machines::is_close;
use super::numbers::both_values;
use super::view::Table;
use super::vocabulary::{Role, hints};
use crate::formats::Reading;

/// An average is often saved as it is shown, with one decimal place.
const ROUNDING_OF_AVERAGES: f64 = 0.051;

/// The numbers of some rows, column by column.
#[derive(Clone)]
struct Tally {
    rows: usize,
    /// `1.200` may be either number here, so there is a sum for each decimal mark.
    sums: Vec<[f64; 2]>,
    counts: Vec<usize>,
}

impl Tally {
    fn new(columns: usize) -> Self {
        Self { rows: 0, sums: vec![[0.0; 2]; columns], counts: vec![0; columns] }
    }

    fn add(&mut self, values: &[Option<[f64; 2]>]) {
        self.rows += 1;
        for ((sums, count), value) in self.sums.iter_mut().zip(&mut self.counts).zip(values) {
            if let Some([point, comma]) = value {
                sums[0] += point;
                sums[1] += comma;
                *count += 1;
            }
        }
    }

    /// Whether `fits` holds of each value that is there, its column's sum and its column's count.
    fn all(&self, values: &[Option<[f64; 2]>], fits: fn(f64, f64, f64) -> bool) -> bool {
        values.iter().zip(&self.sums).zip(&self.counts).all(|((value, sums), &count)| {
            value.is_none_or(|value| (0..2).any(|mark| fits(value[mark], sums[mark], count as f64)))
        })
    }

    fn has_sums(&self, values: &[Option<[f64; 2]>]) -> bool {
        self.rows > 0 && self.all(values, |value, sum, _| is_close(value, sum))
    }

    fn has_averages(&self, values: &[Option<[f64; 2]>]) -> bool {
        self.all(values, |value, sum, count| (value - sum / count).abs() <= ROUNDING_OF_AVERAGES)
    }
}

pub(super) fn leave_out(table: &mut Table<'_>, reading: &mut Reading<'_>) {
    let may_add_up = |&column: &usize| {
        use Role::{Deadline, Due, Figure, Release, Total};
        !matches!(Role::of(table.name(column)), Some(Due | Deadline | Release | Figure | Total))
    };
    let columns: Vec<usize> = table.columns().filter(may_add_up).collect();
    let mut whole = Tally::new(columns.len());
    let mut section = whole.clone();
    let mut totals = Vec::new();
    for row in table.rows() {
        let values = values_of(table, &columns, row);
        let numbers = values.iter().flatten().count();
        let is_last = row + 1 == table.rows().end;
        let label = table.label(row);
        let is_sum = whole.rows > 1 && numbers > 0 && whole.has_sums(&values);
        let is_subtotal = whole.rows > 1 && numbers > 0 && section.has_sums(&values);
        let is_average = whole.rows > 1 && numbers > 0 && whole.has_averages(&values);
        // Most ids in large tables end in a number, which spares the look-up.
        let is_named = !label.ends_with(char::is_numeric) && Role::of(label) == Some(Role::Total);
        let is_sum_above_tasks = || row == 1 && numbers > 0 && sums_up_the_rest(table, &columns);
        let has_only_spans = || numbers == 0 && whole.rows > 1 && has_values(table, row);
        let is_unlabelled = || label.is_empty() && table.has_labels() && !has_words(table, row);
        // As `Total week 1`, under its section.
        let is_hinted = || section.rows > 1 && hints(label).contains(&Role::Total);
        if (is_named
            && (is_sum || is_subtotal || is_average || has_only_spans() || is_sum_above_tasks()))
            || (is_subtotal && is_hinted())
            || (is_last && is_sum && is_unlabelled())
        {
            reading.warn(format!("{} holds totals, and was left out", table.place_of_row(row)));
            totals.push(row);
            section = Tally::new(columns.len());
            continue;
        }
        if is_named || (is_last && is_sum && numbers > 1) {
            let place = table.place_of_row(row);
            reading.warn(format!("{place} was read as a task; if it holds totals, remove it"));
        }
        whole.add(&values);
        section.add(&values);
    }
    table.drop_rows(&totals);
}

fn values_of(table: &Table<'_>, columns: &[usize], row: usize) -> Vec<Option<[f64; 2]>> {
    columns.iter().map(|&column| both_values(table.cell(row, column))).collect()
}

/// Whether the first row holds the sums of all rows under it.
fn sums_up_the_rest(table: &Table<'_>, columns: &[usize]) -> bool {
    let mut rest = Tally::new(columns.len());
    table.rows().skip(1).for_each(|row| rest.add(&values_of(table, columns, row)));
    rest.rows > 1 && rest.has_sums(&values_of(table, columns, 1))
}

fn has_values(table: &Table<'_>, row: usize) -> bool {
    table.columns().any(|column| table.cell(row, column).is_value())
}

/// A row with a machine's name in it continues a task, even if its duration happens to be a sum.
fn has_words(table: &Table<'_>, row: usize) -> bool {
    let mut cells = table.columns().map(|column| table.cell(row, column));
    cells.any(|cell| !cell.is_blank() && !cell.is_value())
}
