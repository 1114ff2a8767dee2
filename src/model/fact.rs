//! What is known to have happened to a plan's work.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Id, number};

/// Whose word counts for the past. `assumed`: the plan's, unless a change says otherwise.
/// `reported`: only what was reported has happened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Tracking {
    /// What the plan said has happened, unless a change says otherwise.
    #[default]
    Assumed,
    /// Only what was reported has happened.
    Reported,
}

impl Tracking {
    pub(crate) fn is_assumed(&self) -> bool {
        *self == Self::Assumed
    }
}

/// One attempt at an operation. It stands in the plan even where it breaks the instance's rules.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Fact {
    /// The operation's task, which may since have been removed.
    pub task: Id,
    /// Its step, in a job shop.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<u32>,
    /// Its item, where a task has several.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub item: Option<u32>,
    /// Where it ran.
    pub machine: Id,
    /// When it began.
    #[serde(serialize_with = "number::serialize")]
    #[schema(minimum = 0)]
    pub start: f64,
    /// When it ended; absent while it runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(serialize_with = "number::serialize_optional")]
    #[schema(minimum = 0)]
    pub end: Option<f64>,
    /// How long it is expected to work in all; absent once its end was reported.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(serialize_with = "number::serialize_optional")]
    #[schema(minimum = 0)]
    pub expected_duration: Option<f64>,
    /// What became of it.
    pub state: FactState,
    /// What nobody reported, so that a report may still correct it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub assumed: Option<Assumed>,
}

/// `running`, `finished` and `failed` are as reported. `lost`: it was running, until an outage or
/// another attempt ended it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FactState {
    /// It has begun, and no end was reported.
    Running,
    /// It is done.
    Finished,
    /// Its work was reported as lost.
    Failed,
    /// It was running, until an outage or another attempt ended it.
    Lost,
}

/// `start`: only its end was reported. `all`: the plan said so, before the instance was changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Assumed {
    /// Only its end was reported.
    Start,
    /// The plan said so, before the instance was changed.
    All,
}

/// A deadline or a pin that a repaired plan does not keep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Broken {
    /// `deadline` or `pin`.
    pub rule: String,
    /// The task that it belongs to.
    pub task: Id,
    /// By how much time it is missed; 0 for a pin that is missed only in its machine.
    #[serde(serialize_with = "number::serialize")]
    pub by: f64,
    /// What was asked, and what the plan does.
    pub detail: String,
}
