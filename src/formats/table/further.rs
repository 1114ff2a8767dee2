//! A workbook's sheets beside that of the tasks, and their columns.

use std::collections::BTreeSet;

use jiff::civil::Time;
use rustc_hash::{FxHashMap, FxHashSet};

use super::content::Content;
use super::dates::WrittenDate;
use super::fields::{has_dependencies, has_machine_columns, has_setups};
use super::grid::{Cell, Grid};
use super::routes::Machines;
use super::spans::unit_of_title;
use super::times::{Sense, TimeColumn};
use super::view::Table;
use super::vocabulary::{self, Meaning, Role, machine_key, meaning};
use crate::formats::error::{at_most, quoted};
use crate::formats::options::with_assignment;
use crate::formats::words::{bracketed, key, words};
use crate::formats::{ReadError, Reading};

/// Titles above a further sheet's header take no more rows than this.
const MOST_ABOVE: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SheetRole {
    Tasks,
    Setups,
    Dependencies,
    Unavailable,
    Shifts,
    Ignore,
}

pub(super) const SHEET_ROLES: [(&str, SheetRole); 6] = [
    ("tasks", SheetRole::Tasks),
    ("setups", SheetRole::Setups),
    ("dependencies", SheetRole::Dependencies),
    ("unavailable", SheetRole::Unavailable),
    ("shifts", SheetRole::Shifts),
    ("ignore", SheetRole::Ignore),
];

impl SheetRole {
    pub(super) fn name(self) -> &'static str {
        SHEET_ROLES[self as usize].0
    }
}

/// A sheet as the workbook has it.
pub(super) struct Sheet {
    pub(super) name: String,
    /// From 1.
    pub(super) number: usize,
    pub(super) grid: Grid,
}

impl Sheet {
    pub(super) fn advice(&self, role: SheetRole, reading: &Reading<'_>) -> String {
        with_assignment(
            "sheets",
            reading.options.sheets.as_deref(),
            (&self.name, self.number),
            role.name(),
        )
    }
}

/// A further sheet as a table, without labels.
pub(super) struct Further<'g> {
    pub(super) role: SheetRole,
    pub(super) table: Table<'g>,
    sheet: &'g Sheet,
    /// By column.
    roles: Vec<Option<Role>>,
}

impl<'g> Further<'g> {
    /// `None` for a sheet without a header and a row under it.
    pub(super) fn new(
        sheet: &'g Sheet,
        role: SheetRole,
        reading: &Reading<'_>,
    ) -> Result<Option<Self>, ReadError> {
        let grid = &sheet.grid;
        let header = (0..grid.height().saturating_sub(1).min(MOST_ABOVE))
            .find(|&row| grid.cells(row).len() > 1 || grid.cells(row).all(names_dates));
        let Some(header) = header else { return Ok(None) };
        let columns: BTreeSet<u32> = (header..grid.height())
            .flat_map(|row| grid.cells(row))
            .map(|cell| cell.column)
            .collect();
        at_most(
            grid.height().saturating_mul(columns.len()) / 4,
            reading.limits.max_values,
            "values",
        )?;
        let columns: Vec<u32> = columns.into_iter().collect();
        let mut table =
            Table::new(grid, (Some(header), header + 1..grid.height()), (None, &columns));
        // A matrix has no place for its unit but its corner, its title or the sheet's name.
        let titles =
            [table.name(1), grid.cells(0).next().map_or("", |cell| cell.text), &sheet.name];
        let unit = titles.into_iter().find_map(unit_of_title);
        let noted: FxHashMap<_, _> =
            columns.iter().filter_map(|&column| Some((column, unit?))).collect();
        table.find_units(&noted);
        let mut roles: Vec<_> =
            (0..table.columns().end).map(|column| role_of(table.name(column))).collect();
        if let Some((before, after)) = before_and_after(&table) {
            roles[before] = Some(Role::From);
            roles[after] = Some(Role::To);
        }
        Ok(Some(Self { role, table, sheet, roles }))
    }

    pub(super) fn read(
        sheet: &'g Sheet,
        role: SheetRole,
        reading: &mut Reading<'_>,
    ) -> Result<Self, ReadError> {
        let family = reading.family;
        let is_taken = match role {
            SheetRole::Setups => has_setups(family),
            SheetRole::Dependencies => has_dependencies(family),
            _ => has_machine_columns(family),
        };
        let name = quoted(&sheet.name);
        let problem = match Self::new(sheet, role, reading)? {
            Some(further) if is_taken => {
                reading.summary.used_sheets.push((sheet.name.clone(), role.name()));
                return Ok(further);
            }
            Some(_) => {
                format!("sheet {name} is one of `{}`, which {family} does not take", role.name())
            }
            None => format!("sheet {name} has no header with rows under it"),
        };
        let advice = sheet.advice(SheetRole::Ignore, reading);
        Err(ReadError::Invalid(format!("{problem}; to leave it out, give {advice}")))
    }

    pub(super) fn name(&self) -> &'g str {
        &self.sheet.name
    }

    /// The first column with one of these roles.
    pub(super) fn find(&self, roles: &[Role]) -> Option<usize> {
        self.table
            .columns()
            .find(|&column| self.roles[column].is_some_and(|role| roles.contains(&role)))
    }

    pub(super) fn holds_words(&self, roles: &[Role]) -> bool {
        self.find(roles).is_some_and(|column| Content::of(&self.table, column).is_words())
    }

    /// The columns of what comes first and what comes after, in a list of pairs.
    pub(super) fn ends(&self) -> Option<(usize, usize)> {
        let id = self.find(&[Role::Id, Role::Name]);
        match (self.find(&[Role::From, Role::DependsOn]), self.find(&[Role::To, Role::Successors]))
        {
            (Some(from), to) => Some((from, to.or(id)?)),
            (None, to) => id.zip(to),
        }
    }

    /// The column of a window's start, and that of its end or its length.
    pub(super) fn window(&self) -> Option<(usize, usize)> {
        let end = self.find(&[Role::End, Role::To]).or(self.find(&[Role::Duration]));
        match (self.find(&[Role::Start, Role::From]), end) {
            // Whole days, as in a list of holidays.
            (None, None) => self.dates().map(|dates| (dates, dates)),
            (start, end) => start.zip(end),
        }
    }

    /// The column that gives each window's day.
    pub(super) fn dates(&self) -> Option<usize> {
        let table = &self.table;
        let is_dates = |&column: &usize| {
            table.rows().all(|row| {
                WrittenDate::parse(table.cell(row, column).text)
                    .is_some_and(|date| date.time == Time::MIN)
            })
        };
        table.columns().filter(|&column| names_dates(table.cell(0, column))).find(is_dates)
    }

    /// Whether its columns are named as its rows are. Numbers would fit a table of machines too.
    pub(super) fn is_square(&self) -> bool {
        let table = &self.table;
        let names: FxHashSet<&str> =
            table.columns().skip(1).map(|column| table.name(column)).collect();
        let labels: FxHashSet<&str> = table.column(1).map(|cell| cell.text).collect();
        let is_numbered = table.column(1).all(|cell| cell.is_number());
        let has_corner =
            words(table.name(1)).iter().any(|word| Role::of_key(word) == Some(Role::From));
        names.len() > 1 && names == labels && (!is_numbered || has_corner)
    }

    /// Whether the sheet has a row for each setup, rather than a matrix.
    pub(super) fn is_list_of_setups(&self) -> bool {
        let times = self.find(&[Role::Duration, Role::Setup]);
        times.is_some_and(|column| column > 1) && !self.is_square()
    }

    pub(super) fn time_column(&self, column: usize) -> TimeColumn<'_, 'g> {
        let is_length = self.role == SheetRole::Setups
            || matches!(self.roles[column], Some(Role::Duration | Role::Every));
        TimeColumn {
            table: &self.table,
            column,
            sense: if is_length { Sense::Length } else { Sense::Window },
        }
    }

    pub(super) fn time_columns(&self) -> Vec<TimeColumn<'_, 'g>> {
        let columns: Vec<usize> = match self.role {
            SheetRole::Setups if self.is_list_of_setups() => {
                self.find(&[Role::Duration, Role::Setup]).into_iter().collect()
            }
            SheetRole::Setups => self.table.columns().skip(1).collect(),
            SheetRole::Unavailable | SheetRole::Shifts => {
                let window = self.window().into_iter().flat_map(|(start, end)| [start, end]);
                window.chain(self.dates()).chain(self.find(&[Role::Every])).collect()
            }
            _ => Vec::new(),
        };
        columns.into_iter().map(|column| self.time_column(column)).collect()
    }

    pub(super) fn numeric_cells(&self) -> impl Iterator<Item = Cell<'g>> + '_ {
        let times = self.time_columns().into_iter().map(|times| times.column);
        times
            .chain(self.find(&[Role::Size, Role::Weight]))
            .flat_map(|column| self.table.column(column))
    }

    /// Any other column of numbers or dates could change what the rows mean; with `even_words`, so
    /// could one of words, such as the days of the week.
    pub(super) fn refuse_other_columns(
        &self,
        used: &[Option<usize>],
        even_words: bool,
    ) -> Result<(), ReadError> {
        let is_other = |&column: &usize| {
            let is_note = matches!(
                self.roles[column],
                Some(Role::Detail | Role::Id | Role::Name | Role::Shifts | Role::Figure)
            );
            let content = Content::of(&self.table, column);
            !used.contains(&Some(column))
                && !is_note
                && content != Content::Empty
                && (even_words || !content.is_words())
        };
        match self.table.columns().find(is_other) {
            Some(column) => {
                let name = quoted(self.table.name(column));
                let detail = format_args!(
                    "a sheet of `{}` has no use for {name}; remove the column",
                    self.role.name()
                );
                Err(self.table.fault(0, column, detail))
            }
            None => Ok(()),
        }
    }

    pub(super) fn lacks(&self, what: &str) -> ReadError {
        let name = quoted(self.name());
        ReadError::Invalid(format!("sheet {name}: a sheet of `{}` needs {what}", self.role.name()))
    }

    pub(super) fn with_advice(&self, error: ReadError, reading: &Reading<'_>) -> ReadError {
        match error {
            ReadError::Invalid(detail) => {
                let advice = self.sheet.advice(SheetRole::Ignore, reading);
                ReadError::Invalid(format!("{detail}; to leave the sheet out, give {advice}"))
            }
            other => other,
        }
    }
}

/// Beside an id, `after` lists what comes first. As a pair, `before` and `after` mean the reverse.
pub(super) fn before_and_after(table: &Table<'_>) -> Option<(usize, usize)> {
    let find = |names: &[&str]| {
        table.columns().find(|&column| names.contains(&key(table.name(column)).as_str()))
    };
    let has_ids = table.columns().any(|column| Role::of(table.name(column)) == Some(Role::Id));
    find(&["before", "до"]).zip(find(&["after", "после"])).filter(|_| !has_ids)
}

/// `Down from` and `To product` go by their small words.
fn role_of(name: &str) -> Option<Role> {
    if let Meaning::Is(role) = meaning(name) {
        return Some(role);
    }
    let is_end = |role: &Role| matches!(role, Role::From | Role::To | Role::Start | Role::End);
    let words = words(name);
    words.iter().filter_map(|word| Role::of_key(word)).find(is_end).or(vocabulary::hint(name))
}

fn names_dates(name: Cell<'_>) -> bool {
    Role::of(name.text) == Some(Role::Date)
}

/// Finds machines by the names that other columns and sheets give them.
pub(super) struct MachineFinder<'m> {
    by_name: FxHashMap<&'m str, usize>,
    /// `None` where two machines share the key.
    by_key: FxHashMap<String, Option<usize>>,
}

impl<'m> MachineFinder<'m> {
    pub(super) fn new(machines: &'m Machines) -> Self {
        let mut by_key = FxHashMap::default();
        for (position, name) in machines.names.iter().enumerate() {
            for key in [key(name), machine_key(name)].into_iter().filter(|key| !key.is_empty()) {
                let found = by_key.entry(key).or_insert(Some(position));
                *found = found.filter(|&found| found == position);
            }
        }
        Self { by_name: machines.names.iter().map(String::as_str).zip(0..).collect(), by_key }
    }

    pub(super) fn by_key(&self, key: &str) -> Option<usize> {
        self.by_key.get(key).copied().flatten()
    }

    pub(super) fn named(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied().or_else(|| self.by_key(&key(name)))
    }

    /// Whether a title such as `Downtime Saw` or `Shifts (Saw)` names a machine.
    pub(super) fn is_in_title(&self, title: &str) -> bool {
        let words = words(title);
        let mut runs = (1..=words.len()).flat_map(|length| words.windows(length));
        runs.any(|run| self.by_key(&run.concat()).is_some())
            || bracketed(title).is_some_and(|inner| self.named(inner).is_some())
    }

    /// For a sheet without a column `machine`, whose rows hold for all machines. Under another
    /// heading, such as `Name`, the machines would pass for a note.
    pub(super) fn refuse_other_column_of_machines(
        &self,
        table: &Table<'_>,
        used: &[Option<usize>],
    ) -> Result<(), ReadError> {
        let mut others = table.columns().filter(|&column| !used.contains(&Some(column)));
        let names_machines =
            |&column: &usize| table.column(column).any(|cell| self.named(cell.text).is_some());
        let Some(column) = others.find(names_machines) else { return Ok(()) };
        let name = quoted(table.name(column));
        let detail = format!("{name} seems to name machines; call it `machine`, or remove it");
        Err(table.fault(0, column, detail))
    }

    /// The machine in a row's cell; `None` for all of them.
    pub(super) fn in_cell(
        &self,
        table: &Table<'_>,
        row: usize,
        column: Option<usize>,
    ) -> Result<Option<usize>, ReadError> {
        let Some(column) = column else { return Ok(None) };
        let cell = table.cell(row, column);
        let is_all = cell.is_blank()
            || cell.text == "*"
            || ["all", "alle", "tous", "todas"].contains(&key(cell.text).as_str());
        match self.named(cell.text) {
            None if !is_all => Err(table.fault(
                row,
                column,
                format_args!("no machine is named {}", quoted(cell.text)),
            )),
            machine => Ok(machine),
        }
    }
}
