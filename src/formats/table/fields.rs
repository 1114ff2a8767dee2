//! Which roles each family's tasks can take.

use super::vocabulary::Role;
use crate::families::Family;

/// The field of a task that a column of this role fills.
pub(super) fn name(family: Family, role: Role) -> Option<&'static str> {
    use Family::{
        BatchFlowShop, FlowShop, MinMachines, MixedPreemption, ParallelMachines, TaskGraph,
    };
    let is_graph = has_dependencies(family);
    Some(match (role, family) {
        (Role::Duration, TaskGraph | ParallelMachines | MinMachines) => "duration",
        (Role::Duration, MixedPreemption) => "work",
        (Role::Pausable, MixedPreemption) => "preemptive",
        (Role::Pausable, _) if has_machine_columns(family) => "pausable",
        (Role::Release, _) if is_graph => "release",
        (Role::Release, FlowShop | MinMachines | MixedPreemption) => "release",
        (Role::Due, _) if is_graph => "due",
        (Role::Due, FlowShop | MixedPreemption) => "due",
        (Role::Deadline, _) if has_machine_columns(family) || family == MinMachines => "deadline",
        (Role::Weight, _) if is_graph || family == FlowShop => "weight",
        (Role::Count, BatchFlowShop | ParallelMachines | MinMachines) => "count",
        (Role::DependsOn | Role::Successors, _) if is_graph => "depends_on",
        _ => return None,
    })
}

/// Whether a column of this role has a use in the family.
pub(super) fn takes(family: Family, role: Role) -> bool {
    match role {
        Role::Machine | Role::RunsOn => has_machine_columns(family),
        Role::Duration => family != Family::FileLayout,
        Role::Step => has_routes(family) || family == Family::TaskGraph,
        Role::Setup | Role::Group => has_setups(family),
        Role::InitialSetup => family == Family::BatchFlowShop,
        Role::Lag => family == Family::JobShop,
        Role::Id | Role::Ignore => true,
        _ => name(family, role).is_some(),
    }
}

/// The families that take the role, for a message.
pub(super) fn families_with(role: Role) -> Vec<&'static str> {
    Family::ALL.iter().filter(|&&family| takes(family, role)).map(|family| family.name()).collect()
}

/// Whether a column of numbers with no known name may hold a machine's durations.
pub(super) fn has_machine_columns(family: Family) -> bool {
    !matches!(family, Family::MinMachines | Family::MixedPreemption | Family::FileLayout)
}

/// Whether a task visits its machines in turn, rather than one of them.
pub(super) fn has_routes(family: Family) -> bool {
    matches!(family, Family::FlowShop | Family::BatchFlowShop | Family::JobShop)
}

pub(super) fn has_dependencies(family: Family) -> bool {
    matches!(family, Family::TaskGraph | Family::JobShop)
}

pub(super) fn has_setups(family: Family) -> bool {
    matches!(family, Family::BatchFlowShop | Family::JobShop)
}
