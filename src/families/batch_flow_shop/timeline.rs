//! A plan with its heads and tails, so that a change costs only the batches that it touches.

use std::ops::Range;

use super::instance::BatchFlowShopObjective as Objective;
use super::problem::{Batch, Plan, Problem};
use crate::model::{Score, Time};

pub(super) struct Timeline<'a> {
    pub(super) problem: &'a Problem,
    objective: Objective,
    plan: Plan,
    /// A row of machine ends for each of the first batches. Rows are added when needed, and
    /// dropped when a change makes them stale.
    heads: Vec<Time>,
    /// A row for each of the last batches, from the back.
    tails: Vec<Time>,
    ends: Vec<Time>,
    /// Batches passed through the pipeline so far: a measure of effort that needs no clock.
    pub(super) passes: usize,
}

impl<'a> Timeline<'a> {
    pub(super) fn new(problem: &'a Problem, objective: Objective, plan: Plan) -> Self {
        let ends = problem.ready.clone();
        Self { problem, objective, plan, heads: Vec::new(), tails: Vec::new(), ends, passes: 0 }
    }

    pub(super) fn plan(&self) -> &[Batch] {
        &self.plan
    }

    pub(super) fn into_plan(self) -> Plan {
        self.plan
    }

    pub(super) fn replace(&mut self, range: Range<usize>, batches: &[Batch]) {
        self.heads.truncate(range.start * self.ends.len());
        self.tails.truncate((self.plan.len() - range.end) * self.ends.len());
        self.plan.splice(range, batches.iter().copied());
    }

    /// The score after [`Self::replace`] if that is at most `limit`, else something above `limit`.
    pub(super) fn price(&mut self, range: Range<usize>, batches: &[Batch], limit: Score) -> Score {
        let problem = self.problem;
        let width = self.ends.len();
        let (mut before, batches) = match range.start {
            0 => {
                problem.open(&mut self.ends, batches[0]);
                (batches[0], &batches[1..])
            }
            start => {
                self.extend_heads(start);
                self.ends.copy_from_slice(&self.heads[(start - 1) * width..][..width]);
                (self.plan[start - 1], batches)
            }
        };
        self.passes += batches.len() + 1;
        for &batch in batches {
            problem.advance(&mut self.ends, before, batch);
            before = batch;
        }
        match (self.plan.len() - range.end, self.objective) {
            (0, objective) => problem.score_of_ends(objective, &self.ends),
            (_, Objective::IdleTime) => self.run_out(before, range.end, limit),
            (rest, Objective::Makespan) => {
                self.extend_tails(rest);
                let setups = problem.setups(before, self.plan[range.end].task);
                let paths = self.ends.iter().zip(setups).zip(&self.tails[(rest - 1) * width..]);
                paths.map(|((end, setup), tail)| end + setup + tail).fold(0, Time::max)
            }
        }
    }

    /// Idle time has no tails. But once a batch ends at least so much later than it did on every
    /// machine, so does the plan; and with the same delay everywhere, the rest only shifts.
    fn run_out(&mut self, mut before: Batch, from: usize, limit: Score) -> Score {
        let width = self.ends.len();
        self.extend_heads(self.plan.len());
        let last = &self.heads[self.heads.len() - width..];
        let present = self.problem.score_of_ends(Objective::IdleTime, last);
        for (&batch, heads) in self.plan.iter().zip(self.heads.chunks_exact(width)).skip(from) {
            self.problem.advance(&mut self.ends, before, batch);
            self.passes += 1;
            before = batch;
            let delays = self.ends.iter().zip(heads).map(|(end, head)| end - head);
            let (least, most) = delays.fold((Time::MAX, Time::MIN), |(least, most), delay| {
                (least.min(delay), most.max(delay))
            });
            let bound = present + least * width as Time;
            if least == most || bound > limit {
                return bound;
            }
        }
        self.problem.score_of_ends(Objective::IdleTime, &self.ends)
    }

    fn extend_heads(&mut self, rows: usize) {
        let width = self.ends.len();
        if self.heads.is_empty() {
            self.heads.resize(width, 0);
            self.problem.open(&mut self.heads, self.plan[0]);
        }
        while self.heads.len() < rows * width {
            let end = self.heads.len();
            let row = self.heads.len() / width;
            self.heads.extend_from_within(end - width..);
            self.problem.advance(&mut self.heads[end..], self.plan[row - 1], self.plan[row]);
            self.passes += 1;
        }
    }

    fn extend_tails(&mut self, rows: usize) {
        let width = self.ends.len();
        while self.tails.len() < rows * width {
            let end = self.tails.len();
            let position = self.plan.len() - 1 - self.tails.len() / width;
            match end {
                0 => self.tails.resize(width, 0),
                _ => self.tails.extend_from_within(end - width..),
            }
            let after = self.plan.get(position + 1).copied();
            self.problem.retreat(&mut self.tails[end..], self.plan[position], after);
            self.passes += 1;
        }
    }
}
