//! Why a file could not be read.

use std::fmt::Display;

use crate::input::Limits;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    /// Not parseable.
    #[error("{0}")]
    Malformed(String),
    /// A kind of file that is not read, or not for this family.
    #[error("{0}")]
    Unsupported(String),
    /// Past a limit.
    #[error("{0}")]
    TooLarge(String),
    /// Ambiguous, or with a wrong cell.
    #[error("{0}")]
    Invalid(String),
}

impl ReadError {
    pub(super) fn invalid(detail: impl Display) -> Self {
        Self::Invalid(detail.to_string())
    }

    #[cfg(feature = "service")]
    pub(crate) fn reworded(mut self, reword: fn(&str) -> String) -> Self {
        let (Self::Malformed(detail)
        | Self::Unsupported(detail)
        | Self::TooLarge(detail)
        | Self::Invalid(detail)) = &mut self;
        *detail = reword(detail);
        self
    }
}

pub(super) fn at_most(count: usize, limit: usize, what: &str) -> Result<(), ReadError> {
    if count <= limit {
        return Ok(());
    }
    Err(ReadError::TooLarge(format!("the file has more {what} than the limit of {limit}")))
}

/// Ask before allocating by these counts.
pub(super) fn within(tasks: usize, machines: usize, limits: &Limits) -> Result<(), ReadError> {
    at_most(tasks, limits.max_tasks, "tasks")?;
    at_most(machines, limits.max_machines, "machines")?;
    at_most(tasks.saturating_mul(machines), limits.max_operations, "operations (tasks × machines)")
}

/// A user's text in backticks, cut to a length that suits a message.
pub(super) fn quoted(text: &str) -> String {
    let mut letters = text.chars();
    let start: String = letters.by_ref().take(40).flat_map(printable).collect();
    format!("`{start}{}`", if letters.next().is_some() { "…" } else { "" })
}

fn printable(letter: char) -> Vec<char> {
    if letter.is_control() { letter.escape_default().collect() } else { vec![letter] }
}

/// The position of the entry that `--{flag}` names or numbers.
pub(super) fn choose(
    names: &[String],
    given: Option<&str>,
    flag: &str,
) -> Result<usize, ReadError> {
    const MOST_LISTED: usize = 40;
    let found = given.map_or((names.len() == 1).then_some(0), |given| {
        let (given, count) = (given.trim().to_lowercase(), names.len());
        let numbered = given.parse().ok().filter(|number| (1..=count).contains(number));
        let named = names.iter().position(|name| name.trim().to_lowercase() == given);
        named.or(numbered.map(|number: usize| number - 1))
    });
    found.ok_or_else(|| {
        let listed: Vec<_> = names.iter().take(MOST_LISTED).map(|name| quoted(name)).collect();
        let more = if names.len() > MOST_LISTED { ", …" } else { "" };
        let problem = match given {
            Some(given) => format!("the file has no {flag} {}", quoted(given)),
            None => format!("the file has {} {flag}s", names.len()),
        };
        ReadError::Invalid(format!("{problem}; choose with --{flag}: {}{more}", listed.join(", ")))
    })
}
