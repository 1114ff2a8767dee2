//! The insertion kernels beside scalar code that gives the same, for tests and benchmarks.

use super::makespan::{Makespan, best_place};
use super::slots::Slots;
use crate::families::flow_shop::narrow::horizon;
use crate::families::flow_shop::shop::Shop;
use crate::model::{Score, TaskIndex, Time};
use crate::search::lanes::{Lane, with_lane};

type Kernel<'a> = Box<dyn FnMut() -> Vec<Score> + 'a>;

/// For each task of the shop's own order, the least makespan that moving it can give.
pub(in crate::families::flow_shop) fn move_every_task(shop: &Shop, vector: bool) -> Kernel<'_> {
    let order: Vec<TaskIndex> = shop.tasks().collect();
    let present = shop.score_order(&order) - shop.offset;
    if !vector {
        let mut rest = Vec::new();
        let mut tails = Vec::new();
        let mut best = move |task: TaskIndex| {
            rest.clone_from(&order);
            rest.remove(task.get());
            best_place(shop, &rest, task, &mut tails).makespan
        };
        return Box::new(move || shop.tasks().map(&mut best).collect());
    }
    let positions: Vec<usize> = (0..order.len()).collect();
    with_lane!(horizon(shop).max(order.len() as Time), T => {
        let mut moves = Makespan::<T>::new(shop);
        Box::new(move || {
            let mut makespans = Vec::with_capacity(order.len());
            for block in positions.chunks(T::BLOCK) {
                moves.price(&order, block, present);
                makespans.extend(moves.places.iter().map(|place| place.makespan.min(present)));
            }
            makespans
        })
    })
}

/// The score with the shop's last task in each slot among the others, for all but the makespan.
pub(in crate::families::flow_shop) fn try_every_slot(shop: &Shop, vector: bool) -> Kernel<'_> {
    let mut order: Vec<TaskIndex> = shop.tasks().collect();
    let task = order.pop().unwrap_or_default();
    if !vector {
        return Box::new(move || {
            let mut start = shop.ready.clone();
            let mut front = shop.ready.clone();
            let mut before = 0;
            let score = |slot: usize| {
                before += shop.append_all(&mut start, &order[slot.saturating_sub(1)..slot]);
                front.copy_from_slice(&start);
                let cost =
                    shop.append(&mut front, task) + shop.append_all(&mut front, &order[slot..]);
                shop.total(&front, before + cost)
            };
            (0..=order.len()).map(score).collect()
        });
    }
    with_lane!(horizon(shop), T => {
        let mut moves = Slots::<T>::new(shop);
        Box::new(move || {
            moves.price(&order, task, 0..order.len() + 1);
            moves.costs.iter().map(|&cost| shop.offset + cost as Score).collect()
        })
    })
}
