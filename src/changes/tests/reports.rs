use serde_json::{Value, json};

use super::Job;
use crate::families::Family;
use crate::model::Tracking::{self, Assumed, Reported};

/// `b` follows `a`. Each takes 10 on M1, and 30 on M2.
fn chain(tracking: Tracking) -> Job {
    let tasks = json!([{"id": "a", "durations": [10, 30]}, {"id": "b", "durations": [10, 30], "depends_on": ["a"]}]);
    Job::new(Family::TaskGraph, json!({"tasks": tasks, "objective": "makespan"}), tracking)
}

fn report(kind: &str, task: &str, machine: &str, at: u8) -> Value {
    json!({"type": kind, "task": task, "machine": machine, "at": at})
}

#[test]
fn only_reports_make_a_past_and_an_overdue_task_takes_a_quarter_longer() {
    let mut job = chain(Reported);
    job.tell(5, json!([]));
    assert_eq!(job.pieces("a"), ["M1 5-15"]);
    job.tell(6, json!([report("started", "a", "M1", 4)]));
    assert_eq!(job.pieces("a"), ["M1 4-14"]);
    job.tell(24, json!([]));
    assert_eq!([job.pieces("a"), job.pieces("b")], [["M1 4-29"], ["M1 29-39"]]);
    job.tell(25, json!([{"type": "started", "task": "a", "machine": "M1", "expected_end": 50}]));
    assert_eq!(job.pieces("a"), ["M1 4-50"]);
    job.tell(31, json!([report("finished", "a", "M1", 30)]));
    assert_eq!([job.pieces("a"), job.pieces("b")], [["M1 4-30"], ["M1 31-41"]]);
}

#[test]
fn reports_may_come_twice_and_in_any_order() {
    let all = [
        report("started", "a", "M1", 1),
        report("finished", "a", "M1", 14),
        report("finished", "b", "M1", 20),
    ];
    for order in [[0, 1, 2], [1, 0, 2], [2, 1, 0], [2, 0, 1]] {
        let mut job = chain(Reported);
        for position in order {
            assert!(job.tell(20, json!([all[position]])), "{order:?}");
            assert!(!job.tell(20, json!([all[position]])), "{order:?}");
        }
        assert!(!job.tell(25, json!([all[0], {"type": "finished", "task": "b", "machine": "M1"}])));
        assert_eq!([job.pieces("a"), job.pieces("b")], [["M1 1-14"], ["M1 14-20"]], "{order:?}");
    }
}

#[test]
fn a_report_that_cannot_be_true_is_refused() {
    let mut job = chain(Reported);
    job.tell(20, json!([report("started", "a", "M1", 5), report("finished", "b", "M2", 20)]));
    for (change, message) in [
        (report("started", "ghost", "M1", 5), "/changes/0/task: unknown task `ghost`"),
        (report("started", "a", "M3", 5), "/changes/0/machine: unknown machine"),
        (report("finished", "a", "M1", 4), "/changes/0/at: is before the reported start at 5"),
        (report("finished", "a", "M1", 21), "/changes/0/at: lies ahead"),
        (report("finished", "b", "M2", 19), "finished on `M2` at 20"),
        (report("started", "b", "M1", 20), "reported end at 20"),
        (
            json!({"type": "started", "task": "a", "machine": "M1", "expected_end": 1}),
            "/expected_end",
        ),
        (json!({"type": "started", "task": "a", "machine": "M1", "item": 1}), "/item"),
        (json!({"type": "strated", "task": "a"}), "did you mean `started`?"),
        (json!({"type": "started", "task": "a", "machine": "M1", "when": 1}), "/changes/0/when"),
    ] {
        let found = job.refusal(20, json!([change]));
        assert!(found.contains(message), "{found}");
    }
}

#[test]
fn a_fact_wins_over_the_plan_with_a_warning() {
    let mut job = chain(Reported);
    job.tell(2, json!([report("started", "b", "M2", 1)]));
    assert_eq!([job.pieces("a"), job.pieces("b")], [["M1 2-12"], ["M2 1-31"]]);
    assert_eq!(job.plan.warnings, ["`b` started on `M2` at 1, before `a` was finished"]);
}

#[test]
fn the_plan_is_the_past_unless_a_report_says_otherwise() {
    let mut job = chain(Assumed);
    job.tell(12, json!([report("started", "a", "M1", 3)]));
    assert_eq!([job.pieces("a"), job.pieces("b")], [["M1 3-13"], ["M1 13-23"]]);
    job.tell(16, json!([report("failed", "b", "M1", 15)]));
    assert_eq!(job.pieces("b"), ["M1 13-15 lost", "M1 16-26"]);
}

#[test]
fn an_outage_ends_a_reported_attempt_unless_its_end_is_reported() {
    for interrupted in ["restart", "best"] {
        let mut job = chain(Reported);
        let failure = json!({"type": "failure", "machine": "M1", "at": 4, "duration": 900, "interrupted": interrupted});
        job.tell(4, json!([report("started", "a", "M1", 0), failure]));
        assert_eq!(job.pieces("a"), ["M1 0-4 lost", "M2 4-34"]);
        let mut false_alarm = job.clone();
        false_alarm.tell(11, json!([report("finished", "a", "M1", 11)]));
        assert_eq!(false_alarm.pieces("a"), ["M1 0-11"]);
        job.tell(6, json!([]));
        job.tell(7, json!([report("started", "a", "M2", 7)]));
        assert_eq!(job.pieces("a"), ["M1 0-4 lost", "M2 7-37"]);
    }
}

#[test]
fn a_task_that_starts_out_of_turn_goes_ahead_on_every_machine() {
    let tasks = json!([{"id": "a", "durations": [1, 9]}, {"id": "b", "durations": [5, 1]}]);
    let mut job =
        Job::new(Family::FlowShop, json!({"tasks": tasks, "permutation": true}), Reported);
    job.tell(1, json!([report("started", "b", "M1", 0)]));
    assert_eq!([job.pieces("b"), job.pieces("a")], [["M1 0-5", "M2 5-6"], ["M1 5-6", "M2 6-15"]]);
}
