//! What a family with a time axis adds, so that it takes calendars, pins, failures and changes.

use crate::input::Parameters;
use crate::model::Frame;
use crate::search::Search;
use crate::sequencing::{self, Schedule, Shop, Subproblem};

/// An algorithm that takes every instance and every situation.
pub(crate) type GeneralSolver = fn(&Subproblem, &Parameters, &mut Search<'_, Schedule>);

/// Implemented by a timed family's `Problem`.
pub(crate) trait Timed: Send + Sync {
    fn frame(&self) -> &Frame;

    /// The whole instance, for the shared core.
    fn shop(&self) -> Shop;

    /// What the instance uses, besides its conditions, that the family's own solvers do not see.
    fn extension(&self) -> Option<Extension> {
        None
    }

    /// Whether the shared core runs this algorithm even where the family's own solver could. That
    /// solver then gives no starting plan either.
    fn prefers_general(&self, _algorithm: &str) -> bool {
        false
    }

    /// The form of an algorithm that honours everything. One without it refuses an instance with
    /// conditions or an extension; after a failure, its orders are timed around the outages. `auto`
    /// needs none.
    fn general_solver(&self, algorithm: &str) -> Option<GeneralSolver> {
        let prove: GeneralSolver = |problem, _, search| sequencing::prove(problem, search);
        (algorithm == "branch_and_bound").then_some(prove)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Extension {
    /// For the message of an algorithm that refuses it, such as `` `transfers` ``.
    pub(crate) name: &'static str,
    /// Whether leaving it out can only lower the optimum, so that the own solvers' bounds hold.
    pub(crate) is_relaxed: bool,
}
