//! `auto`: quick plans first, then local search on every thread, with proofs on the first.

use super::dispatch::{self, Partial};
use super::exact::Exact;
use super::instance::Task;
use super::patterns::Patterns;
use super::pricing::Pricing;
use super::{Plan, bounds, ejection, matching, offer, packing, pairs};
use crate::model::Time;
use crate::search::Search;

/// Up to here an instance is usually settled sooner than threads would start.
const FEW_TASKS: usize = 32;
/// Iterations for the first attempt of each kind; later attempts get more.
const FIRST_EFFORT: u64 = 64;
const DISPATCHES: usize = 8;
/// Of what is left of the budget, for the linear program over patterns.
const PATTERNS_SHARE: f64 = 0.5;

pub(super) fn solve(tasks: &[Task], search: &mut Search<'_, Plan>) {
    offer(search, dispatch::best_fit(tasks));
    if search.interrupted() {
        return;
    }
    if pairs::triple(tasks).is_none() {
        return matching::solve(tasks, search);
    }
    let capacity = packing::capacity(tasks);
    if capacity.is_none() {
        dispatch::bisect(tasks, search);
    }
    if tasks.len() <= FEW_TASKS
        && let Some(mut exact) = Exact::new(tasks)
    {
        bounds::energetic(tasks, search);
        exact.run(FIRST_EFFORT, search);
    }
    search.portfolio(|search| match capacity {
        Some(capacity) => common_window(tasks, capacity, search),
        None => any_windows(tasks, search),
    });
}

/// Repeats `attempt`, with more effort after each failure. The first thread also searches exactly.
fn persist(
    tasks: &[Task],
    search: &mut Search<'_, Plan>,
    mut attempt: impl FnMut(u64, &mut Search<'_, Plan>),
) {
    let mut exact = (search.thread() == 0).then(|| Exact::new(tasks)).flatten();
    let mut effort = FIRST_EFFORT;
    while search.next_iteration() {
        let before = search.best_score();
        attempt(effort, search);
        if search.best_score() == before {
            if let Some(exact) = &mut exact {
                exact.run(effort, search);
            }
            effort = effort.saturating_add(effort / 2);
        }
    }
}

fn common_window(tasks: &[Task], capacity: Time, search: &mut Search<'_, Plan>) {
    let mut patterns = (search.thread() == 0).then(|| Patterns::new(tasks, capacity)).flatten();
    if let Some(patterns) = patterns.take_if(|patterns| patterns.has_few_kinds()) {
        search.within(PATTERNS_SHARE, |search| patterns.run(search));
    }
    persist(tasks, search, |effort, search| {
        packing::improve(tasks, capacity, effort, search);
        if let Some(patterns) = patterns.take_if(|_| effort > 2 * FIRST_EFFORT) {
            search.within(PATTERNS_SHARE, |search| patterns.run(search));
        }
    });
}

/// Prices do best with many machines, and ejection with few, or for the last few tasks.
fn any_windows(tasks: &[Task], search: &mut Search<'_, Plan>) {
    if search.thread() == 0 && !search.finished() {
        search.within(0.2, |search| bounds::energetic(tasks, search));
    }
    let mut pricing = None;
    persist(tasks, search, |effort, search| {
        let Some((best, plan)) = search.best().filter(|(best, _)| *best > 1) else { return };
        let Some(dispatched) = dispatch::insist(tasks, plan.len() - 1, DISPATCHES, search) else {
            return;
        };
        if dispatched.left_out.is_empty() {
            return offer(search, dispatched.plan);
        }
        let reduced = Partial::without_lightest(tasks, Plan::clone(&plan));
        let mut starts = vec![dispatched, reduced];
        starts.sort_by_cached_key(|partial| partial.missing_work(tasks));
        let pricing = pricing.get_or_insert_with(|| Pricing::new(tasks, &starts[0]));
        starts.extend(pricing.run(best - 1, effort.saturating_mul(2), search));
        starts.sort_by_cached_key(|partial| partial.missing_work(tasks));
        // Mostly from the start that lacks least.
        let by_chance = !starts[0].left_out.is_empty() && search.random.u8(..4) == 0;
        let start =
            starts.swap_remove(if by_chance { search.random.usize(..starts.len()) } else { 0 });
        ejection::complete(tasks, start, effort, search);
    });
}
