//! Depth-first branch and bound on all threads, over any tree of plans.
//!
//! Threads work in short rounds, and between two rounds the idle ones take half of a busy one's
//! open branches. So the work stays balanced, and a run with an iteration limit stays repeatable.

#[cfg(test)]
mod tests;
mod worker;

use std::sync::Mutex;

use super::{Search, WorkMeter, lock};
use crate::model::Score;
use worker::Worker;

/// About a millisecond.
const WORK_PER_ROUND: usize = 1_000_000;
/// The first this many rounds do a fixed amount of work. Each later one lasts for the budget spent so
/// far, divided by this number, so that all threads end it together.
const SHORT_ROUNDS: usize = 24;

/// A child of a node. Children are visited by rising bound, and then by rising choice.
#[derive(Clone, Copy)]
pub(crate) struct Branch {
    /// No leaf below it scores less.
    pub(crate) bound: Score,
    pub(crate) choice: u32,
}

/// A position in a tree whose leaves hold a best plan. It starts at the root.
///
/// Each thread has one of its own, and reaches a node that it takes over by entering the choices
/// that lead there. So `enter` must not rely on `branch` having been called at the node.
pub(crate) trait Tree<P>: Send {
    /// Adds the present node's branches that could score less than `cutoff`, and gives the work
    /// that this took, in steps of about a nanosecond.
    fn branch(&mut self, cutoff: Score, branches: &mut Vec<Branch>) -> usize;

    fn enter(&mut self, choice: u32);

    /// Undoes the last `enter`.
    fn leave(&mut self);

    /// At a leaf, offers its plan. Above the leaves, gives `false`.
    fn offer_leaf(&mut self, search: &mut Search<'_, P>) -> bool;

    /// Branches whose bound reaches this are dropped for good, so it must never rise.
    fn cutoff(&self, search: &Search<'_, P>) -> Score {
        search.best_score()
    }
}

type NewTree<'a, P> = dyn Fn() -> Box<dyn Tree<P> + 'a> + Send + Sync + 'a;

/// A search of a tree that can be paused and resumed.
pub(crate) struct TreeSearch<'a, P> {
    per_iteration: usize,
    new_tree: Box<NewTree<'a, P>>,
    raises_bound: bool,
    /// One for each thread that has taken part.
    workers: Vec<Mutex<Worker<'a, P>>>,
}

impl<'a, P: Send + Sync> TreeSearch<'a, P> {
    /// `per_iteration` is the work that counts as one iteration of the search.
    pub(crate) fn new(
        per_iteration: usize,
        new_tree: impl Fn() -> Box<dyn Tree<P> + 'a> + Send + Sync + 'a,
    ) -> Self {
        let new_tree = Box::new(new_tree);
        Self { per_iteration, new_tree, raises_bound: false, workers: Vec::new() }
    }

    /// For a tree that holds a best plan of the whole problem: each round raises the search's
    /// bound. If the tree is exhausted without any plan, it is for the caller to say why.
    pub(crate) fn proving(self) -> Self {
        Self { raises_bound: true, ..self }
    }

    /// Searches for at most `rounds`, and tells whether the tree is exhausted. The first round
    /// starts no threads: it is enough for tiny cases.
    pub(crate) fn advance(&mut self, rounds: usize, search: &mut Search<'_, P>) -> bool {
        let spent_before = search.spent();
        for round in 0..rounds {
            if search.finished() {
                break;
            }
            self.begin(search);
            if round == 0 {
                self.work(0, WorkMeter::at_most(WORK_PER_ROUND, self.per_iteration), search);
            } else {
                self.run_round_on_all_threads(round, spent_before, search);
            }
            if self.conclude_round(search) {
                return true;
            }
        }
        self.least_open_bound().is_none()
    }

    /// Searches a small tree to its end on this thread, whatever the iteration limit is. Tells
    /// whether it got there before the search was interrupted.
    pub(crate) fn exhaust(&mut self, search: &mut Search<'_, P>) -> bool {
        self.begin(search);
        self.work(0, WorkMeter::uncounted(self.per_iteration), search);
        self.conclude_round(search)
    }

    /// The least bound of the branches that are still to be visited: 0 before the search has begun,
    /// and `None` once the tree is exhausted.
    fn least_open_bound(&self) -> Option<Score> {
        if self.workers.is_empty() {
            return Some(0);
        }
        self.workers.iter().filter_map(|worker| lock(worker).frontier().least_bound()).min()
    }

    fn begin(&mut self, search: &mut Search<'_, P>) {
        if self.workers.is_empty() {
            self.workers.push(Mutex::new(Worker::at_root((self.new_tree)(), search)));
        }
    }

    /// Records the bound reached, and tells whether the tree is exhausted.
    fn conclude_round(&self, search: &mut Search<'_, P>) -> bool {
        let open = self.least_open_bound();
        let dropped = lock(&self.workers[0]).cutoff(search).min(search.best_score());
        let bound = open.map_or(dropped, |open| open.min(dropped));
        if self.raises_bound && bound < Score::MAX {
            search.raise_bound(bound);
        }
        open.is_none()
    }

    fn run_round_on_all_threads(
        &mut self,
        round: usize,
        spent_before: f64,
        search: &mut Search<'_, P>,
    ) {
        // Inside a portfolio, the other threads are taken.
        self.share_branches(if search.crew.is_some() { search.threads() } else { 1 });
        let spent = search.spent();
        let (share, most_work) = if round >= SHORT_ROUNDS && spent_before < spent && spent < 1.0 {
            ((spent - spent_before) / SHORT_ROUNDS as f64 / (1.0 - spent), usize::MAX)
        } else {
            (1.0, WORK_PER_ROUND)
        };
        search.within(share, |search| {
            search.portfolio(|search| {
                self.work(
                    search.thread(),
                    WorkMeter::at_most(most_work, self.per_iteration),
                    search,
                );
            })
        });
    }

    fn work(&self, thread: usize, meter: WorkMeter, search: &mut Search<'_, P>) {
        lock(&self.workers[thread]).work(&*self.new_tree, meter, search);
    }

    /// Gives each idle thread half of the open branches of a busy one.
    fn share_branches(&mut self, threads: usize) {
        self.workers.resize_with(threads.max(self.workers.len()), || Mutex::new(Worker::idle()));
        for taker in &self.workers[..threads] {
            if !lock(taker).frontier().is_finished() {
                continue;
            }
            // The branches nearest the root promise the most work.
            let depths = self
                .workers
                .iter()
                .filter_map(|worker| Some((lock(worker).frontier().least_open_depth()?, worker)));
            if let Some((_, giver)) = depths.min_by_key(|(depth, _)| *depth) {
                let half = lock(giver).frontier().split();
                lock(taker).receive(half);
            }
        }
    }
}
