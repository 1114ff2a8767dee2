//! A machine's failure, in the schedule's own time.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Id, number};

/// A machine is down during `[at, at + duration)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Failure {
    /// Names the failure. A repeat changes nothing; with another `duration` or
    /// `interrupted`, it is a correction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<Id>,
    /// The machine that is down, or a node with all its machines.
    pub machine: Id,
    /// When it goes down.
    #[serde(serialize_with = "number::serialize")]
    #[schema(minimum = 0)]
    pub at: f64,
    /// For how long.
    #[serde(serialize_with = "number::serialize")]
    #[schema(minimum = 0)]
    pub duration: f64,
    /// The present: what started before it stays as it is. By default `at`, or the `now` of an
    /// earlier failure if that is later.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(serialize_with = "number::serialize_optional")]
    #[schema(minimum = 0)]
    pub now: Option<f64>,
    /// What becomes of the operation under way.
    #[serde(default)]
    pub interrupted: Interruption,
}

impl Failure {
    /// A failure that is known at once, and whose interrupted operation resumes.
    pub fn new(machine: &str, at: f64, duration: f64) -> Self {
        let interrupted = Interruption::Resume;
        Self { id: None, machine: machine.into(), at, duration, now: None, interrupted }
    }

    pub(crate) fn known_at(&self) -> f64 {
        self.now.unwrap_or(self.at)
    }
}

/// `resume`: the interrupted operation goes on at the repair. `restart`: its work is lost, and it
/// is done again in full. `best`: the search chooses between resuming and starting again elsewhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Interruption {
    /// It goes on at the repair, first on its machine.
    #[default]
    Resume,
    /// It is done again in full, on any machine that its family allows.
    Restart,
    /// The search chooses between resuming and starting again elsewhere.
    Best,
}
