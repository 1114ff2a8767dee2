use serde_json::{Value, json};

use super::{FAMILY, indexed, least_value, random_instance};
use crate::families::tests::generated;
use crate::model::{Outcome, Report};
use crate::problem::Problem;
use crate::problem::testing::{assert_brackets, repeatable, solve};
use crate::search::Random;

const ALGORITHMS: [&str; 5] =
    ["auto", "neighborhood_search", "fixed_batches", "genetic", "branch_and_bound"];

fn value(report: &Report) -> f64 {
    report.objective.value.unwrap()
}

fn sizes(report: &Report) -> Vec<u32> {
    report.solution.iter().flat_map(|plan| &plan.batches).map(|batch| batch.size).collect()
}

#[test]
fn every_algorithm_agrees_with_brute_force() {
    for seed in 0..120 {
        let (tasks, most_items) = [(1, 7), (2, 4), (3, 2), (5, 1)][seed as usize % 4];
        let instance = random_instance(&mut Random::with_seed(seed), tasks, most_items);
        let problem = indexed(&instance);
        let optimum = least_value(&problem, |_| true);
        for algorithm in ["auto", "branch_and_bound"] {
            let report = solve(FAMILY, &instance, &repeatable(algorithm, 10_000));
            assert_eq!((report.outcome, value(&report)), (Outcome::Optimal, optimum), "{instance}");
        }
        let fixed = least_value(&problem, |plan| plan.len() == tasks + 1);
        for algorithm in ["neighborhood_search", "genetic"] {
            let report = solve(FAMILY, &instance, &repeatable(algorithm, 2));
            assert_brackets(&report, optimum, &instance);
            let noted = report.metrics.get("fixed_batches_value").and_then(Value::as_f64);
            let baseline = if problem.has_sizes_to_choose() { fixed } else { value(&report) };
            assert_eq!(noted.unwrap_or(f64::INFINITY), baseline, "{instance}");
        }
        if fixed.is_finite() {
            let report = solve(FAMILY, &instance, &repeatable("fixed_batches", 10));
            assert_brackets(&report, optimum, &instance);
            assert_eq!(value(&report), fixed, "{instance}");
        }
    }
}

/// With this many machines, a node tries two children and leaves the others to a branch.
#[test]
fn the_tree_loses_no_child_that_it_puts_off() {
    for seed in 0..2 {
        let parameters = json!({
            "tasks": 3, "items": 2, "machines": 1000, "min_batch_size": 1, "min_setup": 0,
            "transfer": "batch",
        });
        let instance = generated(FAMILY, parameters, seed);
        let optimum = least_value(&indexed(&instance), |_| true);
        assert!(value(&solve(FAMILY, &instance, &repeatable("fixed_batches", 1))) > optimum);
        for iterations in [1, 2, 4, 8] {
            let cut_short = solve(FAMILY, &instance, &repeatable("branch_and_bound", iterations));
            assert_brackets(&cut_short, optimum, &instance);
        }
        let report = solve(FAMILY, &instance, &repeatable("branch_and_bound", 10_000));
        assert_eq!((report.outcome, value(&report)), (Outcome::Optimal, optimum));
    }
}

#[test]
fn the_local_searches_of_auto_reach_proved_optima() {
    let sized = json!({"tasks": 3, "machines": 3, "items": 12, "min_batch_size": 3});
    let in_batches =
        json!({"tasks": 3, "machines": 3, "items": 12, "min_batch_size": 3, "transfer": "batch"});
    for parameters in [sized, in_batches, json!({"tasks": 10, "machines": 4, "items": 1})] {
        let instance = generated(FAMILY, parameters, 3);
        let exact = solve(FAMILY, &instance, &repeatable("branch_and_bound", 100_000));
        assert_eq!(exact.outcome, Outcome::Optimal);
        assert_eq!(value(&solve(FAMILY, &instance, &repeatable("auto", 40))), value(&exact));
    }
}

#[test]
fn auto_repeats_itself_and_beats_fixed_batches_and_the_papers_method() {
    for (items, transfer) in [(1, "item"), (6, "item"), (6, "batch")] {
        let instance =
            generated(FAMILY, json!({"tasks": 9, "items": items, "transfer": transfer}), 3);
        let auto = solve(FAMILY, &instance, &repeatable("auto", 40));
        assert_eq!(auto.solution, solve(FAMILY, &instance, &repeatable("auto", 40)).solution);
        let paper = solve(FAMILY, &instance, &repeatable("neighborhood_search", 100));
        let fixed = solve(FAMILY, &instance, &repeatable("fixed_batches", 1));
        assert!(value(&auto) <= value(&paper).min(value(&fixed)));
        let baseline = if items == 1 { value(&auto) } else { value(&fixed) };
        assert_eq!(auto.metrics["fixed_batches_value"], baseline);
    }
}

#[test]
fn splitting_a_batch_saves_what_the_overlap_gains() {
    let instance = json!({"tasks": [{"count": 8, "durations": [1, 1]}], "transfer": "batch"});
    let auto = solve(FAMILY, &instance, &repeatable("auto", 100));
    assert_eq!((value(&auto), sizes(&auto)), (9.0, vec![1; 8]));
    assert_eq!(auto.metrics["fixed_batches_value"], 16);
    assert_eq!(auto.metrics["saving_over_fixed_batches"], 0.4375);
    assert_eq!(auto.metrics["batch_count"], 8);

    // The paper's batches hold two items at least; it must add batches twice to get here.
    let paper = solve(FAMILY, &instance, &repeatable("neighborhood_search", 1_000));
    assert_eq!((value(&paper), sizes(&paper)), (10.0, vec![2; 4]));
}

#[test]
fn a_plan_comes_without_any_budget() {
    let instance = generated(FAMILY, json!({"tasks": 4, "items": 30, "transfer": "batch"}), 3);
    for algorithm in ALGORITHMS {
        for options in [repeatable(algorithm, 0), repeatable(algorithm, 9).with_time_limit(0.0)] {
            assert_eq!(solve(FAMILY, &instance, &options).outcome, Outcome::Feasible);
        }
    }
}

#[test]
fn sizes_that_cannot_add_up_are_infeasible() {
    let instance = json!({
        "tasks": [{"count": 8, "durations": [1]}, {"id": "radar", "count": 7, "durations": [1]}],
        "min_batch_size": 4, "max_batch_size": 5,
    });
    for algorithm in ALGORITHMS {
        let report = solve(FAMILY, &instance, &repeatable(algorithm, 10));
        assert_eq!(report.outcome, Outcome::Infeasible);
        let reason = "no batches of 4 to 5 items add up to the 7 items of task `radar`; \
                      `remainder` would allow one smaller batch";
        assert_eq!(report.reason.as_deref(), Some(reason));
    }
}

#[test]
fn fixed_batches_must_be_allowed() {
    let instance = json!({"tasks": [{"count": 8, "durations": [1, 2]}], "max_batch_size": 5});
    let problem = Problem::new(FAMILY, instance).unwrap();
    let refusal = problem.solve(&repeatable("fixed_batches", 1)).unwrap_err().to_string();
    assert!(refusal.contains("`T1` has 8 items and `max_batch_size` is 5"), "{refusal}");
    let metrics = problem.solve(&repeatable("auto", 5)).unwrap().metrics;
    assert!(!metrics.contains_key("saving_over_fixed_batches"));
}

#[test]
fn the_example_gains_from_its_batches() {
    let example: Value = serde_json::from_str(FAMILY.description().example).unwrap();
    let report = solve(FAMILY, &example["instance"], &repeatable("auto", 60));
    assert!(report.metrics["saving_over_fixed_batches"].as_f64().unwrap() > 0.2);
}
