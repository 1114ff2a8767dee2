//! Failures by the wall clock, as plain JSON or as CloudEvents.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::body::Upload;
use super::headers::{filter_text, page_size, text};
use super::problem::ApiResult;
use crate::input;
use crate::jobs::{Job, Outage, OutageFilter, OutageReport, Service, Source};
use crate::model::{Faults, Id, Interruption, Invalid};

const CLOUD_EVENT: &str = "application/cloudevents+json";
/// Ten years: far past any repair, and far from any overflow.
pub(super) const LONGEST_REPAIR_SECONDS: f64 = 315_360_000.0;

/// A machine is down, or back.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"cluster": "east", "machine": "M2", "expected_repair_seconds": 600}))]
pub(super) struct MachineReport {
    /// Names the outage, so that later reports correct or end it. Without one, a report is about
    /// the machine's open outage if it has one.
    id: Option<Id>,
    /// Left out, the machine of this name in every cluster.
    #[schema(max_length = 200)]
    cluster: Option<String>,
    machine: Id,
    /// Now, by default.
    #[schema(value_type = Option<String>, format = DateTime)]
    failed_at: Option<Timestamp>,
    /// Ends the outage.
    #[schema(value_type = Option<String>, format = DateTime)]
    recovered_at: Option<Timestamp>,
    /// Counted from `failed_at`; the service's setting by default.
    #[schema(minimum = 0, maximum = 315_360_000)]
    expected_repair_seconds: Option<f64>,
    #[serde(default)]
    interrupted: Interruption,
}

/// A CloudEvent in structured mode. Further attributes are ignored.
#[derive(ToSchema)]
#[allow(dead_code, reason = "only its schema is used")]
#[schema(example = json!({
    "specversion": "1.0", "type": "machine.failed", "source": "/monitor", "id": "42",
    "data": {"cluster": "east", "machine": "M2", "expected_repair_seconds": 600}
}))]
struct CloudEvent {
    /// With `id`, it tells a repeat from a new event.
    source: String,
    id: String,
    /// Stands in for a failure's `failed_at`.
    #[schema(format = DateTime)]
    time: Option<String>,
    data: MachineReport,
}

/// What came of a monitor's report.
#[derive(Serialize, ToSchema)]
pub(super) struct FailureReceipt {
    /// The live jobs that have the machine, without their results.
    jobs: Vec<Job>,
    /// The outages that the report was about, as stored.
    failures: Vec<Outage>,
}

/// The attributes of a CloudEvent that matter here, from its body or its headers.
struct Envelope {
    source: Option<String>,
    id: Option<String>,
    time: Option<String>,
}

impl Envelope {
    fn read(attribute: impl Fn(&str) -> Option<String>) -> Self {
        Self { source: attribute("source"), id: attribute("id"), time: attribute("time") }
    }

    fn identity(&self, faults: &mut Faults) -> String {
        let parts = [("source", &self.source), ("id", &self.id)].map(|(name, value)| {
            let value = value.as_deref().filter(|value| !value.is_empty() && !value.contains('\0'));
            if value.is_none() {
                faults.add(
                    format_args!("/{name}"),
                    format_args!("a CloudEvent needs `{name}`, as a string"),
                );
            }
            value.unwrap_or_default()
        });
        parts.join(" ")
    }
}

/// Report a failure or a recovery
///
/// Every live job with that machine gets a new revision. The body is plain JSON, a CloudEvent, or a
/// CloudEvent's data with `ce-*` headers. A machine that is not back when its estimate runs out is
/// taken to be still down.
#[utoipa::path(post, path = "/v1/failures", tag = "failures",
    request_body(content((MachineReport = "application/json"), (CloudEvent = "application/cloudevents+json"))),
    responses((status = 202, description = "The report is committed.", body = FailureReceipt), (status = 503)))]
pub(super) async fn report_failure(
    State(service): State<Arc<Service>>,
    headers: HeaderMap,
    upload: Upload,
) -> ApiResult<(StatusCode, Json<FailureReceipt>)> {
    let structured = upload.media_type == CLOUD_EVENT;
    let binary = headers.keys().any(|name| name.as_str().starts_with("ce-"));
    let envelope = binary
        .then(|| Envelope::read(|name| text(&headers, &format!("ce-{name}")).map(str::to_owned)));
    let report =
        upload.json(&service, move |body| Ok(read_report(body, structured, envelope)?)).await?;
    let receipt = service.report_outages(&[report]).await?;
    Ok((
        StatusCode::ACCEPTED,
        Json(FailureReceipt { jobs: receipt.jobs, failures: receipt.outages }),
    ))
}

fn read_report(
    mut body: Value,
    structured: bool,
    mut envelope: Option<Envelope>,
) -> Result<OutageReport, Invalid> {
    let (mut faults, mut pointer) = (Faults::default(), "");
    if structured || body.get("specversion").is_some() {
        envelope = Some(Envelope::read(|name| body.get(name)?.as_str().map(str::to_owned)));
        (body, pointer) = (body.get_mut("data").map(Value::take).unwrap_or_default(), "/data");
    }
    let event = envelope.as_ref().map(|envelope| envelope.identity(&mut faults));
    let report = input::read::<MachineReport>(body, pointer, &mut faults);
    if let Some(report) = &report {
        if report.machine.is_empty() {
            faults.add(format_args!("{pointer}/machine"), "must not be empty");
        }
        if faults.is_empty()
            && report.recovered_at.zip(report.failed_at).is_some_and(|(back, down)| back < down)
        {
            faults.add(format_args!("{pointer}/recovered_at"), "must not be before `failed_at`");
        }
    }
    let report = faults.finish(report)?;
    let event_time = envelope.and_then(|envelope| envelope.time?.parse().ok());
    Ok(OutageReport {
        source: if event.is_some() { Source::CloudEvent } else { Source::Json },
        names_outage: report.id.is_some(),
        identity: report.id.map(|id| id.to_string()).or(event),
        cluster: report.cluster,
        machine: report.machine.to_string(),
        alias: None,
        failed_at: report.failed_at.or(event_time.filter(|_| report.recovered_at.is_none())),
        recovered_at: report.recovered_at,
        expected_repair: report.expected_repair_seconds.map(Duration::from_secs_f64),
        interrupted: report.interrupted,
    })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct OutageQuery {
    /// Only outages reported for this cluster.
    cluster: Option<String>,
    /// Only outages of this machine.
    machine: Option<String>,
    /// Only machines that are down (`true`), or back (`false`).
    open: Option<bool>,
    /// The size of a page; 50 by default.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<i64>,
    /// The `next_cursor` of the page before.
    #[param(value_type = Option<String>)]
    cursor: Option<Uuid>,
}

/// A page of outages.
#[derive(Serialize, ToSchema)]
pub(super) struct OutageList {
    /// Newest first.
    failures: Vec<Outage>,
    /// Null on the last page.
    #[schema(value_type = Option<String>)]
    next_cursor: Option<Uuid>,
}

/// List the outages
///
/// Those that monitors have reported, newest first.
#[utoipa::path(get, path = "/v1/failures", tag = "failures", params(OutageQuery),
    responses((status = 200, description = "A page of outages.", body = OutageList), (status = 422), (status = 503)))]
pub(super) async fn list_failures(
    State(service): State<Arc<Service>>,
    Query(query): Query<OutageQuery>,
) -> ApiResult<Json<OutageList>> {
    let filter = OutageFilter {
        cluster: filter_text(query.cluster)?,
        machine: filter_text(query.machine)?,
        open: query.open,
        before: query.cursor,
        limit: page_size(query.limit)?,
    };
    let (failures, next_cursor) = service.list_outages(filter).await?;
    Ok(Json(OutageList { failures, next_cursor }))
}
