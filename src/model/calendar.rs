//! When each machine is down: the breaks of its instance, and the outages that were reported.

use std::sync::Arc;

use super::{Frame, Interruption, MachineIndex, Time, Windows};

/// A failure of one machine, in ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Outage {
    pub(crate) machine: MachineIndex,
    pub(crate) start: Time,
    pub(crate) end: Time,
    /// Work that began before this could not avoid it.
    pub(crate) known_at: Time,
    pub(crate) interrupted: Interruption,
}

impl Outage {
    /// Whether it destroys the work that is under way at its start.
    pub(crate) fn destroys_work(&self) -> bool {
        self.interrupted == Interruption::Restart && self.start < self.end
    }
}

/// When one machine is down. Every look-up takes logarithmic time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Downtime {
    pub(crate) breaks: Arc<Windows>,
    /// As reported, by start.
    reported: Vec<Outage>,
    /// Those that destroy work, by start.
    destructive: Vec<Outage>,
    /// Those after which work may be lost, by start; corrections may have left them no length.
    lossy: Vec<Outage>,
    pub(crate) outages: Windows,
    /// Per window of `outages`: the uptime before it.
    uptime_before: Vec<Time>,
    /// Per window of `outages`: the time between breaks that it and all earlier ones take away.
    taken: Vec<Time>,
}

impl Downtime {
    /// `reported` is sorted by start.
    fn new(breaks: Arc<Windows>, reported: Vec<Outage>) -> Self {
        let outages = Windows::once(reported.iter().map(|o| (o.start, o.end)).collect());
        let mut uptime_before = Vec::new();
        let mut taken = Vec::new();
        for &(start, end) in outages.listed() {
            let earlier = taken.last().copied().unwrap_or(0);
            uptime_before.push(breaks.uptime(start) - earlier);
            taken.push(earlier + breaks.uptime(end) - breaks.uptime(start));
        }
        let destructive = reported.iter().copied().filter(Outage::destroys_work).collect();
        let may_lose = |outage: &Outage| outage.interrupted != Interruption::Resume;
        let lossy = reported.iter().copied().filter(may_lose).collect();
        Self { breaks, reported, destructive, lossy, outages, uptime_before, taken }
    }

    pub(crate) fn without_breaks(&self) -> Self {
        Self::new(Arc::default(), self.reported.clone())
    }

    /// Whether the machine is never down.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.breaks.is_empty() && self.outages.is_empty()
    }

    /// The time before `time` during which the machine is up.
    #[inline]
    pub(crate) fn uptime(&self, time: Time) -> Time {
        let outages = self.outages.listed();
        match outages.partition_point(|&(start, _)| start <= time).checked_sub(1) {
            Some(last) if time < outages[last].1 => self.uptime_before[last],
            Some(last) => self.breaks.uptime(time) - self.taken[last],
            None => self.breaks.uptime(time),
        }
    }

    /// The first moment with this much uptime before it, or `NEVER`.
    #[inline]
    pub(crate) fn time_of(&self, uptime: Time) -> Time {
        let passed = self.uptime_before.partition_point(|&before| before < uptime);
        self.breaks.time_of(uptime + passed.checked_sub(1).map_or(0, |last| self.taken[last]))
    }

    /// How much of `[from, to)` the machine is up.
    pub(crate) fn uptime_between(&self, from: Time, to: Time) -> Time {
        if from < to { self.uptime(to) - self.uptime(from) } else { 0 }
    }

    /// How much of `[from, to)` the machine is down.
    pub(crate) fn between(&self, from: Time, to: Time) -> Time {
        if from < to && !self.is_empty() { to - from - self.uptime_between(from, to) } else { 0 }
    }

    /// Whether `time` lies within a stretch of downtime, and not at the end of some uptime.
    pub(crate) fn encloses(&self, time: Time) -> bool {
        self.between(time, time + 1) > 0 && (time == 0 || self.between(time - 1, time) > 0)
    }

    /// The outages that start strictly between `from` and `to`.
    pub(crate) fn outages_within(&self, from: Time, to: Time) -> &[Outage] {
        let later = &self.reported[self.reported.partition_point(|o| o.start <= from)..];
        &later[..later.partition_point(|outage| outage.start < to)]
    }

    /// The first outage that destroys work which runs from `from` to `to`.
    #[inline]
    pub(crate) fn destroyer(&self, from: Time, to: Time) -> Option<&Outage> {
        let next = self.destructive.partition_point(|outage| outage.start <= from);
        self.destructive.get(next).filter(|outage| outage.start < to)
    }

    /// The outages that may have cost work which ran until `end`: the first from then on, and those
    /// that start with it.
    pub(crate) fn causes_of_loss(&self, end: Time) -> &[Outage] {
        let later = &self.lossy[self.lossy.partition_point(|outage| outage.start < end)..];
        let first = later.first().map(|outage| outage.start);
        &later[..later.partition_point(|outage| Some(outage.start) == first)]
    }

    /// Whether work from `start` to `end` was held up by an outage that was not known at its start.
    pub(crate) fn surprises(&self, start: Time, end: Time) -> bool {
        let mut within = self.outages_within(start, end).iter();
        within.any(|outage| outage.start < outage.end && start < outage.known_at)
    }
}

/// The downtime of every machine. The default has none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Calendar {
    machines: Vec<Arc<Downtime>>,
    always_up: Arc<Downtime>,
}

impl Calendar {
    pub(crate) fn new(frame: &Frame, mut outages: Vec<Outage>) -> Self {
        outages.sort_by_key(|outage| outage.start);
        let mut reported = vec![Vec::new(); frame.machines.len()];
        for outage in outages {
            reported[outage.machine].push(outage);
        }
        let always_up = Arc::<Downtime>::default();
        let of_machine = |(machine, reported): (usize, Vec<Outage>)| {
            let breaks = frame.conditions.breaks.get(machine).cloned().unwrap_or_default();
            if breaks.is_empty() && reported.is_empty() {
                return always_up.clone();
            }
            Arc::new(Downtime::new(breaks, reported))
        };
        Self { machines: reported.into_iter().enumerate().map(of_machine).collect(), always_up }
    }

    #[inline]
    pub(crate) fn of(&self, machine: MachineIndex) -> &Arc<Downtime> {
        self.machines.get(machine.get()).unwrap_or(&self.always_up)
    }

    /// As reported, by machine and then by start.
    pub(crate) fn outages(&self) -> impl Iterator<Item = &Outage> {
        self.machines.iter().flat_map(|downtime| &downtime.reported)
    }

    /// How much of `[from, to)` the machine is down.
    pub(crate) fn downtime(&self, machine: MachineIndex, from: Time, to: Time) -> Time {
        self.of(machine).between(from, to)
    }
}
