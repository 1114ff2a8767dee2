//! What only Postgres has: tickets, poolers, standbys and connection settings.

use std::process::Command;

use crate::support::*;
use crate::workers::{OwnPostgres, assert_queue_empties};

#[test]
fn the_tickets_of_many_deleted_jobs_do_not_stop_the_queue() {
    let Some(database) = Database::postgres() else { return };
    let server = Server::start(&database, &["--workers", "0"]);
    server.on("DELETE", &server.submit(&tiny_job()), "", &[]).expect(204);
    database.execute(
        "INSERT INTO apalis.jobs (id, job_type, job, priority, run_at) \
         SELECT id || copy, job_type, job, priority, run_at - interval '1 minute' \
         FROM apalis.jobs, generate_series(1, 30000) copy",
    );
    server.on("POST", &server.submit(&tiny_job()), "/cancel", &[]).expect(200);
    let jobs = [0; 3].map(|_| server.submit(&tiny_job()));
    let _worker = Process::worker(&database, &[]);
    for job in &jobs {
        assert_eq!(server.reaches(job, "succeeded", 1)["attempts"], 1);
    }
    assert_queue_empties(&database);
}

#[test]
fn a_database_outage_does_not_make_live_workers_retake_each_others_jobs() {
    let Some((postgres, database)) = OwnPostgres::start() else { return };
    let server = Server::start(&database, &["--retake-seconds", "8", "--workers", "3"]);
    let jobs = [0; 2].map(|_| server.reaches(&server.submit(&job_lasting(600.0)), "running", 1));
    assert!(postgres.control("crash"));
    std::thread::sleep(std::time::Duration::from_secs(10));
    assert!(postgres.control("start"));
    until("recovery", || (server.get("/readyz").status == 200).then_some(()));
    let seconds = |job| server.read(job, "")["progress"]["seconds"].as_f64().unwrap_or(0.0);
    for job in &jobs {
        until("the job to go on", || (seconds(job) > 25.0).then_some(()));
        assert_eq!(server.read(job, "")["attempts"], 1);
    }
}

#[test]
fn a_standby_is_not_ready() {
    let Some((postgres, database)) = OwnPostgres::start() else { return };
    let server = Server::start(&database, &["--workers", "0"]);
    server.get("/readyz").expect(200);
    assert!(postgres.control("crash"));
    std::fs::write(postgres.folder.path().join("data/standby.signal"), "").unwrap();
    assert!(postgres.control("start"));
    until("reads to work", || (server.get("/v1/jobs").status == 200).then_some(()));
    server.get("/readyz").expect(503);
    assert!(server.get("/metrics").text.contains("taktd_database_up 0"));
    database.execute("SELECT pg_promote()");
    until("readiness", || (server.get("/readyz").status == 200).then_some(()));
}

#[test]
fn the_documented_rights_are_enough() {
    let Some((postgres, administrator)) = OwnPostgres::start() else { return };
    administrator.execute(
        "CREATE ROLE planner LOGIN; REVOKE TEMPORARY ON DATABASE postgres FROM PUBLIC; \
         GRANT CREATE ON DATABASE postgres TO planner; GRANT CREATE ON SCHEMA public TO planner",
    );
    let database = Database::at(format!("postgres://planner@127.0.0.1:{}/postgres", postgres.port));
    let server = Server::start(&database, &[]);
    server.get("/readyz").expect(200);
    server.solve(&tiny_job());
}

#[test]
fn pgbouncer_in_session_mode_needs_no_settings() {
    let installed = |name: &&str| Command::new(name).arg("--version").output().is_ok();
    let program = ["pgbouncer", "/usr/sbin/pgbouncer"].into_iter().find(installed);
    if skip_without(program.is_some(), "PgBouncer") {
        return;
    }
    let Some((postgres, _)) = OwnPostgres::start() else { return };
    let port = free_port();
    // Like Postgres, it refuses to run as root.
    let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
    let user = if is_root { "user = postgres" } else { "" };
    let settings = postgres.folder.path().join("pgbouncer.ini");
    let text = format!(
        "[databases]\npostgres = host=127.0.0.1 port={} user=postgres\n[pgbouncer]\n\
         listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n\
         pool_mode = session\n{user}\n",
        postgres.port
    );
    std::fs::write(&settings, text).unwrap();
    let _pooler = Process::start(Command::new(program.unwrap()).arg(&settings));
    until("PgBouncer to listen", || std::net::TcpStream::connect(("127.0.0.1", port)).ok());
    let database = Database::at(format!("postgres://postgres@127.0.0.1:{port}/postgres"));
    let server = Server::start(&database, &[]);
    server.get("/readyz").expect(200);
    server.solve(&tiny_job());
}

#[test]
fn a_mistyped_ssl_mode_is_refused_before_any_connection() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let database =
        Database::at(format!("postgres://taktd@{}/jobs", listener.local_addr().unwrap()));
    let mut process = Process::start(Process::taktd("serve", &database).env("PGSSLMODE", "requre"));
    assert_eq!(process.wait().code(), Some(2));
    assert!(process.log().contains("PGSSLMODE"), "{}", process.log());
}
