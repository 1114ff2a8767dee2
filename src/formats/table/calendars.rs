//! Sheets of downtimes and of shifts, as the machines' `unavailable` windows.

use serde_json::{Value, json};

use super::dates::WrittenDate;
use super::further::{Further, MachineFinder, SheetRole};
use super::routes::Machines;
use super::times::{Sense, TimeColumn, Times};
use super::vocabulary::Role;
use super::weekdays::{self, DAYS_IN_WEEK, Days};
use crate::formats::error::{at_most, quoted, within};
use crate::formats::json::object;
use crate::formats::units::{TimeUnit, without_noise};
use crate::formats::words::key;
use crate::formats::{ReadError, Reading};
use crate::model::number;

#[derive(Clone, Copy)]
struct Window {
    /// It may be negative.
    start: f64,
    end: f64,
    every: Option<f64>,
}

impl Window {
    fn moved(self, offset: f64) -> Self {
        Self { start: self.start + offset, end: self.end + offset, ..self }
    }

    /// It came round one period ago too, and that window may still be open.
    fn repeating(self, period: f64) -> Self {
        Self { every: Some(period), ..self.moved(-period) }
    }
}

pub(super) fn write(
    sheets: &[Further<'_>],
    named: &Machines,
    times: &Times<'_>,
    instance: &mut Value,
    reading: &mut Reading<'_>,
) -> Result<(), ReadError> {
    let is_calendar =
        |sheet: &&Further<'_>| matches!(sheet.role, SheetRole::Unavailable | SheetRole::Shifts);
    let sheets: Vec<_> = sheets.iter().filter(is_calendar).collect();
    if sheets.is_empty() {
        return Ok(());
    }
    let count = if named.names.is_empty() { reading.options.machines.unwrap_or(0) } else { 0 };
    within(1, count, reading.limits)?;
    let numbered = Machines::numbered(count);
    let machines = if named.names.is_empty() { &numbered } else { named };

    let mut unavailable = vec![Vec::new(); machines.names.len()];
    let mut shifts = unavailable.clone();
    let mut total = 0;
    for sheet in sheets {
        let lists = if sheet.role == SheetRole::Shifts { &mut shifts } else { &mut unavailable };
        for (machine, window) in
            windows(sheet, machines, times).map_err(|error| sheet.with_advice(error, reading))?
        {
            let affected = machine.map_or(0..lists.len(), |machine| machine..machine + 1);
            total += affected.len();
            at_most(total.saturating_mul(8), reading.limits.max_values, "values")?;
            lists[affected].iter_mut().for_each(|list| list.push(window));
        }
    }
    let mut described = Vec::new();
    for ((name, mut windows), shifts) in machines.names.iter().zip(unavailable).zip(shifts) {
        windows.extend(between_shifts(name, shifts, reading)?);
        let windows: Vec<Value> =
            windows.into_iter().flat_map(from_time_zero).map(describe).collect();
        described.push(if windows.is_empty() {
            json!({"id": name})
        } else {
            json!({"id": name, "unavailable": windows})
        });
    }
    instance["machines"] = described.into();
    Ok(())
}

/// A sheet whose rows are windows.
struct Calendar<'s, 'g> {
    sheet: &'s Further<'g>,
    times: &'s Times<'s>,
    starts: TimeColumn<'s, 'g>,
    ends: TimeColumn<'s, 'g>,
    every: Option<usize>,
    machine: Option<usize>,
    /// The days on which times of day hold; without them, those hold daily.
    days: Option<(usize, DayColumn)>,
}

enum DayColumn {
    Dates,
    /// By row, from the first under the header.
    Weekdays(Vec<Days>),
}

/// Each window, with its machine; `None` for all of them.
fn windows(
    sheet: &Further<'_>,
    machines: &Machines,
    times: &Times<'_>,
) -> Result<Vec<(Option<usize>, Window)>, ReadError> {
    let table = &sheet.table;
    let calendar = Calendar::new(sheet, times)?;
    let finder = MachineFinder::new(machines);
    let machine_column = calendar.machine;
    let starts = calendar.starts.column;
    let ends = calendar.ends.column;
    let day_column = calendar.days.as_ref().map(|&(column, _)| column);

    // Words in a list of holidays are their names. Elsewhere they may be machines or days.
    let is_list_of_days = starts == ends;
    let has_daily_rows =
        day_column.is_none() && table.rows().any(|row| calendar.is_time_of_day(row));
    let words_may_matter = (machine_column.is_none() && !is_list_of_days) || has_daily_rows;
    let used = [Some(starts), Some(ends), machine_column, calendar.every, day_column];
    if machine_column.is_none() {
        finder.refuse_other_column_of_machines(table, &used)?;
        // `Downtime Saw` is meant for one machine, but `Shift A` may be meant for all.
        if machines.names.len() > 1 && finder.is_in_title(sheet.name()) {
            return Err(sheet.lacks(
                "a column `machine` if it is named after one; write `all` there for every machine",
            ));
        }
    }
    sheet.refuse_other_columns(&used, words_may_matter)?;

    let mut found = Vec::new();
    for row in table.rows() {
        let machine = finder.in_cell(table, row, machine_column)?;
        found.extend(calendar.windows_of(row)?.into_iter().map(|window| (machine, window)));
    }
    Ok(found)
}

impl<'s, 'g> Calendar<'s, 'g> {
    fn new(sheet: &'s Further<'g>, times: &'s Times<'s>) -> Result<Self, ReadError> {
        let table = &sheet.table;
        let (starts, ends) = sheet
            .window()
            .ok_or_else(|| sheet.lacks("the columns `start` and `end`, or `date`"))?;
        let starts = sheet.time_column(starts);
        let weekdays =
            |column| Some((column, DayColumn::Weekdays(weekdays::of_column(table, column)?)));
        let dates = sheet.dates().map(|column| (column, DayColumn::Dates));
        let machine = sheet.find(&[Role::RunsOn, Role::Worker]);
        // A machine `FR` is no Friday.
        let mut others = table.columns().filter(|&column| Some(column) != machine);
        let days = dates.or_else(|| others.find_map(weekdays));
        let has_times_of_day = table.rows().all(|row| Times::is_time_of_day(starts, row));
        let starts_on_dates =
            table.column(starts.column).all(|cell| WrittenDate::parse(cell.text).is_some());
        if let Some((column, DayColumn::Weekdays(_))) = &days
            && !has_times_of_day
            && !starts_on_dates
        {
            let detail = "days of the week need times of day beside them, such as 08:00";
            return Err(table.fault(0, *column, detail));
        }
        Ok(Self {
            sheet,
            times,
            starts,
            ends: sheet.time_column(ends),
            every: sheet.find(&[Role::Every]),
            machine,
            days: days.filter(|_| has_times_of_day),
        })
    }

    fn is_time_of_day(&self, row: usize) -> bool {
        Times::is_time_of_day(self.starts, row)
    }

    fn fault(&self, row: usize, column: usize, detail: impl std::fmt::Display) -> ReadError {
        self.sheet.table.fault(row, column, detail)
    }

    /// A number of days, in the instance's unit.
    fn days(&self, count: usize, row: usize) -> Result<f64, ReadError> {
        let length = self.times.convert(count as f64, Some(TimeUnit::Days));
        length.map_err(|detail| self.fault(row, self.starts.column, detail))
    }

    fn windows_of(&self, row: usize) -> Result<Vec<Window>, ReadError> {
        let window = self.as_written(row)?;
        let windows = match &self.days {
            Some((column, DayColumn::Dates)) => {
                let midnight = self.times.at(self.sheet.time_column(*column), row)?;
                vec![window.moved(midnight + self.times.start_in_its_day())]
            }
            Some((column, DayColumn::Weekdays(days))) if window.every.is_none() => {
                let first_day = self.times.first_weekday().ok_or_else(|| {
                    let detail = "days of the week need a date, as in --starts-at 2030-01-31T08:00";
                    self.fault(row, *column, detail)
                })?;
                let week = self.days(DAYS_IN_WEEK, row)?;
                let on_day = |day: &usize| {
                    let offset = self.days((day + DAYS_IN_WEEK - first_day) % DAYS_IN_WEEK, row)?;
                    Ok(window.moved(offset).repeating(week))
                };
                days[row - 1].iter().map(on_day).collect::<Result<_, ReadError>>()?
            }
            Some((column, DayColumn::Weekdays(_))) => {
                return Err(self.fault(
                    row,
                    *column,
                    "days of the week repeat weekly; leave out the period",
                ));
            }
            None if self.is_time_of_day(row) => {
                vec![window.repeating(window.every.map_or_else(|| self.days(1, row), Ok)?)]
            }
            None => vec![window],
        };
        let length = window.end - window.start;
        let is_downtime = self.sheet.role == SheetRole::Unavailable;
        let is_too_short = |period: f64| period < length || (period == length && is_downtime);
        if windows.iter().any(|window| window.every.is_some_and(is_too_short)) {
            let column = self.every.unwrap_or(self.ends.column);
            return Err(self.fault(row, column, "the period must be longer than the window"));
        }
        Ok(windows)
    }

    /// Times of day lie on the plan's first day.
    fn as_written(&self, row: usize) -> Result<Window, ReadError> {
        let start = self.times.at(self.starts, row)?;
        let mut end = self.times.at(self.ends, row)?;
        let starts_on_date =
            WrittenDate::parse(self.sheet.table.cell(row, self.starts.column).text).is_some();
        if starts_on_date && Times::is_time_of_day(self.ends, row) {
            return Err(self.fault(
                row,
                self.ends.column,
                "the start has a date, so the end needs one",
            ));
        }
        let is_overnight = self.is_time_of_day(row) && end <= start;
        // From the 24th to the 26th includes the 26th.
        let is_whole_days =
            Times::is_whole_day(self.starts, row) && Times::is_whole_day(self.ends, row);
        if self.ends.sense == Sense::Length {
            end += start;
        } else if is_overnight || is_whole_days {
            end += self.days(1, row)?;
        }
        if end <= start {
            return Err(self.fault(row, self.ends.column, "the window must end after it starts"));
        }
        Ok(Window { start, end, every: self.period(row)? })
    }

    fn period(&self, row: usize) -> Result<Option<f64>, ReadError> {
        let table = &self.sheet.table;
        let Some(column) = self.every.filter(|&column| !table.cell(row, column).is_blank()) else {
            return Ok(None);
        };
        let has_unit = self.times.unit.is_some();
        Ok(Some(match key(table.cell(row, column).text).as_str() {
            "day" | "daily" if has_unit => self.days(1, row)?,
            "week" | "weekly" if has_unit => self.days(DAYS_IN_WEEK, row)?,
            _ => self.times.at(self.sheet.time_column(column), row)?,
        }))
    }
}

/// The same windows, as ones that start at 0 or later.
fn from_time_zero(window: Window) -> impl Iterator<Item = Window> {
    let Window { start, end, every } = window;
    let (open, later) = match every {
        _ if start >= 0.0 => (None, Some(window)),
        None => (Some(end), None),
        Some(period) => {
            let next = start.rem_euclid(period);
            let next_end = next + (end - start);
            (Some(next_end - period), Some(Window { start: next, end: next_end, every }))
        }
    };
    let open = open.filter(|&end| end > 1e-9).map(|end| Window { start: 0.0, end, every: None });
    open.into_iter().chain(later)
}

/// The windows in which a machine with these shifts does not work.
fn between_shifts(
    machine: &str,
    mut shifts: Vec<Window>,
    reading: &mut Reading<'_>,
) -> Result<Vec<Window>, ReadError> {
    shifts.sort_by(|one, other| one.start.total_cmp(&other.start));
    let Some(&Window { start: first, every, .. }) = shifts.first() else { return Ok(Vec::new()) };
    let is_in_first_period = |shift: &Window| {
        shift.every == every && every.is_none_or(|period| shift.start < first + period)
    };
    if !shifts.iter().all(is_in_first_period) {
        return Err(ReadError::Invalid(format!(
            "the shifts of {} must all have one period, and start within one such period",
            quoted(machine)
        )));
    }
    let mut gaps: Vec<Window> = (first > 0.0)
        .then_some(Window { start: 0.0, end: first, every: None })
        .into_iter()
        .collect();
    let mut working_until = first;
    for shift in &shifts {
        gaps.extend((shift.start > working_until).then_some(Window {
            start: working_until,
            end: shift.start,
            every,
        }));
        working_until = working_until.max(shift.end);
    }
    match every {
        Some(period) if working_until > first + period => {
            return Err(ReadError::Invalid(format!(
                "the last shift of {} overlaps the first of the next period",
                quoted(machine)
            )));
        }
        Some(period) => gaps.extend((working_until < first + period).then_some(Window {
            start: working_until,
            end: first + period,
            every,
        })),
        None => reading.warn(format!(
            "the shifts of {} do not repeat, so it was taken as always available after the last",
            quoted(machine)
        )),
    }
    Ok(gaps)
}

fn describe(Window { start, end, every }: Window) -> Value {
    let fields = [("start", Some(start)), ("end", Some(end)), ("every", every)];
    object(
        fields
            .into_iter()
            .filter_map(|(name, time)| Some((name, number::json(without_noise(time?))))),
    )
}
