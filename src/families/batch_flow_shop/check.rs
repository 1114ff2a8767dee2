//! Judges a plan from anywhere, by its operations alone.

use super::history::first_rows;
use super::instance::{BatchFlowShopObjective as Objective, BatchTransfer as Transfer};
use super::problem::Problem;
use crate::families::audit::Audit;
use crate::model::{Assessment, Events, MachineIndex, Solution, TaskIndex, Violations};

pub(super) fn check(
    problem: &Problem,
    solution: &Solution,
    events: &Events,
) -> Result<Assessment, Violations> {
    let mut violations = Violations::default();
    let audit = Audit::new(&problem.shop.frame, solution, events, &mut violations);
    let batched = check_batches(problem, &audit, &mut violations);
    if check_operations(problem, &audit, &mut violations) && batched {
        let labelled = solution.operations.iter().all(|operation| operation.batch.is_some());
        check_order(problem, &audit, labelled, &mut violations);
    }
    violations.or_assess(|| {
        let mut metrics = audit.metrics();
        metrics.insert("batch_count".to_owned(), audit.batches.len().into());
        let score = match problem.objective {
            Objective::Makespan => audit.makespan(),
            Objective::IdleTime => audit.idle_time(),
        };
        Assessment { score, metrics }
    })
}

/// Whether the batches hold exactly the tasks' items.
fn check_batches(problem: &Problem, audit: &Audit<'_>, violations: &mut Violations) -> bool {
    let mut held = vec![0_u64; problem.lots.len()];
    let mut may_be_smaller = vec![problem.shop.allows_remainder; problem.lots.len()];
    for (position, &(task, size)) in audit.batches.iter().enumerate() {
        let id = &audit.frame.tasks[task];
        let least = problem.shop.least_size.min(problem.lots[task].count);
        let most = problem.lots[task].most;
        held[task] += u64::from(size);
        let is_remainder = (1..least).contains(&size) && std::mem::take(&mut may_be_smaller[task]);
        if !(least..=most).contains(&size) && !is_remainder {
            let detail =
                format_args!("batch {position} holds {size} items of {id}, not {least} to {most}");
            violations.add("batch_size", detail);
        }
    }
    let mut complete = true;
    for ((id, lot), held) in audit.frame.tasks.iter().zip(&problem.lots).zip(held) {
        if held != u64::from(lot.count) {
            let detail = format_args!("the batches of {id} hold {held} items, not {}", lot.count);
            violations.add("count", detail);
            complete = false;
        }
    }
    complete
}

/// Whether there is exactly one operation for each item and machine.
fn check_operations(problem: &Problem, audit: &Audit<'_>, violations: &mut Violations) -> bool {
    let (mut spans, mut complete) = (audit.spans.iter().peekable(), true);
    for (task, lot) in TaskIndex::all(problem.lots.len()).zip(&problem.lots) {
        let (id, durations) = (&audit.frame.tasks[task], problem.shop.durations(task));
        for item in 0..lot.count {
            for machine in MachineIndex::all(durations.len()) {
                match spans
                    .next_if(|span| (span.task, span.item, span.machine) == (task, item, machine))
                {
                    Some(span) => audit.expect_work(span, durations[machine], violations),
                    None => {
                        let machine = &audit.frame.machines[machine];
                        let detail = format_args!("item {item} of {id} does not run on {machine}");
                        violations.add("missing", detail);
                        complete = false;
                    }
                }
            }
        }
        while let Some(span) = spans.next_if(|span| span.task == task) {
            let detail = format_args!("{id} has no item {}: its count is {}", span.item, lot.count);
            violations.add("unknown_item", detail);
            complete = false;
        }
    }
    complete
}

fn check_order(problem: &Problem, audit: &Audit<'_>, labelled: bool, violations: &mut Violations) {
    let machine_count = problem.shop.machine_count();
    let (mut rows, mut free, mut before) =
        (first_rows(&problem.lots), vec![0; machine_count], None);
    for (batch, &(task, size)) in (0..).zip(&audit.batches) {
        let spans = &audit.spans[rows[task] * machine_count..][..size as usize * machine_count];
        for (position, span) in spans.iter().enumerate() {
            let (name, machine) = (audit.name(span), span.machine);
            if labelled && span.batch != batch {
                violations
                    .add("batch", format_args!("{name} is in batch {batch}, not {}", span.batch));
            }
            if audit.is_reported(span) {
                free[machine] = span.end.max(free[machine]);
                continue;
            }
            if machine.get() > 0 {
                let awaited = match problem.transfer {
                    Transfer::Item => position - 1,
                    Transfer::Batch => spans.len() - machine_count + machine.get() - 1,
                };
                if span.start < spans[awaited].end {
                    violations.add("precedence", format_args!("{name} starts before it arrives"));
                }
            }
            let setup = problem.shop.setups(before, task)[machine];
            let down = || audit.events.calendar.downtime(machine, free[machine], span.start);
            if span.start < free[machine] {
                violations
                    .add("order", format_args!("{name} starts before the item ahead of it ends"));
            } else if position < machine_count && span.start - free[machine] - down() < setup {
                let setup = audit.frame.scale.value(setup);
                violations
                    .add("setup", format_args!("{name} leaves no room for its setup of {setup}"));
            }
            free[machine] = span.end;
        }
        rows[task] += size as usize;
        before = Some(task);
    }
}
