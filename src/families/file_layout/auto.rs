//! `auto`: descent, then a population on every thread, with bounds and exact search on the first.

use super::annealing::Annealing;
use super::population::Population;
use super::reduced::Reduced;
use super::{Plan, bounds, exact};
use crate::search::Search;

/// How `auto` divides its budget.
struct Tuning {
    /// Up to this many readers the exact search has a fair chance, and gets a round after each step
    /// of the population.
    few_readers: usize,
    /// With more readers, it gets a round after this many steps.
    steps_per_round: usize,
    /// The bound by file sharing takes time quadratic in the readers, so it is for this many at
    /// most.
    most_bounded_readers: usize,
    /// The most of the first thread's budget that goes to that bound.
    bound_share: f64,
}

const TUNING: Tuning =
    Tuning { few_readers: 40, steps_per_round: 16, most_bounded_readers: 5_000, bound_share: 0.3 };

/// Starts from the best plan, of which there is one.
pub(super) fn solve(reduced: &Reduced, search: &mut Search<'_, Plan>) {
    if reduced.most_files == 1 {
        return search.raise_bound(search.best_score());
    }
    let Some((_, start)) = search.best().filter(|_| !search.finished()) else { return };
    Annealing::new(reduced, &start).descend(search);
    // One round settles most tiny instances before any thread starts.
    if let Some(mut tree) = exact::tree_search(reduced) {
        tree.advance(1, search);
    }
    search.portfolio(|search| improve(reduced, search));
}

fn improve(reduced: &Reduced, search: &mut Search<'_, Plan>) {
    let Some((_, start)) = search.best().filter(|_| !search.finished()) else { return };
    let readers = reduced.readers.len();
    let proves = search.thread() == 0;
    if proves && readers <= TUNING.most_bounded_readers {
        search.within(TUNING.bound_share, |search| bounds::by_file_sharing(reduced, search));
    }
    let mut tree = exact::tree_search(reduced).filter(|_| proves);
    let steps_per_round = if readers <= TUNING.few_readers { 1 } else { TUNING.steps_per_round };
    let mut population = Population::new(reduced, &start);
    let mut steps = 0_usize;
    while search.next_iteration() {
        population.step(search);
        steps += 1;
        if let Some(tree) = tree.as_mut().filter(|_| steps.is_multiple_of(steps_per_round)) {
            tree.advance(1, search);
        }
    }
}
