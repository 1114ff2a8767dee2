//! One thread's part in the search of a tree.

use std::cmp::Reverse;

use super::{Branch, NewTree, Tree};
use crate::model::Score;
use crate::search::{Search, WorkMeter};

/// Lists reserve this many branches, so that two threads' lists do not share a cache line.
const LEAST_CAPACITY: usize = 128;
/// Deeper levels reserve nothing, to save memory.
const MOST_PADDED_LEVELS: usize = 2048;

/// The part of a tree that is left to one thread.
#[derive(Clone, Default)]
pub(super) struct Frontier {
    /// The choices that lead to the present node.
    path: Vec<u32>,
    /// The open branches of each node on the path, the best last; no levels once all is done.
    levels: Vec<Vec<Branch>>,
}

impl Frontier {
    pub(super) fn is_finished(&self) -> bool {
        self.levels.is_empty()
    }

    pub(super) fn least_bound(&self) -> Option<Score> {
        self.levels.iter().filter_map(|level| level.last()).map(|branch| branch.bound).min()
    }

    pub(super) fn least_open_depth(&self) -> Option<usize> {
        self.levels.iter().position(|level| !level.is_empty())
    }

    /// Gives every other open branch away.
    pub(super) fn split(&mut self) -> Self {
        let mut taken = false;
        let mut in_turn = |_: &mut Branch| {
            taken = !taken;
            taken
        };
        let half = |level: &mut Vec<Branch>| level.extract_if(.., &mut in_turn).collect();
        Self { path: self.path.clone(), levels: self.levels.iter_mut().map(half).collect() }
    }
}

/// A thread allocates all that it writes, and workers lie apart in memory: two threads that share a
/// cache line are no faster than one.
#[repr(align(128))]
pub(super) struct Worker<'a, P> {
    /// `None` until the thread first has work.
    walk: Option<Walk<'a, P>>,
    /// Branches from another worker, which this one's thread has yet to take up.
    received: Frontier,
}

impl<'a, P> Worker<'a, P> {
    pub(super) fn idle() -> Self {
        Self { walk: None, received: Frontier::default() }
    }

    /// The worker that has the whole tree.
    pub(super) fn at_root(tree: Box<dyn Tree<P> + 'a>, search: &mut Search<'_, P>) -> Self {
        let mut walk = Walk::new(tree);
        if !walk.tree.offer_leaf(search) {
            walk.expand(walk.tree.cutoff(search));
        }
        Self { walk: Some(walk), ..Self::idle() }
    }

    pub(super) fn frontier(&mut self) -> &mut Frontier {
        match &mut self.walk {
            Some(walk) if self.received.is_finished() => &mut walk.frontier,
            _ => &mut self.received,
        }
    }

    pub(super) fn cutoff(&self, search: &Search<'_, P>) -> Score {
        self.walk.as_ref().map_or(Score::MAX, |walk| walk.tree.cutoff(search))
    }

    /// Only for a worker whose frontier is finished, so that its tree is back at the root.
    pub(super) fn receive(&mut self, frontier: Frontier) {
        self.received = frontier;
    }

    pub(super) fn work(
        &mut self,
        new_tree: &NewTree<'a, P>,
        meter: WorkMeter,
        search: &mut Search<'_, P>,
    ) {
        if !self.received.is_finished() {
            let walk = self.walk.get_or_insert_with(|| Walk::new(new_tree()));
            walk.take_up(&self.received);
            self.received.levels.clear();
        }
        if let Some(walk) = &mut self.walk {
            walk.run(meter, search);
        }
    }
}

struct Walk<'a, P> {
    tree: Box<dyn Tree<P> + 'a>,
    frontier: Frontier,
    /// The lists of finished levels, kept for their allocations.
    spare_lists: Vec<Vec<Branch>>,
}

impl<'a, P> Walk<'a, P> {
    fn new(tree: Box<dyn Tree<P> + 'a>) -> Self {
        Self { tree, frontier: Frontier::default(), spare_lists: Vec::new() }
    }

    fn take_up(&mut self, frontier: &Frontier) {
        // With a copy, this thread writes only to memory that it allocated. As many spare lists are
        // dropped, so that they do not pile up.
        self.frontier = frontier.clone();
        self.spare_lists.truncate(self.spare_lists.len().saturating_sub(frontier.levels.len()));
        for &choice in &frontier.path {
            self.tree.enter(choice);
        }
    }

    /// Adds the present node's branches as a new level, and gives the work that this took.
    fn expand(&mut self, cutoff: Score) -> usize {
        let mut branches = self.spare_lists.pop().unwrap_or_default();
        branches.clear();
        if self.frontier.levels.len() < MOST_PADDED_LEVELS {
            branches.reserve(LEAST_CAPACITY);
        }
        let work = self.tree.branch(cutoff, &mut branches);
        branches.sort_unstable_by_key(|branch| Reverse((branch.bound, branch.choice)));
        self.frontier.levels.push(branches);
        work
    }

    fn run(&mut self, mut meter: WorkMeter, search: &mut Search<'_, P>) {
        let mut work = 0;
        while let Some(level) = self.frontier.levels.last_mut()
            && meter.spend(work, search)
        {
            let cutoff = self.tree.cutoff(search);
            let Some(branch) = level.pop().filter(|branch| branch.bound < cutoff) else {
                self.spare_lists.extend(self.frontier.levels.pop());
                if self.frontier.path.pop().is_some() {
                    self.tree.leave();
                }
                work = 0;
                continue;
            };
            self.tree.enter(branch.choice);
            if self.tree.offer_leaf(search) {
                self.tree.leave();
                // Reading off a plan takes at least a step for each choice.
                work = self.frontier.levels.len();
            } else {
                self.frontier.path.push(branch.choice);
                work = self.expand(cutoff);
            }
        }
    }
}
