//! Bounds from load, and the prices and priorities that they yield for list scheduling.
//!
//! Any positive prices turn the machines into one [`Pool`], on which a task needs at least its
//! cheapest price × duration. Any weight that tasks pass to their predecessors makes dependencies
//! count (a Lagrangian relaxation). The best such weights are Sidney's decomposition.

use super::bounds::{Pool, earliest_times, proven};
use super::plan::Plan;
use super::problem::Problem;
use crate::families::graph::Edge;
use crate::model::{MachineIndex, Score, TaskIndex, Time};
use crate::search::{Search, SortByNumber};

pub(super) struct Relaxation {
    /// Per machine; they sum to 1.
    pub(super) prices: Vec<f64>,
    /// Per task: its least price × duration.
    pub(super) works: Vec<f64>,
    /// Per task, after passing weight on.
    weights: Vec<f64>,
    /// The sum of weight passed on × the shortest duration of the task that passed it.
    lag: f64,
}

pub(super) struct RampEnd {
    pub(super) task: TaskIndex,
    distance: f64,
    slope: f64,
}

impl Relaxation {
    /// With equal prices, and no weight passed on.
    pub(super) fn rough(problem: &Problem) -> Self {
        let prices = vec![1.0 / problem.machine_count() as f64; problem.machine_count()];
        Self {
            works: problem.tasks().map(|task| cheapest(problem, &prices, task).1).collect(),
            weights: problem.weights.iter().map(|&weight| weight as f64).collect(),
            prices,
            lag: 0.0,
        }
    }

    /// With the best prices and weights that a small part of the budget finds.
    pub(super) fn tight(problem: &Problem, search: &mut Search<'_, Plan>) -> Self {
        let mut relaxation = Self::rough(problem);
        if !problem.has_identical_machines() {
            search.within(0.1, |search| relaxation.balance_prices(problem, search));
        }
        if !problem.is_makespan() {
            search.within(0.1, |search| relaxation.pass_weights(problem, search));
        }
        relaxation
    }

    /// Raises the price of each machine that the cheapest choices overload, and keeps the prices
    /// that prove most.
    fn balance_prices(&mut self, problem: &Problem, search: &Search<'_, Plan>) {
        let origin = problem.first_ready();
        let mut prices = self.prices.clone();
        let mut best = 0.0;
        let mut step = 0.3;
        let mut works = self.works.clone();
        let mut loads = prices.clone();
        for _ in (0..150).take_while(|_| !search.interrupted()) {
            loads.fill(0.0);
            for task in problem.tasks() {
                let (machine, work) = cheapest(problem, &prices, task);
                works[task] = work;
                loads[machine] += problem.durations.get(task, machine) as f64;
            }
            let end =
                Pool::new(&problem.machine_ready, &prices, origin).time_for(works.iter().sum());
            if end > best {
                best = end;
                self.prices.clone_from(&prices);
                self.works.clone_from(&works);
            }
            for machine in problem.machines() {
                let room = (end - (problem.machine_ready[machine] - origin) as f64).max(0.0);
                let excess = (loads[machine] - room) / end.max(1e-9);
                prices[machine] = (prices[machine] * (step * excess.min(1.0)).exp()).max(1e-6);
            }
            let sum: f64 = prices.iter().sum();
            prices.iter_mut().for_each(|price| *price /= sum);
            step *= 0.965;
        }
    }

    /// Passes weight along each edge in turn until no task has more weight per work than a
    /// predecessor: an isotonic regression by coordinate descent.
    fn pass_weights(&mut self, problem: &Problem, search: &Search<'_, Plan>) {
        let edges: Vec<Edge> = problem.graph.edges().collect();
        let share =
            |&(before, after): &Edge| self.size(before) / (self.size(before) + self.size(after));
        let shares: Vec<f64> = edges.iter().map(share).collect();
        let mut passed = vec![0.0; edges.len()];
        for _ in (0..300).take_while(|_| !search.interrupted()) {
            for ((&(before, after), share), passed) in
                edges.iter().zip(&shares).zip(&mut passed).rev()
            {
                let even = (self.weights[before] + self.weights[after]) * share;
                let amount = (even - self.weights[before]).max(-*passed);
                *passed += amount;
                self.weights[before] += amount;
                self.weights[after] -= amount;
            }
        }
        let shortest = problem.shortest_durations();
        let lags =
            edges.iter().zip(passed).map(|(&(_, after), weight)| weight * shortest[after] as f64);
        self.lag += lags.sum::<f64>();
    }

    pub(super) fn cheapest_machine(&self, problem: &Problem, task: TaskIndex) -> MachineIndex {
        cheapest(problem, &self.prices, task).0
    }

    /// Never 0.
    pub(super) fn mean_work(&self) -> f64 {
        (self.works.iter().sum::<f64>() / self.works.len() as f64).max(1e-9)
    }

    /// For drawing tasks: each of them once, and the long ones more often.
    pub(super) fn lottery(&self) -> Vec<TaskIndex> {
        let rate = 1.5 / self.mean_work();
        let tickets = |task| std::iter::repeat_n(task, 1 + (rate * self.size(task)) as usize);
        TaskIndex::all(self.works.len()).flat_map(tickets).collect()
    }

    /// A task's work, as a divisor.
    fn size(&self, task: TaskIndex) -> f64 {
        self.works[task].max(1e-9)
    }

    /// Per task: its weight, with what it was passed, per work.
    pub(super) fn ratios(&self) -> Vec<f64> {
        let ratio = |task: TaskIndex| self.weights[task].max(0.0) / self.size(task);
        TaskIndex::all(self.works.len()).map(ratio).collect()
    }

    pub(super) fn bound(&self, problem: &Problem) -> Score {
        if problem.is_makespan() { self.makespan(problem) } else { self.completion(problem) }
    }

    /// The tasks with at least some head and some tail must all be done between the two.
    fn makespan(&self, problem: &Problem) -> Score {
        const MOST_HEADS: usize = 8;
        let (heads, _) = earliest_times(problem);
        let tails = problem.graph.tails(&problem.shortest_durations());
        let ramps = self.ramps(problem.tasks(), &tails);
        let mut origins = heads.clone();
        origins.sort_unstable();
        origins.dedup();
        // The first few heads matter most; after them, a sample will do.
        let sampled = origins.iter().step_by(origins.len().div_ceil(MOST_HEADS).max(1)).skip(1);
        let mut bound = problem.past_score;
        for &origin in origins.iter().take(MOST_HEADS).chain(sampled) {
            let pool = Pool::new(&problem.machine_ready, &self.prices, origin);
            let inside = ramps.iter().filter(|ramp| heads[ramp.task] >= origin);
            bound = bound.max(origin + self.span(&pool, inside));
        }
        bound
    }

    /// Seen backwards from the plan's end, a task can have done nothing before its tail, and no
    /// more than the highest price per unit of time after it (Fernández & Bussell). These are the
    /// two ends of each such ramp, the furthest from the plan's end first.
    pub(super) fn ramps(
        &self,
        tasks: impl Iterator<Item = TaskIndex>,
        tails: &[Time],
    ) -> Vec<RampEnd> {
        let rate = self.prices.iter().copied().fold(0.0, f64::max);
        let ends = |task: TaskIndex| {
            let tail = tails[task] as f64;
            [(tail + self.works[task] / rate, rate), (tail, -rate)]
                .map(|(distance, slope)| RampEnd { task, distance, slope })
        };
        let mut ramps: Vec<RampEnd> = tasks.flat_map(ends).collect();
        ramps.sort_unstable_by(|a, b| b.distance.total_cmp(&a.distance));
        ramps
    }

    /// The least time for some tasks and what follows them.
    pub(super) fn span<'r>(&self, pool: &Pool, ramps: impl Iterator<Item = &'r RampEnd>) -> Time {
        let mut span = 0.0_f64;
        let mut work = 0.0;
        let mut slope = 0.0;
        let mut distance = 0.0;
        for ramp in ramps {
            work += slope * (distance - ramp.distance);
            slope += ramp.slope;
            distance = ramp.distance;
            span = span.max(pool.time_for(work) + distance);
        }
        proven(span)
    }

    /// Per task: the least time from its end to the plan's, by the paths and the load behind it.
    pub(super) fn loaded_tails(&self, problem: &Problem) -> Vec<Time> {
        let shortest = problem.shortest_durations();
        let descendants = problem.graph.descendants();
        let pool = Pool::new(&problem.machine_ready, &self.prices, Time::MAX);
        let mut tails = vec![0; problem.task_count()];
        for &task in problem.graph.order.iter().rev() {
            let behind = || descendants[task].ones().map(TaskIndex::new);
            let load = self.span(&pool, self.ramps(behind(), &tails).iter());
            let paths = behind().map(|after| shortest[after] + tails[after]);
            tails[task] = paths.fold(load, Time::max);
        }
        tails
    }

    fn completion(&self, problem: &Problem) -> Score {
        let origin = problem.first_ready();
        let pool = Pool::new(&problem.machine_ready, &self.prices, origin);
        let order = self.smith_order(|task| self.weights[task]);
        let weighted = order.into_iter().map(|task| (task, self.weights[task]));
        let after = self.lag + self.weighted_ends(&pool, weighted, &problem.shortest_durations());
        let charge = |score, task| problem.charge(score, task, origin);
        problem.tasks().fold(problem.past_score, charge).saturating_add(proven(after))
    }

    /// The most weight per work first.
    pub(super) fn smith_order(&self, weight: impl Fn(TaskIndex) -> f64) -> Vec<TaskIndex> {
        let ratio = |task| weight(task).max(0.0) / self.works[task].max(1e-200);
        let mut order: Vec<TaskIndex> = TaskIndex::all(self.works.len()).collect();
        order.sort_by_float(|&task| -ratio(task).abs());
        order
    }

    /// On the pool, Smith's order gives the least weighted sum of the tasks' mean busy times; a
    /// task ends half its duration after that (Eastman, Even & Isaacs).
    pub(super) fn weighted_ends(
        &self,
        pool: &Pool,
        in_smith_order: impl Iterator<Item = (TaskIndex, f64)>,
        shortest: &[Time],
    ) -> f64 {
        let mut total = 0.0;
        let mut work = 0.0;
        let mut start = 0.0;
        for (task, weight) in in_smith_order {
            work += self.works[task];
            let end = pool.time_for(work);
            total += weight * (start + end + shortest[task] as f64) / 2.0;
            start = end;
        }
        total
    }
}

fn cheapest(problem: &Problem, prices: &[f64], task: TaskIndex) -> (MachineIndex, f64) {
    let costs = problem.durations.choices(task).map(|(at, time)| (at, prices[at] * time as f64));
    costs.reduce(|best, other| if other.1 < best.1 { other } else { best }).unwrap_or_default()
}
