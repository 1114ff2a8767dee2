//! Iterated greedy (Ruiz and Stützle) for tasks of one item, on the vector kernel.

use std::ops::RangeInclusive;

use super::annealing::Temperatures;
use super::links::{Links, Node};
use super::problem::{Plan, Problem};
use super::relocation::Relocator;
use crate::model::Score;
use crate::search::lanes::Lane;
use crate::search::{Random, Search, allowance, geometric};

/// How many tasks an iteration takes out and puts back.
const REMOVED: RangeInclusive<usize> = 2..=7;

struct Walk<'a, T> {
    relocator: Relocator<'a, T>,
    order: Vec<Node>,
    score: Score,
}

impl<T: Lane> Walk<'_, T> {
    /// Puts a node of the block last priced in its best place.
    fn relocate(&mut self, node: Node) {
        let (score, mut gap) = self.relocator.best_place(node);
        if let Some(position) = self.order.iter().position(|&other| other == node) {
            self.order.remove(position);
            gap -= usize::from(position < gap);
        }
        self.order.insert(gap, node);
        self.score = score;
    }

    /// Takes out scattered tasks or, since setups tie neighbours together, a stretch of them, and
    /// puts each back in its best place.
    fn rebuild(&mut self, removed: &mut Vec<Node>, random: &mut Random) {
        let count = random.usize(REMOVED).min(self.order.len());
        if random.bool() {
            let start = random.usize(..=self.order.len() - count);
            removed.extend(self.order.drain(start..start + count));
            random.shuffle(removed);
        } else {
            removed.extend((0..count).map(|_| self.order.remove(random.usize(..self.order.len()))));
        }
        for node in removed.drain(..) {
            self.relocator.price(&self.order, self.relocator.links.block_of(node));
            self.relocate(node);
        }
    }

    /// Makes the best move of each block in turn, until no block has a gain.
    fn descend(&mut self, search: &mut Search<'_, Plan>) {
        let links = self.relocator.links;
        let mut block = search.random.usize(..links.block_count());
        let mut fruitless = 0;
        while fruitless < links.block_count() && !search.interrupted() {
            self.relocator.price(&self.order, block);
            let moves = links.nodes(block).map(|node| (self.relocator.best_place(node).0, node));
            fruitless += 1;
            if let Some((_, node)) = moves.min().filter(|(score, _)| *score < self.score) {
                self.relocate(node);
                fruitless = 0;
            }
            block = (block + 1) % links.block_count();
        }
    }
}

pub(super) fn solve<T: Lane>(problem: &Problem, links: &Links<T>, search: &mut Search<'_, Plan>) {
    let Temperatures { hot, cold } = Temperatures::for_iterated_greedy(problem);
    let mut walk = Walk { relocator: Relocator::new(links), order: Vec::new(), score: 0 };
    let mut kept = Vec::new();
    let mut kept_score = 0;
    let mut removed = Vec::new();
    let mut next_meeting = 0.0;
    while search.next_iteration() {
        // Threads go their own ways at first, and take up the best plan ever more often.
        let progress = search.spent();
        if progress >= next_meeting {
            let Some((score, plan)) = search.best() else { return };
            kept = links.order(&plan);
            kept_score = score;
            next_meeting = f64::midpoint(progress, 1.0);
        }
        walk.order.clone_from(&kept);
        walk.rebuild(&mut removed, &mut search.random);
        walk.descend(search);
        search.offer(walk.score, || links.plan(&walk.order));
        let temperature = geometric(hot, cold, progress);
        if walk.score <= kept_score + allowance(temperature, &mut search.random) as Score {
            std::mem::swap(&mut kept, &mut walk.order);
            kept_score = walk.score;
        }
    }
}
