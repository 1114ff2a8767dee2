//! Which field of a fact or an operation goes into which column. The facts come first.

use super::columns::{Column, IdTable, TimeCode};
use crate::model::{Assumed, Fact, FactState, Id, Operation};

#[derive(Default)]
pub(super) struct Columns {
    task: Column,
    machine: Column,
    /// Each start and end in turn, so that work without gaps makes zeros.
    times: Column,
    step: Column,
    item: Column,
    batch: Column,
    lost: Column,
    /// For each fact: its state, what is assumed of it, and which of its optional times it has.
    fact_kinds: Column,
    expected_durations: Column,
}

impl Columns {
    pub(super) fn all(&mut self) -> [&mut Column; 9] {
        let Self { task, machine, times, step, item, batch, lost, fact_kinds, expected_durations } =
            self;
        [task, machine, times, step, item, batch, lost, fact_kinds, expected_durations]
    }
}

// The bits of a fact's kind.
const STATE_BITS: i64 = 0b11;
const ASSUMED_START: i64 = 1 << 2;
const ASSUMED_ALL: i64 = 1 << 3;
const HAS_END: i64 = 1 << 4;
const HAS_EXPECTED_DURATION: i64 = 1 << 5;

pub(super) struct RowWriter<'a> {
    pub(super) columns: Columns,
    pub(super) tasks: IdTable<'a>,
    pub(super) machines: IdTable<'a>,
    pub(super) times: TimeCode,
}

impl<'a> RowWriter<'a> {
    pub(super) fn of(facts: &'a [Fact], operations: &'a [Operation]) -> Self {
        let of_facts = facts.iter().flat_map(|fact| {
            [fact.start, fact.end.unwrap_or(0.0), fact.expected_duration.unwrap_or(0.0)]
        });
        let of_operations = operations.iter().flat_map(|work| [work.start, work.end]);
        let rows = facts.len() + operations.len();
        let mut writer = Self {
            columns: Columns::default(),
            tasks: IdTable::new(rows),
            machines: IdTable::new(rows),
            times: TimeCode::fitting(of_facts.chain(of_operations)),
        };
        facts.iter().for_each(|fact| writer.push_fact(fact));
        operations.iter().for_each(|operation| writer.push_operation(operation));
        writer
    }

    fn push_fact(&mut self, fact: &'a Fact) {
        // Every field is named, so that a new one cannot be forgotten.
        let Fact { task, step, item, machine, start, end, expected_duration, state, assumed } =
            fact;
        let Self { columns, times, .. } = self;
        let mut kind = match state {
            FactState::Running => 0,
            FactState::Finished => 1,
            FactState::Failed => 2,
            FactState::Lost => 3,
        };
        kind |= match assumed {
            None => 0,
            Some(Assumed::Start) => ASSUMED_START,
            Some(Assumed::All) => ASSUMED_ALL,
        };
        columns.task.push_step(self.tasks.number(task));
        columns.machine.push_step(self.machines.number(machine));
        columns.step.push_count(*step);
        columns.item.push_count(*item);
        columns.times.push_step(times.integer(*start));
        if let Some(end) = end {
            kind |= HAS_END;
            columns.times.push_step(times.integer(*end));
        }
        if let Some(duration) = expected_duration {
            kind |= HAS_EXPECTED_DURATION;
            columns.expected_durations.push(times.integer(*duration));
        }
        columns.fact_kinds.push(kind);
    }

    fn push_operation(&mut self, operation: &'a Operation) {
        let Operation {
            task,
            machine,
            start,
            end,
            step,
            item,
            batch,
            lost,
            starts_at: _,
            ends_at: _,
        } = operation;
        let Self { columns, times, .. } = self;
        columns.task.push_step(self.tasks.number(task));
        columns.machine.push_step(self.machines.number(machine));
        columns.times.push_step(times.integer(*start));
        columns.times.push_step(times.integer(*end));
        columns.step.push_count(*step);
        columns.item.push_count(*item);
        columns.batch.push_count(*batch);
        columns.lost.push(i64::from(*lost));
    }
}

/// Its methods give `None` for columns that are damaged.
pub(super) struct RowReader {
    pub(super) columns: Columns,
    pub(super) tasks: Vec<Id>,
    pub(super) machines: Vec<Id>,
    pub(super) times: TimeCode,
}

impl RowReader {
    pub(super) fn fact(&mut self) -> Option<Fact> {
        let Self { columns, times, .. } = self;
        let kind = columns.fact_kinds.next()?;
        let has = |bit: i64| kind & bit != 0;
        let start = times.time(columns.times.next_step()?);
        let end = if has(HAS_END) { Some(columns.times.next_step()?) } else { None };
        let expected_duration = match has(HAS_EXPECTED_DURATION) {
            true => Some(columns.expected_durations.next()?),
            false => None,
        };
        Some(Fact {
            task: next_id(&mut columns.task, &self.tasks)?,
            step: columns.step.next_count()?,
            item: columns.item.next_count()?,
            machine: next_id(&mut columns.machine, &self.machines)?,
            start,
            end: end.map(|end| times.time(end)),
            expected_duration: expected_duration.map(|duration| times.time(duration)),
            state: match kind & STATE_BITS {
                0 => FactState::Running,
                1 => FactState::Finished,
                2 => FactState::Failed,
                _ => FactState::Lost,
            },
            assumed: match (has(ASSUMED_START), has(ASSUMED_ALL)) {
                (true, _) => Some(Assumed::Start),
                (_, true) => Some(Assumed::All),
                _ => None,
            },
        })
    }

    pub(super) fn operation(&mut self) -> Option<Operation> {
        let Self { columns, times, .. } = self;
        Some(Operation {
            task: next_id(&mut columns.task, &self.tasks)?,
            machine: next_id(&mut columns.machine, &self.machines)?,
            start: times.time(columns.times.next_step()?),
            end: times.time(columns.times.next_step()?),
            step: columns.step.next_count()?,
            item: columns.item.next_count()?,
            batch: columns.batch.next_count()?,
            lost: columns.lost.next()? != 0,
            starts_at: Default::default(),
            ends_at: Default::default(),
        })
    }
}

fn next_id(column: &mut Column, ids: &[Id]) -> Option<Id> {
    ids.get(usize::try_from(column.next_step()?).ok()?).cloned()
}
