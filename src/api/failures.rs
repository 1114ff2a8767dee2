//! What a client tells one job: a failure, or a list of changes; and the revisions that follow.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::body::Upload;
use super::headers::{JobId, Prefer, accepted, job_response, page_size};
use super::problem::ApiResult;
use crate::jobs::{ChangeRequest, Job, Request, Revision, Service};
use crate::model::{Failure, Invalid};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct RevisionQuery {
    /// Answers 200 with the repaired `result`, and stores nothing.
    #[serde(default)]
    dry_run: bool,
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
    Query(query): Query<RevisionQuery>,
    prefer: Prefer,
    upload: Upload,
) -> ApiResult<Response> {
    let request = upload.json(&service, |body| Ok(Request::Failure(body))).await?;
    revise(&service, id, request, &query, &prefer).await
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
    Query(query): Query<RevisionQuery>,
    prefer: Prefer,
    upload: Upload,
) -> ApiResult<Response> {
    let request = upload.json(&service, |body| Ok(Request::Changes(body))).await?;
    revise(&service, id, request, &query, &prefer).await
}

async fn revise(
    service: &Service,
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

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct PageQuery {
    /// The size of a page. Without this and `cursor`, all are listed; with `cursor` alone, 50.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<i64>,
    /// The `next_cursor` of the page before.
    cursor: Option<String>,
}

/// A job's plans.
#[derive(Serialize, ToSchema)]
pub(super) struct RevisionList {
    /// Oldest first.
    revisions: Vec<Revision>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

/// List a job's revisions
///
/// Each with its cause, its objective and what moved. `GET …/result?revision=N` gives its plan.
#[utoipa::path(get, path = "/v1/jobs/{id}/revisions", tag = "failures", params(JobId, PageQuery),
    responses((status = 200, description = "The revisions.", body = RevisionList), (status = 422), (status = 503)))]
pub(super) async fn list_revisions(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
    Query(PageQuery { limit, cursor }): Query<PageQuery>,
) -> ApiResult<Json<RevisionList>> {
    let is_paged = limit.is_some() || cursor.is_some();
    let limit = is_paged.then(|| page_size(limit)).transpose()?;
    let after = cursor.map_or(Ok(0), |cursor| cursor.parse::<u32>());
    let after =
        after.map_err(|_| Invalid::at("", "the query's `cursor` must be a `next_cursor`"))?;
    let (revisions, last) = service.revisions(id, after.into(), limit).await?;
    Ok(Json(RevisionList { revisions, next_cursor: last.map(|number| number.to_string()) }))
}
