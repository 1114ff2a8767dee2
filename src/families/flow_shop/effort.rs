//! Turns work done into the search's iterations, so that they last about as long in every method.

use super::shop::{Plan, Shop};
use crate::search::Search;

/// Work is counted in operations timed, singly or a vector at a time: about a nanosecond each.
pub(super) fn per_iteration(shop: &Shop) -> usize {
    shop.durations.len().saturating_pow(2).clamp(100, 100_000)
}

pub(super) struct Effort {
    per_iteration: usize,
    /// What the present iteration has left to give.
    credit: usize,
    /// What this phase may still take.
    allowance: usize,
}

impl Effort {
    pub(super) fn unlimited(shop: &Shop) -> Self {
        Self::at_most(usize::MAX, shop)
    }

    pub(super) fn at_most(allowance: usize, shop: &Shop) -> Self {
        Self { per_iteration: per_iteration(shop), credit: 0, allowance }
    }

    /// Whether the search may go on with this much work. After a refusal it never may.
    #[inline]
    pub(super) fn spend(&mut self, work: usize, search: &mut Search<'_, Plan>) -> bool {
        self.allowance = self.allowance.saturating_sub(work);
        if self.allowance > 0 && work >= self.credit {
            self.credit += self.per_iteration;
            if !search.next_iteration() {
                self.allowance = 0;
            }
        }
        self.credit = self.credit.saturating_sub(work);
        !self.is_spent()
    }

    pub(super) fn is_spent(&self) -> bool {
        self.allowance == 0
    }
}
