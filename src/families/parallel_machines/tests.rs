use serde_json::{Value, json};

use super::prices::Prices;
use super::prover::{Finding, Prover};
use super::{Assignment, Workload, auto, bounds, branch_and_bound, greedy};
use crate::families::Family;
use crate::families::duration_table::DurationTable;
use crate::families::tests::generated;
use crate::model::{Failure, Interruption, MachineIndex, Options, Outcome, Solution, Time};
use crate::problem::Problem;
use crate::problem::testing::{assert_brackets, assert_failures_hold, faults, repeatable, solve};
use crate::search::{Incumbent, Random, Rules, Search};

const FAMILY: Family = Family::ParallelMachines;
const KINDS: [&str; 4] = ["unrelated", "identical", "uniform", "correlated"];

/// Up to 7 tasks on up to 3 machines, with zeros and forbidden machines.
fn small_instance(seed: u64) -> Value {
    let mut random = Random::with_seed(seed);
    let parameters = json!({
        "tasks": random.usize(1..=7), "machines": random.usize(1..=3),
        "kind": random.choice(KINDS), "forbidden": random.choice([0.0, 0.3]),
        "min_duration": 0, "max_duration": random.choice([2, 20, 100_000]),
    });
    generated(FAMILY, parameters, seed)
}

/// As after failures: machines are ready at different times, some far too late to help.
fn remaining_workload(seed: u64, tasks: usize) -> Workload {
    let mut random = Random::with_seed(seed);
    let (machines, identical) = (random.usize(1..=3), random.u8(..3) == 0);
    let (most, grain) = (random.choice([3, 30, 1_000_000]).unwrap(), random.i64(1..=2));
    let mut cells = Vec::new();
    for _ in 0..tasks {
        let (base, kept) = (random.i64(0..=most), random.usize(..machines));
        cells.extend((0..machines).map(|machine| match random.u8(..5) {
            _ if identical => base * grain,
            0 if machine != kept => DurationTable::FORBIDDEN,
            _ => random.i64(0..=most) * grain,
        }));
    }
    let now = random.choice([0, 7, 900_000_000_000_000]).unwrap();
    let wait = |_| now + grain * random.i64(0..=most) * random.choice([0, 1, 1, 50]).unwrap();
    let ready = (0..machines).map(wait).collect();
    Workload::new(DurationTable::new(machines, cells), tasks, ready, now + random.i64(0..=most))
}

fn brute_force(rows: &[Vec<Time>], free: &mut [Time], latest: Time) -> Time {
    let Some((row, rest)) = rows.split_first() else { return latest };
    let mut best = Time::MAX;
    for machine in (0..row.len()).filter(|&machine| row[machine] != DurationTable::FORBIDDEN) {
        free[machine] += row[machine];
        let end = free[machine];
        best = best.min(brute_force(rest, free, latest.max(end)));
        free[machine] -= row[machine];
    }
    best
}

fn optimum_of_workload(workload: &Workload) -> Time {
    let rows: Vec<_> = workload.tasks().map(|task| workload.durations.row(task).to_vec()).collect();
    brute_force(&rows, &mut workload.ready.clone(), workload.floor)
}

fn optimum(instance: &Value) -> f64 {
    let machines = instance["machines"].as_array().unwrap().len();
    let row = |task: &Value| {
        let cell = |machine| task["duration"].as_i64().or(task["durations"][machine].as_i64());
        (0..machines)
            .map(|machine: usize| cell(machine).unwrap_or(DurationTable::FORBIDDEN))
            .collect()
    };
    let rows: Vec<Vec<Time>> = instance["tasks"].as_array().unwrap().iter().map(row).collect();
    brute_force(&rows, &mut vec![0; machines], 0) as f64
}

/// The score and bound that a solver ends with.
fn run(solver: impl FnOnce(&mut Search<'_, Assignment>)) -> (Time, Time) {
    let rules = Rules::within(std::time::Duration::from_secs(600));
    let incumbent = Incumbent::new(Rules { iteration_limit: Some(100_000), ..rules });
    incumbent.search(solver);
    (incumbent.score(), incumbent.bound())
}

fn exact_options() -> Vec<Options> {
    let with = |parameters: Value| Options {
        parameters: parameters.as_object().unwrap().clone(),
        ..repeatable("branch_and_bound", 100_000)
    };
    vec![
        repeatable("auto", 100_000),
        with(json!({"strategy": "depth_first"})),
        with(json!({"strategy": "best_first"})),
        with(json!({"strategy": "best_first", "max_nodes": 4})),
    ]
}

#[test]
fn every_algorithm_agrees_with_brute_force() {
    for seed in 0..120 {
        let instance = small_instance(seed);
        let optimum = optimum(&instance);
        assert_brackets(&solve(FAMILY, &instance, &repeatable("greedy", 1)), optimum, &instance);
        for options in exact_options() {
            let report = solve(FAMILY, &instance, &options);
            assert_eq!(report.outcome, Outcome::Optimal, "{instance}\n{options:?}");
            assert_brackets(&report, optimum, &instance);
            let cut_short = Options { iteration_limit: Some(seed % 4), ..options };
            assert_brackets(&solve(FAMILY, &instance, &cut_short), optimum, &instance);
        }
    }
}

#[test]
fn bounds_and_proofs_hold_on_remaining_problems() {
    for seed in 0..300 {
        let workload = remaining_workload(seed, 1 + seed as usize % 8);
        let optimum = optimum_of_workload(&workload);
        assert!(bounds::lower_bound(&workload) <= optimum, "seed {seed}");
        assert_eq!(run(|search| auto::solve(&workload, search)), (optimum, optimum), "seed {seed}");
        let best_first = run(|search| branch_and_bound::best_first(&workload, 9, search));
        assert_eq!(best_first, (optimum, optimum), "seed {seed}");
    }
}

#[test]
fn the_prover_finds_the_optimum_and_refutes_anything_less() {
    for seed in 0..300 {
        let workload = remaining_workload(seed, 8);
        let optimum = optimum_of_workload(&workload);
        let (_, bound) = run(|search| {
            // A poor plan, so that the prices cover every target below.
            search.offer(2 * optimum + 2, Vec::new);
            let prices = Prices::find(&workload, search);
            let decide = |target| {
                let mut prover = Prover::new(&workload, &prices, target).unwrap();
                std::iter::repeat_with(|| prover.step())
                    .find(|finding| !matches!(finding, Finding::Undecided))
            };
            let Some(Finding::Plan(plan)) = decide(optimum) else { panic!("seed {seed}: no plan") };
            assert_eq!(workload.makespan(&plan), optimum, "seed {seed}");
            if optimum > workload.floor {
                assert!(matches!(decide(optimum - 1), Some(Finding::Impossible)), "seed {seed}");
            }
        });
        assert!(bound <= optimum, "seed {seed}");
    }
}

#[test]
fn auto_matches_branch_and_bound_where_it_relies_on_local_search() {
    for seed in 0..12 {
        let workload = remaining_workload(seed, 17);
        let order = workload.longest_first();
        let exact = run(|search| branch_and_bound::depth_first(&workload, &order, 99_999, search));
        assert_eq!(exact.0, exact.1, "seed {seed}");
        let (score, bound) =
            run(|search| search.within(0.002, |part| auto::solve(&workload, part)));
        let is_close = score - exact.0 <= (exact.0 - workload.level(0)) / 1000;
        assert!(bound <= exact.0 && exact.0 <= score && is_close, "seed {seed}: {score}, {bound}");
    }
}

#[test]
fn greedy_takes_the_earliest_end_and_the_first_machine_on_a_tie() {
    let cells = vec![2, 2, 3, 4, 1, 9];
    let workload = Workload::new(DurationTable::new(2, cells), 3, vec![0, 0], 0);
    let mut plan = vec![MachineIndex::default(); 3];
    assert_eq!(greedy::complete(&workload, workload.tasks(), &mut [0, 0], &mut plan), 4);
    assert_eq!(plan, [0, 1, 0].map(MachineIndex::new));
}

#[test]
fn the_bound_sees_that_some_machine_takes_two_long_tasks() {
    let cells = [10, 9, 8].into_iter().flat_map(|duration| [duration; 2]).collect();
    let workload = Workload::new(DurationTable::new(2, cells), 3, vec![0, 0], 0);
    assert_eq!(bounds::lower_bound(&workload), 17);
}

#[test]
fn decimals_are_exact() {
    let instance = json!({"tasks": [
        {"durations": [0.1, null]}, {"durations": [0.2, 0.35]}, {"duration": 0.25}
    ]});
    let report = solve(FAMILY, &instance, &repeatable("auto", 100));
    assert_eq!((report.outcome, report.objective.value), (Outcome::Optimal, Some(0.3)));
}

#[test]
fn runs_repeat_and_beat_greedy() {
    for kind in KINDS {
        let parameters = json!({"tasks": 40, "machines": 8, "kind": kind, "max_duration": 99_999});
        let instance = generated(FAMILY, parameters, 1);
        let first = solve(FAMILY, &instance, &repeatable("auto", 90));
        assert_eq!(first.solution, solve(FAMILY, &instance, &repeatable("auto", 90)).solution);
        let greedy = solve(FAMILY, &instance, &repeatable("greedy", 0));
        assert!(first.objective.value < greedy.objective.value);
    }
}

#[test]
fn failures_keep_their_promises() {
    for seed in 0..90 {
        let algorithm = ["auto", "greedy", "branch_and_bound"][seed as usize % 3];
        assert_failures_hold(FAMILY, &small_instance(seed), algorithm, seed);
    }
    for (seed, kind) in (0..).zip(KINDS) {
        let instance = generated(FAMILY, json!({"tasks": 40, "machines": 4, "kind": kind}), seed);
        assert_failures_hold(FAMILY, &instance, "auto", seed);
    }
}

#[test]
fn a_restarted_task_moves_off_a_machine_that_stays_down() {
    let instance = json!({"tasks": [{"durations": [4, 5]}, {"durations": [9, 3]}]});
    let (problem, options) = (Problem::new(FAMILY, instance).unwrap(), repeatable("auto", 100));
    let plan = problem.solve(&options).unwrap();
    let failure = Failure { interrupted: Interruption::Restart, ..Failure::new("M1", 1.0, 1e12) };
    let repaired = problem.reschedule(&plan, &failure, &options).unwrap();
    assert_eq!((repaired.outcome, repaired.objective.value), (Outcome::Optimal, Some(8.0)));
}

#[test]
fn the_checker_names_each_broken_rule() {
    let instance = json!({"tasks": [{"durations": [2, null]}, {"durations": [3, 3]}]});
    let problem = Problem::new(FAMILY, instance).unwrap();
    let rules = |pieces: &[(&str, &str, i32, i32)]| {
        let operation = |&(task, machine, start, end): &(&str, &str, i32, i32)| json!({"task": task, "machine": machine, "start": start, "end": end});
        let operations: Value = pieces.iter().map(operation).collect();
        let solution: Solution = serde_json::from_value(json!({"operations": operations})).unwrap();
        let violations = problem.check(&solution, &[]).unwrap().violations;
        violations.into_iter().map(|violation| violation.rule).collect::<Vec<_>>().join(" ")
    };
    let first = ("T1", "M1", 0, 2);
    assert_eq!(rules(&[first, ("T2", "M2", 0, 3)]), "");
    assert_eq!(rules(&[first]), "missing");
    assert_eq!(rules(&[first, ("T2", "M1", 1, 4)]), "overlap");
    assert_eq!(rules(&[first, ("T2", "M2", 0, 2)]), "duration");
    assert_eq!(rules(&[first, ("T2", "M2", 0, 1), ("T2", "M2", 2, 4)]), "interruption");
    assert_eq!(rules(&[first, ("T2", "M2", 0, 3), ("T2", "M1", 3, 6)]), "duplicate");
    assert_eq!(rules(&[("T1", "M2", 0, 2), ("T2", "M1", 0, 3)]), "machine");
}

#[test]
fn bad_instances_are_refused_with_the_place_and_the_cause() {
    let cases = [
        (json!({"tasks": []}), "/instance/tasks: must not be empty"),
        (json!({"tasks": [{"duration": 1}]}), "/instance/machines: is required"),
        (json!({"machines": [], "tasks": [{"duration": 1}]}), "/instance/machines: must not be"),
        (json!({"tasks": [{"durations": [null]}]}), "task `T1` may run on no machine"),
        (
            json!({"tasks": [{"durations": [1]}, {"durations": [1, 2]}]}),
            "/tasks/1/durations: has 2",
        ),
        (json!({"tasks": [{"durations": [1, -2]}]}), "/instance/tasks/0/durations/1"),
        (json!({"tasks": [{"durations": [2e15]}, {"durations": [2e15]}]}), "could overflow"),
        (json!({"tasks": [{"durations": [1]}], "objective": "idle_time"}), "/instance/objective"),
    ];
    for (instance, expected) in cases {
        let found = faults(FAMILY, instance);
        assert!(found.contains(expected), "{found}");
    }
}

#[test]
fn the_example_is_solved_to_optimality() {
    let example: Value = serde_json::from_str(FAMILY.description().example).unwrap();
    let report = solve(FAMILY, &example["instance"], &repeatable("auto", 10_000));
    assert_eq!(report.outcome, Outcome::Optimal);
}
