//! Bad instances and broken plans.

use serde_json::{Value, json};

use super::FAMILY;
use crate::model::{Failure, Solution};
use crate::problem::testing::faults;
use crate::problem::{Problem, generate};

fn two_tasks(extra: Value) -> Value {
    let mut instance = json!({"tasks": [
        {"id": "a", "count": 2, "durations": [1, 2]}, {"id": "b", "durations": [3, 1]},
    ]});
    instance.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
    instance
}

#[test]
fn bad_instances_are_refused_with_place_and_cause() {
    let square = json!([[0, 1], [1, 0]]);
    let one_task = |count: Value, duration: f64| json!({"tasks": [{"count": count, "durations": [duration, 1]}]});
    let cases = [
        (json!({"tasks": []}), "/instance/tasks: must not be empty"),
        (one_task(json!(0), 1.0), "/tasks/0/count: must be at least 1"),
        (one_task(json!(2.5), 1.0), "/tasks/0/count: must be a whole number"),
        (one_task(json!(1e9), 1.0), "/tasks/0/count: 2000000000 operations (items × machines)"),
        (one_task(json!(u64::MAX), 1.0), "/tasks/0/count: "),
        (one_task(json!(1e6), 1e12), "could overflow"),
        (one_task(json!(1), -1.0), "/tasks/0/durations/0: must not be negative"),
        (
            json!({"tasks": [{"durations": [1, 2]}, {"durations": [1]}]}),
            "/tasks/1/durations: has 1",
        ),
        (
            two_tasks(json!({"setup_times": [square]})),
            "/setup_times: has 1 entries, not 2; the shape must be [machine][from task][to task], 2 × 2 × 2",
        ),
        (two_tasks(json!({"setup_times": [square, [[0, 1]]]})), "/setup_times/1: has 1 entries"),
        (two_tasks(json!({"setup_times": [square, [[0, 1], []]]})), "/setup_times/1/1: has 0"),
        (two_tasks(json!({"setup_times": square})), "[machine][from task][to task], 2 × 2 × 2"),
        (
            two_tasks(json!({"setup_times": [square, [[0, -1], [1, 0]]]})),
            "/setup_times/1/0/1: must not",
        ),
        (two_tasks(json!({"initial_setup_times": [[1], [1]]})), "must be [machine][task], 2 × 2"),
        (two_tasks(json!({"initial_setup_times": [1, 1]})), "must be [machine][task], 2 × 2"),
        (two_tasks(json!({"min_batch_size": 3, "max_batch_size": 2})), "/max_batch_size: is 2"),
        (two_tasks(json!({"max_batch_size": 0})), "/max_batch_size: must be at least 1"),
        (two_tasks(json!({"transfer": "items"})), "did you mean `item`?"),
    ];
    for (instance, expected) in cases {
        let found = faults(FAMILY, instance);
        assert!(found.contains(expected), "`{expected}` is not in: {found}");
    }
}

#[test]
fn the_generator_refuses_what_it_cannot_make() {
    for parameters in [json!({"tasks": 5_000}), json!({"min_batch_size": 3, "max_batch_size": 2})] {
        assert!(generate(FAMILY, parameters.as_object().unwrap(), 0).is_err(), "{parameters}");
    }
}

/// Valid for `two_tasks`, with room for a setup of 2 before `b` on M1.
fn valid_plan() -> Value {
    let operation = |task, item, batch, machine, start, end| json!({"task": task, "item": item, "batch": batch, "machine": machine, "start": start, "end": end});
    json!({
        "batches": [{"task": "a", "size": 2}, {"task": "b", "size": 1}],
        "operations": [
            operation("a", 0, 0, "M1", 0, 1), operation("a", 1, 0, "M1", 1, 2), operation("b", 0, 1, "M1", 4, 7),
            operation("a", 0, 0, "M2", 1, 3), operation("a", 1, 0, "M2", 3, 5), operation("b", 0, 1, "M2", 7, 8),
        ],
    })
}

fn broken_rules(
    extra: Value,
    failures: &[Failure],
    change: impl FnOnce(&mut Value),
) -> Vec<String> {
    let mut plan = valid_plan();
    change(&mut plan);
    let plan: Solution = serde_json::from_value(plan).unwrap();
    let verdict = Problem::new(FAMILY, two_tasks(extra)).unwrap().check(&plan, failures).unwrap();
    let mut rules: Vec<String> = verdict.violations.into_iter().map(|found| found.rule).collect();
    rules.dedup();
    rules
}

#[test]
fn the_checker_holds_a_plan_to_the_instance() {
    let setups = |setup| json!({"setup_times": [[[9, setup], [9, 9]], [[9, 0], [9, 9]]]});
    let rules = |extra| broken_rules(extra, &[], |_| ());
    assert_eq!(rules(setups(2)), [""; 0]);
    assert_eq!(rules(setups(3)), ["setup"]);
    assert_eq!(broken_rules(setups(2), &[Failure::new("M1", 2.5, 1.0)], |_| ()), ["setup"]);
    assert_eq!(rules(json!({"initial_setup_times": [[0, 9], [2, 9]]})), ["setup"]);
    assert_eq!(rules(json!({"transfer": "batch"})), ["precedence"]);
    assert_eq!(rules(json!({"max_batch_size": 1})), ["batch_size"]);
}

#[test]
fn the_checker_names_each_kind_of_broken_plan() {
    let rules = |pointer: &str, value: Value| {
        broken_rules(json!({}), &[], |plan| *plan.pointer_mut(pointer).unwrap() = value)
    };
    assert_eq!(rules("/batches", json!([])), ["count"]);
    assert_eq!(rules("/batches/0/size", json!(u32::MAX)), ["batch_size", "count"]);
    assert_eq!(rules("/batches/1/task", json!("c")), ["unknown_id", "count"]);
    assert_eq!(rules("/operations", json!([])), ["missing"]);
    assert_eq!(rules("/operations/5/item", json!(7)), ["missing", "unknown_item"]);
    assert_eq!(rules("/operations/5/end", json!(9)), ["duration"]);
    assert_eq!(rules("/operations/5/batch", json!(0)), ["batch"]);
    let swap_items = |plan: &mut Value| {
        (plan["operations"][0]["item"], plan["operations"][1]["item"]) = (1.into(), 0.into());
    };
    assert_eq!(broken_rules(json!({}), &[], swap_items), ["precedence", "order"]);
    let unlabel = |plan: &mut Value| plan["operations"][5]["batch"] = Value::Null;
    assert_eq!(broken_rules(json!({}), &[], unlabel), [""; 0]);
}

#[test]
fn setups_count_as_idle_time() {
    let instance = two_tasks(json!({"objective": "idle_time"}));
    let plan = serde_json::from_value(valid_plan()).unwrap();
    let verdict = Problem::new(FAMILY, instance).unwrap().check(&plan, &[]).unwrap();
    assert_eq!(verdict.objective.value, Some(5.0));
    assert_eq!(verdict.metrics["makespan"], 8);
}
