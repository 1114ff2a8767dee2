//! Judges a plan by its own times, without any of the solvers' code.

use super::problem::{JobShopObjective, Problem, Task};
use crate::families::audit::Audit;
use crate::model::{Assessment, Events, Piece, Score, Solution, Span, Time, Violations, number};

pub(super) fn check(
    problem: &Problem,
    solution: &Solution,
    events: &Events,
) -> Result<Assessment, Violations> {
    let mut violations = Violations::default();
    let audit = Audit::new(&problem.frame, solution, events, &mut violations);
    let spans = span_per_step(problem, &audit, &mut violations);
    for (position, span) in spans.iter().enumerate() {
        if let Some(span) = span.filter(|span| !audit.is_reported(span)) {
            check_machine(problem, &audit, position, span, &mut violations);
            check_start(problem, &audit, position, span, &spans, &mut violations);
        }
    }
    let setup_time = check_setups(problem, &audit, &mut violations);
    violations.or_assess(|| assess(problem, &audit, &spans, setup_time))
}

/// By position in [`Problem::steps`].
fn span_per_step<'a>(
    problem: &Problem,
    audit: &'a Audit<'_>,
    violations: &mut Violations,
) -> Vec<Option<&'a Span>> {
    let ids = &problem.frame.tasks;
    let mut spans = vec![None; problem.steps.len()];
    for span in &audit.spans {
        let Span { task, item, step, .. } = *span;
        let id = &ids[task];
        match problem.step_position(task, step) {
            _ if item > 0 => {
                violations.add("unknown_item", format_args!("{id} has no item {item}"))
            }
            None => violations.add("unknown_step", format_args!("{id} has no step {step}")),
            Some(position) if spans[position].is_some() => {
                violations
                    .add("duplicate", format_args!("step {step} of {id} runs more than once"));
            }
            Some(position) => spans[position] = Some(span),
        }
    }
    for (task, id) in problem.tasks.iter().zip(ids.iter()) {
        for (step, span) in spans[task.steps.clone()].iter().enumerate() {
            if span.is_none() {
                violations.add("missing", format_args!("step {step} of {id} is not in the plan"));
            }
        }
    }
    spans
}

fn check_machine(
    problem: &Problem,
    audit: &Audit<'_>,
    position: usize,
    span: &Span,
    violations: &mut Violations,
) {
    match problem.options.get(position).iter().find(|&&(machine, _)| machine == span.machine) {
        Some(&(_, duration)) => audit.expect_work(span, duration, violations),
        None => {
            let task = &problem.frame.tasks[span.task];
            let machine = &problem.frame.machines[span.machine];
            let detail = format_args!("step {} of {task} may not run on {machine}", span.step);
            violations.add("machine", detail);
        }
    }
}

fn check_start(
    problem: &Problem,
    audit: &Audit<'_>,
    position: usize,
    span: &Span,
    spans: &[Option<&Span>],
    violations: &mut Violations,
) {
    let scale = problem.frame.scale;
    let lag = problem.steps[position].lag;
    let mut expect_from = |time: Time, rule: &str, event: std::fmt::Arguments<'_>| {
        if span.start < time {
            let name = audit.name(span);
            let start = scale.value(span.start);
            let time = scale.value(time);
            violations
                .add(rule, format_args!("{name} starts at {start}, before {event} at {time}"));
        }
    };
    let free_from = if span.step == 0 {
        for &other in problem.graph.predecessors(span.task) {
            let end = last_end(&problem.tasks[other], spans);
            expect_from(end, "precedence", format_args!("{} ends", problem.frame.tasks[other]));
        }
        let release = problem.tasks[span.task].release;
        expect_from(release, "release", format_args!("its release"));
        release
    } else {
        let end = spans[position - 1].map_or(0, |before| before.end);
        expect_from(end, "precedence", format_args!("the step before ends"));
        end
    };
    if span.start >= free_from {
        expect_from(free_from + lag, "lag", format_args!("its lag is over"));
    }
}

/// 0 if the task's last step is missing.
fn last_end(task: &Task, spans: &[Option<&Span>]) -> Time {
    spans[task.steps.end - 1].map_or(0, |span| span.end)
}

/// Gives the time that all setups take. Lost work was set up for, and leaves its machine so.
fn check_setups(problem: &Problem, audit: &Audit<'_>, violations: &mut Violations) -> Time {
    if problem.setups.longest() == 0 {
        return 0;
    }
    let frame = &problem.frame;
    let is_one_attempt = |a: &Piece, b: &Piece| a.key() == b.key() && a.lost == b.lost;
    let mut total: Time = 0;
    for queue in audit.pieces().chunk_by(|a, b| a.machine == b.machine) {
        let machine = queue[0].machine;
        let downtime = audit.events.calendar.of(machine);
        let mut free = 0;
        let mut group_before = None;
        for attempt in queue.chunk_by(is_one_attempt) {
            let Piece { task, step, start, .. } = attempt[0];
            let Some(position) = problem.step_position(task, step) else { continue };
            let group = problem.steps[position].group;
            let setup = problem.setups.between(machine, group_before, group);
            if downtime.uptime_between(free, start) < setup && !audit.shows_report(&attempt[0]) {
                let detail = format_args!(
                    "step {step} of {} on {} leaves no room for its setup of {}",
                    frame.tasks[task],
                    frame.machines[machine],
                    frame.scale.value(setup),
                );
                violations.add("setup", detail);
            }
            total = total.saturating_add(setup);
            free = attempt[attempt.len() - 1].end.max(free);
            group_before = Some(group);
        }
    }
    total
}

fn assess(
    problem: &Problem,
    audit: &Audit<'_>,
    spans: &[Option<&Span>],
    setup_time: Time,
) -> Assessment {
    let mut completion: i128 = 0;
    let mut tardiness: i128 = 0;
    let mut late_tasks = 0;
    for task in &problem.tasks {
        let end = last_end(task, spans);
        let delay = task.due.map_or(0, |due| (end - due).max(0));
        completion += i128::from(task.weight) * i128::from(end);
        tardiness += i128::from(task.weight) * i128::from(delay);
        late_tasks += usize::from(delay > 0);
    }
    let scale = problem.frame.scale;
    let weighted = |sum: i128| sum as f64 / problem.weighted_units().per_unit;
    let mean = completion as f64 / problem.total_weight().max(1) as f64 / scale.factor();
    let mut metrics = audit.metrics();
    let mut record = |name: &str, value| metrics.insert(name.to_owned(), number::json(value));
    record("total_completion_time", weighted(completion));
    record("mean_completion_time", number::rounded(mean));
    if problem.tasks.iter().any(|task| task.due.is_some()) {
        record("total_tardiness", weighted(tardiness));
        record("late_tasks", late_tasks as f64);
    }
    if problem.setups.longest() > 0 {
        record("setup_time", scale.value(setup_time));
    }
    let saturated = |sum| Score::try_from(sum).unwrap_or(Score::MAX);
    let score = match problem.objective {
        JobShopObjective::Makespan => audit.makespan(),
        JobShopObjective::TotalCompletionTime => saturated(completion),
        JobShopObjective::TotalTardiness => saturated(tardiness),
    };
    Assessment { score, metrics }
}
