//! What happens to a plan: failures, reports of progress and edits of its instance, and the shifted
//! plan that answers them at once.

mod attempts;
mod change;
mod edits;
mod failures;
mod history;
mod lost_work;
mod reports;
mod shift;
#[cfg(test)]
mod tests;

pub(crate) use change::{Change, Edit, Event, Update};
pub(crate) use edits::Editor;
pub(crate) use failures::{events, present, record, times_of, validate};
pub(crate) use history::{forget_failures, keep_as_lost, retired_tasks};
pub(crate) use reports::Reports;
pub(crate) use shift::{Mode, shift};
