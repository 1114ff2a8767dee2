//! The least lateness at which preemptive tasks fit around a placement.
//!
//! A flow that falls short names a set of tasks that asks for too much. The lateness at which that
//! set alone would fit is a lower bound, and the next to try: Newton's method, which ends on the
//! optimum itself after a few flows.

use super::layout;
use super::network::{Demand, Network};
use super::problem::score;
use super::schedule::Schedule;
use crate::model::number;
use crate::search::Search;

pub(super) struct Fit {
    /// The tasks do not fit at less than this, unless they fit where the search began.
    pub(super) bound: f64,
    /// A flow that meets the demand, if there is one below the best score. Unless speeds are
    /// pooled, its lateness is the bound.
    pub(super) network: Option<Network>,
    pub(super) too_large: bool,
}

pub(super) fn fit(demand: Demand<'_>, from: f64, search: &Search<'_, Schedule>) -> Fit {
    let problem = demand.problem;
    let stop = || search.interrupted();
    let mut fit = Fit { bound: from, network: None, too_large: false };
    let mut lateness = from;
    let mut nudge = 0.0_f64;
    while score(lateness) < search.best_score() && lateness <= 2.0 * problem.span && !stop() {
        let Some(mut network) = Network::new(demand, lateness, stop) else {
            fit.too_large = !stop();
            break;
        };
        let Some(cut) = network.maximise(stop) else { break };
        let crowded: Vec<_> = cut.sources().map(|source| demand.tasks[source]).collect();
        if crowded.is_empty() {
            fit.network = Some(network);
            break;
        }
        let is_pooled = network.is_pooled;
        drop(network);
        let crowded = Demand { tasks: &crowded, ..demand };
        let Some(proved) = least_lateness(crowded, false, fit.bound, stop) else { break };
        fit.bound = proved;
        let pooled = is_pooled.then(|| least_lateness(crowded, true, lateness, stop));
        let Some(enough) = pooled.unwrap_or(Some(proved)) else { break };
        if enough > lateness + problem.time_tolerance(lateness) {
            lateness = enough;
        } else {
            // Only rounding is in the way.
            nudge = (4.0 * nudge).max(problem.time_tolerance(lateness) / 16.0);
            lateness += nudge;
        }
    }
    fit
}

/// Offers the best plan with this placement, unless it is no better than the best so far.
pub(super) fn offer_best_plan(
    demand: Demand<'_>,
    bound: f64,
    search: &mut Search<'_, Schedule>,
) -> Fit {
    let mut fit = fit(demand, bound.max(demand.placement.lateness(demand.problem)), search);
    let lay_out = |network| layout::lay_out(demand, &network, || search.interrupted());
    if let Some(schedule) = fit.network.take().and_then(lay_out) {
        schedule.offer(demand.problem, search);
    }
    fit
}

/// Where, from `low` on, the capacity of the tasks reaches their work; by bisection.
fn least_lateness(
    demand: Demand<'_>,
    pools_speeds: bool,
    mut low: f64,
    stop: impl Fn() -> bool,
) -> Option<f64> {
    let problem = demand.problem;
    let work: f64 = demand.tasks.iter().map(|&task| problem.tasks[task].work).sum();
    let is_enough =
        |lateness| demand.capacity(lateness, pools_speeds) >= work * (1.0 - 4.0 * f64::EPSILON);
    let mut high = 2.0 * problem.span;
    if is_enough(low) || !is_enough(high) {
        return is_enough(low).then_some(low);
    }
    while high - low > f64::EPSILON * high.max(1e-3 * problem.span) {
        if stop() {
            return None;
        }
        let middle = low.midpoint(high);
        if is_enough(middle) { high = middle } else { low = middle }
    }
    // Most optima are short decimals, and the plan should show them so.
    let short = number::rounded(high);
    Some(if (short - high).abs() <= problem.time_tolerance(high) / 64.0 { short } else { high })
}
