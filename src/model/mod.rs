//! What all families share: times, ids, plans, results and errors.

mod calendar;
mod error;
mod failure;
mod id;
mod index;
pub(crate) mod number;
mod options;
mod past;
mod report;
mod solution;
mod time;
mod timetable;
mod verdict;

pub(crate) use calendar::{Calendar, Outage};
pub(crate) use error::Faults;
pub use error::{Error, Fault, Invalid};
pub use failure::{Failure, Interruption};
pub use id::Id;
pub(crate) use id::Ids;
pub(crate) use index::{MachineIndex, TaskIndex, index_type};
pub use options::Options;
pub(crate) use past::{Past, Step, Steps};
pub use report::{Objective, Outcome, Report, Rescheduling, Sample, Stats, StopReason};
pub use solution::{Batch, File, Operation, Solution};
pub(crate) use time::{MAX_SCORE, Scale, Score, Time, Units};
pub(crate) use timetable::{Frame, Piece, Span, Timetable};
pub(crate) use verdict::{Assessment, Metrics, Violations};
pub use verdict::{ObjectiveValue, Verdict, Violation};
