//! Probes and metrics. None needs a key.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::problem::ApiResult;
use crate::jobs::{JobError, Service};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// All is well.
#[derive(Serialize, ToSchema)]
pub(super) struct Health {
    /// Always `ok`.
    status: &'static str,
    /// The version of taktd.
    version: &'static str,
}

const HEALTHY: Json<Health> = Json(Health { status: "ok", version: env!("CARGO_PKG_VERSION") });

/// Liveness
///
/// Answers while the process runs, whatever the database does.
#[utoipa::path(get, path = "/healthz", tag = "operations",
    responses((status = 200, description = "The process is alive.", body = Health)))]
pub(super) async fn liveness() -> Json<Health> {
    HEALTHY
}

/// Readiness
///
/// Answers 200 while the database takes writes: not while it is away, full or read-only.
#[utoipa::path(get, path = "/readyz", tag = "operations",
    responses((status = 200, description = "The database takes writes.", body = Health), (status = 503)))]
pub(super) async fn readiness(State(service): State<Arc<Service>>) -> ApiResult<Json<Health>> {
    service.ready().await?;
    Ok(HEALTHY)
}

/// Metrics for Prometheus
///
/// Queue depth, wait and solve times, gaps, failures and HTTP, for this process.
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = 200, description = "The metrics.", body = String, content_type = "application/openmetrics-text")))]
pub(super) async fn metrics(State(service): State<Arc<Service>>) -> ApiResult<impl IntoResponse> {
    let text =
        service.render_metrics().await.map_err(|error| JobError::Internal(error.to_string()))?;
    Ok(([(header::CONTENT_TYPE, OPEN_METRICS)], text))
}
