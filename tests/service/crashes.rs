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
    let server = Server::start(&database, &flags);
    until("a second attempt", || (server.read(&job, "")["attempts"] == 2).then_some(()));
    drop(server);
    let failed = Server::start(&database, &flags).reaches(&job, "failed", 1);
    assert!(failed["error"].as_str().unwrap().contains("2 attempts"));
}

#[test]
fn jobs_that_ran_at_a_crash_are_retried_alone_and_only_the_cause_is_given_up() {
    on_each_database(|database| {
        let flags = ["--retake-seconds", "2", "--max-attempts", "1"];
        let server = Server::start(database, &flags);
        let jobs = [0; 2].map(|_| server.submit(&job_lasting(600.0)));
        jobs.iter().for_each(|job| drop(server.best_so_far(job)));
        drop(server);

        // Neither has lost its one attempt. Whichever begins first is made the cause.
        let server = Server::start(database, &flags);
        let has_begun = |job: &serde_json::Value| server.read(job, "")["attempts"] == 2;
        let first = until("an attempt alone", || jobs.iter().position(has_begun));
        let progress = || number(&server.read(&jobs[first], "")["progress"]["seconds"]);
        let seconds = progress();
        until("it to go on", || (progress() > seconds + 2.0).then_some(()));
        let neighbour = &jobs[1 - first];
        assert!(!has_begun(neighbour));
        drop(server);

        let server = Server::start(database, &flags);
        until("its turn", || (server.read(neighbour, "")["attempts"] == 2).then_some(()));
        server.on("POST", neighbour, "/cancel", &[]);
        server.assert_valid(&server.reaches(neighbour, "cancelled", 1));
        server.reaches(&jobs[first], "failed", 1);
    });
}

#[test]
fn a_job_that_is_retried_alone_keeps_no_repair_waiting() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let mut hard = job_lasting(0.0);
    hard["instance"] = flow_shop(60, 15);
    let (repaired, long) = (server.solve(&hard), server.submit(&job_lasting(600.0)));
    let options = json!({"time_limit_seconds": 600, "threads": 1});
    let failure = json!({"machine": "M2", "at": 5, "duration": 50, "options": options});
    server.fail(&repaired, &failure).expect(202);
    server.reaches(&repaired, "running", 2);
    server.best_so_far(&long);
    drop(server);

    let server = Server::start(&database, &[]);
    let has_begun = |job| (server.read(job, "")["attempts"] == 2).then_some(());
    until("the repair's turn", || has_begun(&repaired));
    server.on("POST", &repaired, "/cancel", &[]);
    until("the long job's turn", || has_begun(&long));
    let other = json!({"machine": "M3", "at": 9, "duration": 50});
    server.fail(&repaired, &other).expect(202);
    server.reaches(&repaired, "succeeded", 3);
    assert_eq!(server.read(&long, "")["status"], "running");
}

#[cfg(unix)]
#[test]
fn a_job_that_is_handed_back_keeps_its_place_in_the_queue() {
    on_each_database(|database| {
        let mut server = Server::start(database, &["--workers", "1"]);
        let first = server.reaches(&server.submit(&job_lasting(600.0)), "running", 1);
        let second = server.submit(&job_lasting(600.0));
        server.process.signal("TERM");
        assert!(server.process.wait().success());
        let server = Server::start(database, &["--workers", "1"]);
        server.reaches(&first, "running", 1);
        assert_eq!(server.read(&second, "")["status"], "queued");
    });
}

#[cfg(debug_assertions)]
#[test]
fn a_panic_fails_its_job_alone() {
    on_each_database(|database| {
        let mut command = Process::taktd("serve", database);
        let server = Server::of(Process::start(
            command.env("TAKTD_TEST_PANIC_ON", "poison").args(["--workers", "1"]),
        ));
        let failures = r#"taktd_jobs_finished_total{family="flow-shop",status="failed"} 0"#;
        assert!(server.get("/metrics").text.contains(failures));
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
