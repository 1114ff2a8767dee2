//! Fresh starts for the makespan: choose the machines first, by load alone, and the order after.
//!
//! In a timed plan, a long task cannot change machine without upsetting all that follows, so
//! annealing settles those choices early and badly. Without times, a change costs a few additions.

use super::dispatch;
use super::plan::Plan;
use super::problem::Problem;
use super::relaxation::Relaxation;
use crate::families::duration_table::DurationTable;
use crate::model::{MachineIndex, TaskIndex, Time};
use crate::search::{Cooling, Random, Search, allowance};

/// Tasks are grouped by their tails. A machine can end no sooner than the work of a group and all
/// more urgent ones, plus that group's tail (Jackson's bound).
const GROUPS: usize = 8;
const MOVES_PER_ITERATION: usize = 4000;

/// One random trial of this many iterations; `None` when the search must stop.
pub(super) fn trial(
    problem: &Problem,
    relaxation: &Relaxation,
    iterations: u64,
    search: &mut Search<'_, Plan>,
) -> Option<Plan> {
    // Waits make true tails longer than the shortest paths, by a factor that only trials can show.
    let stretch = 1.0 + 2.0 * search.random.f64();
    let tails = problem.graph.tails(&problem.shortest_durations());
    let mut loads = Loads::new(problem, relaxation, &tails, stretch);
    let lottery = relaxation.lottery();
    let mean_work = relaxation.mean_work();
    // The rest of the budget is left for putting the plan in order.
    search.within(0.6, |search| {
        let mut cooling = Cooling::new(iterations, search);
        while cooling.advance(search) {
            let temperature = mean_work * cooling.between(0.3, 0.003);
            loads.aim(mean_work * cooling.between(5.0, 0.2));
            for _ in 0..MOVES_PER_ITERATION {
                let [first, second] =
                    [(); 2].map(|()| lottery[search.random.usize(..lottery.len())]);
                loads.attempt(first, second, temperature, &mut search.random);
            }
        }
    });
    (!search.interrupted()).then(|| dispatch::assigned(problem, &loads.machines, &tails))
}

struct Loads<'a> {
    problem: &'a Problem,
    prices: &'a [f64],
    machines: Vec<MachineIndex>,
    groups: Vec<usize>,
    /// Per group, the most urgent first: its shortest tail.
    tails: [f64; GROUPS],
    /// Per machine and group.
    loads: Vec<[f64; GROUPS]>,
    /// A machine that ends after `target` pays the square of the excess, divided by `softness`.
    target: f64,
    softness: f64,
    penalties: Vec<f64>,
}

impl<'a> Loads<'a> {
    fn new(problem: &'a Problem, relaxation: &'a Relaxation, tails: &[Time], stretch: f64) -> Self {
        let longest = tails.iter().copied().max().unwrap_or(0);
        let group = |&tail: &Time| ((longest - tail) * GROUPS as Time / (longest + 1)) as usize;
        let mut loads = Self {
            problem,
            prices: &relaxation.prices,
            machines: problem
                .tasks()
                .map(|task| relaxation.cheapest_machine(problem, task))
                .collect(),
            groups: tails.iter().map(group).collect(),
            tails: [stretch * longest as f64; GROUPS],
            loads: vec![[0.0; GROUPS]; problem.machine_count()],
            target: 0.0,
            softness: 1.0,
            penalties: vec![0.0; problem.machine_count()],
        };
        for task in problem.tasks() {
            let group = loads.groups[task];
            let machine = loads.machines[task];
            loads.tails[group] = loads.tails[group].min(stretch * tails[task] as f64);
            loads.loads[machine][group] += problem.durations.get(task, machine) as f64;
        }
        loads
    }

    /// `None` for a machine without work.
    fn end(&self, machine: MachineIndex) -> Option<f64> {
        let mut load = 0.0;
        let mut end = 0.0;
        for (own, tail) in self.loads[machine].iter().zip(self.tails) {
            load += own;
            let candidate = if *own > 0.0 { load + tail } else { 0.0 };
            end = if candidate > end { candidate } else { end };
        }
        (load > 0.0).then(|| end + self.problem.machine_ready[machine] as f64)
    }

    fn penalty(&self, machine: MachineIndex) -> f64 {
        let excess = self.end(machine).map_or(0.0, |end| (end - self.target).max(0.0));
        excess * excess / self.softness
    }

    /// Aims at the priced mean of the machines' ends. `softness` is in priced work.
    fn aim(&mut self, softness: f64) {
        let used = self.problem.machines().filter_map(|at| Some((self.prices[at], self.end(at)?)));
        let (prices, ends) = used.fold((1e-300, 0.0), |sum, (p, end)| (sum.0 + p, sum.1 + p * end));
        self.target = ends / prices;
        self.softness = softness * (self.problem.machine_count() as f64).powi(2);
        self.penalties = self.problem.machines().map(|machine| self.penalty(machine)).collect();
    }

    /// Moves `first` to any machine, or swaps its machine with that of `second`.
    fn attempt(
        &mut self,
        first: TaskIndex,
        second: TaskIndex,
        temperature: f64,
        random: &mut Random,
    ) {
        let from = self.machines[first];
        let swaps = random.u8(..4) > 0;
        let any = |random: &mut Random| MachineIndex::new(random.usize(..self.prices.len()));
        let to = if swaps { self.machines[second] } else { any(random) };
        let moves = &[(first, from, to), (second, to, from)][..1 + usize::from(swaps)];
        let duration = |task, machine| self.problem.durations.get(task, machine);
        if from == to || moves.iter().any(|&(t, _, to)| duration(t, to) == DurationTable::FORBIDDEN)
        {
            return;
        }
        let saved = [self.loads[from], self.loads[to]];
        let mut rise = 0.0;
        for &(task, from, to) in moves {
            let freed = duration(task, from) as f64;
            let taken = duration(task, to) as f64;
            self.loads[from][self.groups[task]] -= freed;
            self.loads[to][self.groups[task]] += taken;
            rise += self.prices[to] * taken - self.prices[from] * freed;
        }
        let penalties = [self.penalty(from), self.penalty(to)];
        rise += penalties[0] + penalties[1] - self.penalties[from] - self.penalties[to];
        if rise < 10.0 * temperature && rise <= allowance(temperature, random) {
            [self.penalties[from], self.penalties[to]] = penalties;
            moves.iter().for_each(|&(task, _, to)| self.machines[task] = to);
        } else {
            [self.loads[from], self.loads[to]] = saved;
        }
    }
}
