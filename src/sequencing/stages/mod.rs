//! Iterated greedy on task orders, where all tasks pass the same stages of identical machines (Ruiz
//! and Stützle 2007).
//!
//! An order becomes a plan by first come, first served. That suits a plan's start better than its
//! end, so rounds take turns in reading the shop forwards and backwards.

mod decoder;
mod line;

use std::ops::RangeInclusive;

use self::decoder::{Decoder, LANES, Outcome};
use self::line::{Key, Line};
use super::Schedule;
use super::network::Network;
use crate::search::{Cooling, Random, Search, SortByNumber, allowance};

struct Tuning {
    rounds: usize,
    /// How many tasks one step takes out and puts back.
    removed: RangeInclusive<usize>,
    /// The most places that are tried for a task.
    most_places: usize,
    /// The chance that those places lie around the task's old one.
    nearby_chance: f64,
    /// The first and last temperature of a round, as shares of the mean duration.
    temperatures: (f64, f64),
    /// Noise of up to this many times the temperature breaks ties between places.
    noise: f64,
    /// Most changes leave the makespan as it is. The mean of the last ends, with this weight, tells
    /// the good ones from the bad.
    last_ends_weight: f32,
    /// Operations timed, in all lanes at once, in one iteration: about a tenth of a millisecond.
    work_per_iteration: usize,
}

const TUNING: Tuning = Tuning {
    rounds: 2,
    removed: 2..=4,
    most_places: 32,
    nearby_chance: 0.8,
    temperatures: (0.02, 0.01),
    noise: 3.0,
    last_ends_weight: 1.0,
    work_per_iteration: 10_000,
};

/// The shop from its start, and from its end.
pub(super) struct Stages<'a> {
    network: &'a Network<'a>,
    lines: [Line; 2],
}

impl<'a> Stages<'a> {
    /// `None` for a shop of another kind.
    pub(super) fn new(network: &'a Network<'a>) -> Option<Self> {
        let forward = Line::new(network)?;
        let backward = forward.reversed();
        Some(Self { network, lines: [forward, backward] })
    }

    /// Searches on all threads, and gives the best plan of each round.
    pub(super) fn improve(&self, search: &mut Search<'_, Schedule>) -> Vec<Schedule> {
        let on_one_thread = |search: &mut Search<'_, Schedule>| {
            let mut order = first_order(&self.lines[search.thread() % 2]);
            let mut plans = Vec::new();
            for round in 0..TUNING.rounds {
                let line = &self.lines[(search.thread() + round) % 2];
                let mut greedy = IteratedGreedy::new(line, order);
                search.within(1.0 / (TUNING.rounds - round) as f64, |search| {
                    greedy.run(self.network, search)
                });
                plans.push(line.schedule(&greedy.best, self.network));
                order = line.mirror(&greedy.best);
            }
            plans
        };
        search.portfolio(on_one_thread).into_iter().flatten().collect()
    }
}

/// Palmer's rule: tasks whose work lies late in the line go first, so that all stages start soon.
fn first_order(line: &Line) -> Vec<u16> {
    let last = line.stages.len() as i64 - 1;
    let mut order: Vec<u16> = (0..line.task_count as u16).collect();
    order.sort_by_integer(|&task| {
        let task = usize::from(task);
        let stages = (0..).zip(&line.stages);
        let slope: i64 = stages
            .map(|(number, stage)| (last - 2 * number) * i64::from(stage.durations[task]))
            .sum();
        slope + (last + 1) * i64::from(line.releases[task] - line.deliveries[task])
    });
    order
}

struct IteratedGreedy<'a> {
    line: &'a Line,
    decoder: Decoder,
    current: Vec<u16>,
    current_cost: f32,
    candidate: Vec<u16>,
    /// The tasks that are out of `candidate`, each with the place that it had.
    removed: Vec<(u16, usize)>,
    best: Vec<u16>,
    best_makespan: Key,
    work: usize,
}

impl<'a> IteratedGreedy<'a> {
    fn new(line: &'a Line, order: Vec<u16>) -> Self {
        Self {
            line,
            decoder: Decoder::new(line),
            current: order.clone(),
            current_cost: f32::INFINITY,
            candidate: Vec::new(),
            removed: Vec::new(),
            best: order,
            best_makespan: Key::MAX,
            work: 0,
        }
    }

    fn run(&mut self, network: &Network<'_>, search: &mut Search<'_, Schedule>) {
        let durations = self.line.stages.iter().flat_map(|stage| &stage.durations);
        let total: f64 = durations.map(|duration| f64::from(duration >> self.line.task_bits)).sum();
        let mean_duration = total / network.len() as f64;
        let (hot, cold) = TUNING.temperatures;
        let mut cooling = Cooling::new(u64::MAX, search);
        while !super::auto::is_value_settled(search) && cooling.advance(search) {
            let temperature = mean_duration * cooling.between(hot, cold);
            let best_before = self.best_makespan;
            while self.work < TUNING.work_per_iteration {
                self.step(temperature, &mut search.random);
            }
            self.work = 0;
            if self.best_makespan < best_before {
                network.problem.offer(self.line.schedule(&self.best, network), search);
            }
        }
    }

    /// Takes a few tasks out, and puts each back at its best place.
    fn step(&mut self, temperature: f64, random: &mut Random) {
        self.candidate.clone_from(&self.current);
        for _ in 0..random.usize(TUNING.removed).min(self.line.task_count) {
            let place = random.usize(..self.candidate.len());
            self.removed.push((self.candidate.remove(place), place));
        }
        let mut outcome = Outcome::default();
        while let Some((task, place)) = self.removed.pop() {
            outcome = self.insert(task, place, temperature, random);
        }
        if outcome.makespan < self.best_makespan {
            self.best_makespan = outcome.makespan;
            self.best.clone_from(&self.candidate);
        }
        if f64::from(cost(outcome) - self.current_cost) <= allowance(temperature, random) {
            self.current_cost = cost(outcome);
            std::mem::swap(&mut self.current, &mut self.candidate);
        }
    }

    /// In a long order, only the places around the old one or around a random one are tried.
    fn insert(
        &mut self,
        task: u16,
        old_place: usize,
        temperature: f64,
        random: &mut Random,
    ) -> Outcome {
        let places = self.candidate.len() + 1;
        let tried = places.min(TUNING.most_places);
        let centre =
            if random.f64() < TUNING.nearby_chance { old_place } else { random.usize(..places) };
        let first = centre.saturating_sub(tried / 2).min(places - tried);
        let mut best = (f32::INFINITY, first, Outcome::default());
        for block in (first..first + tried).step_by(LANES) {
            let outcomes = self.decoder.insert(self.line, &self.candidate, task, block);
            self.work += places * self.line.stages.len();
            for (place, outcome) in (block..places).zip(outcomes) {
                let noisy = cost(outcome) + (temperature * TUNING.noise) as f32 * random.f32();
                if noisy < best.0 {
                    best = (noisy, place, outcome);
                }
            }
        }
        let (_, place, outcome) = best;
        self.candidate.insert(place, task);
        outcome
    }
}

fn cost(outcome: Outcome) -> f32 {
    let weight = TUNING.last_ends_weight;
    (outcome.makespan as f32 + weight * outcome.mean_last_end) / (1.0 + weight)
}
