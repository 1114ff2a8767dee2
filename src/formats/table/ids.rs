//! Decides which column holds the ids.

use rustc_hash::FxHashSet;

use super::content::Content;
use super::fields::{has_dependencies, has_machine_columns, has_routes};
use super::further::before_and_after;
use super::grid::Cell;
use super::header::{counts_up, first_of_count};
use super::lists::Lists;
use super::machines::{is_certain_machine, is_named_machine};
use super::view::Table;
use super::vocabulary::{Meaning, Role, id_rank, is_numbered_machine, meaning, truth};
use crate::families::Family;
use crate::formats::error::quoted;
use crate::formats::words::key;
use crate::formats::{ReadError, Reading};

/// Whole numbers from here on may be those of orders.
pub(super) const LEAST_ORDER_NUMBER: u64 = 100;
/// Columns that are held against the dependencies, each at the cost of a pass over the table.
const MOST_CANDIDATES: usize = 5;

/// `table` has no labels yet.
pub(super) fn column(
    table: &Table<'_>,
    reading: &mut Reading<'_>,
) -> Result<Option<usize>, ReadError> {
    let mut assigned = table.columns().filter(|&column| table.assigned(column) == Some(Role::Id));
    if let Some(column) = assigned.next() {
        return match assigned.next() {
            Some(second) => Err(table.fault(0, second, "--columns gives `id` to two columns")),
            None => Ok(Some(column)),
        };
    }
    let found = if reading.family == Family::FileLayout {
        of_layout(table)
    } else {
        Finder::new(table, reading.family).find(reading)?
    };
    // Words under an empty name are ids wherever they stand.
    let is_unnamed_words = |&column: &usize| {
        table.has_header()
            && table.name(column).is_empty()
            && table.column(column).all(|cell| !cell.is_blank() && !cell.is_number())
    };
    Ok(found.or_else(|| table.columns().find(is_unnamed_words)))
}

/// In a layout, `id` and `name` are likelier to be fields.
fn of_layout(table: &Table<'_>) -> Option<usize> {
    let is_marks = table.column(1).all(|cell| truth(cell.text).is_some());
    let first = (!is_marks || table.name(1).is_empty()).then_some(1);
    table.columns().find(|&column| key(table.name(column)) == "module").or(first)
}

struct Finder<'t, 'g> {
    table: &'t Table<'g>,
    family: Family,
    /// By column; the first entry stands for the labels.
    roles: Vec<Option<Role>>,
}

impl<'t, 'g> Finder<'t, 'g> {
    fn new(table: &'t Table<'g>, family: Family) -> Self {
        let role = |column| match meaning(table.name(column)) {
            Meaning::Is(role) => table.assigned(column).or(Some(role)),
            Meaning::Hints(Role::Id | Role::Name) => table.assigned(column).or(Some(Role::Name)),
            _ => table.assigned(column),
        };
        Self { table, family, roles: (0..table.columns().end).map(role).collect() }
    }

    fn with<'s>(&'s self, roles: &'s [Role]) -> impl Iterator<Item = usize> + 's {
        self.table
            .columns()
            .filter(|&column| self.roles[column].is_some_and(|role| roles.contains(&role)))
    }

    fn has(&self, roles: &[Role]) -> bool {
        self.with(roles).next().is_some()
    }

    fn has_repeats(&self, column: usize) -> bool {
        let mut seen = FxHashSet::default();
        self.table.column(column).any(|cell| cell.is_blank() || !seen.insert(cell.text))
    }

    fn find(&self, reading: &mut Reading<'_>) -> Result<Option<usize>, ReadError> {
        let table = self.table;
        let rank = |column| Some((id_rank(table.name(column))?, column));
        let mut ranked: Vec<_> = self.with(&[Role::Id]).filter_map(rank).collect();
        ranked.sort_unstable();
        let mut candidates: Vec<usize> = ranked.into_iter().map(|(_, column)| column).collect();
        if candidates.is_empty() {
            if let Some(column) = self.of_edge_list()? {
                return Ok(Some(column));
            }
            candidates.extend(self.first_column_is_labels(reading)?.then_some(1));
        }
        let is_words = |&column: &usize| Content::of(table, column) == Content::Text;
        let is_unknown = |&column: &usize| self.roles[column].is_none();
        let is_free = |column: &usize| is_words(column) || self.has(&[Role::Duration]);
        let is_name = |&column: &usize| Role::of(table.name(column)).is_some();
        candidates.extend(
            self.with(&[Role::Id, Role::Name])
                .filter(|column| is_name(column) || is_words(column))
                .filter(is_free),
        );
        if candidates.is_empty() && self.roles[1] == Some(Role::RunsOn) {
            candidates.extend(table.columns().filter(is_unknown).find(is_words));
        }
        candidates.truncate(MOST_CANDIDATES);
        let chosen = self.of_routes(&candidates).or(self.of_dependencies(&candidates, reading)?);
        Ok(chosen.or(candidates.first().copied()))
    }

    /// With a row per step, the ids are those that repeat. Beside `job`, `task` is a step, and so
    /// is an `order` of 1, 2, 3.
    fn of_routes(&self, candidates: &[usize]) -> Option<usize> {
        if !has_routes(self.family)
            || !self.has(&[Role::RunsOn, Role::Step])
            || !self.has(&[Role::Duration])
        {
            return None;
        }
        let name = |column| key(self.table.name(column));
        let repeating = candidates.iter().copied().filter(|&column| self.has_repeats(column));
        let may_be_step = |&column: &usize| {
            name(column).starts_with("task")
                || (name(column) == "order"
                    && ["0", "1"].contains(&self.table.cell(1, column).text))
        };
        repeating.filter(|&column| name(column) != "type").min_by_key(may_be_step)
    }

    /// The candidate that the dependencies refer to: they may go by number or by name.
    fn of_dependencies(
        &self,
        candidates: &[usize],
        reading: &Reading<'_>,
    ) -> Result<Option<usize>, ReadError> {
        let links = self.with(&[Role::DependsOn, Role::Successors]).next();
        let Some(links) = links.filter(|_| candidates.len() > 1 && has_dependencies(self.family))
        else {
            return Ok(None);
        };
        for &candidate in candidates {
            let ids: FxHashSet<&str> = self.table.column(candidate).map(|cell| cell.text).collect();
            let mut lists = Lists::new(ids.iter().copied(), reading.limits);
            let mut knows_all = true;
            for cell in self.table.column(links) {
                knows_all &= lists.split_references(cell)?.iter().all(|entry| ids.contains(entry));
            }
            if knows_all {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }

    /// In a list of edges, the end that every task appears at holds the ids.
    fn of_edge_list(&self) -> Result<Option<usize>, ReadError> {
        let from = self.with(&[Role::From, Role::DependsOn]).next();
        let to = self.with(&[Role::To, Role::Successors]).next();
        let is_edges =
            |&(from, to): &(usize, usize)| from.min(to) == 1 && has_dependencies(self.family);
        let Some((from, to)) = from.zip(to).filter(is_edges) else { return Ok(None) };
        if let Some((before, _)) = before_and_after(self.table) {
            let detail = "`before` and `after` can be read both ways; call them `from` and `to`";
            return Err(self.table.fault(0, before, detail));
        }
        let names = |column| self.table.column(column).filter(|cell| !cell.is_blank());
        let missing_from = |column, other| {
            let present: FxHashSet<&str> = names(column).map(|cell| cell.text).collect();
            names(other).find(|cell| !present.contains(cell.text))
        };
        match (missing_from(from, to), missing_from(to, from)) {
            (None, _) => Ok(Some(from)),
            (_, None) => Ok(Some(to)),
            (Some(last), Some(_)) => Err(ReadError::Invalid(format!(
                "{}: this list of edges gives {} no duration; give every task a row in which it \
                 stands under {}, beside its duration",
                self.table.grid.place(last),
                quoted(last.text),
                quoted(self.table.name(from))
            ))),
        }
    }

    /// For a table whose header names no id.
    fn first_column_is_labels(&self, reading: &mut Reading<'_>) -> Result<bool, ReadError> {
        let table = self.table;
        let name = table.name(1);
        let content = Content::of(table, 1);
        let has_duration = self.has(&[Role::Duration]);
        match self.roles[1] {
            _ if table.assigned(1).is_some() => return Ok(false),
            Some(Role::Name | Role::Id) if Role::of(name).is_some() => return Ok(true),
            Some(Role::Step) => return Ok(true),
            Some(Role::RunsOn) => return Ok(!has_duration),
            Some(Role::DependsOn | Role::Successors | Role::Pausable) => return Ok(false),
            Some(Role::Release | Role::Due | Role::Deadline) => return Ok(false),
            Some(Role::Machine | Role::Worker | Role::Name | Role::Id | Role::Date) | None => {}
            Some(_) => return Ok(content == Content::Text),
        }
        let is_word =
            |cell: &Cell<'_>| !cell.is_blank() && !cell.is_number() && content != Content::Spans;
        let words = table.column(1).filter(is_word).count();
        let filled = table.column(1).filter(|cell| !cell.is_blank()).count();
        let is_long = self.has(&[Role::RunsOn, Role::Step]);
        let rows = if is_long { filled } else { table.rows().len() };
        if (table.has_header() && name.is_empty()) || words * 2 > rows {
            return Ok(!is_numbered_machine(name));
        }
        if !has_machine_columns(self.family) {
            return Ok(!self.has_repeats(1));
        }
        if is_named_machine(name) || table.columns().len() == 1 || content == Content::Spans {
            return Ok(false);
        }
        self.first_numbers_are_labels(is_long, reading)
    }

    fn first_numbers_are_labels(
        &self,
        is_long: bool,
        reading: &mut Reading<'_>,
    ) -> Result<bool, ReadError> {
        let table = self.table;
        let name = table.name(1);
        let is_whole =
            table.column(1).all(|cell| cell.text.bytes().all(|byte| byte.is_ascii_digit()));
        let is_serial = is_whole && !self.has_repeats(1);
        let others_are_numbered = table.columns().len() > 2
            && table.columns().skip(1).all(|column| {
                self.roles[column].is_some() || is_numbered_machine(table.name(column))
            })
            && table.columns().any(|column| is_numbered_machine(table.name(column)));
        if self.has(&[Role::Duration]) && (is_serial || is_long) {
            return Ok(true);
        }
        // A short name, such as `A`, is as likely a machine's as its neighbours' are.
        let may_name_ids = !is_certain_machine(name) && (name.len() > 2 || others_are_numbered);
        let counts_up = counts_up(table.column(1));
        if reading.options.rows.is_some() {
            return Ok(false);
        }
        let numbers_orders =
            first_of_count(table.column(1)).is_some_and(|first| first >= LEAST_ORDER_NUMBER);
        if may_name_ids && (counts_up || numbers_orders || (is_serial && others_are_numbered)) {
            let advice = table.advice(1, Role::Machine, reading.options);
            reading.warn(format!(
                "column {} was read as ids; if it holds durations, give {advice}",
                quoted(name)
            ));
            return Ok(true);
        }
        let as_ids = table.advice(1, Role::Id, reading.options);
        if counts_up {
            let as_machine = table.advice(1, Role::Machine, reading.options);
            let detail = format_args!(
                "this column may number the tasks, or hold durations; give {as_ids} or {as_machine}"
            );
            return Err(table.fault(1, 1, detail));
        }
        if table.has_header() && !is_certain_machine(name) {
            reading.warn(format!(
                "column {} was not read as ids; if it holds them, give {as_ids}",
                quoted(name)
            ));
        }
        Ok(false)
    }
}
