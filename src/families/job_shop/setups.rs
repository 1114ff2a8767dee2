//! Setups as users write them, and the rule that says which entry holds.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::input::Validation;
use crate::model::{Frame, Id, MachineIndex, Time};

/// The time that a machine needs before work of a group. The first entry that exists holds, of:
/// (`machine`, `from`, `to`), (`from`, `to`), (`machine`, `to`), (`to`).
#[derive(Debug, Deserialize, ToSchema)]
pub(crate) struct JobShopSetup {
    /// Every machine by default.
    machine: Option<Id>,
    /// The group of the operation before. Without it, the entry holds before a machine's first
    /// operation and after any other group.
    from: Option<Id>,
    /// The group of the operation after.
    to: Id,
    /// It may pass before the task arrives.
    #[schema(minimum = 0)]
    pub(super) duration: f64,
}

/// The groups that no entry names all behave alike, so they share this number.
const UNNAMED_GROUP: u32 = 0;

#[derive(Default)]
pub(super) struct SetupTable {
    groups: FxHashMap<Id, u32>,
    /// By machine, group before and group after.
    durations: FxHashMap<(Option<MachineIndex>, Option<u32>, u32), Time>,
}

impl SetupTable {
    pub(super) fn validate(
        given: &[JobShopSetup],
        frame: &Frame,
        validation: &mut Validation<'_>,
    ) -> Self {
        let mut table = Self::default();
        for (position, setup) in given.iter().enumerate() {
            let pointer = format_args!("/setups/{position}");
            let duration =
                validation.ticks(setup.duration, frame.scale, format_args!("{pointer}/duration"));
            let machine = setup.machine.as_ref().map(|id| {
                validation.position(
                    &frame.machines,
                    id,
                    "machine",
                    format_args!("{pointer}/machine"),
                )
            });
            if machine == Some(None) {
                continue;
            }
            let from = setup.from.as_ref().map(|name| table.add_group(name));
            let to = table.add_group(&setup.to);
            match table.durations.entry((machine.flatten().map(MachineIndex::new), from, to)) {
                Entry::Vacant(entry) => drop(entry.insert(duration)),
                Entry::Occupied(earlier) if *earlier.get() != duration => {
                    let earlier = frame.scale.value(*earlier.get());
                    let detail = format_args!("an earlier entry gives the same setup as {earlier}");
                    validation.fault(pointer, detail);
                }
                Entry::Occupied(_) => {}
            }
        }
        table
    }

    /// A group that no step has may be a slip of the pen. It is no fault, since tasks come and go.
    pub(super) fn warn_of_unused_groups(
        &self,
        given: &[JobShopSetup],
        used: impl Iterator<Item = u32>,
        validation: &mut Validation<'_>,
    ) {
        let mut is_used = vec![false; self.group_count()];
        used.for_each(|group| is_used[group as usize] = true);
        let mut named = given.iter().flat_map(|setup| setup.from.iter().chain([&setup.to]));
        if let Some(name) = named.find(|name| !is_used[self.group(name) as usize]) {
            let count = is_used[1..].iter().filter(|&&is_used| !is_used).count();
            validation.warn(format_args!(
                "`setups` names {count} group(s) that no step has, the first `{name}`"
            ));
        }
    }

    fn add_group(&mut self, name: &Id) -> u32 {
        let next = self.group_count() as u32;
        *self.groups.entry(name.clone()).or_insert(next)
    }

    pub(super) fn group(&self, name: &str) -> u32 {
        self.groups.get(name).copied().unwrap_or(UNNAMED_GROUP)
    }

    pub(super) fn group_count(&self) -> usize {
        self.groups.len() + 1
    }

    pub(super) fn longest(&self) -> Time {
        self.durations.values().copied().max().unwrap_or(0)
    }

    /// `from` is `None` before a machine's first operation.
    pub(super) fn between(&self, machine: MachineIndex, from: Option<u32>, to: u32) -> Time {
        let entry = |from| {
            let own = self.durations.get(&(Some(machine), from, to));
            own.or_else(|| self.durations.get(&(None, from, to))).copied()
        };
        match from {
            None => entry(None),
            Some(group) if group == to => entry(from),
            Some(_) => entry(from).or_else(|| entry(None)),
        }
        .unwrap_or(0)
    }
}
