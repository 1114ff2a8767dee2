//! Remembers nodes that have been branched on. A node that has the same tasks left as one of them,
//! and none of whose times or costs is less, cannot lead to a better plan.

use fearless_simd::{Simd, SimdBase, SimdMask};

use crate::search::lanes::{Aligned, Lane, load, width};

const WAYS: usize = 4;
/// A larger table cuts more nodes, but loses more than that in cache misses.
const MOST_BYTES: usize = 2 << 20;

pub(super) struct Visited<T> {
    /// Per place: a bit for each task left. No bits mark an empty place.
    sets: Vec<u64>,
    values: Aligned<T>,
    turn: usize,
}

impl<T: Lane> Visited<T> {
    /// For nodes of `length` values, in whole blocks. `None` for more tasks than a set has bits.
    pub(super) fn new(tasks: usize, length: usize) -> Option<Self> {
        let most = MOST_BYTES / (WAYS * length * size_of::<T>());
        let places = WAYS << most.max(1).ilog2().min(tasks as u32);
        (tasks <= 64).then(|| Self {
            sets: vec![0; places],
            values: Aligned::zeroed(places * length),
            turn: 0,
        })
    }

    /// Whether a remembered node is at least as good as this one. If none is, remembers this one.
    #[inline(always)]
    pub(super) fn dominates<S: Simd>(&mut self, simd: S, set: u64, node: &[T]) -> bool {
        let hash = ((set ^ set >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize;
        let bucket = (hash * WAYS) & (self.sets.len() - 1);
        self.turn += 1;
        let mut replaced = bucket + self.turn % WAYS;
        for place in bucket..bucket + WAYS {
            if self.sets[place] == 0 {
                replaced = place;
            } else if self.sets[place] == set {
                let known = &self.values[place * node.len()..];
                let mut better = false;
                let mut worse = false;
                for at in (0..node.len()).step_by(width::<T, S>(simd)) {
                    let own = load(simd, node, at);
                    let known = load(simd, known, at);
                    better |= own.simd_lt(known).any_true();
                    worse |= own.simd_gt(known).any_true();
                }
                if !better {
                    return true;
                } else if !worse {
                    replaced = place;
                }
            }
        }
        self.sets[replaced] = set;
        self.values[replaced * node.len()..][..node.len()].copy_from_slice(node);
        false
    }
}
