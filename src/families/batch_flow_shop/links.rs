//! The vector kernel's form of a problem whose tasks have one item each.
//!
//! Heads and tails are kept net of their task's own durations. A setup and the durations of the
//! tasks on either side then fold into one *link* per machine, and a step from one task to the
//! next is one sum and one maximum.

use std::ops::{Range, RangeInclusive};

use super::instance::BatchFlowShopObjective as Objective;
use super::problem::{Batch, Plan, Problem};
use crate::model::{Score, Time};
use crate::search::lanes::{Aligned, Lane};

/// Entries in each of the three tables.
const MOST_LINKS: usize = 8_000_000;
/// Idle time takes a run of the kernel per machine, which stops paying on long pipelines.
const MOST_IDLE_MACHINES: usize = 64;

/// A task that is left, by its place among those. The *depot*, one past the last, stands before
/// and after all others.
pub(super) type Node = usize;

/// The greatest value that a lane must hold. `None` if the kernel does not apply.
pub(super) fn largest_value(problem: &Problem) -> Option<Time> {
    let shop = &problem.shop;
    let tasks = problem.tasks().count();
    let single = problem.lots.iter().all(|lot| lot.count <= 1) && !problem.has_sizes_to_choose();
    let links = (tasks * i16::padded(tasks)).saturating_mul(shop.machine_count());
    let runs = pipelines(problem).count();
    if !single || tasks < 2 || links > MOST_LINKS || runs > MOST_IDLE_MACHINES {
        return None;
    }
    // A path enters each task once and each machine once.
    let longest = |row: &[Time]| row.iter().fold(0, |most, &time| time.max(most));
    let mut steps = vec![0; shop.machine_count()];
    let mut total = longest(&problem.ready) - earliest_ready(problem);
    for task in problem.tasks() {
        let lead = problem.history.lead;
        let before = problem.tasks().map(|task| Batch { task, size: 1 }).chain([lead]);
        total += before.map(|before| longest(problem.setups(before, task))).fold(0, Time::max);
        total += longest(shop.durations(task));
        for (step, &duration) in steps.iter_mut().zip(shop.durations(task)) {
            *step = duration.max(*step);
        }
    }
    let makespan = total + steps.iter().sum::<Time>();
    Some(makespan.saturating_mul(runs as Time).max(tasks as Time + 1))
}

/// The objective is, but for a constant, the sum of the makespans of the first so many machines.
fn pipelines(problem: &Problem) -> RangeInclusive<usize> {
    let all = problem.ready.len();
    if problem.objective == Objective::Makespan { all..=all } else { 1..=all }
}

fn earliest_ready(problem: &Problem) -> Time {
    problem.ready.iter().copied().fold(Time::MAX, Time::min)
}

pub(super) struct Links<T> {
    batches: Vec<Batch>,
    lead: Batch,
    pub(super) machine_count: usize,
    pub(super) pipelines: RangeInclusive<usize>,
    /// Times count from here, so that a late failure does not call for wider lanes.
    origin: Time,
    /// The score of a plan whose machines all end at the origin.
    pub(super) base: Score,
    /// Nodes per block; the blocks are equally full.
    block_size: usize,
    /// `[from][to][machine]`.
    between: Vec<T>,
    /// `[block][other node][machine][lane]`: into the lane's node, and out of it.
    inward: Aligned<T>,
    outward: Aligned<T>,
}

impl<T: Lane> Links<T> {
    /// `T` must hold the [`largest_value`]. `None` when interrupted.
    pub(super) fn new(problem: &Problem, interrupted: impl Fn() -> bool) -> Option<Self> {
        let batches: Vec<Batch> = problem.tasks().map(|task| Batch { task, size: 1 }).collect();
        let depot = batches.len();
        let machine_count = problem.ready.len();
        let blocks = depot.div_ceil(T::BLOCK);
        let origin = earliest_ready(problem);
        let cells = blocks * (depot + 1) * machine_count * T::BLOCK;
        let mut links = Self {
            batches,
            lead: problem.history.lead,
            machine_count,
            pipelines: pipelines(problem),
            origin,
            base: problem.score_of_ends(problem.objective, &vec![origin; machine_count]),
            block_size: depot.div_ceil(blocks),
            between: Vec::with_capacity((depot + 1) * (depot + 1) * machine_count),
            inward: Aligned::zeroed(cells),
            outward: Aligned::zeroed(cells),
        };
        for from in 0..=depot {
            if interrupted() {
                return None;
            }
            (0..=depot).for_each(|to| links.add(problem, from, to));
        }
        Some(links)
    }

    fn add(&mut self, problem: &Problem, from: Node, to: Node) {
        let before = self.batches.get(from).copied();
        let after = self.batches.get(to).copied();
        let cell =
            |own: Node, other: Node| self.row(own / self.block_size, other) + own % self.block_size;
        let inward = cell(to, from);
        let outward = cell(from, to);
        let mut lag = 0;
        for machine in 0..self.machine_count {
            lag += before.map_or(0, |before| problem.shop.durations(before.task)[machine]);
            let ready = if before.is_none() { problem.ready[machine] - self.origin } else { 0 };
            let setup =
                |after: Batch| problem.setups(before.unwrap_or(self.lead), after.task)[machine];
            let link = T::narrow(ready + lag + after.map_or(0, setup));
            self.between.push(link);
            if let Some(after) = after {
                self.inward[inward + machine * T::BLOCK] = link;
                lag -= problem.shop.durations(after.task)[machine];
            }
            if before.is_some() {
                self.outward[outward + machine * T::BLOCK] = link;
            }
        }
    }

    #[inline(always)]
    fn row(&self, block: usize, other: Node) -> usize {
        (block * (self.batches.len() + 1) + other) * self.machine_count * T::BLOCK
    }

    #[inline(always)]
    pub(super) fn between(&self, from: Node, to: Node) -> &[T] {
        let row = from * (self.batches.len() + 1) + to;
        &self.between[row * self.machine_count..][..self.machine_count]
    }

    /// Per machine, a block of links from `before` into the block's nodes, and one from those to
    /// `after`.
    #[inline(always)]
    pub(super) fn around(
        &self,
        block: usize,
        before: Node,
        after: Node,
    ) -> impl Iterator<Item = (&[T], &[T])> {
        let length = self.machine_count * T::BLOCK;
        let inward = self.inward[self.row(block, before)..][..length].chunks_exact(T::BLOCK);
        inward.zip(self.outward[self.row(block, after)..][..length].chunks_exact(T::BLOCK))
    }

    pub(super) fn depot(&self) -> Node {
        self.batches.len()
    }

    pub(super) fn block_count(&self) -> usize {
        self.batches.len().div_ceil(self.block_size)
    }

    pub(super) fn block_of(&self, node: Node) -> usize {
        node / self.block_size
    }

    pub(super) fn nodes(&self, block: usize) -> Range<Node> {
        block * self.block_size..self.batches.len().min((block + 1) * self.block_size)
    }

    pub(super) fn plan(&self, order: &[Node]) -> Plan {
        [self.lead].into_iter().chain(order.iter().map(|&node| self.batches[node])).collect()
    }

    pub(super) fn order(&self, plan: &[Batch]) -> Vec<Node> {
        let node = |batch: &Batch| self.batches.partition_point(|other| other.task < batch.task);
        plan[1..].iter().map(node).collect()
    }
}
