//! The units that pass through a pipeline in one order: batches, or whole tasks.

use super::{Flow, Key, NO_GROUP, Shop};
use crate::model::TaskIndex;

/// Items of one task, which come after those in its earlier lots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lot {
    pub(crate) task: TaskIndex,
    pub(crate) size: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BatchRules {
    pub(crate) least: u32,
    pub(crate) most: u32,
    /// Whether each task may have one batch under `least`.
    pub(crate) remainder: bool,
    /// Whether items wait for their whole batch before they move on.
    pub(crate) moves_whole: bool,
}

impl BatchRules {
    /// Those of a task with `count` items, which is one batch if it is small.
    pub(crate) fn for_count(self, count: u32) -> Self {
        Self { least: self.least.min(count), most: self.most.min(count), ..self }
    }

    /// Whether some allowed sizes add up to `items`.
    pub(crate) fn can_hold(self, items: u32) -> bool {
        self.remainder || items.div_ceil(self.most) <= items / self.least
    }

    /// The rules for a task's further batches after one of `size`; `None` if that is not allowed.
    pub(crate) fn after(self, size: u32) -> Option<Self> {
        if (self.least..=self.most).contains(&size) {
            return Some(self);
        }
        let is_remainder = self.remainder && (1..self.least).contains(&size);
        is_remainder.then_some(Self { remainder: false, ..self })
    }

    /// The valid batches that follow `wishes` most closely. Valid wishes are kept as they are.
    pub(crate) fn conform(self, shop: &Shop, wishes: &[Lot]) -> Vec<Lot> {
        let mut left: Vec<u32> = shop.terms.iter().map(|terms| terms.count).collect();
        let mut rules: Vec<Self> = left.iter().map(|&count| self.for_count(count)).collect();
        let mut last_wish = vec![None; left.len()];
        for (position, wish) in wishes.iter().enumerate() {
            last_wish[wish.task] = Some(position);
        }
        let unwished = shop.tasks().filter(|&task| last_wish[task].is_none());
        let all_wishes = wishes.iter().copied().chain(unwished.map(|task| Lot { task, size: 0 }));
        let mut wanted = vec![0_u32; left.len()];
        let mut lots = Vec::new();
        for (position, Lot { task, size: wish }) in all_wishes.enumerate() {
            let is_last = last_wish[task].is_none_or(|last| last == position);
            let least_wish = if is_last { left[task] } else { 0 };
            wanted[task] = wanted[task].saturating_add(wish).clamp(least_wish, left[task]);
            // The last wish leaves what was added to its task to a batch of its own, if it can.
            let mut most = if is_last && wish >= rules[task].least { wish } else { wanted[task] };
            while wanted[task] > 0 {
                let fits = |size: u32| {
                    let rest = rules[task].after(size)?;
                    rest.can_hold(left[task] - size).then_some((size, rest))
                };
                let largest = |most: u32| (1..=most.min(rules[task].most)).rev().find_map(fits);
                let found = largest(most.min(wanted[task])).or_else(|| largest(wanted[task]));
                let Some((size, rest)) = found else { break };
                lots.push(Lot { task, size });
                rules[task] = rest;
                left[task] -= size;
                wanted[task] -= size;
                most = wanted[task];
            }
        }
        lots
    }
}

impl Shop {
    /// Why some task cannot be cut into batches, if one cannot.
    pub(crate) fn unbatchable(&self) -> Option<String> {
        let Flow::Batches(rules) = self.flow else { return None };
        let mut counts = self.tasks().map(|task| (task, self.terms[task].count));
        let (task, count) = counts.find(|&(_, count)| !rules.for_count(count).can_hold(count))?;
        let BatchRules { least, most, .. } = rules.for_count(count);
        Some(format!(
            "no batches of {least} to {most} items add up to the {count} items of task `{}`; \
             `remainder` would allow one smaller batch",
            self.frame.tasks[task]
        ))
    }
}

/// A lot in its place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PlacedLot {
    pub(crate) task: TaskIndex,
    pub(crate) first_item: u32,
    pub(crate) size: u32,
    /// The task of the lot before, as a group.
    pub(crate) group_before: u32,
}

impl PlacedLot {
    pub(crate) fn all(lots: &[Lot], task_count: usize) -> impl Iterator<Item = Self> {
        let mut next_items = vec![0; task_count];
        let mut last_group = NO_GROUP;
        lots.iter().map(move |&Lot { task, size }| {
            let first_item = next_items[task];
            next_items[task] += size;
            let group_before = std::mem::replace(&mut last_group, task.get() as u32);
            Self { task, first_item, size, group_before }
        })
    }

    /// Its operations at one step.
    pub(crate) fn keys_at(self, step: u32) -> impl Iterator<Item = Key> {
        let items = self.first_item..self.first_item + self.size;
        items.map(move |item| Key { task: self.task, item, step })
    }

    /// Its operations, step by step.
    pub(crate) fn keys(self, shop: &Shop) -> impl Iterator<Item = Key> {
        (0..shop.step_count(self.task)).flat_map(move |step| self.keys_at(step))
    }
}
