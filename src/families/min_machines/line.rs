//! One machine's tasks, with the times that tell at once whether a change fits.

use std::ops::Range;

use super::instance::Task;
use crate::model::{TaskIndex, Time};

#[derive(Clone, Copy)]
struct Slot {
    task: TaskIndex,
    /// With everything before it as early as can be.
    end: Time,
    /// With everything after it as late as can be.
    latest_start: Time,
}

#[derive(Default)]
pub(super) struct Line(Vec<Slot>);

impl Line {
    pub(super) fn new(tasks: &[Task], order: &[TaskIndex]) -> Self {
        let mut line = Self::default();
        line.replace(tasks, 0..0, order);
        line
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn task(&self, position: usize) -> Option<TaskIndex> {
        self.0.get(position).map(|slot| slot.task)
    }

    pub(super) fn tasks(&self, positions: Range<usize>) -> impl Iterator<Item = TaskIndex> {
        self.0[positions].iter().map(|slot| slot.task)
    }

    /// When the tasks before `position` can be done.
    pub(super) fn free(&self, position: usize) -> Time {
        position.checked_sub(1).map_or(0, |before| self.0[before].end)
    }

    /// When the tasks from `position` on must have the machine.
    pub(super) fn needed(&self, position: usize) -> Time {
        self.0.get(position).map_or(Time::MAX, |slot| slot.latest_start)
    }

    /// The last position that is free by `time`.
    pub(super) fn last_free_by(&self, time: Time) -> usize {
        self.0.partition_point(|slot| slot.end <= time)
    }

    /// The first position that is not needed before `time`.
    pub(super) fn first_needed_from(&self, time: Time) -> usize {
        self.0.partition_point(|slot| slot.latest_start < time)
    }

    /// Whether `order` can take the place of the tasks at `positions`.
    pub(super) fn fits(
        &self,
        tasks: &[Task],
        positions: Range<usize>,
        mut order: impl Iterator<Item = TaskIndex>,
    ) -> bool {
        let end = order.try_fold(self.free(positions.start), |free, task| {
            (free <= tasks[task].latest_start()).then(|| tasks[task].end_after(free))
        });
        end.is_some_and(|end| end <= self.needed(positions.end))
    }

    pub(super) fn replace(&mut self, tasks: &[Task], positions: Range<usize>, order: &[TaskIndex]) {
        let changed = positions.start..positions.start + order.len();
        self.0.splice(positions, order.iter().map(|&task| Slot { task, end: 0, latest_start: 0 }));
        self.retime(tasks, changed);
    }

    /// Exchanges everything from `cut` on with everything of `other` from `other_cut` on.
    pub(super) fn swap_tails(
        &mut self,
        tasks: &[Task],
        cut: usize,
        other: &mut Self,
        other_cut: usize,
    ) {
        let length = self.len();
        self.0.extend(other.0.drain(other_cut..));
        other.0.extend(self.0.drain(cut..length));
        self.retime(tasks, cut..cut);
        other.retime(tasks, other_cut..other_cut);
    }

    /// Passes a change on in both directions, as far as it has an effect.
    fn retime(&mut self, tasks: &[Task], changed: Range<usize>) {
        let mut free = self.free(changed.start);
        for (position, slot) in self.0.iter_mut().enumerate().skip(changed.start) {
            free = tasks[slot.task].end_after(free);
            if std::mem::replace(&mut slot.end, free) == free && position >= changed.end {
                break;
            }
        }
        let mut needed = self.needed(changed.end);
        for (position, slot) in self.0[..changed.end].iter_mut().enumerate().rev() {
            needed = needed.min(tasks[slot.task].deadline) - tasks[slot.task].duration;
            let before = std::mem::replace(&mut slot.latest_start, needed);
            if before == needed && position < changed.start {
                break;
            }
        }
    }
}
