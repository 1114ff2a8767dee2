//! The memory budget. Work reserves what it is expected to take, and waits until that is free.

use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{JobError, JobResult, Lack};
use crate::problem::Size;
use crate::store::Lane;

/// Semaphores count in 32 bits, so memory is reserved in units of this size.
const UNIT_BYTES: u64 = 16 << 10;
/// How long a request waits for memory before it is told to come back.
const REQUEST_PATIENCE: Duration = Duration::from_secs(30);

// Shares of the budget. What they leave is for the process itself.
const WORK_SHARE: f64 = 0.75;
/// Within that of work.
const JOB_SHARE: f64 = WORK_SHARE / 2.0;
/// Within what jobs leave of it.
const REPAIR_SHARE: f64 = WORK_SHARE / 4.0;
const SMALL_WORK_SHARE: f64 = 0.0625;
const BODY_SHARE: f64 = 0.125;
/// Work is small if its own share holds this many of it.
const SMALL_AT_ONCE: u64 = 8;

/// First come, first served.
struct Pool {
    free: Arc<Semaphore>,
    bytes: u64,
}

impl Pool {
    fn new(bytes: u64) -> Self {
        Self { free: Arc::new(Semaphore::new(units(bytes) as usize)), bytes }
    }

    /// Of more than the pool holds, it takes the whole pool.
    async fn take(&self, bytes: u64) -> Reservation {
        let permit = self.free.clone().acquire_many_owned(units(bytes.min(self.bytes))).await;
        Reservation(permit.into_iter().collect())
    }
}

fn units(bytes: u64) -> u32 {
    u32::try_from(bytes.div_ceil(UNIT_BYTES)).unwrap_or(u32::MAX)
}

/// Memory that is spoken for until this is dropped.
#[derive(Default)]
#[must_use]
pub(crate) struct Reservation(Vec<OwnedSemaphorePermit>);

impl Reservation {
    pub(super) fn add(&mut self, other: Self) {
        self.0.extend(other.0);
    }
}

/// About how much memory a JSON tree takes.
pub(crate) fn tree_bytes(value: &Value) -> u64 {
    /// An object's table, and a key in it.
    const MEMBER_BYTES: u64 = 128;
    let member =
        |(key, value): (&String, &Value)| MEMBER_BYTES + key.len() as u64 + tree_bytes(value);
    size_of::<Value>() as u64
        + match value {
            Value::String(text) => text.len() as u64,
            Value::Array(entries) => entries.iter().map(tree_bytes).sum(),
            Value::Object(fields) => fields.iter().map(member).sum(),
            _ => 0,
        }
}

pub(super) fn too_large_to_search(size: Size) -> String {
    format!(
        "a search for a better plan would take about {} bytes of memory, more than this service \
         has for a job; see --memory-bytes",
        size.repair_memory_bytes
    )
}

pub(crate) struct Memory {
    work: Pool,
    /// Keeps small work from waiting behind large work.
    small_work: Pool,
    /// Jobs pass through here before `work`. They may last for hours, so together they get only
    /// half of it; one that needs more runs without other large jobs.
    jobs: Pool,
    /// The same for repairs that fit in it, so that they do not wait behind first solves.
    repairs: Pool,
    /// Bodies on their way in or out. Apart from `work`, which a request waits for while it holds its body.
    bodies: Pool,
}

impl Memory {
    pub(super) fn new(budget_bytes: u64, max_body_bytes: usize) -> Self {
        let share = |share: f64| (budget_bytes as f64 * share) as u64;
        Self {
            work: Pool::new(share(WORK_SHARE)),
            small_work: Pool::new(share(SMALL_WORK_SHARE)),
            jobs: Pool::new(share(JOB_SHARE)),
            repairs: Pool::new(share(REPAIR_SHARE)),
            bodies: Pool::new(share(BODY_SHARE).max(max_body_bytes as u64)),
        }
    }

    /// The most that one piece of work can have.
    pub(crate) fn most_bytes(&self) -> u64 {
        self.work.bytes
    }

    /// A repair's search takes more than the first solve that a job was accepted for.
    pub(super) fn fits_repair(&self, size: Size) -> bool {
        size.repair_memory_bytes <= self.most_bytes()
    }

    /// What a repair's search needs, for a request that has the memory for the shift.
    pub(super) async fn for_search(&self, size: Size) -> JobResult<Reservation> {
        if !self.fits_repair(size) {
            return Err(JobError::Conflict(too_large_to_search(size)));
        }
        self.for_request(size.repair_memory_bytes - size.memory_bytes).await
    }

    /// What jobs leave to requests and repairs, unless one job needs more than their share.
    pub(crate) fn request_bytes(&self) -> u64 {
        self.work.bytes - self.jobs.bytes
    }

    pub(crate) async fn for_request(&self, bytes: u64) -> JobResult<Reservation> {
        let reservation = self.small_or(bytes, self.work.take(bytes));
        tokio::time::timeout(REQUEST_PATIENCE, reservation)
            .await
            .map_err(|_| JobError::Unavailable(Lack::Memory))
    }

    pub(super) async fn for_job(&self, lane: Lane, bytes: u64) -> Reservation {
        let has_own_share = lane == Lane::Repair && bytes <= self.repairs.bytes;
        let share = if has_own_share { &self.repairs } else { &self.jobs };
        let in_turn = async {
            let mut reservation = share.take(bytes).await;
            reservation.add(self.work.take(bytes).await);
            reservation
        };
        self.small_or(bytes, in_turn).await
    }

    /// Takes the common way if it is free, and else for small work whichever is free first.
    async fn small_or(&self, bytes: u64, common: impl Future<Output = Reservation>) -> Reservation {
        let is_small = bytes <= self.small_work.bytes / SMALL_AT_ONCE;
        tokio::select! {
            biased;
            reservation = common => reservation,
            reservation = self.small_work.take(bytes), if is_small => reservation,
        }
    }

    /// Makes `held` cover a body that has grown to `bytes`. It never waits: bodies that each hold
    /// a part could wait for one another for ever.
    pub(crate) fn grow_body(&self, held: &mut Reservation, bytes: usize) -> JobResult<()> {
        let held_units = held.0.first().map_or(0, |permit| permit.num_permits() as u32);
        let missing = units((bytes as u64).min(self.bodies.bytes)).saturating_sub(held_units);
        let more = self.bodies.free.clone().try_acquire_many_owned(missing);
        let more = more.map_err(|_| JobError::Unavailable(Lack::Memory))?;
        match held.0.first_mut() {
            Some(permit) => permit.merge(more),
            None => held.0.push(more),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    const MIB: u64 = 1 << 20;

    #[tokio::test]
    async fn large_jobs_wait_for_each_other_and_leave_room_for_the_rest() {
        let memory = Memory::new(1024 * MIB, 0);
        let first = memory.for_job(Lane::New, 300 * MIB).await;
        let mut second = Box::pin(memory.for_job(Lane::New, 300 * MIB));
        assert!((&mut second).now_or_never().is_none());
        assert!(memory.for_job(Lane::New, MIB).now_or_never().is_some());
        assert!(memory.for_request(400 * MIB).now_or_never().is_some());
        assert!(memory.for_request(500 * MIB).now_or_never().is_none());
        drop(first);
        assert!(second.now_or_never().is_some());
    }

    #[tokio::test]
    async fn a_repair_passes_the_first_solves_that_wait() {
        let memory = Memory::new(1024 * MIB, 0);
        let _running = memory.for_job(Lane::New, 300 * MIB).await;
        let mut waiting = Box::pin(memory.for_job(Lane::New, 300 * MIB));
        assert!((&mut waiting).now_or_never().is_none());
        assert!(memory.for_job(Lane::New, 100 * MIB).now_or_never().is_none());
        assert!(memory.for_job(Lane::Repair, 100 * MIB).now_or_never().is_some());
        assert!(memory.for_job(Lane::Repair, 300 * MIB).now_or_never().is_none());
    }

    #[tokio::test]
    async fn a_job_larger_than_the_budget_runs_without_other_large_work() {
        let memory = Memory::new(1024 * MIB, 0);
        let _whole = memory.for_job(Lane::New, 5000 * MIB).await;
        assert!(memory.for_request(100 * MIB).now_or_never().is_none());
        assert!(memory.for_request(MIB).now_or_never().is_some());
    }

    #[test]
    fn bodies_share_their_part_of_the_budget() {
        let memory = Memory::new(1024 * MIB, 0);
        let mut first = Reservation::default();
        let mut second = Reservation::default();
        for bytes in [60 << 20, 100 << 20] {
            memory.grow_body(&mut first, bytes).unwrap();
        }
        assert!(memory.grow_body(&mut second, 40 << 20).is_err());
        drop(first);
        assert!(memory.grow_body(&mut second, 40 << 20).is_ok());
    }
}
