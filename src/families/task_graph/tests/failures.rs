use super::*;
use crate::model::{Failure, Interruption, Outcome, StopReason};
use crate::problem::testing::{assert_brackets, assert_failures_hold, shift};

#[test]
fn sequences_of_failures_keep_their_promises() {
    for seed in 0..80 {
        let instance = random_instance(&mut Random::with_seed(seed), 7, 1 + seed as usize % 3);
        assert_failures_hold(FAMILY, &instance, "auto", seed);
        assert_failures_hold(FAMILY, &instance, HEURISTICS[seed as usize / 3 % 3], seed);
    }
    for seed in 0..10 {
        let instance = generated(json!({"tasks": 12, "density": 0}), seed);
        assert_failures_hold(FAMILY, &instance, "assignment", seed);
    }
}

/// A poor plan, which is searched again even after a failure that touches no work.
fn unfinished_plan(problem: &crate::Problem) -> Report {
    let mut plan = problem.solve(&repeatable("heft", 0)).unwrap();
    plan.stats.stopped_by = StopReason::Running;
    plan
}

/// The best that can follow what `shifted` has begun when the failure strikes.
fn remaining_optimum(instance: &Value, shifted: &Report, failure: &Failure) -> f64 {
    let (mut brute, now) = (BruteForce::new(instance), failure.at);
    let position = |id: &str| id.parse::<usize>().unwrap();
    brute.free.fill(now);
    brute.free[position(&failure.machine)] += failure.duration;
    for piece in shifted.solution.iter().flat_map(|plan| &plan.operations).filter(|o| !o.lost) {
        let (task, machine) = (position(&piece.task), position(&piece.machine));
        if piece.start < now || piece.end == now || brute.ends[task].is_some() {
            brute.ends[task] = Some(piece.end);
            brute.free[machine] = brute.free[machine].max(piece.end);
        }
    }
    brute.optimum()
}

#[test]
fn auto_repairs_optimally_and_all_bounds_hold_for_what_remains() {
    for seed in 0..150 {
        let random = &mut Random::with_seed(seed);
        let instance = random_instance(random, 7, 2 + seed as usize % 2);
        let problem = crate::Problem::new(FAMILY, instance.clone()).unwrap();
        let failure = Failure {
            interrupted: [Interruption::Resume, Interruption::Restart][random.usize(..2)],
            ..Failure::new("1", f64::from(random.u8(1..12)), f64::from(random.u8(1..40)))
        };
        let plan = unfinished_plan(&problem);
        let shifted = shift(&problem, &plan, std::slice::from_ref(&failure)).unwrap();
        let optimum = remaining_optimum(&instance, &shifted, &failure);
        assert_brackets(&shifted, optimum, &instance);
        let repaired = problem.reschedule(&plan, &failure, &repeatable("auto", 1000)).unwrap();
        assert_brackets(&repaired, optimum, &instance);
        assert_eq!(repaired.outcome, Outcome::Optimal, "{instance}");
    }
}

#[test]
fn a_restarted_task_moves_to_another_machine() {
    let instance = json!({"objective": "makespan", "tasks": [
        {"id": "a", "durations": [4, 6]}, {"durations": [1, 2], "depends_on": ["a"]},
    ]});
    let problem = crate::Problem::new(FAMILY, instance).unwrap();
    let options = repeatable("auto", 100);
    let plan = problem.solve(&options).unwrap();
    let failure = Failure { interrupted: Interruption::Restart, ..Failure::new("M1", 3.0, 50.0) };
    assert_eq!(value(&problem.reschedule(&plan, &failure, &options).unwrap()), 11.0);
}

#[test]
fn a_very_long_outage_overflows_nothing() {
    for objective in ["total_completion_time", "makespan"] {
        let mut instance = generated(json!({"tasks": 30, "objective": objective}), 0);
        for task in instance["tasks"].as_array_mut().unwrap() {
            (task["weight"], task["durations"][2]) = (json!(1e6), json!(1e6));
        }
        let (problem, options) =
            (crate::Problem::new(FAMILY, instance).unwrap(), repeatable("auto", 20));
        let plan = unfinished_plan(&problem);
        let repaired = problem.reschedule(&plan, &Failure::new("M3", 1.0, 9e14), &options).unwrap();
        assert!(value(&repaired) < value(&plan), "{objective}");
    }
}
