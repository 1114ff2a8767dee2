//! Simulated annealing over order and sizes together.

use super::instance::{BatchFlowShopObjective as Objective, BatchTransfer as Transfer};
use super::moves::Change;
use super::problem::{Plan, Problem};
use super::timeline::Timeline;
use crate::model::{Score, Time};
use crate::search::{Random, Search};

/// Batches × machines priced in one iteration: about a tenth of a millisecond.
const EFFORT: usize = 40_000;
/// A longer plan is too costly to copy at every gain, and is offered once an iteration.
const SHORT_PLAN: usize = 512;

/// The temperatures that a round cools between.
#[derive(Clone, Copy)]
pub(super) struct Cooling {
    hot: f64,
    cold: f64,
}

impl Cooling {
    pub(super) fn new(problem: &Problem) -> Self {
        let shop = &problem.shop;
        let (mut time, mut items, mut least, mut tasks) = (0.0, 0.0, 0.0, 0.0);
        let followers = problem.tasks().cycle().skip(1);
        for (task, next) in problem.tasks().zip(followers) {
            let times = shop.durations(task).iter().chain(shop.setups(Some(task), next));
            time += times.sum::<Time>() as f64 / shop.machine_count() as f64;
            items += f64::from(problem.lots[task].count);
            least += f64::from(problem.lots[task].least);
            tasks += 1.0;
        }
        let weight = match problem.objective {
            Objective::Makespan => 1.0,
            Objective::IdleTime => 0.5 * shop.machine_count() as f64,
        };
        let tasks = f64::max(tasks, 1.0);
        let unit = (weight * time / tasks).max(1.0);
        let size = (items / tasks * least / tasks).sqrt().max(1.0);
        Self { hot: 0.08 * unit * size, cold: 0.02 * unit }
    }

    /// For `progress` from 0 to 1.
    pub(super) fn temperature(self, progress: f64) -> f64 {
        self.hot * (self.cold / self.hot).powf(progress)
    }
}

/// How much worse a plan may be to be accepted this once.
#[inline]
pub(super) fn allowance(temperature: f64, random: &mut Random) -> Score {
    (-temperature * f64::from((1.0 - random.f32()).ln())) as Score
}

pub(super) struct Chain<'a> {
    timeline: Timeline<'a>,
    score: Score,
    change: Change,
    /// Changes start near here, so that few heads and tails go stale between two of them.
    cursor: usize,
}

impl<'a> Chain<'a> {
    pub(super) fn new(problem: &'a Problem, score: Score, plan: Plan) -> Self {
        let timeline = Timeline::new(problem, problem.objective, plan);
        Self { timeline, score, change: Change::default(), cursor: 0 }
    }

    /// One iteration's worth of changes.
    pub(super) fn step(&mut self, temperature: f64, search: &mut Search<'_, Plan>) {
        let Self { timeline, change, .. } = self;
        let problem = timeline.problem;
        let last_pass = timeline.passes + EFFORT.div_ceil(problem.shop.machine_count() + 4);
        while timeline.passes < last_pass {
            timeline.passes += 1;
            self.cursor += usize::from(search.random.bool());
            if self.cursor >= timeline.plan().len() {
                self.cursor = 0;
            }
            if !change.draw(problem, timeline.plan(), self.cursor, &mut search.random) {
                continue;
            }
            let limit = self.score + allowance(temperature, &mut search.random);
            let mut score = timeline.price(change.range.clone(), &change.batches, limit);
            if score > limit {
                continue;
            }
            // When items move on singly, one batch is never worse than two in a row.
            if problem.transfer == Transfer::Item
                && change.join_neighbours(problem, timeline.plan())
            {
                score = timeline.price(change.range.clone(), &change.batches, Score::MAX);
            }
            timeline.replace(change.range.clone(), &change.batches);
            self.score = score;
            if timeline.plan().len() <= SHORT_PLAN {
                search.offer(score, || timeline.plan().to_vec());
            }
        }
        search.offer(self.score, || timeline.plan().to_vec());
    }
}

/// Cools once from the best plan so far, over `iterations` or what is left of the budget,
/// whichever ends first.
pub(super) fn round(problem: &Problem, iterations: u64, search: &mut Search<'_, Plan>) {
    let Some((score, plan)) = search.best() else { return };
    let (mut chain, cooling) = (Chain::new(problem, score, plan.to_vec()), Cooling::new(problem));
    search.within(1.0, |search| {
        for done in 0..iterations {
            if !search.next_iteration() {
                break;
            }
            let progress = search.spent().max(done as f64 / iterations as f64);
            chain.step(cooling.temperature(progress), search);
        }
    });
}

/// Rounds that grow longer, so that a good plan comes early whatever the budget is.
pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Plan>) {
    let mut iterations = 32_u64;
    while !search.finished() {
        round(problem, iterations, search);
        iterations = iterations.saturating_mul(4);
    }
}
