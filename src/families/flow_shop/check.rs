//! Judges a plan from its times alone.

use petgraph::algo::toposort;
use petgraph::graph::DiGraph;

use super::instance::FlowShopObjective as Objective;
use super::problem::Problem;
use crate::families::audit::Audit;
use crate::model::{
    Assessment, Events, MachineIndex, Score, Solution, Span, TaskIndex, Time, Units, Violations,
    number,
};

pub(super) fn check(
    problem: &Problem,
    solution: &Solution,
    events: &Events,
) -> Result<Assessment, Violations> {
    let mut violations = Violations::default();
    let audit = Audit::new(&problem.frame, solution, events, &mut violations);
    let mut rows: Vec<&[Span]> = vec![&[]; problem.given.len()];
    for row in audit.spans.chunk_by(|a, b| a.task == b.task) {
        rows[row[0].task] = row;
    }
    for (task, row) in TaskIndex::all(rows.len()).zip(&rows) {
        check_task(problem, &audit, task, row, &mut violations);
    }
    if problem.shop.permutation && violations.is_empty() {
        if problem.has_skips() || !events.attempts.is_empty() {
            check_queues_agree(&audit, &mut violations);
        } else {
            check_one_order(&audit, rows.clone(), &mut violations);
        }
    }
    violations.or_assess(|| assess(problem, &audit, &rows))
}

fn check_task(
    problem: &Problem,
    audit: &Audit<'_>,
    task: TaskIndex,
    row: &[Span],
    violations: &mut Violations,
) {
    let (frame, release) = (audit.frame, problem.given[task].release);
    let id = &frame.tasks[task];
    if row.iter().any(|span| span.item != 0) {
        violations.add("duplicate", format_args!("{id} has items, which only batches have"));
        return;
    }
    let mut present = row.iter().map(|span| span.machine).peekable();
    for (position, machine) in MachineIndex::all(frame.machines.len()).zip(frame.machines.iter()) {
        match (present.next_if_eq(&position).is_some(), problem.skips(task, position)) {
            (false, false) => {
                violations.add("missing", format_args!("{id} does not run on {machine}"))
            }
            (true, true) => {
                violations.add("machine", format_args!("{id} skips {machine}, but runs there"))
            }
            _ => {}
        }
    }
    for span in row {
        audit.expect_work(span, problem.shop.row(task)[span.machine], violations);
    }
    if let Some(first) =
        row.first().filter(|first| first.start < release && !audit.is_reported(first))
    {
        let (name, release) = (audit.name(first), frame.scale.value(release));
        violations.add("release", format_args!("{name} starts before its release at {release}"));
    }
    for pair in
        row.windows(2).filter(|pair| pair[1].start < pair[0].end && !audit.is_reported(&pair[1]))
    {
        let (name, earlier) = (audit.name(&pair[1]), &frame.machines[pair[0].machine]);
        violations.add("precedence", format_args!("{name} starts before it has left {earlier}"));
    }
}

fn check_one_order(audit: &Audit<'_>, mut rows: Vec<&[Span]>, violations: &mut Violations) {
    let times = |span: &Span| (span.start, span.end);
    rows.sort_by(|first, second| first.iter().map(times).cmp(second.iter().map(times)));
    for pair in rows.windows(2) {
        if let Some((first, second)) = pair[0].iter().zip(pair[1]).find(|(a, b)| a.end > b.start) {
            let (name, other) = (audit.name(second), &audit.frame.tasks[first.task]);
            let detail = format_args!("{name} overtakes {other}, but all machines share one order");
            violations.add("permutation", detail);
        }
    }
}

/// Where tasks skip machines, or reports excuse some operations, two tasks may share no machine. One
/// order then exists if the machines' queues, taken together, have no cycle.
fn check_queues_agree(audit: &Audit<'_>, violations: &mut Violations) {
    let mut spans: Vec<&Span> =
        audit.spans.iter().filter(|span| !audit.is_reported(span)).collect();
    let place = |span: &&Span| (span.machine, span.start, span.end);
    spans.sort_by_key(place);
    let mut graph = DiGraph::<(), ()>::new();
    let tasks: Vec<_> = audit.frame.tasks.iter().map(|_| graph.add_node(())).collect();
    for queue in spans.chunk_by(|a, b| a.machine == b.machine) {
        let mut before = graph.add_node(());
        // Operations of no length that coincide may be in any order.
        for together in queue.chunk_by(|a, b| place(a) == place(b)) {
            let after = graph.add_node(());
            for span in together {
                graph.add_edge(before, tasks[span.task], ());
                graph.add_edge(tasks[span.task], after, ());
            }
            before = after;
        }
    }
    if toposort(&graph, None).is_err() {
        violations.add("permutation", "the machines do not take the tasks in one order");
    }
}

fn assess(problem: &Problem, audit: &Audit<'_>, rows: &[&[Span]]) -> Assessment {
    let (mut completion, mut tardiness, mut ends, mut late) = (0_i128, 0_i128, 0_i128, 0_usize);
    for (given, row) in problem.given.iter().zip(rows) {
        let end = row.last().map_or(0, |span| span.end);
        let delay = given.due.map_or(0, |due| (end - due).max(0));
        let weighted = |time: Time| i128::from(given.weight) * i128::from(time);
        completion += weighted(end);
        tardiness += weighted(delay);
        ends += i128::from(end);
        late += usize::from(delay > 0);
    }
    let scale = audit.frame.scale;
    let per_unit = Units::weighted(scale, problem.weight_scale).per_unit;
    let mean = number::rounded(ends as f64 / rows.len() as f64 / scale.factor());
    let mut metrics = audit.metrics();
    let mut add = |name: &str, value: f64| metrics.insert(name.to_owned(), number::json(value));
    add("total_completion_time", completion as f64 / per_unit);
    add("mean_completion_time", mean);
    if problem.given.iter().any(|given| given.due.is_some()) {
        add("total_tardiness", tardiness as f64 / per_unit);
        add("late_tasks", late as f64);
    }
    let saturated = |sum| Score::try_from(sum).unwrap_or(Score::MAX);
    let score = match problem.shop.objective {
        Objective::Makespan => audit.makespan(),
        Objective::IdleTime => audit.idle_time(),
        Objective::TotalCompletionTime => saturated(completion),
        Objective::TotalTardiness => saturated(tardiness),
    };
    Assessment { score, metrics }
}
