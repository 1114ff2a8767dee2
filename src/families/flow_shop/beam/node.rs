//! A partial order that grows from both ends, as one flat row of times.
//!
//! For each end the row holds how far every machine is occupied from that end, and how much of
//! that is idle; both list the machines as that end meets them. Then come the bound on the
//! makespan, the placed tasks' cost, and what the guide had expected them to cost.

use crate::families::flow_shop::instance::FlowShopObjective as Objective;
use crate::families::flow_shop::shop::Shop;
use crate::model::{TaskIndex, Time};

/// Rows are padded to a multiple of this, for the guide's dot product.
pub(super) const CHUNK: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::families::flow_shop) enum End {
    Front,
    Back,
}

impl End {
    pub(in crate::families::flow_shop) const BOTH: [Self; 2] = [Self::Front, Self::Back];

    /// The choice to place a task at this end, in one number.
    pub(in crate::families::flow_shop) fn encode(self, task: TaskIndex) -> u32 {
        task.get() as u32 * 2 + self as u32
    }

    pub(in crate::families::flow_shop) fn decode(choice: u32) -> (TaskIndex, Self) {
        (TaskIndex::new(choice as usize / 2), Self::BOTH[choice as usize % 2])
    }
}

/// Where things are in a row, and what all rows of a shop share.
pub(in crate::families::flow_shop) struct Layout<'a> {
    pub(super) shop: &'a Shop,
    pub(super) machines: usize,
    pub(super) length: usize,
    /// Per machine: all its work.
    pub(in crate::families::flow_shop) loads: Vec<Time>,
}

impl<'a> Layout<'a> {
    pub(in crate::families::flow_shop) fn new(shop: &'a Shop) -> Self {
        let machines = shop.machine_count();
        let mut loads = vec![0; machines];
        for task in shop.tasks() {
            loads.iter_mut().zip(shop.row(task)).for_each(|(load, duration)| *load += duration);
        }
        Self { shop, machines, length: (4 * machines + 3).next_multiple_of(CHUNK), loads }
    }

    /// The machine that `end` meets at `step`, and the other way round.
    #[inline(always)]
    pub(super) fn machine(&self, end: End, step: usize) -> usize {
        if end == End::Front { step } else { self.machines - 1 - step }
    }

    #[inline(always)]
    pub(in crate::families::flow_shop) fn reach(&self, end: End) -> std::ops::Range<usize> {
        2 * end as usize * self.machines..(2 * end as usize + 1) * self.machines
    }

    #[inline(always)]
    pub(super) fn idle(&self, end: End) -> std::ops::Range<usize> {
        (2 * end as usize + 1) * self.machines..(2 * end as usize + 2) * self.machines
    }

    #[inline(always)]
    pub(super) fn bound(&self) -> usize {
        4 * self.machines
    }

    #[inline(always)]
    pub(super) fn cost(&self) -> usize {
        4 * self.machines + 1
    }

    #[inline(always)]
    pub(super) fn expected(&self) -> usize {
        4 * self.machines + 2
    }

    /// No task is placed, but every machine waits as long as it must for any first or last task.
    pub(in crate::families::flow_shop) fn root(&self) -> Vec<Time> {
        let shop = self.shop;
        let mut root = vec![0; self.length];
        for (end, given) in [(End::Front, &shop.ready), (End::Back, &shop.tails)] {
            let mut waits = vec![Time::MAX; self.machines];
            for task in shop.tasks() {
                let mut time = if end == End::Front { shop.terms[task].release } else { 0 };
                for (step, wait) in waits.iter_mut().enumerate() {
                    time = time.max(given[self.machine(end, step)]);
                    *wait = time.min(*wait);
                    time += shop.row(task)[self.machine(end, step)];
                }
            }
            root[self.reach(end)].copy_from_slice(&waits);
            root[self.idle(end)].copy_from_slice(&waits);
        }
        root[self.bound()] = self.spans(&root).fold(shop.floor, Time::max);
        root
    }

    /// Per machine: its work, and its idle time at both ends.
    #[inline(always)]
    pub(super) fn spans(&self, node: &[Time]) -> impl Iterator<Item = Time> {
        let idle = node[self.idle(End::Front)].iter().zip(node[self.idle(End::Back)].iter().rev());
        idle.zip(&self.loads).map(|((front, back), load)| front + back + load)
    }

    /// Orders the nodes that have placed every task as their scores do.
    pub(super) fn final_value(&self, node: &[Time]) -> Time {
        match self.shop.objective {
            Objective::Makespan => node[self.bound()],
            Objective::IdleTime => node[self.reach(End::Front)].iter().sum(),
            _ => node[self.cost()],
        }
    }

    /// Places a task, and gives the time that it reaches from its end. The bound is the caller's.
    #[inline]
    pub(super) fn place(&self, node: &mut [Time], task: TaskIndex, end: End) -> Time {
        let (reach, idle) = node[self.reach(end).start..].split_at_mut(self.machines);
        let mut time = if end == End::Front { self.shop.terms[task].release } else { 0 };
        let advance = |((reach, idle), duration): ((&mut Time, &mut Time), &Time)| {
            // Written as a mask, since a branch here could not be predicted.
            let lead = time - *reach;
            let wait = lead & !(lead >> 63);
            *idle += wait;
            time = *reach + wait + duration;
            *reach = time;
        };
        let steps = reach.iter_mut().zip(idle);
        let row = self.shop.row(task);
        match end {
            End::Front => steps.zip(row).for_each(advance),
            End::Back => steps.zip(row.iter().rev()).for_each(advance),
        }
        time
    }
}

/// The order that `placed` gives, with `middle` between its two ends.
pub(in crate::families::flow_shop) fn order_of(
    placed: impl DoubleEndedIterator<Item = (TaskIndex, End)> + Clone,
    middle: impl Iterator<Item = TaskIndex>,
) -> Vec<TaskIndex> {
    let at = |wanted| placed.clone().filter(move |&(_, end)| end == wanted).map(|(task, _)| task);
    at(End::Front).chain(middle).chain(at(End::Back).rev()).collect()
}
