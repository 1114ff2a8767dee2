//! Validation, and the generator.

use serde_json::{Value, json};

use super::{solved, value, workshop};
use crate::families::Family;
use crate::families::tests::generated;
use crate::problem::generate;
use crate::problem::testing::faults;

#[test]
fn a_bad_step_is_refused_with_its_place() {
    for (step, expected) in [
        (json!({"machine": "saw3", "duration": 1}), "/machine: unknown machine `saw3`"),
        (json!({"machines": ["saw1", "x"], "duration": 1}), "/machines/1: unknown machine `x`"),
        (json!({"durations": {"a/b": 1}}), "/durations/a~1b: unknown machine `a/b`"),
        (json!({"duration": 1}), ": names no machine"),
        (json!({"machines": [], "duration": 1}), "/machines: names no machine"),
        (json!({"durations": {}}), "/durations: names no machine"),
        (json!({"machine": "saw1"}), "/duration: is required"),
        (
            json!({"machine": "saw1", "machines": ["saw2"], "duration": 1}),
            ": has both `machine` and `machines`",
        ),
        (
            json!({"machine": "saw1", "durations": {"saw2": 1}}),
            ": has both `machine` and `durations`",
        ),
        (json!({"duration": 1, "durations": {"saw2": 1}}), ": has both `duration` and `durations`"),
        (json!({"machines": ["saw1", "saw1"], "duration": 1}), "/machines: names `saw1` twice"),
        (json!({"durations": {"saw1": -1}}), "/durations/saw1: must not be negative"),
        (json!({"machine": "saw1", "duration": 1, "lag": 1e300}), "/lag: 1e300 is too large"),
    ] {
        let mut instance = workshop();
        instance["tasks"][1]["steps"][0] = step;
        let found = faults(Family::JobShop, instance);
        assert!(found.contains(&format!("/instance/tasks/1/steps/0{expected}")), "{found}");
    }
}

#[test]
fn other_faults_name_their_place() {
    let huge = json!({"machine": "drill", "duration": 1.5e15});
    for (parent, field, given, expected) in [
        ("/tasks/0", "depends_on", json!(["box"]), "/tasks/0/depends_on: a cycle"),
        (
            "/tasks/0",
            "depends_on",
            json!(["bx"]),
            "/tasks/0/depends_on/0: `lid` depends on unknown",
        ),
        ("/tasks/0", "steps", json!([]), "/tasks/0/steps: must not be empty"),
        ("/tasks/0", "steps", json!([huge, huge]), ": the sums of these numbers could overflow"),
        ("/setups/0", "machine", json!("saw"), "/setups/0/machine: unknown machine `saw`"),
        ("/setups", "0", json!({"to": "oak", "duration": 2}), "/setups/1: an earlier entry"),
        ("", "tasks", json!([]), "/tasks: must not be empty"),
        ("", "pins", json!([{"task": "lid", "step": 2, "start": 0}]), "/pins/0/step: must name"),
        ("", "pins", json!([{"task": "lid", "step": 1, "machine": "saw1"}]), "/pins/0/machine:"),
    ] {
        let mut instance = workshop();
        match instance.pointer_mut(parent).unwrap() {
            Value::Array(list) => list[field.parse::<usize>().unwrap()] = given,
            record => record[field] = given,
        }
        let found = faults(Family::JobShop, instance);
        assert!(found.contains(&format!("/instance{expected}")), "{found}");
    }
}

#[test]
fn other_families_point_to_this_one_for_its_fields() {
    let task = |field: &str| json!({"tasks": [{"durations": [1], field: 1}]});
    let setups = json!({"tasks": [{"durations": [1]}], "setups": []});
    for instance in [task("steps"), task("group"), task("lag"), setups] {
        for family in [Family::FlowShop, Family::TaskGraph, Family::ParallelMachines] {
            let found = faults(family, instance.clone());
            assert!(found.contains("the family `job-shop` has it"), "{found}");
        }
    }
    let mut instance = workshop();
    instance["tasks"][0]["steps"][0]["steps"] = json!([]);
    assert!(!faults(Family::JobShop, instance).contains("job-shop"));
}

#[test]
fn machines_may_be_left_out_and_times_may_have_decimals() {
    let steps =
        json!([{"machine": "b", "duration": 0.1}, {"durations": {"a": 0.2, "b": 7}, "lag": 0.05}]);
    assert_eq!(value(&solved(&json!({"tasks": [{"steps": steps}]}), "auto", 10)), 0.35);
}

#[test]
fn a_group_that_no_step_has_gets_a_warning() {
    let mut instance = workshop();
    assert!(solved(&instance, "auto", 0).warnings.is_empty());
    instance["setups"][1]["to"] = "oek".into();
    assert!(solved(&instance, "auto", 0).warnings[0].contains("`oek`"));
}

#[test]
fn taillards_first_shop_begins_as_published() {
    let instance = generated(Family::JobShop, json!({"taillard": 1}), 0);
    let expected = [("M7", 94), ("M13", 66), ("M5", 10), ("M8", 53)];
    for (step, (machine, duration)) in
        instance["tasks"][0]["steps"].as_array().unwrap().iter().zip(expected)
    {
        assert_eq!(*step, json!({"machine": machine, "duration": duration}));
    }
    let last = generated(Family::JobShop, json!({"taillard": 80}), 0);
    assert_eq!(last["tasks"].as_array().unwrap().len(), 100);
}

#[test]
fn the_generator_refuses_what_it_would_ignore() {
    for parameters in [json!({"taillard": 1, "kind": "hybrid"}), json!({"choices": 2})] {
        assert!(generate(Family::JobShop, parameters.as_object().unwrap(), 0).is_err());
    }
}
