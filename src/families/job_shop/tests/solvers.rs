//! The algorithms, against brute force, each other and published optima.

use serde_json::{Value, json};

use super::oracle::{Features, optimum, random_shop};
use super::{solved, value, workshop};
use crate::families::Family;
use crate::families::tests::generated;
use crate::model::{Failure, Options, Outcome};
use crate::problem::Problem;
use crate::problem::testing::{assert_brackets, assert_failures_hold, repeatable, solve};
use crate::search::Random;
use crate::sequencing::DispatchRule;

#[test]
fn every_algorithm_brackets_the_optimum_and_the_exact_ones_prove_it() {
    let mut tabu_runs = 0;
    let mut tabu_hits = 0;
    for seed in 0..240 {
        let random = &mut Random::with_seed(seed);
        let features = Features::random(random);
        let instance = random_shop(3, 2, features, random);
        let optimum = optimum(&instance);
        assert_brackets(&solved(&instance, "dispatch", 0), optimum, &instance);
        for algorithm in ["auto", "branch_and_bound"] {
            let report = solved(&instance, algorithm, 200);
            assert_brackets(&report, optimum, &instance);
            assert_eq!(report.outcome, Outcome::Optimal, "{algorithm}\n{instance}");
        }
        if !features.sums {
            let report = solved(&instance, "tabu_search", 8);
            assert_brackets(&report, optimum, &instance);
            tabu_runs += 1;
            tabu_hits += u32::from(value(&report) == optimum);
        }
    }
    assert!(tabu_hits * 100 >= tabu_runs * 95, "{tabu_hits} of {tabu_runs}");
}

/// Where no task may pause, the tabu search orders the breaks as if they were operations.
#[test]
fn the_tabu_search_fits_whole_operations_between_breaks() {
    let (mut open, mut reached) = (0, 0);
    for seed in 0..60 {
        let random = &mut Random::with_seed(seed);
        let features = Features { breaks: true, choices: seed % 2 == 0, ..Features::default() };
        let mut instance = random_shop(3, 3, features, random);
        for task in instance["tasks"].as_array_mut().unwrap() {
            task["pausable"] = false.into();
        }
        let optimum = optimum(&instance);
        let first = value(&solved(&instance, "tabu_search", 0));
        let report = solved(&instance, "tabu_search", 16);
        assert_brackets(&report, optimum, &instance);
        open += u32::from(first > optimum);
        reached += u32::from(first > optimum && value(&report) == optimum);
    }
    assert!(open >= 15 && reached * 10 >= open * 8, "{reached} of {open}");
}

/// A deadline that is far away changes no optimum, but leaves the proof to the general tree.
#[test]
fn the_disjunctive_tree_agrees_with_the_general_one() {
    for seed in 0..150 {
        let random = &mut Random::with_seed(seed);
        let features =
            Features { links: seed % 2 == 0, shifts: seed % 5 == 0, ..Features::default() };
        let mut instance = random_shop(4, 3, features, random);
        // Without iterations for a tabu search, the tree must find the best plan itself.
        let disjunctive = solved(&instance, "branch_and_bound", 30);
        instance["tasks"][0]["deadline"] = 1000.into();
        let general = solved(&instance, "branch_and_bound", 100_000);
        assert_eq!([disjunctive.outcome, general.outcome], [Outcome::Optimal; 2], "{instance}");
        assert_eq!(value(&disjunctive), value(&general), "{instance}");
    }
}

/// Debug builds hold every move's timing against a full one.
#[test]
fn the_tabu_search_keeps_its_timing_and_gains_in_every_kind_of_shop() {
    let mut gains = 0;
    for seed in 0..40 {
        let random = &mut Random::with_seed(seed);
        let features = Features { sums: false, ..Features::random(random) };
        let mut instance = random_shop(6, 4, features, random);
        if seed % 4 == 0 {
            instance["tasks"][0]["deadline"] = 150.into();
        }
        let first = value(&solved(&instance, "tabu_search", 0));
        let last = value(&solved(&instance, "tabu_search", 12));
        assert!(last <= first, "{instance}");
        gains += u32::from(last < first);
    }
    assert!(gains >= 25, "{gains}");
}

/// Fisher and Thompson's 6 × 6 shop (1963): per step, the machine and the duration.
fn ft06() -> Value {
    let routes = [
        [(2, 1), (0, 3), (1, 6), (3, 7), (5, 3), (4, 6)],
        [(1, 8), (2, 5), (4, 10), (5, 10), (0, 10), (3, 4)],
        [(2, 5), (3, 4), (5, 8), (0, 9), (1, 1), (4, 7)],
        [(1, 5), (0, 5), (2, 5), (3, 3), (4, 8), (5, 9)],
        [(2, 9), (1, 3), (4, 5), (5, 4), (0, 3), (3, 1)],
        [(1, 3), (3, 3), (5, 9), (0, 10), (4, 4), (2, 1)],
    ];
    let step = |(machine, duration)| json!({"machine": machine, "duration": duration});
    json!({"tasks": routes.map(|route| json!({"steps": route.map(step)}))})
}

#[test]
fn ft06_is_proved_in_a_few_iterations() {
    for algorithm in ["auto", "branch_and_bound"] {
        let report = solved(&ft06(), algorithm, 40);
        assert_eq!((value(&report), report.outcome), (55.0, Outcome::Optimal), "{algorithm}");
    }
}

#[test]
fn shops_of_five_machines_are_proved() {
    for (seed, tasks) in (0..6).zip([10, 15, 20].into_iter().cycle()) {
        let instance = generated(Family::JobShop, json!({"tasks": tasks, "machines": 5}), seed);
        assert_eq!(solved(&instance, "branch_and_bound", 2000).outcome, Outcome::Optimal, "{seed}");
    }
}

#[test]
fn a_task_graph_with_one_machine_for_each_task_is_solved_as_a_job_shop() {
    let mut tasks = Vec::new();
    for task in ft06()["tasks"].as_array().unwrap() {
        for (number, step) in task["steps"].as_array().unwrap().iter().enumerate() {
            let durations: Value =
                (0..6).map(|m| (step["machine"] == m).then(|| step["duration"].clone())).collect();
            let before: Vec<usize> = if number > 0 { vec![tasks.len() - 1] } else { Vec::new() };
            tasks.push(json!({"id": tasks.len(), "durations": durations, "depends_on": before}));
        }
    }
    let report = solve(
        Family::TaskGraph,
        &json!({"objective": "makespan", "tasks": tasks}),
        &repeatable("auto", 40),
    );
    assert_eq!((value(&report), report.outcome), (55.0, Outcome::Optimal));
}

#[test]
fn each_rule_takes_its_own_task_first() {
    let task = |id, first, second, due| {
        let steps =
            json!([{"machine": "A", "duration": first}, {"machine": id, "duration": second}]);
        json!({"id": id, "steps": steps, "due": due})
    };
    let tasks = [
        task("first", 5, 5, 90),
        task("most", 10, 50, 200),
        task("ratio", 2, 30, 200),
        task("short", 1, 9, 200),
        task("long", 20, 1, 200),
        task("least", 3, 1, 200),
        task("due", 4, 4, 50),
        task("slack", 9, 40, 60),
    ];
    let expected = ["most", "ratio", "first", "short", "long", "least", "due", "slack"];
    for (rule, expected) in DispatchRule::NAMES.iter().zip(expected) {
        let parameters = json!({"rule": rule}).as_object().unwrap().clone();
        let options = Options { parameters, ..repeatable("dispatch", 0) };
        let plan = solve(Family::JobShop, &json!({"tasks": tasks}), &options).solution.unwrap();
        let first = plan.operations.iter().find(|operation| operation.start == 0.0).unwrap();
        assert_eq!(&*first.task, expected, "{rule}");
    }
}

#[test]
fn the_workshop_waits_for_its_setup_its_lag_and_its_dependency() {
    let report = solved(&workshop(), "auto", 100);
    assert_eq!((value(&report), report.outcome), (16.0, Outcome::Optimal));
    assert_eq!(report.metrics["total_tardiness"], 4);
}

#[test]
fn two_machines_with_setups_of_their_own_reach_the_optimum() {
    let by_machine_from_and_to = [
        [[0, 8, 8, 7, 4], [2, 0, 8, 1, 7], [7, 1, 0, 8, 5], [4, 2, 6, 0, 1], [1, 1, 9, 1, 0]],
        [[0, 7, 4, 7, 1], [9, 0, 4, 8, 8], [9, 4, 0, 6, 4], [4, 8, 5, 0, 1], [7, 9, 2, 3, 0]],
    ];
    let mut setups = Vec::new();
    for (machine, matrix) in by_machine_from_and_to.iter().enumerate() {
        for (from, to) in (0..5).flat_map(|from| (0..5).map(move |to| (from, to))) {
            let duration = matrix[from][to];
            setups.push(json!({"machine": machine, "from": from, "to": to, "duration": duration}));
        }
    }
    let task =
        |(id, duration)| json!({"id": id, "steps": [{"machines": [0, 1], "duration": duration}]});
    let tasks: Value = [4, 3, 6, 3, 9].into_iter().enumerate().map(task).collect();
    let report = solved(&json!({"tasks": tasks, "setups": setups}), "auto", 200);
    assert_eq!((value(&report), report.outcome), (14.0, Outcome::Optimal));
}

#[test]
fn the_tabu_search_refuses_a_sum() {
    let mut instance = workshop();
    instance["objective"] = "total_tardiness".into();
    let problem = Problem::new(Family::JobShop, instance).unwrap();
    let error = problem.solve(&repeatable("tabu_search", 1)).unwrap_err().to_string();
    assert!(error.contains("not `total_tardiness`"), "{error}");
}

#[test]
fn the_work_of_a_failed_replica_goes_to_the_other() {
    let task = json!({"steps": [{"machines": ["a1", "a2"], "duration": 4}, {"machine": "b", "duration": 1}]});
    let problem = Problem::new(Family::JobShop, json!({"tasks": vec![task; 6]})).unwrap();
    let options = repeatable("auto", 200);
    let plan = problem.solve(&options).unwrap();
    let repaired = problem.reschedule(&plan, &Failure::new("a2", 4.0, 1000.0), &options).unwrap();
    assert_eq!([value(&plan), value(&repaired)], [14.0, 21.0]);
}

#[test]
fn sequences_of_failures_keep_their_promises() {
    for seed in 0..60 {
        let random = &mut Random::with_seed(seed);
        let features = Features::random(random);
        let algorithms = ["auto", "dispatch", "branch_and_bound", "tabu_search"];
        let algorithm = algorithms[random.usize(..if features.sums { 3 } else { 4 })];
        assert_failures_hold(
            Family::JobShop,
            &random_shop(4, 3, features, random),
            algorithm,
            seed,
        );
    }
}
