//! Simulated annealing over order and sizes together.

use super::instance::{BatchFlowShopObjective as Objective, BatchTransfer as Transfer};
use super::moves::Change;
use super::problem::{Plan, Problem};
use super::sizes;
use super::timeline::Timeline;
use crate::model::{Score, TaskIndex, Time};
use crate::search::{Cooling, Search, allowance};

/// Batches × machines priced in one iteration: about a tenth of a millisecond.
const EFFORT: usize = 40_000;
/// A longer plan is too costly to copy at every gain, and is offered once an iteration.
const SHORT_PLAN: usize = 512;

/// In iterations.
const SHORTEST_ROUND: u64 = 32;
/// A fresh start is up to this many times hotter than usual.
const MOST_HEAT: f64 = 3.0;

/// The temperatures that a round cools between.
#[derive(Clone, Copy)]
pub(super) struct Temperatures {
    pub(super) hot: f64,
    pub(super) cold: f64,
}

/// The mean over the tasks that have items left, and at least 1.
fn mean(problem: &Problem, of: impl Fn(TaskIndex) -> f64) -> f64 {
    (problem.tasks().map(of).sum::<f64>() / problem.tasks().count().max(1) as f64).max(1.0)
}

/// What an item and a setup typically add to the score. Temperatures are measured in this.
fn typical_step(problem: &Problem) -> f64 {
    let shop = &problem.shop;
    let machines = match problem.objective {
        Objective::Makespan => 1.0,
        // A delay reaches the machines downstream of it.
        Objective::IdleTime => 0.6 * shop.machine_count() as f64,
    };
    machines
        * mean(problem, |task| {
            let next = TaskIndex::new((task.get() + 1) % problem.lots.len());
            let times = shop.durations(task).iter().chain(shop.setups(Some(task), next));
            times.sum::<Time>() as f64 / shop.machine_count() as f64
        })
}

impl Temperatures {
    pub(super) fn new(problem: &Problem) -> Self {
        let unit = typical_step(problem);
        let count = mean(problem, |task| f64::from(problem.lots[task].count));
        let least = mean(problem, |task| f64::from(problem.lots[task].least));
        // Larger batches make for larger steps.
        Self { hot: 0.07 * unit * (count * least).sqrt(), cold: 0.02 * unit }
    }

    pub(super) fn for_iterated_greedy(problem: &Problem) -> Self {
        let unit = typical_step(problem);
        Self { hot: 0.1 * unit, cold: 0.03 * unit }
    }
}

pub(super) struct Chain<'a> {
    timeline: Timeline<'a>,
    score: Score,
    change: Change,
    /// Changes start near here, so that few heads and tails go stale between two of them.
    cursor: usize,
}

impl<'a> Chain<'a> {
    pub(super) fn new(problem: &'a Problem, plan: Plan) -> Self {
        let score = problem.score(&plan);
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
            let limit = self.score + allowance(temperature, &mut search.random) as Score;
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

/// Cools once, over `iterations` or what is left of the budget, whichever ends first.
fn cool(
    mut chain: Chain<'_>,
    temperatures: Temperatures,
    iterations: u64,
    search: &mut Search<'_, Plan>,
) {
    let Temperatures { hot, cold } = temperatures;
    let mut cooling = Cooling::new(iterations, search);
    while cooling.advance(search) {
        chain.step(cooling.between(hot, cold), search);
    }
}

/// Cools once from the best plan so far.
pub(super) fn round(problem: &Problem, iterations: u64, search: &mut Search<'_, Plan>) {
    if let Some((_, plan)) = search.best() {
        cool(Chain::new(problem, plan.to_vec()), Temperatures::new(problem), iterations, search);
    }
}

/// Rounds that grow longer, so that a good plan comes early whatever the budget is. Once they are
/// long for the problem's size, fresh starts at other temperatures find more than longer rounds:
/// a few large batches and many small ones are basins far apart.
pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Plan>) {
    let items: u64 = problem.lots.iter().map(|lot| u64::from(lot.count)).sum();
    let longest = (items * items / 32).max(SHORTEST_ROUND);
    let mut iterations = SHORTEST_ROUND;
    while iterations < longest && !search.finished() {
        round(problem, iterations, search);
        iterations *= 4;
    }
    let usual = Temperatures::new(problem);
    while !search.finished() {
        round(problem, longest, search);
        let chain = Chain::new(problem, sizes::random_plan(problem, &mut search.random));
        let hot = usual.hot * MOST_HEAT.powf(search.random.f64());
        cool(chain, Temperatures { hot, ..usual }, longest, search);
    }
}
