use std::io::{BufRead, BufReader};
use std::time::Duration;

use serde_json::{Value, json};
use ureq::http::{HeaderMap, Request, Response};

use super::until;

pub struct Client {
    pub address: String,
    agent: ureq::Agent,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Reply {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text);
        if status >= 400 {
            assert_eq!(self.header("content-type"), "application/problem+json");
        }
        serde_json::from_str(&self.text).unwrap_or_default()
    }

    /// The pointers of a 422.
    #[track_caller]
    pub fn pointers(&self) -> Vec<String> {
        let problem = self.expect(422);
        let pointer = |error: &Value| error["pointer"].as_str().unwrap().to_owned();
        problem["errors"].as_array().unwrap().iter().map(pointer).collect()
    }
}

/// The route of a job, with `rest` after it.
pub fn route(job: &Value, rest: &str) -> String {
    format!("/v1/jobs/{}{rest}", job["id"].as_str().unwrap())
}

impl Client {
    pub const WAIT: (&str, &str) = ("prefer", "wait=60");

    pub fn new(address: &str) -> Self {
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let agent = config.timeout_global(Some(Duration::from_secs(120))).build().into();
        Self { address: address.to_owned(), agent }
    }

    fn open(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Response<ureq::Body> {
        let mut request =
            Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        if !body.is_empty() && headers.iter().all(|(name, _)| *name != "content-type") {
            request = request.header("content-type", "application/json");
        }
        let request =
            headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let response = match body {
            [] => self.agent.run(request.body(()).unwrap()),
            body => self.agent.run(request.body(body).unwrap()),
        };
        response.unwrap_or_else(|error| panic!("{method} {path}: {error}"))
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        let (parts, mut body) = self.open(method, path, headers, body).into_parts();
        Reply {
            status: parts.status.as_u16(),
            headers: parts.headers,
            text: body.read_to_string().unwrap(),
        }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], b"")
    }

    pub fn post(&self, path: &str, headers: &[(&str, &str)], body: &Value) -> Reply {
        self.send("POST", path, headers, body.to_string().as_bytes())
    }

    /// A request without a body to one of a job's routes.
    pub fn on(&self, method: &str, job: &Value, rest: &str, headers: &[(&str, &str)]) -> Reply {
        self.send(method, &route(job, rest), headers, b"")
    }

    #[track_caller]
    pub fn read(&self, job: &Value, rest: &str) -> Value {
        self.on("GET", job, rest, &[]).expect(200)
    }

    /// Queues a flow shop.
    #[track_caller]
    pub fn submit(&self, body: &Value) -> Value {
        self.post("/v1/flow-shop/jobs", &[], body).expect(202)
    }

    /// Submits a flow shop, and waits for its result.
    pub fn solve(&self, body: &Value) -> Value {
        self.reaches(&self.submit(body), "succeeded", 1)
    }

    pub fn fail(&self, job: &Value, failure: &Value) -> Reply {
        self.post(&route(job, "/failures"), &[], failure)
    }

    pub fn reaches(&self, job: &Value, status: &str, revision: u64) -> Value {
        until(&format!("a job to be {status} at revision {revision}"), || {
            let now = self.read(job, "");
            assert!(now["status"] != "failed" || status == "failed", "{now}");
            (now["status"] == status && now["revision"].as_u64() >= Some(revision)).then_some(now)
        })
    }

    /// The first plan that a running job saves.
    pub fn best_so_far(&self, job: &Value) -> Value {
        until("a saved plan", || {
            Some(self.on("GET", job, "/result", &[])).filter(|reply| reply.status == 200)
        })
        .expect(200)
    }

    /// Holds the job's result against its instance, its failures and what was reported.
    #[track_caller]
    pub fn assert_valid(&self, job: &Value) {
        let result = &job["result"];
        let failures = &result["rescheduling"]["failures"];
        let instance = self.read(job, &format!("/instance?revision={}", job["revision"]));
        let body = json!({"instance": instance, "solution": result["solution"], "failures": failures,
            "facts": result["rescheduling"]["facts"]});
        let verdict = self
            .post(&format!("/v1/{}/check", job["family"].as_str().unwrap()), &[], &body)
            .expect(200);
        assert_eq!(verdict["violations"], json!([]));
        assert_eq!(verdict["objective"]["value"], result["objective"]["value"]);
    }

    /// Subscribes now; gives each event's name and data.
    pub fn events(
        &self,
        job: &Value,
        query: &str,
        headers: &[(&str, &str)],
    ) -> impl Iterator<Item = (String, Value)> + use<> {
        let response = self.open("GET", &route(job, &format!("/events{query}")), headers, b"");
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        let mut name = String::new();
        BufReader::new(response.into_body().into_reader()).lines().filter_map(move |line| {
            let line = line.unwrap();
            if let Some(event) = line.strip_prefix("event: ") {
                name = event.to_owned();
            }
            Some((name.clone(), serde_json::from_str(line.strip_prefix("data: ")?).unwrap()))
        })
    }

    /// The example of each family, by its name.
    pub fn examples(&self) -> Vec<(String, Value)> {
        let catalogue = self.get("/v1/families").expect(200);
        let entry = |family: &Value| {
            (family["name"].as_str().unwrap().to_owned(), family["example"].clone())
        };
        catalogue["families"].as_array().unwrap().iter().map(entry).collect()
    }

    /// Solves the example of a family, briefly.
    pub fn solve_example(&self, family: &str, example: &Value) -> Value {
        let path = format!("/v1/{family}/jobs?iteration_limit=10&threads=1");
        self.post(&path, &[Self::WAIT], example).expect(200)
    }
}
