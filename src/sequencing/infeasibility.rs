//! Proofs, without any search, that no plan keeps an instance's calendars, deadlines and pins.

use super::bounds::earliest_times;
use super::{OperationIndex, Subproblem};
use crate::model::{NEVER, Time};

/// The reason that no plan exists, if one is plain to see.
pub(crate) fn infeasibility(problem: &Subproblem) -> Option<String> {
    if let Some(key) = problem.shop.pinned_twice() {
        return Some(format!("two pins want {} in different places", problem.shop.name(key)));
    }
    if let Some(reason) = problem.shop.unbatchable() {
        return Some(reason);
    }
    let earliest = earliest_times(problem);
    let mut operations = problem.topological_order.iter();
    let alone = operations.find_map(|&operation| alone(problem, operation, earliest[operation]));
    alone.or_else(|| clash_of_pins(problem, &earliest))
}

fn alone(
    problem: &Subproblem,
    operation: OperationIndex,
    earliest: (Time, Time),
) -> Option<String> {
    let details = &problem.operations[operation];
    let name = || problem.shop.name(details.key);
    let value = |time| problem.shop.frame.scale.value(time);
    let (start, end) = earliest;
    if start >= NEVER {
        let advice = if details.is_pausable { "" } else { "; it is not `pausable`" };
        Some(format!(
            "{} fits no gap in the calendar of any machine that may run it{advice}",
            name()
        ))
    } else if start > details.pinned_start {
        let pinned = value(details.pinned_start);
        Some(format!(
            "{} is pinned at {pinned}, but the first start that fits from then on is {}",
            name(),
            value(start)
        ))
    } else if details.has_deadline_or_pin() && end > details.deadline {
        let deadline = value(details.deadline);
        Some(format!(
            "{} has its deadline at {deadline}, but cannot end before {}",
            name(),
            value(end)
        ))
    } else {
        None
    }
}

fn clash_of_pins(problem: &Subproblem, earliest: &[(Time, Time)]) -> Option<String> {
    let mut pinned = Vec::new();
    for operation in problem.indices().filter(|&at| problem.operations[at].pinned_start < NEVER) {
        if let [only] = problem.choices(operation) {
            pinned.push((only.machine, earliest[operation], operation));
        }
    }
    pinned.sort_unstable();
    let overlaps =
        |pair: &&[(_, (Time, Time), _)]| pair[0].0 == pair[1].0 && pair[1].1.0 < pair[0].1.1;
    let &[(machine, _, first), (_, _, second)] = pinned.windows(2).find(overlaps)? else {
        return None;
    };
    let name = |operation: OperationIndex| problem.shop.name(problem.operations[operation].key);
    let machine = &problem.shop.frame.machines[machine];
    Some(format!("the pins of {} and {} overlap on `{machine}`", name(first), name(second)))
}
