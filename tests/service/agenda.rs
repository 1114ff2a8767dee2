//! What an executor reads, and one that does.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::{Value, json};

use crate::changes::change;
use crate::support::*;

/// `a` and then `c` run on `M1`; `b` runs on `M2`, after `a`.
fn chain(server: &Server, mut fields: Value) -> Value {
    fields["instance"] = json!({"objective": "makespan", "tasks": [
        {"id": "a", "durations": [1000, 90_000]},
        {"id": "b", "durations": [90_000, 1000], "depends_on": ["a"]},
        {"id": "c", "durations": [500, 90_000]},
    ]});
    server.post("/v1/task-graph/jobs", &[Client::WAIT], &fields).expect(200)
}

/// Such as `M1: [a] c`, with `?` after what is not ready.
fn describe(agenda: &Value) -> String {
    let mut words = Vec::new();
    for machine in agenda["machines"].as_array().unwrap() {
        words.push(format!("{}:", machine["machine"].as_str().unwrap()));
        for entry in machine["running"].as_array().unwrap() {
            words.push(format!("[{}]", entry["task"].as_str().unwrap()));
        }
        for entry in machine["next"].as_array().unwrap() {
            let mark = if entry["ready"] == true { "" } else { "?" };
            words.push(format!("{}{mark}", entry["task"].as_str().unwrap()));
        }
    }
    words.join(" ")
}

#[test]
fn the_agenda_follows_the_reports_and_can_be_waited_on() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let job = chain(&server, json!({"tracking": "reported"}));
        let report = |kind: &str, at: u32| {
            change(
                &server,
                &job,
                json!({"changes": [{"type": kind, "task": "a", "machine": "M1", "at": at}]}),
            );
        };
        assert_eq!(describe(&server.read(&job, "/agenda")), "M1: a c M2: b?");
        assert_eq!(describe(&server.read(&job, "/agenda?machine=M1&limit=1")), "M1: a");
        server.on("GET", &job, "/agenda?machine=M3", &[]).expect(422);

        let tag = server.on("GET", &job, "/agenda?machine=M2", &[]).header("etag").to_owned();
        report("started", 0);
        assert_eq!(describe(&server.read(&job, "/agenda")), "M1: [a] c M2: b?");
        let known = ("if-none-match", tag.as_str());
        assert_eq!(
            server.on("GET", &job, "/agenda?machine=M2", &[known, ("prefer", "wait=0.1")]).status,
            304
        );
        let woken = std::thread::scope(|scope| {
            let waiter = scope
                .spawn(|| server.on("GET", &job, "/agenda?machine=M2", &[known, Client::WAIT]));
            report("finished", 1000);
            waiter.join().unwrap().expect(200)
        });
        assert_eq!(describe(&woken), "M2: b");

        server.on("POST", &job, "/cancel", &[]).expect(200);
        assert_eq!(server.read(&job, "/agenda")["live"], false);
    });
}

#[test]
fn without_reports_the_agenda_follows_the_clock() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let job = chain(&server, json!({"execution": {"cluster": "east", "starts_at": clock(-1100)}}));
    let agenda = server.read(&job, "/agenda");
    assert_eq!(describe(&agenda), "M1: [c] M2: [b]");
    assert!(agenda["machines"][0]["running"][0]["ends_at"].is_string());

    // An operation that an outage has cut in two is one entry.
    server.fail(&job, &json!({"machine": "M2", "at": 1050, "duration": 500})).expect(202);
    let agenda = server.read(&job, "/agenda?machine=M2");
    assert_eq!(describe(&agenda), "M2: [b]");
    assert_eq!(agenda["machines"][0]["running"][0]["end"], 2500);
}

#[test]
fn the_agenda_needs_a_plan_with_a_time_axis() {
    let database = Database::sqlite();
    let api = Server::start(&database, &["--workers", "0"]);
    api.get(&route(&api.submit(&tiny_job()), "/agenda")).expect(409);
    drop(api);
    let server = Server::start(&database, &[]);
    let (family, example) =
        server.examples().into_iter().find(|(name, _)| name == "file-layout").unwrap();
    server.on("GET", &server.solve_example(&family, &example), "/agenda", &[]).expect(422);
}

fn lacks_python() -> bool {
    skip_without(Command::new("python3").arg("--version").output().is_ok(), "Python")
}

/// Runs the example executor on `work`, in `folder`.
fn execute(server: &Server, folder: &Path, work: &Value, flags: &[&str]) -> Output {
    std::fs::write(folder.join("work.json"), work.to_string()).unwrap();
    Command::new("python3")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/executor.py"))
        .args(["work.json", "--url", &format!("http://{}", server.address)])
        .args(flags)
        .env("no_proxy", "*")
        .current_dir(folder)
        .output()
        .unwrap()
}

#[cfg(unix)]
#[test]
fn the_example_executor_runs_each_command_once_and_outlives_a_worker() {
    if lacks_python() {
        return;
    }
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let folder = database.folder.path();
        let task = |id: &str, parents: &[&str], script: &str| json!({"id": id, "duration": 1, "depends_on": parents, "command": ["sh", "-c", format!("{script} echo {id} >> done")]});
        let work = json!([
            task("a", &[], ""),
            task("b", &[], ""),
            task("flaky", &[], "test -e tried || { touch tried; exit 1; };"),
            task("joined", &["a", "b", "flaky"], ""),
            task("last", &["joined"], ""),
        ]);
        let output = execute(&server, folder, &work, &["--kill", "W2"]);
        let printed = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success(), "{printed}{}", String::from_utf8_lossy(&output.stderr));
        assert!(printed.contains("W2 died") && printed.contains("flaky failed"), "{printed}");

        let done = std::fs::read_to_string(folder.join("done")).unwrap();
        let mut done: Vec<_> = done.lines().collect();
        done[..3].sort_unstable();
        assert_eq!(done, ["a", "b", "flaky", "joined", "last"]);
        let job = &server.get("/v1/jobs").expect(200)["jobs"][0];
        assert_eq!(job["live"], false);
        server.assert_valid(&server.reaches(job, "succeeded", 2));
    });
}

#[test]
fn the_example_executor_refuses_bad_work_and_gives_up_on_a_command_that_always_fails() {
    if lacks_python() {
        return;
    }
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let complaint = |command: Value, flags: &[&str]| {
        let work = json!([{"id": "a", "duration": 1, "command": command}]);
        let output = execute(&server, database.folder.path(), &work, flags);
        assert!(!output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    for command in [json!(null), json!([]), json!("make all"), json!([7])] {
        assert!(complaint(command, &[]).contains("task 1 needs a `command`"));
    }
    assert!(complaint(json!(["true"]), &["--kill", "W9"]).contains("--kill must name"));
    assert_eq!(server.get("/v1/jobs").expect(200)["jobs"], json!([]));

    assert!(complaint(json!(["false"]), &[]).contains("not finished: a"));
    let job = server.read(&server.get("/v1/jobs").expect(200)["jobs"][0], "");
    assert_eq!(job["live"], false);
    let facts = job["result"]["rescheduling"]["facts"].as_array().unwrap();
    let states: Vec<_> = facts.iter().map(|fact| fact["state"].as_str().unwrap()).collect();
    assert_eq!(states, ["failed"; 3]);
}
