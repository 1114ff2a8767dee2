//! A body that is a file, with the query that says how to read it.

use axum::extract::{FromRequest, Request};
use axum::http::{StatusCode, Uri};
use url::form_urlencoded::Serializer;

use super::body::Upload;
use super::problem::{ApiResult, ProblemDetails};
use super::{Api, form, query};
use crate::families::Family;
use crate::formats::{self, Document, ReadOptions, in_query_terms};
use crate::input::Limits;

pub(super) struct FileRequest {
    pub(super) upload: Upload,
    pub(super) parameters: FileParameters,
}

/// The query, and after it a form's fields.
pub(super) struct FileParameters {
    pub(super) pairs: Vec<(String, String)>,
    reading: ReadOptions,
}

impl FromRequest<Api> for FileRequest {
    type Rejection = ProblemDetails;

    async fn from_request(request: Request, api: &Api) -> ApiResult<Self> {
        let mut pairs: Vec<(String, String)> = query::parse_query(request.uri())?;
        let headers = request.headers().clone();
        let mut upload = Upload::from_request(request, api).await?;
        upload.refuse_disguised_json()?;
        pairs.extend(form::unpack(&mut upload, &headers).await?);

        let query = Serializer::new(String::new()).extend_pairs(&pairs).finish();
        let uri = Uri::try_from(format!("/?{query}")).map_err(|_| {
            ProblemDetails::new(StatusCode::BAD_REQUEST, "the parameters are too long")
        })?;
        Ok(Self {
            upload,
            parameters: FileParameters { pairs, reading: query::parse_query(&uri)? },
        })
    }
}

impl FileParameters {
    /// The file as a request body, with the parameters laid over it.
    pub(super) fn read(
        self,
        family: Family,
        upload: &Upload,
        limits: &Limits,
    ) -> ApiResult<Document> {
        // Of a body declared as JSON, the errors of a table reader would mislead.
        if upload.is_json() && !upload.bytes.trim_ascii_start().starts_with(b"{") {
            formats::read_json(&upload.bytes, limits)?;
        }
        let Document { value, warnings, origin } =
            formats::read(family, &upload.bytes, &self.reading, limits)
                .map_err(|error| error.reworded(in_query_terms))?;
        let mut body = query::overlay(value, self.pairs)?;
        // A live plan must run in the unit that the file's times were read in.
        if let Some(unit) = origin.time_unit
            && let Some(execution) = body.get_mut("execution").and_then(|it| it.as_object_mut())
        {
            execution.entry("time_unit").or_insert(unit.name().into());
        }
        let warnings = warnings.iter().map(|warning| in_query_terms(warning)).collect();
        Ok(Document { value: body, warnings, origin })
    }
}
