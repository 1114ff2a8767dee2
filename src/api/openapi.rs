//! The OpenAPI spec: the handlers' annotations, completed with what would repeat in each.

use std::sync::LazyLock;

use axum::Extension;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde_json::{Map, Value, json};
use utoipa::{OpenApi, PartialSchema, ToSchema};

use super::headers::JSON;
use super::problem::{MEDIA_TYPE, ProblemDetails};
use super::{Prefix, catalogue, convert, documented_routes, submit};
use crate::families::{Definition, Family, with_definition};
use crate::model::Options;
use crate::problem::Problem;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "taktd",
        description = "POST a scheduling problem, poll its job, and get a checked \
        schedule with a proven bound. POST a machine's failure, and get the schedule repaired at once."
    ),
    paths(submit::submit_job, submit::check_plan, convert::convert_file),
    components(schemas(ProblemDetails))
)]
struct Templates;

const ERRORS: [(StatusCode, &str); 12] = [
    (StatusCode::BAD_REQUEST, "The body or the query cannot be parsed."),
    (StatusCode::UNAUTHORIZED, "The service has keys, and none of them was sent."),
    (
        StatusCode::FORBIDDEN,
        "The key may not do this; or the service has no keys, and the Host or Origin is not its own.",
    ),
    (StatusCode::NOT_FOUND, "There is no such job or revision."),
    (StatusCode::REQUEST_TIMEOUT, "The body did not arrive in time."),
    (StatusCode::CONFLICT, "The job is not in a state to do this."),
    (StatusCode::GONE, "The revision is too old to have been kept."),
    (StatusCode::PAYLOAD_TOO_LARGE, "The body is past a limit."),
    (StatusCode::UNSUPPORTED_MEDIA_TYPE, "The body's type or encoding is not taken."),
    (
        StatusCode::UNPROCESSABLE_ENTITY,
        "The request breaks a rule or a limit; `errors` lists every fault.",
    ),
    (StatusCode::TOO_MANY_REQUESTS, "The queue is full; see `Retry-After`."),
    (
        StatusCode::SERVICE_UNAVAILABLE,
        "The database is away or full, or memory is taken; see `Retry-After`.",
    ),
];

pub(super) async fn specification(Extension(prefix): Extension<Prefix>) -> impl IntoResponse {
    static SPEC: LazyLock<Value> = LazyLock::new(build);
    let write = move || {
        let mut spec = SPEC.clone();
        if !prefix.0.is_empty() {
            spec["servers"] = json!([{"url": prefix.0}]);
        }
        format!("{spec:#}\n")
    };
    let text = tokio::task::spawn_blocking(write).await;
    text.map(|text| ([(header::CONTENT_TYPE, JSON)], text))
        .map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
}

fn build() -> Value {
    let mut spec = json!(Templates::openapi().merge_from(documented_routes().into_openapi()));
    let mut common = spec["paths"].take();
    let templates = ["/jobs", "/check"].map(|path| remove(&mut common, path));
    let conversion = remove(&mut common, "/convert");
    let requests =
        ["JobRequest", "CheckRequest"].map(|name| remove(&mut spec["components"]["schemas"], name));
    for &family in Family::ALL {
        add_family(&mut spec, family, &templates, &requests);
        add_conversion(&mut spec, family, &conversion);
    }
    for (path, item) in entries(&mut common) {
        spec["paths"][path] = item.take();
    }
    add_failure_request(&mut spec);
    for (path, item) in entries(&mut spec["paths"]) {
        for (_, operation) in entries(item) {
            complete_operation(path, operation);
        }
    }
    spec["components"]["securitySchemes"] = json!({"key": {
        "type": "http", "scheme": "bearer", "description": "Where the service has keys: one of `TAKTD_API_KEYS`, `TAKTD_MONITOR_KEYS` or `TAKTD_READ_KEYS`."
    }});
    let family_tags =
        Family::ALL.iter().map(|family| (family.name(), family.description().summary));
    let tags = family_tags.chain([
        ("jobs", "Following jobs of any family."),
        ("failures", "Repairing plans when a machine fails, and as work goes on."),
        ("operations", "Probes and metrics."),
    ]);
    spec["tags"] =
        tags.map(|(name, description)| json!({"name": name, "description": description})).collect();
    spec
}

fn entries(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flat_map(Map::iter_mut)
}

fn remove(object: &mut Value, key: &str) -> Value {
    object.as_object_mut().and_then(|object| object.shift_remove(key)).unwrap_or_default()
}

fn reference(schema: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{schema}")})
}

/// Adds the family's own copies of the submit and check routes, typed with its instance.
fn add_family(spec: &mut Value, family: Family, templates: &[Value; 2], requests: &[Value; 2]) {
    let mut named = Vec::new();
    let instance = with_definition!(family, D => {
        type Instance = <D as Definition>::Instance;
        Instance::schemas(&mut named);
        named.push((Instance::name().into_owned(), Instance::schema()));
        Instance::name()
    });
    for (name, schema) in named {
        spec["components"]["schemas"][name] = json!(schema);
    }
    let job = catalogue::example(family);
    let check = json!({"instance": job["instance"], "solution": example_plan(family, &job)});
    let kinds = [("jobs", "submit", "JobRequest", job), ("check", "check", "CheckRequest", check)];
    for ((template, request), (segment, verb, suffix, example)) in
        templates.iter().zip(requests).zip(kinds)
    {
        let name = format!("{family:?}{suffix}");
        let (mut request, mut operation) = (request.clone(), template["post"].clone());
        request["properties"]["instance"] = reference(&instance);
        spec["components"]["schemas"][&name] = request;
        operation["tags"] = json!([family.name()]);
        operation["operationId"] = json!(format!("{verb}_{}", family.name().replace('-', "_")));
        let content = &mut operation["requestBody"]["content"];
        content[JSON] = json!({"schema": reference(&name), "example": example});
        if segment == "jobs" {
            add_binary_body(content);
        }
        spec["paths"][format!("/v1/{family}/{segment}")]["post"] = operation;
    }
}

fn add_conversion(spec: &mut Value, family: Family, template: &Value) {
    let mut operation = template["post"].clone();
    operation["tags"] = json!([family.name()]);
    operation["operationId"] = json!(format!("convert_{}", family.name().replace('-', "_")));
    add_binary_body(&mut operation["requestBody"]["content"]);
    spec["paths"][format!("/v1/{family}/convert")]["post"] = operation;
}

fn add_binary_body(content: &mut Value) {
    content["application/octet-stream"] = json!({"schema": {"type": "string", "format": "binary"}});
}

/// The first plan of an example, which is the same on every machine.
fn example_plan(family: Family, job: &Value) -> Value {
    let at_once = Options { iteration_limit: Some(0), threads: Some(1), ..Options::default() };
    let problem = Problem::new(family, job["instance"].clone()).ok();
    json!(problem.and_then(|problem| problem.solve(&at_once).ok()?.solution))
}

/// The body of a job's failure is a `Failure` with `options`.
fn add_failure_request(spec: &mut Value) {
    let mut request = spec["components"]["schemas"]["Failure"].clone();
    request["properties"]["options"] = reference("Options");
    spec["components"]["schemas"]["FailureRequest"] = request;
    let machine = &catalogue::example(Family::FlowShop)["instance"]["machines"][1]["id"];
    spec["paths"]["/v1/jobs/{id}/failures"]["post"]["requestBody"]["content"][JSON] = json!({
        "schema": reference("FailureRequest"),
        "example": {"machine": machine, "at": 20, "duration": 15, "interrupted": "resume"},
    });
}

/// Adds the errors that follow from an operation's form, describes all errors, and asks for a key.
fn complete_operation(path: &str, operation: &mut Value) {
    let parameters = operation["parameters"].as_array().cloned().unwrap_or_default();
    let takes = |place: &str| parameters.iter().any(|parameter| parameter["in"] == place);
    let (has_body, guarded) = (operation.get("requestBody").is_some(), path.starts_with("/v1"));
    if parameters.is_empty() {
        remove(operation, "parameters");
    }
    for (status, description) in ERRORS {
        let implied = match status.as_u16() {
            400 => has_body || takes("query"),
            401 => guarded,
            403 => guarded || path == "/metrics",
            404 => takes("path"),
            408 | 413 | 415 | 422 | 503 => has_body,
            _ => false,
        };
        if implied || operation["responses"].get(status.as_str()).is_some() {
            let content = json!({MEDIA_TYPE: {"schema": reference("ProblemDetails")}});
            operation["responses"][status.as_str()] =
                json!({"description": description, "content": content});
        }
    }
    if let Some(responses) = operation["responses"].as_object_mut() {
        responses.sort_keys();
    }
    if guarded {
        // The empty choice: a service without keys asks for none.
        operation["security"] = json!([{"key": []}, {}]);
    }
}
