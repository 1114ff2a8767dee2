//! Numbers of machines that no plan can do without.

use super::Plan;
use super::instance::{Task, sorted_by};
use crate::model::{Score, Time};
use crate::search::Search;

pub(super) fn quick(tasks: &[Task]) -> Score {
    compulsory(tasks).max(bin_packing(tasks)).max(1)
}

/// A task runs from its latest start to its earliest end in every plan.
fn compulsory(tasks: &[Task]) -> Score {
    let tight = tasks.iter().filter(|task| task.latest_start() < task.earliest_end());
    let mut changes: Vec<(Time, Score)> =
        tight.flat_map(|task| [(task.latest_start(), 1), (task.earliest_end(), -1)]).collect();
    changes.sort_unstable();
    let running = changes.iter().scan(0, |running, (_, change)| {
        *running += change;
        Some(*running)
    });
    running.max().unwrap_or(0)
}

fn divide_up(work: Time, length: Time) -> Score {
    (work + length - 1) / length
}

/// With every window widened to the whole horizon, machines are bins. Durations are rounded by
/// Fekete and Schepers' dual feasible functions, under which what fitted a bin still does.
fn bin_packing(tasks: &[Task]) -> Score {
    const ROUNDINGS: Time = 10;
    let begin = tasks.iter().map(|task| task.release).min().unwrap_or(0);
    let length = tasks.iter().map(|task| task.deadline - begin).max().unwrap_or(0).max(1);
    let mut durations: Vec<Time> = tasks.iter().map(|task| task.duration).collect();
    durations.sort_unstable();
    let kinds: Vec<(Time, Time)> =
        durations.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as Time)).collect();
    let bound = |capacity: Time, size: &dyn Fn(Time) -> Time| {
        let mut total: Time = kinds.iter().map(|&(duration, count)| size(duration) * count).sum();
        let (mut best, mut large) = (divide_up(total, capacity), kinds.iter().rev().peekable());
        // Tasks below `least` count as nothing, and those that leave less as a whole bin.
        for &(least, count) in kinds.iter().take_while(|(least, _)| 2 * least <= length) {
            while let Some(&(duration, count)) = large.next_if(|kind| kind.0 > length - least) {
                total += (capacity - size(duration)) * count;
            }
            best = best.max(divide_up(total, capacity));
            total -= size(least) * count;
        }
        best
    };
    let rounded = |steps: Time| {
        bound(steps * (steps + 1), &|duration| {
            let stretched = duration * (steps + 1);
            stretched / length * (steps + Time::from(stretched % length != 0))
        })
    };
    (1..=ROUNDINGS).map(rounded).fold(bound(length, &|duration| duration), Score::max)
}

/// Energetic reasoning: the work that must fall inside an interval, over the interval's length.
pub(super) fn energetic(tasks: &[Task], search: &mut Search<'_, Plan>) {
    const STEPS_PER_ITERATION: usize = 20_000;
    let mut energy = Energy::new(tasks);
    let mut begins: Vec<Time> =
        tasks.iter().flat_map(|task| [task.release, task.latest_start()]).collect();
    begins.sort_unstable();
    begins.dedup();
    // In bit-reversed order, so that a search cut short has sampled the whole horizon.
    let bits = begins.len().next_power_of_two().trailing_zeros().max(1);
    let order = (0..1_usize << bits).map(|rank| rank.reverse_bits() >> (usize::BITS - bits));
    for &begin in order.filter_map(|position| begins.get(position)) {
        let bound = energy.densest_from(begin, search.bound());
        search.raise_bound(bound);
        if energy.steps >= STEPS_PER_ITERATION {
            energy.steps = 0;
            if !search.next_iteration() {
                return;
            }
        }
    }
}

/// As an interval's end moves right, a task's least work inside it rises like a ramp.
struct Energy {
    by_release: Vec<Task>,
    longest: Time,
    /// The time, change of slope and release of both ends of the ramps of whole tasks, by time.
    ramps: Vec<(Time, Time, Time)>,
    /// The same for the tasks that can do a part of their work before the interval.
    cut_ramps: Vec<(Time, Time)>,
    /// The most work whose windows share a moment. Once an interval has this much room to spare,
    /// a longer one is no denser than its remainder.
    most_open_work: Time,
    steps: usize,
}

impl Energy {
    fn new(tasks: &[Task]) -> Self {
        let by_release: Vec<Task> =
            sorted_by(tasks, |task| task.release).into_iter().map(|task| tasks[task]).collect();
        let ends = |task: &Task| {
            [(task.latest_start(), 1, task.release), (task.deadline, -1, task.release)]
        };
        let mut ramps: Vec<_> = tasks.iter().flat_map(ends).collect();
        ramps.sort_unstable_by_key(|ramp| ramp.0);
        let mut closing = sorted_by(tasks, |task| task.deadline).into_iter().peekable();
        let (mut open, mut most_open_work) = (0, 0);
        for task in &by_release {
            while let Some(closed) = closing.next_if(|&t| tasks[t].deadline < task.release) {
                open -= tasks[closed].duration;
            }
            open += task.duration;
            most_open_work = most_open_work.max(open);
        }
        let longest = tasks.iter().map(|task| task.duration).max().unwrap_or(0);
        Self { by_release, longest, ramps, cut_ramps: Vec::new(), most_open_work, steps: 0 }
    }

    /// The greater of `bound` and what the intervals from `begin` prove.
    fn densest_from(&mut self, begin: Time, mut bound: Score) -> Score {
        let released = |time: Time| self.by_release.partition_point(|task| task.release < time);
        let earlier = &self.by_release[released(begin - self.longest)..released(begin)];
        self.cut_ramps.clear();
        for task in earlier.iter().filter(|task| task.earliest_end() > begin) {
            let foot = task.latest_start().max(begin);
            self.cut_ramps.extend([(foot, 1), (foot + task.earliest_end() - begin, -1)]);
        }
        self.cut_ramps.sort_unstable_by_key(|ramp| ramp.0);
        self.steps += earlier.len() + 8 * self.cut_ramps.len();

        let later = &self.ramps[self.ramps.partition_point(|ramp| ramp.0 < begin)..];
        let whole = later.iter().filter(|ramp| ramp.2 >= begin).map(|ramp| (ramp.0, ramp.1));
        let (mut whole, mut cut) = (whole.peekable(), self.cut_ramps.iter().copied().peekable());
        let (mut end, mut work, mut slope) = (begin, 0, 0);
        while let Some((time, change)) = cut
            .next_if(|ramp| whole.peek().is_none_or(|other| ramp.0 <= other.0))
            .or_else(|| whole.next())
        {
            work += slope * (time - end);
            (end, slope) = (time, slope + change);
            self.steps += 1;
            let spare = bound.saturating_mul(end - begin) - work;
            if spare < 0 {
                bound = divide_up(work, end - begin);
            } else if spare > self.most_open_work {
                break;
            }
        }
        bound
    }
}
