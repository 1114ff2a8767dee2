//! What every family promises, tested once for all of them.

use serde_json::{Value, json};

use super::{Definition, Family, with_definition};
use crate::input::{Limits, Validation};
use crate::model::{Faults, Options, Report, Scale, Solution};
use crate::problem::testing::repeatable;
use crate::problem::{Problem, generate};

const ITERATIONS: u64 = 40;

/// An instance from the family's generator.
pub(super) fn generated(family: Family, parameters: Value, seed: u64) -> Value {
    generate(family, parameters.as_object().unwrap(), seed).unwrap()
}

/// The generator's default, and instances that take other paths through the family's solvers.
fn instances(family: Family) -> Vec<Value> {
    let mut parameters = vec![json!({})];
    parameters.extend(match family.name() {
        "flow-shop" => vec![
            json!({"tasks": 12, "objective": "idle_time"}),
            json!({"tasks": 12, "objective": "total_tardiness", "releases": true, "max_weight": 4}),
            json!({"tasks": 12, "objective": "total_completion_time", "permutation": true}),
        ],
        "batch-flow-shop" => vec![json!({"transfer": "batch", "max_batch_size": 12})],
        "task-graph" => vec![json!({"objective": "makespan", "max_release": 100})],
        "job-shop" => vec![
            json!({"kind": "flexible", "tasks": 8, "machines": 4, "groups": 3, "releases": true}),
            json!({"kind": "hybrid", "tasks": 10, "machines": 3, "choices": 2}),
            json!({"tasks": 8, "machines": 4, "objective": "total_tardiness", "max_weight": 4}),
        ],
        "parallel-machines" => {
            vec![json!({"tasks": 40, "kind": "identical", "max_duration": 9999})]
        }
        "min-machines" => vec![json!({"tasks": 200, "windows": "common"})],
        "mixed-preemption" => vec![json!({
            "machines": 4, "non_preemptive": 12, "preemptive": 16, "max_speed": 2,
            "objective": "max_tardiness", "load": 1.0, "slack": 0.1,
        })],
        "file-layout" => vec![json!({"modules": 70, "max_files": 6, "record": "span"})],
        _ => Vec::new(),
    });
    parameters.into_iter().map(|parameters| generated(family, parameters, 3)).collect()
}

fn value(report: &Report) -> f64 {
    report.objective.value.unwrap()
}

/// The score that `adopt` claims for the solution, and the adopted plan written out again.
fn adopted<D: Definition>(instance: &Value, solution: &Solution) -> (f64, Solution) {
    let instance = serde_json::from_value(instance.clone()).unwrap();
    let mut faults = Faults::default();
    let mut validation = Validation::new(&mut faults, &Limits::OFFLINE, Scale::WHOLE);
    let problem = D::validate(&instance, &mut validation).unwrap();
    let (score, plan) = D::adopt(&problem, solution).expect("a solver's plan should be adopted");
    (D::goal(&problem).units.value(score), D::render(&problem, &plan))
}

/// The runner returns a given plan unless it finds a better one, so only a direct call shows
/// whether the solvers start from it.
#[test]
fn adopting_a_plan_gives_a_valid_one_that_is_no_worse() {
    for &family in Family::ALL {
        for instance in instances(family) {
            let problem = Problem::new(family, instance.clone()).unwrap();
            for iterations in [0, ITERATIONS] {
                let report = problem.solve(&repeatable("auto", iterations)).unwrap();
                let solution = report.solution.as_ref().unwrap();
                let (claimed, plan) =
                    with_definition!(family, D => adopted::<D>(&instance, solution));
                let verdict = problem.check(&plan, &[]).unwrap();
                assert!(verdict.valid, "{family}: {:?}\n{instance}", verdict.violations);
                let checked = verdict.objective.value.unwrap();
                assert!((claimed - checked).abs() < 1e-5, "{family}: {claimed} is not {checked}");
                assert!(claimed < value(&report) + 1e-5, "{family}: {claimed}\n{instance}");
            }
        }
    }
}

#[test]
fn auto_repeats_and_beats_its_first_plan() {
    for &family in Family::ALL {
        let mut has_gained = false;
        for instance in instances(family) {
            let problem = Problem::new(family, instance.clone()).unwrap();
            let solve = |iterations| problem.solve(&repeatable("auto", iterations)).unwrap();
            let report = solve(ITERATIONS);
            assert_eq!(report.solution, solve(ITERATIONS).solution, "{family}\n{instance}");
            has_gained |= value(&report) < value(&solve(0));
        }
        assert!(has_gained, "{family}");
    }
}

/// A solver that mistreats the adopted plan fails the runner's check of its result.
#[test]
fn every_algorithm_goes_on_from_a_warm_start() {
    for &family in Family::ALL {
        for instance in instances(family) {
            let problem = Problem::new(family, instance.clone()).unwrap();
            let start = problem.solve(&repeatable("auto", 0)).unwrap();
            for algorithm in family.description().algorithms {
                let cold = repeatable(algorithm.name, 4);
                // Some algorithms take only some instances.
                if algorithm.name != "auto" && problem.prepare(&cold).is_err() {
                    continue;
                }
                let warm = Options { initial_solution: start.solution.clone(), ..cold };
                let result = problem.solve(&warm);
                assert!(result.is_ok(), "{family} {}: {result:?}", algorithm.name);
            }
        }
    }
}
