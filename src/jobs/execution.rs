//! Ties a plan's own time to the wall clock.

use jiff::Timestamp;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::outages::MachineNames;
use crate::model::{Failure, Id, number};
use crate::store::{JobRow, Micros, OutageRow};

/// Says where and when the plan is carried out. Until the plan runs out the job is live: monitors'
/// reports on its machines repair it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Execution {
    /// The name that monitors give to the group of machines.
    #[schema(example = "east", max_length = 200)]
    pub(crate) cluster: String,
    /// The plan's time 0, as RFC 3339. By default, the moment at which the first plan is stored.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = DateTime, example = "2030-01-01T08:00:00Z")]
    pub(crate) starts_at: Option<Timestamp>,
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
        Some(Self { cluster: cluster?.to_owned(), starts_at: starts_at.map(timestamp), time_unit })
    }

    pub(super) fn of(row: &JobRow) -> Option<Self> {
        Self::stored(row.cluster.as_deref(), row.starts_at, row.time_unit.as_deref())
    }

    /// `None` until time 0 is known.
    pub(super) fn clock(&self) -> Option<Clock> {
        Some(self.clock_or(self.starts_at?.as_microsecond()))
    }

    /// With `start` as time 0, unless that is known.
    pub(super) fn clock_or(&self, start: Micros) -> Clock {
        Clock {
            zero: self.starts_at.map_or(start, Timestamp::as_microsecond),
            unit: self.time_unit,
        }
    }
}

/// Converts between a plan's time and the wall clock's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    pub(super) zero: Micros,
    unit: TimeUnit,
}

impl Clock {
    /// A stretch of wall-clock time, in the plan's unit.
    pub(super) fn length(self, micros: Micros) -> f64 {
        let (_, unit, places) = self.unit.facts();
        let factor = 10_f64.powi(places);
        (micros.max(0) as f64 / unit * factor).round() / factor
    }

    /// The plan's time at `time`; 0 before it starts.
    pub(super) fn plan_time(self, time: Micros) -> f64 {
        self.length(time - self.zero)
    }

    /// A stretch of plan time, by the wall clock.
    pub(super) fn micros(self, length: f64) -> Micros {
        (length * self.unit.facts().1).round() as Micros
    }

    pub(super) fn wall_time(self, plan_time: f64) -> Micros {
        self.zero.saturating_add(self.micros(plan_time))
    }

    pub(crate) fn timestamp(self, plan_time: f64) -> Timestamp {
        timestamp(self.wall_time(plan_time))
    }

    /// What a plan with the `known` failures has yet to be told of the outages of `machines`.
    pub(super) fn news_of(
        self,
        outages: &[OutageRow],
        machines: &[Id],
        known: &[Failure],
    ) -> Vec<Failure> {
        let machines = MachineNames::new(machines);
        let known: FxHashMap<&str, &Failure> =
            known.iter().filter_map(|failure| Some((failure.id.as_deref()?, failure))).collect();
        let news = |outage: &OutageRow| {
            let id = outage.id.to_string();
            let from = outage.failed_at.max(self.zero);
            let mut failure = Failure::new(
                machines.find(outage)?,
                self.plan_time(from),
                self.length(outage.ends_at - from),
            );
            failure.interrupted =
                serde_json::from_value(outage.interrupted.as_str().into()).unwrap_or_default();
            let is_news = match known.get(id.as_str()) {
                None => failure.duration > 0.0,
                Some(told) => {
                    // A first plan may have been made before its time 0 was known, and a failure's
                    // start cannot be corrected.
                    let end = failure.at + failure.duration;
                    failure.duration = number::rounded(end - told.at).max(0.0);
                    failure.at = told.at;
                    failure.machine = told.machine.clone();
                    failure.duration != told.duration || failure.interrupted != told.interrupted
                }
            };
            failure.id = Some(id.into());
            is_news.then_some(failure)
        };
        outages.iter().filter_map(news).collect()
    }
}
