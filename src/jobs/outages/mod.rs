//! Monitors' reports: each is committed as an outage, which every live job on that machine answers.

mod names;
mod report;
mod unmatched;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::{StreamExt, stream};
use jiff::Timestamp;
use rustc_hash::FxHashMap;
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

pub(super) use names::MachineNames;
pub(crate) use names::ReportedMachine;
pub(crate) use report::{OutageReport, Source};
pub(crate) use unmatched::{Miss, MissedAlert, UnmatchedEntry};

use super::execution::timestamp;
use super::follow::page;
use super::{Job, JobError, JobResult, OutageFilter, Service, decode};
use crate::model::{Id, Invalid};
use crate::search::lock;
use crate::store::{self, OutageRow, OutageScope};

/// How long a monitor's answer waits for the shifted plans. Those still missing follow without it.
const ANSWER_WAIT: Duration = Duration::from_millis(1500);
const JOBS_AT_ONCE: usize = 4;
/// A message of up to this many reports is one commit, and so one revision of each job.
const REPORTS_PER_COMMIT: usize = 500;
/// Bounds the follow-up's transactions. One that timed out would be tried again for ever.
const OUTAGES_PER_COMMIT: usize = 500;

/// A machine's failure, by the wall clock.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct Outage {
    /// Also the `id` of this failure in each job's `rescheduling.failures`.
    #[schema(value_type = String, format = "uuid")]
    id: Uuid,
    /// `json`, `cloudevent` or `alertmanager`.
    source: String,
    /// Its cluster, its machine, and the reporter's name for it: an id, or an alert's fingerprint
    /// and start.
    identity: String,
    /// Null when it concerns every cluster.
    cluster: Option<String>,
    /// As reported.
    machine: String,
    /// What becomes of the work under way: `resume`, `restart` or `best`.
    interrupted: String,
    /// When the machine went down.
    #[schema(value_type = String, format = DateTime)]
    failed_at: Timestamp,
    /// When it came back; null while it is down.
    #[schema(value_type = Option<String>, format = DateTime)]
    recovered_at: Option<Timestamp>,
    /// When plans expect it back; null once it is.
    #[schema(value_type = Option<String>, format = DateTime)]
    expected_back_at: Option<Timestamp>,
}

impl From<OutageRow> for Outage {
    fn from(row: OutageRow) -> Self {
        let end = timestamp(row.ends_at);
        Self {
            id: row.id,
            source: row.source,
            identity: row.identity,
            cluster: row.cluster,
            machine: row.machine,
            interrupted: row.interrupted,
            failed_at: timestamp(row.failed_at),
            recovered_at: row.recovered.then_some(end),
            expected_back_at: (!row.recovered).then_some(end),
        }
    }
}

/// What came of a monitor's message.
pub(crate) struct Receipt {
    pub(crate) outages: Vec<Outage>,
    pub(crate) jobs: Vec<Job>,
    /// Per report: whether any live job has its machine.
    pub(crate) matched: Vec<bool>,
    pub(crate) warnings: Vec<String>,
}

/// The outages that this process is having answered, which the follow-up need not answer too.
#[derive(Default)]
pub(super) struct Answering(Mutex<BTreeSet<Uuid>>);

/// The outages that a message is about, in the order of its reports. Each stands once, as last
/// stored: one recovery may be about thousands, and may be repeated thousands of times.
#[derive(Default)]
struct Reported {
    outages: Vec<OutageRow>,
    positions: FxHashMap<Uuid, usize>,
}

impl Reported {
    fn add(&mut self, outage: &OutageRow) {
        let position = *self.positions.entry(outage.id).or_insert(self.outages.len());
        if position == self.outages.len() {
            self.outages.push(outage.clone());
        } else if self.outages[position].version < outage.version {
            self.outages[position].clone_from(outage);
        }
    }
}

/// The live jobs that some outages concern.
struct Reach {
    jobs: BTreeSet<Uuid>,
    /// The outages that concern at least one of them.
    outages: BTreeSet<Uuid>,
}

impl Service {
    /// Commits the reports, and has the live jobs answer them.
    pub(crate) async fn report_outages(
        self: &Arc<Self>,
        reports: &[OutageReport],
    ) -> JobResult<Receipt> {
        let mut reported = Reported::default();
        let mut subjects = Vec::new();
        let mut warnings = Vec::new();
        for reports in reports.chunks(REPORTS_PER_COMMIT) {
            let now = store::now();
            let apply = |outages: &mut Vec<OutageRow>| -> Vec<_> {
                reports.iter().map(|report| report.apply(outages, &self.settings, now)).collect()
            };
            let (outages, effects) =
                self.store.update_outages(&report::scope(reports, now), apply).await?;
            for (report, effect) in reports.iter().zip(effects) {
                if effect.is_news {
                    self.metrics.outage_reported(report.source.name(), report.recovered);
                }
                if effect.ended_nothing {
                    warnings.push(self.note_recovery_that_ended_nothing(report));
                }
                subjects.push(effect.positions.first().map(|&position| outages[position].id));
                for position in effect.positions {
                    reported.add(&outages[position]);
                }
            }
        }
        self.receipt(reported.outages, subjects, warnings).await
    }

    fn note_recovery_that_ended_nothing(&self, report: &OutageReport) -> String {
        let machine = &report.machine.name;
        self.metrics.recovery_unmatched();
        tracing::warn!(?machine, "a recovery ended no outage");
        format!(
            "the recovery of `{machine}` ended no outage; one that belongs to an alert or has \
             another id is ended by POST /v1/failures/{{id}}/recover"
        )
    }

    /// Ends an outage, whoever reported it; now, by default.
    pub(crate) async fn recover(
        self: &Arc<Self>,
        id: Uuid,
        recovered_at: Option<Timestamp>,
    ) -> JobResult<Receipt> {
        let missing = || JobError::NotFound(format!("there is no outage {id}"));
        let outage = self.store.outage(id).await?.ok_or_else(missing)?;
        if recovered_at.is_some_and(|time| time.as_microsecond() < outage.failed_at) {
            let failed_at = timestamp(outage.failed_at);
            let detail = format_args!("must not be before the outage began, at {failed_at}");
            return Err(Invalid::at("/recovered_at", detail).into());
        }
        let now = store::now();
        let end = |outages: &mut Vec<OutageRow>| {
            let time = recovered_at.map_or(now, Timestamp::as_microsecond);
            let outage = outages.iter_mut().find(|outage| outage.id == id);
            outage.is_some_and(|outage| report::end_by_operator(outage, time, now))
        };
        let scope = OutageScope {
            machines: vec![outage.machine],
            since: now,
            names: vec![outage.identity],
        };
        let (mut outages, ended) = self.store.update_outages(&scope, end).await?;
        outages.retain(|outage| outage.id == id);
        let mut warnings = Vec::new();
        if ended {
            self.metrics.outage_reported("operator", true);
        } else {
            warnings.push(format!("outage {id} had ended already"));
        }
        self.receipt(outages, vec![Some(id)], warnings).await
    }

    /// Has the live jobs answer the outages. `subjects` has the first outage of each report.
    async fn receipt(
        self: &Arc<Self>,
        outages: Vec<OutageRow>,
        subjects: Vec<Option<Uuid>>,
        warnings: Vec<String>,
    ) -> JobResult<Receipt> {
        let reach = self.reach(&outages).await?;
        let is_matched =
            |subject: Option<Uuid>| subject.is_some_and(|id| reach.outages.contains(&id));
        let matched = subjects.into_iter().map(is_matched).collect();

        let service = self.clone();
        let unanswered = outages.iter().filter(|outage| !outage.answered).cloned().collect();
        let answers = tokio::spawn(async move { service.answer(unanswered).await });
        if let Ok(Ok(Err(error))) = tokio::time::timeout(ANSWER_WAIT, answers).await {
            tracing::warn!(%error, "an outage is stored but not answered yet");
        }
        let rows = stream::iter(reach.jobs).map(|id| self.store.job(id)).buffered(JOBS_AT_ONCE);
        let mut jobs = Vec::new();
        for row in rows.collect::<Vec<_>>().await {
            jobs.extend(row?.as_ref().map(Job::try_from).transpose()?);
        }
        let outages = outages.into_iter().map(Outage::from).collect();
        Ok(Receipt { outages, jobs, matched, warnings })
    }

    async fn reach(&self, outages: &[OutageRow]) -> JobResult<Reach> {
        let cluster = outages.first().and_then(|first| first.cluster.as_deref());
        let common_cluster =
            cluster.filter(|_| outages.iter().all(|outage| outage.cluster.as_deref() == cluster));
        let live_jobs = self.store.live_jobs(common_cluster).await?;
        let outages = outages.to_vec();
        let compare = move || {
            let mut reach = Reach { jobs: BTreeSet::new(), outages: BTreeSet::new() };
            for (job, cluster, machines) in live_jobs {
                let machines: Vec<Id> = decode(&machines)?;
                let machines = MachineNames::new(&machines);
                for outage in &outages {
                    let in_cluster = outage.cluster.as_ref().is_none_or(|named| *named == cluster);
                    if in_cluster && machines.find(outage).is_some() {
                        reach.jobs.insert(job);
                        reach.outages.insert(outage.id);
                    }
                }
            }
            Ok(reach)
        };
        self.compute(0, compare).await?
    }

    /// Extends the estimates that have run out, and has the live jobs answer what a crash left.
    pub(super) async fn settle_outages(&self) -> JobResult<()> {
        let mut outages = self.store.unsettled_outages().await?;
        let now = store::now();
        let is_overdue = |outage: &&OutageRow| !outage.recovered && outage.ends_at <= now;
        let overdue: Vec<OutageRow> = outages.iter().filter(is_overdue).cloned().collect();
        for batch in overdue.chunks(OUTAGES_PER_COMMIT) {
            self.extend_estimates(batch).await?;
        }
        if !overdue.is_empty() {
            outages = self.store.unsettled_outages().await?;
        }
        outages.retain(|outage| !outage.answered && !lock(&self.answering.0).contains(&outage.id));
        self.answer(outages).await
    }

    async fn extend_estimates(&self, overdue: &[OutageRow]) -> JobResult<()> {
        let now = store::now();
        let ids: BTreeSet<Uuid> = overdue.iter().map(|outage| outage.id).collect();
        let machines = overdue.iter().map(|outage| outage.machine.clone()).collect();
        let scope = OutageScope { machines, since: now, names: Vec::new() };
        let extend = |outages: &mut Vec<OutageRow>| {
            for outage in outages.iter_mut().filter(|outage| ids.contains(&outage.id)) {
                report::extend(outage, now);
            }
        };
        self.store.update_outages(&scope, extend).await?;
        Ok(())
    }

    /// Revises the live jobs that these outages concern, each once for all of them.
    async fn answer(&self, outages: Vec<OutageRow>) -> JobResult<()> {
        if outages.is_empty() {
            return Ok(());
        }
        lock(&self.answering.0).extend(outages.iter().map(|outage| outage.id));
        let answered = self.revise_jobs_for(&outages).await;
        let mut answering = lock(&self.answering.0);
        for outage in &outages {
            answering.remove(&outage.id);
        }
        answered
    }

    async fn revise_jobs_for(&self, outages: &[OutageRow]) -> JobResult<()> {
        let answers = stream::iter(self.reach(outages).await?.jobs);
        let answers = answers.map(|id| self.answer_outages(id)).buffer_unordered(JOBS_AT_ONCE);
        answers.collect::<Vec<_>>().await.into_iter().collect::<JobResult<()>>()?;
        for batch in outages.chunks(OUTAGES_PER_COMMIT) {
            self.store.mark_answered(batch).await?;
        }
        Ok(())
    }

    /// A page of outages, newest first, and the cursor of the next page if there is one.
    pub(crate) async fn list_outages(
        &self,
        filter: OutageFilter,
    ) -> JobResult<(Vec<Outage>, Option<Uuid>)> {
        let limit = filter.limit;
        let rows = self.store.list_outages(&OutageFilter { limit: limit + 1, ..filter }).await?;
        let (rows, cursor) = page(rows, limit, |row| row.id);
        Ok((rows.into_iter().map(Outage::from).collect(), cursor))
    }
}
