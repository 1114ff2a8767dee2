//! What a client tells one job: a failure, or a list of changes.

use std::sync::Arc;

use axum::extract::{FromRequestParts, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::Response;
use serde::Deserialize;
use utoipa::IntoParams;
use uuid::Uuid;

use super::body::Upload;
use super::headers::{JobId, Prefer, accepted, job_response};
use super::problem::{ApiResult, ProblemDetails};
use super::query::parse_query;
use crate::jobs::{ChangeRequest, Job, Request, Service};
use crate::model::Failure;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct RevisionQuery {
    /// Answers 200 with the repaired `result`, and stores nothing.
    #[serde(default)]
    dry_run: bool,
}

impl<S: Send + Sync> FromRequestParts<S> for RevisionQuery {
    type Rejection = ProblemDetails;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> ApiResult<Self> {
        let query = parse_query(&parts.uri)?;
        let pairs: Vec<(String, String)> = parse_query(&parts.uri)?;
        refuse_misspelt_dry_run(&pairs)?;
        Ok(query)
    }
}

/// These routes ignore parameters that they do not know, as clients of the first release expect. A
/// misspelt `dry_run` is the exception, since the trial would then be stored.
fn refuse_misspelt_dry_run(pairs: &[(String, String)]) -> ApiResult<()> {
    const NAME: &str = "dry_run";
    const MOST_TYPOS: usize = 2;
    let is_misspelt = |name: &&String| {
        *name != NAME
            && name.len() <= NAME.len() + MOST_TYPOS
            && strsim::damerau_levenshtein(&name.to_lowercase(), NAME) <= MOST_TYPOS
    };
    let Some(name) = pairs.iter().map(|(name, _)| name).find(is_misspelt) else { return Ok(()) };
    let detail = format!("unknown query parameter `{name}`; did you mean `{NAME}`?");
    Err(ProblemDetails::new(StatusCode::BAD_REQUEST, detail))
}

/// Report a failure to one job
///
/// The answer's `result` is a valid plan already: orders and machines kept, and work pushed back.
/// The job is `queued` while a worker improves on it, for 1 second unless `options` say otherwise.
/// Only for the timed families.
#[utoipa::path(post, path = "/v1/jobs/{id}/failures", tag = "failures",
    params(JobId, Prefer, RevisionQuery), request_body = Failure,
    responses(
        (status = 200, description = "The job, whose repair ended within `Prefer: wait`; or a dry run.", body = Job),
        (status = 202, description = "The job, with the shifted plan.", body = Job),
        (status = 409), (status = 503),
    ))]
pub(super) async fn report_job_failure(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
    query: RevisionQuery,
    prefer: Prefer,
    upload: Upload,
) -> ApiResult<Response> {
    let (body, _memory) = upload.kept_json(&service).await?;
    revise(&service, id, Request::Failure(body), &query, &prefer).await
}

/// Report changes to one job
///
/// Work that began, ended or failed; tasks and machines that come, change or go. They make one
/// revision, whole or not at all, and are answered as a failure is. Only for the timed families.
#[utoipa::path(post, path = "/v1/jobs/{id}/changes", tag = "failures",
    params(JobId, Prefer, RevisionQuery), request_body = ChangeRequest,
    responses(
        (status = 200, description = "The job, whose repair ended within `Prefer: wait`; or a dry run.", body = Job),
        (status = 202, description = "The job, with the shifted plan.", body = Job),
        (status = 409), (status = 503),
    ))]
pub(super) async fn report_changes(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
    query: RevisionQuery,
    prefer: Prefer,
    upload: Upload,
) -> ApiResult<Response> {
    let (body, _memory) = upload.kept_json(&service).await?;
    revise(&service, id, Request::Changes(body), &query, &prefer).await
}

async fn revise(
    service: &Arc<Service>,
    id: Uuid,
    request: Request,
    query: &RevisionQuery,
    prefer: &Prefer,
) -> ApiResult<Response> {
    if !query.dry_run {
        return accepted(service.revise(id, request, prefer.patience()).await?, prefer).await;
    }
    let document = prefer.trim(service.dry_run(id, request).await?);
    let mut response = job_response(StatusCode::OK, document).await?;
    // The tag is that of the stored job, which this is not.
    response.headers_mut().remove(header::ETAG);
    Ok(response)
}
