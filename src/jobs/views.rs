//! Jobs and revisions as clients see them.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::execution::timestamp;
use super::packed::pack;
use super::{Execution, JobError, JobResult, Status, decode, encode};
use crate::model::{Failure, Id, Objective, Outcome, Report, Sample, number};
use crate::store::{self, JobRow, RevisionRow, StoredPlan};

/// One request to solve, with its plan.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub(crate) struct Job {
    /// Names the job in its routes.
    #[schema(value_type = String, format = "uuid")]
    pub(crate) id: Uuid,
    /// The family of its instance.
    pub(crate) family: String,
    /// As submitted.
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    pub(crate) status: Status,
    /// 1 for the first plan, and one more for each failure or correction.
    pub(crate) revision: i64,
    /// As submitted.
    priority: i64,
    /// How often a worker has begun the present revision.
    attempts: i64,
    /// When it was accepted.
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    /// When its latest attempt began.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = DateTime)]
    started_at: Option<Timestamp>,
    /// When the present revision was finished.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = DateTime)]
    finished_at: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    execution: Option<Execution>,
    /// Whether monitors' reports repair it: it has an `execution`, and its plan has not run out.
    live: bool,
    /// Value and bound of the present revision, as last reported by its worker.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) progress: Option<Sample>,
    /// Of the newest stored plan.
    #[serde(skip_serializing_if = "Option::is_none")]
    outcome: Option<Outcome>,
    /// Of the newest stored plan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) objective: Option<Objective>,
    /// Why it failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    /// Why its plan does not reflect every outage of its machines.
    #[serde(skip_serializing_if = "Option::is_none")]
    outage_error: Option<String>,
    /// The newest plan, from the end of the first solve on. Lists and events leave it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<Box<Report>>,
}

impl TryFrom<&JobRow> for Job {
    type Error = JobError;

    /// Leaves out the result, which [`super::JobDocument`] splices in.
    fn try_from(row: &JobRow) -> JobResult<Self> {
        let summary: Option<Summary> = row.summary.as_deref().map(decode).transpose()?;
        let (outcome, objective) =
            summary.map(|summary| (summary.outcome, summary.objective)).unzip();
        Ok(Self {
            id: row.id,
            family: row.family.clone(),
            name: row.name.clone(),
            status: row.status,
            revision: row.revision,
            priority: row.priority,
            attempts: row.tries,
            created_at: timestamp(row.created_at),
            started_at: row.started_at.map(timestamp),
            finished_at: row.finished_at.map(timestamp),
            execution: execution_of(row),
            live: row.live_until.is_some_and(|until| until > store::now()),
            progress: row.progress.as_deref().map(decode).transpose()?,
            outcome,
            objective,
            error: row.error.clone(),
            outage_error: row.outage_error.clone(),
            result: None,
        })
    }
}

pub(super) fn execution_of(row: &JobRow) -> Option<Execution> {
    Execution::stored(row.cluster.as_deref(), row.starts_at, row.time_unit.as_deref())
}

/// The figures of a plan that lists show, stored apart so that they need not read the plan.
#[derive(Serialize, Deserialize)]
struct Summary {
    algorithm: String,
    outcome: Outcome,
    objective: Objective,
    shifted_value: Option<f64>,
    improvement: Option<f64>,
    shifted_operations: usize,
    moved_operations: usize,
    moved_tasks: Vec<Id>,
}

/// `execution` is given for a live job only.
pub(super) fn stored_plan(
    report: &mut Report,
    execution: Option<&Execution>,
) -> JobResult<StoredPlan> {
    let rescheduling = report.rescheduling.as_ref();
    let summary = Summary {
        algorithm: report.algorithm.clone(),
        outcome: report.outcome,
        objective: report.objective.clone(),
        shifted_value: rescheduling.map(|figures| figures.shifted_value),
        improvement: rescheduling.map(|figures| figures.improvement),
        shifted_operations: rescheduling.map_or(0, |figures| figures.shifted_operations),
        moved_operations: rescheduling.map_or(0, |figures| figures.moved_operations),
        moved_tasks: rescheduling.map(|figures| figures.moved_tasks.clone()).unwrap_or_default(),
    };
    let live_until = execution.and_then(|execution| execution.end_of(report));
    Ok(StoredPlan { report: pack(report)?, summary: encode(&summary)?, live_until })
}

/// One plan of a job: why it was made, what it is worth, and what moved.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct Revision {
    /// From 1.
    pub(crate) revision: i64,
    /// When its cause was accepted.
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    cause: Cause,
    /// What made its plan; `shift` until a worker has improved on it. Null without a plan.
    algorithm: Option<String>,
    outcome: Option<Outcome>,
    objective: Option<Objective>,
    /// The value with work only pushed back; null without failures.
    #[serde(serialize_with = "number::serialize_optional")]
    shifted_value: Option<f64>,
    /// `shifted_value` minus the plan's value.
    #[serde(serialize_with = "number::serialize_optional")]
    improvement: Option<f64>,
    /// Operations whose times the shift changed.
    shifted_operations: usize,
    /// Operations whose machine or start differs from the shifted plan's.
    moved_operations: usize,
    /// Their tasks; at most 100 are listed.
    moved_tasks: Vec<Id>,
}

/// Why a revision was made.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(super) struct Cause {
    pub(super) kind: CauseKind,
    /// The failures that are new or corrected in it.
    pub(super) failures: Vec<Failure>,
}

/// `correction`: a known failure has another duration, by a recovery or a new estimate.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum CauseKind {
    Submitted,
    Failure,
    Correction,
}

impl TryFrom<RevisionRow> for Revision {
    type Error = JobError;

    fn try_from(row: RevisionRow) -> JobResult<Self> {
        let mut revision = Self {
            revision: row.number,
            created_at: timestamp(row.created_at),
            cause: decode(&row.cause)?,
            algorithm: None,
            outcome: None,
            objective: None,
            shifted_value: None,
            improvement: None,
            shifted_operations: 0,
            moved_operations: 0,
            moved_tasks: Vec::new(),
        };
        if let Some(summary) = row.summary.as_deref().map(decode::<Summary>).transpose()? {
            revision = Self {
                algorithm: Some(summary.algorithm),
                outcome: Some(summary.outcome),
                objective: Some(summary.objective),
                shifted_value: summary.shifted_value,
                improvement: summary.improvement,
                shifted_operations: summary.shifted_operations,
                moved_operations: summary.moved_operations,
                moved_tasks: summary.moved_tasks,
                ..revision
            };
        }
        Ok(revision)
    }
}
