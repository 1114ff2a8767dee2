//! A database that refuses a result, or has no room.

use std::process::Command;

use crate::support::*;

/// Makes every write of a plan fail; on Postgres, with `sqlstate`.
fn refuse_plans(database: &Database, sqlstate: &str) {
    database.execute(&match database.kind() {
        "sqlite" => "CREATE TRIGGER refuse BEFORE UPDATE ON revisions \
            BEGIN SELECT RAISE(ABORT, 'too large'); END"
            .to_owned(),
        _ => format!(
            "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS \
                $$ BEGIN RAISE 'too large' USING ERRCODE = '{sqlstate}'; END $$; \
             CREATE TRIGGER refuse BEFORE UPDATE ON revisions FOR EACH ROW EXECUTE FUNCTION refuse()"
        ),
    });
}

fn assert_fails_and_frees_its_slot(database: &Database, sqlstate: &str) {
    let server = Server::start(database, &["--workers", "1"]);
    refuse_plans(database, sqlstate);
    let failed = server.reaches(&server.submit(&tiny_job()), "failed", 1);
    let error = failed["error"].as_str().unwrap();
    assert!(error.contains("cannot be stored") && error.contains("too large"), "{error}");

    let long = server.submit(&job_lasting(600.0));
    until("a refused plan", || {
        server.process.log().contains("cannot store progress").then_some(())
    });
    server.on("POST", &long, "/cancel", &[]);
    server.reaches(&long, "cancelled", 1);
}

#[test]
fn a_result_that_cannot_be_stored_fails_its_job() {
    on_each_database(|database| assert_fails_and_frees_its_slot(database, "XX000"));
}

#[test]
fn so_does_one_whose_error_only_looks_passing() {
    let Some(database) = Database::postgres() else { return };
    assert_fails_and_frees_its_slot(&database, "57014");
}

#[test]
fn a_result_is_kept_when_the_next_job_cannot_be_claimed() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--workers", "0"]);
    let first = server.submit(&tiny_job());
    server.post("/v1/flow-shop/jobs?name=second", &[], &tiny_job()).expect(202);
    drop(server);
    database.execute(
        "CREATE TRIGGER refuse BEFORE UPDATE ON jobs WHEN NEW.name = 'second' \
         BEGIN SELECT RAISE(ABORT, 'refused'); END",
    );
    let server = Server::start(&database, &["--workers", "1"]);
    assert_eq!(server.reaches(&first, "succeeded", 1)["objective"]["value"], 12);
}

#[test]
fn a_result_waits_for_room_until_its_job_is_cancelled() {
    let Some(database) = Database::postgres() else { return };
    let server = Server::start(&database, &[]);
    refuse_plans(&database, "53100");
    let [kept, cancelled] = [0; 2].map(|_| server.submit(&tiny_job()));
    let tries = || server.process.log().matches("cannot store the outcome").count();
    until("many tries", || (tries() > 14).then_some(()));
    server.on("POST", &cancelled, "/cancel", &[]);
    server.reaches(&cancelled, "cancelled", 1);
    database.execute("DROP TRIGGER refuse ON revisions");
    assert_eq!(server.reaches(&kept, "succeeded", 1)["objective"]["value"], 12);
}

/// The server gets a small disk of its own, in a namespace that needs no privileges.
#[cfg(target_os = "linux")]
#[test]
fn on_a_full_disk_the_service_is_not_ready_and_jobs_can_be_deleted() {
    let database = Database::sqlite();
    let folder = database.folder.path();
    let on_small_disk = || {
        let mut command = Command::new("unshare");
        let mount = r#"mount -t tmpfs -o size=16m none "$0" && exec "$@""#;
        command.args(["--map-root-user", "--mount", "sh", "-c", mount]).arg(folder);
        command
    };
    if !on_small_disk().arg("true").output().is_ok_and(|output| output.status.success()) {
        return eprintln!("skipped: this system allows no user namespaces");
    }
    let mut serve = on_small_disk();
    serve.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
    serve.args([env!("CARGO_BIN_EXE_taktd"), "serve", "--workers", "0", "--listen", "127.0.0.1:0"]);
    let server = Server::of(Process::start(serve.args(["--database-url", &database.url])));
    let jobs: Vec<_> = (0..40).map(|_| server.submit(&tiny_job())).collect();
    server.get("/readyz").expect(200);

    let filler = format!("/proc/{}/root{}/filler", server.process.id(), folder.display());
    let fill_disk = || {
        let mut file = std::fs::File::options().create(true).append(true).open(&filler).unwrap();
        std::io::copy(&mut std::io::repeat(1), &mut file).unwrap_err();
    };
    // The first probes find room by emptying the database's log.
    until("a full disk", || {
        fill_disk();
        (server.get("/readyz").status == 503).then_some(())
    });
    let refusal = server.post("/v1/flow-shop/jobs", &[], &tiny_job()).expect(503);
    assert!(refusal["detail"].as_str().unwrap().contains("disk is full"), "{refusal}");
    for job in &jobs {
        fill_disk();
        server.on("DELETE", job, "", &[]).expect(204);
    }
    std::fs::remove_file(&filler).unwrap();
    server.get("/readyz").expect(200);
    server.submit(&tiny_job());
}
