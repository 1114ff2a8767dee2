//! The least size and the least score that any layout can have.

use std::cmp::Reverse;

use super::reduced::{ReaderIndex, Reduced};
use super::{FileIndex, Plan, Size};
use crate::model::Score;
use crate::search::{Search, SortByNumber};

const PRICE_BISECTIONS: usize = 24;

/// The layout of least total size: one file, or for spans a cut at each of the widest gaps.
pub(super) fn smallest_layout(reduced: &Reduced) -> Plan {
    let mut plan = vec![FileIndex::new(0); reduced.readers.len()];
    if !reduced.spans {
        return plan;
    }
    let extent = |reader: ReaderIndex| reduced.readers[reader].extent;
    let mut order: Vec<_> = reduced.all_readers().collect();
    order.sort_by_integer(|&reader| extent(reader).from);
    let mut gaps = Vec::new();
    let mut reached = extent(order[0]).from;
    for &reader in &order {
        if extent(reader).from > reached {
            gaps.push((Reverse(extent(reader).from - reached), extent(reader).from));
        }
        reached = reached.max(extent(reader).to);
    }
    gaps.sort_unstable();
    let mut cuts: Vec<Size> = gaps.iter().take(reduced.most_files - 1).map(|gap| gap.1).collect();
    cuts.sort_unstable();
    for reader in order {
        plan[reader] = FileIndex::new(cuts.partition_point(|&cut| cut <= extent(reader).from));
    }
    plan
}

/// What readers waste even in files of their own.
pub(super) fn quick(reduced: &Reduced) -> Score {
    let extents = reduced.readers.iter().map(|reader| reader.extent);
    extents.map(|own| own.weight * (reduced.length(own) - own.content)).sum()
}

/// A whole score that `bound` proves, allowing for rounding in sums of up to `magnitude`.
pub(super) fn proved(bound: f64, magnitude: f64) -> Score {
    (bound - 1e-9 * magnitude).ceil() as Score
}

/// The least that a reader pays in a file with up to `1 / share` readers.
struct Sharing {
    cost: f64,
    share: f64,
}

/// Splits the cost of each file among its readers. A reader that shares its file with many must
/// read at least as much as it would with the least alike of them; one that shares it with few
/// pays more of the copies, and uses more of the files allowed, which have a Lagrangian price.
pub(super) fn by_file_sharing(reduced: &Reduced, search: &mut Search<'_, Plan>) {
    let mut choices = Vec::with_capacity(reduced.readers.len());
    for reader in reduced.all_readers() {
        if !search.next_iteration() {
            return;
        }
        choices.push(sharings(reduced, reader));
    }
    let most_cost: f64 = choices.iter().flatten().map(|sharing| sharing.cost).fold(1.0, f64::max);
    let files = reduced.most_files as f64;
    let mut low_price = 1e-3;
    let mut high_price = most_cost * (reduced.readers.len() as f64).powi(2);
    for _ in 0..PRICE_BISECTIONS {
        let price = (low_price * high_price).sqrt();
        let paid = |sharing: &Sharing| sharing.cost + price * sharing.share;
        let chosen =
            choices.iter().filter_map(|all| all.iter().min_by(|a, b| paid(a).total_cmp(&paid(b))));
        let (total, used) =
            chosen.fold((0.0, 0.0), |(total, used), c| (total + paid(c), used + c.share));
        search.raise_bound(proved(total - price * files, total + price * files) - reduced.needed);
        if used > files {
            low_price = price;
        } else {
            high_price = price;
        }
    }
}

/// One entry for each range of sizes of the reader's file; the ranges grow by an eighth.
fn sharings(reduced: &Reduced, reader: ReaderIndex) -> Vec<Sharing> {
    let own = &reduced.readers[reader];
    let blocks = || own.blocks.iter().map(|&block| &reduced.blocks[block]);
    let mut shared = vec![0; reduced.readers.len()];
    for block in blocks() {
        block.readers.iter().for_each(|&other| shared[other] += block.size);
    }
    // The record's length with each other reader; the reader itself is among the shortest.
    let with = |other: ReaderIndex| {
        reduced.length(own.extent.join(reduced.readers[other].extent, shared[other]))
    };
    let mut lengths: Vec<Size> = reduced.all_readers().map(with).collect();
    lengths.sort_unstable();
    let sorted_lengths = |readers: &[ReaderIndex]| {
        let mut lengths: Vec<Size> = readers.iter().map(|&other| with(other)).collect();
        lengths.sort_unstable();
        lengths
    };
    let sharers: Vec<_> =
        blocks().map(|block| (block.size, sorted_lengths(&block.readers))).collect();

    let mut sharings = Vec::new();
    let mut fewest = 0;
    while let Some(&shortest) = lengths.get(fewest) {
        let longest = lengths[(fewest + fewest / 8).min(lengths.len() - 1)];
        let within = |lengths: &[Size]| lengths.partition_point(|&length| length <= longest);
        let stored: f64 = sharers.iter().map(|(size, all)| *size as f64 / within(all) as f64).sum();
        let cost = (own.extent.weight * shortest) as f64 + reduced.copy_price as f64 * stored;
        fewest = within(&lengths);
        sharings.push(Sharing { cost, share: 1.0 / fewest as f64 });
    }
    sharings
}
