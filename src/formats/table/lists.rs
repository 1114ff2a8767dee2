//! A list of ids in one cell.

use rustc_hash::FxHashSet;

use super::grid::Cell;
use crate::formats::ReadError;
use crate::formats::error::at_most;
use crate::input::Limits;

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

    /// The entries of `a, b`, `a; b`, `a|b`, `a b` or `['a', 'b']`.
    pub(super) fn split(&mut self, cell: Cell<'g>) -> Result<Vec<&'g str>, ReadError> {
        const SEPARATORS: [char; 4] = [',', ';', '|', '\n'];
        if self.known.contains(cell.text) && !cell.text.is_empty() {
            return Ok(vec![cell.text]);
        }
        let mut entries = Vec::new();
        if cell.is_blank() || cell.text.eq_ignore_ascii_case("none") {
            return Ok(entries);
        }
        let inner = cell.text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        for piece in inner.unwrap_or(cell.text).split(SEPARATORS).map(str::trim) {
            let piece =
                if self.known.contains(piece) { piece } else { piece.trim_matches(['\'', '"']) };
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
