//! How large a request may be.

use serde::Serialize;
use utoipa::ToSchema;

/// The most that one request may ask for.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub(crate) struct Limits {
    /// Bytes of a body, after decompression.
    pub(crate) max_body_bytes: usize,
    /// Numbers, strings and other values in a body.
    pub(crate) max_values: usize,
    /// Tasks; for `file-layout`, modules and fields each.
    pub(crate) max_tasks: usize,
    /// Machines.
    pub(crate) max_machines: usize,
    /// Tasks (or items) × machines.
    pub(crate) max_operations: usize,
    /// The expected bytes of a result as JSON, in which every operation repeats its ids.
    pub(crate) max_result_bytes: u64,
    /// `options.time_limit_seconds`.
    pub(crate) max_time_limit_seconds: f64,
    /// `options.threads`.
    pub(crate) max_threads: usize,
}

impl Limits {
    /// For the library and the commands, where users spend only their own machine.
    pub(crate) const OFFLINE: Self = Self {
        max_body_bytes: 1 << 30,
        max_values: 100_000_000,
        max_tasks: 5_000_000,
        max_machines: 100_000,
        max_operations: 50_000_000,
        max_result_bytes: u64::MAX,
        max_time_limit_seconds: 31_536_000.0,
        max_threads: 1024,
    };
}
