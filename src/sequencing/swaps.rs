//! Simulated annealing for a weighted sum, in which every change swaps two neighbours on the critical
//! path of a task that costs something (van Laarhoven, Aarts and Lenstra 1992).
//!
//! Where routes are long and queues short, nearly all such swaps matter, and few random changes do.
//! Where queues are long, a task must overtake many others at once, which the general annealing does.

use super::auto::is_value_settled;
use super::graph::{Graph, Plan};
use super::network::Network;
use super::{OperationIndex, Schedule};
use crate::model::{Score, Time};
use crate::search::{Cooling, Random, Search, allowance};

struct Tuning {
    /// It suits shops with at most this many tasks for each step of a route.
    most_tasks_per_step: f64,
    /// The first temperatures that runs take in turn, and the last one. They are multiples of the
    /// cost of delaying a typical task by a mean duration.
    first_temperatures: [f64; 2],
    last_temperature: f64,
    /// Tasks that are not late have a cost too, with this share of their weight, to keep them early.
    end_weight: f64,
    /// The first run tries this many swaps per squared operation, and each later one this factor more.
    swaps_per_run: f64,
    run_growth: f64,
    /// After a run that took this share of the budget, one long run beats the few that would fit.
    last_run_share: f64,
    /// How many tasks are drawn in the search for one that costs something.
    task_draws: usize,
    /// After a swap that is not kept, the chance of turning to another task's path.
    retrace_chance: f32,
    /// Operations timed in one iteration: about a tenth of a millisecond.
    work_per_iteration: usize,
    /// The work of a swap besides its timing.
    work_per_swap: usize,
}

const TUNING: Tuning = Tuning {
    most_tasks_per_step: 2.2,
    first_temperatures: [4.0, 8.0],
    last_temperature: 1.0,
    end_weight: 0.05,
    swaps_per_run: 3.0,
    run_growth: 1.03,
    last_run_share: 0.3,
    task_draws: 4,
    retrace_chance: 0.25,
    work_per_iteration: 40_000,
    work_per_swap: 30,
};

/// It changes no machines, and sees no deadlines or pins.
pub(super) fn suit(network: &Network<'_>) -> bool {
    let tasks = network.problem.operations.chunk_by(|a, b| a.key.task == b.key.task).count() as f64;
    let steps = network.len() as f64 / tasks;
    !network.is_flexible
        && !network.has_deadlines_or_pins()
        && tasks <= TUNING.most_tasks_per_step * steps
}

/// Anneals on this thread, each run from the best plan so far.
pub(super) fn anneal(network: &Network<'_>, search: &mut Search<'_, Schedule>) {
    match network.is_plain() {
        true => Annealer::<true>::new(network).run(search),
        false => Annealer::<false>::new(network).run(search),
    }
}

/// A task's last operation.
struct Counted {
    operation: OperationIndex,
    due: Time,
    weight: Score,
}

struct Annealer<'a, const PLAIN: bool> {
    graph: Graph<'a, PLAIN>,
    counted: Vec<Counted>,
    energy: f64,
    /// Of one critical path: the operations that wait for the one before them on their machine.
    held_up: Vec<OperationIndex>,
    path: Vec<OperationIndex>,
    kept_ends: Vec<Time>,
    best: Plan,
}

impl<'a, const PLAIN: bool> Annealer<'a, PLAIN> {
    fn new(network: &'a Network<'a>) -> Self {
        let problem = network.problem;
        let counted = problem.indices().zip(&problem.operations).filter(|(_, at)| at.weight > 0);
        let describe = |(operation, at): (_, &super::subproblem::Operation)| Counted {
            operation,
            due: at.due,
            weight: at.weight,
        };
        Self {
            graph: Graph::new(network),
            counted: counted.map(describe).collect(),
            energy: 0.0,
            held_up: Vec::new(),
            path: Vec::new(),
            kept_ends: Vec::new(),
            best: Plan::default(),
        }
    }

    fn run(&mut self, search: &mut Search<'_, Schedule>) {
        let network = self.graph.network;
        let count = network.len() as f64;
        let work_per_swap = count / 2.0 + TUNING.work_per_swap as f64;
        let mut iterations =
            TUNING.swaps_per_run * count * count * work_per_swap / TUNING.work_per_iteration as f64;
        for &hot in TUNING.first_temperatures.iter().cycle().skip(search.thread()) {
            let is_over = self.counted.is_empty() || search.finished() || is_value_settled(search);
            let Some((_, best)) = search.best().filter(|_| !is_over) else { return };
            self.best = Plan::of(&best, network);
            self.graph.load(&self.best);
            let share = search.within(1.0, |search| {
                self.cool(hot, iterations.ceil() as u64, search);
                search.spent()
            });
            iterations = if share > TUNING.last_run_share {
                f64::MAX
            } else {
                iterations * TUNING.run_growth
            };
        }
    }

    fn cool(&mut self, hot: f64, iterations: u64, search: &mut Search<'_, Schedule>) {
        let problem = self.graph.network.problem;
        let work: f64 = problem.indices().map(|at| problem.shortest_duration(at) as f64).sum();
        let weight: f64 = self.counted.iter().map(|task| task.weight as f64).sum();
        let unit = work / problem.len() as f64 * weight / self.counted.len() as f64;
        self.energy = self.figures().1;
        self.held_up.clear();
        let mut cooling = Cooling::new(iterations, search);
        while !is_value_settled(search) && cooling.advance(search) {
            let temperature = unit * cooling.between(hot, TUNING.last_temperature);
            let known = search.best_score().saturating_sub(problem.past_score);
            let mut least = known;
            let mut work = 0;
            while work < TUNING.work_per_iteration {
                work += self.step(temperature, &mut least, &mut search.random);
            }
            if least < known {
                problem.offer(self.best.schedule(problem), search);
            }
        }
    }

    /// Tries one swap, saves the plan if it costs less than `least`, and gives the work that it took.
    fn step(&mut self, temperature: f64, least: &mut Score, random: &mut Random) -> usize {
        if self.held_up.is_empty() || random.f32() < TUNING.retrace_chance {
            self.trace_a_path(random);
        }
        if self.held_up.is_empty() {
            return TUNING.work_per_swap;
        }
        let second = self.held_up.swap_remove(random.usize(..self.held_up.len()));
        let first = self.graph.nodes[second].machine_before;
        let Some(rank) = self.graph.swap(first, second) else { return TUNING.work_per_swap };
        self.kept_ends.clone_from(&self.graph.ends);
        self.graph.time_from(rank);
        let (cost, energy) = self.figures();
        if energy - self.energy <= allowance(temperature, random) {
            self.energy = energy;
            self.held_up.clear();
            if cost < *least {
                *least = cost;
                self.graph.save(&mut self.best);
            }
        } else {
            self.graph.swap(second, first);
            std::mem::swap(&mut self.graph.ends, &mut self.kept_ends);
        }
        let slowdown = if PLAIN { 1 } else { Network::GENERAL_SLOWDOWN };
        slowdown * (TUNING.work_per_swap + self.graph.network.len() - rank)
    }

    fn end(&self, task: &Counted) -> Time {
        self.graph.network.moment(self.graph.ends[task.operation])
    }

    /// The plan's cost, and the energy that guides the search.
    fn figures(&self) -> (Score, f64) {
        let mut cost: Score = 0;
        let mut ends: Score = 0;
        for task in &self.counted {
            let end = self.end(task);
            cost = cost.saturating_add(task.weight.saturating_mul((end - task.due).max(0)));
            ends = ends.saturating_add(task.weight.saturating_mul(end));
        }
        (cost, cost as f64 + TUNING.end_weight * ends as f64)
    }

    fn trace_a_path(&mut self, random: &mut Random) {
        let mut draw = || &self.counted[random.usize(..self.counted.len())];
        let late = (0..TUNING.task_draws).map(|_| draw()).find(|task| self.end(task) > task.due);
        let last = late.unwrap_or_else(draw).operation;
        self.graph.trace_path(last, &mut self.path, random);
        let nodes = &self.graph.nodes;
        let by_machine =
            self.path.windows(2).filter(|pair| nodes[pair[0]].machine_before == pair[1]);
        self.held_up.clear();
        self.held_up.extend(by_machine.map(|pair| pair[0]));
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::families::job_shop::generated_subproblem;
    use crate::search::tests::with_iterations;
    use crate::sequencing::{exact, first_schedule};

    /// Other tests hold the tree to brute force.
    #[test]
    fn swaps_alone_reach_the_proved_optimum_of_small_shops() {
        let (mut open, mut reached) = (0, 0);
        for seed in 0..30 {
            let objective = ["total_completion_time", "total_tardiness"][seed as usize % 2];
            let mut parameters =
                json!({"tasks": 4, "machines": 3, "objective": objective, "max_weight": 4});
            if seed % 3 == 0 {
                parameters["groups"] = 2.into();
            }
            let problem = generated_subproblem(&parameters, seed).unwrap();
            let network = Network::new(&problem).unwrap();
            assert!(suit(&network));
            let (first, annealed, optimum) = with_iterations(100_000, 1, |search| {
                let first = problem.offer(first_schedule(&problem), search).score;
                search.within(0.0002, |search| anneal(&network, search));
                let annealed = search.best_score();
                assert!(exact::prove(&problem, usize::MAX, search), "seed {seed}");
                (first, annealed, search.best_score())
            });
            open += u32::from(first > optimum);
            reached += u32::from(first > optimum && annealed == optimum);
        }
        assert!(open >= 15 && reached * 10 >= open * 8, "{reached} of {open}");
    }
}
