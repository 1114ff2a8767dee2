//! What this process tells Prometheus.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

use super::{Service, Status};
use crate::store::Lane;

type Labels = Vec<(&'static str, String)>;
type Histograms = Family<Labels, Histogram, fn() -> Histogram>;

pub(crate) struct Metrics {
    registry: Registry,
    database_up: Gauge,
    queue_depth: Family<Labels, Gauge>,
    running: Family<Labels, Gauge>,
    submitted: Family<Labels, Counter>,
    finished: Family<Labels, Counter>,
    revisions: Family<Labels, Counter>,
    outages: Family<Labels, Counter>,
    unmatched_alerts: Family<Labels, Counter>,
    unmatched_recoveries: Counter,
    behind_outages: Gauge,
    requests: Family<Labels, Counter>,
    wait_seconds: Histograms,
    solve_seconds: Histograms,
    request_seconds: Histograms,
    gaps: Histograms,
}

/// Counts a job as running until it is dropped.
pub(super) struct Running(Gauge);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.dec();
    }
}

fn labels<const N: usize>(pairs: [(&'static str, &str); N]) -> Labels {
    pairs.into_iter().map(|(name, value)| (name, value.to_owned())).collect()
}

fn registered<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

impl Metrics {
    pub(super) fn new() -> Self {
        let mut registry = Registry::with_prefix("taktd");
        let all = &mut registry;
        // From a millisecond to over an hour.
        let seconds = || {
            Histograms::new_with_constructor(|| Histogram::new(exponential_buckets(0.001, 3.0, 15)))
        };
        let ratios = Histograms::new_with_constructor(|| {
            Histogram::new([0.0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5])
        });
        // Prometheus sees no increase in a series that first appears with a failure counted.
        let finished = Family::<Labels, Counter>::default();
        for family in crate::Family::ALL {
            let failed = labels([("family", family.name()), ("status", Status::Failed.name())]);
            drop(finished.get_or_create(&failed));
        }
        Self {
            database_up: registered(
                all,
                "database_up",
                "Whether the database took a write at this scrape",
                Gauge::default(),
            ),
            queue_depth: registered(
                all,
                "queue_depth",
                "Jobs waiting, over all processes",
                Family::default(),
            ),
            running: registered(all, "jobs_running", "Jobs being solved here", Family::default()),
            submitted: registered(all, "jobs_submitted", "Jobs accepted", Family::default()),
            finished: registered(all, "jobs_finished", "Jobs and repairs finished here", finished),
            revisions: registered(
                all,
                "failures",
                "Revisions made for failures, corrections and changes",
                Family::default(),
            ),
            outages: registered(
                all,
                "outage_reports",
                "Monitors' reports that said something new",
                Family::default(),
            ),
            unmatched_alerts: registered(
                all,
                "alerts_unmatched",
                "Alerts that reached no live job",
                Family::default(),
            ),
            unmatched_recoveries: registered(
                all,
                "recoveries_unmatched",
                "Recoveries that ended no outage",
                Counter::default(),
            ),
            behind_outages: registered(
                all,
                "jobs_behind_outages",
                "Live jobs that cannot answer an outage, over all processes",
                Gauge::default(),
            ),
            requests: registered(all, "http_requests", "Requests answered", Family::default()),
            wait_seconds: registered(
                all,
                "job_wait_seconds",
                "Time from queued to running",
                seconds(),
            ),
            solve_seconds: registered(
                all,
                "job_solve_seconds",
                "Time from running to finished",
                seconds(),
            ),
            request_seconds: registered(
                all,
                "http_request_seconds",
                "Time to answer a request",
                seconds(),
            ),
            gaps: registered(all, "job_gap", "(value - bound) / value of finished jobs", ratios),
            registry,
        }
    }

    pub(super) fn job_submitted(&self, family: &str) {
        self.submitted.get_or_create(&labels([("family", family)])).inc();
    }

    pub(super) fn job_started(&self, lane: Lane, waited_seconds: f64) -> Running {
        let lane = labels([("lane", lane.name())]);
        self.wait_seconds.get_or_create(&lane).observe(waited_seconds.max(0.0));
        let gauge = self.running.get_or_create(&lane).clone();
        gauge.inc();
        Running(gauge)
    }

    pub(super) fn job_finished(
        &self,
        family: &str,
        status: Status,
        seconds: f64,
        gap: Option<f64>,
    ) {
        self.finished.get_or_create(&labels([("family", family), ("status", status.name())])).inc();
        let family = labels([("family", family)]);
        self.solve_seconds.get_or_create(&family).observe(seconds);
        if let Some(gap) = gap {
            self.gaps.get_or_create(&family).observe(gap);
        }
    }

    pub(super) fn revision_made(&self, family: &str) {
        self.revisions.get_or_create(&labels([("family", family)])).inc();
    }

    pub(super) fn outage_reported(&self, source: &str, recovered: bool) {
        let state = if recovered { "recovered" } else { "down" };
        self.outages.get_or_create(&labels([("source", source), ("state", state)])).inc();
    }

    pub(super) fn alerts_unmatched(&self, reason: &str, count: u64) {
        self.unmatched_alerts.get_or_create(&labels([("reason", reason)])).inc_by(count);
    }

    pub(super) fn recovery_unmatched(&self) {
        self.unmatched_recoveries.inc();
    }

    /// `route` is a pattern, never a path: clients must not choose label values.
    pub(crate) fn request_answered(&self, method: &str, route: &str, status: &str, seconds: f64) {
        self.requests
            .get_or_create(&labels([("method", method), ("route", route), ("status", status)]))
            .inc();
        self.request_seconds
            .get_or_create(&labels([("method", method), ("route", route)]))
            .observe(seconds);
    }
}

impl Service {
    /// In the OpenMetrics text format. It works while the database is away.
    pub(crate) async fn render_metrics(&self) -> Result<String, std::fmt::Error> {
        let mut up = self.ready().await.is_ok();
        for lane in Lane::ALL {
            if up && let Ok(depth) = self.store.queue_depth(lane).await {
                self.metrics.queue_depth.get_or_create(&labels([("lane", lane.name())])).set(depth);
            } else {
                up = false;
            }
        }
        if up && let Ok(count) = self.store.count_jobs_behind_outages().await {
            self.metrics.behind_outages.set(count);
        }
        self.metrics.database_up.set(i64::from(up));
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.metrics.registry)?;
        Ok(text)
    }
}
