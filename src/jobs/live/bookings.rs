//! Warns when two live jobs plan work for one machine at the same time. Neither knows of the other.

use rustc_hash::FxHashMap;
use uuid::Uuid;

use crate::jobs::execution::{Clock, Execution};
use crate::jobs::{JobResult, Service, packed};
use crate::model::{Id, Operation, Report};
use crate::store::{self, Micros};

/// A new job is held against this many of the newest jobs that have one of its machines.
const JOBS_COMPARED: i64 = 4;

/// From its first start until its last end, for each machine that has work to come.
type Spans = FxHashMap<Id, (Micros, Micros)>;

/// When another live job has its machines.
pub(in crate::jobs) struct Booking {
    job: Uuid,
    /// `None` while it has no plan; it is then taken to want all its machines from `from` on.
    spans: Option<Spans>,
    from: Micros,
}

pub(in crate::jobs) struct DoubleBooking {
    other_job: Uuid,
    machine: Option<Id>,
}

fn add_to_spans(spans: &mut Spans, operation: &Operation, clock: Clock, now: Micros) {
    let start = clock.wall_time(operation.start).max(now);
    let end = clock.wall_time(operation.end);
    if start < end {
        let span = spans.entry(operation.machine.clone()).or_insert((start, end));
        *span = (span.0.min(start), span.1.max(end));
    }
}

/// Reads one operation at a time, since no memory is reserved for another job's plan.
fn spans_of_stored(plan: &str, clock: Clock, now: Micros) -> JobResult<Spans> {
    let mut spans = Spans::default();
    for operation in packed::open(plan)?.1 {
        add_to_spans(&mut spans, &operation?, clock, now);
    }
    Ok(spans)
}

impl DoubleBooking {
    pub(in crate::jobs) fn find(others: &[Booking], plan: &Report, clock: Clock) -> Option<Self> {
        if others.is_empty() {
            return None;
        }
        let now = store::now();
        let mut own = Spans::default();
        for operation in plan.solution.iter().flat_map(|plan| &plan.operations) {
            add_to_spans(&mut own, operation, clock, now);
        }
        others.iter().find_map(|other| {
            let Some(booked) = &other.spans else {
                let overlaps = own.values().any(|&(_, end)| other.from < end);
                return overlaps.then_some(Self { other_job: other.job, machine: None });
            };
            let shared = own.iter().filter(|&(machine, &(start, end))| {
                booked.get(machine).is_some_and(|&(from, to)| from < end && start < to)
            });
            let machine = shared.map(|(machine, _)| machine).min()?;
            Some(Self { other_job: other.job, machine: Some(machine.clone()) })
        })
    }

    pub(in crate::jobs) fn warning(&self) -> String {
        self.warning_of(self.other_job)
    }

    fn warning_of(&self, job: Uuid) -> String {
        let machine = self.machine.as_ref();
        let machine = machine.map_or("some of these machines".to_owned(), |id| format!("`{id}`"));
        format!(
            "the live job {job} books {machine} at the same time, and neither plan knows of the \
             other; to share machines, keep one job for the cluster and post new work to its \
             /changes as `add_task`"
        )
    }
}

impl Service {
    /// Those of the jobs that a new job may be in the way of.
    pub(in crate::jobs) async fn bookings_beside(
        &self,
        job: Uuid,
        cluster: &str,
        starts_at: Option<Micros>,
    ) -> JobResult<Vec<Booking>> {
        let now = store::now();
        let start = starts_at.map_or(now, |start| start.max(now));
        let mut bookings = Vec::new();
        for id in self.store.jobs_sharing_machines(job, cluster, start, JOBS_COMPARED).await? {
            let Some(other) = self.store.job_with_result(id, true).await? else { continue };
            let Some(execution) = Execution::of(&other) else { continue };
            let clock = execution.clock_or(now);
            let bytes = other.result.as_ref().map_or(0, String::len);
            let read =
                move || other.result.map(|plan| spans_of_stored(&plan, clock, now)).transpose();
            let spans: JobResult<Option<Spans>> = self.compute(bytes, read).await?;
            bookings.push(Booking { job: id, spans: spans?, from: clock.zero });
        }
        Ok(bookings)
    }

    /// Shows it on both jobs.
    pub(in crate::jobs) async fn show_double_booking(&self, job: Uuid, booking: &DoubleBooking) {
        let warnings = [(job, booking.warning()), (booking.other_job, booking.warning_of(job))];
        if let Err(error) = self.store.set_booking_warnings(warnings).await {
            tracing::warn!(%error, "cannot show that two jobs book one machine");
        }
    }
}
