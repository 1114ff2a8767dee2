use crate::families::flow_shop::beam::{self, Layout};
use crate::families::flow_shop::instance::FlowShopObjective as Objective;
use crate::families::flow_shop::local::reference::{move_every_task, try_every_slot};
use crate::families::flow_shop::shop::{Shop, Terms};
use crate::model::{Score, TaskIndex};
use crate::search::Random;

/// Of every lane type, on both sides of a block's size, with releases and ready times.
fn shops(objective: Objective) -> impl Iterator<Item = Shop> {
    (0..30).map(move |seed| {
        let mut random = Random::with_seed(seed);
        let (tasks, machines) = ([3, 9, 33, 40, 70][seed as usize % 5], random.usize(1..6));
        let longest = [100, 100_000, 1 << 34][seed as usize % 3];
        let latest = if random.bool() { 5 * longest } else { 0 };
        let durations = (0..tasks * machines).map(|_| random.i64(0..longest)).collect();
        let terms = |_| Terms {
            release: random.i64(0..=latest),
            due: random.i64(0..10 * longest),
            weight: if objective.sums_tasks() { random.i64(0..4) } else { 0 },
            entry: 0,
        };
        let mut shop = Shop::new(objective, true, durations, (0..tasks).map(terms).collect());
        shop.ready.fill_with(|| random.i64(0..=latest));
        shop
    })
}

#[test]
fn makespan_insertion_agrees_with_timing_every_move() {
    for shop in shops(Objective::Makespan) {
        let vector = move_every_task(&shop, true)();
        assert_eq!(vector, move_every_task(&shop, false)());
        let moved = |slot| {
            let mut order: Vec<TaskIndex> = shop.tasks().skip(1).collect();
            order.insert(slot, TaskIndex::new(0));
            shop.score_order(&order)
        };
        assert_eq!(Some(vector[0]), (0..shop.task_count()).map(moved).min());
    }
}

#[test]
fn slot_insertion_agrees_with_timing_every_slot() {
    for shop in shops(Objective::IdleTime).chain(shops(Objective::TotalTardiness)) {
        assert_eq!(try_every_slot(&shop, true)(), try_every_slot(&shop, false)());
    }
}

#[test]
fn expansion_agrees_with_timing_every_child() {
    let objectives = [Objective::Makespan, Objective::IdleTime, Objective::TotalTardiness];
    for shop in objectives.into_iter().flat_map(shops) {
        let layout = Layout::new(&shop);
        let [vector, scalar] =
            [true, false].map(|vector| beam::reference::expand_a_node(&layout, vector)());
        assert_eq!(vector, scalar);
    }
}

#[test]
fn a_window_scores_as_the_whole_order_does() {
    for shop in shops(Objective::Makespan) {
        let mut order: Vec<TaskIndex> = shop.tasks().collect();
        let stretch = order.len() / 3..order.len() * 3 / 4;
        let window = shop.window(&order, stretch.clone());
        order[stretch].reverse();
        let score: Score = window.score_order(&window.tasks().rev().collect::<Vec<_>>());
        assert_eq!(score, shop.score_order(&order));
        assert_eq!(move_every_task(&window, true)(), move_every_task(&window, false)());
    }
}
