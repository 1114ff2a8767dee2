//! Miroshnik and Furugyan's heuristic (§4.2). It looks at positions only, not at sizes or weights.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::reduced::{ReaderIndex, Reduced};
use super::{FieldIndex, FileIndex, Plan, offer};
use crate::search::Search;

/// Whether it offered a plan. The paper has no limits: to meet them, or when time is up, the last
/// file takes all modules that remain.
pub(super) fn solve(reduced: &Reduced, search: &mut Search<'_, Plan>) -> bool {
    let mut remaining = Remaining::new(reduced);
    let mut files = 0;
    let mut previous = None;
    while files + 1 < reduced.most_files
        && !search.interrupted()
        && let Some((field, anchor)) = remaining.anchor(previous)
    {
        previous = Some(remaining.grow(field, anchor, FileIndex::new(files)));
        files += 1;
    }
    let mut offer_up_to = |last: usize| {
        let last = FileIndex::new(last);
        let plan = remaining.files.iter().map(|file| file.map_or(last, |file| file.min(last)));
        offer(reduced, &plan.collect(), search)
    };
    let mut fitting = 0;
    let mut too_large = files + 1;
    let mut last = files;
    while fitting < too_large {
        if offer_up_to(last) {
            fitting = last + 1;
        } else {
            too_large = last;
        }
        last = fitting.midpoint(too_large);
    }
    fitting > 0
}

/// The positions of a record's first and last field.
type Interval = (usize, usize);

/// The modules that have no file yet, and the paper's distribution P of their fields.
struct Remaining<'a> {
    reduced: &'a Reduced,
    files: Vec<Option<FileIndex>>,
    readers_of: Vec<&'a [ReaderIndex]>,
    uses: Vec<usize>,
    by_use: BTreeSet<(Reverse<usize>, FieldIndex)>,
}

impl<'a> Remaining<'a> {
    fn new(reduced: &'a Reduced) -> Self {
        let fields = reduced.blocks.iter().flat_map(|block| &block.fields);
        let count = fields.clone().map(|field| field.get() + 1).max().unwrap_or(0);
        let mut readers_of = vec![&[][..]; count];
        let mut uses = vec![0; count];
        for block in &reduced.blocks {
            let modules = block.readers.iter().map(|&r| reduced.readers[r].modules.len()).sum();
            for &field in &block.fields {
                readers_of[field] = &block.readers[..];
                uses[field] = modules;
            }
        }
        let by_use = fields.map(|&field| (Reverse(uses[field]), field)).collect();
        Self { reduced, files: vec![None; reduced.readers.len()], readers_of, uses, by_use }
    }

    fn interval(&self, reader: ReaderIndex) -> Interval {
        let fields = &self.reduced.readers[reader].fields;
        (fields[0].get(), fields[fields.len() - 1].get())
    }

    fn users(&self, field: FieldIndex) -> impl Iterator<Item = ReaderIndex> {
        self.readers_of[field].iter().copied().filter(|&reader| self.files[reader].is_none())
    }

    fn most_used(&self) -> impl Iterator<Item = FieldIndex> {
        let most = self.by_use.first().map(|entry| entry.0);
        self.by_use.iter().take_while(move |entry| Some(entry.0) == most).map(|entry| entry.1)
    }

    /// Steps 1.1 and 1.2: the most used field, and the record that has it nearest its middle. Among
    /// equal fields, step 2 takes the anchor that overlaps the previous file the least.
    fn anchor(&self, previous: Option<Interval>) -> Option<(FieldIndex, Interval)> {
        let overlap = |(first, last): Interval| {
            previous.map_or(0, |(from, to)| (last.min(to) + 1).saturating_sub(first.max(from)))
        };
        let mut best = None;
        for field in self.most_used() {
            let margin = |&(first, last): &Interval| (last - field.get()).min(field.get() - first);
            let records = self.users(field).map(|reader| self.interval(reader));
            let anchor = records.min_by_key(|record| Reverse(margin(record)))?;
            if best.is_none_or(|(_, best)| overlap(anchor) < overlap(best)) {
                best = Some((field, anchor));
            }
            if overlap(anchor) == 0 {
                break;
            }
        }
        best
    }

    /// Steps 1.3 to 1.6: widens the anchor by Δ, to the left and right by turns, for as long as
    /// `field` would stay the one most used. Gives the widened interval.
    fn grow(&mut self, field: FieldIndex, (from, to): Interval, file: FileIndex) -> Interval {
        let widening = |reader: ReaderIndex| {
            let (first, last) = self.interval(reader);
            let left = (2 * from.saturating_sub(first)).saturating_sub(1);
            (left.max(2 * last.saturating_sub(to)), reader)
        };
        let mut users: Vec<_> = self.users(field).map(widening).collect();
        users.sort_unstable();
        let mut delta = 0;
        for batch in users.chunk_by(|a, b| a.0 == b.0) {
            delta = batch[0].0;
            batch.iter().for_each(|&(_, reader)| self.take(reader, file));
            if !self.most_used().eq([field]) {
                break;
            }
        }
        (from.saturating_sub(delta.div_ceil(2)), to + delta / 2)
    }

    fn take(&mut self, reader: ReaderIndex, file: FileIndex) {
        self.files[reader] = Some(file);
        let reader = &self.reduced.readers[reader];
        for &field in &reader.fields {
            self.by_use.remove(&(Reverse(self.uses[field]), field));
            self.uses[field] -= reader.modules.len();
            if self.uses[field] > 0 {
                self.by_use.insert((Reverse(self.uses[field]), field));
            }
        }
    }
}
