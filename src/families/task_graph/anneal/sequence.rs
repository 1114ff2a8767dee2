//! A plan as one list of tasks with their machines, timed incrementally.
//!
//! A change to a stretch of the list is timed from the checkpoint before it. Behind the stretch,
//! guides from the present plan bound the new score from below, so that a poor change is dropped
//! after a few tasks. For the makespan they are tails. For the total completion time they are the
//! weights that wait for each task along tight arcs, which is a subgradient. Guides are renewed
//! only now and then: a stale one may cost a good change, but scores are always exact.

use std::num::Wrapping;
use std::ops::Range;

use crate::families::task_graph::plan::Plan;
use crate::families::task_graph::problem::Problem;
use crate::model::{MachineIndex, Score, TaskIndex, Time};

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) task: TaskIndex,
    pub(super) machine: MachineIndex,
    pub(super) duration: Time,
}

/// What timing reads of a task, in one cache line.
#[derive(Clone, Default)]
struct Node {
    release: Time,
    weight: Score,
    /// Its first predecessors, padded with a task that ends at 0: most need no loop.
    first: [TaskIndex; 3],
    has_more: bool,
    /// The predecessor that it waits for, and all the weight that waits through it for that one.
    awaited: TaskIndex,
    pull: Score,
    /// Its weight, plus all that waits for it through successors.
    push: Score,
    /// Its longest tail through a successor, and that successor.
    tail: Time,
    tail_successor: TaskIndex,
}

/// What waits for a machine at a checkpoint.
#[derive(Clone, Copy, Default)]
struct Guide {
    weight: Score,
    tail: Time,
}

/// Of the tasks up to some position.
#[derive(Clone, Copy)]
struct Totals {
    weighted_ends: Score,
    last_end: Time,
}

#[derive(Clone)]
struct Timing {
    ends: Vec<Time>,
    /// Per checkpoint and machine: when it is free.
    free: Vec<Time>,
    /// Per checkpoint.
    totals: Vec<Totals>,
}

pub(super) struct Sequence<'a> {
    problem: &'a Problem,
    /// Each task after its predecessors.
    pub(super) entries: Vec<Entry>,
    /// Per task, as of the last accepted change.
    pub(super) positions: Vec<u32>,
    nodes: Vec<Node>,
    /// Entries between two checkpoints.
    stride: usize,
    present: Timing,
    /// Its ends equal the present ones, except during a trial.
    trial: Timing,
    /// Per checkpoint and machine.
    guides: Vec<Guide>,
    /// How much the sum of all ends counts beside the makespan.
    pub(super) end_sum_weight: f64,
    /// Tasks timed so far, as a measure of effort.
    pub(super) effort: u64,
}

impl<'a> Sequence<'a> {
    pub(super) fn new(problem: &'a Problem, plan: &Plan) -> Self {
        let count = problem.task_count();
        let machines = problem.machine_count();
        let node = |task| {
            let before = problem.graph.predecessors(task);
            Node {
                release: problem.releases[task],
                weight: if problem.is_makespan() { 1 } else { problem.weights[task] },
                first: [0, 1, 2].map(|k| before.get(k).copied().unwrap_or(TaskIndex::new(count))),
                has_more: before.len() > 3,
                ..Node::default()
            }
        };
        let entry = |task| {
            let machine = plan.machines[task];
            Entry { task, machine, duration: problem.durations.get(task, machine) }
        };
        let stride = machines.max(8);
        let checkpoints = count.div_ceil(stride) + 1;
        let timing = Timing {
            ends: plan.ends.iter().copied().chain([0]).collect(),
            free: problem.machine_ready.repeat(checkpoints),
            totals: vec![
                Totals { weighted_ends: problem.past_score, last_end: problem.past_score };
                checkpoints
            ],
        };
        let mut sequence = Self {
            problem,
            entries: problem.graph.order.iter().copied().map(entry).collect(),
            positions: vec![0; count + 1],
            nodes: problem.tasks().map(node).collect(),
            stride,
            present: timing.clone(),
            trial: timing,
            guides: vec![Guide::default(); checkpoints * machines],
            end_sum_weight: 0.0,
            effort: 0,
        };
        sequence.tidy();
        sequence
    }

    pub(super) fn score(&self) -> Score {
        if self.problem.is_makespan() {
            self.totals().last_end
        } else {
            self.totals().weighted_ends
        }
    }

    fn totals(&self) -> Totals {
        self.present.totals[self.present.totals.len() - 1]
    }

    pub(super) fn plan(&self) -> Plan {
        let mut plan = Plan::blank(self.problem);
        for &Entry { task, machine, .. } in &self.entries {
            plan.place(task, machine, self.present.ends[task]);
        }
        plan
    }

    /// Sorts the list by time, so that near positions mean near times, and renews the guides.
    pub(super) fn tidy(&mut self) {
        let ends = &self.present.ends;
        self.entries.sort_by_key(|entry| 2 * ends[entry.task] - entry.duration);
        self.attempt(0..self.entries.len(), f64::INFINITY);
        self.renew_guides();
    }

    /// Times the list after a change within `changed`, and accepts the change if the score rises
    /// by at most `allowance`. If not, the caller must undo it.
    pub(super) fn attempt(&mut self, changed: Range<usize>, allowance: f64) -> bool {
        let first = changed.start / self.stride;
        let (reached, accepted) = if self.problem.is_makespan() {
            self.time::<true>(first, changed.end, allowance)
        } else {
            self.time::<false>(first, changed.end, allowance)
        };
        let Self { present, trial, .. } = self;
        self.effort += (reached - first * self.stride) as u64;
        if !accepted {
            for entry in &self.entries[first * self.stride..reached] {
                trial.ends[entry.task] = present.ends[entry.task];
            }
            return false;
        }
        let from = (first + 1) * self.problem.machine_count();
        present.ends.copy_from_slice(&trial.ends);
        present.free[from..].copy_from_slice(&trial.free[from..]);
        present.totals[first + 1..].copy_from_slice(&trial.totals[first + 1..]);
        for position in changed {
            self.positions[self.entries[position].task] = position as u32;
        }
        true
    }

    /// Fills `trial` from the checkpoint `first` on. Gives the position reached, and the verdict.
    fn time<const MAKESPAN: bool>(
        &mut self,
        first: usize,
        unchanged_from: usize,
        allowance: f64,
    ) -> (usize, bool) {
        let machines = self.problem.machine_count();
        let old = self.totals();
        let end_sum_weight = self.end_sum_weight;
        let is_allowed = |delay: Score, last_end: Time| match MAKESPAN {
            true => (last_end - old.last_end) as f64 + end_sum_weight * delay as f64 <= allowance,
            false => delay as f64 <= allowance,
        };
        let Self { present, trial, .. } = self;
        let ends = &mut trial.ends[..];
        let old_ends = &present.ends[..];
        let nodes = &self.nodes[..];
        let Totals { mut weighted_ends, mut last_end } = present.totals[first];
        // Bounds on the rise in weighted ends and on the last end. One that wraps is merely poor.
        let mut delay = Wrapping(0);
        let mut reach = last_end;
        let mut reached = first * self.stride;
        let mut earlier = &present.free[first * machines..][..machines];
        let rows = trial.free[(first + 1) * machines..].chunks_exact_mut(machines);
        let blocks = self.entries[reached..].chunks(self.stride);
        for ((block, free), checkpoint) in blocks.zip(rows).zip(first + 1..) {
            free.copy_from_slice(earlier);
            for &Entry { task, machine, duration } in block {
                let node = &nodes[task];
                let mut ready = node.first.iter().fold(node.release, |time, &t| time.max(ends[t]));
                if node.has_more {
                    ready = self.problem.ready(task, ends);
                }
                let end = ready.max(free[machine]) + duration;
                ends[task] = end;
                free[machine] = end;
                weighted_ends = weighted_ends.saturating_add(node.weight.saturating_mul(end));
                delay += node.push.wrapping_mul(end - old_ends[task]);
                delay -= node.pull.wrapping_mul(ends[node.awaited] - old_ends[node.awaited]);
                if MAKESPAN {
                    let tail_stands =
                        self.positions[node.tail_successor] as usize >= unchanged_from;
                    reach = reach.max(end + node.tail * Time::from(tail_stands));
                    last_end = last_end.max(end);
                }
            }
            trial.totals[checkpoint] = Totals { weighted_ends, last_end };
            reached += block.len();
            if reached >= unchanged_from && reached < self.entries.len() {
                let row = checkpoint * machines;
                let mut delay = delay;
                let mut reach = reach;
                let guides = self.guides[row..].iter().zip(&present.free[row..]);
                for (&free, (guide, old_free)) in free.iter().zip(guides) {
                    delay += guide.weight.wrapping_mul(free - old_free);
                    if MAKESPAN && guide.tail > 0 {
                        reach = reach.max(free + guide.tail);
                    }
                }
                if !is_allowed(delay.0, reach) {
                    return (reached, false);
                }
            }
            earlier = free;
        }
        (reached, is_allowed(weighted_ends - old.weighted_ends, last_end))
    }

    pub(super) fn renew_guides(&mut self) {
        let problem = self.problem;
        let machines = self.problem.machine_count();
        let ends = &self.present.ends;
        let nodes = &mut self.nodes[..];
        for node in nodes.iter_mut() {
            node.push = node.weight;
            node.pull = 0;
            node.tail = 0;
        }
        for (checkpoint, block) in self.entries.chunks(self.stride).enumerate().rev() {
            let (guides, later) = self.guides[checkpoint * machines..].split_at_mut(machines);
            guides.copy_from_slice(&later[..machines]);
            for &Entry { task, machine, duration } in block.iter().rev() {
                let guide = &mut guides[machine];
                let before = problem.graph.predecessors(task);
                let start = ends[task] - duration;
                let weight = nodes[task].push.wrapping_add(std::mem::take(&mut guide.weight));
                if let Some(&awaited) = before.iter().find(|&&before| ends[before] == start) {
                    nodes[task].awaited = awaited;
                    nodes[task].pull = weight;
                    nodes[awaited].push = nodes[awaited].push.wrapping_add(weight);
                } else if start > nodes[task].release {
                    guide.weight = weight;
                }
                if problem.is_makespan() {
                    guide.tail = duration + nodes[task].tail.max(guide.tail);
                    for &before in before {
                        if guide.tail > nodes[before].tail {
                            nodes[before].tail = guide.tail;
                            nodes[before].tail_successor = task;
                        }
                    }
                }
            }
        }
        self.effort += self.entries.len() as u64;
    }
}
