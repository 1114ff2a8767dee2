use serde_json::{Value, json};

use super::{Objective, durations, generated, least_over_orders, number, small_instance};
use crate::families::Family;
use crate::model::{Failure, Interruption, Operation, Outcome, Report, Solution};
use crate::problem::Problem;
use crate::problem::testing::{assert_brackets, assert_failures_hold, repeatable, shift};
use crate::search::Random;

#[test]
fn repairs_keep_their_promises() {
    let algorithms = Family::FlowShop.repair_algorithms();
    for seed in 0..8 * algorithms.len() as u64 {
        let instance = small_instance(seed, 4 + seed as usize % 3, 2 + seed as usize % 5 / 2);
        assert_failures_hold(Family::FlowShop, &instance, algorithms[seed as usize / 8], seed);
    }
}

/// The best plan that keeps the past of `shifted`, as the checker judges it.
fn best_repair(problem: &Problem, instance: &Value, shifted: &Report, failure: &Failure) -> f64 {
    let (rows, now) = (durations(instance), failure.at);
    let operations = &shifted.solution.as_ref().unwrap().operations;
    let same = |a: &Operation, b: &Operation| {
        (&a.task, &a.machine, a.lost) == (&b.task, &b.machine, b.lost)
    };
    let begun = |piece: &Operation| piece.start < now || (piece.end == now && now > 0.0);
    let is_past =
        |piece: &&Operation| operations.iter().any(|other| same(piece, other) && begun(other));
    let past: Vec<Operation> = operations.iter().filter(is_past).cloned().collect();
    least_over_orders(instance, |orders| {
        let mut plan = Solution { operations: past.clone(), ..Solution::default() };
        for (machine, order) in orders.iter().enumerate() {
            let machine_id = format!("M{}", machine + 1);
            let up = if *failure.machine == machine_id { now + failure.duration } else { now };
            for &task in *order {
                let task_id = format!("T{}", task + 1);
                let on_machine = |piece: &Operation| *piece.machine == machine_id;
                let of_task = |piece: &Operation| *piece.task == task_id && !piece.lost;
                if !past.iter().any(|piece| on_machine(piece) && of_task(piece)) {
                    let earlier =
                        plan.operations.iter().filter(|piece| on_machine(piece) || of_task(piece));
                    let release = number(&instance["tasks"][task], "release").unwrap_or(0.0);
                    let start = earlier.map(|piece| piece.end).fold(up.max(release), f64::max);
                    let (task_id, machine_id) =
                        (task_id.as_str().into(), machine_id.as_str().into());
                    plan.operations.push(Operation::new(
                        task_id,
                        machine_id,
                        start,
                        start + rows[task][machine],
                    ));
                }
            }
        }
        let verdict = problem.check(&plan, shifted.failures()).unwrap();
        verdict.objective.value.unwrap_or(f64::INFINITY)
    })
}

#[test]
fn bounds_and_proofs_hold_for_what_remains() {
    let mut proved = 0;
    for seed in 0..64 {
        let instance = small_instance(seed, if seed % 8 < 4 { 4 } else { 3 }, 3);
        let (problem, mut random) =
            (Problem::new(Family::FlowShop, instance.clone()).unwrap(), Random::with_seed(seed));
        let plan = problem.solve(&repeatable("frontal", 1)).unwrap();
        let length = plan.metrics["makespan"].as_f64().unwrap();
        let (at, duration) =
            ((length * random.f64() / 2.0).round(), (length * random.f64() / 2.0).round());
        let failure = Failure {
            interrupted: if random.bool() { Interruption::Resume } else { Interruption::Restart },
            ..Failure::new(format!("M{}", random.u8(1..=3)).as_str(), at, duration)
        };
        let shifted = shift(&problem, &plan, std::slice::from_ref(&failure)).unwrap();
        let optimum = best_repair(&problem, &instance, &shifted, &failure);
        assert_brackets(&shifted, optimum, &instance);
        for (algorithm, iterations) in
            [("auto", 1000), ("greedy", 10), ("beam_search", 10), ("iterated_greedy", 10)]
        {
            let run = problem.prepare_repair(&shifted, &repeatable(algorithm, iterations)).unwrap();
            let report = run.execute().unwrap();
            assert_brackets(&report, optimum, &instance);
            proved += usize::from(algorithm == "auto" && report.outcome == Outcome::Optimal);
        }
    }
    assert!(proved >= 60, "{proved}");
}

#[test]
fn a_very_long_outage_overflows_nothing() {
    for seed in 0..8 {
        let mut instance =
            generated(json!({"tasks": 9, "machines": 4, "max_weight": 9, "due_dates": true}), seed);
        instance["objective"] = Objective::NAMES[seed as usize % 4].into();
        instance["permutation"] = (seed < 4).into();
        let problem = Problem::new(Family::FlowShop, instance).unwrap();
        let plan = problem.solve(&repeatable("frontal", 1)).unwrap();
        let repaired = problem
            .reschedule(&plan, &Failure::new("M2", 100.0, 9e14), &repeatable("auto", 40))
            .unwrap();
        let exact = problem
            .reschedule(
                &plan,
                &Failure::new("M2", 100.0, 9e14),
                &repeatable("branch_and_bound", 40),
            )
            .unwrap();
        assert!(exact.objective.lower_bound <= repaired.objective.value, "seed {seed}");
        assert!(repaired.objective.lower_bound <= exact.objective.value, "seed {seed}");
    }
}
