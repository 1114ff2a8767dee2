//! List scheduling: operations in order of priority, each into the gap where it ends first.

use std::cmp::Reverse;

use super::{Choice, Flow, Objective, OperationIndex, Placed, Schedule, Subproblem, pipeline};
use crate::model::{MachineIndex, NEVER, Time};
use crate::search::Search;

/// How many of a machine's gaps a first plan tries, before it goes to the machine's end.
const GAPS_TRIED: usize = 64;

/// A plan without any search. Work with a deadline or a pin goes first.
pub(crate) fn first_schedule(problem: &Subproblem) -> Schedule {
    let latest_starts = latest_starts(problem);
    let urgencies = match problem.shop.objective {
        Objective::WeightedSum => modified_due_dates(problem),
        _ => upward_ranks(problem).into_iter().map(|rank| -rank).collect(),
    };
    let order = problem.in_order(|operation| (latest_starts[operation], urgencies[operation]));
    match problem.shop.flow {
        Flow::Free => insert_all(problem, order, || GAPS_TRIED),
        _ => pipeline::in_order_of(problem, &order),
    }
}

/// Topcuoglu, Hariri & Wu's heterogeneous earliest finish time. Out of time, it no longer looks into
/// gaps.
pub(crate) fn heft(problem: &Subproblem, search: &mut Search<'_, Schedule>) {
    let ranks = upward_ranks(problem);
    let order = problem.in_order(|operation| Reverse(ranks[operation]));
    let schedule = insert_all(problem, order, || if search.interrupted() { 0 } else { usize::MAX });
    problem.offer(schedule, search);
}

/// Per operation: the longest path from its start on, by mean durations and mean transfer times.
/// It is in thousandths of a tick, so that equal paths are equal whatever the order of their sums.
fn upward_ranks(problem: &Subproblem) -> Vec<i64> {
    let transfers = problem.shop.transfers.as_ref();
    let ticks_per_size = transfers.map_or(0.0, |t| t.scale.factor() / t.mean_bandwidth());
    let mut ranks = vec![0.0; problem.len()];
    for &operation in problem.topological_order.iter().rev() {
        let choices = problem.choices(operation);
        let total: f64 = choices.iter().map(|choice| choice.duration as f64).sum();
        let successors = problem.successors(operation).iter();
        let paths = successors
            .map(|link| link.lag as f64 + link.size * ticks_per_size + ranks[link.operation]);
        ranks[operation] = total / choices.len() as f64 + paths.fold(0.0, f64::max);
    }
    ranks.into_iter().map(|rank| (rank * 1000.0).round() as i64).collect()
}

/// Per operation: its task's due date, or its work per weight if that is later.
fn modified_due_dates(problem: &Subproblem) -> Vec<i64> {
    let terms = &problem.shop.terms;
    let mut work = vec![0; terms.len()];
    for operation in problem.indices() {
        work[problem.operations[operation].key.task] += problem.shortest_duration(operation);
    }
    let heaviest = terms.iter().map(|terms| terms.weight).max().unwrap_or(1) as f64;
    let due_date = |operation: &super::subproblem::Operation| {
        let task = operation.key.task;
        let weighted_work = work[task] as f64 * heaviest / (terms[task].weight as f64).max(1e-3);
        terms[task].due.max(terms[task].release).max(weighted_work as i64)
    };
    problem.operations.iter().map(due_date).collect()
}

/// Per operation: the latest start that could keep the deadlines and pins after it, or `NEVER`.
pub(super) fn latest_starts(problem: &Subproblem) -> Vec<Time> {
    let mut starts = vec![NEVER; problem.len()];
    for &operation in problem.topological_order.iter().rev() {
        let details = &problem.operations[operation];
        let bound =
            problem.successors(operation).iter().filter(|link| starts[link.operation] < NEVER);
        let ends = bound.map(|link| starts[link.operation] - link.lag);
        let end = ends.chain(details.has_deadline_or_pin().then_some(details.deadline)).min();
        let start = end.map_or(NEVER, |end| end - problem.shortest_duration(operation));
        starts[operation] = start.min(details.pinned_start);
    }
    starts
}

fn insert_all(
    problem: &Subproblem,
    mut order: Vec<OperationIndex>,
    gaps_tried: impl Fn() -> usize,
) -> Schedule {
    // An operation put into a gap would change the setup of the one after it.
    if !problem.shop.setups.is_none() {
        return problem.time(order, |_| None);
    }
    let mut bookings = Bookings { problem, busy: vec![Vec::new(); problem.machines.len()] };
    let mut placed = vec![Placed::default(); problem.len()];
    let is_pinned = |operation: OperationIndex| problem.operations[operation].pinned_start < NEVER;
    for &operation in order.iter().filter(|&&operation| is_pinned(operation)) {
        placed[operation] = bookings.book(operation, |choice| choice.ready, usize::MAX);
    }
    for &operation in &order {
        if is_pinned(operation) {
            bookings.cancel(placed[operation]);
        }
        let arrival = |choice: &Choice| problem.arrival(operation, choice, &placed);
        let gaps = if is_pinned(operation) { usize::MAX } else { gaps_tried() };
        placed[operation] = bookings.book(operation, arrival, gaps);
    }
    order.sort_by_key(|&operation| (placed[operation].start, placed[operation].end));
    problem.time(order, |operation| Some(placed[operation].machine))
}

struct Bookings<'a> {
    problem: &'a Subproblem,
    /// Per machine: start and end of its operations, in order.
    busy: Vec<Vec<(Time, Time)>>,
}

impl Bookings<'_> {
    fn book(
        &mut self,
        operation: OperationIndex,
        arrival: impl Fn(&Choice) -> Time,
        gaps_tried: usize,
    ) -> Placed {
        let details = &self.problem.operations[operation];
        let slots = self.problem.choices(operation).iter().map(|choice| {
            self.first_slot(choice, arrival(choice), details.is_pausable, gaps_tried)
        });
        let best = slots.min_by_key(|slot| (details.excess(slot.start, slot.end), slot.end));
        let best = best.unwrap_or_default();
        let busy = &mut self.busy[best.machine];
        busy.insert(
            busy.partition_point(|&times| times <= (best.start, best.end)),
            (best.start, best.end),
        );
        best
    }

    fn cancel(&mut self, Placed { machine, start, end }: Placed) {
        if let Ok(position) = self.busy[machine].binary_search(&(start, end)) {
            self.busy[machine].remove(position);
        }
    }

    fn first_slot(
        &self,
        choice: &Choice,
        ready: Time,
        is_pausable: bool,
        gaps_tried: usize,
    ) -> Placed {
        let machine: MachineIndex = choice.machine;
        let fit = |ready| {
            let availability = &self.problem.machines[machine].availability;
            let (start, end) = availability.fit(ready, choice.duration, is_pausable);
            Placed { machine, start, end }
        };
        let busy = &self.busy[machine];
        let mut slot = fit(ready);
        let later = &busy[busy.partition_point(|&(_, end)| end <= ready)..];
        for &(start, end) in later.iter().take(gaps_tried) {
            if slot.end <= start {
                return slot;
            }
            if slot.start < end {
                slot = fit(end);
            }
        }
        fit(later.last().map_or(ready, |&(_, end)| end.max(slot.start)))
    }
}
