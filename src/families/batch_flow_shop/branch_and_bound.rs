//! Exact search over the next batch's task and size, depth first.

use rustc_hash::FxHashMap;

use super::bounds::Bounds;
use super::instance::BatchTransfer as Transfer;
use super::problem::{Batch, Plan, Problem};
use crate::model::{TaskIndex, Time};
use crate::search::Search;

/// Times that the table of visited states may hold, its keys counted in: 32 MB.
const MOST_REMEMBERED: usize = 4_000_000;
/// Tasks × machines bounded in one iteration.
const EFFORT: usize = 8_000;

/// The number of states (items left of each task, and the last task); `None` beyond 2⁶⁴.
pub(super) fn state_count(problem: &Problem) -> Option<u64> {
    let times = |states: u64, count: u32| states.checked_mul(u64::from(count) + 1);
    problem.lots.iter().map(|lot| lot.count).try_fold(problem.lots.len() as u64, times)
}

pub(super) struct Tree<'a> {
    problem: &'a Problem,
    bounds: Bounds<'a>,
    /// The batches chosen so far, with a row of machine ends for each.
    path: Plan,
    heads: Vec<Time>,
    left: Vec<u32>,
    /// The batch last tried after `path`.
    tried: Option<Batch>,
    /// Per state: the rows of ends that it was reached with. `None` if states have no numbers.
    visited: Option<FxHashMap<u64, Vec<Time>>>,
    remembered: usize,
}

impl<'a> Tree<'a> {
    /// Raises the search's bound to that of the root.
    pub(super) fn new(problem: &'a Problem, search: &mut Search<'_, Plan>) -> Self {
        let mut bounds = Bounds::new(problem);
        if !search.interrupted() {
            bounds = bounds.with_tours();
        }
        search.raise_bound(bounds.root());
        Self {
            problem,
            bounds,
            path: Vec::new(),
            heads: Vec::new(),
            left: problem.lots.iter().map(|lot| lot.count).collect(),
            tried: None,
            visited: state_count(problem).map(|_| FxHashMap::default()),
            remembered: 0,
        }
    }

    pub(super) fn solve(&mut self, search: &mut Search<'_, Plan>) {
        while search.next_iteration() && self.step(search) {}
    }

    /// One iteration's worth of nodes. False once the best plan is proved optimal.
    pub(super) fn step(&mut self, search: &mut Search<'_, Plan>) -> bool {
        for _ in 0..EFFORT.div_ceil(self.left.len() * self.problem.ready.len()) {
            if let Some(batch) = self.next_child() {
                self.push(batch);
                if self.is_promising(search) {
                    continue;
                }
            }
            let Some(batch) = self.path.pop() else {
                search.raise_bound(search.best_score());
                return false;
            };
            self.heads.truncate(self.path.len() * self.problem.ready.len());
            self.left[batch.task] += batch.size;
            self.tried = Some(batch);
        }
        true
    }

    /// Tasks in order, and sizes downwards.
    fn next_child(&self) -> Option<Batch> {
        let (problem, position) = (self.problem, self.path.len());
        let lead = problem.history.lead.task.get();
        let tasks = if position == 0 { lead..lead + 1 } else { 0..self.left.len() };
        let first = self.tried.map_or(tasks.start, |tried| tried.task.get());
        (first..tasks.end).map(TaskIndex::new).find_map(|task| {
            let (lot, left) = (problem.lots[task], self.left[task]);
            let (mut least, mut most) = problem.sizes(position, task).into_inner();
            if let Some(tried) = self.tried.filter(|tried| tried.task == task) {
                most = tried.size.checked_sub(1)?;
            }
            // When items move on singly, one batch is never worse than two in a row.
            if position > 1
                && problem.transfer == Transfer::Item
                && self.path[position - 1].task == task
            {
                least = least.max(lot.most + 1 - self.path[position - 1].size);
            }
            let size = (least..=most.min(left)).rev().find(|size| lot.can_hold(left - size))?;
            Some(Batch { task, size })
        })
    }

    fn push(&mut self, batch: Batch) {
        let (end, width) = (self.heads.len(), self.problem.ready.len());
        if let Some(&before) = self.path.last() {
            self.heads.extend_from_within(end - width..);
            self.problem.advance(&mut self.heads[end..], before, batch);
        } else {
            self.heads.resize(width, 0);
            self.problem.open(&mut self.heads, batch);
        }
        self.path.push(batch);
        self.left[batch.task] -= batch.size;
        self.tried = None;
    }

    /// Whether to search below the path. Offers it if it is a whole plan.
    fn is_promising(&mut self, search: &mut Search<'_, Plan>) -> bool {
        let (width, last) = (self.problem.ready.len(), self.path[self.path.len() - 1]);
        let heads = &self.heads[self.heads.len() - width..];
        let bound = self.bounds.after(heads, last, &self.left);
        if bound >= search.best_score() {
            return false;
        }
        if self.left.iter().all(|&left| left == 0) {
            search.offer(bound, || self.path.clone());
            return false;
        }
        let Some(visited) = &mut self.visited else { return true };
        let digits = self.left.iter().zip(&self.problem.lots);
        let state = digits.fold(last.task.get() as u64, |state, (&left, lot)| {
            state * (u64::from(lot.count) + 1) + u64::from(left)
        });
        let dominates = |row: &[Time]| row.iter().zip(heads).all(|(earlier, head)| earlier <= head);
        if visited
            .get(&state)
            .is_some_and(|rows| rows.chunks_exact(width).rev().take(256).any(dominates))
        {
            return false;
        }
        if self.remembered < MOST_REMEMBERED {
            visited.entry(state).or_default().extend_from_slice(heads);
            self.remembered += width + 4;
        }
        true
    }
}
