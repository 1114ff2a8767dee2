//! Tabu search on the critical path, with path relinking, for the makespan.
//!
//! Runs start from dispatched plans until a population is there, and then from between two of its
//! members. As the budget is spent, the population shrinks and its members may come closer, so the
//! search turns from exploring to refining whatever the budget is.
//!
//! Each thread has a run of its own. They work in rounds, between which finished runs join the
//! population. That keeps a search with an iteration limit repeatable.

mod elite;
pub(crate) mod kernel;
mod memory;
mod moves;
mod walk;

use std::ops::Range;
use std::sync::Mutex;

use self::elite::{Elite, Population};
use self::walk::{Run, new_run};
use super::Schedule;
use super::auto::is_value_settled;
use super::dispatch::{DispatchRule, Dispatcher};
use super::graph::Plan;
use super::network::Network;
use crate::model::{NEVER, Time};
use crate::search::{Random, Search, lock};

struct Tuning {
    /// For how many moves a reversed order may not return.
    order_tenure: Range<u32>,
    /// For how many moves an operation may not return to the machine that it left.
    machine_tenure: Range<u32>,
    /// The most places by which an operation moves in a queue. It bounds the time of one move.
    longest_shift: usize,
    /// A run ends after this many moves per operation without a better plan,
    patience_per_operation: f64,
    /// or after this share of all the moves that the budget allows, if that is more.
    patience_share: f64,
    /// The share of the budget in which the population is founded, and its least and greatest size.
    founding_share: f64,
    population: Range<usize>,
    /// The distance that members keep at first, as a share of that between the founders.
    spacing: f64,
    /// How far along the path from one member to another a run starts.
    relinking_share: Range<f64>,
    /// A founder's priorities are multiplied by a random factor of up to 1 plus this.
    dispatch_noise: f64,
    /// Work is in nanoseconds, roughly: of an iteration, of timing one operation, and of one step of
    /// an estimate.
    work_per_iteration: usize,
    work_per_timing: usize,
    work_per_estimate: usize,
    /// In a huge shop an iteration has this much work per operation, so that offers take little of it.
    least_work_per_operation: usize,
    iterations_per_round: usize,
}

const TUNING: Tuning = Tuning {
    order_tenure: 4..10,
    machine_tenure: 10..30,
    longest_shift: 100,
    patience_per_operation: 15.0,
    patience_share: 0.002,
    founding_share: 0.15,
    population: 3..30,
    spacing: 0.3,
    relinking_share: 0.3..0.5,
    dispatch_noise: 0.5,
    work_per_iteration: 100_000,
    work_per_timing: 2,
    work_per_estimate: 8,
    least_work_per_operation: 50,
    iterations_per_round: 48,
};

/// Searches on all threads, first from the best plan so far and from `starts`.
pub(super) fn improve(
    network: &Network<'_>,
    starts: &[Schedule],
    search: &mut Search<'_, Schedule>,
) {
    let with_breaks = network.with_breaks_as_work(search.best_score());
    let network = with_breaks.as_ref().unwrap_or(network);
    let least_patience = TUNING.patience_per_operation * network.len() as f64;
    let best = search.best();
    let given = best.iter().map(|(_, best)| &**best).chain(starts);
    let mut shared = Shared {
        network,
        dispatcher: Dispatcher::new(network.problem),
        starts: given.map(|start| Plan::of(start, network)).collect(),
        population: Population::default(),
        founded: None,
        patience: least_patience as u64,
    };
    let workers: Vec<Mutex<Option<Worker<'_>>>> =
        (0..search.threads()).map(|_| Mutex::default()).collect();
    let spent_before = search.spent();
    while !is_over(search) {
        let rounds = search.portfolio(|search| {
            let mut worker = lock(&workers[search.thread()]);
            worker
                .get_or_insert_with(|| Worker::new(network, search.thread()))
                .work(&shared, search)
        });
        let progress = (search.spent() - spent_before) / (1.0 - spent_before);
        let moves: u64 = rounds.iter().map(|round| round.moves).sum();
        let patience = TUNING.patience_share * moves as f64 / progress.max(f64::EPSILON);
        shared.patience = patience.max(least_patience) as u64;
        shared.admit(rounds.into_iter().flat_map(|round| round.finished), progress);
    }
}

/// Runs on one thread, for a few iterations: enough to solve a tiny shop before any thread starts.
pub(super) fn open(network: &Network<'_>, iterations: usize, search: &mut Search<'_, Schedule>) {
    let Some((_, best)) = search.best() else { return };
    let mut worker = Worker::new(network, 0);
    worker.start(Plan::of(&best, network), network, search);
    for _ in 0..iterations {
        if is_over(search)
            || !search.next_iteration()
            || worker.iterate(network, u64::MAX, search).is_some()
        {
            return;
        }
    }
}

fn is_over(search: &Search<'_, Schedule>) -> bool {
    search.finished() || is_value_settled(search)
}

/// What all threads read during a round.
struct Shared<'a> {
    network: &'a Network<'a>,
    dispatcher: Dispatcher<'a>,
    starts: Vec<Plan>,
    population: Population,
    /// `None` while the population grows.
    founded: Option<Founded>,
    patience: u64,
}

struct Founded {
    size: usize,
    mean_distance: f64,
}

impl Shared<'_> {
    /// `progress` is the share of the budget that is spent.
    fn admit(&mut self, finished: impl Iterator<Item = Elite>, progress: f64) {
        finished.for_each(|elite| self.population.add(elite));
        let size = self.population.members.len();
        let Range { start: least, end: most } = TUNING.population;
        if self.founded.is_none()
            && (size >= most || size >= least && progress >= TUNING.founding_share)
        {
            let mean_distance = self.population.mean_distance();
            self.founded = Some(Founded { size: size.min(most), mean_distance });
        }
        if let Some(founded) = &self.founded {
            let left = 1.0 - progress;
            let size = least + ((founded.size - least) as f64 * left).round() as usize;
            self.population.cut_to(size, TUNING.spacing * founded.mean_distance * left);
        }
    }

    /// `run` numbers the runs of all threads.
    fn next_start(&self, run: usize, random: &mut Random) -> Plan {
        if let Some(start) = self.starts.get(run) {
            return start.clone();
        }
        if self.founded.is_some() {
            let (origin, guide) = self.population.parents(random);
            let Range { start, end } = TUNING.relinking_share;
            return origin.towards(guide, start + (end - start) * random.f64(), random);
        }
        let rules = [DispatchRule::MostWorkRemaining, DispatchRule::RemainingWorkPerDuration];
        let rule = rules[run / 2 % rules.len()];
        let dispatched = self.dispatcher.schedule(|operation, arrival| {
            self.dispatcher.priority(rule, operation, arrival)
                * (1.0 + TUNING.dispatch_noise * random.f64())
        });
        Plan::of(&dispatched, self.network)
    }
}

/// What a thread hands in after a round.
struct Round {
    finished: Vec<Elite>,
    /// Its moves in all rounds.
    moves: u64,
}

struct Worker<'a> {
    run: Box<dyn Run + 'a>,
    is_running: bool,
    thread: usize,
    runs: usize,
    /// The least makespan that it has offered.
    least_offered: Time,
    /// Where there are deadlines: the makespan that the run tries to reach while it keeps them.
    target: Option<Time>,
}

impl<'a> Worker<'a> {
    fn new(network: &'a Network<'a>, thread: usize) -> Self {
        Self {
            run: new_run(network),
            is_running: false,
            thread,
            runs: 0,
            least_offered: Time::MAX,
            target: None,
        }
    }

    fn work(&mut self, shared: &Shared<'_>, search: &mut Search<'_, Schedule>) -> Round {
        let mut finished = Vec::new();
        for _ in 0..TUNING.iterations_per_round {
            if is_over(search) || !search.next_iteration() {
                break;
            }
            if !self.is_running {
                let number = self.runs * search.threads() + self.thread;
                let plan = shared.next_start(number, &mut search.random);
                self.start(plan, shared.network, search);
            }
            finished.extend(self.iterate(shared.network, shared.patience, search));
        }
        Round { finished, moves: self.run.moves() }
    }

    fn start(&mut self, plan: Plan, network: &Network<'_>, search: &Search<'_, Schedule>) {
        self.runs += 1;
        let target = network.has_deadlines_or_pins().then(|| next_target(network, search));
        self.aim(plan, target);
    }

    fn aim(&mut self, plan: Plan, target: Option<Time>) {
        self.run.start(plan, target);
        self.is_running = true;
        self.target = target;
        if target.is_some() {
            self.least_offered = Time::MAX;
        }
    }

    /// Gives the run's best plan if the run has ended.
    fn iterate(
        &mut self,
        network: &Network<'_>,
        patience: u64,
        search: &mut Search<'_, Schedule>,
    ) -> Option<Elite> {
        let problem = network.problem;
        let work = TUNING.work_per_iteration.max(TUNING.least_work_per_operation * network.len());
        self.is_running = self.run.advance(work, patience, &mut search.random);
        let (plan, value) = self.run.best();
        if self.is_running && value >= self.least_offered {
            return None;
        }
        self.least_offered = self.least_offered.min(value);
        let rank = problem.offer(plan.schedule(problem), search);
        if self.is_running {
            return None;
        }
        let plan = self.run.finish();
        if let Some(reached) = self.target.filter(|&target| value <= target) {
            // The best plan may be a longer one, if it has fewer moves.
            let below_this = reached.min(network.time(rank.score)) - 1;
            self.aim(plan, Some(next_target(network, search).min(below_this)));
            return None;
        }
        Some(Elite::new(plan, value, problem.machines.len()))
    }
}

/// A makespan just below the best. While no plan keeps the deadlines, they must outweigh any makespan
/// that is likely.
fn next_target(network: &Network<'_>, search: &Search<'_, Schedule>) -> Time {
    let best = search.best_rank();
    let makespan = best.score.min(NEVER);
    network.time(if best.excess > 0 { 2 * makespan } else { makespan - 1 })
}
