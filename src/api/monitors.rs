//! Failures by the wall clock, as plain JSON or as CloudEvents.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::{FromRequest, Path, Query, Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::Api;
use super::body::Upload;
use super::cloud_events::{self, Envelope};
use super::headers::{filter_text, page_size};
use super::problem::{ApiResult, ProblemDetails};
use crate::input::{self, Limits};
use crate::jobs::{
    Job, Outage, OutageFilter, OutageReport, Receipt, ReportedMachine, Service, Source,
};
use crate::model::{Faults, Id, Interruption, Invalid};

/// Ten years: far past any repair, and far from any overflow.
pub(super) const LONGEST_REPAIR_SECONDS: f64 = 315_360_000.0;

/// In one message. The answer has an entry for each, which can be a hundred times its size.
pub(super) const MOST_REPORTS: usize = 100_000;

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
    /// The service's setting by default. A later report may correct it.
    interrupted: Option<Interruption>,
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
    /// One that ends in `recovered` makes the event a recovery.
    r#type: Option<String>,
    /// Stands in for a failure's `failed_at`, or a recovery's `recovered_at`.
    #[schema(format = DateTime)]
    time: Option<String>,
    data: Option<MachineReport>,
    /// Instead of `data`: its JSON, in base64.
    data_base64: Option<String>,
}

/// CloudEvents that are taken together, in their order, or not at all.
#[derive(ToSchema)]
#[allow(dead_code, reason = "only its schema is used")]
#[schema(example = json!([{
    "specversion": "1.0", "type": "machine.recovered", "source": "/monitor", "id": "43",
    "data": {"cluster": "east", "machine": "M2"}
}]))]
struct CloudEventBatch(Vec<CloudEvent>);

/// What came of a monitor's report.
#[derive(Serialize, ToSchema)]
pub(super) struct FailureReceipt {
    /// The live jobs that have the machine, without their results.
    jobs: Vec<Job>,
    /// The outages that the report was about, as stored.
    failures: Vec<Outage>,
    /// Such as that a recovery ended no outage.
    warnings: Vec<String>,
}

fn accepted(receipt: Receipt) -> (StatusCode, Json<FailureReceipt>) {
    let Receipt { jobs, outages, warnings, .. } = receipt;
    (StatusCode::ACCEPTED, Json(FailureReceipt { jobs, failures: outages, warnings }))
}

/// Report a failure or a recovery
///
/// Every live job with that machine gets a new revision. The body is plain JSON, a CloudEvent, a
/// batch of them, or a CloudEvent's data with `ce-*` headers. A machine that is not back when its
/// estimate runs out is taken to be still down.
#[utoipa::path(post, path = "/v1/failures", tag = "failures",
    request_body(content(
        (MachineReport = "application/json"),
        (CloudEvent = "application/cloudevents+json"),
        (CloudEventBatch = "application/cloudevents-batch+json"),
    )),
    responses((status = 202, description = "The report is committed.", body = FailureReceipt), (status = 503)))]
pub(super) async fn report_failure(
    State(service): State<Arc<Service>>,
    headers: HeaderMap,
    upload: Upload,
) -> ApiResult<(StatusCode, Json<FailureReceipt>)> {
    let media_type = upload.media_type.clone();
    let envelope = Envelope::of_headers(&headers);
    let limits = service.settings.limits;
    let read = move |body| Ok(Message::read(body, &media_type, envelope, &limits)?);
    let message = upload.json(&service, read).await?;
    let mut receipt = service.report_outages(&message.reports).await?;
    receipt.warnings.extend(message.warnings);
    Ok(accepted(receipt))
}

/// The reports of one request.
#[derive(Default)]
struct Message {
    reports: Vec<OutageReport>,
    warnings: Vec<String>,
}

impl Message {
    fn read(
        body: Value,
        media_type: &str,
        envelope: Option<Envelope>,
        limits: &Limits,
    ) -> Result<Self, Invalid> {
        let mut message = Self::default();
        let mut faults = Faults::default();
        match body {
            Value::Array(events) if events.len() > MOST_REPORTS => {
                faults.add("", format_args!("must have at most {MOST_REPORTS} events"));
            }
            Value::Array(events) => {
                for (position, event) in events.into_iter().enumerate() {
                    message.add_event(event, &format!("/{position}"), limits, &mut faults);
                }
            }
            _ if media_type == cloud_events::BATCH => faults.add("", "must be an array of events"),
            _ if media_type == cloud_events::STRUCTURED || body.get("specversion").is_some() => {
                message.add_event(body, "", limits, &mut faults);
            }
            _ => {
                let event = envelope.map(|envelope| (envelope.identity("", &mut faults), envelope));
                message.add_report(body, "", event, &mut faults);
            }
        }
        faults.finish(Some(message))
    }

    fn add_event(&mut self, event: Value, pointer: &str, limits: &Limits, faults: &mut Faults) {
        let envelope = Envelope::of_event(&event);
        let identity = envelope.identity(pointer, faults);
        if let Some((data, pointer)) = cloud_events::take_data(event, pointer, limits, faults) {
            self.add_report(data, &pointer, Some((identity, envelope)), faults);
        }
    }

    /// `event` is the identity and the envelope of the CloudEvent that the report came in.
    fn add_report(
        &mut self,
        body: Value,
        pointer: &str,
        event: Option<(String, Envelope)>,
        faults: &mut Faults,
    ) {
        let Some(report) = input::read::<MachineReport>(body, pointer, faults) else { return };
        if report.machine.is_empty() {
            faults.add(format_args!("{pointer}/machine"), "must not be empty");
        }
        // After a fault, the report may hold stand-ins.
        if !faults.is_empty() {
            return;
        }
        if report.recovered_at.zip(report.failed_at).is_some_and(|(back, down)| back < down) {
            faults.add(format_args!("{pointer}/recovered_at"), "must not be before `failed_at`");
        }
        let (event_identity, envelope) = event.unzip();
        let recovered =
            report.recovered_at.is_some() || envelope.as_ref().is_some_and(Envelope::is_recovery);
        let event_time = envelope.and_then(|envelope| self.read_time(&envelope.time?));
        let name = report.id.map(|id| id.to_string());
        self.reports.push(OutageReport {
            source: if event_identity.is_some() { Source::CloudEvent } else { Source::Json },
            identity: name.clone().or(event_identity),
            name,
            cluster: report.cluster,
            machine: ReportedMachine::exact(&report.machine),
            failed_at: report.failed_at.or(event_time.filter(|_| !recovered)),
            recovered,
            recovered_at: report.recovered_at.or(event_time.filter(|_| recovered)),
            expected_repair: report.expected_repair_seconds.map(Duration::from_secs_f64),
            interrupted: report.interrupted,
        });
    }

    /// A sender does not repeat what is refused, and an outage matters more than its exact time.
    fn read_time(&mut self, text: &str) -> Option<Timestamp> {
        let time = text.parse().ok();
        if time.is_none() {
            self.warnings.push("an event's `time` is not RFC 3339, and was not used".to_owned());
        }
        time
    }
}

/// When a machine came back.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({}))]
struct Recovery {
    /// Now, by default.
    #[schema(value_type = Option<String>, format = DateTime)]
    recovered_at: Option<Timestamp>,
}

/// End an outage
///
/// Whoever reported it, and whatever its monitor says of it later. The body may be left out.
#[utoipa::path(post, path = "/v1/failures/{id}/recover", tag = "failures",
    params(("id" = String, Path, format = "uuid", description = "The outage's `id`.")),
    request_body = Recovery,
    responses((status = 202, description = "The recovery is committed.", body = FailureReceipt), (status = 503)))]
pub(super) async fn recover(
    State(api): State<Api>,
    Path(id): Path<String>,
    request: Request,
) -> ApiResult<(StatusCode, Json<FailureReceipt>)> {
    let id: Uuid = id.parse().map_err(|_| {
        ProblemDetails::new(StatusCode::NOT_FOUND, "there is no such outage; their ids are UUIDs")
    })?;
    let recovered_at = read_recovery(request, &api).await?;
    Ok(accepted(api.service.recover(id, recovered_at).await?))
}

async fn read_recovery(request: Request, api: &Api) -> ApiResult<Option<Timestamp>> {
    if !request.headers().contains_key(header::CONTENT_TYPE) {
        let nothing = axum::body::to_bytes(request.into_body(), 0);
        let Ok(Ok(_)) = tokio::time::timeout(api.body_timeout, nothing).await else {
            let detail = "send no body, or one with Content-Type: application/json";
            return Err(ProblemDetails::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail));
        };
        return Ok(None);
    }
    let upload = Upload::from_request(request, api).await?;
    if upload.bytes.is_empty() {
        return Ok(None);
    }
    let read = |body| {
        let mut faults = Faults::default();
        let recovery = input::read::<Recovery>(body, "", &mut faults);
        Ok(faults.finish(recovery)?.recovered_at)
    };
    upload.json(&api.service, read).await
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
