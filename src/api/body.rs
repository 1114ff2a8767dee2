//! Reads request bodies, within the limits on size and time.

use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use futures_util::StreamExt;
use serde_json::Value;

use super::Api;
use super::headers::text;
use super::problem::{ApiResult, ProblemDetails};
use crate::formats;
use crate::jobs::Service;

/// A whole body, decompressed.
pub(super) struct Upload {
    pub(super) bytes: Vec<u8>,
    /// In lower case, without parameters.
    pub(super) media_type: String,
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
        if !self.is_json() {
            return Err(unsupported("this route takes Content-Type: application/json"));
        }
        let limits = service.settings.limits;
        service
            .compute(self.bytes.len(), move || read(formats::read_json(&self.bytes, &limits)?))
            .await?
    }
}

impl FromRequest<Api> for Upload {
    type Rejection = ProblemDetails;

    async fn from_request(request: Request, api: &Api) -> ApiResult<Self> {
        let (parts, body) = request.into_parts();
        let header = |name| text(&parts.headers, name).unwrap_or("");
        let media_type =
            header("content-type").split(';').next().unwrap_or("").trim().to_lowercase();
        // These are what an HTML form on any site can send.
        if ["", "application/x-www-form-urlencoded", "multipart/form-data"]
            .contains(&media_type.as_str())
        {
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
            let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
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
            }
            Ok(Self { bytes, media_type })
        };
        tokio::time::timeout(api.body_timeout, read).await.unwrap_or_else(|_| {
            let detail = format_args!("the body did not arrive within {:?}", api.body_timeout);
            Err(ProblemDetails::new(StatusCode::REQUEST_TIMEOUT, detail))
        })
    }
}
