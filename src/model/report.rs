//! The result of solving.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::{Broken, Fact, Failure, Id, Solution, Tracking, number};

/// A checked plan with its proven bound, or the reason that there is none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Report {
    /// The problem's family.
    pub family: String,
    /// The algorithm that ran; `shift` for the plan that answers a failure at once.
    pub algorithm: String,
    /// How far the search got.
    pub outcome: Outcome,
    /// For `infeasible`, why no plan exists. For `unknown`, what the best attempt missed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The plan's value and its bound.
    pub objective: Objective,
    /// The family's other figures.
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub metrics: Map<String, Value>,
    /// Absent when the outcome is `infeasible` or `unknown`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solution: Option<Solution>,
    /// Present once the plan has been told of a failure or a change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rescheduling: Option<Rescheduling>,
    /// How the search went.
    pub stats: Stats,
    /// What was adjusted in the input, such as rounded decimals.
    pub warnings: Vec<String>,
}

impl Report {
    /// The failures that the plan works around.
    pub(crate) fn failures(&self) -> &[Failure] {
        self.rescheduling.as_ref().map_or(&[], |rescheduling| &rescheduling.failures)
    }

    /// The work that was reported.
    pub(crate) fn facts(&self) -> &[Fact] {
        self.rescheduling.as_ref().map_or(&[], |rescheduling| &rescheduling.facts)
    }
}

/// `optimal` and `infeasible` are proved. `feasible`: a valid plan. `unknown`: none found in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// No better plan exists.
    Optimal,
    /// The plan is valid, and a better one may exist.
    Feasible,
    /// No plan exists.
    Infeasible,
    /// No plan was found in time.
    Unknown,
}

/// What was minimised.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Objective {
    /// Such as `makespan`.
    pub name: String,
    /// The plan's value; null without a plan.
    #[serde(serialize_with = "number::serialize_optional")]
    pub value: Option<f64>,
    /// No plan is better than this; null when no plan exists.
    #[serde(serialize_with = "number::serialize_optional")]
    pub lower_bound: Option<f64>,
    /// (value − bound) / value.
    #[serde(serialize_with = "number::serialize_optional")]
    pub gap: Option<f64>,
}

/// How a plan answers its failures and changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Rescheduling {
    /// The value when orders and machines are kept, and work is only pushed back.
    #[serde(serialize_with = "number::serialize")]
    pub shifted_value: f64,
    /// `shifted_value` minus the plan's value.
    #[serde(serialize_with = "number::serialize")]
    pub improvement: f64,
    /// The fewest operations to pick up and put elsewhere, to turn the shifted plan's machine queues
    /// into this plan's.
    #[serde(default)]
    pub moves: usize,
    /// Operations whose machine or start differs from the shifted plan's.
    pub moved_operations: usize,
    /// The tasks of those operations; at most 100 are listed.
    #[serde(default)]
    pub moved_tasks: Vec<Id>,
    /// Operations whose times the shift itself changed.
    pub shifted_operations: usize,
    /// What started before this time is fixed.
    #[serde(serialize_with = "number::serialize")]
    pub now: f64,
    /// Every failure so far, each as last corrected.
    pub failures: Vec<Failure>,
    /// The deadlines and pins that the plan does not keep.
    #[serde(default)]
    pub broken: Vec<Broken>,
    /// Whose word counts for the past; absent for `assumed`.
    #[serde(default, skip_serializing_if = "Tracking::is_assumed")]
    pub tracking: Tracking,
    /// The work that was reported, attempt by attempt.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub facts: Vec<Fact>,
    /// The part of `shifted_value` that lies after `now`.
    #[serde(default, serialize_with = "number::serialize")]
    pub remaining_value: f64,
    /// The failure touched no work, so the plan before it stands.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unchanged: bool,
}

/// How the search went.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Stats {
    /// Time spent solving.
    pub seconds: f64,
    /// Time to the first valid plan.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_answer_seconds: Option<f64>,
    /// The seed of the random choices.
    pub seed: u64,
    /// The threads that the search could use.
    pub threads: usize,
    /// Steps of search, over all threads.
    pub iterations: u64,
    /// What ended the search.
    pub stopped_by: StopReason,
    /// Value and bound over time, thinned to about a hundred samples.
    #[serde(default)]
    pub history: Vec<Sample>,
}

/// The state of a search at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Sample {
    /// Since the search began.
    pub seconds: f64,
    /// The best value so far; null before the first plan.
    #[serde(serialize_with = "number::serialize_optional")]
    pub value: Option<f64>,
    /// The best bound so far.
    #[serde(serialize_with = "number::serialize")]
    pub lower_bound: f64,
}

/// What ended a search. `completed`: the algorithm ran to its end. `running`: this is the best so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// The plan was proved optimal.
    Optimal,
    /// It was proved that no plan exists.
    Infeasible,
    /// The algorithm ran to its end.
    Completed,
    /// `time_limit_seconds`.
    TimeLimit,
    /// `iteration_limit`.
    IterationLimit,
    /// `no_improvement_seconds`.
    NoImprovement,
    /// `target_value`.
    TargetValue,
    /// `gap_limit`.
    GapLimit,
    /// The caller stopped it.
    Cancelled,
    /// Nothing yet: this is the best plan so far.
    Running,
}
