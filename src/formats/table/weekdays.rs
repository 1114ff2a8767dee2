//! Days of the week in a calendar's cells: `Monday`, `Mon-Fri`, `Sa, So`.

use super::lists::SEPARATORS;
use super::view::Table;
use crate::formats::words::key;

/// From Monday on. A cell may shorten a name to its first two letters or more.
const LANGUAGES: [&str; 6] = [
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miercoles jueves viernes sabado domingo",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
];
pub(super) const DAYS_IN_WEEK: usize = 7;

/// Days from 0 for Monday.
pub(super) type Days = Vec<usize>;

/// Each row's days, if the column holds nothing else and no two languages read it differently.
pub(super) fn of_column(table: &Table<'_>, column: usize) -> Option<Vec<Days>> {
    let mut readings = LANGUAGES.iter().filter_map(|names| {
        table.column(column).map(|cell| days(cell.text, names)).collect::<Option<Vec<Days>>>()
    });
    let first = readings.next()?;
    readings.all(|other| other == first).then_some(first)
}

fn days(text: &str, names: &str) -> Option<Days> {
    let mut days = Vec::new();
    for entry in text.split(SEPARATORS) {
        let (first, last) = entry.split_once(['-', '–']).unwrap_or((entry, entry));
        let first = day(first, names)?;
        let last = day(last, names)?;
        // A range may run past Sunday.
        let length = (last + DAYS_IN_WEEK - first) % DAYS_IN_WEEK;
        days.extend((first..=first + length).map(|day| day % DAYS_IN_WEEK));
    }
    days.sort_unstable();
    days.dedup();
    Some(days)
}

fn day(text: &str, names: &str) -> Option<usize> {
    let start = Some(key(text)).filter(|start| start.len() > 1)?;
    names.split(' ').position(|name| name.starts_with(&start))
}
