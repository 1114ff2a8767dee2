//! Looks for start times at which at most a given number of tasks ever run, by putting a price on
//! time (an augmented Lagrangian method). Each task in turn moves to its cheapest start; then prices
//! rise where too many run, and fall elsewhere.
//!
//! The prices also give a proof. If the tasks must pay more than the machines could earn in all of
//! time, there are too few machines. At its best this is the bound of the time-indexed linear
//! program, which is at least that of energetic reasoning and of the preemptive flow.

use super::Plan;
use super::dispatch::{self, Partial};
use super::instance::{Task, sorted_by};
use super::profile::{Profile, Segment};
use crate::model::{Score, TaskIndex, Time};
use crate::search::{Random, Search};

/// A price's change in one sweep, for each task too many and for each machine to spare.
const RISE: f64 = 0.6;
const FALL: f64 = 0.3;
/// Prices this close are merged, for as long as there are few enough segments for each task.
const TOLERANCE: f64 = 0.1;
const SEGMENTS_PER_TASK: usize = 6;
const SWEEPS_PER_PROOF: u64 = 6;
/// Tasks move in random order within runs of this many, which follow each other in time.
const RUN: usize = 512;
const STEPS_PER_ITERATION: usize = 20_000;

pub(super) struct Pricing<'a> {
    tasks: &'a [Task],
    by_deadline: Vec<TaskIndex>,
    starts: Vec<Time>,
    profile: Profile,
    sweeps: u64,
    iterations: u64,
}

impl<'a> Pricing<'a> {
    /// Tasks that `partial` leaves out start as late as they can.
    pub(super) fn new(tasks: &'a [Task], partial: &Partial) -> Self {
        let mut starts: Vec<Time> = tasks.iter().map(|task| task.latest_start()).collect();
        for order in &partial.plan {
            order.iter().fold(0, |free, &task| {
                starts[task] = tasks[task].release.max(free);
                tasks[task].end_after(free)
            });
        }
        let intervals =
            tasks.iter().zip(&starts).map(|(task, &start)| (start, start + task.duration));
        let (profile, by_deadline) =
            (Profile::new(intervals), sorted_by(tasks, |task| task.deadline));
        Self { tasks, by_deadline, starts, profile, sweeps: 0, iterations: 0 }
    }

    /// Sweeps until the tasks fit on `machines`, that is disproved, or about `effort` iterations
    /// are spent. Gives the plan that the start times then make.
    pub(super) fn run(
        &mut self,
        machines: Score,
        effort: u64,
        search: &mut Search<'_, Plan>,
    ) -> Option<Partial> {
        let (limit, capacity) = (self.iterations.saturating_add(effort), machines as i32);
        while self.iterations < limit && self.profile.peak() > capacity {
            if machines >= search.best_score() {
                return None;
            }
            self.sweep(capacity, search)?;
            let crowded = self.profile.len() > SEGMENTS_PER_TASK * self.tasks.len();
            let tolerance = if crowded { f64::INFINITY } else { TOLERANCE };
            let earnings = self.profile.reprice(tolerance, |segment| {
                let excess = f64::from(segment.load - capacity);
                (segment.price + excess * if excess > 0.0 { RISE } else { FALL }).max(0.0)
            });
            self.sweeps += 1;
            if self.sweeps.is_multiple_of(SWEEPS_PER_PROOF) && earnings > 0.0 {
                let needed = self.least_payments(search)? / earnings;
                search.raise_bound(needed.ceil() as Score);
            }
        }
        dispatch::in_order(self.tasks, &self.starts, machines as usize, search)
    }

    /// `None` when the search must stop.
    fn count_steps(&mut self, search: &mut Search<'_, Plan>) -> Option<()> {
        if self.profile.steps < STEPS_PER_ITERATION {
            return Some(());
        }
        (self.profile.steps, self.iterations) = (0, self.iterations + 1);
        search.next_iteration().then_some(())
    }

    fn order(&self, random: &mut Random) -> Vec<TaskIndex> {
        let mut order = self.by_deadline.clone();
        order.chunks_mut(RUN).for_each(|run| random.shuffle(run));
        order
    }

    fn sweep(&mut self, capacity: i32, search: &mut Search<'_, Plan>) -> Option<()> {
        // The slope of max(0, price + load − capacity)² / 2, from this load to the next.
        let rate = |segment: &Segment| {
            let rate = segment.price + f64::from(segment.load - capacity) + 0.5;
            if rate > 0.0 { rate } else { 0.0 }
        };
        for index in self.order(&mut search.random) {
            let task = self.tasks[index];
            self.profile.add(task, self.starts[index], -1);
            (self.starts[index], _) = self.profile.cheapest(task, rate, &mut search.random);
            self.profile.add(task, self.starts[index], 1);
            self.count_steps(search)?;
        }
        Some(())
    }

    fn least_payments(&mut self, search: &mut Search<'_, Plan>) -> Option<f64> {
        let mut total = 0.0;
        for position in 0..self.tasks.len() {
            let task = self.tasks[self.by_deadline[position]];
            total += self.profile.cheapest(task, |segment| segment.price, &mut search.random).1;
            self.count_steps(search)?;
        }
        Some(total)
    }
}
