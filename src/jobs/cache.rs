//! The validated instances of the jobs that were revised last. A job's instance at a revision never
//! changes, so no entry can be stale, whichever process revises the job.

use std::sync::{Arc, Mutex};

use hashlink::LruCache;
use uuid::Uuid;

use super::{JobError, JobResult, Lack, Service, decode};
use crate::input::Limits;
use crate::model::Options;
use crate::problem::Problem;
use crate::search::lock;
use crate::store::{JobRow, Kept};

/// The most memory that the cache holds, by the estimates below.
const CAPACITY_BYTES: u64 = 48 << 20;
/// A number of two digits becomes a float and two integers of eight bytes.
const BYTES_PER_CHARACTER: u64 = 16;
/// A task's `count` makes many operations of a few characters.
const BYTES_PER_OPERATION: u64 = 16;

/// A job's instance in force, with what every repair of it starts from.
pub(super) struct ValidInstance {
    pub(super) text: String,
    pub(super) problem: Problem,
    /// The seed and the threads that the job was submitted with.
    pub(super) inherited: Options,
}

impl ValidInstance {
    fn bytes(&self) -> u64 {
        self.text.len() as u64 * BYTES_PER_CHARACTER
            + self.problem.size().operations * BYTES_PER_OPERATION
    }
}

pub(super) struct InstanceCache(Mutex<Entries>);

struct Entries {
    /// With the revision that made each.
    by_job: LruCache<Uuid, (i64, Arc<ValidInstance>)>,
    bytes: u64,
}

impl Default for InstanceCache {
    fn default() -> Self {
        Self(Mutex::new(Entries { by_job: LruCache::new_unbounded(), bytes: 0 }))
    }
}

impl InstanceCache {
    pub(super) fn get(&self, job: Uuid, instance_revision: i64) -> Option<Arc<ValidInstance>> {
        let mut entries = lock(&self.0);
        let (revision, instance) = entries.by_job.get(&job)?;
        (*revision == instance_revision).then(|| instance.clone())
    }

    pub(super) fn insert(&self, job: &JobRow, instance: Arc<ValidInstance>) {
        // It would only push everything else out.
        if instance.bytes() > CAPACITY_BYTES {
            return;
        }
        let mut entries = lock(&self.0);
        entries.bytes += instance.bytes();
        if let Some((_, replaced)) =
            entries.by_job.insert(job.id, (job.instance_revision, instance))
        {
            entries.bytes -= replaced.bytes();
        }
        while entries.bytes > CAPACITY_BYTES
            && let Some((_, (_, oldest))) = entries.by_job.remove_lru()
        {
            entries.bytes -= oldest.bytes();
        }
    }
}

/// A job that was accepted is finished, even by a process whose limits are lower.
pub(super) fn stored_problem(family: &str, instance: &str) -> JobResult<Problem> {
    Ok(Problem::within(family.parse()?, instance, &Limits::OFFLINE)?)
}

impl Service {
    pub(super) async fn valid_instance(&self, job: &JobRow) -> JobResult<Arc<ValidInstance>> {
        if let Some(instance) = self.instances.get(job.id, job.instance_revision) {
            return Ok(instance);
        }
        let gone = || JobError::no_such_job(job.id);
        let text = match self.store.instance(job.id, job.instance_revision).await? {
            Kept::Text(text) => text,
            Kept::Missing => return Err(gone()),
            // Other processes have revised the job many times since `job` was read.
            Kept::Dropped => return Err(JobError::Unavailable(Lack::Turn)),
        };
        let options = self.store.first_options(job.id).await?.ok_or_else(gone)?;
        let family = job.family.clone();
        let memory = text.len() as u64 * BYTES_PER_CHARACTER;
        let validate = move || {
            let Options { seed, threads, .. } = decode(&options)?;
            let problem = stored_problem(&family, &text)?;
            let inherited = Options { seed, threads, ..Options::default() };
            JobResult::Ok(Arc::new(ValidInstance { text, problem, inherited }))
        };
        let instance = self.compute_in(memory, validate).await??;
        self.instances.insert(job, instance.clone());
        Ok(instance)
    }
}
