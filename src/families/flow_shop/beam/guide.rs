//! Ranks a beam's nodes by an estimate of the plan that they will end in.
//!
//! The longest path through the tasks still to place enters at some machine `a` and leaves at some
//! `b ≥ a`. It is about as long as: the front's reach at `a`, the back's at `b`, the work left on a
//! busy machine between them, one operation for each machine crossed, and a gain from picking long
//! operations that grows as √(tasks × machines crossed). The estimate is a soft maximum over all
//! `(a, b)`. Its gradient at the beam's mean node gives one linear guide for a whole level, which
//! is what lets the kernel price a child with one multiplication per machine.

use super::expansion::dot;
use super::node::{End, Layout};

use crate::families::flow_shop::instance::FlowShopObjective as Objective;
use crate::families::flow_shop::narrow::MOST_LANES;
use crate::model::{TaskIndex, Time};
use crate::search::Random;

/// A sum over tasks is estimated at this many points of the order.
const POINTS: usize = 6;
/// In deviations per √task: how much more work makes a machine the busy one of a path.
const BUSY_SOFTNESS: f64 = 2.5;

/// The estimate's constants, fitted on random instances of 30 to 400 tasks.
#[derive(Clone, Copy, Debug)]
pub(super) struct GuideParameters {
    pub(super) both_ends: bool,
    /// In mean durations: what crossing a machine adds to a path.
    crossing: f64,
    /// In deviations: the factor of the path's gain.
    gain: f64,
    /// In deviations: the softness of the maximum, at the last task and per √task left.
    softness: (f64, f64),
    /// The weight of idle time on the machines that an end meets first; it fades as tasks run out.
    idle_weight: f64,
    /// The weight of the proven bound.
    bound_weight: f64,
}

impl GuideParameters {
    pub(super) fn usual(layout: &Layout<'_>) -> Self {
        // With many tasks on few machines, one machine decides the makespan, and its bound is a
        // good guide.
        let crowding = layout.shop.task_count() as f64 / (layout.machines as f64).powi(3);
        match layout.shop.objective {
            Objective::Makespan => Self {
                both_ends: true,
                crossing: 1.15,
                gain: 0.5,
                softness: (1.4, 0.17),
                idle_weight: 0.5,
                bound_weight: (65.0 * crowding).clamp(0.1, 1.2),
            },
            Objective::IdleTime => Self {
                both_ends: false,
                crossing: 1.15,
                gain: 0.25,
                softness: (0.8, 0.14),
                idle_weight: 0.15,
                bound_weight: 0.0,
            },
            _ => Self {
                both_ends: false,
                crossing: 1.0,
                gain: 0.8,
                softness: (2.0, 0.35),
                idle_weight: 0.65,
                bound_weight: 0.0,
            },
        }
    }

    /// A variation, so that no two runs go the same way.
    pub(super) fn varied(self, layout: &Layout<'_>, random: &mut Random) -> Self {
        // The estimate knows no releases, so the back may take the tasks that the front needs.
        let both_ends = self.both_ends && (!layout.shop.has_releases() || random.bool());
        let mut vary =
            |value: f64, spread: f64| value * (spread * (2.0 * random.f64() - 1.0)).exp();
        Self {
            both_ends,
            crossing: vary(self.crossing, 0.15),
            gain: vary(self.gain, 0.25),
            softness: (vary(self.softness.0, 0.3), vary(self.softness.1, 0.3)),
            idle_weight: vary(self.idle_weight, 0.4),
            bound_weight: vary(self.bound_weight, 0.7),
        }
    }
}

#[derive(Default)]
pub(super) struct Guide {
    pub(super) both_ends: bool,
    /// A node's guide is its dot product with these, less a baseline that keeps it exact as `f32`.
    pub(super) factors: Vec<f64>,
    pub(super) baseline: f64,
    /// What a child adds: per end and step for its idle time, per end and column for its work.
    pub(super) idle_weights: [Vec<f32>; 2],
    pub(super) prices: [Vec<f32>; 2],
    pub(super) rise_weight: f32,
    /// Per column, for a sum over tasks: its weight, and its latest start on the last machine.
    pub(super) weights: Vec<f32>,
    pub(super) dues: Vec<f32>,
    /// When the tasks still to place will end, on average.
    pub(super) usual_end: Time,
    /// Per machine: the mean durations of the machines before it, summed.
    depths: Vec<f64>,
    deviation: f64,
}

/// Per machine: the share of the paths that enter there, leave there, and do their work there.
struct Shares {
    ends: [Vec<f64>; 2],
    work: Vec<f64>,
}

impl Guide {
    pub(super) fn new(layout: &Layout<'_>) -> Self {
        let shop = layout.shop;
        let means: Vec<f64> =
            layout.loads.iter().map(|&load| load as f64 / shop.task_count() as f64).collect();
        let cells = shop.durations.iter().zip(means.iter().cycle());
        let squares: f64 = cells.map(|(&duration, mean)| (duration as f64 - mean).powi(2)).sum();
        let depths =
            means.iter().scan(0.0, |depth, mean| Some(std::mem::replace(depth, *depth + mean)));
        let deviation = (squares / shop.durations.len() as f64).sqrt().max(0.1);
        Self { depths: depths.collect(), deviation, ..Self::default() }
    }

    /// Fits the guide to `nodes`, of which the first has `left` to place.
    pub(super) fn fit(
        &mut self,
        layout: &Layout<'_>,
        parameters: GuideParameters,
        nodes: &[Time],
        left: &[TaskIndex],
    ) {
        let shop = layout.shop;
        let machines = layout.machines;
        let sample =
            nodes.chunks_exact(layout.length).step_by(nodes.len() / layout.length / 64 + 1);
        let mut mean = vec![0.0; layout.length];
        let count = sample.len() as f64;
        for node in sample {
            mean.iter_mut().zip(node).for_each(|(mean, &time)| *mean += time as f64 / count);
        }
        let tasks = (left.len() - 1) as f64;
        let mut paths = Paths::new(layout, self, parameters, &mean, tasks);
        let mut scale = 1.0;
        let mut idle_weight = parameters.idle_weight * tasks / shop.task_count() as f64;
        let mut usual_end = 0;
        match shop.objective {
            Objective::Makespan => {
                paths.add(0..machines, 1.0, 1.0);
            }
            Objective::IdleTime => (0..machines).for_each(|exit| {
                paths.add(exit..exit + 1, 1.0, 1.0 / machines as f64);
            }),
            _ => {
                let point = |point: usize| {
                    let root = (point as f64 + 0.5) / POINTS as f64;
                    let share = 2.0 * root / POINTS as f64;
                    share * paths.add(machines - 1..machines, root * root, share)
                };
                usual_end = (0..POINTS).map(point).sum::<f64>() as Time;
                let urgency = |&task: &TaskIndex| {
                    let terms = &shop.terms[task];
                    terms.weight as f64 * if terms.due < usual_end { 1.0 } else { 0.2 }
                };
                scale = left.iter().map(urgency).sum::<f64>() * tasks / left.len() as f64;
                idle_weight = parameters.idle_weight;
            }
        }
        let shares = paths.shares;
        self.usual_end = usual_end;
        self.set_factors(layout, &shares, scale, idle_weight);
        self.factors[layout.bound()] = parameters.bound_weight;
        self.factors[layout.cost()] = 1.0;
        self.factors[layout.expected()] = -1.0;
        self.both_ends = parameters.both_ends;
        self.rise_weight = parameters.bound_weight as f32;
    }

    fn set_factors(&mut self, layout: &Layout<'_>, shares: &Shares, scale: f64, idle_weight: f64) {
        let machines = layout.machines;
        let sums_tasks = layout.shop.objective.sums_tasks();
        self.factors = vec![0.0; layout.length];
        for end in End::BOTH {
            let weights = &mut self.idle_weights[end as usize];
            *weights = vec![0.0; machines + 1];
            for (step, weight) in weights[..machines].iter_mut().enumerate() {
                let machine = layout.machine(end, step);
                let passing = shares.ends[end as usize][machine];
                let working = shares.work[machine];
                let earliness = 1.0 - step as f64 / (machines - 1).max(1) as f64;
                let slope = if sums_tasks {
                    0.2 + 1.5 * earliness.powf(1.5)
                } else {
                    2.0 * earliness.powi(2)
                };
                let waste = idle_weight * slope / machines as f64;
                self.factors[layout.reach(end).start + step] = scale * (passing - working);
                self.factors[layout.idle(end).start + step] = scale * (working + waste);
                *weight = (scale * (passing + waste)) as f32;
            }
        }
    }

    pub(super) fn rebase(&mut self, node: &[Time]) {
        self.baseline = dot(node, &self.factors);
    }

    /// Call it after a fit, and when the columns change.
    pub(super) fn price(&mut self, layout: &Layout<'_>, columns: &[TaskIndex]) {
        let shop = layout.shop;
        let length = columns.len().next_multiple_of(MOST_LANES);
        let per_column = |value: &dyn Fn(TaskIndex) -> f64| {
            let values = columns.iter().map(|&task| value(task) as f32);
            values.chain(std::iter::repeat(0.0)).take(length).collect()
        };
        for &end in &End::BOTH[..1 + usize::from(self.both_ends)] {
            let mut factors = self.factors[layout.reach(end)].to_vec();
            if end == End::Back {
                factors.reverse();
            }
            self.prices[end as usize] = per_column(&|task| {
                let work =
                    shop.row(task).iter().zip(&factors).map(|(&time, factor)| time as f64 * factor);
                work.sum::<f64>() - shop.terms[task].cost(self.usual_end) as f64
            });
        }
        self.weights = per_column(&|task| shop.terms[task].weight as f64);
        self.dues =
            per_column(&|task| (shop.terms[task].due - shop.row(task)[layout.machines - 1]) as f64);
    }
}

/// A path through the tasks still to place, by the machines at which it enters and leaves them.
struct Path {
    entry: usize,
    exit: usize,
    /// The sum of `Paths::busy` over the machines that it crosses.
    busy: f64,
    length: f64,
    /// Its weight in the soft maximum.
    weight: f64,
}

/// The paths through what the mean node has left.
struct Paths<'a> {
    guide: &'a Guide,
    parameters: GuideParameters,
    tasks: f64,
    /// Per end and machine.
    reach: [Vec<f64>; 2],
    /// The most work left on a machine, and each machine's weight in a soft maximum of it.
    busiest: f64,
    busy_softness: f64,
    busy: Vec<f64>,
    shares: Shares,
}

impl<'a> Paths<'a> {
    fn new(
        layout: &Layout<'_>,
        guide: &'a Guide,
        parameters: GuideParameters,
        mean: &[f64],
        tasks: f64,
    ) -> Self {
        let machines = layout.machines;
        let by_machine = |end, values: &[f64]| -> Vec<f64> {
            (0..machines).map(|machine| values[layout.machine(end, machine)]).collect()
        };
        let reach = End::BOTH.map(|end| by_machine(end, &mean[layout.reach(end)]));
        let idle = End::BOTH.map(|end| by_machine(end, &mean[layout.idle(end)]));
        let left = |at: usize| {
            layout.loads[at] as f64 + idle[0][at] + idle[1][at] - reach[0][at] - reach[1][at]
        };
        let busiest = (0..machines).map(left).fold(0.0, f64::max);
        let busy_softness = BUSY_SOFTNESS * guide.deviation * (tasks + 1.0).sqrt();
        let busy = (0..machines)
            .map(|at| ((left(at) - busiest) / busy_softness).max(-600.0).exp())
            .collect();
        let zeros = || vec![0.0; machines];
        let shares = Shares { ends: [zeros(), zeros()], work: zeros() };
        Self { guide, parameters, tasks, reach, busiest, busy_softness, busy, shares }
    }

    /// Spreads `share` over the paths that leave at `exits` after `part` of the tasks, and gives
    /// the longest one's length.
    fn add(&mut self, exits: std::ops::Range<usize>, part: f64, share: f64) -> f64 {
        let Guide { depths, deviation, .. } = self.guide;
        let parameters = self.parameters;
        let tasks = part * self.tasks;
        let softness = deviation * (parameters.softness.0 + parameters.softness.1 * tasks.sqrt());
        let mut paths = Vec::new();
        for exit in exits {
            let mut busy = 0.0;
            for entry in (0..=exit).rev() {
                busy += self.busy[entry];
                let crossed = (exit - entry) as f64;
                let work = self.busiest + self.busy_softness * (busy / (crossed + 1.0)).ln();
                let length = self.reach[0][entry]
                    + self.reach[1][exit]
                    + part * work
                    + parameters.crossing * (depths[exit] - depths[entry])
                    + parameters.gain * deviation * (tasks * crossed).sqrt();
                paths.push(Path { entry, exit, busy, length, weight: 0.0 });
            }
        }
        let longest = paths.iter().map(|path| path.length).fold(f64::MIN, f64::max);
        paths.iter_mut().for_each(|path| path.weight = ((path.length - longest) / softness).exp());
        let factor = share / paths.iter().map(|path| path.weight).sum::<f64>();
        // Backwards, each exit's paths come by rising entry: all so far pass the machine in hand.
        let mut passing = 0.0;
        for &Path { entry, exit, busy, weight, .. } in paths.iter().rev() {
            self.shares.ends[0][entry] += factor * weight;
            self.shares.ends[1][exit] += factor * weight;
            passing = if entry == 0 { 0.0 } else { passing } + factor * weight / busy;
            self.shares.work[entry] += part * passing * self.busy[entry];
        }
        longest
    }
}
