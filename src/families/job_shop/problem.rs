//! A valid job shop, in indices and ticks.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use serde::Deserialize;
use utoipa::ToSchema;

use super::setups::SetupTable;
use crate::families::graph::Graph;
use crate::model::{Frame, Lists, MachineIndex, Scale, TaskIndex, Time, Units};
use crate::sequencing::Subproblem;

/// `makespan`: the last end. `total_completion_time`: the sum of weight × end over all tasks.
/// `total_tardiness`: the sum of weight × the time past `due`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum JobShopObjective {
    #[default]
    Makespan,
    TotalCompletionTime,
    TotalTardiness,
}

impl JobShopObjective {
    pub(super) const NAMES: &[&str] = &["makespan", "total_completion_time", "total_tardiness"];

    pub(super) fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

pub(super) struct Task {
    pub(super) release: Time,
    pub(super) due: Option<Time>,
    pub(super) weight: i64,
    /// Its positions in [`Problem::steps`].
    pub(super) steps: Range<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) lag: Time,
    /// As numbered by the [`SetupTable`].
    pub(super) group: u32,
}

pub(crate) struct Problem {
    pub(super) frame: Arc<Frame>,
    pub(super) objective: JobShopObjective,
    pub(super) weight_scale: Scale,
    pub(super) tasks: Vec<Task>,
    /// Of all tasks, one after the other.
    pub(super) steps: Vec<Step>,
    /// Per step, by machine: where it may run, and for how long.
    pub(super) options: Lists<(MachineIndex, Time)>,
    pub(super) graph: Graph,
    pub(super) setups: Arc<SetupTable>,
    /// Built when first needed.
    pub(super) whole: OnceLock<Subproblem>,
}

impl Problem {
    pub(super) fn units(&self) -> Units {
        match self.objective {
            JobShopObjective::Makespan => Units::of(self.frame.scale),
            _ => self.weighted_units(),
        }
    }

    pub(super) fn weighted_units(&self) -> Units {
        Units::weighted(self.frame.scale, self.weight_scale)
    }

    pub(super) fn total_weight(&self) -> i128 {
        self.tasks.iter().map(|task| i128::from(task.weight)).sum()
    }

    /// The position in [`Self::steps`] of a task's step, if it has that many.
    pub(super) fn step_position(&self, task: TaskIndex, step: u32) -> Option<usize> {
        self.tasks[task].steps.clone().nth(step as usize)
    }
}
