use serde_json::{Value, json};

use super::Job;
use crate::families::Family;
use crate::model::Tracking::{Assumed, Reported};

/// Six tasks of 10 on two machines.
fn pool() -> Job {
    let instance = json!({"machines": [{}, {}], "tasks": vec![json!({"duration": 10}); 6], "objective": "makespan"});
    Job::new(Family::TaskGraph, instance, Assumed)
}

fn task_at(job: &Job, piece: &str) -> String {
    (1..=6).map(|number| format!("T{number}")).find(|task| job.pieces(task) == [piece]).unwrap()
}

#[test]
fn tasks_and_machines_come_and_go() {
    let mut job = pool();
    let last = task_at(&job, "M1 20-30");
    for (change, makespan) in [
        (
            json!({"type": "add_task", "task": {"id": "rush", "duration": 10, "depends_on": [last]}}),
            40.0,
        ),
        (json!({"type": "add_machine", "machine": {"id": "M3"}, "like": "M1"}), 30.0),
        (json!({"type": "update_task", "task": "rush", "set": {"duration": 40}}), 55.0),
        (json!({"type": "remove_task", "task": "rush"}), 25.0),
        (json!({"type": "remove_machine", "machine": "M3"}), 30.0),
        (json!({"type": "pin", "task": last, "start": 31}), 41.0),
        (json!({"type": "unpin", "task": last}), 30.0),
        (json!({"type": "add_task", "task": {"durations": [null, 3]}}), 33.0),
        (json!({"type": "add_machine", "machine": {"id": "M3"}, "durations": {"T7": 1}}), 30.0),
        (
            json!({"type": "update_machine", "machine": "M2", "set": {"unavailable": [{"start": 0, "end": 15}]}}),
            35.0,
        ),
    ] {
        assert!(job.tell(5, json!([change])), "{change}");
        assert_eq!(job.value(), makespan, "{change}");
    }
    assert!(!job.tell(
        5,
        json!([{"type": "unpin", "task": "T1"}, {"type": "update_task", "task": "T1", "set": {}}])
    ));
}

#[test]
fn what_has_begun_outlasts_an_edit() {
    let mut job = pool();
    let [done, running, removed] =
        ["M1 0-10", "M1 10-20", "M2 10-20"].map(|piece| task_at(&job, piece));
    let longer = |task: &str| json!({"type": "update_task", "task": task, "set": {"duration": 99}});
    job.tell(
        12,
        json!([longer(&done), longer(&running), {"type": "remove_task", "task": removed}]),
    );
    job.tell(13, json!([{"type": "remove_machine", "machine": "M1"}]));
    assert_eq!(
        [&done, &running, &removed].map(|task| job.pieces(task)),
        [["M1 0-10"], ["M1 10-20"], ["M2 10-12 lost"]]
    );
    assert_eq!(job.value(), 32.0);
}

#[test]
fn a_bad_edit_is_refused_at_its_place_in_the_list() {
    let mut job = pool();
    job.tell(5, json!([{"type": "add_task", "task": {"id": "b", "durations": [1, null], "depends_on": ["T1"]}}]));
    let add = |task: Value| json!({"type": "add_task", "task": task});
    for (change, message) in [
        (add(json!({"id": "b", "duration": 1})), "/changes/1/task/id: there is already"),
        (add(json!({"duration": -1})), "/changes/1/task/duration:"),
        (add(json!({"duration": 1, "depends_on": ["ghost"]})), "/changes/1/task/depends_on/0:"),
        (add(json!({"duration": 1, "colour": 1})), "/changes/1/task/colour:"),
        (
            json!({"type": "add_task", "task": {"duration": 1}, "transfers": [{"from": "x", "to": "b", "size": 1}]}),
            "/changes/1/transfers/0/from:",
        ),
        (json!({"type": "update_task", "task": "T1", "set": {"depends_on": ["b"]}}), "a cycle"),
        (json!({"type": "update_task", "task": "b", "set": {"id": "c"}}), "/changes/1/set/id:"),
        (json!({"type": "remove_task", "task": "T1"}), "/changes/1/task: `b` depends on `T1`"),
        (json!({"type": "remove_machine", "machine": "M1"}), "`b` could then run nowhere"),
        (json!({"type": "add_machine", "machine": {}}), "/changes/1: needs `like` or `durations`"),
        (
            json!({"type": "update_machine", "machine": "M1", "set": {"unavailable": [{"start": 2, "end": 1}]}}),
            "/changes/1/set/unavailable/0/end:",
        ),
        (json!({"type": "pin", "task": "b", "machine": "M2"}), "/changes/1/machine:"),
    ] {
        let found = job.refusal(5, json!([add(json!({"id": "fine", "duration": 1})), change]));
        assert!(found.contains(message), "{found}");
    }
}

#[test]
fn a_new_type_of_item_brings_its_setups() {
    let instance =
        json!({"tasks": [{"id": "a", "count": 2, "durations": [3]}], "setup_times": [[[1]]]});
    let mut job = Job::new(Family::BatchFlowShop, instance, Assumed);
    let mut change = json!({"type": "add_task", "task": {"id": "b", "durations": [2]}});
    assert!(job.refusal(1, json!([change])).contains("/changes/0/setups: is required"));
    change["setups"] = json!([{"to": "b", "duration": 4}, {"from": "b", "to": "a", "duration": 7}]);
    job.tell(1, json!([change, {"type": "update_task", "task": "a", "set": {"count": 3}}]));
    assert_eq!(job.instance["setup_times"], json!([[[1, 4.0], [7.0, 0.0]]]));
    assert_eq!(job.value(), 15.0);
    assert!(
        job.refusal(5, json!([{"type": "update_task", "task": "a", "set": {"count": 1}}]))
            .contains("has begun")
    );
}

#[test]
fn with_history_a_plan_runs_for_ever_at_one_size() {
    let instance = json!({"machines": [{}], "tasks": [{"id": 0, "duration": 10}]});
    let mut job = Job { history: Some(30.0), ..Job::new(Family::TaskGraph, instance, Reported) };
    for number in 0..40 {
        let now = 10 * number + 10;
        job.tell(now, json!([
            {"type": "finished", "task": number, "machine": "M1"},
            {"type": "add_task", "task": {"id": number + 1, "duration": 10, "depends_on": [number]}},
            {"type": "failure", "machine": "M1", "at": now, "duration": 0}
        ]));
    }
    assert_eq!(job.instance["tasks"].as_array().unwrap().len(), 5);
    assert_eq!((job.plan.facts().len(), job.plan.failures().len()), (4, 5));
    assert_eq!(job.value(), 370.0 + 380.0 + 390.0 + 400.0 + 410.0);
}
