//! Cuts a text into runs of numeric lines, one for each instance.

use crate::formats::ReadError;
use crate::formats::error::{at_most, quoted};
use crate::input::Limits;

#[derive(Clone, Copy)]
pub(super) struct Line {
    /// From 1.
    pub(super) number: usize,
    /// How many numbers it holds.
    pub(super) width: usize,
}

#[derive(Default)]
pub(super) struct Block<'a> {
    /// From OR-Library's line `instance NAME`.
    pub(super) name: Option<&'a str>,
    /// Taillard's or OR-Library's own words stand above it.
    pub(super) is_announced: bool,
    /// Other words stand above it, or it begins with an empty cell, as in a table.
    pub(super) has_heading: bool,
    pub(super) lines: Vec<Line>,
    pub(super) values: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Blocks<'a> {
    pub(super) blocks: Vec<Block<'a>>,
    /// The first word among numbers. It is a fault only if the text turns out to be a benchmark.
    pub(super) damage: Option<ReadError>,
}

impl<'a> Blocks<'a> {
    pub(super) fn read(text: &'a str, limits: &Limits) -> Result<Self, ReadError> {
        const MOST_INSTANCES: usize = 10_000;
        let (mut this, mut open, mut total) = (Self::default(), Block::default(), 0);
        for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()) {
            let before = open.values.len();
            let mut stray = None;
            for (word, column) in line.split_whitespace().zip(1..) {
                let Some(value) = value(word) else {
                    stray = Some((word, column));
                    break;
                };
                at_most(total + open.values.len() + 1, limits.max_values, "values")?;
                open.values.push(value);
            }
            let Some((word, column)) = stray else {
                open.has_heading |= open.lines.is_empty() && line.starts_with('\t');
                open.lines.push(Line { number, width: open.values.len() - before });
                continue;
            };
            open.values.truncate(before);
            if !open.lines.is_empty() {
                if is_inner_label(line) && !names_an_instance(line) {
                    continue;
                }
                if is_mostly_numbers(line) {
                    this.damage.get_or_insert_with(|| not_a_number(number, column, word));
                    continue;
                }
                if this.blocks.len() == MOST_INSTANCES {
                    this.damage = at_most(usize::MAX, MOST_INSTANCES, "instances").err();
                    break;
                }
                total += open.values.len();
                this.blocks.push(std::mem::take(&mut open));
            }
            open.note(line);
        }
        this.blocks.extend((!open.lines.is_empty()).then_some(open));
        this.join_trailer();
        Ok(this)
    }

    /// Some copies of Taillard's files have the line of sizes below the matrix.
    fn join_trailer(&mut self) {
        if let [matrix, sizes] = &mut self.blocks[..]
            && sizes.is_announced
            && sizes.lines.len() == 1
            && !matrix.is_announced
        {
            sizes.lines.append(&mut matrix.lines);
            sizes.values.append(&mut matrix.values);
            self.blocks.remove(0);
        }
    }
}

impl<'a> Block<'a> {
    fn note(&mut self, line: &'a str) {
        self.has_heading = true;
        let line = line.trim().trim_start_matches(['#', ' ']);
        if let Some(name) = line.strip_prefix("instance ").map(str::trim)
            && !name.contains(char::is_whitespace)
        {
            (self.name, self.is_announced) = (Some(name), true);
        }
        self.is_announced |= starts_with(line, "number of jobs") || starts_with(line, "nb of jobs");
    }

    /// Where the value at `position` stands in the file.
    pub(super) fn place(&self, mut position: usize) -> String {
        for line in &self.lines {
            if position < line.width {
                return format!("line {}, column {}", line.number, position + 1);
            }
            position -= line.width;
        }
        "the end of the file".to_owned()
    }
}

pub(super) fn value(word: &str) -> Option<f64> {
    word.parse().ok().filter(|value: &f64| value.is_finite())
}

pub(super) fn not_a_number(line: usize, column: usize, word: &str) -> ReadError {
    ReadError::Invalid(format!("line {line}, column {column}: {} is not a number", quoted(word)))
}

fn starts_with(line: &str, start: &str) -> bool {
    line.get(..start.len()).is_some_and(|head| head.eq_ignore_ascii_case(start))
}

fn names_an_instance(comment: &str) -> bool {
    let name = comment.trim().trim_start_matches(['#', ' ']).strip_prefix("instance ");
    name.is_some_and(|name| !name.trim().contains(char::is_whitespace))
}

/// A comment, Taillard's captions, or the `SSD`, `M0`, `M1`, … above Ruiz's setups.
fn is_inner_label(line: &str) -> bool {
    let line = line.trim();
    let is_machine = line.strip_prefix('M').is_some_and(|number| number.parse::<u32>().is_ok());
    is_machine
        || line == "SSD"
        || ["times", "machines"]
            .contains(&line.trim_end_matches([':', ' ']).to_lowercase().as_str())
        || line.starts_with('#')
        || starts_with(line, "processing time")
}

fn is_mostly_numbers(line: &str) -> bool {
    let sign =
        |word: &str| if word.starts_with(|first: char| first.is_ascii_digit()) { 1 } else { -1 };
    line.split_whitespace().take(100).map(sign).sum::<i32>() > 0
}
