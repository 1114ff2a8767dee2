//! Jobs that follow the wall clock.

use std::collections::BTreeSet;
use std::thread::sleep;
use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::changes::{add_task, change, operation, pool};
use crate::monitors::{downtimes, live_job};
use crate::support::*;

fn moment(text: &Value) -> Timestamp {
    text.as_str().unwrap_or_else(|| panic!("{text} is not a time")).parse().unwrap()
}

/// The plan's time at `text`, in seconds.
fn seconds_into(job: &Value, text: &Value) -> f64 {
    moment(text).duration_since(moment(&job["execution"]["starts_at"])).as_secs_f64()
}

fn began(seconds_ago: i64) -> Value {
    json!({"execution": {"cluster": "east", "starts_at": clock(-seconds_ago)}})
}

fn has_warning(warnings: &Value, words: &str) -> bool {
    warnings
        .as_array()
        .into_iter()
        .flatten()
        .any(|warning| warning.as_str().unwrap().contains(words))
}

/// The time limit of the repair that [`fail_under_way`] asks for.
const SEARCH_TIME: Duration = Duration::from_millis(300);
/// Longer than any search here keeps work frozen, and shorter than SQLite's writers wait.
const LOCK_TIME: Duration = Duration::from_millis(1500);

/// A job in milliseconds, with the shifted plan after a failure. `api` has no workers, so that is a
/// first plan without a search, which leaves much to improve.
fn fail_under_way(api: &Server) -> Value {
    let job = api.submit(&json!({
        "instance": flow_shop(300, 10),
        "execution": {"cluster": "east", "time_unit": "milliseconds"},
    }));
    let options =
        json!({"time_limit_seconds": SEARCH_TIME.as_secs_f64(), "threads": 1, "move_cost": 0});
    let failure = json!({"machine": "M7", "at": 10, "duration": 2000, "options": options});
    api.fail(&job, &failure).expect(202)
}

/// The plans of two views of one job have the same operations before `time`.
#[track_caller]
fn assert_same_past(earlier: &Value, later: &Value, time: Timestamp) {
    let past = |job: &Value| -> BTreeSet<String> {
        let plan = operations(&job["result"]);
        plan.iter().filter(|work| moment(&work["starts_at"]) < time).map(Value::to_string).collect()
    };
    assert!(past(earlier).len() > 20);
    assert_eq!(past(later), past(earlier));
}

#[test]
fn a_repair_leaves_alone_what_began_while_it_waited_and_searched() {
    on_each_database(|database| {
        let shifted = fail_under_way(&Server::start(database, &["--workers", "0"]));
        sleep(Duration::from_millis(500));

        let server = Server::start(database, &[]);
        let repaired = server.reaches(&shifted, "succeeded", 2);
        server.assert_valid(&repaired);
        // Not `finished_at`: on a busy machine, the plan may be one that was stored well before.
        assert_same_past(&shifted, &repaired, moment(&repaired["started_at"]) + SEARCH_TIME);
    });
}

#[test]
fn a_repair_leaves_alone_what_began_while_it_waited_for_the_database() {
    let database = Database::sqlite();
    let job = fail_under_way(&Server::start(&database, &["--workers", "0"]));
    let server = Server::start(&database, &[]);
    until("the search to begin", || (server.read(&job, "")["status"] != "queued").then_some(()));
    let (in_force, unlocked) = database.while_locked(|| {
        sleep(LOCK_TIME);
        (server.read(&job, ""), Timestamp::now())
    });
    assert_same_past(&in_force, &server.reaches(&job, "succeeded", 2), unlocked);
}

#[test]
fn a_search_between_changes_leaves_alone_what_began_while_it_waited_for_the_database() {
    /// After this long without a searched plan, a list of changes is held for a search.
    const UNSEARCHED_TIME: Duration = Duration::from_millis(2100);
    let database = Database::sqlite();
    let api = Server::start(&database, &["--workers", "0"]);
    let job = fail_under_way(&api);
    sleep(UNSEARCHED_TIME);
    let body = json!({"changes": [], "options": {"threads": 1, "move_cost": 0}});
    let send = || api.post(&route(&job, "/changes"), &[], &body).expect(202);
    std::thread::scope(|scope| {
        let (sender, unlocked) = database.while_locked(|| {
            let sender = scope.spawn(send);
            sleep(LOCK_TIME);
            (sender, Timestamp::now())
        });
        let revised = sender.join().unwrap();
        assert_eq!(revised["revision"], 3);
        assert_same_past(&job, &revised, unlocked);
    });
}

#[test]
fn news_of_the_future_does_not_move_the_present() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let job = pool(&server, &[1000; 8], 2, began(10));
        let ahead = json!({"machine": "M1", "at": 3500, "duration": 5});
        for now in [json!(null), json!(3500)] {
            let mut failure = ahead.clone();
            failure["now"] = now.clone();
            let result = &server.fail(&job, &failure).expect(202)["result"];
            assert!((10.0..1000.0).contains(&number(&result["rescheduling"]["now"])));
            assert_eq!(has_warning(&result["warnings"], "wall clock"), !now.is_null());
        }
        let down =
            json!({"machine": "M2", "expected_repair_seconds": 90_000, "interrupted": "restart"});
        server.post("/v1/failures", &[], &down).expect(202);
        assert!(number(&server.reaches(&job, "succeeded", 4)["objective"]["value"]) < 9000.0);
    });
}

#[test]
fn a_window_from_before_time_0_is_cut_off_unless_it_repeats() {
    let database = Database::sqlite();
    let server = Server::start(&database, &[]);
    let job = pool(&server, &[10], 1, began(100));
    let zero = moment(&job["execution"]["starts_at"]);
    let calendar = |start: i64, end: i64, every: Option<u32>| {
        let at = |seconds| (zero + jiff::SignedDuration::from_secs(seconds)).to_string();
        let set = json!({"unavailable": [{"start": at(start), "end": at(end), "every": every}]});
        json!({"changes": [{"type": "update_machine", "machine": "M1", "set": set}]})
    };
    let refusal = server.post(&route(&job, "/changes"), &[], &calendar(-50, 200, Some(1000)));
    assert_eq!(refusal.pointers(), ["/changes/0/set/unavailable/0/start"]);
    for (start, end, every, stored_start) in [(-50, 200, None, 0), (950, 1200, Some(1000), 950)] {
        change(&server, &job, calendar(start, end, every));
        let instance = server.read(&job, "/instance?revision=latest");
        let window = &instance["machines"][0]["unavailable"][0];
        assert_eq!(window["start"], stored_start);
        assert_eq!(window["end"], end);
    }
}

#[test]
fn time_0_is_the_first_plan_unless_it_is_given() {
    on_each_database(|database| {
        let api = Server::start(database, &["--workers", "0"]);
        let queued = api.submit(&json!({
            "instance": flow_shop(6, 3), "options": {"iteration_limit": 5},
            "execution": {"cluster": "east", "time_unit": "minutes"},
        }));
        assert_eq!(queued["execution"].get("starts_at"), None);
        drop(api);
        let restarted = Timestamp::now();
        let server = Server::start(database, &[]);
        let job = server.reaches(&queued, "succeeded", 1);
        let zero = moment(&job["execution"]["starts_at"]);
        assert!((restarted..=moment(&job["finished_at"])).contains(&zero));
        assert_eq!(job["result"]["warnings"], json!([]));
        assert_eq!(job["live"], true);

        for work in operations(&job["result"]) {
            assert_eq!(seconds_into(&job, &work["starts_at"]), 60.0 * number(&work["start"]));
            assert_eq!(seconds_into(&job, &work["ends_at"]), 60.0 * number(&work["end"]));
        }
        assert_eq!(server.read(&job, "/result"), job["result"]);
        server.assert_valid(&job);
        let csv = server.on("GET", &job, "/result?format=csv", &[]).text;
        let first = &operations(&job["result"])[0];
        let times = format!(",{},{}", moment(&first["starts_at"]), moment(&first["ends_at"]));
        let lines: Vec<_> = csv.lines().collect();
        assert_eq!(lines[0], "task,machine,start,end,starts_at,ends_at");
        assert!(lines[1].ends_with(&times), "{csv}");
        let chart = server.on("GET", &job, "/result?format=svg", &[]).text;
        let zero = zero.to_string();
        for label in [format!(">{}<", &zero[..10]), format!(">{}Z<", &zero[11..19])] {
            assert!(chart.contains(&label), "{label}");
        }

        let late = live_job(&server, "west");
        assert!(has_warning(&late["result"]["warnings"], "before it was made"));
        let early = pool(&server, &[10], 1, began(-1_000_000));
        assert_eq!(early["result"]["warnings"], json!([]));
    });
}

#[test]
fn cancel_ends_a_life_and_keeps_its_history() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let mut long = job_lasting(600.0);
        long["execution"] = json!({"cluster": "east", "time_unit": "hours"});
        let solving = server.submit(&long);
        server.best_so_far(&solving);
        let solved = live_job(&server, "east");
        let witness = live_job(&server, "east");
        for job in [&solving, &solved, &solved] {
            assert!(server.on("POST", job, "/cancel", &[]).status < 300);
            assert_eq!(server.reaches(job, "cancelled", 1)["live"], false);
        }
        assert_eq!(server.read(&solved, "/result"), solved["result"]);

        // Its owner may still have its plan repaired, which does not bring it back to life.
        server.fail(&solved, &json!({"machine": "M1", "at": 5, "duration": 1})).expect(202);
        assert_eq!(server.reaches(&solved, "succeeded", 2)["live"], false);
        let receipt = server.post("/v1/failures", &[], &json!({"machine": "M2"})).expect(202);
        assert_eq!(receipt["jobs"].as_array().unwrap().len(), 1);
        assert_eq!(downtimes(&server, &witness, 2), [600.0]);
        assert_eq!(server.read(&solving, "")["revision"], 1);
        assert_eq!(server.read(&solved, "")["revision"], 2);
    });
}

#[test]
fn two_live_jobs_that_book_one_machine_at_once_are_warned() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let first = pool(&server, &[1000], 1, began(0));
        let afterwards = pool(&server, &[1000], 1, began(-2000));
        let elsewhere = live_job(&server, "west");
        for job in [&first, &afterwards, &elsewhere] {
            assert_eq!(server.read(job, "").get("warnings"), None);
        }
        let second = pool(&server, &[1000], 1, began(-500));
        let names = |job: &Value| format!("{} books `M1`", job["id"].as_str().unwrap());
        assert!(has_warning(&second["warnings"], &names(&first)));
        assert!(has_warning(&second["result"]["warnings"], "add_task"));
        assert!(has_warning(&server.read(&first, "")["warnings"], &names(&second)));
        server.on("POST", &first, "/cancel", &[]).expect(200);
        assert_eq!(server.read(&second, "").get("warnings"), None);
    });
}

#[test]
fn a_monitor_says_what_becomes_of_interrupted_work_and_may_correct_that() {
    on_each_database(|database| {
        let server = Server::start(database, &["--default-interrupted", "best"]);
        let job = pool(&server, &[3000; 4], 2, began(100));
        let mut down = json!({"machine": "M2", "expected_repair_seconds": 86_400});
        server.post("/v1/failures", &[], &down).expect(202);
        assert_eq!(server.reaches(&job, "succeeded", 2)["objective"]["value"], 12_000);
        down["recovered_at"] = json!(clock(0));
        server.post("/v1/failures", &[], &down).expect(202);

        let job = pool(
            &server,
            &[3000; 4],
            2,
            json!({"execution": {"cluster": "west", "starts_at": clock(-100)}}),
        );
        let mut down =
            json!({"cluster": "west", "machine": "M1", "expected_repair_seconds": 86_400});
        for (interrupted, revision, waits) in [("resume", 2, true), ("restart", 3, false)] {
            down["interrupted"] = json!(interrupted);
            let receipt = server.post("/v1/failures", &[], &down).expect(202);
            assert_eq!(receipt["failures"][0]["interrupted"], interrupted);
            let makespan =
                number(&server.reaches(&job, "succeeded", revision)["objective"]["value"]);
            assert_eq!(makespan > 86_400.0, waits, "{interrupted}: {makespan}");
        }
    });
}

#[test]
fn with_reported_tracking_only_reports_count() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let mut fields = began(100);
        fields["tracking"] = json!("reported");
        let job = pool(&server, &[5, 5], 2, fields);
        assert!(number(&operation(&job, "T1")["start"]) >= 100.0);
        let zero = moment(&job["execution"]["starts_at"]);
        let at = |seconds| (zero + jiff::SignedDuration::from_secs(seconds)).to_string();
        let report = |kind: &str, task: &str, at: Value| json!({"changes": [{"type": kind, "task": task, "machine": "M1", "at": at}]});

        let overdue = change(&server, &job, report("started", "T1", json!(at(40))));
        assert_eq!(overdue["live"], true);
        assert_eq!(operation(&overdue, "T1")["start"], 40);
        assert!(number(&operation(&overdue, "T1")["end"]) > 100.0);
        for wrong in [at(-1), at(100_000), "yesterday".to_owned()] {
            let reply =
                server.post(&route(&job, "/changes"), &[], &report("finished", "T1", json!(wrong)));
            assert_eq!(reply.pointers(), ["/changes/0/at"], "{wrong}");
        }
        // A reporter's clock may be a little ahead.
        assert_eq!(change(&server, &job, report("finished", "T1", json!(clock(1))))["live"], true);
        assert_eq!(change(&server, &job, report("finished", "T2", json!(null)))["live"], false);

        // New work revives it, and it learns of what happened meanwhile.
        server.post("/v1/failures", &[], &json!({"machine": "M2"})).expect(202);
        let revived = change(&server, &job, json!({"changes": [add_task("more", 5)]}));
        assert_eq!(revived["live"], true);
        assert_eq!(downtimes(&server, &job, 6), [600.0]);
    });
}

#[test]
fn an_outage_that_a_revision_missed_is_answered_after_its_search() {
    on_each_database(|database| {
        let job = pool(&Server::start(database, &[]), &[5000; 4], 2, began(10));
        let api = Server::start(database, &["--workers", "0"]);
        let spare = json!({"type": "add_machine", "machine": {"id": "spare"}, "like": "M1"});
        api.post(&route(&job, "/changes"), &[], &json!({"changes": [spare]})).expect(202);
        api.post("/v1/failures", &[], &json!({"machine": "other"})).expect(202);
        drop(api);
        // As if the process had died between that revision and its look at the outages.
        database.execute("UPDATE outages SET machine = 'spare', answered = TRUE");
        assert_eq!(downtimes(&Server::start(database, &[]), &job, 3), [600.0]);
    });
}

#[test]
fn monitors_reach_a_machine_that_was_added_and_a_node() {
    on_each_database(|database| {
        let server = Server::start(database, &[]);
        let job = pool(&server, &[5000; 4], 2, began(10));
        server.post("/v1/failures", &[], &json!({"machine": "spare"})).expect(202);
        let spare = json!({"type": "add_machine", "machine": {"id": "spare", "node": "rack"}, "like": "M1"});
        change(&server, &job, json!({"changes": [spare]}));
        assert_eq!(downtimes(&server, &job, 3), [600.0]);
        server
            .post("/v1/failures", &[], &json!({"machine": "rack", "expected_repair_seconds": 900}))
            .expect(202);
        assert_eq!(downtimes(&server, &job, 4), [600.0, 900.0]);
    });
}
