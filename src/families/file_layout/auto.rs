//! `auto`: descent, then a population on every thread, with bounds and exact search on the first.

use super::annealing::Annealing;
use super::exact::Exact;
use super::population::Population;
use super::reduced::Reduced;
use super::{Plan, bounds};
use crate::search::Search;

/// Iterations of the exact search before threads start, which settle most tiny instances.
const FIRST_EFFORT: u64 = 32;
/// Up to here the exact search has a fair chance, and gets most of its thread.
const FEW_READERS: usize = 40;
/// The bound by company takes time quadratic in the readers.
const MOST_BOUNDED: usize = 5_000;

/// Starts from the best plan, of which there is one.
pub(super) fn solve(reduced: &Reduced, search: &mut Search<'_, Plan>) {
    if reduced.most_files == 1 {
        return search.raise_bound(search.best_score());
    }
    let Some((_, start)) = search.best().filter(|_| !search.finished()) else { return };
    Annealing::new(reduced, &start).descend(search);
    if let Some(mut exact) = Exact::new(reduced) {
        exact.run(FIRST_EFFORT, search);
    }
    search.portfolio(|search| {
        let Some((_, start)) = search.best().filter(|_| !search.finished()) else { return };
        let proves = search.thread() == 0;
        if proves && reduced.readers.len() <= MOST_BOUNDED {
            search.within(0.3, |search| bounds::by_company(reduced, search));
        }
        let mut exact = proves.then(|| Exact::new(reduced)).flatten();
        let effort = if reduced.readers.len() <= FEW_READERS { FIRST_EFFORT } else { 2 };
        let mut population = Population::new(reduced, &start);
        while search.next_iteration() {
            population.step(search);
            if let Some(exact) = &mut exact {
                exact.run(effort, search);
            }
        }
    });
}
