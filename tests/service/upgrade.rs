//! Databases written by earlier releases. Their fixtures are never changed: every later version
//! must serve what the `*-expected.json` files say that they held, and go on working with them.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::*;

const FORMAT_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1");

/// Later versions may add fields, but not change or drop any.
fn assert_holds(found: &Value, expected: &Value, place: &str) {
    match expected {
        Value::Object(fields) => {
            fields.iter().for_each(|(name, value)| {
                assert_holds(&found[name], value, &format!("{place}/{name}"))
            });
        }
        Value::Array(entries) => {
            assert_eq!(found.as_array().map(Vec::len), Some(entries.len()), "{place}");
            entries
                .iter()
                .enumerate()
                .for_each(|(at, value)| assert_holds(&found[at], value, &format!("{place}/{at}")));
        }
        _ => assert_eq!(found, expected, "{place}"),
    }
}

fn assert_opens_whole(database: &Database, expected: &Path) {
    let expected: Value = serde_json::from_slice(&std::fs::read(expected).unwrap()).unwrap();
    let server = Server::start(database, &["--workers", "0"]);
    for (path, answer) in expected.as_object().unwrap() {
        assert_holds(&server.get(path).expect(200), answer, path);
    }
    drop(server);

    let (server, jobs) =
        (Server::start(database, &[]), expected["/v1/jobs"]["jobs"].as_array().unwrap());
    assert!(jobs.iter().any(|job| job["status"] == "queued"));
    for job in jobs {
        let finished = server.reaches(job, "succeeded", 1);
        server.assert_valid(&finished);
        assert!(server.on("GET", job, "/result?format=svg", &[]).text.contains("<svg"));
        if let Some(now) = finished["result"]["rescheduling"].get("now") {
            let machine = &operations(&finished["result"])[0]["machine"];
            let failure = json!({"machine": machine, "at": now, "duration": 3, "options": {"iteration_limit": 5}});
            let revision = server.fail(job, &failure).expect(202)["revision"].as_u64().unwrap();
            server.assert_valid(&server.reaches(job, "succeeded", revision));
        }
    }
    let repeat = server
        .post("/v1/flow-shop/jobs", &[("idempotency-key", "fixture")], &tiny_job())
        .expect(202);
    assert!(jobs.iter().any(|job| job["id"] == repeat["id"]));
}

#[test]
fn a_sqlite_database_of_format_1_opens_whole() {
    let (database, fixtures) = (Database::sqlite(), Path::new(FORMAT_1));
    std::fs::copy(fixtures.join("sqlite.db"), database.folder.path().join("taktd.db")).unwrap();
    assert_opens_whole(&database, &fixtures.join("sqlite-expected.json"));
}

#[test]
fn a_postgres_dump_of_format_1_opens_whole() {
    let (Some(database), fixtures) = (Database::postgres(), Path::new(FORMAT_1)) else { return };
    database.execute(&std::fs::read_to_string(fixtures.join("postgres.sql")).unwrap());
    assert_opens_whole(&database, &fixtures.join("postgres-expected.json"));
}
