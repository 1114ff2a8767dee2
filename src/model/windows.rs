//! A set of time windows that may repeat for ever. Every look-up takes logarithmic time.

use super::{NEVER, Time};

/// `[start, end)`, and again at each multiple of `every`, which exceeds its length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Window {
    pub(crate) start: Time,
    pub(crate) end: Time,
    pub(crate) every: Option<Time>,
}

/// From `from` on, the windows repeat with `period`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Cycle {
    from: Time,
    period: Time,
    uptime_before: Time,
    uptime_per_period: Time,
}

/// A look-up is moved back into the first period. The gap that it finds may begin in the second,
/// and end in the third.
const LISTED_PERIODS: Time = 3;

/// The union of some windows. *Uptime* is the time outside them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Windows {
    /// Sorted, and no two touch.
    list: Vec<(Time, Time)>,
    /// Per window: the uptime before it.
    uptime_before: Vec<Time>,
    /// A binary tree of maxima, whose leaves are the gaps after the windows.
    widest_gaps: Vec<Time>,
    cycle: Option<Cycle>,
}

impl Windows {
    /// Of windows that do not repeat.
    pub(crate) fn once(mut intervals: Vec<(Time, Time)>) -> Self {
        intervals.sort_unstable();
        let mut list: Vec<(Time, Time)> = Vec::new();
        for (start, end) in intervals.into_iter().filter(|(start, end)| start < end) {
            match list.last_mut() {
                Some((_, last_end)) if start <= *last_end => *last_end = end.max(*last_end),
                _ => list.push((start, end)),
            }
        }
        let mut downtime = 0;
        let mut uptime_before = Vec::with_capacity(list.len());
        for &(start, end) in &list {
            uptime_before.push(start - downtime);
            downtime += end - start;
        }
        let widest_gaps = gap_tree(&list, NEVER);
        Self { list, uptime_before, widest_gaps, cycle: None }
    }

    /// `None` if more than `most_listed` windows pass before the whole pattern repeats.
    pub(crate) fn repeating(windows: &[Window], most_listed: usize) -> Option<Self> {
        let mut periods = windows.iter().filter_map(|window| window.every);
        let Some(first_period) = periods.next() else {
            return Some(Self::once(windows.iter().map(|w| (w.start, w.end)).collect()));
        };
        let period = periods.try_fold(first_period, least_common_multiple)?;
        let settled = |window: &Window| window.every.map_or(window.end, |_| window.start);
        let from = windows.iter().map(settled).max()?;
        let until = from + LISTED_PERIODS * period;
        let mut intervals = Vec::new();
        for window in windows {
            let every = window.every.unwrap_or(until);
            for start in (window.start..until).step_by(every as usize) {
                if intervals.len() == most_listed {
                    return None;
                }
                intervals.push((start, start + window.end - window.start));
            }
        }
        let mut this = Self::once(intervals);
        let uptime_before = this.uptime(from);
        let uptime_per_period = this.uptime(from + period) - uptime_before;
        if uptime_per_period == 0 {
            this.list.push((from, NEVER));
            return Some(Self::once(this.list));
        }
        this.widest_gaps = gap_tree(&this.list, 0);
        this.cycle = Some(Cycle { from, period, uptime_before, uptime_per_period });
        Some(this)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// The windows in order; of those that repeat, the first few periods.
    pub(crate) fn listed(&self) -> &[(Time, Time)] {
        &self.list
    }

    /// At most how many windows interrupt this much work.
    pub(crate) fn most_interruptions(&self, work: i128) -> i128 {
        let periods = self.cycle.map_or(0, |cycle| work / i128::from(cycle.uptime_per_period));
        let repeated = self.cycle.map_or(0, |cycle| {
            self.count_started_by(cycle.from + cycle.period) - self.count_started_by(cycle.from)
        });
        periods.saturating_mul(repeated as i128).saturating_add(self.list.len() as i128)
    }

    /// The whole periods that can be taken off `time`, and their length.
    #[inline]
    fn periods_before(&self, time: Time) -> (Time, Time) {
        match self.cycle {
            Some(cycle) if time >= cycle.from + cycle.period => {
                let count = (time - cycle.from) / cycle.period;
                (count, count * cycle.period)
            }
            _ => (0, 0),
        }
    }

    #[inline]
    fn count_started_by(&self, time: Time) -> usize {
        self.list.partition_point(|&(start, _)| start <= time)
    }

    /// The uptime before `time`.
    #[inline]
    pub(crate) fn uptime(&self, time: Time) -> Time {
        let (periods, skipped) = self.periods_before(time);
        let time = time - skipped;
        let listed = match self.count_started_by(time).checked_sub(1) {
            Some(last) => self.uptime_before[last] + (time - self.list[last].1).max(0),
            None => time,
        };
        listed + self.cycle.map_or(0, |cycle| periods * cycle.uptime_per_period)
    }

    /// The first moment with this much uptime before it, or [`NEVER`].
    #[inline]
    pub(crate) fn time_of(&self, mut uptime: Time) -> Time {
        let mut skipped: Time = 0;
        if let Some(cycle) = self.cycle.filter(|cycle| uptime > cycle.uptime_before) {
            let periods = (uptime - cycle.uptime_before - 1) / cycle.uptime_per_period;
            uptime -= periods * cycle.uptime_per_period;
            skipped = periods.saturating_mul(cycle.period);
        }
        let passed = self.uptime_before.partition_point(|&before| before < uptime);
        let time = match passed.checked_sub(1) {
            Some(last) => self.list[last].1 + uptime - self.uptime_before[last],
            None => uptime,
        };
        time.saturating_add(skipped).min(NEVER)
    }

    /// How much of `[from, to)` lies in windows.
    pub(crate) fn downtime(&self, from: Time, to: Time) -> Time {
        if self.is_empty() || from >= to {
            return 0;
        }
        to - from - (self.uptime(to) - self.uptime(from))
    }

    /// The first moment from `time` on that lies in a window, or [`NEVER`].
    #[inline]
    pub(crate) fn next_inside(&self, time: Time) -> Time {
        let (_, skipped) = self.periods_before(time);
        let next = self.list.partition_point(|&(_, end)| end <= time - skipped);
        self.list.get(next).map_or(NEVER, |&(start, _)| (start + skipped).max(time))
    }

    /// The first start from `time` on of `length` (above 0) outside all windows, or [`NEVER`].
    #[inline]
    pub(crate) fn first_gap(&self, time: Time, length: Time) -> Time {
        let (_, skipped) = self.periods_before(time);
        let next = self.count_started_by(time - skipped);
        let start = (time - skipped).max(next.checked_sub(1).map_or(0, |last| self.list[last].1));
        if self.list.get(next).is_none_or(|&(next_start, _)| start + length <= next_start) {
            return (start + skipped).min(NEVER);
        }
        self.first_wide_gap(next, length).map_or(NEVER, |at| (self.list[at].1 + skipped).min(NEVER))
    }

    /// The first window from `first` on that has a gap of `length` after it.
    fn first_wide_gap(&self, first: usize, length: Time) -> Option<usize> {
        let leaves = self.widest_gaps.len() / 2;
        let mut node = leaves + first;
        while self.widest_gaps[node] < length {
            // Climbs while the node is a right child, and then steps to the right.
            node = (node >> node.trailing_ones()) + 1;
            if node == 1 {
                return None;
            }
        }
        while node < leaves {
            node = 2 * node + usize::from(self.widest_gaps[2 * node] < length);
        }
        Some(node - leaves)
    }
}

fn gap_tree(list: &[(Time, Time)], last_gap: Time) -> Vec<Time> {
    if list.is_empty() {
        return Vec::new();
    }
    let leaves = list.len().next_power_of_two();
    let mut tree = vec![0; 2 * leaves];
    for (position, &(_, end)) in list.iter().enumerate() {
        tree[leaves + position] = list.get(position + 1).map_or(last_gap, |next| next.0 - end);
    }
    for node in (1..leaves).rev() {
        tree[node] = tree[2 * node].max(tree[2 * node + 1]);
    }
    tree
}

/// `None` beyond the range of times.
fn least_common_multiple(first: Time, second: Time) -> Option<Time> {
    let factor = first / super::greatest_common_divisor(first, second);
    factor.checked_mul(second).filter(|&multiple| multiple < NEVER)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::Random;

    fn random_windows(random: &mut Random) -> Vec<Window> {
        let count = random.usize(1..6);
        let window = |_| {
            let start = random.i64(0..30);
            let every = random.bool().then(|| [4, 6, 12, 9][random.usize(..4)]);
            Window { start, end: start + random.i64(1..every.unwrap_or(9)), every }
        };
        (0..count).map(window).collect()
    }

    #[test]
    fn every_look_up_agrees_with_counting_ticks() {
        const SEEN: Time = 600;
        for seed in 0..400 {
            let given = random_windows(&mut Random::with_seed(seed));
            let windows = Windows::repeating(&given, 1000).unwrap();
            let covers = |w: &Window, time: Time| {
                time >= w.start && (time - w.start) % w.every.unwrap_or(NEVER) < w.end - w.start
            };
            let up: Vec<bool> = (0..SEEN).map(|t| !given.iter().any(|w| covers(w, t))).collect();
            let mut uptime = 0;
            for time in 0..SEEN / 2 {
                assert_eq!(windows.uptime(time), uptime, "{given:?} at {time}");
                if up[time as usize] {
                    uptime += 1;
                    assert_eq!(windows.time_of(uptime), time + 1, "{given:?} at {time}");
                }
                for length in [1, 3, 7] {
                    let fits = |&start: &Time| up[start as usize..][..length].iter().all(|&up| up);
                    let expected = (time..SEEN - 7).find(fits).unwrap_or(NEVER);
                    let found = windows.first_gap(time, length as Time);
                    assert_eq!(found, expected, "{given:?}, {length} from {time}");
                }
                let next = (time..SEEN).find(|&later| !up[later as usize]).unwrap_or(NEVER);
                assert_eq!(windows.next_inside(time), next, "{given:?} from {time}");
            }
        }
    }

    #[test]
    fn periods_without_a_near_common_multiple_are_refused() {
        let window = |every| Window { start: 0, end: 1, every: Some(every) };
        assert!(Windows::repeating(&[window(1009), window(1013), window(1019)], 10_000).is_none());
    }
}
