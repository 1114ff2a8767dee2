//! One thread's view of a search.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use serde_json::Value;

use super::lockstep::{Findings, Lockstep, ROUND};
use super::portfolio::Crew;
use super::rank::Standing;
use super::{Incumbent, Random, Rank, Rules};
use crate::model::Score;

/// The part of the whole budget that a thread may spend on its present phase.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub(super) began: Instant,
    pub(super) deadline: Instant,
    /// The thread's count of iterations when the phase began, and where it must end.
    pub(super) first_iteration: u64,
    pub(super) last_iteration: Option<u64>,
}

/// What a nested search found.
pub(crate) struct Found<Q> {
    pub(crate) best: Option<(Score, Arc<Q>)>,
    pub(crate) bound: Score,
}

/// A solver's handle on the search for a plan of type `P`.
pub(crate) struct Search<'a, P> {
    pub(super) incumbent: &'a Incumbent<P>,
    /// Whether the search around a nested one has halted.
    pub(super) outer_halted: Option<&'a (dyn Fn(Instant) -> bool + Sync)>,
    /// `None` inside a portfolio, whose threads are all taken.
    pub(super) crew: Option<&'a Crew>,
    /// With this thread's seat at its meetings.
    pub(super) lockstep: Option<(&'a Lockstep<P>, usize)>,
    pub(super) findings: Findings<P>,
    pub(super) budget: Budget,
    pub(super) iterations: u64,
    pub(super) thread: usize,
    pub(super) threads: usize,
    pub(crate) random: Random,
}

impl<P> Incumbent<P> {
    /// Runs `solver` on this thread, with the whole budget.
    pub(crate) fn search<R>(&self, solver: impl FnOnce(&mut Search<'_, P>) -> R) -> R {
        let crew = Crew::new(self.rules.threads);
        let mut search = Search::new(self, Some(&crew));
        let result = solver(&mut search);
        self.iterations.store(search.iterations, Relaxed);
        result
    }
}

impl<'a, P> Search<'a, P> {
    pub(super) fn new(incumbent: &'a Incumbent<P>, crew: Option<&'a Crew>) -> Self {
        let rules = &incumbent.rules;
        Self {
            incumbent,
            outer_halted: None,
            crew,
            lockstep: None,
            findings: Findings::default(),
            budget: Budget {
                began: incumbent.began,
                deadline: incumbent.began + rules.time_limit,
                first_iteration: 0,
                last_iteration: rules.iteration_limit,
            },
            iterations: 0,
            thread: 0,
            threads: rules.threads,
            random: Random::with_seed(rules.seed),
        }
    }

    /// Counts an iteration, unless the search must stop. Every open-ended loop runs on this; an
    /// iteration should take between ten microseconds and a few milliseconds.
    pub(crate) fn next_iteration(&mut self) -> bool {
        if self.finished() {
            return false;
        }
        self.iterations += 1;
        if let Some((lockstep, seat)) = self.lockstep
            && self.iterations.is_multiple_of(ROUND)
        {
            lockstep.meet(seat, std::mem::take(&mut self.findings), self.incumbent);
        }
        true
    }

    /// Whether to drop the work in hand: time is up, the job is cancelled, or a goal is met.
    /// It reads the clock, at about 30 ns.
    pub(crate) fn interrupted(&self) -> bool {
        let now = Instant::now();
        now >= self.budget.deadline
            || self.incumbent.halted(self.standing(), self.bound(), now).is_some()
            || self.outer_halted.is_some_and(|halted| halted(now))
    }

    /// Whether another iteration would be refused.
    pub(crate) fn finished(&self) -> bool {
        self.iterations_left() == Some(0) || self.interrupted()
    }

    pub(super) fn iterations_left(&self) -> Option<u64> {
        self.budget.last_iteration.map(|last| last.saturating_sub(self.iterations))
    }

    /// The share of the present phase's budget that is spent, from 0 to 1: of its iterations where
    /// they are limited, else of its time. Cooling schedules follow this.
    pub(crate) fn spent(&self) -> f64 {
        let Budget { began, deadline, first_iteration, last_iteration } = self.budget;
        let (used, whole) = match last_iteration {
            Some(last) => {
                ((self.iterations - first_iteration) as f64, (last - first_iteration) as f64)
            }
            None => (began.elapsed().as_secs_f64(), (deadline - began).as_secs_f64()),
        };
        if used < whole { used / whole } else { 1.0 }
    }

    /// Runs a phase on `share` (0 to 1) of what is left of the budget.
    pub(crate) fn within<R>(&mut self, share: f64, phase: impl FnOnce(&mut Self) -> R) -> R {
        let (outer, now, share) = (self.budget, Instant::now(), share.clamp(0.0, 1.0));
        self.budget = Budget { began: now, first_iteration: self.iterations, ..outer };
        match self.iterations_left() {
            // The clock must not end a phase early in a repeatable run.
            Some(left) => {
                let allowed = ((left as f64 * share).ceil() as u64).min(left);
                self.budget.last_iteration = Some(self.iterations + allowed);
            }
            None => {
                let allowed = outer.deadline.saturating_duration_since(now).mul_f64(share);
                self.budget.deadline = outer.deadline.min(now + allowed);
            }
        }
        let result = phase(self);
        self.budget = outer;
        result
    }

    /// Solves another problem, with an incumbent and bound of its own, on the present budget.
    /// Wrap it in [`Self::within`] to give it a part only.
    pub(crate) fn nested<Q>(&mut self, solver: impl FnOnce(&mut Search<'_, Q>)) -> Found<Q>
    where
        P: Send + Sync,
    {
        let (outer, beyond) = (self.incumbent, self.outer_halted);
        let outer_halted = |now| {
            outer.halted(outer.standing(), outer.bound(), now).is_some()
                || beyond.is_some_and(|halted| halted(now))
        };
        let incumbent = Incumbent::new(self.rules_for_the_rest());
        let mut search = Search::new(&incumbent, self.crew);
        search.outer_halted = Some(&outer_halted);
        search.budget.deadline = self.budget.deadline;
        solver(&mut search);
        self.iterations += search.iterations;
        Found { best: search.best(), bound: search.bound() }
    }

    /// Rules that give another incumbent what is left of the present budget, and no other goal.
    pub(crate) fn rules_for_the_rest(&mut self) -> Rules {
        Rules {
            iteration_limit: self.iterations_left(),
            seed: self.random.u64(..),
            threads: if self.crew.is_some() { self.threads } else { 1 },
            ..Rules::within(self.budget.deadline.saturating_duration_since(Instant::now()))
        }
    }

    /// As [`Self::nested`], but on an incumbent that others can watch, and under its rules alone.
    pub(crate) fn delegate<Q>(
        &mut self,
        to: &Incumbent<Q>,
        solver: impl FnOnce(&mut Search<'_, Q>),
    ) {
        let mut search = Search::new(to, self.crew);
        solver(&mut search);
        self.iterations += search.iterations;
    }

    /// Keeps the plan if it is the best so far, and builds it only then.
    pub(crate) fn offer(&mut self, score: Score, plan: impl FnOnce() -> P) -> bool {
        score < self.best_score() && self.keep(Rank::plain(score), plan())
    }

    /// As [`Self::offer`], for a search whose plans may miss deadlines or pins, or have moves.
    pub(crate) fn offer_ranked(&mut self, rank: Rank, plan: impl FnOnce() -> P) -> bool {
        rank < self.best_rank() && self.keep(rank, plan())
    }

    fn keep(&mut self, rank: Rank, plan: P) -> bool {
        if self.lockstep.is_none() {
            return self.incumbent.offer_ranked(rank, Arc::new(plan));
        }
        self.findings.best = Some((rank, Arc::new(plan)));
        true
    }

    /// [`Rank::WORST`] before the first plan. It takes a lock.
    pub(crate) fn best_rank(&self) -> Rank {
        let own = self.findings.best.as_ref().map(|(rank, _)| *rank);
        own.unwrap_or_else(|| self.incumbent.with_record(|record| record.rank))
    }

    fn standing(&self) -> Standing {
        let own = self.findings.best.as_ref();
        own.map_or_else(|| self.incumbent.standing(), |(rank, _)| (*rank).into())
    }

    /// `Score::MAX` before the first plan.
    #[inline]
    pub(crate) fn best_score(&self) -> Score {
        self.findings.best.as_ref().map_or_else(|| self.incumbent.score(), |(rank, _)| rank.score)
    }

    pub(crate) fn best(&self) -> Option<(Score, Arc<P>)> {
        let own = self.findings.best.clone().map(|(rank, plan)| (rank.score, plan));
        own.or_else(|| self.incumbent.with_record(|record| record.best.clone()))
    }

    /// Records a proof that no plan of the whole problem scores less than `bound`.
    pub(crate) fn raise_bound(&mut self, bound: Score) {
        match self.lockstep {
            Some(_) => self.findings.bound = self.findings.bound.max(bound),
            None => self.incumbent.raise_bound(bound),
        }
    }

    #[inline]
    pub(crate) fn bound(&self) -> Score {
        self.incumbent.bound().max(self.findings.bound)
    }

    /// Records a proof that no plan exists, and ends the search.
    pub(crate) fn prove_infeasible(&self, reason: String) {
        self.incumbent.with_record(|record| {
            record.infeasible.get_or_insert(reason);
        });
        self.incumbent.abandoned.store(true, Relaxed);
    }

    /// Adds to the result's `metrics` a figure that only the solver knows.
    pub(crate) fn note(&self, name: &str, value: impl Into<Value>) {
        self.incumbent.with_record(|record| record.notes.insert(name.to_owned(), value.into()));
    }

    pub(crate) fn warn(&self, warning: String) {
        self.incumbent.with_record(|record| record.warnings.push(warning));
    }

    /// This thread's number in its portfolio, from 0.
    pub(crate) fn thread(&self) -> usize {
        self.thread
    }

    /// The size of this thread's portfolio, or of one that it would start.
    pub(crate) fn threads(&self) -> usize {
        self.threads
    }
}
