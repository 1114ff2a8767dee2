//! What a checker says of a plan.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::{Broken, Score, number};

pub(crate) type Metrics = Map<String, Value>;

/// Whether a plan keeps every rule of its instance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Verdict {
    /// True when there are no violations.
    pub valid: bool,
    /// The rules that the plan breaks; at most 200 are listed.
    pub violations: Vec<Violation>,
    /// The deadlines and pins that a repaired plan misses, as it may.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub broken: Vec<Broken>,
    /// The plan's value.
    pub objective: ObjectiveValue,
    /// The family's other figures; empty for an invalid plan.
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub metrics: Map<String, Value>,
}

/// The objective of a checked plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ObjectiveValue {
    /// Such as `makespan`.
    pub name: String,
    /// Null for an invalid plan.
    #[serde(serialize_with = "number::serialize_optional")]
    pub value: Option<f64>,
}

/// A broken rule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Violation {
    /// The kind of rule, such as `overlap`, `precedence` or `missing`.
    pub rule: String,
    /// Which tasks and machines break it, and how.
    pub detail: String,
}

#[derive(Debug, Default)]
pub(crate) struct Violations(pub(crate) Vec<Violation>);

impl Violations {
    const MOST_LISTED: usize = 200;

    pub(crate) fn add(&mut self, rule: &str, detail: impl fmt::Display) {
        if self.0.len() < Self::MOST_LISTED {
            self.0
                .push(Violation { rule: rule.to_owned(), detail: super::error::shortened(detail) });
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Ends a check: values mean something only for a plan that keeps the rules.
    pub(crate) fn or_assess(self, assess: impl FnOnce() -> Assessment) -> Result<Assessment, Self> {
        if self.is_empty() { Ok(assess()) } else { Err(self) }
    }
}

/// The figures of a valid plan, as its checker computes them.
#[derive(Clone, Debug)]
pub(crate) struct Assessment {
    pub(crate) score: Score,
    pub(crate) metrics: Metrics,
}
