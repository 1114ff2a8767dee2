//! A job's result, as JSON, as a table or as a picture.

use std::sync::Arc;

use axum::extract::{Query, State};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::headers::{JSON, JobId};
use super::plan_body::plan_body;
use super::problem::ApiResult;
use crate::formats::{WallClock, write_csv_by, write_svg_by};
use crate::jobs::{Clock, JobError, JobResult, PlanJson, Service, StoredResult, decode, unpack};
use crate::model::{Operation, Report};
use crate::problem::Size;

/// What an operation's row takes in CSV besides its ids, generously.
const ROW_BYTES: u64 = 32;
/// What its two clock times add.
const CLOCK_BYTES: u64 = 56;
/// Memory for each byte of an instance that is built as a tree.
const TREE_BYTES_PER_BYTE: u64 = 32;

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
        (status = 409), (status = 410), (status = 503),
    ))]
pub(super) async fn get_result(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
    Query(query): Query<ResultQuery>,
) -> ApiResult<Response> {
    let StoredResult { report, revision, clock } = service.result(id, query.revision).await?;
    Ok(match query.format.unwrap_or(ResultFormat::Json) {
        ResultFormat::Json => {
            let json = plan_body(PlanJson::new(String::new(), Some(report), clock, "")).await?;
            ([(CONTENT_TYPE, JSON)], json).into_response()
        }
        ResultFormat::Csv => {
            let (_, size) = sized_instance(&service, id, revision).await?;
            let most_bytes = service.memory.most_bytes();
            let write = move || csv_within(&unpack(&report)?, clock, most_bytes);
            let csv = service.compute_in(plan_bytes(size) + size.result_bytes, write).await??;
            let name = format!("attachment; filename=\"{id}-{revision}.csv\"");
            ([(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &name)], csv)
                .into_response()
        }
        ResultFormat::Svg => {
            let (instance, size) = sized_instance(&service, id, revision).await?;
            let memory = 2 * plan_bytes(size) + instance.len() as u64 * TREE_BYTES_PER_BYTE;
            let previous = match service.result(id, Some(revision - 1)).await {
                Err(JobError::NotFound(_) | JobError::Conflict(_) | JobError::Gone(_)) => None,
                previous => Some(previous?.report),
            };
            let draw = move || -> JobResult<String> {
                let previous: Option<Report> = previous.as_deref().map(unpack).transpose()?;
                let wall_clock = clock.map(as_text);
                let wall_clock = wall_clock.as_ref().map(|clock| clock as WallClock<'_>);
                Ok(write_svg_by(
                    &unpack(&report)?,
                    &decode(&instance)?,
                    previous.as_ref(),
                    wall_clock,
                ))
            };
            let policy = "default-src 'none'; style-src 'unsafe-inline'";
            let svg = service.compute_in(memory, draw).await??;
            ([(CONTENT_TYPE, "image/svg+xml"), (CONTENT_SECURITY_POLICY, policy)], svg)
                .into_response()
        }
    })
}

/// The instance tells how large a plan is. Its stored text does not: a regular plan of millions of
/// operations packs into kilobytes.
async fn sized_instance(service: &Service, id: Uuid, revision: i64) -> JobResult<(String, Size)> {
    let family = service.job(id).await?.family.parse()?;
    let instance = service.instance(id, Some(revision)).await?;
    let bytes = instance.len();
    let measure = move || {
        let size = Size::of(family, &instance.as_str().into()).unwrap_or_default();
        (instance, size)
    };
    service.compute(bytes, measure).await
}

fn as_text(clock: Clock) -> impl Fn(f64) -> String {
    move |time| clock.timestamp(time).to_string()
}

fn plan_bytes(size: Size) -> u64 {
    size.operations * size_of::<Operation>() as u64
}

/// Failures and preemption can cut a plan into far more rows than its instance shows.
fn csv_within(report: &Report, clock: Option<Clock>, most_bytes: u64) -> JobResult<String> {
    let operations = report.solution.iter().flat_map(|solution| &solution.operations);
    let row_bytes = ROW_BYTES + clock.map_or(0, |_| CLOCK_BYTES);
    let row = |row: &Operation| (row.task.len() + row.machine.len()) as u64 + row_bytes;
    let bytes: u64 = operations.map(row).sum();
    if bytes > most_bytes {
        return Err(JobError::Conflict(format!(
            "as CSV this result would take about {bytes} bytes, more than this service has; ask for JSON"
        )));
    }
    let wall_clock = clock.map(as_text);
    Ok(write_csv_by(report, wall_clock.as_ref().map(|clock| clock as WallClock<'_>)))
}
