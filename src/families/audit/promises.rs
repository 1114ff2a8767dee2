//! Deadlines and pins: rules of a first plan, which a repair may have to break.

use super::pieces_of;
use crate::model::{Broken, Frame, Pin, Solution, Span};

/// The deadlines and pins that a plan, which is valid otherwise, does not keep.
pub(crate) fn broken_promises(frame: &Frame, solution: &Solution) -> Vec<Broken> {
    let conditions = &frame.conditions;
    if conditions.pins.is_empty() && conditions.deadlines.iter().all(Option::is_none) {
        return Vec::new();
    }
    let mut matters = vec![false; frame.tasks.len()];
    conditions
        .deadlines
        .iter()
        .zip(&mut matters)
        .for_each(|(deadline, matters)| *matters = deadline.is_some());
    conditions.pins.iter().for_each(|pin| matters[pin.task] = true);
    let spans = pieces_of(frame, solution, &matters).spans();
    let deadlines =
        spans.chunk_by(|a, b| a.task == b.task).filter_map(|spans| deadline(frame, spans));
    deadlines.chain(conditions.pins.iter().filter_map(|one| pin(frame, one, &spans))).collect()
}

/// `spans` are those of one task.
fn deadline(frame: &Frame, spans: &[Span]) -> Option<Broken> {
    let task = &frame.tasks[spans[0].task];
    let deadline = frame.conditions.deadline(spans[0].task)?;
    let last_steps = spans.chunk_by(|a, b| a.item == b.item).filter_map(<[Span]>::last);
    let end = last_steps.map(|span| span.end).max().filter(|&end| end > deadline)?;
    let value = |time| frame.scale.value(time);
    let detail =
        format!("{task} ends at {}, after its deadline at {}", value(end), value(deadline));
    Some(Broken {
        rule: "deadline".to_owned(),
        task: task.clone(),
        by: value(end - deadline),
        detail,
    })
}

fn pin(frame: &Frame, pin: &Pin, spans: &[Span]) -> Option<Broken> {
    let first = spans
        .partition_point(|span| (span.task, span.item, span.step) < (pin.task, pin.item, pin.step));
    let is_meant =
        |span: &&Span| !frame.labels.go_by_machine() || Some(span.machine) == pin.machine;
    let span = spans[first..].iter().find(is_meant)?;
    let machine = pin.machine.unwrap_or(span.machine);
    let start = pin.start.unwrap_or(span.start);
    let task = &frame.tasks[pin.task];
    let value = |time| frame.scale.value(time);
    let place = |machine, start| format!("on {} at {}", frame.machines[machine], value(start));
    ((span.machine, span.start) != (machine, start)).then(|| Broken {
        rule: "pin".to_owned(),
        task: task.clone(),
        by: value((span.start - start).abs()),
        detail: format!(
            "{task} starts {}, not {} as pinned",
            place(span.machine, span.start),
            place(machine, start)
        ),
    })
}
