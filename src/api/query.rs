//! Reads the query, which holds a request's other fields where the body is a file.

use std::sync::LazyLock;

use axum::extract::Query;
use axum::http::Uri;
use serde_json::{Value, json};
use utoipa::IntoParams;

use super::problem::{ApiResult, ProblemDetails};
use crate::formats::ReadOptions;
use crate::input::{Parameters, suggestion};
use crate::model::{Faults, Invalid};

/// For the spec. The values go into the body as JSON, where one validation judges them all.
#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[allow(dead_code, reason = "only its schema is used")]
pub(super) struct RequestQuery {
    /// As `name`.
    name: Option<String>,
    /// As `priority`.
    priority: Option<i64>,
    /// As `options.algorithm`.
    algorithm: Option<String>,
    /// One of `options.parameters`, as `K=V`; may be repeated.
    parameter: Option<Vec<String>>,
    /// As `options.time_limit_seconds`.
    time_limit_seconds: Option<f64>,
    /// As `options.iteration_limit`.
    iteration_limit: Option<u64>,
    /// As `options.no_improvement_seconds`.
    no_improvement_seconds: Option<f64>,
    /// As `options.target_value`.
    target_value: Option<f64>,
    /// As `options.gap_limit`.
    gap_limit: Option<f64>,
    /// As `options.seed`.
    seed: Option<u64>,
    /// As `options.threads`.
    threads: Option<u32>,
    /// As `execution.cluster`. With it, `starts_at` and `time_unit` are the execution's too.
    cluster: Option<String>,
    /// As `tracking`.
    tracking: Option<String>,
    /// As `history`.
    history: Option<f64>,
}

pub(super) fn parse_query<T: serde::de::DeserializeOwned>(uri: &Uri) -> ApiResult<T> {
    Query::try_from_uri(uri)
        .map(|Query(parsed)| parsed)
        .map_err(|rejection| ProblemDetails::new(rejection.status(), rejection.body_text()))
}

fn names<T: IntoParams>() -> Vec<String> {
    T::into_params(|| None).into_iter().map(|parameter| parameter.name).collect()
}

static OWN: LazyLock<Vec<String>> = LazyLock::new(names::<RequestQuery>);
static READING: LazyLock<Vec<String>> = LazyLock::new(names::<ReadOptions>);

/// These say how to read a table's times, and in a live job what the plan's times mean.
const OF_EXECUTION: [&str; 2] = ["starts_at", "time_unit"];

/// Whether the query says how to read a JSON instance, or changes it.
pub(super) fn has_reading(pairs: &[(String, String)]) -> bool {
    pairs.iter().any(|(name, _)| READING.contains(name) && !OF_EXECUTION.contains(&name.as_str()))
}

/// A request body from `document`, which may be a bare instance, and the query.
pub(super) fn overlay(document: Value, pairs: Vec<(String, String)>) -> Result<Value, Invalid> {
    let has = |key| document.get(key).is_some();
    let is_bare = !has("instance") && (has("tasks") || has("modules"));
    let mut body = if is_bare { Value::from_iter([("instance", document)]) } else { document };
    let is_live = !body["execution"].is_null() || pairs.iter().any(|(name, _)| name == "cluster");
    let mut faults = Faults::default();
    for (name, text) in &pairs {
        let (name, number) = (name.as_str(), || Parameters::parse_value(text));
        match name {
            "name" | "tracking" => set(&mut body, &[name], json!(text)),
            "priority" | "history" => set(&mut body, &[name], number()),
            "algorithm" => set(&mut body, &["options", name], json!(text)),
            _ if name == "cluster" || (is_live && OF_EXECUTION.contains(&name)) => {
                set(&mut body, &["execution", name], json!(text))
            }
            "parameter" => match text.split_once('=') {
                Some((key, text)) => {
                    set(&mut body, &["options", "parameters", key], Parameters::parse_value(text))
                }
                None => faults
                    .add("/options/parameters", "the query's `parameter` must have the form K=V"),
            },
            _ if OWN.iter().any(|known| known == name) => {
                set(&mut body, &["options", name], number())
            }
            _ if READING.iter().any(|known| known == name) => {}
            _ => {
                let advice = suggestion(name, OWN.iter().chain(READING.iter()).map(String::as_str));
                faults.add("", format_args!("unknown query parameter `{name}`; {advice}"));
            }
        }
    }
    faults.finish(Some(body))
}

/// Leaves alone a body that has no object on the way: validation will say so.
fn set(target: &mut Value, path: &[&str], value: Value) {
    let Some((key, rest)) = path.split_first() else { return *target = value };
    if target.is_null() || target.is_object() {
        set(&mut target[key], rest, value);
    }
}
