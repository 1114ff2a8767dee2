//! `GET /v1/families`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::families::Family;
use crate::input::{Limits, Parameter, ParameterKind};
use crate::jobs::Service;
use crate::model::number;

/// What this service solves, and how much of it.
#[derive(Serialize, ToSchema)]
pub(super) struct Catalogue {
    families: Vec<FamilyEntry>,
    limits: Limits,
}

/// A kind of problem.
#[derive(Serialize, ToSchema)]
struct FamilyEntry {
    /// As in its routes.
    name: &'static str,
    summary: &'static str,
    /// The default first.
    objectives: &'static [&'static str],
    /// `auto` first.
    algorithms: Vec<AlgorithmEntry>,
    /// Whether its plans can be repaired after a failure.
    takes_failures: bool,
    /// A body for `POST /v1/{name}/jobs`.
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    example: Value,
}

/// A value for `options.algorithm`.
#[derive(Serialize, ToSchema)]
struct AlgorithmEntry {
    name: &'static str,
    summary: &'static str,
    parameters: Vec<ParameterEntry>,
    /// Whether a failure's `options` may name it.
    repairs: bool,
}

/// A key of `options.parameters`.
#[derive(Serialize, ToSchema)]
struct ParameterEntry {
    name: &'static str,
    description: &'static str,
    /// `integer`, `number`, `string` or `boolean`.
    r#type: &'static str,
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "number::serialize_optional"
    )]
    minimum: Option<f64>,
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "number::serialize_optional"
    )]
    maximum: Option<f64>,
    /// The values that a string may have.
    #[serde(skip_serializing_if = "Option::is_none")]
    choices: Option<Vec<&'static str>>,
}

impl From<&Parameter> for ParameterEntry {
    fn from(&Parameter { name, description, kind }: &Parameter) -> Self {
        let (r#type, range, choices) = match kind {
            ParameterKind::Integer(least, most) => {
                ("integer", Some((least as f64, most as f64)), None)
            }
            ParameterKind::Number(least, most) => ("number", Some((least, most)), None),
            ParameterKind::Choice(choices) => ("string", None, Some(choices.to_vec())),
            ParameterKind::Flag => ("boolean", None, None),
        };
        let (minimum, maximum) = range.unzip();
        Self { name, description, r#type, minimum, maximum, choices }
    }
}

impl From<&Family> for FamilyEntry {
    fn from(family: &Family) -> Self {
        let (description, repairing) = (family.description(), family.repair_algorithms());
        let algorithms = description.algorithms.iter().map(|algorithm| AlgorithmEntry {
            name: algorithm.name,
            summary: algorithm.summary,
            parameters: algorithm.parameters.iter().map(ParameterEntry::from).collect(),
            repairs: repairing.contains(&algorithm.name),
        });
        Self {
            name: description.name,
            summary: description.summary,
            objectives: description.objectives,
            algorithms: algorithms.collect(),
            takes_failures: !repairing.is_empty(),
            example: example(*family),
        }
    }
}

pub(super) fn example(family: Family) -> Value {
    serde_json::from_str(family.description().example).unwrap_or_default()
}

/// List the families
///
/// With their algorithms and parameters, an example of each, and this service's limits.
#[utoipa::path(get, path = "/v1/families", tag = "jobs",
    responses((status = 200, description = "The catalogue.", body = Catalogue)))]
pub(super) async fn list_families(State(service): State<Arc<Service>>) -> Json<Catalogue> {
    let families = Family::ALL.iter().map(FamilyEntry::from).collect();
    Json(Catalogue { families, limits: service.settings.limits })
}
