//! The fast ways to score a plan give what the plain one does.

use super::super::instance::BatchFlowShopObjective as Objective;
use super::super::links::{self, Links};
use super::super::moves::Change;
use super::super::problem::Problem;
use super::super::relocation::Relocator;
use super::super::timeline::Timeline;
use super::{indexed, random_instance, random_plan, value_by_items};
use crate::model::Score;
use crate::search::Random;
use crate::search::lanes::Lane;

/// Walks at random, and holds each change to the problem's sizes and to its plain score.
pub(super) fn assert_changes_hold(problem: &Problem, steps: usize, random: &mut Random) {
    let mut timeline = Timeline::new(problem, problem.objective, random_plan(problem, random));
    let mut change = Change::default();
    for _ in 0..steps {
        let mut plan = timeline.plan().to_vec();
        if !change.draw(problem, &plan, random.usize(..plan.len()), random) {
            continue;
        }
        if random.bool() {
            change.join_neighbours(problem, &plan);
        }
        let limit = problem.score(&plan) + random.i64(-2..6);
        plan.splice(change.range.clone(), change.batches.iter().copied());
        let mut left = problem.counts_after(plan[0]);
        assert_eq!(plan[0].task, problem.history.lead.task);
        for (position, batch) in plan.iter().enumerate() {
            assert!(problem.sizes(position, batch.task).contains(&batch.size), "{plan:?}");
            left[batch.task] -= if position > 0 { batch.size } else { 0 };
        }
        assert!(left.iter().all(|&left| left == 0), "{plan:?}");
        let price = timeline.price(change.range.clone(), &change.batches, limit);
        assert_eq!(price.min(limit + 1), problem.score(&plan).min(limit + 1));
        if random.bool() {
            timeline.replace(change.range.clone(), &change.batches);
        }
    }
}

#[test]
fn a_batch_takes_as_long_as_its_items() {
    let mut random = Random::with_seed(1);
    for _ in 0..300 {
        let problem = indexed(&random_instance(&mut random, 4, 12));
        let plan = random_plan(&problem, &mut random);
        let value = problem.shop.frame.scale.value(problem.score(&plan));
        assert_eq!(value, value_by_items(&problem, &plan));
    }
}

#[test]
fn changes_are_valid_and_priced_exactly() {
    let mut random = Random::with_seed(2);
    for _ in 0..100 {
        assert_changes_hold(&indexed(&random_instance(&mut random, 4, 9)), 150, &mut random);
    }
}

/// Prices a random order that lacks a few tasks.
pub(super) fn assert_kernel_holds<T: Lane>(problem: &Problem, random: &mut Random) {
    let links = Links::<T>::new(problem, || false).unwrap();
    let mut order = links.order(&random_plan(problem, random));
    order.truncate(order.len().saturating_sub(random.usize(..3)));
    let mut relocator = Relocator::new(&links);
    for block in 0..links.block_count() {
        relocator.price(&order, block);
        for node in links.nodes(block) {
            let place = |gap: usize| {
                let moved = [&order[..gap], &[usize::MAX], &order[gap..]].concat();
                let moved = moved.into_iter().filter(|&other| other != node);
                let moved: Vec<_> = moved.map(|n| if n == usize::MAX { node } else { n }).collect();
                (moved != order).then(|| (problem.score(&links.plan(&moved)), gap))
            };
            let best: Option<(Score, usize)> = (0..=order.len()).filter_map(place).min();
            assert!(best.is_none_or(|best| best == relocator.best_place(node)), "{order:?} {node}");
        }
    }
}

#[test]
fn the_kernel_finds_each_tasks_best_place_in_every_lane_type() {
    let mut random = Random::with_seed(3);
    for tasks in [2, 3, 5, 8, 9, 17, 33] {
        let mut problem = indexed(&random_instance(&mut random, tasks, 1));
        for objective in [Objective::Makespan, Objective::IdleTime] {
            problem.objective = objective;
            if links::largest_value(&problem).unwrap() < i16::MAX.into() {
                assert_kernel_holds::<i16>(&problem, &mut random);
            }
            assert_kernel_holds::<i32>(&problem, &mut random);
            assert_kernel_holds::<i64>(&problem, &mut random);
        }
    }
}

#[test]
fn the_lanes_hold_the_longest_plan() {
    // Every order ends at 4 × (5,000 + 3,000) + 5,000, just past 16 bits.
    let instance = serde_json::json!({
        "tasks": vec![serde_json::json!({"durations": [5_000, 5_000]}); 4],
        "setup_times": vec![[[3_000; 4]; 4]; 2],
        "initial_setup_times": vec![[3_000; 4]; 2],
    });
    assert!(links::largest_value(&indexed(&instance)).unwrap() >= 37_000);
}
