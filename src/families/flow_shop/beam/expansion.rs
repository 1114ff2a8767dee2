//! The vector kernel that prices all children of a node at once, a task in each lane.
//!
//! It works on the idle time that a task adds to each machine, not on the clock:
//! `idle[i] = max(0, idle[i − 1] + duration[i − 1] − (reach[i] − reach[i − 1]))`.
//! That never exceeds one task's release and work, so 16 bits are usually enough, however long the
//! plan is.

use fearless_simd::{Select, Simd, SimdBase, SimdMask};

use super::guide::Guide;
use super::node::{CHUNK, End, Layout};
use crate::families::flow_shop::narrow::{MOST_LANES, lanes_of, ones};
use crate::model::{TaskIndex, Time};
use crate::search::lanes::{Aligned, Lane, Vector, load, splat, vectorized, width, with_lane};

/// The columns that decide at which end a beam's node grows.
pub(super) const SAMPLE: usize = 64;

/// A node, and a bit for each column whose task it has yet to place.
#[derive(Clone, Copy)]
pub(super) struct Parent<'a> {
    pub(super) number: u32,
    pub(super) node: &'a [Time],
    pub(super) open: &'a [u64],
    /// A child's bound must rise by less than this.
    pub(super) room: Time,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Child {
    pub(super) guide: f32,
    pub(super) parent: u32,
    pub(super) column: u32,
    pub(super) end: End,
    /// How far its bound lies above its parent's.
    pub(super) rise: Time,
}

pub(super) trait Expander: Send {
    /// Lays out the tasks that can be placed, one in each column.
    fn set_columns(&mut self, tasks: &[TaskIndex]);
    /// Adds the children whose guide is below `threshold`.
    fn expand(
        &mut self,
        parent: Parent<'_>,
        guide: &Guide,
        threshold: f32,
        children: &mut Vec<Child>,
    );
}

pub(super) fn expander<'a>(layout: &'a Layout<'a>) -> Box<dyn Expander + 'a> {
    with_lane!(longest_task(layout), T => Box::new(VectorExpander::<T>::new(layout)))
}

fn longest_task(layout: &Layout<'_>) -> Time {
    let shop = layout.shop;
    shop.tasks().map(|task| shop.terms[task].release + shop.work(task)).max().unwrap_or(0)
}

/// The bits that rises must lose for a vector of them to have a sum in any lane type.
pub(super) fn summing_shift(layout: &Layout<'_>) -> u32 {
    let most = Time::from(i16::MAX) / MOST_LANES as Time;
    let longest = longest_task(layout);
    (0..).find(|shift| longest >> shift <= most).unwrap_or(0)
}

struct VectorExpander<'a, T> {
    layout: &'a Layout<'a>,
    columns: usize,
    sides: [Side<T>; 2],

    shift: u32,
}

/// What the kernel reads for one end. With releases the back has a step beyond the first machine,
/// whose "idle time" is how far the task's release pushes the makespan.
struct Side<T> {
    /// Block by block, per step, per column: the task's time before that step.
    leads: Aligned<T>,
    /// Per step: the node's reach at the step before, less that at this one.
    gaps: Vec<T>,
    /// Per step: the idle time that leaves the bound as it is.
    slacks: Vec<T>,
}

impl<'a, T: Lane> VectorExpander<'a, T> {
    fn new(layout: &'a Layout<'a>) -> Self {
        let side = |end| {
            let steps =
                layout.machines + usize::from(end == End::Back && layout.shop.has_releases());
            Side {
                leads: Aligned::zeroed(0),
                gaps: vec![T::ZERO; steps],
                slacks: vec![T::ZERO; steps],
            }
        };
        Self { layout, columns: 0, sides: End::BOTH.map(side), shift: summing_shift(layout) }
    }

    #[inline(always)]
    fn prepare(&mut self, node: &[Time], both_ends: bool) {
        let layout = self.layout;
        let [front, back] = &mut self.sides;
        let bound = node[layout.bound()];
        front.set_gaps(&node[layout.reach(End::Front)]);
        for (slack, span) in front.slacks.iter_mut().zip(layout.spans(node)) {
            *slack = T::narrow(bound - span);
        }
        if both_ends {
            let reach = &node[layout.reach(End::Back)];
            back.set_gaps(reach);
            if let Some(beyond) = back.gaps.get_mut(layout.machines) {
                *beyond = T::narrow(reach[layout.machines - 1] - bound);
            }
            for (slack, mirrored) in back.slacks.iter_mut().zip(front.slacks.iter().rev()) {
                *slack = *mirrored;
            }
        }
    }

    /// The end with fewer children among the first `columns`, or else with the higher bounds.
    #[inline(always)]
    fn choose_end<S: Simd>(&self, simd: S, parent: Parent<'_>, columns: usize) -> End {
        let mut surplus = 0;
        let mut advantage = 0;
        for column in (0..columns).step_by(width::<T, S>(simd)) {
            let open = lanes_of::<T, S>(simd, parent.open, column);
            if open == 0 {
                continue;
            }
            let open = <Vector<T, S> as SimdBase<S>>::Mask::from_bitmask(simd, open);
            for (side, sign) in self.sides.iter().zip([1, -1]) {
                let rises = side.sweep(
                    simd,
                    column,
                    #[inline(always)]
                    |_, _| {},
                );
                let alive = rises.simd_lt(splat(simd, T::narrow(parent.room))) & open;
                let sum = alive.select(rises >> self.shift, splat(simd, T::ZERO)).reduce_sum();
                surplus += sign * Time::from(alive.to_bitmask().count_ones());
                advantage -= sign * sum.wide();
            }
        }
        if (surplus, advantage) > (0, 0) { End::Back } else { End::Front }
    }

    #[inline(always)]
    fn expand_with<S: Simd>(
        &mut self,
        simd: S,
        parent: Parent<'_>,
        guide: &Guide,
        threshold: f32,
        children: &mut Vec<Child>,
    ) {
        let layout = self.layout;
        let lanes = width::<T, S>(simd);
        self.prepare(parent.node, guide.both_ends);
        let mut end = End::Front;
        if guide.both_ends {
            end = self.choose_end(simd, parent, self.columns.min(SAMPLE));
        }
        let own = (dot(parent.node, &guide.factors) - guide.baseline) as f32;
        let clock = parent.node[layout.machines - 1] as f32;
        let side = &self.sides[end as usize];
        let weights = &guide.idle_weights[end as usize];
        for column in (0..self.columns).step_by(lanes) {
            let open = lanes_of::<T, S>(simd, parent.open, column);
            if open == 0 {
                continue;
            }
            let mut values = [0.0_f32; MOST_LANES];
            let mut last = splat(simd, T::ZERO);
            values[..lanes].copy_from_slice(&guide.prices[end as usize][column..column + lanes]);
            let rises = side.sweep(
                simd,
                column,
                #[inline(always)]
                |step, idle| {
                    add_scaled(&mut values, idle.as_slice(), weights[step]);
                    last = idle;
                },
            );
            add_scaled(&mut values, rises.as_slice(), guide.rise_weight);
            if layout.shop.objective.sums_tasks() {
                let terms =
                    guide.dues[column..][..lanes].iter().zip(&guide.weights[column..][..lanes]);
                for ((value, idle), (due, weight)) in
                    values.iter_mut().zip(last.as_slice()).zip(terms)
                {
                    let delay = clock + idle.wide() as f32 - due;
                    *value += weight * if delay > 0.0 { delay } else { 0.0 };
                }
            }
            let alive = rises.simd_lt(splat(simd, T::narrow(parent.room))).to_bitmask();
            for lane in ones(below(simd, &values, lanes, threshold - own) & alive & open) {
                let guide = own + values[lane];
                let rise = rises[lane].wide();
                let column = (column + lane) as u32;
                children.push(Child { guide, parent: parent.number, column, end, rise });
            }
        }
    }
}

impl<T: Lane> Side<T> {
    #[inline(always)]
    fn set_gaps(&mut self, reach: &[Time]) {
        self.gaps[0] = T::narrow(-reach[0]);
        for (gap, (reach, before)) in self.gaps[1..].iter_mut().zip(reach[1..].iter().zip(reach)) {
            *gap = T::narrow(before - reach);
        }
    }

    /// Visits the idle time that a vector of columns adds at each step, and gives their rises.
    #[inline(always)]
    fn sweep<S: Simd>(
        &self,
        simd: S,
        column: usize,
        mut visit: impl FnMut(usize, Vector<T, S>),
    ) -> Vector<T, S> {
        let zero = splat(simd, T::ZERO);
        let size = self.gaps.len() * T::BLOCK;
        let block = self.leads[column / T::BLOCK * size..][..size].chunks_exact(T::BLOCK);
        let mut idle = zero;
        let mut rises = zero;
        for (step, (leads, (&gap, &slack))) in
            block.zip(self.gaps.iter().zip(&self.slacks)).enumerate()
        {
            idle = (idle + (load(simd, leads, column % T::BLOCK) + gap)).max(zero);
            rises = rises.max(idle - slack);
            visit(step, idle);
        }
        rises
    }
}

impl<T: Lane> Expander for VectorExpander<'_, T> {
    fn set_columns(&mut self, tasks: &[TaskIndex]) {
        let layout = self.layout;
        let shop = self.layout.shop;
        self.columns = tasks.len();
        for (side, end) in self.sides.iter_mut().zip(End::BOTH) {
            let steps = side.gaps.len();
            side.leads = Aligned::zeroed(T::padded(tasks.len()) * steps);
            for (column, &task) in tasks.iter().enumerate() {
                let row = shop.row(task);
                let release = shop.terms[task].release;
                let lead = |step| match step {
                    0 if end == End::Front => release,
                    0 => 0,
                    _ if step == layout.machines => row[0] + release,
                    _ => row[layout.machine(end, step - 1)],
                };
                let first = column / T::BLOCK * steps * T::BLOCK + column % T::BLOCK;
                let cells = side.leads[first..].iter_mut().step_by(T::BLOCK);
                cells.zip(0..steps).for_each(|(cell, step)| *cell = T::narrow(lead(step)));
            }
        }
    }

    fn expand(
        &mut self,
        parent: Parent<'_>,
        guide: &Guide,
        threshold: f32,
        children: &mut Vec<Child>,
    ) {
        vectorized!(simd => self.expand_with(simd, parent, guide, threshold, children));
    }
}

#[inline(always)]
fn add_scaled<T: Lane>(values: &mut [f32; MOST_LANES], times: &[T], factor: f32) {
    for (value, time) in values.iter_mut().zip(times) {
        *value += factor * time.wide() as f32;
    }
}

/// A bit for each of the first `lanes` values that is below `limit`.
#[inline(always)]
fn below<S: Simd>(simd: S, values: &[f32; MOST_LANES], lanes: usize, limit: f32) -> u64 {
    let mut bits = 0;
    for at in (0..lanes).step_by(S::f32s::LEN) {
        let vector = S::f32s::from_slice(simd, &values[at..at + S::f32s::LEN]);
        bits |= vector.simd_lt(limit).to_bitmask() << at;
    }
    bits
}

/// Several partial sums, which the compiler may keep in a vector.
#[inline(always)]
pub(super) fn dot(node: &[Time], factors: &[f64]) -> f64 {
    let mut sums = [0.0; CHUNK];
    for (times, factors) in node.as_chunks::<CHUNK>().0.iter().zip(factors.as_chunks::<CHUNK>().0) {
        for lane in 0..CHUNK {
            sums[lane] += times[lane] as f64 * factors[lane];
        }
    }
    sums.iter().sum()
}
