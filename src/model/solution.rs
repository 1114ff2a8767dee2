//! A plan as users read and write it.

use serde::de::IgnoredAny;
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use super::{Id, number};

/// A plan: `operations` for the families with a time axis, `files` for `file-layout`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Solution {
    /// One entry per uninterrupted piece of work.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub operations: Vec<Operation>,
    /// `batch-flow-shop` only: the batches, in processing order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub batches: Vec<Batch>,
    /// `file-layout` only: the files.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<File>,
}

/// An uninterrupted piece of work on one machine.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Operation {
    /// The task that it belongs to.
    pub task: Id,
    /// The machine that it runs on.
    pub machine: Id,
    /// When it starts, in the instance's unit of time.
    #[serde(serialize_with = "number::serialize")]
    pub start: f64,
    /// When it ends.
    #[serde(serialize_with = "number::serialize")]
    pub end: f64,
    /// `job-shop` only: the position in its task's `steps`, from 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<u32>,
    /// The item of a task with a `count`, from 0; in `batch-flow-shop`, in processing order.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub item: Option<u32>,
    /// `batch-flow-shop` only: a position in `batches`, from 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub batch: Option<u32>,
    /// A failure destroyed this work; the operation is done again in full.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub lost: bool,
    /// For a job with an `execution`: `start` by the wall clock. It is not read.
    #[serde(default, skip_serializing_if = "ClockTime::is_absent")]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub(crate) starts_at: ClockTime,
    /// The same for `end`.
    #[serde(default, skip_serializing_if = "ClockTime::is_absent")]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub(crate) ends_at: ClockTime,
}

/// A time that the service adds to an operation as it writes it out. It takes no memory; it is here
/// so that the schema lists it, and such a plan can be handed back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct ClockTime;

impl ClockTime {
    fn is_absent(&self) -> bool {
        true
    }
}

impl<'de> Deserialize<'de> for ClockTime {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        IgnoredAny::deserialize(deserializer).map(|_| Self)
    }
}

impl Operation {
    pub(crate) fn new(task: Id, machine: Id, start: f64, end: f64) -> Self {
        Self {
            task,
            machine,
            start,
            end,
            step: None,
            item: None,
            batch: None,
            lost: false,
            starts_at: ClockTime,
            ends_at: ClockTime,
        }
    }
}

/// Items of one task that pass through the pipeline together.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Batch {
    /// The task whose items it holds.
    pub task: Id,
    /// The number of items.
    pub size: u32,
}

/// A file of a layout.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct File {
    /// The fields of its record.
    pub fields: Vec<Id>,
    /// The modules that read it.
    pub modules: Vec<Id>,
}
