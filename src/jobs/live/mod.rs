//! What makes a job live: a wall clock, or reports of its progress.

mod agenda;
mod bookings;
mod past;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

pub(crate) use agenda::{Agenda, AgendaFilter};
pub(super) use bookings::{Booking, DoubleBooking};
pub(super) use past::Freeze;

use super::execution::{Clock, Execution};
use super::{JobResult, decode};
use crate::families::Family;
use crate::input::Limits;
use crate::model::{FactState, Faults, Id, Operation, Options, Report, Tracking};
use crate::problem;
use crate::store::{JobRow, Micros};

/// The `live_until` of a job whose work is still to be reported as finished. The greatest value
/// stands for a plan that is still awaited.
const UNTIL_FINISHED: Micros = Micros::MAX - 1;
/// And once it has been: a time that has passed by every process's clock.
const FINISHED: Micros = 0;

/// What was said at submission about a job's later revisions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct RepairSettings {
    pub(super) tracking: Tracking,
    pub(super) history: Option<f64>,
    pub(super) repair_options: Option<Options>,
}

impl RepairSettings {
    pub(super) fn validate(&self, family: Family, limits: &Limits, faults: &mut Faults) {
        let able = family.repair_algorithms();
        if able.is_empty() {
            let given = [
                ("tracking", self.tracking == Tracking::Reported),
                ("history", self.history.is_some()),
                ("repair_options", self.repair_options.is_some()),
            ];
            for (field, _) in given.into_iter().filter(|(_, is_given)| *is_given) {
                faults.add(
                    format_args!("/{field}"),
                    format_args!("{family} takes no failures or changes"),
                );
            }
        }
        let Some(options) = self.repair_options.as_ref().filter(|_| !able.is_empty()) else {
            return;
        };
        if let Some(name) = options.algorithm.as_deref().filter(|name| !able.contains(name)) {
            let detail =
                format_args!("`{name}` cannot repair a plan; these can: {}", able.join(", "));
            faults.add_final("/repair_options/algorithm", detail);
        }
        if options.initial_solution.is_some() {
            faults
                .add("/repair_options/initial_solution", "a repair starts from the plan in force");
        }
        let mut own = Faults::default();
        problem::validate_options(family, options, limits, &mut own);
        for fault in own.finish(Some(())).err().into_iter().flat_map(|invalid| invalid.faults) {
            faults.add(fault.pointer.replacen("/options", "/repair_options", 1), fault.detail);
        }
    }
}

/// How a job follows what happens.
#[derive(Clone, Default)]
pub(super) struct Life {
    pub(super) settings: RepairSettings,
    pub(super) execution: Option<Execution>,
}

impl Life {
    pub(super) fn stored(settings: Option<&str>, execution: Option<Execution>) -> JobResult<Self> {
        Ok(Self { settings: settings.map(decode).transpose()?.unwrap_or_default(), execution })
    }

    pub(super) fn of(row: &JobRow) -> JobResult<Self> {
        Self::stored(row.repair_settings.as_deref(), Execution::of(row))
    }

    /// With `start` as time 0, unless that is known.
    pub(super) fn clock_or(&self, start: Micros) -> Option<Clock> {
        self.execution.as_ref().map(|execution| execution.clock_or(start))
    }

    pub(super) fn is_reported(&self) -> bool {
        self.settings.tracking == Tracking::Reported
    }

    /// Until when the job is live with this plan; `None` if it follows nothing.
    pub(super) fn end_with(&self, report: &Report, clock: Option<Clock>) -> Option<Micros> {
        report
            .family
            .parse()
            .ok()
            .filter(|family: &Family| !family.repair_algorithms().is_empty())?;
        let operations = &report.solution.as_ref()?.operations;
        let last_end = operations.iter().map(|operation| operation.end).fold(0.0, f64::max);
        if !self.is_reported() {
            return Some(clock?.wall_time(last_end).min(UNTIL_FINISHED));
        }
        let has_future = report.rescheduling.as_ref().is_none_or(|repair| last_end > repair.now);
        let is_finished = !has_future && {
            let finished = keys_of_facts(report, FactState::Finished);
            operations.iter().all(|work| work.lost || finished.contains(&key_of(work)))
        };
        Some(if is_finished { FINISHED } else { UNTIL_FINISHED })
    }
}

/// What the pieces of one operation share: task, step, item and machine.
type OperationKey<'a> = (&'a Id, Option<u32>, Option<u32>, &'a Id);

fn key_of(operation: &Operation) -> OperationKey<'_> {
    (&operation.task, operation.step, operation.item, &operation.machine)
}

fn keys_of_facts(report: &Report, state: FactState) -> FxHashSet<OperationKey<'_>> {
    let facts = report.facts().iter().filter(|fact| fact.state == state);
    facts.map(|fact| (&fact.task, fact.step, fact.item, &fact.machine)).collect()
}
