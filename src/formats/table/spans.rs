//! Lengths of time as people write them: `90 min`, `1h30m`, `1:30`, `00:05:00`, `PT1H30M`.

use super::content::is_figure_mark;
use super::numbers::is_number;
use super::vocabulary::{self, Meaning, Role};
use crate::formats::units::TimeUnit::{self, Days, Hours, Minutes, Months, Seconds, Weeks, Years};
use crate::formats::words::{bracketed, words};

/// Longer text is a note, whatever it begins with.
const LONGEST: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notation {
    /// `1 h 30 min`. Its numbers follow the table's decimal mark.
    Words,
    /// `1:30`, which may also be minutes and seconds.
    ShortClock,
    /// `1:30:00`, or with days before it.
    Clock,
    Iso,
}

#[derive(Debug, PartialEq)]
pub(super) struct Span<'t> {
    pub(super) notation: Notation,
    /// Numbers with their units, from the coarsest to the finest.
    pub(super) parts: Vec<(&'t str, TimeUnit)>,
}

impl<'t> Span<'t> {
    pub(super) fn parse(text: &'t str) -> Option<Self> {
        if text.len() > LONGEST {
            return None;
        }
        if let Some(rest) = text.strip_prefix(['P', 'p']) {
            return Some(Self { notation: Notation::Iso, parts: iso(rest)? });
        }
        if !text.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
            return None;
        }
        if text.contains(':') {
            return clock(text);
        }
        // Microsoft Project marks an estimate with a question mark.
        Some(Self { notation: Notation::Words, parts: in_words(text.trim_end_matches('?'))? })
    }

    pub(super) fn is_clock(&self) -> bool {
        matches!(self.notation, Notation::ShortClock | Notation::Clock)
    }

    /// Reads `1:30` as a minute and a half.
    pub(super) fn in_minutes_and_seconds(&mut self) {
        if let (Notation::ShortClock, [first, second]) = (self.notation, &mut self.parts[..]) {
            first.1 = Minutes;
            second.1 = Seconds;
        }
    }
}

fn in_words(text: &str) -> Option<Vec<(&str, TimeUnit)>> {
    let mut parts: Vec<(&str, TimeUnit)> = Vec::new();
    let mut rest = text;
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(char::is_alphabetic).unwrap_or(rest.len()));
        let (name, after) = after.split_at(after.find(char::is_numeric).unwrap_or(after.len()));
        let previous = parts.last().map(|&(_, unit)| unit);
        let unit = match (name, previous) {
            // `1h30`, as French has it.
            ("", Some(Hours)) if number.len() == 2 => Minutes,
            _ => TimeUnit::named(name)?,
        };
        if !is_number(number.trim()) || previous.is_some_and(|previous| previous <= unit) {
            return None;
        }
        parts.push((number.trim(), unit));
        rest = after;
    }
    Some(parts)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_decimal(text: &str) -> bool {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    is_digits(whole) && is_digits(fraction)
}

/// Python writes days before a clock as `2 days, 1:30:00`, and Slurm as `2-01:30:00`.
fn clock(text: &str) -> Option<Span<'_>> {
    let (mut parts, clock) = match (text.rsplit_once(' '), text.split_once('-')) {
        (Some((days, clock)), _) => (in_words(days)?, clock),
        (None, Some((days, clock))) if is_digits(days) => (vec![(days, Days)], clock),
        _ => (Vec::new(), text),
    };
    let is_sixtieths = |field: &str| {
        let whole = field.split(['.', ',']).next().unwrap_or_default();
        is_decimal(field) && whole.len() == 2 && whole < "60"
    };
    let fields: Vec<&str> = clock.split(':').collect();
    let (first, others) = fields.split_first()?;
    if !is_digits(first) || !others.iter().all(|field| is_sixtieths(field)) {
        return None;
    }
    let (notation, units) = match others {
        [minutes] if is_digits(minutes) && parts.is_empty() => {
            (Notation::ShortClock, &[Hours, Minutes][..])
        }
        [minutes] if is_digits(minutes) => (Notation::Clock, &[Hours, Minutes][..]),
        // Only seconds are written with a fraction.
        [_] => (Notation::Clock, &[Minutes, Seconds][..]),
        [minutes, _] if is_digits(minutes) => (Notation::Clock, &[Hours, Minutes, Seconds][..]),
        _ => return None,
    };
    parts.extend(fields.iter().copied().zip(units.iter().copied()));
    Some(Span { notation, parts })
}

/// What follows the `P` of an ISO 8601 duration.
fn iso(text: &str) -> Option<Vec<(&str, TimeUnit)>> {
    let (date, time) = text.split_once(['T', 't']).unwrap_or((text, ""));
    let date_units = [('Y', Years), ('M', Months), ('W', Weeks), ('D', Days)];
    let time_units = [('H', Hours), ('M', Minutes), ('S', Seconds)];
    let mut parts = Vec::new();
    for (mut rest, units) in [(date, &date_units[..]), (time, &time_units[..])] {
        for &(letter, unit) in units {
            if let Some((number, after)) = rest.split_once([letter, letter.to_ascii_lowercase()]) {
                parts.push((is_decimal(number).then_some(number)?, unit));
                rest = after;
            }
        }
        if !rest.is_empty() {
            return None;
        }
    }
    // Programs write every field, as in `P0Y0M0DT1H30M0S`.
    let last = parts.last().copied()?;
    parts.retain(|(number, _)| number.bytes().any(|byte| (b'1'..=b'9').contains(&byte)));
    Some(if parts.is_empty() { vec![last] } else { parts })
}

/// The unit that a cell of a header's second row gives: `min`, `(h)`, `in days` or `hh:mm`.
pub(super) fn unit_of_note(note: &str) -> Option<TimeUnit> {
    let note = bracketed(note).unwrap_or(note);
    match words(note).iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["h" | "hh", "mm" | "min"] | ["h" | "hh", "mm", "ss"] => Some(Hours),
        ["m" | "mm" | "min", "ss" | "sec" | "s"] => Some(Minutes),
        ["in" | "en" | "em" | "w" | "в" | "working" | "work", unit] => TimeUnit::named(unit),
        [unit, "per" | "each" | "pro" | "je" | "par" | "por", ..] => TimeUnit::named(unit),
        // As in `min/piece`.
        [unit, ..] if note.contains('/') => TimeUnit::named(unit),
        [unit] => TimeUnit::named(unit),
        _ => None,
    }
}

/// The unit in a column's name: `Saw (min)`, `Oven, hours`, `duration_ms` or `seconds`.
pub(super) fn unit_of_name(name: &str) -> Option<TimeUnit> {
    let names_a_role =
        matches!(vocabulary::meaning(name), Meaning::Is(role) if role != Role::Machine);
    if let Some(note) = bracketed(name) {
        // `Press (S)` and `Press (M)` are sizes.
        let is_capital = ["S", "M", "D", "W"].contains(&note) && name.contains(char::is_lowercase);
        return unit_of_note(note).filter(|_| names_a_role || !is_capital);
    }
    let words = words(name);
    let last = words.last()?;
    let unit = TimeUnit::named(last)?;
    // `Line D` and `Second` are machines, and `時間` is "time" as well as "hours".
    let is_plain_word =
        ["second", "day", "week", "時間", "час", "us", "mo", "mon"].contains(&last.as_str());
    let is_unit =
        names_a_role || (words.len() > 1 && (last.chars().count() > 1 || !last.is_ascii()));
    (is_unit && !is_plain_word).then_some(unit)
}

/// The unit in a title above the columns. In `Plan for the next 2 weeks` there is none.
pub(super) fn unit_of_title(title: &str) -> Option<TimeUnit> {
    let is_period = |word: &String| {
        word.starts_with(char::is_numeric)
            || ["next", "last", "coming", "two", "three", "four"].contains(&word.as_str())
    };
    let names_a_period =
        bracketed(title).is_none() && words(title).iter().rev().nth(1).is_some_and(is_period);
    unit_of_name(title).filter(|_| !names_a_period)
}

/// `Saw (pcs/h)` or `Units per hour`.
pub(super) fn names_a_rate(name: &str) -> bool {
    let note = bracketed(name).unwrap_or(name);
    // `Saw/min` gives a unit, as `min/piece` does.
    let slash = note.rsplit_once('/').filter(|_| note != name);
    let parts = slash.or_else(|| {
        [" per ", " pro ", " par ", " por "].iter().find_map(|it| note.rsplit_once(it))
    });
    let is_time = |part: &str| words(part).last().and_then(|it| TimeUnit::named(it)).is_some();
    parts.is_some_and(|(amount, time)| is_time(time) && !is_time(amount) && !is_figure_mark(amount))
}

/// The `cure` and `s` of `cure_s`. That letter is a unit, unless a `cure_l` stands beside it.
pub(super) fn split_last_letter(name: &str) -> Option<(&str, &str)> {
    let (stem, letter) = name.rsplit_once(['_', ' ', '/', ','])?;
    (letter.len() == 1 && letter.starts_with(char::is_lowercase)).then_some((stem, letter))
}
