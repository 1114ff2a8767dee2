//! `auto`: greedy plans, the LP's prices, then local search on every thread, with a prover on the
//! first.

use super::ejection::Ejection;
use super::prices::Prices;
use super::prover::WIDEST_KNAPSACK;
use super::resplit::Resplit;
use super::shortlist::Shortlist;
use super::targets::TargetSearch;
use super::{Assignment, Workload, bounds, branch_and_bound, greedy};
use crate::model::TaskIndex;
use crate::search::Search;

/// How `auto` divides its budget. A share is of what is left when its step begins.
struct Tuning {
    /// Up to this many tasks, plain branch and bound often ends before anything else could be set
    /// up, so it gets a few nodes first.
    tiny_tasks: usize,
    tiny_nodes: u64,
    tiny_share: f64,
    /// Up to this many, it gets a share of one thread, after this many iterations of local search.
    small_tasks: usize,
    small_delay: u64,
    small_share: f64,
    /// The most that finding the machines' prices may take.
    prices_share: f64,
    /// In the local searches' own measure: about 0.1 ms.
    work_per_iteration: u64,
    /// Easy instances end within these iterations, before any thread or proof is started.
    iterations_alone: u64,
    /// The local search that suits the instance less gets a turn once in this many iterations.
    switch_period: u64,
    /// The prover gets the work of an iteration for every two threads, but of this many at most.
    most_proof_iterations: usize,
    /// Where the prover is weak, it gets this many times less.
    weak_proof_divisor: u64,
    /// It is weak above this many tasks per machine, if it must also round times.
    crowded_tasks_per_machine: usize,
}

const TUNING: Tuning = Tuning {
    tiny_tasks: 16,
    tiny_nodes: 3000,
    tiny_share: 0.5,
    small_tasks: 32,
    small_delay: 200,
    small_share: 0.3,
    prices_share: 0.5,
    work_per_iteration: 30_000,
    iterations_alone: 20,
    switch_period: 16,
    most_proof_iterations: 8,
    weak_proof_divisor: 10,
    crowded_tasks_per_machine: 12,
};

pub(crate) fn solve(workload: &Workload, search: &mut Search<'_, Assignment>) {
    greedy::offer(workload, workload.tasks(), search);
    search.raise_bound(bounds::lower_bound(workload));
    let order = workload.longest_first();
    greedy::offer(workload, order.iter().copied(), search);
    if order.len() <= TUNING.tiny_tasks {
        search.within(TUNING.tiny_share, |search| {
            branch_and_bound::depth_first(workload, &order, TUNING.tiny_nodes, search);
        });
    }
    if search.finished() {
        return;
    }
    let target = search.best_score() - 1;
    let prices = search.within(TUNING.prices_share, |search| Prices::find(workload, search));
    let start = prices.round(workload, &order, search.bound());
    search.offer(workload.makespan(&start), || start.clone());
    if search.finished() {
        return;
    }
    let shortlist = Shortlist::new(workload, &prices, target, &mut search.random);
    let improver = Improver { workload, order: &order, prices: &prices, shortlist: &shortlist };
    improver.run(&start, TUNING.iterations_alone, search);
    search.portfolio(|search| improver.run(&start, u64::MAX, search));
}

/// What the threads share.
struct Improver<'a> {
    workload: &'a Workload,
    order: &'a [TaskIndex],
    prices: &'a Prices,
    shortlist: &'a Shortlist,
}

impl Improver<'_> {
    fn run(&self, start: &Assignment, iterations: u64, search: &mut Search<'_, Assignment>) {
        let Self { workload, order, prices, shortlist } = *self;
        let mut ejection = Ejection::new(workload, prices, shortlist, start.clone());
        let mut resplit = Resplit::new(workload, &prices.machines);
        let mut targets = TargetSearch::new(workload, prices);
        let mut is_switched = false;
        for iteration in 0..iterations {
            if search.bound() > workload.ceiling || !search.next_iteration() {
                break;
            }
            // Resplitting suits machines that are alike, and ejection chains suit the others. The
            // less suited search gets a turn now and then, and keeps it for as long as it gains.
            is_switched |=
                (iteration + 1).is_multiple_of(TUNING.switch_period) && !workload.identical;
            let before = search.best_score();
            if shortlist.is_flat != is_switched {
                resplit.run(TUNING.work_per_iteration, search);
            } else {
                ejection.run(TUNING.work_per_iteration, search);
            }
            is_switched &= search.best_score() < before;

            if search.thread() != 0 || iteration < TUNING.iterations_alone {
                continue;
            }
            targets.run(self.proof_work(search), search);
            if iteration == TUNING.small_delay && order.len() <= TUNING.small_tasks {
                search.within(TUNING.small_share, |search| {
                    branch_and_bound::depth_first(workload, order, u64::MAX, search);
                });
            }
        }
    }

    /// The prover is weak on symmetric machines, and on many tasks whose times it must round.
    fn proof_work(&self, search: &Search<'_, Assignment>) -> u64 {
        let workload = self.workload;
        let steps = (search.bound() - workload.level(0)) / workload.grain;
        let rounds_times = steps > 4 * WIDEST_KNAPSACK;
        let is_crowded =
            workload.task_count() > TUNING.crowded_tasks_per_machine * workload.machine_count();
        let is_weak = self.shortlist.is_flat || (rounds_times && is_crowded);
        let iterations = search.threads().div_ceil(2).min(TUNING.most_proof_iterations);
        let work = TUNING.work_per_iteration * iterations as u64;
        if is_weak { work / TUNING.weak_proof_divisor } else { work }
    }
}
