//! The served spec.

use serde_json::{Value, json};

use crate::support::*;

const COMMITTED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/openapi/openapi.json");

#[test]
fn the_committed_spec_is_the_served_one() {
    let database = Database::sqlite();
    let served = Server::start(&database, &[]).get("/openapi.json").text;
    if std::env::var_os("TAKTD_TEST_UPDATE").is_some() {
        std::fs::write(COMMITTED, &served).unwrap();
    }
    let advice = "if the change is meant, run this test with TAKTD_TEST_UPDATE=1";
    assert!(
        std::fs::read_to_string(COMMITTED).unwrap() == served,
        "the spec has changed; {advice}"
    );
}

#[test]
fn every_example_in_the_spec_works_as_it_stands() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--workers", "0"]);
    let spec = server.get("/openapi.json").expect(200);
    let job = server.submit(&server.examples()[0].1);
    let report = json!({"machine": "M1"});
    let outage = server.post("/v1/failures", &[], &report).expect(202)["failures"][0].take();
    let mut tried = 0;
    for (path, item) in spec["paths"].as_object().unwrap() {
        let bodies = item["post"]["requestBody"]["content"].as_object().into_iter().flatten();
        for (media_type, content) in bodies.filter(|(media_type, _)| media_type.ends_with("json")) {
            let schema = spec.pointer(&content["schema"]["$ref"].as_str().unwrap()[1..]).unwrap();
            let example = content
                .get("example")
                .or(schema.get("example"))
                .unwrap_or_else(|| panic!("{path} has no example"));
            let owner = if path.starts_with("/v1/failures") { &outage } else { &job };
            let path = path.replace("{id}", owner["id"].as_str().unwrap());
            let reply = server.post(&path, &[("content-type", media_type)], example);
            if path.ends_with("/check") {
                assert_eq!(reply.expect(200)["valid"], true, "{path}");
            } else {
                reply.expect(202);
            }
            tried += 1;
        }
    }
    assert_eq!(tried, 23);
}

#[test]
fn every_reference_in_the_spec_leads_somewhere() {
    fn visit(value: &Value, spec: &Value) {
        if let Some(reference) = value["$ref"].as_str() {
            assert!(spec.pointer(&reference[1..]).is_some(), "{reference} is missing");
        }
        let children = value
            .as_array()
            .into_iter()
            .flatten()
            .chain(value.as_object().into_iter().flat_map(|object| object.values()));
        children.for_each(|child| visit(child, spec));
    }
    let database = Database::sqlite();
    let spec = Server::start(&database, &[]).get("/openapi.json").expect(200);
    visit(&spec, &spec);
}

#[test]
fn swagger_ui_is_served_from_the_binary() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    assert!(server.get("/docs").text.contains("swagger-ui-bundle.js"));
    assert_eq!(server.get("/docs/swagger-ui.css").status, 200);
    let settings = server.get("/docs/swagger-initializer.js").text;
    assert!(
        settings.contains("/openapi.json") && settings.contains(r#""validatorUrl": "none""#),
        "{settings}"
    );
}
