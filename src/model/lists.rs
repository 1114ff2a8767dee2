//! Many short lists in one allocation.

use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) struct Lists<T> {
    offsets: Vec<u32>,
    entries: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { offsets: vec![0], entries: Vec::new() }
    }
}

impl<T> Lists<T> {
    /// `count` lists, of entries that each name their list. The order within a list is kept.
    pub(crate) fn grouped(count: usize, mut entries: Vec<(u32, T)>) -> Self {
        entries.sort_by_key(|(list, _)| *list);
        let mut offsets = vec![0; count + 1];
        for (list, _) in &entries {
            offsets[*list as usize + 1] += 1;
        }
        for list in 0..count {
            offsets[list + 1] += offsets[list];
        }
        Self { offsets, entries: entries.into_iter().map(|(_, entry)| entry).collect() }
    }

    pub(crate) fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.entries.extend(list);
        self.offsets.push(self.entries.len() as u32);
    }

    pub(crate) fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline(always)]
    pub(crate) fn get(&self, list: usize) -> &[T] {
        &self.entries[self.range(list)]
    }

    /// Where a list stands in [`Self::entries`].
    #[inline(always)]
    pub(crate) fn range(&self, list: usize) -> Range<usize> {
        self.offsets[list] as usize..self.offsets[list + 1] as usize
    }

    /// Those of all lists, in order.
    #[inline(always)]
    pub(crate) fn entries(&self) -> &[T] {
        &self.entries
    }
}
