//! `auto`: a first plan, the preemptive bound, then better packings and placements in turn.

use super::improve::Improver;
use super::network::{Demand, MOST_ARCS};
use super::packing::Packing;
use super::problem::{Problem, score};
use super::published::{self, Variant};
use super::schedule::Schedule;
use super::{bounds, exact};
use crate::model::TaskIndex;
use crate::search::Search;

pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Schedule>) {
    let mut packing = Packing::new(problem, search);
    if !packing.reach_horizon(search) {
        return;
    }
    packing.raise_bound(search);
    let nothing = Schedule::empty(problem);
    let competes = problem.rigid_tasks_compete();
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
    let rigid_bound = if problem.is_makespan { packing.bound } else { 0.0 };
    let bound = bounds::lower_bound(problem).max(rigid_bound);
    let alone = Demand::new(problem, &tasks, &nothing);
    let is_within_reach = if competes {
        let bound = search.within(0.4, |search| relax(alone, bound, search));
        place(packing, &tasks, bound, search)
    } else {
        solve_exactly(alone, bound, search)
    };
    if !is_within_reach && !search.interrupted() {
        search.warn(format!(
            "the exact method would need more than {MOST_ARCS} arcs, so the search ended early; \
             fewer distinct speeds or shorter windows need fewer"
        ));
    }
}

/// For tasks with no rigid ones in their way. False if the flow is too large.
fn solve_exactly(demand: Demand<'_>, mut bound: f64, search: &mut Search<'_, Schedule>) -> bool {
    let mut too_large = false;
    // The second try ends at once unless pooling has left a gap.
    for demand in [demand, Demand { pools_above: usize::MAX, ..demand }] {
        let fit = exact::settle(demand, bound, search);
        bound = fit.bound;
        too_large = fit.too_large;
        search.raise_bound(score(bound).min(search.best_score()));
    }
    !too_large
}

/// The bound from letting the rigid tasks be preemptive too, or else from leaving them out.
fn relax(alone: Demand<'_>, bound: f64, search: &mut Search<'_, Schedule>) -> f64 {
    let all = alone.problem.urgent_tasks(true);
    let mut fit = exact::fit(Demand { tasks: &all, ..alone }, bound, search);
    if fit.too_large {
        fit = exact::fit(alone, fit.bound, search);
    }
    search.raise_bound(score(fit.bound).min(search.best_score()));
    fit.bound
}

/// Improves the packing or the placement, whichever holds the plan back. False if the flows are too
/// large.
fn place(
    mut packing: Packing<'_>,
    tasks: &[TaskIndex],
    mut bound: f64,
    search: &mut Search<'_, Schedule>,
) -> bool {
    let problem = packing.problem;
    let closes = |low: f64, high| problem.units().closes(score(low), high);
    let mut is_first = true;
    while search.next_iteration() {
        let goal = if problem.is_makespan { bound.max(packing.length) } else { bound };
        if problem.is_makespan {
            let staggered = packing.staggered(problem.rigid_deadline(goal), &mut search.random);
            for placement in [&packing.placement, &staggered] {
                exact::settle(Demand::new(problem, tasks, placement), goal, search);
            }
        }
        let is_reached = closes(goal, search.best_score());
        if (std::mem::take(&mut is_first) || is_reached) && !closes(bound, score(goal)) {
            search.within(0.5, |search| packing.shorten(bound, search));
            packing.raise_bound(search);
            bound = bound.max(packing.bound);
        } else if is_reached {
            break;
        } else {
            let improver = Improver { problem, tasks, packing: &packing, goal };
            if !improver.run_everywhere(search) {
                return false;
            }
        }
    }
    true
}
