//! The families: one list, one trait, and what their checkers and readers share.

mod audit;
mod definition;
mod dependencies;
mod duration_table;
mod graph;
mod taillard_random;
#[cfg(test)]
mod tests;
mod timed;

pub(crate) mod batch_flow_shop;
pub(crate) mod file_layout;
pub(crate) mod flow_shop;
pub(crate) mod job_shop;
pub(crate) mod min_machines;
pub(crate) mod mixed_preemption;
pub(crate) mod parallel_machines;
pub(crate) mod task_graph;

use std::fmt;
use std::str::FromStr;

pub(crate) use audit::{broken_promises, check_lost_work};
pub(crate) use definition::{Algorithm, Definition, Description, Goal, Method};
pub(crate) use timed::{Extension, GeneralSolver, Timed};

use crate::input::suggestion;
use crate::model::Invalid;

/// Declares [`Family`], and `with_definition!(family, D => expression)`, which evaluates the
/// expression with `D` as that family's [`Definition`]. `$dollar` lets the inner macro have
/// variables of its own.
macro_rules! families {
    ($dollar:tt $($(#[$documentation:meta])* $name:ident in $module:ident,)*) => {
        /// A kind of problem.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Family {
            $($(#[$documentation])* $name,)*
        }

        impl Family {
            /// Every family.
            pub const ALL: &'static [Self] = &[$(Self::$name,)*];
        }

        macro_rules! with_definition {
            ($dollar family:expr, $dollar alias:ident => $dollar body:expr) => {
                match $dollar family {
                    $(crate::families::Family::$name => {
                        type $dollar alias = crate::families::$module::$name;
                        $dollar body
                    })*
                }
            };
        }
        pub(crate) use with_definition;
    };
}

families! { $
    /// Every task passes through all machines, in the same order.
    FlowShop in flow_shop,
    /// A flow shop whose tasks are split into batches, with setups between them.
    BatchFlowShop in batch_flow_shop,
    /// Tasks that depend on each other, on machines of different speeds.
    TaskGraph in task_graph,
    /// Independent tasks, spread over machines.
    ParallelMachines in parallel_machines,
    /// The fewest machines that run every task inside its window.
    MinMachines in min_machines,
    /// Work that may be interrupted, beside work that may not.
    MixedPreemption in mixed_preemption,
    /// Which fields to store together, given the modules that read them.
    FileLayout in file_layout,
    /// Tasks with routes of their own, and a choice of machines at each step.
    JobShop in job_shop,
}

impl Family {
    /// As in routes and commands, such as `flow-shop`.
    pub fn name(self) -> &'static str {
        self.description().name
    }

    pub(crate) fn description(self) -> &'static Description {
        with_definition!(self, D => D::DESCRIPTION)
    }

    /// The algorithms that can repair a plan; none for a family that takes no failures.
    pub(crate) fn repair_algorithms(self) -> &'static [&'static str] {
        self.description().repair_algorithms
    }
}

impl fmt::Display for Family {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Family {
    type Err = Invalid;

    fn from_str(name: &str) -> Result<Self, Invalid> {
        Self::ALL.iter().copied().find(|family| family.name() == name).ok_or_else(|| {
            let advice = suggestion(name, Self::ALL.iter().map(|family| family.name()));
            Invalid::at("", format_args!("unknown family `{name}`; {advice}"))
        })
    }
}
