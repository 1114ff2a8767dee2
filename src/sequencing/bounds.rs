//! Lower bounds that see calendars. They leave setups out, and so hold with them too.

use std::collections::BinaryHeap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Choice, Objective, OperationIndex, Subproblem};
use crate::model::{MachineIndex, NEVER, Score, Time};

/// Above this many pairs of choices over all links, paths leave transfers out.
const MOST_TRANSFER_PAIRS: usize = 5_000_000;
/// The sets of machines, with the most work first, that get a bound of their own.
const MOST_MACHINE_SETS: usize = 64;
/// Above this many tasks × machines, a sum gets no bound from load.
const MOST_POOLED: usize = 50_000;

pub(crate) fn lower_bound(problem: &Subproblem) -> Score {
    let earliest = earliest_times(problem);
    match problem.shop.objective {
        Objective::Makespan => makespan(problem, &earliest),
        Objective::IdleTime => idle_time(problem, &earliest),
        Objective::WeightedSum => weighted_sum(problem, &earliest),
    }
}

/// What a bound on the makespan without calendars proves, if all machines have one calendar and
/// nothing but work takes time: a plan is then a plan without calendars, laid over the uptime.
pub(crate) fn stretched_bound(problem: &Subproblem, bound: Score) -> Option<Score> {
    let first = &problem.machines[0].availability;
    let shares_calendar = problem.machines.iter().all(|machine| {
        let downtime = &machine.availability.downtime;
        Arc::ptr_eq(&downtime.breaks, &first.downtime.breaks) && downtime.outages.is_empty()
    });
    let starts_at_once = problem.situation.past.shifted.pieces.is_empty()
        && problem.shop.terms.iter().all(|terms| terms.release == 0);
    let applies =
        problem.shop.objective == Objective::Makespan && shares_calendar && starts_at_once;
    applies.then(|| first.finish(0, bound))
}

/// Per operation: its earliest start and its earliest end, if it had the machines to itself.
pub(crate) fn earliest_times(problem: &Subproblem) -> Vec<(Time, Time)> {
    let choices = problem.choices.entries();
    let pairs =
        problem.predecessors.entries().len().saturating_mul((choices.len() / problem.len()).pow(2));
    let sees_transfers = problem.shop.transfers.is_some() && pairs <= MOST_TRANSFER_PAIRS;
    let mut ends_by_choice = vec![0; if sees_transfers { choices.len() } else { 0 }];
    let mut times = vec![(NEVER, NEVER); problem.len()];
    for &operation in &problem.topological_order {
        for position in problem.choices.range(operation.get()) {
            let choice = &choices[position];
            let arrivals = problem.predecessors(operation).iter().map(|link| {
                let sources =
                    problem.choices.range(link.operation.get()).filter(|_| sees_transfers);
                let arrival = |source: usize| {
                    ends_by_choice[source]
                        + problem.delay(link, choices[source].machine, choice.machine)
                };
                match sees_transfers {
                    true => sources.map(arrival).min().unwrap_or(0),
                    false => times[link.operation].1 + link.lag,
                }
            });
            let (start, end) = earliest_on(problem, operation, choice, arrivals.fold(0, Time::max));
            times[operation] = (start.min(times[operation].0), end.min(times[operation].1));
            if sees_transfers {
                ends_by_choice[position] = end;
            }
        }
    }
    times
}

/// Where the operation could resume, its start counts as the machine's ready time.
pub(super) fn earliest_on(
    problem: &Subproblem,
    operation: OperationIndex,
    choice: &Choice,
    arrival: Time,
) -> (Time, Time) {
    let machine = &problem.machines[choice.machine];
    let is_pausable = problem.operations[operation].is_pausable;
    let fresh = machine.availability.fit(arrival.max(choice.ready), choice.duration, is_pausable);
    match machine.resumption {
        Some((held, _, end)) if held == operation => (machine.ready.min(fresh.0), end.min(fresh.1)),
        _ => fresh,
    }
}

/// Per operation: the least uptime that it takes of any machine from now on.
pub(super) fn least_work(problem: &Subproblem) -> Vec<Time> {
    let mut work: Vec<Time> = problem.indices().map(|at| problem.shortest_duration(at)).collect();
    for machine in &problem.machines {
        if let Some((operation, _, end)) = machine.resumption {
            let left = machine.availability.downtime.uptime_between(machine.ready, end);
            work[operation] = work[operation].min(left);
        }
    }
    work
}

/// Per operation: the longest path after its end, without calendars and transfers.
pub(crate) fn tails(problem: &Subproblem) -> Vec<Time> {
    let mut tails = vec![0; problem.len()];
    for &operation in problem.topological_order.iter().rev() {
        let path = |link: &super::Link| {
            link.lag + problem.shortest_duration(link.operation) + tails[link.operation]
        };
        tails[operation] = problem.successors(operation).iter().map(path).max().unwrap_or(0);
    }
    tails
}

/// An operation as the bounds from load see it.
#[derive(Clone, Copy)]
struct Load {
    head: Time,
    work: Time,
    tail: Time,
}

fn makespan(problem: &Subproblem, earliest: &[(Time, Time)]) -> Score {
    let tails = tails(problem);
    let work = least_work(problem);
    let load = |at: OperationIndex| Load { head: earliest[at].0, work: work[at], tail: tails[at] };
    let mut bound = earliest.iter().map(|&(_, end)| end).fold(problem.past_score, Time::max);

    let mut dedicated = vec![Vec::new(); problem.machines.len()];
    let mut by_set: FxHashMap<Vec<MachineIndex>, Vec<Load>> = FxHashMap::default();
    for operation in problem.indices() {
        match problem.choices(operation) {
            [only] => dedicated[only.machine].push(load(operation)),
            choices => {
                let set = choices.iter().map(|choice| choice.machine).collect();
                by_set.entry(set).or_default().push(load(operation));
            }
        }
    }
    for (machine, loads) in MachineIndex::all(dedicated.len()).zip(&mut dedicated) {
        bound = bound.max(preemptive_schedule(problem, machine, loads));
    }
    let mut sets: Vec<_> = by_set.into_iter().collect();
    sets.sort_by_cached_key(|(set, loads)| {
        (-loads.iter().map(|l| l.work).sum::<Time>(), set.clone())
    });
    for (set, mut loads) in sets.into_iter().take(MOST_MACHINE_SETS) {
        loads.extend(set.iter().flat_map(|&machine| &dedicated[machine]));
        bound = bound.max(shared_load(problem, &set, &loads));
    }
    let all: Vec<_> = MachineIndex::all(problem.machines.len()).collect();
    bound.max(shared_load(problem, &all, &problem.indices().map(load).collect::<Vec<_>>()))
}

/// Jackson's preemptive schedule: the machine always works on the waiting operation with the longest
/// tail. It runs in the machine's uptime.
fn preemptive_schedule(problem: &Subproblem, machine: MachineIndex, loads: &mut [Load]) -> Time {
    let downtime = &problem.machines[machine].availability.downtime;
    loads.sort_unstable_by_key(|load| load.head);
    let mut arrivals = loads.iter().map(|load| (downtime.uptime(load.head), load)).peekable();
    let mut waiting = BinaryHeap::new();
    let mut uptime = 0;
    let mut bound = 0;
    loop {
        while let Some((_, load)) = arrivals.next_if(|&(head, _)| head <= uptime) {
            waiting.push((load.tail, load.work));
        }
        let next_arrival = arrivals.peek().map(|&(head, _)| head);
        match (waiting.pop(), next_arrival) {
            (None, None) => return bound,
            (None, Some(head)) => uptime = head,
            (Some((tail, work)), Some(head)) if head < uptime + work => {
                waiting.push((tail, work - (head - uptime)));
                uptime = head;
            }
            (Some((_, 0)), _) => {}
            (Some((tail, work)), _) => {
                uptime += work;
                bound = bound.max(downtime.time_of(uptime) + tail);
            }
        }
    }
}

/// For work that only `machines` can do.
fn shared_load(problem: &Subproblem, machines: &[MachineIndex], loads: &[Load]) -> Time {
    let work: Time = loads.iter().map(|load| load.work).sum();
    let mut heads: Vec<Time> = loads.iter().map(|load| load.head).collect();
    let mut tails: Vec<Time> = loads.iter().map(|load| load.tail).collect();
    heads.sort_unstable();
    tails.sort_unstable();
    // Each machine in use has a first and a last operation of its own.
    let mut total = i128::from(work);
    let mut by_count = Time::MAX;
    for (count, (head, tail)) in (1..).zip(heads.iter().zip(&tails)).take(machines.len()) {
        total += i128::from(head + tail);
        by_count = by_count.min(((total + count - 1) / count).min(NEVER.into()) as Time);
    }
    let pooled =
        if work > 0 { pooled_finish(problem, machines, heads[0], work) + tails[0] } else { 0 };
    pooled.max(by_count)
}

/// When `machines` would finish `work` from `start` on, if it could be divided at will.
fn pooled_finish(problem: &Subproblem, machines: &[MachineIndex], start: Time, work: Time) -> Time {
    let capacity = |end: Time| {
        let uptimes = machines.iter().map(|&machine| {
            let machine = &problem.machines[machine];
            let can_work =
                machine.ready < machine.availability.removed_at || machine.resumption.is_some();
            let uptime =
                machine.availability.downtime.uptime_between(start.max(machine.ready), end);
            if can_work { uptime } else { 0 }
        });
        uptimes.fold(0, Time::saturating_add)
    };
    let mut length = 1;
    while length < NEVER && capacity(start + length) < work {
        length *= 2;
    }
    let mut too_short = if work > 0 { length / 2 } else { return 0 };
    while too_short + 1 < length {
        let middle = too_short.midpoint(length);
        if capacity(start + middle) < work {
            too_short = middle;
        } else {
            length = middle;
        }
    }
    start + length
}

fn idle_time(problem: &Subproblem, earliest: &[(Time, Time)]) -> Score {
    let mut loads = vec![Vec::new(); problem.machines.len()];
    let mut last_ends = vec![0; problem.machines.len()];
    for operation in problem.indices() {
        let Choice { machine, duration, .. } = problem.choices(operation)[0];
        loads[machine].push(Load { head: earliest[operation].0, work: duration, tail: 0 });
        last_ends[machine] = earliest[operation].1.max(last_ends[machine]);
    }
    let last_ends = MachineIndex::all(loads.len()).map(|machine| {
        last_ends[machine].max(preemptive_schedule(problem, machine, &mut loads[machine]))
    });
    problem.score(&super::Totals::default(), last_ends)
}

fn weighted_sum(problem: &Subproblem, earliest: &[(Time, Time)]) -> Score {
    let costs =
        problem.operations.iter().zip(earliest).map(|(details, times)| details.cost(times.1));
    let by_paths = costs.fold(0, Score::saturating_add);
    problem.past_score.saturating_add(by_paths.max(weighted_sum_by_load(problem, earliest)))
}

/// The k-th task to end does so no earlier than all machines can do the k shortest, and is at best
/// the one with the k-th due date and the least weight.
fn weighted_sum_by_load(problem: &Subproblem, earliest: &[(Time, Time)]) -> Score {
    let counted = || problem.indices().filter(|&at| problem.operations[at].weight > 0);
    // A reported operation may stand between two that are left of one task.
    if counted().count() * problem.machines.len() > MOST_POOLED || problem.situation.has_reports {
        return 0;
    }
    let mut task_work = vec![0; problem.shop.terms.len()];
    for (operation, work) in problem.operations.iter().zip(least_work(problem)) {
        task_work[operation.key.task] += work;
    }
    let sorted = |value: &dyn Fn(OperationIndex) -> Time| {
        let mut values: Vec<Time> = counted().map(value).collect();
        values.sort_unstable();
        values
    };
    let works = sorted(&|at| task_work[problem.operations[at].key.task]);
    let ends = sorted(&|at| earliest[at].1);
    let dues = sorted(&|at| problem.operations[at].due);
    let machines: Vec<_> = MachineIndex::all(problem.machines.len()).collect();
    let mut work_so_far = 0;
    let mut lateness: Time = 0;
    for ((work, end), due) in works.into_iter().zip(ends).zip(dues) {
        work_so_far += work;
        let end = end.max(pooled_finish(problem, &machines, 0, work_so_far));
        lateness = lateness.saturating_add((end - due).max(0));
    }
    lateness.saturating_mul(counted().map(|at| problem.operations[at].weight).min().unwrap_or(0))
}
