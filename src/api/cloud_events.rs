//! CloudEvents over HTTP: one event as JSON, a batch, or attributes in headers; and the handshake of
//! its webhook specification.

use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode;
use serde_json::Value;

use crate::formats;
use crate::input::Limits;
use crate::model::Faults;

pub(super) const STRUCTURED: &str = "application/cloudevents+json";
pub(super) const BATCH: &str = "application/cloudevents-batch+json";

/// The attributes of a CloudEvent that matter here.
pub(super) struct Envelope {
    source: Option<String>,
    id: Option<String>,
    kind: Option<String>,
    pub(super) time: Option<String>,
}

impl Envelope {
    fn read(attribute: impl Fn(&str) -> Option<String>) -> Self {
        Self {
            source: attribute("source"),
            id: attribute("id"),
            kind: attribute("type"),
            time: attribute("time"),
        }
    }

    /// `None` if the request has no `ce-*` headers.
    pub(super) fn of_headers(headers: &HeaderMap) -> Option<Self> {
        let attribute = |name: &str| {
            let value = headers.get(format!("ce-{name}"))?.as_bytes();
            // Older senders quote a value instead of encoding it.
            let unquoted = value.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\""));
            Some(percent_decode(unquoted.unwrap_or(value)).decode_utf8_lossy().into_owned())
        };
        headers.keys().any(|name| name.as_str().starts_with("ce-")).then(|| Self::read(attribute))
    }

    pub(super) fn of_event(event: &Value) -> Self {
        Self::read(|name| event.get(name)?.as_str().map(str::to_owned))
    }

    /// Tells a repeat from a new event. `pointer` is where the event stands in the request.
    pub(super) fn identity(&self, pointer: &str, faults: &mut Faults) -> String {
        let parts = [("source", &self.source), ("id", &self.id)].map(|(name, value)| {
            let value = value.as_deref().filter(|value| !value.is_empty() && !value.contains('\0'));
            if value.is_none() {
                faults.add(
                    format_args!("{pointer}/{name}"),
                    format_args!("a CloudEvent needs `{name}`, as a string"),
                );
            }
            value.unwrap_or_default()
        });
        parts.join(" ")
    }

    /// Whether the last word of its type is `recovered`, as in `machine.recovered` and
    /// `MachineRecovered`, but not in `machine.unrecovered`.
    pub(super) fn is_recovery(&self) -> bool {
        let kind = self.kind.as_deref().unwrap_or("");
        let ends_in_word = |word| {
            kind.strip_suffix(word).is_some_and(|rest: &str| !rest.ends_with(char::is_alphabetic))
        };
        kind.ends_with("Recovered") || ends_in_word("recovered") || ends_in_word("RECOVERED")
    }
}

/// The payload of the event at `pointer`, with its own pointer.
pub(super) fn take_data(
    mut event: Value,
    pointer: &str,
    limits: &Limits,
    faults: &mut Faults,
) -> Option<(Value, String)> {
    let mut take = |name| event.get_mut(name).map(Value::take).filter(|value| !value.is_null());
    let data = take("data");
    let Some(encoded) = take("data_base64") else {
        return Some((data.unwrap_or_default(), format!("{pointer}/data")));
    };
    let pointer = format!("{pointer}/data_base64");
    let bytes = encoded.as_str().and_then(|text| STANDARD.decode(text).ok());
    let detail = match bytes.map(|bytes| formats::read_json(&bytes, limits)) {
        _ if data.is_some() => "must not stand beside `data`".to_owned(),
        Some(Ok(data)) => return Some((data, pointer)),
        Some(Err(error)) => format!("must hold a report as JSON: {error}"),
        None => "must be a string in base64".to_owned(),
    };
    faults.add(pointer, detail);
    None
}

/// Allow a sender of CloudEvents
///
/// The handshake of the CloudEvents webhook specification. Whoever may post reports is allowed, at
/// any rate.
#[utoipa::path(options, path = "/v1/failures", tag = "failures",
    params(("WebHook-Request-Origin" = Option<String>, Header, nullable = false, description = "The sender's name.")),
    responses((status = 200, description = "The sender may deliver.", headers(
        ("WebHook-Allowed-Origin" = String, description = "Always `*`."),
        ("WebHook-Allowed-Rate" = String, description = "Always `*`."),
    ))))]
pub(super) async fn allow_sender() -> Response {
    let mut response = StatusCode::OK.into_response();
    consent(response.headers_mut());
    response
}

/// The CORS layer answers every OPTIONS request by itself, so a handshake is completed outside it.
pub(super) async fn complete_handshake(request: Request, next: Next) -> Response {
    let is_handshake =
        request.method() == Method::OPTIONS && request.uri().path() == "/v1/failures";
    let mut response = next.run(request).await;
    if is_handshake && response.status().is_success() {
        consent(response.headers_mut());
    }
    response
}

fn consent(headers: &mut HeaderMap) {
    headers.insert(header::ALLOW, HeaderValue::from_static("GET, HEAD, POST, OPTIONS"));
    headers.insert("webhook-allowed-origin", HeaderValue::from_static("*"));
    headers.insert("webhook-allowed-rate", HeaderValue::from_static("*"));
}
