//! Where each task's work can run: the steps that its rows give, in the form that a family takes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use serde_json::{Map, Value};
use unicode_normalization::UnicodeNormalization;

use super::columns::Columns;
use super::fields::has_routes;
use super::lists::SEPARATORS;
use super::machines::machine_name;
use super::numbers::rough_value;
use super::times::{Sense, TimeColumn, Times};
use super::view::Table;
use super::vocabulary::Role;
use crate::families::Family;
use crate::formats::error::{at_most, quoted};
use crate::formats::json::object;
use crate::formats::{ReadError, Reading};
use crate::model::number;

/// One way to do a step.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    /// A position among the machines; `None` for any machine.
    pub(super) machine: Option<usize>,
    pub(super) duration: f64,
    pub(super) row: usize,
}

pub(super) struct Step<'g> {
    /// From the column `step`.
    pub(super) name: &'g str,
    pub(super) row: usize,
    pub(super) choices: Vec<Choice>,
}

/// The machines' names, in order.
#[derive(Default)]
pub(super) struct Machines {
    pub(super) names: Vec<String>,
    positions: FxHashMap<String, usize>,
}

impl Machines {
    pub(super) fn numbered(count: usize) -> Self {
        let mut machines = Self::default();
        (1..=count).for_each(|number| _ = machines.add(&format!("M{number}")));
        machines
    }

    /// The machine's position, which is new if its name is.
    fn add(&mut self, name: &str) -> usize {
        if let Some(&position) = self.positions.get(name) {
            return position;
        }
        self.positions.insert(name.to_owned(), self.names.len());
        self.names.push(name.to_owned());
        self.names.len() - 1
    }
}

/// Reads the steps of tasks from their rows.
pub(super) struct Routes<'t, 'g> {
    table: &'t Table<'g>,
    columns: &'t Columns,
    times: &'t Times<'t>,
    reading: &'t Reading<'t>,
    pub(super) machines: Machines,
    choices: usize,
}

impl<'t, 'g> Routes<'t, 'g> {
    pub(super) fn new(
        table: &'t Table<'g>,
        columns: &'t Columns,
        times: &'t Times<'t>,
        reading: &'t Reading<'t>,
    ) -> Result<Self, ReadError> {
        let mut machines = Machines::default();
        for (position, &column) in columns.machines.iter().enumerate() {
            let name = match machine_name(table, column) {
                "" => format!("M{}", position + 1),
                name => name.to_owned(),
            };
            if machines.add(&name) != position {
                return Err(table.fault(
                    0,
                    column,
                    format_args!("a second column for machine {}", quoted(&name)),
                ));
            }
        }
        Ok(Self { table, columns, times, reading, machines, choices: 0 })
    }

    /// The steps of the task with these rows, in order.
    pub(super) fn steps(&mut self, rows: &[usize]) -> Result<Vec<Step<'g>>, ReadError> {
        let family = self.reading.family;
        let step_column = self.columns.find(Role::Step);
        let name = |row| step_column.map_or("", |column| self.table.cell(row, column).text);
        let mut rows = rows.to_vec();
        if let Some(column) = step_column {
            self.sort_by_step(&mut rows, column)?;
        }
        let is_long = self.columns.find(Role::RunsOn).is_some();
        let mut steps: Vec<Step<'g>> = Vec::new();
        for row in rows {
            let name = name(row);
            let choices = self.choices(row)?;
            let is_new_step = match step_column {
                Some(column) => {
                    steps.last().is_none_or(|last| !self.is_same_step(last.row, row, column))
                }
                None => steps.is_empty() || (has_routes(family) && is_long),
            };
            match steps.last_mut().filter(|_| !is_new_step) {
                Some(step) => self.add_choices(step, choices)?,
                None => steps.push(Step { name, row, choices }),
            }
        }
        // Without steps of its own, a row passes through the machines' columns in turn.
        if has_routes(family) && step_column.is_none() && !is_long {
            let single = |choice: Choice| Step { name: "", row: choice.row, choices: vec![choice] };
            return Ok(steps.into_iter().flat_map(|step| step.choices).map(single).collect());
        }
        Ok(steps)
    }

    /// `1` and `1.0` are one step, but `1.1` and `1.10` may be two.
    fn is_same_step(&self, row: usize, other: usize, column: usize) -> bool {
        let cell = |row| self.table.cell(row, column);
        let whole = |row| rough_value(cell(row)).filter(|number| number.fract() == 0.0);
        cell(row).text == cell(other).text || (whole(row).is_some() && whole(row) == whole(other))
    }

    /// Steps that are numbered, as `2` or `Op 20`, go by their numbers; others by their rows.
    fn sort_by_step(&self, rows: &mut [usize], column: usize) -> Result<(), ReadError> {
        let cell = |row| self.table.cell(row, column);
        if let Some(&row) = rows.iter().find(|&&row| rows.len() > 1 && cell(row).is_blank()) {
            return Err(self.table.fault(
                row,
                column,
                "the task has several rows, so each needs its step",
            ));
        }
        // `1.9` before `1.10` counts as an outline does.
        let outline = |&row: &usize| {
            cell(row).text.split('.').map(|part| part.parse().ok()).collect::<Option<Vec<u32>>>()
        };
        if rows.iter().all(|row| outline(row).is_some()) && rows.iter().map(outline).is_sorted() {
            return Ok(());
        }
        let stem = |row| cell(row).text.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let number = |row| {
            let text = cell(row).text;
            let suffix =
                || text[stem(row).len()..].parse().ok().filter(|_| stem(row) == stem(rows[0]));
            let full_width = || text.nfkc().collect::<String>().parse::<u32>().ok().map(f64::from);
            rough_value(cell(row)).or_else(suffix).or_else(full_width)
        };
        let numbered: Option<Vec<(f64, usize)>> =
            rows.iter().map(|&row| Some((number(row)?, row))).collect();
        if let Some(mut numbered) = numbered {
            numbered.sort_by(|one, other| one.0.total_cmp(&other.0));
            rows.iter_mut().zip(numbered).for_each(|(row, sorted)| *row = sorted.1);
        }
        Ok(())
    }

    /// A further row of a step may repeat it, as a row per dependency does, but not contradict it.
    fn add_choices(&self, step: &mut Step<'g>, choices: Vec<Choice>) -> Result<(), ReadError> {
        let known: FxHashMap<Option<usize>, Choice> =
            step.choices.iter().map(|choice| (choice.machine, *choice)).collect();
        for choice in choices {
            let is_any = |choice: &Choice| choice.machine.is_none();
            let clash = step.choices.first().filter(|first| is_any(first) != is_any(&choice));
            match clash.or(known.get(&choice.machine)) {
                None => step.choices.push(choice),
                Some(twin)
                    if clash.is_none()
                        && twin.duration == choice.duration
                        && self.is_another_link(twin.row, choice.row) => {}
                Some(twin) => {
                    let id = quoted(self.table.label(step.row));
                    let other = self.table.place_of_row(twin.row);
                    let detail = format_args!(
                        "{id} is already the id of {other}; its rows must differ in their step or machine, or only in a dependency"
                    );
                    return Err(self.table.fault(choice.row, 0, detail));
                }
            }
        }
        Ok(())
    }

    fn is_another_link(&self, row: usize, other: usize) -> bool {
        let mut links = self.columns.all(Role::DependsOn).chain(self.columns.all(Role::Successors));
        links.any(|column| self.table.cell(row, column).text != self.table.cell(other, column).text)
    }

    fn choices(&mut self, row: usize) -> Result<Vec<Choice>, ReadError> {
        let table = self.table;
        let duration_column = self.columns.find(Role::Duration);
        let filled = duration_column.filter(|&column| !table.cell(row, column).is_blank());
        let is_filled = |&column: &usize| !table.cell(row, column).is_blank();
        let choices = match (filled, duration_column) {
            (Some(column), _) if self.columns.machines.iter().any(is_filled) => {
                return Err(table.fault(
                    row,
                    column,
                    "give one duration, or one for each machine, but not both",
                ));
            }
            (Some(column), _) => {
                let duration = self.duration(row, column)?;
                self.named_machines(row)?
                    .into_iter()
                    .map(|machine| Choice { machine, duration, row })
                    .collect()
            }
            (None, Some(column)) if self.columns.machines.is_empty() => {
                return Err(table.fault(row, column, "has no duration"));
            }
            (None, _) => self.of_machine_columns(row)?,
        };
        self.choices += choices.len();
        at_most(self.choices, self.reading.limits.max_values, "values")?;
        Ok(choices)
    }

    /// The machines that a row of a long table names; `None` for any.
    fn named_machines(&mut self, row: usize) -> Result<Vec<Option<usize>>, ReadError> {
        let family = self.reading.family;
        // A shop's steps are its machines, unless another column names those.
        let steps = self.columns.find(Role::Step).filter(|_| has_routes(family));
        let Some(column) = self.columns.find(Role::RunsOn).or(steps) else { return Ok(vec![None]) };
        let cell = self.table.cell(row, column);
        let mut names: Vec<&str> =
            cell.text.split(SEPARATORS).map(str::trim).filter(|name| !name.is_empty()).collect();
        at_most(
            self.machines.names.len().max(names.len()),
            self.reading.limits.max_machines,
            "machines",
        )?;
        if cell.is_blank() || cell.text == "*" || cell.text.eq_ignore_ascii_case("any") {
            names.clear();
        }
        if names.is_empty() && has_routes(family) {
            return Err(self.table.fault(row, column, "names no machine"));
        }
        let machines: Vec<_> =
            names.into_iter().map(|name| Some(self.machines.add(name))).collect();
        Ok(if machines.is_empty() { vec![None] } else { machines })
    }

    fn of_machine_columns(&self, row: usize) -> Result<Vec<Choice>, ReadError> {
        let mut choices = Vec::with_capacity(self.columns.machines.len());
        for (machine, &column) in self.columns.machines.iter().enumerate() {
            let cell = self.table.cell(row, column);
            if cell.is_missing {
                return Err(self.table.fault(row, column, "the line ends before this column"));
            }
            if cell.text.is_empty()
                && self.reading.family == Family::FlowShop
                && self.columns.find(Role::Step).is_none()
            {
                let detail = "has no duration; write 0 where a task takes no time, or `-` where it skips the machine";
                return Err(self.table.fault(row, column, detail));
            }
            if !cell.is_blank() {
                choices.push(Choice {
                    machine: Some(machine),
                    duration: self.duration(row, column)?,
                    row,
                });
            }
        }
        Ok(choices)
    }

    fn duration(&self, row: usize, column: usize) -> Result<f64, ReadError> {
        let table = self.table;
        self.times.value(TimeColumn { table, column, sense: Sense::Length }, row).map_err(
            |detail| {
                if table.cell(row, column).is_value() {
                    return table.fault(row, column, detail);
                }
                let advice = table.advice(column, Role::Ignore, self.reading.options);
                table.fault(
                    row,
                    column,
                    format_args!("{detail}; to leave the column out, give {advice}"),
                )
            },
        )
    }
}

/// Puts the machines of a long table in the one order that all routes follow.
pub(super) fn order_pipeline(
    table: &Table<'_>,
    machines: &mut Machines,
    routes: &mut [Vec<Step<'_>>],
) -> Result<(), ReadError> {
    let refuse = |row, problem: &str| {
        let detail = format!("{}: {problem}, which only job-shop allows", table.place_of_row(row));
        Err(ReadError::Invalid(detail))
    };
    if let Some(step) = routes.iter().flatten().find(|step| step.choices.len() > 1) {
        return refuse(step.choices[1].row, "the step has a choice of machines");
    }
    let count = machines.names.len();
    let mut followers = vec![Vec::new(); count];
    let mut waiting = vec![0_usize; count];
    let machine = |step: &Step<'_>| step.choices.first().and_then(|choice| choice.machine);
    for pair in routes.iter().flat_map(|steps| steps.windows(2)) {
        if let Some((first, second)) = machine(&pair[0]).zip(machine(&pair[1])) {
            followers[first].push((second, pair[1].row));
            waiting[second] += 1;
        }
    }
    let mut ready: BinaryHeap<_> =
        (0..count).filter(|&machine| waiting[machine] == 0).map(Reverse).collect();
    let mut ordered = Machines::default();
    let mut positions = vec![0; count];
    while let Some(Reverse(next)) = ready.pop() {
        positions[next] = ordered.add(&machines.names[next]);
        for &(follower, _) in &followers[next] {
            waiting[follower] -= 1;
            ready.extend((waiting[follower] == 0).then_some(Reverse(follower)));
        }
    }
    let unplaced = (0..count).filter(|&machine| waiting[machine] > 0);
    let backward = unplaced
        .flat_map(|machine| followers[machine].iter().filter(move |link| link.0 <= machine));
    if let Some(row) = backward.map(|link| link.1).min() {
        return refuse(row, "the tasks do not visit the machines once and in one order");
    }
    for choice in routes.iter_mut().flatten().flat_map(|step| &mut step.choices) {
        choice.machine = choice.machine.map(|machine| positions[machine]);
    }
    *machines = ordered;
    Ok(())
}

/// A duration for each machine, and null where there is none.
pub(super) fn durations<'c>(
    choices: impl Iterator<Item = &'c Choice>,
    machines: &Machines,
) -> Vec<Value> {
    let mut durations = vec![Value::Null; machines.names.len()];
    for choice in choices {
        if let Some(machine) = choice.machine {
            durations[machine] = number::json(choice.duration);
        }
    }
    durations
}

/// A step in job-shop's form.
pub(super) fn shop_step(step: &Step<'_>, machines: &Machines) -> Value {
    let name = |choice: &Choice| choice.machine.map_or("", |machine| &machines.names[machine]);
    match &step.choices[..] {
        [only] => {
            object([("machine", name(only).into()), ("duration", number::json(only.duration))])
        }
        choices => {
            let entry = |choice: &Choice| (name(choice).to_owned(), number::json(choice.duration));
            object([("durations", choices.iter().map(entry).collect::<Map<_, _>>().into())])
        }
    }
}
