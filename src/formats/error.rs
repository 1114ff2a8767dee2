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
