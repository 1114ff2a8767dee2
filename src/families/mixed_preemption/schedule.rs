//! A plan, or the part of one that is laid out so far.

use super::problem::{Problem, Task, score};
use crate::model::{MachineIndex, Operation, Solution, TaskIndex};
use crate::search::{Search, SortByNumber};

#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) task: TaskIndex,
    pub(super) start: f64,
    pub(super) end: f64,
}

#[derive(Clone)]
pub(crate) struct Schedule {
    /// Per machine, in order of time.
    pub(super) sequences: Vec<Vec<Piece>>,
}

impl Schedule {
    pub(super) fn empty(problem: &Problem) -> Self {
        Self { sequences: vec![Vec::new(); problem.speeds.len()] }
    }

    pub(super) fn read(problem: &Problem, solution: &Solution) -> Option<Self> {
        let mut schedule = Self::empty(problem);
        for &Operation { ref task, ref machine, start, end, .. } in &solution.operations {
            let task = TaskIndex::new(problem.task_ids.position(task)?);
            schedule.sequences[problem.machine_ids.position(machine)?].push(Piece {
                task,
                start,
                end,
            });
        }
        for sequence in &mut schedule.sequences {
            sequence.sort_by_float(|piece| piece.start);
        }
        Some(schedule)
    }

    pub(super) fn write(&self, problem: &Problem) -> Solution {
        let operation = |(machine, piece): (MachineIndex, &Piece)| {
            let task = &problem.task_ids[piece.task];
            let machine = &problem.machine_ids[machine];
            Operation::new(task.clone(), machine.clone(), piece.start, piece.end)
        };
        Solution { operations: self.pieces().map(operation).collect(), ..Solution::default() }
    }

    pub(super) fn pieces(&self) -> impl Iterator<Item = (MachineIndex, &Piece)> {
        let sequences = MachineIndex::all(self.sequences.len()).zip(&self.sequences);
        sequences.flat_map(|(machine, sequence)| sequence.iter().map(move |piece| (machine, piece)))
    }

    pub(super) fn lateness(&self, problem: &Problem) -> f64 {
        self.pieces()
            .map(|(_, piece)| piece.end - problem.tasks[piece.task].due)
            .fold(0.0, f64::max)
    }

    pub(super) fn end_of(&self, machine: MachineIndex) -> f64 {
        self.sequences[machine].last().map_or(0.0, |piece| piece.end)
    }

    pub(super) fn load_of(&self, machine: MachineIndex) -> f64 {
        self.sequences[machine].iter().map(|piece| piece.end - piece.start).sum()
    }

    /// Its rigid tasks alone.
    pub(super) fn placement(&self, problem: &Problem) -> Self {
        let is_rigid = |piece: &&Piece| problem.rigid.binary_search(&piece.task).is_ok();
        let sequences = self
            .sequences
            .iter()
            .map(|sequence| sequence.iter().filter(is_rigid).copied().collect());
        Self { sequences: sequences.collect() }
    }

    /// Adds a piece after the machine's last, and joins the two where the task just goes on.
    pub(super) fn push(&mut self, problem: &Problem, machine: MachineIndex, piece: Piece) {
        match self.sequences[machine].last_mut() {
            Some(last)
                if last.task == piece.task
                    && piece.start - last.end <= problem.time_tolerance(last.end) =>
            {
                last.end = piece.end;
            }
            _ => self.sequences[machine].push(piece),
        }
    }

    /// Adds a whole task near `start`, and pushes its neighbours aside. The machine must have room
    /// for it before `deadline`.
    pub(super) fn squeeze_in(
        &mut self,
        problem: &Problem,
        (task, machine): (TaskIndex, MachineIndex),
        start: f64,
        deadline: f64,
    ) {
        let sequence = &mut self.sequences[machine];
        let end = start + problem.duration(task, machine);
        let position = sequence.partition_point(|other| other.start + other.end < start + end);
        sequence.insert(position, Piece { task, start, end });
        pull_earlier(problem, machine, &mut sequence[..position], start);
        self.fit(problem, machine, deadline);
    }

    /// Moves a machine's rigid tasks, in their order, apart and in between 0 and `deadline`.
    pub(super) fn fit(&mut self, problem: &Problem, machine: MachineIndex, deadline: f64) {
        let sequence = &mut self.sequences[machine];
        push_later(problem, machine, sequence);
        pull_earlier(problem, machine, sequence, deadline);
        push_later(problem, machine, sequence);
    }

    /// Adds the tasks that it lacks, and offers it unless rounding has spoilt it.
    pub(super) fn offer(mut self, problem: &Problem, search: &mut Search<'_, Self>) {
        self.complete(problem);
        if self.is_sound(problem) {
            search.offer(score(self.lateness(problem)), || self);
        }
    }

    fn complete(&mut self, problem: &Problem) {
        let mut is_missing = vec![true; problem.tasks.len()];
        self.pieces().for_each(|(_, piece)| is_missing[piece.task] = false);
        let mut missing: Vec<_> =
            TaskIndex::all(is_missing.len()).filter(|&task| is_missing[task]).collect();
        // Tasks without work come last, since they must not end up inside another.
        let key = |task: TaskIndex| {
            let Task { work, release, due, .. } = problem.tasks[task];
            (work == 0.0, release, due, -work)
        };
        missing.sort_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap_or(a.cmp(&b)));
        for task in missing {
            if problem.tasks[task].work > 0.0 {
                self.append(problem, task);
            } else {
                self.insert_instant(problem, task);
            }
        }
    }

    /// Runs the task whole, at the end of the machine where it ends first.
    fn append(&mut self, problem: &Problem, task: TaskIndex) {
        let Task { preemptive, release, .. } = problem.tasks[task];
        let allowed = |machine: &_| preemptive || problem.hosts.binary_search(machine).is_ok();
        let pieces = MachineIndex::all(self.sequences.len()).filter(allowed).map(|machine| {
            let start = self.end_of(machine).max(release);
            (machine, Piece { task, start, end: start + problem.duration(task, machine) })
        });
        if let Some((machine, piece)) = pieces.min_by(|a, b| a.1.end.total_cmp(&b.1.end)) {
            self.sequences[machine].push(piece);
        }
    }

    /// Gives a task without work its earliest instant. That may cut a preemptive piece in two.
    fn insert_instant(&mut self, problem: &Problem, task: TaskIndex) {
        let Task { preemptive, release, .. } = problem.tasks[task];
        let machines = MachineIndex::all(self.sequences.len());
        let machines = machines.filter(|&machine| preemptive || machine == problem.hosts[0]);
        let instants = machines.map(|machine| {
            let position = self.sequences[machine].partition_point(|piece| piece.end <= release);
            match self.sequences[machine].get(position).filter(|piece| piece.start < release) {
                None => (release, false, machine, position),
                Some(piece) if problem.tasks[piece.task].preemptive => {
                    (release, true, machine, position + 1)
                }
                Some(piece) => (piece.end, false, machine, position + 1),
            }
        });
        let earliest = instants.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let Some((time, cuts, machine, position)) = earliest else { return };
        let sequence = &mut self.sequences[machine];
        if cuts {
            sequence.insert(position, Piece { start: time, ..sequence[position - 1] });
            sequence[position - 1].end = time;
        }
        sequence.insert(position, Piece { task, start: time, end: time });
    }

    /// Whether every task gets its work, and the horizon holds, well within the checker's margins.
    fn is_sound(&self, problem: &Problem) -> bool {
        let mut sums = vec![(0.0, 0.0); problem.tasks.len()];
        for (machine, piece) in self.pieces() {
            sums[piece.task].0 += (piece.end - piece.start) * problem.speeds[machine];
            sums[piece.task].1 += 64.0 * f64::EPSILON * piece.end * problem.fastest();
            if !problem.tasks[piece.task].preemptive && piece.end * (1.0 - 5e-10) > problem.horizon
            {
                return false;
            }
        }
        let is_done = |(task, (work, rounding)): (&Task, (f64, f64))| {
            (work - task.work).abs() <= 4e-7 * task.work.max(1.0) + rounding
        };
        problem.tasks.iter().zip(sums).all(is_done)
    }
}

fn push_later(problem: &Problem, machine: MachineIndex, sequence: &mut [Piece]) {
    let mut free = 0.0;
    for piece in sequence {
        if piece.start < free {
            piece.start = free;
            piece.end = free + problem.duration(piece.task, machine);
        }
        free = piece.end;
    }
}

fn pull_earlier(problem: &Problem, machine: MachineIndex, sequence: &mut [Piece], mut limit: f64) {
    for piece in sequence.iter_mut().rev() {
        if piece.end > limit {
            piece.start = limit - problem.duration(piece.task, machine);
            piece.end = limit;
        }
        limit = piece.start;
    }
}
