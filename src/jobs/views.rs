//! Jobs and revisions as clients see them.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::execution::{Clock, timestamp};
use super::live::Life;
use super::packed::pack;
use super::revisions::Cause;
use super::{Execution, JobError, JobResult, Status, decode, encode};
use crate::model::{Id, Objective, Options, Outcome, Report, Sample, Tracking, number};
use crate::store::{JobRow, RevisionRow, StoredPlan};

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
    /// 1 for the first plan, and one more for each failure, correction or list of changes.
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
    /// Absent for `assumed`.
    #[serde(skip_serializing_if = "Option::is_none")]
    tracking: Option<Tracking>,
    /// As submitted.
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "number::serialize_optional"
    )]
    history: Option<f64>,
    /// As submitted.
    #[serde(skip_serializing_if = "Option::is_none")]
    repair_options: Option<Box<Options>>,
    /// How its file was read: tasks, machines, columns used and left out, and the unit of time.
    /// Absent for a JSON instance.
    #[serde(skip_serializing_if = "Option::is_none")]
    reading: Option<String>,
    /// Whether it is being carried out: it has an `execution` and its plan has not run out, or its
    /// `tracking` is `reported` and work remains; and it was not cancelled.
    pub(super) live: bool,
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
    /// Such as that another live job books its machines.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<String>,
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
        let Life { settings, execution } = Life::of(row)?;
        let live = row.is_live();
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
            execution,
            tracking: Some(settings.tracking).filter(|tracking| !tracking.is_assumed()),
            history: settings.history,
            repair_options: settings.repair_options.map(Box::new),
            reading: row.reading.clone(),
            live,
            progress: row.progress.as_deref().map(decode).transpose()?,
            outcome,
            objective,
            error: row.error.clone(),
            outage_error: row.outage_error.clone(),
            warnings: row.booking_warning.iter().filter(|_| live).cloned().collect(),
            result: None,
        })
    }
}

impl Job {
    /// `None` until its time 0 is known.
    pub(crate) fn clock(&self) -> Option<Clock> {
        self.execution.as_ref()?.clock()
    }
}

/// Whether the job's newest plan is the work of a search, and not only shifted.
pub(super) fn is_searched(row: &JobRow) -> JobResult<bool> {
    let summary: Option<Summary> = row.summary.as_deref().map(decode).transpose()?;
    Ok(row.status.is_finished() || summary.is_none_or(|summary| summary.algorithm != "shift"))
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
    moves: Option<usize>,
    moved_operations: usize,
    moved_tasks: Vec<Id>,
}

pub(super) fn stored_plan(
    report: &mut Report,
    life: &Life,
    clock: Option<Clock>,
) -> JobResult<StoredPlan> {
    let rescheduling = report.rescheduling.as_ref();
    let summary = Summary {
        algorithm: report.algorithm.clone(),
        outcome: report.outcome,
        objective: report.objective.clone(),
        shifted_value: rescheduling.map(|figures| figures.shifted_value),
        improvement: rescheduling.map(|figures| figures.improvement),
        shifted_operations: rescheduling.map_or(0, |figures| figures.shifted_operations),
        moves: Some(rescheduling.map_or(0, |figures| figures.moves)),
        moved_operations: rescheduling.map_or(0, |figures| figures.moved_operations),
        moved_tasks: rescheduling.map(|figures| figures.moved_tasks.clone()).unwrap_or_default(),
    };
    let starts_now = life.execution.as_ref().is_some_and(|execution| execution.starts_at.is_none());
    Ok(StoredPlan {
        live_until: life.end_with(report, clock),
        starts_at: clock
            .filter(|_| starts_now && report.solution.is_some())
            .map(|clock| clock.zero),
        write_before: None,
        summary: encode(&summary)?,
        report: pack(report)?,
    })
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
    /// Operations that were picked up and put elsewhere; null where they were not counted.
    moves: Option<usize>,
    /// Operations whose machine or start differs from the shifted plan's.
    moved_operations: usize,
    /// Their tasks; at most 100 are listed.
    moved_tasks: Vec<Id>,
}

impl Revision {
    /// How many are read from the database at a time.
    pub(crate) const MOST_AT_ONCE: i64 = 1000;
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
            moves: None,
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
                moves: summary.moves,
                moved_operations: summary.moved_operations,
                moved_tasks: summary.moved_tasks,
                ..revision
            };
        }
        Ok(revision)
    }
}
