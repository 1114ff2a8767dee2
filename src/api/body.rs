//! Reads request bodies, within the limits on size and time.

use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use futures_util::StreamExt;
use serde_json::Value;

use super::Api;
use super::headers::text;
use super::problem::{ApiResult, ProblemDetails};
use crate::formats;
use crate::input::Limits;
use crate::jobs::{Outline, RequestText, Reservation, Service, tree_bytes};

/// Memory for each value of a body that is built as a tree. A number takes 72 bytes, and an object
/// with one member, which counts as two values, nearly 500.
const TREE_BYTES_PER_VALUE: u64 = 256;
/// Memory for each value of a body that is read straight into typed data.
const TYPED_BYTES_PER_VALUE: u64 = 96;
/// Copies of a body's text while it is read and stored.
const TEXT_COPIES: u64 = 3;
/// The most that deflate, as in gzip and xlsx, can expand.
const GREATEST_EXPANSION: usize = 1032;
/// A body up to this size needs no share of the memory budget: the limit on connections bounds it.
pub(super) const SMALL_BODY_BYTES: usize = 64 << 10;

/// A whole body, decompressed.
pub(super) struct Upload {
    pub(super) bytes: Vec<u8>,
    /// In lower case, without parameters.
    pub(super) media_type: String,
    _memory: Reservation,
}

fn unsupported(detail: &str) -> ProblemDetails {
    ProblemDetails::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail)
}

impl Upload {
    pub(super) fn is_json(&self) -> bool {
        self.media_type == "application/json" || self.media_type.ends_with("+json")
    }

    /// Any web page can send `text/plain` without asking, so JSON must come under its own name.
    pub(super) fn refuse_disguised_json(&self) -> ApiResult<()> {
        if self.media_type == "text/plain" && self.bytes.trim_ascii_start().starts_with(b"{") {
            return Err(unsupported("send JSON with Content-Type: application/json"));
        }
        Ok(())
    }

    /// Parses the body and hands it to `read`, both off the async threads.
    pub(super) async fn json<T: Send + 'static>(
        self,
        service: &Service,
        read: impl FnOnce(Value) -> ApiResult<T> + Send + 'static,
    ) -> ApiResult<T> {
        self.require_json()?;
        self.read_tree(service, |upload, limits| read(formats::read_json(&upload.bytes, limits)?))
            .await
    }

    /// The body as a tree, for a request that keeps that while it waits. It counts as a body for as
    /// long as the reservation is held.
    pub(super) async fn kept_json(self, service: &Service) -> ApiResult<(Value, Reservation)> {
        let (bytes, tree) =
            self.json(service, |tree| Ok((tree_bytes(&tree) as usize, tree))).await?;
        let mut memory = Reservation::default();
        if bytes > SMALL_BODY_BYTES {
            service.memory.grow_body(&mut memory, bytes)?;
        }
        Ok((tree, memory))
    }

    pub(super) fn require_json(&self) -> ApiResult<()> {
        if self.is_json() {
            Ok(())
        } else {
            Err(unsupported("this route takes Content-Type: application/json"))
        }
    }

    /// Runs `read`, which may build the body as a tree, off the async threads and with memory for
    /// that. It gets limits that keep the tree within that memory.
    pub(super) async fn read_tree<T: Send + 'static>(
        self,
        service: &Service,
        read: impl FnOnce(&Self, &Limits) -> ApiResult<T> + Send + 'static,
    ) -> ApiResult<T> {
        let mut limits = service.settings.limits;
        let affordable_values = service.memory.request_bytes() / TREE_BYTES_PER_VALUE;
        limits.max_values = limits.max_values.min(affordable_values as usize);
        let is_compressed = self.bytes.starts_with(b"\x1f\x8b") || self.bytes.starts_with(b"PK");
        let expansion = if is_compressed { GREATEST_EXPANSION } else { 1 };
        let text_bytes = self.bytes.len().saturating_mul(expansion).min(limits.max_body_bytes);
        // A value and its separator take two bytes.
        let values = (text_bytes / 2).min(limits.max_values);
        let memory = text_bytes as u64 * TEXT_COPIES + values as u64 * TREE_BYTES_PER_VALUE;
        let memory = memory.min(service.memory.request_bytes());
        service.compute_in(memory, move || read(&self, &limits)).await?
    }

    /// The body, with its outline if it can be read without a tree.
    pub(super) async fn outline(self, service: &Service) -> ApiResult<(Self, Option<Outline>)> {
        let max_values = service.settings.limits.max_values;
        let bytes = self.bytes.len();
        let outline = move || {
            let outline = Outline::of(&self.bytes).filter(|outline| outline.values <= max_values);
            (self, outline)
        };
        Ok(service.compute(bytes, outline).await?)
    }

    /// As [`Self::read_tree`], for a body that `outline` describes.
    pub(super) async fn read_text<T: Send + 'static>(
        self,
        service: &Service,
        outline: Outline,
        read: impl FnOnce(RequestText) -> ApiResult<T> + Send + 'static,
    ) -> ApiResult<T> {
        let memory =
            self.bytes.len() as u64 * TEXT_COPIES + outline.values as u64 * TYPED_BYTES_PER_VALUE;
        service.compute_in(memory, move || read(outline.split(&self.bytes))).await?
    }
}

impl FromRequest<Api> for Upload {
    type Rejection = ProblemDetails;

    async fn from_request(request: Request, api: &Api) -> ApiResult<Self> {
        let (parts, body) = request.into_parts();
        let header = |name| text(&parts.headers, name).unwrap_or("");
        let media_type =
            header("content-type").split(';').next().unwrap_or("").trim().to_lowercase();
        // curl sends the latter by default, and `curl -d` drops a file's line ends.
        if ["", "application/x-www-form-urlencoded"].contains(&media_type.as_str()) {
            return Err(unsupported(
                "set Content-Type to application/json, or for a file to text/csv or application/octet-stream",
            ));
        }
        let limit = api.service.settings.limits.max_body_bytes;
        let too_large = || {
            let detail = format_args!("the body is larger than the limit of {limit} bytes");
            ProblemDetails::new(StatusCode::PAYLOAD_TOO_LARGE, detail)
        };
        if header("content-length").parse().is_ok_and(|length: usize| length > limit) {
            return Err(too_large());
        }
        let read = async {
            let mut chunks = body.into_data_stream();
            let mut bytes = Vec::new();
            let mut memory = Reservation::default();
            while let Some(chunk) = chunks.next().await {
                let unreadable = |error| {
                    ProblemDetails::new(
                        StatusCode::BAD_REQUEST,
                        format_args!("cannot read the body: {error}"),
                    )
                };
                let chunk = chunk.map_err(unreadable)?;
                if bytes.len() + chunk.len() > limit {
                    return Err(too_large());
                }
                bytes.extend_from_slice(&chunk);
                if bytes.len() > SMALL_BODY_BYTES {
                    api.service.memory.grow_body(&mut memory, bytes.len())?;
                }
            }
            Ok(Self { bytes, media_type, _memory: memory })
        };
        tokio::time::timeout(api.body_timeout, read).await.unwrap_or_else(|_| {
            let detail = format_args!("the body did not arrive within {:?}", api.body_timeout);
            Err(ProblemDetails::new(StatusCode::REQUEST_TIMEOUT, detail))
        })
    }
}
