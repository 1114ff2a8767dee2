//! Databases written by earlier releases. Their fixtures are never changed: every later version
//! must serve what the `*-expected.json` files say that they held, and go on working with them.

use std::path::Path;

use serde_json::{Value, json};

use crate::changes::change;
use crate::monitors::downtimes;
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

fn load_format_1(database: &Database) {
    let fixtures = Path::new(FORMAT_1);
    if database.kind() == "sqlite" {
        std::fs::copy(fixtures.join("sqlite.db"), database.folder.path().join("taktd.db")).unwrap();
    } else {
        database.execute(&std::fs::read_to_string(fixtures.join("postgres.sql")).unwrap());
    }
}

#[test]
fn a_database_of_format_1_opens_whole() {
    on_each_database(|database| {
        load_format_1(database);
        let expected = Path::new(FORMAT_1).join(format!("{}-expected.json", database.kind()));
        assert_opens_whole(database, &expected);
    });
}

#[test]
fn repairs_and_a_live_job_that_format_1_left_under_way_go_on() {
    on_each_database(|database| {
        load_format_1(database);
        // The live job began two minutes ago, its outage is open, and no last repair has ended.
        let start = jiff::Timestamp::now().as_microsecond() - 121_000_000;
        let age = format!("({start} - (SELECT starts_at FROM jobs WHERE cluster = 'east'))");
        database.execute(&format!(
            "UPDATE outages SET failed_at = failed_at + {age}, recovered = FALSE, answered = FALSE, \
                 ends_at = failed_at + {age} + estimate; \
             UPDATE jobs SET live_until = live_until + {age}, starts_at = {start} WHERE cluster = 'east'; \
             UPDATE revisions SET shifted = result, result = NULL WHERE number = 3; \
             UPDATE jobs SET finished_at = NULL, tries = 0, status = 'queued' WHERE revision = 3; \
             UPDATE jobs SET tries = 1, status = 'running' WHERE family = 'task-graph'"
        ));
        if database.kind() != "sqlite" {
            database.execute(
                "INSERT INTO apalis.jobs (id, job_type, job) SELECT id, 'taktd::repair', \
                     convert_to(json_build_object('job', id, 'revision', 3)::text, 'UTF8') \
                 FROM jobs WHERE revision = 3",
            );
        }
        let server = Server::start(database, &[]);
        let live = &server.get("/v1/jobs?cluster=east").expect(200)["jobs"][0];
        assert_eq!(downtimes(&server, live, 4), [10.0]);
        let back =
            json!({"id": "rack-7", "cluster": "east", "machine": "M2", "recovered_at": clock(0)});
        server.post("/v1/failures", &[], &back).expect(202);
        assert!(downtimes(&server, live, 5)[0] < 10.0);

        let list = server.get("/v1/jobs").expect(200);
        let jobs = list["jobs"].as_array().unwrap();
        let repaired: Vec<_> = jobs.iter().filter(|job| job["revision"] == 3).collect();
        assert_eq!(repaired.len(), 4);
        for job in repaired {
            server.assert_valid(&server.reaches(job, "succeeded", 3));
            // A failure that the earlier release took is still known as a repeat.
            let first = &server.read(job, "/revisions")["revisions"][1]["cause"]["failures"][0];
            assert_eq!(server.fail(job, first).expect(202)["revision"], 3);
            let mut task = server.read(job, "/instance")["tasks"][0].take();
            task["id"] = json!("rush");
            let add = json!({"type": "add_task", "task": task, "setups": []});
            server.assert_valid(&change(&server, job, json!({"changes": [add]})));
        }
    });
}

#[test]
fn outages_that_format_1_left_open_can_be_ended_in_every_way() {
    let outage = |number: u8, identity: &str, source: &str, machine: &str, database: &Database| {
        let id = format!("{}{number}", "0".repeat(31));
        let id = if database.kind() == "sqlite" { format!("X'{id}'") } else { format!("'{id}'") };
        format!(
            "INSERT INTO {} VALUES ({id}, '{identity}', '{source}', 'east', '{machine}', NULL, \
             'resume', 1577836800000000, 600000000, 1577837400000000, FALSE, 1577836800000000, 1, TRUE);",
            if database.kind() == "sqlite" { "outages" } else { "public.outages" }
        )
    };
    on_each_database(|database| {
        load_format_1(database);
        let rows = [
            outage(
                1,
                "east/alerted/f1 2020-01-01T00:00:00.000Z",
                "alertmanager",
                "alerted",
                database,
            ),
            outage(2, "east/plain/2020-01-01T00:00:00Z", "json", "plain", database),
            outage(3, "east/named/x", "json", "named", database),
            outage(4, "east/event//rack 1", "cloudevent", "event", database),
        ];
        database.execute(&rows.concat());
        let server = Server::start(database, &[]);
        let open = || server.get("/v1/failures?open=true").expect(200)["failures"].clone();
        let recover = |machine: &str, id: &str| {
            let report = json!({"id": id, "machine": machine, "recovered_at": clock(0)});
            server.post("/v1/failures", &[], &report).expect(202);
        };
        recover("named", "y");
        assert_eq!(open().as_array().unwrap().len(), 4);
        for machine in ["plain", "named", "event"] {
            recover(machine, "x");
        }
        let alert = json!({"status": "resolved", "fingerprint": "f1", "startsAt": clock(-9), "endsAt": clock(-1),
            "labels": {"machine": "alerted", "cluster": "east"}});
        server.post("/v1/failures/alertmanager", &[], &json!({"alerts": [alert]})).expect(202);
        assert_eq!(open(), json!([]));
    });
}
