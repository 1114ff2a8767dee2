//! The role of one column, by its name and its cells.

use super::assigned::role_name;
use super::content::{Content, References, RowIndex};
use super::fields::{self, has_dependencies, has_machine_columns, has_routes, takes};
use super::grid::Cell;
use super::header::counts_up;
use super::ids::LEAST_ORDER_NUMBER;
use super::lists::Lists;
use super::machines::{is_certain_machine, is_named_machine, names_a_figure};
use super::numbers::rough_value;
use super::spans::names_a_rate;
use super::view::Table;
use super::vocabulary::{self, Meaning, Role, truth};
use crate::families::Family;
use crate::formats::error::quoted;
use crate::formats::words::key;
use crate::formats::{ReadError, ReadOptions, Reading};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Decision {
    Use(Role),
    /// The cells say so, though the name does not. The user is told.
    Infer(Role),
    /// Durations of some kind; the other columns decide which.
    Numbers,
    /// Words, which may yet turn out to name machines.
    Words,
    /// With the reason, unless it goes without saying.
    LeaveOut(&'static str),
    /// What is in doubt, and the roles that it may have besides `ignore`.
    Ask(String, Vec<Role>),
}

impl Decision {
    pub(super) fn role(&self) -> Option<Role> {
        match *self {
            Self::Use(role) | Self::Infer(role) => Some(role),
            _ => None,
        }
    }
}

pub(super) const NO_TIMES: &str = "its numbers are no times";
const EARLIER_PLAN: &str = "it belongs to an earlier plan";
pub(super) const TOTALS: &str = "it holds totals";

pub(super) struct Column<'g> {
    pub(super) index: usize,
    pub(super) name: &'g str,
    pub(super) meaning: Meaning,
    pub(super) content: Content,
}

/// What the decision on one column needs to know of the others.
pub(super) struct Context<'t, 'g> {
    pub(super) table: &'t Table<'g>,
    pub(super) columns: &'t [Column<'g>],
    pub(super) rows: &'t RowIndex<'g>,
    pub(super) family: Family,
    pub(super) options: &'t ReadOptions,
    lists: Lists<'g>,
    /// A column is named as that of durations, and the family has a use for it.
    has_duration: bool,
    is_long: bool,
    /// The roles that columns have by their names, or by an option.
    named_roles: Vec<Role>,
}

impl<'t, 'g> Context<'t, 'g> {
    pub(super) fn new(
        table: &'t Table<'g>,
        columns: &'t [Column<'g>],
        rows: &'t RowIndex<'g>,
        reading: &Reading<'t>,
    ) -> Self {
        let role = |column: &Column<'_>| match (table.assigned(column.index), column.meaning) {
            (Some(role), _) => Some(role),
            (None, Meaning::Is(Role::Duration)) if !column.content.is_times() => None,
            (None, Meaning::Is(role)) => Some(role),
            _ => None,
        };
        let mut named_roles: Vec<Role> = columns.iter().filter_map(role).collect();
        named_roles.sort_unstable();
        named_roles.dedup();
        let is_long = rows.has_repeats();
        let has_duration = named_roles.contains(&Role::Duration)
            && (!has_routes(reading.family) || is_long || named_roles.contains(&Role::RunsOn));
        Self {
            table,
            columns,
            rows,
            family: reading.family,
            options: reading.options,
            lists: rows.lists(reading.limits),
            has_duration,
            is_long,
            named_roles,
        }
    }

    fn is_named(&self, role: Role) -> bool {
        self.named_roles.contains(&role)
    }

    /// Whether the family takes the role, and no column has it by name.
    fn is_open(&self, role: Role) -> bool {
        takes(self.family, role) && !self.is_named(role)
    }

    pub(super) fn decide(&mut self, column: &Column<'g>) -> Result<Decision, ReadError> {
        if let Some(role) = self.table.assigned(column.index) {
            return self.assigned(column, role);
        }
        if self.is_rate(column) {
            return Ok(
                self.ask("is a rate, and a duration is needed: divide the quantity by it", &[])
            );
        }
        if !self.table.has_header() || (is_named_machine(column.name) && !self.has_duration) {
            return Ok(Decision::Numbers);
        }
        if column.name.is_empty() {
            return self.nameless(column);
        }
        if self.is_stage(column) {
            return Ok(Decision::Numbers);
        }
        match column.meaning {
            Meaning::Is(role) => self.named(column, role),
            Meaning::Hints(role) => self.by_content(column, Some(role)),
            Meaning::Unknown => self.by_content(column, None),
        }
    }

    fn is_rate(&self, column: &Column<'g>) -> bool {
        let is_money = |role: &Role| matches!(role, Role::Figure | Role::Weight);
        column.content == Content::Numbers
            && !self.has_duration
            && names_a_rate(column.name)
            && !vocabulary::hints(column.name).iter().any(is_money)
    }

    /// Among a pipeline's machines, these names are stages, whatever they mean elsewhere.
    fn is_stage(&self, column: &Column<'g>) -> bool {
        const STAGES: [&str; 2] = ["processing", "run"];
        has_routes(self.family)
            && !self.has_duration
            && column.content.is_times()
            && STAGES.contains(&key(column.name).as_str())
            && self.columns.iter().filter(|other| other.content.is_times()).count() > 2
    }

    fn assigned(&self, column: &Column<'g>, role: Role) -> Result<Decision, ReadError> {
        if !takes(self.family, role) {
            return Err(self.table.fault(
                0,
                column.index,
                format_args!("--columns: {}", self.lacks(role)),
            ));
        }
        let names_machines = column.content.is_words() || (self.has_duration && self.is_long);
        Ok(match role {
            Role::Ignore => Decision::LeaveOut(""),
            Role::Machine if names_machines => Decision::Use(Role::RunsOn),
            _ => Decision::Use(role),
        })
    }

    fn nameless(&self, column: &Column<'g>) -> Result<Decision, ReadError> {
        let table = self.table;
        let index = column.index;
        // pandas writes its index first, under an empty name.
        let is_index = index == 1 && table.cell(0, index).column < table.cell(0, 0).column;
        let follows_list =
            self.columns[..index - 1].iter().rfind(|other| !other.name.is_empty()).is_some_and(
                |other| matches!(other.meaning.role(), Some(Role::DependsOn | Role::Successors)),
            );
        let is_stray = |&row: &usize| {
            let cell = table.cell(row, index);
            cell.text.starts_with(|first: char| first.is_numeric() || first == '#')
                || cell.is_value()
                || (follows_list && !cell.is_blank())
        };
        let Some(row) = table.rows().find(is_stray).filter(|_| !is_index) else {
            return Ok(Decision::LeaveOut(""));
        };
        let advice = table.advice(index, Role::Ignore, self.options);
        Err(table.fault(row, index, format_args!(
            "the header has no name for this column; if a delimiter is part of a cell, put that \
             cell in quotes; to leave the column out, give {advice}"
        )))
    }

    fn named(&mut self, column: &Column<'g>, role: Role) -> Result<Decision, ReadError> {
        use Role::*;
        let role = self.of_name(column.name, role);
        let content = column.content;
        let label = Role::of(self.table.name(0));
        Ok(match role {
            DependsOn if takes(self.family, role) && content != Content::Truths => {
                Decision::Use(role)
            }
            _ if content == Content::Empty => Decision::LeaveOut(""),
            Id | Name => self.second_id(column),
            From if matches!(label, Some(To | Successors)) => return self.named(column, DependsOn),
            To if matches!(label, Some(From | DependsOn)) => return self.named(column, Successors),
            From | To
                if has_dependencies(self.family) && self.is_named(From) && self.is_named(To) =>
            {
                Decision::Ask(
                    "may give the ends of an arrow; dependencies are read as lists of ids"
                        .to_owned(),
                    vec![],
                )
            }
            Release | Due | Deadline
                if content.is_words() && self.references(column)? != References::None =>
            {
                self.ask("holds the ids of other tasks", &[DependsOn, Successors])
            }
            From | To => return self.by_content(column, vocabulary::hint(column.name)),
            Duration if !content.is_times() && self.is_named(Duration) => {
                return self.by_content(column, None);
            }
            Duration => Decision::Use(role),
            Total => Decision::LeaveOut(TOTALS),
            Figure if content.is_words() => Decision::LeaveOut(""),
            Figure => Decision::LeaveOut(NO_TIMES),
            // `Weight (kg)` is no factor in an objective.
            Weight if names_a_figure(column.name) && !column.name.contains(['%', '$', '€']) => {
                Decision::LeaveOut(NO_TIMES)
            }
            RunsOn
                if key(column.name) == "machines"
                    && content == Content::Numbers
                    && !self.is_long =>
            {
                self.ask("may count machines, or name one", &[RunsOn])
            }
            Step | Group if !takes(self.family, role) && !self.is_long => {
                return self.by_content(column, None);
            }
            Group if !takes(self.family, role) => return self.by_content(column, None),
            Worker if self.is_long && self.has_duration && self.is_named(RunsOn) => {
                Decision::LeaveOut("the plan keeps machines from overlapping work, but not people")
            }
            Worker if self.is_long && self.has_duration => Decision::Words,
            Start | End => self.start_or_end(column, role),
            DependsOn | Successors if content == Content::Truths => {
                self.ask("holds yes and no, not ids", &[])
            }
            Count if content.is_words() && self.is_constant(column) => Decision::LeaveOut(""),
            Setup if content.is_words() && takes(self.family, role) => {
                self.ask("holds no times", &[Group])
            }
            Due if content == Content::Dates
                && self.options.starts_at.is_none()
                && self.due_is_idle() =>
            {
                Decision::LeaveOut(
                    "the objective has no use for due dates, and --starts-at is not given",
                )
            }
            Release | Due | Deadline | Weight | Count | DependsOn | Successors | Pausable
            | Setup | InitialSetup | Lag | Group | Step | RunsOn | Priority | Size | Fields => {
                if takes(self.family, role) {
                    Decision::Use(role)
                } else {
                    self.foreign(column, role)?
                }
            }
            _ => return self.by_content(column, Some(role)),
        })
    }

    fn minimises_tardiness(&self) -> bool {
        let objective = self.options.objective.as_ref().or(self.options.default_objective.as_ref());
        objective.is_some_and(|name| name.contains("tardiness"))
    }

    fn due_is_idle(&self) -> bool {
        has_dependencies(self.family) && !self.minimises_tardiness()
    }

    /// People say "due" and "deadline" for either; the family and the objective tell which is meant.
    fn of_family(&self, role: Role) -> Role {
        let wants_due = self.family == Family::MixedPreemption
            || (self.minimises_tardiness() && takes(self.family, Role::Due));
        match role {
            Role::Due if self.family == Family::MinMachines && !self.is_named(Role::Deadline) => {
                Role::Deadline
            }
            Role::Deadline if wants_due && !self.is_named(Role::Due) => Role::Due,
            _ => role,
        }
    }

    /// As [`Self::of_family`], but some names of deadlines do not depend on the objective.
    fn of_name(&self, name: &str, role: Role) -> Role {
        match key(name).as_str() {
            "harddeadline" if takes(self.family, Role::Deadline) => role,
            // Flow shops' tables from the first release mean due dates by these, and must stay feasible.
            "deadline" | "latestend"
                if self.family == Family::FlowShop && !self.is_named(Role::Due) =>
            {
                Role::Due
            }
            _ => self.of_family(role),
        }
    }

    pub(super) fn is_constant(&self, column: &Column<'g>) -> bool {
        self.table
            .column(column.index)
            .all(|cell| cell.text == self.table.cell(1, column.index).text)
    }

    fn ask(&self, why: &str, roles: &[Role]) -> Decision {
        let roles = roles.iter().map(|&role| self.of_family(role));
        let mut roles: Vec<_> = roles.filter(|&role| takes(self.family, role)).collect();
        roles.dedup();
        Decision::Ask(why.to_owned(), roles)
    }

    /// As [`Self::ask`], for numbers that may also be durations.
    fn ask_of_numbers(&self, why: &str, roles: &[Role]) -> Decision {
        let durations = match self.has_duration {
            true => None,
            false
                if has_machine_columns(self.family)
                    && !self.is_long
                    && self.options.machines.is_none() =>
            {
                Some(Role::Machine)
            }
            false if has_routes(self.family) && !self.is_long => Some(Role::Machine),
            false => Some(Role::Duration),
        };
        self.ask(why, &[roles, durations.as_slice()].concat())
    }

    fn lacks(&self, role: Role) -> String {
        let name = role_name(role);
        let families = fields::families_with(role).join(", ");
        format!("a {} table has no `{name}` (these have: {families})", self.family)
    }

    /// A column whose role the family has no use for.
    fn foreign(&mut self, column: &Column<'g>, role: Role) -> Result<Decision, ReadError> {
        let mut cells = self.table.column(column.index).filter(|cell| !cell.is_blank());
        let neutral = if role == Role::Count { 1.0 } else { 0.0 };
        let changes_no_plan =
            matches!(role, Role::Weight | Role::Priority | Role::Due | Role::Size | Role::Fields);
        let is_harmless = match role {
            Role::Pausable => cells.all(|cell| truth(cell.text) == Some(false)),
            Role::RunsOn | Role::Step => false,
            Role::DependsOn | Role::Successors if column.content.is_words() => {
                self.references(column)? == References::None
            }
            _ if changes_no_plan && self.has_duration => true,
            _ => column.content.is_words() || cells.all(|cell| rough_value(cell) == Some(neutral)),
        };
        if is_harmless {
            return Ok(Decision::LeaveOut(if column.content.is_words() {
                ""
            } else {
                "the family has no use for it"
            }));
        }
        let why = match role_name(role) {
            "" => format!("is nothing that the tasks of {} have", self.family),
            _ if role == Role::Count && has_routes(self.family) => format!(
                "cannot be used: {}. If durations are per piece, multiply them first",
                self.lacks(role)
            ),
            _ => format!("cannot be used: {}", self.lacks(role)),
        };
        let instead: &[Role] = if role == Role::Due { &[Role::Deadline] } else { &[] };
        Ok(if column.content.is_times() {
            self.ask_of_numbers(&why, instead)
        } else {
            self.ask(&why, instead)
        })
    }

    /// A column named like one of ids, beside the one that holds them.
    fn second_id(&self, column: &Column<'g>) -> Decision {
        let cells = || self.table.column(column.index);
        let mut seen = rustc_hash::FxHashSet::default();
        let has_repeats = cells().any(|cell| !seen.insert(cell.text));
        let names_tasks = ["job", "task"].iter().any(|start| key(column.name).starts_with(start));
        let may_count = vocabulary::hints(column.name).contains(&Role::Count);
        if self.rows.varies(self.table, column.index)
            && !self.is_named(Role::Step)
            && !counts_up(cells())
        {
            if has_routes(self.family)
                && (names_tasks
                    || column.content.is_words()
                    || self.rows.numbers_steps(self.table, column.index))
            {
                return Decision::Infer(Role::Step);
            }
            return self.ask("differs between the rows of one task", &[Role::Step, Role::Id]);
        }
        if names_tasks && has_repeats && !self.is_long && self.is_named(Role::RunsOn) {
            return self.ask(
                "repeats, and may hold the ids of tasks that have a row for each machine",
                &[Role::Id],
            );
        }
        if may_count && column.content == Content::Numbers && !counts_up(cells()) {
            return self.ask_of_numbers("may be an id or a quantity", &[Role::Count]);
        }
        // `Issue` and `Title` may be stages of a pipeline.
        let is_serial =
            |cell: Cell<'_>| cell.text.parse().is_ok_and(|it: u64| it >= LEAST_ORDER_NUMBER);
        if column.meaning == Meaning::Is(Role::Name)
            && column.content == Content::Numbers
            && !self.has_duration
            && !vocabulary::is_identifier(column.name)
            && !counts_up(cells())
            && !cells().all(is_serial)
        {
            return self.ask_of_numbers("may be an id, or hold durations", &[]);
        }
        Decision::LeaveOut("")
    }

    /// As in `Baseline start` and `Baseline finish`. One of them alone may be a limit.
    fn has_start_and_end(&self) -> bool {
        let has = |role| self.columns.iter().any(|column| column.meaning.role() == Some(role));
        has(Role::Start) && has(Role::End)
    }

    fn start_or_end(&self, column: &Column<'g>, role: Role) -> Decision {
        let is_pair = self.is_named(Role::Start) && self.is_named(Role::End);
        let needs_window = self.family == Family::MinMachines
            && !self.is_named(Role::Deadline)
            && !self.is_named(Role::Due);
        let is_number = column.content.is_times() && !self.has_duration;
        let roles: &[Role] =
            if role == Role::Start { &[Role::Release] } else { &[Role::Due, Role::Deadline] };
        match column.content {
            Content::Text | Content::Truths => Decision::LeaveOut(""),
            _ if is_pair && !needs_window && !is_number => Decision::LeaveOut(EARLIER_PLAN),
            _ if is_number && !is_pair && key(column.name) == "finish" => Decision::Numbers,
            _ if is_number => self.ask_of_numbers("may limit when a task runs", roles),
            _ => self.ask("may limit when a task runs", roles),
        }
    }

    fn references(&mut self, column: &Column<'g>) -> Result<References, ReadError> {
        self.rows.references(self.table, column.index, &mut self.lists)
    }

    /// For a name that is unknown, or only hints at a role.
    fn by_content(
        &mut self,
        column: &Column<'g>,
        hint: Option<Role>,
    ) -> Result<Decision, ReadError> {
        use Role::*;
        if column.content == Content::Empty {
            return Ok(Decision::LeaveOut(""));
        }
        if let Some(decision) =
            self.as_dependencies(column, hint)?.or_else(|| self.as_misspelt(column))
        {
            return Ok(decision);
        }
        Ok(match (column.content, hint) {
            (Content::Figures, _) if !is_certain_machine(column.name) => {
                Decision::LeaveOut(NO_TIMES)
            }
            (Content::Dates, Some(Detail | Figure)) => Decision::LeaveOut(""),
            (Content::Dates, Some(Start | End)) if self.has_start_and_end() => {
                Decision::LeaveOut(EARLIER_PLAN)
            }
            (Content::Dates, Some(role @ (Due | Deadline | Release)))
                if self.is_open(self.of_family(role)) =>
            {
                Decision::Infer(self.of_family(role))
            }
            (Content::Dates, None | Some(Date))
                if self.minimises_tardiness() && self.is_open(Due) && !self.is_named(Deadline) =>
            {
                Decision::Infer(Due)
            }
            (Content::Dates, _) => self.ask("holds dates", &[Due, Deadline, Release]),
            (Content::Truths, _)
                if hint == Some(Pausable)
                    || (self.family == Family::MixedPreemption && !self.is_named(Pausable)) =>
            {
                self.ask("may say which tasks can be interrupted", &[Pausable])
            }
            (Content::Text | Content::Numbers, Some(Step))
                if self.is_long && takes(self.family, Step) =>
            {
                Decision::Infer(Step)
            }
            (Content::Text, Some(RunsOn)) if has_machine_columns(self.family) && !self.is_long => {
                self.ask("may name the machine that each task must run on", &[RunsOn])
            }
            (Content::Text | Content::Truths, _) => Decision::Words,
            (Content::Mixed, _) if self.has_duration && hint.is_none_or(|role| role > Count) => {
                Decision::Words
            }
            _ => self.of_numbers(column, hint),
        })
    }

    fn of_numbers(&self, column: &Column<'g>, hint: Option<Role>) -> Decision {
        use Role::*;
        let is_figure = names_a_figure(column.name) || vocabulary::is_identifier(column.name);
        match hint {
            Some(Setup) if takes(self.family, Setup) => Decision::Use(Setup),
            Some(RunsOn) if self.is_long && self.has_duration => Decision::Infer(RunsOn),
            _ if is_figure && column.content != Content::Spans && !self.is_long => {
                Decision::LeaveOut(NO_TIMES)
            }
            Some(Figure | Detail | Size | Priority | Total) if self.has_duration => {
                Decision::LeaveOut(NO_TIMES)
            }
            Some(role @ (Setup | Lag | Count | Release | Due | Deadline | Weight | Pausable)) => {
                let why = match takes(self.family, self.of_family(role)) {
                    true => format!("may be `{}`, by its name", role_name(role)),
                    false => format!(
                        "may be `{}`, by its name, but {}",
                        role_name(role),
                        self.lacks(role)
                    ),
                };
                self.ask_of_numbers(&why, &[role])
            }
            Some(Detail) if column.meaning != Meaning::Is(Detail) => Decision::Numbers,
            Some(Priority | Size | Detail) => {
                self.ask_of_numbers("is not named like a machine", &[Count])
            }
            Some(Date | Start | End) if vocabulary::hints(column.name).contains(&Date) => {
                self.ask_of_numbers("may limit when a task runs", &[Due, Deadline, Release])
            }
            // Groups, shifts and crews are often numbered.
            _ if matches!(column.meaning, Meaning::Is(Group | Shifts | Unavailable | Every))
                || (column.meaning == Meaning::Is(Worker) && has_routes(self.family)) =>
            {
                self.ask_of_numbers("is not named like a machine", &[])
            }
            _ => Decision::Numbers,
        }
    }

    fn as_misspelt(&self, column: &Column<'g>) -> Option<Decision> {
        use Role::*;
        let name = key(column.name);
        let is_meant = |&role: &Role| {
            let Some(field) = fields::name(self.family, role) else { return false };
            field.len() > 4
                && !self.is_named(role)
                && strsim::damerau_levenshtein(&name, &key(field)) == 1
        };
        let roles = [Duration, Release, Deadline, Weight, Count, DependsOn, Pausable];
        let role =
            roles.into_iter().find(is_meant).filter(|_| column.meaning == Meaning::Unknown)?;
        let why = format!("may be a misspelt {}", quoted(fields::name(self.family, role)?));
        Some(self.ask_of_numbers(&why, &[role]))
    }

    /// Cells that are ids of other rows. People list tasks in the order of their work, so that rows
    /// above are predecessors, and rows below successors.
    fn as_dependencies(
        &mut self,
        column: &Column<'g>,
        hint: Option<Role>,
    ) -> Result<Option<Decision>, ReadError> {
        use Role::{DependsOn, Successors};
        let is_graph = has_dependencies(self.family);
        let is_hinted = matches!(hint, Some(DependsOn | Successors));
        let is_numbers = !column.content.is_words();
        let is_named_otherwise = matches!(column.meaning, Meaning::Is(_)) && is_numbers;
        if is_named_otherwise
            || (is_numbers && !is_graph && !is_hinted)
            || self.is_long && !is_graph
        {
            return Ok(None);
        }
        let both = [DependsOn, Successors];
        // Any small numbers may happen to be ids, above all where 0 stands for none.
        let filled = || self.table.column(column.index).filter(|cell| !cell.is_blank());
        let is_weak = is_numbers && (filled().count() < 2 || filled().any(|cell| cell.text == "0"));
        let may_be_machine = is_numbers && !self.has_duration && self.options.machines.is_none();
        let is_extra = self.is_named(DependsOn) || self.is_named(Successors);
        Ok(Some(match (self.references(column)?, hint) {
            (References::None, _) if !is_hinted || (!is_graph && !is_numbers) => return Ok(None),
            _ if !is_graph => self.ask_if_numbers(
                column,
                &format!("may hold dependencies, but {}", self.lacks(DependsOn)),
                &[],
            ),
            (References::None, _) => {
                self.ask_if_numbers(column, "may hold dependencies, by its name", &both)
            }
            (References::Earlier, Some(DependsOn)) => Decision::Use(DependsOn),
            (References::Later, Some(Successors)) => Decision::Use(Successors),
            (References::Earlier, _) if !(is_hinted || is_weak || may_be_machine || is_extra) => {
                Decision::Infer(DependsOn)
            }
            (References::Later, _) if !(is_hinted || is_numbers || is_extra) => {
                Decision::Infer(Successors)
            }
            _ => self.ask_if_numbers(column, "holds the ids of other tasks", &both),
        }))
    }

    fn ask_if_numbers(&self, column: &Column<'g>, why: &str, roles: &[Role]) -> Decision {
        if column.content.is_times() {
            self.ask_of_numbers(why, roles)
        } else {
            self.ask(why, roles)
        }
    }
}
