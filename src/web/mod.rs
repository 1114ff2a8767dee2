//! The page at `/`, with the files that it loads. All are part of the binary.

use axum::Router;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use axum::routing::get;

/// Only the service's own files run, and the browser refuses to read any string as markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! assets {
    ($($path:literal,)*) => {
        &[$((concat!("/assets/", $path), include_str!(concat!("assets/", $path)))),*]
    };
}

/// The route and the content of each file.
const ASSETS: &[(&str, &str)] = assets![
    "api.js",
    "charts/axis.js",
    "charts/board.js",
    "charts/conditions.js",
    "charts/gantt.js",
    "charts/gestures.js",
    "charts/grid.js",
    "charts/ink.js",
    "charts/legend.js",
    "charts/progress.js",
    "charts/timeline.js",
    "charts/viewport.js",
    "dialogs.js",
    "dom.js",
    "icon.svg",
    "job-list.js",
    "job/details.js",
    "job/failure-form.js",
    "job/feed.js",
    "job/page.js",
    "job/plan.js",
    "job/revisions.js",
    "job/summary.js",
    "key.js",
    "live.js",
    "main.js",
    "notice.js",
    "styles/base.css",
    "styles/charts.css",
    "styles/controls.css",
    "styles/views.css",
    "submit/file-options.js",
    "submit/page.js",
    "submit/source.js",
    "words.js",
];

pub(crate) fn router<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let page = ("/", include_str!("assets/index.html"));
    ASSETS.iter().copied().chain([page]).fold(Router::new(), |router, (route, content)| {
        router.route(route, get(move || async move { file(route, content) }))
    })
}

fn file(route: &str, content: &'static str) -> Response {
    let media_type = match route.rsplit_once('.') {
        Some((_, "js")) => "text/javascript; charset=utf-8",
        Some((_, "css")) => "text/css; charset=utf-8",
        Some((_, "svg")) => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    };
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        // After an upgrade, no browser may mix old modules with new ones.
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (headers, content).into_response()
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::ASSETS;

    fn routes_of_files(folder: &Path, route: &str) -> Vec<String> {
        let mut routes = Vec::new();
        for entry in folder.read_dir().unwrap().map(Result::unwrap) {
            let route = format!("{route}/{}", entry.file_name().display());
            if entry.path().is_dir() {
                routes.extend(routes_of_files(&entry.path(), &route));
            } else {
                routes.push(route);
            }
        }
        routes
    }

    /// One module that is missing keeps the whole page from starting.
    #[test]
    fn every_script_style_and_image_is_served() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/web/assets");
        let mut files = routes_of_files(&folder, "/assets");
        files.retain(|route| [".js", ".css", ".svg"].iter().any(|end| route.ends_with(end)));
        files.sort();
        assert_eq!(files, ASSETS.iter().map(|(route, _)| *route).collect::<Vec<_>>());
    }
}
