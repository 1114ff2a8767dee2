//! What a column's cells show about it, whatever its name.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::dates::{WrittenDate, time_of_day};
use super::grid::{Cell, Kind};
use super::lists::Lists;
use super::numbers::is_number;
use super::spans::Span;
use super::view::Table;
use super::vocabulary::truth;
use crate::formats::ReadError;
use crate::input::Limits;

/// What most of a column's filled cells hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    Empty,
    Numbers,
    /// Lengths of time with their units.
    Spans,
    Dates,
    /// Money, percentages, or numbers with a unit that is no time.
    Figures,
    /// Yes and no, in words.
    Truths,
    /// Text, of which some is or was meant as a number: `5`, `5 mni`, `#REF!`.
    Mixed,
    Text,
}

impl Content {
    pub(super) fn of(table: &Table<'_>, column: usize) -> Self {
        let mut counts = [0; Self::Text as usize + 1];
        for cell in table.column(column).filter(|cell| !cell.is_blank()) {
            counts[Self::of_cell(cell) as usize] += 1;
        }
        let filled: usize = counts.iter().sum();
        let count = |content: Self| counts[content as usize];
        let times = count(Self::Numbers) + count(Self::Spans);
        let most = [Self::Figures, Self::Dates, Self::Truths]
            .into_iter()
            .find(|&content| 2 * count(content) > filled);
        let has_errors = || table.column(column).any(|cell| is_error(cell.text));
        match most {
            _ if filled == 0 => Self::Empty,
            Some(content) if content != Self::Truths || times == 0 => content,
            _ if 2 * times >= filled && count(Self::Spans) > 0 => Self::Spans,
            _ if 2 * times >= filled => Self::Numbers,
            _ if times > 0 || count(Self::Mixed) == filled || has_errors() => Self::Mixed,
            _ => Self::Text,
        }
    }

    fn of_cell(cell: Cell<'_>) -> Self {
        let text = cell.text;
        match cell.kind {
            Kind::Figure => Self::Figures,
            _ if cell.is_number() => Self::Numbers,
            _ if Span::parse(text).is_some() => Self::Spans,
            _ if is_figure(text) => Self::Figures,
            _ if WrittenDate::parse(text).is_some() || time_of_day(text).is_some() => Self::Dates,
            _ if truth(text).is_some() => Self::Truths,
            _ if text.starts_with(char::is_numeric) || is_rough_value(cell) => Self::Mixed,
            _ => Self::Text,
        }
    }

    pub(super) fn is_times(self) -> bool {
        matches!(self, Self::Numbers | Self::Spans)
    }

    pub(super) fn is_words(self) -> bool {
        matches!(self, Self::Text | Self::Truths)
    }
}

/// `~90`, `ca. 2 h` or `-5 min`: no value, but meant as one.
fn is_rough_value(cell: Cell<'_>) -> bool {
    const MARKS: &str = "~ ≈ < <= ≤ > >= ≥ + - ca ca. c. approx approx. about around circa etwa \
                         env. environ aprox. ok. около 约 約";
    let Some(start) = cell.text.find(|letter: char| letter.is_ascii_digit()) else { return false };
    let (mark, text) = cell.text.split_at(start);
    MARKS.split(' ').any(|known| known.eq_ignore_ascii_case(mark.trim()))
        && Cell { text, ..cell }.is_value()
}

/// A spreadsheet's `#REF!`, rather than a ticket's `#12`.
fn is_error(text: &str) -> bool {
    text.strip_prefix('#').is_some_and(|rest| !rest.starts_with(char::is_numeric))
}

/// Whether a sign or a word beside a number makes it something other than a time.
pub(super) fn is_figure_mark(mark: &str) -> bool {
    const WORDS: &str = "eur usd gbp chf pln czk sek nok dkk jpy cny rub zł kč kr fr руб р грн 円 元 \
                         kg g lb lbs mm cm km kb mb gb kwh °c";
    let mark = mark.trim().trim_end_matches('.').to_lowercase();
    let has_sign = mark.contains(['$', '€', '£', '¥', '￥', '₽', '₹', '₺', '₴', '₩', '%']);
    (has_sign && mark.chars().count() <= 3) || WORDS.split(' ').any(|word| word == mark)
}

fn is_figure(text: &str) -> bool {
    let number = text.trim_matches(|letter: char| !letter.is_ascii_digit());
    let marks = text.split_once(number).filter(|_| is_number(number));
    marks.is_some_and(|(before, after)| is_figure_mark(before) || is_figure_mark(after))
}

/// Where the rows lie that a column's cells name by their ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum References {
    None,
    Earlier,
    Later,
    /// On both sides; or some cells name no row.
    Unclear,
}

/// The rows of a table by their ids.
pub(super) struct RowIndex<'g> {
    /// The rows of each id, in the order in which the ids first appear.
    pub(super) groups: Vec<Vec<usize>>,
    group_of_id: FxHashMap<&'g str, usize>,
    lower_case_ids: OnceCell<FxHashSet<String>>,
}

impl<'g> RowIndex<'g> {
    /// With `continues`, a row without an id belongs to the task above it, as under a merged cell.
    pub(super) fn new(table: &Table<'g>, continues: bool) -> Self {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let mut group_of_id = FxHashMap::default();
        let mut previous = None;
        for row in table.rows() {
            let group = match table.label(row) {
                "" => previous.filter(|_| continues).unwrap_or(groups.len()),
                id => *previous.insert(*group_of_id.entry(id).or_insert(groups.len())),
            };
            match groups.get_mut(group) {
                Some(rows) => rows.push(row),
                None => groups.push(vec![row]),
            }
        }
        Self { groups, group_of_id, lower_case_ids: OnceCell::new() }
    }

    pub(super) fn has_repeats(&self) -> bool {
        self.groups.iter().any(|rows| rows.len() > 1)
    }

    pub(super) fn group(&self, id: &str) -> Option<usize> {
        self.group_of_id.get(id).copied()
    }

    pub(super) fn lists(&self, limits: &Limits) -> Lists<'g> {
        Lists::new(self.group_of_id.keys().copied(), limits)
    }

    /// Whether the column's cells differ between the rows of one id.
    pub(super) fn varies(&self, table: &Table<'g>, column: usize) -> bool {
        self.groups.iter().any(|rows| {
            let texts = rows.iter().map(|&row| table.cell(row, column).text);
            let mut texts = texts.filter(|text| !text.is_empty());
            texts.next().is_some_and(|first| texts.any(|text| text != first))
        })
    }

    /// Whether the column reads 1, 2, 3, … or 10, 20, 30, … in the rows of every id.
    pub(super) fn numbers_steps(&self, table: &Table<'g>, column: usize) -> bool {
        let mut firsts = FxHashSet::default();
        let mut strides = FxHashSet::default();
        for rows in &self.groups {
            let numbers = rows.iter().map(|&row| table.cell(row, column).text.parse().ok());
            let Some(mut numbers) = numbers.collect::<Option<Vec<u32>>>() else { return false };
            numbers.sort_unstable();
            numbers.dedup();
            firsts.extend(numbers.first().copied());
            strides.extend(numbers.windows(2).map(|pair| pair[1] - pair[0]));
        }
        let only = |set: &FxHashSet<u32>| set.iter().next().copied().filter(|_| set.len() == 1);
        matches!((only(&firsts), only(&strides)), (Some(0 | 1), Some(1)) | (Some(10), Some(10)))
    }

    /// An id in another case, or with a kind of link after it, as in `2SS` or `1FS+2d`.
    fn is_nearly_an_id(&self, entry: &str) -> bool {
        let lower_case = || self.group_of_id.keys().map(|id| id.to_lowercase()).collect();
        let linked = ["FS", "SS", "FF", "SF"].iter().find_map(|kind| entry.split_once(kind));
        linked.is_some_and(|(id, _)| self.group(id.trim()).is_some())
            || self.lower_case_ids.get_or_init(lower_case).contains(&entry.to_lowercase())
    }

    pub(super) fn references(
        &self,
        table: &Table<'g>,
        column: usize,
        lists: &mut Lists<'g>,
    ) -> Result<References, ReadError> {
        let mut earlier = 0;
        let mut later = 0;
        let mut others = 0;
        let mut near_misses = 0;
        let mut has_free_row = false;
        for (group, rows) in self.groups.iter().enumerate() {
            for &row in rows {
                let cell = table.cell(row, column);
                let entries = lists.split_references(cell)?;
                has_free_row |= entries.is_empty();
                for entry in entries {
                    match self.group(entry) {
                        Some(other) if other < group => earlier += 1,
                        Some(other) if other > group => later += 1,
                        // Where ids are numbers, any column of small numbers names some of them.
                        _ if cell.is_number() => return Ok(References::None),
                        None if self.is_nearly_an_id(entry) => near_misses += 1,
                        _ => others += 1,
                    }
                }
            }
        }
        // Every graph without a cycle has a task that names no other.
        Ok(match (earlier, later, others + near_misses) {
            _ if earlier + later + near_misses < others.max(1) || !has_free_row => References::None,
            (_, 0, 0) => References::Earlier,
            (0, _, 0) => References::Later,
            _ => References::Unclear,
        })
    }
}
