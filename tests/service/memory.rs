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
