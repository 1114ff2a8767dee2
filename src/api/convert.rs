//! Shows how a file is read, without solving it.

use std::sync::Arc;

use axum::extract::State;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::body::Upload;
use super::file::FileRequest;
use super::form::FileForm;
use super::problem::ApiResult;
use crate::families::Family;
use crate::formats::{Document, ReadOptions};
use crate::input::Limits;
use crate::jobs::Service;
use crate::problem::Problem;

/// A file, as it was read.
#[derive(Serialize, ToSchema)]
pub(super) struct Conversion {
    /// The tasks and machines that were found, the columns that were used and left out, and the
    /// unit of time. Absent for a JSON instance.
    #[serde(skip_serializing_if = "Option::is_none")]
    reading: Option<String>,
    /// What was assumed or left out.
    warnings: Vec<String>,
    /// What a job made from this file would solve.
    #[schema(value_type = Object)]
    instance: Value,
}

/// Convert a file
///
/// Reads and validates a body as a job's would be, and answers with its JSON instance. Nothing is
/// solved or stored.
#[utoipa::path(post, path = "/convert", params(ReadOptions),
    request_body(content((String = "text/csv"), (FileForm = "multipart/form-data"))),
    responses((status = 200, description = "The instance, and how it was read.", body = Conversion)))]
pub(super) async fn convert_file(
    State(service): State<Arc<Service>>,
    Extension(family): Extension<Family>,
    FileRequest { upload, parameters }: FileRequest,
) -> ApiResult<Response> {
    let convert = move |upload: &Upload, limits: &Limits| {
        let Document { mut value, warnings, origin } = parameters.read(family, upload, limits)?;
        let instance = value.get_mut("instance").map(Value::take).unwrap_or(value);
        Problem::within(family, instance.to_string().as_str(), limits)
            .map_err(|invalid| origin.in_own_terms(invalid))?;
        Ok(Json(Conversion { reading: origin.reading, warnings, instance }).into_response())
    };
    upload.read_tree(&service, convert).await
}
