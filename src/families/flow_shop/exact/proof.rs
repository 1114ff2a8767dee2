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
/// After this many rounds, each lasts this many times less than all before it. Rounds that end by
/// the budget end together on all threads, which equal amounts of work do not.
const SHORT_ROUNDS: usize = 24;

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
    seats: Vec<Mutex<Seat<'a>>>,
}

impl<'a> Proof<'a> {
    pub(in crate::families::flow_shop) fn new(shop: &'a Shop) -> Self {
        Self { shop, seats: Vec::new() }
    }

    /// Searches for at most `rounds`, records the bound reached, and tells whether the tree is
    /// exhausted. The first round starts no threads: it is enough for tiny cases.
    pub(in crate::families::flow_shop) fn advance(
        &mut self,
        rounds: usize,
        search: &mut Search<'_, Plan>,
    ) -> bool {
        let (shop, began) = (self.shop, search.spent());
        for round in 0..rounds {
            if search.finished() {
                break;
            }
            if self.seats.is_empty() {
                let mut walker = Walker::new(shop);
                walker.open(search.best_score());
                self.seats.push(Mutex::new(Seat { walker: Some(walker), ..Seat::default() }));
            }
            if round == 0 {
                lock(&self.seats[0]).work(shop, WORK_PER_ROUND, search);
            } else {
                self.share(search.threads());
                let (seats, spent) = (&self.seats, search.spent());
                let (share, work) = if round >= SHORT_ROUNDS && began < spent && spent < 1.0 {
                    ((spent - began) / SHORT_ROUNDS as f64 / (1.0 - spent), usize::MAX)
                } else {
                    (1.0, WORK_PER_ROUND)
                };
                search.within(share, |search| {
                    search
                        .portfolio(|search| lock(&seats[search.thread()]).work(shop, work, search))
                });
            }
            let open = self.seats.iter().filter_map(|seat| lock(seat).least_bound()).min();
            shop.prove(open.unwrap_or(Score::MAX).min(search.best_score()), search);
            if open.is_none() {
                return true;
            }
        }
        false
    }

    fn share(&mut self, threads: usize) {
        self.seats.resize_with(threads.max(self.seats.len()), Mutex::default);
        for taker in &self.seats {
            if !lock(taker).trail().levels.is_empty() {
                continue;
            }
            // The branches nearest the root promise the most work.
            let depths = self.seats.iter().filter_map(|seat| {
                let depth = lock(seat).trail().levels.iter().position(|level| !level.is_empty())?;
                Some((depth, seat))
            });
            if let Some((_, giver)) = depths.min_by_key(|(depth, _)| *depth) {
                let half = lock(giver).trail().split();
                lock(taker).gift = half;
            }
        }
    }
}

/// A thread's part of the tree.
#[derive(Clone, Default)]
struct Trail {
    /// The choices that lead to the present node.
    path: Vec<u32>,
    /// The open branches of each node on the path, the best last; no levels once all is done.
    levels: Vec<Vec<Branch>>,
}

impl Trail {
    /// Gives every other open branch away.
    fn split(&mut self) -> Self {
        let mut taken = false;
        let mut in_turn = |_: &mut Branch| {
            taken = !taken;
            taken
        };
        let half = |level: &mut Vec<Branch>| level.extract_if(.., &mut in_turn).collect();
        Self { path: self.path.clone(), levels: self.levels.iter_mut().map(half).collect() }
    }
}

/// A thread allocates all that it writes, and seats lie apart: two threads that share a cache line
/// are no faster than one.
#[derive(Default)]
#[repr(align(128))]
struct Seat<'a> {
    walker: Option<Walker<'a>>,
    /// Work from another seat, which this one's thread has yet to take up.
    gift: Trail,
}

impl<'a> Seat<'a> {
    fn trail(&mut self) -> &mut Trail {
        match &mut self.walker {
            Some(walker) if self.gift.levels.is_empty() => &mut walker.trail,
            _ => &mut self.gift,
        }
    }

    fn least_bound(&mut self) -> Option<Score> {
        self.trail().levels.iter().filter_map(|level| level.last()).map(|branch| branch.bound).min()
    }

    fn work(&mut self, shop: &'a Shop, allowance: usize, search: &mut Search<'_, Plan>) {
        if !self.gift.levels.is_empty() {
            let walker = self.walker.get_or_insert_with(|| Walker::new(shop));
            walker.trail = self.gift.clone();
            walker.trail.path.iter().for_each(|&choice| walker.tree.enter(choice));
            self.gift.levels.clear();
        }
        if let Some(walker) = &mut self.walker {
            walker.walk(shop, allowance, search);
        }
    }
}

struct Walker<'a> {
    tree: Box<dyn Tree + 'a>,
    trail: Trail,
    spare: Vec<Vec<Branch>>,
}

impl<'a> Walker<'a> {
    fn new(shop: &'a Shop) -> Self {
        Self { tree: plant(shop), trail: Trail::default(), spare: Vec::new() }
    }

    fn open(&mut self, cutoff: Score) -> usize {
        let mut branches = self.spare.pop().unwrap_or_default();
        branches.clear();
        // A list this long does not come from the small blocks that other threads have freed.
        branches.reserve(128);
        let work = self.tree.branch(cutoff, &mut branches);
        branches.sort_unstable_by_key(|branch| Reverse((branch.bound, branch.choice)));
        self.trail.levels.push(branches);
        work
    }

    fn walk(&mut self, shop: &Shop, allowance: usize, search: &mut Search<'_, Plan>) {
        let (mut effort, mut work) = (Effort::at_most(allowance, shop), 0);
        while let Some(level) = self.trail.levels.last_mut()
            && effort.spend(work, search)
        {
            let cutoff = search.best_score();
            let Some(branch) = level.pop().filter(|branch| branch.bound < cutoff) else {
                self.spare.extend(self.trail.levels.pop());
                if self.trail.path.pop().is_some() {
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
                self.trail.path.push(branch.choice);
                work = self.open(cutoff);
            }
        }
        // Each gift brings lists of its own.
        self.spare.truncate(shop.durations.len());
    }
}
