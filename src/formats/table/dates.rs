//! Dates and times of day, as spreadsheets and people write them.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};

use crate::formats::options::DateOrder;
use crate::formats::words::key;

const LONGEST: usize = 64;

/// Each month's names, or their beginnings.
const MONTHS: [&str; 12] = [
    "jan ene gen sty янв",
    "feb fev lut фев",
    "mar maer mrz mrt мар",
    "apr avr abr kwi апр",
    "may mai mag mei maj мая маи",
    "jun juin giu cze июн",
    "jul juil lug lip июл",
    "aug aou ago sie авг",
    "sep set wrz сен",
    "oct okt ott out paz окт",
    "nov lis ноя",
    "dec dez dic gru дек",
];

/// A date as it is written, whose day and month may be open to question.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct WrittenDate {
    /// What it is if the day comes first, and if the month does. At least one is a date.
    pub(super) day_first: Option<Date>,
    pub(super) month_first: Option<Date>,
    pub(super) time: Time,
    /// From UTC, if it is written.
    pub(super) offset: Option<SignedDuration>,
}

impl WrittenDate {
    pub(super) fn parse(text: &str) -> Option<Self> {
        if text.len() > LONGEST {
            return None;
        }
        let (date, clock) = split_off_clock(text);
        let (time, offset) = if clock.is_empty() { (Time::MIN, None) } else { time_of_day(clock)? };
        let (day_first, month_first) = readings(date)?;
        day_first.or(month_first).map(|_| Self { day_first, month_first, time, offset })
    }

    /// The order that this date alone proves.
    pub(super) fn order(&self) -> Option<DateOrder> {
        match (self.day_first, self.month_first) {
            (Some(_), None) => Some(DateOrder::DayFirst),
            (None, Some(_)) => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    pub(super) fn in_order(&self, order: Option<DateOrder>) -> Option<DateTime> {
        let date = match order {
            Some(DateOrder::DayFirst) => self.day_first,
            Some(DateOrder::MonthFirst) => self.month_first,
            None => self.day_first.filter(|_| self.day_first == self.month_first),
        };
        date.map(|date| date.to_datetime(self.time))
    }
}

fn split_off_clock(text: &str) -> (&str, &str) {
    let Some((before, _)) = text.split_once(':') else { return (text, "") };
    let date = before.trim_end_matches(|letter: char| letter.is_ascii_digit());
    (date.trim_end_matches(['T', ' ', ',']), &text[date.len()..])
}

/// `14:30`, `2:30:15 PM` or `14:30:00+02:00`, with its offset from UTC.
pub(super) fn time_of_day(text: &str) -> Option<(Time, Option<SignedDuration>)> {
    let is_clock = |letter: char| letter.is_ascii_digit() || matches!(letter, ':' | '.');
    let (clock, rest) = text.split_at(text.find(|letter| !is_clock(letter)).unwrap_or(text.len()));
    let (hour, _) = clock.split_once(':')?;
    let padding = if hour.len() == 1 { "0" } else { "" };
    let time: Time = format!("{padding}{clock}").parse().ok()?;
    let half_day = |hours: i8| {
        let hour = (1..=12).contains(&time.hour()).then_some(time.hour() % 12 + hours)?;
        Some((time.with().hour(hour).build().ok()?, None))
    };
    match rest.trim().to_lowercase().as_str() {
        "" | "uhr" => Some((time, None)),
        "am" | "a.m." => half_day(0),
        "pm" | "p.m." => half_day(12),
        "z" | "utc" => Some((time, Some(SignedDuration::ZERO))),
        zone => Some((time, Some(offset(zone)?))),
    }
}

/// `+02:00`, `-0500` or `+02`.
fn offset(text: &str) -> Option<SignedDuration> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let digits = text.strip_prefix(['+', '-'])?.replace(':', "");
    let (hours, minutes) = digits.split_at_checked(2)?;
    let hours: u8 = hours.parse().ok()?;
    let minutes: u8 = if minutes.is_empty() { 0 } else { minutes.parse().ok()? };
    Some(SignedDuration::from_mins(sign * (i64::from(hours) * 60 + i64::from(minutes))))
}

/// The date if its day comes before its month, and if after. Both are the same where the form
/// leaves no doubt.
fn readings(text: &str) -> Option<(Option<Date>, Option<Date>)> {
    let numbers = text.split(|letter: char| !letter.is_ascii_digit());
    let numbers: Vec<&str> = numbers.filter(|number| !number.is_empty()).collect();
    let names = text.split(|letter: char| !letter.is_alphabetic());
    let is_name =
        |name: &&str| !["", "年", "月", "日", "st", "nd", "rd", "th", "de"].contains(name);
    let names: Vec<&str> = names.filter(is_name).collect();
    let certain = |date: Option<Date>| Some((date, date));
    match (&numbers[..], &names[..]) {
        // One word may be the day of the week, as in `Mon 1/4/27`.
        (&[first, second, third], [] | [_]) if text.contains(['/', '-', '.', '年']) => {
            if first.len() == 4 {
                return certain(date(first, second.parse().ok()?, third));
            }
            let day_first = date(third, second.parse().ok()?, first);
            // No country writes the month first with points between.
            if !text.contains(['/', '-']) {
                return certain(day_first);
            }
            Some((day_first, date(third, first.parse().ok()?, second)))
        }
        (&[year, day], [name] | [_, name]) if year.len() == 4 => {
            certain(date(year, month(name)?, day))
        }
        (&[day, year], [name] | [_, name]) => certain(date(year, month(name)?, day)),
        _ => None,
    }
}

fn month(name: &str) -> Option<i8> {
    let name = key(name);
    let is_named = |names: &&str| names.split(' ').any(|start| name.starts_with(start));
    MONTHS.iter().position(is_named).map(|position| position as i8 + 1)
}

fn date(year: &str, month: i8, day: &str) -> Option<Date> {
    let century = match year.len() {
        2 => 2000,
        4 => 0,
        _ => return None,
    };
    Date::new(century + year.parse::<i16>().ok()?, month, day.parse().ok()?).ok()
}
