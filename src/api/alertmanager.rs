//! The webhook of Alertmanager, and of Grafana, which imitates it.
//!
//! Both add fields over time and drop a message that is answered with 4xx, so an alert that cannot
//! be used is listed in the answer and does not spoil its group.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::body::Upload;
use super::monitors::LONGEST_REPAIR_SECONDS;
use super::problem::ApiResult;
use crate::jobs::{Job, Outage, OutageReport, Service, Source};
use crate::model::{Interruption, Invalid};

/// A group of alerts. Further fields are ignored.
#[derive(ToSchema)]
#[allow(dead_code, reason = "only its schema is used")]
#[schema(example = json!({"version": "4", "alerts": [{
    "status": "firing", "fingerprint": "5f1d0c9b7a3e2d41", "startsAt": "2030-01-01T08:05:00Z",
    "labels": {"alertname": "MachineDown", "cluster": "east", "instance": "M2:9100"},
    "annotations": {"expected_repair_seconds": "600"}
}]}))]
struct AlertGroup {
    alerts: Vec<Alert>,
}

/// One alert. Further fields are ignored.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Alert {
    /// `firing` or `resolved`.
    status: String,
    /// The machine is `machine`, else `node`, else `instance` with or without its port; the cluster
    /// is `cluster`.
    #[serde(default)]
    #[schema(value_type = Option<BTreeMap<String, String>>)]
    labels: Value,
    /// `expected_repair_seconds`, and `interrupted` (`resume` or `restart`).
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
        let machine = label("machine").or(label("node"));
        let (machine, alias) = match (machine, label("instance")) {
            (Some(machine), _) => (machine, None),
            (None, Some(instance)) => (instance, without_port(instance)),
            (None, None) => {
                return Err("it has none of the labels machine, node and instance".to_owned());
            }
        };
        if [machine, label("cluster").unwrap_or(""), &self.fingerprint]
            .iter()
            .any(|text| text.contains('\0'))
        {
            return Err("it holds the character U+0000".to_owned());
        }
        let recovered_at = match self.status.as_str() {
            "firing" => None,
            "resolved" => {
                let ends_at = self.ends_at.and_then(|text| text.parse().ok());
                Some(ends_at.filter(|&end| end >= self.starts_at).unwrap_or_else(Timestamp::now))
            }
            other => return Err(format!("its status is `{other}`, not firing or resolved")),
        };
        let estimate = &self.annotations["expected_repair_seconds"];
        let seconds = estimate.as_f64().or_else(|| estimate.as_str()?.trim().parse().ok());
        let seconds = seconds.filter(|seconds| (0.0..=LONGEST_REPAIR_SECONDS).contains(seconds));
        let restart = self.annotations["interrupted"] == "restart";
        Ok(OutageReport {
            source: Source::Alertmanager,
            // To the millisecond: that is all that some of its code paths keep.
            identity: Some(format!("{} {:.3}", self.fingerprint, self.starts_at)),
            names_outage: true,
            cluster: label("cluster").map(str::to_owned),
            machine: machine.to_owned(),
            alias: alias.map(str::to_owned),
            failed_at: Some(self.starts_at),
            recovered_at,
            expected_repair: seconds.map(Duration::from_secs_f64),
            interrupted: if restart { Interruption::Restart } else { Interruption::Resume },
        })
    }
}

/// `node7` of `node7:9100`, and `::1` of `[::1]:9100`.
fn without_port(instance: &str) -> Option<&str> {
    let (host, port) = instance.rsplit_once(':')?;
    port.parse::<u16>().is_ok().then(|| host.trim_matches(['[', ']']))
}

/// Report alerts
///
/// The webhook for Alertmanager and Grafana. A machine is down while any of its alerts is open.
/// Alerts that match nothing are listed in the answer, which is 202 all the same.
#[utoipa::path(post, path = "/v1/failures/alertmanager", tag = "failures", request_body = AlertGroup,
    responses((status = 202, description = "The alerts are committed.", body = AlertReceipt), (status = 503)))]
pub(super) async fn report_alerts(
    State(service): State<Arc<Service>>,
    upload: Upload,
) -> ApiResult<(StatusCode, Json<AlertReceipt>)> {
    let take_alerts = |mut body: Value| match body.get_mut("alerts").map(Value::take) {
        Some(Value::Array(alerts)) => Ok(alerts),
        _ => Err(Invalid::at("/alerts", "must be an array of alerts").into()),
    };
    let (mut reports, mut if_unmatched, mut unmatched) = (Vec::new(), Vec::new(), Vec::new());
    for (position, alert) in upload.json(&service, take_alerts).await?.into_iter().enumerate() {
        let fingerprint = alert["fingerprint"].as_str().map(str::to_owned);
        let entry =
            |reason| UnmatchedAlert { pointer: format!("/alerts/{position}"), fingerprint, reason };
        match Alert::deserialize(alert)
            .map_err(|error| error.to_string())
            .and_then(Alert::into_report)
        {
            Ok(report) => {
                if_unmatched.push(entry(format!("no live job has the machine {}", report.machine)));
                reports.push(report);
            }
            Err(reason) => unmatched.push(entry(reason)),
        }
    }
    let receipt = service.report_outages(&reports).await?;
    let missed = if_unmatched.into_iter().zip(receipt.matched).filter(|(_, matched)| !matched);
    unmatched.extend(missed.map(|(entry, _)| entry));
    Ok((
        StatusCode::ACCEPTED,
        Json(AlertReceipt { jobs: receipt.jobs, failures: receipt.outages, unmatched }),
    ))
}
