//! A coarse map of how crowded each time and speed is, which tells where a rigid task does least
//! harm.
//!
//! A maximum flow says where work does not fit, but not where room is plentiful. Here time is cut
//! into columns and the machines into bands of speed, and each preemptive task is spread over the
//! cells of its window so that all are about as full as the windows allow (water-filling). A cell's
//! price grows exponentially with how full it is.

use std::ops::Range;

use super::problem::Problem;
use super::schedule::Schedule;
use crate::model::{MachineIndex, TaskIndex};
use crate::search::{Random, SortByNumber};

const MOST_BANDS: usize = 6;
/// The most tasks × columns.
const MOST_CELLS: usize = 200_000;
const MOST_COLUMNS: usize = 256;
/// A full cell costs e to this power times as much as an empty one.
const STEEPNESS: f64 = 8.0;
/// What a shortage adds to a cell's fullness, and how much of that outlasts each later flow.
const SHORTAGE_PENALTY: f64 = 0.01;
const PENALTY_DECAY: f64 = 0.95;

/// Machines of about one speed. As in the flow network, it stands for the step down to the next.
struct Band {
    step: f64,
    /// Those at or above it.
    machines: f64,
}

/// How one preemptive task's work is spread over its window.
struct Spread {
    work: f64,
    window: Range<f64>,
    columns: Range<usize>,
    /// Per cell of those columns: the share of a machine that it takes.
    shares: Vec<f64>,
    /// It fills every cell that it uses up to this share of the machines.
    fullness: f64,
}

pub(super) struct Congestion<'a> {
    problem: &'a Problem,
    /// The edges of the columns.
    times: Vec<f64>,
    bands: Vec<Band>,
    band_of: Vec<usize>,
    spreads: Vec<Spread>,
    /// Per cell, column by column: the machines taken by preemptive and by rigid tasks, and an
    /// addition to its fullness where flows have fallen short.
    preemptive: Vec<f64>,
    rigid: Vec<f64>,
    penalties: Vec<f64>,
}

impl<'a> Congestion<'a> {
    pub(super) fn new(problem: &'a Problem, tasks: &[TaskIndex], lateness: f64) -> Self {
        let window =
            |&task: &TaskIndex| problem.tasks[task].release..problem.deadline(task, lateness);
        let deadline = problem.rigid_deadline(lateness);
        let mut times: Vec<f64> = tasks.iter().map(window).flat_map(|w| [w.start, w.end]).collect();
        times.sort_by_float(|&time| time);
        times.dedup();
        let last = times.last().copied().unwrap_or(deadline);
        let columns = (MOST_CELLS / tasks.len().max(1)).clamp(8, MOST_COLUMNS);
        times = times.iter().copied().step_by(times.len().div_ceil(columns).max(1)).collect();
        times.extend((0..=16).map(|step| deadline * f64::from(step) / 16.0).chain([last]));
        times.sort_by_float(|&time| time);
        times.dedup();

        let (bands, band_of) = bands(problem);
        let cells = vec![0.0; (times.len() - 1) * bands.len()];
        let spread = |task: &TaskIndex| {
            let window = window(task);
            let work = problem.tasks[*task].work;
            let columns = columns_of(&times, &window);
            let shares = vec![0.0; columns.len() * bands.len()];
            Spread { work, window, columns, shares, fullness: 0.5 }
        };
        let spreads = tasks.iter().map(spread).collect();
        let preemptive = cells.clone();
        let rigid = cells.clone();
        let penalties = cells;
        Self { problem, times, bands, band_of, spreads, preemptive, rigid, penalties }
    }

    pub(super) fn set_rigid(&mut self, placement: &Schedule) {
        self.rigid.fill(0.0);
        for (machine, piece) in placement.pieces() {
            self.add_rigid(machine, piece.start..piece.end);
        }
    }

    pub(super) fn add_rigid(&mut self, machine: MachineIndex, stretch: Range<f64>) {
        let count = self.bands.len();
        let band = self.band_of[machine];
        for column in columns_of(&self.times, &stretch) {
            let share = covered(&self.times, column, &stretch);
            self.rigid[column * count..][band..count].iter_mut().for_each(|cell| *cell += share);
        }
    }

    /// Makes a stretch costlier on the machines of `speed` and above, and lets older penalties
    /// fade.
    pub(super) fn penalize(&mut self, shortages: impl Iterator<Item = (Range<f64>, f64)>) {
        self.penalties.iter_mut().for_each(|penalty| *penalty *= PENALTY_DECAY);

        for (stretch, speed) in shortages {
            let class = self.problem.classes.partition_point(|&faster| faster > speed);
            let band = class * self.bands.len() / self.problem.classes.len();
            for column in columns_of(&self.times, &stretch) {
                let share = covered(&self.times, column, &stretch);
                self.penalties[column * self.bands.len() + band] += SHORTAGE_PENALTY * share;
            }
        }
    }

    /// Spreads anew each task whose window overlaps `stretch`, given all the others.
    pub(super) fn rebalance(&mut self, stretch: Range<f64>) {
        let count = self.bands.len();
        let mut cells = Vec::new();
        let touches = |spread: &&mut Spread| {
            spread.window.start < stretch.end && stretch.start < spread.window.end
        };
        for spread in self.spreads.iter_mut().filter(touches) {
            let first = spread.columns.start * count;
            cells.clear();
            for column in spread.columns.clone() {
                let most = covered(&self.times, column, &spread.window);
                let length = self.times[column + 1] - self.times[column];
                for &Band { step, machines } in &self.bands {
                    let at = first + cells.len();
                    self.preemptive[at] -= spread.shares[cells.len()];
                    let taken =
                        self.preemptive[at] + self.rigid[at] + self.penalties[at] * machines;
                    cells.push(Cell { machines, taken, most, worth: step * length });
                }
            }
            spread.fullness = fill_level(&cells, spread.work, spread.fullness);
            for ((cell, share), preemptive) in
                cells.iter().zip(&mut spread.shares).zip(&mut self.preemptive[first..])
            {
                *share = cell.share(spread.fullness);
                *preemptive += *share;
            }
        }
    }

    /// The cheapest start, with costs raised at random by up to `noise`, in the free time of
    /// `machines` before `deadline`.
    pub(super) fn cheapest(
        &self,
        task: TaskIndex,
        machines: &[MachineIndex],
        (placement, deadline): (&Schedule, f64),
        noise: f64,
        random: &mut Random,
    ) -> Option<(MachineIndex, f64)> {
        let sums = self.price_sums();
        let count = self.bands.len();
        let times = &self.times;
        let mut least = f64::INFINITY;
        let mut best = None;
        for &machine in machines {
            let band = self.band_of[machine];
            let duration = self.problem.duration(task, machine);
            let sum_until = |time: f64| {
                let column =
                    times.partition_point(|&edge| edge <= time).clamp(1, times.len() - 1) - 1;
                let [before, after] = [column, column + 1].map(|edge| sums[edge * count + band]);
                let share = (time - times[column]) / (times[column + 1] - times[column]);
                before + (after - before) * share
            };
            let sequence = &placement.sequences[machine];
            let starts = std::iter::once(0.0).chain(sequence.iter().map(|piece| piece.end));
            for (first, end) in
                starts.zip(sequence.iter().map(|piece| piece.start).chain([deadline]))
            {
                let last = end - duration;
                if last < first {
                    continue;
                }
                let edges = &times[times.partition_point(|&edge| edge < first)..];
                let edges = edges.iter().take_while(|&&edge| edge < end);
                let aligned = edges.flat_map(|&edge| [edge, edge - duration]);
                for start in
                    aligned.filter(|start| (first..last).contains(start)).chain([first, last])
                {
                    let cost = sum_until(start + duration) - sum_until(start);
                    let cost = cost * (1.0 + noise * random.f64());
                    if cost < least {
                        least = cost;
                        best = Some((machine, start));
                    }
                }
            }
        }
        best
    }

    /// For each edge and band: what a machine of that band costs from 0 until then.
    fn price_sums(&self) -> Vec<f64> {
        let count = self.bands.len();
        let mut sums = vec![0.0; self.times.len() * count];
        for (column, edges) in self.times.windows(2).enumerate() {
            let mut price = 0.0;
            for (band, &Band { step, machines }) in self.bands.iter().enumerate().rev() {
                let cell = column * count + band;
                let taken = self.preemptive[cell] + self.rigid[cell] + 0.5;
                let fullness = (taken / machines + self.penalties[cell]).min(3.0);
                price += step * (STEEPNESS * fullness).exp();
                sums[cell + count] = sums[cell] + price * (edges[1] - edges[0]);
            }
        }
        sums
    }
}

/// A cell as one task sees it.
struct Cell {
    machines: f64,
    /// The machines that other tasks take.
    taken: f64,
    /// The share of the column that lies in the task's window.
    most: f64,
    /// The work that a whole machine's share is worth.
    worth: f64,
}

impl Cell {
    fn share(&self, fullness: f64) -> f64 {
        (fullness * self.machines - self.taken).max(0.0).min(self.most)
    }
}

/// The fullness up to which `work` fills the cells: Newton's method inside a bracket.
fn fill_level(cells: &[Cell], work: f64, mut fullness: f64) -> f64 {
    let mut low = 0.0;
    let mut high = 4.0;
    for _ in 0..16 {
        let mut surplus = -work;
        let mut slope = 0.0;
        for cell in cells {
            let share = cell.share(fullness);
            surplus += share * cell.worth;
            slope +=
                if share > 0.0 && share < cell.most { cell.machines * cell.worth } else { 0.0 };
        }
        if surplus.abs() < 2e-3 * work {
            break;
        }
        if surplus > 0.0 {
            high = fullness
        } else {
            low = fullness
        }
        let step = fullness - surplus / slope;
        fullness = if low < step && step < high { step } else { low.midpoint(high) };
    }
    fullness
}

/// The bands, fastest first, and each machine's.
fn bands(problem: &Problem) -> (Vec<Band>, Vec<usize>) {
    let count = problem.classes.len().min(MOST_BANDS);
    let band = |class: &usize| class * count / problem.classes.len();
    let band_of: Vec<usize> = problem.class_of.iter().map(band).collect();
    let mut totals = vec![(0.0, 0.0); count];
    for (&band, speed) in band_of.iter().zip(&problem.speeds) {
        totals[band] = (totals[band].0 + speed, totals[band].1 + 1.0);
    }
    let mean_speed = |band: usize| totals.get(band).map_or(0.0, |(speed, count)| speed / count);
    let mut machines = 0.0;
    let band = |band: usize| {
        machines += totals[band].1;
        Band { step: mean_speed(band) - mean_speed(band + 1), machines }
    };
    ((0..count).map(band).collect(), band_of)
}

fn columns_of(times: &[f64], stretch: &Range<f64>) -> Range<usize> {
    let first = times.partition_point(|&edge| edge <= stretch.start).max(1) - 1;
    first..times.partition_point(|&edge| edge < stretch.end).min(times.len() - 1).max(first)
}

/// The share of a column that lies inside `stretch`.
fn covered(times: &[f64], column: usize, stretch: &Range<f64>) -> f64 {
    let start = times[column];
    let end = times[column + 1];
    ((end.min(stretch.end) - start.max(stretch.start)) / (end - start)).max(0.0)
}
