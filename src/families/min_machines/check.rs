//! Judges any plan, whatever it calls its machines.

use super::instance::Problem;
use crate::families::audit::Audit;
use crate::model::{Assessment, Calendar, Frame, Ids, Score, Solution, Violations};

pub(super) fn check(
    problem: &Problem,
    solution: &Solution,
    calendar: &Calendar,
) -> Result<Assessment, Violations> {
    let mut machines = Ids::default();
    for operation in &solution.operations {
        if machines.position(&operation.machine).is_none() {
            machines.push(operation.machine.clone());
        }
    }
    let frame = Frame { tasks: problem.ids.clone(), machines, scale: problem.scale };
    let mut violations = Violations::default();
    let audit = Audit::new(&frame, solution, calendar, &mut violations);

    let mut pieces = vec![0_usize; problem.tasks.len()];
    for piece in &audit.timetable.pieces {
        pieces[piece.task] += 1;
    }
    for span in audit.span_per_task(&mut violations).into_iter().flatten() {
        let (task, id) = (problem.tasks[span.task], &problem.ids[span.task]);
        let value = |time| problem.scale.value(time);
        audit.expect_work(&span, task.duration, &mut violations);
        if pieces[span.task] > 1 {
            let count = pieces[span.task];
            violations.add("interruption", format_args!("{id} has {count} pieces, not one"));
        }
        if span.start < task.release {
            let (start, release) = (value(span.start), value(task.release));
            let detail = format_args!("{id} starts at {start}, before its release at {release}");
            violations.add("release", detail);
        }
        if span.end > task.deadline {
            let (end, deadline) = (value(span.end), value(task.deadline));
            let detail = format_args!("{id} ends at {end}, after its deadline at {deadline}");
            violations.add("deadline", detail);
        }
    }
    violations.or_assess(|| {
        let mut metrics = audit.metrics();
        metrics.insert("machines".to_owned(), frame.machines.len().into());
        Assessment { score: frame.machines.len() as Score, metrics }
    })
}
