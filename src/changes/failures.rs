//! The list of a plan's failures: what may join it, and what it and the facts mean in ticks.

use crate::input::suggestion;
use crate::model::{
    Attempt, Calendar, Events, Fact, Failure, Faults, Frame, Ids, Invalid, Outage, Scale, Tracking,
};

/// The time up to which a plan with these failures is history.
pub(crate) fn present(failures: &[Failure]) -> f64 {
    failures.iter().map(Failure::known_at).fold(0.0, f64::max)
}

/// Every time that a scale must hold.
pub(crate) fn times_of(failures: &[Failure], facts: &[Fact]) -> impl Iterator<Item = f64> {
    let of_fact = |fact: &Fact| [Some(fact.start), fact.end, fact.expected_duration];
    let of_failures = failures.iter().flat_map(|f| [f.at, f.duration, f.known_at()]);
    of_failures.chain(facts.iter().flat_map(of_fact).flatten())
}

/// Checks a failure, which stands at `pointer`, by itself. `names` are those that can fail.
pub(crate) fn validate(failure: &Failure, names: &Ids, pointer: &str, faults: &mut Faults) {
    if names.position(&failure.machine).is_none() {
        let advice = std::fmt::from_fn(|formatter| {
            formatter.write_str(&suggestion(&failure.machine, names.iter().map(|id| &**id)))
        });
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

/// Adds `failure` to `known`, or corrects it there, and tells whether it said anything new. The plan
/// is fixed up to `present`.
pub(crate) fn record(
    known: &mut Vec<Failure>,
    mut failure: Failure,
    present: f64,
) -> Result<bool, Invalid> {
    let earlier = known.iter().position(|other| other.id.is_some() && other.id == failure.id);
    if let Some(earlier) = earlier.map(|position| &known[position]) {
        let differences =
            [("/machine", earlier.machine != failure.machine), ("/at", earlier.at != failure.at)];
        if let Some((pointer, _)) = differences.iter().find(|(_, differs)| *differs) {
            let detail = "differs from the earlier failure with this id; \
                          only `duration` and `interrupted` can be corrected";
            return Err(Invalid::at(pointer, detail));
        }
        if earlier.duration == failure.duration && earlier.interrupted == failure.interrupted {
            return Ok(false);
        }
        // A correction cannot be known before what it corrects.
        failure.now.get_or_insert(present);
    }
    // Reports can overtake each other; one that gives no `now` is then simply late.
    let now = *failure.now.get_or_insert(failure.at.max(present));
    if now < present {
        let detail = format!(
            "`now` is {now}, but the plan is fixed up to {present}; \
             for a late report, keep the true `at` and leave `now` out"
        );
        return Err(Invalid::at("/now", detail));
    }
    if let Some(position) = earlier {
        known.remove(position);
    }
    known.push(failure);
    Ok(true)
}

/// The events of a repair. A failure of a node that has no machines any more is passed over.
pub(crate) fn events(
    frame: &Frame,
    failures: &[Failure],
    facts: &[Fact],
    now: f64,
    tracking: Tracking,
) -> Result<Events, Invalid> {
    let too_late = |pointer: &str| {
        let most = frame.scale.value(Scale::MAX_TICKS / 2);
        Invalid::at(pointer, format_args!("the failure must end, and be known, by {most:e}"))
    };
    let ticks = |time: f64| frame.scale.ticks(time).filter(|&ticks| ticks <= Scale::MAX_TICKS / 2);
    let names = frame.names_that_can_fail();
    let members = frame.machines_by_name(&names);
    let mut outages = Vec::with_capacity(failures.len());
    for failure in failures {
        let times = ticks(failure.at).zip(ticks(failure.duration)).zip(ticks(failure.known_at()));
        let ((start, length), known_at) = times.ok_or_else(|| too_late("/duration"))?;
        let end = Some(start + length).filter(|&end| end <= Scale::MAX_TICKS / 2);
        let end = end.ok_or_else(|| too_late("/duration"))?;
        let machines = names.position(&failure.machine).into_iter().flat_map(|name| &members[name]);
        let interrupted = failure.interrupted;
        outages.extend(machines.map(|&machine| Outage {
            machine,
            start,
            end,
            known_at,
            interrupted,
        }));
    }
    let mut events = Events {
        calendar: Calendar::new(frame, outages),
        now: ticks(now).ok_or_else(|| too_late("/now"))?,
        tracking,
        is_repair: true,
        ..Events::default()
    };
    events.attempts.reserve(facts.len());
    for (position, fact) in facts.iter().enumerate() {
        match Attempt::read(fact, frame) {
            Some(attempt) => events.attempts.push(attempt),
            None if fact.end >= Some(fact.start) && frame.tasks.position(&fact.task).is_none() => {
                events.removed_work.push(fact.clone());
            }
            None => {
                let detail =
                    "names an unknown task or machine, or has no end at or after its start";
                return Err(Invalid::at(format_args!("/facts/{position}"), detail));
            }
        }
    }
    events.attempts.sort_by_key(Attempt::sort_key);
    Ok(events)
}
