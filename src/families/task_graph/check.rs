//! Judges a plan by its own times, without any of the solvers' code.

use super::problem::Problem;
use crate::families::audit::Audit;
use crate::families::duration_table::DurationTable;
use crate::model::{Assessment, Calendar, Score, Solution, Violations, number};

pub(super) fn check(
    problem: &Problem,
    solution: &Solution,
    calendar: &Calendar,
) -> Result<Assessment, Violations> {
    let (frame, mut violations) = (&*problem.frame, Violations::default());
    let audit = Audit::new(frame, solution, calendar, &mut violations);
    let spans = audit.span_per_task(&mut violations);
    for span in spans.iter().flatten() {
        let (name, start) = (&frame.tasks[span.task], frame.scale.value(span.start));
        match problem.durations.get(span.task, span.machine) {
            DurationTable::FORBIDDEN => {
                let machine = &frame.machines[span.machine];
                violations.add("machine", format_args!("{name} may not run on {machine}"));
            }
            duration => audit.expect_work(span, duration, &mut violations),
        }
        if span.start < problem.releases[span.task] {
            let release = frame.scale.value(problem.releases[span.task]);
            let detail = format_args!("{name} starts at {start}, before its release at {release}");
            violations.add("release", detail);
        }
        let before = problem.graph.predecessors(span.task).iter().filter_map(|&task| spans[task]);
        for late in before.filter(|before| before.end > span.start) {
            let (other, end) = (&frame.tasks[late.task], frame.scale.value(late.end));
            let detail = format_args!("{name} starts at {start}, before {other} ends at {end}");
            violations.add("precedence", detail);
        }
    }
    violations.or_assess(|| assess(problem, &audit))
}

fn assess(problem: &Problem, audit: &Audit<'_>) -> Assessment {
    let terms = audit.spans.iter();
    let total: i128 =
        terms.map(|span| i128::from(problem.weights[span.task]) * i128::from(span.end)).sum();
    let mean = total as f64 / problem.total_weight().max(1) as f64 / audit.frame.scale.factor();
    let mut metrics = audit.metrics();
    for (name, value) in [
        ("total_completion_time", total as f64 / problem.weighted_units.per_unit),
        ("mean_completion_time", number::rounded(mean)),
    ] {
        metrics.insert(name.to_owned(), number::json(value));
    }
    let total = Score::try_from(total).unwrap_or(Score::MAX);
    Assessment { score: if problem.is_makespan() { audit.makespan() } else { total }, metrics }
}
