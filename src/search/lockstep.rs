//! Makes a portfolio repeatable.
//!
//! With an iteration limit, threads keep what they find to themselves, and meet after a fixed
//! number of iterations. The incumbent changes only at a meeting, in the order of the threads, so
//! what a thread sees never depends on how fast the others ran.

use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::{Incumbent, Rank, lock};
use crate::model::Score;

/// Iterations between two meetings.
pub(super) const ROUND: u64 = 16;

/// What a thread has found since the last meeting.
pub(super) struct Findings<P> {
    pub(super) best: Option<(Rank, Arc<P>)>,
    pub(super) bound: Score,
}

impl<P> Default for Findings<P> {
    fn default() -> Self {
        Self { best: None, bound: 0 }
    }
}

pub(super) struct Lockstep<P> {
    meeting: Mutex<Meeting<P>>,
    adjourned: Condvar,
}

struct Meeting<P> {
    number: u64,
    members: usize,
    waiting: usize,
    findings: Vec<Findings<P>>,
}

impl<P> Lockstep<P> {
    pub(super) fn new(threads: usize) -> Self {
        let findings = (0..threads).map(|_| Findings::default()).collect();
        let meeting = Meeting { number: 0, members: threads, waiting: 0, findings };
        Self { meeting: Mutex::new(meeting), adjourned: Condvar::new() }
    }

    /// Hands in findings, and waits for every other thread to do so or to leave.
    pub(super) fn meet(&self, thread: usize, findings: Findings<P>, incumbent: &Incumbent<P>) {
        let mut meeting = lock(&self.meeting);
        meeting.findings[thread] = findings;
        meeting.waiting += 1;
        let number = meeting.number;
        self.adjourn_if_complete(&mut meeting, incumbent);
        let waited = self.adjourned.wait_while(meeting, |meeting| meeting.number == number);
        drop(waited.unwrap_or_else(PoisonError::into_inner));
    }

    pub(super) fn leave(&self, thread: usize, findings: Findings<P>, incumbent: &Incumbent<P>) {
        let mut meeting = lock(&self.meeting);
        meeting.findings[thread] = findings;
        meeting.members -= 1;
        self.adjourn_if_complete(&mut meeting, incumbent);
    }

    fn adjourn_if_complete(&self, meeting: &mut Meeting<P>, incumbent: &Incumbent<P>) {
        if meeting.waiting < meeting.members {
            return;
        }
        for Findings { best, bound } in meeting.findings.iter_mut().map(std::mem::take) {
            if let Some((rank, plan)) = best {
                incumbent.offer_ranked(rank, plan);
            }
            incumbent.raise_bound(bound);
        }
        meeting.waiting = 0;
        meeting.number += 1;
        self.adjourned.notify_all();
    }
}
