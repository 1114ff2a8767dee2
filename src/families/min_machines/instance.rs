//! The instance as users write it, and as solvers read it.

use std::fmt;

use serde::Deserialize;
use utoipa::ToSchema;

use crate::input::Validation;
use crate::model::{Id, Ids, Labels, Scale, TaskIndex, Time, Units};

/// Times with more than 6 decimal places are solved with up to this many ticks to each of a plan's.
const MOST_REFINEMENT: Time = 1_000_000;

/// Tasks with time windows, to run on as few identical machines as possible.
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct MinMachinesInstance {
    /// At least one.
    tasks: Vec<MinMachinesTask>,
    /// What to minimise.
    objective: Option<MinMachinesObjective>,
}

/// Work that runs on one machine, without interruption, inside its window.
#[derive(Debug, Deserialize, ToSchema)]
struct MinMachinesTask {
    /// `T1`, `T2`, … by default.
    id: Option<Id>,
    /// The earliest start; 0 by default.
    #[schema(minimum = 0)]
    release: Option<f64>,
    /// The latest end.
    #[schema(minimum = 0)]
    deadline: f64,
    /// How long it runs; at most `deadline` − `release`.
    #[schema(minimum = 0)]
    duration: f64,
    /// The number of identical copies; 1 by default. Their operations carry `item`, from 0.
    #[schema(minimum = 1)]
    count: Option<u32>,
}

/// `machines`: the number of machines that are used.
#[derive(Clone, Copy, Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum MinMachinesObjective {
    #[default]
    Machines,
}

impl MinMachinesObjective {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Machines => "machines",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Task {
    pub(super) release: Time,
    pub(super) deadline: Time,
    pub(super) duration: Time,
}

impl Task {
    /// The papers' α.
    pub(super) fn earliest_end(self) -> Time {
        self.release + self.duration
    }

    /// The papers' β.
    pub(super) fn latest_start(self) -> Time {
        self.deadline - self.duration
    }

    /// When it ends on a machine that is free from `free` on.
    pub(super) fn end_after(self, free: Time) -> Time {
        free.max(self.release) + self.duration
    }
}

/// All tasks by rising `key`, and by position on a tie.
pub(super) fn sorted_by<K: Ord>(tasks: &[Task], key: impl Fn(Task) -> K) -> Vec<TaskIndex> {
    let mut order: Vec<_> = TaskIndex::all(tasks.len()).collect();
    order.sort_by_cached_key(|&task| key(tasks[task]));
    order
}

pub(crate) struct Problem {
    pub(super) ids: Ids,
    pub(super) labels: Labels,
    /// That of plans.
    pub(super) scale: Scale,
    /// The ticks of `tasks` in one tick of `scale`.
    pub(super) refinement: Time,
    is_rounded: bool,
    /// One for each copy. Where times are rounded, windows grow and durations shrink, so that every
    /// bound holds for the instance as it was written.
    pub(super) tasks: Vec<Task>,
    /// For each id, the position of its first copy; and then the number of all copies.
    first_copies: Vec<usize>,
    pub(super) objective: MinMachinesObjective,
}

impl Problem {
    /// Whether the instance has times that `scale` does not hold.
    pub(super) fn is_rounded(&self) -> bool {
        self.is_rounded
    }

    /// A time of `tasks`, as a plan shows it.
    pub(super) fn value(&self, time: Time) -> f64 {
        self.scale.value((time + self.refinement / 2) / self.refinement)
    }

    pub(super) fn count(&self, task: usize) -> u32 {
        (self.first_copies[task + 1] - self.first_copies[task]) as u32
    }

    /// The copy that is this item of the task at this position in the instance.
    pub(super) fn copy(&self, task: usize, item: u32) -> Option<TaskIndex> {
        let copy = self.first_copies[task] + item as usize;
        (copy < self.first_copies[task + 1]).then(|| TaskIndex::new(copy))
    }

    /// A copy's id, and its item if the task has a `count`.
    pub(super) fn origin(&self, copy: usize) -> (&Id, Option<u32>) {
        let task = self.first_copies.partition_point(|&first| first <= copy) - 1;
        let item = (copy - self.first_copies[task]) as u32;
        (&self.ids[task], self.labels.has_items(TaskIndex::new(task)).then_some(item))
    }

    /// `rail`, or `item 2 of rail`, for messages.
    pub(super) fn name(&self, copy: usize) -> impl fmt::Display + '_ {
        fmt::from_fn(move |formatter| match self.origin(copy) {
            (id, Some(item)) => write!(formatter, "item {item} of {id}"),
            (id, None) => write!(formatter, "{id}"),
        })
    }
}

impl MinMachinesTask {
    fn times(&self) -> [f64; 3] {
        [self.release.unwrap_or(0.0), self.deadline, self.duration]
    }

    fn copies(&self) -> usize {
        self.count.unwrap_or(1) as usize
    }
}

impl MinMachinesInstance {
    pub(super) fn validate(&self, validation: &mut Validation<'_>) -> Option<Problem> {
        let copies = self.tasks.iter().map(MinMachinesTask::copies).fold(0, usize::saturating_add);
        if !validation.within_limits(copies.max(self.tasks.len()), 1) {
            return None;
        }
        let ids = validation.ids("/tasks", "T", self.tasks.iter().map(|task| task.id.as_ref()));
        let times = || self.tasks.iter().flat_map(MinMachinesTask::times);
        let scale = validation.time_scale(times());
        let is_rounded = scale == Scale::FINEST && !times().all(|time| scale.holds(time));
        let refinement = if is_rounded { self.refinement(scale) } else { 1 };

        let mut tasks = Vec::with_capacity(copies);
        let mut first_copies = vec![0];
        for (position, given) in self.tasks.iter().enumerate() {
            let [release, deadline, duration] = given.times();
            let mut ticks = |value, field, round: fn(f64) -> f64| {
                let ticks =
                    validation.ticks(value, scale, format_args!("/tasks/{position}/{field}"));
                if scale.holds(value) || scale.ticks(value).is_none() {
                    return ticks * refinement;
                }
                round(value * scale.factor() * refinement as f64) as Time
            };
            let task = Task {
                release: ticks(release, "release", f64::floor),
                deadline: ticks(deadline, "deadline", f64::ceil),
                duration: ticks(duration, "duration", f64::floor),
            };
            if task.earliest_end() > task.deadline && scale.ticks(deadline).is_some() {
                validation.fault(
                    format_args!("/tasks/{position}/deadline"),
                    format_args!(
                        "the window of `{}`, from {release} to {deadline}, is shorter than its \
                         duration of {duration}",
                        ids[position]
                    ),
                );
            }
            if given.count == Some(0) {
                validation.fault(format_args!("/tasks/{position}/count"), "must be at least 1");
            }
            tasks.extend(std::iter::repeat_n(task, given.copies()));
            first_copies.push(tasks.len());
        }
        let work = tasks.iter().map(|task| i128::from(task.duration)).sum();
        validation.sums_fit(work, tasks.len() as i128, Units::of(Scale::WHOLE));
        let objective = self.objective.unwrap_or_default();
        let labels = Labels::Copies(self.tasks.iter().map(|task| task.count.is_some()).collect());
        Some(Problem { ids, labels, scale, refinement, is_rounded, tasks, first_copies, objective })
    }

    /// The greatest power of ten by which ticks can be divided, with room left for all sums.
    fn refinement(&self, scale: Scale) -> Time {
        let work: f64 =
            self.tasks.iter().map(|task| task.duration.abs() * task.copies() as f64).sum();
        let longest = self.tasks.iter().flat_map(MinMachinesTask::times).fold(work, f64::max);
        // A tenth of the limit leaves the error of a product far below one tick.
        let room = Scale::MAX_TICKS as f64 / 10.0 / (longest * scale.factor());
        let powers = std::iter::successors(Some(MOST_REFINEMENT), |power| {
            (*power > 1).then_some(power / 10)
        });
        powers.into_iter().find(|&power| power as f64 <= room).unwrap_or(1)
    }
}
