//! The roles that `--columns` and `--ignore-columns` give to columns.

use super::grid::Cell;
use super::vocabulary::Role;
use crate::formats::error::quoted;
use crate::formats::options::{assignments, entries};
use crate::formats::{ReadError, ReadOptions};
use crate::input::suggestion;

/// The roles that an option may give, by name. Of two names for one role, advice uses the first.
const ROLES: [(&str, Role); 20] = [
    ("id", Role::Id),
    ("machine", Role::Machine),
    ("duration", Role::Duration),
    ("work", Role::Duration),
    ("runs_on", Role::RunsOn),
    ("step", Role::Step),
    ("release", Role::Release),
    ("due", Role::Due),
    ("deadline", Role::Deadline),
    ("weight", Role::Weight),
    ("count", Role::Count),
    ("depends_on", Role::DependsOn),
    ("successors", Role::Successors),
    ("pausable", Role::Pausable),
    ("preemptive", Role::Pausable),
    ("setup", Role::Setup),
    ("initial_setup", Role::InitialSetup),
    ("lag", Role::Lag),
    ("group", Role::Group),
    ("ignore", Role::Ignore),
];

pub(super) fn role_name(role: Role) -> &'static str {
    ROLES.iter().find(|known| known.1 == role).map_or("", |known| known.0)
}

struct Assignment<'o> {
    flag: &'static str,
    /// A name, or a number from 1.
    column: &'o str,
    role: Role,
}

/// The assignments, each tied to the header's cells that it means.
#[derive(Default)]
pub(super) struct Assigned {
    /// By a cell's line and column.
    by_name: Vec<((u32, u32), Role)>,
    /// By the file's column, from 0.
    by_number: Vec<(u32, Role)>,
}

impl Assigned {
    /// `names` are the cells that may name a column.
    pub(super) fn new<'g>(
        options: &ReadOptions,
        names: impl Iterator<Item = Cell<'g>> + Clone,
        width: u32,
    ) -> Result<Self, ReadError> {
        let mut this = Self::default();
        for Assignment { flag, column, role } in parse(options)? {
            let lower = column.to_lowercase();
            let named = names.clone().filter(|cell| cell.text.to_lowercase() == lower);
            let before = this.by_name.len();
            this.by_name.extend(named.map(|cell| ((cell.line, cell.column), role)));
            if this.by_name.len() > before {
                continue;
            }
            let is_present = |number: &u32| *number < width || role == Role::Ignore;
            let number = column.parse::<u32>().ok().and_then(|number| number.checked_sub(1));
            let number = number.filter(is_present).ok_or_else(|| {
                let advice = suggestion(column, names.clone().map(|cell| cell.text));
                ReadError::Invalid(format!(
                    "{flag}: no column is named {}; {advice}",
                    quoted(column)
                ))
            })?;
            this.by_number.push((number, role));
        }
        Ok(this)
    }

    /// The role of the column that this cell names. The last assignment wins.
    pub(super) fn by_name(&self, name: Cell<'_>) -> Option<Role> {
        self.by_name
            .iter()
            .rfind(|(place, _)| *place == (name.line, name.column))
            .map(|found| found.1)
    }

    pub(super) fn by_number(&self, column: u32) -> Option<Role> {
        self.by_number.iter().rfind(|(number, _)| *number == column).map(|found| found.1)
    }
}

fn parse(options: &ReadOptions) -> Result<Vec<Assignment<'_>>, ReadError> {
    let ignored = entries(options.ignore_columns.as_deref());
    let ignore = |column| Assignment { flag: "--ignore-columns", column, role: Role::Ignore };
    let mut parsed: Vec<_> = ignored.map(ignore).collect();
    for (column, role) in assignments("columns", options.columns.as_deref(), &ROLES)? {
        parsed.push(Assignment { flag: "--columns", column, role });
    }
    Ok(parsed)
}
