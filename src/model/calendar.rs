//! When each machine is down.

use super::{Interruption, MachineIndex, Time};

/// A failure, in ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Outage {
    pub(crate) machine: MachineIndex,
    pub(crate) start: Time,
    pub(crate) end: Time,
    pub(crate) interrupted: Interruption,
}

/// The outages of all machines. The default has none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Calendar {
    outages: Vec<Outage>,
    /// Per machine: sorted, disjoint `[start, end)` windows that do not touch.
    windows: Vec<Vec<(Time, Time)>>,
}

impl Calendar {
    pub(crate) fn new(mut outages: Vec<Outage>) -> Self {
        outages.sort_by_key(|outage| (outage.machine, outage.start));
        let machine_count = outages.last().map_or(0, |last| last.machine.get() + 1);
        let mut windows: Vec<Vec<(Time, Time)>> = vec![Vec::new(); machine_count];
        for outage in outages.iter().filter(|outage| outage.start < outage.end) {
            match windows[outage.machine].last_mut() {
                Some((_, end)) if outage.start <= *end => *end = outage.end.max(*end),
                _ => windows[outage.machine].push((outage.start, outage.end)),
            }
        }
        Self { outages, windows }
    }

    /// As reported, by machine and then by start.
    pub(crate) fn outages(&self) -> &[Outage] {
        &self.outages
    }

    pub(crate) fn windows(&self, machine: MachineIndex) -> &[(Time, Time)] {
        self.windows.get(machine.get()).map_or(&[], Vec::as_slice)
    }

    /// How much of `[from, to)` the machine is down.
    pub(crate) fn downtime(&self, machine: MachineIndex, from: Time, to: Time) -> Time {
        let overlap = |&(start, end): &(Time, Time)| (end.min(to) - start.max(from)).max(0);
        self.windows(machine).iter().map(overlap).sum()
    }

    /// The first moment from `time` on at which the machine is up.
    pub(crate) fn next_up(&self, machine: MachineIndex, time: Time) -> Time {
        let mut windows = self.windows(machine).iter();
        windows.find(|(start, end)| (*start..*end).contains(&time)).map_or(time, |&(_, end)| end)
    }

    /// When `work` begun at `from` is done, pausing for outages.
    pub(crate) fn finish(&self, machine: MachineIndex, from: Time, work: Time) -> Time {
        let mut done = from + work;
        if work > 0 {
            for &(start, end) in self.windows(machine) {
                if start < done && end > from {
                    done += end - start.max(from);
                }
            }
        }
        done
    }
}
