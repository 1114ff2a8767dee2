//! The number of tasks that run, and the price of running, as step functions of time.

use super::instance::Task;
use crate::model::Time;
use crate::search::Random;

/// It lasts until the next one begins.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    begin: Time,
    pub(super) load: i32,
    pub(super) price: f64,
}

/// A gap buffer: work on a window moves the gap to its end, which is cheap for windows in about
/// the order of time. A last segment that nothing reaches closes the list.
pub(super) struct Profile {
    before: Vec<Segment>,
    /// Latest first.
    after: Vec<Segment>,
    /// Work done, in looks at a segment; whoever reads it may reset it.
    pub(super) steps: usize,
}

impl Profile {
    /// Tasks run during `intervals`, at no price.
    pub(super) fn new(intervals: impl Iterator<Item = (Time, Time)>) -> Self {
        let mut changes: Vec<_> =
            intervals.flat_map(|(start, end)| [(start, 1), (end, -1)]).collect();
        changes.extend([(0, 0), (Time::MAX, 0)]);
        changes.sort_unstable();
        let mut load = 0;
        let segment = |same: &[(Time, i32)]| {
            load += same.iter().map(|change| change.1).sum::<i32>();
            Segment { begin: same[0].0, load, price: 0.0 }
        };
        let before = changes.chunk_by(|a, b| a.0 == b.0).map(segment).collect();
        Self { before, after: Vec::new(), steps: 0 }
    }

    /// Makes the first segment that begins after `time` the last before the gap.
    fn focus(&mut self, time: Time) {
        let length = self.before.len();
        while self.before.last().is_some_and(|last| last.begin <= time) {
            self.before.extend(self.after.pop());
        }
        while let [.., last_but_one, _] = self.before[..]
            && last_but_one.begin > time
        {
            self.after.extend(self.before.pop());
        }
        self.steps += length.abs_diff(self.before.len()) / 2;
    }

    fn position(&self, time: Time) -> usize {
        self.before.partition_point(|segment| segment.begin <= time) - 1
    }

    /// The position of the segment that begins at `time`, which is made if need be.
    fn cut(&mut self, time: Time) -> usize {
        let position = self.position(time);
        if self.before[position].begin == time {
            return position;
        }
        self.before.insert(position + 1, Segment { begin: time, ..self.before[position] });
        position + 1
    }

    pub(super) fn add(&mut self, task: Task, start: Time, change: i32) {
        self.focus(task.deadline);
        let (from, to) = (self.cut(start), self.cut(start + task.duration));
        self.before[from..to].iter_mut().for_each(|segment| segment.load += change);
    }

    /// The start at which the task pays the least at `rate`, a random one on a tie, and what it
    /// pays there at least. The cost bends only where its start or its end meets a segment's.
    #[inline]
    pub(super) fn cheapest(
        &mut self,
        task: Task,
        rate: impl Fn(&Segment) -> f64,
        random: &mut Random,
    ) -> (Time, f64) {
        self.focus(task.deadline);
        let window = &self.before[self.position(task.release)..];
        self.steps += 8 + window.len();
        let (mut start, mut cost, mut tail, mut head) = (task.release, 0.0, 0, 0);
        loop {
            let (from, to) = (window[head].begin.max(start), window[head + 1].begin);
            cost += rate(&window[head]) * (to.min(task.earliest_end()) - from) as f64;
            if to > task.earliest_end() {
                break;
            }
            head += 1;
        }
        let (mut best, mut least, mut ties, mut most) = (start, cost, 1, cost);
        while start < task.latest_start() {
            let (tail_end, head_end) =
                (window[tail + 1].begin, window[head + 1].begin - task.duration);
            let next = tail_end.min(head_end).min(task.latest_start());
            cost += (rate(&window[head]) - rate(&window[tail])) * (next - start) as f64;
            tail += usize::from(next == tail_end);
            head += usize::from(next == head_end);
            start = next;
            most = if cost > most { cost } else { most };
            if cost <= least + ROUNDING * most {
                ties = if cost < least - ROUNDING * most { 1 } else { ties + 1 };
                best = if ties == 1 || random.u32(..ties) == 0 { start } else { best };
                least = least.min(cost);
            }
        }
        (best, least - ROUNDING * most)
    }

    /// Sets each price by `reprice`, and joins neighbours of equal load whose prices are within
    /// `tolerance`. Gives the price of all time.
    pub(super) fn reprice(&mut self, tolerance: f64, reprice: impl Fn(&Segment) -> f64) -> f64 {
        self.before.extend(self.after.drain(..).rev());
        let (mut kept, mut total) = (0_usize, 0.0);
        for position in 0..self.before.len() {
            let segment =
                Segment { price: reprice(&self.before[position]), ..self.before[position] };
            let length =
                self.before.get(position + 1).map(|next| (next.begin - segment.begin) as f64);
            total += segment.price * length.unwrap_or(0.0);
            let last = self.before[..kept].last_mut();
            if let Some((last, length)) = last.zip(length)
                && last.load == segment.load
                && (last.price - segment.price).abs() <= tolerance
                // The idle ends of time must stay free of charge.
                && (last.price == 0.0) == (segment.price == 0.0)
            {
                let share = length / (length + (segment.begin - last.begin) as f64);
                last.price += share * (segment.price - last.price);
            } else {
                self.before[kept] = segment;
                kept += 1;
            }
        }
        self.before.truncate(kept);
        self.steps += kept;
        total * (1.0 + ROUNDING)
    }

    pub(super) fn len(&self) -> usize {
        self.before.len() + self.after.len()
    }

    pub(super) fn peak(&self) -> i32 {
        self.before.iter().chain(&self.after).map(|segment| segment.load).max().unwrap_or(0)
    }
}

/// Far more than the relative error of these sums.
const ROUNDING: f64 = 1e-8;
