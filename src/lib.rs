//! Solvers for eight families of scheduling problems. Every result is checked, and carries a
//! proven lower bound.
//!
//! ```
//! use serde_json::json;
//! use taktd::{Failure, Family, Options, Outcome, Problem};
//!
//! let instance = json!({"tasks": [
//!     {"id": "resize", "durations": [3, 6]},
//!     {"id": "encode", "durations": [5, 2]},
//!     {"id": "upload", "durations": [1, 2]}
//! ]});
//! let problem = Problem::new(Family::FlowShop, instance)?;
//! let options = Options::default().with_time_limit(1.0);
//!
//! let plan = problem.solve(&options)?;
//! assert_eq!(plan.outcome, Outcome::Optimal);
//! assert_eq!(plan.objective.value, Some(12.0));
//!
//! // The second machine is down from time 2 to time 7.
//! let repaired = problem.reschedule(&plan, &Failure::new("M2", 2.0, 5.0), &options)?;
//! assert_eq!(repaired.objective.value, Some(16.0));
//! # Ok::<(), taktd::Error>(())
//! ```
//!
//! With `default-features = false` the crate holds the solvers alone.

#![cfg_attr(
    not(feature = "service"),
    allow(dead_code, unused_imports, reason = "the service and the commands call the rest")
)]

#[cfg(feature = "service")]
mod api;
mod changes;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod families;
#[cfg(feature = "cli")]
mod formats;
mod input;
#[cfg(feature = "service")]
mod jobs;
mod model;
mod problem;
mod search;
mod sequencing;
#[cfg(feature = "service")]
mod store;
#[cfg(feature = "service")]
mod web;

pub use families::Family;
#[doc(hidden)]
pub use families::flow_shop::Kernel;
#[doc(hidden)]
pub use families::job_shop::with_tabu_move;
pub use model::{
    Assumed, Batch, Broken, Error, Fact, FactState, Failure, Fault, File, Id, Interruption,
    Invalid, Objective, ObjectiveValue, Operation, Options, Outcome, Report, Rescheduling, Sample,
    Solution, Stats, StopReason, Tracking, Verdict, Violation,
};
pub use problem::Problem;
