//! The instance as solvers read it. Modules with the same fields are one reader, since some
//! optimum keeps them together; fields with the same readers are one block.

use rustc_hash::FxHashMap;

use super::instance::{FileLayoutRecord, Given};
use super::{FieldIndex, Plan, Size};
use crate::model::{Score, index_type};

index_type!(
    /// A position in [`Reduced::readers`].
    ReaderIndex
);
index_type!(
    /// A position in [`Reduced::blocks`].
    BlockIndex
);

/// What a score needs to know of one reader, or of all those of a file.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// Score per tick of the record's length.
    pub(super) weight: Score,
    /// The size of the fields that are used.
    pub(super) content: Size,
    /// Where the first used field begins and the last ends.
    pub(super) from: Size,
    pub(super) to: Size,
}

impl Extent {
    pub(super) const EMPTY: Self = Self { weight: 0, content: 0, from: Size::MAX, to: 0 };

    /// Both in one file, where `shared` is the size of the fields that both use.
    #[inline]
    pub(super) fn join(self, other: Self, shared: Size) -> Self {
        Self {
            weight: self.weight + other.weight,
            content: self.content + other.content - shared,
            from: self.from.min(other.from),
            to: self.to.max(other.to),
        }
    }
}

pub(super) struct Reader {
    /// Positions in the instance's `modules`.
    pub(super) modules: Vec<usize>,
    pub(super) fields: Vec<FieldIndex>,
    pub(super) blocks: Vec<BlockIndex>,
    pub(super) extent: Extent,
}

pub(super) struct Block {
    pub(super) fields: Vec<FieldIndex>,
    pub(super) readers: Vec<ReaderIndex>,
    pub(super) size: Size,
}

pub(super) struct Reduced {
    pub(super) readers: Vec<Reader>,
    pub(super) blocks: Vec<Block>,
    /// Whether a record is the whole span of its fields.
    pub(super) spans: bool,
    /// At most the number of readers.
    pub(super) most_files: usize,
    pub(super) most_size: Size,
    /// Score per tick of a field's second or later copy.
    pub(super) copy_price: Score,
    /// The part of the files' costs that is no redundancy: each module's own fields, and one copy
    /// of each used field.
    pub(super) needed: Score,
}

impl Reduced {
    pub(super) fn new(given: &Given) -> Self {
        let mut readers = Vec::new();
        let mut known = FxHashMap::default();
        let mut readers_of = vec![Vec::new(); given.sizes.len()];
        for (position, module) in given.modules.iter().enumerate() {
            let fields = &module.fields;
            let reader = *known.entry(fields).or_insert_with(|| {
                let reader = ReaderIndex::new(readers.len());
                fields.iter().for_each(|&field| readers_of[field].push(reader));
                let extent = Extent {
                    weight: 0,
                    content: fields.iter().map(|&field| given.sizes[field]).sum(),
                    from: given.offsets[fields[0]],
                    to: given.offsets[fields[fields.len() - 1].get() + 1],
                };
                let (modules, blocks) = Default::default();
                readers.push(Reader { modules, fields: fields.clone(), blocks, extent });
                reader
            });
            readers[reader].modules.push(position);
            readers[reader].extent.weight += module.weight * given.units.tie_span;
        }

        let mut blocks = Vec::new();
        let mut known = FxHashMap::default();
        for (field, users) in readers_of.iter().enumerate().filter(|(_, users)| !users.is_empty()) {
            let block = *known.entry(users).or_insert_with(|| {
                let block = BlockIndex::new(blocks.len());
                users.iter().for_each(|&reader| readers[reader].blocks.push(block));
                blocks.push(Block { fields: Vec::new(), readers: users.clone(), size: 0 });
                block
            });
            blocks[block].fields.push(FieldIndex::new(field));
            blocks[block].size += given.sizes[field];
        }

        let read: Score = readers.iter().map(|r| r.extent.weight * r.extent.content).sum();
        let stored: Size = blocks.iter().map(|block| block.size).sum();
        Self {
            spans: given.record == FileLayoutRecord::Span,
            most_files: given.max_files.unwrap_or(usize::MAX).min(readers.len()),
            most_size: given.max_total_size.unwrap_or(Size::MAX),
            copy_price: given.copy_price,
            needed: read + given.copy_price * stored,
            readers,
            blocks,
        }
    }

    pub(super) fn all_readers(&self) -> impl Iterator<Item = ReaderIndex> + Clone + use<> {
        ReaderIndex::all(self.readers.len())
    }

    /// The size of a file's record.
    #[inline]
    pub(super) fn length(&self, file: Extent) -> Size {
        if self.spans { (file.to - file.from).max(0) } else { file.content }
    }

    /// A score is the sum of its files' costs, less [`Self::needed`].
    #[inline]
    pub(super) fn cost(&self, file: Extent) -> Score {
        file.weight * self.length(file) + self.copy_price * file.content
    }

    /// The readers of each file that has any, in the order of their first readers.
    pub(super) fn groups(&self, plan: &Plan) -> Vec<Vec<ReaderIndex>> {
        let mut groups = vec![Vec::new(); self.most_files];
        self.all_readers().for_each(|reader| groups[plan[reader]].push(reader));
        groups.retain(|group| !group.is_empty());
        groups.sort_unstable_by_key(|group| group[0]);
        groups
    }

    /// The score and the total size.
    pub(super) fn evaluate(&self, plan: &Plan) -> (Score, Size) {
        let mut last_holder = vec![usize::MAX; self.blocks.len()];
        let mut score = -self.needed;
        let mut total_size = 0;
        for (number, group) in self.groups(plan).into_iter().enumerate() {
            let mut file = Extent::EMPTY;
            for reader in group.into_iter().map(|reader| &self.readers[reader]) {
                let held = |block: &&BlockIndex| {
                    std::mem::replace(&mut last_holder[**block], number) == number
                };
                let shared =
                    reader.blocks.iter().filter(held).map(|&block| self.blocks[block].size);
                file = file.join(reader.extent, shared.sum());
            }
            score += self.cost(file);
            total_size += self.length(file);
        }
        (score, total_size)
    }
}
