//! What a sheet is for, by its name and its form.

use crate::formats::error::quoted;
use crate::formats::table::content::Content;
use crate::formats::table::dates::WrittenDate;
use crate::formats::table::fields::takes;
use crate::formats::table::further::{Further, Sheet, SheetRole};
use crate::formats::table::grid::Cell;
use crate::formats::table::vocabulary::{self, Role, truth};
use crate::formats::{ReadError, Reading};

pub(super) fn has_telling_name(name: &str) -> bool {
    use Role::{Calendar, DependsOn, Setup, Shifts, Unavailable};
    let is_telling =
        |role: &Role| matches!(role, Setup | DependsOn | Unavailable | Shifts | Calendar);
    vocabulary::hints(name).iter().any(is_telling)
}

/// Whether a column after the first has numbers of no other known kind.
fn may_hold_durations(sheet: &Further<'_>) -> bool {
    use Role::{Duration, Machine, RunsOn, Step};
    sheet.table.columns().skip(1).any(|column| {
        let role = vocabulary::meaning(sheet.table.name(column)).role();
        role.is_none_or(|role| matches!(role, Duration | RunsOn | Machine | Step))
            && Content::of(&sheet.table, column).is_times()
    })
}

impl Sheet {
    /// Its name promises setups, dependencies or a calendar, which must not get lost just because
    /// its form is unknown.
    pub(super) fn refusal_of_form(&self, reading: &Reading<'_>) -> Option<ReadError> {
        let grid = &self.grid;
        let is_data = |cell: Cell<'_>| cell.is_value() || WrittenDate::parse(cell.text).is_some();
        let has_data = (0..grid.height()).any(|row| grid.cells(row).any(is_data));
        let names_links = Role::of(&self.name) == Some(Role::DependsOn) && grid.height() > 1;
        (has_telling_name(&self.name) && (has_data || names_links)).then(|| {
            ReadError::Invalid(format!(
                "sheet {} may change the plan, but its form is not known: a calendar needs the \
                 columns `start` and `end`, or `date`; dependencies `from` and `to`; and setups \
                 `to` and `duration`. To leave it out, give {}",
                quoted(&self.name),
                self.advice(SheetRole::Ignore, reading)
            ))
        })
    }

    /// A sheet without durations that gives orders their due dates, or machines their number.
    pub(super) fn refusal_of_attributes(&self, reading: &Reading<'_>) -> Option<ReadError> {
        use Role::{Count, Deadline, Due, Id, Name, Release, RunsOn, Weight};
        let sheet = Further::new(self, SheetRole::Ignore, reading).ok()??;
        let table = &sheet.table;
        let is_of_machines = sheet.find(&[RunsOn]) == Some(1);
        let attributes = [Release, Due, Deadline, Weight, Count];
        let attributes =
            attributes.into_iter().filter(|&role| is_of_machines || takes(reading.family, role));
        let column = sheet.find(&attributes.collect::<Vec<_>>())?;
        let is_keyed = is_of_machines || sheet.find(&[Id, Name]).is_some();
        (is_keyed && !may_hold_durations(&sheet)).then(|| {
            let advice = if is_of_machines {
                "list each machine in the tasks' sheet, and its downtime in a calendar"
            } else {
                "copy it to the tasks' sheet"
            };
            let detail = format_args!(
                "{} may change the plan, but is not read from this sheet; {advice}, or give {}",
                quoted(table.name(column)),
                self.advice(SheetRole::Ignore, reading)
            );
            table.fault(0, column, detail)
        })
    }

    /// What the sheet is for, if its name or its form shows that it is not for tasks.
    pub(super) fn recognise(&self, reading: &Reading<'_>) -> Result<Option<SheetRole>, ReadError> {
        let Some(sheet) = Further::new(self, SheetRole::Ignore, reading)? else { return Ok(None) };
        let named = |role| vocabulary::hints(&self.name).contains(&role);
        let has_values = sheet
            .table
            .columns()
            .any(|column| sheet.table.column(column).any(|cell| cell.is_value()));
        let ask = |roles: [SheetRole; 2]| {
            let flags =
                [roles[0], roles[1], SheetRole::Ignore].map(|role| self.advice(role, reading));
            let name = quoted(&self.name);
            Err(ReadError::Invalid(format!(
                "sheet {name} may be read in two ways; give {}",
                flags.join(" or ")
            )))
        };
        let is_calendar = named(Role::Unavailable) || named(Role::Shifts) || named(Role::Calendar);
        let has_windows = sheet.window().is_some() && !sheet.holds_words(&[Role::From]);
        let has_ids = sheet.find(&[Role::Id, Role::Name]).is_some();
        // A log has dates and machines too, but no starts.
        let has_starts = sheet.find(&[Role::Start, Role::From]).is_some();
        if has_windows
            && (is_calendar || (has_starts && !has_ids && sheet.find(&[Role::RunsOn]).is_some()))
        {
            let headed = |role| {
                sheet
                    .table
                    .columns()
                    .any(|column| vocabulary::hints(sheet.table.name(column)).contains(&role))
            };
            return match [Role::Unavailable, Role::Shifts].map(|role| named(role) || headed(role)) {
                [true, false] => Ok(Some(SheetRole::Unavailable)),
                [false, true] => Ok(Some(SheetRole::Shifts)),
                _ => ask([SheetRole::Unavailable, SheetRole::Shifts]),
            };
        }
        if named(Role::Setup) && has_values {
            return Ok(Some(SheetRole::Setups));
        }
        if sheet.is_square() {
            let is_marks =
                sheet.table.columns().skip(1).all(|column| {
                    sheet.table.column(column).all(|cell| truth(cell.text).is_some())
                });
            return Ok(Some(if is_marks { SheetRole::Dependencies } else { SheetRole::Setups }));
        }
        let names_edges = named(Role::DependsOn) || named(Role::Successors);
        let has_times = sheet.find(&[Role::Duration, Role::Setup]).is_some();
        Ok(match sheet.ends() {
            Some(_) if has_times && sheet.find(&[Role::From]).is_some() => Some(SheetRole::Setups),
            Some(_) if names_edges || sheet.table.columns().len() == 2 => {
                Some(SheetRole::Dependencies)
            }
            Some(_)
                if !has_times
                    && (sheet.find(&[Role::From]).is_some() || !may_hold_durations(&sheet)) =>
            {
                Some(SheetRole::Dependencies)
            }
            // Its reader will say what it lacks.
            _ if is_calendar && !has_ids && has_values => Some(SheetRole::Unavailable),
            _ => None,
        })
    }
}
