//! What a family's own solvers make of a situation. They know a ready time for each machine, and no
//! calendars, deadlines or pins.

use super::run::special_field;
use super::scaled::{OwnProblem, Scaled};
use crate::sequencing::{Flow, Key, Objective, Shop, Situation};

pub(super) struct Relaxation {
    pub(super) problem: Box<dyn OwnProblem>,
    /// Nothing was left out, so its plans and scores are the real ones.
    pub(super) is_exact: bool,
    /// Its bounds hold for the real problem.
    pub(super) gives_bounds: bool,
}

impl Relaxation {
    /// `None` where the family's solvers cannot take the past. The situation must not be settled.
    pub(super) fn new(scaled: &dyn Scaled, situation: &Situation) -> Option<Self> {
        let timed = scaled.timed()?;
        let shop = scaled.shop()?;
        let is_first_solve = situation.past.shifted.pieces.is_empty();
        let problem = match is_first_solve {
            true => scaled.whole(),
            false => {
                has_orderly_past(shop, situation).then(|| scaled.remaining(&situation.past))??
            }
        };
        let is_exact = special_field(timed).is_none() && situation.needs_only_ready_times();
        // Leaving a window out can only bring work forward, but it turns downtime into idle time.
        let gives_bounds = is_exact
            || shop.objective != Objective::IdleTime
                && situation.resumptions.is_empty()
                && timed.extension().is_none_or(|extension| extension.is_relaxed);
        Some(Self { problem, is_exact, gives_bounds })
    }
}

/// Whether the work that has begun is in an order that a plan could have had.
fn has_orderly_past(shop: &Shop, situation: &Situation) -> bool {
    if !situation.has_reports {
        return true;
    }
    let is_fixed = |key| situation.is_fixed[shop.index(key)];
    let skips_a_step =
        |key: Key| key.step > 0 && is_fixed(key) && !is_fixed(Key { step: key.step - 1, ..key });
    matches!(shop.flow, Flow::Free) && !shop.keys().any(skips_a_step)
}
