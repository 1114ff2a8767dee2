//! Turns the times in a file's cells into numbers of one unit, counted from one start.

use std::collections::BTreeSet;

use jiff::SignedDuration;
use jiff::civil::{Date, Time};

use super::content::is_figure_mark;
use super::dates::{WrittenDate, time_of_day};
use super::grid::{Cell, Kind};
use super::numbers::{Numbers, rough_value};
use super::spans::{Notation, Span};
use super::view::Table;
use crate::formats::error::quoted;
use crate::formats::options::DateOrder;
use crate::formats::units::{TimeUnit, without_noise};
use crate::formats::words::bracketed;
use crate::formats::{ReadError, Reading};

/// What a column's times stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sense {
    /// A duration, a setup or a period.
    Length,
    /// A release, where any time before the start is as good as the start.
    NotBefore,
    /// A due date or a deadline.
    NotAfter,
    /// An end of a calendar's window, which may lie before the start.
    Window,
}

#[derive(Clone, Copy)]
pub(super) struct TimeColumn<'t, 'g> {
    pub(super) table: &'t Table<'g>,
    pub(super) column: usize,
    pub(super) sense: Sense,
}

impl TimeColumn<'_, '_> {
    fn fault(&self, row: usize, detail: impl std::fmt::Display) -> ReadError {
        self.table.fault(row, self.column, detail)
    }
}

/// The plan's time 0.
#[derive(Clone, Copy)]
struct Start {
    date: Option<Date>,
    time: Time,
    offset: Option<SignedDuration>,
}

impl Start {
    fn parse(text: &str) -> Result<Self, ReadError> {
        if let Some((time, offset)) = time_of_day(text) {
            return Ok(Self { date: None, time, offset });
        }
        let start = WrittenDate::parse(text).and_then(|written| {
            let date = written.in_order(written.order())?.date();
            Some(Self { date: Some(date), time: written.time, offset: written.offset })
        });
        start.ok_or_else(|| {
            ReadError::Invalid(format!(
                "--starts-at: {} is not a date or a time; write 2030-01-31, 2030-01-31T08:00 or 08:00",
                quoted(text)
            ))
        })
    }
}

/// What a cell of a time column holds.
enum Written<'g> {
    Number,
    Span(Span<'g>),
    /// In a column of points in time: the time since midnight.
    TimeOfDay(SignedDuration),
    Date(WrittenDate),
}

fn written<'g>(cell: Cell<'g>, unit: Option<TimeUnit>, sense: Sense) -> Written<'g> {
    if cell.is_number() {
        return Written::Number;
    }
    let span = Span::parse(cell.text);
    let may_be_time_of_day = match sense {
        Sense::Length => false,
        // The name `Working hours` does not make a length of `06:00`.
        Sense::Window => unit.is_none_or(|unit| unit >= TimeUnit::Hours),
        Sense::NotBefore | Sense::NotAfter => unit.is_none(),
    };
    if may_be_time_of_day && span.as_ref().is_none_or(Span::is_clock) {
        if cell.text == "24:00" {
            return Written::TimeOfDay(SignedDuration::from_hours(24));
        }
        if let Some((time, None)) = time_of_day(cell.text) {
            return Written::TimeOfDay(time.duration_since(Time::MIN));
        }
    }
    match span {
        Some(mut span) => {
            if cell.kind != Kind::Time && unit.is_some_and(|unit| unit <= TimeUnit::Minutes) {
                span.in_minutes_and_seconds();
            }
            Written::Span(span)
        }
        None => WrittenDate::parse(cell.text).map_or(Written::Number, Written::Date),
    }
}

/// The coarsest unit, up to days, in which this time since midnight is whole.
fn unit_of_time(time: SignedDuration) -> TimeUnit {
    match time.as_secs() {
        0 => TimeUnit::Days,
        seconds if seconds % 3600 == 0 => TimeUnit::Hours,
        seconds if seconds % 60 == 0 => TimeUnit::Minutes,
        _ => TimeUnit::Seconds,
    }
}

/// Whether plain numbers, counted as a spreadsheet counts days, all lie near `--starts-at`.
fn holds_day_numbers(times: &TimeColumn<'_, '_>, reading: &Reading<'_>) -> bool {
    const DAY_ZERO: Date = Date::constant(1899, 12, 30);
    const NEAR_DAYS: f64 = 1_000.0;
    if times.sense == Sense::Length || times.table.time_unit(times.column).is_some() {
        return false;
    }
    let start = reading.options.starts_at.as_deref().and_then(|text| Start::parse(text).ok()?.date);
    let Some(start) = start.map(|date| date.duration_since(DAY_ZERO).as_hours() as f64 / 24.0)
    else {
        return false;
    };
    let mut cells = times.table.column(times.column).filter(|cell| !cell.is_blank()).peekable();
    cells.peek().is_some()
        && cells
            .all(|cell| rough_value(cell).is_some_and(|number| (number - start).abs() < NEAR_DAYS))
}

/// A cut list has lengths in place of times, and only times are converted.
fn refuse_two_measures(columns: &[TimeColumn<'_, '_>]) -> Result<(), ReadError> {
    // These are no marks of figures, since `Check in` may be a machine.
    const IMPERIAL: [&str; 8] = ["in", "inch", "inches", "\"", "ft", "feet", "'", "yd"];
    let is_measure = |note: &str| {
        is_figure_mark(note) || IMPERIAL.iter().any(|known| known.eq_ignore_ascii_case(note))
    };
    let mut notes = columns
        .iter()
        .filter_map(|times| Some((times, bracketed(times.table.name(times.column))?)));
    let Some((_, measure)) = notes.clone().find(|&(_, note)| is_measure(note)) else {
        return Ok(());
    };
    let Some((times, other)) = notes.find(|(_, note)| !note.eq_ignore_ascii_case(measure)) else {
        return Ok(());
    };
    let other = quoted(other);
    let measure = quoted(measure);
    Err(times
        .fault(0, format_args!("{other} is not converted to {measure}; write both in one unit")))
}

/// What the time columns of a file hold, taken together.
#[derive(Default)]
struct Survey<'t, 'g> {
    units: BTreeSet<TimeUnit>,
    units_of_lengths: BTreeSet<TimeUnit>,
    /// The first number other than 0 that has no unit, in its cell or in its column's name.
    plain: Option<(TimeColumn<'t, 'g>, usize)>,
    /// Nothing suggests that such numbers share the unit of the others.
    plain_is_in_doubt: bool,
    short_clock: Option<(TimeColumn<'t, 'g>, usize)>,
    time_of_day: Option<(TimeColumn<'t, 'g>, usize)>,
    has_clock_lengths: bool,
    has_dates: bool,
    has_day_first: bool,
    has_month_first: bool,
}

impl<'t, 'g> Survey<'t, 'g> {
    fn add(&mut self, column: TimeColumn<'t, 'g>) {
        let TimeColumn { table, sense, .. } = column;
        let named_unit = table.time_unit(column.column);
        let mut units = BTreeSet::new();
        let mut has_units_in_cells = false;
        for row in table.rows() {
            let cell = table.cell(row, column.column);
            match written(cell, named_unit, sense) {
                Written::Number if named_unit.is_some() => units.extend(named_unit),
                Written::Number => {
                    let is_zero = || cell.text.chars().all(|letter| "0.,".contains(letter));
                    if self.plain.is_none() && cell.is_number() && !is_zero() {
                        self.plain = Some((column, row));
                    }
                }
                Written::Span(span) => {
                    units.extend(span.parts.iter().map(|&(_, unit)| unit));
                    has_units_in_cells = true;
                    self.has_clock_lengths |= span.is_clock();
                    let is_typed_or_named = cell.kind == Kind::Time || named_unit.is_some();
                    if span.notation == Notation::ShortClock && !is_typed_or_named {
                        self.short_clock.get_or_insert((column, row));
                    }
                }
                Written::TimeOfDay(time) => {
                    units.insert(unit_of_time(time).min(TimeUnit::Hours));
                    has_units_in_cells = true;
                    self.time_of_day.get_or_insert((column, row));
                }
                Written::Date(date) => {
                    units.insert(unit_of_time(date.time.duration_since(Time::MIN)));
                    has_units_in_cells = true;
                    self.has_dates = true;
                    self.has_day_first |= date.order() == Some(DateOrder::DayFirst);
                    self.has_month_first |= date.order() == Some(DateOrder::MonthFirst);
                }
            }
        }
        // `Saw (min), Drill` states its unit once. In `Saw, Oven (h)` the oven is the exception.
        let follows_plain_lengths = sense == Sense::Length
            && named_unit.is_some()
            && self.plain.is_some_and(|(plain, _)| plain.sense == Sense::Length);
        // What stands in the brackets of `Oven (hs)` may be a unit that is not known.
        let has_unknown_note =
            named_unit.is_none() && bracketed(table.name(column.column)).is_some();
        self.plain_is_in_doubt |= has_units_in_cells || follows_plain_lengths || has_unknown_note;
        if sense == Sense::Length {
            self.units_of_lengths.extend(&units);
        }
        self.units.extend(units);
    }

    /// The unit of the instance; `None` if the file and the options name none.
    fn unit(&self, reading: &mut Reading<'_>) -> Result<Option<TimeUnit>, ReadError> {
        let given = reading.options.time_unit;
        let Some(&finest) = self.units.first() else { return Ok(given) };
        let unit = given.unwrap_or(finest);
        if let Some((column, row)) = self.plain {
            let number = quoted(column.table.cell(row, column.column).text);
            if given.is_none() && (self.plain_is_in_doubt || self.units.len() > 1) {
                return Err(column.fault(row, format_args!(
                    "{number} has no unit, while other times in the file have one; say which it is \
                     with --time-unit seconds, minutes, hours or days"
                )));
            }
            if given.is_none() || self.units.iter().any(|&other| other != unit) {
                let detail = format_args!(
                    "{number} and other numbers without a unit were read as {unit}; --time-unit changes that"
                );
                reading.warn(column.fault(row, detail).to_string());
            }
        }
        Ok(Some(unit))
    }

    fn warn(&self, reading: &mut Reading<'_>) {
        if let Some((column, row)) = self.short_clock {
            let text = quoted(column.table.cell(row, column.column).text);
            let detail = format_args!(
                "{text} was read as hours and minutes; for minutes and seconds, end the column's name in `(mm:ss)`"
            );
            reading.warn(column.fault(row, detail).to_string());
        }
        let lengths = &self.units_of_lengths;
        if lengths.len() > 1 && lengths.last().is_some_and(|&unit| unit >= TimeUnit::Days) {
            reading.warn("a day was counted as 24 hours, and a week as 7 days".to_owned());
        }
    }
}

/// Reads the times of one file.
pub(super) struct Times<'n> {
    numbers: &'n Numbers,
    pub(super) unit: Option<TimeUnit>,
    start: Option<Start>,
    date_order: Option<DateOrder>,
}

impl<'n> Times<'n> {
    /// `columns` are all that will be read: any of them may hold the finest unit.
    pub(super) fn new(
        columns: &[TimeColumn<'_, '_>],
        numbers: &'n Numbers,
        reading: &mut Reading<'_>,
    ) -> Result<Self, ReadError> {
        refuse_two_measures(columns)?;
        let mut survey = Survey::default();
        columns.iter().for_each(|&column| survey.add(column));
        let needs_start = survey.has_dates || survey.time_of_day.is_some();
        let mut start = match reading.options.starts_at.as_deref().map(Start::parse) {
            // The service takes further forms for a live job's start, which most tables have no use for.
            Some(Err(_)) if !needs_start => None,
            given => given.transpose()?,
        };
        if let (None, Some((column, row))) = (start, survey.time_of_day) {
            let text = quoted(column.table.cell(row, column.column).text);
            // Releases tie the plan to the clock; so does a table that writes all times this way.
            let has_releases = columns.iter().any(|column| column.sense == Sense::NotBefore);
            if !has_releases && !survey.has_clock_lengths {
                return Err(column.fault(
                    row,
                    format_args!(
                        "{text} is a time of day; say when the plan starts, as in --starts-at 08:00"
                    ),
                ));
            }
            let detail =
                format_args!("{text} was counted from 0:00; --starts-at gives another start");
            reading.warn(column.fault(row, detail).to_string());
            start = Some(Start { date: None, time: Time::MIN, offset: None });
        }
        let shown_order = match (survey.has_day_first, survey.has_month_first) {
            (true, false) => Some(DateOrder::DayFirst),
            (false, true) => Some(DateOrder::MonthFirst),
            _ => None,
        };
        let unit = survey.unit(reading)?;
        survey.warn(reading);
        if let Some(&column) = columns.iter().find(|column| holds_day_numbers(column, reading)) {
            let detail = "these look like a spreadsheet's numbers for dates; format the cells as \
                          dates, or put a unit in the column's name";
            // A working day has that many seconds.
            if unit.is_some_and(|unit| unit > TimeUnit::Seconds) {
                return Err(column.fault(1, detail));
            }
            reading.warn(column.fault(1, detail).to_string());
        }
        reading.time_unit = unit;
        Ok(Self { numbers, unit, start, date_order: reading.options.date_order.or(shown_order) })
    }

    pub(super) fn at(&self, column: TimeColumn<'_, '_>, row: usize) -> Result<f64, ReadError> {
        self.value(column, row).map_err(|detail| column.fault(row, detail))
    }

    /// The cell's time, or what is wrong with it.
    pub(super) fn value(&self, column: TimeColumn<'_, '_>, row: usize) -> Result<f64, String> {
        let cell = column.table.cell(row, column.column);
        let named_unit = column.table.time_unit(column.column);
        let since_start = match written(cell, named_unit, column.sense) {
            Written::Number => return self.convert(self.numbers.value(cell)?, named_unit),
            Written::Span(span) => return self.length(&span, cell, column.sense),
            Written::Date(_) if column.sense == Sense::Length => {
                return Err(format!("{} is a date, not a length of time", quoted(cell.text)));
            }
            Written::Date(date) => self.date_since_start(&date, cell)?,
            Written::TimeOfDay(time) => time - self.start_time(),
        };
        let time = self.convert(since_start.as_secs_f64(), Some(TimeUnit::Seconds))?;
        match column.sense {
            Sense::NotBefore => Ok(time.max(0.0)),
            Sense::NotAfter if time < 0.0 => {
                Err(format!("{} lies before --starts-at", quoted(cell.text)))
            }
            _ => Ok(time),
        }
    }

    /// Whether the cell holds a time of day, without a date.
    pub(super) fn is_time_of_day(column: TimeColumn<'_, '_>, row: usize) -> bool {
        let cell = column.table.cell(row, column.column);
        let unit = column.table.time_unit(column.column);
        matches!(written(cell, unit, column.sense), Written::TimeOfDay(_))
    }

    /// Whether the cell holds a date without a time.
    pub(super) fn is_whole_day(column: TimeColumn<'_, '_>, row: usize) -> bool {
        let text = column.table.cell(row, column.column).text;
        WrittenDate::parse(text).is_some() && !text.contains(':')
    }

    pub(super) fn convert(&self, value: f64, unit: Option<TimeUnit>) -> Result<f64, String> {
        unit.zip(self.unit).map_or(Ok(value), |(unit, target)| unit.convert(value, target))
    }

    /// The day of the week on which the plan starts, from 0 for Monday.
    pub(super) fn first_weekday(&self) -> Option<usize> {
        Some(self.start?.date?.weekday().to_monday_zero_offset() as usize)
    }

    /// How long after midnight the plan starts.
    pub(super) fn start_in_its_day(&self) -> f64 {
        self.convert(self.start_time().as_secs_f64(), Some(TimeUnit::Seconds)).unwrap_or(0.0)
    }

    fn start_time(&self) -> SignedDuration {
        self.start.map_or(SignedDuration::ZERO, |start| start.time.duration_since(Time::MIN))
    }

    fn length(&self, span: &Span<'_>, cell: Cell<'_>, sense: Sense) -> Result<f64, String> {
        // Adding up in the finest unit keeps `1:20` in hours from being rounded twice.
        let finest = span.parts.iter().map(|&(_, unit)| unit).min().unwrap_or(TimeUnit::Seconds);
        let mut total = 0.0;
        for &(text, unit) in &span.parts {
            let number = match span.notation {
                Notation::Words if cell.kind == Kind::Text => {
                    self.numbers.value(Cell { text, ..cell })?
                }
                _ => text.replace(',', ".").parse().unwrap_or_default(),
            };
            total += unit.convert(number, finest)?;
        }
        let has_hours = span.parts.iter().any(|&(_, unit)| unit == TimeUnit::Hours);
        if sense != Sense::Length && span.is_clock() && has_hours && !self.start_time().is_zero() {
            return Err(format!(
                "{} may count from midnight or from --starts-at; write a date with it, or write \
                 the time since the start, as in `6h30m`",
                quoted(cell.text)
            ));
        }
        self.convert(without_noise(total), Some(finest))
    }

    fn date_since_start(
        &self,
        date: &WrittenDate,
        cell: Cell<'_>,
    ) -> Result<SignedDuration, String> {
        let text = quoted(cell.text);
        let Some(Start { date: Some(start_date), time, offset }) = self.start else {
            return Err(format!(
                "{text} is a date; say when the plan starts, as in --starts-at 2030-01-31T08:00"
            ));
        };
        let moment = date.in_order(self.date_order).ok_or_else(|| match date.order() {
            None => format!(
                "the day and the month of {text} could be swapped; give --date-order day-first or --date-order month-first"
            ),
            Some(_) => format!("{text} has its day and month in another order than the other dates, or than --date-order"),
        })?;
        let shift = match (date.offset, offset) {
            (Some(own), Some(start)) => start - own,
            (Some(_), None) => {
                return Err(format!(
                    "{text} has a time zone, so --starts-at needs one too, as in 2030-01-31T08:00Z"
                ));
            }
            (None, _) => SignedDuration::ZERO,
        };
        Ok(moment.duration_since(start_date.to_datetime(time)) + shift)
    }
}
