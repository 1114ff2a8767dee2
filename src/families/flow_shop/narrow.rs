//! A shop's times in the lanes' integer type, and sets of lanes.

use fearless_simd::Simd;

use super::shop::Shop;
use crate::model::{TaskIndex, Time};
use crate::search::lanes::{Lane, width};

/// The lanes of the widest vector of the narrowest type.
pub(super) const MOST_LANES: usize = <i16 as Lane>::BLOCK;

/// No plan with one order ends later: a path meets each task and each machine anew only once.
pub(super) fn horizon(shop: &Shop) -> Time {
    let mut longest = vec![0; shop.machine_count()];
    let mut by_task = 0;
    for task in shop.tasks() {
        let row = shop.row(task);
        by_task += row.iter().max().unwrap_or(&0);
        longest.iter_mut().zip(row).for_each(|(longest, &time)| *longest = time.max(*longest));
    }
    margins(shop) + by_task + longest.iter().sum::<Time>()
}

/// The most that can come before a path's work and after it.
pub(super) fn margins(shop: &Shop) -> Time {
    let starts = shop.terms.iter().map(|terms| terms.release).chain(shop.ready.iter().copied());
    starts.fold(shop.floor, Time::max) + shop.tails.iter().max().unwrap_or(&0)
}

pub(super) struct Narrow<'a, T> {
    pub(super) shop: &'a Shop,
    durations: Vec<T>,
}

impl<'a, T: Lane> Narrow<'a, T> {
    pub(super) fn new(shop: &'a Shop) -> Self {
        Self { shop, durations: shop.durations.iter().map(|&time| T::narrow(time)).collect() }
    }

    #[inline(always)]
    pub(super) fn row(&self, task: TaskIndex) -> &[T] {
        let machines = self.shop.machine_count();
        &self.durations[task.get() * machines..][..machines]
    }

    #[inline(always)]
    pub(super) fn release(&self, task: TaskIndex) -> T {
        T::narrow(self.shop.terms[task].release)
    }
}

/// The bits of `words` that belong to the vector at `column`.
#[inline(always)]
pub(super) fn lanes_of<T: Lane, S: Simd>(simd: S, words: &[u64], column: usize) -> u64 {
    words[column / 64] >> (column % 64) & ((1 << width::<T, S>(simd)) - 1)
}

/// The positions of the bits that are set.
#[inline(always)]
pub(super) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}

#[inline(always)]
pub(super) fn set_bits(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(word, &bits)| ones(bits).map(move |bit| word * 64 + bit))
}

/// Words with the first `count` bits set.
pub(super) fn all_bits(count: usize) -> Vec<u64> {
    (0..count).step_by(64).map(|first| u64::MAX >> (first + 64).saturating_sub(count)).collect()
}
