//! What each column of a table of tasks stands for, seen beside the others. A column that could
//! change the problem is used or asked about; it is never left out on a guess.

use super::assigned::role_name;
use super::content::{Content, RowIndex};
use super::fields::{self, has_machine_columns, has_routes, takes};
use super::header::{counts_up, no_table};
use super::machines::{self, Objection, is_named_machine, is_sum_of};
use super::numbers::rough_value;
use super::roles::{Column, Context, Decision, NO_TIMES, TOTALS};
use super::view::Table;
use super::vocabulary::{Meaning, Role, is_identifier, meaning, truth};
use crate::families::Family;
use crate::formats::error::{at_most, quoted};
use crate::formats::{ReadError, Reading};

const IS_SUM: &str = "it is the sum of the machines' columns";
/// Columns that one refusal asks about.
const MOST_QUESTIONS: usize = 6;

/// The columns that are used, each with its role, from left to right.
pub(super) struct Columns {
    roles: Vec<(usize, Role)>,
    pub(super) machines: Vec<usize>,
}

impl Columns {
    pub(super) fn read<'g>(
        table: &Table<'g>,
        reading: &mut Reading<'_>,
    ) -> Result<(Self, RowIndex<'g>), ReadError> {
        // A machine may have three columns: its durations, its setups and its initial setups.
        at_most(
            table.columns().len().saturating_sub(100) / 3,
            reading.limits.max_machines,
            "machines",
        )?;
        let describe = |index| {
            let name = table.name(index);
            Column { index, name, meaning: meaning(name), content: Content::of(table, index) }
        };
        let columns: Vec<Column<'g>> = table.columns().map(describe).collect();
        let has_role = |role| {
            columns
                .iter()
                .any(|column| table.assigned(column.index).or(column.meaning.role()) == Some(role))
        };
        let continues =
            (has_role(Role::Step) || has_role(Role::RunsOn)) && has_routes(reading.family);
        let rows = RowIndex::new(table, continues && has_role(Role::Duration));
        refuse_matrix_of_tasks(table, &columns, &rows, reading)?;

        let mut context = Context::new(table, &columns, &rows, reading);
        let decisions =
            columns.iter().map(|column| context.decide(column)).collect::<Result<_, _>>()?;
        let mut review = Review { context, decisions };
        review.find_steps();
        review.find_named_machines();
        review.find_durations();
        review.refuse_twins();
        let decisions = review.decisions;
        let this = Self::conclude(table, &columns, &decisions, reading)?;
        this.require(table, reading.family)?;
        Ok((this, rows))
    }

    fn conclude(
        table: &Table<'_>,
        columns: &[Column<'_>],
        decisions: &[Decision],
        reading: &mut Reading<'_>,
    ) -> Result<Self, ReadError> {
        let options = reading.options;
        let mut this = Self { roles: Vec::new(), machines: Vec::new() };
        let mut questions = Vec::new();
        if !table.name(0).is_empty() {
            reading.summary.used.push((table.name(0).to_owned(), "id"));
        }
        for (&Column { index, name, .. }, decision) in columns.iter().zip(decisions) {
            match decision {
                Decision::Use(Role::Machine) | Decision::Numbers => this.machines.push(index),
                &Decision::Use(role) | &Decision::Infer(role) => {
                    this.roles.push((index, role));
                    reading.summary.used.push((name.to_owned(), role_name(role)));
                }
                Decision::Words => reading.leave_out_column(name, ""),
                Decision::LeaveOut(_) if table.assigned(index).is_some() => {
                    reading.summary.left_out.push(name.to_owned())
                }
                Decision::LeaveOut(reason) => reading.leave_out_column(name, reason),
                Decision::Ask(why, roles) if questions.len() < MOST_QUESTIONS => {
                    let as_id = (index == 1 && !table.has_labels()).then_some(&Role::Id);
                    let is_open = |&&role: &&Role| {
                        role == Role::Machine || !decisions.contains(&Decision::Use(role))
                    };
                    let roles = as_id
                        .into_iter()
                        .chain(roles.iter().filter(is_open))
                        .chain([&Role::Ignore]);
                    let flags: Vec<_> =
                        roles.map(|&role| table.advice(index, role, options)).collect();
                    let detail =
                        format_args!("{} {why}; give {}", quoted(name), flags.join(" or "));
                    questions.push(table.fault(0, index, detail).to_string());
                }
                Decision::Ask(..) => {}
            }
            if let &Decision::Infer(role) = decision {
                reading.warn(format!(
                    "column {} was read as `{}`, by its cells; --columns gives it another role",
                    quoted(name),
                    role_name(role)
                ));
            }
        }
        if questions.is_empty() { Ok(this) } else { Err(ReadError::Invalid(questions.join("\n"))) }
    }

    pub(super) fn roles(&self) -> impl Iterator<Item = (usize, Role)> + '_ {
        self.roles.iter().copied()
    }

    pub(super) fn all(&self, role: Role) -> impl Iterator<Item = usize> + '_ {
        self.roles().filter(move |found| found.1 == role).map(|found| found.0)
    }

    pub(super) fn find(&self, role: Role) -> Option<usize> {
        self.all(role).next()
    }

    /// The columns that hold numbers.
    pub(super) fn numeric(&self) -> impl Iterator<Item = usize> + '_ {
        use Role::{DependsOn, Group, Pausable, RunsOn, Step, Successors};
        let is_numeric =
            |role| !matches!(role, DependsOn | Successors | Pausable | RunsOn | Step | Group);
        let numeric = self.roles().filter(move |&(_, role)| is_numeric(role)).map(|found| found.0);
        numeric.chain(self.machines.iter().copied())
    }

    fn require(&self, table: &Table<'_>, family: Family) -> Result<(), ReadError> {
        let has = |role| self.find(role).is_some();
        let has_durations = has(Role::Duration) || !self.machines.is_empty();
        let names_machines = !self.machines.is_empty() || has(Role::RunsOn) || has(Role::Step);
        let missing = match family {
            _ if has_routes(family) && !(has_durations && names_machines) => {
                "of durations for each machine, or the columns `machine` and `duration`"
            }
            Family::MixedPreemption if !has_durations => "`work`",
            Family::MinMachines if !has_durations => "`duration`",
            Family::MinMachines if !has(Role::Deadline) => "`deadline`",
            _ if !has_durations => "`duration`, or one for each machine",
            _ => return Ok(()),
        };
        let has_values =
            table.columns().any(|column| table.column(column).any(|cell| cell.is_value()));
        if !has_values && self.roles.is_empty() {
            return Err(no_table());
        }
        let place = table.place_of_row(0);
        Err(ReadError::Invalid(format!(
            "{place}: a {family} table needs a column {missing}; --columns gives a column its role"
        )))
    }
}

/// Columns that are named after the tasks hold dependencies or setups.
fn refuse_matrix_of_tasks(
    table: &Table<'_>,
    columns: &[Column<'_>],
    rows: &RowIndex<'_>,
    reading: &Reading<'_>,
) -> Result<(), ReadError> {
    let free = columns.iter().filter(|column| table.assigned(column.index).is_none());
    let named: Vec<(&Column<'_>, usize)> = free
        .filter_map(|column| Some((column, rows.groups[rows.group(column.name)?][0])))
        .collect();
    if named.len() < 2 || named.len() + 1 < rows.groups.len() {
        return Ok(());
    }
    let is_marks = |column: usize| table.column(column).all(|cell| truth(cell.text).is_some());
    let is_nothing = |&(column, row): &(&Column<'_>, usize)| {
        let cell = table.cell(row, column.index);
        cell.is_blank() || rough_value(cell) == Some(0.0)
    };
    if !named.iter().all(|(column, _)| is_marks(column.index)) && !named.iter().all(is_nothing) {
        return Ok(());
    }
    let first = named[0].0.index;
    let advice = table.advice(first, Role::Machine, reading.options);
    Err(table.fault(
        0,
        first,
        format_args!(
            "the columns are named after the tasks, so that this is a matrix of dependencies or \
         setups, not of durations; give each task a `duration`, and list what it `depends_on`. If \
         the columns are machines, give {advice}"
        ),
    ))
}

/// Settles what one column cannot: each step may change the decisions on single columns.
struct Review<'t, 'g> {
    context: Context<'t, 'g>,
    decisions: Vec<Decision>,
}

impl<'g> Review<'_, 'g> {
    /// The columns, by their index in the table, whose decisions pass the test.
    fn columns(&self, test: impl Fn(&Decision) -> bool) -> Vec<usize> {
        (1..)
            .zip(&self.decisions)
            .filter(|(_, decision)| test(decision))
            .map(|found| found.0)
            .collect()
    }

    fn with(&self, role: Role) -> Vec<usize> {
        self.columns(|decision| decision.role() == Some(role))
    }

    fn has(&self, role: Role) -> bool {
        self.decisions.iter().any(|decision| decision.role() == Some(role))
    }

    fn numbers(&self) -> Vec<usize> {
        self.columns(|decision| *decision == Decision::Numbers)
    }

    fn column(&self, index: usize) -> &Column<'g> {
        &self.context.columns[index - 1]
    }

    fn set(&mut self, index: usize, decision: Decision) {
        self.decisions[index - 1] = decision;
    }

    fn ask(&mut self, index: usize, why: &str, roles: &[Role]) {
        let roles =
            roles.iter().copied().filter(|&role| takes(self.context.family, role)).collect();
        self.set(index, Decision::Ask(why.to_owned(), roles));
    }

    fn find_steps(&mut self) {
        let Context { table, rows, family, .. } = self.context;
        let mut steps = self.with(Role::Step);
        if !rows.has_repeats() {
            let is_settled =
                self.has(Role::DependsOn) || self.has(Role::Successors) || self.has(Role::RunsOn);
            for step in steps {
                if is_settled
                    || self.column(step).content.is_words()
                    || counts_up(table.column(step))
                    || table.assigned(step).is_some()
                {
                    self.set(step, Decision::LeaveOut("every task has one row"));
                } else {
                    let roles: &[Role] =
                        if self.has(Role::Duration) { &[] } else { &[Role::Machine] };
                    self.ask(
                        step,
                        "may put the tasks in an order, which only `depends_on` can",
                        roles,
                    );
                }
            }
            return;
        }
        // Of a step's number and its name, the number gives the order.
        steps.sort_by_key(|&step| {
            (table.assigned(step).is_none(), self.column(step).content.is_words())
        });
        for &other in steps.iter().skip(1) {
            self.set(other, Decision::Words);
        }
        let numbers = self.numbers();
        let numbering = numbers.iter().find(|&&column| rows.numbers_steps(table, column));
        let has_numbers = steps.first().is_some_and(|&step| !self.column(step).content.is_words());
        if let Some(&column) =
            numbering.filter(|_| !has_numbers && (numbers.len() > 1 || self.has(Role::Duration)))
        {
            if takes(family, Role::Step) {
                steps.first().into_iter().for_each(|&named| self.set(named, Decision::Words));
                self.set(column, Decision::Infer(Role::Step));
            } else {
                self.ask(
                    column,
                    "seems to number the steps of each task, which job-shop can read",
                    &[],
                );
            }
        }
    }

    /// Finds the column that names each row's machine, where its own name does not say so.
    fn find_named_machines(&mut self) {
        let Context { table, rows, family, options, .. } = self.context;
        let has_one_duration = match self.numbers()[..] {
            [] => self.has(Role::Duration),
            [column] => self.has(Role::Duration) || !is_named_machine(table.name(column)),
            _ => self.has(Role::Duration),
        };
        if self.has(Role::RunsOn)
            || self.has(Role::Machine)
            || !has_one_duration
            || !has_machine_columns(family)
        {
            return;
        }
        let mut words = self.columns(|decision| *decision == Decision::Words);
        words.retain(|&column| self.column(column).meaning.role() != Some(Role::Detail));
        let is_worker = |&column: &usize| self.column(column).meaning == Meaning::Is(Role::Worker);
        let has_links = self.has(Role::DependsOn) || self.has(Role::Successors);
        let workers: Vec<usize> = words.iter().copied().filter(is_worker).collect();
        let varying: Vec<usize> =
            words.iter().copied().filter(|&column| rows.varies(table, column)).collect();
        match (&workers[..], &varying[..]) {
            (&[column], _) if options.machines.is_none() || varying.contains(&column) => {
                self.set(column, Decision::Use(Role::RunsOn));
            }
            (_, &[column]) if options.machines.is_none() && !has_links => {
                self.set(column, Decision::Infer(Role::RunsOn))
            }
            _ if options.machines.is_some() || self.has(Role::Step) && varying.is_empty() => {}
            (_, [_, ..]) => varying
                .iter()
                .for_each(|&column| self.ask(column, "may name the machines", &[Role::RunsOn])),
            _ => {}
        }
    }

    /// Gives the columns of unnamed numbers their roles.
    fn find_durations(&mut self) {
        let Context { table, family, .. } = self.context;
        let is_long = self.has(Role::RunsOn) || self.has(Role::Step);
        let takes_one_duration = fields::name(family, Role::Duration).is_some() || is_long;
        let is_assigned = self.has(Role::Machine);
        if takes_one_duration && !self.has(Role::Duration) && !is_assigned {
            self.find_lone_duration();
        }
        let duration = self.with(Role::Duration).first().copied();
        let is_full =
            duration.is_some_and(|column| table.column(column).all(|cell| !cell.is_blank()));
        let numbers = self.numbers();
        let takes_machines = has_machine_columns(family)
            && !self.has(Role::RunsOn)
            && (is_assigned || !(is_full && takes_one_duration));
        if !takes_machines {
            let why = match duration {
                Some(duration) if has_machine_columns(family) && !is_long => format!(
                    "holds numbers of an unknown kind (to read columns as machines, ignore {})",
                    quoted(table.name(duration))
                ),
                _ => "holds numbers of an unknown kind".to_owned(),
            };
            for column in numbers {
                let is_zeros = table
                    .column(column)
                    .all(|cell| cell.is_blank() || rough_value(cell) == Some(0.0));
                if is_zeros
                    || (column == 1 && duration.is_some() && counts_up(table.column(column)))
                {
                    self.set(column, Decision::LeaveOut(""));
                } else {
                    use Role::{Count, Deadline, Duration, Release};
                    self.ask(column, &why, &[Duration, Count, Release, Deadline]);
                }
            }
            for column in self.with(Role::Machine) {
                self.ask(
                    column,
                    "cannot be a machine, beside a column that names the machines",
                    &[Role::Duration],
                );
            }
            return;
        }
        self.compare_machines();
        let machines = self.columns(|decision| {
            matches!(decision, Decision::Numbers | Decision::Use(Role::Machine))
        });
        if let Some(duration) =
            duration.filter(|_| !machines.is_empty() && (is_full || !takes_one_duration))
        {
            if is_sum_of(table, duration, &machines) {
                self.set(duration, Decision::LeaveOut(IS_SUM));
            } else {
                self.ask(
                    duration,
                    "gives one duration, beside columns of machines",
                    &[Role::Machine],
                );
            }
        }
    }

    /// A lone column of numbers gives each row one duration.
    fn find_lone_duration(&mut self) {
        let table = self.context.table;
        // With nothing else to go by, `cost` or `average` is what the user wants spread evenly.
        let is_figure =
            |decision: &Decision| matches!(decision, Decision::LeaveOut(NO_TIMES | TOTALS));
        let mut figures = self.columns(is_figure);
        figures.retain(|&column| {
            self.column(column).content.is_times() && !is_identifier(table.name(column))
        });
        let has_questions =
            !self.columns(|decision| matches!(decision, Decision::Ask(..))).is_empty();
        let is_average = |&column: &usize| self.column(column).meaning.role() == Some(Role::Total);
        match (&self.numbers()[..], &figures[..]) {
            (&[column], _)
                if figures.iter().any(is_average) && !is_named_machine(table.name(column)) =>
            {
                self.ask(
                    column,
                    "may hold the durations, or the total or average beside it may",
                    &[Role::Duration],
                );
            }
            (&[column], _)
                if !is_named_machine(table.name(column))
                    && (has_machine_columns(self.context.family) || !has_questions) =>
            {
                self.set(column, Decision::Use(Role::Duration));
            }
            ([], &[column]) if !has_questions && has_machine_columns(self.context.family) => {
                self.set(column, Decision::Infer(Role::Duration))
            }
            _ => {}
        }
    }

    fn compare_machines(&mut self) {
        let Context { table, family, options, .. } = self.context;
        let machines = self.columns(|decision| {
            matches!(decision, Decision::Numbers | Decision::Use(Role::Machine))
        });
        // With `--machines`, one of these columns is likely to hold the durations.
        let may_have_one = options.machines.is_some() && !has_routes(family);
        let other = if may_have_one { Role::Duration } else { Role::Due };
        for (column, objection) in machines::objections(table, &machines, family, options) {
            match objection {
                Objection::IsSum => self.set(column, Decision::LeaveOut(IS_SUM)),
                Objection::Doubt(why) => {
                    self.ask(
                        column,
                        &format!("may be no machine: {why}"),
                        &[Role::Machine, other, Role::Count],
                    );
                }
            }
        }
        // `Cost P1, Cost P2` are machines. `Saw, Drill, Setup cost` are not all.
        let is_figure = |&column: &usize| {
            matches!(self.column(column).meaning, Meaning::Hints(Role::Figure | Role::Total))
        };
        let figures: Vec<usize> = self.numbers().into_iter().filter(is_figure).collect();
        if figures.len() < machines.len() {
            figures.into_iter().for_each(|column| {
                self.ask(column, "is not named like a machine", &[Role::Machine])
            });
        }
    }

    fn refuse_twins(&mut self) {
        use Role::{Count, Deadline, Due, Duration, Group, Lag, Pausable, Release, RunsOn, Weight};
        for role in [Duration, RunsOn, Release, Due, Deadline, Weight, Count, Pausable, Lag, Group]
        {
            let twins = self.with(role);
            let is_assigned = |&column: &usize| self.context.table.assigned(column).is_some();
            let assigned: Vec<usize> = twins.iter().copied().filter(is_assigned).collect();
            for &column in twins.iter().filter(|_| twins.len() > 1) {
                match assigned[..] {
                    [chosen] if chosen == column => {}
                    [_] => {
                        self.set(column, Decision::LeaveOut("--columns gives its role to another"))
                    }
                    _ => {
                        let why =
                            format!("is one of {} columns for `{}`", twins.len(), role_name(role));
                        let may_be_machine =
                            role == Duration && takes(self.context.family, Role::Machine);
                        let roles =
                            [role].into_iter().chain(may_be_machine.then_some(Role::Machine));
                        self.set(column, Decision::Ask(why, roles.collect()));
                    }
                }
            }
        }
    }
}
