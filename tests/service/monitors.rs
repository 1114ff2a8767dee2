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
