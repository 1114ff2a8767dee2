//! The list of a plan's failures: what may join it, and what it means in ticks.

use crate::input::suggestion;
use crate::model::{Calendar, Failure, Faults, Frame, Ids, Invalid, MachineIndex, Outage, Scale};

/// The time up to which a plan with these failures is history.
pub(crate) fn present(failures: &[Failure]) -> f64 {
    failures.iter().map(Failure::known_at).fold(0.0, f64::max)
}

pub(crate) fn scale_of(failures: &[Failure]) -> Scale {
    Scale::of(
        failures.iter().flat_map(|failure| [failure.at, failure.duration, failure.known_at()]),
    )
}

/// Checks a failure, which stands at `pointer`, by itself.
pub(crate) fn validate(failure: &Failure, machines: &Ids, pointer: &str, faults: &mut Faults) {
    if machines.position(&failure.machine).is_none() {
        let advice = suggestion(&failure.machine, machines.iter().map(|id| &**id));
        let detail = format_args!("unknown machine `{}`; {advice}", failure.machine);
        faults.add(format_args!("{pointer}/machine"), detail);
    }
    for (name, time) in
        [("at", Some(failure.at)), ("duration", Some(failure.duration)), ("now", failure.now)]
    {
        if time.is_some_and(|time| Scale::WHOLE.ticks(time).is_none()) {
            let detail = format_args!("must be from 0 to {:e}", Scale::MAX_TICKS);
            faults.add(format_args!("{pointer}/{name}"), detail);
        }
    }
}

/// `known` with `failure` added or corrected; `None` if it says nothing new.
pub(crate) fn record(
    known: &[Failure],
    failure: &Failure,
) -> Result<Option<Vec<Failure>>, Invalid> {
    let same_id = |other: &Failure| other.id.is_some() && other.id == failure.id;
    let (mut failure, last_now) = (failure.clone(), present(known));
    if let Some(earlier) = known.iter().find(|other| same_id(other)) {
        let differences = [
            ("/machine", earlier.machine != failure.machine),
            ("/at", earlier.at != failure.at),
            ("/interrupted", earlier.interrupted != failure.interrupted),
        ];
        if let Some((pointer, _)) = differences.iter().find(|(_, differs)| *differs) {
            let detail =
                "differs from the earlier failure with this id; only `duration` can be corrected";
            return Err(Invalid::at(pointer, detail));
        }
        if earlier.duration == failure.duration {
            return Ok(None);
        }
        // A correction cannot be known before what it corrects.
        failure.now.get_or_insert(last_now);
    }
    // Reports can overtake each other; one that gives no `now` is then simply late.
    let now = failure.now.unwrap_or(failure.at.max(last_now));
    if now < last_now {
        let detail = format!(
            "`now` is {now}, but the plan is fixed up to {last_now}; \
             for a late report, keep the true `at` and leave `now` out"
        );
        return Err(Invalid::at("/now", detail));
    }
    failure.now = Some(now);
    Ok(Some(known.iter().filter(|other| !same_id(other)).cloned().chain([failure]).collect()))
}

/// For failures that have passed [`validate`].
pub(crate) fn calendar(failures: &[Failure], frame: &Frame) -> Result<Calendar, Invalid> {
    let outage = |failure: &Failure| {
        let start = frame.scale.ticks(failure.at)?;
        let end = start + frame.scale.ticks(failure.duration)?;
        frame.scale.ticks(failure.known_at())?;
        let machine = MachineIndex::new(frame.machines.position(&failure.machine)?);
        (end <= Scale::MAX_TICKS).then_some(Outage {
            machine,
            start,
            end,
            interrupted: failure.interrupted,
        })
    };
    let outages: Option<_> = failures.iter().map(outage).collect();
    outages.map(Calendar::new).ok_or_else(|| {
        let most = frame.scale.value(Scale::MAX_TICKS);
        Invalid::at("/duration", format_args!("the failure must end, and be known, by {most:e}"))
    })
}
