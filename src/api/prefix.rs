//! Keeps links right behind a proxy that serves taktd under a path, and strips that path.

use std::str::FromStr;

use axum::extract::{Request, State};
use axum::http::{HeaderValue, header};
use axum::middleware::Next;
use axum::response::Response;

use super::headers::text;

/// A path such as `/taktd`, without a slash at its end; empty for the root.
#[derive(Clone, Debug, Default)]
pub(crate) struct Prefix(pub(super) String);

impl FromStr for Prefix {
    type Err = &'static str;

    /// Takes only a plain path: with `//host`, a link would lead to another site.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let path = text.trim_end_matches('/');
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~%@+:=".contains(&byte);
        let is_path = path.is_empty() || (path.starts_with('/') && !path.contains("//"));
        if is_path && path.bytes().all(is_plain) {
            Ok(Self(path.to_owned()))
        } else {
            Err("must be a path such as /taktd")
        }
    }
}

/// Gives handlers the request's [`Prefix`], and puts it before the `Location` of their answers.
pub(super) async fn apply(
    State(configured): State<Option<Prefix>>,
    mut request: Request,
    next: Next,
) -> Response {
    let forwarded = || text(request.headers(), "x-forwarded-prefix")?.parse().ok();
    let prefix = configured.or_else(forwarded).unwrap_or_default();
    request.extensions_mut().insert(prefix.clone());
    let mut response = next.run(request).await;
    let location = text(response.headers(), "location").filter(|path| path.starts_with('/'));
    if let Some(Ok(location)) = location.map(|path| HeaderValue::try_from(prefix.0 + path)) {
        response.headers_mut().insert(header::LOCATION, location);
    }
    response
}
