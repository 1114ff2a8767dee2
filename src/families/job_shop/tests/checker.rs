//! The checker, on plans that each break one rule.

use serde_json::{Value, json};

use super::workshop;
use crate::families::Family;
use crate::problem::Problem;

/// Task, step, machine, start and end.
type Row = (&'static str, u32, &'static str, u32, u32);

const VALID: [Row; 3] =
    [("lid", 0, "saw1", 1, 4), ("lid", 1, "drill", 6, 12), ("box", 0, "saw1", 13, 18)];

fn broken_rules(instance: Value, rows: &[Row]) -> Vec<String> {
    let operation = |&(task, step, machine, start, end): &Row| json!({"task": task, "step": step, "machine": machine, "start": start, "end": end});
    let operations: Value = rows.iter().map(operation).collect();
    let solution = serde_json::from_value(json!({"operations": operations})).unwrap();
    let verdict = Problem::new(Family::JobShop, instance).unwrap().check(&solution, &[]).unwrap();
    verdict.violations.into_iter().map(|violation| violation.rule).collect()
}

#[test]
fn each_broken_rule_is_caught_alone() {
    assert!(broken_rules(workshop(), &VALID).is_empty());
    for (position, row, rule) in [
        (0, ("lid", 0, "saw1", 0, 3), "setup"),
        (2, ("box", 0, "saw1", 12, 17), "setup"),
        (1, ("lid", 1, "drill", 5, 11), "lag"),
        (1, ("lid", 1, "drill", 3, 9), "precedence"),
        (2, ("box", 0, "saw2", 11, 15), "precedence"),
        (2, ("box", 0, "saw2", 13, 18), "duration"),
        (2, ("box", 0, "drill", 13, 18), "machine"),
    ] {
        let mut rows = VALID;
        rows[position] = row;
        assert_eq!(broken_rules(workshop(), &rows), [rule], "{row:?}");
    }
    assert_eq!(broken_rules(workshop(), &VALID[..2]), ["missing"]);
    for (row, rule) in
        [(("box", 0, "saw2", 13, 17), "duplicate"), (("box", 1, "saw2", 20, 24), "unknown_step")]
    {
        assert_eq!(broken_rules(workshop(), &[&VALID[..], &[row]].concat()), [rule]);
    }
}

#[test]
fn a_first_steps_lag_counts_from_the_release() {
    for (release, lag, rules) in [(1, 0, vec![]), (2, 0, vec!["release"]), (1, 1, vec!["lag"])] {
        let mut instance = workshop();
        instance["tasks"][0]["release"] = release.into();
        instance["tasks"][0]["steps"][0]["lag"] = lag.into();
        assert_eq!(broken_rules(instance, &VALID), rules);
    }
}

#[test]
fn a_setup_pauses_while_its_machine_is_down() {
    let mut instance = workshop();
    instance["machines"][0]["unavailable"] = json!([{"start": 6, "end": 7}]);
    assert_eq!(broken_rules(instance, &VALID), ["setup"]);
}
