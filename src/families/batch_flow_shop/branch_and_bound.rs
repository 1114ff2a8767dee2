//! Exact search over the next batch's task and size, depth first.

use rustc_hash::FxHashMap;

use super::bounds::Bounds;
use super::instance::BatchTransfer as Transfer;
use super::problem::{Batch, Plan, Problem};
use crate::model::{Score, TaskIndex, Time};
use crate::search::{Branch, Search, Tree, TreeSearch};

/// Times that the threads' tables of visited states may hold in all, their keys counted in: 64 MB.
const MOST_REMEMBERED: usize = 8_000_000;
/// The rows of a state that a new one is compared with, the latest first.
const MOST_COMPARED: usize = 256;
/// The work of a bound, per task and machine.
const WORK_PER_CELL: usize = 8;
const WORK_PER_ITERATION: usize = 64_000;
/// A node can have a child for every item. It tries this many, and leaves the others to one more
/// branch, so that a node takes little time and memory.
const MOST_CHILDREN: usize = 64;

/// The number of states (items left of each task, and the last task); `None` beyond 2⁶⁴.
pub(super) fn state_count(problem: &Problem) -> Option<u64> {
    let times = |states: u64, count: u32| states.checked_mul(u64::from(count) + 1);
    problem.lots.iter().map(|lot| lot.count).try_fold(problem.lots.len() as u64, times)
}

/// Raises the search's bound to that of the root.
pub(super) fn tree_search<'a>(
    problem: &'a Problem,
    search: &mut Search<'_, Plan>,
) -> TreeSearch<'a, Plan> {
    let mut bounds = Bounds::new(problem);
    if !search.interrupted() {
        bounds = bounds.with_tours();
    }
    search.raise_bound(bounds.root());
    let room = MOST_REMEMBERED / search.threads().max(2);
    let new_tree = move || BatchTree::new(problem, bounds.clone(), room);
    TreeSearch::new(WORK_PER_ITERATION, move || Box::new(new_tree())).proving()
}

#[derive(Clone, Copy)]
enum Choice {
    Append(Batch),
    /// Stays at the node, with only the children that come after this one.
    SkipPast(Batch),
}

struct BatchTree<'a> {
    problem: &'a Problem,
    bounds: Bounds<'a>,
    /// Batches are numbered by task, and then by falling size. These are each task's first numbers.
    first_numbers: Vec<u32>,
    choices: Vec<Choice>,
    /// The batches chosen so far, with a row of machine ends for each.
    path: Plan,
    heads: Vec<Time>,
    /// Per task: the items that are in no batch yet.
    left: Vec<u32>,
    /// Per state: the rows of ends that it was reached with. `None` if states have no numbers.
    visited: Option<FxHashMap<u64, Vec<Time>>>,
    /// The times that `visited` may still take.
    room: usize,
}

impl<'a> BatchTree<'a> {
    fn new(problem: &'a Problem, bounds: Bounds<'a>, room: usize) -> Self {
        let first_numbers = problem.lots.iter().scan(0, |next, lot| {
            let first = *next;
            *next += lot.count + 1;
            Some(first)
        });
        Self {
            problem,
            bounds,
            first_numbers: first_numbers.collect(),
            choices: Vec::new(),
            path: Vec::new(),
            heads: Vec::new(),
            left: problem.lots.iter().map(|lot| lot.count).collect(),
            visited: state_count(problem).map(|_| FxHashMap::default()),
            room,
        }
    }

    fn encode(&self, choice: Choice) -> u32 {
        let (Choice::Append(Batch { task, size }) | Choice::SkipPast(Batch { task, size })) =
            choice;
        let number = self.first_numbers[task] + self.problem.lots[task].count - size;
        2 * number + u32::from(matches!(choice, Choice::SkipPast(_)))
    }

    fn decode(&self, code: u32) -> Choice {
        let number = code / 2;
        let task = TaskIndex::new(self.first_numbers.partition_point(|&first| first <= number) - 1);
        let size = self.first_numbers[task] + self.problem.lots[task].count - number;
        let batch = Batch { task, size };
        if code.is_multiple_of(2) { Choice::Append(batch) } else { Choice::SkipPast(batch) }
    }

    /// The child after `tried`: tasks in order, and sizes downwards.
    fn next_child(&self, tried: Option<Batch>) -> Option<Batch> {
        let problem = self.problem;
        let position = self.path.len();
        let lead = problem.history.lead.task.get();
        let tasks = if position == 0 { lead..lead + 1 } else { 0..self.left.len() };
        let first = tried.map_or(tasks.start, |tried| tried.task.get());
        (first..tasks.end).map(TaskIndex::new).find_map(|task| {
            let lot = problem.lots[task];
            let left = self.left[task];
            let (mut least, mut most) = problem.sizes(position, task).into_inner();
            if let Some(tried) = tried.filter(|tried| tried.task == task) {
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
        let end = self.heads.len();
        let width = self.problem.ready.len();
        if let Some(&before) = self.path.last() {
            self.heads.extend_from_within(end - width..);
            self.problem.advance(&mut self.heads[end..], before, batch);
        } else {
            self.heads.resize(width, 0);
            self.problem.open(&mut self.heads, batch);
        }
        self.path.push(batch);
        self.left[batch.task] -= batch.size;
    }

    fn pop(&mut self) {
        if let Some(batch) = self.path.pop() {
            self.heads.truncate(self.path.len() * self.problem.ready.len());
            self.left[batch.task] += batch.size;
        }
    }

    /// For the plans that begin with the path. For a whole plan, its score.
    fn bound(&mut self) -> Score {
        let Some(&last) = self.path.last() else { return 0 };
        let heads = &self.heads[self.heads.len() - self.problem.ready.len()..];
        self.bounds.after(heads, last, &self.left)
    }

    /// Whether an earlier path reached this state with no machine later. If not, remembers this
    /// one.
    fn is_dominated(&mut self) -> bool {
        let (Some(visited), Some(last)) = (&mut self.visited, self.path.last()) else {
            return false;
        };
        let width = self.problem.ready.len();
        let heads = &self.heads[self.heads.len() - width..];
        let digits = self.left.iter().zip(&self.problem.lots);
        let state = digits.fold(last.task.get() as u64, |state, (&left, lot)| {
            state * (u64::from(lot.count) + 1) + u64::from(left)
        });
        let dominates = |row: &[Time]| row.iter().zip(heads).all(|(earlier, head)| earlier <= head);
        if let Some(rows) = visited.get(&state)
            && rows.chunks_exact(width).rev().take(MOST_COMPARED).any(dominates)
        {
            return true;
        }
        if self.room > 0 {
            visited.entry(state).or_default().extend_from_slice(heads);
            self.room = self.room.saturating_sub(width + 4);
        }
        false
    }
}

impl Tree<Plan> for BatchTree<'_> {
    fn branch(&mut self, cutoff: Score, branches: &mut Vec<Branch>) -> usize {
        let work_per_bound = WORK_PER_CELL * self.left.len() * self.problem.ready.len();
        let mut tried = match self.choices.last() {
            Some(&Choice::SkipPast(batch)) => Some(batch),
            _ => None,
        };
        if tried.is_none() && self.is_dominated() {
            return work_per_bound / 2;
        }
        let most_children = (WORK_PER_ITERATION / work_per_bound).clamp(2, MOST_CHILDREN);
        for count in 1..=most_children {
            let Some(batch) = self.next_child(tried) else { return count * work_per_bound };
            self.push(batch);
            let bound = self.bound();
            self.pop();
            if bound < cutoff {
                branches.push(Branch { bound, choice: self.encode(Choice::Append(batch)) });
            }
            tried = Some(batch);
        }
        if let Some(last) = tried {
            // The children not tried have only this node's bound. All branches get that bound, so
            // that they sort by choice and `SkipPast` comes last.
            let bound = self.bound();
            branches.push(Branch { bound, choice: self.encode(Choice::SkipPast(last)) });
            branches.iter_mut().for_each(|branch| branch.bound = bound);
        }
        (most_children + 1) * work_per_bound
    }

    fn enter(&mut self, choice: u32) {
        let choice = self.decode(choice);
        if let Choice::Append(batch) = choice {
            self.push(batch);
        }
        self.choices.push(choice);
    }

    fn leave(&mut self) {
        if let Some(Choice::Append(_)) = self.choices.pop() {
            self.pop();
        }
    }

    fn offer_leaf(&mut self, search: &mut Search<'_, Plan>) -> bool {
        if self.path.is_empty() || self.left.iter().any(|&left| left > 0) {
            return false;
        }
        search.offer(self.bound(), || self.path.clone());
        true
    }
}
