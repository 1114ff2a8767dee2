//! What several routes read from a request's path, query and headers, and write to an answer's.

use std::convert::Infallible;
use std::fmt::Display;
use std::time::Duration;

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use utoipa::IntoParams;
use uuid::Uuid;

use super::plan_body::plan_body;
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
    /// `return=minimal`: leave out the job's `result`.
    #[param(rename = "Prefer", value_type = Option<String>, nullable = false, example = "wait=10")]
    wait: Duration,
    #[param(ignore)]
    minimal: bool,
}

impl Prefer {
    /// Leaves out what the client does not want.
    pub(super) fn trim(&self, document: JobDocument) -> JobDocument {
        if self.minimal { document.without_result() } else { document }
    }

    pub(super) fn patience(&self) -> Patience {
        Patience { wait: self.wait, known_version: None }
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Prefer {
    type Rejection = Infallible;

    /// Preferences that are not understood are ignored (RFC 7240).
    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let lines = parts.headers.get_all("prefer").iter().filter_map(|line| line.to_str().ok());
        let mut wait = None;
        let mut minimal = false;
        let preferences = lines.flat_map(|line| line.split([',', ';']));
        for (name, value) in preferences.filter_map(|preference| preference.split_once('=')) {
            let value = value.trim().trim_matches('"');
            if name.trim().eq_ignore_ascii_case("wait") {
                wait = wait.or_else(|| parse_wait(value));
            }
            minimal |= name.trim().eq_ignore_ascii_case("return") && value == "minimal";
        }
        Ok(Self { wait: wait.unwrap_or_default(), minimal })
    }
}

fn parse_wait(text: &str) -> Option<Duration> {
    let seconds = text.parse().ok().filter(|seconds: &f64| !seconds.is_nan())?;
    Duration::try_from_secs_f64(seconds.min(LONGEST_WAIT.as_secs_f64())).ok()
}

pub(super) fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

/// Those of `If-None-Match`, without their quotes.
pub(super) fn known_tags(headers: &HeaderMap) -> Vec<&str> {
    let tags = text(headers, "if-none-match").unwrap_or("").split(',');
    tags.map(|tag| tag.trim().trim_start_matches("W/").trim_matches('"')).collect()
}

/// Weak, since a compressed answer carries the same tag.
pub(super) fn entity_tag(version: impl Display) -> String {
    format!("W/\"{version}\"")
}

pub(super) async fn job_response(status: StatusCode, document: JobDocument) -> ApiResult<Response> {
    let headers =
        [(header::CONTENT_TYPE, JSON.to_owned()), (header::ETAG, entity_tag(document.version))];
    Ok((status, headers, plan_body(document.into_json()?).await?).into_response())
}

/// The answer to a request that started work: 200 if that ended while the client waited, else 202.
pub(super) async fn accepted(document: JobDocument, prefer: &Prefer) -> ApiResult<Response> {
    let ended = document.job.status.is_finished() && !prefer.wait.is_zero();
    let location = [(header::LOCATION, format!("/v1/jobs/{}", document.job.id))];
    let status = if ended { StatusCode::OK } else { StatusCode::ACCEPTED };
    Ok((location, job_response(status, prefer.trim(document)).await?).into_response())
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
