//! Failures, the shifted plan, and the split of a plan into its past and what remains.

mod failures;
mod shift;
mod split;

pub(crate) use failures::{calendar, present, record, scale_of, validate};
pub(crate) use shift::{Floor, shift};
pub(crate) use split::{changed_spans, later_outages, split};
