use serde_json::{Value, json};

use super::super::bounds::Bounds;
use super::super::{BatchFlowShop, history, layout, links};
use super::pricing::{assert_changes_hold, assert_kernel_holds};
use super::{FAMILY, all_plans, indexed, random_instance, random_plan};
use crate::changes::{Mode, shift};
use crate::families::{Definition, Timed};
use crate::model::{
    Calendar, Events, Failure, Interruption, MachineIndex, Options, Outage, Report, Timetable,
};
use crate::problem::Problem;
use crate::problem::testing::{assert_failures_hold, repeatable};
use crate::search::Random;
use crate::search::lanes::with_lane;
use crate::sequencing::Situation;

#[test]
fn random_failures_keep_the_promises_of_rescheduling() {
    for seed in 0..160 {
        let algorithm = ["auto", "neighborhood_search", "branch_and_bound"][seed as usize % 3];
        let algorithm = if seed % 40 == 0 { "genetic" } else { algorithm };
        let (tasks, most_items) = if seed % 4 == 0 { (5, 1) } else { (3, 5) };
        let instance = random_instance(&mut Random::with_seed(seed), tasks, most_items);
        assert_failures_hold(FAMILY, &instance, algorithm, seed);
    }
}

#[test]
fn every_plan_of_a_remaining_problem_is_valid_scored_exactly_and_within_the_bounds() {
    for seed in 0..250 {
        let random = &mut Random::with_seed(seed);
        let (tasks, most_items) = [(1, 7), (2, 4), (2, 4), (4, 1)][seed as usize % 4];
        let whole = indexed(&random_instance(random, tasks, most_items));
        let frame = &whole.shop.frame;
        let shop = whole.shop();
        let plan =
            Timetable::read_valid(&layout::render(&whole, &random_plan(&whole, random)), frame);
        let now = random.i64(0..=plan.pieces.iter().map(|piece| piece.end).max().unwrap() / 2);
        let outage = Outage {
            machine: MachineIndex::new(random.usize(..whole.ready.len())),
            start: now,
            end: now + if seed % 5 == 0 { 1 << 40 } else { random.i64(1..30) },
            known_at: now,
            interrupted: if random.bool() { Interruption::Resume } else { Interruption::Restart },
        };
        let calendar = Calendar::new(frame, vec![outage]);
        let mut events = Events { calendar, now, is_repair: true, ..Events::default() };
        let shifted = shift(&shop, plan, &Events::default(), &mut events, Mode::PushBack);
        let shifted = shifted.unwrap().timetable;
        let situation = Situation::new(&shop, &events, shifted.clone(), now);
        if situation.is_settled() {
            continue;
        }
        let past = situation.past;
        let rest = history::remaining(&whole, &past);
        let score = |plan: Timetable| {
            BatchFlowShop::check(&whole, &plan.write(frame), &events).unwrap().score
        };
        let mut optimum = i64::MAX;
        for plan in all_plans(&rest) {
            let mut joined = Timetable::read_valid(&layout::render(&rest, &plan), frame);
            joined.pieces.extend(&past.pieces);
            assert_eq!(score(joined), rest.score(&plan), "seed {seed}: {plan:?}");
            optimum = optimum.min(rest.score(&plan));
        }
        assert!(Bounds::new(&rest).root() <= optimum, "seed {seed}");
        assert!(Bounds::new(&rest).with_tours().root() <= optimum, "seed {seed}");
        let (adopted, _) = layout::adopt(&rest, &shifted.clone().write(frame)).unwrap();
        assert!(adopted <= score(shifted), "seed {seed}");
        assert_changes_hold(&rest, 30, random);
        if let Some(largest) = links::largest_value(&rest) {
            with_lane!(largest, T => assert_kernel_holds::<T>(&rest, random));
        }
    }
}

/// The plan that an operator made: tasks and sizes, each batch as early as it can be.
fn planned(instance: &Value, batches: &[(usize, u32)]) -> (Problem, Report) {
    let (whole, problem) = (indexed(instance), Problem::new(FAMILY, instance.clone()).unwrap());
    let batch = |&(task, size)| super::Batch { task: crate::model::TaskIndex::new(task), size };
    let plan: Vec<_> = [(0, 0)].iter().chain(batches).map(batch).collect();
    let mut report = problem.solve(&Options::default().with_time_limit(0.0)).unwrap();
    report.solution = Some(layout::render(&whole, &plan));
    (problem, report)
}

fn starts(report: &Report, machine: &str) -> Vec<String> {
    let operations = report.solution.iter().flat_map(|plan| &plan.operations);
    let on_machine = operations.filter(|operation| &*operation.machine == machine);
    on_machine.map(|operation| format!("{} {}", operation.task, operation.start)).collect()
}

#[test]
fn begun_items_keep_their_batch_and_the_rest_are_batched_anew() {
    let instance = json!({"tasks": [{"count": 6, "durations": [2, 2]}], "transfer": "batch"});
    let (problem, plan) = planned(&instance, &[(0, 6)]);
    let failure = Failure { interrupted: Interruption::Restart, ..Failure::new("M1", 3.0, 1.0) };
    let repaired = problem.reschedule(&plan, &failure, &repeatable("auto", 100)).unwrap();
    // The lost second item counts as begun. It is done again from 4, and its batch moves on at 6.
    assert_eq!(repaired.solution.as_ref().unwrap().batches[0].size, 2);
    assert_eq!(starts(&repaired, "M2")[0], "T1 6");
    assert_eq!(repaired.rescheduling.unwrap().shifted_value, 26.0);
    assert_eq!(repaired.objective.value, Some(18.0));
}

#[test]
fn a_setup_pauses_in_an_outage_and_only_the_one_under_way_counts() {
    // After `a`, the order c, b saves 3 of setup, if the setup for `b` has not got that far.
    let instance = json!({
        "tasks": [{"id": "a", "durations": [1]}, {"id": "b", "durations": [1]}, {"id": "c", "durations": [1]}],
        "setup_times": [[[0, 10, 10], [99, 0, 5], [99, 2, 0]]],
    });
    let (problem, plan) = planned(&instance, &[(0, 1), (1, 1), (2, 1)]);
    let repair =
        |at| problem.reschedule(&plan, &Failure::new("M1", at, 20.0), &repeatable("auto", 100));
    assert_eq!(starts(&repair(3.0).unwrap(), "M1"), ["a 0", "c 33", "b 36"]);
    assert_eq!(starts(&repair(5.0).unwrap(), "M1"), ["a 0", "b 31", "c 37"]);
}

#[test]
fn an_early_repair_does_not_move_a_new_setup_into_the_past() {
    let instance = json!({
        "tasks": [{"id": "a", "durations": [1]}, {"id": "b", "durations": [1]}, {"id": "c", "durations": [1]}],
        "setup_times": [[[0, 10, 10], [99, 0, 9], [99, 0, 0]]],
    });
    let (problem, plan) = planned(&instance, &[(0, 1), (1, 1), (2, 1)]);
    let failure = Failure { id: Some("fan".into()), ..Failure::new("M1", 7.0, 20.0) };
    let options = repeatable("auto", 100);
    let first = problem.reschedule(&plan, &failure, &options).unwrap();
    assert_eq!(starts(&first, "M1"), ["a 0", "c 37", "b 38"]);
    let correction = Failure { duration: 3.0, now: Some(10.0), ..failure };
    let second = problem.reschedule(&first, &correction, &options).unwrap();
    assert_eq!(starts(&second, "M1"), ["a 0", "c 20", "b 21"]);
}
