use serde_json::{Value, json};

use crate::families::Family;
use crate::model::{Operation, Solution, Verdict};
use crate::problem::Problem;

type Row = (&'static str, &'static str, f64, f64);

const VALID: [Row; 4] =
    [("a", "M1", 1.0, 3.0), ("a", "M2", 3.0, 6.0), ("b", "M1", 3.0, 4.0), ("b", "M2", 6.0, 8.0)];

fn verdict(objective: &str, rows: &[Row]) -> Verdict {
    let instance = json!({"objective": objective, "permutation": true, "tasks": [
        {"id": "a", "durations": [2, 3], "release": 1, "due": 5, "weight": 1.5},
        {"id": "b", "durations": [1, 2]}
    ]});
    let operation = |&(task, machine, start, end): &Row| {
        Operation::new(task.into(), machine.into(), start, end)
    };
    let solution =
        Solution { operations: rows.iter().map(operation).collect(), ..Solution::default() };
    Problem::new(Family::FlowShop, instance).unwrap().check(&solution, &[]).unwrap()
}

#[test]
fn a_valid_plan_gets_each_objective() {
    let values = [
        ("makespan", 8.0),
        ("idle_time", 4.0),
        ("total_completion_time", 17.0),
        ("total_tardiness", 1.5),
    ];
    for (objective, value) in values {
        let verdict = verdict(objective, &VALID);
        assert_eq!(verdict.objective.value, Some(value));
        assert_eq!(verdict.metrics.get(objective).and_then(Value::as_f64), Some(value));
    }
}

#[test]
fn a_plan_whose_value_overflows_gets_no_value() {
    let instance =
        json!({"objective": "total_completion_time", "tasks": [{"durations": [1], "weight": 1e6}]});
    let operations = vec![Operation::new("T1".into(), "M1".into(), 1e15, 1e15 + 1.0)];
    let solution = Solution { operations, ..Solution::default() };
    let verdict = Problem::new(Family::FlowShop, instance).unwrap().check(&solution, &[]).unwrap();
    assert_eq!((verdict.objective.value, &*verdict.violations[0].rule), (None, "overflow"));
}

#[test]
fn each_broken_rule_is_named() {
    let changes = [
        ("release", 0, ("a", "M1", 0.0, 2.0)),
        ("precedence", 1, ("a", "M2", 2.0, 5.0)),
        ("overlap", 2, ("b", "M1", 2.0, 3.0)),
        ("duration", 3, ("b", "M2", 6.0, 9.0)),
        ("permutation", 1, ("a", "M2", 8.0, 11.0)),
        ("unknown_id", 3, ("c", "M2", 6.0, 8.0)),
        ("missing", 3, ("b", "M3", 6.0, 8.0)),
        ("interval", 3, ("b", "M2", 8.0, -1e300)),
    ];
    for (rule, position, row) in changes {
        let mut rows = VALID;
        rows[position] = row;
        let violations = verdict("makespan", &rows).violations;
        assert!(violations.iter().any(|found| found.rule == rule), "{rule}: {violations:?}");
    }
    assert_eq!(verdict("makespan", &[]).violations.len(), 4);
}
