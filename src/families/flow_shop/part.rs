//! Parts of a shop that are searched as shops of their own, with one order on all machines.

use std::ops::Range;
use std::sync::Arc;

use super::shop::{Plan, Shop};
use crate::model::{TaskIndex, Time};
use crate::search::Search;

/// What surrounds a part, and makes its orders plans of the whole.
#[derive(Debug)]
pub(super) struct Host {
    /// The host's task for each of the part's.
    members: Vec<TaskIndex>,
    before: Plan,
    after: Vec<TaskIndex>,
    outer: Option<Arc<Host>>,
}

impl Host {
    pub(super) fn lift(&self, plan: &Plan) -> Plan {
        let middle = plan.order(0).iter().map(|&task| self.members[task]);
        let join = |before: &Vec<TaskIndex>| {
            before.iter().copied().chain(middle.clone()).chain(self.after.iter().copied()).collect()
        };
        let plan = Plan { orders: self.before.orders.iter().map(join).collect() };
        if let Some(outer) = &self.outer { outer.lift(&plan) } else { plan }
    }

    fn lower(&self, order: Vec<TaskIndex>) -> Vec<TaskIndex> {
        let order = if let Some(outer) = &self.outer { outer.lower(order) } else { order };
        let mut own = vec![None; order.len()];
        self.members.iter().zip(0..).for_each(|(&task, at)| own[task] = Some(TaskIndex::new(at)));
        order.into_iter().filter_map(|task| own[task]).collect()
    }
}

impl Shop {
    /// This shop's tasks as the best plan so far takes them through the last machine.
    pub(super) fn best_order(&self, search: &Search<'_, Plan>) -> Vec<TaskIndex> {
        let Some((_, best)) = search.best() else { return self.tasks().collect() };
        let order = best.last_order().to_vec();
        if let Some(host) = &self.host { host.lower(order) } else { order }
    }

    /// Runs a search for one order on the tasks that have not begun. Those that have stay ahead, in
    /// the orders of the best plan so far.
    pub(super) fn with_one_order(
        &self,
        search: &mut Search<'_, Plan>,
        solver: impl FnOnce(&Self, &mut Search<'_, Plan>),
    ) {
        let untouched = self.tasks().filter(|&task| !self.has_begun(task)).count();
        if untouched == self.task_count() {
            solver(self, search);
        } else if let Some((_, best)) = search.best().filter(|_| untouched > 1) {
            solver(&self.untouched(&best), search);
        }
    }

    fn untouched(&self, plan: &Plan) -> Self {
        let begun = |order: &Vec<TaskIndex>| {
            order.iter().copied().filter(|&task| self.has_begun(task)).collect()
        };
        let before = Plan { orders: plan.orders.iter().map(begun).collect() };
        self.part(before, self.tasks().filter(|&task| !self.has_begun(task)).collect(), Vec::new())
    }

    /// For the makespan: a stretch of `order`, with the rest of it fixed.
    pub(super) fn window(&self, order: &[TaskIndex], stretch: Range<usize>) -> Self {
        let before = Plan::single(order[..stretch.start].to_vec());
        let after = &order[stretch.end..];
        let mut tails = self.tails.clone();
        let mut floor = self.floor;
        for &task in after.iter().rev() {
            let mut tail = 0;
            for (later, duration) in tails.iter_mut().zip(self.row(task)).rev() {
                tail = tail.max(*later) + duration;
                *later = tail;
            }
            floor = floor.max(self.terms[task].release + tail);
        }
        let part = self.part(before, order[stretch].to_vec(), after.to_vec());
        let shared: Time = tails.iter().copied().min().unwrap_or(0);
        let offset = part.offset + shared;
        tails.iter_mut().for_each(|tail| *tail -= shared);
        Self { tails, floor: (self.offset + floor - offset).max(0), offset, ..part }
    }

    fn part(&self, before: Plan, members: Vec<TaskIndex>, after: Vec<TaskIndex>) -> Self {
        let (front, cost) = self.time(&before, |_, _, _| {});
        let rest = self.rest(&members, &front, cost);
        let host = Some(Arc::new(Host { members, before, after, outer: self.host.clone() }));
        Self { permutation: true, restricted: true, host, ..rest }
    }
}
