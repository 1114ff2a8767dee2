//! Judges a plan by its own times, without any of the solvers' code.

use super::instance::TaskGraphObjective as Objective;
use super::problem::Problem;
use crate::families::audit::Audit;
use crate::families::duration_table::DurationTable;
use crate::model::{Assessment, Events, Score, Solution, Span, Violations, number};

pub(super) fn check(
    problem: &Problem,
    solution: &Solution,
    events: &Events,
) -> Result<Assessment, Violations> {
    let (frame, mut violations) = (&*problem.frame, Violations::default());
    let audit = Audit::new(frame, solution, events, &mut violations);
    let spans = audit.span_per_task(&mut violations);
    for span in spans.iter().flatten().filter(|span| !audit.is_reported(span)) {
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
        for late in before.clone().filter(|before| before.end > span.start) {
            let (other, end) = (&frame.tasks[late.task], frame.scale.value(late.end));
            let detail = format_args!("{name} starts at {start}, before {other} ends at {end}");
            violations.add("precedence", detail);
        }
        let Some(network) = &problem.network else { continue };
        for sender in before.filter(|before| before.end <= span.start) {
            let size = network.size(sender.task, span.task);
            let arrival = sender.end + network.links.time(size, sender.machine, span.machine);
            if span.start < arrival {
                let other = &frame.tasks[sender.task];
                let arrival = frame.scale.value(arrival);
                let detail = format_args!(
                    "{name} starts at {start}, before the data of {other} arrives at {arrival}"
                );
                violations.add("transfer", detail);
            }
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
    let delay = |span: &Span| problem.dues[span.task].map_or(0, |due| (span.end - due).max(0));
    let weighted_delays = audit
        .spans
        .iter()
        .map(|span| i128::from(problem.weights[span.task]) * i128::from(delay(span)));
    let tardiness: i128 = weighted_delays.sum();
    if problem.dues.iter().any(Option::is_some) {
        let late = audit.spans.iter().filter(|span| delay(span) > 0).count();
        metrics.insert(
            "total_tardiness".to_owned(),
            number::json(tardiness as f64 / problem.weighted_units.per_unit),
        );
        metrics.insert("late_tasks".to_owned(), late.into());
    }
    let saturated = |sum| Score::try_from(sum).unwrap_or(Score::MAX);
    let score = match problem.objective {
        Objective::TotalCompletionTime => saturated(total),
        Objective::Makespan => audit.makespan(),
        Objective::TotalTardiness => saturated(tardiness),
    };
    Assessment { score, metrics }
}
