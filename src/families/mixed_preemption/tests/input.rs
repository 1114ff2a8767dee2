//! What users send: instances to validate, and plans to check.

use serde_json::{Value, json};

use super::FAMILY;
use crate::model::Verdict;
use crate::problem::Problem;
use crate::problem::testing::faults;

type Entry = (&'static str, &'static str, f64, f64);

fn verdict(pieces: &[Entry]) -> Verdict {
    let instance = json!({
        "machines": [{"speed": 2}, {"preemptive_only": true}], "horizon": 5,
        "tasks": [{"work": 4}, {"work": 3, "preemptive": true, "release": 1, "due": 2}],
    });
    let operation = |&(task, machine, start, end): &Entry| json!({"task": task, "machine": machine, "start": start, "end": end});
    let operations: Value = pieces.iter().map(operation).collect();
    let solution = serde_json::from_value(json!({"operations": operations})).unwrap();
    Problem::new(FAMILY, instance).unwrap().check(&solution, &[]).unwrap()
}

#[test]
fn the_checker_gives_the_value_and_the_metrics() {
    let found = verdict(&[
        ("T1", "M1", 0.0, 2.0),
        ("T2", "M2", 1.0, 1.5),
        ("T2", "M2", 1.5, 2.0),
        ("T2", "M1", 3.0, 4.0),
    ]);
    assert_eq!(found.objective.value, Some(2.0));
    let metrics = json!({"makespan": 4, "utilisation": {"M1": 0.75, "M2": 0.25}, "preemptions": 1});
    assert_eq!(Value::from(found.metrics), metrics);
}

#[test]
fn the_checker_names_each_broken_rule() {
    let rigid = ("T1", "M1", 0.0, 2.0);
    let free = ("T2", "M2", 1.0, 4.0);
    let cases: [(&[Entry], &str); 11] = [
        (&[rigid], "missing"),
        (&[rigid, free, ("T9", "M1", 7.0, 8.0)], "unknown_id"),
        (&[rigid, free, ("T2", "M1", 8.0, 7.0)], "interval"),
        (&[rigid, ("T2", "M1", 1.0, 2.5)], "overlap"),
        (&[rigid, ("T2", "M2", 1.0, 3.999)], "duration"),
        (&[rigid, ("T2", "M2", 1.0, 1e308)], "duration"),
        (&[rigid, ("T2", "M2", 0.0, 3.0)], "release"),
        (&[rigid, ("T2", "M2", 2.0, 3.0), ("T2", "M1", 2.5, 3.5)], "simultaneous"),
        (&[("T1", "M1", 0.0, 1.0), ("T1", "M1", 2.0, 3.0), free], "interruption"),
        (&[("T1", "M2", 0.0, 4.0), ("T2", "M1", 1.0, 2.5)], "machine"),
        (&[("T1", "M1", 4.0, 6.0), free], "horizon"),
    ];
    for (pieces, rule) in cases {
        let rules: Vec<_> =
            verdict(pieces).violations.into_iter().map(|found| found.rule).collect();
        assert_eq!(rules, [rule]);
    }
}

#[test]
fn bad_instances_are_refused_with_the_place_and_the_cause() {
    let cases = [
        (json!([{"speed": 0}]), json!([{"work": 1}]), "/instance/machines/0/speed: must be from"),
        (json!([]), json!([{"work": 1}]), "/instance/machines: must not be empty"),
        (json!([{}]), json!([]), "/instance/tasks: must not be empty"),
        (json!([{}]), json!([{"work": -1}]), "/instance/tasks/0/work"),
        (json!([{}]), json!([{"work": 1e300}]), "/instance/tasks/0/work"),
        (json!([{}]), json!([{"work": 1, "due": 3}]), "/tasks/0/due: is for preemptive tasks"),
        (json!([{}]), json!([{"work": 1, "release": 3}]), "/tasks/0/release: is for preemptive"),
        (json!([{"preemptive_only": true}]), json!([{"work": 1}]), "`T1` is not preemptive, but"),
        (json!([{"speed": 1e-6}]), json!([{"work": 1e15}]), "could overflow"),
    ];
    for (machines, tasks, expected) in cases {
        let found = faults(FAMILY, json!({"machines": machines, "tasks": tasks}));
        assert!(found.contains(expected), "{found}");
    }
}
