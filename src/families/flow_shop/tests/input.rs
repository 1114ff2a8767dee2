use serde_json::json;

use super::{durations, generated, solve};
use crate::families::Family;
use crate::problem::testing::{faults, repeatable};

#[test]
fn each_fault_is_reported_at_its_place() {
    let cases = [
        (json!({"tasks": []}), "/instance/tasks"),
        (json!({"tasks": [{"durations": []}]}), "/instance/machines"),
        (json!({"machines": [], "tasks": [{"durations": [1]}]}), "/instance/machines"),
        (
            json!({"tasks": [{"durations": [1, 2]}, {"durations": [1]}]}),
            "/instance/tasks/1/durations",
        ),
        (json!({"tasks": [{"durations": [1, -2]}]}), "/instance/tasks/0/durations/1"),
        (json!({"tasks": [{"durations": [1e300]}]}), "/instance/tasks/0/durations/0"),
        (json!({"tasks": [{"durations": [1], "weight": -1}]}), "/instance/tasks/0/weight"),
        (
            json!({"tasks": [{"id": 1, "durations": [1]}, {"id": "1", "durations": [1]}]}),
            "/instance/tasks/1/id",
        ),
        (json!({"tasks": [{"durations": [1]}], "objective": "speed"}), "/instance/objective"),
        (json!({"tasks": [{"durations": [2e15, 2e15]}]}), "overflow"),
        (
            json!({"tasks": [{"durations": [1e9], "weight": 1e9}], "objective": "total_completion_time"}),
            "overflow",
        ),
    ];
    for (instance, expected) in cases {
        let found = faults(Family::FlowShop, instance);
        assert!(found.contains(expected), "{expected}: {found}");
    }
}

#[test]
fn decimals_are_exact() {
    let instance = json!({"tasks": [{"durations": [0.1, 0.2]}, {"durations": [0.2, 0.000001]}]});
    assert_eq!(solve(&instance, &repeatable("auto", 10)).objective.value, Some(0.300001));
}

#[test]
fn taillards_instances_come_from_their_seeds() {
    let first = generated(json!({"taillard": 1}), 0);
    assert_eq!(durations(&first)[0], [54.0, 79.0, 16.0, 66.0, 58.0]);
    assert_eq!(first["permutation"], true);
    let last = durations(&generated(json!({"taillard": 120}), 0));
    assert_eq!((last.len(), last[0].len()), (500, 20));
}

#[test]
fn the_generator_refuses_sizes_that_it_cannot_give() {
    for (parameters, pointer) in [
        (json!({"taillard": 1, "machines": 3}), "/machines"),
        (json!({"tasks": 1e6, "machines": 99}), "/tasks"),
    ] {
        let error = crate::problem::generate(Family::FlowShop, parameters.as_object().unwrap(), 0);
        assert!(error.unwrap_err().to_string().contains(pointer));
    }
}
