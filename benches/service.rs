//! The service under load, on loopback: `cargo bench --bench service`.
//!
//! It runs on SQLite, and on Postgres too when `TAKTD_TEST_POSTGRES_URL` is set. Client, service
//! and database share the machine's cores. Names after `--` choose parts.

#[allow(dead_code, unused_imports, reason = "the tests use more of it")]
#[path = "../tests/service/support/mod.rs"]
mod support;

use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use support::{
    Client, Database, Server, flow_shop, number, on_each_database, operations, route, tiny_job,
    until,
};

const JOBS: &str = "/v1/flow-shop/jobs";
const CLIENTS: usize = 16;
const QUIET: [&str; 2] = ["--log", "warn"];

fn main() {
    // `cargo test --benches` runs this too, without the flag.
    let words: Vec<String> = std::env::args().skip(1).collect();
    if !words.iter().any(|word| word == "--bench") {
        return;
    }
    let run = |name: &str, part: fn(&Database)| {
        if words.len() == 1 || words.iter().any(|word| word == name) {
            on_each_database(part);
        }
    };
    run("throughput", throughput);
    run("polling", polling);
    run("failure", failure);
    run("reports", reports);
    run("revisions", revisions);
    run("listing", listing);
    run("backlog", backlog);
    run("largest", largest);
}

/// Sends `count` tiny jobs from several clients at once.
fn send_tiny_jobs(server: &Server, count: usize, headers: &[(&str, &str)], status: u16) {
    let body = tiny_job().to_string();
    std::thread::scope(|scope| {
        for _ in 0..CLIENTS {
            scope.spawn(|| {
                let client = Client::new(&server.address);
                for _ in 0..count / CLIENTS {
                    assert_eq!(client.send("POST", JOBS, headers, body.as_bytes()).status, status);
                }
            });
        }
    });
}

fn percentiles(count: usize, mut request: impl FnMut()) -> String {
    let mut times: Vec<f64> = (0..count)
        .map(|_| {
            std::thread::sleep(Duration::from_millis(2));
            let began = Instant::now();
            request();
            began.elapsed().as_secs_f64() * 1e3
        })
        .collect();
    times.sort_by(f64::total_cmp);
    format!("median {:.2} ms, 99th percentile {:.2} ms", times[count / 2], times[count * 99 / 100])
}

fn resident_memory(server: &Server) -> String {
    memory(server, "VmRSS:")
}

/// `field` is one of those in `/proc/PID/status`.
fn memory(server: &Server, field: &str) -> String {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.process.id()))
        .unwrap_or_default();
    let kilobytes = status
        .lines()
        .find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse::<f64>().ok());
    kilobytes
        .map_or_else(|| "unknown".to_owned(), |kilobytes| format!("{:.0} MB", kilobytes / 1024.0))
}

fn throughput(database: &Database) {
    const COUNT: usize = 4000;
    let server = Server::start(database, &QUIET);
    std::thread::sleep(Duration::from_secs(1));
    println!("idle memory at the start: {}", resident_memory(&server));
    let began = Instant::now();
    send_tiny_jobs(&server, COUNT, &[Client::WAIT], 200);
    println!(
        "tiny jobs from submit to result: {:.0} a second",
        COUNT as f64 / began.elapsed().as_secs_f64()
    );
    println!("idle memory after them: {}", resident_memory(&server));
}

fn polling(database: &Database) {
    let server = Server::start(database, &QUIET);
    let body = json!({"instance": flow_shop(100, 20), "options": {"time_limit_seconds": 600}});
    let jobs = [0; 2].map(|_| server.reaches(&server.submit(&body), "running", 1));
    let figures = percentiles(1000, || assert_eq!(server.on("GET", &jobs[0], "", &[]).status, 200));
    println!("status poll while two jobs solve on every core: {figures}");
}

fn failure(database: &Database) {
    let server = Server::start(database, &QUIET);
    let job = server
        .solve(&json!({"instance": flow_shop(200, 20), "options": {"time_limit_seconds": 0.2}}));
    let mut at = 0;
    let figures = percentiles(50, || {
        at += 20;
        assert_eq!(
            server.fail(&job, &json!({"machine": "M2", "at": at, "duration": 15})).status,
            202
        );
    });
    println!("shifted plan at 200 × 20, while the repair before it runs: {figures}");
}

/// The reports of a cluster that follows its plan, in the order of their times.
fn reports_of(job: &Value) -> Vec<Value> {
    let mut reports = Vec::new();
    for operation in operations(&job["result"]) {
        for (kind, time) in [("started", "start"), ("finished", "end")] {
            reports.push(json!({"type": kind, "task": operation["task"], "machine": operation["machine"], "at": operation[time]}));
        }
    }
    let order = |report: &Value| (number(&report["at"]) as u64, report["type"] == "started");
    reports.sort_by_key(order);
    reports
}

fn reported_job(server: &Server) -> Value {
    server.solve(&json!({
        "instance": flow_shop(200, 20), "options": {"time_limit_seconds": 0.2}, "tracking": "reported",
    }))
}

fn reports(database: &Database) {
    const STRETCH: usize = 500;
    let server = Server::start(database, &QUIET);
    let job = reported_job(&server);
    let path = route(&job, "/changes");
    let waiting = Mutex::new(reports_of(&job).into_iter());
    let send = |client: &Client, headers: &[(&str, &str)], count: usize| {
        let changes: Vec<_> = waiting.lock().unwrap().by_ref().take(count).collect();
        let reply = client.post(&path, headers, &json!({"changes": changes}));
        assert_eq!(reply.status, 202, "{}", reply.text);
    };
    let minimal = [("prefer", "return=minimal")];
    for stage in ["early", "late"] {
        let figures = percentiles(STRETCH, || send(&server, &[], 1));
        println!("a report {stage} in a 200 × 20 plan, with the result: {figures}");
        let figures = percentiles(STRETCH, || send(&server, &minimal, 1));
        println!("the same without the result: {figures}");
        let began = Instant::now();
        std::thread::scope(|scope| {
            for _ in 0..CLIENTS {
                scope.spawn(|| {
                    let client = Client::new(&server.address);
                    (0..STRETCH / CLIENTS).for_each(|_| send(&client, &minimal, 1));
                });
            }
        });
        let sent = STRETCH / CLIENTS * CLIENTS;
        println!(
            "a burst from {CLIENTS} clients: {:.0} a second",
            sent as f64 / began.elapsed().as_secs_f64()
        );
        if stage == "early" {
            // Leaves just what the second stage sends of the plan's 8,000 reports.
            send(&server, &minimal, 8000 - 6 * STRETCH);
        }
    }
}

/// Each report corrects the same estimate, so that only the number of revisions grows.
fn revisions(database: &Database) {
    const MEASURED: usize = 200;
    const BETWEEN: usize = 4800;
    let server = Server::start(database, &QUIET);
    let job = reported_job(&server);
    let mut report = reports_of(&job).swap_remove(0);
    let mut sent = 0;
    let mut send = || {
        sent += 1;
        report["expected_end"] = json!(100 + sent % 2);
        let body = json!({"id": sent, "changes": [report]});
        let reply = server.post(&route(&job, "/changes"), &[("prefer", "return=minimal")], &body);
        assert_eq!(reply.status, 202, "{}", reply.text);
    };
    println!("a report after no earlier revisions: {}", percentiles(MEASURED, &mut send));
    (0..BETWEEN).for_each(|_| send());
    println!("a report after {}: {}", MEASURED + BETWEEN, percentiles(MEASURED, &mut send));
}

fn listing(database: &Database) {
    let server = Server::start(
        database,
        &["--log", "warn", "--workers", "0", "--max-queued-jobs", "200000"],
    );
    for (added, stored) in [(1008, "1,000"), (99_008, "100,000")] {
        send_tiny_jobs(&server, added, &[], 202);
        for query in ["", "?status=queued", "?family=task-graph"] {
            let figures = percentiles(200, || {
                assert_eq!(server.get(&format!("/v1/jobs{query}")).status, 200)
            });
            println!("GET /v1/jobs{query} at {stored} jobs: {figures}");
        }
    }
}

fn backlog(database: &Database) {
    const QUEUED: usize = 100_000;
    const MEASURED: Duration = Duration::from_secs(10);
    send_tiny_jobs(
        &Server::start(database, &["--log", "warn", "--workers", "0"]),
        QUEUED,
        &[],
        202,
    );
    let server = Server::start(database, &QUIET);
    let began = Instant::now();
    std::thread::sleep(MEASURED);
    let metrics = server.get("/metrics").text;
    let series = r#"taktd_jobs_finished_total{family="flow-shop",status="succeeded"} "#;
    let finished = metrics.lines().find_map(|line| line.strip_prefix(series)).unwrap();
    let rate = finished.parse::<f64>().unwrap() / began.elapsed().as_secs_f64();
    println!("tiny jobs taken from a queue of 100,000: {rate:.0} a second");
}

fn largest(database: &Database) {
    let server = Server::start(database, &QUIET);
    let body = json!({"instance": flow_shop(20_000, 200), "options": {"time_limit_seconds": 1}});
    let began = Instant::now();
    let report = |step: &str| {
        let seconds = began.elapsed().as_secs_f64();
        println!("4 million operations {step}: {seconds:.1} s, peak {}", memory(&server, "VmHWM:"));
    };
    let job = server.submit(&body);
    report("accepted");
    let finished = || server.get("/v1/jobs").expect(200)["jobs"][0]["status"] == "succeeded";
    until("the plan", || finished().then_some(()));
    report("solved in a limit of 1 s");
    let failure = json!({"machine": "M2", "at": 50, "duration": 500});
    server.post(&route(&job, "/failures"), &[("prefer", "return=minimal")], &failure).expect(202);
    report("shifted");
    until("the repair", || finished().then_some(()));
    report("repaired in a limit of 1 s");
}
