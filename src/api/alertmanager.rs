//! The webhook of Alertmanager, and of Grafana, which imitates it.
//!
//! Both add fields over time and drop a message that is answered with 4xx, so an alert that cannot
//! be used is listed as unmatched and does not spoil its group.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::body::Upload;
use super::headers::page_size;
use super::monitors::{LONGEST_REPAIR_SECONDS, MOST_REPORTS};
use super::problem::ApiResult;
use crate::jobs::{
    Job, Miss, MissedAlert, Outage, OutageReport, ReportedMachine, Service, Source, UnmatchedEntry,
};
use crate::model::{Interruption, Invalid};

/// A group of alerts. Further fields are ignored.
#[derive(ToSchema)]
#[allow(dead_code, reason = "only its schema is used")]
#[schema(example = json!({"version": "4", "alerts": [{
    "status": "firing", "fingerprint": "5f1d0c9b7a3e2d41", "startsAt": "2030-01-01T08:05:00Z",
    "labels": {"alertname": "MachineDown", "cluster": "east", "instance": "M2:9100"},
    "annotations": {"expected_repair_seconds": "600"}
}]}))]
#[serde(rename_all = "camelCase")]
struct AlertGroup {
    alerts: Vec<Alert>,
    /// How many alerts the sender left out, because of its `max_alerts`.
    truncated_alerts: Option<u64>,
}

/// One alert. Further fields are ignored.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Alert {
    /// `firing` or `resolved`.
    status: String,
    /// The machine is `machine`, else `node`, else `instance`; the last two with or without port
    /// and domain. The cluster is `cluster`.
    #[serde(default)]
    #[schema(value_type = Option<BTreeMap<String, String>>)]
    labels: Value,
    /// `expected_repair_seconds`, and `interrupted` (`resume`, `restart` or `best`).
    #[serde(default)]
    #[schema(value_type = Option<BTreeMap<String, String>>)]
    annotations: Value,
    /// When the machine went down.
    #[schema(value_type = String, format = DateTime)]
    starts_at: Timestamp,
    /// When it came back, in a resolved alert.
    #[schema(format = DateTime)]
    ends_at: Option<String>,
    /// With `startsAt`, it tells one outage from the next.
    #[serde(default)]
    fingerprint: String,
}

/// What came of a group of alerts.
#[derive(Serialize, ToSchema)]
pub(super) struct AlertReceipt {
    /// The live jobs that have one of the machines, without their results.
    jobs: Vec<Job>,
    /// The outages that the alerts were about, as stored.
    failures: Vec<Outage>,
    /// The alerts that reached no live job.
    unmatched: Vec<UnmatchedAlert>,
    /// How many alerts the sender says that it left out.
    truncated: u64,
}

/// An alert that reached no live job.
#[derive(Serialize, ToSchema)]
struct UnmatchedAlert {
    /// Where it stands in the request.
    pointer: String,
    fingerprint: Option<String>,
    reason: String,
}

impl Alert {
    fn into_report(self) -> Result<OutageReport, String> {
        let label = |name: &str| self.labels.get(name)?.as_str().filter(|value| !value.is_empty());
        let host = label("node").or(label("instance")).map(ReportedMachine::host);
        let Some(machine) = label("machine").map(ReportedMachine::exact).or(host) else {
            return Err("it has none of the labels machine, node and instance".to_owned());
        };
        if [&machine.name, label("cluster").unwrap_or(""), &self.fingerprint]
            .iter()
            .any(|text| text.contains('\0'))
        {
            return Err("it holds the character U+0000".to_owned());
        }
        let recovered = match self.status.as_str() {
            "firing" => false,
            "resolved" => true,
            other => return Err(format!("its status is `{other}`, not firing or resolved")),
        };
        let estimate = &self.annotations["expected_repair_seconds"];
        let seconds = estimate.as_f64().or_else(|| estimate.as_str()?.trim().parse().ok());
        let seconds = seconds.filter(|seconds| (0.0..=LONGEST_REPAIR_SECONDS).contains(seconds));
        let ends_at = self.ends_at.as_deref().and_then(|text| text.parse().ok());
        Ok(OutageReport {
            source: Source::Alertmanager,
            // To the millisecond: that is all that some of its code paths keep.
            identity: Some(format!("{} {:.3}", self.fingerprint, self.starts_at)),
            name: Some(self.fingerprint.clone()).filter(|fingerprint| !fingerprint.is_empty()),
            cluster: label("cluster").map(str::to_owned),
            machine,
            failed_at: Some(self.starts_at),
            recovered,
            recovered_at: ends_at.filter(|&end| recovered && end >= self.starts_at),
            expected_repair: seconds.map(Duration::from_secs_f64),
            interrupted: Interruption::deserialize(&self.annotations["interrupted"]).ok(),
        })
    }
}

/// Its fingerprint, and what it reports or why it cannot be used.
fn read_alert(alert: Value) -> (Option<String>, Result<OutageReport, String>) {
    let fingerprint = alert["fingerprint"].as_str().map(str::to_owned);
    let alert = Alert::deserialize(alert).map_err(|error| error.to_string());
    (fingerprint, alert.and_then(Alert::into_report))
}

/// Report alerts
///
/// The webhook for Alertmanager and Grafana. A machine is down while any of its alerts is open.
/// Alerts that match nothing are listed in the answer, which is 202 all the same, and at
/// `/v1/failures/unmatched`.
#[utoipa::path(post, path = "/v1/failures/alertmanager", tag = "failures", request_body = AlertGroup,
    responses((status = 202, description = "The alerts are committed.", body = AlertReceipt), (status = 503)))]
pub(super) async fn report_alerts(
    State(service): State<Arc<Service>>,
    upload: Upload,
) -> ApiResult<(StatusCode, Json<AlertReceipt>)> {
    let read = |mut body: Value| {
        let Some(Value::Array(alerts)) = body.get_mut("alerts").map(Value::take) else {
            return Err(Invalid::at("/alerts", "must be an array of alerts").into());
        };
        if alerts.len() > MOST_REPORTS {
            let detail = format_args!("must have at most {MOST_REPORTS} entries");
            return Err(Invalid::at("/alerts", detail).into());
        }
        let alerts: Vec<_> = alerts.into_iter().map(read_alert).collect();
        Ok((alerts, body["truncatedAlerts"].as_u64().unwrap_or(0)))
    };
    let (alerts, truncated) = upload.json(&service, read).await?;
    let mut reports = Vec::new();
    let mut origins = Vec::new();
    let mut missed = Vec::new();
    for (position, (fingerprint, report)) in alerts.into_iter().enumerate() {
        match report {
            Ok(report) => {
                reports.push(report);
                origins.push((position, fingerprint));
            }
            Err(reason) => {
                missed
                    .push((position, MissedAlert { miss: Miss::Unreadable, fingerprint, reason }));
            }
        }
    }
    let receipt = service.report_outages(&reports).await?;
    for (((position, fingerprint), report), matched) in
        origins.into_iter().zip(&reports).zip(receipt.matched)
    {
        if !matched {
            let reason = format!("no live job has the machine {}", report.machine.name);
            missed.push((position, MissedAlert { miss: Miss::NoLiveJob, fingerprint, reason }));
        }
    }
    let unmatched = missed.iter().map(|(position, alert)| UnmatchedAlert {
        pointer: format!("/alerts/{position}"),
        fingerprint: alert.fingerprint.clone(),
        reason: alert.reason.clone(),
    });
    let unmatched = unmatched.collect();
    let left_out = (truncated > 0).then(|| MissedAlert {
        miss: Miss::Truncated(truncated),
        fingerprint: None,
        reason: format!("the sender left {truncated} alerts out; set its `max_alerts` to 0"),
    });
    let missed: Vec<_> =
        left_out.into_iter().chain(missed.into_iter().map(|(_, alert)| alert)).collect();
    service.record_unmatched(&missed).await;
    let receipt =
        AlertReceipt { jobs: receipt.jobs, failures: receipt.outages, unmatched, truncated };
    Ok((StatusCode::ACCEPTED, Json(receipt)))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct UnmatchedQuery {
    /// How many to list; 50 by default.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<i64>,
}

/// Alerts that reached no live job.
#[derive(Serialize, ToSchema)]
pub(super) struct UnmatchedList {
    /// Last seen first.
    alerts: Vec<UnmatchedEntry>,
}

/// List the alerts that reached no job
///
/// Those that could not be read, whose machine no live job had, or that their sender left out. The
/// last 1,000 are kept.
#[utoipa::path(get, path = "/v1/failures/unmatched", tag = "failures", params(UnmatchedQuery),
    responses((status = 200, description = "The alerts.", body = UnmatchedList), (status = 422), (status = 503)))]
pub(super) async fn list_unmatched_alerts(
    State(service): State<Arc<Service>>,
    Query(query): Query<UnmatchedQuery>,
) -> ApiResult<Json<UnmatchedList>> {
    Ok(Json(UnmatchedList { alerts: service.unmatched_alerts(page_size(query.limit)?).await? }))
}
