//! Judges a plan from anywhere.

use super::problem::Problem;
use crate::families::audit::Audit;
use crate::families::duration_table::DurationTable;
use crate::model::{Assessment, Events, Solution, Violations};

pub(super) fn check(
    problem: &Problem,
    solution: &Solution,
    events: &Events,
) -> Result<Assessment, Violations> {
    let mut violations = Violations::default();
    let audit = Audit::new(&problem.frame, solution, events, &mut violations);
    let spans = audit.span_per_item(|task| problem.counts[task], &mut violations);
    for (row, span) in problem.workload.tasks().zip(&spans) {
        let Some(span) = span.as_ref().filter(|span| !audit.is_reported(span)) else { continue };
        match problem.workload.durations.get(row, span.machine) {
            DurationTable::FORBIDDEN => {
                violations.add("machine", format_args!("{} is not allowed", audit.name(span)));
            }
            duration => audit.expect_work(span, duration, &mut violations),
        }
    }
    violations.or_assess(|| Assessment { score: audit.makespan(), metrics: audit.metrics() })
}
