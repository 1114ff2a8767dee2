//! `auto`: a first plan, the preemptive bound, then better packings and placements in turn.

use super::improve::Improver;
use super::network::{Demand, MOST_ARCS};
use super::packing::Packing;
use super::problem::{Problem, score};
use super::published::{self, Variant};
use super::schedule::Schedule;
use super::{bounds, exact};
use crate::search::Search;

pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Schedule>) {
    let mut packing = Packing::new(problem, search);
    if !packing.reach_horizon(search) {
        return;
    }
    packing.raise_bound(search);
    let (nothing, competes) = (Schedule::empty(problem), problem.rigid_tasks_compete());
    (if competes { &packing.placement } else { &nothing }).clone().offer(problem, search);
    for (interleaves, by_slack) in [(false, true), (true, false), (true, true), (false, false)] {
        if !search.interrupted() {
            let variant = Variant { interleaves, by_slack };
            search.within(0.1, |search| {
                published::offer(problem, &packing.placement, variant, search)
            });
        }
    }

    let tasks = problem.urgent_tasks(false);
    let around = |placement| Demand { problem, tasks: &tasks, placement };
    let rigid_bound = if problem.is_makespan { packing.bound } else { 0.0 };
    let bound = bounds::lower_bound(problem).max(rigid_bound);
    let relaxed = if competes {
        let demand = Demand { tasks: &problem.urgent_tasks(true), ..around(&nothing) };
        search.within(0.4, |search| exact::fit(demand, bound, search))
    } else {
        exact::settle(around(&nothing), bound, search)
    };
    let mut bound = relaxed.bound;
    search.raise_bound(score(bound).min(search.best_score()));
    if !competes {
        return warn_if(relaxed.too_large, search);
    }
    drop(relaxed);

    let (units, mut is_new) = (problem.units(), true);
    let mut is_first = true;
    while search.next_iteration() {
        let goal = if problem.is_makespan { bound.max(packing.length) } else { bound };
        if std::mem::take(&mut is_new) {
            let staggered = packing.staggered(problem.rigid_deadline(goal), &mut search.random);
            for placement in [&packing.placement, &staggered] {
                let fit = exact::settle(Demand { problem, tasks: &tasks, placement }, goal, search);
                if fit.too_large {
                    return warn_if(true, search);
                }
            }
        }
        let is_held_back =
            std::mem::take(&mut is_first) || units.closes(score(goal), search.best_score());
        if is_held_back && !units.closes(score(bound), score(goal)) {
            search.within(0.5, |search| packing.shorten(bound, search));
            packing.raise_bound(search);
            (bound, is_new) = (bound.max(packing.bound), true);
        } else {
            let improver = Improver { problem, tasks: &tasks, packing: &packing, goal };
            search.portfolio(|search| improver.run(search));
        }
    }
}

fn warn_if(too_large: bool, search: &Search<'_, Schedule>) {
    if too_large {
        search.warn(format!(
            "the exact method would need more than {MOST_ARCS} arcs, so the plan is a heuristic \
             one; fewer distinct speeds or shorter windows need fewer"
        ));
    }
}
