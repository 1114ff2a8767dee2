//! A client's failure or list of changes, and what it means for one job at one moment.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::moments;
use crate::changes::Change;
use crate::input;
use crate::jobs::execution::Clock;
use crate::jobs::{hex_digest, tree_bytes};
use crate::model::{Failure, Faults, Id, Options, Scale, number};
use crate::store::Micros;

/// How far a client's clock may differ from ours without a word.
pub(super) const CLOCK_TOLERANCE: Micros = 5_000_000;
/// In one list. Each edit looks through the instance, while the job's other requests wait.
const MOST_CHANGES: usize = 10_000;

/// What has happened, or is to change. On a job with an `execution`, any moment in it may also be
/// an RFC 3339 string.
#[derive(Deserialize, ToSchema)]
#[allow(dead_code, reason = "some fields are read apart, and listed for the schema")]
#[schema(example = json!({"id": "monday-1", "changes": [
    {"type": "add_task", "task": {"id": "rush", "durations": [4, 9, 6, 2, 1]}}
]}))]
pub(crate) struct ChangeRequest {
    /// Names the request. A repeat changes nothing.
    id: Option<Id>,
    /// The present. By default the latest `at`; on a live job, the wall clock's.
    #[schema(minimum = 0)]
    now: Option<f64>,
    /// Applied in order, all or none; 10,000 at most. Without any, the plan is only timed anew.
    #[schema(value_type = Vec<Change>)]
    changes: IgnoredAny,
    /// For the search that follows; laid over the job's `repair_options`.
    options: Option<Options>,
}

/// A request's body. It can be read only with its job's clock.
pub(crate) enum Request {
    /// A [`Failure`] with one more field, `options`.
    Failure(Value),
    /// A [`ChangeRequest`].
    Changes(Value),
}

/// A request in plan time.
pub(super) struct Reading {
    pub(super) changes: Vec<Change>,
    pub(super) now: Option<f64>,
    /// Of the route for one failure, with whether it gives `interrupted`.
    pub(super) failure: Option<(Failure, bool)>,
    /// Of the route for changes: their JSON.
    pub(super) listed: Option<Vec<Value>>,
    /// The fields of [`Options`] that were given, if any.
    pub(super) options: Option<Map<String, Value>>,
    /// How far a live job's client puts `now` ahead of the wall clock.
    pub(super) frozen: Option<f64>,
    pub(super) warnings: Vec<String>,
}

fn take(body: &mut Value, field: &str) -> Option<Value> {
    body.as_object_mut()?.shift_remove(field).filter(|value| !value.is_null())
}

impl Request {
    pub(super) fn id(&self) -> Option<Id> {
        let (Self::Failure(body) | Self::Changes(body)) = self;
        Id::deserialize(&body["id"]).ok()
    }

    pub(super) fn tree_bytes(&self) -> u64 {
        let (Self::Failure(body) | Self::Changes(body)) = self;
        tree_bytes(body)
    }

    /// The same for all requests of one route with one id.
    pub(super) fn key(&self) -> Option<String> {
        let route = if matches!(self, Self::Failure(_)) { "failure" } else { "changes" };
        Some(hex_digest(&format!("{route} {}", self.id()?)))
    }

    /// The same for lists of changes that differ only in spacing or in the order of their keys.
    pub(super) fn changes_digest(&self) -> Option<String> {
        let Self::Changes(body) = self else { return None };
        let mut changes = body["changes"].clone();
        changes.sort_all_objects();
        Some(hex_digest(&changes.to_string()))
    }

    /// `wall_clock` is given where that is the present. Trust the answer only if `faults` stays
    /// empty.
    pub(super) fn read(
        &self,
        clock: Option<Clock>,
        wall_clock: Option<Micros>,
        faults: &mut Faults,
    ) -> Reading {
        let (Self::Failure(body) | Self::Changes(body)) = self;
        let mut body = body.clone();
        let options = take(&mut body, "options");
        moments::convert(&mut body, "", clock, faults);
        let mut reading = Reading {
            changes: Vec::new(),
            now: None,
            failure: None,
            listed: None,
            options: None,
            frozen: None,
            warnings: Vec::new(),
        };
        if let Some((clock, wall_clock)) = clock.zip(wall_clock) {
            reading.take_present(&mut body, clock, wall_clock);
        }
        if matches!(self, Self::Failure(_)) {
            let gives_interrupted = !body["interrupted"].is_null();
            if let Some(failure) = input::read::<Failure>(body, "", faults) {
                reading.changes.push(Change::failure(failure.clone(), gives_interrupted));
                reading.failure = Some((failure, gives_interrupted));
            }
        } else {
            let list = body.get_mut("changes").map(|list| std::mem::replace(list, json!([])));
            let request = input::read::<ChangeRequest>(body, "", faults);
            reading.now = reading.now.or(request.and_then(|request| request.now));
            if list.as_ref().and_then(Value::as_array).is_some_and(|list| list.len() > MOST_CHANGES)
            {
                faults.add("/changes", format_args!("must have at most {MOST_CHANGES} entries"));
            } else if let Some(list) = list {
                reading.listed = list.as_array().cloned();
                reading.changes = Change::read_list(list, "/changes", faults);
            }
        }
        if let Some(options) = options {
            reading.options = options.as_object().cloned();
            input::read::<Options>(options, "/options", faults);
        }
        reading
    }
}

impl Reading {
    /// Makes the wall clock the present, and takes every `now` out of `body`. One that lies ahead
    /// still keeps the work before it in place, but does not make later news come too late.
    fn take_present(&mut self, body: &mut Value, clock: Clock, wall_clock: Micros) {
        let mut now = clock.plan_time(wall_clock);
        let tolerance = clock.length(CLOCK_TOLERANCE);
        let latest_report = now + tolerance;
        let mut given = take_now(body);
        for change in body.get_mut("changes").and_then(Value::as_array_mut).into_iter().flatten() {
            if change["type"] == "failure" {
                given = take_now(change).into_iter().chain(given).reduce(f64::max);
            } else if let Some(at) = change["at"].as_f64().filter(|&at| at <= latest_report) {
                now = now.max(at);
            }
        }
        self.now = Some(now);
        let Some(given) = given else { return };
        self.frozen = (given > now).then(|| number::rounded(given - now));
        if (given - now).abs() > tolerance {
            let effect = if given > now { "is kept as it is" } else { "has begun all the same" };
            self.warnings.push(format!(
                "the job is live, so its present is the wall clock's {now}, not {given}; the work \
                 between the two {effect}"
            ));
        }
    }
}

/// Leaves one that is no valid time, so that it is refused.
fn take_now(object: &mut Value) -> Option<f64> {
    let now = object.get("now")?.as_f64().filter(|&now| Scale::WHOLE.ticks(now).is_some())?;
    take(object, "now");
    Some(now)
}
