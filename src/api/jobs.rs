//! Listing, reading, cancelling and deleting jobs.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::headers::{
    JSON, JobId, Prefer, entity_tag, filter_text, job_response, known_tags, page_size,
};
use super::problem::ApiResult;
use crate::families::Family;
use crate::jobs::{Job, JobFilter, Patience, Service, Status};
use crate::model::Invalid;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct JobQuery {
    /// Only jobs with this status.
    #[param(inline)]
    status: Option<Status>,
    /// Only jobs of this family.
    family: Option<String>,
    /// Only jobs with this `execution.cluster`.
    cluster: Option<String>,
    /// The size of a page; 50 by default.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<i64>,
    /// The `next_cursor` of the page before.
    #[param(value_type = Option<String>)]
    cursor: Option<Uuid>,
}

/// A page of jobs.
#[derive(Serialize, ToSchema)]
pub(super) struct JobList {
    /// Newest first, without their results.
    jobs: Vec<Job>,
    /// Null on the last page.
    #[schema(value_type = Option<String>)]
    next_cursor: Option<Uuid>,
}

/// List jobs
///
/// Newest first, without their results.
#[utoipa::path(get, path = "/v1/jobs", tag = "jobs", params(JobQuery),
    responses((status = 200, description = "A page of jobs.", body = JobList), (status = 422), (status = 503)))]
pub(super) async fn list_jobs(
    State(service): State<Arc<Service>>,
    Query(query): Query<JobQuery>,
) -> ApiResult<Json<JobList>> {
    let filter = JobFilter {
        status: query.status,
        family: query.family.map(|name| name.parse().map(Family::name)).transpose()?,
        cluster: filter_text(query.cluster)?,
        before: query.cursor,
        limit: page_size(query.limit)?,
    };
    let (jobs, next_cursor) = service.list(filter).await?;
    Ok(Json(JobList { jobs, next_cursor }))
}

/// Get a job
///
/// With its result, once it has one. With both headers, a finished job is waited on for its next
/// revision.
#[utoipa::path(get, path = "/v1/jobs/{id}", tag = "jobs",
    params(JobId, Prefer,
        ("If-None-Match" = Option<String>, Header, nullable = false, description = "The `ETag` of an earlier answer.")),
    responses(
        (status = 200, description = "The job.", body = Job, headers(("ETag" = String, description = "Changes with the job."))),
        (status = 304, description = "The job has not changed."), (status = 503),
    ))]
pub(super) async fn get_job(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
    prefer: Prefer,
    headers: HeaderMap,
) -> ApiResult<Response> {
    let tags = known_tags(&headers);
    let known_version = tags.iter().filter_map(|tag| tag.parse().ok()).max();
    let document = service.follow(id, Patience { known_version, ..prefer.patience() }).await?;
    if known_version == Some(document.version) || tags == ["*"] {
        return Ok((StatusCode::NOT_MODIFIED, [(header::ETAG, entity_tag(document.version))])
            .into_response());
    }
    job_response(StatusCode::OK, prefer.trim(document)).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct InstanceQuery {
    /// A revision's number, or `latest`; 1 by default.
    #[param(pattern = "^(latest|[1-9][0-9]{0,17})$")]
    revision: Option<String>,
}

/// Get a job's instance
///
/// As it was accepted; a file, as the JSON that it was read into. With `revision`, as changes had
/// made it by then.
#[utoipa::path(get, path = "/v1/jobs/{id}/instance", tag = "jobs", params(JobId, InstanceQuery),
    responses((status = 200, description = "The instance.", body = std::collections::HashMap<String, Value>),
        (status = 410), (status = 422), (status = 503)))]
pub(super) async fn get_instance(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
    Query(query): Query<InstanceQuery>,
) -> ApiResult<impl IntoResponse> {
    let revision = query.revision.as_deref().unwrap_or("1");
    let number = (revision != "latest").then(|| revision.parse()).transpose();
    let number = number
        .map_err(|_| Invalid::at("", "the query's `revision` must be a number or `latest`"))?;
    Ok(([(header::CONTENT_TYPE, JSON)], service.instance(id, number).await?))
}

/// Cancel a job
///
/// Stops it, and keeps the best plan found. A live job is no longer live. One that has
/// succeeded or failed, and is not live, gives 409.
#[utoipa::path(post, path = "/v1/jobs/{id}/cancel", tag = "jobs", params(JobId),
    responses(
        (status = 200, description = "The job, stopped.", body = Job),
        (status = 202, description = "The job, whose worker has yet to stop.", body = Job),
        (status = 409), (status = 503),
    ))]
pub(super) async fn cancel_job(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
) -> ApiResult<Response> {
    let document = service.cancel(id).await?;
    job_response(
        if document.job.status.is_finished() { StatusCode::OK } else { StatusCode::ACCEPTED },
        document,
    )
    .await
}

/// Delete a job
///
/// Removes it and its revisions, and stops it if it is running.
#[utoipa::path(delete, path = "/v1/jobs/{id}", tag = "jobs", params(JobId),
    responses((status = 204, description = "The job is gone."), (status = 503)))]
pub(super) async fn delete_job(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
) -> ApiResult<StatusCode> {
    service.delete(id).await?;
    Ok(StatusCode::NO_CONTENT)
}
