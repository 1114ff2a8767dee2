use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use crate::support::*;

const JOBS: &str = "/v1/flow-shop/jobs";

#[test]
fn all_faults_come_at_once_and_nothing_is_stored() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let body = json!({
            "instance": {"permutaton": true, "tasks": [
                {"id": "a", "durations": [1, 2]}, {"id": "a", "durations": [1]},
                {"durations": [-1, "2"]}, {"durations": [1e300, 1]}
            ]},
            "options": {"algorithm": "gredy", "threads": 0}, "name": "a\u{0}b", "prioriti": 1,
            "execution": {"cluster": "east", "starts_at": "noon"}
        });
        let mut pointers = server.post(JOBS, &[], &body).pointers();
        pointers.sort();
        let expected = [
            "/execution/starts_at",
            "/instance/permutaton",
            "/instance/tasks/1/durations",
            "/instance/tasks/1/id",
            "/instance/tasks/2/durations/0",
            "/instance/tasks/2/durations/1",
            "/instance/tasks/3/durations/0",
            "/name",
            "/options/algorithm",
            "/options/threads",
            "/prioriti",
        ];
        assert_eq!(pointers, expected);
        let overflowing =
            json!({"instance": {"tasks": vec![json!({"durations": [1e15, 1e15]}); 4]}});
        assert_eq!(server.post(JOBS, &[], &overflowing).pointers(), ["/instance"]);
        let mut warm = tiny_job();
        warm["options"] = json!({"initial_solution": {"operations": []}});
        assert_eq!(server.post(JOBS, &[], &warm).pointers(), ["/options/initial_solution"]);
        assert_eq!(server.post(JOBS, &[], &json!({})).pointers(), ["/instance"]);
        server.get("/v1/jobs?cluster=a%00").expect(422);
        assert_eq!(server.get("/v1/jobs").expect(200)["jobs"], json!([]));
    });
}

#[test]
fn every_error_is_a_problem() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    server.send("POST", JOBS, &[], b"{\"instance\": ").expect(400);
    server.send("POST", JOBS, &[], "[".repeat(100_000).as_bytes()).expect(400);
    server.send("POST", JOBS, &[], b"3 2\n1 2 3\n4 5 6").expect(400);
    server.send("POST", JOBS, &[("content-encoding", "gzip")], b"not gzip").expect(400);
    server.send("POST", JOBS, &[("content-encoding", "br")], b"{}").expect(415);
    server.get("/v1/jobs?status=done").expect(400);
    server.get("/v1/jobs?limit=0").expect(422);
    server.get("/v1/jobs/17").expect(404);
    server.get("/v1/open-shop/jobs").expect(404);
    let reply = server.get(JOBS);
    reply.expect(405);
    assert_eq!(reply.header("allow"), "POST");
}

#[test]
fn ids_stay_text_in_every_output() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let instance = json!({"machines": [{"id": "<b>&"}, {"id": "сегмент"}], "tasks": [
            {"id": "<script>x</script>", "durations": [0.1, 0]}, {"id": "=1+1", "durations": [0.2, 1.25]},
            {"id": "'); DROP TABLE jobs; --", "durations": [0, 0]}
        ]});
        let job = server.solve(&json!({"instance": instance}));
        assert_eq!(job["objective"]["value"], 1.45);
        assert_eq!(server.read(&job, "/instance"), instance);
        assert!(!server.on("GET", &job, "/result?format=svg", &[]).text.contains("<script"));
        let csv = server.on("GET", &job, "/result?format=csv", &[]).text.replace('"', "");
        assert!(csv.contains("=1+1") && !csv.split([',', '\n']).any(|cell| cell.starts_with('=')));
    });
}

#[test]
fn each_limit_gives_a_refusal_that_names_it() {
    let database = Database::sqlite();
    let flags = "--workers 0 --max-body-bytes 20000 --max-values 900 --max-tasks 21 --max-machines 11 \
        --max-operations 99 --max-time-limit-seconds 33 --max-threads 3 --max-queued-jobs 2";
    let server = Server::start(&database, &flags.split_whitespace().collect::<Vec<_>>());
    let refused = |body: serde_json::Value, status, limit: &str| {
        let problem = server.post(JOBS, &[], &body).expect(status);
        assert!(problem["detail"].as_str().unwrap().contains(limit), "{problem}");
    };
    refused(json!({"instance": flow_shop(22, 1)}), 422, "21");
    refused(json!({"instance": flow_shop(1, 12)}), 422, "11");
    refused(json!({"instance": flow_shop(10, 10)}), 422, "99");
    refused(json!({"instance": flow_shop(100, 10)}), 413, "900");
    refused(json!({"instance": flow_shop(2, 2), "options": {"time_limit_seconds": 34}}), 422, "33");
    refused(json!({"instance": flow_shop(2, 2), "options": {"threads": 4}}), 422, "limit of 3");
    refused(json!({"name": " ".repeat(20_000)}), 413, "20000");

    let gzip = |text: String| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        server.send("POST", JOBS, &[("content-encoding", "gzip")], &encoder.finish().unwrap())
    };
    gzip(" ".repeat(1_000_000)).expect(413);
    let first = gzip(tiny_job().to_string()).expect(202);
    server.submit(&tiny_job());
    let full = server.post(JOBS, &[], &tiny_job());
    full.expect(429);
    assert_eq!(full.header("retry-after"), "1");
    server.on("POST", &first, "/cancel", &[]).expect(200);
    server.submit(&tiny_job());
}

#[test]
fn slow_clients_are_let_go() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--client-timeout-seconds", "1"]);
    let answer_to = |unfinished: &str| {
        let (mut stream, mut answer) =
            (TcpStream::connect(&server.address).unwrap(), String::new());
        stream.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
        stream.write_all(unfinished.as_bytes()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        answer
    };
    assert_eq!(answer_to("POST /v1/flow-shop/jobs HTTP/1.1\r\n"), "");
    let head = "POST /v1/flow-shop/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length";
    assert!(answer_to(&format!("{head}: 99\r\n\r\n{{")).starts_with("HTTP/1.1 408"));
    assert!(answer_to(&format!("{head}: 99999999999\r\n\r\n")).starts_with("HTTP/1.1 413"));
}
