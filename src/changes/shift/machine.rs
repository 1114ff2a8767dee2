//! One machine during a shift: where its next operation goes, around reported and lost work.

use crate::changes::lost_work::Loss;
use crate::model::{MachineIndex, NEVER, Time};
use crate::sequencing::{Availability, Flow, Key, NO_GROUP, Shop};

/// A reported attempt, which other work must go round.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Block {
    pub(super) start: Time,
    pub(super) end: Time,
    pub(super) group: u32,
}

/// An operation that is to be placed.
pub(super) struct Work {
    pub(super) key: Key,
    pub(super) duration: Time,
    pub(super) ready: Time,
    /// On this machine; [`NEVER`] if it is new here.
    pub(super) planned_start: Time,
    /// `None` where it follows from the machine's last group.
    pub(super) setup: Option<Time>,
}

#[derive(Clone, Copy)]
struct State {
    free: Time,
    /// As `free`, but without lost work: a batch keeps its setup when an item of it is lost.
    lot_done: Time,
    group: u32,
    /// How many of the reported attempts, and of the earlier losses, lie behind.
    reported: usize,
    losses: usize,
}

/// Where an operation would go.
pub(super) struct Trial {
    pub(super) start: Time,
    pub(super) end: Time,
    state: State,
    /// The lost work that comes before it, its own included.
    losses: Vec<Loss>,
}

pub(super) struct MachineSweep<'a> {
    shop: &'a Shop,
    machine: MachineIndex,
    pub(super) availability: Availability,
    now: Time,
    pub(super) reported: Vec<Block>,
    /// Of the earlier plan. They give way to work that a late failure pushes into them.
    pub(super) losses: Vec<Loss>,
    kept_losses: Vec<Loss>,
    state: State,
}

impl<'a> MachineSweep<'a> {
    pub(super) fn new(
        shop: &'a Shop,
        machine: MachineIndex,
        availability: Availability,
        now: Time,
    ) -> Self {
        let state = State { free: 0, lot_done: 0, group: NO_GROUP, reported: 0, losses: 0 };
        Self {
            shop,
            machine,
            availability,
            now,
            reported: Vec::new(),
            losses: Vec::new(),
            kept_losses: Vec::new(),
            state,
        }
    }

    pub(super) fn sort(&mut self) {
        self.reported.sort_by_key(|block| (block.start, block.end));
        self.losses.sort_unstable_by_key(|loss| loss.start);
    }

    pub(super) fn wait_until(&mut self, time: Time) {
        self.state.free = self.state.free.max(time);
        self.state.lot_done = self.state.free;
    }

    pub(super) fn occupy(&mut self, end: Time, group: u32) {
        self.wait_until(end);
        self.state.group = group;
    }

    /// Its end is [`NEVER`] if it fits nowhere.
    pub(super) fn try_out(&self, work: &Work) -> Trial {
        let mut trial = Trial { start: NEVER, end: NEVER, state: self.state, losses: Vec::new() };
        // An operation of no length comes before a loss that starts with it.
        self.pass_losses(work.planned_start - Time::from(work.duration == 0), &mut trial);
        let group = self.shop.group(work.key);
        let mut ready = work.ready;
        loop {
            let state = &mut trial.state;
            let setup = work
                .setup
                .unwrap_or_else(|| self.shop.setups.between(self.machine, state.group, group));
            let setup_from = if work.setup.is_some() { state.lot_done } else { state.free };
            // A setup that was planned for later cannot have run before now.
            let not_in_the_past = work.planned_start.min(self.availability.finish(self.now, setup));
            let set_up =
                self.availability.finish(setup_from, setup).max(state.free).max(not_in_the_past);
            let (start, end, lost_at) = self.attempt(work, ready.max(set_up));
            let until = lost_at.unwrap_or(end);
            let is_in_the_way =
                |block: &&Block| block.start < until || (block.start, block.end) <= (start, until);
            if let Some(block) = self.reported.get(state.reported).filter(is_in_the_way) {
                pass(state, block);
                continue;
            }
            state.free = until;
            state.group = group;
            if lost_at.is_none() {
                state.lot_done = end;
                return Trial { start, end, ..trial };
            }
            trial.losses.push(Loss { key: work.key, start, machine: self.machine, end: until });
            ready = until;
        }
    }

    /// The first attempt from `ready` on: its start, its end, and when an outage destroys it, if one
    /// does. Work avoids only the outages that are known when it starts.
    fn attempt(&self, work: &Work, mut ready: Time) -> (Time, Time, Option<Time>) {
        let availability = &self.availability;
        let is_pausable = self.shop.frame.conditions.is_pausable(work.key.task);
        while ready < self.now && !availability.is_unlimited() {
            let start = availability.first_start(ready, work.duration, is_pausable);
            if start >= self.now {
                break;
            }
            let end = availability.finish(start, work.duration);
            ready = match availability.downtime.destroyer(start, end) {
                Some(outage) if start < outage.known_at => return (start, end, Some(outage.start)),
                Some(outage) => outage.start,
                None => match availability.outage_into_break(start, end, is_pausable) {
                    Some(time) if !availability.downtime.surprises(start, end) => time,
                    _ => return (start, end, None),
                },
            };
        }
        let (start, end) = availability.fit(ready, work.duration, is_pausable);
        (start, end, None)
    }

    /// Keeps what still fits of the earlier losses that began by `time`.
    fn pass_losses(&self, time: Time, trial: &mut Trial) {
        let state = &mut trial.state;
        while let Some(loss) = self.losses.get(state.losses).filter(|loss| loss.start <= time) {
            state.losses += 1;
            let group = self.shop.group(loss.key);
            if loss.end <= state.free {
                continue;
            }
            while let Some(block) =
                self.reported.get(state.reported).filter(|block| block.start < loss.end)
            {
                pass(state, block);
            }
            let has_own_setup = matches!(self.shop.flow, Flow::Free);
            let setup = if has_own_setup {
                self.shop.setups.between(self.machine, state.group, group)
            } else {
                0
            };
            let start = self
                .availability
                .next_up(self.availability.finish(state.free, setup).max(loss.start));
            if start < loss.end {
                trial.losses.push(Loss { start, ..*loss });
                state.free = loss.end;
                state.group = group;
            }
        }
    }

    pub(super) fn commit(&mut self, mut trial: Trial) {
        self.state = trial.state;
        self.kept_losses.append(&mut trial.losses);
    }

    /// All lost work that stands on this machine.
    pub(super) fn finish(&mut self) -> Vec<Loss> {
        let mut trial = Trial { start: NEVER, end: NEVER, state: self.state, losses: Vec::new() };
        self.pass_losses(NEVER, &mut trial);
        self.commit(trial);
        std::mem::take(&mut self.kept_losses)
    }
}

fn pass(state: &mut State, block: &Block) {
    state.free = state.free.max(block.end);
    state.lot_done = state.free;
    state.group = block.group;
    state.reported += 1;
}
