//! Makes the revisions of one job take turns in this process, instead of colliding in the database.
//!
//! A request gives up its turn as it begins to commit. The next one works from that revision
//! meanwhile, and keeps its work only if the commit succeeds. So a burst waits for the slower of
//! shifting and committing, and not for both.

use std::sync::{Arc, Weak};

use tokio::sync::{Mutex, MutexGuard, OwnedMutexGuard};
use uuid::Uuid;

use crate::jobs::cache::ValidInstance;
use crate::store::JobRow;

/// Jobs share this many lines, by their ids.
const LINES: usize = 64;

pub(in crate::jobs) struct Turns([Mutex<Weak<Commit>>; LINES]);

pub(super) struct Turn<'a>(MutexGuard<'a, Weak<Commit>>);

/// A revision on its way to the database.
pub(super) struct Commit {
    /// As it will be stored, with its plan.
    pub(super) job: JobRow,
    pub(super) instance: Arc<ValidInstance>,
    request_key: Option<String>,
    /// Locked until the commit has ended.
    is_stored: Arc<Mutex<bool>>,
}

/// Dropped without [`Self::succeed`], it tells the next request to start again.
pub(super) struct Committing {
    _commit: Arc<Commit>,
    is_stored: OwnedMutexGuard<bool>,
}

impl Default for Turns {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Mutex::default()))
    }
}

impl Turns {
    pub(super) async fn take(&self, job: Uuid) -> Turn<'_> {
        Turn(self.0[job.as_u128() as usize % LINES].lock().await)
    }
}

impl Turn<'_> {
    /// The job's commit that is under way. If a request with the same key is making it, this waits
    /// for its end instead, since only the database knows a repeat.
    pub(super) async fn commit_before(
        &mut self,
        job: Uuid,
        request_key: Option<String>,
    ) -> Option<Arc<Commit>> {
        let commit =
            std::mem::take(&mut *self.0).upgrade().filter(|commit| commit.job.id == job)?;
        if request_key.is_some() && commit.request_key == request_key {
            commit.has_succeeded().await;
            return None;
        }
        Some(commit)
    }

    /// Ends the turn, and lets the next request start from `job`.
    pub(super) async fn pass_on(
        mut self,
        job: JobRow,
        instance: Arc<ValidInstance>,
        request_key: Option<String>,
    ) -> Committing {
        let commit = Arc::new(Commit { job, instance, request_key, is_stored: Arc::default() });
        let is_stored = commit.is_stored.clone().lock_owned().await;
        *self.0 = Arc::downgrade(&commit);
        Committing { _commit: commit, is_stored }
    }
}

impl Commit {
    /// Waits for its end.
    pub(super) async fn has_succeeded(&self) -> bool {
        *self.is_stored.lock().await
    }
}

impl Committing {
    pub(super) fn succeed(mut self) {
        *self.is_stored = true;
    }
}
