//! The words and signs of the DOT language.

use crate::formats::ReadError;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'t> {
    /// An id without quotes, which may be a keyword.
    Word(&'t str),
    Quoted(String),
    /// `->`, or a single character such as `{`.
    Sign(&'t str),
    End,
}

pub(super) struct Tokens<'t> {
    rest: &'t str,
    /// That of the last token, from 1.
    pub(super) line: u32,
    follows_word: bool,
}

fn starts_with_edge(text: &str) -> bool {
    text.starts_with("->") || text.starts_with("--")
}

impl<'t> Tokens<'t> {
    pub(super) fn new(text: &'t str) -> Self {
        Self { rest: text, line: 1, follows_word: false }
    }

    pub(super) fn fault(&self, detail: impl std::fmt::Display) -> ReadError {
        ReadError::Malformed(format!("line {}: not valid DOT: {detail}", self.line))
    }

    fn take(&mut self, length: usize) -> &'t str {
        let (taken, rest) = self.rest.split_at(length);
        self.line = self.line.saturating_add(taken.matches('\n').count() as u32);
        self.rest = rest;
        taken
    }

    fn skip_comments(&mut self) -> Result<(), ReadError> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            let length = if self.rest.starts_with("//") || self.rest.starts_with('#') {
                self.rest.find('\n').unwrap_or(self.rest.len())
            } else if let Some(inner) = self.rest.strip_prefix("/*") {
                inner.find("*/").ok_or_else(|| self.fault("a comment is never closed"))? + 4
            } else {
                return Ok(());
            };
            self.take(length);
        }
    }

    pub(super) fn next(&mut self) -> Result<Token<'t>, ReadError> {
        let follows_word = std::mem::take(&mut self.follows_word);
        // `load-data` would be two nodes.
        if follows_word && self.rest.starts_with('-') && !starts_with_edge(self.rest) {
            return Err(self.fault("a name or a number with a hyphen needs quotes"));
        }
        self.skip_comments()?;
        let is_in_word = |letter: char| {
            letter.is_ascii_alphanumeric()
                || matches!(letter, '_' | '.')
                || !letter.is_ascii() && !letter.is_whitespace()
        };
        let Some(first) = self.rest.chars().next() else { return Ok(Token::End) };
        match first {
            '"' => self.quoted().map(Token::Quoted),
            '<' => self.markup().map(Token::Quoted),
            '-' if starts_with_edge(self.rest) => Ok(Token::Sign(self.take(2))),
            _ if first == '-' || is_in_word(first) => {
                let tail = &self.rest[first.len_utf8()..];
                let length = first.len_utf8()
                    + tail.find(|letter| !is_in_word(letter)).unwrap_or(tail.len());
                self.follows_word = true;
                Ok(Token::Word(self.take(length)))
            }
            _ => Ok(Token::Sign(self.take(first.len_utf8()))),
        }
    }

    /// A string in quotes, and any that `+` joins to it.
    fn quoted(&mut self) -> Result<String, ReadError> {
        let mut text = String::new();
        loop {
            let mut letters = self.rest.char_indices().skip(1);
            let end = loop {
                match letters.next().ok_or_else(|| self.fault("a quote is never closed"))? {
                    (position, '"') => break position + 1,
                    (_, '\\') => match letters.next() {
                        Some((_, '"')) => text.push('"'),
                        Some((_, '\n')) | None => {}
                        Some((_, other)) => text.extend(['\\', other]),
                    },
                    (_, letter) => text.push(letter),
                }
            };
            self.take(end);
            let joined = self.rest.trim_start().strip_prefix('+').map(str::trim_start);
            match joined.filter(|next| next.starts_with('"')) {
                Some(next) => self.take(self.rest.len() - next.len()),
                None => return Ok(text),
            };
        }
    }

    /// A label between `<` and its matching `>`.
    fn markup(&mut self) -> Result<String, ReadError> {
        let mut depth = 0_usize;
        let end = self.rest.find(|letter| {
            depth = depth + usize::from(letter == '<') - usize::from(letter == '>');
            depth == 0
        });
        let end = end.ok_or_else(|| self.fault("a `<` is never closed"))?;
        Ok(self.take(end + 1)[1..end].to_owned())
    }
}
