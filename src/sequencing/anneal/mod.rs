//! Simulated annealing on any subproblem, in rounds of growing length.

mod energy;
mod lot_order;
mod operation_list;
mod proposals;

use self::energy::{Figures, Weights};
use self::lot_order::LotOrder;
use self::operation_list::OperationList;
use super::{Flow, Objective, Schedule, Subproblem};
use crate::search::{Cooling, Random, Rank, Search, allowance};

/// Temperatures and weights are multiples of the cost of delaying one operation by its length: a long
/// one for the first temperature, and otherwise a short one.
struct Tuning {
    /// The first and last temperature of a round.
    makespan_temperatures: (f64, f64),
    sum_temperatures: (f64, f64),
    /// Rounds take these multiples of the first temperature in turn, since none suits all instances.
    temperature_factors: [f64; 5],
    /// Most changes leave a makespan as it is. These weights, first and last, tell the good ones from
    /// the bad: on the machines' mean last end, and on the operations' mean end.
    machine_end_weights: (f64, f64),
    operation_end_weights: (f64, f64),
    /// Where moves are free, rounds take these prices in turn, so that ties go to the calmer plan.
    tie_prices: [f64; 3],
    /// Operations timed in one iteration: about a tenth of a millisecond.
    work_per_iteration: u64,
    /// A tiny problem's iterations are shorter: this much work per squared operation.
    tiny_work: u64,
    /// The first round's iterations are this many per squared operation, plus the constant.
    first_round: (f64, f64),
    round_growth: f64,
    /// After a round that took this share of the budget, one long round beats the few that would fit.
    last_round_share: f64,
    /// The weight of missed deadlines and pins changes by this factor in each iteration.
    penalty_step: f64,
    /// Once the value is proved, the iterations left for saving moves: per operation, and at most.
    calming_iterations: (u64, u64),
}

const TUNING: Tuning = Tuning {
    makespan_temperatures: (0.1, 0.012),
    sum_temperatures: (0.8, 0.15),
    temperature_factors: [0.5, 1.0, 2.5, 0.2, 5.0],
    machine_end_weights: (1.0, 0.3),
    operation_end_weights: (0.7, 0.1),
    tie_prices: [0.01, 0.1, 0.03],
    work_per_iteration: 20_000,
    tiny_work: 40,
    first_round: (0.01, 6.0),
    round_growth: 1.15,
    last_round_share: 0.2,
    penalty_step: 1.1,
    calming_iterations: (20, 2000),
};

/// A plan that can be changed a little at a time.
trait Neighbourhood {
    fn reset(&mut self, schedule: &Schedule);
    /// Makes a random change, and keeps it unless the energy rises by more than `allowance`.
    fn attempt(&mut self, weights: &Weights, allowance: f64, random: &mut Random) -> bool;
    fn figures(&self) -> Figures;
    fn schedule(&self) -> Schedule;
    /// The operations timed so far, with a little for each attempt.
    fn work(&self) -> u64;
    /// Called once in an iteration, for upkeep that costs as much as a timing.
    fn tidy(&mut self) {}
}

/// Anneals on this thread, in turn from the best plan of any thread and from each of `starts`.
pub(super) fn anneal(
    problem: &Subproblem,
    starts: &[Schedule],
    most_iterations: u64,
    search: &mut Search<'_, Schedule>,
) {
    let neighbourhood: Box<dyn Neighbourhood + '_> = match problem.shop.flow {
        Flow::Free => Box::new(OperationList::new(problem)),
        _ => Box::new(LotOrder::new(problem)),
    };
    let mut annealer = Annealer::new(problem, neighbourhood, most_iterations);
    let mut length = TUNING.first_round.0 * (problem.len() as f64).powi(2) + TUNING.first_round.1;
    for round in search.thread().. {
        let Some((_, best)) = search.best().filter(|_| annealer.goes_on(search)) else { return };
        let start = starts.get(round % (starts.len() + 1)).unwrap_or(&best);
        let iterations = (length as u64).min(annealer.iterations_left);
        let share = search.within(1.0, |search| {
            annealer.cool(start, round, iterations, search);
            search.spent()
        });
        length *= if share > TUNING.last_round_share { 100.0 } else { TUNING.round_growth };
    }
}

/// Whether no plan can rank better than the best one: one with a move would cost more, and the one
/// without any has been offered.
pub(super) fn is_settled(problem: &Subproblem, search: &Search<'_, Schedule>) -> bool {
    let ideal = Rank::new(0, search.bound(), 1, problem.move_cost.unwrap_or(0.0));
    search.best_rank() <= ideal
}

struct Annealer<'a> {
    problem: &'a Subproblem,
    plan: Box<dyn Neighbourhood + 'a>,
    /// The cost of a delay of one tick.
    cost_per_tick: f64,
    /// The geometric mean, which heeds the short operations that decide the last few per cent.
    short_duration: f64,
    /// The mean with each duration as its own weight. It heeds the long ones, which must move first.
    long_duration: f64,
    /// The weight of missed deadlines and pins.
    penalty: f64,
    iterations_left: u64,
}

impl<'a> Annealer<'a> {
    fn new(
        problem: &'a Subproblem,
        plan: Box<dyn Neighbourhood + 'a>,
        iterations_left: u64,
    ) -> Self {
        let weights =
            problem.operations.iter().map(|at| at.weight as f64).filter(|&weight| weight > 0.0);
        let cost_per_tick = match problem.shop.objective {
            Objective::WeightedSum => {
                (weights.clone().sum::<f64>() / weights.count().max(1) as f64).max(1.0)
            }
            _ => 1.0,
        };
        let durations =
            problem.indices().map(|at| problem.shortest_duration(at) as f64).filter(|&d| d > 0.0);
        let squares: f64 = durations.clone().map(|duration| duration * duration).sum();
        let long_duration = squares.max(1.0) / durations.clone().sum::<f64>().max(1.0);
        let short_duration =
            (durations.clone().map(f64::ln).sum::<f64>() / durations.count().max(1) as f64).exp();
        Self {
            problem,
            plan,
            cost_per_tick,
            short_duration,
            long_duration,
            penalty: 4.0 * cost_per_tick,
            iterations_left,
        }
    }

    fn goes_on(&mut self, search: &Search<'_, Schedule>) -> bool {
        let best = search.best_rank();
        if best.excess == 0 && best.score <= search.bound() {
            let (per_operation, most) = TUNING.calming_iterations;
            self.iterations_left =
                self.iterations_left.min(most).min(per_operation * self.problem.len() as u64);
        }
        self.iterations_left > 0 && !search.finished() && !is_settled(self.problem, search)
    }

    fn cool(
        &mut self,
        start: &Schedule,
        round: usize,
        iterations: u64,
        search: &mut Search<'_, Schedule>,
    ) {
        let unit = self.cost_per_tick * self.short_duration;
        let (hot, cold) = match self.problem.shop.objective {
            Objective::Makespan => TUNING.makespan_temperatures,
            _ => TUNING.sum_temperatures,
        };
        let factor = TUNING.temperature_factors[round % TUNING.temperature_factors.len()];
        let hot = hot * factor * self.long_duration / self.short_duration;
        let tie_price = unit * TUNING.tie_prices[round % TUNING.tie_prices.len()];
        let move_cost = self.problem.move_cost.unwrap_or(0.0);
        let per_move = if move_cost > 0.0 { move_cost } else { tie_price };
        let cold = match self.problem.move_cost {
            Some(_) => cold.min(per_move / unit / 8.0),
            None => cold,
        };
        self.plan.reset(start);
        let mut cooling = Cooling::new(iterations, search);
        while self.goes_on(search) && cooling.advance(search) {
            self.iterations_left -= 1;
            let temperature = unit * cooling.between(hot, cold.min(hot / 4.0));
            let weights = self.weights(&cooling, per_move);
            self.iterate(&weights, temperature, search);
        }
    }

    fn weights(&self, cooling: &Cooling, per_move: f64) -> Weights {
        let between = |(first, last)| cooling.between(first, last);
        // A guide must not buy moves that gain nothing in the end.
        let fading = if self.problem.move_cost.is_some() { between((1.0, 0.01)) } else { 1.0 };
        let guide = if self.problem.shop.objective == Objective::IdleTime { 0.0 } else { fading };
        let machine_guide =
            if self.problem.shop.objective == Objective::Makespan { guide } else { 0.0 };
        Weights {
            excess: self.penalty,
            per_move,
            machine_ends: machine_guide * between(TUNING.machine_end_weights)
                / self.problem.machines.len() as f64,
            operation_ends: guide * self.cost_per_tick * between(TUNING.operation_end_weights)
                / self.problem.len() as f64,
        }
    }

    fn iterate(&mut self, weights: &Weights, temperature: f64, search: &mut Search<'_, Schedule>) {
        let mut best = search.best_rank();
        let mut found = None;
        let end = self.plan.work() + self.work_per_iteration();
        while self.plan.work() < end {
            let allowance = allowance(temperature, &mut search.random);
            if self.plan.attempt(weights, allowance, &mut search.random) {
                let Figures { excess, score, moves, .. } = self.plan.figures();
                let rank = Rank::new(excess, score, moves, self.problem.move_cost.unwrap_or(0.0));
                if rank < best {
                    best = rank;
                    found = Some(self.plan.schedule());
                }
            }
        }
        if let Some(schedule) = found {
            debug_assert_eq!(self.problem.rank(&schedule), best);
            search.offer_ranked(best, || schedule);
        }
        self.adapt_penalty(best.excess);
        self.plan.tidy();
    }

    /// Never less than a few timings of the whole plan.
    fn work_per_iteration(&self) -> u64 {
        let count = self.problem.len() as u64;
        (TUNING.tiny_work * count * count).min(TUNING.work_per_iteration).max(4 * count)
    }

    /// Raises the penalty while the plan misses more than it must, as far as is known.
    fn adapt_penalty(&mut self, least_excess: i64) {
        let is_missing = self.plan.figures().excess > least_excess;
        let factor = if is_missing { TUNING.penalty_step } else { TUNING.penalty_step.recip() };
        // Less excess outranks any value, so while some is left it must weigh more than a whole delay.
        let least = if least_excess > 0 { 2.0 * self.problem.len() as f64 } else { 0.5 };
        self.penalty =
            (self.penalty * factor).clamp(least * self.cost_per_tick, 1e9 * self.cost_per_tick);
    }
}
