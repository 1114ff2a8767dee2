//! Dependencies, from a table's columns and from a sheet of edges.

use rustc_hash::FxHashSet;
use serde_json::{Value, json};

use super::further::{Further, SheetRole};
use super::tasks::Tasks;
use super::view::Table;
use super::vocabulary::Role;
use crate::formats::error::{at_most, quoted};
use crate::formats::{ReadError, Reading};
use crate::model::number;

#[derive(Default)]
pub(super) struct Links {
    /// For each task; empty if the file has no dependencies.
    pub(super) depends_on: Vec<Vec<String>>,
    pub(super) transfers: Vec<Value>,
    seen: FxHashSet<(usize, usize)>,
    text_bytes: usize,
}

impl Links {
    pub(super) fn read(
        tasks: &Tasks<'_, '_>,
        further: &[Further<'_>],
        reading: &Reading<'_>,
    ) -> Result<Self, ReadError> {
        let mut links = Self::default();
        let is_links =
            |&(_, role): &(usize, Role)| matches!(role, Role::DependsOn | Role::Successors);
        let columns: Vec<_> = tasks.columns.roles().filter(is_links).collect();
        let sheets: Vec<_> =
            further.iter().filter(|sheet| sheet.role == SheetRole::Dependencies).collect();
        if !columns.is_empty() || !sheets.is_empty() {
            links.depends_on = vec![Vec::new(); tasks.routes.len()];
        }
        for (column, role) in columns {
            links.add_column(tasks, column, role, reading)?;
        }
        for sheet in sheets {
            links
                .add_sheet(tasks, sheet, reading)
                .map_err(|error| sheet.with_advice(error, reading))?;
        }
        Ok(links)
    }

    fn add(
        &mut self,
        tasks: &Tasks<'_, '_>,
        from: usize,
        to: usize,
        reading: &Reading<'_>,
    ) -> Result<(), ReadError> {
        if self.seen.insert((from, to)) {
            let id = tasks.id_of_last_step(from);
            // Each successor repeats the id, which the file may hold only once.
            self.text_bytes += id.len();
            at_most(self.text_bytes, reading.limits.max_body_bytes, "bytes of text")?;
            at_most(self.seen.len(), reading.limits.max_values, "values")?;
            self.depends_on[to].push(id);
        }
        Ok(())
    }

    fn add_column(
        &mut self,
        tasks: &Tasks<'_, '_>,
        column: usize,
        role: Role,
        reading: &Reading<'_>,
    ) -> Result<(), ReadError> {
        let table = tasks.table;
        let mut lists = tasks.rows.lists(reading.limits);
        for (task, rows) in tasks.rows.groups.iter().enumerate() {
            for &row in rows {
                for entry in lists.split_references(table.cell(row, column))? {
                    match (tasks.rows.group(entry), role) {
                        (Some(other), Role::DependsOn)
                            if tasks.is_later_step(task, row)
                                && !self.seen.contains(&(other, task)) =>
                        {
                            let detail =
                                "a task waits before its first step; write this in that step's row";
                            return Err(table.fault(row, column, detail));
                        }
                        (Some(other), Role::DependsOn) => self.add(tasks, other, task, reading)?,
                        (Some(other), _) => self.add(tasks, task, other, reading)?,
                        // Validation knows the ids that it gives to tasks without one, and reports the rest.
                        (None, Role::DependsOn) => self.depends_on[task].push(entry.to_owned()),
                        (None, _) => return Err(no_such_task(table, row, column, entry)),
                    }
                }
            }
        }
        Ok(())
    }

    fn add_sheet(
        &mut self,
        tasks: &Tasks<'_, '_>,
        sheet: &Further<'_>,
        reading: &Reading<'_>,
    ) -> Result<(), ReadError> {
        let table = &sheet.table;
        let (from, to) = sheet.ends().ok_or_else(|| sheet.lacks("the columns `from` and `to`"))?;
        let has_lists =
            sheet.find(&[Role::DependsOn]).and(sheet.find(&[Role::Successors])).is_some();
        let names_tasks = |&column: &usize| {
            table.column(column).all(|cell| tasks.rows.group(cell.text).is_some())
        };
        if has_lists && sheet.find(&[Role::Id, Role::Name]).filter(names_tasks).is_some() {
            return Err(sheet.lacks("each task's predecessors or its successors, but not both"));
        }
        let size = sheet.find(&[Role::Size, Role::Weight]);
        sheet.refuse_other_columns(&[Some(from), Some(to), size], false)?;
        let mut lists = tasks.rows.lists(reading.limits);
        for row in table.rows() {
            let mut named = |column| {
                let entries = lists.split_references(table.cell(row, column))?;
                let task = |entry| {
                    tasks.rows.group(entry).ok_or_else(|| no_such_task(table, row, column, entry))
                };
                entries.into_iter().map(task).collect::<Result<Vec<usize>, ReadError>>()
            };
            let predecessors = named(from)?;
            let successors = named(to)?;
            let size = size.filter(|&column| !table.cell(row, column).is_blank());
            let size = size.map(|column| tasks.numbers.at(table, row, column)).transpose()?;
            for (&from, &to) in
                predecessors.iter().flat_map(|from| successors.iter().map(move |to| (from, to)))
            {
                self.add(tasks, from, to, reading)?;
                self.transfers.extend(size.map(|size| {
                    json!({"from": tasks.id_of_last_step(from), "to": tasks.id_of_step(to, 0), "size": number::json(size)})
                }));
                at_most(
                    self.transfers.len().saturating_mul(4),
                    reading.limits.max_values,
                    "values",
                )?;
            }
        }
        Ok(())
    }
}

fn no_such_task(table: &Table<'_>, row: usize, column: usize, id: &str) -> ReadError {
    table.fault(row, column, format_args!("no task has the id {}", quoted(id)))
}
