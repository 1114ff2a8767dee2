//! The HTTP interface: a file per group of routes, and the layers around them all.

mod agenda;
mod alertmanager;
mod body;
mod catalogue;
mod cloud_events;
mod convert;
mod downloads;
mod events;
mod failures;
mod file;
mod form;
mod guard;
mod headers;
mod health;
mod jobs;
mod monitors;
mod observe;
mod openapi;
mod plan_body;
mod prefix;
mod problem;
mod query;
mod results;
mod revisions;
mod server;
mod submit;

use std::sync::Arc;
use std::time::Duration;

use axum::extract::FromRef;
use axum::http::{HeaderValue, Method, header};
use axum::routing::{get, post};
use axum::{Extension, Router, middleware};
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::CompressionLayer;
use tower_http::compression::predicate::{DefaultPredicate, Predicate, SizeAbove};
use tower_http::cors::CorsLayer;
use tower_http::decompression::RequestDecompressionLayer;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use utoipa_swagger_ui::{Config, SwaggerUi};

pub(crate) use guard::{Access, Role};
pub(crate) use prefix::Prefix;
pub(crate) use server::{ConnectionLimits, serve};

use crate::families::Family;
use crate::jobs::Service;

#[derive(Clone)]
struct Api {
    service: Arc<Service>,
    /// How long a client may take to send its body.
    body_timeout: Duration,
}

impl FromRef<Api> for Arc<Service> {
    fn from_ref(api: &Api) -> Self {
        api.service.clone()
    }
}

/// The routes that are the same for all families, with their documentation.
fn documented_routes() -> OpenApiRouter<Api> {
    OpenApiRouter::new()
        .routes(routes!(catalogue::list_families))
        .routes(routes!(jobs::list_jobs))
        .routes(routes!(jobs::get_job, jobs::delete_job))
        .routes(routes!(jobs::get_instance))
        .routes(routes!(results::get_result))
        .routes(routes!(events::follow_events))
        .routes(routes!(jobs::cancel_job))
        .routes(routes!(failures::report_job_failure))
        .routes(routes!(failures::report_changes))
        .routes(routes!(agenda::get_agenda))
        .routes(routes!(revisions::list_revisions))
        .routes(routes!(
            monitors::report_failure,
            monitors::list_failures,
            cloud_events::allow_sender
        ))
        .routes(routes!(monitors::recover))
        .routes(routes!(alertmanager::list_unmatched_alerts))
        .routes(routes!(alertmanager::report_alerts))
        .merge(health_routes())
}

fn health_routes() -> OpenApiRouter<Api> {
    OpenApiRouter::new()
        .routes(routes!(health::liveness))
        .routes(routes!(health::readiness))
        .routes(routes!(health::metrics))
}

/// Everything that `taktd serve` answers.
pub(crate) fn router(
    service: Arc<Service>,
    access: Access,
    prefix: Option<Prefix>,
    body_timeout: Duration,
) -> Router {
    let mut router = Router::from(documented_routes());
    for &family in Family::ALL {
        let routes = Router::new()
            .route("/jobs", post(submit::submit_job))
            .route("/check", post(submit::check_plan))
            .route("/convert", post(convert::convert_file));
        router = router.nest(&format!("/v1/{family}"), routes.layer(Extension(family)));
    }
    // Without "none", the page would send the spec's address to an online validator.
    let swagger = Config::from("../openapi.json").validator_url("none").try_it_out_enabled(true);
    let cors = (!access.cors_origins.is_empty()).then(|| cors(access.cors_origins.clone()));
    let mut router = router
        .route("/openapi.json", get(openapi::specification))
        .merge(SwaggerUi::new("/docs").config(swagger))
        .merge(crate::web::router())
        .layer(middleware::from_fn_with_state(prefix, prefix::apply))
        .layer(middleware::from_fn_with_state(service.clone(), downloads::count))
        .layer(RequestDecompressionLayer::new())
        .layer(middleware::from_fn_with_state(Arc::new(access), guard::admit))
        .layer(CatchPanicLayer::new())
        .layer(middleware::from_fn(problem::standardise));
    if let Some(cors) = cors {
        router = router.layer(cors).layer(middleware::from_fn(cloud_events::complete_handshake));
    }
    let worth_compressing = DefaultPredicate::new().and(SizeAbove::new(16_384));
    let compression = CompressionLayer::new().quality(tower_http::CompressionLevel::Fastest);
    router
        .layer(compression.compress_when(worth_compressing))
        .layer(middleware::from_fn_with_state(service.clone(), observe::observe))
        .with_state(Api { service, body_timeout })
}

/// What `taktd worker` answers: probes and metrics.
pub(crate) fn worker_router(service: Arc<Service>) -> Router {
    let router = Router::from(health_routes()).layer(middleware::from_fn(problem::standardise));
    router.with_state(Api { service, body_timeout: Duration::ZERO })
}

fn cors(origins: Vec<HeaderValue>) -> CorsLayer {
    CorsLayer::new()
        .allow_origin(origins)
        .allow_methods([Method::GET, Method::POST, Method::DELETE])
        .allow_headers(tower_http::cors::AllowHeaders::mirror_request())
        .expose_headers([header::LOCATION, header::ETAG, header::RETRY_AFTER, observe::REQUEST_ID])
}
