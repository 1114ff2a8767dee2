//! Joins a [`Workload`] to the users' tasks and their copies, before and after a failure.

use std::sync::Arc;

use super::{Assignment, Workload};
use crate::families::Timed;
use crate::families::duration_table::DurationTable;
use crate::model::{Frame, Past, Piece, Solution, Span, TaskIndex, Timetable};
use crate::sequencing::{Objective, Shop, Terms};

pub(crate) struct Problem {
    pub(super) frame: Arc<Frame>,
    /// Each copy of a task is a task of its own here.
    pub(super) workload: Workload,
    /// Per task of the instance.
    pub(super) counts: Vec<u32>,
    /// For each task of the workload: its task in the instance, and its item; ascending.
    open: Vec<(TaskIndex, u32)>,
    /// After a failure: every copy, as the shifted plan has it.
    shifted: Vec<Span>,
}

impl Problem {
    /// `durations` has a row for each task of the instance.
    pub(super) fn new(frame: Frame, durations: DurationTable, counts: Vec<u32>) -> Self {
        let copies = |(task, &count)| (0..count).map(move |item| (task, item));
        let open: Vec<_> = TaskIndex::all(counts.len()).zip(&counts).flat_map(copies).collect();
        let durations = if open.len() == counts.len() {
            durations
        } else {
            durations.rows(open.iter().map(|copy| copy.0))
        };
        let workload = Workload::new(durations, open.len(), vec![0; frame.machines.len()], 0);
        Self { frame: Arc::new(frame), workload, counts, open, shifted: Vec::new() }
    }

    pub(super) fn remaining(&self, past: &Past) -> Self {
        let is_left = |&task: &TaskIndex| span_of(&past.spans, self.open[task]).is_none();
        let left: Vec<_> = self.workload.tasks().filter(is_left).collect();
        let floor = past.spans.iter().map(|span| span.end).max().unwrap_or(0);
        let durations = self.workload.durations.rows(left.iter().copied());
        Self {
            frame: self.frame.clone(),
            workload: Workload::new(durations, left.len(), past.machine_ready.clone(), floor),
            counts: Vec::new(),
            open: left.into_iter().map(|task| self.open[task]).collect(),
            shifted: past.shifted.spans(),
        }
    }

    pub(super) fn render(&self, plan: &Assignment) -> Solution {
        let mut order: Vec<TaskIndex> = self.workload.tasks().collect();
        // Any order gives the same makespan, so tasks that keep their machine keep their times.
        order.sort_by_cached_key(|&task| {
            span_of(&self.shifted, self.open[task])
                .map(|span| (span.machine != plan[task], span.start))
        });
        let mut free = self.workload.ready.clone();
        let piece = |task: TaskIndex| {
            let machine = plan[task];
            let start = free[machine];
            free[machine] += self.workload.durations.get(task, machine);
            let (original, item) = self.open[task];
            Piece { item, ..Piece::new(original, machine, start, free[machine]) }
        };
        Timetable::of(order.into_iter().map(piece).collect()).write(&self.frame)
    }

    pub(super) fn adopt(&self, solution: &Solution) -> Option<Assignment> {
        let spans = Timetable::read_valid(solution, &self.frame).spans();
        self.open.iter().map(|&copy| span_of(&spans, copy).map(|span| span.machine)).collect()
    }
}

fn span_of(spans: &[Span], copy: (TaskIndex, u32)) -> Option<&Span> {
    spans
        .binary_search_by_key(&copy, |span| (span.task, span.item))
        .ok()
        .map(|position| &spans[position])
}

impl Timed for Problem {
    fn frame(&self) -> &Frame {
        &self.frame
    }

    fn shop(&self) -> Shop {
        let mut shop = Shop::new(self.frame.clone(), Objective::Makespan);
        for (row, &(task, _)) in
            self.workload.tasks().zip(&self.open).filter(|(_, copy)| copy.1 == 0)
        {
            shop.add_step(self.workload.durations.choices(row));
            shop.add_task(Terms::items(self.counts[task]), []);
        }
        shop.finish()
    }
}
