//! Judges a plan from anywhere, in floating point.

use super::problem::{Problem, score};
use crate::model::{
    Assessment, Ids, MachineIndex, Metrics, Operation, Scale, Solution, TaskIndex, Violations,
    number,
};

#[derive(Clone, Copy)]
struct Entry {
    task: TaskIndex,
    machine: MachineIndex,
    start: f64,
    end: f64,
}

fn at_most(first: f64, second: f64) -> bool {
    first <= second + 1e-6 + 1e-9 * second.abs()
}

pub(super) fn check(problem: &Problem, solution: &Solution) -> Result<Assessment, Violations> {
    let mut violations = Violations::default();
    let read = |operation| read(problem, operation, &mut violations);
    let mut entries: Vec<Entry> = solution.operations.iter().filter_map(read).collect();
    entries.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.end.total_cmp(&b.end)));

    let mut last_on_machine: Vec<Option<Entry>> = vec![None; problem.speeds.len()];
    let mut of_task = vec![Vec::new(); problem.tasks.len()];
    for &entry in &entries {
        let before = last_on_machine[entry.machine].replace(entry);
        if let Some(other) = before.filter(|other| !at_most(other.end, entry.start)) {
            let other = &problem.task_ids[other.task];
            let task = &problem.task_ids[entry.task];
            let machine = &problem.machine_ids[entry.machine];
            let start = entry.start;
            let detail = format_args!("{other} and {task} overlap on {machine} at {start}");
            violations.add("overlap", detail);
        }
        of_task[entry.task].push(entry);
    }
    for (task, entries) in TaskIndex::all(of_task.len()).zip(&of_task) {
        check_task(problem, task, entries, &mut violations);
    }
    violations.or_assess(|| {
        let tardiness = entries.iter().map(|entry| entry.end - problem.tasks[entry.task].due);
        let score = score(tardiness.fold(0.0, f64::max));
        Assessment { score, metrics: metrics(problem, &entries, &of_task) }
    })
}

fn read(problem: &Problem, operation: &Operation, violations: &mut Violations) -> Option<Entry> {
    let &Operation { ref task, ref machine, start, end, lost, .. } = operation;
    let mut find = |kind: &str, ids: &Ids, id: &str| {
        let position = ids.position(id);
        if position.is_none() {
            violations.add("unknown_id", format_args!("there is no {kind} {id}"));
        }
        position
    };
    let entry = Entry {
        task: TaskIndex::new(find("task", &problem.task_ids, task)?),
        machine: MachineIndex::new(find("machine", &problem.machine_ids, machine)?),
        start,
        end,
    };
    if lost {
        violations.add("lost", format_args!("{task} is lost on {machine}, but nothing failed"));
    }
    if !(at_most(0.0, start) && at_most(start, end) && end.is_finite()) {
        let detail = format_args!("{task} on {machine} cannot run from {start:?} to {end:?}");
        violations.add("interval", detail);
        return None;
    }
    Some(entry)
}

/// `entries` are in order of time.
fn check_task(problem: &Problem, task: TaskIndex, entries: &[Entry], violations: &mut Violations) {
    let id = &problem.task_ids[task];
    let given = problem.tasks[task];
    let Some(first) = entries.first() else {
        return violations.add("missing", format_args!("{id} is not in the plan"));
    };
    let mut work = 0.0;
    let mut tolerance = 1e-6 * given.work.max(1.0);
    for entry in entries {
        work += (entry.end - entry.start) * problem.speeds[entry.machine];
        // Far from 0, floats are too coarse to hold a short piece to six places.
        tolerance += 128.0 * f64::EPSILON * entry.end * problem.fastest();
    }
    if (work - given.work).abs() > tolerance || !work.is_finite() {
        violations.add("duration", format_args!("{id} gets {work} of its {} work", given.work));
    }
    if let Some(pair) = entries.windows(2).find(|pair| !at_most(pair[0].end, pair[1].start)) {
        let time = pair[1].start;
        violations.add("simultaneous", format_args!("{id} runs twice at once at {time}"));
    }
    if !at_most(given.release, first.start) {
        let start = first.start;
        let release = given.release;
        let detail = format_args!("{id} starts at {start}, before its release at {release}");
        violations.add("release", detail);
    }
    if given.preemptive {
        return;
    }
    if entries.len() > 1 {
        violations.add("interruption", format_args!("{id} is split, but is not preemptive"));
    }
    if problem.hosts.binary_search(&first.machine).is_err() {
        let machine = &problem.machine_ids[first.machine];
        violations.add("machine", format_args!("{id} runs on {machine}, which is preemptive only"));
    }
    if !at_most(first.end, problem.horizon) {
        let end = first.end;
        let horizon = problem.horizon;
        violations.add("horizon", format_args!("{id} ends at {end}, after the horizon {horizon}"));
    }
}

fn metrics(problem: &Problem, entries: &[Entry], of_task: &[Vec<Entry>]) -> Metrics {
    let makespan = entries.iter().map(|entry| entry.end).fold(0.0, f64::max);
    let mut busy = vec![0.0; problem.speeds.len()];
    for entry in entries {
        busy[entry.machine] += entry.end - entry.start;
    }
    let share = |busy: f64| number::rounded(busy / makespan.max(1.0 / Scale::FINEST.factor()));
    let machines = problem.machine_ids.iter().zip(busy);
    let utilisation = machines.map(|(id, busy)| (id.to_string(), number::json(share(busy))));
    let is_break = |pair: &&[Entry]| {
        pair[0].machine != pair[1].machine || !at_most(pair[1].start, pair[0].end)
    };
    let preemptions = of_task.iter().flat_map(|entries| entries.windows(2)).filter(is_break);
    Metrics::from_iter([
        ("makespan".to_owned(), number::json(number::rounded(makespan))),
        ("utilisation".to_owned(), utilisation.collect()),
        ("preemptions".to_owned(), preemptions.count().into()),
    ])
}
