//! Turns the RFC 3339 strings of a request into plan time.

use jiff::Timestamp;
use serde_json::Value;

use super::request::CLOCK_TOLERANCE;
use crate::input::pointer_token;
use crate::jobs::execution::Clock;
use crate::model::{Faults, number};

/// The fields that hold a moment, at any depth.
const MOMENTS: [&str; 9] =
    ["at", "now", "expected_end", "release", "due", "deadline", "start", "end", "removed_at"];
/// A field whose keys are the user's own ids, which may be any of the above.
const BY_ID: &str = "durations";

/// Leaves a 0 in the place of a string that it finds fault with. `value` stands at `pointer`.
pub(super) fn convert(value: &mut Value, pointer: &str, clock: Option<Clock>, faults: &mut Faults) {
    let has_parts = |value: &Value| value.is_array() || value.is_object();
    match value {
        Value::Array(entries) => {
            for (position, entry) in
                entries.iter_mut().enumerate().filter(|(_, entry)| has_parts(entry))
            {
                convert(entry, &format!("{pointer}/{position}"), clock, faults);
            }
        }
        Value::Object(fields) => {
            let repeats = fields.get("every").is_some_and(|period| !period.is_null());
            for (name, field) in fields.iter_mut().filter(|(name, _)| *name != BY_ID) {
                let pointer = || format!("{pointer}/{}", pointer_token(name));
                if let Some(text) = field.as_str().filter(|_| MOMENTS.contains(&name.as_str())) {
                    let time = plan_time(name, text, repeats, clock);
                    let time = time.map_err(|detail| faults.add_final(pointer(), detail));
                    *field = number::json(time.unwrap_or(0.0));
                } else if has_parts(field) {
                    convert(field, &pointer(), clock, faults);
                }
            }
        }
        _ => {}
    }
}

/// `repeats` is true for the start and the end of a window with a period.
fn plan_time(field: &str, text: &str, repeats: bool, clock: Option<Clock>) -> Result<f64, String> {
    let Some(clock) = clock else {
        return Err("must be a number; only a job with an `execution` has a clock".to_owned());
    };
    let time: Timestamp = text.parse().map_err(|_| {
        "must be a number, or a time with its offset such as 2030-01-01T08:00:00Z".to_owned()
    })?;
    // A limit before time 0 means the same as one at time 0, but an event there has no place.
    if field == "at" && time.as_microsecond() < clock.zero - CLOCK_TOLERANCE {
        return Err(format!("is before the plan's time 0, {}", clock.timestamp(0.0)));
    }
    // Cut off at time 0, the window would be too short in every period.
    if repeats && time.as_microsecond() < clock.zero {
        let zero = clock.timestamp(0.0);
        return Err(format!(
            "is before the plan's time 0, {zero}; give a later repeat of the window"
        ));
    }
    Ok(clock.plan_time(time.as_microsecond()))
}
