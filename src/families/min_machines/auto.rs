//! `auto`: quick plans and bounds first, then local search on every thread.

use super::dispatch::{self, Partial};
use super::exact::Exact;
use super::instance::Task;
use super::{Plan, bounds, ejection, matching, offer, packing, pairs};
use crate::search::Search;

/// Up to here an instance is usually settled sooner than threads would start.
const FEW_TASKS: usize = 32;
/// Iterations for the first attempt of each kind; later attempts get more.
const FIRST_EFFORT: u64 = 64;
const DISPATCHES: usize = 16;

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
    search.portfolio(|search| {
        if search.finished() {
            return;
        }
        let proves = search.thread() == 0;
        if proves && capacity.is_none() {
            search.within(0.3, |search| bounds::energetic(tasks, search));
        }
        let mut exact = proves.then(|| Exact::new(tasks)).flatten();
        let mut effort = FIRST_EFFORT;
        while search.next_iteration() {
            let before = search.best_score();
            match capacity {
                Some(capacity) => packing::improve(tasks, capacity, effort, search),
                None => remove_a_machine(tasks, effort, search),
            }
            if search.best_score() == before {
                if let Some(exact) = &mut exact {
                    exact.run(effort, search);
                }
                effort = effort.saturating_add(effort / 2);
            }
        }
    });
}

/// Starts from a dispatched plan or from the best one, mostly from the one that lacks less.
fn remove_a_machine(tasks: &[Task], effort: u64, search: &mut Search<'_, Plan>) {
    let Some((_, best)) = search.best().filter(|(machines, _)| *machines > 1) else { return };
    let reduced = Partial::without_lightest(tasks, Plan::clone(&best));

    let Some(dispatched) = dispatch::insist(tasks, best.len() - 1, DISPATCHES, search) else {
        return;
    };
    let lacks_less = dispatched.missing_work(tasks) <= reduced.missing_work(tasks);
    let by_chance = !dispatched.left_out.is_empty() && search.random.u8(..8) == 0;
    let start = if lacks_less == by_chance { reduced } else { dispatched };
    ejection::complete(tasks, start, effort, search);
}
