//! A plan in indices and ticks, and its translation to and from the users' form.

use super::{Batch, Ids, MachineIndex, Operation, Scale, Solution, TaskIndex, Time, Violations};

/// What it takes to translate between ids and indices, and between numbers and ticks.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub(crate) tasks: Ids,
    pub(crate) machines: Ids,
    pub(crate) scale: Scale,
}

/// An uninterrupted piece of work. `item` and `batch` are 0 in families without batches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Piece {
    pub(crate) task: TaskIndex,
    pub(crate) item: u32,
    pub(crate) machine: MachineIndex,
    pub(crate) start: Time,
    pub(crate) end: Time,
    pub(crate) batch: u32,
    pub(crate) lost: bool,
}

impl Piece {
    pub(crate) fn new(task: TaskIndex, machine: MachineIndex, start: Time, end: Time) -> Self {
        Self { task, item: 0, machine, start, end, batch: 0, lost: false }
    }
}

/// A whole operation: from the start of its first piece to the end of its last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) task: TaskIndex,
    pub(crate) item: u32,
    pub(crate) batch: u32,
    pub(crate) machine: MachineIndex,
    pub(crate) start: Time,
    pub(crate) end: Time,
    /// The sum of its pieces, which is less than `end − start` when an outage splits it.
    pub(crate) work: Time,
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

    /// Reads a plan that has passed its check.
    pub(crate) fn read_valid(solution: &Solution, frame: &Frame) -> Self {
        Self::read(solution, frame, &mut Violations::default())
    }

    /// Lists the operations machine by machine, in order of time.
    pub(crate) fn write(mut self, frame: &Frame) -> Solution {
        self.pieces.sort_by_key(|piece| (piece.machine, piece.start, piece.end));
        let batched = !self.batches.is_empty();
        let operation = |piece: &Piece| Operation {
            task: frame.tasks[piece.task].clone(),
            machine: frame.machines[piece.machine].clone(),
            start: frame.scale.value(piece.start),
            end: frame.scale.value(piece.end),
            item: batched.then_some(piece.item),
            batch: batched.then_some(piece.batch),
            lost: piece.lost,
        };
        let batch =
            |&(task, size): &(TaskIndex, u32)| Batch { task: frame.tasks[task].clone(), size };
        Solution {
            operations: self.pieces.iter().map(operation).collect(),
            batches: self.batches.iter().map(batch).collect(),
            files: Vec::new(),
        }
    }

    /// The operations without their lost pieces, sorted by task, item and machine.
    pub(crate) fn spans(&self) -> Vec<Span> {
        let mut kept: Vec<&Piece> = self.pieces.iter().filter(|piece| !piece.lost).collect();
        kept.sort_unstable();
        let same_operation =
            |a: &&Piece, b: &&Piece| (a.task, a.item, a.machine) == (b.task, b.item, b.machine);
        let join = |pieces: &[&Piece]| {
            let Piece { task, item, batch, machine, start, .. } = *pieces[0];
            let lengths = pieces.iter().map(|piece| piece.end - piece.start);
            let work = lengths.fold(0, Time::saturating_add);
            Span { task, item, batch, machine, start, end: pieces[pieces.len() - 1].end, work }
        };
        kept.chunk_by(same_operation).map(join).collect()
    }
}

fn read_piece(operation: &Operation, frame: &Frame) -> Result<Piece, (&'static str, String)> {
    let Operation { task, machine, start, end, .. } = operation;
    let unknown = |kind: &str, id| ("unknown_id", format!("there is no {kind} {id}"));
    let task_position = frame.tasks.position(task).ok_or_else(|| unknown("task", task))?;
    let machine_position =
        frame.machines.position(machine).ok_or_else(|| unknown("machine", machine))?;
    match (frame.scale.ticks(*start), frame.scale.ticks(*end)) {
        (Some(start), Some(end)) if start <= end => Ok(Piece {
            task: TaskIndex::new(task_position),
            item: operation.item.unwrap_or(0),
            machine: MachineIndex::new(machine_position),
            start,
            end,
            batch: operation.batch.unwrap_or(0),
            lost: operation.lost,
        }),
        _ => Err(("interval", format!("{task} on {machine} cannot run from {start:?} to {end:?}"))),
    }
}
