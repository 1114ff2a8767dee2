//! A job's changes as server-sent events. They are read from its row, so it does not matter which
//! process solves it.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Query, State};
use axum::http::HeaderMap;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::headers::{JobId, text};
use super::problem::ApiResult;
use crate::families::Family;
use crate::jobs::{Job, JobError, JobResult, Revision, Service, Watch};

/// Also the least time between two improvements.
const WHILE_SOLVING: Duration = Duration::from_millis(200);
const WHILE_FINISHED: Duration = Duration::from_secs(2);

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct EventQuery {
    /// `finished` ends the stream when the job is, without waiting for revisions.
    #[param(inline)]
    until: Option<Until>,
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Until {
    Finished,
}

type Events = Vec<Result<Event, axum::Error>>;

struct Subscription {
    service: Arc<Service>,
    watch: Watch,
    until: Option<Until>,
    /// The job as last read.
    job: Job,
    /// The newest revision that the client has heard of.
    revision: i64,
    /// Whether the first events have been sent.
    greeted: bool,
}

/// Follow a job's events
///
/// `status` carries the job without its result, at the start and at each change of status.
/// `improvement` carries a `Sample`, at most five times a second. `revision` carries a `Revision`
/// when a failure or a change has made one. The stream stays open for as long as a failure could revise the job.
#[utoipa::path(get, path = "/v1/jobs/{id}/events", tag = "jobs",
    params(JobId, EventQuery,
        ("Last-Event-ID" = Option<String>, Header, nullable = false, description = "The last revision heard of; later ones are sent first.")),
    responses((status = 200, description = "The events.", body = String, content_type = "text/event-stream"), (status = 503)))]
pub(super) async fn follow_events(
    State(service): State<Arc<Service>>,
    JobId { id }: JobId,
    Query(EventQuery { until }): Query<EventQuery>,
    headers: HeaderMap,
) -> ApiResult<impl IntoResponse> {
    let watch = service.watch(id);
    let job = service.job(id).await?;
    let heard = text(&headers, "last-event-id").and_then(|number| number.parse().ok());
    let revision = heard.unwrap_or(job.revision).clamp(1, job.revision);
    let subscription = Subscription { service, watch, until, job, revision, greeted: false };
    let batches = stream::unfold(subscription, async |mut subscription| {
        subscription.next_events().await.map(|events| (stream::iter(events), subscription))
    });
    // The header keeps nginx from holding events back.
    Ok((
        [("x-accel-buffering", "no")],
        Sse::new(batches.flatten()).keep_alive(KeepAlive::default()),
    ))
}

impl Subscription {
    /// `None` ends the stream.
    async fn next_events(&mut self) -> Option<Events> {
        if self.greeted && self.is_over() && !self.is_behind() {
            return None;
        }
        loop {
            let newer = if self.greeted && !self.is_behind() {
                let pause =
                    if self.job.status.is_finished() { WHILE_FINISHED } else { WHILE_SOLVING };
                self.service.shutdown.run_until_cancelled(self.watch.changed(pause)).await?;
                self.service.job(self.job.id).await
            } else {
                Ok(self.job.clone())
            };
            match self.advance(newer).await {
                Ok(events) => return Some(events),
                Err(JobError::Unavailable(_)) if self.greeted && !self.is_behind() => {}
                Err(_) => return None,
            }
        }
    }

    /// The events that lead from the job as last read to `newer`.
    async fn advance(&mut self, newer: JobResult<Job>) -> JobResult<Events> {
        let (newer, mut events) = (newer?, Events::new());
        if newer.revision > self.revision {
            let page = self.service.revisions(newer.id, self.revision, Revision::MOST_AT_ONCE);
            for revision in page.await?.0 {
                self.revision = revision.revision;
                events.push(
                    Event::default()
                        .event("revision")
                        .id(self.revision.to_string())
                        .json_data(revision),
                );
            }
        }
        let older =
            Some(&self.job).filter(|older| self.greeted && older.revision == newer.revision);
        let figures = |job: &Job| job.progress.map(|sample| (sample.value, sample.lower_bound));
        let improved =
            older.map_or(!newer.status.is_finished(), |older| figures(older) != figures(&newer));
        if let Some(sample) = newer.progress.filter(|_| improved) {
            events.push(Event::default().event("improvement").json_data(sample));
        }
        if older.is_none_or(|older| older.status != newer.status) {
            // The first event is always a status; later ones follow what led to them.
            let position = if self.greeted { events.len() } else { 0 };
            let status = Event::default().event("status").json_data(&newer);
            events.insert(position, status);
        }
        (self.job, self.greeted) = (newer, true);
        Ok(events)
    }

    /// Whether the job as last read has revisions that were not sent yet.
    fn is_behind(&self) -> bool {
        self.revision < self.job.revision
    }

    fn is_over(&self) -> bool {
        let repairable = self
            .job
            .family
            .parse()
            .is_ok_and(|family: Family| !family.repair_algorithms().is_empty());
        let has_plan =
            self.job.objective.as_ref().is_some_and(|objective| objective.value.is_some());
        self.job.status.is_finished() && (self.until.is_some() || !repairable || !has_plan)
    }
}
