mod input;
mod oracle;
mod pooling;

use serde_json::{Value, json};

use crate::families::Family;
use crate::families::tests::generated;
use crate::model::{Operation, Options, Outcome, Report};
use crate::problem::testing::{assert_brackets, repeatable, solve};
use crate::search::Random;
use oracle::best_on_grid;

const FAMILY: Family = Family::MixedPreemption;

/// With zeros, decimals, speeds, missing due dates, and due dates before releases.
fn small_instance(random: &mut Random, rigid: usize, free: usize) -> Value {
    let machine = |index| {
        let speed = random.choice([1.0, 1.0, 2.0, 3.0, 0.7]);
        json!({"speed": speed, "preemptive_only": index > 0 && random.u8(..3) == 0})
    };
    let machines: Vec<Value> = (0..1 + (rigid + free) % 3).map(machine).collect();
    let task = |index| {
        let work = random.choice([0.0, 1.0, 2.0, 2.5, 3.0, 4.0, 6.0]);
        let mut task = json!({"work": work, "preemptive": index >= rigid});
        if index >= rigid {
            task["release"] = random.choice([0.0, 0.0, 1.0, 2.5, 4.0]).into();
            if random.u8(..6) > 0 {
                task["due"] = random.u8(..8).into();
            }
        }
        task
    };
    let tasks: Vec<Value> = (0..rigid + free).map(task).collect();
    let objective = random.choice(["makespan", "max_tardiness"]);
    let mut instance = json!({"machines": machines, "tasks": tasks, "objective": objective});
    if random.u8(..4) > 0 {
        instance["horizon"] = random.u8(2..9).into();
    }
    instance
}

fn published() -> impl Iterator<Item = Options> {
    let options = |algorithm, priority: &str| Options {
        parameters: [("priority".to_owned(), priority.into())].into_iter().collect(),
        ..repeatable(algorithm, 100)
    };
    let both = move |algorithm| ["deadline", "slack"].map(|priority| options(algorithm, priority));
    ["interleaved", "appended"].into_iter().flat_map(both)
}

fn value(report: &Report) -> f64 {
    report.objective.value.unwrap()
}

fn operations(report: &Report) -> &[Operation] {
    &report.solution.as_ref().unwrap().operations
}

#[test]
fn tasks_of_one_kind_are_solved_exactly() {
    for seed in 0..240 {
        let mut random = Random::with_seed(seed);
        let count = 1 + seed as usize / 2 % 5;
        let (rigid, free) = if seed % 2 == 0 { (0, count) } else { (count, 0) };
        let instance = small_instance(&mut random, rigid, free);
        let report = solve(FAMILY, &instance, &repeatable("auto", 1000));
        let Some(optimum) = best_on_grid(&instance, 0) else {
            assert_eq!(report.outcome, Outcome::Infeasible, "{instance}");
            continue;
        };
        assert_eq!(report.outcome, Outcome::Optimal, "{instance}");
        assert_brackets(&report, optimum, &instance);
        for options in published() {
            assert_brackets(&solve(FAMILY, &instance, &options), optimum, &instance);
        }
    }
}

#[test]
fn mixed_tasks_do_as_well_as_brute_force_on_a_grid_and_as_the_paper() {
    for seed in 0..80 {
        let mut random = Random::with_seed(seed);
        let instance =
            small_instance(&mut random, 1 + seed as usize % 2, 1 + seed as usize % 5 / 2);
        let report = solve(FAMILY, &instance, &repeatable("auto", 200));
        let Some(on_grid) = best_on_grid(&instance, 8) else {
            assert_eq!(report.outcome, Outcome::Infeasible, "{instance}");
            continue;
        };
        assert!(report.objective.lower_bound.unwrap() <= on_grid + 1e-6, "{instance}");
        assert!(value(&report) <= on_grid + 1e-5, "{} > {on_grid}\n{instance}", value(&report));
        for options in published() {
            assert!(value(&report) <= value(&solve(FAMILY, &instance, &options)), "{instance}");
        }
    }
}

#[test]
fn larger_preemptive_instances_are_optimal_without_slivers_or_many_preemptions() {
    for seed in 0..24 {
        let parameters = json!({
            "machines": 1 + seed % 7, "non_preemptive": 0, "preemptive": 40, "load": 1.0,
            "max_speed": ([1, 3, 50][seed as usize % 3]),
            "objective": (["makespan", "max_tardiness"][seed as usize % 2]),
        });
        let instance = generated(FAMILY, parameters, seed);
        let report = solve(FAMILY, &instance, &repeatable("auto", 100));
        assert_eq!(report.outcome, Outcome::Optimal, "seed {seed}");
        assert!(operations(&report).iter().all(|piece| piece.end - piece.start > 1e-6), "{seed}");
        let preemptions = report.metrics["preemptions"].as_u64().unwrap();
        assert!(preemptions <= 80 * (1 + seed % 7), "seed {seed}: {preemptions}");
    }
}

#[test]
fn a_whole_optimum_that_falls_on_releases_gives_plain_times() {
    let works = [5, 4, 1, 7, 1, 8, 5, 2, 9, 8, 4, 4, 9, 5, 7, 5, 4, 8];
    let releases = [8, 4, 14, 11, 10, 6, 13, 11, 0, 12, 15, 5, 16, 15, 4, 17, 9, 7];
    let dues = [12, 2, 6, 10, 5, 1, 7, 2, 0, 6, 11, 13, 13, 8, 7, 7, 2, 5];
    let task = |i: usize| json!({"work": works[i], "preemptive": true, "release": releases[i], "due": dues[i]});
    let tasks: Value = (0..works.len()).map(task).collect();
    let instance = json!({"machines": [{"speed": 2}, {"speed": 2}], "tasks": tasks});
    let report = solve(FAMILY, &instance, &repeatable("auto", 10));
    assert_eq!((report.outcome, value(&report)), (Outcome::Optimal, 13.0));
    assert!(operations(&report).iter().all(|piece| (2.0 * piece.end).fract() == 0.0));
}

#[test]
fn auto_matches_the_plan_that_an_instance_was_cut_from() {
    for seed in 0..4 {
        let parameters = json!({
            "machines": 4, "non_preemptive": 8, "preemptive": 16, "max_speed": 3,
            "objective": "max_tardiness", "max_work": 400,
        });
        let options = Options { target_value: Some(50.0), ..repeatable("auto", 2000) };
        assert!(
            value(&solve(FAMILY, &generated(FAMILY, parameters, seed), &options)) <= 50.0,
            "{seed}"
        );
    }
}

#[test]
fn auto_meets_the_load_bound_on_a_row_of_the_table() {
    let instance =
        generated(FAMILY, json!({"machines": 20, "non_preemptive": 80, "preemptive": 20}), 0);
    let works = instance["tasks"].as_array().unwrap().iter().map(|t| t["work"].as_f64().unwrap());
    let report = solve(FAMILY, &instance, &repeatable("auto", 500));
    assert!((value(&report) - works.sum::<f64>() / 20.0).abs() < 1e-5);
}

#[test]
fn only_interleaved_pushes_non_preemptive_tasks_back_and_not_past_the_horizon() {
    let mut instance = json!({"machines": [{}], "horizon": 10, "tasks": [
        {"work": 3}, {"work": 3},
        {"work": 2, "preemptive": true, "due": 2},
        {"work": 1, "preemptive": true, "release": 5, "due": 20},
    ]});
    let tardiness = |instance: &Value, name| value(&solve(FAMILY, instance, &repeatable(name, 9)));
    assert_eq!((tardiness(&instance, "interleaved"), tardiness(&instance, "appended")), (0.0, 6.0));
    // Now one unit fits before them, and the other must wait until 7.
    instance["horizon"] = 7.into();
    assert_eq!(tardiness(&instance, "interleaved"), 6.0);
}

#[test]
fn the_priority_rules_differ() {
    let instance = json!({"machines": [{}], "tasks": [
        {"work": 1, "preemptive": true, "due": 4}, {"work": 5, "preemptive": true, "due": 6},
    ]});
    let values: Vec<_> = published().map(|rule| value(&solve(FAMILY, &instance, &rule))).collect();
    assert_eq!(values, [0.0, 2.0, 0.0, 2.0]);
}

#[test]
fn work_that_cannot_meet_the_horizon_is_infeasible_with_a_reason() {
    let reason = |works: &[u32], options: &Options| {
        let tasks: Value = works.iter().map(|work| json!({"work": work})).collect();
        let instance = json!({"machines": [{}, {}], "tasks": tasks, "horizon": 6});
        solve(FAMILY, &instance, options).reason.unwrap_or_default()
    };
    for options in published().chain([repeatable("auto", 100)]) {
        assert!(reason(&[7], &options).starts_with("task `T1` takes 7"));
        assert!(reason(&[4, 4, 4], &options).contains("cannot all end before 8"));
        assert_eq!(reason(&[3, 3, 2, 2, 2], &options), "");
    }
}

#[test]
fn a_horizon_that_is_neither_met_nor_refuted_in_time_is_unknown() {
    let tasks: Value = [3, 3, 2, 2, 2].iter().map(|work| json!({"work": work})).collect();
    let instance = json!({"machines": [{}, {}], "tasks": tasks, "horizon": 6});
    assert_eq!(solve(FAMILY, &instance, &repeatable("auto", 0)).outcome, Outcome::Unknown);
}

#[test]
fn extreme_magnitudes_still_give_checked_plans() {
    for seed in 0..120 {
        let mut random = Random::with_seed(seed);
        let mut instance = small_instance(&mut random, seed as usize % 3, 3);
        let offset = random.choice([0.0, 1.7e9]).unwrap();
        let factor = [1e-5, 1.0, 1e9];
        for machine in instance["machines"].as_array_mut().unwrap() {
            machine["speed"] = (random.choice(factor).unwrap() * (1.0 + random.f64())).into();
        }
        for task in instance["tasks"].as_array_mut().unwrap() {
            task["work"] = (random.choice([1e-9, 1e-5, 1.0, 1e5]).unwrap() * random.f64()).into();
            for name in ["release", "due"] {
                if let Some(time) = task[name].as_f64() {
                    task[name] = (time + offset).into();
                }
            }
        }
        for options in published().take(1).chain([repeatable("auto", 30)]) {
            assert_ne!(solve(FAMILY, &instance, &options).outcome, Outcome::Unknown, "{instance}");
        }
    }
}

#[test]
fn the_example_is_solved_to_optimality() {
    let example: Value = serde_json::from_str(FAMILY.description().example).unwrap();
    let report = solve(FAMILY, &example["instance"], &repeatable("auto", 2000));
    assert_eq!(report.outcome, Outcome::Optimal, "{:?}", report.objective);
}
