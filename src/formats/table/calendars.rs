//! Sheets of downtimes and of shifts, as the machines' `unavailable` windows.

use serde_json::{Value, json};

use super::further::{Further, MachineFinder, SheetRole};
use super::routes::Machines;
use super::times::{Sense, Times};
use super::vocabulary::Role;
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

/// Each row's window, with its machine; `None` for all of them.
fn windows(
    sheet: &Further<'_>,
    machines: &Machines,
    times: &Times<'_>,
) -> Result<Vec<(Option<usize>, Window)>, ReadError> {
    let table = &sheet.table;
    let (start_column, end_column) =
        sheet.window().ok_or_else(|| sheet.lacks("the columns `start` and `end`"))?;
    let machine_column = sheet.find(&[Role::RunsOn, Role::Worker]);
    let every_column = sheet.find(&[Role::Every]);
    let starts = sheet.time_column(start_column);
    let ends = sheet.time_column(end_column);
    let is_daily = |row| Times::is_time_of_day(starts, row);
    let used = [Some(start_column), Some(end_column), machine_column, every_column];
    sheet.refuse_other_columns(&used, machine_column.is_none() || table.rows().any(is_daily))?;

    let finder = MachineFinder::new(machines);
    let mut found = Vec::new();
    for row in table.rows() {
        let days = |count| {
            times
                .convert(count, Some(TimeUnit::Days))
                .map_err(|detail| table.fault(row, start_column, detail))
        };
        let start = times.at(starts, row)?;
        let mut end = times.at(ends, row)?;
        if ends.sense == Sense::Length {
            end += start;
        } else if is_daily(row) && end <= start {
            end += days(1.0)?;
        } else if Times::is_whole_day(starts, row) && Times::is_whole_day(ends, row) {
            // From the 24th to the 26th includes the 26th.
            end += days(1.0)?;
        }
        let every = every_column.filter(|&column| !table.cell(row, column).is_blank());
        let every = match every.map(|column| (column, key(table.cell(row, column).text))) {
            Some((_, word))
                if ["day", "daily"].contains(&word.as_str()) && times.unit.is_some() =>
            {
                Some(days(1.0)?)
            }
            Some((_, word))
                if ["week", "weekly"].contains(&word.as_str()) && times.unit.is_some() =>
            {
                Some(days(7.0)?)
            }
            Some((column, _)) => Some(times.at(sheet.time_column(column), row)?),
            None => is_daily(row).then(|| days(1.0)).transpose()?,
        };
        if end <= start {
            return Err(table.fault(row, end_column, "the window must end after it starts"));
        }
        let is_too_short = |period: f64| {
            period < end - start || (period == end - start && sheet.role == SheetRole::Unavailable)
        };
        if every.is_some_and(is_too_short) {
            return Err(table.fault(
                row,
                every_column.unwrap_or(end_column),
                "the period must be longer than the window",
            ));
        }
        // A time of day came round yesterday too, and that window may still be open.
        let back = if is_daily(row) { every.unwrap_or(0.0) } else { 0.0 };
        found.push((
            finder.in_cell(table, row, machine_column)?,
            Window { start: start - back, end: end - back, every },
        ));
    }
    Ok(found)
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
