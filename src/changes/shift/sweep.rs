//! Places the operations that nobody reported, one after another.

use rustc_hash::FxHashMap;

use super::machine::{Block, MachineSweep, Work};
use super::{Mode, at_present};
use crate::changes::attempts::LaidOut;
use crate::changes::lost_work::Loss;
use crate::model::{
    Assumed, Attempt, Events, FactState, Invalid, MachineIndex, NEVER, Piece, Scale, Time,
};
use crate::sequencing::{Availability, Flow, Hint, Key, Lot, PlacedLot, Planned, Shop};

pub(super) struct Sweep<'a> {
    shop: &'a Shop,
    events: &'a Events,
    plan: &'a Hint,
    mode: Mode,
    machines: Vec<MachineSweep<'a>>,
    /// By [`Shop::index`]: the end and the machine of each operation that is placed or reported.
    ends: Vec<Time>,
    machine_of: Vec<MachineIndex>,
    is_reported: Vec<bool>,
    /// For operations with lost work: when the last of it ended, and when the last reported one did.
    lost_until: FxHashMap<Key, (Time, Option<Time>)>,
    outcome: Outcome,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub(super) pieces: Vec<Piece>,
    pub(super) changed: usize,
    pub(super) displaced: Vec<Key>,
    /// Lost work that stands, though no outage explains it any more.
    pub(super) unexplained: Vec<Attempt>,
}

/// What its lot asks of an operation in a pipeline.
#[derive(Clone, Copy)]
struct InLot {
    setup: Time,
    arrival: Time,
}

impl<'a> Sweep<'a> {
    /// `pieces` are those of the reported attempts.
    pub(super) fn new(
        shop: &'a Shop,
        events: &'a Events,
        plan: &'a Hint,
        reported: &[LaidOut],
        losses: &[Loss],
        pieces: Vec<Piece>,
        mode: Mode,
    ) -> Self {
        let availability = Availability::of_all(&shop.frame, &events.calendar);
        let machine =
            |(machine, availability)| MachineSweep::new(shop, machine, availability, events.now);
        let mut this = Self {
            shop,
            events,
            plan,
            mode,
            machines: MachineIndex::all(shop.machine_count())
                .zip(availability)
                .map(machine)
                .collect(),
            ends: vec![0; shop.operation_count()],
            machine_of: vec![MachineIndex::default(); shop.operation_count()],
            is_reported: vec![false; shop.operation_count()],
            lost_until: FxHashMap::default(),
            outcome: Outcome { pieces, ..Outcome::default() },
        };
        for one in reported {
            let Attempt { machine, start, .. } = one.attempt;
            if one.stands() {
                this.is_reported[shop.index(one.key)] = true;
                this.settle(one.key, machine, start, one.end);
            } else {
                let (any, reported) = this.lost_until.entry(one.key).or_default();
                *any = one.end.max(*any);
                *reported = Some(one.end).max(*reported);
            }
            if one.stands() || start < one.end {
                this.machines[machine].reported.push(Block {
                    start,
                    end: one.end,
                    group: shop.group(one.key),
                });
            }
        }
        for &loss in losses {
            let (until, _) = this.lost_until.entry(loss.key).or_default();
            *until = loss.end.max(*until);
            this.machines[loss.machine].losses.push(loss);
        }
        this.machines.iter_mut().for_each(MachineSweep::sort);
        this
    }

    pub(super) fn place_in_planned_order(&mut self) -> Result<(), Invalid> {
        let priority = |key| {
            let planned = self.planned(key);
            let pinned = self
                .shop
                .pinned(key)
                .start
                .filter(|&start| start != planned.start && !self.had_begun(planned));
            pinned.map_or(planned.priority(), |start| (start.max(self.events.now), 0, 0))
        };
        let mut order = Vec::with_capacity(self.shop.operation_count());
        self.shop.in_order(
            |key| self.is_reported[self.shop.index(key)],
            priority,
            |key| order.push(key),
        );
        order.into_iter().try_for_each(|key| self.place(key, None))
    }

    pub(super) fn place_lots(&mut self, lots: &[Lot]) -> Result<(), Invalid> {
        let shop = self.shop;
        let moves_whole = matches!(shop.flow, Flow::Batches(rules) if rules.moves_whole);
        for lot in PlacedLot::all(lots, shop.terms.len()) {
            let mut arrival = 0;
            for step in 0..shop.step_count(lot.task) {
                for key in lot.keys_at(step) {
                    let machine = shop.options(key)[0].0;
                    if self.is_reported[shop.index(key)] {
                        self.machines[machine].wait_until(self.ends[shop.index(key)]);
                        continue;
                    }
                    let setup = shop.setups.between(machine, lot.group_before, shop.group(key));
                    let setup = if key.item == lot.first_item { setup } else { 0 };
                    self.place(key, Some(InLot { setup, arrival }))?;
                }
                let ends = lot.keys_at(step).map(|key| self.ends[shop.index(key)]);
                arrival = if moves_whole { ends.max().unwrap_or(0) } else { 0 };
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Outcome {
        let mut losses = Vec::new();
        for machine in &mut self.machines {
            losses.append(&mut machine.finish());
        }
        for mut loss in losses {
            let availability = &self.machines[loss.machine].availability;
            // A late report may show that an earlier outage had ended it already.
            let destroyer = availability.downtime.destroyer(loss.start, loss.end);
            loss.end = destroyer.map_or(loss.end, |outage| outage.start);
            let Loss { key, start, machine, end } = loss;
            let work_done = availability.downtime.uptime_between(start, end);
            if work_done == 0 {
                continue;
            }
            let piece = |from, to| Piece { lost: true, ..self.shop.piece(key, machine, from, to) };
            availability
                .for_each_piece(start, end, |from, to| self.outcome.pieces.push(piece(from, to)));
            let is_explained = loss.has_cause(self.events)
                && self.shop.duration(key, machine).is_some_and(|duration| work_done < duration)
                && self.arrival(key, machine) <= start;
            if !is_explained {
                let end = availability.finish(start, work_done);
                let first = piece(availability.next_up(start), end);
                let attempt = Attempt { end: Some(end), ..Attempt::of(&first, FactState::Failed) };
                self.outcome.unexplained.push(Attempt { assumed: Some(Assumed::All), ..attempt });
            }
        }
        self.outcome
    }

    /// Where the plan has the operation. One that was reported as lost since then waits for the present.
    fn planned(&self, key: Key) -> Planned {
        let planned = self.plan.of(self.shop, key);
        let reported_loss = if self.lost_until.is_empty() {
            None
        } else {
            self.lost_until.get(&key).and_then(|lost| lost.1)
        };
        let is_overtaken =
            planned.start < self.events.now && reported_loss.is_some_and(|end| planned.start < end);
        if is_overtaken { at_present(planned, self.events) } else { planned }
    }

    fn had_begun(&self, planned: Planned) -> bool {
        self.events.tracking.is_assumed() && planned.start < self.events.now
    }

    /// When all that the operation waits for is at the machine.
    fn arrival(&self, key: Key, machine: MachineIndex) -> Time {
        let arrivals = self.shop.waits(key).map(|wait| {
            let before = self.shop.index(wait.key);
            self.ends[before] + self.shop.delay(&wait, self.machine_of[before], machine)
        });
        arrivals.fold(self.shop.release(key), Time::max)
    }

    fn work(
        &self,
        key: Key,
        (machine, duration): (MachineIndex, Time),
        in_lot: Option<InLot>,
    ) -> Work {
        let planned = self.planned(key);
        let is_home = planned.is_present() && planned.machine == machine;
        let had_begun = is_home && self.had_begun(planned);
        let lost_until = if self.lost_until.is_empty() {
            0
        } else {
            self.lost_until.get(&key).map_or(0, |lost| lost.0)
        };
        let floor = match self.mode {
            _ if had_begun => planned.start,
            Mode::PushBack if is_home => planned.start.max(self.events.now),
            _ => self.events.now,
        };
        let pinned_start = self.shop.pinned(key).start.filter(|_| !had_begun).unwrap_or(0);
        let earliest = [floor, lost_until, pinned_start, in_lot.map_or(0, |lot| lot.arrival)];
        Work {
            key,
            duration,
            ready: earliest.into_iter().fold(self.arrival(key, machine), Time::max),
            planned_start: if is_home { planned.start } else { NEVER },
            setup: in_lot.map(|lot| lot.setup),
        }
    }

    fn place(&mut self, key: Key, in_lot: Option<InLot>) -> Result<(), Invalid> {
        let shop = self.shop;
        let planned = self.planned(key);
        let had_begun = self.had_begun(planned);
        let pinned = shop.pinned(key).machine.filter(|_| !had_begun);
        let options = shop
            .options(key)
            .iter()
            .copied()
            .filter(|option| pinned.is_none_or(|wanted| wanted == option.0));
        let trial = |option: (MachineIndex, Time)| {
            let trial = self.machines[option.0].try_out(&self.work(key, option, in_lot));
            (trial.end <= Scale::MAX_TICKS).then_some((option.0, trial))
        };
        let home =
            options.clone().find(|option| planned.is_present() && option.0 == planned.machine);
        let found = home
            .and_then(trial)
            .or_else(|| options.filter_map(trial).min_by_key(|(_, trial)| trial.end));
        let stays = |(machine, trial): &(MachineIndex, super::machine::Trial)| {
            (*machine, trial.start, trial.end) == (planned.machine, planned.start, planned.end)
        };
        if self.mode == Mode::KeepBegun && had_begun && !found.as_ref().is_some_and(stays) {
            self.outcome.displaced.push(key);
            self.machines[planned.machine].occupy(planned.end, shop.group(key));
            self.settle(key, planned.machine, planned.start, planned.end);
            return Ok(());
        }
        let Some((machine, trial)) = found else {
            let detail = format!(
                "{} could then run nowhere: no machine that may run it has room for it, by {:e}",
                shop.name(key),
                shop.frame.scale.value(Scale::MAX_TICKS)
            );
            return Err(Invalid::at("/changes", detail));
        };
        self.settle(key, machine, trial.start, trial.end);
        let push = |from, to| self.outcome.pieces.push(shop.piece(key, machine, from, to));
        self.machines[machine].availability.for_each_piece(trial.start, trial.end, push);
        self.machines[machine].commit(trial);
        Ok(())
    }

    fn settle(&mut self, key: Key, machine: MachineIndex, start: Time, end: Time) {
        let planned = self.plan.of(self.shop, key);
        self.outcome.changed +=
            usize::from((planned.machine, planned.start, planned.end) != (machine, start, end));
        self.ends[self.shop.index(key)] = end;
        self.machine_of[self.shop.index(key)] = machine;
    }
}
