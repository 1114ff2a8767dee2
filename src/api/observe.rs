//! Gives each request an id, a log line and a place in the metrics.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderName, HeaderValue, header};
use axum::middleware::Next;
use axum::response::Response;
use tracing::Instrument;
use uuid::Uuid;

use super::headers::text;
use crate::jobs::Service;

pub(super) const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

pub(super) async fn observe(
    State(service): State<Arc<Service>>,
    request: Request,
    next: Next,
) -> Response {
    // A client's id goes into the log, so only a plain one is kept.
    let plain =
        |id: &&str| (1..=128).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_graphic());
    let given = text(request.headers(), REQUEST_ID.as_str()).filter(plain);
    let id = given.map_or_else(|| Uuid::now_v7().to_string(), str::to_owned);
    let method = METHODS.into_iter().find(|known| request.method() == known).unwrap_or("other");
    let matched = request.extensions().get::<MatchedPath>().cloned();
    let route = matched.as_ref().map_or("unknown", MatchedPath::as_str);
    let span = tracing::info_span!("request", request_id = id, method, path = request.uri().path());

    let began = Instant::now();
    let mut response = next.run(request).instrument(span.clone()).await;
    let (status, seconds) = (response.status(), began.elapsed().as_secs_f64());
    service.metrics.request_answered(method, route, status.as_str(), seconds);
    // Polls and probes would drown everything else.
    if method == "GET" && status.as_u16() < 400 {
        tracing::debug!(parent: &span, status = status.as_u16(), seconds, "answered");
    } else {
        tracing::info!(parent: &span, status = status.as_u16(), seconds, "answered");
    }
    let headers = response.headers_mut();
    headers.extend(HeaderValue::try_from(id).map(|id| (REQUEST_ID, id)));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}
