//! Why a revision was made.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::changes::Change;
use crate::model::{Failure, Id, Report, number};

/// Why a revision was made.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub(in crate::jobs) struct Cause {
    pub(super) kind: CauseKind,
    /// The failures that are new or corrected in it.
    pub(super) failures: Vec<Failure>,
    /// For `changes`: the request's `id`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) id: Option<Id>,
    /// For `changes`: the present at which they were applied.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(serialize_with = "number::serialize_optional")]
    pub(super) now: Option<f64>,
    /// For `changes`: the list, in plan time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Change>>)]
    pub(super) changes: Option<Vec<Value>>,
}

/// `correction`: a known failure has another duration or `interrupted`, by a recovery or a new
/// estimate. `changes`: a request to `/changes`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum CauseKind {
    #[default]
    Submitted,
    Failure,
    Correction,
    Changes,
}

impl Cause {
    /// The failures that `shifted` has besides, or in the place of, those that were `known`.
    pub(super) fn of_failures(known: &[Failure], shifted: &Report) -> Self {
        // Failures without an id can be told apart only by all that they say, and may be alike.
        let mut earlier: FxHashMap<_, Vec<&Failure>> = FxHashMap::default();
        let key =
            |failure: &Failure| (failure.id.clone(), failure.machine.clone(), failure.at.to_bits());
        for failure in known {
            earlier.entry(key(failure)).or_default().push(failure);
        }
        let mut cause = Self { kind: CauseKind::Correction, ..Self::default() };
        for failure in shifted.failures() {
            let alike = earlier.entry(key(failure)).or_default();
            if let Some(position) = alike.iter().position(|other| *other == failure) {
                alike.swap_remove(position);
                continue;
            }
            if failure.id.is_none() || alike.is_empty() {
                cause.kind = CauseKind::Failure;
            }
            cause.failures.push(failure.clone());
        }
        cause
    }

    /// Whether it holds this very report. `interrupted` counts only if the report gives it.
    pub(super) fn holds(&self, report: &Failure, gives_interrupted: bool) -> bool {
        self.failures.iter().any(|earlier| {
            let interrupted =
                if gives_interrupted { report.interrupted } else { earlier.interrupted };
            let now = report.now.or(earlier.now);
            report.id.is_some() && *earlier == Failure { now, interrupted, ..report.clone() }
        })
    }
}
