//! CSV and its relatives.

use clap::ValueEnum;
use csv::{ReaderBuilder, StringRecord};
use rustc_hash::FxHashMap;

use super::grid::{Cell, Grid, Source};
use super::numbers::is_number;
use crate::formats::error::at_most;
use crate::formats::options::{Delimiter, Format};
use crate::formats::{ReadError, ReadOptions};
use crate::input::Limits;

const MARKS: [char; 4] = ['\t', ';', ',', '|'];

fn byte(delimiter: Delimiter) -> u8 {
    match delimiter {
        Delimiter::Tab => b'\t',
        Delimiter::Semicolon => b';',
        Delimiter::Comma => b',',
        Delimiter::Pipe => b'|',
        Delimiter::Space => b' ',
    }
}

fn reader(text: &str, delimiter: Delimiter) -> csv::Reader<&[u8]> {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(byte(delimiter));
    builder.from_reader(text.as_bytes())
}

/// `text` has `\n` for its line ends.
pub(super) fn read(text: &str, options: &ReadOptions, limits: &Limits) -> Result<Grid, ReadError> {
    let declared = declared(text);
    let by_format = (options.format == Some(Format::Tsv)).then_some(Delimiter::Tab);
    let delimiter = options.delimiter.or(by_format).or(declared).unwrap_or_else(|| detect(text));
    // The parser keeps a word for each cell of a line, empty ones too.
    let separators = text.bytes().filter(|&found| found == byte(delimiter)).count();
    at_most(separators / 4, limits.max_values, "values")?;

    let (mut grid, mut record) = (Grid::new(Source::Text(delimiter)), StringRecord::new());
    let mut reader = reader(text, delimiter);
    let malformed = |error: csv::Error| ReadError::Malformed(error.to_string());
    while reader.read_record(&mut record).map_err(malformed)? {
        // A record's position is where the one before it ended, ahead of any empty lines.
        let (start, line) = record.position().map_or((0, 1), |at| (at.byte() as usize, at.line()));
        let raw = text.get(start..reader.position().byte() as usize).unwrap_or_default();
        let line = (line as usize + raw.bytes().take_while(|&found| found == b'\n').count()) as u32;
        if record.as_slice().contains('\n') && raw.matches('"').count() % 2 == 1 {
            return Err(ReadError::Malformed(format!("line {line}: a quote is never closed")));
        }
        if (line == 1 && declared.is_some()) || is_decoration(raw.trim()) {
            continue;
        }
        let cells = record.iter().filter(|cell| delimiter != Delimiter::Space || !cell.is_empty());
        let width =
            if delimiter == Delimiter::Space { cells.clone().count() } else { record.len() };
        for (text, column) in cells.zip(0..) {
            let cell = Cell { text: unquoted(text), line, column, ..Cell::default() };
            grid.push(cell, width as u32, limits)?;
        }
    }
    Ok(grid)
}

/// Excel's first line `sep=;`.
fn declared(text: &str) -> Option<Delimiter> {
    let mark = text.trim_start_matches('"').strip_prefix("sep=")?.bytes().next()?;
    Delimiter::value_variants().iter().copied().find(|&delimiter| byte(delimiter) == mark)
}

/// A code fence, or the rule under a Markdown table's header.
fn is_decoration(line: &str) -> bool {
    line.starts_with("```")
        || (line.contains("---") && line.chars().all(|letter| "-|:+ ".contains(letter)))
}

/// The parser does not see quotes that follow a space.
fn unquoted(cell: &str) -> &str {
    let inner = cell.strip_prefix(" \"").and_then(|rest| rest.strip_suffix('"'));
    inner.unwrap_or(cell)
}

/// The delimiter that cuts most lines alike, and leaves the fewest other delimiters inside cells.
fn detect(text: &str) -> Delimiter {
    let sample = &text[..text.floor_char_boundary(1 << 18)];
    let score = |delimiter: Delimiter| {
        let mut widths = FxHashMap::<usize, u32>::default();
        let (mut lines, mut cells, mut clean) = (0, 0, 0);
        for record in reader(sample, delimiter).into_records().take(100).flatten() {
            let filled = record.iter().map(str::trim).filter(|cell| !cell.is_empty());
            let width =
                if delimiter == Delimiter::Space { filled.clone().count() } else { record.len() };
            *widths.entry(width).or_default() += u32::from(width > 1);
            lines += 1;
            for cell in filled {
                cells += 1;
                clean += u32::from(!cell.contains(MARKS) || is_number(cell));
            }
        }
        let alike = widths.into_values().max().filter(|&alike| alike > 0)?;
        let regularity = f64::from(alike) / f64::from(lines);
        // Names and titles hold spaces all the time, so that these must cut most lines.
        let is_plausible = delimiter != Delimiter::Space || regularity > 0.5;
        is_plausible.then(|| regularity + f64::from(clean) / f64::from(cells.max(1)))
    };
    // A tie goes to the earlier one: commas also stand in numbers, and spaces after commas.
    let mut best = (Delimiter::Comma, 0.0);
    for &delimiter in Delimiter::value_variants() {
        let handicap = if delimiter == Delimiter::Space { 0.3 } else { 0.0 };
        if let Some(score) =
            score(delimiter).map(|score| score - handicap).filter(|&score| score > best.1)
        {
            best = (delimiter, score);
        }
    }
    best.0
}
