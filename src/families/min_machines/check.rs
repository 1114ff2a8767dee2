//! Judges any plan, whatever it calls its machines.

use super::instance::Problem;
use crate::families::audit::Audit;
use crate::model::{Assessment, Events, Frame, Ids, Score, Solution, Span, Violations};

pub(super) fn check(
    problem: &Problem,
    solution: &Solution,
    events: &Events,
) -> Result<Assessment, Violations> {
    let mut machines = Ids::default();
    for operation in &solution.operations {
        if machines.position(&operation.machine).is_none() {
            machines.push(operation.machine.clone());
        }
    }
    let mut frame = Frame::new(problem.ids.clone(), machines, problem.scale);
    frame.labels = problem.labels.clone();
    let mut violations = Violations::default();
    let audit = Audit::new(&frame, solution, events, &mut violations);

    check_no_pauses(problem, &audit, &mut violations);
    let spans = audit.span_per_item(|task| problem.count(task.get()), &mut violations);
    for span in spans.iter().flatten() {
        check_window(problem, span, &mut violations);
    }
    if problem.is_rounded() {
        check_exact_sums(problem, &audit, &mut violations);
    }
    violations.or_assess(|| {
        let mut metrics = audit.metrics();
        metrics.insert("machines".to_owned(), frame.machines.len().into());
        Assessment { score: frame.machines.len() as Score, metrics }
    })
}

fn check_no_pauses(problem: &Problem, audit: &Audit<'_>, violations: &mut Violations) {
    let mut pieces = vec![0_usize; problem.tasks.len()];
    for piece in &audit.pieces() {
        if let Some(copy) = problem.copy(piece.task.get(), piece.item) {
            pieces[copy] += 1;
        }
    }
    for (copy, count) in pieces.into_iter().enumerate().filter(|&(_, count)| count > 1) {
        let name = problem.name(copy);
        violations.add("interruption", format_args!("{name} has {count} pieces, not one"));
    }
}

/// Where the instance has more decimal places than a plan, the plan's times may be one tick off.
fn check_window(problem: &Problem, span: &Span, violations: &mut Violations) {
    let Some(copy) = problem.copy(span.task.get(), span.item) else { return };
    let task = problem.tasks[copy];
    let name = problem.name(copy.get());
    let exact = |time: i64| time.saturating_mul(problem.refinement);
    let tolerance = if problem.is_rounded() { problem.refinement } else { 0 };
    if exact(span.work).abs_diff(task.duration) > tolerance.unsigned_abs() {
        let found = problem.scale.value(span.work);
        let wanted = problem.value(task.duration);
        violations.add("duration", format_args!("{name} lasts {found}, not {wanted}"));
    }
    if exact(span.start) < task.release - tolerance {
        let start = problem.scale.value(span.start);
        let release = problem.value(task.release);
        violations.add(
            "release",
            format_args!("{name} starts at {start}, before its release at {release}"),
        );
    }
    if exact(span.end) > task.deadline + tolerance {
        let end = problem.scale.value(span.end);
        let deadline = problem.value(task.deadline);
        violations.add(
            "deadline",
            format_args!("{name} ends at {end}, after its deadline at {deadline}"),
        );
    }
}

/// Those ticks must not add up to room that a machine does not have.
fn check_exact_sums(problem: &Problem, audit: &Audit<'_>, violations: &mut Violations) {
    let copies = audit
        .pieces()
        .into_iter()
        .filter_map(|piece| Some((piece, problem.copy(piece.task.get(), piece.item)?)));
    let mut copies: Vec<_> = copies.collect();
    copies.sort_by_key(|&(piece, copy)| {
        (piece.machine, piece.start, piece.end, problem.tasks[copy].deadline)
    });
    for machine in copies.chunk_by(|one, other| one.0.machine == other.0.machine) {
        let mut end: i64 = 0;
        for &(_, copy) in machine {
            let task = problem.tasks[copy];
            end = end.max(task.release).saturating_add(task.duration);
            if end > task.deadline {
                let name = problem.name(copy.get());
                violations.add(
                    "deadline",
                    format_args!(
                        "{name} misses its deadline by less than the plan's rounding shows"
                    ),
                );
                break;
            }
        }
    }
}
