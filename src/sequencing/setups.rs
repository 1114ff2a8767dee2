//! The time that a machine needs between two groups of work.

use std::fmt;

use crate::model::{MachineIndex, Time};

/// The group of a machine that has not worked yet.
pub(crate) const NO_GROUP: u32 = u32::MAX;

/// Up to this many setups are worked out once, and kept in a table.
const MOST_TABULATED: usize = 1 << 21;

type Rule = dyn Fn(MachineIndex, Option<u32>, u32) -> Time + Send + Sync;

/// The default has none.
#[derive(Default)]
pub(crate) enum Setups {
    #[default]
    None,
    /// By machine, group before (with [`NO_GROUP`] first) and group after.
    Table {
        groups: usize,
        cells: Vec<Time>,
    },
    Rule(Box<Rule>),
}

impl Setups {
    /// `rule` takes the machine, the group before it if there is one, and the group to set up for.
    pub(crate) fn new(
        machines: usize,
        groups: usize,
        rule: impl Fn(MachineIndex, Option<u32>, u32) -> Time + Send + Sync + 'static,
    ) -> Self {
        if machines.saturating_mul(groups + 1).saturating_mul(groups) > MOST_TABULATED {
            return Self::Rule(Box::new(rule));
        }
        let mut cells = Vec::new();
        for machine in MachineIndex::all(machines) {
            for from in std::iter::once(None).chain((0..groups as u32).map(Some)) {
                cells.extend((0..groups as u32).map(|to| rule(machine, from, to)));
            }
        }
        Self::Table { groups, cells }
    }

    #[inline(always)]
    pub(crate) fn is_none(&self) -> bool {
        matches!(self, Self::None)
    }

    /// `from` may be [`NO_GROUP`].
    #[inline(always)]
    pub(crate) fn between(&self, machine: MachineIndex, from: u32, to: u32) -> Time {
        match self {
            Self::None => 0,
            Self::Table { groups, cells } => {
                let row = machine.get() * (groups + 1) + from.wrapping_add(1) as usize;
                cells[row * groups + to as usize]
            }
            Self::Rule(rule) => rule(machine, (from != NO_GROUP).then_some(from), to),
        }
    }
}

impl fmt::Debug for Setups {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.is_none() { "no setups" } else { "setups" })
    }
}
