//! A table with a row per module, as a `file-layout` instance: a grid of marks with a column per
//! field, or one column that lists each module's fields.

use rustc_hash::FxHashSet;
use serde_json::Value;

use super::lists::Lists;
use super::numbers::Numbers;
use super::view::Table;
use super::vocabulary::{Role, truth};
use crate::formats::error::{at_most, quoted};
use crate::formats::json::object;
use crate::formats::{ReadError, Reading};
use crate::model::number;

pub(super) fn read(table: &Table<'_>, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    let limits = reading.limits;
    at_most(table.rows().len(), limits.max_tasks, "modules")?;
    at_most(table.columns().len(), limits.max_tasks, "fields")?;
    let is = |name: &str, role| Role::of(name) == Some(role);
    let named = |role| table.columns().filter(move |&column| is(table.name(column), role));
    let list = named(Role::Fields).find(|&column| {
        table.column(column).any(|cell| truth(cell.text).is_none())
            && (table.columns().len() <= 2 || !table.column(column).any(|cell| cell.is_number()))
    });
    let sizes = table.rows().find(|&row| list.is_none() && is(table.label(row), Role::Size));
    let modules: Vec<_> = table.rows().filter(|&row| Some(row) != sizes).collect();
    // A field may well be called `weight`: its cells tell.
    let is_marks =
        |column| modules.iter().all(|&row| truth(table.cell(row, column).text).is_some());
    let is_all_ones = |column| {
        sizes.is_none_or(|row| table.cell(row, column).is_blank())
            && modules.iter().all(|&row| table.cell(row, column).text == "1")
    };
    let is_weights = |&column: &usize| list.is_some() || !is_marks(column) || is_all_ones(column);
    let assigned = |column| table.assigned(column).filter(|&role| role != Role::Ignore);
    let is_foreign = |&column: &usize| assigned(column).is_some_and(|role| role != Role::Weight);
    if let Some(column) = table.columns().find(is_foreign) {
        return Err(table.fault(
            0,
            column,
            "in a layout, --columns gives only `id`, `weight` and `ignore`",
        ));
    }
    let weights = table.columns().find(|&column| assigned(column).is_some());
    let weights = weights.or_else(|| named(Role::Weight).find(is_weights));
    let is_notes = |column| {
        let filled = || table.column(column).filter(|cell| !cell.is_blank());
        filled().next().is_some()
            && filled()
                .all(|cell| cell.text.len() > 3 && !cell.is_number() && truth(cell.text).is_none())
    };
    let others = table.columns().filter(|&column| ![list, weights].contains(&Some(column)));
    let (left_out, columns): (Vec<_>, Vec<_>) = others.partition(|&column| {
        list.is_some() || is_notes(column) || table.assigned(column).is_some()
    });
    for column in left_out {
        reading.leave_out_column(table.name(column), "");
    }
    for (column, role) in [(list, "fields"), (weights, "weight")] {
        reading.summary.used.extend(column.map(|column| (table.name(column).to_owned(), role)));
    }

    let size_cells = sizes
        .into_iter()
        .flat_map(|row| columns.iter().map(move |&column| table.cell(row, column)));
    let cells = weights.into_iter().flat_map(|column| table.column(column)).chain(size_cells);
    let numbers = Numbers::new(cells, table, reading);
    let number = |name, row: Option<usize>, column: Option<usize>| {
        let place = row.zip(column).filter(|&(row, column)| !table.cell(row, column).is_blank());
        let value = place.map(|(row, column)| numbers.at(table, row, column)).transpose()?;
        Ok::<_, ReadError>(value.map(|value| (name, number::json(value))))
    };

    let (mut fields, mut seen) = (Vec::new(), FxHashSet::default());
    for &column in &columns {
        let name = table.name(column);
        if name.is_empty() || !seen.insert(name) {
            return Err(table.fault(0, column, "every field needs a name of its own"));
        }
        let size = number("size", sizes, Some(column))?;
        fields.push(object([("id", name.into())].into_iter().chain(size)));
    }
    let (mut lists, mut text_bytes) = (Lists::new(std::iter::empty(), limits), 0);
    let (mut described, has_ids) = (Vec::new(), table.has_labels());
    for &row in &modules {
        let used = match list {
            Some(column) => lists.split(table.cell(row, column))?,
            None => marked(table, row, &columns)?,
        };
        // Each mark repeats its field's name.
        text_bytes += used.iter().map(|name| name.len()).sum::<usize>();
        at_most(text_bytes, limits.max_body_bytes, "bytes of text")?;
        fields.extend(
            used.iter().filter(|name| seen.insert(name)).map(|&name| object([("id", name.into())])),
        );
        let id: Value = match table.label(row) {
            "" if has_ids => return Err(table.fault(row, 0, "the module has no id")),
            "" => format!("M{}", described.len() + 1).into(),
            id => id.into(),
        };
        let weight = number("weight", Some(row), weights)?;
        described.push(object([("id", id), ("fields", used.into())].into_iter().chain(weight)));
    }
    reading.origin = table.origin(modules.into_iter());
    Ok(object([("fields", fields.into()), ("modules", described.into())]))
}

/// The fields that a row marks.
fn marked<'g>(table: &Table<'g>, row: usize, columns: &[usize]) -> Result<Vec<&'g str>, ReadError> {
    let mut used = Vec::new();
    for &column in columns {
        let text = table.cell(row, column).text;
        let is_used = truth(text).ok_or_else(|| {
            let detail = format!(
                "{} is not a mark; write 1 or x where the module uses the field, or leave the column out with --ignore-columns",
                quoted(text)
            );
            table.fault(row, column, detail)
        })?;
        used.extend(is_used.then(|| table.name(column)));
    }
    Ok(used)
}
