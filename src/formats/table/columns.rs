//! What each column of a table of tasks stands for, seen beside the others. A column that could
//! change the problem is used or asked about; it is never left out on a guess.

use super::assigned::role_name;
use super::content::{Content, RowIndex};
use super::fields::{has_routes, takes};
use super::header::no_table;
use super::roles::{Column, Context, Decision};
use super::view::Table;
use super::vocabulary::{Meaning, Role, meaning};
use super::{other_forms, review};
use crate::families::Family;
use crate::formats::error::{at_most, quoted};
use crate::formats::{ReadError, Reading};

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
        other_forms::refuse_matrix_of_tasks(table, &columns, &rows, reading)?;
        other_forms::refuse_steps_side_by_side(table, &columns, reading)?;

        let decisions = review::decide(Context::new(table, &columns, &rows, reading))?;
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
        for (&Column { index, name, meaning, .. }, decision) in columns.iter().zip(decisions) {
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
            let is_deadline_read_as_due = meaning == Meaning::Is(Role::Deadline)
                && *decision == Decision::Use(Role::Due)
                && table.assigned(index).is_none();
            if is_deadline_read_as_due && takes(reading.family, Role::Deadline) {
                reading.warn(format!(
                    "column {} was read as `due`, which a plan may miss; if it must not, give {}",
                    quoted(name),
                    table.advice(index, Role::Deadline, options)
                ));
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
