//! A layout that prices and makes the move of one reader. Its memory is linear in the instance.

use super::reduced::{Extent, ReaderIndex, Reduced};
use super::{FileIndex, Plan, Size};
use crate::model::Score;
use crate::search::Random;

/// With more files in use, a reader is offered those that hold a block of its own, and a few more.
const FEW_FILES: usize = 32;
const RANDOM_FILES: usize = 4;

pub(super) struct Layout<'a> {
    reduced: &'a Reduced,
    pub(super) plan: Plan,
    pub(super) score: Score,
    pub(super) total_size: Size,
    /// Work done, in looks at a file; whoever reads it may reset it.
    pub(super) steps: usize,
    files: Vec<Extent>,
    members: Vec<Vec<ReaderIndex>>,
    /// Each reader's position among its file's members.
    positions: Vec<usize>,
    /// All files, the first `used` with members, and each file's position in that order.
    order: Vec<FileIndex>,
    ranks: Vec<usize>,
    used: usize,
    /// For each block, the files that hold it, with the number of its readers there.
    holders: Vec<Vec<(FileIndex, u32)>>,
    /// Per file: the size of the blocks that it shares with the reader in hand. Zero between calls.
    shared: Vec<Size>,
    candidates: Vec<(FileIndex, Size)>,
}

impl<'a> Layout<'a> {
    pub(super) fn new(reduced: &'a Reduced, plan: &Plan) -> Self {
        let count = reduced.most_files;
        let mut layout = Self {
            reduced,
            plan: plan.clone(),
            score: -reduced.needed,
            total_size: 0,
            steps: 0,
            files: vec![Extent::EMPTY; count],
            members: vec![Vec::new(); count],
            positions: vec![0; plan.len()],
            order: FileIndex::all(count).collect(),
            ranks: (0..count).collect(),
            used: 0,
            holders: vec![Vec::new(); reduced.blocks.len()],
            shared: vec![0; count],
            candidates: Vec::new(),
        };
        for reader in reduced.groups(plan).into_iter().flatten() {
            layout.insert(reader, plan[reader]);
        }
        layout
    }

    pub(super) fn members(&self, file: FileIndex) -> &[ReaderIndex] {
        &self.members[file]
    }

    /// How much the total size may still grow; negative above the limit.
    pub(super) fn room(&self) -> Size {
        self.reduced.most_size - self.total_size
    }

    /// Moves every reader to its file in `plan`.
    pub(super) fn move_to(&mut self, plan: &Plan) {
        self.reduced.all_readers().for_each(|reader| self.relocate(reader, plan[reader]));
    }

    /// Shows `visit` other files for `reader`, each with the change in score and in total size.
    #[inline]
    pub(super) fn moves(
        &mut self,
        reader: ReaderIndex,
        random: &mut Random,
        mut visit: impl FnMut(FileIndex, Score, Size),
    ) {
        let reduced = self.reduced;
        let home = self.plan[reader];
        let own = reduced.readers[reader].extent;
        let blocks = &reduced.readers[reader].blocks;
        let mut kept = 0;
        for &block in blocks {
            let size = reduced.blocks[block].size;
            for &(file, count) in &self.holders[block] {
                self.shared[file] += size;
                kept += size * Size::from((file == home) & (count > 1));
            }
            self.steps += self.holders[block].len();
        }
        let before = self.files[home];
        let rest = self.without(reader, kept);
        let saved = reduced.cost(before) - reduced.cost(rest);
        let freed = reduced.length(before) - reduced.length(rest);
        let in_use = &self.order[..self.used];
        let candidates = &mut self.candidates;
        let mut take = |file: FileIndex| (file, std::mem::take(&mut self.shared[file]));
        candidates.clear();
        if self.used <= FEW_FILES {
            candidates.extend(in_use.iter().map(|&file| take(file)));
        } else {
            // Neighbours in the order, so that none comes twice: `take` would give 0 the second
            // time.
            let first = random.usize(..=self.used - RANDOM_FILES);
            candidates.extend(in_use[first..][..RANDOM_FILES].iter().map(|&file| take(file)));
            let holders = blocks.iter().flat_map(|&block| &self.holders[block]);
            candidates
                .extend(holders.map(|holder| take(holder.0)).filter(|&(_, shared)| shared > 0));
        }
        let empty = self.order.get(self.used).filter(|_| self.members[home].len() > 1);
        candidates.extend(empty.map(|&file| (file, 0)));
        for &(file, shared) in candidates.iter().filter(|candidate| candidate.0 != home) {
            let before = self.files[file];
            let joined = self.files[file].join(own, shared);
            let growth = reduced.length(joined) - reduced.length(before);
            visit(file, reduced.cost(joined) - reduced.cost(before) - saved, growth - freed);
        }
        self.steps += self.used.min(FEW_FILES);
    }

    /// The reader's file without it, where `kept` is the size of its blocks that others use there.
    #[inline]
    fn without(&mut self, reader: ReaderIndex, kept: Size) -> Extent {
        let own = self.reduced.readers[reader].extent;
        let home = self.plan[reader];
        let file = self.files[home];
        let mut from = file.from;
        let mut to = file.to;
        if self.reduced.spans && (own.from == from || own.to == to) {
            from = Extent::EMPTY.from;
            to = Extent::EMPTY.to;
            for &other in self.members[home].iter().filter(|&&other| other != reader) {
                let other = self.reduced.readers[other].extent;
                from = from.min(other.from);
                to = to.max(other.to);
                self.steps += 1;
                if (from, to) == (file.from, file.to) {
                    break;
                }
            }
        }
        Extent {
            weight: file.weight - own.weight,
            content: file.content - own.content + kept,
            from,
            to,
        }
    }

    pub(super) fn relocate(&mut self, reader: ReaderIndex, file: FileIndex) {
        let home = self.plan[reader];
        let mut kept = 0;
        if file == home {
            return;
        }
        for &block in &self.reduced.readers[reader].blocks {
            let holders = &mut self.holders[block];
            let Some(position) = holders.iter().position(|holder| holder.0 == home) else {
                continue;
            };
            holders[position].1 -= 1;
            if holders[position].1 == 0 {
                holders.swap_remove(position);
            } else {
                kept += self.reduced.blocks[block].size;
            }
        }
        let rest = self.without(reader, kept);
        self.set(home, rest);
        let position = self.positions[reader];
        self.members[home].swap_remove(position);
        if let Some(&moved) = self.members[home].get(position) {
            self.positions[moved] = position;
        } else if position == 0 {
            self.used -= 1;
            self.rank(home, self.used);
        }
        self.insert(reader, file);
    }

    fn insert(&mut self, reader: ReaderIndex, file: FileIndex) {
        let mut shared = 0;
        for &block in &self.reduced.readers[reader].blocks {
            match self.holders[block].iter_mut().rfind(|holder| holder.0 == file) {
                Some(holder) => {
                    holder.1 += 1;
                    shared += self.reduced.blocks[block].size;
                }
                None => self.holders[block].push((file, 1)),
            }
        }
        self.set(file, self.files[file].join(self.reduced.readers[reader].extent, shared));
        if self.members[file].is_empty() {
            self.rank(file, self.used);
            self.used += 1;
        }
        self.plan[reader] = file;
        self.positions[reader] = self.members[file].len();
        self.members[file].push(reader);
    }

    fn set(&mut self, file: FileIndex, extent: Extent) {
        let before = std::mem::replace(&mut self.files[file], extent);
        self.score += self.reduced.cost(extent) - self.reduced.cost(before);
        self.total_size += self.reduced.length(extent) - self.reduced.length(before);
    }

    fn rank(&mut self, file: FileIndex, rank: usize) {
        let other = self.order[rank];
        self.order.swap(rank, self.ranks[file]);
        self.ranks.swap(file.get(), other.get());
    }
}
