//! Setup times, from a table's columns and from further sheets.

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value;

use super::further::{Further, MachineFinder};
use super::tasks::Tasks;
use super::times::{Sense, TimeColumn};
use super::view::Table;
use super::vocabulary::{self, Meaning, Role, meaning};
use crate::families::Family;
use crate::formats::error::{at_most, quoted};
use crate::formats::json::object;
use crate::formats::words::{bracketed, key, words};
use crate::formats::{ReadError, Reading};
use crate::model::number;

/// What a setup follows. A later kind overrides an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum After {
    Anything,
    /// The machine's start.
    Nothing,
    Group(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Case {
    after: After,
    /// `None` for every machine.
    machine: Option<usize>,
    to: usize,
}

pub(super) struct Setups<'s, 't, 'g> {
    tasks: &'s Tasks<'t, 'g>,
    machines: MachineFinder<'t>,
    /// The groups that tasks belong to; without a column for them, the tasks' ids.
    groups: Vec<String>,
    group_positions: FxHashMap<String, usize>,
    durations: FxHashMap<Case, f64>,
    most_entries: usize,
}

impl<'s, 't, 'g> Setups<'s, 't, 'g> {
    pub(super) fn read<'f>(
        tasks: &'s Tasks<'t, 'g>,
        sheets: impl Iterator<Item = &'f Further<'f>>,
        reading: &mut Reading<'_>,
    ) -> Result<Self, ReadError> {
        let mut this = Self {
            tasks,
            machines: MachineFinder::new(tasks.machines),
            groups: Vec::new(),
            group_positions: FxHashMap::default(),
            durations: FxHashMap::default(),
            most_entries: reading.limits.max_values / 4,
        };
        let sheets: Vec<_> = sheets.collect();
        let is_setups =
            |&(_, role): &(usize, Role)| matches!(role, Role::Setup | Role::InitialSetup);
        let columns: Vec<_> = tasks.columns.roles().filter(is_setups).collect();
        if columns.is_empty() && sheets.is_empty() {
            return Ok(this);
        }
        // Batches have no groups of their own: those only serve to read a sheet.
        let by_group = tasks.family == Family::JobShop || !sheets.is_empty();
        for (task, rows) in tasks.rows.groups.iter().enumerate() {
            for &row in rows {
                let group = if by_group { tasks.group(task, row) } else { tasks.id(task) };
                if !this.group_positions.contains_key(&group) {
                    this.group_positions.insert(group.clone(), this.groups.len());
                    this.groups.push(group);
                }
            }
        }
        for (column, _) in columns {
            this.add_column(column)?;
        }
        for sheet in sheets {
            let added = if sheet.is_list_of_setups() {
                this.add_list(sheet)
            } else {
                this.add_matrix(sheet, reading)
            };
            added.map_err(|error| sheet.with_advice(error, reading))?;
        }
        Ok(this)
    }

    fn group_of_row(&self, task: usize, row: usize) -> usize {
        let position = |name: String| self.group_positions.get(&name).copied();
        position(self.tasks.group(task, row))
            .or_else(|| position(self.tasks.id(task)))
            .unwrap_or(task)
    }

    fn add(&mut self, case: Case, times: TimeColumn<'_, '_>, row: usize) -> Result<(), ReadError> {
        let is_blank = times.table.cell(row, times.column).is_blank();
        let duration = if is_blank { 0.0 } else { self.tasks.times.at(times, row)? };
        if *self.durations.entry(case).or_insert(duration) != duration {
            let group = quoted(&self.groups[case.to]);
            let detail =
                format_args!("the same setup before {group} is given twice, with different times");
            return Err(times.table.fault(row, times.column, detail));
        }
        at_most(self.durations.len(), self.most_entries, "setups")
    }

    /// For `setup`, `setup M1`, `M1 setup`, `setup (M1)` or `initial setup M1`: the role, and the machine.
    fn of_name(&self, name: &str) -> Option<(Role, Option<usize>)> {
        let is_setup = |role: &Role| matches!(role, Role::Setup | Role::InitialSetup);
        let key = key(name);
        let with_machine = key.char_indices().skip(1).find_map(|(position, _)| {
            let (head, tail) = key.split_at(position);
            let read = |role, machine| {
                Role::of_key(role).filter(is_setup).zip(self.machines.by_key(machine))
            };
            read(head, tail).or_else(|| read(tail, head))
        });
        let in_brackets =
            || Role::of(name).filter(is_setup).zip(self.machines.named(bracketed(name)?));
        match (with_machine.or_else(in_brackets), meaning(name)) {
            (Some((role, machine)), _) => Some((role, Some(machine))),
            (None, Meaning::Is(role)) if is_setup(&role) => Some((role, None)),
            _ => None,
        }
    }

    /// A table's own setups depend only on the task that follows them.
    fn add_column(&mut self, column: usize) -> Result<(), ReadError> {
        let Tasks { table, columns, routes, family, .. } = *self.tasks;
        let (role, machine) = match (self.of_name(table.name(column)), table.assigned(column)) {
            (Some((_, machine)), Some(role)) => (role, machine),
            (Some(found), None) => found,
            (None, Some(role)) => (role, None),
            (None, None) => {
                let detail = "this setup column names no machine of the table; --columns can give \
                              it the role `setup`, for all machines, or `ignore`";
                return Err(table.fault(0, column, detail));
            }
        };
        if role == Role::InitialSetup && family == Family::JobShop {
            return Err(table.fault(
                0,
                column,
                "job-shop has no setups that hold only at the start",
            ));
        }
        let after = if role == Role::InitialSetup { After::Nothing } else { After::Anything };
        let times = TimeColumn { table, column, sense: Sense::Length };
        let is_long = columns.machines.is_empty() || columns.find(Role::Step).is_some();
        for (task, steps) in routes.iter().enumerate() {
            for choice in steps.iter().flat_map(|step| &step.choices) {
                let machine = if is_long { machine.or(choice.machine) } else { machine };
                self.add(
                    Case { after, machine, to: self.group_of_row(task, choice.row) },
                    times,
                    choice.row,
                )?;
            }
        }
        Ok(())
    }

    fn group_in(&self, table: &Table<'_>, row: usize, column: usize) -> Result<usize, ReadError> {
        let name = table.cell(row, column).text;
        let unknown =
            || table.fault(row, column, format_args!("no task or group is named {}", quoted(name)));
        self.group_positions.get(name).copied().ok_or_else(unknown)
    }

    fn add_list(&mut self, sheet: &Further<'_>) -> Result<(), ReadError> {
        let table = &sheet.table;
        let times = sheet.find(&[Role::Duration, Role::Setup]);
        let to = sheet.find(&[Role::To, Role::Successors]).or(sheet.find(&[
            Role::Id,
            Role::Name,
            Role::Group,
        ]));
        let (times, to) =
            times.zip(to).ok_or_else(|| sheet.lacks("the columns `to` and `duration`"))?;
        let from = sheet.find(&[Role::From, Role::DependsOn]);
        let machine = sheet.find(&[Role::RunsOn]);
        let used = [Some(times), Some(to), from, machine];
        sheet.refuse_other_columns(&used, true)?;
        let of_sheet = self.machine_of_sheet(sheet)?;
        if machine.is_none() && of_sheet.is_none() {
            self.machines.refuse_other_column_of_machines(table, &used)?;
        }
        for row in table.rows() {
            let after = match from.filter(|&from| !table.cell(row, from).is_blank()) {
                Some(from) => After::Group(self.group_in(table, row, from)?),
                None => After::Anything,
            };
            let machine = self.machines.in_cell(table, row, machine)?.or(of_sheet);
            self.add(
                Case { after, machine, to: self.group_in(table, row, to)? },
                sheet.time_column(times),
                row,
            )?;
        }
        Ok(())
    }

    /// The machine in a name such as `Setups Saw`; `None` for all of them.
    fn machine_of_sheet(&self, sheet: &Further<'_>) -> Result<Option<usize>, ReadError> {
        let name = sheet.name();
        let machine = self.of_name(name).and_then(|(_, machine)| machine);
        let bracketed = bracketed(name).and_then(|inner| self.machines.named(inner));
        let machine = machine.or(bracketed).or_else(|| self.machines.named(name));
        let has_more =
            matches!(meaning(name), Meaning::Hints(Role::Setup)) && words(name).len() > 1;
        if machine.is_none() && has_more {
            return Err(sheet
                .lacks("the name of one of the machines, as in `Setups Saw`, or plain `Setups`"));
        }
        Ok(machine)
    }

    /// A row for each group before and a column for each after; or a row for each group after, and
    /// a column for each machine.
    fn add_matrix(
        &mut self,
        sheet: &Further<'_>,
        reading: &mut Reading<'_>,
    ) -> Result<(), ReadError> {
        let table = &sheet.table;
        let position = |name: &str| self.group_positions.get(name).copied();
        let rows: Vec<_> = table
            .rows()
            .filter_map(|row| Some((row, position(table.cell(row, 1).text)?)))
            .collect();
        self.require_all_groups(sheet, &rows, "row")?;
        let others = || table.columns().skip(1);
        let of_groups: Vec<_> =
            others().filter_map(|column| Some((column, position(table.name(column))?))).collect();
        if of_groups.is_empty() {
            for column in others() {
                let unknown =
                    || table.fault(0, column, "this is the name of no machine, task or group");
                let machine = Some(self.machines.named(table.name(column)).ok_or_else(unknown)?);
                for &(row, to) in &rows {
                    self.add(
                        Case { after: After::Anything, machine, to },
                        sheet.time_column(column),
                        row,
                    )?;
                }
            }
            return Ok(());
        }
        self.require_all_groups(sheet, &of_groups, "column")?;
        let machine = self.machine_of_sheet(sheet)?;
        let rows_are_after =
            words(table.name(1)).first().is_some_and(|word| Role::of_key(word) == Some(Role::To));
        let is_start = |&row: &usize| {
            let label = table.cell(row, 1).text;
            let names_start = vocabulary::hint(label) == Some(Role::Start)
                || ["initial", "none", "idle"].contains(&key(label).as_str());
            names_start && position(label).is_none() && !rows_are_after
        };
        let start = table.rows().find(is_start);
        if rows.len() + usize::from(start.is_some()) < table.rows().len() {
            reading.warn(format!(
                "sheet {} has rows for tasks that the table lacks, which were left out",
                quoted(sheet.name())
            ));
        }
        for &(column, of_column) in &of_groups {
            for &(row, of_row) in &rows {
                let (from, to) =
                    if rows_are_after { (of_column, of_row) } else { (of_row, of_column) };
                self.add(
                    Case { after: After::Group(from), machine, to },
                    sheet.time_column(column),
                    row,
                )?;
            }
            if let Some(row) = start {
                self.add(
                    Case { after: After::Nothing, machine, to: of_column },
                    sheet.time_column(column),
                    row,
                )?;
            }
        }
        Ok(())
    }

    fn require_all_groups(
        &self,
        sheet: &Further<'_>,
        found: &[(usize, usize)],
        kind: &str,
    ) -> Result<(), ReadError> {
        let found: FxHashSet<usize> = found.iter().map(|&(_, group)| group).collect();
        match (0..self.groups.len()).find(|group| !found.contains(group)) {
            Some(missing) => {
                Err(sheet.lacks(&format!("a {kind} for {}", quoted(&self.groups[missing]))))
            }
            None => Ok(()),
        }
    }

    pub(super) fn write(
        &self,
        instance: &mut Value,
        reading: &Reading<'_>,
    ) -> Result<(), ReadError> {
        if self.durations.is_empty() {
            return Ok(());
        }
        if self.tasks.family == Family::JobShop {
            instance["setups"] = self.list();
            return Ok(());
        }
        let Tasks { rows, machines, .. } = *self.tasks;
        let count = rows.groups.len();
        let values = count.saturating_mul(count + 2).saturating_mul(machines.names.len());
        at_most(values, reading.limits.max_values, "values")?;
        let groups: Vec<usize> =
            (0..count).map(|task| self.group_of_row(task, rows.groups[task][0])).collect();
        let before_each = |machine: usize, after: After| -> Value {
            let cases = [
                (after, Some(machine)),
                (after, None),
                (After::Anything, Some(machine)),
                (After::Anything, None),
            ];
            let duration = |&to: &usize| {
                cases
                    .iter()
                    .find_map(|&(after, machine)| self.durations.get(&Case { after, machine, to }))
            };
            groups.iter().map(|to| number::json(duration(to).copied().unwrap_or(0.0))).collect()
        };
        let matrix = |machine| {
            groups.iter().map(|&from| before_each(machine, After::Group(from))).collect::<Value>()
        };
        instance["setup_times"] = (0..machines.names.len()).map(matrix).collect();
        instance["initial_setup_times"] =
            (0..machines.names.len()).map(|machine| before_each(machine, After::Nothing)).collect();
        Ok(())
    }

    /// In job-shop's form, where an entry without `from` holds at a machine's start too.
    fn list(&self) -> Value {
        let mut cases: Vec<_> = self.durations.iter().collect();
        cases.sort_unstable_by_key(|(case, _)| **case);
        let entry = |(case, &duration): (&Case, &f64)| {
            let machine = case
                .machine
                .map(|machine| ("machine", self.tasks.machines.names[machine].as_str().into()));
            let from = match case.after {
                After::Group(from) => Some(("from", self.groups[from].as_str().into())),
                After::Anything | After::Nothing => None,
            };
            let rest = [
                ("to", self.groups[case.to].as_str().into()),
                ("duration", number::json(duration)),
            ];
            object(machine.into_iter().chain(from).chain(rest))
        };
        cases.into_iter().map(entry).collect()
    }
}
