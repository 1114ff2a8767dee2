//! Monitors' reports: each is committed as an outage, which every live job on that machine answers.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use jiff::Timestamp;
use serde::Serialize;
use sha2::{Digest, Sha256};
use utoipa::ToSchema;
use uuid::Uuid;

use super::execution::{affected_machine, timestamp};
use super::follow::page;
use super::{Job, JobError, JobResult, OutageFilter, Service, decode};
use crate::model::{Id, Interruption};
use crate::store::{self, Micros, OutageRow};

/// How long a monitor's answer waits for the shifted plans. Those still missing follow without it.
const ANSWER_WAIT: Duration = Duration::from_secs(2);
const JOBS_AT_ONCE: usize = 4;
const LEAST_EXTENSION: Micros = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Json,
    CloudEvent,
    Alertmanager,
}

impl Source {
    fn name(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::CloudEvent => "cloudevent",
            Self::Alertmanager => "alertmanager",
        }
    }
}

/// What a monitor says of one machine.
#[derive(Debug)]
pub(crate) struct OutageReport {
    pub(crate) source: Source,
    /// How the monitor tells this outage from others.
    pub(crate) identity: Option<String>,
    /// Whether `identity` names the outage, as against only this message about it.
    pub(crate) names_outage: bool,
    pub(crate) cluster: Option<String>,
    pub(crate) machine: String,
    pub(crate) alias: Option<String>,
    pub(crate) failed_at: Option<Timestamp>,
    pub(crate) recovered_at: Option<Timestamp>,
    pub(crate) expected_repair: Option<Duration>,
    pub(crate) interrupted: Interruption,
}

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
}

impl OutageReport {
    /// Unique among all outages, and short enough for an index.
    fn stored_identity(&self, failed_at: Micros) -> String {
        let own = self.identity.clone().unwrap_or_else(|| timestamp(failed_at).to_string());
        let identity = format!("{}/{}/{own}", self.cluster.as_deref().unwrap_or(""), self.machine);
        if identity.len() <= 1000 {
            return identity;
        }
        Sha256::digest(identity).iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// The outage with this report applied.
    fn apply_to(&self, mut outage: OutageRow) -> OutageRow {
        if let Some(recovered_at) = self.recovered_at {
            (outage.recovered, outage.ends_at) =
                (true, recovered_at.as_microsecond().max(outage.failed_at));
        } else if !outage.recovered {
            // A repeat of the same estimate must not undo its extensions.
            let estimate =
                self.expected_repair.map(micros).filter(|&estimate| estimate != outage.estimate);
            if let Some(estimate) = estimate {
                (outage.estimate, outage.ends_at) = (estimate, outage.failed_at + estimate);
            }
        }
        extended(outage)
    }
}

fn micros(duration: Duration) -> Micros {
    duration.as_micros() as Micros
}

/// A machine that is not back when its estimate runs out is taken to stay down as long again, so
/// that one which never returns costs few revisions.
pub(super) fn extended(mut outage: OutageRow) -> OutageRow {
    let now = store::now();
    if !outage.recovered && outage.ends_at <= now {
        outage.ends_at = now + (now - outage.failed_at).max(LEAST_EXTENSION);
    }
    outage
}

impl Service {
    /// Commits the reports, and has the live jobs answer them.
    pub(crate) async fn report_outages(
        self: &Arc<Self>,
        reports: &[OutageReport],
    ) -> JobResult<Receipt> {
        let (mut outages, mut matched, mut job_ids) = (Vec::new(), Vec::new(), BTreeSet::new());
        for report in reports {
            let mut found = false;
            for outage in self.record(report).await? {
                let ids = self.jobs_hit_by(&outage).await?;
                found |= !ids.is_empty();
                job_ids.extend(ids);
                outages.push(outage);
            }
            matched.push(found);
        }
        let (service, unanswered) = (self.clone(), outages.clone());
        let answers = tokio::spawn(async move { service.answer(&unanswered).await });
        if let Ok(Ok(Err(error))) = tokio::time::timeout(ANSWER_WAIT, answers).await {
            tracing::warn!(%error, "an outage is stored but not answered yet");
        }
        let mut jobs = Vec::new();
        for id in job_ids {
            jobs.extend(self.store.job(id).await?.as_ref().map(Job::try_from).transpose()?);
        }
        Ok(Receipt { outages: outages.into_iter().map(Outage::from).collect(), jobs, matched })
    }

    /// The outages that the report is about, as stored after it.
    async fn record(&self, report: &OutageReport) -> JobResult<Vec<OutageRow>> {
        'read: loop {
            let mut recorded = Vec::new();
            for before in self.outages_meant_by(report).await? {
                let after = report.apply_to(before.clone());
                if after == before && before.version > 0 {
                    recorded.push(before);
                    continue;
                }
                let Some(saved) = self.store.save_outage(&after).await? else { continue 'read };
                self.metrics.outage_reported(report.source.name(), saved.recovered);
                recorded.push(saved);
            }
            return Ok(recorded);
        }
    }

    /// The outage of that identity; else, for a report that cannot name one, the machine's open
    /// outages; else a new one.
    async fn outages_meant_by(&self, report: &OutageReport) -> JobResult<Vec<OutageRow>> {
        let recovered_at = report.recovered_at.map(Timestamp::as_microsecond);
        let given_start = report.failed_at.map(Timestamp::as_microsecond);
        let failed_at = given_start.or(recovered_at).unwrap_or_else(store::now);
        let identity = report.stored_identity(failed_at);
        if let Some(known) = self.store.outage(&identity).await? {
            return Ok(vec![known]);
        }
        if !report.names_outage && (recovered_at.is_some() || report.identity.is_none()) {
            let mut open = self.store.unsettled_outages().await?;
            open.retain(|outage| {
                !outage.recovered
                    // Only its own resolution ends an alert.
                    && outage.source != Source::Alertmanager.name()
                    && (&outage.cluster, &outage.machine) == (&report.cluster, &report.machine)
                    && given_start.map_or(outage.failed_at <= failed_at, |start| outage.failed_at == start)
            });
            if !open.is_empty() {
                return Ok(open);
            }
        }
        let estimate = micros(report.expected_repair.unwrap_or(self.settings.default_repair));
        let restart = report.interrupted == Interruption::Restart;
        Ok(vec![OutageRow {
            id: Uuid::now_v7(),
            identity,
            source: report.source.name().to_owned(),
            cluster: report.cluster.clone(),
            machine: report.machine.clone(),
            alias: report.alias.clone(),
            interrupted: if restart { "restart" } else { "resume" }.to_owned(),
            failed_at,
            estimate,
            ends_at: failed_at + estimate,
            recovered: false,
            updated_at: 0,
            version: 0,
            answered: false,
        }])
    }

    async fn jobs_hit_by(&self, outage: &OutageRow) -> JobResult<Vec<Uuid>> {
        let mut ids = Vec::new();
        for (id, machines) in self.store.live_jobs(outage.cluster.as_deref()).await? {
            if affected_machine(outage, &decode::<Vec<Id>>(&machines)?).is_some() {
                ids.push(id);
            }
        }
        Ok(ids)
    }

    /// Revises the live jobs that have not answered these outages, each once for all of them.
    pub(super) async fn answer(&self, outages: &[OutageRow]) -> JobResult<()> {
        let unanswered = || outages.iter().filter(|outage| !outage.answered);
        let mut ids = BTreeSet::new();
        for outage in unanswered() {
            ids.extend(self.jobs_hit_by(outage).await?);
        }
        let answers =
            stream::iter(ids).map(|id| async move { (id, self.answer_outages(id).await) });
        let answers: Vec<_> = answers.buffer_unordered(JOBS_AT_ONCE).collect().await;
        for (job, answer) in answers {
            match answer {
                Ok(()) | Err(JobError::NotFound(_)) => {}
                Err(error @ JobError::Unavailable(_)) => return Err(error),
                // Trying again would end the same way, and must not hold up the other jobs.
                Err(error) => tracing::error!(%job, %error, "a live job cannot answer an outage"),
            }
        }
        for outage in unanswered() {
            self.store.mark_answered(outage).await?;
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
