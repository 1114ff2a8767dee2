//! Federgruen and Groenevelt's network, whose maximum flow tells whether preemptive tasks fit their
//! windows on the machines that a placement leaves free.
//!
//! Time is cut into slices in which nothing changes. A slice has a node for each step from one
//! speed down to the next: a task may draw step × length from it, and all tasks together that times
//! the number of machines at or above the step.

use std::ops::Range;

use super::problem::Problem;
use super::schedule::Schedule;
use crate::model::TaskIndex;

/// At 8 to 12 bytes each.
pub(super) const MOST_ARCS: usize = 24_000_000;

const MOST_ARCS_UNPOOLED: usize = MOST_ARCS / 4;

/// Tasks to be fitted around a placement.
#[derive(Clone, Copy)]
pub(super) struct Demand<'a> {
    pub(super) problem: &'a Problem,
    pub(super) tasks: &'a [TaskIndex],
    pub(super) placement: &'a Schedule,
    /// A network of more arcs than this pools speeds: machines of similar rank count as having
    /// their mean speed, which they can imitate by taking turns. Then many speeds need few nodes,
    /// but there are more preemptions, and the flow may fall short where a plan exists.
    pub(super) pools_above: usize,
}

/// A node as the sweep finds it.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub(super) start: f64,
    pub(super) end: f64,
    /// The speed at the top of the step.
    pub(super) speed: f64,
    pub(super) per_task: f64,
    /// No more than the tasks that may run.
    machines: usize,
    tasks: usize,
}

impl<'a> Demand<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        tasks: &'a [TaskIndex],
        placement: &'a Schedule,
    ) -> Self {
        Self { problem, tasks, placement, pools_above: MOST_ARCS_UNPOOLED }
    }

    /// The most work that the tasks could get together at this lateness.
    pub(super) fn capacity(&self, lateness: f64, pools_speeds: bool) -> f64 {
        let mut capacity = 0.0;
        self.sweep(lateness, pools_speeds, |level| {
            capacity += level.per_task * level.machines as f64
        });
        capacity
    }

    fn pools_at(&self, lateness: f64) -> bool {
        let Self { problem, tasks, .. } = *self;
        let most_slices = 2 * (tasks.len() + problem.rigid.len());
        let most_arcs = (tasks.len() * most_slices).saturating_mul(problem.classes.len());
        most_arcs > self.pools_above && self.arcs(lateness) > self.pools_above
    }

    /// Without pooling.
    pub(super) fn arcs(&self, lateness: f64) -> usize {
        let mut arcs = 0;
        self.sweep(lateness, false, |level| arcs += level.tasks);
        arcs
    }

    /// Visits the levels of every slice, in order of time and then from the fastest down.
    fn sweep(&self, lateness: f64, pools_speeds: bool, mut visit: impl FnMut(Level)) {
        let Self { problem, tasks, placement, .. } = *self;
        // A counter per class for its free machines, and a last one for the tasks that may run.
        let active = problem.classes.len();
        let mut counters = vec![0_isize; active + 1];
        problem.class_of.iter().for_each(|&class| counters[class] += 1);
        let mut events = Vec::with_capacity(2 * (tasks.len() + problem.rigid.len()));
        for &task in tasks {
            let release = problem.tasks[task].release;
            let deadline = problem.deadline(task, lateness).max(release);
            events.extend([(release, active, 1), (deadline, active, -1)]);
        }
        for (sequence, &class) in placement.sequences.iter().zip(&problem.class_of) {
            for run in sequence.chunk_by(|a, b| b.start - a.end <= problem.time_tolerance(b.start))
            {
                events.extend([(run[0].start, class, -1), (run[run.len() - 1].end, class, 1)]);
            }
        }
        events.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut found = Vec::new();
        for pair in events.windows(2) {
            let (start, counter, change) = pair[0];
            let end = pair[1].0;
            counters[counter] += change;
            if counters[active] <= 0 || end <= start {
                continue;
            }
            let tasks = counters[active] as usize;
            let free = problem.classes.iter().copied().zip(counters.iter().copied());
            steps(free, tasks, pools_speeds, &mut found);
            for (index, &(speed, machines)) in found.iter().enumerate() {
                let below = found.get(index + 1).map_or(0.0, |next| next.0);
                let per_task = (speed - below).max(0.0) * (end - start);
                visit(Level { start, end, speed, per_task, machines, tasks });
            }
        }
    }
}

/// Finds each speed with the machines at or above it, given how many are free at each speed. Once
/// every task has a machine, slower ones add nothing.
fn steps(
    free: impl Iterator<Item = (f64, isize)>,
    tasks: usize,
    pools_speeds: bool,
    found: &mut Vec<(f64, usize)>,
) {
    found.clear();
    let mut machines = 0;
    let mut above_last = 0;
    for (speed, count) in free.filter(|&(_, count)| count > 0) {
        let before = machines;
        let added = (count as usize).min(tasks - machines);
        machines += added;
        match found.last_mut().filter(|_| pools_speeds && 2 * machines <= 3 * above_last) {
            Some(last) => {
                let share = added as f64 / (machines - above_last) as f64;
                *last = (last.0 + (speed - last.0) * share, machines);
            }
            None => {
                found.push((speed, machines));
                above_last = before;
            }
        }
        if machines == tasks {
            break;
        }
    }
}

pub(super) struct Slice {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) nodes: Range<usize>,
    /// Its part of `Network::members`.
    members: Range<usize>,
}

pub(super) struct Node {
    pub(super) slice: u32,
    pub(super) speed: f64,
    pub(super) per_task: f64,
    pub(super) spare: f64,
}

/// A task of the demand. Its window is a run of slices, and so of nodes.
pub(super) struct Source {
    pub(super) nodes: Range<usize>,
    first_arc: usize,
    pub(super) unmet: f64,
    /// Less unmet work than this is an error of rounding.
    pub(super) tolerance: f64,
}

impl Source {
    pub(super) fn arc(&self, node: usize) -> usize {
        self.first_arc + node - self.nodes.start
    }
}

#[derive(Default)]
pub(super) struct Network {
    pub(super) is_pooled: bool,
    pub(super) slices: Vec<Slice>,
    pub(super) nodes: Vec<Node>,
    pub(super) sources: Vec<Source>,
    pub(super) flows: Vec<f64>,
    /// For each slice in turn, the sources that may run in it, in the demand's order.
    members: Vec<u32>,
}

impl Network {
    /// With no flow. `None` if it would be too large, or on being told to stop.
    pub(super) fn new(demand: Demand<'_>, lateness: f64, stop: impl Fn() -> bool) -> Option<Self> {
        let is_pooled = demand.pools_at(lateness);
        let mut network = Self { is_pooled, ..Self::default() };
        let mut arcs = 0_usize;
        let mut members = 0;
        let Self { slices, nodes, .. } = &mut network;
        demand.sweep(
            lateness,
            is_pooled,
            |Level { start, end, speed, per_task, machines, tasks }| {
                // So short a slice would give pieces of no real length. `capacity` still counts it,
                // so that it rises with the lateness without jumps.
                if end - start <= demand.problem.time_tolerance(end) {
                    return;
                }
                // A node takes as much memory as four arcs.
                arcs = arcs.saturating_add(tasks + 4);
                if arcs > MOST_ARCS {
                    return;
                }
                if slices.last().is_none_or(|slice| slice.start != start) {
                    let nodes = nodes.len()..nodes.len();
                    slices.push(Slice { start, end, nodes, members: members..members });
                    members += tasks;
                }
                let slice = slices.len() - 1;
                slices[slice].nodes.end += 1;
                let spare = per_task * machines as f64;
                nodes.push(Node { slice: slice as u32, speed, per_task, spare });
            },
        );
        if arcs > MOST_ARCS {
            return None;
        }
        network.members = vec![0; members];
        let problem = demand.problem;
        let mut first_arc = 0;
        for (source, &task) in demand.tasks.iter().enumerate() {
            if source % 64 == 0 && stop() {
                return None;
            }
            let given = problem.tasks[task];
            let deadline = problem.deadline(task, lateness);
            let first = network.slices.partition_point(|slice| slice.start < given.release);
            let window = &mut network.slices[first..];
            let count = window.partition_point(|slice| slice.end <= deadline);
            for slice in &mut window[..count] {
                network.members[slice.members.end] = source as u32;
                slice.members.end += 1;
            }
            let nodes =
                if count > 0 { window[0].nodes.start..window[count - 1].nodes.end } else { 0..0 };
            let tolerance =
                1e-12 * given.work + problem.time_tolerance(deadline) * problem.fastest();
            let arcs = nodes.len();
            network.sources.push(Source { nodes, first_arc, unmet: given.work, tolerance });
            first_arc += arcs;
        }
        network.flows = vec![0.0; first_arc];
        Some(network)
    }

    pub(super) fn members(&self, slice: usize) -> &[u32] {
        &self.members[self.slices[slice].members.clone()]
    }

    /// The work that finds no room.
    pub(super) fn shortfall(&self) -> f64 {
        self.sources.iter().filter(|source| source.unmet > source.tolerance).map(|s| s.unmet).sum()
    }
}
