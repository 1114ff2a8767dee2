//! A result as it is stored: a few bytes an operation, where its JSON takes sixty.
//!
//! The text is [`MARK`], then base64 of a deflated list of parts, each after its length: a
//! [`Header`] as JSON, and the columns of the operations. Small results, and those of the first
//! release, are plain JSON. Stored text must stay readable: a new layout needs a new mark.

mod columns;
mod json;
#[cfg(test)]
mod tests;

use std::io::{self, Read, Write};
use std::mem;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;
use serde::{Deserialize, Serialize};

use self::columns::{Column, IdTable, TimeCode};
pub(crate) use self::json::PlanJson;
use super::{JobError, JobResult, decode, encode};
use crate::model::{Id, Operation, Report};

const MARK: &str = "packed-1:";
/// Packing a plan of up to this many operations would cost more time than it saves.
const MOST_PLAIN_OPERATIONS: usize = 16;
/// The quickest level that fits its codes to the data.
const LEVEL: Compression = Compression::new(2);

#[derive(Serialize, Deserialize)]
struct Header<R> {
    /// Without its operations.
    report: R,
    operations: usize,
    tasks: Vec<Id>,
    machines: Vec<Id>,
    times: TimeCode,
}

#[derive(Default)]
struct Columns {
    task: Column,
    machine: Column,
    /// Each start and end in turn, so that work without gaps makes zeros.
    times: Column,
    step: Column,
    item: Column,
    batch: Column,
    lost: Column,
}

impl Columns {
    fn all(&mut self) -> [&mut Column; 7] {
        let Self { task, machine, times, step, item, batch, lost } = self;
        [task, machine, times, step, item, batch, lost]
    }
}

/// `report` is as before when this returns.
pub(super) fn pack(report: &mut Report) -> JobResult<String> {
    let solution = report.solution.as_mut();
    let Some(solution) = solution.filter(|plan| plan.operations.len() > MOST_PLAIN_OPERATIONS)
    else {
        return encode(report);
    };
    let operations = mem::take(&mut solution.operations);
    let packed = write(report, &operations);
    report.solution.get_or_insert_default().operations = operations;
    packed.map_err(|error| JobError::Internal(format!("cannot pack a plan: {error}")))
}

fn write(report: &Report, operations: &[Operation]) -> io::Result<String> {
    let all_times = operations.iter().flat_map(|operation| [operation.start, operation.end]);
    let times = TimeCode::fitting(all_times);
    let mut tasks = IdTable::default();
    let mut machines = IdTable::default();
    let mut columns = Columns::default();
    for operation in operations {
        // Every field is named, so that a new one cannot be forgotten.
        let Operation {
            task,
            machine,
            start,
            end,
            step,
            item,
            batch,
            lost,
            starts_at: _,
            ends_at: _,
        } = operation;
        columns.task.push_step(tasks.number(task));
        columns.machine.push_step(machines.number(machine));
        columns.times.push_step(times.integer(*start));
        columns.times.push_step(times.integer(*end));
        columns.step.push_count(*step);
        columns.item.push_count(*item);
        columns.batch.push_count(*batch);
        columns.lost.push(i64::from(*lost));
    }
    let header = Header {
        report,
        operations: operations.len(),
        tasks: tasks.ids,
        machines: machines.ids,
        times,
    };
    let header = serde_json::to_vec(&header)?;
    let mut deflater = DeflateEncoder::new(Vec::new(), LEVEL);
    for part in [&header[..]].into_iter().chain(columns.all().map(|column| column.bytes())) {
        deflater.write_all(&(part.len() as u64).to_le_bytes())?;
        deflater.write_all(part)?;
    }
    let mut text = MARK.to_owned();
    STANDARD_NO_PAD.encode_string(deflater.finish()?, &mut text);
    Ok(text)
}

/// Reads what [`pack`] wrote.
pub(crate) fn unpack(text: &str) -> JobResult<Report> {
    let (mut report, operations) = open(text)?;
    if let Some(solution) = &mut report.solution {
        solution.operations.reserve_exact(operations.len());
        for operation in operations {
            solution.operations.push(operation?);
        }
    }
    Ok(report)
}

type Operations = Box<dyn ExactSizeIterator<Item = JobResult<Operation>> + Send>;

/// The result without its operations, and those one by one.
fn open(text: &str) -> JobResult<(Report, Operations)> {
    let Some(packed) = text.strip_prefix(MARK) else {
        let mut report: Report = decode(text)?;
        let operations = report.solution.as_mut().map(|plan| mem::take(&mut plan.operations));
        return Ok((report, Box::new(operations.unwrap_or_default().into_iter().map(Ok))));
    };
    let (header, mut columns) = read_parts(packed).map_err(unreadable)?;
    let Header { report, operations, tasks, machines, times } = header;
    let mut next = move || {
        Some(Operation {
            task: tasks.get(usize::try_from(columns.task.next_step()?).ok()?)?.clone(),
            machine: machines.get(usize::try_from(columns.machine.next_step()?).ok()?)?.clone(),
            start: times.time(columns.times.next_step()?),
            end: times.time(columns.times.next_step()?),
            step: columns.step.next_count()?,
            item: columns.item.next_count()?,
            batch: columns.batch.next_count()?,
            lost: columns.lost.next()? != 0,
            starts_at: Default::default(),
            ends_at: Default::default(),
        })
    };
    let operations = (0..operations).map(move |_| next().ok_or_else(|| unreadable("a bad column")));
    Ok((report, Box::new(operations)))
}

fn read_parts(packed: &str) -> io::Result<(Header<Report>, Columns)> {
    let deflated = STANDARD_NO_PAD.decode(packed).map_err(|_| io::ErrorKind::InvalidData)?;
    let mut inflater = DeflateDecoder::new(&deflated[..]);
    let mut next_part = || -> io::Result<Vec<u8>> {
        let mut length = [0; 8];
        inflater.read_exact(&mut length)?;
        let mut part = Vec::new();
        inflater.by_ref().take(u64::from_le_bytes(length)).read_to_end(&mut part)?;
        Ok(part)
    };
    let header = serde_json::from_slice(&next_part()?)?;
    let mut columns = Columns::default();
    for column in columns.all() {
        *column = Column::new(next_part()?);
    }
    Ok((header, columns))
}

fn unreadable(cause: impl std::fmt::Display) -> JobError {
    JobError::Internal(format!("a stored plan is not readable: {cause}"))
}
