//! Branch and bound over the partitions of the readers.

use super::bounds::proved;
use super::reduced::{BlockIndex, Extent, ReaderIndex, Reduced};
use super::{FileIndex, Plan, Size};
use crate::model::Score;
use crate::search::{Branch, Search, Tree, TreeSearch};

/// A bit per file or per reader.
type Set = u64;

const MOST_READERS: usize = Set::BITS as usize;
/// The work of a visit to a reader's block or to a file.
const WORK_PER_STEP: usize = 8;
const WORK_PER_ITERATION: usize = 32_000;

/// `None` for too many readers.
pub(super) fn tree_search(reduced: &Reduced) -> Option<TreeSearch<'_, Plan>> {
    (reduced.readers.len() <= MOST_READERS).then(|| {
        TreeSearch::new(WORK_PER_ITERATION, || Box::new(Partitions::new(reduced))).proving()
    })
}

/// A file that a reader may go to.
#[derive(Clone, Copy)]
struct Placement {
    file: usize,
    /// The rise in the score.
    added: Score,
}

/// A reader that is placed, with the values that placing it replaced.
struct Placed {
    reader: ReaderIndex,
    extent: Extent,
    trail_length: usize,
    score: Score,
    total_size: Size,
}

struct Partitions<'a> {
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
    path: Vec<Placed>,
    /// The work of the present node.
    steps: usize,
    /// Those of the reader last looked at, and of the reader to branch on.
    placements: Vec<Placement>,
    chosen_placements: Vec<Placement>,
}

impl<'a> Partitions<'a> {
    fn new(reduced: &'a Reduced) -> Self {
        let count = reduced.readers.len();
        Self {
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
            steps: 0,
            placements: Vec::new(),
            chosen_placements: Vec::new(),
        }
    }

    /// The free reader whose best placement costs most, with the score so far plus the least that
    /// the other free readers will waste. `None` if a bound reaches `cutoff`.
    fn choose_reader(&mut self, cutoff: Score) -> Option<(ReaderIndex, Score)> {
        let used = self.files.iter().take_while(|file| file.from != Extent::EMPTY.from).count();
        let files = self.files.len().min(used + 1);
        let mut floor = self.score;
        let mut shared_floor = self.score as f64;
        let mut most_growth = 0;
        let mut chosen = None;
        for reader in members(self.free).map(ReaderIndex::new) {
            let (waste, share) = self.list_placements(reader, files);
            let least = self.placements.iter().map(|placement| placement.added).min()?;
            floor += waste;
            shared_floor += share;
            most_growth = most_growth.max(least - waste);
            if floor + most_growth >= cutoff {
                return None;
            }
            let own = self.reduced.readers[reader].extent;
            let urgency = (least, own.weight * self.reduced.length(own));
            if chosen.is_none_or(|(most, _, _)| urgency > most) {
                chosen = Some((urgency, reader, waste));
                std::mem::swap(&mut self.chosen_placements, &mut self.placements);
            }
        }
        let (_, reader, waste) = chosen.filter(|_| proved(shared_floor, shared_floor) < cutoff)?;
        Some((reader, floor - waste))
    }

    /// Gives two amounts that can be summed over the free readers: the least that this one wastes,
    /// and the least with its share of what the blocks that it brings cost the others.
    fn list_placements(&mut self, reader: ReaderIndex, files: usize) -> (Score, f64) {
        let reduced = self.reduced;
        let own = reduced.readers[reader].extent;
        let blocks = &reduced.readers[reader].blocks;
        let mut held = [(0, 0.0); MOST_READERS];
        let mut stored = 0;
        let mut stored_share = 0.0;
        let mut whole_share = 0.0;
        for &block in blocks {
            let size = reduced.blocks[block].size;
            let share = size as f64 / f64::from(self.claims[block]);
            whole_share += share;
            if self.holders[block] != 0 {
                stored += size;
                stored_share += share;
            }
            for file in members(self.holders[block]) {
                held[file] = (held[file].0 + size, held[file].1 + share);
            }
        }
        self.steps += blocks.len() + files;
        self.placements.clear();
        let mut least_waste = Score::MAX;
        let mut least_share = f64::INFINITY;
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
            least_waste = least_waste.min(waste);
            least_share = least_share.min(share);
            self.placements.push(Placement { file, added });
        }
        (least_waste, least_share)
    }
}

/// A choice is a reader and its file, as the digits of one number.
impl Tree<Plan> for Partitions<'_> {
    fn branch(&mut self, cutoff: Score, branches: &mut Vec<Branch>) -> usize {
        self.steps = 0;
        if let Some((reader, floor)) = self.choose_reader(cutoff) {
            branches.extend(self.chosen_placements.iter().map(|placement| Branch {
                bound: floor + placement.added,
                choice: (reader.get() * MOST_READERS + placement.file) as u32,
            }));
        }
        self.steps * WORK_PER_STEP
    }

    fn enter(&mut self, choice: u32) {
        let reduced = self.reduced;
        let reader = ReaderIndex::new(choice as usize / MOST_READERS);
        let file = choice as usize % MOST_READERS;
        let before = self.files[file];
        self.path.push(Placed {
            reader,
            extent: before,
            trail_length: self.trail.len(),
            score: self.score,
            total_size: self.total_size,
        });
        let mut held = 0;
        let mut copied = 0;
        for &block in &reduced.readers[reader].blocks {
            self.claims[block] -= 1;
            if self.holders[block] >> file & 1 == 1 {
                held += reduced.blocks[block].size;
                continue;
            }
            if self.holders[block] != 0 {
                copied += reduced.blocks[block].size;
            }
            self.holders[block] |= 1 << file;
            self.trail.push(block);
        }
        let own = reduced.readers[reader].extent;
        let joined = before.join(own, held);
        let growth = reduced.length(joined) - reduced.length(before);
        let waste = own.weight * (reduced.length(joined) - own.content);
        self.score += waste + before.weight * growth + reduced.copy_price * copied;
        self.total_size += growth;
        self.files[file] = joined;
        self.plan[reader] = FileIndex::new(file);
        self.free ^= 1 << reader.get();
    }

    fn leave(&mut self) {
        let Some(placed) = self.path.pop() else { return };
        let file = self.plan[placed.reader].get();
        for &block in &self.reduced.readers[placed.reader].blocks {
            self.claims[block] += 1;
        }
        for block in self.trail.drain(placed.trail_length..) {
            self.holders[block] ^= 1 << file;
        }
        self.files[file] = placed.extent;
        self.score = placed.score;
        self.total_size = placed.total_size;
        self.free ^= 1 << placed.reader.get();
    }

    fn offer_leaf(&mut self, search: &mut Search<'_, Plan>) -> bool {
        if self.free != 0 {
            return false;
        }
        search.offer(self.score, || self.plan.clone());
        true
    }
}

fn members(set: Set) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}
