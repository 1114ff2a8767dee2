//! How to solve: the algorithm and its stop rules.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::Solution;

/// The algorithm and its stop rules. The search ends at the first rule that is met, or at a proof.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Options {
    /// `auto` (the default), or another of the family's algorithms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub algorithm: Option<String>,
    /// The algorithm's own parameters, as `GET /v1/families` lists them.
    #[serde(skip_serializing_if = "Map::is_empty")]
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub parameters: Map<String, Value>,
    /// 5 by default; 1 after a failure. With 0, the first valid plan is the answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0)]
    pub time_limit_seconds: Option<f64>,
    /// Steps of search, over all threads. The same seed, threads and iteration limit give the same
    /// answer, unless the clock stops the search first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub iteration_limit: Option<u64>,
    /// Stop after this long without a better plan.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0)]
    pub no_improvement_seconds: Option<f64>,
    /// Stop at a plan this good or better.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target_value: Option<f64>,
    /// Stop when (value − bound) / value is at most this.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0, maximum = 1)]
    pub gap_limit: Option<f64>,
    /// Seeds the random choices.
    pub seed: u64,
    /// By default, as many as there are cores.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1)]
    pub threads: Option<u32>,
    /// For a repair: the price of moving one operation, in the objective's units. By default 0,
    /// and for a live job 0.05% of the value of the work that remains.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0)]
    pub move_cost: Option<f64>,
    /// For a repair: the shifted plan stands until this long after `now`. 0 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0)]
    pub frozen: Option<f64>,
    /// A plan to start from. The answer is never worse than a valid one. In the timed families, one
    /// that is partial or stale is a hint.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub initial_solution: Option<Solution>,
}

impl Options {
    /// Sets `algorithm`.
    #[must_use]
    pub fn with_algorithm(mut self, name: &str) -> Self {
        self.algorithm = Some(name.to_owned());
        self
    }

    /// Sets one of `parameters`.
    #[must_use]
    pub fn with_parameter(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.parameters.insert(name.to_owned(), value.into());
        self
    }

    /// Sets `time_limit_seconds`.
    #[must_use]
    pub fn with_time_limit(mut self, seconds: f64) -> Self {
        self.time_limit_seconds = Some(seconds);
        self
    }
}
