//! Changes to jobs in plan time.

use serde_json::{Value, json};

use crate::support::*;

/// Only steps end this search, so that a busy machine gets the same plan.
pub fn brief_search() -> Value {
    json!({"iteration_limit": 200, "threads": 1, "time_limit_seconds": 30})
}

/// Solves tasks `T1…` of these durations on `machines` machines. `fields` join the request.
pub fn pool(server: &Server, durations: &[u32], machines: usize, mut fields: Value) -> Value {
    let tasks: Vec<_> = durations.iter().map(|duration| json!({"duration": duration})).collect();
    fields["instance"] =
        json!({"objective": "makespan", "machines": vec![json!({}); machines], "tasks": tasks});
    fields["options"] = brief_search();
    if fields["repair_options"].is_null() {
        fields["repair_options"] = brief_search();
    }
    server.post("/v1/task-graph/jobs", &[Client::WAIT], &fields).expect(200)
}

/// Posts changes, and waits for their repair.
#[track_caller]
pub fn change(server: &Server, job: &Value, mut body: Value) -> Value {
    body["options"] = brief_search();
    let job = server.post(&route(job, "/changes"), &[Client::WAIT], &body).expect(200);
    assert_eq!(job["status"], "succeeded", "{job}");
    job
}

/// The task's first piece that is not lost.
pub fn operation<'a>(job: &'a Value, task: &str) -> &'a Value {
    let is_it = |operation: &&Value| operation["task"] == task && operation["lost"] != true;
    operations(&job["result"]).iter().find(is_it).unwrap()
}

pub fn add_task(id: &str, duration: u32) -> Value {
    json!({"type": "add_task", "task": {"id": id, "duration": duration}})
}

fn task_ids(instance: &Value) -> Vec<&str> {
    instance["tasks"].as_array().unwrap().iter().filter_map(|task| task["id"].as_str()).collect()
}

#[test]
fn edits_make_revisions_whose_instances_can_be_read() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let job = pool(&server, &[10; 4], 2, json!({}));
        let accepted = server.read(&job, "/instance");
        let steps = [
            (add_task("rush", 30), 40),
            (json!({"type": "add_machine", "machine": {"id": "M3"}, "like": "M1"}), 35),
            (json!({"type": "update_task", "task": "rush", "set": {"duration": 50}}), 55),
            (json!({"type": "remove_task", "task": "rush"}), 20),
        ];
        for (step, makespan) in &steps {
            let revised =
                change(&server, &job, json!({"id": makespan, "now": 5, "changes": [step]}));
            assert_eq!(revised["objective"]["value"], *makespan, "{step}");
            server.assert_valid(&revised);
        }
        assert_eq!(server.read(&job, "/instance"), accepted);
        assert_eq!(server.read(&job, "/instance?revision=1"), accepted);
        assert!(task_ids(&server.read(&job, "/instance?revision=3")).contains(&"rush"));
        assert!(!task_ids(&server.read(&job, "/instance?revision=latest")).contains(&"rush"));
        server.on("GET", &job, "/instance?revision=6", &[]).expect(404);
        server.on("GET", &job, "/instance?revision=newest", &[]).expect(422);
        assert!(server.on("GET", &job, "/result?revision=3&format=svg", &[]).text.contains("M3"));
        assert_eq!(
            server.read(&job, "/revisions")["revisions"][1]["cause"],
            json!({"kind": "changes", "failures": [], "id": "40", "now": 5, "changes": [steps[0].0]})
        );
    });
}

#[test]
fn a_repeat_a_refusal_and_a_dry_run_change_nothing() {
    on_each_database(|database| {
        let server = Server::start(database, &["--max-tasks", "6"]);
        let job = pool(&server, &[10; 4], 2, json!({}));
        let first = json!({"id": "a", "now": 5, "changes": [add_task("rush", 10)]});
        let before = change(&server, &job, first.clone());
        assert_eq!(change(&server, &job, first), before);

        let ghost = json!({"type": "remove_task", "task": "ghost"});
        let clocked = json!({"type": "started", "task": "T1", "machine": "M1", "at": clock(0)});
        for (body, pointer) in [
            (json!({"id": "a", "changes": [add_task("other", 1)]}), "/id"),
            (json!({"changes": [add_task("other", 1), ghost]}), "/changes/1/task"),
            (json!({"changes": [clocked]}), "/changes/0/at"),
            (json!({"changes": [{"type": "explode"}]}), "/changes/0/type"),
            (json!({"changes": [add_task("x", 1), add_task("y", 1)]}), "/changes"),
            (json!({"changes": 7}), "/changes"),
            (json!({"changes": vec![0; 10_001]}), "/changes"),
            (json!({"now": 6}), "/changes"),
            (json!({"now": -1, "changes": []}), "/now"),
            (json!({"changes": [], "nwo": 6}), "/nwo"),
            (
                json!({"changes": [], "options": {"time_limit_seconds": 1e7}}),
                "/options/time_limit_seconds",
            ),
            (json!([]), ""),
        ] {
            assert_eq!(
                server.post(&route(&job, "/changes"), &[], &body).pointers(),
                [pointer],
                "{body}"
            );
        }

        let longer = json!({"now": 6, "changes": [add_task("long", 100)]});
        let tried = server.post(&route(&job, "/changes?dry_run=true"), &[], &longer).expect(200);
        assert_eq!(tried["result"]["objective"]["value"], 110);
        assert_eq!(tried["objective"], tried["result"]["objective"]);
        let failure = json!({"machine": "M1", "at": 6, "duration": 500, "interrupted": "restart"});
        let tried = server.post(&route(&job, "/failures?dry_run=true"), &[], &failure).expect(200);
        assert_eq!(tried["result"]["objective"]["value"], 50);
        for misspelt in ["dryrun", "dry-run", "dryRun", "DRY_RUN"] {
            let path = route(&job, &format!("/failures?{misspelt}=true"));
            server.post(&path, &[], &failure).expect(400);
        }
        server.post(&route(&job, "/failures?source=cron&dry_run=true"), &[], &failure).expect(200);
        assert_eq!(server.read(&job, ""), before);
    });
}

#[test]
fn a_repeated_id_changes_nothing_even_if_it_had_said_nothing_new() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let job = pool(&server, &[10; 2], 1, json!({}));
    let unpin = json!({"id": "a", "changes": [{"type": "unpin", "task": "T1"}]});
    change(&server, &job, unpin.clone());
    change(&server, &job, json!({"changes": [{"type": "pin", "task": "T1", "start": 50}]}));
    assert_eq!(operation(&change(&server, &job, unpin), "T1")["start"], 50);
}

#[test]
fn a_repeated_report_is_news_only_with_a_later_now() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let started = json!({"type": "started", "task": "T1", "machine": "M1", "at": 0});
    let job = pool(&server, &[10; 2], 1, json!({"tracking": "reported"}));
    for (now, revision) in [(5, 2), (5, 2), (50, 3)] {
        let revised = change(&server, &job, json!({"now": now, "changes": [started]}));
        assert_eq!(revised["revision"], revision);
        assert_eq!(revised["result"]["rescheduling"]["now"], now);
    }

    let by_the_clock = json!({"tracking": "reported", "execution": {"cluster": "east"}});
    let job = pool(&server, &[1000; 2], 1, by_the_clock);
    for _ in 0..2 {
        assert_eq!(change(&server, &job, json!({"changes": [started]}))["revision"], 2);
    }
}

#[test]
fn every_timed_family_takes_changes_and_has_an_agenda_tables_and_charts() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let catalogue = server.get("/v1/families").expect(200);
    let families = catalogue["families"].as_array().unwrap();
    let timed: Vec<_> = families.iter().filter(|entry| entry["takes_failures"] == true).collect();
    assert_eq!(timed.len(), 5);
    for entry in timed {
        let family = entry["name"].as_str().unwrap();
        let mut request = entry["example"].clone();
        request["tracking"] = json!("reported");
        request["execution"] = json!({"cluster": family, "time_unit": "hours"});
        let job = server.solve_example(family, &request);
        let first_ready = || {
            let agenda = server.read(&job, "/agenda");
            let mut machines = agenda["machines"].as_array().unwrap().iter();
            let free = machines.find(|machine| machine["next"][0]["ready"] == true).unwrap();
            let work = &free["next"][0];
            json!({"task": work["task"], "step": work["step"], "item": work["item"], "machine": free["machine"]})
        };
        let mut report = first_ready();
        let done = report.clone();
        for kind in ["started", "finished"] {
            report["type"] = json!(kind);
            server.assert_valid(&change(&server, &job, json!({"changes": [report]})));
        }
        assert_ne!(first_ready(), done, "{family}");

        let mut task = request["instance"]["tasks"][0].clone();
        task["id"] = json!("rush");
        let add = json!({"type": "add_task", "task": task, "setups": []});
        let added = change(&server, &job, json!({"changes": [add]}));
        server.assert_valid(&added);
        assert!(operation(&added, "rush")["starts_at"].is_string());
        let down = json!({"cluster": family, "machine": done["machine"]});
        server.post("/v1/failures", &[], &down).expect(202);
        server.assert_valid(&server.reaches(&job, "succeeded", 5));
        for format in ["csv", "svg"] {
            let reply = server.on("GET", &job, &format!("/result?format={format}"), &[]);
            assert!(reply.status == 200 && reply.text.contains("rush"), "{family}: {format}");
        }
    }
}

#[test]
fn thousands_of_revisions_are_listed_and_sent_as_events() {
    const COUNT: u64 = 2500;
    on_each_database(|database| {
        let job = pool(&Server::start(database, &[]), &[10], 1, json!({}));
        database.execute(&format!(
            "WITH RECURSIVE numbers(n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM numbers WHERE n < {COUNT}) \
             INSERT INTO revisions (job_id, number, created_at, cause, options, summary) \
             SELECT job_id, n, created_at, cause, options, summary FROM revisions, numbers; \
             UPDATE jobs SET revision = {COUNT}"
        ));
        let server = Server::start(database, &[]);
        let number = |entry: &Value| entry["revision"].as_u64().unwrap();
        let list = server.read(&job, "/revisions");
        assert!(list["revisions"].as_array().unwrap().iter().map(number).eq(1..=COUNT));
        assert_eq!(list.get("next_cursor"), Some(&Value::Null));
        let events = server.events(&job, "?until=finished", &[("last-event-id", "1")]);
        let sent = events.filter(|(name, _)| name == "revision").map(|(_, data)| number(&data));
        assert!(sent.eq(2..=COUNT));
    });
}

#[test]
fn repair_options_are_the_default_of_every_repair() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let failure = json!({"machine": "M1", "at": 5, "duration": 100, "interrupted": "restart"});
    for (options, makespan) in
        [(json!(null), 125), (json!({"threads": 1}), 125), (json!({"move_cost": 0}), 40)]
    {
        let settings = json!({"repair_options": {"move_cost": 1000, "seed": 7, "iteration_limit": 200, "time_limit_seconds": 30}});
        let job = pool(&server, &[10; 4], 2, settings);
        let mut failure = failure.clone();
        failure["options"] = options;
        let result = &server.post(&route(&job, "/failures"), &[Client::WAIT], &failure).expect(200)
            ["result"];
        assert_eq!(result["objective"]["value"], makespan, "{failure}");
        assert_eq!(result["stats"]["seed"], 7);
        assert_eq!(
            server.read(&job, "/revisions")["revisions"][1]["moves"],
            result["rescheduling"]["moves"]
        );
    }
}

#[test]
fn settings_for_repairs_are_judged_at_submission() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    for (field, value, pointer) in [
        ("repair_options", json!({"algorithm": "magic"}), "/repair_options/algorithm"),
        ("repair_options", json!({"algorithm": "johnson"}), "/repair_options/algorithm"),
        (
            "repair_options",
            json!({"time_limit_seconds": 1e7}),
            "/repair_options/time_limit_seconds",
        ),
        ("repair_options", json!({"initial_solution": {}}), "/repair_options/initial_solution"),
        ("history", json!(-1), "/history"),
        ("tracking", json!("guessed"), "/tracking"),
    ] {
        let mut body = tiny_job();
        body[field] = value;
        assert_eq!(server.post("/v1/flow-shop/jobs", &[], &body).pointers(), [pointer], "{body}");
    }
    let (_, layout) =
        server.examples().into_iter().find(|(name, _)| name == "file-layout").unwrap();
    let refusal = server.post("/v1/file-layout/jobs?tracking=reported&history=5", &[], &layout);
    assert_eq!(refusal.pointers(), ["/tracking", "/history"]);
}

#[test]
fn only_the_newest_changes_keep_their_plans_and_revisions_come_in_pages() {
    on_each_database(|database| {
        let server = Server::start(database, &["--kept-plans", "2"]);
        let job = pool(&server, &[10; 4], 2, json!({}));
        let add = |id: &str| change(&server, &job, json!({"changes": [add_task(id, 1)]}));
        add("two");
        add("three");
        server.fail(&job, &json!({"machine": "M1", "at": 1, "duration": 1})).expect(202);
        for id in ["five", "six", "seven"] {
            add(id);
        }
        let statuses = |part: &str| -> Vec<u16> {
            let status =
                |number| server.on("GET", &job, &format!("/{part}?revision={number}"), &[]).status;
            (1..=7).map(status).collect()
        };
        assert_eq!(statuses("result"), [200, 410, 410, 200, 410, 200, 200]);
        // The failure's plan is for the instance of revision 3.
        assert_eq!(statuses("instance"), [200, 410, 200, 200, 410, 200, 200]);
        assert_eq!(server.on("GET", &job, "/result?revision=6&format=svg", &[]).status, 200);

        let all = server.read(&job, "/revisions");
        assert_eq!(all["next_cursor"], json!(null));
        assert!(all["revisions"][1]["objective"]["value"].is_number());
        let mut page = server.read(&job, "/revisions?limit=3");
        let mut paged = page["revisions"].as_array().unwrap().clone();
        while let Some(cursor) = page["next_cursor"].as_str() {
            page = server.read(&job, &format!("/revisions?limit=3&cursor={cursor}"));
            paged.extend_from_slice(page["revisions"].as_array().unwrap());
        }
        assert_eq!(json!(paged), all["revisions"]);
        assert_eq!(paged.len(), 7);
        server.on("GET", &job, "/revisions?cursor=x", &[]).expect(422);
    });
}

#[test]
fn changes_from_several_senders_are_all_kept_in_one_order_and_outlast_a_kill() {
    on_each_database(|database| {
        let first = Server::start(database, &[]);
        let second = (database.kind() != "sqlite").then(|| Server::start(database, &[]));
        let job = pool(&first, &[10; 4], 2, json!({}));
        std::thread::scope(|scope| {
            for sender in 0..6 {
                let server = second.as_ref().filter(|_| sender % 2 == 0).unwrap_or(&first);
                let path = route(&job, "/changes");
                scope.spawn(move || {
                    for number in 0..4 {
                        // Two senders have each message.
                        let id = format!("{}-{number}", sender / 2);
                        server
                            .post(&path, &[], &json!({"id": id, "changes": [add_task(&id, 3)]}))
                            .expect(202);
                    }
                });
            }
        });
        drop((first, second));

        let server = Server::start(database, &["--retake-seconds", "1"]);
        let last = server.reaches(&job, "succeeded", 13);
        assert_eq!(last["revision"], 13);
        server.assert_valid(&last);
        let list = server.read(&job, "/revisions");
        let revisions = &list["revisions"].as_array().unwrap()[1..];
        let ids: Vec<_> =
            revisions.iter().map(|entry| entry["cause"]["id"].as_str().unwrap()).collect();
        let instance = server.read(&job, "/instance?revision=latest");
        assert!(task_ids(&instance).ends_with(&ids), "{instance} {ids:?}");
    });
}

#[test]
fn a_revision_that_cannot_be_stored_leaves_no_trace_in_those_sent_beside_it() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let job = pool(&server, &[10], 2, json!({}));
    database.execute(
        "CREATE TRIGGER refuse BEFORE INSERT ON revisions WHEN NEW.cause LIKE '%doomed%' \
         BEGIN SELECT RAISE(ABORT, 'refused'); END",
    );
    std::thread::scope(|scope| {
        for (name, status) in [("a", 202), ("doomed", 500), ("b", 202), ("doomed too", 500)] {
            let (server, path) = (&server, route(&job, "/changes"));
            scope.spawn(move || {
                for number in 0..10 {
                    let body = json!({"changes": [add_task(&format!("{name}{number}"), 1)]});
                    server.post(&path, &[], &body).expect(status);
                }
            });
        }
    });
    let last = server.reaches(&job, "succeeded", 21);
    server.assert_valid(&last);
    assert_eq!(operations(&last["result"]).len(), 21);
    assert!(!server.read(&job, "/instance?revision=latest").to_string().contains("doomed"));
}

#[test]
fn a_stream_of_changes_is_searched_even_if_no_worker_gets_to_finish() {
    let database = Database::sqlite();
    let job = pool(&Server::start(&database, &[]), &[10; 4], 2, json!({}));
    let server = Server::start(&database, &["--workers", "0"]);
    let failure = json!({"machine": "M1", "at": 5, "duration": 1000, "interrupted": "restart"});
    assert_eq!(server.fail(&job, &failure).expect(202)["objective"]["value"], 1025);
    let mut now = 5.0;
    until("a change that comes with a searched plan", || {
        now += 0.001;
        let answer =
            server.post(&route(&job, "/changes"), &[], &json!({"now": now, "changes": []}));
        (answer.expect(202)["objective"]["value"] == 40).then_some(())
    });
    drop(server);

    // The worker goes on from that plan, and the gain still counts from the shifted one.
    let result = &Server::start(&database, &[]).reaches(&job, "succeeded", 3)["result"];
    let figures = &result["rescheduling"];
    assert_eq!([&figures["shifted_value"], &figures["improvement"]], [1025, 985]);
}

#[test]
fn with_history_a_plan_runs_on_at_a_constant_size() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let job = pool(&server, &[10], 1, json!({"tracking": "reported", "history": 30}));
        assert_eq!(job["history"], 30);
        for number in 1..=12 {
            let finished =
                json!({"type": "finished", "task": format!("T{number}"), "machine": "M1"});
            let changes = [finished, add_task(&format!("T{}", number + 1), 10)];
            let revised = change(&server, &job, json!({"now": 10 * number, "changes": changes}));
            assert!(operations(&revised["result"]).len() <= 5);
            assert_eq!(revised["live"], true);
            server.assert_valid(&revised);
        }
        let last = json!({"type": "finished", "task": "T13", "machine": "M1", "at": 131});
        assert_eq!(change(&server, &job, json!({"changes": [last]}))["live"], false);
    });
}
