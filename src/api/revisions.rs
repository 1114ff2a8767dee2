//! The list of a job's revisions.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::headers::{JSON, JobId, page_size};
use super::problem::ApiResult;
use crate::jobs::{JobResult, Revision, Service, encode};
use crate::model::Invalid;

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
) -> ApiResult<Response> {
    let is_paged = limit.is_some() || cursor.is_some();
    let limit = if is_paged { page_size(limit)? } else { Revision::MOST_AT_ONCE };
    let after = cursor.map_or(Ok(0), |cursor| cursor.parse::<u32>());
    let after =
        after.map_err(|_| Invalid::at("", "the query's `cursor` must be a `next_cursor`"))?;
    let (revisions, last) = service.revisions(id, after.into(), limit).await?;
    if !is_paged && last.is_some() {
        return Ok(([(CONTENT_TYPE, JSON)], stream_all(service, id)).into_response());
    }
    let next_cursor = last.map(|number| number.to_string());
    Ok(Json(RevisionList { revisions, next_cursor }).into_response())
}

/// A [`RevisionList`] that is read while it is sent. A job that runs for ever has millions.
fn stream_all(service: Arc<Service>, job: Uuid) -> Body {
    let next_piece = async |(service, job, after): (Arc<Service>, Uuid, Option<i64>)| {
        let Some(after) = after else { return JobResult::Ok(None) };
        let (revisions, last) = service.revisions(job, after, Revision::MOST_AT_ONCE).await?;
        let entries: Vec<String> = revisions.iter().map(encode).collect::<JobResult<_>>()?;
        let before = if after == 0 { r#"{"revisions":["# } else { "," };
        let end = if last.is_none() { r#"],"next_cursor":null}"# } else { "" };
        Ok(Some(([before, &entries.join(","), end].concat(), (service, job, last))))
    };
    Body::from_stream(stream::try_unfold((service, job, Some(0)), next_piece))
}
