//! When a claimed job may begin: once its memory is free and, after a crash, once it is alone.
//!
//! Any job that was running at a crash may have caused it, and is a suspect. Suspects run one at a
//! time, so that a further crash counts against the right one. A suspect's first solve also runs
//! without other first solves. Repairs go on beside it, since they must never wait for a long job.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::sync::{Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::attempt::Stop;
use super::memory::Reservation;
use super::{JobResult, Service};
use crate::problem::Size;
use crate::store::{Claim, Lane};

/// How often a job that waits to begin looks whether it is still wanted.
const POLL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Isolation {
    /// Shared by ordinary first solves; a suspect's has it to itself.
    first_solves: RwLock<()>,
    suspects: Mutex<()>,
    waiting_repairs: AtomicUsize,
}

/// The right to run, until it is dropped.
#[derive(Default)]
pub(super) struct Admission<'a> {
    _among_others: Option<RwLockReadGuard<'a, ()>>,
    _without_others: Option<RwLockWriteGuard<'a, ()>>,
    _only_suspect: Option<MutexGuard<'a, ()>>,
    _memory: Reservation,
    pub(super) size: Size,
}

/// Counts a suspect repair as waiting until it is dropped.
struct WaitingRepair<'a>(&'a AtomicUsize);

impl Drop for WaitingRepair<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Isolation {
    /// Whether a job that is claimed now could begin. Else it is better left to another process.
    pub(super) fn is_open(&self, lane: Lane) -> bool {
        lane == Lane::Repair || self.first_solves.try_read().is_ok()
    }

    pub(super) async fn until_open(&self, lane: Lane) {
        if lane == Lane::New {
            drop(self.first_solves.read().await);
        }
    }

    /// Whether this running attempt keeps a repair waiting, and should be handed back.
    pub(super) fn is_in_the_way(&self, claim: &Claim) -> bool {
        claim.alone
            && Lane::of(claim.revision) == Lane::New
            && self.waiting_repairs.load(Ordering::Relaxed) > 0
    }

    async fn enter(&self, claim: &Claim) -> Admission<'_> {
        let mut admission = Admission::default();
        match (Lane::of(claim.revision), claim.alone) {
            (Lane::New, false) => admission._among_others = Some(self.first_solves.read().await),
            (Lane::New, true) => {
                admission._without_others = Some(self.first_solves.write().await);
                admission._only_suspect = Some(self.suspects.lock().await);
            }
            (Lane::Repair, false) => {}
            (Lane::Repair, true) => {
                self.waiting_repairs.fetch_add(1, Ordering::Relaxed);
                let _waiting = WaitingRepair(&self.waiting_repairs);
                admission._only_suspect = Some(self.suspects.lock().await);
            }
        }
        admission
    }
}

impl Service {
    /// Waits until the job may begin, or gives the reason that it no longer should.
    pub(super) async fn admit(&self, claim: &Arc<Claim>) -> JobResult<Result<Admission<'_>, Stop>> {
        let wait = async {
            let admission = self.isolation.enter(claim).await;
            let size = self.size_of(claim).await?;
            let lane = Lane::of(claim.revision);
            // A first plan that must allow for outages is searched as a repair is.
            let may_repair = lane == Lane::Repair || claim.cluster.is_some();
            let bytes = match may_repair && self.memory.fits_repair(size) {
                true => size.repair_memory_bytes,
                false => size.memory_bytes,
            };
            let memory = self.memory.for_job(lane, bytes + claim.instance.len() as u64).await;
            JobResult::Ok(Admission { _memory: memory, size, ..admission })
        };
        let admission = tokio::select! {
            biased;
            admission = wait => admission?,
            stop = self.until_unwanted(claim) => return Ok(Err(stop)),
        };
        if claim.alone {
            self.store.begin_alone(claim).await?;
        }
        Ok(Ok(admission))
    }

    async fn size_of(&self, claim: &Arc<Claim>) -> JobResult<Size> {
        if let Some(instance) = self.instances.get(claim.id, claim.instance_revision) {
            return Ok(instance.problem.size());
        }
        let family = claim.family.parse()?;
        let shared = claim.clone();
        let measure = move || Size::of(family, &shared.instance.as_str().into());
        // Of an instance that cannot be read, the attempt itself tells why.
        Ok(self.compute(claim.instance.len(), measure).await?.unwrap_or_default())
    }

    async fn until_unwanted(&self, claim: &Claim) -> Stop {
        let mut watch = self.watch(claim.id);
        while self.shutdown.run_until_cancelled(watch.changed(POLL)).await.is_some() {
            if let Some(stop) = self.store.standing(claim).await.ok().and_then(Stop::of) {
                return stop;
            }
        }
        Stop::HandBack
    }
}
