//! The conditions under which machines hold at most two tasks, tested without listing the pairs.

use std::cmp::Reverse;

use super::instance::{Task, sorted_by};
use crate::model::TaskIndex;

pub(super) fn fits_before(first: Task, second: Task) -> bool {
    first.earliest_end() <= second.latest_start()
}

/// Two tasks that share a machine, in an order that works.
pub(super) fn ordered(tasks: &[Task], one: TaskIndex, other: TaskIndex) -> Vec<TaskIndex> {
    if fits_before(tasks[one], tasks[other]) { vec![one, other] } else { vec![other, one] }
}

/// The tasks that a given one fits before are a prefix of this order.
pub(super) fn by_falling_latest_start(tasks: &[Task]) -> Vec<TaskIndex> {
    sorted_by(tasks, |task| Reverse(task.latest_start()))
}

/// Three tasks that fit on one machine in this order. Whatever runs in the middle, the best
/// neighbours are among the three that can end first and the three that can start last.
pub(super) fn triple(tasks: &[Task]) -> Option<[TaskIndex; 3]> {
    let (firsts, lasts) = (sorted_by(tasks, Task::earliest_end), by_falling_latest_start(tasks));
    for &first in firsts.iter().take(3) {
        for &last in lasts.iter().take(3).filter(|&&last| last != first) {
            let fits = |&middle: &TaskIndex| {
                let end = tasks[middle].end_after(tasks[first].earliest_end());
                middle != first
                    && middle != last
                    && end <= tasks[middle].deadline.min(tasks[last].latest_start())
            };
            if let Some(middle) = TaskIndex::all(tasks.len()).find(fits) {
                return Some([first, middle, last]);
            }
        }
    }
    None
}

/// Two tasks that fit on one machine in this order only.
pub(super) fn one_way(tasks: &[Task]) -> Option<[TaskIndex; 2]> {
    let mut followers = by_falling_latest_start(tasks).into_iter().peekable();
    // Of all that can follow `first`, the one that ends last is the least able to go before it.
    let mut slowest: Option<TaskIndex> = None;
    sorted_by(tasks, Task::earliest_end).into_iter().rev().find_map(|first| {
        while let Some(next) = followers.next_if(|&next| fits_before(tasks[first], tasks[next])) {
            slowest = slowest.into_iter().chain([next]).max_by_key(|&t| tasks[t].earliest_end());
        }
        let second = slowest.filter(|&second| !fits_before(tasks[second], tasks[first]))?;
        Some([first, second])
    })
}
