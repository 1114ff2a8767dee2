//! `auto`: greedy plans, the LP's prices, then local search on every thread, with a prover on the
//! first.

use super::ejection::Ejection;
use super::prices::Prices;
use super::prover::{Finding, Prover, WIDEST_KNAPSACK};
use super::resplit::Resplit;
use super::shortlist::Shortlist;
use super::{Assignment, Workload, bounds, branch_and_bound, greedy};
use crate::model::{TaskIndex, Time};
use crate::search::Search;

/// Up to here, plain branch and bound often ends before anything else could be set up. Up to
/// twice as many, it is worth a part of the time.
const FEW_TASKS: usize = 16;
const FEW_NODES: u64 = 3000;
/// An iteration's work, in the searches' own measure: about 0.1 ms.
const EFFORT: u64 = 30_000;
/// Easy instances end within these iterations, before any thread is started.
const ITERATIONS_ALONE: u64 = 20;

pub(crate) fn solve(workload: &Workload, search: &mut Search<'_, Assignment>) {
    greedy::offer(workload, workload.tasks(), search);
    search.raise_bound(bounds::lower_bound(workload));
    let order = workload.longest_first();
    greedy::offer(workload, order.iter().copied(), search);
    if order.len() <= FEW_TASKS {
        search.within(0.5, |search| {
            branch_and_bound::depth_first(workload, &order, FEW_NODES, search);
        });
    }
    if search.finished() {
        return;
    }
    let target = search.best_score() - 1;
    let prices = search.within(0.5, |search| Prices::find(workload, search));
    let start = prices.round(workload, &order, search.bound());
    search.offer(workload.makespan(&start), || start.clone());
    if search.finished() {
        return;
    }
    let shortlist = Shortlist::new(workload, &prices, target, &mut search.random);
    let worker = Worker { workload, order: &order, prices: &prices, shortlist: &shortlist };
    worker.run(&start, ITERATIONS_ALONE, search);
    search.portfolio(|search| worker.run(&start, u64::MAX, search));
}

/// What the threads share.
struct Worker<'a> {
    workload: &'a Workload,
    order: &'a [TaskIndex],
    prices: &'a Prices,
    shortlist: &'a Shortlist,
}

impl Worker<'_> {
    fn run(&self, start: &Assignment, iterations: u64, search: &mut Search<'_, Assignment>) {
        let Self { workload, order, prices, shortlist } = *self;
        let mut ejection = Ejection::new(workload, prices, shortlist, start.clone());
        let mut resplit = Resplit::new(workload, &prices.machines);
        let mut proof = Proof { workload, prices, prover: None, debt: 0, too_large: None };
        let mut switches = false;
        for iteration in 0..iterations {
            if search.bound() > workload.ceiling || !search.next_iteration() {
                break;
            }
            // The search that suits the instance less gets a turn now and then, and keeps it for
            // as long as it gains.
            switches |= iteration % 16 == 15 && !workload.identical;
            let before = search.best_score();
            if shortlist.is_flat != switches {
                resplit.run(EFFORT, search);
            } else {
                ejection.run(EFFORT, search);
            }
            switches &= search.best_score() < before;
            if search.thread() != 0 || iteration < ITERATIONS_ALONE {
                continue;
            }
            proof.run(self.proving_effort(search), search);
            if iteration == 10 * ITERATIONS_ALONE && order.len() <= 2 * FEW_TASKS {
                search.within(0.3, |search| {
                    branch_and_bound::depth_first(workload, order, u64::MAX, search);
                });
            }
        }
    }

    /// The prover is weak on symmetric machines, and on many tasks whose times it must round.
    fn proving_effort(&self, search: &Search<'_, Assignment>) -> u64 {
        let workload = self.workload;
        let rounds = (search.bound() - workload.level(0)) / workload.grain > 4 * WIDEST_KNAPSACK;
        let is_crowded = workload.task_count() > 12 * workload.machine_count();
        let is_weak = self.shortlist.is_flat || rounds && is_crowded;
        EFFORT * search.threads().div_ceil(2).min(8) as u64 / if is_weak { 10 } else { 1 }
    }
}

/// Sets the prover one target after another.
struct Proof<'a> {
    workload: &'a Workload,
    prices: &'a Prices,
    prover: Option<Prover>,
    /// Effort spent beyond what was granted.
    debt: i64,
    /// The lowest target that was beyond the prover.
    too_large: Option<Time>,
}

impl Proof<'_> {
    fn run(&mut self, effort: u64, search: &mut Search<'_, Assignment>) {
        self.debt -= effort as i64;
        while self.debt < 0 && search.bound() < search.best_score() {
            let open = search.bound()..search.best_score();
            let Some(prover) = self.prover.as_mut().filter(|prover| open.contains(&prover.target))
            else {
                self.start(open.start, open.end);
                continue;
            };
            let finding = prover.step();
            let target = prover.target;
            self.debt += std::mem::take(&mut prover.effort) as i64;
            match finding {
                Finding::Undecided => {}
                Finding::Plan(plan) => {
                    search.offer(self.workload.makespan(&plan), || plan);
                }
                Finding::Impossible => search.raise_bound(self.workload.round_up(target + 1)),
                Finding::TooLarge => (self.prover, self.too_large) = (None, Some(target)),
            }
        }
    }

    /// Low targets are quick to refute, but the last steps are better taken in one.
    fn start(&mut self, bound: Time, best: Time) {
        let gap = best - 1 - bound;
        let is_narrow = gap < (best - self.workload.level(0)) / 2000;
        let target = if is_narrow { best - 1 } else { bound + gap / 3 };
        let target = self.workload.round_down(target.min(self.workload.ceiling)).max(bound);
        self.debt += (self.workload.task_count() * self.workload.machine_count()) as i64;
        self.prover = None;
        if self.too_large.is_none_or(|too_large| target < too_large) {
            self.prover = Prover::new(self.workload, self.prices, target);
            if self.prover.is_none() {
                self.too_large = Some(target);
            }
        }
    }
}
