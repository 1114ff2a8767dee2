//! Submitting a job and checking a plan. `openapi.rs` gives each family its own typed copy in the spec.

use std::sync::Arc;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use axum::{Extension, Json};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::body::Upload;
use super::file::FileRequest;
use super::form::FileForm;
use super::headers::{Prefer, accepted};
use super::problem::ApiResult;
use super::query::{self, RequestQuery};
use crate::families::Family;
use crate::formats::{Document, ReadOptions};
use crate::input::{self, Limits};
use crate::jobs::{Job, JobError, JobRequest, Outline, RequestText, Service};
use crate::model::{Fact, Failure, Faults, Invalid, Solution, Verdict};
use crate::problem::Problem;

const LONGEST_KEY: usize = 255;
/// The query is laid over the part of a request outside its instance, which is then built as a tree.
const SMALL_REST_BYTES: usize = 4096;

/// Submit a job
///
/// The job is committed before the answer. The body is JSON, or a file (a table, a graph, a test
/// report or a benchmark format) with the options in the query; the query wins over a JSON body.
#[utoipa::path(post, path = "/jobs",
    params(
        Prefer,
        ("Idempotency-Key" = Option<String>, Header, nullable = false, min_length = 1, max_length = 255,
            description = "A repeat gives the same job; the same key with another request, 422."),
        RequestQuery,
        ReadOptions,
    ),
    request_body(content(
        (JobRequest = "application/json"), (String = "text/csv"), (FileForm = "multipart/form-data"),
    )),
    responses(
        (status = 200, description = "The job, which ended within `Prefer: wait`.", body = Job),
        (status = 202, description = "The job, committed.", body = Job,
            headers(("Location" = String, description = "Where to poll it."))),
        (status = 429), (status = 503),
    ))]
pub(super) async fn submit_job(
    State(service): State<Arc<Service>>,
    Extension(family): Extension<Family>,
    prefer: Prefer,
    headers: HeaderMap,
    FileRequest { upload, parameters }: FileRequest,
) -> ApiResult<Response> {
    let key = idempotency_key(&headers)?;
    let (upload, outline) = upload.outline(&service).await?;
    let stays_text = |outline: &Outline| {
        let pairs = &parameters.pairs;
        pairs.is_empty() || (outline.rest_bytes <= SMALL_REST_BYTES && !query::has_reading(pairs))
    };
    let own = service.clone();
    let submission = if let Some(outline) = outline.filter(stays_text) {
        let validate = move |mut request: RequestText| {
            if !parameters.pairs.is_empty() {
                request.amend(|rest| query::overlay(rest, parameters.pairs))?;
            }
            Ok(own.validate(family, request, &[], key)?)
        };
        upload.read_text(&service, outline, validate).await?
    } else {
        let validate = move |upload: &Upload, limits: &Limits| {
            let Document { value, warnings, origin } = parameters.read(family, upload, limits)?;
            match own.validate(family, RequestText::of_tree(value)?, &warnings, key) {
                Ok(submission) => Ok(submission.with_reading(origin.reading)),
                Err(JobError::Invalid(invalid)) => Err(origin.in_own_terms(invalid).into()),
                Err(error) => Err(error.into()),
            }
        };
        upload.read_tree(&service, validate).await?
    };
    accepted(service.submit(submission, prefer.patience()).await?, &prefer).await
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
    /// The work that was reported, as in a result's `rescheduling.facts`.
    #[serde(default)]
    facts: Vec<Fact>,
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
    upload.require_json()?;
    let limits = service.settings.limits;
    let (upload, outline) = upload.outline(&service).await?;
    let read = move |request| Ok(Json(check(family, &request, &limits)?));
    match outline.filter(|outline| !outline.is_bare()) {
        Some(outline) => upload.read_text(&service, outline, read).await,
        None => upload.json(&service, move |body| read(RequestText::of_tree(body)?)).await,
    }
}

fn check(family: Family, text: &RequestText, limits: &Limits) -> Result<Verdict, Invalid> {
    let mut faults = Faults::default();
    let request = input::read::<CheckRequest>(text.rest.as_str(), "", &mut faults);
    let instance = text.instance.as_deref();
    let problem =
        instance.and_then(|instance| faults.take(Problem::within(family, instance, limits)));
    let (request, problem) = faults.finish(request.zip(problem))?;
    problem.check_with(&request.solution, &request.failures, &request.facts)
}
