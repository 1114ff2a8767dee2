//! The best plan and bound so far, shared by a search's threads and whoever watches them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::{Rules, lock};
use crate::model::{Metrics, Sample, Score, StopReason, number};

const MOST_SAMPLES: usize = 128;

pub(crate) struct Incumbent<P> {
    pub(crate) rules: Rules,
    pub(super) began: Instant,
    /// Mirrors the record's score, so that solvers can poll it without the lock.
    score: AtomicI64,
    bound: AtomicI64,
    improved_at_microseconds: AtomicU64,
    pub(super) iterations: AtomicU64,
    /// Infeasibility is proved, or a thread has panicked.
    pub(super) abandoned: AtomicBool,
    record: Mutex<Record<P>>,
}

/// What a search has found.
pub(crate) struct Record<P> {
    pub(crate) best: Option<(Score, Arc<P>)>,
    pub(crate) infeasible: Option<String>,
    pub(crate) first_answer_seconds: Option<f64>,
    pub(crate) history: Vec<Sample>,
    pub(crate) notes: Metrics,
    pub(crate) warnings: Vec<String>,
}

impl<P> Incumbent<P> {
    /// Starts the clock.
    pub(crate) fn new(rules: Rules) -> Self {
        Self {
            rules,
            began: Instant::now(),
            score: AtomicI64::new(Score::MAX),
            bound: AtomicI64::new(0),
            improved_at_microseconds: AtomicU64::new(0),
            iterations: AtomicU64::new(0),
            abandoned: AtomicBool::new(false),
            record: Mutex::new(Record {
                best: None,
                infeasible: None,
                first_answer_seconds: None,
                history: Vec::new(),
                notes: Metrics::new(),
                warnings: Vec::new(),
            }),
        }
    }

    /// `Score::MAX` before the first plan.
    pub(crate) fn score(&self) -> Score {
        self.score.load(Relaxed)
    }

    pub(crate) fn bound(&self) -> Score {
        self.bound.load(Relaxed)
    }

    pub(crate) fn iterations(&self) -> u64 {
        self.iterations.load(Relaxed)
    }

    pub(crate) fn with_record<R>(&self, read: impl FnOnce(&mut Record<P>) -> R) -> R {
        read(&mut lock(&self.record))
    }

    pub(crate) fn offer(&self, score: Score, plan: Arc<P>) -> bool {
        let mut record = lock(&self.record);
        if score >= self.score() {
            return false;
        }
        let elapsed = self.began.elapsed();
        self.improved_at_microseconds.store(elapsed.as_micros() as u64, Relaxed);
        self.score.store(score, Relaxed);
        record.best = Some((score, plan));
        record.first_answer_seconds.get_or_insert(number::rounded(elapsed.as_secs_f64()));
        self.remember(&mut record.history);
        true
    }

    pub(crate) fn raise_bound(&self, bound: Score) {
        if bound > self.bound() && bound > self.bound.fetch_max(bound, Relaxed) {
            self.remember(&mut lock(&self.record).history);
        }
    }

    pub(crate) fn sample(&self) -> Sample {
        let (score, units) = (self.score(), self.rules.units);
        Sample {
            seconds: number::rounded(self.began.elapsed().as_secs_f64()),
            value: (score != Score::MAX).then(|| units.value(score)),
            lower_bound: units.value(self.bound().min(score)),
        }
    }

    /// Keeps the first sample and the newest, and of the rest those furthest apart in time.
    fn remember(&self, history: &mut Vec<Sample>) {
        history.push(self.sample());
        if history.len() > MOST_SAMPLES {
            let spread =
                |&middle: &usize| history[middle + 1].seconds - history[middle - 1].seconds;
            let crowded = (2..MOST_SAMPLES).min_by(|a, b| spread(a).total_cmp(&spread(b)));
            history.remove(crowded.unwrap_or(1));
        }
    }

    /// Why the search must stop whatever is left of its budget, for a thread that sees this score
    /// and bound.
    pub(super) fn halted(&self, score: Score, bound: Score, now: Instant) -> Option<StopReason> {
        let stalled = |patience: Duration| {
            let improved_at = Duration::from_micros(self.improved_at_microseconds.load(Relaxed));
            score != Score::MAX && now - self.began >= improved_at + patience
        };
        if self.abandoned.load(Relaxed) {
            Some(StopReason::Infeasible)
        } else if let Some(reason) = self.rules.met_by(score, bound) {
            Some(reason)
        } else if self.rules.cancellation.is_cancelled() {
            Some(StopReason::Cancelled)
        } else {
            self.rules.patience.is_some_and(stalled).then_some(StopReason::NoImprovement)
        }
    }

    /// Why a search that has just returned did so.
    pub(crate) fn stop_reason(&self) -> StopReason {
        if let Some(reason) = self.halted(self.score(), self.bound(), Instant::now()) {
            reason
        } else if self.began.elapsed() >= self.rules.time_limit {
            StopReason::TimeLimit
        } else if self.rules.iteration_limit.is_some_and(|limit| self.iterations() >= limit) {
            StopReason::IterationLimit
        } else {
            StopReason::Completed
        }
    }
}
