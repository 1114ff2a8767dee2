//! What all simulated annealing shares: the cooling schedule, and the rule that accepts a change.

use super::{Random, Search};

/// The course of one run. It lasts for a number of iterations, and cools faster where the present
/// phase would end before them, so that every run ends cold.
pub(crate) struct Cooling {
    iterations: u64,
    done: u64,
    /// The share of the phase's budget that was spent before the run began.
    spent_before: f64,
    /// From 0 to 1.
    progress: f64,
}

impl Cooling {
    /// With `u64::MAX` iterations, the run lasts as long as the present phase.
    pub(crate) fn new<P>(iterations: u64, search: &Search<'_, P>) -> Self {
        Self { iterations, done: 0, spent_before: search.spent(), progress: 0.0 }
    }

    /// Counts an iteration, unless the run is over.
    pub(crate) fn advance<P>(&mut self, search: &mut Search<'_, P>) -> bool {
        let by_budget = (search.spent() - self.spent_before) / (1.0 - self.spent_before);
        let by_iterations = self.done as f64 / self.iterations as f64;
        self.progress = by_budget.max(by_iterations);
        self.done += 1;
        self.done <= self.iterations && search.next_iteration()
    }

    /// The present value of something that goes geometrically from `first` to `last`.
    pub(crate) fn between(&self, first: f64, last: f64) -> f64 {
        geometric(first, last, self.progress)
    }
}

/// The value at `progress`, from 0 to 1, of something that goes from `first` to `last` by equal
/// factors. Both must be positive.
pub(crate) fn geometric(first: f64, last: f64, progress: f64) -> f64 {
    first * (last / first).powf(progress)
}

/// The most by which a change may be worse, and still be accepted.
///
/// This is Metropolis's rule, which accepts a rise with the chance `exp(-rise / temperature)`.
/// Drawing the limit first lets a solver stop pricing a change as soon as it is over the limit.
#[inline]
pub(crate) fn allowance(temperature: f64, random: &mut Random) -> f64 {
    // Single precision is plenty here, and its logarithm is faster.
    -temperature * f64::from((1.0 - random.f32()).ln())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::tests::with_iterations;

    fn temperatures(iterations: u64, budget: u64) -> Vec<f64> {
        with_iterations::<(), _>(budget, 1, |search| {
            let mut cooling = Cooling::new(iterations, search);
            std::iter::from_fn(|| cooling.advance(search).then(|| cooling.between(16.0, 1.0)))
                .collect()
        })
    }

    #[test]
    fn a_run_cools_within_its_iterations_or_the_budget() {
        assert_eq!(temperatures(4, 1000), [16.0, 8.0, 4.0, 2.0]);
        assert_eq!(temperatures(u64::MAX, 4), [16.0, 8.0, 4.0, 2.0]);
    }

    #[test]
    fn a_rise_is_accepted_with_the_chance_that_metropolis_gives() {
        let mut random = Random::with_seed(1);
        for rise in [0.0, 5.0, 20.0] {
            let accepted = (0..20_000).filter(|_| rise <= allowance(10.0, &mut random)).count();
            assert!((accepted as f64 / 20_000.0 - (-rise / 10.0).exp()).abs() < 0.01);
        }
    }
}
