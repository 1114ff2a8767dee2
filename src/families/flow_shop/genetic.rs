//! A steady-state genetic algorithm on one order for all machines, with an island on each thread.

use super::annealing::shift;
use super::shop::{Plan, Shop};
use crate::model::{Score, TaskIndex};
use crate::search::{Random, Search};

/// The most tasks that an island's members hold together.
const MOST_GENES: usize = 1 << 24;
/// Children per member without a gain, after which an island starts again around its best.
const PATIENCE: usize = 500;
const DEFAULT_POPULATION: usize = 60;
const DEFAULT_MUTATION_RATE: f64 = 0.6;
/// A first member differs from the best order by up to this many moves.
const MOST_FIRST_MUTATIONS: usize = 50;

pub(super) fn solve(
    shop: &Shop,
    population: Option<usize>,
    mutation: Option<f64>,
    search: &mut Search<'_, Plan>,
) {
    let tasks = shop.task_count();
    let size = population.unwrap_or(DEFAULT_POPULATION).min(MOST_GENES / tasks).max(2);
    let births = shop.work_per_iteration().div_ceil(shop.durations.len());
    search.portfolio(|search| {
        let mut child = shop.best_order(search);
        let mut members = vec![(shop.score_order(&child), child.clone())];
        let mut taken = vec![false; tasks];
        let mut births_in_vain = 0;
        while search.next_iteration() {
            for _ in 0..births {
                let random = &mut search.random;
                if members.len() < size {
                    child.clone_from(&members[0].1);
                    (0..random.usize(1..=tasks.min(MOST_FIRST_MUTATIONS)))
                        .for_each(|_| mutate(&mut child, random));
                } else {
                    // The members are sorted, so the lesser of two positions wins a tournament.
                    let mut parent = || &members[random.usize(..size).min(random.usize(..size))].1;
                    cross((parent(), parent()), &mut child, &mut taken, random);
                    if random.f64() < mutation.unwrap_or(DEFAULT_MUTATION_RATE) {
                        mutate(&mut child, random);
                    }
                }
                let score = shop.score_order(&child);
                if score < search.best_score() {
                    shop.offer(Plan::single(child.clone()), search);
                }
                births_in_vain = if score < members[0].0 { 0 } else { births_in_vain + 1 };
                admit(&mut members, size, score, &child);
                if births_in_vain > PATIENCE * size {
                    members.truncate(1);
                    births_in_vain = 0;
                }
            }
        }
    });
}

fn mutate(order: &mut [TaskIndex], random: &mut Random) {
    shift(order, random.usize(..order.len()), random.usize(..order.len()));
}

/// Two-point crossover: the first parent, with its middle in the second parent's order.
fn cross(
    (first, second): (&Vec<TaskIndex>, &Vec<TaskIndex>),
    child: &mut [TaskIndex],
    taken: &mut [bool],
    random: &mut Random,
) {
    let cuts = (random.usize(..=child.len()), random.usize(..=child.len()));
    let middle = cuts.0.min(cuts.1)..cuts.0.max(cuts.1);
    child.copy_from_slice(first);
    taken.fill(false);
    first[middle.clone()].iter().for_each(|&task| taken[task] = true);
    for (place, &task) in child[middle].iter_mut().zip(second.iter().filter(|&&task| taken[task])) {
        *place = task;
    }
}

/// Lets a child in that is new and better than the worst member, who then leaves.
fn admit(
    members: &mut Vec<(Score, Vec<TaskIndex>)>,
    size: usize,
    score: Score,
    child: &[TaskIndex],
) {
    let rank = members.partition_point(|(other, _)| *other < score);
    let mut equals = members[rank..].iter().take_while(|(other, _)| *other == score);
    let full = members.len() == size;
    if rank == size || (full && equals.any(|(_, order)| order == child)) {
        return;
    }
    let mut order = members.pop_if(|_| full).map(|(_, order)| order).unwrap_or_default();
    child.clone_into(&mut order);
    members.insert(rank, (score, order));
}
