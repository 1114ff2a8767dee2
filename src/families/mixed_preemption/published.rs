//! Gonchar and Furugyan's Algorithms 1 and 2 (section 3): between one release and the next, the
//! most urgent task goes to the machine with the most time to give.

use std::collections::BTreeSet;

use super::problem::{Problem, Task};
use super::rigid_assignment::RigidAssignment;
use super::schedule::{Piece, Schedule};
use crate::model::{MachineIndex, TaskIndex};
use crate::search::{Search, SortByNumber};

/// Past this many pieces, the rest of the tasks run whole.
const MOST_PIECES: usize = 2_000_000;

#[derive(Clone, Copy)]
pub(super) struct Variant {
    /// Algorithm 1.
    pub(super) interleaves: bool,
    pub(super) by_slack: bool,
}

pub(super) fn solve(problem: &Problem, variant: Variant, search: &mut Search<'_, Schedule>) {
    let mut assignment = RigidAssignment::new(problem, search);
    if !assignment.reach_horizon(search) {
        return;
    }
    // A first answer, from the greedy assignment.
    run(problem, &assignment.placement, variant, f64::INFINITY, search).offer(problem, search);
    search.within(0.5, |search| assignment.shorten(0.0, search));
    assignment.raise_bound(search);
    offer(problem, &assignment.placement, variant, search);
}

/// For `makespan`, bisects on a due date that all tasks share (section 5).
pub(super) fn offer(
    problem: &Problem,
    packed: &Schedule,
    variant: Variant,
    search: &mut Search<'_, Schedule>,
) {
    let attempt = |due: f64, search: &mut Search<'_, Schedule>| {
        let schedule = run(problem, packed, variant, due, search);
        let lateness = schedule.lateness(problem);
        schedule.offer(problem, search);
        lateness
    };
    let mut low = packed.lateness(problem);
    let mut high = attempt(f64::INFINITY, search);
    // With a single interval, the due date changes nothing.
    let has_intervals = problem.tasks.iter().any(|task| task.release > 0.0);
    while problem.is_makespan
        && has_intervals
        && high - low > 1e-6 * high
        && search.next_iteration()
    {
        let due = low.midpoint(high);
        if attempt(due, search) <= due + problem.time_tolerance(due) {
            high = due
        } else {
            low = due
        }
    }
}

/// One machine as the algorithms see it.
struct MachineState<'a> {
    /// Its rigid tasks that have not begun, and their total duration.
    waiting: &'a [Piece],
    load: f64,
    /// The end of what has begun; the paper's Q is this plus `load`.
    free: f64,
    /// The paper's τ and τ + v.
    from: f64,
    until: f64,
    /// The rank of the unfinished task that ran on it last.
    last_task: Option<usize>,
}

impl MachineState<'_> {
    fn begin_rigid(&mut self, before: f64, machine: MachineIndex, pass: &mut Pass<'_>) {
        while let Some((&Piece { task, .. }, rest)) = self.waiting.split_first()
            && self.free < before
        {
            let start = self.free;
            let duration = pass.problem.duration(task, machine);
            self.waiting = rest;
            self.load -= duration;
            self.free = start + duration;
            pass.schedule.sequences[machine].push(Piece { task, start, end: self.free });
        }
    }
}

struct Pass<'a> {
    problem: &'a Problem,
    schedule: Schedule,
    order: &'a [TaskIndex],
    work_left: Vec<f64>,
}

impl Pass<'_> {
    /// Procedures П1 to П3. Tells whether the task is done.
    fn assign(&mut self, rank: usize, machine: MachineIndex, state: &mut MachineState<'_>) -> bool {
        let task = self.order[rank];
        let speed = self.problem.speeds[machine];
        let start = state.from;
        let finish = start + self.work_left[task] / speed;
        let is_done = finish <= state.until + self.problem.time_tolerance(finish);
        let end = finish.min(state.until);
        self.schedule.push(self.problem, machine, Piece { task, start, end });
        self.work_left[task] -= (end - start) * speed;
        state.last_task = (!is_done).then_some(rank);
        state.from = end;
        state.free = end;
        is_done
    }

    /// The machine with the greatest `merit`; on a tie the fastest, then the task's own, then the
    /// one that interrupts nothing or the least urgent task.
    fn choose(
        &self,
        rank: usize,
        states: &[MachineState<'_>],
        merit: impl Fn(&MachineState<'_>) -> f64,
    ) -> MachineIndex {
        let key = |machine: MachineIndex| {
            // A more urgent task has been served already.
            let last_task = states[machine]
                .last_task
                .filter(|&last_task| last_task >= rank)
                .unwrap_or(usize::MAX);
            (merit(&states[machine]), self.problem.speeds[machine], last_task == rank, last_task)
        };
        let better = |best, next| if key(next) > key(best) { next } else { best };
        MachineIndex::all(states.len()).reduce(better).unwrap_or_default()
    }
}

fn run(
    problem: &Problem,
    packed: &Schedule,
    variant: Variant,
    common_due: f64,
    search: &Search<'_, Schedule>,
) -> Schedule {
    let (order, arrivals) = queues(problem, variant);
    let release = |rank: &usize| problem.tasks[order[*rank]].release;
    let limit = problem.horizon.min(common_due);
    let state = |machine: MachineIndex| {
        let waiting = &packed.sequences[machine][..];
        let load = packed.end_of(machine);
        MachineState { waiting, load, free: 0.0, from: 0.0, until: 0.0, last_task: None }
    };
    let machines = MachineIndex::all(problem.speeds.len());
    let mut states: Vec<MachineState<'_>> = machines.clone().map(state).collect();
    let mut pass = Pass {
        problem,
        schedule: Schedule::empty(problem),
        order: &order,
        work_left: problem.tasks.iter().map(|task| task.work).collect(),
    };
    let mut ready = BTreeSet::new();
    let mut arrivals = &arrivals[..];
    let mut now = 0.0;
    let mut pieces = 0;
    while let Some(first) = arrivals.first() {
        now = release(first);
        let (arrived, later) = arrivals.split_at(arrivals.partition_point(|r| release(r) <= now));
        ready.extend(arrived.iter().copied());
        arrivals = later;
        let next = later.first().map_or(common_due, release);
        if next <= now || next.is_infinite() || pieces > MOST_PIECES || search.interrupted() {
            break;
        }
        // Steps 4 and 5.
        for (machine, state) in machines.clone().zip(&mut states) {
            let runs_unbroken = !variant.interleaves || state.free + state.load < next;
            state.begin_rigid(if runs_unbroken { f64::INFINITY } else { now }, machine, &mut pass);
            state.from = state.free.max(now);
            state.until =
                if state.waiting.is_empty() { next } else { next.min(limit - state.load) };
        }
        // Steps 6 to 8.
        let mut done = Vec::new();
        for &rank in &ready {
            let machine = pass.choose(rank, &states, |state| state.until - state.from);
            let state = &mut states[machine];
            if state.until - state.from <= problem.time_tolerance(next) {
                break;
            }
            pieces += 1;
            done.extend(pass.assign(rank, machine, state).then_some(rank));
        }
        for rank in done {
            ready.remove(&rank);
        }
        now = next;
    }
    // Steps 10 to 12.
    for (machine, state) in machines.zip(&mut states) {
        state.begin_rigid(f64::INFINITY, machine, &mut pass);
        state.from = state.free.max(now);
        state.until = f64::INFINITY;
    }
    for rank in ready.iter().chain(arrivals) {
        let machine = pass.choose(*rank, &states, |state| -state.from);
        states[machine].from = states[machine].from.max(release(rank));
        pass.assign(*rank, machine, &mut states[machine]);
    }
    pass.schedule
}

/// The preemptive tasks, most urgent first; and their ranks there, in order of release.
fn queues(problem: &Problem, variant: Variant) -> (Vec<TaskIndex>, Vec<usize>) {
    let priority = |task: TaskIndex| {
        let Task { work, release, due, .. } = problem.tasks[task];
        if variant.by_slack { due - release - work / problem.fastest() } else { due }
    };
    let has_work =
        |&task: &TaskIndex| problem.tasks[task].preemptive && problem.tasks[task].work > 0.0;
    let mut order: Vec<_> = TaskIndex::all(problem.tasks.len()).filter(has_work).collect();
    order.sort_by_float(|&task| priority(task));
    let release = |rank: usize| problem.tasks[order[rank]].release;
    let mut arrivals: Vec<_> = (0..order.len()).collect();
    arrivals.sort_by_float(|&rank| release(rank));
    (order, arrivals)
}
