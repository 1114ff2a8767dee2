use serde_json::{Value, json};

use crate::support::*;

const FAILURES: &str = "/v1/failures";

/// A plan that began 100 seconds ago, and lasts for hours.
pub fn live_job(server: &Server, cluster: &str) -> Value {
    let task = json!({"durations": [5000, 4000, 3000]});
    server.solve(&json!({
        "instance": {"tasks": [task, task, task]},
        "execution": {"cluster": cluster, "starts_at": clock(-100), "time_unit": "seconds"},
    }))
}

/// The durations of the job's failures at that revision, which must be its newest.
pub fn downtimes(server: &Server, job: &Value, revision: u64) -> Vec<f64> {
    let job = server.reaches(job, "succeeded", revision);
    assert_eq!(job["revision"], revision);
    server.assert_valid(&job);
    let failures =
        job["result"]["rescheduling"]["failures"].as_array().cloned().unwrap_or_default();
    failures.iter().map(|failure| number(&failure["duration"]).round()).collect()
}

/// Times relative to one moment, so that differences are exact.
fn timeline() -> impl Fn(i64) -> String {
    let origin = jiff::Timestamp::from_second(jiff::Timestamp::now().as_second()).unwrap();
    move |seconds| (origin + jiff::SignedDuration::from_secs(seconds)).to_string()
}

#[test]
fn a_report_repairs_the_live_jobs_of_its_cluster_and_a_recovery_plans_again() {
    on_each_database(|database| {
        let (server, at) = (Server::start(database, &[]), timeline());
        let (east, west, unplaced) =
            (live_job(&server, "east"), live_job(&server, "west"), server.solve(&tiny_job()));
        let mut over = tiny_job();
        over["execution"] = json!({"cluster": "east", "starts_at": clock(-100)});
        let over = server.solve(&over);

        let down = json!({"cluster": "east", "machine": "M1", "failed_at": at(-20), "expected_repair_seconds": 900});
        for _ in 0..2 {
            let receipt = server.post(FAILURES, &[], &down).expect(202);
            assert_eq!(
                (receipt["jobs"].as_array().unwrap().len(), &receipt["jobs"][0]["id"]),
                (1, &east["id"])
            );
            assert_eq!(downtimes(&server, &east, 2), [900.0]);
        }
        assert_eq!(
            server.get("/v1/failures?open=true&machine=M1").expect(200)["failures"][0]["expected_back_at"],
            at(880)
        );

        let newcomer = live_job(&server, "east");
        assert_eq!(downtimes(&server, &newcomer, 1), [900.0]);

        server
            .post(
                FAILURES,
                &[],
                &json!({"cluster": "east", "machine": "M1", "recovered_at": at(-5)}),
            )
            .expect(202);
        assert_eq!(downtimes(&server, &east, 3), [15.0]);
        assert_eq!(downtimes(&server, &newcomer, 2), [15.0]);
        assert_eq!(server.read(&east, "")["objective"]["value"], 22_015);
        assert_eq!(server.get("/v1/failures?open=true").expect(200)["failures"], json!([]));
        for untouched in [&west, &unplaced, &over] {
            assert_eq!(server.read(untouched, "")["revision"], 1);
        }
    });
}

#[test]
fn an_estimate_that_runs_out_is_extended() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let job = live_job(&server, "east");
        server
            .post(FAILURES, &[], &json!({"id": "x", "machine": "M1", "expected_repair_seconds": 1}))
            .expect(202);
        let revisions =
            until("an extension", || server.read(&job, "/revisions")["revisions"].get(2).cloned());
        assert_eq!(revisions["cause"]["kind"], "correction");
        assert!(number(&revisions["cause"]["failures"][0]["duration"]) >= 2.0);
    });
}

#[test]
fn cloud_events_come_structured_or_in_headers() {
    on_each_database(|database| {
        let (server, at) =
            (Server::start(database, &["--default-repair-seconds", "700"]), timeline());
        let job = live_job(&server, "east");
        let event = json!({"specversion": "1.0", "type": "down", "source": "/rack", "id": "1", "time": at(-30),
            "extension": 1, "data": {"machine": "M2"}});
        let structured = [("content-type", "application/cloudevents+json; charset=utf-8")];
        for _ in 0..2 {
            server.post(FAILURES, &structured, &event).expect(202);
            assert_eq!(downtimes(&server, &job, 2), [700.0]);
        }
        let binary =
            [("ce-specversion", "1.0"), ("ce-type", "up"), ("ce-source", "/rack"), ("ce-id", "2")];
        server
            .post(FAILURES, &binary, &json!({"machine": "M2", "recovered_at": at(-10)}))
            .expect(202);
        server.post(FAILURES, &structured, &event).expect(202);
        assert_eq!(downtimes(&server, &job, 3), [20.0]);

        assert_eq!(
            server.post(FAILURES, &structured, &json!({"id": "3", "data": {}})).pointers(),
            ["/source", "/data/machine"]
        );
        let backwards = json!({"machine": "M2", "failed_at": at(0), "recovered_at": at(-1)});
        assert_eq!(server.post(FAILURES, &[], &backwards).pointers(), ["/recovered_at"]);
    });
}

#[test]
fn alert_groups_are_taken_as_monitors_send_them() {
    on_each_database(|database| {
        let (server, at) = (Server::start(database, &[]), timeline());
        let job = live_job(&server, "east");
        let alert = |fingerprint: &str, start, end: Option<i64>| {
            json!({
                "status": if end.is_some() { "resolved" } else { "firing" }, "fingerprint": fingerprint, "values": null,
                "labels": {"instance": "M2:9100", "cluster": "east"}, "annotations": {"expected_repair_seconds": "500"},
                "startsAt": at(start), "endsAt": end.map_or("0001-01-01T00:00:00Z".to_owned(), &at),
            })
        };
        let send = |alerts: &[Value]| {
            let group = json!({"version": "4", "truncatedAlerts": 1, "alerts": alerts});
            server.post("/v1/failures/alertmanager", &[], &group).expect(202)
        };
        let stranger = json!({"status": "firing", "labels": {"node": "printer"}, "startsAt": "2020-01-01T03:00:00.5+03:00"});
        let receipt =
            send(&[alert("a", -60, None), alert("b", -50, None), stranger, json!({"labels": 7})]);
        assert_eq!(receipt["unmatched"].as_array().unwrap().len(), 2);
        let revision = server.reaches(&job, "succeeded", 2)["revision"].as_u64().unwrap();

        // `b` is left out, which is not its recovery.
        send(&[alert("a", -60, Some(-40))]);
        assert_eq!(downtimes(&server, &job, revision + 1), [500.0, 20.0]);
        send(&[alert("a", -60, None), alert("b", -50, None)]);
        assert_eq!(downtimes(&server, &job, revision + 1), [500.0, 20.0]);
        send(&[alert("a", -10, None)]);
        assert_eq!(downtimes(&server, &job, revision + 2), [500.0, 20.0, 500.0]);
    });
}

fn open_machines(server: &Server) -> Vec<Value> {
    let open = server.get("/v1/failures?open=true").expect(200);
    open["failures"].as_array().unwrap().iter().map(|outage| outage["machine"].clone()).collect()
}

fn firing(fingerprint: &str, instance: &str, start: &str) -> Value {
    json!({"status": "firing", "fingerprint": fingerprint, "startsAt": start,
        "labels": {"instance": instance, "cluster": "east"}})
}

fn send_alerts(server: &Server, alerts: &[Value]) -> Value {
    server.post("/v1/failures/alertmanager", &[], &json!({"alerts": alerts})).expect(202)
}

#[track_caller]
fn assert_metric(server: &Server, line: &str) {
    let metrics = server.get("/metrics").text;
    assert!(metrics.lines().any(|found| found == line), "no `{line}` in {metrics}");
}

#[test]
fn an_alert_that_fires_anew_ends_its_earlier_outage_in_either_order() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let at = timeline();
        let job = live_job(&server, "east");
        let alerts = [("M1", -90), ("M1", -60), ("M2", -60), ("M2", -90)];
        for ((machine, start), revision) in alerts.into_iter().zip(2..) {
            send_alerts(&server, &[firing(machine, machine, &at(start))]);
            // On a busy machine the answer does not wait, and two messages could share a revision.
            server.reaches(&job, "succeeded", revision);
        }
        // Another alert of the same machine says nothing about this one.
        send_alerts(&server, &[firing("disk", "M2", &at(-10))]);
        assert_eq!(open_machines(&server), ["M2", "M2", "M1"]);
        let mut lengths = downtimes(&server, &job, 6);
        lengths.sort_by(f64::total_cmp);
        assert_eq!(lengths, [30.0, 30.0, 600.0, 600.0, 600.0]);
    });
}

#[test]
fn an_operator_ends_any_outage_for_good() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let at = timeline();
        let job = live_job(&server, "east");
        let mut alert = firing("a", "M2:9100", &at(-60));
        let receipt = send_alerts(&server, &[alert.clone(), firing("b", "printer", &at(-60))]);
        let route = |position: usize| {
            format!(
                "/v1/failures/{}/recover",
                receipt["failures"][position]["id"].as_str().unwrap()
            )
        };
        assert_eq!(downtimes(&server, &job, 2), [600.0]);

        let too_early = server.post(&route(0), &[], &json!({"recovered_at": at(-61)}));
        assert_eq!(too_early.pointers(), ["/recovered_at"]);
        let ended = server.post(&route(0), &[], &json!({"recovered_at": at(-40)})).expect(202);
        assert_eq!(ended["warnings"], json!([]));
        assert_eq!(ended["jobs"][0]["id"], job["id"]);
        let again = server.post(&route(0), &[], &json!({})).expect(202);
        assert!(again["warnings"][0].as_str().unwrap().contains("ended already"));
        send_alerts(&server, &[alert.clone()]);
        alert["status"] = json!("resolved");
        alert["endsAt"] = json!(at(-1));
        send_alerts(&server, &[alert]);
        assert_eq!(downtimes(&server, &job, 3), [20.0]);

        server.send("POST", &route(1), &[], b"").expect(202);
        assert!(open_machines(&server).is_empty());
        for unknown in ["00000000-0000-7000-8000-000000000000", "x"] {
            server.post(&format!("/v1/failures/{unknown}/recover"), &[], &json!({})).expect(404);
        }
    });
}

#[test]
fn a_recovery_finds_its_outage_and_no_other() {
    let at = timeline();
    let east = |mut report: Value| {
        report["cluster"] = json!("east");
        report
    };
    let down = |start| east(json!({"failed_at": at(start)}));
    let up = |end| east(json!({"recovered_at": at(end)}));
    let named = |id: &str, mut report: Value| {
        report["id"] = json!(id);
        report
    };
    let bare_up = json!({"recovered_at": at(-10)});
    let window = |start, end| east(json!({"failed_at": at(start), "recovered_at": at(end)}));
    // The reports of one machine in their order of arrival, and how many outages stay open.
    let cases = [
        ("skewed", vec![down(-5), up(-10)], 0),
        ("no cluster", vec![down(-50), bare_up.clone()], 0),
        ("added cluster", vec![json!({"failed_at": at(-50)}), up(-10)], 0),
        ("added id", vec![down(-50), named("x", up(-10))], 0),
        (
            "added id, then its failure",
            vec![down(-50), named("x", up(-10)), named("x", east(json!({})))],
            0,
        ),
        ("id without cluster", vec![named("x", down(-50)), named("x", bare_up)], 0),
        ("dropped id", vec![named("x", down(-50)), up(-10)], 0),
        ("overtaken", vec![up(-10), down(-50)], 0),
        ("overtaken with an id", vec![named("x", up(-10)), named("x", down(-50))], 0),
        ("start by another clock", vec![down(-50), window(-52, -10)], 0),
        ("another id", vec![named("x", down(-50)), named("y", up(-10))], 1),
        (
            "another cluster",
            vec![down(-50), json!({"cluster": "west", "recovered_at": at(-10)})],
            1,
        ),
        ("down again", vec![up(-20), down(-10)], 1),
        ("repeated after the next failure", vec![down(-50), up(-20), down(-10), up(-20)], 1),
        ("repeated alone", vec![up(-20), down(-10), up(-20)], 1),
        ("late for the next failure", vec![down(-50), down(-10), up(-20)], 1),
        ("at the next failure", vec![down(-50), down(-20), up(-30), up(-30)], 1),
        ("maintenance ahead", vec![down(3600), up(-10)], 1),
        ("window ahead", vec![window(3600, 7200), down(-10)], 1),
        ("window behind", vec![down(-10), window(-50, -20)], 1),
    ];
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        for (machine, reports, expected) in cases.clone() {
            for mut report in reports {
                report["machine"] = json!(machine);
                server.post(FAILURES, &[], &report).expect(202);
            }
            let open = open_machines(&server);
            assert_eq!(open.iter().filter(|open| *open == machine).count(), expected, "{machine}");
        }
    });
}

#[test]
fn a_failure_and_its_recovery_that_arrive_together_leave_nothing_open() {
    on_each_database(|database| {
        let first = Server::start(database, &[]);
        let second = (database.kind() != "sqlite").then(|| Server::start(database, &[]));
        let second = second.as_ref().unwrap_or(&first);
        for machine in 0..20 {
            let down = json!({"machine": machine, "failed_at": clock(-50)});
            let up = json!({"machine": machine, "recovered_at": clock(-10)});
            std::thread::scope(|scope| {
                scope.spawn(|| first.post(FAILURES, &[], &down).expect(202));
                second.post(FAILURES, &[], &up).expect(202);
            });
        }
        assert!(open_machines(&first).is_empty());
    });
}

#[test]
fn a_recovery_that_ends_nothing_says_so() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    send_alerts(&server, &[firing("a", "M1", &clock(-60))]);
    let receipt = server.post(FAILURES, &[], &json!({"machine": "M1", "recovered_at": clock(0)}));
    assert!(receipt.expect(202)["warnings"][0].as_str().unwrap().contains("ended no outage"));
    assert_eq!(open_machines(&server), ["M1"]);
    assert_metric(&server, "taktd_recoveries_unmatched_total 1");
}

#[test]
fn an_outage_that_ends_far_off_is_answered_by_a_job_with_fine_decimals() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let task = json!({"durations": [900_000.000_001, 900_000.0]});
    let request = json!({
        "instance": {"tasks": [task, task]},
        "execution": {"cluster": "east", "starts_at": clock(-1), "time_unit": "milliseconds"},
    });
    let job = server.solve(&request);
    let month = json!({"machine": "M1", "expected_repair_seconds": 30 * 86_400});
    server.post(FAILURES, &[], &month).expect(202);
    assert_eq!(downtimes(&server, &job, 2), [30.0 * 86_400_000.0]);
    assert_eq!(downtimes(&server, &server.solve(&request), 1), [30.0 * 86_400_000.0]);
}

#[test]
fn a_job_shows_the_outage_that_it_cannot_answer_and_answers_the_others() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        // Ten years in milliseconds, times this weight, are past the range of any objective.
        let task = json!({"durations": [900_000, 900_000], "weight": 100_000_000});
        let job = server.solve(&json!({
            "instance": {"tasks": [task, task], "objective": "total_completion_time"},
            "execution": {"cluster": "east", "starts_at": clock(-1), "time_unit": "milliseconds"},
        }));
        let endless = json!({"machine": "M1", "expected_repair_seconds": 315_360_000});
        server.post(FAILURES, &[], &endless).expect(202);
        let error = until("the error", || server.read(&job, "").get("outage_error").cloned());
        assert!(error.as_str().unwrap().contains("`M1`"), "{error}");
        assert_metric(&server, "taktd_jobs_behind_outages 1");

        server.post(FAILURES, &[], &json!({"machine": "M2"})).expect(202);
        assert_eq!(downtimes(&server, &job, 2), [600_000.0]);
        assert_eq!(server.read(&job, "")["outage_error"], error);

        server.post(FAILURES, &[], &json!({"machine": "M1", "recovered_at": clock(1)})).expect(202);
        assert_eq!(downtimes(&server, &job, 3).len(), 2);
        assert_eq!(server.read(&job, "").get("outage_error"), None);
        assert_metric(&server, "taktd_jobs_behind_outages 0");
    });
}

#[test]
fn a_message_of_many_alerts_is_one_revision_of_each_job() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let jobs = [0; 3].map(|_| live_job(&server, "east"));
        let start = clock(-5);
        let alerts: Vec<_> = (1..=200)
            .rev()
            .map(|number| firing(&number.to_string(), &format!("M{number}"), &start))
            .collect();
        assert_eq!(send_alerts(&server, &alerts)["unmatched"].as_array().unwrap().len(), 197);
        for job in &jobs {
            assert_eq!(downtimes(&server, job, 2), [600.0; 3]);
        }
    });
}

#[test]
fn alerts_that_reach_no_job_are_logged_counted_and_listed() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let alerts = [firing("a", "printer", &clock(-5)), json!({"fingerprint": "b\0"})];
        for _ in 0..2 {
            let group = json!({"alerts": alerts, "truncatedAlerts": 7});
            let receipt = server.post("/v1/failures/alertmanager", &[], &group).expect(202);
            assert_eq!(receipt["truncated"], 7);
        }
        let list = server.get("/v1/failures/unmatched").expect(200);
        let listed = list["alerts"].as_array().unwrap();
        assert_eq!(listed.len(), 3);
        for word in ["printer", "missing field", "left 7 alerts out"] {
            let entry =
                listed.iter().find(|entry| entry["reason"].as_str().unwrap().contains(word));
            assert_eq!(entry.unwrap()["deliveries"], 2);
        }
        for (reason, count) in [("no_live_job", 2), ("unreadable", 2), ("truncated", 14)] {
            assert_metric(
                &server,
                &format!("taktd_alerts_unmatched_total{{reason=\"{reason}\"}} {count}"),
            );
        }
        assert!(server.process.log().contains("alerts reached no live job"));

        let flood: Vec<_> =
            (0..1200).map(|number| json!({"fingerprint": number.to_string()})).collect();
        send_alerts(&server, &flood);
        let list = server.get("/v1/failures/unmatched?limit=1000").expect(200);
        assert_eq!(list["alerts"].as_array().unwrap().len(), 1000);
        assert!(!list.to_string().contains("printer"));
    });
}

#[test]
fn a_host_is_known_by_its_first_label_where_that_is_unambiguous() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let job_on = |machines: [&str; 2]| {
            server.solve(&json!({
                "instance": {"machines": machines.map(|id| json!({"id": id})), "tasks": [{"durations": [5000, 5000]}]},
                "execution": {"cluster": "east", "starts_at": clock(-100)},
            }))
        };
        let failed = |job: &Value| {
            let job = server.reaches(job, "succeeded", 2);
            assert_eq!(job["result"]["rescheduling"]["failures"].as_array().unwrap().len(), 1);
            job["result"]["rescheduling"]["failures"][0]["machine"].clone()
        };
        let plain = job_on(["denoise", "10"]);
        let exact = job_on(["denoise", "denoise.prod.example"]);
        job_on(["denoise", "denoise.test.example"]);
        let alerts = [("a", "denoise.prod.example:9100"), ("b", "10.0.0.7:9100")];
        let receipt =
            send_alerts(&server, &alerts.map(|(name, host)| firing(name, host, &clock(-5))));
        assert_eq!(receipt["jobs"].as_array().unwrap().len(), 2);
        assert_eq!(receipt["unmatched"][0]["fingerprint"], "b");
        assert_eq!(failed(&plain), "denoise");
        assert_eq!(failed(&exact), "denoise.prod.example");
    });
}

#[test]
fn cloud_events_come_encoded_and_in_batches() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let at = timeline();
        let job = live_job(&server, "east");
        let event = |id: &str, kind: &str, time| {
            json!({"specversion": "1.0", "source": "/rack é", "id": id, "type": kind, "time": at(time),
                "data": {"machine": "M2"}})
        };
        let mut encoded = event("1", "machine.unrecovered", -50);
        encoded["data"].take();
        // {"machine":"M2"}
        encoded["data_base64"] = json!("eyJtYWNoaW5lIjoiTTIifQ==");
        let batch = [("content-type", "application/cloudevents-batch+json")];
        let events = json!([
            encoded,
            event("2", "machine.recovered", -30),
            event("3", "machine.failed", -20)
        ]);
        for _ in 0..2 {
            server.post(FAILURES, &batch, &events).expect(202);
            assert_eq!(downtimes(&server, &job, 2), [20.0, 600.0]);
        }
        let repeat =
            [("ce-source", "/rack%20%C3%A9"), ("ce-id", "3"), ("ce-type", "machine.failed")];
        server.post(FAILURES, &repeat, &json!({"machine": "M2"})).expect(202);
        assert_eq!(open_machines(&server), ["M2"]);
        let recovery = [("ce-source", "/rack"), ("ce-id", "4"), ("ce-type", "MachineRecovered")];
        server.post(FAILURES, &recovery, &json!({"machine": "M2"})).expect(202);
        assert!(open_machines(&server).is_empty());

        encoded["data_base64"] = json!("???");
        let spoilt = json!([event("5", "machine.failed", 0), encoded, 7]);
        assert_eq!(
            server.post(FAILURES, &batch, &spoilt).pointers(),
            ["/1/data_base64", "/2/source", "/2/id", "/2/data"]
        );
        assert!(open_machines(&server).is_empty());
        server.post(FAILURES, &batch, &json!([])).expect(202);
    });
}

/// More than one commit takes.
const MANY: usize = 600;

fn send_events(server: &Server, event: impl Fn(usize) -> Value) -> Vec<Value> {
    let events: Value = (0..MANY).map(event).collect();
    let batch = [("content-type", "application/cloudevents-batch+json")];
    server.post(FAILURES, &batch, &events).expect(202)["failures"].as_array().unwrap().clone()
}

#[test]
fn an_answer_lists_each_outage_once_however_often_it_is_reported() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let event = |kind: &str, id: String| json!({"source": "/rack", "id": id, "type": kind, "data": {"machine": "M1"}});
    let down = send_events(&server, |number| event("failed", (number % 5).to_string()));
    assert_eq!(down.len(), 5);
    let up = send_events(&server, |_| event("recovered", "up".to_owned()));
    assert_eq!(up.len(), 5);
    assert!(up.iter().all(|outage| outage["recovered_at"].is_string()));
}

#[test]
fn many_estimates_that_run_out_together_are_all_extended() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let reported = send_events(&server, |number| {
            json!({"source": "/rack", "id": number.to_string(),
                "data": {"machine": number, "expected_repair_seconds": 1}})
        });
        let expected_back = |outage: &Value| -> jiff::Timestamp {
            outage["expected_back_at"].as_str().unwrap().parse().unwrap()
        };
        let last_estimate = reported.iter().map(expected_back).max().unwrap();
        until("all extensions", || {
            let list = server.get("/v1/failures?limit=1000").expect(200);
            let outages = list["failures"].as_array().unwrap();
            let extended = outages.iter().filter(|outage| expected_back(outage) > last_estimate);
            (extended.count() == MANY).then_some(())
        });
    });
}

#[test]
fn the_webhook_handshake_is_answered_with_and_without_cors() {
    for flags in [&[][..], &["--cors-origins", "https://app.example"]] {
        let database = Database::sqlite();
        let server = Server::start(&database, flags);
        let reply =
            server.send("OPTIONS", FAILURES, &[("webhook-request-origin", "grid.example")], b"");
        assert_eq!(reply.status, 200);
        assert_eq!(reply.header("webhook-allowed-origin"), "*");
        assert!(reply.header("allow").contains("POST"));
    }
}
