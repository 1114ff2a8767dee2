//! Closes the gap between the bound and the best plan, by setting the prover one target makespan
//! after another. A refuted target raises the bound, and one that is met gives a better plan.

use super::prices::Prices;
use super::prover::{Finding, Prover};
use super::{Assignment, Workload};
use crate::model::Time;
use crate::search::Search;

/// A gap this many times shorter than the plan is closed in one step.
const NARROW_GAP_DIVISOR: Time = 2000;

pub(super) struct TargetSearch<'a> {
    workload: &'a Workload,
    prices: &'a Prices,
    prover: Option<Prover>,
    /// Work done beyond what was granted. A step cannot be cut short, so the next run does less.
    debt: i64,
    /// The lowest target that was beyond the prover.
    too_large: Option<Time>,
}

impl<'a> TargetSearch<'a> {
    pub(super) fn new(workload: &'a Workload, prices: &'a Prices) -> Self {
        Self { workload, prices, prover: None, debt: 0, too_large: None }
    }

    pub(super) fn run(&mut self, work: u64, search: &mut Search<'_, Assignment>) {
        self.debt -= work as i64;
        while self.debt < 0 && search.bound() < search.best_score() {
            let open = search.bound()..search.best_score();
            let Some(prover) = self.prover.as_mut().filter(|prover| open.contains(&prover.target))
            else {
                self.start(open.start, open.end);
                continue;
            };
            let finding = prover.step();
            let target = prover.target;
            self.debt += std::mem::take(&mut prover.work) as i64;
            match finding {
                Finding::Undecided => {}
                Finding::Plan(plan) => {
                    search.offer(self.workload.makespan(&plan), || plan);
                }
                Finding::Impossible => search.raise_bound(self.workload.round_up(target + 1)),
                Finding::TooLarge => {
                    self.prover = None;
                    self.too_large = Some(target);
                }
            }
        }
    }

    /// Low targets are quick to refute, but the last steps are better taken in one.
    fn start(&mut self, bound: Time, best: Time) {
        let gap = best - 1 - bound;
        let is_narrow = gap < (best - self.workload.level(0)) / NARROW_GAP_DIVISOR;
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
