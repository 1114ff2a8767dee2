//! Turns work done into the search's iterations, for loops whose steps are too short or too uneven
//! to count as an iteration each.

use super::Search;

/// Counts work in any unit, and asks the search for an iteration whenever the last one is used up.
pub(crate) struct WorkMeter {
    per_iteration: usize,
    /// What is left of the present iteration.
    credit: usize,
    /// In all.
    work_left: usize,
    counts_iterations: bool,
}

impl WorkMeter {
    /// A meter that only the search's own limits stop.
    pub(crate) fn new(per_iteration: usize) -> Self {
        Self::at_most(usize::MAX, per_iteration)
    }

    /// A meter that also stops after `most_work`.
    pub(crate) fn at_most(most_work: usize, per_iteration: usize) -> Self {
        Self { per_iteration, credit: 0, work_left: most_work, counts_iterations: true }
    }

    /// A meter for work that no iteration limit may cut short. It only looks at the clock and the
    /// other stop rules, once for each `per_look` of work.
    pub(crate) fn uncounted(per_look: usize) -> Self {
        Self { counts_iterations: false, ..Self::new(per_look) }
    }

    /// Whether the search may go on with this much work. After a refusal it never may. One call
    /// counts one iteration at the most.
    #[inline]
    pub(crate) fn spend<P>(&mut self, work: usize, search: &mut Search<'_, P>) -> bool {
        self.work_left = self.work_left.saturating_sub(work);
        if self.work_left > 0 && work >= self.credit {
            self.credit += self.per_iteration;
            let may_go_on = if self.counts_iterations {
                search.next_iteration()
            } else {
                !search.interrupted()
            };
            if !may_go_on {
                self.work_left = 0;
            }
        }
        self.credit = self.credit.saturating_sub(work);
        !self.is_spent()
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.work_left == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::tests::with_iterations;

    fn steps_granted(mut meter: WorkMeter, iterations: u64) -> usize {
        with_iterations::<(), _>(iterations, 1, |search| {
            let steps = (0..).take_while(|_| meter.spend(10, search)).count();
            assert!(meter.is_spent() && !meter.spend(0, search));
            steps
        })
    }

    #[test]
    fn a_meter_stops_at_the_budget_or_at_its_own_limit() {
        assert_eq!(steps_granted(WorkMeter::new(100), 3), 29);
        assert_eq!(steps_granted(WorkMeter::at_most(55, 100), 3), 5);
    }

    #[test]
    fn an_uncounted_meter_outlasts_the_iterations_but_not_a_proof() {
        with_iterations(0, 1, |search| {
            let mut meter = WorkMeter::uncounted(10);
            assert!((0..5).all(|_| meter.spend(10, search)));
            search.offer(0, || ());
            assert!(!meter.spend(10, search));
        });
    }
}
