//! The two routes of each family. `openapi.rs` gives each its own typed copy in the spec.

use std::sync::Arc;

use axum::extract::{Query, State};
use axum::http::HeaderMap;
use axum::response::Response;
use axum::{Extension, Json};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::body::Upload;
use super::headers::{Prefer, accepted};
use super::problem::ApiResult;
use super::query::{self, RequestQuery};
use crate::families::Family;
use crate::formats::{self, Document, ReadOptions};
use crate::input::{self, Limits};
use crate::jobs::{Job, JobError, JobRequest, Service, Submission};
use crate::model::{Failure, Faults, Invalid, Solution, Verdict};
use crate::problem::Problem;

const LONGEST_KEY: usize = 255;

/// Submit a job
///
/// The job is committed before the answer. The body is JSON, or a file (CSV, TSV, xlsx or a
/// benchmark format) with the options in the query; the query wins over a JSON body.
#[utoipa::path(post, path = "/jobs",
    params(
        Prefer,
        ("Idempotency-Key" = Option<String>, Header, nullable = false, min_length = 1, max_length = 255,
            description = "A repeat gives the same job; the same key with another request, 422."),
        RequestQuery,
        ReadOptions,
    ),
    request_body(content((JobRequest = "application/json"), (String = "text/csv"))),
    responses(
        (status = 200, description = "The job, which ended within `Prefer: wait`.", body = Job),
        (status = 202, description = "The job, committed.", body = Job,
            headers(("Location" = String, description = "Where to poll it."))),
        (status = 429), (status = 503),
    ))]
pub(super) async fn submit_job(
    State(service): State<Arc<Service>>,
    Extension(family): Extension<Family>,
    Query(reading): Query<ReadOptions>,
    Query(pairs): Query<Vec<(String, String)>>,
    prefer: Prefer,
    headers: HeaderMap,
    upload: Upload,
) -> ApiResult<Response> {
    upload.refuse_disguised_json()?;
    let (key, limits) = (idempotency_key(&headers)?, service.settings.limits);
    let bytes = upload.bytes.len();
    let validate = move || -> ApiResult<Submission> {
        // Of a body declared as JSON, the errors of a table reader would mislead.
        if upload.is_json() && !upload.bytes.trim_ascii_start().starts_with(b"{") {
            formats::read_json(&upload.bytes, &limits)?;
        }
        let Document { value, warnings, origin } =
            formats::read(family, &upload.bytes, &reading, &limits)?;
        let body = query::overlay(value, pairs)?;
        Submission::validate(family, body, &warnings, key, &limits).map_err(|mut error| {
            if let JobError::Invalid(invalid) = &mut error {
                for fault in &mut invalid.faults {
                    fault.detail = origin.explain(fault).unwrap_or_else(|| fault.detail.clone());
                }
            }
            error.into()
        })
    };
    let submission = service.compute(bytes, validate).await??;
    accepted(service.submit(submission, prefer.patience()).await?, &prefer)
}

fn idempotency_key(headers: &HeaderMap) -> Result<Option<String>, Invalid> {
    let Some(key) = headers.get("idempotency-key") else { return Ok(None) };
    // Bytes map to characters one to one, so that different keys stay different.
    let key: String = key.as_bytes().iter().copied().map(char::from).collect();
    if (1..=LONGEST_KEY).contains(&key.chars().count()) {
        return Ok(Some(key));
    }
    Err(Invalid::at(
        "",
        format_args!("the Idempotency-Key must have 1 to {LONGEST_KEY} characters"),
    ))
}

/// A plan, with the instance that it claims to solve.
#[derive(Deserialize, ToSchema)]
pub(super) struct CheckRequest {
    #[allow(dead_code, reason = "taken out before the rest is read; listed for the schema")]
    instance: Value,
    solution: Solution,
    /// Those that the plan must work around, as in a result's `rescheduling.failures`.
    #[serde(default)]
    failures: Vec<Failure>,
}

/// Check a plan
///
/// Judges a plan made anywhere, and stores nothing. A plan that breaks a rule is answered with 200
/// and `valid: false`.
#[utoipa::path(post, path = "/check", request_body = CheckRequest,
    responses((status = 200, description = "The verdict.", body = Verdict)))]
pub(super) async fn check_plan(
    State(service): State<Arc<Service>>,
    Extension(family): Extension<Family>,
    upload: Upload,
) -> ApiResult<Json<Verdict>> {
    let limits = service.settings.limits;
    upload.json(&service, move |body| Ok(Json(check(family, body, &limits)?))).await
}

fn check(family: Family, mut body: Value, limits: &Limits) -> Result<Verdict, Invalid> {
    let mut faults = Faults::default();
    let instance = body.get_mut("instance").map(Value::take);
    let request = input::read::<CheckRequest>(body, "", &mut faults);
    let problem =
        instance.and_then(|instance| faults.take(Problem::within(family, instance, limits)));
    let (request, problem) = faults.finish(request.zip(problem))?;
    problem.check(&request.solution, &request.failures)
}
