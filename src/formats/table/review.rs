//! Settles what one column cannot: each step here may change the decisions on single columns.

use rustc_hash::FxHashMap;

use super::assigned::role_name;
use super::fields::{self, has_machine_columns, has_routes, takes};
use super::header::counts_up;
use super::lists::SEPARATORS;
use super::machines::{self, Objection, is_named_machine, is_sum_of};
use super::numbers::rough_value;
use super::roles::{Column, Context, Decision, NO_TIMES, TOTALS};
use super::vocabulary::{Meaning, Role, is_identifier, machine_key};
use crate::families::Family;
use crate::formats::ReadError;
use crate::formats::error::quoted;

const IS_SUM: &str = "it is the sum of the machines' columns";

/// A decision for each column.
pub(super) fn decide(mut context: Context<'_, '_>) -> Result<Vec<Decision>, ReadError> {
    let columns = context.columns;
    let decisions =
        columns.iter().map(|column| context.decide(column)).collect::<Result<_, _>>()?;
    let mut review = Review { context, decisions };
    review.find_steps();
    review.find_named_machines();
    review.find_durations();
    review.refuse_lists_of_machines();
    review.refuse_twins();
    Ok(review.decisions)
}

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

    fn machines(&self) -> Vec<usize> {
        self.columns(|decision| {
            matches!(decision, Decision::Numbers | Decision::Use(Role::Machine))
        })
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
            let has_links = self.has(Role::DependsOn) || self.has(Role::Successors);
            let names_machines = self.has(Role::RunsOn);
            for step in steps {
                // A build's stages, such as `test` and `deploy`, stand for dependencies.
                let may_be_stages = family == Family::TaskGraph && !names_machines;
                if has_links
                    || (self.column(step).content.is_words() && !may_be_stages)
                    || (names_machines && self.context.is_constant(self.column(step)))
                    || counts_up(table.column(step))
                    || table.assigned(step).is_some()
                {
                    self.set(step, Decision::LeaveOut("every task has one row"));
                } else if names_machines {
                    let why = "numbers steps, but every id has one row (if another column names \
                               the tasks, --columns can give it the role `id`)";
                    self.ask(step, why, &[]);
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
        let machines = self.machines();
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
        if figures.iter().any(|&column| table.time_unit(column).is_some()) {
            figures.retain(|&column| table.time_unit(column).is_some());
        }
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
        let machines = self.machines();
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

    /// A column that names the machines' columns gives each task's route, or where it may run.
    fn refuse_lists_of_machines(&mut self) {
        let Context { table, family, .. } = self.context;
        let machines = self.machines();
        let by_key: FxHashMap<String, usize> =
            machines.iter().map(|&column| (machine_key(table.name(column)), column)).collect();
        let find = |name: &str| by_key.get(&machine_key(name)).copied();
        let listed = |text: &str| -> Option<Vec<usize>> {
            let split = |is_gap: fn(char) -> bool| {
                let names = text.split(is_gap).filter(|name| name.contains(char::is_alphanumeric));
                names.map(find).collect::<Option<Vec<usize>>>()
            };
            split(|letter| SEPARATORS.contains(&letter) || ">→/".contains(letter))
                .or_else(|| split(|letter| !letter.is_alphanumeric()))
        };
        let changes_a_task = |column: usize| {
            let mut differs = false;
            for row in table.rows().filter(|&row| !table.cell(row, column).is_blank()) {
                let Some(named) = listed(table.cell(row, column).text) else { return false };
                let filled = machines.iter().filter(|&&other| !table.cell(row, other).is_blank());
                // In a shop, one name is a note, such as the bottleneck.
                let is_note = named.is_empty() || (has_routes(family) && named.len() == 1);
                differs |= !is_note && !named.iter().eq(filled);
            }
            differs
        };
        let why = if has_routes(family) {
            "seems to give each task's route; job-shop reads routes from a row for each step, with \
             the columns `task`, `machine` and `duration`"
        } else {
            "seems to say where each task may run; write `-` under the machines where it may not"
        };
        let is_unused = |it: &Decision| matches!(it, Decision::Words | Decision::LeaveOut(_));
        for column in self.columns(is_unused) {
            if table.assigned(column).is_none() && changes_a_task(column) {
                self.ask(column, why, &[]);
            }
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
