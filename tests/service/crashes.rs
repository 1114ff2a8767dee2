//! One process that is killed, stopped or made to panic.

use serde_json::json;

use crate::monitors::{downtimes, live_job};
use crate::support::*;

const QUICK_RETAKE: [&str; 2] = ["--retake-seconds", "2"];

#[test]
fn accepted_jobs_and_failures_survive_kill_9() {
    on_each_database(|database| {
        let server = Server::start(database, &QUICK_RETAKE);
        let (failed, live) = (server.solve(&small_job()), live_job(&server, "east"));
        let running = server.submit(&job_lasting(3.0));
        let saved = server.best_so_far(&running);
        drop(server);

        let server = Server::start(database, &["--workers", "0"]);
        let queued = server.submit(&tiny_job());
        server.fail(&failed, &json!({"machine": "M1", "at": 30, "duration": 30})).expect(202);
        server
            .post("/v1/failures", &[], &json!({"machine": "M1", "expected_repair_seconds": 900}))
            .expect(202);
        drop(server);

        let server = Server::start(database, &QUICK_RETAKE);
        assert_eq!(server.reaches(&queued, "succeeded", 1)["objective"]["value"], 12);
        assert_eq!(server.reaches(&failed, "succeeded", 2)["result"]["algorithm"], "auto");
        assert_eq!(downtimes(&server, &live, 2), [900.0]);
        let finished = server.reaches(&running, "succeeded", 1);
        assert!(number(&finished["objective"]["value"]) <= number(&saved["objective"]["value"]));
    });
}

#[test]
fn an_outage_that_was_committed_but_not_answered_is_answered_after_a_restart() {
    let Some(database) = Database::postgres() else { return };
    let job = live_job(&Server::start(&database, &[]), "east");
    let now = jiff::Timestamp::now().as_microsecond();
    database.execute(&format!(
        "INSERT INTO outages VALUES (gen_random_uuid(), 'x', 'json', 'east', 'M1', NULL, 'resume', \
         {now}, 900000000, {now} + 900000000, FALSE, {now}, 1, FALSE)"
    ));
    assert_eq!(downtimes(&Server::start(&database, &[]), &job, 2), [900.0]);
}

#[cfg(unix)]
#[test]
fn sigterm_saves_the_best_plan_and_hands_the_job_back() {
    on_each_database(|database| {
        let mut server = Server::start(database, &[]);
        let job = server.reaches(&server.submit(&job_lasting(600.0)), "running", 1);
        let events = server.events(&job, "", &[]);
        server.process.signal("TERM");
        assert!(server.process.wait().success());
        assert!(events.count() > 0);

        let server = Server::start(database, &["--workers", "0"]);
        let handed_back = server.read(&job, "");
        assert_eq!(
            (&handed_back["status"], &handed_back["attempts"]),
            (&json!("queued"), &json!(0))
        );
        assert!(!operations(&server.read(&job, "/result")).is_empty());
        drop(server);
        Server::start(database, &["--retake-seconds", "600"]).reaches(&job, "running", 1);
    });
}

#[test]
fn a_job_that_keeps_killing_its_process_is_given_up() {
    let database = Database::sqlite();
    let flags = ["--max-attempts", "2"];
    let server = Server::start(&database, &flags);
    let job = server.reaches(&server.submit(&job_lasting(600.0)), "running", 1);
    drop(server);
    Server::start(&database, &flags).reaches(&job, "running", 1);
    let failed = Server::start(&database, &flags).reaches(&job, "failed", 1);
    assert!(failed["error"].as_str().unwrap().contains("2 attempts"));
}

#[cfg(debug_assertions)]
#[test]
fn a_panic_fails_its_job_alone() {
    on_each_database(|database| {
        let mut command = Process::taktd("serve", database);
        let server = Server::of(Process::start(
            command.env("TAKTD_TEST_PANIC_ON", "poison").args(["--workers", "1"]),
        ));
        let poisoned =
            server.submit(&json!({"instance": {"tasks": [{"id": "poison", "durations": [1]}]}}));
        assert_eq!(server.solve(&tiny_job())["objective"]["value"], 12);
        let failed = server.reaches(&poisoned, "failed", 1);
        assert!(failed["error"].as_str().unwrap().contains("panicked"));
        assert_eq!(failed["attempts"], 1);
    });
}

#[test]
fn sqlite_serves_one_process_and_no_workers() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    for subcommand in ["serve", "worker"] {
        let mut second = Process::start(&mut Process::taktd(subcommand, &database));
        assert!(!second.wait().success());
        assert!(second.log().contains("Postgres"), "{}", second.log());
    }
    let health = |address: &str| {
        Process::taktd("health", &database).args(["--listen", address]).output().unwrap().status
    };
    assert!(health(&server.address).success());
}
