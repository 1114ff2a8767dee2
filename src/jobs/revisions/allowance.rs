//! Holds the edits of one request to the limits of a submitted instance, and reserves the memory
//! for what they add. A few bytes, such as a new `count`, can ask for millions of operations.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use serde_json::Value;
use tokio::runtime::Handle;

use crate::input::Limits;
use crate::jobs::cache::ValidInstance;
use crate::jobs::{JobError, JobResult, Lack, Reservation, Service};
use crate::model::Invalid;
use crate::problem::{EditLimits, Problem};

/// A value of 72 bytes, in the editor and in the instance that it gives, with room to grow.
const BYTES_PER_ADDED_VALUE: u64 = 192;

/// It blocks while it waits for memory, so use it off the async threads.
pub(super) struct Allowance {
    service: Arc<Service>,
    before: Arc<ValidInstance>,
    added_values: Cell<usize>,
    /// The memory for plans that is reserved so far, here or by the caller.
    plan_bytes: Cell<u64>,
    reserved: RefCell<Reservation>,
    lacks_memory: Cell<bool>,
}

impl Allowance {
    /// The caller has reserved the memory for revising `before`.
    pub(super) fn new(service: Arc<Service>, before: Arc<ValidInstance>) -> Self {
        Self {
            service,
            plan_bytes: Cell::new(before.problem.size().memory_bytes),
            before,
            added_values: Cell::new(0),
            reserved: RefCell::default(),
            lacks_memory: Cell::new(false),
        }
    }

    pub(super) fn limits(&self) -> &Limits {
        &self.service.settings.limits
    }

    /// What it has reserved. An error if it refused an edit only because memory was not free.
    pub(super) fn finish(self) -> JobResult<Reservation> {
        if self.lacks_memory.get() {
            return Err(JobError::Unavailable(Lack::Memory));
        }
        Ok(self.reserved.into_inner())
    }

    fn reserve(&self, bytes: u64) -> Result<(), Invalid> {
        if bytes == 0 {
            return Ok(());
        }
        let reservation = Handle::current().block_on(self.service.memory.for_request(bytes));
        self.lacks_memory.set(reservation.is_err());
        self.reserved.borrow_mut().add(reservation.map_err(|lack| Invalid::at("", lack))?);
        Ok(())
    }

    /// A job that is past limits which were lowered may go on, as long as it does not grow.
    fn read(&self, text: &str) -> Result<Problem, Invalid> {
        let before = &self.before.problem;
        // The problem keeps its limits, and must take the options of searches that were accepted.
        let limits = Limits {
            max_time_limit_seconds: Limits::OFFLINE.max_time_limit_seconds,
            max_threads: Limits::OFFLINE.max_threads,
            ..*self.limits()
        };
        Problem::within(before.family(), text, &limits).or_else(|refusal| {
            if Problem::within(before.family(), self.before.text.as_str(), &limits).is_ok() {
                return Err(refusal);
            }
            let problem = Problem::within(before.family(), text, &Limits::OFFLINE)?;
            let has_grown = problem.size().operations > before.size().operations
                || problem.working_machines()?.len() > before.working_machines()?.len();
            if has_grown { Err(refusal) } else { Ok(problem) }
        })
    }
}

impl EditLimits for Allowance {
    fn allow_values(&self, values: usize) -> Result<(), Invalid> {
        let affordable = self.service.memory.request_bytes() / BYTES_PER_ADDED_VALUE;
        let most = self.limits().max_values.min(affordable as usize);
        let total = self.added_values.get().saturating_add(values);
        if total > most {
            let detail = format_args!("would add more than {most} values to the instance");
            return Err(Invalid::at("/changes", detail));
        }
        self.added_values.set(total);
        self.reserve(values as u64 * BYTES_PER_ADDED_VALUE)
    }

    fn validate(&self, instance: &Value) -> Result<Problem, Invalid> {
        let text = instance.to_string();
        let most_bytes = self.limits().max_body_bytes;
        if text.len() > most_bytes.max(self.before.text.len()) {
            let detail = format_args!("has more than the limit of {most_bytes} bytes");
            return Err(Invalid::at("/instance", detail));
        }
        let problem = self.read(&text)?;
        let size = problem.size();
        if size.memory_bytes > self.plan_bytes.get() {
            self.service.afford(size, "/instance")?;
            self.reserve(size.memory_bytes - self.plan_bytes.replace(size.memory_bytes))?;
        }
        Ok(problem)
    }
}
