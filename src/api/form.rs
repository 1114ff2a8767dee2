//! Form uploads, as `curl -F` sends them: one file, and fields that stand for query parameters.

use std::convert::Infallible;

use axum::http::{HeaderMap, StatusCode};
use futures_util::stream;
use multer::Multipart;
use utoipa::ToSchema;

use super::body::Upload;
use super::headers::text;
use super::problem::{ApiResult, ProblemDetails};

const MEDIA_TYPE: &str = "multipart/form-data";
/// Fields are held to about what a query could hold.
const MOST_FIELDS: usize = 100;
const LONGEST_FIELD_BYTES: usize = 16 << 10;

/// A file. Any further field is taken as a query parameter.
#[derive(ToSchema)]
#[allow(dead_code, reason = "only its schema is used")]
pub(super) struct FileForm {
    /// The instance, in any format that is read.
    #[schema(format = Binary)]
    file: String,
}

/// Leaves a form's file in `upload`, and gives its other fields. Any other body stays as it is.
pub(super) async fn unpack(
    upload: &mut Upload,
    headers: &HeaderMap,
) -> ApiResult<Vec<(String, String)>> {
    if upload.media_type != MEDIA_TYPE {
        return Ok(Vec::new());
    }
    let boundary = multer::parse_boundary(text(headers, "content-type").unwrap_or_default());
    let boundary = boundary.map_err(|_| {
        let detail = "the Content-Type of a form needs its `boundary`";
        ProblemDetails::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail)
    })?;
    let body = std::mem::take(&mut upload.bytes);
    let mut form = Multipart::new(stream::iter([Ok::<_, Infallible>(body)]), boundary);

    let mut file = None;
    let mut fields = Vec::new();
    while let Some(part) = form.next_field().await.map_err(malformed)? {
        let name = part.name().unwrap_or_default().to_owned();
        let is_file = part.file_name().is_some() || name == "file";
        let bytes = part.bytes().await.map_err(malformed)?;
        if is_file {
            if file.replace(bytes).is_some() {
                return Err(malformed("it has two files, and one is read"));
            }
        } else if fields.len() == MOST_FIELDS || name.len() + bytes.len() > LONGEST_FIELD_BYTES {
            return Err(malformed(format_args!(
                "beside its file it may have {MOST_FIELDS} fields of {LONGEST_FIELD_BYTES} bytes"
            )));
        } else {
            let value = String::from_utf8(bytes.into());
            fields.push((name, value.map_err(|_| malformed("a field is not UTF-8"))?));
        }
    }
    let file =
        file.ok_or_else(|| malformed("it has no file, as `curl -F file=@shop.csv` sends"))?;
    upload.bytes = file.into();
    // Clients guess a part's type from the file's name, but its content decides.
    upload.media_type = "application/octet-stream".to_owned();
    Ok(fields)
}

fn malformed(cause: impl std::fmt::Display) -> ProblemDetails {
    ProblemDetails::new(StatusCode::BAD_REQUEST, format_args!("cannot read the form: {cause}"))
}
