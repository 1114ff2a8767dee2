//! What several routes read from a request's path, query and headers, and write to an answer's.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use utoipa::IntoParams;
use uuid::Uuid;

use super::problem::{ApiResult, ProblemDetails};
use crate::jobs::{JobDocument, Patience};
use crate::model::Invalid;

pub(super) const JSON: &str = "application/json";
const LONGEST_WAIT: Duration = Duration::from_secs(60);

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
pub(super) struct JobId {
    /// The job's `id`.
    #[param(value_type = String, format = "uuid")]
    pub(super) id: Uuid,
}

impl<S: Send + Sync> FromRequestParts<S> for JobId {
    type Rejection = ProblemDetails;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> ApiResult<Self> {
        let id = Path::<Uuid>::from_request_parts(parts, state).await;
        let unknown = |_| {
            ProblemDetails::new(StatusCode::NOT_FOUND, "there is no such job; job ids are UUIDs")
        };
        id.map(|Path(id)| Self { id }).map_err(unknown)
    }
}

#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
pub(super) struct Prefer {
    /// `wait=N`: answer when the job is finished, or after N seconds (60 at most).
    #[param(rename = "Prefer", value_type = Option<String>, nullable = false, example = "wait=10")]
    wait: Duration,
}

impl Prefer {
    pub(super) fn patience(&self) -> Patience {
        Patience { wait: self.wait, known_version: None }
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Prefer {
    type Rejection = Infallible;

    /// Preferences that are not understood are ignored (RFC 7240).
    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let lines = parts.headers.get_all("prefer").iter().filter_map(|line| line.to_str().ok());
        let wait = lines.flat_map(|line| line.split([',', ';'])).find_map(|preference| {
            let (name, value) = preference.split_once('=')?;
            let seconds: f64 = value.trim().trim_matches('"').parse().ok()?;
            let wait = Duration::try_from_secs_f64(seconds.min(LONGEST_WAIT.as_secs_f64())).ok();
            wait.filter(|_| name.trim().eq_ignore_ascii_case("wait") && !seconds.is_nan())
        });
        Ok(Self { wait: wait.unwrap_or_default() })
    }
}

pub(super) fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

/// Weak, since a compressed answer carries the same tag.
pub(super) fn entity_tag(version: i64) -> String {
    format!("W/\"{version}\"")
}

pub(super) fn job_response(status: StatusCode, document: JobDocument) -> ApiResult<Response> {
    let headers =
        [(header::CONTENT_TYPE, JSON.to_owned()), (header::ETAG, entity_tag(document.version))];
    Ok((status, headers, document.into_json()?).into_response())
}

/// The answer to a request that started work: 200 if that ended while the client waited, else 202.
pub(super) fn accepted(document: JobDocument, prefer: &Prefer) -> ApiResult<Response> {
    let ended = document.job.status.is_finished() && !prefer.wait.is_zero();
    let location = [(header::LOCATION, format!("/v1/jobs/{}", document.job.id))];
    Ok((
        location,
        job_response(if ended { StatusCode::OK } else { StatusCode::ACCEPTED }, document)?,
    )
        .into_response())
}

/// The size of a page of a list.
pub(super) fn page_size(limit: Option<i64>) -> Result<i64, Invalid> {
    match limit.unwrap_or(50) {
        size @ 1..=1000 => Ok(size),
        _ => Err(Invalid::at("", "the query's `limit` must be from 1 to 1000")),
    }
}

/// Text that a list is filtered by. Postgres refuses even to compare with U+0000.
pub(super) fn filter_text(text: Option<String>) -> Result<Option<String>, Invalid> {
    match text {
        Some(text) if text.contains('\0') => {
            Err(Invalid::at("", "a filter must not hold the character U+0000"))
        }
        text => Ok(text),
    }
}
