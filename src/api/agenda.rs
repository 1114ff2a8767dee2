//! What each machine of a job runs, and what it runs next.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::IntoParams;

use super::headers::{JobId, Prefer, entity_tag, known_tags, page_size};
use super::problem::ApiResult;
use crate::jobs::{Agenda, AgendaFilter, Service};

const DEFAULT_LIMIT: i64 = 10;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct AgendaQuery {
    /// Only this machine.
    machine: Option<String>,
    /// The most entries in each machine's `next`; 10 by default.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<i64>,
}

/// Get a job's agenda
///
/// Per machine, what runs and what comes next. With `Prefer: wait` it waits for the first plan, and
/// with `If-None-Match` too, for another agenda. Only for the timed families.
#[utoipa::path(get, path = "/v1/jobs/{id}/agenda", tag = "failures",
    params(JobId, AgendaQuery, Prefer,
        ("If-None-Match" = Option<String>, Header, nullable = false, description = "The `ETag` of an earlier answer.")),
    responses(
        (status = 200, description = "The agenda.", body = Agenda, headers(("ETag" = String, description = "Changes with the agenda."))),
        (status = 304, description = "The agenda has not changed."), (status = 409), (status = 422), (status = 503),
    ))]
pub(super) async fn get_agenda(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
    Query(AgendaQuery { machine, limit }): Query<AgendaQuery>,
    prefer: Prefer,
    headers: HeaderMap,
) -> ApiResult<Response> {
    let filter =
        AgendaFilter { machine, limit: page_size(limit.or(Some(DEFAULT_LIMIT)))? as usize };
    let known = known_tags(&headers);
    let agenda = service.agenda(id, &filter, &known, prefer.patience().wait).await?;
    let tag = [(header::ETAG, entity_tag(&agenda.tag))];
    if known.contains(&agenda.tag.as_str()) || known == ["*"] {
        return Ok((StatusCode::NOT_MODIFIED, tag).into_response());
    }
    Ok((tag, Json(agenda)).into_response())
}
