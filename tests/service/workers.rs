//! Several processes on one Postgres, some of which die.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};

use crate::support::*;

const WORKER: [&str; 4] = ["--retake-seconds", "3", "--workers", "1"];

fn api_only(database: &Database) -> Server {
    Server::start(database, &["--workers", "0"])
}

/// A ticket that outlived its job's outcome would run it again.
pub fn assert_queue_empties(database: &Database) {
    database.execute(
        "DO $$ BEGIN FOR round IN 1..600 LOOP \
            IF NOT EXISTS (SELECT FROM apalis.jobs) THEN RETURN; END IF; PERFORM pg_sleep(0.1); \
         END LOOP; RAISE 'tickets are left'; END $$",
    );
}

#[test]
fn processes_that_start_together_migrate_once_and_share_the_work() {
    let Some(database) = Database::postgres() else { return };
    let starting =
        [0; 3].map(|_| Process::start(Process::taktd("serve", &database).args(["--workers", "0"])));
    let [first, second, third] = starting.map(Server::of);
    let address = format!("127.0.0.1:{}", free_port());
    let _worker = Process::worker(&database, &["--metrics-listen", &address]);

    let job = first.submit(&job_lasting(600.0));
    let mut events = second.events(&job, "", &[]);
    events.find(|(name, _)| name == "improvement").unwrap();
    assert!(
        Client::new(&address).get("/metrics").text.contains(r#"taktd_jobs_running{lane="new"} 1"#)
    );
    third.on("POST", &job, "/cancel", &[]);
    assert_eq!(first.on("GET", &job, "", &[Client::WAIT]).expect(200)["status"], "cancelled");
    third.fail(&job, &json!({"machine": "M1", "at": 50, "duration": 50})).expect(202);
    assert_eq!(events.find(|(name, _)| name == "revision").unwrap().1["revision"], 2);
    first.assert_valid(&first.reaches(&job, "succeeded", 2));
    assert_queue_empties(&database);
}

#[test]
fn the_job_of_a_killed_worker_is_retaken_from_its_best_plan() {
    let Some(database) = Database::postgres() else { return };
    let (server, doomed) = (api_only(&database), Process::worker(&database, &WORKER));
    let job = server.submit(&job_lasting(600.0));
    let saved = server.best_so_far(&job);
    drop(doomed);
    let _heir = Process::worker(&database, &WORKER);
    until("a second attempt", || (server.read(&job, "")["attempts"] == 2).then_some(()));
    server.on("POST", &job, "/cancel", &[]);
    let result = &server.reaches(&job, "cancelled", 1)["result"];
    let history = result["stats"]["history"].as_array().unwrap();
    let first_value = history.iter().find_map(|sample| sample["value"].as_f64()).unwrap();
    assert!(first_value <= number(&saved["objective"]["value"]));
    assert_queue_empties(&database);
}

#[test]
fn a_frozen_worker_that_thaws_cannot_overwrite_its_successor() {
    let Some(database) = Database::postgres() else { return };
    let (server, frozen) = (api_only(&database), Process::worker(&database, &WORKER));
    let job = server.submit(&job_lasting(600.0));
    server.best_so_far(&job);
    frozen.signal("STOP");
    let heir = Process::worker(&database, &WORKER);
    until("a second attempt", || (server.read(&job, "")["attempts"] == 2).then_some(()));
    server.on("POST", &job, "/cancel", &[]);
    server.reaches(&job, "cancelled", 1);
    let outcome = server.on("GET", &job, "", &[]);
    drop(heir);

    frozen.signal("CONT");
    // Its one slot takes this only after it has let go of the first job.
    server.solve(&tiny_job());
    let later = server.on("GET", &job, "", &[]);
    assert_eq!((later.header("etag"), &later.text), (outcome.header("etag"), &outcome.text));
    assert_queue_empties(&database);
}

#[test]
fn a_job_longer_than_the_retake_time_runs_once() {
    let Some(database) = Database::postgres() else { return };
    let server = api_only(&database);
    let _workers = [0; 2].map(|_| Process::worker(&database, &["--retake-seconds", "5"]));
    assert_eq!(server.solve(&job_lasting(12.0))["attempts"], 1);
}

/// A Postgres server for one test alone, run by the script that CI uses.
pub struct OwnPostgres {
    pub folder: tempfile::TempDir,
    pub port: u16,
}

impl OwnPostgres {
    pub fn start() -> Option<(Self, Database)> {
        let postgres = Self { folder: tempfile::tempdir().unwrap(), port: free_port() };
        if skip_without(postgres.control("start"), "a Postgres installation") {
            return None;
        }
        let url = format!("postgres://postgres@127.0.0.1:{}/postgres", postgres.port);
        Some((postgres, Database::at(url)))
    }

    pub fn control(&self, action: &str) -> bool {
        let mut script = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/postgres"));
        script
            .arg(action)
            .arg(self.folder.path())
            .arg(self.port.to_string())
            .output()
            .unwrap()
            .status
            .success()
    }
}

impl Drop for OwnPostgres {
    fn drop(&mut self) {
        self.control("crash");
    }
}

#[test]
fn a_postgres_restart_under_load_gives_503_and_loses_nothing() {
    let Some((postgres, database)) = OwnPostgres::start() else { return };
    let (server, _worker) =
        (api_only(&database), Process::worker(&database, &["--retake-seconds", "3"]));
    let long = server.reaches(&server.submit(&job_lasting(4.0)), "running", 1);
    let calm = AtomicBool::new(false);

    // Each request is repeated until it is accepted, as a client with an idempotency key would.
    let client = |name: &str| -> Vec<Value> {
        let accepted = |send: &dyn Fn() -> Reply| {
            until("the database", || Some(send()).filter(|reply| reply.status != 503)).expect(202)
        };
        let request = |number| {
            let key = format!("{name} {number}");
            let job = accepted(&|| {
                server.post("/v1/flow-shop/jobs", &[("idempotency-key", &key)], &tiny_job())
            });
            accepted(&|| {
                server.fail(&job, &json!({"id": "f", "machine": "M2", "at": 2, "duration": 5}))
            })
        };
        (0..400).take_while(|_| !calm.load(Ordering::Relaxed)).map(request).collect()
    };
    let jobs: Vec<Value> = std::thread::scope(|scope| {
        let clients = ["first", "second"].map(|name| scope.spawn(|| client(name)));
        let listed =
            || server.get("/v1/jobs?limit=1000").expect(200)["jobs"].as_array().unwrap().len();
        until("some load", || (listed() > 10).then_some(()));
        assert!(postgres.control("crash"));
        let refusal = server.get("/v1/jobs");
        refusal.expect(503);
        assert_eq!(refusal.header("retry-after"), "1");
        server.get("/readyz").expect(503);
        server.get("/healthz").expect(200);
        assert!(postgres.control("start"));
        until("recovery", || (server.get("/readyz").status == 200).then_some(()));
        calm.store(true, Ordering::Relaxed);
        clients.into_iter().flat_map(|client| client.join().unwrap()).collect()
    });

    server.assert_valid(&server.reaches(&long, "succeeded", 1));
    for job in &jobs {
        let finished = server.reaches(job, "succeeded", 2);
        assert_eq!(
            (&finished["revision"], &finished["result"]["algorithm"]),
            (&json!(2), &json!("auto"))
        );
    }
    assert_eq!(
        server.get("/v1/jobs?limit=1000").expect(200)["jobs"].as_array().unwrap().len(),
        jobs.len() + 1
    );
    assert_queue_empties(&database);
}
