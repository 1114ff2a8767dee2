//! Kept-alive connections, and proxies.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use crate::support::*;

const JOBS: &str = "/v1/flow-shop/jobs";

/// Reads one answer, and gives its status line and headers in lower case.
fn read_answer(stream: &mut BufReader<TcpStream>) -> String {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        assert_ne!(stream.read_line(&mut head).unwrap(), 0, "closed after {head:?}");
    }
    let head = head.to_lowercase();
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    stream.read_exact(&mut vec![0; length.parse().unwrap()]).unwrap();
    head
}

fn post_head(path: &str, header: &str, length: usize) -> String {
    format!(
        "POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n\
         Content-Length: {length}\r\n{header}\r\n"
    )
}

#[test]
fn an_answer_before_the_body_says_that_the_connection_closes() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    for (path, header, status) in [
        (JOBS, "Origin: https://other.example\r\n", 403),
        (JOBS, "Content-Encoding: br\r\n", 415),
        ("/v1/jobs/00000000-0000-7000-8000-000000000000/changes?dry_run=maybe", "", 400),
        ("/v1/nothing", "", 404),
        ("/v1/families", "", 405),
    ] {
        let mut stream = BufReader::new(TcpStream::connect(&server.address).unwrap());
        stream.get_mut().write_all(post_head(path, header, 2).as_bytes()).unwrap();
        let head = read_answer(&mut stream);
        assert!(head.starts_with(&format!("http/1.1 {status}")), "{head}");
        assert!(head.contains("connection: close"), "{head}");
    }
}

#[test]
fn a_refusal_of_a_whole_body_keeps_the_connection() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let mut stream = BufReader::new(TcpStream::connect(&server.address).unwrap());
    for _ in 0..2 {
        stream.get_mut().write_all((post_head(JOBS, "", 2) + "{}").as_bytes()).unwrap();
        let head = read_answer(&mut stream);
        assert!(head.starts_with("http/1.1 422") && !head.contains("connection: close"), "{head}");
    }
}

#[test]
fn a_client_that_sends_all_of_a_refused_body_still_gets_the_refusal() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--max-body-bytes", "1000"]);
    server.send("POST", JOBS, &[], &vec![b' '; 30 << 20]).expect(413);
    server.submit(&tiny_job());
}

#[test]
fn links_keep_the_prefix_of_a_proxy() {
    let database = Database::sqlite();
    let links = |server: &Server, headers: &[(&str, &str)]| {
        let location = server.post(JOBS, headers, &tiny_job()).header("location").to_owned();
        let spec = server.send("GET", "/openapi.json", headers, b"").expect(200);
        let prefix = location.split_once("/v1/jobs/").unwrap().0.to_owned();
        assert_eq!(spec["servers"][0]["url"].as_str().unwrap_or(""), prefix);
        prefix
    };
    let server = Server::start(&database, &[]);
    assert_eq!(links(&server, &[]), "");
    assert_eq!(links(&server, &[("x-forwarded-prefix", "/tools/taktd/")]), "/tools/taktd");
    for elsewhere in ["//other.example", "https://other.example", "/\\other.example"] {
        assert_eq!(links(&server, &[("x-forwarded-prefix", elsewhere)]), "");
    }
    assert!(server.get("/docs/swagger-initializer.js").text.contains(r#""../openapi.json""#));
    drop(server);

    let server = Server::start(&database, &["--path-prefix", "/taktd"]);
    assert_eq!(links(&server, &[("x-forwarded-prefix", "/other")]), "/taktd");
    let mut stream = BufReader::new(TcpStream::connect(&server.address).unwrap());
    stream.get_mut().write_all(b"GET /docs HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    assert!(read_answer(&mut stream).contains("location: /taktd/docs/"));
}
