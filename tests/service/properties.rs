//! Random runs of a cluster: delays, failed work, outages and new tasks, with a restart in between.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::changes::change;
use crate::support::*;

const MACHINES: usize = 3;
const STEPS: usize = 14;

fn task(family: &str, id: usize, random: &mut Rng) -> Value {
    let durations: Vec<_> = (0..MACHINES).map(|_| random.u32(2..20)).collect();
    let mut task = json!({"id": format!("T{id}"), "durations": durations});
    if family == "job-shop" {
        // Its steps share no machine, so that a task and a machine name one operation.
        let steps = [
            json!({"durations": {"M1": durations[0], "M2": durations[1]}}),
            json!({"machine": "M3", "duration": durations[2]}),
        ];
        task = json!({"id": task["id"], "steps": steps});
    }
    if family == "task-graph" && id > 0 && random.bool() {
        task["depends_on"] = json!([format!("T{}", random.usize(..id))]);
    }
    task
}

/// What a cluster has told its job.
struct Cluster<'a> {
    family: &'a str,
    random: Rng,
    now: u32,
    tasks: usize,
    /// By task and machine: the start, and the end once it has finished.
    facts: BTreeMap<(String, String), (u32, Option<u32>)>,
    /// Per machine: when its last outage ends.
    down_until: [u32; MACHINES],
}

impl Cluster<'_> {
    /// What happens next, given the job's agenda.
    fn news(&mut self, agenda: &Value) -> Vec<Value> {
        self.now += self.random.u32(1..12);
        let mut news = Vec::new();
        for (position, machine) in agenda["machines"].as_array().unwrap().iter().enumerate() {
            let name = machine["machine"].as_str().unwrap();
            let key = |entry: &Value| (entry["task"].as_str().unwrap().to_owned(), name.to_owned());
            let report =
                |kind, entry: &Value| json!({"type": kind, "task": entry["task"], "machine": name});
            if self.now <= self.down_until[position] {
                continue;
            }
            match (machine["running"].get(0), machine["next"].get(0), self.random.u32(..10)) {
                (Some(running), _, 0) => {
                    self.facts.remove(&key(running));
                    news.push(report("failed", running));
                }
                (Some(running), _, 1..7) => {
                    self.facts.get_mut(&key(running)).unwrap().1 = Some(self.now);
                    news.push(report("finished", running));
                }
                (_, _, 9) => {
                    let duration = self.random.u32(1..15);
                    self.down_until[position] = self.now + duration;
                    news.push(json!({"type": "failure", "machine": name, "at": self.now, "duration": duration}));
                }
                (None, Some(next), _) if next["ready"] == true => {
                    self.facts.insert(key(next), (self.now, None));
                    news.push(report("started", next));
                }
                _ => {}
            }
        }
        if self.random.u32(..4) == 0 {
            news.push(json!({"type": "add_task", "task": task(self.family, self.tasks, &mut self.random)}));
            self.tasks += 1;
        }
        news
    }

    #[track_caller]
    fn assert_keeps_the_facts(&self, result: &Value) {
        let mut planned: BTreeMap<(String, String), (f64, f64)> = BTreeMap::new();
        for work in operations(result).iter().filter(|work| work["lost"] != true) {
            let key = ["task", "machine"].map(|field| work[field].as_str().unwrap().to_owned());
            let span = planned.entry(key.into()).or_insert((f64::MAX, 0.0));
            *span = (span.0.min(number(&work["start"])), span.1.max(number(&work["end"])));
        }
        let now = f64::from(self.now);
        assert!(self.facts.keys().all(|key| planned.contains_key(key)), "{result}");
        for (key, (start, end)) in planned {
            let holds = match self.facts.get(&key) {
                None => start >= now,
                Some(&(began, None)) => start == f64::from(began) && end > now,
                Some(&(began, Some(ended))) => start == f64::from(began) && end == f64::from(ended),
            };
            assert!(
                holds,
                "at {now}, {key:?} is planned for {start}–{end}, against {:?}",
                self.facts.get(&key)
            );
        }
    }
}

fn run(database: &Database, family: &str, seed: u64) {
    eprintln!("{family}, seed {seed}");
    let flags = ["--retake-seconds", "1"];
    let mut server = Server::start(database, &flags);
    let mut random = Rng::with_seed(seed);
    let tasks: Vec<_> = (0..5).map(|id| task(family, id, &mut random)).collect();
    let machines = ["M1", "M2", "M3"].map(|id| json!({"id": id}));
    let request = json!({"instance": {"machines": machines, "tasks": tasks}, "tracking": "reported", "options": {"iteration_limit": 20, "threads": 1}});
    let submit = |server: &Server| {
        server.post(&format!("/v1/{family}/jobs"), &[Client::WAIT], &request).expect(200)
    };
    let job = submit(&server);
    let mut cluster = Cluster {
        family,
        random,
        now: 0,
        tasks: 5,
        facts: BTreeMap::new(),
        down_until: [0; MACHINES],
    };
    for step in 0..STEPS {
        let changes = cluster.news(&server.read(&job, "/agenda"));
        let body = json!({"id": step, "now": cluster.now, "changes": changes, "options": {"iteration_limit": 20, "threads": 1}});
        let shifted = server.post(&route(&job, "/changes"), &[], &body).expect(202);
        if step == STEPS / 2 {
            drop(server);
            server = Server::start(database, &flags);
        }
        // The repeat waits for the search.
        let repaired = change(&server, &job, body);
        assert_eq!(repaired["revision"], shifted["revision"]);
        for revised in [&shifted, &repaired] {
            cluster.assert_keeps_the_facts(&revised["result"]);
            server.assert_valid(revised);
        }
    }

    let twin = submit(&server);
    for revision in &server.read(&job, "/revisions")["revisions"].as_array().unwrap()[1..] {
        let cause = &revision["cause"];
        let body = json!({"now": cause["now"], "changes": cause["changes"], "options": {"time_limit_seconds": 0}});
        server.post(&route(&twin, "/changes"), &[], &body).expect(202);
    }
    let latest = "/instance?revision=latest";
    assert_eq!(server.read(&twin, latest), server.read(&job, latest));
    cluster.assert_keeps_the_facts(&server.reaches(&twin, "succeeded", 2)["result"]);
}

#[test]
fn every_plan_keeps_the_facts_and_the_log_gives_the_same_instance_again() {
    let seeds = std::env::var("TAKTD_TEST_SEEDS").map_or(1, |count| count.parse().unwrap());
    on_each_database(|database| {
        for family in ["task-graph", "flow-shop", "parallel-machines", "job-shop"] {
            for seed in 0..seeds {
                run(database, family, seed + u64::from(database.kind() != "sqlite") * seeds);
            }
        }
    });
}
