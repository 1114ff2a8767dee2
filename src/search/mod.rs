//! What every solver runs inside: a budget, stop rules, a shared incumbent and threads.
//!
//! A solver is a function that takes a [`Search`]. It offers plans, raises the bound, and asks
//! whether to go on. It never reads the clock itself, which keeps runs with an iteration limit
//! repeatable.

mod annealing;
mod handle;
mod incumbent;
pub(crate) mod lanes;
mod lockstep;
mod portfolio;
mod rank;
mod rules;
mod sorting;
#[cfg(test)]
pub(crate) mod tests;
mod tree;
mod work;

pub(crate) use annealing::{Cooling, allowance, geometric};
pub(crate) use fastrand::Rng as Random;
pub(crate) use handle::Search;
pub(crate) use incumbent::{Incumbent, Summary};
pub(crate) use rank::Rank;
pub(crate) use rules::Rules;
pub(crate) use sorting::SortByNumber;
pub(crate) use tree::{Branch, Tree, TreeSearch};
pub(crate) use work::WorkMeter;

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// The cores that this process may use. Asked once, since the system reads several files for it.
pub(crate) fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

/// A panic in one thread fails its job; the others need not panic over the poisoned lock too.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
