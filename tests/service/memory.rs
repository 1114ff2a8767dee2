//! Requests and jobs that would take much memory.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::support::*;

const JOBS: &str = "/v1/flow-shop/jobs";
const BATCH_JOBS: &str = "/v1/batch-flow-shop/jobs";
const SMALL_BUDGET: [&str; 2] = ["--memory-bytes", "20000000"];

fn batches(id_length: usize, count: usize) -> Value {
    json!({"tasks": [{"id": "T".repeat(id_length), "count": count, "durations": vec![3; 20]}]})
}

#[track_caller]
fn assert_refused(reply: &Reply, status: u16, hint: &str) {
    let problem = reply.expect(status);
    assert!(problem["detail"].as_str().unwrap().contains(hint), "{problem}");
}

#[test]
fn a_small_request_for_a_huge_result_is_refused() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--workers", "0"]);
    let reply = server.post(BATCH_JOBS, &[], &batches(15_000, 5000));
    assert_refused(&reply, 422, "limit of 1073741824");
    let one_machine = json!({
        "machines": [{"id": "M".repeat(200_000)}], "tasks": vec![json!({"duration": 1}); 10_000]
    });
    let reply = server.post("/v1/parallel-machines/jobs", &[], &one_machine);
    assert_refused(&reply, 422, "shorter ones help");
    server.post(BATCH_JOBS, &[], &batches(15_000, 5)).expect(202);
}

#[test]
fn what_cannot_fit_the_budget_is_refused() {
    let database = Database::sqlite();
    let server = Server::start(&database, &SMALL_BUDGET);
    assert_refused(&server.post(BATCH_JOBS, &[], &batches(1, 100_000)), 422, "bytes of memory");
    let tree = json!({"alerts": vec![json!({"a": 0}); 100_000]});
    assert_refused(&server.post("/v1/failures/alertmanager", &[], &tree), 413, "values");
    server.solve(&tiny_job());
}

#[test]
fn edits_are_held_to_the_limits_before_they_take_memory() {
    let database = Database::sqlite();
    let flags =
        ["--memory-bytes", "200000000", "--max-body-bytes", "300000", "--max-machines", "30"];
    let server = Server::start(&database, &flags);
    let solve = |family: &str, instance: Value| {
        let path = format!("/v1/{family}/jobs?time_limit_seconds=0");
        server.post(&path, &[Client::WAIT], &instance).expect(200)
    };
    let batch = solve("batch-flow-shop", batches(1, 2));
    let many = solve("batch-flow-shop", json!({"tasks": vec![json!({"durations": [1]}); 3000]}));
    let step = json!({"machine": "M1", "duration": 1});
    let shop = solve("job-shop", json!({"tasks": [{"steps": vec![step; 500]}]}));
    let count = |count: u32| json!({"type": "update_task", "task": "T", "set": {"count": count}});
    let machine = |id: String| json!({"type": "add_machine", "machine": {"id": id}, "like": "M1"});
    let with_setup = json!({"type": "add_task", "task": {"id": "x", "durations": [1]},
        "setups": [{"to": "x", "duration": 1}]});
    for (job, changes, hint) in [
        (&batch, vec![count(2_000_000)], "4000000"),
        (&batch, vec![count(100_000)], "bytes of memory"),
        (&many, vec![with_setup], "values"),
        (&shop, vec![machine("M".repeat(200_000))], "values"),
        (&shop, vec![machine("M".repeat(1000))], "300000 bytes"),
        (&shop, (0..30).map(|number| machine(number.to_string())).collect(), "30"),
    ] {
        let reply = server.post(&route(job, "/changes"), &[], &json!({"changes": changes}));
        assert_refused(&reply, 422, hint);
        assert_eq!(server.read(job, "")["revision"], 1);
    }
    server.post(&route(&batch, "/changes"), &[], &json!({"changes": [count(500)]})).expect(202);
    drop(server);

    // Past a limit that was lowered, a job may still shrink.
    let server = Server::start(&database, &["--max-operations", "100", "--workers", "0"]);
    for (items, status) in [(501, 422), (400, 202)] {
        let body = json!({"changes": [count(items)]});
        server.post(&route(&batch, "/changes"), &[], &body).expect(status);
    }
}

#[test]
fn a_plan_whose_search_would_not_fit_is_only_shifted_and_says_so() {
    let database = Database::sqlite();
    let server = Server::start(&database, &SMALL_BUDGET);
    let job = server
        .solve(&json!({"instance": flow_shop(1000, 20), "options": {"time_limit_seconds": 0}}));
    let failure = json!({"machine": "M2", "at": 50, "duration": 500});
    let tried = server.post(&route(&job, "/failures?dry_run=true"), &[], &failure);
    assert_refused(&tried, 409, "--memory-bytes");
    let shifted = server.fail(&job, &failure).expect(202);
    let result = &server.reaches(&job, "succeeded", 2)["result"];
    assert_eq!(result["solution"], shifted["result"]["solution"]);
    assert!(
        result["warnings"][0].as_str().unwrap().contains("--memory-bytes"),
        "{}",
        result["warnings"]
    );
}

#[test]
fn wrong_values_throughout_are_counted_wherever_they_stand() {
    let database = Database::sqlite();
    let server = Server::start(&database, &SMALL_BUDGET);
    let wrong = vec![0; 100_000];
    let instance = &tiny_job()["instance"];
    let plan = json!({"operations": wrong});
    for (path, body) in [
        (JOBS, json!({"tasks": wrong})),
        (JOBS, json!({"instance": instance, "options": {"initial_solution": plan}})),
        ("/v1/flow-shop/check", json!({"instance": instance, "solution": plan})),
    ] {
        let problem = server.post(path, &[], &body).expect(422);
        assert!(problem["errors"][0]["detail"].as_str().unwrap().starts_with("must be an object"));
        assert_eq!(problem["errors"].as_array().unwrap().len(), 501);
    }
}

#[test]
fn json_inside_a_string_is_never_built() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--workers", "0"]);
    let instance = &tiny_job()["instance"];
    for dollar in ["$", r"\u0024"] {
        let hidden = format!(r#"{{"{dollar}serde_json::private::RawValue": "[1]"}}"#);
        let job = format!(
            r#"{{"instance": {instance}, "options": {{"parameters": {{"a": {hidden}}}}}}}"#
        );
        for (path, body) in [
            (JOBS, job),
            (JOBS, format!("{{\"durations\": [1]}}\n{hidden}")),
            ("/v1/failures/alertmanager", format!(r#"{{"alerts": {hidden}}}"#)),
        ] {
            assert_refused(&server.send("POST", path, &[], body.as_bytes()), 400, "must not begin");
        }
    }
    // {"$serde_json::private::RawValue":"1"}
    let seed = "%7B%22%24serde_json::private::RawValue%22:%221%22%7D";
    let reply = server.post(&format!("{JOBS}?seed={seed}"), &[], &tiny_job());
    assert_eq!(reply.pointers(), ["/options/seed"]);
    server.submit(&json!({"instance": instance, "name": "$serde_json::private::RawValue"}));
}

#[test]
fn large_jobs_wait_for_each_other_and_small_ones_pass() {
    on_each_database(|database| {
        let server = Server::start(database, &[&SMALL_BUDGET[..], &["--workers", "4"]].concat());
        let mut large = job_lasting(600.0);
        large["instance"] = flow_shop(1000, 20);
        let first = server.submit(&large);
        server.best_so_far(&first);
        let waiting = [0; 2].map(|_| server.reaches(&server.submit(&large), "running", 1));
        server.solve(&tiny_job());
        for job in &waiting {
            server.on("GET", job, "/result", &[]).expect(409);
        }
        server.on("POST", &waiting[0], "/cancel", &[]);
        assert!(server.reaches(&waiting[0], "cancelled", 1)["result"].is_null());
        server.on("POST", &first, "/cancel", &[]);
        server.best_so_far(&waiting[1]);
    });
}

#[test]
fn answers_that_nobody_reads_take_only_their_share() {
    let database = Database::sqlite();
    let flags = ["--memory-bytes", "200000000", "--max-body-bytes", "1000000"];
    let server = Server::start(&database, &flags);
    let path = format!("{BATCH_JOBS}?time_limit_seconds=0");
    let job = server.post(&path, &[], &batches(10_000, 200)).expect(202);
    let finished = || server.get("/v1/jobs").expect(200)["jobs"][0]["status"] == "succeeded";
    until("the plan", || finished().then_some(()));
    // Each answer has 40 MB, which is more than a socket takes unread.
    for format in ["json", "csv"] {
        let ask = || {
            let mut stream = TcpStream::connect(&server.address).unwrap();
            let path = format!("/v1/jobs/{}/result?format={format}", job["id"].as_str().unwrap());
            write!(stream, "GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
            let mut status_line = [0; 12];
            stream.read_exact(&mut status_line).unwrap();
            (stream, status_line)
        };
        let first = until("room", || Some(ask()).filter(|(_, line)| line == b"HTTP/1.1 200"));
        assert_eq!(&ask().1, b"HTTP/1.1 503");
        server.submit(&tiny_job());
        drop(first);
    }
}
