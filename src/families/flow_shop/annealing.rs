//! Simulated annealing on one order for all machines, with a chain on each thread.

use super::shop::{Plan, Shop};
use crate::model::{Score, TaskIndex, Time};
use crate::search::{Cooling, Random, Search, allowance};

/// The last temperature, as a share of the first.
const LAST_TEMPERATURE: f64 = 0.02;
const DEFAULT_TEMPERATURE: f64 = 0.1;
/// The mean cost of a move is taken over this many that make the plan worse.
const SAMPLED_RISES: u32 = 1000;

/// `temperature` is the first one, as a share of what a random move costs on average.
pub(super) fn solve(shop: &Shop, temperature: Option<f64>, search: &mut Search<'_, Plan>) {
    let moves = shop.work_per_iteration().div_ceil(shop.durations.len());
    search.portfolio(|search| {
        let mut chain = Chain::new(shop, shop.best_order(search));
        let mut rise_sum = 0.0;
        let mut rises = 0_u32;
        let mut cooling = Cooling::new(u64::MAX, search);
        while cooling.advance(search) {
            let first =
                temperature.unwrap_or(DEFAULT_TEMPERATURE) * rise_sum / f64::from(rises.max(1));
            let temperature = first * cooling.between(1.0, LAST_TEMPERATURE);
            for _ in 0..moves {
                let allowance = allowance(temperature, &mut search.random);
                let change = chain.step(allowance, &mut search.random);
                if change > 0 && rises < SAMPLED_RISES {
                    rise_sum += change as f64;
                    rises += 1;
                }
                if chain.score < search.best_score() {
                    debug_assert_eq!(chain.score, shop.score_order(&chain.order));
                    shop.offer(Plan::single(chain.order.clone()), search);
                }
            }
        }
    });
}

struct Chain<'a> {
    shop: &'a Shop,
    order: Vec<TaskIndex>,
    score: Score,
    /// Before each position: the machines' ends, and the cost so far.
    fronts: Vec<Time>,
    costs: Vec<Score>,
    front: Vec<Time>,
}

impl<'a> Chain<'a> {
    fn new(shop: &'a Shop, order: Vec<TaskIndex>) -> Self {
        let fronts = shop.ready.repeat(order.len() + 1);
        let costs = vec![0; order.len() + 1];
        let score = shop.score_order(&order);
        let mut chain = Self { shop, order, score, fronts, costs, front: shop.ready.clone() };
        chain.record_from(0);
        chain
    }

    fn record_from(&mut self, first: usize) {
        let machines = self.shop.machine_count();
        for (position, &task) in self.order.iter().enumerate().skip(first) {
            let next = (position + 1) * machines;
            self.fronts.copy_within(next - machines..next, next);
            let cost = self.shop.append(&mut self.fronts[next..next + machines], task);
            self.costs[position + 1] = self.costs[position].saturating_add(cost);
        }
    }

    /// Tries to move a task or to swap two, and gives the change in score, whether taken or not.
    fn step(&mut self, allowance: f64, random: &mut Random) -> Score {
        let from = random.usize(..self.order.len());
        let to = random.usize(..self.order.len());
        let swaps = random.u8(..4) == 0;
        let apply = |order: &mut [TaskIndex], from, to| {
            if swaps { order.swap(from, to) } else { shift(order, from, to) }
        };
        apply(&mut self.order, from, to);
        let first = from.min(to);
        let machines = self.shop.machine_count();
        self.front.copy_from_slice(&self.fronts[first * machines..][..machines]);
        let cost = self.shop.append_all(&mut self.front, &self.order[first..]);
        let score = self.shop.total(&self.front, self.costs[first].saturating_add(cost));
        let change = score - self.score;
        if change <= 0 || (change as f64) < allowance {
            self.score = score;
            self.record_from(first);
        } else {
            apply(&mut self.order, to, from);
        }
        change
    }
}

/// Moves the task at `from` so that it stands at `to`.
pub(super) fn shift(order: &mut [TaskIndex], from: usize, to: usize) {
    if from < to { order[from..=to].rotate_left(1) } else { order[to..=from].rotate_right(1) }
}
