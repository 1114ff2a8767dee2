//! What a Gantt chart shows on each machine, in the schedule's own time.

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::conditions::{self, Pins, SetupRule, Stretch};
use super::ids;
use crate::formats::json::list;
use crate::model::{Failure, Id, Ids, Operation, Solution};

/// A chart reaches at most this many times as far as its work.
pub(super) const FURTHEST_VIEW: f64 = 1.25;

pub(super) struct Bar<'a> {
    pub(super) operation: &'a Operation,
    /// The position of its task in the instance.
    pub(super) task: usize,
    /// Where it stood before, if that was elsewhere.
    pub(super) moved_from: Option<&'a Operation>,
    pub(super) opens_batch: bool,
    pub(super) is_pinned: bool,
    pub(super) deadline: Option<f64>,
}

#[derive(Default)]
pub(super) struct Row<'a> {
    /// In order of time, as are the other lists.
    pub(super) bars: Vec<Bar<'a>>,
    pub(super) setups: Vec<Stretch>,
    pub(super) breaks: Vec<Stretch>,
    pub(super) outages: Vec<&'a Failure>,
}

/// The machines in the instance's order, and a row for each.
pub(super) fn rows<'a>(
    solution: &'a Solution,
    failures: &'a [Failure],
    instance: &Value,
    previous: Option<&'a Solution>,
) -> (Ids, Vec<Row<'a>>) {
    let (mut machines, tasks) = (machines(instance, solution), ids(&instance["tasks"], "T"));
    let mut rows: Vec<Row<'_>> = machines.iter().map(|_| Row::default()).collect();
    let before = Before::new(previous);
    let pins = Pins::new(instance);
    for operation in &solution.operations {
        let row = machines.position(&operation.machine).unwrap_or_else(|| {
            machines.push(operation.machine.clone());
            rows.push(Row::default());
            rows.len() - 1
        });
        let task = tasks.position(&operation.task);
        rows[row].bars.push(Bar {
            operation,
            task: task.unwrap_or(0),
            moved_from: before.elsewhere(operation),
            opens_batch: false,
            is_pinned: pins.hold(operation),
            deadline: task.and_then(|task| instance["tasks"][task]["deadline"].as_f64()),
        });
    }
    let last_end = solution.operations.iter().map(|operation| operation.end).fold(0.0, f64::max);
    let setup_rule = SetupRule::new(instance);
    for (machine, row) in rows.iter_mut().enumerate() {
        let fields = &instance["machines"][machine];
        let node = conditions::id(&fields["node"]);
        let strikes = |failure: &&Failure| {
            failure.machine == machines[machine] || Some(&failure.machine) == node.as_ref()
        };
        row.outages =
            failures.iter().filter(strikes).filter(|failure| failure.duration > 0.0).collect();
        row.outages.sort_by(|first, second| first.at.total_cmp(&second.at));
        row.bars.sort_by(|Bar { operation: first, .. }, Bar { operation: second, .. }| {
            first.start.total_cmp(&second.start).then(first.end.total_cmp(&second.end))
        });
        row.breaks = conditions::breaks(fields, last_end * FURTHEST_VIEW);
        row.mark_setups(machine, &setup_rule);
    }
    (machines, rows)
}

fn machines(instance: &Value, solution: &Solution) -> Ids {
    if instance["machines"].is_array() {
        return ids(&instance["machines"], "M");
    }
    if let Some(count) = instance["machines"].as_f64() {
        return Ids::numbered("M", count as usize);
    }
    let shown = list(&instance["tasks"]).iter().find_map(|task| task["durations"].as_array());
    // In `min-machines`, the plan itself says how many there are.
    let number = |operation: &Operation| operation.machine.strip_prefix('M')?.parse().ok();
    let used = || solution.operations.iter().filter_map(number).max().unwrap_or(0usize);
    Ids::numbered("M", shown.map_or_else(|| used().min(solution.operations.len()), Vec::len))
}

impl Row<'_> {
    /// A plan does not list its setups. Each is drawn to end as its work starts, which is where a
    /// repair takes it to be, and pauses while the machine is down.
    fn mark_setups(&mut self, machine: usize, rule: &SetupRule<'_>) {
        let outages = self.outages.iter().map(|down| (down.at, down.at + down.duration));
        let pauses = conditions::merged(outages.chain(self.breaks.iter().copied()).collect());
        let mut last: Option<(usize, &Operation)> = None;
        for bar in &mut self.bars {
            let operation = bar.operation;
            bar.opens_batch = operation.batch != last.and_then(|(_, last)| last.batch);
            let room = (last.map_or(0.0, |(_, last)| last.end), operation.start);
            let setup = rule.between(machine, last, (bar.task, operation));
            self.setups.extend(conditions::stretches_of_setup(setup, room, &pauses));
            last = Some((bar.task, operation));
        }
    }
}

/// An operation's item and step.
type Numbers = [Option<u32>; 2];

/// The previous plan, by task, item and step.
struct Before<'a> {
    on_machine: FxHashMap<(&'a Id, Numbers, &'a Id), Vec<&'a Operation>>,
    anywhere: FxHashMap<(&'a Id, Numbers), &'a Operation>,
}

impl<'a> Before<'a> {
    fn new(previous: Option<&'a Solution>) -> Self {
        let mut this = Self { on_machine: FxHashMap::default(), anywhere: FxHashMap::default() };
        for operation in previous.into_iter().flat_map(|plan| &plan.operations) {
            let Operation { task, item, step, machine, .. } = operation;
            this.on_machine.entry((task, [*item, *step], machine)).or_default().push(operation);
            this.anywhere.insert((task, [*item, *step]), operation);
        }
        this
    }

    fn elsewhere(&self, operation: &'a Operation) -> Option<&'a Operation> {
        let Operation { task, item, step, machine, start, .. } = operation;
        match self.on_machine.get(&(task, [*item, *step], machine)) {
            Some(pieces) if pieces.iter().any(|piece| piece.start == *start) => None,
            Some(pieces) => pieces.last().copied(),
            None => self.anywhere.get(&(task, [*item, *step])).copied(),
        }
    }
}
