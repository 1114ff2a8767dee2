//! A plan in indices and ticks, and its translation to and from the users' form.

use super::{Batch, Frame, Labels, MachineIndex, Operation, Solution, TaskIndex, Time, Violations};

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
        for operation in &solution.operations {
            match read_piece(operation, frame) {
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

    /// By machine, and then by time. Pieces of no length that coincide keep their order.
    pub(crate) fn sort_by_machine(&mut self) {
        let key = |piece: &Piece| (piece.machine, piece.start, piece.end);
        // Most plans are in order already, and a stable sort would take memory for half of one.
        if !self.pieces.is_sorted_by_key(key) {
            self.pieces.sort_by_key(key);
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
        let mut kept: Vec<&Piece> = self.pieces.iter().filter(|piece| !piece.lost).collect();
        kept.sort_unstable();
        let join = |pieces: &[&Piece]| {
            let Piece { task, item, step, batch, machine, start, .. } = *pieces[0];
            let lengths = pieces.iter().map(|piece| piece.end - piece.start);
            let work = lengths.fold(0, Time::saturating_add);
            Span {
                task,
                item,
                step,
                batch,
                machine,
                start,
                end: pieces[pieces.len() - 1].end,
                work,
            }
        };
        kept.chunk_by(|a, b| a.key() == b.key()).map(join).collect()
    }
}

fn read_piece(operation: &Operation, frame: &Frame) -> Result<Piece, (&'static str, String)> {
    let Operation { task, machine, start, end, .. } = operation;
    let unknown = |kind: &str, id| ("unknown_id", format!("there is no {kind} {id}"));
    let task_position = frame.tasks.position(task).ok_or_else(|| unknown("task", task))?;
    let machine_position =
        frame.machines.position(machine).ok_or_else(|| unknown("machine", machine))?;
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
        _ => Err(("interval", format!("{task} on {machine} cannot run from {start:?} to {end:?}"))),
    }
}
