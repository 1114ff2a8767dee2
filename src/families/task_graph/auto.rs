//! The best that the family has: priority lists, then annealing, beside an exact search.

use std::borrow::Cow;

use super::anneal::Annealer;
use super::plan::Plan;
use super::problem::Problem;
use super::relaxation::Relaxation;
use super::{assignment, balance, dispatch, exact, list, packing, staged};
use crate::model::{MachineIndex, TaskIndex};
use crate::search::Search;

/// Up to this many tasks, it pays to drop the edges that others imply.
const MOST_REDUCED: usize = 2000;
/// Up to this many tasks, an assignment takes too little time to start other threads for.
const QUICK_ASSIGNMENT: usize = 300;
/// Up to this many, it is worth solving for its bound alone.
const BOUNDING_ASSIGNMENT: usize = 1000;
/// Rounds of the exact search before any annealing, which settle most small graphs.
const QUICK_ROUNDS: usize = 5;
/// Runs of annealing take these multiples of the usual temperature in turn, since none suits all graphs.
const TEMPERATURE_FACTORS: [f64; 5] = [0.8, 2.5, 1.2, 5.0, 0.5];

pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Plan>) {
    list::heft(problem, search).offer(problem, search);
    if problem.task_count() <= QUICK_ASSIGNMENT && assignment::obstacle(problem).is_none() {
        assignment::solve(problem, search);
    }
    if search.interrupted() {
        return;
    }
    let mut reduced = Cow::Borrowed(problem);
    if problem.task_count() <= MOST_REDUCED {
        reduced.to_mut().graph = problem.graph.reduced();
    }
    let relaxation = &Relaxation::tight(&reduced, search);
    if search.interrupted() {
        return;
    }
    search.raise_bound(relaxation.bound(&reduced));
    search.within(0.5, |search| offer_lists(&reduced, relaxation, search));
    if exact::is_within_reach(problem) && !search.finished() {
        search.within(0.1, |search| exact::prove(&reduced, relaxation, QUICK_ROUNDS, search));
    }
    if !search.interrupted() {
        search.portfolio(|search| {
            if search.thread() + 1 == search.threads() {
                run_published_methods(problem, search);
            }
            if !search.finished() {
                improve(&reduced, relaxation, search);
            }
        });
    }
}

/// So that `auto` is never worse than they are, and has the assignment's bound.
fn run_published_methods(problem: &Problem, search: &mut Search<'_, Plan>) {
    if assignment::obstacle(problem).is_none() {
        return assignment::solve(problem, search);
    }
    search.within(0.3, |search| {
        for node_limit in [Some(packing::NODE_LIMIT), None] {
            if !search.interrupted() {
                staged::plan(problem, node_limit, search).offer(problem, search);
            }
        }
    });
    if !problem.is_makespan() && problem.task_count() <= BOUNDING_ASSIGNMENT {
        search.within(0.1, |search| assignment::solve(problem, search));
    }
}

/// Anneals in ever longer rounds, each from the best plan of any thread.
fn improve(problem: &Problem, relaxation: &Relaxation, search: &mut Search<'_, Plan>) {
    let count = problem.task_count() as f64;
    let mut annealer = Annealer::new(problem, relaxation);
    // A short, cool round first: it gains most for its time, and lets the exact search prune.
    search.within(0.03, |search| annealer.reheat(0.2, problem.task_count() as u64, search));
    if search.thread() == 0 && exact::is_within_reach(problem) {
        search.within(exact_share(problem), |search| {
            exact::prove(problem, relaxation, usize::MAX, search);
        });
    }
    let needs_balance = problem.is_makespan() && !problem.has_identical_machines();
    let mut length = 0.03 * count * count + 8.0;
    for &heat in TEMPERATURE_FACTORS.iter().cycle().skip(search.thread()) {
        if search.finished() || search.best().is_none() {
            return;
        }
        let share = search.within(1.0, |search| {
            if needs_balance {
                let trials = (length / count) as usize + 1;
                search.within(0.5, |search| {
                    try_balances(problem, relaxation, trials, &mut annealer, search);
                });
            }
            annealer.reheat(heat, length as u64, search);
            search.spent()
        });
        // One long round beats the two or three that would still fit.
        length *= if share > 0.2 { 100.0 } else { 1.2 };
    }
}

/// The part of one thread's budget for a proof, by how likely that is.
fn exact_share(problem: &Problem) -> f64 {
    match (problem.is_makespan(), problem.task_count()) {
        (_, ..=25) => 0.6,
        (true, ..=150) => 0.5,
        (true, _) | (false, ..=40) => 0.05,
        (false, _) => 0.0,
    }
}

/// A balanced plan shows its worth only after a short, cool run has mended its order.
fn try_balances(
    problem: &Problem,
    relaxation: &Relaxation,
    trials: usize,
    annealer: &mut Annealer<'_>,
    search: &mut Search<'_, Plan>,
) {
    let effort = problem.task_count() as u64 / 6 + 1;
    for _ in 0..trials {
        if search.finished() {
            return;
        }
        let Some(plan) = balance::trial(problem, relaxation, effort, search) else { return };
        search.offer(plan.score(problem), || plan.clone());
        annealer.cool(&plan, 0.3, effort, search);
    }
}

/// Plans by priority, with several views of how much a machine's price should count.
fn offer_lists(problem: &Problem, relaxation: &Relaxation, search: &mut Search<'_, Plan>) {
    let priorities = if problem.is_makespan() {
        let shortest = problem.shortest_durations();
        let tails = problem.graph.tails(&shortest);
        problem.tasks().map(|task| (shortest[task] + tails[task]) as f64).collect()
    } else {
        relaxation.ratios()
    };
    for (window, selectivity) in [(12, 2), (8, 8), (32, 1), (32, 4)] {
        let rule = (window * problem.machine_count(), selectivity);
        let Some(plan) = dispatch::by_fit(problem, relaxation, &priorities, rule, search) else {
            return;
        };
        plan.offer(problem, search);
    }
    // A task pays for the priced time that it takes from the tasks behind it.
    let order = list::by_priority(problem, &priorities);
    let mut behind = vec![0.0; order.len()];
    for (position, &task) in order.iter().enumerate() {
        behind[task] = (order.len() - position) as f64;
    }
    for rate in [1.0, 0.3, 0.0] {
        if !search.interrupted() {
            let price_of_time =
                |task: TaskIndex, at: MachineIndex| rate * behind[task] * relaxation.prices[at];
            list::schedule(problem, &order, price_of_time, search).offer(problem, search);
        }
    }
}
