//! A table of tasks, with the further sheets of its workbook, as an instance.

use rustc_hash::FxHashSet;
use serde_json::{Map, Value, json};

use super::assigned::role_name;
use super::columns::Columns;
use super::content::RowIndex;
use super::fields::{self, has_machine_columns, has_routes};
use super::further::{Further, SheetRole};
use super::links::Links;
use super::numbers::Numbers;
use super::routes::{self, Machines, Routes, Step};
use super::setups::Setups;
use super::times::{Sense, TimeColumn, Times};
use super::view::Table;
use super::vocabulary::{Role, truth};
use super::{calendars, checks, totals};
use crate::families::Family;
use crate::formats::error::{at_most, quoted, within};
use crate::formats::json::object;
use crate::formats::{ReadError, Reading};
use crate::model::number;

pub(super) fn read(
    mut table: Table<'_>,
    further: &[Further<'_>],
    reading: &mut Reading<'_>,
) -> Result<Value, ReadError> {
    totals::leave_out(&mut table, reading);
    let table = &table;
    let family = reading.family;
    let (columns, rows) = Columns::read(table, reading)?;
    within(rows.groups.len(), columns.machines.len(), reading.limits)?;
    checks::refuse_rows_without_values(table, &columns, &rows)?;
    checks::check_ids(table, &columns, &rows, reading)?;
    checks::warn_of_order(table, &columns, reading);

    let own_times = time_columns(table, &columns);
    let time_columns: Vec<_> =
        own_times.chain(further.iter().flat_map(Further::time_columns)).collect();
    let own_cells = columns.numeric().flat_map(|column| table.column(column));
    let numbers = Numbers::new(
        own_cells.chain(further.iter().flat_map(Further::numeric_cells)),
        table,
        reading,
    );
    let times = Times::new(&time_columns, &numbers, reading)?;

    let mut reader = Routes::new(table, &columns, &times, reading)?;
    let mut routes =
        rows.groups.iter().map(|rows| reader.steps(rows)).collect::<Result<Vec<_>, _>>()?;
    let mut machines = reader.machines;
    let is_long = columns.machines.is_empty() || columns.find(Role::Step).is_some();
    if is_long && matches!(family, Family::FlowShop | Family::BatchFlowShop) {
        routes::order_pipeline(table, &mut machines, &mut routes)?;
    }
    checks::check_machines(table, &columns, &machines, reading)?;
    if family != Family::JobShop {
        let steps =
            if has_routes(family) { routes.len() } else { routes.iter().map(Vec::len).sum() };
        within(steps, machines.names.len(), reading.limits)?;
        let per_task = machines.names.len() + columns.roles().count() + 2;
        at_most(steps.saturating_mul(per_task), reading.limits.max_values, "values")?;
    }

    let tasks = Tasks {
        family,
        table,
        columns: &columns,
        rows: &rows,
        numbers: &numbers,
        times: &times,
        routes: &routes,
        machines: &machines,
    };
    let links = Links::read(&tasks, further, reading)?;
    let mut instance = tasks.instance(&links, reading)?;
    let sheets = |role| further.iter().filter(move |sheet| sheet.role == role);
    Setups::read(&tasks, sheets(SheetRole::Setups), reading)?.write(&mut instance, reading)?;
    calendars::write(further, &machines, &times, &mut instance, reading)?;
    Ok(instance)
}

fn sense(role: Role) -> Option<Sense> {
    match role {
        Role::Duration | Role::Setup | Role::InitialSetup | Role::Lag => Some(Sense::Length),
        Role::Release => Some(Sense::NotBefore),
        Role::Due | Role::Deadline => Some(Sense::NotAfter),
        _ => None,
    }
}

fn time_columns<'t, 'g>(
    table: &'t Table<'g>,
    columns: &'t Columns,
) -> impl Iterator<Item = TimeColumn<'t, 'g>> {
    let machines = columns.machines.iter().map(|&column| (column, Sense::Length));
    let others = columns.roles().filter_map(|(column, role)| Some((column, sense(role)?)));
    machines.chain(others).map(move |(column, sense)| TimeColumn { table, column, sense })
}

/// A table whose roles, steps and machines are known.
pub(super) struct Tasks<'t, 'g> {
    pub(super) family: Family,
    pub(super) table: &'t Table<'g>,
    pub(super) columns: &'t Columns,
    pub(super) rows: &'t RowIndex<'g>,
    pub(super) numbers: &'t Numbers,
    pub(super) times: &'t Times<'t>,
    /// The steps of each task.
    pub(super) routes: &'t [Vec<Step<'g>>],
    pub(super) machines: &'t Machines,
}

impl Tasks<'_, '_> {
    pub(super) fn id(&self, task: usize) -> String {
        let row = self.rows.groups[task][0];
        match self.table.label(row) {
            "" => format!("T{row}"),
            id => id.to_owned(),
        }
    }

    /// In a task graph, each step of a task with several is a task of its own.
    pub(super) fn id_of_step(&self, task: usize, step: usize) -> String {
        match &self.routes[task][..] {
            steps @ [_, _, ..] if self.family == Family::TaskGraph => {
                format!("{}/{}", self.id(task), steps[step].name)
            }
            _ => self.id(task),
        }
    }

    pub(super) fn id_of_last_step(&self, task: usize) -> String {
        self.id_of_step(task, self.routes[task].len().saturating_sub(1))
    }

    /// Whether this row of a task gives another step than its first.
    pub(super) fn is_later_step(&self, task: usize, row: usize) -> bool {
        let [first, _, ..] = &self.routes[task][..] else { return false };
        match self.columns.find(Role::Step) {
            Some(column) => self.table.cell(row, column).text != first.name,
            None => self.columns.find(Role::RunsOn).is_some() && row != first.row,
        }
    }

    /// The setup group of a row.
    pub(super) fn group(&self, task: usize, row: usize) -> String {
        let rows = [row].into_iter().chain(self.rows.groups[task].first().copied());
        let cells = self
            .columns
            .all(Role::Group)
            .flat_map(|column| rows.clone().map(move |row| self.table.cell(row, column)));
        cells
            .into_iter()
            .find(|cell| !cell.is_blank())
            .map_or_else(|| self.id(task), |cell| cell.text.to_owned())
    }

    fn instance(&self, links: &Links, reading: &mut Reading<'_>) -> Result<Value, ReadError> {
        let mut tasks = Vec::with_capacity(self.routes.len());
        let mut origins = Vec::with_capacity(self.routes.len());
        for (task, steps) in self.routes.iter().enumerate() {
            let mut fields = self.fields(task, links)?;
            if self.family == Family::TaskGraph && steps.len() > 1 {
                tasks.extend(self.chain(task, fields));
                origins.extend(steps.iter().map(|step| step.row));
                continue;
            }
            let (name, work) = self.work(task)?;
            fields.insert(name.to_owned(), work);
            tasks.push(fields.into());
            origins.push(self.rows.groups[task][0]);
        }
        reading.origin = self.table.origin(origins.into_iter());
        let mut instance = match &self.machines.names[..] {
            _ if self.family == Family::MinMachines => object([("tasks", tasks.into())]),
            [] => reading
                .on_given_machines(tasks)
                .map_err(|error| self.with_advice_on_machines(error, reading))?,
            names => {
                let machines = names.iter().map(|name| json!({"id": name})).collect();
                object([("machines", machines), ("tasks", tasks.into())])
            }
        };
        if !links.transfers.is_empty() {
            instance["transfers"] = links.transfers.clone().into();
        }
        Ok(instance)
    }

    /// A column of words that was left out may be what names the machines.
    fn with_advice_on_machines(&self, error: ReadError, reading: &Reading<'_>) -> ReadError {
        let table = self.table;
        let may_name_machines = |&column: &usize| {
            let mut seen = FxHashSet::default();
            self.columns.roles().all(|used| used.0 != column)
                && table.column(column).all(|cell| !cell.is_blank() && !cell.is_value())
                && table.column(column).any(|cell| !seen.insert(cell.text))
        };
        match table.columns().find(may_name_machines).filter(|_| has_machine_columns(self.family)) {
            Some(column) => ReadError::Invalid(format!(
                "{error}; or, if {} names each task's machine, {}",
                quoted(table.name(column)),
                table.advice(column, Role::RunsOn, reading.options)
            )),
            None => error,
        }
    }

    /// All that a task has besides its work.
    fn fields(&self, task: usize, links: &Links) -> Result<Map<String, Value>, ReadError> {
        self.refuse_release_of_later_step(task)?;
        let mut fields = Map::from_iter([("id".to_owned(), self.id(task).into())]);
        if self.family == Family::BatchFlowShop && self.columns.find(Role::Count).is_none() {
            fields.insert("count".to_owned(), 1.into());
        }
        for (column, role) in self.columns.roles() {
            let value = match role {
                Role::Duration => None,
                Role::DependsOn | Role::Successors => Some(Value::Null),
                _ if fields::name(self.family, role).is_none() => None,
                _ => self.agreed(&self.rows.groups[task], column, role)?,
            };
            fields.extend(fields::name(self.family, role).map(str::to_owned).zip(value));
        }
        if let Some(depends_on) = links.depends_on.get(task) {
            fields.insert("depends_on".to_owned(), depends_on.clone().into());
        }
        Ok(fields)
    }

    /// A release that stands only beside a later step would hold up the steps before it too.
    fn refuse_release_of_later_step(&self, task: usize) -> Result<(), ReadError> {
        let Some(column) = self.columns.find(Role::Release) else { return Ok(()) };
        let rows = &self.rows.groups[task];
        let mut filled =
            rows.iter().copied().filter(|&row| !self.table.cell(row, column).is_blank());
        let Some(first) = filled.clone().next() else { return Ok(()) };
        if filled.any(|row| row == rows[0] || !self.is_later_step(task, row)) {
            return Ok(());
        }
        let detail = "a task is released before its first step; write this in that step's row";
        Err(self.table.fault(first, column, detail))
    }

    /// The one value that these rows give, if any does.
    fn agreed(
        &self,
        rows: &[usize],
        column: usize,
        role: Role,
    ) -> Result<Option<Value>, ReadError> {
        let mut found: Option<(Value, usize)> = None;
        for &row in rows.iter().filter(|&&row| !self.table.cell(row, column).is_blank()) {
            let value = self.value(row, column, role)?;
            let (first, first_row) = found.get_or_insert((value.clone(), row));
            if *first != value {
                let name = role_name(role);
                let other = self.table.place_of_row(*first_row);
                let detail = format_args!("a task has one `{name}`, but {other} gives it another");
                return Err(self.table.fault(row, column, detail));
            }
        }
        Ok(found.map(|(value, _)| value))
    }

    fn value(&self, row: usize, column: usize, role: Role) -> Result<Value, ReadError> {
        let table = self.table;
        let text = table.cell(row, column).text;
        Ok(match sense(role) {
            Some(sense) => number::json(self.times.at(TimeColumn { table, column, sense }, row)?),
            None if role == Role::Pausable => {
                let unclear = || {
                    table.fault(row, column, format_args!("{} is neither yes nor no", quoted(text)))
                };
                truth(text).ok_or_else(unclear)?.into()
            }
            None => number::json(self.numbers.at(table, row, column)?),
        })
    }

    /// The field that holds a task's work, and its value.
    fn work(&self, task: usize) -> Result<(&'static str, Value), ReadError> {
        let steps = &self.routes[task];
        if self.family == Family::JobShop {
            return Ok((
                "steps",
                steps.iter().map(|step| self.shop_step(task, step)).collect::<Result<_, _>>()?,
            ));
        }
        if let [step] = &steps[..]
            && !has_routes(self.family)
        {
            return Ok(self.work_of_step(step));
        }
        let durations =
            routes::durations(steps.iter().flat_map(|step| &step.choices), self.machines);
        let skipped = durations.iter().position(Value::is_null);
        if let Some(machine) = skipped.filter(|_| self.family == Family::BatchFlowShop) {
            let row = self.rows.groups[task][0];
            let column = self.columns.machines.get(machine).copied().unwrap_or(0);
            let machine = quoted(&self.machines.names[machine]);
            let detail =
                format_args!("has no duration on {machine}; write 0 where a task takes no time");
            return Err(self.table.fault(row, column, detail));
        }
        Ok(("durations", durations.into()))
    }

    fn work_of_step(&self, step: &Step<'_>) -> (&'static str, Value) {
        match (&step.choices[..], fields::name(self.family, Role::Duration)) {
            ([only], Some(name)) if only.machine.is_none() => (name, number::json(only.duration)),
            (choices, _) => ("durations", routes::durations(choices.iter(), self.machines).into()),
        }
    }

    fn shop_step(&self, task: usize, step: &Step<'_>) -> Result<Value, ReadError> {
        let mut value = routes::shop_step(step, self.machines);
        let rows: Vec<usize> = step.choices.iter().map(|choice| choice.row).collect();
        if let Some(column) = self.columns.find(Role::Lag) {
            if !self.columns.machines.is_empty() && self.columns.find(Role::Step).is_none() {
                return Err(self.table.fault(
                    0,
                    column,
                    "a lag belongs to one step, so it needs a row for each step",
                ));
            }
            if let Some(lag) = self.agreed(&rows, column, Role::Lag)? {
                value["lag"] = lag;
            }
        }
        if self.columns.find(Role::Group).is_some() {
            value["group"] = self.group(task, step.row).into();
        }
        Ok(value)
    }

    /// A task's steps as tasks of a graph. The first waits for what the task waits for, and the
    /// last one's end is the task's.
    fn chain(&self, task: usize, fields: Map<String, Value>) -> Vec<Value> {
        let steps = &self.routes[task];
        let link = |(position, step): (usize, &Step<'_>)| {
            let mut fields = fields.clone();
            fields.insert("id".to_owned(), self.id_of_step(task, position).into());
            if let Some(before) = position.checked_sub(1) {
                fields.shift_remove("release");
                fields.insert("depends_on".to_owned(), json!([self.id_of_step(task, before)]));
            }
            if position + 1 < steps.len() {
                fields.shift_remove("due");
                fields.shift_remove("deadline");
                fields.insert("weight".to_owned(), 0.into());
            }
            let (name, work) = self.work_of_step(step);
            fields.insert(name.to_owned(), work);
            fields.into()
        };
        steps.iter().enumerate().map(link).collect()
    }
}
