//! Each kind of violation, planted in a valid plan.

use serde_json::{Value, json};

use crate::families::Family;
use crate::model::{Fact, Failure, Solution};
use crate::problem::Problem;

/// Task, machine, start and end. A task that ends in `!` is lost.
type Row = (&'static str, &'static str, u8, u8);

fn rules(
    family: Family,
    instance: &Value,
    rows: &[Row],
    failures: Value,
    facts: Value,
) -> Vec<String> {
    let piece = |&(task, machine, start, end): &Row| json!({"task": task.trim_end_matches('!'), "machine": machine, "start": start, "end": end, "lost": task.ends_with('!')});
    let solution: Solution =
        serde_json::from_value(json!({"operations": rows.iter().map(piece).collect::<Value>()}))
            .unwrap();
    let failures: Vec<Failure> = serde_json::from_value(failures).unwrap();
    let facts: Vec<Fact> = serde_json::from_value(facts).unwrap();
    let verdict = Problem::new(family, instance.clone())
        .unwrap()
        .check_with(&solution, &failures, &facts)
        .unwrap();
    verdict.violations.into_iter().map(|violation| violation.rule).collect()
}

#[test]
fn each_broken_condition_is_caught_alone() {
    let instance = json!({
        "machines": [{"unavailable": [{"start": 10, "end": 12, "every": 20}]}, {"removed_at": 20}],
        "tasks": [
            {"id": "a", "duration": 4, "deadline": 16}, {"id": "b", "duration": 4, "pausable": true},
            {"id": "c", "duration": 2}, {"id": "d", "duration": 0}
        ],
        "pins": [{"task": "c", "machine": "M2", "start": 3}],
        "transfers": [{"from": "c", "to": "b", "size": 3}]
    });
    let valid: [&[Row]; 4] = [
        &[("a", "M1", 0, 4)],
        &[("b", "M1", 8, 10), ("b", "M1", 12, 14)],
        &[("c", "M2", 3, 5)],
        &[("d", "M1", 30, 30)],
    ];
    let planted: [(usize, &[Row], &[&str]); 11] = [
        (0, valid[0], &[]),
        (1, &[("b", "M1", 48, 52)], &["unavailable"]),
        (3, &[("d", "M1", 31, 31)], &["unavailable"]),
        (1, &[("b", "M1", 8, 10), ("b", "M1", 13, 15)], &["interruption"]),
        (0, &[("a", "M1", 14, 18)], &["deadline"]),
        (0, &[("a", "M1", 48, 50), ("a", "M1", 52, 54)], &["pausable"]),
        (2, &[("c", "M2", 2, 4)], &["pin"]),
        (2, &[("c", "M1", 4, 6)], &["pin"]),
        (1, &[("b", "M1", 6, 10)], &["transfer"]),
        (3, &[("d", "M2", 20, 20)], &["removed"]),
        (0, &[("a", "M1", 0, 4), ("a!", "M2", 0, 2)], &["lost"]),
    ];
    for (task, rows, expected) in planted {
        let mut plan = valid;
        plan[task] = rows;
        assert_eq!(
            rules(Family::TaskGraph, &instance, &plan.concat(), json!([]), json!([])),
            expected,
            "{rows:?}"
        );
    }
}

#[test]
fn lost_work_needs_an_outage_that_destroyed_it() {
    let instance = json!({"tasks": [{"id": "a", "durations": [10, 10]}]});
    let check = |rows: &[Row], machine, at, now, interrupted| {
        let failures = json!([{"machine": machine, "at": at, "duration": 3, "now": now, "interrupted": interrupted}]);
        rules(
            Family::FlowShop,
            &instance,
            &[&[("a", "M1", 0, 10)], rows].concat(),
            failures,
            json!([]),
        )
    };
    let redone = ("a", "M2", 40, 50);
    let lost = ("a!", "M2", 10, 15);
    assert!(check(&[lost, redone], "M2", 15, 15, "restart").is_empty());
    assert!(check(&[lost, redone], "M2", 15, 15, "best").is_empty());
    for (rows, machine, at, now, interrupted) in [
        ([lost, redone], "M2", 15, 15, "resume"),
        ([lost, redone], "M1", 15, 15, "restart"),
        ([lost, redone], "M2", 17, 17, "restart"),
        ([lost, redone], "M2", 15, 5, "restart"),
        ([("a!", "M2", 10, 20), redone], "M2", 20, 20, "restart"),
        ([("a!", "M2", 5, 10), redone], "M2", 10, 10, "restart"),
        ([("a!", "M2", 25, 30), ("a", "M2", 10, 20)], "M2", 30, 30, "restart"),
    ] {
        assert_eq!(
            check(&rows, machine, at, now, interrupted),
            ["lost"],
            "{rows:?} {at} {now} {interrupted}"
        );
    }
    let resumed = [("a", "M2", 10, 12), ("a", "M2", 15, 23)];
    assert_eq!(check(&resumed, "M2", 12, 12, "restart"), ["restart"]);
    assert!(check(&resumed, "M2", 12, 12, "best").is_empty());
}

#[test]
fn a_report_excuses_its_own_operation_and_must_be_shown() {
    let instance = json!({"machines": [{}], "tasks": [{"id": "a", "duration": 4}, {"id": "b", "duration": 4, "depends_on": ["a"]}]});
    let facts = json!([{"task": "b", "machine": "M1", "start": 0, "end": 7, "state": "finished"}]);
    let check = |rows: &[Row]| rules(Family::TaskGraph, &instance, rows, json!([]), facts.clone());
    assert!(check(&[("b", "M1", 0, 7), ("a", "M1", 7, 11)]).is_empty());
    assert_eq!(check(&[("b", "M1", 0, 7), ("a", "M1", 6, 10)]), ["overlap"]);
    assert_eq!(check(&[("b", "M1", 0, 6), ("a", "M1", 7, 11)]), ["fact"]);
    assert_eq!(check(&[("a", "M1", 0, 4), ("b", "M1", 4, 8)]), ["fact"]);
}

#[test]
fn tasks_that_skip_machines_still_share_one_order() {
    let durations = [json!([1, 1, null]), json!([null, 1, 1]), json!([1, null, 1])];
    let tasks: Value = ["a", "b", "c"]
        .iter()
        .zip(durations)
        .map(|(id, row)| json!({"id": id, "durations": row}))
        .collect();
    let instance = json!({"permutation": true, "tasks": tasks});
    let check = |rows: &[Row]| {
        let shared = [
            ("a", "M1", 1, 2),
            ("a", "M2", 3, 4),
            ("b", "M2", 4, 5),
            ("b", "M3", 5, 6),
            ("c", "M1", 0, 1),
        ];
        rules(Family::FlowShop, &instance, &[&shared, rows].concat(), json!([]), json!([]))
    };
    assert!(check(&[("c", "M3", 1, 2)]).is_empty());
    assert_eq!(check(&[("c", "M3", 6, 7)]), ["permutation"]);
    assert_eq!(check(&[("c", "M3", 1, 2), ("c", "M2", 1, 1)]), ["machine"]);
}
