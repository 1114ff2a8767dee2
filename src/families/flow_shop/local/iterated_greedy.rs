//! Iterated greedy, after Ruiz and Stützle, and Benavides and Ritt: take a few tasks out, put each
//! back in its best place, descend, and keep a worse plan now and then.

use std::ops::RangeInclusive;

use super::{Moves, around, in_one_order, overtaking, position, remove, retry_around};

use crate::families::flow_shop::instance::FlowShopObjective as Objective;
use crate::families::flow_shop::shop::{Plan, Shop};
use crate::model::{Score, TaskIndex, Time};
use crate::search::{Search, WorkMeter, allowance, geometric};

/// Between two stages the temperature falls, and later on a thread that lags takes up the best
/// plan.
const STAGES: usize = 8;
/// The makespan's kernel keeps a vector per operation, so a long order is searched by stretches.
const OPERATIONS_PER_WINDOW: usize = 6000;
const WORK_PER_WINDOW: usize = 5_000_000;
/// Beyond this many operations, one insertion with overtaking takes too long to watch the clock.
const MOST_OVERTAKING_OPERATIONS: usize = 200_000;

/// What a caller may choose.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::families::flow_shop) struct Recipe {
    /// Tasks taken out at once.
    pub(in crate::families::flow_shop) removed: Option<usize>,
    /// A factor on the usual temperature.
    pub(in crate::families::flow_shop) temperature: Option<f64>,
    /// The most work per thread, besides the search's own limits.
    pub(in crate::families::flow_shop) work: Option<usize>,
}

/// Improves the best plan's order, the same on all machines. No task may have begun.
pub(in crate::families::flow_shop) fn improve_one_order(
    shop: &Shop,
    recipe: Recipe,
    search: &mut Search<'_, Plan>,
) {
    if search.finished() {
        return;
    }
    let best = |search: &Search<'_, Plan>| Plan::single(shop.best_order(search));
    let window = (OPERATIONS_PER_WINDOW / shop.machine_count()).clamp(8, 200);

    if shop.objective != Objective::Makespan || shop.task_count() <= window {
        return in_stages(shop, in_one_order(shop), recipe, best, search);
    }

    let mut meter =
        WorkMeter::at_most(recipe.work.unwrap_or(usize::MAX), shop.work_per_iteration());
    let mut order = shop.best_order(search);
    while meter.spend(WORK_PER_WINDOW, search) {
        if search.best_score() < shop.score_order(&order) {
            order = shop.best_order(search);
        }
        let stretch =
            around(search.random.usize(..order.len()), window, order.len(), &mut search.random);
        let part = shop.window(&order, stretch.clone());
        let mut walk =
            Walk::new(&part, in_one_order(&part), Plan::single(part.tasks().collect()), recipe);
        walk.run(
            walk.temperatures.1,
            &mut WorkMeter::at_most(WORK_PER_WINDOW, part.work_per_iteration()),
            search,
        );
        let tasks = order[stretch.clone()].to_vec();
        order.splice(stretch, walk.best.1.order(0).iter().map(|&task| tasks[task]));
    }
}

/// Improves the best plan by letting tasks overtake each other.
pub(in crate::families::flow_shop) fn improve_orders(
    shop: &Shop,
    recipe: Recipe,
    search: &mut Search<'_, Plan>,
) {
    if search.finished() {
        return;
    }
    let best = |search: &Search<'_, Plan>| {
        let best = search
            .best()
            .map_or_else(|| Plan::single(shop.tasks().collect()).into(), |(_, best)| best);
        let order = |machine| {
            best.order(machine)
                .iter()
                .copied()
                .filter(|&task| shop.terms[task].entry <= machine)
                .collect()
        };
        Plan { orders: (0..shop.machine_count()).map(order).collect() }
    };
    in_stages(shop, overtaking(shop, &mut search.random), recipe, best, search);
}

impl Shop {
    /// Whether [`improve_orders`] can take it, and could beat one order.
    pub(in crate::families::flow_shop) fn invites_overtaking(&self) -> bool {
        !self.one_order_suffices()
            && self.durations.len() <= MOST_OVERTAKING_OPERATIONS
            && self.machine_count() <= 1000
    }
}

fn in_stages<'a>(
    shop: &'a Shop,
    moves: Box<dyn Moves + 'a>,
    recipe: Recipe,
    best: impl Fn(&Search<'_, Plan>) -> Plan,
    search: &mut Search<'_, Plan>,
) {
    let mut walk = Walk::new(shop, moves, best(search), recipe);
    for stage in 0..STAGES {
        if stage >= STAGES / 2 && search.best_score() < walk.best.0 {
            walk.take_up(best(search));
        }
        let (hot, cold) = walk.temperatures;
        let temperature = geometric(hot, cold, stage as f64 / (STAGES - 1) as f64);
        let mut meter = WorkMeter::at_most(
            recipe.work.unwrap_or(usize::MAX) / STAGES,
            shop.work_per_iteration(),
        );
        search.within(1.0 / (STAGES - stage) as f64, |search| {
            walk.run(temperature, &mut meter, search)
        });
    }
}

struct Walk<'a> {
    shop: &'a Shop,
    moves: Box<dyn Moves + 'a>,
    removed: RangeInclusive<usize>,
    /// The first and the last.
    temperatures: (f64, f64),
    /// Set for the makespan with one order, whose descent is quick and tries every task. The
    /// descent then also runs while tasks are out, and these may come from anywhere in the order.
    descends_fully: bool,
    current: Plan,
    cost: f64,
    best: (Score, Plan),
}

impl<'a> Walk<'a> {
    fn new(shop: &'a Shop, moves: Box<dyn Moves + 'a>, start: Plan, recipe: Recipe) -> Self {
        let overtakes = start.orders.len() > 1;
        let descends_fully = !overtakes && shop.objective == Objective::Makespan;
        let usual = if descends_fully {
            2..=2
        } else if overtakes {
            2..=5
        } else {
            3..=8
        };
        let factor =
            recipe.temperature.unwrap_or(1.0).max(1e-9) * if overtakes { 0.6 } else { 1.0 };
        let (hot, cold) = usual_temperatures(shop, &start);
        let score = shop.score(&start);
        Self {
            shop,
            moves,
            removed: recipe.removed.map_or(usual, |removed| removed..=removed),
            temperatures: (factor * hot, factor * cold),
            descends_fully,
            current: start.clone(),
            cost: (score - shop.offset) as f64,
            best: (score, start),
        }
    }

    fn take_up(&mut self, plan: Plan) {
        let score = self.shop.score(&plan);
        if score < self.best.0 {
            self.current = plan.clone();
            self.cost = (score - self.shop.offset) as f64;
            self.best = (score, plan);
        }
    }

    fn run(&mut self, temperature: f64, meter: &mut WorkMeter, search: &mut Search<'_, Plan>) {
        let mut candidate = self.current.clone();
        let mut out = Vec::new();
        let mut to_retry = Vec::new();
        while let Some(cost) = self.rebuild(&mut candidate, &mut out, &mut to_retry, meter, search)
        {
            if cost > self.cost + allowance(temperature, &mut search.random) {
                candidate.clone_from(&self.current);
                continue;
            }
            self.current.clone_from(&candidate);
            self.cost = cost;
            // The lanes' costs may be rounded or saturated, so only a score counts.
            if cost < (self.best.0 - self.shop.offset) as f64 {
                let score = self.shop.offer(candidate.clone(), search);
                if score < self.best.0 {
                    self.best = (score, candidate.clone());
                }
            }
        }
    }

    /// One step, and its cost; `None` if the budget ran out with tasks missing from the plan.
    fn rebuild(
        &mut self,
        plan: &mut Plan,
        out: &mut Vec<(TaskIndex, usize)>,
        to_retry: &mut Vec<TaskIndex>,
        meter: &mut WorkMeter,
        search: &mut Search<'_, Plan>,
    ) -> Option<f64> {
        let tasks = self.shop.task_count();
        let random = &mut search.random;
        let count = random.usize(self.removed.clone()).min(tasks - 1).max(1);
        let spread = if self.descends_fully { tasks } else { [12, 24, tasks][random.usize(..3)] };
        let stretch = around(random.usize(..tasks), spread.max(count), tasks, random);
        for taken in 0..count {
            let task = plan.last_order()[random.usize(stretch.start..stretch.end - taken)];
            out.push((task, remove(plan, task)));
            retry_around(plan, out[taken].1, to_retry);
        }
        if self.descends_fully {
            self.moves.descend(plan, self.cost, to_retry, meter, search);
        }
        let mut cost = self.cost;
        for (task, near) in out.drain(..) {
            if !meter.spend(self.moves.work(tasks), search) {
                return None;
            }
            cost = self.moves.insert(plan, task, near, &mut search.random);
            retry_around(plan, position(plan, task), to_retry);
        }
        Some(self.moves.descend(plan, cost, to_retry, meter, search))
    }
}

/// The makespan's is Benavides and Ritt's; the others grow with the terms that one move shifts.
fn usual_temperatures(shop: &Shop, plan: &Plan) -> (f64, f64) {
    let unit =
        0.07 * (shop.durations.iter().sum::<Time>() as f64 / shop.durations.len() as f64).max(1.0);
    let mut weight = 0.0;
    let mut late = 0.0_f64;
    shop.time(plan, |task, machine, end| {
        if machine + 1 == shop.machine_count() && shop.terms[task].cost(end) > 0 {
            weight += shop.terms[task].weight as f64;
            late += 1.0;
        }
    });
    let machines = shop.machine_count() as f64;
    let tasks = weight.max(1.0) / late.max(1.0).sqrt();
    let (hot, cold) = match shop.objective {
        Objective::Makespan => (1.0, 0.6),
        Objective::IdleTime => (machines, 0.2 * machines),
        Objective::TotalCompletionTime => (2.0 * tasks, 0.3 * tasks),
        Objective::TotalTardiness => (8.0 * tasks, 0.8 * tasks),
    };
    (unit * hot, unit * cold)
}
