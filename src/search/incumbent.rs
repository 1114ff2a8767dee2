//! The best plan and bound so far, shared by a search's threads and whoever watches them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::rank::Standing;
use super::{Rank, Rules, lock};
use crate::model::{Metrics, Sample, Score, StopReason, number};

const MOST_SAMPLES: usize = 128;

pub(crate) struct Incumbent<P> {
    pub(crate) rules: Rules,
    pub(super) began: Instant,
    /// These three mirror the record's rank, so that solvers can poll it without the lock.
    score: AtomicI64,
    misses: AtomicBool,
    has_moves: AtomicBool,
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
    pub(crate) rank: Rank,
    pub(crate) infeasible: Option<String>,
    pub(crate) first_answer_seconds: Option<f64>,
    pub(crate) history: Vec<Sample>,
    pub(crate) notes: Metrics,
    pub(crate) warnings: Vec<String>,
}

/// All that a report says of a search, besides its plan.
pub(crate) struct Summary {
    pub(crate) bound: Score,
    pub(crate) infeasible: Option<String>,
    pub(crate) seconds: f64,
    pub(crate) first_answer_seconds: Option<f64>,
    pub(crate) iterations: u64,
    pub(crate) stopped_by: StopReason,
    pub(crate) history: Vec<Sample>,
    pub(crate) notes: Metrics,
    pub(crate) warnings: Vec<String>,
}

impl Summary {
    /// For a plan that took no search.
    pub(crate) fn completed(bound: Score) -> Self {
        Self {
            bound,
            infeasible: None,
            seconds: 0.0,
            first_answer_seconds: None,
            iterations: 0,
            stopped_by: StopReason::Completed,
            history: Vec::new(),
            notes: Metrics::new(),
            warnings: Vec::new(),
        }
    }
}

impl<P> Incumbent<P> {
    /// Starts the clock.
    pub(crate) fn new(rules: Rules) -> Self {
        Self {
            rules,
            began: Instant::now(),
            score: AtomicI64::new(Score::MAX),
            misses: AtomicBool::new(false),
            has_moves: AtomicBool::new(false),
            bound: AtomicI64::new(0),
            improved_at_microseconds: AtomicU64::new(0),
            iterations: AtomicU64::new(0),
            abandoned: AtomicBool::new(false),
            record: Mutex::new(Record {
                best: None,
                rank: Rank::WORST,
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

    pub(super) fn standing(&self) -> Standing {
        let misses = self.misses.load(Relaxed);
        Standing { score: self.score(), misses, has_moves: self.has_moves.load(Relaxed) }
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
        score < Score::MAX && self.offer_ranked(Rank::plain(score), plan)
    }

    pub(crate) fn offer_ranked(&self, rank: Rank, plan: Arc<P>) -> bool {
        let mut record = lock(&self.record);
        if rank >= record.rank {
            return false;
        }
        let elapsed = self.began.elapsed();
        self.improved_at_microseconds.store(elapsed.as_micros() as u64, Relaxed);
        self.misses.store(rank.excess > 0, Relaxed);
        self.has_moves.store(rank.moves > 0, Relaxed);
        self.score.store(rank.score, Relaxed);
        record.rank = rank;
        record.best = Some((rank.score, plan));
        if rank.excess > 0 && !self.rules.may_miss {
            return true;
        }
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
        let units = self.rules.units;
        let is_answer = self.rules.may_miss || !self.misses.load(Relaxed);
        let score = if is_answer { self.score() } else { Score::MAX };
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

    /// Why the search must stop whatever is left of its budget, for a thread that sees this plan
    /// and bound.
    pub(super) fn halted(
        &self,
        standing: Standing,
        bound: Score,
        now: Instant,
    ) -> Option<StopReason> {
        let stalled = |patience: Duration| {
            let improved_at = Duration::from_micros(self.improved_at_microseconds.load(Relaxed));
            standing.score != Score::MAX && now - self.began >= improved_at + patience
        };
        if self.abandoned.load(Relaxed) {
            Some(StopReason::Infeasible)
        } else if let Some(reason) = self.rules.met_by(standing, bound) {
            Some(reason)
        } else if self.rules.cancellation.is_cancelled() {
            Some(StopReason::Cancelled)
        } else {
            self.rules.patience.is_some_and(stalled).then_some(StopReason::NoImprovement)
        }
    }

    /// Its `stopped_by` is right only once the search has returned.
    pub(crate) fn summary(&self) -> Summary {
        let stopped_by = self.stop_reason();
        self.with_record(|record| Summary {
            bound: self.bound(),
            infeasible: record.infeasible.clone(),
            seconds: number::rounded(self.began.elapsed().as_secs_f64()),
            first_answer_seconds: record.first_answer_seconds,
            iterations: self.iterations(),
            stopped_by,
            history: record.history.clone(),
            notes: record.notes.clone(),
            warnings: record.warnings.clone(),
        })
    }

    /// Why a search that has just returned did so.
    pub(crate) fn stop_reason(&self) -> StopReason {
        if let Some(reason) = self.halted(self.standing(), self.bound(), Instant::now()) {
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
