//! The dependencies, in flat lists. Nothing here recurses, so a chain may be of any depth.
//!
//! petgraph has the topological order and the transitive reduction too, but takes at least twice as
//! long for the first, and about ten times as long or more for the second.

use fixedbitset::FixedBitSet;

use crate::model::{TaskIndex, Time};

/// A task, and one that depends on it.
pub(super) type Edge = (TaskIndex, TaskIndex);

#[derive(Clone, Debug)]
struct Adjacency {
    offsets: Vec<u32>,
    targets: Vec<TaskIndex>,
}

impl Adjacency {
    fn new(task_count: usize, mut edges: Vec<Edge>) -> Self {
        edges.sort_unstable();
        edges.dedup();
        let mut offsets = vec![0; task_count + 1];
        for (from, _) in &edges {
            offsets[from.get() + 1] += 1;
        }
        for task in 0..task_count {
            offsets[task + 1] += offsets[task];
        }
        Self { offsets, targets: edges.into_iter().map(|(_, to)| to).collect() }
    }

    #[inline]
    fn of(&self, task: TaskIndex) -> &[TaskIndex] {
        &self.targets[self.offsets[task] as usize..self.offsets[task.get() + 1] as usize]
    }
}

#[derive(Clone, Debug)]
pub(super) struct Graph {
    predecessors: Adjacency,
    successors: Adjacency,
    /// Every task after its predecessors. It lacks the tasks that are in or behind a cycle.
    pub(super) order: Vec<TaskIndex>,
    /// Each task's place in `order`.
    pub(super) ranks: Vec<u32>,
}

impl Graph {
    const UNRANKED: u32 = u32::MAX;

    pub(super) fn new(task_count: usize, edges: Vec<Edge>) -> Self {
        let reversed = edges.iter().map(|&(before, after)| (after, before)).collect();
        let mut graph = Self {
            predecessors: Adjacency::new(task_count, reversed),
            successors: Adjacency::new(task_count, edges),
            order: Vec::new(),
            ranks: vec![Self::UNRANKED; task_count],
        };
        let (mut frontier, mut order) = Frontier::new(&graph);
        let mut rank = 0;
        while let Some(&task) = order.get(rank) {
            graph.ranks[task] = rank as u32;
            frontier.complete(&graph, task, |freed| order.push(freed));
            rank += 1;
        }
        Self { order, ..graph }
    }

    #[inline]
    pub(super) fn predecessors(&self, task: TaskIndex) -> &[TaskIndex] {
        self.predecessors.of(task)
    }

    #[inline]
    pub(super) fn successors(&self, task: TaskIndex) -> &[TaskIndex] {
        self.successors.of(task)
    }

    /// In the order of their first tasks.
    pub(super) fn edges(&self) -> impl Iterator<Item = Edge> {
        let from = |&task| self.successors(task).iter().map(move |&after| (task, after));
        self.order.iter().flat_map(from)
    }

    /// Cycles that share no task, at least one if there is any. Each task depends on the next.
    pub(super) fn cycles(&self) -> Vec<Vec<TaskIndex>> {
        let is_stuck = |task: &TaskIndex| self.ranks[*task] == Self::UNRANKED;
        let mut seen = vec![false; self.ranks.len()];
        let mut cycles = Vec::new();
        for first in TaskIndex::all(self.ranks.len()).filter(is_stuck) {
            let mut walk = Vec::new();
            let mut task = first;
            while !std::mem::replace(&mut seen[task], true) {
                walk.push(task);
                task = self.predecessors(task).iter().copied().find(is_stuck).unwrap_or(task);
            }
            if let Some(entry) = walk.iter().position(|&walked| walked == task) {
                cycles.push(walk.split_off(entry));
            }
        }
        cycles
    }

    /// Per task: the longest path through the tasks after it, without its own length.
    pub(super) fn tails(&self, lengths: &[Time]) -> Vec<Time> {
        let mut tails = vec![0; lengths.len()];
        for &task in self.order.iter().rev() {
            let paths = self.successors(task).iter().map(|&after| lengths[after] + tails[after]);
            tails[task] = paths.max().unwrap_or(0);
        }
        tails
    }

    /// Per task: all that depend on it, directly or not. This takes tasks² bits.
    pub(super) fn descendants(&self) -> Vec<FixedBitSet> {
        let mut sets = vec![FixedBitSet::new(); self.ranks.len()];
        for &task in self.order.iter().rev() {
            let mut set = FixedBitSet::with_capacity(self.ranks.len());
            for &after in self.successors(task) {
                if !set.put(after.get()) {
                    set.union_with(&sets[after]);
                }
            }
            sets[task] = set;
        }
        sets
    }

    /// Without the edges that others imply.
    pub(super) fn reduced(&self) -> Self {
        let descendants = self.descendants();
        let mut edges = Vec::new();
        for &task in &self.order {
            let mut implied = FixedBitSet::with_capacity(self.ranks.len());
            for &after in self.successors(task) {
                if !implied.contains(after.get()) {
                    implied.union_with(&descendants[after]);
                }
            }
            let direct = self.successors(task).iter().filter(|after| !implied[after.get()]);
            edges.extend(direct.map(|&after| (task, after)));
        }
        Self::new(self.ranks.len(), edges)
    }
}

/// Counts, for each task, the predecessors that it still waits for.
pub(super) struct Frontier(Vec<u32>);

impl Frontier {
    /// With the tasks that wait for none.
    pub(super) fn new(graph: &Graph) -> (Self, Vec<TaskIndex>) {
        let tasks = TaskIndex::all(graph.ranks.len());
        let counts = tasks.clone().map(|task| graph.predecessors(task).len() as u32).collect();
        (Self(counts), tasks.filter(|&task| graph.predecessors(task).is_empty()).collect())
    }

    pub(super) fn complete(
        &mut self,
        graph: &Graph,
        task: TaskIndex,
        mut freed: impl FnMut(TaskIndex),
    ) {
        for &after in graph.successors(task) {
            self.0[after] -= 1;
            if self.0[after] == 0 {
                freed(after);
            }
        }
    }
}
