//! Ties a plan's own time to the wall clock.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::outages::MachineNames;
use crate::model::{Failure, Id, Report};
use crate::store::{Micros, OutageRow};

/// Says where and when the plan is carried out. Until the plan runs out the job is live: monitors'
/// reports on its machines repair it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Execution {
    /// The name that monitors give to the group of machines.
    #[schema(example = "east", max_length = 200)]
    pub(crate) cluster: String,
    /// The plan's time 0, as RFC 3339.
    #[schema(value_type = String, format = DateTime, example = "2030-01-01T08:00:00Z")]
    pub(crate) starts_at: Timestamp,
    /// The unit of the instance's times.
    #[serde(default)]
    pub(crate) time_unit: TimeUnit,
}

/// The unit of an instance's times; `seconds` by default.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TimeUnit {
    #[default]
    Seconds,
    Milliseconds,
    Minutes,
    Hours,
    Days,
}

impl TimeUnit {
    /// Its name, its length in microseconds, and the decimal places that resolve a few milliseconds.
    fn facts(self) -> (&'static str, f64, i32) {
        match self {
            Self::Seconds => ("seconds", 1e6, 3),
            Self::Milliseconds => ("milliseconds", 1e3, 0),
            Self::Minutes => ("minutes", 6e7, 4),
            Self::Hours => ("hours", 3.6e9, 6),
            Self::Days => ("days", 8.64e10, 6),
        }
    }

    pub(super) fn name(self) -> &'static str {
        self.facts().0
    }
}

pub(super) fn timestamp(time: Micros) -> Timestamp {
    Timestamp::from_microsecond(time).unwrap_or(if time < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    })
}

impl Execution {
    pub(super) fn stored(
        cluster: Option<&str>,
        starts_at: Option<Micros>,
        unit: Option<&str>,
    ) -> Option<Self> {
        let time_unit = serde_json::from_value(unit?.into()).ok()?;
        Some(Self { cluster: cluster?.to_owned(), starts_at: timestamp(starts_at?), time_unit })
    }

    /// A stretch of wall-clock time, in the plan's unit.
    fn length(&self, micros: Micros) -> f64 {
        let (_, unit, places) = self.time_unit.facts();
        let factor = 10_f64.powi(places);
        (micros.max(0) as f64 / unit * factor).round() / factor
    }

    /// The plan's time at `time`; 0 before it starts.
    pub(super) fn plan_time(&self, time: Micros) -> f64 {
        self.length(time - self.starts_at.as_microsecond())
    }

    /// When the last operation ends; `None` without a plan.
    pub(super) fn end_of(&self, report: &Report) -> Option<Micros> {
        let last = report
            .solution
            .as_ref()?
            .operations
            .iter()
            .map(|operation| operation.end)
            .fold(0.0, f64::max);
        let end = self
            .starts_at
            .as_microsecond()
            .saturating_add((last * self.time_unit.facts().1) as Micros);
        // The greatest value stands for a plan that is still awaited.
        Some(end.min(Micros::MAX - 1))
    }

    /// The outages of `machines` as failures, known at the plan's time `now`.
    pub(super) fn failures(
        &self,
        outages: &[OutageRow],
        machines: &[Id],
        now: f64,
    ) -> Vec<Failure> {
        let machines = MachineNames::new(machines);
        let failure = |outage: &OutageRow| {
            let machine = machines.find(outage)?;
            let from = outage.failed_at.max(self.starts_at.as_microsecond());
            Some(Failure {
                id: Some(outage.id.to_string().into()),
                now: Some(now),
                interrupted: serde_json::from_value(outage.interrupted.as_str().into())
                    .unwrap_or_default(),
                ..Failure::new(machine, self.plan_time(from), self.length(outage.ends_at - from))
            })
        };
        outages.iter().filter_map(failure).collect()
    }
}
