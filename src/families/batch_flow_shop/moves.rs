//! Random changes to a plan: to its order, its sizes, or both.

use std::ops::Range;

use super::problem::{Batch, Problem};
use crate::search::Random;

/// No change spans more batches, which keeps its cost apart from the length of the plan.
const REACH: usize = 256;

/// Batches to put in the place of `range`.
#[derive(Default)]
pub(super) struct Change {
    pub(super) range: Range<usize>,
    pub(super) batches: Vec<Batch>,
}

/// From 1 to `most`, with every order of magnitude about as likely.
#[inline]
fn spread(random: &mut Random, most: usize) -> usize {
    let magnitude = random.u32(..=most.ilog2());
    random.usize(1 << magnitude..=most.min((2 << magnitude) - 1))
}

impl Change {
    /// Draws a change with one end at `anchor`. False if that gave nothing valid.
    pub(super) fn draw(
        &mut self,
        problem: &Problem,
        plan: &[Batch],
        anchor: usize,
        random: &mut Random,
    ) -> bool {
        let forward = random.bool();
        let lot = problem.lots[plan[anchor].task];
        let divisible = lot.count > lot.least || plan[anchor].task == plan[0].task;
        let kind = random.u8(..if divisible { 16 } else { 6 });
        if kind >= 10 {
            return self.resize(problem, plan, anchor, forward, random);
        }
        let room = if forward { plan.len() - 1 - anchor } else { anchor.saturating_sub(1) };
        if anchor == 0 || (room == 0 && kind < 6) {
            return false;
        }
        // Only a split makes sense in place.
        let in_place = usize::from(kind >= 6);
        let distance = spread(random, room.min(REACH) + in_place) - in_place;
        self.cover(plan, anchor, if forward { anchor + distance } else { anchor - distance });
        if !forward {
            self.batches.reverse();
        }
        match kind {
            0..3 => self.batches.rotate_left(1),
            3 => self.batches.rotate_left(spread(random, distance)),
            4..6 => self.batches.swap(0, distance),
            _ if self.split(problem, random) => {}
            _ => return false,
        }
        if !forward {
            self.batches.reverse();
        }
        true
    }

    fn cover(&mut self, plan: &[Batch], one_end: usize, other_end: usize) {
        self.range = one_end.min(other_end)..one_end.max(other_end) + 1;
        self.batches.clear();
        self.batches.extend_from_slice(&plan[self.range.clone()]);
    }

    /// Sends part of the first batch to the end, or into the middle of the last batch.
    fn split(&mut self, problem: &Problem, random: &mut Random) -> bool {
        let Some(part) = take_part(problem, &mut self.batches[0], random) else { return false };
        let last = self.batches.len() - 1;
        let inside = last > 0 && random.u8(..4) == 0;
        let rest = inside.then(|| take_part(problem, &mut self.batches[last], random)).flatten();
        self.batches.push(part);
        self.batches.extend(rest);
        true
    }

    /// Moves items to another batch of their task, all of them for a merge. Neighbours often
    /// balance each other's loads, so at times one of those does the same.
    fn resize(
        &mut self,
        problem: &Problem,
        plan: &[Batch],
        anchor: usize,
        forward: bool,
        random: &mut Random,
    ) -> bool {
        let Some(first) = Handover::draw(problem, plan, anchor, forward, random) else {
            return false;
        };
        let neighbour = if random.bool() { anchor + 1 } else { anchor.wrapping_sub(1) };
        let paired = random.u8(..4) == 0
            && plan.get(neighbour).is_some_and(|batch| batch.task != plan[anchor].task);
        let second = paired.then(|| Handover::draw(problem, plan, neighbour, forward, random));
        let handovers = [first].into_iter().chain(second.flatten());
        let ends = handovers.clone().flat_map(|handover| [handover.from, handover.to]);
        self.cover(plan, ends.clone().fold(anchor, usize::min), ends.fold(anchor, usize::max));
        for Handover { from, to, items } in handovers {
            self.batches[from - self.range.start].size -= items;
            self.batches[to - self.range.start].size += items;
        }
        let mut is_lead = self.range.start == 0;
        self.batches.retain(|batch| std::mem::take(&mut is_lead) || batch.size > 0);
        true
    }

    /// Joins neighbours of one task where their size allows, also across the ends of the change.
    /// Tells whether there were any.
    pub(super) fn join_neighbours(&mut self, problem: &Problem, plan: &[Batch]) -> bool {
        let joinable = |first: Batch, second: Batch| {
            first.task == second.task && first.size + second.size <= problem.lots[first.task].most
        };
        if self.range.start == 0 {
            return false;
        }
        if self.range.start > 1 && joinable(plan[self.range.start - 1], self.batches[0]) {
            self.range.start -= 1;
            self.batches.insert(0, plan[self.range.start]);
        }
        let last = self.batches[self.batches.len() - 1];
        if let Some(&next) = plan.get(self.range.end).filter(|&&next| joinable(last, next)) {
            self.range.end += 1;
            self.batches.push(next);
        }
        let length = self.batches.len();
        self.batches.dedup_by(|second, first| {
            let joins = joinable(*first, *second);
            first.size += if joins { second.size } else { 0 };
            joins
        });
        self.batches.len() < length
    }
}

/// Takes a valid batch out of `batch`, and leaves a valid one.
fn take_part(problem: &Problem, batch: &mut Batch, random: &mut Random) -> Option<Batch> {
    let least = problem.lots[batch.task].least;
    let spare = batch.size.checked_sub(2 * least)?;
    let small = least + spread(random, spare as usize + 1) as u32 - 1;
    let size = if random.u8(..4) == 0 { batch.size - small } else { small };
    batch.size -= size;
    Some(Batch { size, ..*batch })
}

/// Items that pass from one batch to another of the same task.
#[derive(Clone, Copy)]
struct Handover {
    from: usize,
    to: usize,
    items: u32,
}

impl Handover {
    fn draw(
        problem: &Problem,
        plan: &[Batch],
        from: usize,
        forward: bool,
        random: &mut Random,
    ) -> Option<Self> {
        let Batch { task, size } = plan[from];
        let same_task = |&position: &usize| plan[position].task == task;
        let skipped = if random.u8(..4) == 0 { spread(random, 7) } else { 0 };
        let to = if forward {
            (from + 1..plan.len()).take(REACH).filter(same_task).nth(skipped)?
        } else {
            (0..from).rev().take(REACH).filter(same_task).nth(skipped)?
        };
        let spare = size - problem.sizes(from, task).start();
        let room = problem.sizes(to, task).end() - plan[to].size;
        let items = if from > 0 && size <= room && (spare == 0 || random.u8(..6) == 0) {
            size
        } else if spare.min(room) > 0 {
            spread(random, spare.min(room) as usize) as u32
        } else {
            return None;
        };
        Some(Self { from, to, items })
    }
}
