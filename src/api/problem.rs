//! Every error as an RFC 9457 problem.

use std::fmt::Display;

use axum::Json;
use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::formats::ReadError;
use crate::jobs::{JobError, Lack, StoreError};
use crate::model::{Fault, Invalid};

pub(super) const MEDIA_TYPE: &str = "application/problem+json";

/// What went wrong (RFC 9457).
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct ProblemDetails {
    /// Always `about:blank`: the status says what kind of problem it is.
    r#type: &'static str,
    /// The name of the status.
    title: &'static str,
    /// The HTTP status.
    status: u16,
    /// The cause, for people.
    detail: String,
    /// Each fault of the request; empty where no part of it is to blame.
    errors: Vec<Fault>,
}

pub(super) type ApiResult<T> = Result<T, ProblemDetails>;

impl ProblemDetails {
    pub(super) fn new(status: StatusCode, detail: impl Display) -> Self {
        Self {
            r#type: "about:blank",
            title: status.canonical_reason().unwrap_or("Error"),
            status: status.as_u16(),
            detail: detail.to_string(),
            errors: Vec::new(),
        }
    }

    /// A fault of the body as a whole.
    fn of_body(status: StatusCode, detail: &str) -> Self {
        Self { errors: Invalid::at("", detail).faults, ..Self::new(status, detail) }
    }
}

impl From<Invalid> for ProblemDetails {
    fn from(invalid: Invalid) -> Self {
        let first = Invalid { faults: invalid.faults.iter().take(1).cloned().collect() };
        let detail = match invalid.faults.len() {
            0 | 1 => first.to_string(),
            count => format!("{first} (and {} more, in `errors`)", count - 1),
        };
        Self { errors: invalid.faults, ..Self::new(StatusCode::UNPROCESSABLE_ENTITY, detail) }
    }
}

impl From<ReadError> for ProblemDetails {
    fn from(error: ReadError) -> Self {
        match &error {
            ReadError::Malformed(detail) => Self::of_body(StatusCode::BAD_REQUEST, detail),
            ReadError::Unsupported(detail) => {
                Self::of_body(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail)
            }
            ReadError::TooLarge(detail) => Self::of_body(StatusCode::PAYLOAD_TOO_LARGE, detail),
            ReadError::Invalid(detail) => Self::of_body(StatusCode::UNPROCESSABLE_ENTITY, detail),
        }
    }
}

impl From<JobError> for ProblemDetails {
    fn from(error: JobError) -> Self {
        match error {
            JobError::Invalid(invalid) => invalid.into(),
            JobError::NotFound(_) => Self::new(StatusCode::NOT_FOUND, error),
            JobError::Gone(_) => Self::new(StatusCode::GONE, error),
            JobError::Conflict(_) => Self::new(StatusCode::CONFLICT, error),
            JobError::QueueFull(_) => Self::new(StatusCode::TOO_MANY_REQUESTS, error),
            JobError::Unavailable(lack) => {
                tracing::warn!(error = %lack);
                // The database's own words may name hosts and tables, which are for the operator.
                let cause = match lack {
                    Lack::Database(StoreError::Full(_)) => "the database's disk is full".to_owned(),
                    Lack::Database(_) => "the database is not available".to_owned(),
                    Lack::Memory | Lack::Turn => lack.to_string(),
                };
                Self::new(StatusCode::SERVICE_UNAVAILABLE, format_args!("{cause}; try again"))
            }
            JobError::Internal(_) => {
                tracing::error!(%error);
                Self::new(
                    StatusCode::INTERNAL_SERVER_ERROR,
                    "an internal error, which the log has under this request's id",
                )
            }
        }
    }
}

impl IntoResponse for ProblemDetails {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response =
            (status, [(header::CONTENT_TYPE, MEDIA_TYPE)], Json(self)).into_response();
        let (name, value) = match status {
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
                (header::RETRY_AFTER, "1")
            }
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer"),
            _ => return response,
        };
        response.headers_mut().insert(name, HeaderValue::from_static(value));
        response
    }
}

/// Rewrites the errors of the router, the extractors and the other layers as problems.
pub(super) async fn standardise(request: Request, next: Next) -> Response {
    let (method, uri) = (request.method().clone(), request.uri().clone());
    let response = next.run(request).await;
    let is_problem =
        response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == MEDIA_TYPE);
    if response.status().as_u16() < 400 || is_problem {
        return response;
    }
    let (parts, body) = response.into_parts();
    let detail = match parts.status {
        StatusCode::NOT_FOUND => {
            format!("there is nothing at {}; /docs lists the routes", uri.path())
        }
        StatusCode::METHOD_NOT_ALLOWED => format!("{} does not take {method}", uri.path()),
        StatusCode::UNSUPPORTED_MEDIA_TYPE => {
            "the only Content-Encoding that is read is gzip".to_owned()
        }
        _ => String::from_utf8_lossy(&axum::body::to_bytes(body, 4096).await.unwrap_or_default())
            .into_owned(),
    };
    let mut problem = ProblemDetails::new(parts.status, detail).into_response();
    for name in [header::ALLOW, header::ACCEPT_ENCODING] {
        if let Some(value) = parts.headers.get(&name) {
            problem.headers_mut().insert(name, value.clone());
        }
    }
    problem
}
