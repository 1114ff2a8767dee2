//! Orders plans that may miss deadlines or pins, or that move work of an earlier plan.

use crate::model::{Score, Time};

/// A move's price may be a small fraction of a score's unit, so prices have this many more bits.
const FRACTION_BITS: u32 = 24;

/// Lower is better, field by field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    /// The time by which deadlines and pins are missed.
    pub(crate) excess: Time,
    /// The score, plus the price of the moves.
    price: i128,
    pub(crate) moves: u32,
    pub(crate) score: Score,
}

impl Rank {
    /// That of no plan at all.
    pub(crate) const WORST: Self =
        Self { excess: Time::MAX, price: i128::MAX, moves: u32::MAX, score: Score::MAX };

    /// `move_cost` is in the score's units.
    pub(crate) fn new(excess: Time, score: Score, moves: u32, move_cost: f64) -> Self {
        let mut price = i128::from(score) << FRACTION_BITS;
        if moves > 0 {
            let per_move = (move_cost * f64::from(1 << FRACTION_BITS)).ceil() as i128;
            price = price.saturating_add(per_move.saturating_mul(moves.into()));
        }
        Self { excess, price, moves, score }
    }

    pub(crate) fn plain(score: Score) -> Self {
        Self::new(0, score, 0, 0.0)
    }
}

/// As much of the best plan's rank as the stop rules need.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub(super) score: Score,
    pub(super) misses: bool,
    pub(super) has_moves: bool,
}

impl From<Rank> for Standing {
    fn from(rank: Rank) -> Self {
        Self { score: rank.score, misses: rank.excess > 0, has_moves: rank.moves > 0 }
    }
}
