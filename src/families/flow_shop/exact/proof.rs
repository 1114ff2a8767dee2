//! Depth-first branch and bound on all threads, over any tree of plans.
//!
//! Threads work in short rounds, and between two rounds the idle ones take half of a busy one's
//! open branches. So the work stays balanced, and a run with an iteration limit stays repeatable.

use std::cmp::Reverse;
use std::sync::Mutex;

use super::plant;
use crate::families::flow_shop::effort::Effort;
use crate::families::flow_shop::shop::{Plan, Shop};
use crate::model::Score;
use crate::search::{Search, lock};

/// About a millisecond.
const WORK_PER_ROUND: usize = 1_000_000;

#[derive(Clone, Copy)]
pub(super) struct Branch {
    pub(super) bound: Score,

    pub(super) choice: u32,
}

/// A walk through a tree whose leaves hold a best plan.
pub(super) trait Tree: Send {
    /// Adds the present node's branches that could score less than `cutoff`, and gives the work
    /// that this took, in operations timed.
    fn branch(&mut self, cutoff: Score, branches: &mut Vec<Branch>) -> usize;
    fn enter(&mut self, choice: u32);
    fn leave(&mut self);
    /// `None` above the leaves.
    fn plan(&self) -> Option<Plan>;
}

/// A search that can be paused and resumed.
pub(in crate::families::flow_shop) struct Proof<'a> {
    shop: &'a Shop,
    /// One for each thread that has taken part.
    walkers: Vec<Mutex<Walker<'a>>>,
}

impl<'a> Proof<'a> {
    pub(in crate::families::flow_shop) fn new(shop: &'a Shop) -> Self {
        Self { shop, walkers: Vec::new() }
    }

    /// Searches for at most `rounds`, records the bound reached, and tells whether the tree is
    /// exhausted. The first round starts no threads: it is enough for tiny cases.
    pub(in crate::families::flow_shop) fn advance(
        &mut self,
        rounds: usize,
        search: &mut Search<'_, Plan>,
    ) -> bool {
        let shop = self.shop;
        for round in 0..rounds {
            if search.finished() {
                break;
            }
            if self.walkers.is_empty() {
                let mut walker = Walker::new(plant(shop));
                walker.open(search.best_score());
                self.walkers.push(Mutex::new(walker));
            }
            if round == 0 {
                lock(&self.walkers[0]).walk(shop, search);
            } else {
                self.share(search.threads());
                let walkers = &self.walkers;
                search.portfolio(|search| lock(&walkers[search.thread()]).walk(shop, search));
            }
            let open = self.walkers.iter().filter_map(|walker| lock(walker).least_bound()).min();
            shop.prove(open.unwrap_or(Score::MAX).min(search.best_score()), search);
            if open.is_none() {
                return true;
            }
        }
        false
    }

    fn share(&mut self, threads: usize) {
        while self.walkers.len() < threads {
            self.walkers.push(Mutex::new(Walker::new(plant(self.shop))));
        }
        for taker in &self.walkers {
            if !lock(taker).levels.is_empty() {
                continue;
            }
            // The branches nearest the root promise the most work.
            let depths = self.walkers.iter().filter_map(|walker| {
                let depth = lock(walker).levels.iter().position(|level| !level.is_empty())?;
                Some((depth, walker))
            });
            if let Some((_, giver)) = depths.min_by_key(|(depth, _)| *depth) {
                lock(taker).take_half(&mut lock(giver));
            }
        }
    }
}

struct Walker<'a> {
    tree: Box<dyn Tree + 'a>,
    /// The choices that lead to the present node.
    path: Vec<u32>,
    /// The open branches of each node on the path, the best last; no levels once all is done.
    levels: Vec<Vec<Branch>>,
    spare: Vec<Vec<Branch>>,
}

impl<'a> Walker<'a> {
    fn new(tree: Box<dyn Tree + 'a>) -> Self {
        Self { tree, path: Vec::new(), levels: Vec::new(), spare: Vec::new() }
    }

    fn open(&mut self, cutoff: Score) -> usize {
        let mut branches = self.spare.pop().unwrap_or_default();
        branches.clear();
        let work = self.tree.branch(cutoff, &mut branches);
        branches.sort_unstable_by_key(|branch| Reverse((branch.bound, branch.choice)));
        self.levels.push(branches);
        work
    }

    fn walk(&mut self, shop: &Shop, search: &mut Search<'_, Plan>) {
        let (mut effort, mut work) = (Effort::at_most(WORK_PER_ROUND, shop), 0);
        while let Some(level) = self.levels.last_mut()
            && effort.spend(work, search)
        {
            let cutoff = search.best_score();
            let Some(branch) = level.pop().filter(|branch| branch.bound < cutoff) else {
                self.spare.extend(self.levels.pop());
                if self.path.pop().is_some() {
                    self.tree.leave();
                }
                work = 0;
                continue;
            };
            self.tree.enter(branch.choice);
            if let Some(plan) = self.tree.plan() {
                shop.offer(plan, search);
                self.tree.leave();
                work = shop.durations.len();
            } else {
                self.path.push(branch.choice);
                work = self.open(cutoff);
            }
        }
    }

    fn least_bound(&self) -> Option<Score> {
        self.levels.iter().filter_map(|level| level.last()).map(|branch| branch.bound).min()
    }

    /// Takes every other open branch.
    fn take_half(&mut self, giver: &mut Self) {
        self.path.clone_from(&giver.path);
        self.path.iter().for_each(|&choice| self.tree.enter(choice));
        let mut taken = false;
        for level in &mut giver.levels {
            let half = level.extract_if(.., |_| {
                taken = !taken;
                taken
            });
            self.levels.push(half.collect());
        }
    }
}
