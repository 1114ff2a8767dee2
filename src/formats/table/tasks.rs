//! A table with a row per task, as an instance.

use serde_json::{Value, json};

use super::columns::{Columns, Field, machine_name};
use super::lists::Lists;
use super::names::{self, Attribute};
use super::numbers::Numbers;
use super::view::Table;
use crate::families::Family;
use crate::formats::error::{at_most, quoted, within};
use crate::formats::json::object;
use crate::formats::{ReadError, Reading};
use crate::model::number;

struct Tasks<'t, 'g> {
    family: Family,
    table: &'t Table<'g>,
    columns: &'t Columns,
    numbers: &'t Numbers,
    lists: Lists<'g>,
    has_ids: bool,
}

pub(super) fn read(mut table: Table<'_>, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
    let (columns, family, limits) =
        (Columns::read(&table, reading)?, reading.family, reading.limits);
    let cells = columns.numeric().flat_map(|column| table.column(column));
    let numbers = Numbers::new(cells, &table, reading);
    if ends_in_totals(&table, &columns, &numbers, reading) {
        table.drop_last_row();
    }
    let (task_count, machine_count) = (table.rows().len(), columns.machines.len());
    within(task_count, machine_count, limits)?;
    let setups = if columns.setups.is_empty() { 0 } else { task_count + 2 };
    let per_task = machine_count.saturating_mul(1 + setups) + columns.fields.len() + 2;
    at_most(task_count.saturating_mul(per_task), limits.max_values, "values")?;
    reading.origin = table.origin(table.rows());

    let ids = table.column(0).map(|cell| cell.text).filter(|_| columns.has(Attribute::DependsOn));
    let (lists, has_ids) = (Lists::new(ids, limits), table.has_labels());
    let mut reader =
        Tasks { family, table: &table, columns: &columns, numbers: &numbers, lists, has_ids };
    let tasks = table.rows().map(|row| reader.task(row)).collect::<Result<Vec<_>, _>>()?;
    if family == Family::MinMachines {
        return Ok(object([("tasks", tasks.into())]));
    }
    if machine_count == 0 {
        return reading.on_given_machines(tasks);
    }
    let mut instance = object([("machines", reader.machines()?), ("tasks", tasks.into())]);
    reader.add_setups(&mut instance)?;
    Ok(instance)
}

/// A last row of sums is dropped only if both its label and its numbers say so.
fn ends_in_totals(
    table: &Table<'_>,
    columns: &Columns,
    numbers: &Numbers,
    reading: &mut Reading<'_>,
) -> bool {
    let last = table.rows().len();
    let value = |row, column| numbers.value(table.cell(row, column)).ok();
    let is_sum = |column| {
        let sum: f64 = (1..last).filter_map(|row| value(row, column)).sum();
        value(last, column).map(|total| (total - sum).abs() <= 1e-6 * total.max(1.0))
    };
    let sums: Vec<_> = columns.numeric().filter_map(is_sum).collect();
    let adds_up = last > 2 && !sums.is_empty() && !sums.contains(&false);
    let is_named = names::attribute(table.label(last)) == Some(Attribute::Total);
    let place = table.place_of_row(last);
    if adds_up && (is_named || (table.label(last).is_empty() && table.has_labels())) {
        reading.warn(format!("{place} holds totals, and was left out"));
        return true;
    }
    if is_named || (adds_up && sums.len() > 1) {
        reading.warn(format!("{place} was read as a task; if it holds totals, remove it"));
    }
    false
}

impl Tasks<'_, '_> {
    fn machines(&self) -> Result<Value, ReadError> {
        let mut seen = rustc_hash::FxHashSet::default();
        let machine = |(&column, number): (&usize, usize)| {
            let name = machine_name(self.table, column);
            if !name.is_empty() && !seen.insert(name) {
                let detail = format_args!("a second column for machine {}", quoted(name));
                return Err(self.table.fault(0, column, detail));
            }
            Ok(json!({"id": if name.is_empty() { format!("M{number}") } else { name.to_owned() }}))
        };
        self.columns.machines.iter().zip(1..).map(machine).collect()
    }

    fn task(&mut self, row: usize) -> Result<Value, ReadError> {
        let (table, columns) = (self.table, self.columns);
        if !columns.numeric().any(|column| table.cell(row, column).is_number()) {
            let column = columns.numeric().next().unwrap_or(0);
            let detail = "expected a number, but this row has none; a table has one header row, \
                          and no units, notes or subtitles under it";
            return Err(table.fault(row, column, detail));
        }
        let id = match table.label(row) {
            "" if self.has_ids => return Err(table.fault(row, 0, "the task has no id")),
            "" => format!("T{row}"),
            id => id.to_owned(),
        };
        let mut task = vec![("id", id.into())];
        if self.family == Family::BatchFlowShop && !columns.has(Attribute::Count) {
            task.push(("count", 1.into()));
        }
        for field in &columns.fields {
            task.extend(self.field(row, field)?.map(|value| (field.name, value)));
        }
        let has_one_duration = task.iter().any(|(name, _)| *name == "duration");
        let is_filled = |&column: &usize| !table.cell(row, column).is_blank();
        if !columns.machines.is_empty()
            && (!has_one_duration || columns.machines.iter().any(is_filled))
        {
            let durations = columns.machines.iter().map(|&column| self.duration(row, column));
            task.push(("durations", durations.collect::<Result<_, _>>()?));
        }
        Ok(object(task))
    }

    fn field(&mut self, row: usize, field: &Field) -> Result<Option<Value>, ReadError> {
        let (cell, column) = (self.table.cell(row, field.column), field.column);
        Ok(match field.attribute {
            Attribute::DependsOn => Some(self.lists.split(cell)?.into()),
            _ if cell.is_blank() => None,
            Attribute::Preemptive => {
                Some(names::truth(cell.text).map(Value::from).ok_or_else(|| {
                    self.table.fault(
                        row,
                        column,
                        format_args!("{} is neither yes nor no", quoted(cell.text)),
                    )
                })?)
            }
            _ => Some(number::json(self.numbers.at(self.table, row, column)?)),
        })
    }

    fn duration(&self, row: usize, column: usize) -> Result<Value, ReadError> {
        let cell = self.table.cell(row, column);
        let is_pipeline = matches!(self.family, Family::FlowShop | Family::BatchFlowShop);
        let detail = match (cell.is_blank(), is_pipeline) {
            _ if cell.is_missing => "the line ends before this column".to_owned(),
            (true, true) => "has no duration; write 0 where a task takes no time".to_owned(),
            (true, false) => return Ok(Value::Null),
            (false, _) => match self.numbers.value(cell) {
                Ok(duration) => return Ok(number::json(duration)),
                Err(detail) if cell.is_number() => detail,
                Err(detail) => {
                    detail + "; if this column is no machine, leave it out with --ignore-columns"
                }
            },
        };
        Err(self.table.fault(row, column, detail))
    }

    /// A table's setups depend only on the task that follows them.
    fn add_setups(&self, instance: &mut Value) -> Result<(), ReadError> {
        let (table, setups) = (self.table, &self.columns.setups);
        if setups.is_empty() {
            return Ok(());
        }
        let before_each = |machine: usize, is_initial: bool| {
            // The most specific column wins.
            let fitting = setups.iter().filter(|setup| {
                setup.machine.is_none_or(|own| own == machine) && (is_initial || !setup.is_initial)
            });
            let setup = fitting.max_by_key(|setup| (setup.is_initial, setup.machine));
            let time = |row| match setup.filter(|setup| !table.cell(row, setup.column).is_blank()) {
                Some(setup) => self.numbers.at(table, row, setup.column).map(number::json),
                None => Ok(0.into()),
            };
            table.rows().map(time).collect::<Result<Value, _>>()
        };
        let (mut between, mut initial) = (Vec::new(), Vec::new());
        for machine in 0..self.columns.machines.len() {
            between.push(Value::from(vec![before_each(machine, false)?; table.rows().len()]));
            initial.push(before_each(machine, true)?);
        }
        instance["setup_times"] = between.into();
        instance["initial_setup_times"] = initial.into();
        Ok(())
    }
}
