//! First plans with calendars, deadlines, pins, skips, transfers, copies and remainders.

use serde_json::{Value, json};

use super::instances::{FAMILIES, add_calendars, add_promises, plain};
use super::oracle::Oracle;
use super::{operations, solved, value};
use crate::families::Family;
use crate::model::{Options, Outcome, Solution};
use crate::problem::Problem;
use crate::problem::testing::{assert_brackets, faults, repeatable};
use crate::search::Random;

#[test]
fn small_cases_are_proved_optimal_or_infeasible_and_every_bound_holds() {
    let mut infeasible = 0;
    for seed in 0..400 {
        let random = &mut Random::with_seed(seed);
        let family = FAMILIES[seed as usize % 4];
        let mut instance = plain(family, random, seed % 3 == 0);
        if seed % 5 > 0 {
            add_calendars(&mut instance, random);
        }
        if seed % 7 < 4 {
            add_promises(family, &mut instance, random);
        }
        let (problem, report) = solved(family, &instance);
        let first = problem.solve(&Options::default().with_time_limit(0.0)).unwrap();
        let Some(best) =
            Oracle::new(family, &instance, &[]).first_plan().filter(|best| best.excess == 0)
        else {
            assert_eq!(report.outcome, Outcome::Infeasible, "seed {seed}: {instance}");
            assert!(first.solution.is_none() && first.reason.is_some(), "seed {seed}: {instance}");
            infeasible += 1;
            continue;
        };
        let found = (report.outcome, report.objective.value);
        assert_eq!(found, (Outcome::Optimal, Some(best.value)), "seed {seed}: {instance}");
        assert!(first.objective.lower_bound.unwrap() <= best.value, "seed {seed}: {instance}");
        let named = if family == Family::TaskGraph { "heft" } else { "branch_and_bound" };
        let report = problem.solve(&repeatable(named, 3000)).unwrap();
        if report.solution.is_some() || named != "heft" {
            assert_brackets(&report, best.value, &instance);
            assert!(
                named == "heft" || report.outcome == Outcome::Optimal,
                "seed {seed}: {instance}"
            );
        }
    }
    assert!((20..150).contains(&infeasible), "{infeasible}");
}

fn two_machines(durations: &[u8]) -> Value {
    let task = |(number, duration)| json!({"id": format!("t{number}"), "duration": duration});
    json!({"machines": [{"id": "M1"}, {"id": "M2"}], "tasks": durations.iter().enumerate().map(task).collect::<Value>(), "objective": "makespan"})
}

#[test]
fn worked_examples_reach_their_optima() {
    let mut calendar = two_machines(&[6, 3, 7, 8, 5]);
    calendar["machines"][0]["unavailable"] = json!([{"start": 6, "end": 12}]);
    calendar["machines"][1]["unavailable"] = json!([{"start": 9, "end": 13}]);
    let mut pins = two_machines(&[6, 6, 9, 8, 2]);
    pins["pins"] = json!([{"task": "t0", "start": 5}, {"task": "t1", "start": 6}]);
    let mut deadline = two_machines(&[9, 5, 8, 8, 4]);
    deadline["objective"] = "total_completion_time".into();
    deadline["tasks"][0]["deadline"] = 9.into();
    deadline["tasks"][4]["depends_on"] = json!(["t3"]);
    let mut nodes = two_machines(&[9, 9, 5, 7, 4]);
    nodes["machines"] = json!([{"node": "a"}, {"node": "a"}, {}]);
    nodes["transfers"] = [("t2", 6), ("t3", 5), ("t4", 5)]
        .map(|(to, size)| json!({"from": "t1", "to": to, "size": size}))
        .into();
    let remainder = json!({
        "transfer": "batch", "min_batch_size": 4, "max_batch_size": 4, "remainder": true,
        "tasks": [{"count": 10, "durations": [2, 3]}]
    });
    let skip = json!({"tasks": [{"durations": [1, 20, 1]}, {"durations": [9, null, 9]}]});
    let pausable = json!({
        "machines": [{"unavailable": [{"start": 8, "end": 24, "every": 24}]}],
        "tasks": [{"duration": 9, "pausable": true}, {"duration": 6}]
    });
    for (family, instance, optimum) in [
        (Family::TaskGraph, calendar, 20.0),
        (Family::TaskGraph, pins, 20.0),
        (Family::TaskGraph, deadline, 61.0),
        (Family::TaskGraph, nodes, 18.0),
        (Family::BatchFlowShop, remainder, 36.0),
        (Family::FlowShop, skip, 22.0),
        (Family::ParallelMachines, pausable, 31.0),
    ] {
        let (_, report) = solved(family, &instance);
        assert_eq!((report.outcome, value(&report)), (Outcome::Optimal, optimum), "{instance}");
    }
}

#[test]
fn an_infeasible_instance_says_why() {
    let nights = json!([{"id": "oven", "unavailable": [{"start": 8, "end": 24, "every": 24}]}]);
    let pins =
        |first, second| json!([{"task": "T1", "start": first}, {"task": second, "start": 2}]);
    for (tasks, pins, reason) in [
        (json!([{"duration": 9}]), json!([]), "`T1` fits no gap"),
        (
            json!([{"duration": 5, "deadline": 4}]),
            json!([]),
            "deadline at 4, but cannot end before 5",
        ),
        (
            json!([{"duration": 3}, {"duration": 3}]),
            pins(0, "T2"),
            "the pins of `T1` and `T2` overlap on `oven`",
        ),
        (json!([{"duration": 3}]), pins(0, "T1"), "two pins want `T1` in different places"),
        (json!([{"duration": 3}, {"duration": 1}]), pins(6, "T2"), "`T1` is pinned at 6"),
        (
            json!([{"duration": 5, "deadline": 9}, {"duration": 5, "deadline": 9}]),
            json!([]),
            "a search of all plans",
        ),
    ] {
        let (_, report) = solved(
            Family::ParallelMachines,
            &json!({"machines": nights, "tasks": tasks, "pins": pins}),
        );
        assert_eq!(report.outcome, Outcome::Infeasible, "{reason}");
        assert!(report.reason.as_ref().unwrap().contains(reason), "{:?}", report.reason);
    }
}

#[test]
fn without_a_proof_the_outcome_is_unknown_and_names_the_misses() {
    let instance = json!({"machines": [{}], "tasks": [{"duration": 5, "deadline": 9}, {"duration": 5, "deadline": 9}]});
    let problem = Problem::new(Family::ParallelMachines, instance).unwrap();
    let report = problem.solve(&Options::default().with_time_limit(0.0)).unwrap();
    assert_eq!((report.outcome, report.objective.value), (Outcome::Unknown, None));
    assert!(report.reason.unwrap().contains("T2 ends at 10, after its deadline at 9"));
}

#[test]
fn bad_conditions_are_refused_with_their_place() {
    let found = faults(
        Family::TaskGraph,
        json!({
            "machines": [{"unavailable": [{"start": 5, "end": 3}, {"start": 0, "end": 4, "every": 4}]}, {}],
            "tasks": [{"id": "a", "duration": 1}],
            "pins": [{"task": "ghost", "start": 1}, {"task": "a", "machine": "M9"}],
            "transfers": [{"from": "a", "to": "b", "size": 1}],
            "bandwidth": [[0, 0], [1, 0]]
        }),
    );
    let pointers = [
        "/unavailable/0/end:",
        "/unavailable/1/every:",
        "/pins/0/task:",
        "/pins/1/machine:",
        "/transfers/0/to:",
        "/bandwidth/0/1:",
    ];
    assert!(
        pointers.iter().all(|pointer| found.contains(pointer)) && found.lines().count() == 6,
        "{found}"
    );
    for (family, pin, place) in [
        (Family::FlowShop, json!({"task": "T1", "start": 1}), "/pins/0/machine: says which"),
        (
            Family::FlowShop,
            json!({"task": "T1", "machine": "M2", "start": 1}),
            "/pins/0/machine: `T1` may not",
        ),
        (Family::TaskGraph, json!({"task": "T1"}), "/pins/0: needs"),
        (Family::TaskGraph, json!({"task": "T1", "step": 1, "start": 1}), "/pins/0/step"),
    ] {
        let found = faults(family, json!({"tasks": [{"durations": [1, null]}], "pins": [pin]}));
        assert!(found.contains(place), "{found}");
    }
    let brief_gaps = json!([{"unavailable": [{"start": 0, "end": 1, "every": 2}]}]);
    let found = faults(
        Family::ParallelMachines,
        json!({"machines": brief_gaps, "tasks": [{"duration": 1e12, "pausable": true}]}),
    );
    assert!(found.contains("pieces of pausable work"), "{found}");
}

#[test]
fn an_algorithm_honours_a_condition_or_refuses_it_by_name() {
    for family in FAMILIES {
        let mut instance = plain(family, &mut Random::with_seed(1), false);
        instance["machines"][0]["unavailable"] = json!([{"start": 2, "end": 9}]);
        let problem = Problem::new(family, instance).unwrap();
        for algorithm in family.description().algorithms {
            let honours = ["auto", "branch_and_bound", "heft"].contains(&algorithm.name);
            match problem.solve(&repeatable(algorithm.name, 20)) {
                Ok(report) => assert!(honours && report.solution.is_some(), "{}", algorithm.name),
                Err(error) => assert!(
                    !honours && error.to_string().contains("cannot honour `unavailable`"),
                    "{error}"
                ),
            }
        }
    }
}

#[test]
fn copies_carry_their_item() {
    let instance =
        json!({"machines": [{}, {}], "tasks": [{"duration": 2, "count": 3}, {"duration": 2}]});
    let (_, report) = solved(Family::ParallelMachines, &instance);
    let mut items: Vec<_> = operations(&report).iter().map(|piece| piece.item).collect();
    items.sort_unstable();
    assert_eq!((value(&report), items), (4.0, vec![None, Some(0), Some(1), Some(2)]));
}

#[test]
fn a_stale_initial_solution_is_a_hint_and_a_valid_one_is_never_beaten() {
    for seed in 0..80 {
        let random = &mut Random::with_seed(seed);
        let family = FAMILIES[seed as usize % 4];
        let mut instance = plain(family, random, false);
        if seed % 8 < 4 {
            add_calendars(&mut instance, random);
        }
        let (problem, best) = solved(family, &instance);
        let from = |plan: Solution| {
            problem
                .solve(&Options {
                    initial_solution: Some(plan),
                    ..Options::default().with_time_limit(0.0)
                })
                .unwrap()
        };
        let mut plan = best.solution.clone().unwrap();
        assert_eq!(value(&from(plan.clone())), value(&best), "seed {seed}");
        // Times that are all wrong still give the orders and the machines.
        for piece in &mut plan.operations {
            piece.start *= 2.0;
            piece.end *= 2.0;
        }
        plan.operations.push(crate::model::Operation::new("gone".into(), "M1".into(), 0.0, 1.0));
        let hinted = from(plan.clone());
        assert_eq!(value(&hinted), value(&best), "seed {seed}: {instance}");
        assert!(hinted.warnings[0].contains("only a hint"));
        plan.operations.truncate(1);
        assert!(from(plan).solution.is_some(), "seed {seed}");
    }
}

#[test]
fn one_calendar_for_all_machines_stretches_the_bound() {
    let generated =
        crate::problem::generate(Family::FlowShop, json!({"taillard": 1}).as_object().unwrap(), 0);
    let mut instance = generated.unwrap();
    for machine in instance["machines"].as_array_mut().unwrap() {
        machine["unavailable"] = json!([{"start": 480, "end": 1440, "every": 1440}]);
    }
    instance["tasks"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|task| task["pausable"] = true.into());
    let (_, report) = solved(Family::FlowShop, &instance);
    assert_eq!((report.outcome, value(&report)), (Outcome::Optimal, 1278.0 + 2.0 * 960.0));
}

#[test]
fn annealing_repeats_and_improves_beyond_the_reach_of_a_proof() {
    for family in FAMILIES {
        let parameters =
            json!({"tasks": if family == Family::BatchFlowShop { 6 } else { 25 }, "machines": 3});
        let mut instance =
            crate::problem::generate(family, parameters.as_object().unwrap(), 1).unwrap();
        for (start, machine) in
            (100..).step_by(40).zip(instance["machines"].as_array_mut().unwrap())
        {
            machine["unavailable"] = json!([{"start": start, "end": start + 50, "every": 200}]);
        }
        let problem = Problem::new(family, instance).unwrap();
        let [first, once, again] =
            [0, 24, 24].map(|iterations| problem.solve(&repeatable("auto", iterations)).unwrap());
        assert!(value(&once) < value(&first), "{family}");
        assert_eq!(once.solution, again.solution, "{family}");
    }
}
