//! A stored result as JSON, piece by piece, so that a large one is never in memory whole.

use std::io::{self, Write};

use super::{MARK, Operations, open};
use crate::jobs::{Clock, JobError, JobResult, encode};
use crate::model::Operation;

/// Where the operations go. Inside a JSON string its quotes would be escaped.
const SOLUTION: &str = r#","solution":{"#;
/// A piece ends with the operation that takes it past this size.
const PIECE_BYTES: usize = 1 << 20;

/// JSON text that holds at most one result.
pub(crate) struct PlanJson {
    /// Ready to be given out.
    text: Vec<u8>,
    /// A result that has yet to be opened.
    stored: Option<String>,
    operations: Option<Operations>,
    clock: Option<Clock>,
    /// What follows the result, or once that is open, its operations.
    tail: String,
}

impl PlanJson {
    /// `head`, the result that was `stored`, and `tail`. With a `clock`, operations get its times.
    pub(crate) fn new(
        head: String,
        stored: Option<String>,
        clock: Option<Clock>,
        tail: &str,
    ) -> Self {
        let mut text = head.into_bytes();
        let mut stored = stored;
        if let Some(plain) = stored.take_if(|stored| !stored.starts_with(MARK) && clock.is_none()) {
            text.extend_from_slice(plain.as_bytes());
        }
        Self { text, stored, operations: None, clock, tail: tail.to_owned() }
    }

    /// Whether the next piece takes work enough to be made off the async threads.
    pub(crate) fn needs_work(&self) -> bool {
        self.stored.is_some() || self.operations.is_some()
    }

    pub(crate) fn is_done(&self) -> bool {
        !self.needs_work() && self.text.is_empty() && self.tail.is_empty()
    }

    pub(crate) fn next_piece(&mut self) -> JobResult<Vec<u8>> {
        if let Some(stored) = self.stored.take() {
            self.begin(&stored)?;
        }
        while let Some(operations) = &mut self.operations {
            if self.text.len() >= PIECE_BYTES {
                return Ok(std::mem::take(&mut self.text));
            }
            if let Some(operation) = operations.next() {
                write_operation(&mut self.text, &operation?, self.clock)
                    .map_err(|error| JobError::Internal(format!("cannot write JSON: {error}")))?;
            }
            if operations.len() == 0 {
                self.operations = None;
            } else {
                self.text.push(b',');
            }
        }
        self.text.extend_from_slice(std::mem::take(&mut self.tail).as_bytes());
        Ok(std::mem::take(&mut self.text))
    }

    fn begin(&mut self, stored: &str) -> JobResult<()> {
        let (report, operations) = open(stored)?;
        let report = encode(&report)?;
        let Some((before, after)) = report.split_once(SOLUTION).filter(|_| operations.len() > 0)
        else {
            self.text.extend_from_slice(report.as_bytes());
            return Ok(());
        };
        self.text.extend_from_slice([before, SOLUTION, r#""operations":["#].concat().as_bytes());
        let comma = if after.starts_with('}') { "" } else { "," };
        self.tail = ["]", comma, after, &self.tail].concat();
        self.operations = Some(operations);
        Ok(())
    }
}

fn write_operation(
    text: &mut Vec<u8>,
    operation: &Operation,
    clock: Option<Clock>,
) -> io::Result<()> {
    serde_json::to_writer(&mut *text, operation)?;
    let Some(clock) = clock else { return Ok(()) };
    let starts_at = clock.timestamp(operation.start);
    let ends_at = clock.timestamp(operation.end);
    text.pop();
    write!(text, r#","starts_at":"{starts_at}","ends_at":"{ends_at}"}}"#)
}
