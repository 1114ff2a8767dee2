use serde_json::{Value, json};

use super::{durations, generated, optimum, small_instance, solve};
use crate::families::flow_shop::FlowShop;
use crate::families::{Definition, Family};
use crate::model::{Failure, Options, Outcome};
use crate::problem::Problem;
use crate::problem::testing::{assert_brackets, repeatable};

fn algorithms() -> impl Iterator<Item = &'static str> {
    FlowShop::DESCRIPTION.algorithms.iter().map(|algorithm| algorithm.name)
}

fn value(instance: &Value, options: &Options) -> f64 {
    solve(instance, options).objective.value.unwrap()
}

fn enumerable(seed: u64) -> Value {
    let sizes = if seed % 8 < 4 {
        [(1, 3), (5, 1), (5, 2), (6, 3), (5, 6)]
    } else {
        [(1, 1), (4, 2), (3, 3), (3, 4), (2, 6)]
    };
    let (tasks, machines) = sizes[seed as usize / 8 % 5];
    small_instance(seed, tasks, machines)
}

#[test]
fn every_algorithm_brackets_the_optimum() {
    for instance in (0..40).map(enumerable) {
        let optimum = optimum(&instance);
        for algorithm in algorithms() {
            assert_brackets(&solve(&instance, &repeatable(algorithm, 12)), optimum, &instance);
        }
    }
}

#[test]
fn exact_methods_prove_the_optimum() {
    for instance in (40..200).map(enumerable) {
        let optimum = optimum(&instance);
        for algorithm in ["auto", "branch_and_bound"] {
            let report = solve(&instance, &repeatable(algorithm, 1_000_000));
            assert_brackets(&report, optimum, &instance);
            assert_eq!(report.outcome, Outcome::Optimal, "{algorithm}: {instance}");
        }
    }
}

#[test]
fn the_tree_and_an_exhaustive_beam_prove_the_same_makespan() {
    for seed in 0..12 {
        let instance = small_instance(8 * seed, 9, 5);
        let [tree, beam] = ["branch_and_bound", "beam_search"]
            .map(|name| solve(&instance, &repeatable(name, 1 << 30)));
        assert_eq!((tree.outcome, beam.outcome), (Outcome::Optimal, Outcome::Optimal));
        assert_eq!(tree.objective.value, beam.objective.value, "{instance}");
    }
}

#[test]
fn threads_that_share_a_tree_prove_a_published_optimum() {
    let options = Options { threads: Some(3), ..repeatable("branch_and_bound", 1 << 30) };
    let report = solve(&generated(json!({"taillard": 14}), 0), &options);
    assert_eq!((report.outcome, report.objective.value), (Outcome::Optimal, Some(1377.0)));
}

#[test]
fn neh_comes_within_a_per_cent_of_a_published_optimum() {
    assert!(
        value(&generated(json!({"taillard": 1}), 0), &repeatable("neh", 1000)) <= 1.01 * 1278.0
    );
}

#[test]
fn johnson_is_exact_on_two_machines_and_under_dominance() {
    for rows in [
        json!([[3, 6], [5, 2], [1, 2], [6, 6]]),
        json!([[8, 2, 4], [5, 4, 5], [6, 1, 3], [7, 3, 2]]),
    ] {
        let tasks: Value =
            rows.as_array().unwrap().iter().map(|row| json!({"durations": row})).collect();
        let instance = json!({"objective": "makespan", "tasks": tasks});
        let report = solve(&instance, &repeatable("johnson", 10));
        assert_eq!(
            (report.outcome, report.objective.value),
            (Outcome::Optimal, Some(optimum(&instance)))
        );
    }
}

#[test]
fn frontal_takes_the_shortest_waiting_operation() {
    let instance =
        json!({"tasks": [{"durations": [1, 9]}, {"durations": [2, 5]}, {"durations": [3, 1]}]});
    let operations = solve(&instance, &repeatable("frontal", 1)).solution.unwrap().operations;
    let order: Vec<&str> = operations.iter().map(|operation| &*operation.task).collect();
    assert_eq!(order, ["T1", "T2", "T3", "T1", "T3", "T2"]);
}

/// The Greedy Scheduler without any incremental timing.
fn literal_greedy(rows: &[Vec<f64>], max_neighborhood: u32) -> f64 {
    let idle = |orders: &Vec<Vec<usize>>| {
        let (mut ends, mut idle) = (vec![0.0_f64; rows.len()], 0.0);
        for (machine, order) in orders.iter().enumerate() {
            order.iter().fold(0.0, |free: f64, &task| {
                idle += (ends[task] - free).max(0.0);
                ends[task] = ends[task].max(free) + rows[task][machine];
                ends[task]
            });
        }
        idle
    };
    let machines = rows[0].len();
    let mut orders = vec![Vec::new(); machines];
    for task in 0..rows.len() {
        orders.iter_mut().for_each(|order| order.push(task));
        let mut size = 1;
        while size <= max_neighborhood {
            // With the first machine as the highest bit, falling masks are in lexicographic order.
            let moved = |mask: u32| {
                let mut moved = orders.clone();
                for machine in
                    (0..machines).filter(|machine| mask >> (machines - 1 - machine) & 1 == 1)
                {
                    let position = moved[machine].iter().position(|&other| other == task)?;
                    moved[machine].swap(position.checked_sub(1)?, position);
                }
                Some(moved)
            };
            let moves = (0..1_u32 << machines).rev().filter(|mask| mask.count_ones() == size);
            match moves.filter_map(moved).min_by(|a, b| idle(a).total_cmp(&idle(b))) {
                Some(best) if idle(&best) <= idle(&orders) => (orders, size) = (best, 1),
                _ => size += 1,
            }
        }
    }
    idle(&orders)
}

#[test]
fn greedy_follows_the_paper() {
    for seed in 0..20 {
        let shape = json!({"tasks": 8, "machines": 5, "max_duration": 9, "objective": "idle_time"});
        let (instance, size) = (generated(shape, seed), 1 + seed as u32 % 5);
        let options = repeatable("greedy", 100).with_parameter("max_neighborhood", size);
        assert_eq!(value(&instance, &options), literal_greedy(&durations(&instance), size));
    }
}

#[test]
fn iterated_greedy_finds_the_gain_of_overtaking() {
    let mut instance = json!({"tasks": [{"durations": [4, 1, 1, 4]}, {"durations": [1, 4, 4, 1]}]});
    assert_eq!(value(&instance, &repeatable("iterated_greedy", 200)), 12.0);
    instance["permutation"] = true.into();
    assert_eq!(value(&instance, &repeatable("iterated_greedy", 200)), 14.0);
}

#[test]
fn every_algorithm_repeats() {
    for seed in [0, 5, 6, 3] {
        let instance = small_instance(seed, 12, 4);
        for algorithm in algorithms() {
            let options = repeatable(algorithm, 20);
            assert_eq!(solve(&instance, &options).solution, solve(&instance, &options).solution);
        }
    }
}

#[test]
fn an_empty_budget_still_gives_a_plan() {
    let instance = small_instance(5, 9, 4);
    for algorithm in algorithms() {
        for options in [repeatable(algorithm, 0), repeatable(algorithm, 9).with_time_limit(0.0)] {
            assert_eq!(solve(&instance, &options).solution.unwrap().operations.len(), 36);
        }
    }
}

#[test]
fn long_orders_are_searched_by_parts() {
    // More tasks than the beam has columns, and than a window of iterated greedy holds.
    for (algorithm, tasks, objective) in
        [("beam_search", 1100, "total_completion_time"), ("iterated_greedy", 210, "makespan")]
    {
        let shape = json!({"tasks": tasks, "machines": 3, "objective": objective, "permutation": true, "releases": true});
        let instance = generated(shape, 1);
        let options = Options { threads: Some(1), ..repeatable(algorithm, 12) };
        assert!(
            value(&instance, &options) < value(&instance, &repeatable(algorithm, 0)),
            "{algorithm}"
        );
    }
}

#[test]
fn reworked_stretches_join_the_tasks_in_the_pipeline() {
    let problem =
        Problem::new(Family::FlowShop, generated(json!({"tasks": 40, "machines": 6}), 3)).unwrap();
    let plan = problem.solve(&repeatable("frontal", 1)).unwrap();
    let failure = Failure::new("M2", 20.0, 50.0);
    let repaired = problem.reschedule(&plan, &failure, &repeatable("auto", 40)).unwrap();
    assert!(repaired.rescheduling.unwrap().improvement > 0.0);
}

#[test]
fn the_example_is_solved_to_its_optimum() {
    let request: Value = serde_json::from_str(FlowShop::DESCRIPTION.example).unwrap();
    let report = solve(&request["instance"], &repeatable("auto", 100_000));
    assert_eq!((report.outcome, report.objective.value), (Outcome::Optimal, Some(311.0)));
}

#[test]
fn branch_and_bound_refuses_what_it_cannot_hold() {
    let problem = Problem::new(Family::FlowShop, generated(json!({"tasks": 201}), 0)).unwrap();
    let error = problem.solve(&repeatable("branch_and_bound", 1)).unwrap_err().to_string();
    assert!(error.contains("/options/algorithm") && error.contains("200 tasks"), "{error}");
}
