//! One attempt at a job: solve it on the solver pool, watch over it, and store how it ended.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::preparation::{Prepared, prepare};
use super::{JobError, JobResult, Service, Status, encode};
use crate::problem::Size;
use crate::store::{
    self, Checkpoint, Claim, Ending, Lane, Slot, Standing, StoreResult, StoredPlan,
};

/// How often progress is looked at, and so the least time between two stored improvements.
const TICK: Duration = Duration::from_millis(200);
/// The longest time without a checkpoint, which also notices a cancellation that was not announced.
const LONGEST_SILENCE: Duration = Duration::from_secs(1);
/// The least time between two saved plans; more for a plan that is slow to save.
const SAVE_INTERVAL: Duration = Duration::from_secs(1);
/// The pause after saving a plan, in multiples of the time that saving took.
const SAVE_PAUSE_FACTOR: u32 = 20;
/// Sets the pause before the first save. Saving a huge plan beside a short search would double the
/// job's time and memory.
const SAVE_TIME_PER_OPERATION: Duration = Duration::from_micros(1);

/// The final plan, and its gap for the metrics.
type Solved = JobResult<(StoredPlan, Option<f64>)>;

/// Why an attempt was told to stop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Cancelled,
    Lost,
    /// It goes back to the queue, as at shutdown.
    HandBack,
}

impl Stop {
    pub(super) fn of(standing: Standing) -> Option<Self> {
        match standing {
            Standing::Wanted => None,
            Standing::CancelRequested => Some(Self::Cancelled),
            Standing::Lost => Some(Self::Lost),
        }
    }

    fn status(self) -> Status {
        match self {
            // Nothing that a lost attempt writes is stored.
            Self::Cancelled | Self::Lost => Status::Cancelled,
            Self::HandBack => Status::Queued,
        }
    }
}

impl Ending {
    fn without_plan(status: Status) -> Self {
        Self { status, begun: false, error: None, last: Checkpoint { progress: None, plan: None } }
    }

    fn failed(error: String) -> Self {
        Self { error: Some(error), ..Self::without_plan(Status::Failed) }
    }

    fn after(error: &JobError) -> Self {
        if matches!(error, JobError::Unavailable(_)) {
            return Self::without_plan(Status::Queued);
        }
        tracing::error!(%error, "the job failed");
        Self::failed(error.to_string().replace('\0', ""))
    }
}

/// When an attempt last wrote, and what.
struct Pace {
    reported: Option<(Option<f64>, f64)>,
    reported_at: Instant,
    saved_value: Option<f64>,
    next_save: Instant,
}

impl Service {
    /// Gives the slot's next job, if one was waiting.
    #[tracing::instrument(skip_all, fields(job = %claim.id, revision = claim.revision))]
    pub(super) async fn attempt(
        &self,
        claim: Arc<Claim>,
        slot: &Slot,
        solver: &rayon::ThreadPool,
    ) -> StoreResult<Option<Claim>> {
        let lane = Lane::of(claim.revision);
        let mut began = Instant::now();
        let mut gap = None;
        // Both last until the outcome is stored, which takes memory too.
        let mut admitted = None;
        let max_attempts = self.settings.max_attempts;
        let mut ending = if claim.cancel_requested {
            Ending::without_plan(Status::Cancelled)
        } else if claim.alone && claim.counted_tries >= max_attempts {
            Ending::failed(format!("given up: {max_attempts} attempts ended without an outcome"))
        } else if let Some(stop) = self.wait_for_end_of_burst(&claim).await {
            Ending::without_plan(stop.status())
        } else {
            match self.admit(&claim).await {
                Err(error) => Ending::after(&error),
                Ok(Err(stop)) => Ending::without_plan(stop.status()),
                Ok(Ok(admission)) => {
                    let size = admission.size;
                    let waited_seconds = (store::now() - claim.queued_at) as f64 / 1e6;
                    admitted = Some((admission, self.metrics.job_started(lane, waited_seconds)));
                    began = Instant::now();
                    match self.solve(&claim, size, solver).await {
                        (Ok((plan, plan_gap)), stop, progress) => {
                            gap = plan_gap;
                            let status = stop.map_or(Status::Succeeded, Stop::status);
                            let plan = if status.is_finished() { plan } else { plan.provisional() };
                            let last = Checkpoint { progress, plan: Some(plan) };
                            Ending { last, ..Ending::without_plan(status) }
                        }
                        (Err(error), ..) => Ending::after(&error),
                    }
                }
            }
        };
        ending.begun = admitted.is_some();
        let goes_on = !self.shutdown.is_cancelled() && self.isolation.is_open(lane);
        let next_for = goes_on.then_some(slot);
        let (stored, next) = match self.store.end_attempt(&claim, &ending, next_for).await {
            Ok((stored, next)) => (stored, Ok(next)),
            // The error may be the next job's, so it says nothing about this one's plan.
            Err(error) => (self.retry_ending(&claim, &mut ending).await?, Err(error)),
        };
        if stored && ending.status.is_finished() {
            let seconds = began.elapsed().as_secs_f64();
            self.metrics.job_finished(&claim.family, ending.status, seconds, gap);
            tracing::debug!(status = ending.status.name(), seconds, "the job ended");
            // A first plan may have failed to allow for an outage, and a request that added a
            // machine may have been cut off before it looked for that machine's.
            if claim.cluster.is_some() {
                drop(admitted);
                self.catch_up_on_outages(claim.id).await;
            }
        }
        next
    }

    /// Gives the plan, why the search was stopped if it was, and its last progress as JSON.
    async fn solve(
        &self,
        claim: &Arc<Claim>,
        size: Size,
        solver: &rayon::ThreadPool,
    ) -> (Solved, Option<Stop>, Option<String>) {
        let mut watch = self.watch(claim.id);
        let (prepared, mut solved) = match self.start(claim, size, solver).await {
            Ok(started) => started,
            Err(error) => return (Err(error), None, None),
        };
        let now = Instant::now();
        let next_save =
            now + SAVE_TIME_PER_OPERATION.mul_f64(size.operations as f64) * SAVE_PAUSE_FACTOR;
        let mut pace = Pace { reported: None, reported_at: now, saved_value: None, next_save };
        let mut stop = None;
        let solved = loop {
            let announced = tokio::select! {
                biased;
                solved = &mut solved => break solved,
                () = self.shutdown.cancelled(), if stop.is_none() => {
                    stop = Some(Stop::HandBack);
                    false
                }
                announced = watch.changed(TICK) => announced,
            };
            let Some(prepared) = prepared.get() else { continue };
            if stop.is_none() {
                stop = match self.checkpoint(claim, prepared, &mut pace, announced).await {
                    Ok(standing) => Stop::of(standing),
                    Err(error) => {
                        tracing::warn!(%error, "cannot store progress; solving on");
                        self.store.standing(claim).await.ok().and_then(Stop::of)
                    }
                };
            }
            if stop.is_none() && self.isolation.is_in_the_way(claim) {
                stop = Some(Stop::HandBack);
            }
            if stop.is_some() {
                prepared.run.cancel();
            }
        };
        let solved = solved
            .unwrap_or_else(|_| Err(JobError::Internal("the solver's thread ended".to_owned())));
        let progress = prepared.get().and_then(|prepared| encode(&prepared.progress()?).ok());
        let booking = prepared.get().and_then(|prepared| prepared.double_booking.get());
        if let Some(booking) = booking.filter(|_| stop.is_none()) {
            self.show_double_booking(claim.id, booking).await;
        }
        (solved, stop, progress)
    }

    /// Starts the search. The cell is filled once the instance has been read.
    async fn start(
        &self,
        claim: &Arc<Claim>,
        size: Size,
        solver: &rayon::ThreadPool,
    ) -> JobResult<(Arc<OnceLock<Arc<Prepared>>>, oneshot::Receiver<Solved>)> {
        let surroundings = self.surroundings(claim, size).await?;
        let (cell, (sender, receiver)) = (Arc::new(OnceLock::new()), oneshot::channel());
        let (claim, limits, shared_cell) = (claim.clone(), self.settings.limits, cell.clone());
        let solve = move || {
            panic_if_asked(&claim);
            let prepared = prepare(&claim, surroundings, &limits)?;
            let prepared = shared_cell.get_or_init(|| Arc::new(prepared));
            let report = prepared.run.execute()?;
            let gap = report.objective.gap;
            Ok((prepared.store(report, true)?, gap))
        };
        solver.spawn(move || {
            let solved = catch_unwind(AssertUnwindSafe(solve)).unwrap_or_else(|panic| {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or_else(|| panic.downcast_ref().copied()).unwrap_or("no message");
                Err(JobError::Internal(format!("the solver panicked: {text}")))
            });
            drop(sender.send(solved));
        });
        Ok((cell, receiver))
    }

    /// Stores progress when there is news, and the plan itself at a slower pace.
    async fn checkpoint(
        &self,
        claim: &Claim,
        prepared: &Arc<Prepared>,
        pace: &mut Pace,
        announced: bool,
    ) -> JobResult<Standing> {
        let (began, progress) = (Instant::now(), prepared.progress());
        let figures = progress.map(|sample| (sample.value, sample.lower_bound));
        let value = progress.and_then(|sample| sample.value);
        let save = value != pace.saved_value && began >= pace.next_save;
        if !(announced
            || save
            || figures != pace.reported
            || pace.reported_at.elapsed() >= LONGEST_SILENCE)
        {
            return Ok(Standing::Wanted);
        }
        let mut plan = None;
        if save {
            let prepared = prepared.clone();
            let snapshot = move || {
                prepared.run.snapshot()?.map(|report| prepared.store(report, false)).transpose()
            };
            plan = tokio::task::spawn_blocking(snapshot).await??;
        }
        let checkpoint = Checkpoint { progress: progress.as_ref().map(encode).transpose()?, plan };
        let standing = self.store.checkpoint(claim, &checkpoint).await;
        if save {
            // Also after an error: a plan that cannot be stored must not hold up all progress.
            pace.next_save =
                Instant::now() + SAVE_INTERVAL.max(began.elapsed() * SAVE_PAUSE_FACTOR);
        }
        let standing = standing?;
        (pace.reported, pace.reported_at) = (figures, Instant::now());
        if save {
            pace.saved_value = value;
        }
        Ok(standing)
    }
}

/// Lets the tests see what a solver's panic does to a real process. Release builds lack it.
fn panic_if_asked(claim: &Claim) {
    if cfg!(debug_assertions)
        && std::env::var("TAKTD_TEST_PANIC_ON").is_ok_and(|text| claim.instance.contains(&text))
    {
        panic!("asked to by TAKTD_TEST_PANIC_ON");
    }
}
