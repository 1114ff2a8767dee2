//! Where no three tasks fit on one machine, a maximum matching of the pairs that do is optimal.
//!
//! This is Edmonds' algorithm on a graph that is never built, since it can have n² edges: the
//! neighbours of a task are a prefix of one order and a prefix of another.

use std::collections::{BTreeSet, BinaryHeap, VecDeque};

use super::instance::{Task, sorted_by};
use super::{Plan, offer, pairs};
use crate::model::{Score, TaskIndex, Time};
use crate::search::Search;

type Mates = Vec<Option<TaskIndex>>;

/// A task's place in one of the two orders, and the least place that its neighbours have there.
/// On side 0 they run after it, on side 1 before.
fn place_and_reach(task: Task, side: usize) -> (Time, Time) {
    let (end, start) = (task.earliest_end(), task.latest_start());
    if side == 0 { (start, end) } else { (-end, -start) }
}

pub(super) fn solve(tasks: &[Task], search: &mut Search<'_, Plan>) {
    let mut mates = greedy(tasks);
    offer(search, plan(tasks, &mates));
    let orders = [0, 1].map(|side| sorted_by(tasks, |task| -place_and_reach(task, side).0));
    let mut maximum = false;
    while !maximum && search.next_iteration() {
        maximum = !Forest::new(&mut mates).augment(tasks, &orders);
    }
    let plan = plan(tasks, &mates);
    if maximum {
        search.raise_bound(plan.len() as Score);
    }
    offer(search, plan);
}

fn plan(tasks: &[Task], mates: &Mates) -> Plan {
    let machine = |task: TaskIndex| match mates[task] {
        None => Some(vec![task]),
        Some(mate) => (task < mate).then(|| pairs::ordered(tasks, task, mate)),
    };
    TaskIndex::all(tasks.len()).filter_map(machine).collect()
}

/// The task with the longest compulsory part goes first, and takes the partner that only just fits.
fn greedy(tasks: &[Task]) -> Mates {
    let freedom = |task: Task| task.latest_start() - task.earliest_end();
    let entry = |task: TaskIndex, side| (place_and_reach(tasks[task], side).0, task);
    let mut single: [BTreeSet<_>; 2] =
        [0, 1].map(|side| TaskIndex::all(tasks.len()).map(|task| entry(task, side)).collect());
    let take = |single: &mut [BTreeSet<_>; 2], task| {
        single[0].remove(&entry(task, 0)) && single[1].remove(&entry(task, 1))
    };
    let mut mates = vec![None; tasks.len()];
    for task in sorted_by(tasks, freedom) {
        if !take(&mut single, task) {
            continue;
        }
        let nearest = |side: usize| {
            let reach = place_and_reach(tasks[task], side).1;
            single[side].range((reach, TaskIndex::new(0))..).next().map(|&(_, mate)| mate)
        };
        if let Some(mate) = (0..2).filter_map(nearest).min_by_key(|&mate| freedom(tasks[mate])) {
            take(&mut single, mate);
            (mates[task], mates[mate]) = (Some(mate), Some(task));
        }
    }
    mates
}

/// Alternating trees, grown from all single tasks at once.
struct Forest<'a> {
    mates: &'a mut Mates,
    /// `None` outside the forest.
    roots: Vec<Option<TaskIndex>>,
    outer: Vec<bool>,
    /// The next task on the way to the root, for a path that arrives by the matched edge.
    links: Vec<TaskIndex>,
    /// Disjoint sets, each named by its blossom's base.
    bases: Vec<TaskIndex>,
    visits: Vec<usize>,
    blossoms: usize,
    unscanned: VecDeque<TaskIndex>,
}

impl<'a> Forest<'a> {
    fn new(mates: &'a mut Mates) -> Self {
        let all = TaskIndex::all(mates.len());
        Self {
            roots: all.clone().map(|task| mates[task].is_none().then_some(task)).collect(),
            outer: mates.iter().map(Option::is_none).collect(),
            links: all.clone().collect(),
            bases: all.clone().collect(),
            visits: vec![0; mates.len()],
            blossoms: 0,
            unscanned: all.filter(|&task| mates[task].is_none()).collect(),
            mates,
        }
    }

    /// Adds one pair to the matching, unless it is maximum.
    fn augment(mut self, tasks: &[Task], orders: &[Vec<TaskIndex>; 2]) -> bool {
        let mut unreached = orders.each_ref().map(|order| order.iter().copied().peekable());
        // Scanned outer tasks; of those known to share a blossom, the easiest to reach is enough.
        let mut scanned: [BinaryHeap<(Time, TaskIndex)>; 2] = Default::default();
        while let Some(task) = self.unscanned.pop_front() {
            for side in 0..2 {
                let (place, reach) = place_and_reach(tasks[task], side);
                let mut easiest = (place, task);
                while let Some(&entry) = scanned[side].peek().filter(|entry| entry.0 >= reach) {
                    if self.roots[task] != self.roots[entry.1] {
                        self.flip(task, entry.1);
                        self.flip(entry.1, task);
                        return true;
                    }
                    self.shrink(task, entry.1);
                    easiest = easiest.max(entry);
                    scanned[side].pop();
                }
                scanned[side].push(easiest);
                let adjacent = |&next: &TaskIndex| place_and_reach(tasks[next], side).0 >= reach;
                while let Some(next) = unreached[side].next_if(adjacent) {
                    if let (None, Some(mate)) = (self.roots[next], self.mates[next]) {
                        (self.roots[next], self.roots[mate]) = (self.roots[task], self.roots[task]);
                        self.links[next] = task;
                        self.make_outer(mate);
                    }
                }
            }
        }
        false
    }

    fn make_outer(&mut self, task: TaskIndex) {
        if !std::mem::replace(&mut self.outer[task], true) {
            self.unscanned.push_back(task);
        }
    }

    fn base(&mut self, mut task: TaskIndex) -> TaskIndex {
        while self.bases[task] != task {
            self.bases[task] = self.bases[self.bases[task]];
            task = self.bases[task];
        }
        task
    }

    /// Where the paths from two outer tasks to their common root meet.
    fn meeting(&mut self, one: TaskIndex, other: TaskIndex) -> TaskIndex {
        self.blossoms += 1;
        let (mut walker, mut resting) = (one, Some(other));
        loop {
            let base = self.base(walker);
            if std::mem::replace(&mut self.visits[base], self.blossoms) == self.blossoms {
                return base;
            }
            let above = self.mates[base].map(|mate| self.links[mate]);
            (walker, resting) = match resting {
                Some(resting) => (resting, above),
                None => (above.unwrap_or(base), None),
            };
        }
    }

    /// Makes one blossom of the odd cycle that the edge between two outer tasks closes.
    fn shrink(&mut self, one: TaskIndex, other: TaskIndex) {
        let base = self.meeting(one, other);
        let mut members = Vec::new();
        for (mut task, mut across) in [(one, other), (other, one)] {
            while self.base(task) != base
                && let Some(mate) = self.mates[task]
            {
                self.links[task] = across;
                self.make_outer(mate);
                members.extend([task, mate]);
                (task, across) = (self.links[mate], mate);
            }
        }
        for member in members {
            let inner_base = self.base(member);
            self.bases[inner_base] = base;
        }
    }

    /// Gives `task` a new mate, and swaps the edges on the way to its root.
    fn flip(&mut self, mut task: TaskIndex, mut mate: TaskIndex) {
        while let Some(former) = self.mates[task].replace(mate) {
            (task, mate) = (self.links[former], former);
            self.mates[former] = Some(task);
        }
    }
}
