use super::*;
use crate::problem::testing::faults;

fn assert_says(message: &str, expected: &[&str]) {
    for part in expected {
        assert!(message.contains(part), "`{part}` is not in: {message}");
    }
}

#[test]
fn all_faults_are_named_at_once() {
    let instance = json!({"tasks": [
        {"id": "behind", "duration": 1, "depends_on": ["a"]},
        {"id": "a", "duration": 1, "depends_on": ["b"]},
        {"id": "b", "duration": 1, "depends_on": ["c", "behnid"]},
        {"id": "c", "duration": 1, "depends_on": ["a"], "weight": -1},
        {"id": "selfish", "durations": [null, null], "depends_on": ["selfish"]},
        {"id": "timeless"},
    ]});
    assert_says(
        &faults(FAMILY, instance),
        &[
            "/tasks/1/depends_on: a cycle, each task depending on the next: `a` → `b` → `c` → `a`",
            "`selfish` → `selfish`",
            "/tasks/2/depends_on/1: `b` depends on unknown task `behnid`; did you mean `behind`?",
            "/tasks/3/weight",
            "task `selfish` may run on no machine",
            "/tasks/5: needs either",
        ],
    );
}

#[test]
fn empty_and_huge_instances_are_refused() {
    assert_says(&faults(FAMILY, json!({"tasks": []})), &["/tasks: must not be empty"]);
    assert_says(&faults(FAMILY, json!({"tasks": [{"duration": 1}]})), &["/machines: is required"]);
    let huge = json!({"tasks": [{"durations": [1e15], "weight": 1e15}]});
    assert_says(&faults(FAMILY, huge), &["overflow"]);
}

#[test]
fn a_long_cycle_is_listed_in_part() {
    let mut instance = generated(json!({"tasks": 150, "shape": "chain"}), 0);
    instance["tasks"][0]["depends_on"] = json!(["T150"]);
    assert_says(&faults(FAMILY, instance), &["`T1` → `T150` → `T149`", "50 more → `T1`"]);
}

#[test]
fn assignment_says_why_it_does_not_apply() {
    for (objective, field, given, reason) in [
        ("makespan", "weight", json!(1), "not `makespan`"),
        (OBJECTIVES[0], "depends_on", json!(["T1"]), "`T2` depends on `T1`"),
        (OBJECTIVES[0], "weight", json!(2), "weights must be equal"),
        (OBJECTIVES[0], "release", json!(2), "`T2` has a later one"),
    ] {
        let tasks = json!([{"durations": [1]}, {"durations": [1], field: given}]);
        let problem = crate::Problem::new(FAMILY, json!({"objective": objective, "tasks": tasks}));
        let error = problem.unwrap().solve(&repeatable("assignment", 1)).unwrap_err();
        assert_says(&error.to_string(), &["/options/algorithm", reason]);
    }
}

#[test]
fn the_checker_scores_a_plan_and_names_each_broken_rule() {
    let instance = json!({"tasks": [
        {"id": "a", "durations": [2, null], "release": 1},
        {"id": "b", "duration": 1.5, "depends_on": ["a", "a"], "weight": 0.5},
        {"id": "c", "duration": 1},
    ]});
    let problem = crate::Problem::new(FAMILY, instance).unwrap();
    let check = |pieces: &[(&str, &str, f64, f64)]| {
        let write = |(task, machine, start, end): &(_, _, _, _)| json!({"task": task, "machine": machine, "start": start, "end": end});
        let operations: Vec<_> = pieces.iter().map(write).collect();
        let solution = serde_json::from_value(json!({"operations": operations})).unwrap();
        problem.check(&solution, &[]).unwrap()
    };
    let (a, b, c) = (("a", "M1", 1.0, 3.0), ("b", "M2", 3.0, 4.5), ("c", "M2", 0.0, 1.0));
    let verdict = check(&[a, b, c]);
    assert_eq!(verdict.objective.value, Some(6.25));
    assert_eq!(verdict.metrics["mean_completion_time"], 2.5);
    assert_eq!(verdict.metrics["makespan"], 4.5);
    for (rule, pieces) in [
        ("missing", vec![b, c]),
        ("duplicate", vec![a, b, c, ("c", "M1", 0.0, 1.0)]),
        ("machine", vec![("a", "M2", 1.0, 3.0), b, c]),
        ("duration", vec![a, b, ("c", "M2", 0.0, 2.0)]),
        ("release", vec![("a", "M1", 0.0, 2.0), b, c]),
        ("precedence", vec![a, ("b", "M2", 2.5, 4.0), c]),
        ("overlap", vec![a, b, ("c", "M1", 2.0, 3.0)]),
        ("interruption", vec![a, b, ("c", "M2", 0.0, 0.5), ("c", "M2", 1.0, 1.5)]),
        ("unknown_id", vec![a, b, c, ("d", "M1", 8.0, 9.0)]),
    ] {
        let rules: Vec<_> = check(&pieces).violations.into_iter().map(|found| found.rule).collect();
        assert_eq!(rules, [rule]);
    }
}

#[test]
fn the_generator_follows_its_parameters() {
    let edges = |parameters| problem_of(&generated(parameters, 3)).graph.edges().count();
    assert_eq!(edges(json!({"density": 0})), 0);
    assert_eq!(edges(json!({"tasks": 1})), 0);
    assert_eq!(edges(json!({"tasks": 10, "density": 100})), 45);
    assert_eq!(edges(json!({"shape": "chain"})), 39);
    assert!((1850..2150).contains(&edges(json!({"tasks": 1000, "density": 2}))));
    let parameters =
        json!({"identical": true, "objective": "makespan", "max_weight": 3, "max_release": 9});
    let problem = problem_of(&generated(parameters, 3));
    assert!(problem.has_identical_machines() && problem.is_makespan());
    assert_eq!(problem.weights.iter().max(), Some(&3));
    assert_eq!(problem.releases.iter().max(), Some(&9));
}
