//! The problem as solvers read it, and the time that a batch takes to pass through the pipeline.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::history::History;
use super::instance::{BatchFlowShopObjective as Objective, BatchTransfer as Transfer};
use super::layout;
use crate::model::{Frame, Score, TaskIndex, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Batch {
    pub(super) task: TaskIndex,
    pub(super) size: u32,
}

/// Batches in processing order. The first, the *lead*, never moves: it holds the items that join
/// a batch that was under way at a failure, and is otherwise empty.
pub(super) type Plan = Vec<Batch>;

/// The items of one task that are still to be batched, and the sizes that its batches may have.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lot {
    pub(super) count: u32,
    pub(super) least: u32,
    pub(super) most: u32,
}

/// The times of an instance. Every row has an entry per machine.
#[derive(Debug)]
pub(super) struct Shop {
    pub(super) frame: Arc<Frame>,
    /// `min_batch_size`. With a remainder the lots know no least size, and the shared core keeps it.
    pub(super) least_size: u32,
    pub(super) allows_remainder: bool,
    machine_count: usize,
    durations: Vec<Time>,
    setups: Vec<Time>,
    /// From the rows of one preceding task to the next; 0 without setups, which spares n² zeros.
    setup_stride: usize,
    initial_setups: Vec<Time>,
}

impl Shop {
    /// `durations` are given task by task; the setups machine by machine, or empty.
    pub(super) fn new(
        frame: Frame,
        durations: Vec<Time>,
        setups: Vec<Time>,
        initial_setups: Vec<Time>,
    ) -> Self {
        let machine_count = frame.machines.len();
        let machines_last = |cells: Vec<Time>| -> Vec<Time> {
            match cells.len() / machine_count {
                0 => vec![0; durations.len()],
                rows => {
                    (0..rows).flat_map(|row| cells[row..].iter().step_by(rows)).copied().collect()
                }
            }
        };
        Self {
            frame: Arc::new(frame),
            least_size: 1,
            allows_remainder: false,
            machine_count,
            setup_stride: if setups.is_empty() { 0 } else { durations.len() },
            setups: machines_last(setups),
            initial_setups: machines_last(initial_setups),
            durations,
        }
    }

    #[inline]
    pub(super) fn machine_count(&self) -> usize {
        self.machine_count
    }

    pub(super) fn has_setups(&self) -> bool {
        self.setup_stride > 0
    }

    pub(super) fn has_any_setup(&self) -> bool {
        self.setups.iter().chain(&self.initial_setups).any(|&setup| setup > 0)
    }

    #[inline]
    pub(super) fn durations(&self, task: TaskIndex) -> &[Time] {
        &self.durations[task.get() * self.machine_count..][..self.machine_count]
    }

    /// The initial setups where nothing comes before.
    #[inline]
    pub(super) fn setups(&self, from: Option<TaskIndex>, to: TaskIndex) -> &[Time] {
        let rows = match from {
            Some(from) => &self.setups[from.get() * self.setup_stride..],
            None => &self.initial_setups,
        };
        &rows[to.get() * self.machine_count..][..self.machine_count]
    }

    /// No plan without needless waits ends later.
    pub(super) fn horizon(&self, lots: &[Lot]) -> i128 {
        let longest_setup = self.setups.iter().chain(&self.initial_setups).max().map_or(0, |&s| s);
        let of_task = |(task, lot): (TaskIndex, &Lot)| {
            let work: i128 = self.durations(task).iter().copied().map(i128::from).sum();
            (work + i128::from(longest_setup)) * i128::from(lot.count)
        };
        TaskIndex::all(lots.len()).zip(lots).map(of_task).sum()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(super) shop: Arc<Shop>,
    pub(super) lots: Vec<Lot>,
    pub(super) transfer: Transfer,
    pub(super) objective: Objective,
    pub(super) history: Arc<History>,
    /// Per machine: when it is done with the items that have begun.
    pub(super) ready: Vec<Time>,
    /// Per task: its setups if it follows an empty lead.
    first_setups: Vec<Time>,
    /// What the sum of the machines' last ends exceeds the idle time by.
    occupied: Time,
}

impl Problem {
    /// `lots` are what `history` has left.
    pub(super) fn new(
        shop: Arc<Shop>,
        lots: Vec<Lot>,
        transfer: Transfer,
        objective: Objective,
        history: History,
    ) -> Self {
        let mut occupied = history.occupied;
        let ready = layout::walk(&shop, transfer, &history, &history.batches, |piece| {
            occupied += piece.end - piece.start;
        });
        let (last, begun) = (history.batches.last().map(|batch| batch.task), history.items());
        let mut first_setups = Vec::with_capacity(lots.len() * ready.len());
        for (task, lot) in TaskIndex::all(lots.len()).zip(&lots) {
            occupied += Time::from(lot.count) * shop.durations(task).iter().sum::<Time>();
            let setups = history.machines.iter().zip(shop.setups(last, task));
            first_setups.extend(setups.map(|(state, &whole)| state.setup(begun, task, whole)));
        }
        let history = Arc::new(history);
        Self { shop, lots, transfer, objective, history, ready, first_setups, occupied }
    }

    /// The tasks that have items left.
    pub(super) fn tasks(&self) -> impl Iterator<Item = TaskIndex> + Clone {
        TaskIndex::all(self.lots.len()).filter(|&task| self.lots[task].count > 0)
    }

    /// Per task: the items that a plan with this lead has in its other batches.
    pub(super) fn counts_after(&self, lead: Batch) -> Vec<u32> {
        let mut counts: Vec<u32> = self.lots.iter().map(|lot| lot.count).collect();
        counts[lead.task] -= lead.size;
        counts
    }

    /// Whether there is more to choose than an order.
    pub(super) fn has_sizes_to_choose(&self) -> bool {
        self.history.lead_sizes != (0..=0) || self.lots.iter().any(|lot| lot.count >= 2 * lot.least)
    }

    /// The sizes that a batch may have at this position of a plan.
    #[inline]
    pub(super) fn sizes(&self, position: usize, task: TaskIndex) -> RangeInclusive<u32> {
        match position {
            0 => self.history.lead_sizes.clone(),
            _ => self.lots[task].least..=self.lots[task].most,
        }
    }

    #[inline]
    pub(super) fn setups(&self, before: Batch, task: TaskIndex) -> &[Time] {
        match before.size {
            0 => &self.first_setups[task.get() * self.ready.len()..][..self.ready.len()],
            _ => self.shop.setups(Some(before.task), task),
        }
    }

    /// Sets `ends` to the machines' ends after the lead.
    pub(super) fn open(&self, ends: &mut [Time], lead: Batch) {
        ends.copy_from_slice(&self.ready);
        let Some(begun) = self.history.batches.last().filter(|_| lead.size > 0) else { return };
        let durations = self.shop.durations(lead.task);
        if self.transfer == Transfer::Item {
            return self.pass(ends.iter_mut().zip(std::iter::repeat(&0)).zip(durations), lead.size);
        }
        // The items that have begun wait for the lead from the second machine on.
        let (mut arrival, mut waiting) = (0, 0);
        for (end, duration) in ends.iter_mut().zip(durations) {
            *end = (*end).max(arrival + waiting * duration) + Time::from(lead.size) * duration;
            (arrival, waiting) = (*end, Time::from(begun.size));
        }
    }

    /// Moves the machines' `ends` on from those of `before` to those of `batch`.
    #[inline]
    pub(super) fn advance(&self, ends: &mut [Time], before: Batch, batch: Batch) {
        let (setups, durations) =
            (self.setups(before, batch.task), self.shop.durations(batch.task));
        self.pass(ends.iter_mut().zip(setups).zip(durations), batch.size);
    }

    /// The mirror image of [`Self::advance`]. A tail is the least time from a batch's start on a
    /// machine to the end of the plan; past the last batch it is 0.
    #[inline]
    pub(super) fn retreat(&self, tails: &mut [Time], batch: Batch, after: Option<Batch>) {
        let durations = self.shop.durations(batch.task);
        match after.map(|after| self.setups(batch, after.task)) {
            Some(setups) => {
                self.pass(tails.iter_mut().zip(setups).zip(durations).rev(), batch.size)
            }
            None => {
                let stages = tails.iter_mut().zip(durations).rev();
                self.pass(stages.map(|(tail, duration)| ((tail, &0), duration)), batch.size);
            }
        }
    }

    /// Passes `size` items through stages of (end, setup, duration), in time that does not depend
    /// on `size`. A longest path follows the first item to some machine, stays there for the whole
    /// batch, and follows the last item from there on.
    #[inline(always)]
    fn pass<'a>(
        &self,
        stages: impl Iterator<Item = ((&'a mut Time, &'a Time), &'a Time)>,
        size: u32,
    ) {
        let (size, mut first, mut last) = (Time::from(size), 0, 0);
        if self.transfer == Transfer::Batch {
            for ((end, setup), duration) in stages {
                last = (*end + setup).max(last) + size * duration;
                *end = last;
            }
        } else {
            for ((end, setup), duration) in stages {
                let start = (*end + setup).max(first);
                first = start + duration;
                last = (last + duration).max(start + size * duration);
                *end = last;
            }
        }
    }

    /// The score of a plan whose machines end at `ends`.
    #[inline]
    pub(super) fn score_of_ends(&self, objective: Objective, ends: &[Time]) -> Score {
        match objective {
            Objective::Makespan => ends[ends.len() - 1],
            Objective::IdleTime => ends.iter().sum::<Time>() - self.occupied,
        }
    }

    pub(super) fn score(&self, plan: &[Batch]) -> Score {
        let mut ends = self.ready.clone();
        self.open(&mut ends, plan[0]);
        for pair in plan.windows(2) {
            self.advance(&mut ends, pair[0], pair[1]);
        }
        self.score_of_ends(self.objective, &ends)
    }
}
