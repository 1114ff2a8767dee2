//! Counts large answers against the memory budget for as long as their clients take to read them.

use std::sync::Arc;

use axum::body::{Body, Bytes, HttpBody, to_bytes};
use axum::extract::{Request, State};
use axum::http::Method;
use axum::middleware::Next;
use axum::response::Response;
use futures_util::StreamExt;

use super::body::SMALL_BODY_BYTES;
use super::headers::{JSON, text};
use super::problem::ApiResult;
use crate::jobs::{JobError, Reservation, Service};

/// What a result holds while it is streamed, at about 10 bytes for each of a million operations,
/// with the pieces on their way.
const STREAM_BYTES: usize = 16 << 20;

/// An answer whose reservation ends when its last byte has been sent.
struct Counted {
    bytes: Bytes,
    _memory: Reservation,
}

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

pub(super) async fn count(
    State(service): State<Arc<Service>>,
    request: Request,
    next: Next,
) -> ApiResult<Response> {
    // The answer to a request that changed something is never taken back.
    let is_read = request.method() == Method::GET && request.uri().path().starts_with("/v1/jobs/");
    let response = next.run(request).await;
    let length = response.body().size_hint().exact();
    let held_bytes = match length {
        Some(length) => length as usize,
        None if text(response.headers(), "content-type") == Some(JSON) => STREAM_BYTES,
        None => 0,
    };
    if !is_read || held_bytes <= SMALL_BODY_BYTES {
        return Ok(response);
    }
    let mut memory = Reservation::default();
    service.memory.grow_body(&mut memory, held_bytes)?;
    let (parts, body) = response.into_parts();
    let body = if length.is_some() {
        let unreadable = |error: axum::Error| JobError::Internal(error.to_string());
        let bytes = to_bytes(body, held_bytes).await.map_err(unreadable)?;
        Bytes::from_owner(Counted { bytes, _memory: memory }).into()
    } else {
        Body::from_stream(body.into_data_stream().inspect(move |_| {
            let _held_by_the_stream = &memory;
        }))
    };
    Ok(Response::from_parts(parts, body))
}
