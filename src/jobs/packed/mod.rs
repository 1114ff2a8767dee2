//! A result as it is stored: a few bytes an operation, where its JSON takes sixty.
//!
//! The text is [`MARK`], then base64 of a deflated list of parts, each after its length: a
//! [`Header`] as JSON, and the columns of the facts and operations. Small results, and those of the first
//! release, are plain JSON. Stored text must stay readable: a new layout needs a new mark.

mod columns;
mod json;
mod rows;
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

use self::columns::{Column, TimeCode};
pub(crate) use self::json::PlanJson;
use self::rows::{Columns, RowReader, RowWriter};
use super::{JobError, JobResult, decode, encode};
use crate::model::{Fact, Id, Operation, Report};

const MARK: &str = "packed-1:";
/// Packing a plan of up to this many operations would cost more time than it saves.
const MOST_PLAIN_OPERATIONS: usize = 16;
/// The quickest level that fits its codes to the data.
const LEVEL: Compression = Compression::new(2);

#[derive(Serialize, Deserialize)]
struct Header<R> {
    /// Without its facts and operations.
    report: R,
    facts: usize,
    operations: usize,
    tasks: Vec<Id>,
    machines: Vec<Id>,
    times: TimeCode,
}

/// `report` is as before when this returns.
pub(super) fn pack(report: &mut Report) -> JobResult<String> {
    let solution = report.solution.as_mut();
    let Some(solution) = solution.filter(|plan| plan.operations.len() > MOST_PLAIN_OPERATIONS)
    else {
        return encode(report);
    };
    let operations = mem::take(&mut solution.operations);
    let facts = report.rescheduling.as_mut().map(|repair| mem::take(&mut repair.facts));
    let packed = write(report, facts.as_deref().unwrap_or_default(), &operations);
    if let Some((repair, facts)) = report.rescheduling.as_mut().zip(facts) {
        repair.facts = facts;
    }
    report.solution.get_or_insert_default().operations = operations;
    packed.map_err(|error| JobError::Internal(format!("cannot pack a plan: {error}")))
}

fn write(report: &Report, facts: &[Fact], operations: &[Operation]) -> io::Result<String> {
    let RowWriter { mut columns, tasks, machines, times } = RowWriter::of(facts, operations);
    let header = Header {
        report,
        facts: facts.len(),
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

pub(super) type Operations = Box<dyn ExactSizeIterator<Item = JobResult<Operation>> + Send>;

/// The result without its operations, and those one by one.
pub(super) fn open(text: &str) -> JobResult<(Report, Operations)> {
    let Some(packed) = text.strip_prefix(MARK) else {
        let mut report: Report = decode(text)?;
        let operations = report.solution.as_mut().map(|plan| mem::take(&mut plan.operations));
        return Ok((report, Box::new(operations.unwrap_or_default().into_iter().map(Ok))));
    };
    let (header, columns) = read_parts(packed).map_err(unreadable)?;
    let Header { mut report, facts, operations, tasks, machines, times } = header;
    let mut rows = RowReader { columns, tasks, machines, times };
    let bad_column = || unreadable("a bad column");
    if let Some(repair) = &mut report.rescheduling {
        let facts: Option<Vec<Fact>> = (0..facts).map(|_| rows.fact()).collect();
        repair.facts = facts.ok_or_else(bad_column)?;
    }
    let operations = (0..operations).map(move |_| rows.operation().ok_or_else(bad_column));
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
