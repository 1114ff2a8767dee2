//! A job's result, as JSON, as a table or as a picture.

use std::sync::Arc;

use axum::extract::{Query, State};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::headers::{JSON, JobId};
use super::plan_body::plan_body;
use super::problem::ApiResult;
use crate::formats::{write_csv, write_svg};
use crate::jobs::{JobError, JobResult, PlanJson, Service, decode, unpack};
use crate::model::Report;

/// About how many times larger a result is as JSON than as it is stored.
const PACKING_RATIO: usize = 16;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct ResultQuery {
    /// The newest by default.
    #[param(minimum = 1)]
    revision: Option<i64>,
    /// `json` by default; `svg` is the Gantt chart.
    #[param(inline)]
    format: Option<ResultFormat>,
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum ResultFormat {
    Json,
    Csv,
    Svg,
}

/// Get a job's result
///
/// The newest result, or the best so far. 409 while there is none.
#[utoipa::path(get, path = "/v1/jobs/{id}/result", tag = "jobs", params(JobId, ResultQuery),
    responses(
        (status = 200, description = "The result.",
            content((Report = "application/json"), (String = "text/csv"), (String = "image/svg+xml"))),
        (status = 409), (status = 503),
    ))]
pub(super) async fn get_result(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
    Query(query): Query<ResultQuery>,
) -> ApiResult<Response> {
    let (report, revision) = service.result(id, query.revision).await?;
    let bytes = report.len() * PACKING_RATIO;
    Ok(match query.format.unwrap_or(ResultFormat::Json) {
        ResultFormat::Json => {
            let json = plan_body(PlanJson::new(String::new(), Some(report), "")).await?;
            ([(CONTENT_TYPE, JSON)], json).into_response()
        }
        ResultFormat::Csv => {
            let csv = service
                .compute(bytes, move || unpack(&report).map(|report| write_csv(&report)))
                .await??;
            let name = format!("attachment; filename=\"{id}-{revision}.csv\"");
            ([(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &name)], csv)
                .into_response()
        }
        ResultFormat::Svg => {
            let instance = service.instance(id).await?;
            let previous = match service.result(id, Some(revision - 1)).await {
                Err(JobError::NotFound(_) | JobError::Conflict(_)) => None,
                previous => Some(previous?.0),
            };
            let draw = move || -> JobResult<String> {
                let previous: Option<Report> = previous.as_deref().map(unpack).transpose()?;
                Ok(write_svg(&unpack(&report)?, &decode(&instance)?, previous.as_ref()))
            };
            let policy = "default-src 'none'; style-src 'unsafe-inline'";
            let svg = service.compute(bytes, draw).await??;
            ([(CONTENT_TYPE, "image/svg+xml"), (CONTENT_SECURITY_POLICY, policy)], svg)
                .into_response()
        }
    })
}
