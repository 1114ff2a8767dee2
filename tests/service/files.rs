//! Bodies that are files: how they were read, forms, and converting without a job.

use serde_json::json;

use crate::support::*;

const CONVERT: &str = "/v1/flow-shop/convert";
const CSV: (&str, &str) = ("content-type", "text/csv");
const FORM: (&str, &str) = ("content-type", "multipart/form-data; boundary=cut");
const ORDERS: &str = "Order,Saw (min),Oven (h),Price\nlid,30,2,9\nbox,50,1.5,7\n";
const READING: &str = "read a table as 2 tasks on 2 machines (`Saw (min)`, `Oven (h)`); \
                       used `Order` as id; left out `Price`; times in minutes";
const DOUBTFUL: &str = "Order,Saw,Drill,Net gain\nlid,3,6,1250\nbox,5,2,980\n";

/// Each part has what follows `form-data; ` in its header, and its content.
fn form(parts: &[(&str, &str)]) -> Vec<u8> {
    let part = |(names, content): &(&str, &str)| {
        format!("--cut\r\nContent-Disposition: form-data; {names}\r\n\r\n{content}\r\n")
    };
    (parts.iter().map(part).collect::<String>() + "--cut--\r\n").into_bytes()
}

#[test]
fn a_job_says_how_its_file_was_read_from_the_start() {
    on_each_database(|database| {
        let server = Server::start(database, &["--workers", "0"]);
        let path = "/v1/flow-shop/jobs?cluster=east";
        let job = server.send("POST", path, &[CSV], ORDERS.as_bytes()).expect(202);
        assert_eq!(job["reading"], READING);
        assert_eq!(job["execution"]["time_unit"], "minutes");
        assert_eq!(server.read(&job, "")["reading"], READING);
        assert_eq!(server.submit(&tiny_job()).get("reading"), None);
    });
}

#[test]
fn converting_shows_the_instance_and_stores_nothing() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--workers", "0"]);
    let converted = server.send("POST", CONVERT, &[CSV], ORDERS.as_bytes()).expect(200);
    assert_eq!(converted["reading"], READING);
    assert_eq!(converted["instance"]["tasks"][1], json!({"id": "box", "durations": [50, 90]}));
    assert_eq!(converted["warnings"].as_array().unwrap().len(), 1);
    assert_eq!(
        server.post(CONVERT, &[], &tiny_job()).expect(200)["instance"],
        tiny_job()["instance"]
    );

    let ghost = b"id,duration,after\na,1,\nb,2,ghost\n";
    let refused = server.send("POST", "/v1/task-graph/convert?machines=2", &[CSV], ghost);
    assert!(refused.expect(422)["detail"].as_str().unwrap().contains("line 3"), "{refused:?}");
    server.send("POST", &format!("{CONVERT}?colums=1"), &[CSV], ORDERS.as_bytes()).expect(422);
    server.send("POST", &format!("{CONVERT}?rows=up"), &[CSV], ORDERS.as_bytes()).expect(400);
    assert_eq!(server.get("/v1/jobs").expect(200)["jobs"], json!([]));
}

#[test]
fn messages_name_the_parameters_that_settle_them() {
    let database = Database::sqlite();
    let server = Server::start(&database, &["--workers", "0"]);
    let refused = server.send("POST", CONVERT, &[CSV], DOUBTFUL.as_bytes()).expect(422);
    let detail = refused["detail"].as_str().unwrap();
    assert!(detail.contains("`?columns=Net gain=ignore`") && !detail.contains("--"), "{detail}");

    let path = format!("{CONVERT}?columns=Net%20gain=ignore");
    let settled = server.send("POST", &path, &[CSV], DOUBTFUL.as_bytes()).expect(200);
    assert_eq!(settled["instance"]["machines"], json!([{"id": "Saw"}, {"id": "Drill"}]));
    let guessed = server.send("POST", CONVERT, &[CSV], b"5,2,9\n7,4,8\n").expect(200);
    assert!(guessed["warnings"][0].as_str().unwrap().ends_with("`?rows=tasks`"), "{guessed}");
}

#[test]
fn a_form_holds_one_file_and_parameters() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let file = (r#"name="table"; filename="orders.csv""#, DOUBTFUL);
    let columns = (r#"name="columns""#, "Net gain=ignore");
    let body = form(&[columns, file, (r#"name="name""#, "week 12")]);
    let job = server.send("POST", "/v1/flow-shop/jobs", &[FORM, Client::WAIT], &body).expect(200);
    assert_eq!(job["name"], "week 12");
    assert_eq!(job["objective"]["value"], 11);

    let json = tiny_job().to_string();
    server.send("POST", CONVERT, &[FORM], &form(&[(r#"name="file""#, &json)])).expect(200);
    for body in [form(&[columns]), form(&[file, file]), form(&[file])[..90].to_vec()] {
        server.send("POST", CONVERT, &[FORM], &body).expect(400);
    }
    server.send("POST", CONVERT, &[FORM, ("origin", "https://other.example")], &body).expect(403);
    server.send("POST", "/v1/flow-shop/check", &[FORM], &body).expect(415);
}
