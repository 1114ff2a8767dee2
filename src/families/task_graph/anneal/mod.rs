//! Simulated annealing over a list of tasks with their machines.

mod moves;
mod sequence;
#[cfg(test)]
mod tests;

use self::moves::Mover;
use self::sequence::Sequence;
use super::plan::Plan;
use super::problem::Problem;
use super::relaxation::Relaxation;
use crate::search::{Cooling, Search, allowance};

/// The effort of one iteration, in tasks timed.
const BATCH: u64 = 20_000;
/// The effort of drawing a change.
const PROPOSAL: u64 = 4;
/// Accepted changes between two renewals of the guides.
const RENEWAL: u32 = 8;

/// For the makespan, first and last: what a unit of priced work costs, and a unit of the mean end.
/// Most changes leave the last end as it is, and these terms tell the good ones from the bad.
const WORK_WEIGHTS: (f64, f64) = (2.0, 0.5);
const MEAN_END_WEIGHTS: (f64, f64) = (0.7, 0.1);

pub(super) struct Annealer<'a> {
    problem: &'a Problem,
    mover: Mover<'a>,
    /// The usual first and last temperatures.
    hot: f64,
    cold: f64,
}

impl<'a> Annealer<'a> {
    pub(super) fn new(problem: &'a Problem, relaxation: &'a Relaxation) -> Self {
        let count = problem.task_count() as f64;
        let durations = problem.shortest_durations().into_iter().map(|time| time.max(1) as f64);
        let (hot, cold) = if problem.is_makespan() {
            // Short tasks decide the last few per cent, and the geometric mean heeds them.
            let duration = (durations.map(f64::ln).sum::<f64>() / count).exp();
            (0.04 * duration, 0.003 * duration)
        } else {
            let weight = problem.total_weight().max(1) as f64 / count;
            let cost = weight * durations.sum::<f64>() / count;
            (cost, 0.13 * cost)
        };
        Self { problem, mover: Mover::new(problem, relaxation), hot, cold }
    }

    /// Cools once from the best plan.
    pub(super) fn reheat(&mut self, heat: f64, iterations: u64, search: &mut Search<'_, Plan>) {
        if let Some((_, best)) = search.best() {
            self.cool(&best, heat, iterations, search);
        }
    }

    /// Cools once from `start` and `heat` times the usual temperature, within this many iterations
    /// or else the present phase.
    pub(super) fn cool(
        &mut self,
        start: &Plan,
        heat: f64,
        iterations: u64,
        search: &mut Search<'_, Plan>,
    ) {
        if search.finished() {
            return;
        }
        let count = self.problem.task_count();
        let mut sequence = Sequence::new(self.problem, start);
        let hot = heat * self.hot;
        let cold = self.cold.min(heat * self.hot / 4.0);
        let mut accepted = 0_u32;
        let mut cooling = Cooling::new(iterations, search);
        while cooling.advance(search) {
            let temperature = cooling.between(hot, cold);
            let work_weight = if self.problem.is_makespan() {
                cooling.between(WORK_WEIGHTS.0, WORK_WEIGHTS.1)
            } else {
                0.0
            };
            sequence.end_sum_weight =
                cooling.between(MEAN_END_WEIGHTS.0, MEAN_END_WEIGHTS.1) / count as f64;
            let end = sequence.effort + BATCH.max(10 * count as u64);
            while sequence.effort < end {
                sequence.effort += PROPOSAL;
                let Some(change) = self.mover.propose(&mut sequence, &mut search.random) else {
                    continue;
                };
                let allowance =
                    allowance(temperature, &mut search.random) - work_weight * change.work;
                if !sequence.attempt(change.stretch.clone(), allowance) {
                    self.mover.undo(&mut sequence, change);
                    continue;
                }
                search.offer(sequence.score(), || sequence.plan());
                accepted = (accepted + 1) % RENEWAL;
                if accepted == 0 {
                    sequence.renew_guides();
                }
            }
            sequence.tidy();
        }
    }
}
