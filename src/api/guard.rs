//! Who may use the service: holders of a key or, without keys, anyone but another site's web page.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};

use super::headers::text;
use super::problem::{ApiResult, ProblemDetails};

/// What a key may do.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    Full,
    /// Reports outages and recoveries, and nothing else.
    Monitor,
    Reader,
}

impl Role {
    fn allows(self, method: &Method, path: &str) -> bool {
        match self {
            Self::Full => true,
            Self::Monitor => {
                let is_outage_route = path == "/v1/failures" || path.starts_with("/v1/failures/");
                is_outage_route && [Method::POST, Method::OPTIONS].contains(method)
            }
            Self::Reader => [Method::GET, Method::HEAD].contains(method),
        }
    }
}

pub(crate) struct Access {
    /// Digests, so that comparing takes the same time whatever the lengths.
    keys: Vec<([u8; 32], Role)>,
    pub(super) cors_origins: Vec<HeaderValue>,
    allowed_hosts: Vec<String>,
    on_loopback: bool,
}

impl Access {
    pub(crate) fn new(
        keys: &[(&str, Role)],
        cors_origins: Vec<HeaderValue>,
        allowed_hosts: Vec<String>,
        on_loopback: bool,
    ) -> Self {
        let keys = keys.iter().map(|&(key, role)| (Sha256::digest(key).into(), role)).collect();
        Self { keys, cors_origins, allowed_hosts, on_loopback }
    }

    fn check_key(&self, request: &Request) -> ApiResult<()> {
        let headers = request.headers();
        let credentials = text(headers, "authorization").and_then(|value| value.split_once(' '));
        let Some((_, token)) =
            credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        else {
            return Err(ProblemDetails::new(
                StatusCode::UNAUTHORIZED,
                "send a key, as `Authorization: Bearer KEY`",
            ));
        };
        let digest: [u8; 32] = Sha256::digest(token.trim()).into();
        let mut known = Choice::from(0);
        let mut allowed = Choice::from(0);
        for (key, role) in &self.keys {
            let matches = key.ct_eq(&digest);
            known |= matches;
            allowed |=
                matches & u8::from(role.allows(request.method(), request.uri().path())).into();
        }
        if !bool::from(known) {
            return Err(ProblemDetails::new(StatusCode::UNAUTHORIZED, "this key is not known"));
        }
        forbid_unless(
            allowed.into(),
            "this key may not do that: a monitor's key may only report outages, and a read key only read",
        )
    }

    /// A page can point a name of its own at our address (DNS rebinding). It cannot do that with an
    /// address, with `localhost`, or with a name without a dot, as containers have.
    fn check_host(&self, headers: &HeaderMap) -> ApiResult<()> {
        let Some(header) = headers.get("host") else { return Ok(()) };
        let authority = Authority::try_from(header.as_bytes());
        let host = authority.as_ref().map_or("?.?", Authority::host).to_lowercase();
        let allowed = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || host == "localhost"
            || host.ends_with(".localhost")
            || (!self.on_loopback && !host.contains('.'))
            || self
                .allowed_hosts
                .iter()
                .any(|name| name == "*" || name.eq_ignore_ascii_case(&host));
        forbid_unless(allowed, "without keys, this host name must be listed in --allowed-hosts")
    }

    fn check_origin(&self, headers: &HeaderMap) -> ApiResult<()> {
        let Some(origin) = headers.get("origin") else { return Ok(()) };
        let authority = origin.to_str().ok().and_then(|origin| origin.split_once("://"));
        let is_own = authority
            .zip(text(headers, "host"))
            .is_some_and(|((_, name), host)| name.eq_ignore_ascii_case(host));
        forbid_unless(
            is_own || self.cors_origins.contains(origin),
            "this origin is not listed in --cors-origins",
        )
    }
}

fn forbid_unless(allowed: bool, detail: &str) -> ApiResult<()> {
    if allowed { Ok(()) } else { Err(ProblemDetails::new(StatusCode::FORBIDDEN, detail)) }
}

pub(super) async fn admit(
    State(access): State<Arc<Access>>,
    request: Request,
    next: Next,
) -> ApiResult<Response> {
    let (path, headers) = (request.uri().path(), request.headers());
    if access.keys.is_empty() {
        if !["/healthz", "/readyz"].contains(&path) {
            access.check_host(headers)?;
            access.check_origin(headers)?;
        }
    } else if path.starts_with("/v1") {
        access.check_key(&request)?;
    }
    Ok(next.run(request).await)
}
