//! The branch and bound that fills one machine's wait between two levels.

use std::ops::Range;

use super::plan::Plan;
use super::problem::Problem;
use crate::model::{MachineIndex, Score, TaskIndex, Time};
use crate::search::Search;

pub(super) const NODE_LIMIT: usize = 10_000;

pub(super) struct Candidate {
    task: TaskIndex,
    ready: Time,
    duration: Time,
    weight: Score,
    /// Its earliest end if it is left to the next level.
    otherwise: Time,
}

/// The tasks that fit into the wait, by readiness: in that order, a subset fits if it does in any.
pub(super) fn candidates(
    problem: &Problem,
    available: &[TaskIndex],
    machine: MachineIndex,
    wait: &Range<Time>,
    ends: &[Time],
) -> Vec<Candidate> {
    let candidate = |&task: &TaskIndex| {
        let ready = problem.ready(task, ends).max(wait.start);
        let duration = problem.durations.get(task, machine);
        let weight = problem.weights[task];
        (ready + duration <= wait.end).then(|| {
            let shortest = problem.durations.row(task).iter().copied().fold(duration, Time::min);
            Candidate { task, ready, duration, weight, otherwise: wait.end + shortest }
        })
    };
    let mut candidates: Vec<Candidate> = available.iter().filter_map(candidate).collect();
    candidates.sort_unstable_by_key(|found| (found.ready, found.duration, found.task));
    candidates
}

/// A subset of the candidates, which ends with the one before `next`.
#[derive(Clone, Copy)]
struct Node {
    next: usize,
    end: Time,
    fill: Time,
    /// By how much it lowers the estimate of the total completion time.
    gain: Score,
}

/// The tasks that fill most of the wait, in order; among equals, those of the greatest gain.
pub(super) fn fullest(
    candidates: &[Candidate],
    wait: &Range<Time>,
    node_limit: usize,
    search: &Search<'_, Plan>,
) -> Vec<TaskIndex> {
    let mut work_from = vec![0; candidates.len() + 1];
    for (position, candidate) in candidates.iter().enumerate().rev() {
        work_from[position] = work_from[position + 1] + candidate.duration;
    }
    let root = Node { next: 0, end: wait.start, fill: 0, gain: 0 };
    let (mut path, mut best, mut next): (Vec<Node>, Vec<Node>, _) = (Vec::new(), Vec::new(), 0);
    for count in 1..=node_limit {
        if count.is_multiple_of(1024) && search.interrupted() {
            break;
        }
        let node = *path.last().unwrap_or(&root);
        let record = *best.last().unwrap_or(&root);
        let can_tie = node.fill + work_from[next].min(wait.end - node.end) >= record.fill;
        let end_of = |candidate: &Candidate| candidate.ready.max(node.end) + candidate.duration;
        let rest = if can_tie { &candidates[next..] } else { &[] };
        let Some(offset) = rest.iter().position(|candidate| end_of(candidate) <= wait.end) else {
            let Some(left) = path.pop() else { break };
            next = left.next;
            continue;
        };
        let candidate = &rest[offset];
        let end = end_of(&rest[offset]);
        let gain = candidate.weight.saturating_mul(candidate.otherwise - end);
        let fill = node.fill + candidate.duration;
        let gain = node.gain.saturating_add(gain);
        next += offset + 1;
        path.push(Node { next, end, fill, gain });
        if (fill, gain) > (record.fill, record.gain) {
            best.clone_from(&path);
        }
    }
    best.iter().map(|node| candidates[node.next - 1].task).collect()
}
