//! Failures: what has begun, and the problem that remains.
//!
//! An item's *rank* is its place among all items, in processing order. The items that have begun
//! are those of the lowest ranks, and so are the past operations of each machine.

use std::ops::RangeInclusive;

use super::instance::BatchTransfer as Transfer;
use super::problem::{Batch, Lot, Problem};
use crate::model::{MachineIndex, Past, TaskIndex, Time, Timetable};

#[derive(Debug)]
pub(super) struct History {
    /// True after a failure, even one before anything began.
    pub(super) follows_failure: bool,
    /// The items that have begun, in their batches. The last batch may still grow.
    pub(super) batches: Vec<Batch>,
    /// How the shifted plan lets it grow, and how any plan may.
    pub(super) lead: Batch,
    pub(super) lead_sizes: RangeInclusive<u32>,
    pub(super) machines: Vec<MachineState>,
    /// Summed over machines: the time before `ready` that does not count as idle.
    pub(super) occupied: Time,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MachineState {
    /// The number of its operations that are done or under way, and the end of the last.
    pub(super) begun: usize,
    pub(super) last_end: Time,
    pub(super) ready: Time,
    /// The task that the shifted plan sets it up for next, and what is left of that setup.
    prepared: Option<(TaskIndex, Time)>,
}

impl MachineState {
    /// What is still to do of the `whole` setup for a batch whose first item has this rank.
    pub(super) fn setup(&self, rank: usize, task: TaskIndex, whole: Time) -> Time {
        match self.prepared {
            Some((prepared, left)) if prepared == task && rank == self.begun => left,
            _ => whole,
        }
    }
}

impl History {
    pub(super) fn empty(machine_count: usize) -> Self {
        Self {
            follows_failure: false,
            batches: Vec::new(),
            lead: Batch { task: TaskIndex::new(0), size: 0 },
            lead_sizes: 0..=0,
            machines: vec![MachineState::default(); machine_count],
            occupied: 0,
        }
    }

    pub(super) fn items(&self) -> usize {
        self.batches.iter().map(|batch| batch.size as usize).sum()
    }
}

/// Where each batch of a valid plan stands in its items and its spans.
struct Placed {
    batch: Batch,
    before: Option<TaskIndex>,
    first_rank: usize,
    /// Its first item, in the order of task and item that spans are sorted by.
    first_row: usize,
}

/// Per task: the items of all the tasks before it.
pub(super) fn first_rows(lots: &[Lot]) -> Vec<usize> {
    let row =
        |next: &mut usize, lot: &Lot| Some(std::mem::replace(next, *next + lot.count as usize));
    lots.iter().scan(0, row).collect()
}

fn place(problem: &Problem, plan: &Timetable) -> Vec<Placed> {
    let (mut rows, mut before, mut first_rank) = (first_rows(&problem.lots), None, 0);
    let place = |&(task, size): &(TaskIndex, u32)| {
        let placed =
            Placed { batch: Batch { task, size }, before, first_rank, first_row: rows[task] };
        rows[task] += size as usize;
        first_rank += size as usize;
        before = Some(task);
        placed
    };
    plan.batches.iter().map(place).collect()
}

pub(super) fn remaining(problem: &Problem, past: &Past) -> Problem {
    let placed = place(problem, &past.shifted);
    let mut history = History::empty(past.machine_ready.len());
    history.follows_failure = true;
    history.machines = machine_states(problem, past, &placed);
    let items: usize = problem.lots.iter().map(|lot| lot.count as usize).sum();
    let figures = history.machines.iter().zip(past.occupied()).zip(past.idle_when_done());
    for ((state, occupied), idle) in figures {
        history.occupied += if state.begun < items { occupied } else { state.ready - idle };
    }

    let mut lots = problem.lots.clone();
    if let Some(open) = past.pieces.iter().map(|piece| piece.batch as usize).max() {
        let Placed { batch: Batch { task, size }, first_row, .. } = placed[open];
        let pieces = || past.pieces.iter().filter(|piece| piece.batch as usize == open);
        let first_item = (first_row - first_rows(&lots)[task]) as u32;
        // A batch that has moved on as a whole can neither grow nor shrink.
        let sealed =
            problem.transfer == Transfer::Batch && pieces().any(|piece| piece.machine.get() > 0);
        let begun = pieces().map(|piece| piece.item + 1 - first_item).max().filter(|_| !sealed);
        let begun = begun.unwrap_or(size);
        history.batches.extend(placed[..open].iter().map(|placed| placed.batch));
        history.batches.push(Batch { task, size: begun });
        for batch in &history.batches {
            lots[batch.task].count -= batch.size;
        }
        history.lead = Batch { task, size: size - begun };
        if !sealed {
            let Lot { count, least, most } = lots[task];
            history.lead_sizes = least.saturating_sub(begun)..=count.min(most - begun);
        }
    }
    Problem::new(problem.shop.clone(), lots, problem.transfer, problem.objective, history)
}

fn machine_states(problem: &Problem, past: &Past, placed: &[Placed]) -> Vec<MachineState> {
    let fresh = |&ready: &Time| MachineState { ready, ..MachineState::default() };
    let mut states: Vec<MachineState> = past.machine_ready.iter().map(fresh).collect();
    for span in &past.spans {
        let state = &mut states[span.machine];
        (state.begun, state.last_end) = (state.begun + 1, state.last_end.max(span.end));
    }
    let (spans, machine_count) = (past.shifted.spans(), states.len());
    for (machine, state) in MachineIndex::all(machine_count).zip(&mut states) {
        let Ok(next) = placed.binary_search_by_key(&state.begun, |placed| placed.first_rank) else {
            continue;
        };
        // A plan does not say when a setup runs; it is taken to end as its batch starts.
        let Placed { batch, before, first_row, .. } = placed[next];
        let start = spans[first_row * machine_count + machine.get()].start.max(state.ready);
        let room = start - state.ready - past.calendar.downtime(machine, state.ready, start);
        state.prepared =
            Some((batch.task, room.min(problem.shop.setups(before, batch.task)[machine])));
    }
    states
}
