//! A plan in indices and ticks, and its translation to and from the users' form.

use super::{
    Batch, Frame, IdMemo, Labels, MachineIndex, Operation, Solution, TaskIndex, Time, Violations,
};

/// An uninterrupted piece of work. `item`, `step` and `batch` are 0 where a family has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Piece {
    pub(crate) task: TaskIndex,
    pub(crate) item: u32,
    pub(crate) step: u32,
    pub(crate) machine: MachineIndex,
    pub(crate) start: Time,
    pub(crate) end: Time,
    pub(crate) batch: u32,
    pub(crate) lost: bool,
}

impl Piece {
    pub(crate) fn new(task: TaskIndex, machine: MachineIndex, start: Time, end: Time) -> Self {
        Self { task, item: 0, step: 0, machine, start, end, batch: 0, lost: false }
    }

    /// That of its span.
    pub(crate) fn key(&self) -> (TaskIndex, u32, u32, MachineIndex) {
        (self.task, self.item, self.step, self.machine)
    }
}

/// A whole operation: from the start of its first piece to the end of its last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) task: TaskIndex,
    pub(crate) item: u32,
    pub(crate) step: u32,
    pub(crate) batch: u32,
    pub(crate) machine: MachineIndex,
    pub(crate) start: Time,
    pub(crate) end: Time,
    /// The sum of its pieces, which is less than `end − start` when downtime splits it.
    pub(crate) work: Time,
}

impl Span {
    /// What spans are sorted by.
    pub(crate) fn key(&self) -> (TaskIndex, u32, u32, MachineIndex) {
        (self.task, self.item, self.step, self.machine)
    }

    /// The operations of these pieces, without the lost ones, sorted by their keys.
    pub(crate) fn all(pieces: impl Iterator<Item = Piece> + Clone) -> Vec<Self> {
        let alone = |Piece { task, item, step, machine, start, end, batch, .. }| Self {
            task,
            item,
            step,
            batch,
            machine,
            start,
            end,
            work: end - start,
        };
        let kept = pieces.filter(|piece| !piece.lost).map(alone);
        let mut spans = grouped(kept, |span| span.task.get());
        for of_task in spans.chunk_by_mut(|a, b| a.task == b.task) {
            of_task.sort_unstable_by_key(|span| (span.key(), span.start, span.end, span.batch));
        }
        spans.dedup_by(|later, first| {
            let is_same = later.key() == first.key();
            if is_same {
                first.end = later.end;
                first.work = first.work.saturating_add(later.work);
            }
            is_same
        });
        spans
    }
}

/// The entries by ascending group, and otherwise in their order: a counting sort.
fn grouped<T: Copy>(
    entries: impl Iterator<Item = T> + Clone,
    group: impl Fn(&T) -> usize,
) -> Vec<T> {
    let Some(any) = entries.clone().next() else { return Vec::new() };
    let mut next_places = Vec::new();
    for entry in entries.clone() {
        if group(&entry) >= next_places.len() {
            next_places.resize(group(&entry) + 1, 0);
        }
        next_places[group(&entry)] += 1;
    }
    let mut total = 0;
    for place in &mut next_places {
        total += std::mem::replace(place, total);
    }
    let mut sorted = vec![any; total];
    for entry in entries {
        let place = &mut next_places[group(&entry)];
        sorted[*place] = entry;
        *place += 1;
    }
    sorted
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Timetable {
    pub(crate) pieces: Vec<Piece>,
    /// Task and size, in processing order; empty in families without batches.
    pub(crate) batches: Vec<(TaskIndex, u32)>,
}

impl Timetable {
    pub(crate) fn of(pieces: Vec<Piece>) -> Self {
        Self { pieces, batches: Vec::new() }
    }

    /// Leaves out, as violations, entries with an unknown id or an impossible interval.
    pub(crate) fn read(solution: &Solution, frame: &Frame, violations: &mut Violations) -> Self {
        let mut timetable = Self::of(Vec::with_capacity(solution.operations.len()));
        let mut reader = PieceReader::new(solution, frame);
        for operation in &solution.operations {
            match reader.read(operation) {
                Ok(piece) => timetable.pieces.push(piece),
                Err((rule, detail)) => violations.add(rule, detail),
            }
        }
        for Batch { task, size } in &solution.batches {
            match frame.tasks.position(task) {
                Some(position) => timetable.batches.push((TaskIndex::new(position), *size)),
                None => violations.add("unknown_id", format_args!("there is no task {task}")),
            }
        }
        timetable
    }

    /// Reads a plan that has passed its check, or what can be read of a hint.
    pub(crate) fn read_valid(solution: &Solution, frame: &Frame) -> Self {
        Self::read(solution, frame, &mut Violations::default())
    }

    /// The pieces that [`Self::read`] keeps, one by one.
    pub(crate) fn pieces_in<'a>(
        solution: &'a Solution,
        frame: &'a Frame,
    ) -> impl Iterator<Item = Piece> + Clone {
        let mut reader = PieceReader::new(solution, frame);
        solution.operations.iter().filter_map(move |operation| reader.read(operation).ok())
    }

    /// By machine, and then by time. Pieces of no length that coincide keep their order.
    pub(crate) fn sort_by_machine(&mut self) {
        if !self.pieces.is_sorted_by_key(|piece| piece.machine) {
            self.pieces = grouped(self.pieces.iter().copied(), |piece| piece.machine.get());
        }
        let times = |piece: &Piece| (piece.start, piece.end);
        for queue in self.pieces.chunk_by_mut(|a, b| a.machine == b.machine) {
            // Most are in order already, and a stable sort would take memory all the same.
            if !queue.is_sorted_by_key(times) {
                queue.sort_by_key(times);
            }
        }
    }

    /// Lists the operations machine by machine, in order of time.
    pub(crate) fn write(mut self, frame: &Frame) -> Solution {
        self.sort_by_machine();
        let batched = !self.batches.is_empty();
        let operation = |piece: &Piece| Operation {
            step: (frame.labels == Labels::Steps).then_some(piece.step),
            item: frame.labels.has_items(piece.task).then_some(piece.item),
            batch: batched.then_some(piece.batch),
            lost: piece.lost,
            ..Operation::new(
                frame.tasks[piece.task].clone(),
                frame.machines[piece.machine].clone(),
                frame.scale.value(piece.start),
                frame.scale.value(piece.end),
            )
        };
        let batch =
            |&(task, size): &(TaskIndex, u32)| Batch { task: frame.tasks[task].clone(), size };
        Solution {
            operations: self.pieces.iter().map(operation).collect(),
            batches: self.batches.iter().map(batch).collect(),
            files: Vec::new(),
        }
    }

    /// The operations without their lost pieces, sorted by task, item, step and machine.
    pub(crate) fn spans(&self) -> Vec<Span> {
        Span::all(self.pieces.iter().copied())
    }
}

#[derive(Clone)]
struct PieceReader<'a> {
    frame: &'a Frame,
    tasks: IdMemo<'a>,
    machines: IdMemo<'a>,
}

impl<'a> PieceReader<'a> {
    fn new(solution: &Solution, frame: &'a Frame) -> Self {
        let memo = |distinct| IdMemo::new(distinct, solution.operations.len());
        Self { frame, tasks: memo(frame.tasks.len()), machines: memo(frame.machines.len()) }
    }

    /// An error is the rule that the operation breaks, and how.
    #[inline]
    fn read(&mut self, operation: &'a Operation) -> Result<Piece, (&'static str, String)> {
        let frame = self.frame;
        let Operation { task, machine, start, end, .. } = operation;
        let unknown = |kind: &str, id| ("unknown_id", format!("there is no {kind} {id}"));
        let task_position = self.tasks.get_or_find(task, || frame.tasks.position(task));
        let task_position = task_position.ok_or_else(|| unknown("task", task))?;
        let machine_position =
            self.machines.get_or_find(machine, || frame.machines.position(machine));
        let machine_position = machine_position.ok_or_else(|| unknown("machine", machine))?;
        if operation.step.is_some_and(|step| step > 0) && frame.labels != Labels::Steps {
            return Err(("unknown_id", format!("{task} has no steps")));
        }
        match (frame.scale.ticks(*start), frame.scale.ticks(*end)) {
            (Some(start), Some(end)) if start <= end => Ok(Piece {
                task: TaskIndex::new(task_position),
                item: operation.item.unwrap_or(0),
                step: operation.step.unwrap_or(0),
                machine: MachineIndex::new(machine_position),
                start,
                end,
                batch: operation.batch.unwrap_or(0),
                lost: operation.lost,
            }),
            _ => Err((
                "interval",
                format!("{task} on {machine} cannot run from {start:?} to {end:?}"),
            )),
        }
    }
}
