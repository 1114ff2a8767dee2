//! Judges a plan from anywhere.

use super::instance::Problem;
use crate::families::audit::Audit;
use crate::families::duration_table::DurationTable;
use crate::model::{Assessment, Calendar, Solution, Violations};

pub(super) fn check(
    problem: &Problem,
    solution: &Solution,
    calendar: &Calendar,
) -> Result<Assessment, Violations> {
    let mut violations = Violations::default();
    let audit = Audit::new(&problem.frame, solution, calendar, &mut violations);
    for span in audit.span_per_task(&mut violations).iter().flatten() {
        match problem.workload.durations.get(span.task, span.machine) {
            DurationTable::FORBIDDEN => {
                violations.add("machine", format_args!("{} is not allowed", audit.name(span)));
            }
            duration => audit.expect_work(span, duration, &mut violations),
        }
    }
    violations.or_assess(|| Assessment { score: audit.makespan(), metrics: audit.metrics() })
}
