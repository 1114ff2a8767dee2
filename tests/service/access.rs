use crate::support::*;

const JOBS: &str = "/v1/flow-shop/jobs";

#[test]
fn with_keys_the_api_needs_one_and_never_logs_it() {
    let database = Database::sqlite();
    let mut command = Process::taktd("serve", &database);
    let server = Server::of(Process::start(
        command.env("TAKTD_API_KEYS", "first-secret, second-secret").args(["--log", "trace"]),
    ));
    for authorization in ["Bearer first-secre", "Bearer ", "Basic first-secret"] {
        server.post(JOBS, &[("authorization", authorization)], &tiny_job()).expect(401);
    }
    let refusal = server.get("/v1/jobs");
    refusal.expect(401);
    assert_eq!(refusal.header("www-authenticate"), "Bearer");
    for authorization in ["Bearer first-secret", "bearer second-secret"] {
        server.post(JOBS, &[("authorization", authorization)], &tiny_job()).expect(202);
    }
    for open in ["/healthz", "/readyz", "/metrics", "/openapi.json", "/docs/", "/"] {
        server.get(open).expect(200);
    }
    assert!(!server.process.log().contains("secre"));
    let help = Process::taktd("serve", &database)
        .env("TAKTD_API_KEYS", "first-secret")
        .arg("--help")
        .output();
    assert!(!String::from_utf8(help.unwrap().stdout).unwrap().contains("first-secret"));
}

#[test]
fn a_monitors_key_only_reports_and_a_read_key_only_reads() {
    let database = Database::sqlite();
    let keys = ["--api-keys", "full", "--monitor-keys", "monitor,both", "--read-keys", "read,both"];
    let server = Server::start(&database, &keys);
    let job = server.post(JOBS, &[("authorization", "Bearer full")], &tiny_job()).expect(202);
    let job = format!("/v1/jobs/{}", job["id"].as_str().unwrap());
    let outage = r#"{"machine": "M1"}"#;
    for (method, path, body, allowed) in [
        ("GET", job.as_str(), "", &["read", "both"][..]),
        ("GET", "/v1/failures", "", &["read", "both"]),
        ("POST", "/v1/failures", outage, &["monitor", "both"]),
        ("POST", "/v1/failures/alertmanager", r#"{"alerts": []}"#, &["monitor", "both"]),
        ("POST", JOBS, "{}", &[]),
        ("POST", &format!("{job}/failures"), outage, &[]),
        ("POST", &format!("{job}/cancel"), "", &[]),
        ("DELETE", &job, "", &[]),
    ] {
        for key in ["monitor", "read", "both"] {
            let authorization = format!("Bearer {key}");
            let reply =
                server.send(method, path, &[("authorization", &authorization)], body.as_bytes());
            let expected = if allowed.contains(&key) { 200..300 } else { 403..404 };
            assert!(expected.contains(&reply.status), "{key}: {method} {path}: {reply:?}");
        }
    }
    server.send("DELETE", &job, &[("authorization", "Bearer full")], b"").expect(204);
}

#[test]
fn without_keys_another_site_can_neither_submit_nor_read() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--allowed-hosts", "planner.example"]);
    for media_type in ["text/plain", "application/x-www-form-urlencoded", "multipart/form-data"] {
        server.post(JOBS, &[("content-type", media_type)], &tiny_job()).expect(415);
    }
    for origin in ["https://other.example", "null", "http://127.0.0.1:1"] {
        server.post(JOBS, &[("origin", origin)], &tiny_job()).expect(403);
        let preflight = server.send(
            "OPTIONS",
            JOBS,
            &[("origin", origin), ("access-control-request-method", "POST")],
            b"",
        );
        assert_eq!(preflight.header("access-control-allow-origin"), "");
    }
    for (host, status) in [
        ("rebound.example", 403),
        ("localhost.rebound.example", 403),
        ("localhost:80", 200),
        ("[::1]:80", 200),
        ("planner.example", 200),
    ] {
        server.send("GET", "/v1/jobs", &[("host", host)], b"").expect(status);
    }
    assert_eq!(server.get("/v1/jobs").expect(200)["jobs"], serde_json::json!([]));
    server
        .post(JOBS, &[("origin", &format!("http://{}", server.address))], &tiny_job())
        .expect(202);
}

#[test]
fn a_listed_origin_passes_cors() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--cors-origins", "https://planner.example"]);
    let origin = ("origin", "https://planner.example");
    let preflight =
        server.send("OPTIONS", JOBS, &[origin, ("access-control-request-method", "POST")], b"");
    assert_eq!(preflight.header("access-control-allow-origin"), origin.1);
    let reply = server.post(JOBS, &[origin], &tiny_job());
    reply.expect(202);
    assert_eq!(reply.header("access-control-allow-origin"), origin.1);
    server.post(JOBS, &[("origin", "https://other.example")], &tiny_job()).expect(403);
}

#[test]
fn an_open_address_without_keys_is_refused() {
    let database = Database::sqlite();
    let mut process =
        Process::start(Process::taktd("serve", &database).args(["--listen", "0.0.0.0:0"]));
    assert_eq!(process.wait().code(), Some(2));
    assert!(process.log().contains("--allow-anonymous"));
}

#[test]
fn the_database_password_is_never_shown() {
    // It holds the port, and hangs up on whoever connects.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || drop(listener.accept()));
    for url in [
        format!("postgres://taktd:hunter2@{address}/jobs"),
        "postgres://taktd:hunter2@:x/".to_owned(),
        "mysql://taktd:hunter2@localhost".to_owned(),
    ] {
        let mut process =
            Process::start(Process::taktd("serve", &Database::at(url)).args(["--log", "trace"]));
        assert!(!process.wait().success());
        assert!(
            process.log().contains("error") && !process.log().contains("hunter2"),
            "{}",
            process.log()
        );
    }
}
