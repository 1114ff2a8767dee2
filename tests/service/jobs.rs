use serde_json::{Value, json};

use crate::support::*;

#[test]
fn a_job_is_accepted_solved_and_served_in_every_form() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let mut body = tiny_job();
        body["name"] = json!("first");
        let reply = server.post("/v1/flow-shop/jobs", &[], &body);
        let job = reply.expect(202);
        assert_eq!(
            (&job["status"], &job["revision"], &job["name"]),
            (&json!("queued"), &json!(1), &json!("first"))
        );

        let polled = server.send("GET", reply.header("location"), &[Client::WAIT], b"");
        let done = polled.expect(200);
        assert_eq!(done["status"], "succeeded");
        assert_eq!(done["result"]["outcome"], "optimal");
        assert_eq!(
            done["result"]["objective"],
            json!({"name": "makespan", "value": 12, "lower_bound": 12, "gap": 0})
        );
        server.on("GET", &job, "", &[("if-none-match", polled.header("etag"))]).expect(304);
        server.on("GET", &job, "", &[("if-none-match", reply.header("etag"))]).expect(200);

        assert_eq!(server.read(&job, "/instance"), body["instance"]);
        assert_eq!(server.read(&job, "/result"), done["result"]);
        assert_eq!(server.on("GET", &job, "/result?format=csv", &[]).text.lines().count(), 7);
        assert!(server.on("GET", &job, "/result?format=svg", &[]).text.contains("<svg"));
        server.on("GET", &job, "/result?revision=2", &[]).expect(404);
        server.on("POST", &job, "/cancel", &[]).expect(409);

        server.on("DELETE", &job, "", &[]).expect(204);
        for rest in ["", "/instance", "/result", "/revisions", "/events"] {
            server.on("GET", &job, rest, &[]).expect(404);
        }
    });
}

#[test]
fn every_example_is_solved_and_a_broken_plan_fails_its_check() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let examples = server.examples();
    assert_eq!(examples.len(), 8);
    for (family, example) in examples {
        let job = server.solve_example(&family, &example);
        server.assert_valid(&job);
        assert!(server.on("GET", &job, "/result?format=svg", &[]).text.contains("<svg"));
        let mut solution = job["result"]["solution"].clone();
        solution[if family == "file-layout" { "files" } else { "operations" }]
            .as_array_mut()
            .unwrap()
            .pop();
        let body = json!({"instance": example["instance"], "solution": solution});
        assert_eq!(
            server.post(&format!("/v1/{family}/check"), &[], &body).expect(200)["valid"],
            false,
            "{family}"
        );
    }
}

#[test]
fn a_file_is_a_request_with_its_options_in_the_query() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let headers = [("content-type", "text/csv"), Client::WAIT];
    let path = "/v1/flow-shop/jobs?algorithm=johnson&permutation=true&name=sheet&seed=3";
    let job =
        server.send("POST", path, &headers, b"task;cut;weld\na;3;6\nb;5;2,5\nc;1;2\n").expect(200);
    assert_eq!((&job["name"], &job["result"]["algorithm"]), (&json!("sheet"), &json!("johnson")));
    assert_eq!(
        (&job["result"]["objective"]["value"], &job["result"]["stats"]["seed"]),
        (&json!(12.5), &json!(3))
    );
    assert_eq!(server.read(&job, "/instance")["permutation"], true);

    let problem = server.send("POST", path, &headers, b"task,cut,weld\na,3,6\na,5,2\n").expect(422);
    assert!(problem["detail"].as_str().unwrap().contains("line 3"), "{problem}");
    let problem = server.post("/v1/flow-shop/jobs?sead=1", &[], &tiny_job()).expect(422);
    assert!(problem["detail"].as_str().unwrap().contains("`seed`"), "{problem}");
}

#[test]
fn an_idempotency_key_makes_one_job_even_from_requests_at_once() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let submit = |body: &Value| {
            server.post("/v1/flow-shop/jobs", &[("idempotency-key", "order 7")], body)
        };
        let ids: Vec<Value> = std::thread::scope(|scope| {
            let twins: Vec<_> = (0..6)
                .map(|_| scope.spawn(|| submit(&tiny_job()).expect(202)["id"].clone()))
                .collect();
            twins.into_iter().map(|twin| twin.join().unwrap()).collect()
        });
        assert!(ids.iter().all(|id| *id == ids[0]));
        submit(&small_job()).expect(422);
        assert_eq!(server.get("/v1/jobs").expect(200)["jobs"].as_array().unwrap().len(), 1);
    });
}

#[test]
fn lists_are_paged_newest_first_and_filtered() {
    on_each_database(|database| {
        let server = Server::start(database, &["--workers", "0"]);
        let jobs: Vec<Value> = (0..5)
            .map(|number| {
                let mut body = tiny_job();
                body["name"] = json!(number.to_string());
                body["execution"] = json!({"cluster": if number < 2 { "east" } else { "o'hare" }, "starts_at": clock(0)});
                server.submit(&body)
            })
            .collect();
        assert_eq!(server.on("POST", &jobs[3], "/cancel", &[]).expect(200)["status"], "cancelled");
        server.on("GET", &jobs[3], "/result", &[]).expect(409);
        let list = |query: &str| {
            let page = server.get(&format!("/v1/jobs?{query}")).expect(200);
            let names =
                page["jobs"].as_array().unwrap().iter().map(|job| job["name"].as_str().unwrap());
            (names.collect::<String>(), page["next_cursor"].as_str().map(str::to_owned))
        };
        let (first, cursor) = list("limit=3");
        assert_eq!(first, "432");
        assert_eq!(list(&format!("limit=2&cursor={}", cursor.unwrap())), ("10".to_owned(), None));
        assert_eq!(list("status=cancelled").0, "3");
        assert_eq!(list("status=queued&family=flow-shop&cluster=o'hare").0, "42");
        assert_eq!(list("family=task-graph").0, "");
    });
}

#[test]
fn cancelling_keeps_the_best_plan_and_the_queue_follows_priority() {
    on_each_database(|database| {
        let server = Server::start(database, &["--workers", "1"]);
        let long = server.reaches(&server.submit(&job_lasting(600.0)), "running", 1);
        let [low, high] = [-5, 5].map(|priority| {
            server
                .post(&format!("/v1/flow-shop/jobs?priority={priority}"), &[], &tiny_job())
                .expect(202)
        });
        assert_eq!(server.best_so_far(&long)["stats"]["stopped_by"], "running");
        server.on("POST", &long, "/cancel", &[]);
        let cancelled = server.reaches(&long, "cancelled", 1);
        assert_eq!(cancelled["result"]["stats"]["stopped_by"], "cancelled");
        server.assert_valid(&cancelled);

        let started = |job| {
            server.reaches(job, "succeeded", 1)["started_at"]
                .as_str()
                .unwrap()
                .parse::<jiff::Timestamp>()
                .unwrap()
        };
        assert!(started(&high) < started(&low));
    });
}

#[test]
fn deleting_a_running_job_frees_its_slot() {
    on_each_database(|database| {
        let server = Server::start(database, &["--workers", "1"]);
        let long = server.reaches(&server.submit(&job_lasting(600.0)), "running", 1);
        server.on("DELETE", &long, "", &[]).expect(204);
        assert_eq!(server.solve(&tiny_job())["objective"]["value"], 12);
    });
}

#[test]
fn events_tell_of_status_and_improvements_until_the_end() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let job = server.submit(&job_lasting(600.0));
        let mut events = server.events(&job, "?until=finished", &[]);
        assert_eq!(events.next().unwrap().0, "status");
        let (_, sample) =
            events.find(|(name, data)| name == "improvement" && data["value"].is_number()).unwrap();
        assert!(number(&sample["lower_bound"]) <= number(&sample["value"]));
        server.on("POST", &job, "/cancel", &[]);
        let (name, last) = events.last().unwrap();
        assert_eq!((name.as_str(), &last["status"]), ("status", &json!("cancelled")));
    });
}

#[test]
fn finished_jobs_expire_after_the_retention_but_live_ones_stay() {
    on_each_database(|database| {
        let server = Server::start(database, &["--retention-days", "0.00001"]);
        let mut body = tiny_job();
        body["execution"] = json!({"cluster": "east", "starts_at": clock(0), "time_unit": "hours"});
        let live = server.solve(&body);
        let old = server.submit(&tiny_job());
        until("the job to expire", || {
            (server.on("GET", &old, "", &[]).status == 404).then_some(())
        });
        assert_eq!(server.read(&live, "")["live"], true);
    });
}

#[test]
fn metrics_and_logs_follow_the_work() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--log-format", "json"]);
    let reply = server.post(
        "/v1/flow-shop/jobs",
        &[Client::WAIT, ("x-request-id", "trace-17")],
        &tiny_job(),
    );
    assert_eq!(reply.header("x-request-id"), "trace-17");
    assert_eq!(server.get("/healthz").header("x-request-id").len(), 36);
    let lines = [
        r#"taktd_jobs_finished_total{family="flow-shop",status="succeeded"} 1"#,
        r#"taktd_queue_depth{lane="new"} 0"#,
        r#"taktd_job_wait_seconds_count{lane="new"} 1"#,
        r#"taktd_job_gap_count{family="flow-shop"} 1"#,
        r#"taktd_http_requests_total{method="POST",route="/v1/flow-shop/jobs",status="200"} 1"#,
    ];
    until("the metrics", || {
        Some(server.get("/metrics").text)
            .filter(|text| lines.iter().all(|line| text.contains(line)))
    });
    let log: Vec<Value> =
        server.process.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(log.iter().any(|line| line["span"]["request_id"] == "trace-17"));
}
