//! Turns a flow into pieces of work, slice by slice, after Gonzalez and Sahni.
//!
//! A track is a chain of stretches of machine time that do not overlap. A task takes the start of
//! one track and the end of another, and what is left of the two becomes one track. Taking the two
//! whose capacities lie either side of the task's work always leaves room for the other tasks.
//! Where there is room anyway, a task stays on one track, and on the machine that it was on.

use super::network::{Demand, Network};
use super::problem::Problem;
use super::schedule::{Piece, Schedule};
use crate::model::{MachineIndex, TaskIndex};
use crate::search::SortByNumber;

/// `None` on being told to stop.
pub(super) fn lay_out(
    Demand { problem, tasks, placement, .. }: Demand<'_>,
    network: &Network,
    stop: impl Fn() -> bool,
) -> Option<Schedule> {
    let mut schedule = Schedule::empty(problem);
    let mut rigid: Vec<&[Piece]> = placement.sequences.iter().map(Vec::as_slice).collect();
    let mut work_left: Vec<f64> = problem.tasks.iter().map(|task| task.work).collect();
    for (index, slice) in network.slices.iter().enumerate() {
        let start = slice.start;
        let end = slice.end;
        let tolerance = problem.fastest() * (problem.time_tolerance(end) + 1e-12 * (end - start));
        let mut shares = Vec::new();
        for source in network.members(index).iter().map(|&source| source as usize) {
            let flows = &network.flows[network.sources[source].arc(slice.nodes.start)..];
            let task = tasks[source];
            let work = flows[..slice.nodes.len()].iter().sum();
            work_left[task] -= work;
            if work > tolerance {
                shares.push(Share { task, work, goes_on: work_left[task] > tolerance });
            }
        }
        shares.sort_by_float(|share| share.work);
        let mut tracks = Vec::new();
        for (machine, waiting) in MachineIndex::all(rigid.len()).zip(&mut rigid) {
            let begun = waiting.partition_point(|piece| piece.start < end);
            schedule.sequences[machine].extend_from_slice(&waiting[..begun]);
            *waiting = &waiting[begun..];
            if schedule.end_of(machine) <= start {
                tracks.push(Track::new(problem, vec![Stretch { machine, start, end }]));
            }
        }
        tracks.sort_by_float(|track| -track.capacity);
        let mut layout =
            SliceLayout { problem, start, end, tolerance, shares, tracks, taken: Vec::new() };
        layout.keep_running(&schedule);
        while let Some(share) = layout.shares.pop() {
            if stop() {
                return None;
            }
            layout.place(share);
        }
        layout.taken.sort_by_float(|(_, stretch)| stretch.start);
        for (task, Stretch { machine, start, end }) in layout.taken {
            schedule.push(problem, machine, Piece { task, start, end });
        }
    }
    for (sequence, waiting) in schedule.sequences.iter_mut().zip(rigid) {
        sequence.extend_from_slice(waiting);
    }
    Some(schedule)
}

/// A task's work within one slice.
#[derive(Clone, Copy)]
struct Share {
    task: TaskIndex,
    work: f64,
    goes_on: bool,
}

#[derive(Clone, Copy)]
struct Stretch {
    machine: MachineIndex,
    start: f64,
    end: f64,
}

#[derive(Default)]
struct Track {
    stretches: Vec<Stretch>,
    capacity: f64,
}

impl Track {
    fn new(problem: &Problem, stretches: Vec<Stretch>) -> Self {
        let work =
            |stretch: &Stretch| (stretch.end - stretch.start) * problem.speeds[stretch.machine];
        Self { capacity: stretches.iter().map(work).sum(), stretches }
    }

    /// Its speed at `time`, and until when that holds.
    fn speed_at(&self, problem: &Problem, time: f64) -> (f64, f64) {
        match self.stretches.get(self.stretches.partition_point(|stretch| stretch.end <= time)) {
            Some(stretch) if stretch.start <= time => {
                (problem.speeds[stretch.machine], stretch.end)
            }
            Some(stretch) => (0.0, stretch.start),
            None => (0.0, f64::INFINITY),
        }
    }

    /// This track until `time`, and `other` from then on.
    fn spliced(&self, time: f64, other: &Self) -> impl Iterator<Item = Stretch> {
        let head = self.stretches.iter().map(move |&s| Stretch { end: s.end.min(time), ..s });
        let tail = other.stretches.iter().map(move |&s| Stretch { start: s.start.max(time), ..s });
        head.chain(tail).filter(|stretch| stretch.start < stretch.end)
    }
}

/// One slice while it is being divided.
struct SliceLayout<'a> {
    problem: &'a Problem,
    start: f64,
    end: f64,
    /// Amounts of work this close are equal.
    tolerance: f64,
    /// Smallest first.
    shares: Vec<Share>,
    /// Largest first.
    tracks: Vec<Track>,
    taken: Vec<(TaskIndex, Stretch)>,
}

impl SliceLayout<'_> {
    /// Lets the tasks that ran up to this slice go on where they are, if the others still fit.
    fn keep_running(&mut self, schedule: &Schedule) {
        let since = self.start - self.problem.time_tolerance(self.start);
        let machines: Vec<_> = self.tracks.iter().map(|track| track.stretches[0].machine).collect();
        for machine in machines {
            let last = schedule.sequences[machine].last().filter(|piece| piece.end >= since);
            let share = last.and_then(|last| self.shares.iter().rposition(|s| s.task == last.task));
            let Some(position) = share else { continue };
            let share = self.shares.remove(position);
            let track = self.tracks.iter().position(|track| track.stretches[0].machine == machine);
            match track.filter(|&track| self.fits_whole(share, track)) {
                Some(track) => {
                    let track = self.tracks.remove(track);
                    self.divide(share, &track, &Track::default());
                }
                None => self.shares.insert(position, share),
            }
        }
    }

    fn place(&mut self, share: Share) {
        let large_enough =
            self.tracks.partition_point(|t| t.capacity >= share.work - self.tolerance);
        let position = large_enough.saturating_sub(1);
        if position >= self.tracks.len() {
            return;
        }
        let is_alone = position + 1 == self.tracks.len() || self.fits_whole(share, position);
        let larger = self.tracks.remove(position);
        let smaller = if is_alone { Track::default() } else { self.tracks.remove(position) };
        // A task that goes on should be running when the slice ends.
        if share.goes_on {
            self.divide(share, &smaller, &larger);
        } else {
            self.divide(share, &larger, &smaller);
        }
    }

    /// Whether the share fits on one track so that, for every k, the k largest other shares still
    /// fit on the k largest tracks.
    fn fits_whole(&self, share: Share, track: usize) -> bool {
        let left = self.tracks[track].capacity - share.work;
        if left <= self.tolerance {
            return left >= -self.tolerance;
        }
        let capacities = self.tracks.iter().map(|track| track.capacity);
        let mut capacities: Vec<f64> = capacities.collect();
        capacities.remove(track);
        capacities.insert(capacities.partition_point(|&other| other > left), left);
        // The last shares need no test: the total was sufficient, and stays so.
        let mut surplus = self.tolerance;
        self.shares.iter().rev().zip(capacities).all(|(share, capacity)| {
            surplus += capacity - share.work;
            surplus >= 0.0
        })
    }

    /// Gives the task the start of `first` and the end of `second`.
    fn divide(&mut self, share: Share, first: &Track, second: &Track) {
        let time = self.crossing(share.work, first, second);
        self.taken.extend(first.spliced(time, second).map(|stretch| (share.task, stretch)));
        let rest = Track::new(self.problem, second.spliced(time, first).collect());
        if rest.capacity > self.tolerance {
            let position = self.tracks.partition_point(|track| track.capacity >= rest.capacity);
            self.tracks.insert(position, rest);
        }
    }

    /// When to change from `first` to `second` to get `work`. Near an existing edge it is that
    /// edge.
    fn crossing(&self, work: f64, first: &Track, second: &Track) -> f64 {
        let mut time = self.start;
        let mut surplus = second.capacity - work;
        if first.capacity <= second.capacity && surplus < 0.0 {
            return time;
        }
        while surplus.abs() > self.tolerance && time < self.end {
            let (gained, first_edge) = first.speed_at(self.problem, time);
            let (lost, second_edge) = second.speed_at(self.problem, time);
            let edge = first_edge.min(second_edge).min(self.end);
            let after = surplus + (gained - lost) * (edge - time);
            if after.abs() > self.tolerance && (after < 0.0) != (surplus < 0.0) {
                return (time - surplus / (gained - lost)).clamp(time, edge);
            }
            time = edge;
            surplus = after;
        }
        time
    }
}
