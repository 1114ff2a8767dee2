use serde_json::{Value, json};

use crate::support::*;

/// Makespan 30 in the order a, b: `M1` runs 0–10 and 10–20, `M2` 10–20 and 20–30.
fn two_tasks() -> Value {
    json!({"instance": {"tasks": [{"id": "a", "durations": [10, 10]}, {"id": "b", "durations": [10, 10], "release": 5}]}})
}

fn pieces(result: &Value, machine: &str) -> Vec<String> {
    let on_machine = operations(result).iter().filter(|operation| operation["machine"] == machine);
    let describe = |operation: &Value| {
        let lost = if operation["lost"] == true { " lost" } else { "" };
        format!(
            "{} {}-{}{lost}",
            operation["task"].as_str().unwrap(),
            operation["start"],
            operation["end"]
        )
    };
    on_machine.map(describe).collect()
}

fn brief(mut failure: Value) -> Value {
    failure["options"] = json!({"iteration_limit": 10, "threads": 1});
    failure
}

#[test]
fn the_answer_holds_the_shifted_plan() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let cases = [
        (json!({"at": 14, "duration": 5}), vec!["a 10-14", "a 19-25", "b 25-35"]),
        (
            json!({"at": 14, "duration": 5, "interrupted": "restart"}),
            vec!["a 10-14 lost", "a 19-29", "b 29-39"],
        ),
        (
            json!({"at": 14.5, "duration": 0.25}),
            vec!["a 10-14.5", "a 14.75-20.25", "b 20.25-30.25"],
        ),
        // Idle; at time 0; between two operations; after the end; late; announced ahead.
        (json!({"at": 2, "duration": 5}), vec!["a 10-20", "b 20-30"]),
        (json!({"at": 0, "duration": 12}), vec!["a 12-22", "b 22-32"]),
        (json!({"at": 20, "duration": 5, "interrupted": "restart"}), vec!["a 10-20", "b 25-35"]),
        (json!({"at": 30, "duration": 5}), vec!["a 10-20", "b 20-30"]),
        (json!({"at": 14, "duration": 5, "now": 28}), vec!["a 10-14", "a 19-25", "b 25-35"]),
        (
            json!({"at": 14, "duration": 5, "now": 1, "interrupted": "restart"}),
            vec!["a 19-29", "b 29-39"],
        ),
    ];
    for (mut failure, expected) in cases {
        let job = server.solve(&two_tasks());
        failure["machine"] = json!("M2");
        let answer = server.fail(&job, &brief(failure.clone())).expect(202);
        assert_eq!((&answer["status"], &answer["revision"]), (&json!("queued"), &json!(2)));
        assert_eq!(pieces(&answer["result"], "M2"), expected, "{failure}");
        let repaired = server.reaches(&job, "succeeded", 2);
        assert_eq!(
            repaired["result"]["solution"], answer["result"]["solution"],
            "churn after {failure}"
        );
        server.assert_valid(&repaired);
    }
}

#[test]
fn repeats_change_nothing_and_corrections_make_revisions() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let job = server.solve(&two_tasks());
        let events = server.events(&job, "", &[]);
        let first = json!({"id": "f", "machine": "M2", "at": 14, "duration": 10});
        for (failure, revision, makespan) in [
            (first.clone(), 2, 40),
            (first.clone(), 2, 40),
            (json!({"id": "f", "machine": "M2", "at": 14, "duration": 3, "now": 17}), 3, 33),
            (first, 3, 33),
            (json!({"machine": "M2", "at": 16, "duration": 4, "now": 18}), 4, 36),
        ] {
            let answer = server.fail(&job, &failure).expect(202);
            assert_eq!(
                (&answer["revision"], &answer["result"]["objective"]["value"]),
                (&json!(revision), &json!(makespan))
            );
        }
        server.assert_valid(&server.reaches(&job, "succeeded", 4));

        let list = server.read(&job, "/revisions");
        let describe = |revision: &Value| {
            format!(
                "{} {}",
                revision["cause"]["kind"].as_str().unwrap(),
                revision["objective"]["value"]
            )
        };
        let listed: Vec<_> = list["revisions"].as_array().unwrap().iter().map(describe).collect();
        assert_eq!(listed, ["submitted 30", "failure 40", "correction 33", "failure 36"]);
        assert_eq!(server.read(&job, "/result?revision=1"), job["result"]);
        let numbers = |events: &mut dyn Iterator<Item = (String, Value)>, count| -> Vec<Value> {
            events
                .filter(|(name, _)| name == "revision")
                .map(|(_, data)| data["revision"].clone())
                .take(count)
                .collect()
        };
        assert_eq!(numbers(&mut { events }, 3), [2, 3, 4]);
        assert_eq!(numbers(&mut server.events(&job, "", &[("last-event-id", "3")]), 1), [4]);
    });
}

#[test]
fn a_worker_improves_on_the_shift_by_moving_work() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let body =
        json!({"instance": {"machines": [{}, {}], "tasks": vec![json!({"duration": 10}); 4]}});
    let job = server.post("/v1/parallel-machines/jobs", &[Client::WAIT], &body).expect(200);
    server
        .fail(&job, &json!({"machine": "M1", "at": 5, "duration": 100, "interrupted": "restart"}))
        .expect(202);
    let result = &server.reaches(&job, "succeeded", 2)["result"];
    assert_eq!(
        (&result["outcome"], &result["objective"]["value"]),
        (&json!("optimal"), &json!(40))
    );
    let revision = &server.read(&job, "/revisions")["revisions"][1];
    for figures in [revision, &result["rescheduling"]] {
        assert_eq!([&figures["shifted_value"], &figures["improvement"]], [125, 85]);
        assert_eq!(figures["moved_operations"], 2);
        assert_eq!(figures["moved_operations"], figures["moved_tasks"].as_array().unwrap().len());
    }
}

#[test]
fn every_timed_family_takes_failures_and_the_others_say_that_they_do_not() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    for (family, example) in server.examples() {
        let job = server.solve_example(&family, &example);
        if ["min-machines", "mixed-preemption", "file-layout"].contains(&family.as_str()) {
            let problem =
                server.fail(&job, &json!({"machine": "M1", "at": 1, "duration": 1})).expect(422);
            assert!(problem["detail"].as_str().unwrap().contains("takes no failures"));
            continue;
        }
        let hit = &operations(&job["result"])[1];
        let at = (number(&hit["start"]) + number(&hit["end"])) / 2.0;
        let failure =
            json!({"machine": hit["machine"], "at": at, "duration": 50, "interrupted": "restart"});
        let answer = server.fail(&job, &brief(failure)).expect(202);
        let repaired = server.reaches(&job, "succeeded", 2);
        server.assert_valid(&answer);
        server.assert_valid(&repaired);
        assert!(number(&repaired["objective"]["value"]) <= number(&answer["objective"]["value"]));
        assert!(operations(&repaired["result"]).iter().any(|operation| operation["lost"] == true));
    }
}

#[test]
fn bad_failures_change_nothing() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let job = server.solve(&two_tasks());
        server
            .fail(&job, &json!({"id": "f", "machine": "M1", "at": 12, "duration": 1}))
            .expect(202);
        let before = server.reaches(&job, "succeeded", 2);
        for (failure, pointer) in [
            (json!({"machine": "M9", "at": 15, "duration": 1}), "/machine"),
            (json!({"machine": "M1", "at": -1, "duration": 1}), "/at"),
            (json!({"machine": "M1", "at": 15}), "/duration"),
            (json!({"machine": "M1", "at": 15, "duration": 1.9e15}), "/duration"),
            (json!({"machine": "M1", "at": 15, "duration": 1, "now": 11}), "/now"),
            (json!({"id": "f", "machine": "M2", "at": 12, "duration": 1}), "/machine"),
            (
                json!({"machine": "M1", "at": 15, "duration": 1, "options": {"algorithm": "magic"}}),
                "/options/algorithm",
            ),
        ] {
            assert_eq!(server.fail(&job, &failure).pointers(), [pointer], "{failure}");
        }
        let unknown = json!({"id": "00000000-0000-7000-8000-000000000000"});
        server.fail(&unknown, &json!({"machine": "M1", "at": 15, "duration": 1})).expect(404);
        assert_eq!(server.read(&job, ""), before);
    });
}

#[test]
fn failures_at_once_are_all_kept_in_one_order() {
    on_each_database(|database| {
        let first = Server::start(database, &[]);
        let second = (database.kind() != "sqlite").then(|| Server::start(database, &[]));
        let job = first.solve(&small_job());
        let mut revisions: Vec<u64> = std::thread::scope(|scope| {
            let send = |number: u64| {
                let server = second.as_ref().filter(|_| number.is_multiple_of(2)).unwrap_or(&first);
                let failure = json!({"id": number, "machine": format!("M{}", number % 3 + 1), "at": 50 + number, "duration": 30});
                let job = &job;
                scope.spawn(move || {
                    server.fail(job, &brief(failure)).expect(202)["revision"].as_u64().unwrap()
                })
            };
            (0..8)
                .map(send)
                .collect::<Vec<_>>()
                .into_iter()
                .map(|thread| thread.join().unwrap())
                .collect()
        });
        revisions.sort_unstable();
        assert_eq!(revisions, (2..=9).collect::<Vec<_>>());
        let last = first.reaches(&job, "succeeded", 9);
        first.assert_valid(&last);
        let list = first.read(&job, "/revisions");
        let causes: Vec<_> = list["revisions"].as_array().unwrap()[1..]
            .iter()
            .map(|revision| &revision["cause"]["failures"][0])
            .collect();
        assert_eq!(json!(causes), last["result"]["rescheduling"]["failures"]);
    });
}

#[test]
fn a_repair_starts_while_long_jobs_fill_every_slot_whatever_its_job_was_doing() {
    on_each_database(|database| {
        let server = Server::start(database, &["--workers", "1"]);
        let running = server.reaches(&server.submit(&job_lasting(600.0)), "running", 1);
        let (next, queued) = (server.submit(&job_lasting(600.0)), server.submit(&small_job()));
        let failure = brief(json!({"machine": "M2", "at": 100, "duration": 40}));
        for job in [&queued, &running] {
            server.assert_valid(&server.fail(job, &failure).expect(202));
            server.assert_valid(&server.reaches(job, "succeeded", 2));
            assert!(!operations(&server.read(job, "/result?revision=1")).is_empty());
        }
        server.reaches(&next, "running", 1);
    });
}

#[test]
fn a_large_result_arrives_whole_unless_a_minimal_answer_is_preferred() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let at_once = json!({"time_limit_seconds": 0});
        let job = server.solve(&json!({"instance": flow_shop(30, 800), "options": at_once}));
        assert_eq!(operations(&job["result"]).len(), 24_000);
        assert_eq!(server.read(&job, "/result"), job["result"]);

        let path = format!("/v1/jobs/{}/failures", job["id"].as_str().unwrap());
        let failure = json!({"machine": "M1", "at": 1, "duration": 1, "options": at_once});
        for (prefer, status) in [("return=minimal", 202), ("wait=60, return=\"minimal\"", 200)] {
            let answer = server.post(&path, &[("prefer", prefer)], &failure).expect(status);
            assert_eq!(answer.get("result"), None);
            assert!(answer["objective"]["value"].is_number());
        }
    });
}
