//! The vector kernel for tasks of one item: the best new place for each of a block of tasks.
//!
//! Each lane takes another task out of the order, keeps heads and tails of its own, and prices
//! every place for its task (Taillard's acceleration).

use std::ops::Range;

use fearless_simd::{Select, Simd, SimdBase};

use super::links::{Links, Node};
use crate::model::Score;
use crate::search::lanes::{Aligned, Lane, Vector, load, splat, store, vectorized, width};

/// One thread's room for the kernel, and its last results.
pub(super) struct Relocator<'a, T> {
    pub(super) links: &'a Links<T>,
    /// The order, with the depot at both ends, and the block to move in it.
    tour: Vec<Node>,
    block: usize,
    nodes: Range<Node>,
    /// A vector per machine; the same for each place of the tour; and a vector per gap.
    heads: Aligned<T>,
    tails: Aligned<T>,
    totals: Aligned<T>,
    /// Per lane: its node, its least total, and the gap that gives it.
    lane_nodes: Aligned<T>,
    least: Aligned<T>,
    gaps: Aligned<T>,
}

impl<'a, T: Lane> Relocator<'a, T> {
    pub(super) fn new(links: &'a Links<T>) -> Self {
        let blocks = |count| Aligned::zeroed(count * T::BLOCK);
        Self {
            links,
            tour: Vec::new(),
            block: 0,
            nodes: 0..0,
            heads: blocks(links.machine_count),
            tails: blocks(links.machine_count * (links.depot() + 1)),
            totals: blocks(links.depot() + 1),
            lane_nodes: blocks(1),
            least: blocks(1),
            gaps: blocks(1),
        }
    }

    /// Prices every other place in `order` for each node of the block, present in it or not.
    pub(super) fn price(&mut self, order: &[Node], block: usize) {
        (self.block, self.nodes) = (block, self.links.nodes(block));
        self.tour.clear();
        self.tour.push(self.links.depot());
        self.tour.extend_from_slice(order);
        self.tour.push(self.links.depot());
        for (lane, node) in self.lane_nodes.iter_mut().zip(self.nodes.start as i64..) {
            *lane = T::narrow(node);
        }
        vectorized!(simd => {
            for lane in (0..self.nodes.len()).step_by(width::<T, _>(simd)) {
                self.totals.fill(T::ZERO);
                for machines in self.links.pipelines.clone() {
                    self.backward(simd, machines, lane);
                    self.forward(simd, machines, lane);
                }
                self.choose(simd, lane);
            }
        });
    }

    /// For a node of the block last priced: the least score, and the position in that order
    /// before which the node then stands.
    #[inline]
    pub(super) fn best_place(&self, node: Node) -> (Score, usize) {
        let lane = node - self.nodes.start;
        (self.least[lane].wide().saturating_add(self.links.base), self.gaps[lane].wide() as usize)
    }

    /// Fills a row of tails for the far side of each gap.
    #[inline(always)]
    fn backward<S: Simd>(&mut self, simd: S, machines: usize, lane: usize) {
        let links = self.links;
        let width = width::<T, S>(simd);
        let row = machines * width;
        let own = load(simd, &self.lane_nodes, lane);
        let tails = &mut self.tails[..(self.tour.len() - 1) * row];
        let (mut rest, mut later) = tails.split_at_mut(tails.len() - row);
        later.fill(T::ZERO);
        for &[before, node, after] in self.tour.array_windows().rev() {
            let here;
            (rest, here) = rest.split_at_mut(rest.len() - row);
            let cells = here.chunks_exact_mut(width).zip(later.chunks_exact(width));
            let cells = cells.zip(&links.between(node, after)[..machines]);
            let mut tail = splat(simd, T::ZERO);
            if self.nodes.contains(&node) {
                // The node's own lane skips it: it gets what makes the next step come out right.
                let skips = own.simd_eq(numbered::<T, S>(simd, node));
                let detour = links.between(before, after)[..machines]
                    .iter()
                    .zip(&links.between(before, node)[..machines]);
                for (((here, later), &link), (&direct, &taken)) in cells.zip(detour).rev() {
                    let later = load(simd, later, 0);
                    tail = tail.max(later + splat(simd, link));
                    let skipped = later + splat(simd, direct) - splat(simd, taken);
                    store(skips.select(skipped, tail), here, 0);
                }
            } else {
                for ((here, later), &link) in cells.rev() {
                    tail = tail.max(load(simd, later, 0) + splat(simd, link));
                    store(tail, here, 0);
                }
            }
            later = here;
        }
    }

    /// Moves the heads along the tour, and adds to each gap's total its makespan.
    #[inline(always)]
    fn forward<S: Simd>(&mut self, simd: S, machines: usize, lane: usize) {
        let links = self.links;
        let width = width::<T, S>(simd);
        let zero = splat(simd, T::ZERO);
        let row = machines * width;
        let own = load(simd, &self.lane_nodes, lane);
        let heads = &mut self.heads[..row];
        heads.fill(T::ZERO);
        let rows = self.tails.chunks_exact(row).zip(self.totals.chunks_exact_mut(width));
        for (gap, (&[before, node], (tails, total))) in
            self.tour.array_windows().zip(rows).enumerate()
        {
            let cells = heads.chunks_exact_mut(width).zip(tails.chunks_exact(width));
            let cells =
                cells.zip(links.around(self.block, before, node)).zip(links.between(before, node));
            let mut path = Path::<T, S> { inserted: zero, makespan: zero };
            let mut next = zero;
            if self.nodes.contains(&node) {
                let skips = own.simd_eq(numbered::<T, S>(simd, node));
                let after = self.tour[gap + 2];
                let detour = links.between(before, after).iter().zip(links.between(node, after));
                for ((((cell, tail), around), &link), (&direct, &taken)) in cells.zip(detour) {
                    let head = path.extend(simd, cell, around, tail, lane);
                    next = next.max(head + splat(simd, link));
                    let skipped = head + splat(simd, direct) - splat(simd, taken);
                    store(skips.select(skipped, next), cell, 0);
                }
            } else {
                for (((cell, tail), around), &link) in cells {
                    next =
                        next.max(path.extend(simd, cell, around, tail, lane) + splat(simd, link));
                    store(next, cell, 0);
                }
            }
            store(load(simd, total, 0) + path.makespan, total, 0);
        }
    }

    #[inline(always)]
    fn choose<S: Simd>(&mut self, simd: S, lane: usize) {
        let own = load(simd, &self.lane_nodes, lane);
        let never = splat(simd, <T as Lane>::MAX);
        let mut least = never;
        let mut best_gap = splat(simd, T::ZERO);
        let totals = self.totals.chunks_exact(width::<T, S>(simd));
        for (gap, (&[before, after], total)) in self.tour.array_windows().zip(totals).enumerate() {
            // The gaps on either side of a node are the place that it has.
            let total =
                own.simd_eq(numbered::<T, S>(simd, before)).select(never, load(simd, total, 0));
            let total = own.simd_eq(numbered::<T, S>(simd, after)).select(never, total);
            best_gap = total.simd_lt(least).select(numbered::<T, S>(simd, gap), best_gap);
            least = least.min(total);
        }
        store(least, &mut self.least, lane);
        store(best_gap, &mut self.gaps, lane);
    }
}

#[inline(always)]
fn numbered<T: Lane, S: Simd>(simd: S, number: usize) -> Vector<T, S> {
    splat(simd, T::narrow(number as i64))
}

/// The lanes' nodes in one gap, as far as some machine: their heads, and the longest paths
/// through them.
struct Path<T: Lane, S: Simd> {
    inserted: Vector<T, S>,
    makespan: Vector<T, S>,
}

impl<T: Lane, S: Simd> Path<T, S> {
    /// Takes in one more machine, and gives its head before the gap.
    #[inline(always)]
    fn extend(
        &mut self,
        simd: S,
        head: &[T],
        (inward, outward): (&[T], &[T]),
        tail: &[T],
        lane: usize,
    ) -> Vector<T, S> {
        let head = load(simd, head, 0);
        self.inserted = self.inserted.max(head + load(simd, inward, lane));
        let through = self.inserted + load(simd, outward, lane) + load(simd, tail, 0);
        self.makespan = self.makespan.max(through);
        head
    }
}
