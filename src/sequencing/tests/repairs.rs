//! Repairs against brute force, with outages that lie ahead and prices on moves.

use serde_json::json;

use super::instances::{FAMILIES, add_calendars, add_promises, plain};
use super::oracle::Oracle;
use super::{operations, solved, value};
use crate::families::Family;
use crate::model::{Failure, Interruption, Options, Outcome, Report};
use crate::problem::Problem;
use crate::problem::testing::{assert_failures_hold, repeatable, shift};
use crate::search::Random;

const KINDS: [Interruption; 3] = [Interruption::Resume, Interruption::Restart, Interruption::Best];

#[test]
fn repairs_reach_the_least_price_with_the_fewest_moves() {
    let mut compared = 0;
    for seed in 0..700 {
        let random = &mut Random::with_seed(seed);
        let family = FAMILIES[seed as usize % 4];
        let mut instance = plain(family, random, false);
        if random.bool() {
            add_calendars(&mut instance, random);
        }
        if random.u8(..3) == 0 {
            add_promises(family, &mut instance, random);
        }
        let (problem, plan) = solved(family, &instance);
        let is_batched = family == Family::BatchFlowShop;
        let now = if is_batched { 0.0 } else { f64::from(random.u8(..7)) };
        let frozen = if is_batched || random.bool() { 0.0 } else { f64::from(random.u8(..4)) };
        let at = now + f64::from(random.u8(..8) * random.u8(..2));
        let failures = [Failure {
            now: Some(now),
            interrupted: KINDS[random.usize(..3)],
            ..Failure::new(["M1", "M2"][random.usize(..2)], at, f64::from(random.u8(1..20)))
        }];
        // With skips, the tasks in a pipeline keep more of their order than they must.
        let has_skips =
            instance["permutation"] == true && instance["tasks"].to_string().contains("null");
        if plan.solution.is_none() || has_skips {
            continue;
        }
        let move_cost = [0.0, 0.0, 0.75, 2.0][random.usize(..4)];
        let options = Options {
            move_cost: Some(move_cost),
            frozen: Some(frozen),
            ..repeatable("auto", 3000)
        };
        let context =
            format!("seed {seed}, {failures:?}, frozen {frozen}, cost {move_cost}: {instance}");
        let shifted =
            shift(&problem, &plan, &failures).unwrap_or_else(|e| panic!("{e}\n{context}"));
        let repaired = problem.prepare_repair(&shifted, &options).unwrap().execute();
        let repaired = repaired.unwrap_or_else(|e| panic!("{e}\n{context}"));
        let figures = repaired.rescheduling.as_ref().unwrap();
        if figures.unchanged {
            assert_eq!(repaired.solution, plan.solution, "{context}");
            continue;
        }
        let oracle = |move_cost| {
            Oracle::new(family, &instance, &failures).repair(
                &shifted,
                (now + frozen) as usize,
                move_cost,
            )
        };
        let best = oracle(move_cost);
        let price = value(&repaired) + move_cost * figures.moves as f64;
        assert_eq!((price, figures.moves), (best.price, best.moves), "{context}");
        assert_eq!(figures.broken.is_empty(), best.excess == 0, "{context}");
        let least = oracle(0.0).value;
        assert!(
            shifted.objective.lower_bound.unwrap() <= least
                && repaired.objective.lower_bound.unwrap() <= least,
            "{context}"
        );
        assert!(move_cost > 0.0 || repaired.outcome == Outcome::Optimal, "{context}");
        compared += 1;
    }
    assert!(compared > 400, "{compared}");
}

#[test]
fn sequences_of_failures_keep_their_promises_under_calendars() {
    for seed in 0..240 {
        let random = &mut Random::with_seed(seed);
        let family = FAMILIES[seed as usize % 4];
        let mut instance = plain(family, random, seed % 3 == 0);
        add_calendars(&mut instance, random);
        assert_failures_hold(family, &instance, "auto", seed);
    }
}

fn pool(durations: &[u8], machines: usize) -> (Problem, Report) {
    let tasks: Vec<_> = durations.iter().map(|duration| json!({"duration": duration})).collect();
    solved(
        Family::ParallelMachines,
        &json!({"machines": vec![json!({}); machines], "tasks": tasks}),
    )
}

fn repair(problem: &Problem, plan: &Report, failure: &Failure) -> Report {
    problem.reschedule(plan, failure, &repeatable("auto", 3000)).unwrap()
}

#[test]
fn the_search_sees_an_outage_that_lies_ahead() {
    let (problem, plan) = pool(&[10, 10, 2, 2], 2);
    let ahead = Failure { now: Some(0.0), ..Failure::new("M1", 5.0, 100.0) };
    assert_eq!(value(&repair(&problem, &plan, &ahead)), 20.0);
    let (problem, plan) = pool(&[9, 3, 4, 3], 2);
    let ahead = Failure {
        now: Some(0.0),
        interrupted: Interruption::Restart,
        ..Failure::new("M1", 8.0, 11.0)
    };
    assert_eq!(value(&repair(&problem, &plan, &ahead)), 12.0);
}

#[test]
fn a_short_outage_costs_few_moves() {
    let queues: [&[u8]; 3] = [&[2, 2, 4, 10, 5, 10], &[6, 5, 9, 2, 11], &[12, 8, 4, 8]];
    let (problem, mut plan) = pool(&queues.concat(), 3);
    let mut operations = Vec::new();
    for (machine, queue) in ["M1", "M2", "M3"].into_iter().zip(queues) {
        let mut start = 0;
        for duration in queue {
            let task = format!("T{}", operations.len() + 1);
            let end = start + duration;
            operations.push(json!({"task": task, "machine": machine, "start": start, "end": end}));
            start = end;
        }
    }
    plan.solution = serde_json::from_value(json!({"operations": operations})).unwrap();
    let repaired = repair(&problem, &plan, &Failure::new("M1", 2.0, 2.0));
    assert_eq!(value(&repaired), 34.0);
    assert!(repaired.rescheduling.unwrap().moves <= 3);
}

#[test]
fn a_failure_that_touches_no_work_moves_nothing_even_in_a_poor_plan() {
    let instance = json!({"machines": [{}, {}, {}], "tasks": [{"durations": [1, 1, null]}, {"durations": [1, 1, 9]}, {"durations": [2, 2, 9]}]});
    let problem = Problem::new(Family::ParallelMachines, instance).unwrap();
    let plan = problem.solve(&repeatable("greedy", 1)).unwrap();
    assert_eq!(value(&plan), 3.0);
    for failure in [Failure::new("M1", 0.0, 0.0), Failure::new("M3", 0.0, 5.0)] {
        assert_eq!(repair(&problem, &plan, &failure).solution, plan.solution);
    }
    assert_eq!(value(&repair(&problem, &plan, &Failure::new("M1", 2.5, 1.0).known_from(0.0))), 2.0);
}

impl Failure {
    fn known_from(self, now: f64) -> Self {
        Self { now: Some(now), ..self }
    }
}

#[test]
fn a_correction_to_no_length_or_to_resume_takes_the_loss_back() {
    let (problem, plan) = pool(&[10], 1);
    let failure = Failure {
        id: Some("fan".into()),
        interrupted: Interruption::Restart,
        ..Failure::new("M1", 4.0, 5.0)
    };
    let lost = repair(&problem, &plan, &failure);
    assert_eq!(value(&lost), 19.0);
    let false_alarm =
        repair(&problem, &lost, &Failure { duration: 0.0, now: Some(6.0), ..failure.clone() });
    assert_eq!(false_alarm.solution, plan.solution);
    assert_eq!(
        value(&repair(
            &problem,
            &lost,
            &Failure { interrupted: Interruption::Resume, ..failure.clone() }
        )),
        15.0
    );
    // Once it has begun again, the loss stands.
    let late = repair(
        &problem,
        &lost,
        &Failure { interrupted: Interruption::Resume, now: Some(12.0), ..failure },
    );
    assert_eq!(late.solution, lost.solution);
}

#[test]
fn best_leaves_a_dead_machine_and_returns_when_it_recovers_in_time() {
    let (problem, plan) = pool(&[10, 10], 2);
    let failure = Failure {
        id: Some("fan".into()),
        interrupted: Interruption::Best,
        ..Failure::new("M1", 6.0, 1000.0)
    };
    let left = repair(&problem, &plan, &failure);
    assert_eq!(
        (value(&left), operations(&left).iter().filter(|piece| piece.lost).count()),
        (20.0, 1)
    );
    let back = repair(&problem, &left, &Failure { duration: 2.0, now: Some(8.0), ..failure });
    assert_eq!(value(&back), 12.0);
    assert!(operations(&back).iter().all(|piece| !piece.lost));
}

#[test]
fn an_outage_of_a_node_takes_all_its_machines_down() {
    let machines = json!([{"node": "host"}, {"node": "host"}, {}]);
    let (problem, plan) = solved(
        Family::ParallelMachines,
        &json!({"machines": machines, "tasks": [{"duration": 5, "count": 3}]}),
    );
    let repaired = repair(&problem, &plan, &Failure::new("host", 0.0, 100.0));
    assert_eq!(value(&repaired), 15.0);
}

#[test]
fn a_deadline_that_can_no_longer_be_kept_is_listed() {
    let instance =
        json!({"machines": [{}], "tasks": [{"duration": 5, "deadline": 6}, {"duration": 1}]});
    let (problem, plan) = solved(Family::ParallelMachines, &instance);
    let broken =
        repair(&problem, &plan, &Failure::new("M1", 0.0, 3.0)).rescheduling.unwrap().broken;
    assert_eq!(
        (broken.len(), &*broken[0].rule, &*broken[0].task, broken[0].by),
        (1, "deadline", "T1", 2.0)
    );
}

#[test]
fn an_outage_too_long_for_fine_decimals_coarsens_them() {
    let instance = json!({"tasks": [{"durations": [20000.123456, 5.000001]}, {"durations": [30000.654321, 7]}]});
    let (problem, plan) = solved(Family::FlowShop, &instance);
    let month = Failure { id: Some("rack".into()), ..Failure::new("M2", 10.0, 2.6e9) };
    let repaired = repair(&problem, &plan, &month);
    assert!(value(&repaired) > 2.6e9 && repaired.warnings[0].contains("5 decimal places"));
    let recovered = repair(&problem, &repaired, &Failure { duration: 5.0, ..month });
    assert!(value(&recovered) <= value(&plan) + 1e-4 && recovered.warnings.is_empty());
}
