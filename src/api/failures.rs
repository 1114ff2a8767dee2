//! A failure of one job, in its plan's own time, and the revisions that follow.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use super::body::Upload;
use super::headers::{JobId, Prefer, accepted};
use super::problem::ApiResult;
use crate::jobs::{FailureRequest, Job, Revision, Service};
use crate::model::Failure;

/// Report a failure to one job
///
/// The answer's `result` is a valid plan already: orders and machines kept, and work pushed back.
/// The job is `queued` while a worker improves on it, for 1 second unless `options` say otherwise.
/// Only for `flow-shop`, `batch-flow-shop`, `task-graph` and `parallel-machines`.
#[utoipa::path(post, path = "/v1/jobs/{id}/failures", tag = "failures", params(JobId, Prefer),
    request_body = Failure,
    responses(
        (status = 200, description = "The job, whose repair ended within `Prefer: wait`.", body = Job),
        (status = 202, description = "The job, with the shifted plan.", body = Job),
        (status = 409), (status = 503),
    ))]
pub(super) async fn report_job_failure(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
    prefer: Prefer,
    upload: Upload,
) -> ApiResult<Response> {
    let request = upload.json(&service, |body| Ok(FailureRequest::read(body)?)).await?;
    accepted(service.report_failure(id, request, prefer.patience()).await?, &prefer).await
}

/// All of a job's plans.
#[derive(Serialize, ToSchema)]
pub(super) struct RevisionList {
    /// Oldest first.
    revisions: Vec<Revision>,
}

/// List a job's revisions
///
/// Each with its cause, its objective and what moved. `GET …/result?revision=N` gives its plan.
#[utoipa::path(get, path = "/v1/jobs/{id}/revisions", tag = "failures", params(JobId),
    responses((status = 200, description = "The revisions.", body = RevisionList), (status = 503)))]
pub(super) async fn list_revisions(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
) -> ApiResult<Json<RevisionList>> {
    Ok(Json(RevisionList { revisions: service.revisions(id, 0).await? }))
}
