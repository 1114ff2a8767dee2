//! The tree of orders that grow from both ends, for the makespan (Gmys, Mezmaz, Melab and
//! Tuyttens). A node grows at the end with fewer children; each lane bounds one child.

use fearless_simd::{Simd, SimdBase, SimdMask};

use super::pairs::Pairs;
use super::visited::Visited;
use crate::families::flow_shop::beam::{End, Layout, order_of};
use crate::families::flow_shop::narrow::{Narrow, all_bits, horizon, lanes_of, set_bits};
use crate::families::flow_shop::shop::{Plan, Shop};
use crate::model::{Score, TaskIndex, Time};
use crate::search::lanes::{Aligned, Lane, load, splat, store, vectorized, width, with_lane};
use crate::search::{Branch, Search, Tree};

pub(super) fn tree(shop: &Shop) -> Box<dyn Tree<Plan> + '_> {
    with_lane!(horizon(shop), T => Box::new(TwoEnded::<T>::new(shop)))
}

struct TwoEnded<'a, T> {
    narrow: Narrow<'a, T>,
    /// The tasks, padded to whole blocks.
    columns: usize,
    /// Machine by machine, and then the releases.
    durations: Aligned<T>,
    /// From the root to the present node: how far each machine is occupied from the front, how far
    /// from the back, and the makespan that the releases of the back force.
    nodes: Vec<T>,
    length: usize,
    /// What is left: the work per machine, and a bit per task.
    work: Vec<T>,
    open: Vec<u64>,
    placed: Vec<(TaskIndex, End)>,
    /// Per end, the present node's children: their reach by machine, bounds, and which are alive.
    reach: [Aligned<T>; 2],
    bounds: [Aligned<T>; 2],
    alive: [Vec<u64>; 2],
    pairs: Pairs<T>,
    visited: Option<Visited<T>>,
}

impl<'a, T: Lane> TwoEnded<'a, T> {
    fn new(shop: &'a Shop) -> Self {
        let tasks = shop.task_count();
        let machines = shop.machine_count();
        let layout = Layout::new(shop);
        let columns = T::padded(tasks);
        let length = T::padded(2 * machines + 1);
        let mut durations = Aligned::zeroed((machines + 1) * columns);
        let open = all_bits(tasks);
        for task in shop.tasks() {
            let times = shop.row(task).iter().chain([&shop.terms[task].release]);
            let cells = durations[task.get()..].iter_mut().step_by(columns);
            cells.zip(times).for_each(|(cell, &time)| *cell = T::narrow(time));
        }
        let root = layout.root();
        let reach =
            root[layout.reach(End::Front)].iter().chain(root[layout.reach(End::Back)].iter().rev());
        let mut nodes: Vec<T> = reach.chain([&shop.floor]).map(|&time| T::narrow(time)).collect();
        nodes.resize(length, T::ZERO);
        Self {
            narrow: Narrow::new(shop),
            columns,
            durations,
            nodes,
            length,
            work: layout.loads.iter().map(|&load| T::narrow(load)).collect(),
            placed: Vec::new(),
            reach: End::BOTH.map(|_| Aligned::zeroed(machines * columns)),
            bounds: End::BOTH.map(|_| Aligned::zeroed(columns)),
            alive: [open.clone(), open.clone()],
            open,
            pairs: Pairs::new(shop),
            visited: Visited::new(tasks, length),
        }
    }

    /// Bounds the children of both ends, and tells whether each end has one below `limit`.
    #[inline(always)]
    fn bound_children<S: Simd>(&mut self, simd: S, limit: T) -> bool {
        let node = &self.nodes[self.nodes.len() - self.length..];
        if let Some(visited) = &mut self.visited
            && visited.dominates(simd, self.open[0], node)
        {
            return false;
        }
        self.bound_by_machines(simd, limit);
        self.has_children() && {
            self.bound_by_pairs(simd, limit);
            self.has_children()
        }
    }

    #[inline(always)]
    fn has_children(&self) -> bool {
        self.alive.iter().all(|words| words.iter().any(|&word| word != 0))
    }

    /// A machine needs the time up to the child's start, its work left, and the other end's reach.
    #[inline(always)]
    fn bound_by_machines<S: Simd>(&mut self, simd: S, limit: T) {
        let machines = self.work.len();
        let columns = self.columns;
        let durations = &self.durations[..];
        let node = &self.nodes[self.nodes.len() - self.length..];
        let front = &node[..machines];
        let back = &node[machines..][..machines];
        let work = &self.work[..];
        let [front_reach, back_reach] = &mut self.reach;
        let front_reach = &mut front_reach[..];
        let back_reach = &mut back_reach[..];
        for column in (0..columns).step_by(width::<T, S>(simd)) {
            let open = lanes_of::<T, S>(simd, &self.open, column);
            let mut bounds = [splat(simd, node[2 * machines]); 2];
            if open != 0 {
                let releases = load(simd, durations, machines * columns + column);
                let mut head = releases;
                let mut tail = splat(simd, T::ZERO);
                for (early, late) in (0..machines).zip((0..machines).rev()) {
                    head = head.max(front[early]);
                    bounds[0] = bounds[0].max(head + (work[early] + back[early]));
                    head += load(simd, durations, early * columns + column);
                    store(head, front_reach, early * columns + column);
                    tail = tail.max(back[late]);
                    bounds[1] = bounds[1].max(tail + (work[late] + front[late]));
                    tail += load(simd, durations, late * columns + column);
                    store(tail, back_reach, late * columns + column);
                }
                bounds[1] = bounds[1].max(tail + releases);
            }
            for (end, bounds) in bounds.into_iter().enumerate() {
                store(bounds, &mut self.bounds[end], column);
                let word = &mut self.alive[end][column / 64];
                let earlier = if column % 64 == 0 { 0 } else { *word };
                *word = earlier | (bounds.simd_lt(limit).to_bitmask() & open) << (column % 64);
            }
        }
    }

    #[inline(always)]
    fn bound_by_pairs<S: Simd>(&mut self, simd: S, limit: T) {
        let node = &self.nodes[self.nodes.len() - self.length..];
        let count =
            |alive: &[Vec<u64>; 2]| (alive[0][0].count_ones() + alive[1][0].count_ones()) as usize;
        let (pairs, is_trial) = self.pairs.next(count(&self.alive));
        for pair in pairs {
            let (first, second) = pair.machines;
            let before = count(&self.alive);
            for column in (0..self.columns).step_by(width::<T, S>(simd)) {
                let spans = pair.spans(simd, self.open[0], self.work[second], column);
                let ends = [(first, node[self.work.len() + second]), (second, node[first])];
                for (end, (machine, other_end)) in ends.into_iter().enumerate() {
                    let reach = load(simd, &self.reach[end], machine * self.columns + column);
                    let bounds =
                        load(simd, &self.bounds[end], column).max(reach + spans + other_end);
                    store(bounds, &mut self.bounds[end], column);
                    self.alive[end][0] &= !(bounds.simd_ge(limit).to_bitmask() << column);
                }
            }
            if is_trial {
                pair.cuts += before - count(&self.alive);
            }
            if self.alive[0][0] == 0 || self.alive[1][0] == 0 {
                return;
            }
        }
    }

    /// The column and bound of each child that is alive.
    #[inline(always)]
    fn children(&self, end: End) -> impl Iterator<Item = (usize, Time)> {
        let columns = set_bits(&self.alive[end as usize]);
        columns.map(move |column| (column, self.bounds[end as usize][column].wide()))
    }

    /// The end with fewer children, or else with the higher bounds.
    #[inline(always)]
    fn narrower_end(&self) -> End {
        let count =
            |end: End| self.alive[end as usize].iter().map(|word| word.count_ones()).sum::<u32>();
        let height = |end| self.children(end).map(|(_, bound)| bound).sum::<Time>();
        let order = count(End::Back).cmp(&count(End::Front));
        if order.then_with(|| height(End::Front).cmp(&height(End::Back))).is_lt() {
            End::Back
        } else {
            End::Front
        }
    }
}

impl<T: Lane> Tree<Plan> for TwoEnded<'_, T> {
    fn branch(&mut self, cutoff: Score, branches: &mut Vec<Branch>) -> usize {
        let offset = self.narrow.shop.offset;
        vectorized!(simd => if self.bound_children(simd, T::narrow(cutoff.saturating_sub(offset))) {
            let end = self.narrower_end();
            self.children(end).for_each(|(column, bound)| {
                branches.push(Branch { bound: offset + bound, choice: end.encode(TaskIndex::new(column)) });
            });
        });
        100 + self.work.len() * (4 + 4 * self.columns / T::BLOCK)
    }

    fn enter(&mut self, choice: u32) {
        let (task, end) = End::decode(choice);
        let child = self.nodes.len();
        let machines = self.work.len();
        let row = self.narrow.row(task);
        self.nodes.extend_from_within(child - self.length..);
        let (front, back) = self.nodes[child..].split_at_mut(machines);
        // A mask, since a branch here could not be predicted.
        let advance = |time: T, (reach, &duration): (&mut T, &T)| {
            let lead = time - *reach;
            *reach += (lead & !(lead >> (T::BITS - 1))) + duration;
            *reach
        };
        let release = self.narrow.release(task);
        if end == End::Front {
            front.iter_mut().zip(row).fold(release, advance);
        } else {
            let tail = back[..machines].iter_mut().zip(row).rev().fold(T::ZERO, advance);
            if release > T::ZERO {
                back[machines] = back[machines].max(release + tail);
            }
        }
        self.work.iter_mut().zip(row).for_each(|(work, duration)| *work -= duration);
        self.open[task.get() / 64] ^= 1 << (task.get() % 64);
        self.placed.push((task, end));
    }

    fn leave(&mut self) {
        if let Some((task, _)) = self.placed.pop() {
            self.nodes.truncate(self.nodes.len() - self.length);
            self.work
                .iter_mut()
                .zip(self.narrow.row(task))
                .for_each(|(work, duration)| *work += duration);
            self.open[task.get() / 64] ^= 1 << (task.get() % 64);
        }
    }

    fn offer_leaf(&mut self, search: &mut Search<'_, Plan>) -> bool {
        let shop = self.narrow.shop;
        if self.placed.len() < shop.task_count() {
            return false;
        }
        let order = order_of(self.placed.iter().copied(), std::iter::empty());
        shop.offer(Plan::single(order), search);
        true
    }
}
