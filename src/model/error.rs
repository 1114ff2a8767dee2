//! Why a request was refused, or could not be answered.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Why there is no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input breaks a rule or a limit.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// A plan failed its own check, and is withheld. This is a fault in taktd.
    #[error("internal error: {0}")]
    Internal(String),
}

/// One thing wrong with the input.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Fault {
    /// Where, as a JSON pointer into the request body.
    #[schema(example = "/instance/tasks/0/durations")]
    pub pointer: String,
    /// What is wrong there.
    #[schema(example = "has 2 durations, but there are 3 machines")]
    pub detail: String,
}

/// Everything wrong with the input.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct Invalid {
    /// At least one.
    pub faults: Vec<Fault>,
}

impl Invalid {
    pub(crate) fn at(pointer: impl fmt::Display, detail: impl fmt::Display) -> Self {
        Self { faults: vec![Fault { pointer: shortened(pointer), detail: shortened(detail) }] }
    }

    /// For faults whose pointers start at a part of the request, which stands at `pointer`.
    pub(crate) fn under(mut self, pointer: &str) -> Self {
        self.faults.iter_mut().for_each(|fault| fault.pointer.insert_str(0, pointer));
        self
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, Fault { pointer, detail }) in self.faults.iter().enumerate() {
            let line_break = if position == 0 { "" } else { "\n" };
            let colon = if pointer.is_empty() { "" } else { ": " };
            write!(formatter, "{line_break}{pointer}{colon}{detail}")?;
        }
        Ok(())
    }
}

/// A message quotes ids, which may be of any length.
pub(super) fn shortened(message: impl fmt::Display) -> String {
    const MOST_CHARACTERS: usize = 4000;
    let text = message.to_string();
    match text.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

/// Collects faults, so that all of them are reported at once.
#[derive(Debug, Default)]
pub(crate) struct Faults {
    listed: Vec<Fault>,
    unlisted: usize,
    /// Places whose value was replaced by a stand-in: what follows from that is not the user's fault.
    masked: Vec<String>,
}

impl Faults {
    /// Keeps the answer to a body that is wrong throughout smaller than the body.
    const MOST_LISTED: usize = 500;

    pub(crate) fn add(&mut self, pointer: impl fmt::Display, detail: impl fmt::Display) {
        if self.listed.len() >= Self::MOST_LISTED {
            self.unlisted += 1;
            return;
        }
        let pointer = shortened(pointer);
        let under = |masked: &String| {
            let rest = pointer.strip_prefix(masked.as_str());
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        if !self.masked.iter().any(under) {
            self.listed.push(Fault { pointer, detail: shortened(detail) });
        }
    }

    /// Adds a fault, and drops later ones at or under the same place.
    pub(crate) fn add_final(&mut self, pointer: impl fmt::Display, detail: impl fmt::Display) {
        self.add(&pointer, detail);
        if self.listed.len() < Self::MOST_LISTED {
            self.masked.push(pointer.to_string());
        }
    }

    /// The value of `result`, or else its faults added to these.
    pub(crate) fn take<T>(&mut self, result: Result<T, Invalid>) -> Option<T> {
        let keep = |invalid: Invalid| {
            for fault in invalid.faults {
                self.add(fault.pointer, fault.detail);
            }
        };
        result.map_err(keep).ok()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    /// `value`, provided that there is one and nothing was wrong.
    pub(crate) fn finish<T>(mut self, value: Option<T>) -> Result<T, Invalid> {
        if self.listed.is_empty() {
            return value.ok_or_else(|| Invalid::at("", "the input is not valid"));
        }
        if self.unlisted > 0 {
            let detail = format!("{} more faults are not listed", self.unlisted);
            self.listed.push(Fault { pointer: String::new(), detail });
        }
        Err(Invalid { faults: self.listed })
    }
}
