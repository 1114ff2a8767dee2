//! `auto`: descent, then annealing on every thread, with bounds and exact search on the first.

use super::annealing::Annealing;
use super::exact::Exact;
use super::reduced::Reduced;
use super::{Plan, anchor, bounds};
use crate::search::Search;

/// Iterations for the first round; later rounds get more.
const FIRST_EFFORT: u64 = 32;
const GROWTH: u64 = 2;
/// Temperatures, as shares of the stiffness.
const HOT: f64 = 0.5;
const COLD: f64 = 0.05;
/// The bound by company takes time quadratic in the readers.
const MOST_BOUNDED: usize = 5_000;

/// Starts from the best plan, of which there is one.
pub(super) fn solve(reduced: &Reduced, search: &mut Search<'_, Plan>) {
    anchor::solve(reduced, search);
    if reduced.most_files == 1 {
        return search.raise_bound(search.best_score());
    }
    let Some((_, start)) = search.best().filter(|_| !search.finished()) else { return };
    let mut first = Annealing::new(reduced, &start);
    first.descend(search);
    let stiffness = first.stiffness(&mut search.random);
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
        let mut annealing = Annealing::new(reduced, &start);
        let mut effort = FIRST_EFFORT;
        while !search.finished() {
            let range = (stiffness * HOT, stiffness * COLD);
            annealing.cool(range, effort, search);

            if let Some(exact) = &mut exact {
                exact.run(effort, search);
            }
            effort = effort.saturating_mul(GROWTH);
        }
    });
}
