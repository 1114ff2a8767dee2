//! A list of ids in one cell.

use rustc_hash::FxHashSet;

use super::grid::Cell;
use crate::formats::ReadError;
use crate::formats::error::at_most;
use crate::input::Limits;

pub(super) const SEPARATORS: [char; 7] = [',', ';', '|', '\n', '，', '；', '、'];

/// Splits cells, and counts their entries against the limit.
pub(super) struct Lists<'g> {
    /// An id that holds a separator itself stays whole.
    known: FxHashSet<&'g str>,
    count: usize,
    limit: usize,
}

impl<'g> Lists<'g> {
    pub(super) fn new(known: impl Iterator<Item = &'g str>, limits: &Limits) -> Self {
        Self { known: known.collect(), count: 0, limit: limits.max_values }
    }

    /// As [`Self::split`], and also `a and b` or `a+b`. `0` names no task unless one has that id.
    pub(super) fn split_references(&mut self, cell: Cell<'g>) -> Result<Vec<&'g str>, ReadError> {
        if cell.text == "0" && !self.known.contains("0") {
            return Ok(Vec::new());
        }
        let has_digits = cell.text.contains(char::is_numeric);
        let mut entries = Vec::new();
        for entry in self.split(cell)? {
            // Microsoft Project may spell out the usual link, from finish to start.
            let plain = entry.strip_suffix("FS").unwrap_or(entry);
            // Between numbers, a hyphen may be a range, and a plus a lag.
            let joins = |letter| {
                matches!(letter, '/' | '&') || (matches!(letter, '-' | '+') && !has_digits)
            };
            let parts = plain.split(joins).map(str::trim);
            if self.known.contains(entry) {
                entries.push(entry);
            } else if parts.clone().all(|part| self.known.contains(part) || part.is_empty()) {
                entries.extend(parts.filter(|part| self.known.contains(part) && !part.is_empty()));
            } else if !["and", "und", "et", "y", "e", "en", "i", "и"].contains(&entry) {
                entries.push(entry);
            }
        }
        at_most(entries.len(), self.limit, "values")?;
        Ok(entries)
    }

    /// The entries of `a, b`, `a; b`, `a|b`, `a b` or `['a', 'b']`.
    pub(super) fn split(&mut self, cell: Cell<'g>) -> Result<Vec<&'g str>, ReadError> {
        if self.known.contains(cell.text) && !cell.text.is_empty() {
            return Ok(vec![cell.text]);
        }
        let mut entries = Vec::new();
        const NONE: [&str; 12] = [
            "none", "nan", "--", "keine", "aucun", "aucune", "ninguna", "nessuno", "brak", "нет",
            "无", "なし",
        ];
        if cell.is_blank() || NONE.contains(&cell.text.to_lowercase().as_str()) {
            return Ok(entries);
        }
        let inner = cell.text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        for piece in inner.unwrap_or(cell.text).split(SEPARATORS).map(str::trim) {
            let piece =
                if self.known.contains(piece) { piece } else { piece.trim_matches(['\'', '"']) };
            // pandas writes whole numbers as `2.0` in a column that has gaps.
            let whole = piece.strip_suffix(".0").filter(|_| !self.known.contains(piece));
            let piece = whole.filter(|whole| self.known.contains(whole)).unwrap_or(piece);
            // With no ids to go by, spaces separate only where nothing else does.
            let is_words = if self.known.is_empty() {
                !cell.text.contains(SEPARATORS)
            } else {
                !self.known.contains(piece)
                    && piece.split_whitespace().any(|word| self.known.contains(word))
            };
            for entry in piece.split(|letter: char| is_words && letter.is_whitespace()) {
                if !entry.is_empty() {
                    self.count += 1;
                    at_most(self.count, self.limit, "values")?;
                    entries.push(entry);
                }
            }
        }
        Ok(entries)
    }
}
