//! Random changes to a sequence that keep every task after its predecessors.

use std::ops::Range;

use super::sequence::{Entry, Sequence};
use crate::families::duration_table::DurationTable;
use crate::families::task_graph::problem::Problem;
use crate::families::task_graph::relaxation::Relaxation;
use crate::model::{MachineIndex, TaskIndex};
use crate::search::Random;

/// A change that has been made to the entries, but not timed.
pub(super) struct Change {
    pub(super) stretch: Range<usize>,
    /// The rise in price × duration.
    pub(super) work: f64,
}

pub(super) struct Mover<'a> {
    problem: &'a Problem,
    relaxation: &'a Relaxation,
    mean_work: f64,
    /// The share of added work at which half the changes are dropped untimed.
    tolerance: f64,
    /// The last change's stretch as it was.
    saved: Vec<Entry>,
    dragged: Vec<Entry>,
    is_dragged: Vec<bool>,
    lottery: Vec<TaskIndex>,
}

impl<'a> Mover<'a> {
    pub(super) fn new(problem: &'a Problem, relaxation: &'a Relaxation) -> Self {
        Self {
            lottery: relaxation.lottery(),
            problem,
            relaxation,
            mean_work: relaxation.mean_work(),
            // Among few tasks, a poor machine is more often the right one.
            tolerance: 0.12 + 12.0 / problem.task_count() as f64,
            saved: Vec::new(),
            dragged: Vec::new(),
            is_dragged: vec![false; problem.task_count()],
        }
    }

    pub(super) fn undo(&self, sequence: &mut Sequence<'_>, change: Change) {
        sequence.entries[change.stretch].copy_from_slice(&self.saved);
    }

    /// `None` if the draw changes nothing, or is not worth timing.
    pub(super) fn propose(
        &mut self,
        sequence: &mut Sequence<'_>,
        random: &mut Random,
    ) -> Option<Change> {
        let from = self.draw(sequence, random);
        let entry = sequence.entries[from];
        match random.u8(..100) {
            ..30 => {
                let to = self.near(sequence, from, random)?;
                self.shift(sequence, from, to, entry, random)
            }
            30..55 => {
                let moved = self.on(entry.task, self.any_machine(random))?;
                if moved.machine == entry.machine || !self.is_promising(&[(entry, moved)], random) {
                    return None;
                }
                let to = self.near(sequence, from, random).filter(|_| random.u8(..4) > 0);
                self.shift(sequence, from, to.unwrap_or(from), moved, random)
            }
            _ => {
                let to = self.near(sequence, from, random)?;
                self.exchange(sequence, from, to, random)
            }
        }
    }

    fn any_machine(&self, random: &mut Random) -> MachineIndex {
        MachineIndex::new(random.usize(..self.problem.machine_count()))
    }

    fn on(&self, task: TaskIndex, machine: MachineIndex) -> Option<Entry> {
        let duration = self.problem.durations.get(task, machine);
        (duration != DurationTable::FORBIDDEN).then_some(Entry { task, machine, duration })
    }

    #[inline]
    fn draw(&self, sequence: &Sequence<'_>, random: &mut Random) -> usize {
        sequence.positions[self.lottery[random.u32(..self.lottery.len() as u32) as usize]] as usize
    }

    /// Another position: mostly within a few tasks per machine, but now and then anywhere.
    #[inline]
    fn near(&self, sequence: &Sequence<'_>, position: usize, random: &mut Random) -> Option<usize> {
        let count = self.problem.task_count();
        let other = if random.u8(..10) == 0 {
            self.draw(sequence, random)
        } else {
            let reach = 2.0 * self.problem.machine_count().min(count) as f32;
            let distance = (reach / (random.f32() + 1e-6) - reach) as i32 as isize + 1;
            position.wrapping_add_signed(distance * (1 - 2 * isize::from(random.bool())))
        };
        (other < count && other != position).then_some(other)
    }

    fn added_work(&self, old: Entry, new: Entry) -> f64 {
        let work = |entry: Entry| self.relaxation.prices[entry.machine] * entry.duration as f64;
        work(new) - work(old)
    }

    /// Lets few of the changes pass that put tasks on machines both slower and dearer.
    #[inline]
    fn is_promising(&self, changes: &[(Entry, Entry)], random: &mut Random) -> bool {
        let mut work = 0.0;
        let mut time = 0;
        let mut size = 0.3 * self.mean_work;
        for &(old, new) in changes {
            work += self.added_work(old, new);
            time += new.duration - old.duration;
            size += self.relaxation.works[old.task];
        }
        let excess = work.min(time as f64 / self.problem.machine_count() as f64);
        let tolerated = self.tolerance * size;
        random.f64() * (excess.max(0.0).powi(2) + tolerated.powi(2)) <= tolerated.powi(2)
    }

    /// The last or the first position that a task can take without passing a predecessor or a
    /// successor.
    fn freedom(&self, sequence: &Sequence<'_>, task: TaskIndex, later: bool) -> usize {
        let position = |&other: &TaskIndex| sequence.positions[other] as usize;
        if later {
            let successors = self.problem.graph.successors(task).iter().map(position);
            successors.fold(sequence.entries.len(), usize::min) - 1
        } else {
            self.problem
                .graph
                .predecessors(task)
                .iter()
                .map(position)
                .max()
                .map_or(0, |last| last + 1)
        }
    }

    fn save(&mut self, sequence: &Sequence<'_>, a: usize, b: usize) -> Range<usize> {
        let stretch = a.min(b)..a.max(b) + 1;
        self.saved.clear();
        self.saved.extend_from_slice(&sequence.entries[stretch.clone()]);
        stretch
    }

    /// Takes the entry at `from` out, and puts `moved` in at `to`. It either stops at the tasks
    /// that it may not pass, or takes them along.
    fn shift(
        &mut self,
        sequence: &mut Sequence<'_>,
        from: usize,
        mut to: usize,
        moved: Entry,
        random: &mut Random,
    ) -> Option<Change> {
        let problem = self.problem;
        let old = sequence.entries[from];
        let later = to > from;
        let limit = self.freedom(sequence, moved.task, later);
        let mut blocked = if later { to > limit } else { to < limit };
        if blocked && random.u8(..10) < 4 {
            to = limit;
            blocked = false;
        }
        let passed = if later { from + 1..to + 1 } else { to..from };
        let is_neighbour = |entry: &Entry| entry.machine == old.machine;
        if moved.machine == old.machine
            && !blocked
            && !sequence.entries[passed].iter().any(is_neighbour)
        {
            return None;
        }
        let stretch = self.save(sequence, from, to);
        sequence.entries[from] = moved;
        let entries = &mut sequence.entries[stretch.clone()];
        match (blocked, later) {
            (false, true) => entries.rotate_left(1),
            (false, false) => entries.rotate_right(1),
            (true, true) => self.drag(entries, |task| problem.graph.successors(task)),
            (true, false) => {
                entries.reverse();
                self.drag(entries, |task| problem.graph.predecessors(task));
                entries.reverse();
            }
        }
        Some(Change { stretch, work: self.added_work(old, moved) })
    }

    /// Moves the first entry to the end, with all that must follow it.
    fn drag(&mut self, entries: &mut [Entry], followers: impl Fn(TaskIndex) -> &'a [TaskIndex]) {
        let mut kept = 0;
        for position in 0..entries.len() {
            let entry = entries[position];
            if position == 0 || self.is_dragged[entry.task] {
                followers(entry.task).iter().for_each(|&task| self.is_dragged[task] = true);
                self.dragged.push(entry);
            } else {
                entries[kept] = entry;
                kept += 1;
            }
        }
        entries[kept..].copy_from_slice(&self.dragged);
        for entry in self.dragged.drain(..) {
            followers(entry.task).iter().for_each(|&task| self.is_dragged[task] = false);
        }
    }

    /// The task at `from` takes the machine of the one at `to`, which takes the first one's or a
    /// third. Where dependencies allow it, they mostly change positions too.
    fn exchange(
        &mut self,
        sequence: &mut Sequence<'_>,
        from: usize,
        to: usize,
        random: &mut Random,
    ) -> Option<Change> {
        let first = sequence.entries[from];
        let second = sequence.entries[to];
        let refuge = if random.u8(..4) == 0 { self.any_machine(random) } else { first.machine };
        let taker = self.on(first.task, second.machine)?;
        let giver = self.on(second.task, refuge)?;
        if !self.is_promising(&[(first, taker), (second, giver)], random) {
            return None;
        }
        let low = from.min(to);
        let high = from.max(to);
        let trade_places = random.u8(..4) > 0
            && self.freedom(sequence, sequence.entries[low].task, true) >= high
            && self.freedom(sequence, sequence.entries[high].task, false) <= low;
        if !trade_places && first.machine == second.machine {
            return None;
        }
        let stretch = self.save(sequence, from, to);
        (sequence.entries[from], sequence.entries[to]) =
            if trade_places { (giver, taker) } else { (taker, giver) };
        Some(Change {
            stretch,
            work: self.added_work(first, taker) + self.added_work(second, giver),
        })
    }
}
