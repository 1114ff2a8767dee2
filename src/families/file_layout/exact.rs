//! Branch and bound over the partitions of the readers. It can pause and go on.

use super::bounds::proved;
use super::reduced::{BlockIndex, Extent, ReaderIndex, Reduced};
use super::{FileIndex, Plan, Size};
use crate::model::Score;
use crate::search::Search;

/// A bit per file or per reader.
type Set = u64;

const MOST_READERS: usize = Set::BITS as usize;
/// Visits to a reader's block.
const STEPS_PER_ITERATION: usize = 4_000;

/// A file that a reader may go to.
#[derive(Clone, Copy)]
struct Placement {
    file: usize,
    joined: Extent,
    /// The rise in the score.
    added: Score,
}

struct Node {
    reader: ReaderIndex,
    /// The best last.
    untried: Vec<Placement>,
    /// The score so far, plus the least that the other free readers will waste.
    floor: Score,
    /// The present placement, the file as it was before, and the length of the trail then.
    tried: Option<(Placement, Extent, usize)>,
}

pub(super) struct Exact<'a> {
    reduced: &'a Reduced,
    plan: Plan,
    free: Set,
    /// The files in use come first.
    files: Vec<Extent>,
    /// For each block, the files that hold it, and the number of free readers that need it.
    holders: Vec<Set>,
    claims: Vec<u32>,
    /// The blocks that the placements so far added to their files.
    trail: Vec<BlockIndex>,
    score: Score,
    total_size: Size,
    path: Vec<Node>,
    is_started: bool,
    steps: usize,
    placements: Vec<Placement>,
}

impl<'a> Exact<'a> {
    /// `None` for too many readers.
    pub(super) fn new(reduced: &'a Reduced) -> Option<Self> {
        let count = reduced.readers.len();
        (count <= MOST_READERS).then(|| Self {
            reduced,
            plan: vec![FileIndex::new(0); count],
            free: Set::MAX >> (MOST_READERS - count),
            files: vec![Extent::EMPTY; reduced.most_files],
            holders: vec![0; reduced.blocks.len()],
            claims: reduced.blocks.iter().map(|block| block.readers.len() as u32).collect(),
            trail: Vec::new(),
            score: 0,
            total_size: 0,
            path: Vec::new(),
            is_started: false,
            steps: 0,
            placements: Vec::new(),
        })
    }

    pub(super) fn run(&mut self, iterations: u64, search: &mut Search<'_, Plan>) {
        for _ in 0..iterations {
            if !search.next_iteration() {
                return;
            }
            self.steps = 0;
            while self.steps < STEPS_PER_ITERATION {
                let best = search.best_score();
                if std::mem::replace(&mut self.is_started, true) && !self.advance(best) {
                    return search.raise_bound(best);
                }
                if self.free == 0 {
                    search.offer(self.score, || self.plan.clone());
                } else if let Some(node) = self.expand(best) {
                    self.path.push(node);
                }
            }
        }
    }

    /// Moves to the next placement that could beat `best`, if there is any.
    fn advance(&mut self, best: Score) -> bool {
        while let Some(mut node) = self.path.pop() {
            if let Some(tried) = node.tried {
                self.undo(node.reader, tried);
            }
            if let Some(next) = node.untried.pop().filter(|next| node.floor + next.added < best) {
                node.tried = Some((next, self.files[next.file], self.trail.len()));
                self.place(node.reader, next);
                self.path.push(node);
                return true;
            }
        }
        false
    }

    fn place(&mut self, reader: ReaderIndex, Placement { file, joined, added }: Placement) {
        for &block in &self.reduced.readers[reader].blocks {
            self.claims[block] -= 1;
            if self.holders[block] >> file & 1 == 0 {
                self.holders[block] |= 1 << file;
                self.trail.push(block);
            }
        }
        self.total_size += self.reduced.length(joined) - self.reduced.length(self.files[file]);
        (self.files[file], self.plan[reader]) = (joined, FileIndex::new(file));
        self.free ^= 1 << reader.get();
        self.score += added;
    }

    fn undo(&mut self, reader: ReaderIndex, (placed, before, trail): (Placement, Extent, usize)) {
        self.reduced.readers[reader].blocks.iter().for_each(|&block| self.claims[block] += 1);
        self.trail.drain(trail..).for_each(|block| self.holders[block] ^= 1 << placed.file);
        self.total_size -= self.reduced.length(placed.joined) - self.reduced.length(before);
        self.files[placed.file] = before;
        self.free ^= 1 << reader.get();
        self.score -= placed.added;
    }

    /// Branches on the free reader whose best placement costs most, unless a bound reaches `best`.
    fn expand(&mut self, best: Score) -> Option<Node> {
        let used = self.files.iter().take_while(|file| file.from != Extent::EMPTY.from).count();
        let files = self.files.len().min(used + 1);
        let (mut floor, mut shared_floor, mut most_growth) = (self.score, self.score as f64, 0);
        let (mut chosen, mut untried) = (None, Vec::new());
        for reader in members(self.free).map(ReaderIndex::new) {
            let (waste, share) = self.list_placements(reader, files);
            let least = self.placements.iter().map(|placement| placement.added).min()?;
            (floor, shared_floor) = (floor + waste, shared_floor + share);
            most_growth = most_growth.max(least - waste);
            if floor + most_growth >= best {
                return None;
            }
            let own = self.reduced.readers[reader].extent;
            let urgency = (least, own.weight * self.reduced.length(own));
            if chosen.is_none_or(|(most, _, _)| urgency > most) {
                chosen = Some((urgency, reader, waste));
                std::mem::swap(&mut untried, &mut self.placements);
            }
        }
        let (_, reader, waste) = chosen.filter(|_| proved(shared_floor, shared_floor) < best)?;
        untried.sort_unstable_by_key(|placement| -placement.added);
        Some(Node { reader, untried, floor: floor - waste, tried: None })
    }

    /// Gives two amounts that can be summed over the free readers: the least that this one wastes,
    /// and the least with its share of what the blocks that it brings cost the others.
    fn list_placements(&mut self, reader: ReaderIndex, files: usize) -> (Score, f64) {
        let reduced = self.reduced;
        let (own, blocks) = (reduced.readers[reader].extent, &reduced.readers[reader].blocks);
        let mut held = [(0, 0.0); MOST_READERS];
        let (mut stored, mut stored_share, mut whole_share) = (0, 0.0, 0.0);
        for &block in blocks {
            let size = reduced.blocks[block].size;
            let share = size as f64 / f64::from(self.claims[block]);
            whole_share += share;
            if self.holders[block] != 0 {
                (stored, stored_share) = (stored + size, stored_share + share);
            }
            for file in members(self.holders[block]) {
                held[file] = (held[file].0 + size, held[file].1 + share);
            }
        }
        self.steps += blocks.len() + files;
        self.placements.clear();
        let (mut least_waste, mut least_share) = (Score::MAX, f64::INFINITY);
        for (file, (&before, (held, held_share))) in
            self.files[..files].iter().zip(held).enumerate()
        {
            let joined = before.join(own, held);
            let growth = reduced.length(joined) - reduced.length(before);
            if self.total_size + growth > reduced.most_size {
                continue;
            }
            let waste = own.weight * (reduced.length(joined) - own.content);
            let added = waste + before.weight * growth + reduced.copy_price * (stored - held);
            // A span may hold a block already without any of its readers using it.
            let burden = if reduced.spans { 0.0 } else { before.weight as f64 };
            let share = waste as f64
                + burden * (whole_share - held_share)
                + reduced.copy_price as f64 * (stored_share - held_share);
            (least_waste, least_share) = (least_waste.min(waste), least_share.min(share));
            self.placements.push(Placement { file, joined, added });
        }
        (least_waste, least_share)
    }
}

fn members(set: Set) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}
