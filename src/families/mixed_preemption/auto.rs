//! `auto`: a first plan, the preemptive bound, then better machines and better starts for the rigid
//! tasks in turn.

use super::improve::Improver;
use super::network::{Demand, MOST_ARCS};
use super::problem::{Problem, score};
use super::published::{self, Variant};
use super::rigid_assignment::RigidAssignment;
use super::schedule::Schedule;
use super::{bounds, exact};
use crate::model::TaskIndex;
use crate::search::Search;

/// How `auto` divides its budget. A share is of what is left when its step begins.
struct Tuning {
    /// For each variant of the published algorithms, which give the first good plans.
    published_share: f64,
    /// For the bound from letting every task be preemptive.
    relaxation_share: f64,
    /// For each attempt at a shorter assignment of the rigid tasks.
    assignment_share: f64,
}

const TUNING: Tuning =
    Tuning { published_share: 0.1, relaxation_share: 0.4, assignment_share: 0.5 };

pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Schedule>) {
    let mut assignment = RigidAssignment::new(problem, search);
    if !assignment.reach_horizon(search) {
        return;
    }
    assignment.raise_bound(search);
    let nothing = Schedule::empty(problem);
    let competes = problem.rigid_tasks_compete();
    let first_placement = if competes { &assignment.placement } else { &nothing };
    first_placement.clone().offer(problem, search);
    offer_published(problem, &assignment.placement, search);

    let tasks = problem.urgent_tasks(false);
    let rigid_bound = if problem.is_makespan { assignment.bound } else { 0.0 };
    let bound = bounds::lower_bound(problem).max(rigid_bound);
    let alone = Demand::new(problem, &tasks, &nothing);
    let is_within_reach = if competes {
        let bound = search.within(TUNING.relaxation_share, |search| relax(alone, bound, search));
        place(assignment, &tasks, bound, search)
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

fn offer_published(problem: &Problem, placement: &Schedule, search: &mut Search<'_, Schedule>) {
    for (interleaves, by_slack) in [(false, true), (true, false), (true, true), (false, false)] {
        if search.interrupted() {
            return;
        }
        let variant = Variant { interleaves, by_slack };
        search.within(TUNING.published_share, |search| {
            published::offer(problem, placement, variant, search);
        });
    }
}

/// For tasks with no rigid ones in their way. False if the flow is too large.
fn solve_exactly(demand: Demand<'_>, mut bound: f64, search: &mut Search<'_, Schedule>) -> bool {
    let mut too_large = false;
    // The second try ends at once unless pooling has left a gap.
    for demand in [demand, Demand { pools_above: usize::MAX, ..demand }] {
        let fit = exact::offer_best_plan(demand, bound, search);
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

/// Improves the assignment or the placement, whichever holds the plan back. False if the flows are
/// too large.
fn place(
    mut assignment: RigidAssignment<'_>,
    tasks: &[TaskIndex],
    mut bound: f64,
    search: &mut Search<'_, Schedule>,
) -> bool {
    let problem = assignment.problem;
    let closes = |low: f64, high| problem.units().closes(score(low), high);
    let mut is_first = true;
    while search.next_iteration() {
        let goal = if problem.is_makespan { bound.max(assignment.length) } else { bound };
        if problem.is_makespan {
            let staggered = assignment.staggered(problem.rigid_deadline(goal), &mut search.random);
            for placement in [&assignment.placement, &staggered] {
                exact::offer_best_plan(Demand::new(problem, tasks, placement), goal, search);
            }
        }
        let is_reached = closes(goal, search.best_score());
        if (std::mem::take(&mut is_first) || is_reached) && !closes(bound, score(goal)) {
            search.within(TUNING.assignment_share, |search| assignment.shorten(bound, search));
            assignment.raise_bound(search);
            bound = bound.max(assignment.bound);
        } else if is_reached {
            break;
        } else {
            let improver = Improver { problem, tasks, assignment: &assignment, goal };
            if !improver.run_everywhere(search) {
                return false;
            }
        }
    }
    true
}
