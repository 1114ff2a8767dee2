//! A plan as the general solvers write it: how it is made, ranked, offered and written out.

use super::moves::MoveCounter;
use super::{Flow, Hint, Lot, OperationIndex, Placed, PlacedLot, Subproblem, Totals, pipeline};
use crate::model::{MachineIndex, NEVER, Piece, Time, Timetable};
use crate::search::{Rank, Search};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Schedule {
    /// Every operation after its predecessors, and after those before it on its machine.
    pub(crate) order: Vec<OperationIndex>,
    /// Per operation.
    pub(crate) placed: Vec<Placed>,
    /// In a pipeline, all lots of the whole plan.
    pub(crate) lots: Vec<Lot>,
}

impl Subproblem {
    /// Times the operations in `order`, in which each follows its predecessors. One that is given
    /// no machine, or one that it cannot use, takes the machine on which it ends first. Not for
    /// pipelines.
    pub(crate) fn time(
        &self,
        order: Vec<OperationIndex>,
        machine_of: impl Fn(OperationIndex) -> Option<MachineIndex>,
    ) -> Schedule {
        let mut states = self.first_states();
        let mut placed = vec![Placed::default(); self.len()];
        for &operation in &order {
            let append = |choice: &super::Choice| {
                let mut state = states[choice.machine];
                let arrival = self.arrival(operation, choice, &placed);
                (self.append(operation, choice, arrival, &mut state), state)
            };
            let given = machine_of(operation).and_then(|machine| self.choice(operation, machine));
            let (found, state) = given
                .map(append)
                .filter(|(found, _)| found.end < NEVER)
                .unwrap_or_else(|| append(self.quickest_choice(operation, &placed, &states)));
            placed[operation] = found;
            states[found.machine] = state;
        }
        Schedule { order, placed, lots: Vec::new() }
    }

    /// Keeps what it can of another plan's machines and orders, and starts all work early.
    pub(crate) fn follow(&self, plan: &Timetable) -> Schedule {
        let hint = Hint::new(&self.shop, plan);
        if !matches!(self.shop.flow, Flow::Free) {
            let is_fixed = |key| self.index(key).is_none();
            return pipeline::follow(self, &hint.lots(&self.shop, is_fixed));
        }
        let planned =
            |operation: OperationIndex| hint.of(&self.shop, self.operations[operation].key);
        let order = self.in_order(|operation| match self.operations[operation].pinned_start {
            NEVER => planned(operation).priority(),
            start => {
                (start, start + self.shortest_duration(operation), planned(operation).position)
            }
        });
        let machine_of = |operation| Some(planned(operation)).filter(|p| p.is_present());
        self.time(order, |operation| machine_of(operation).map(|planned| planned.machine))
    }

    /// A valid plan with the same past, with its times as they are.
    pub(crate) fn read(&self, plan: &Timetable) -> Schedule {
        let hint = Hint::new(&self.shop, plan);
        let planned =
            |operation: OperationIndex| hint.of(&self.shop, self.operations[operation].key);
        let place = |operation| {
            let super::Planned { machine, start, end, .. } = planned(operation);
            Placed { machine, start, end }
        };
        let is_reported = |key| self.situation.has_reports && self.index(key).is_none();
        Schedule {
            order: self.in_order(|operation| planned(operation).priority()),
            placed: self.indices().map(place).collect(),
            lots: hint.lots(&self.shop, is_reported),
        }
    }

    /// As [`Self::read`], for any valid plan; `None` if it changes the past.
    pub(crate) fn read_with_same_past(&self, plan: &Timetable) -> Option<Schedule> {
        let schedule = self.read(plan);
        let is_allowed = |operation: OperationIndex| {
            let Placed { machine, start, end } = schedule.placed[operation];
            self.choice(operation, machine).is_some_and(|choice| start >= choice.ready)
                || self.machines[machine].resumption == Some((operation, start, end))
        };
        let sorted = |mut pieces: Vec<Piece>| {
            pieces.iter_mut().for_each(|piece| piece.batch = 0);
            pieces.sort_unstable();
            pieces
        };
        let keeps_past = self.indices().all(is_allowed)
            && self.follow(plan).lots == schedule.lots
            && sorted(self.timetable(&schedule).pieces) == sorted(plan.pieces.clone());
        keeps_past.then_some(schedule)
    }

    pub(crate) fn rank(&self, schedule: &Schedule) -> Rank {
        let mut totals = Totals::default();
        let mut last_ends: Vec<Time> = self.machines.iter().map(|machine| machine.ready).collect();
        for (operation, placed) in self.indices().zip(&schedule.placed) {
            self.add_to(&mut totals, operation, placed);
            last_ends[placed.machine] = placed.end.max(last_ends[placed.machine]);
        }
        let score = self.score(&totals, last_ends.into_iter());
        let moves = MoveCounter::new(self).count(&schedule.order, &schedule.placed);
        Rank::new(totals.excess, score, moves, self.move_cost.unwrap_or(0.0))
    }

    /// Keeps the schedule if it is the best so far.
    pub(crate) fn offer(&self, schedule: Schedule, search: &mut Search<'_, Schedule>) -> Rank {
        let rank = self.rank(&schedule);
        search.offer_ranked(rank, || schedule);
        rank
    }

    /// The whole plan, past included.
    pub(crate) fn timetable(&self, schedule: &Schedule) -> Timetable {
        let resumes = |operation: OperationIndex| {
            let placed = schedule.placed[operation];
            self.machines[placed.machine].resumption == Some((operation, placed.start, placed.end))
        };
        let mut pieces = self.past_pieces(resumes);
        for &operation in &schedule.order {
            let Placed { machine, start, end } = schedule.placed[operation];
            let key = self.operations[operation].key;
            let push = |from, to| pieces.push(self.shop.piece(key, machine, from, to));
            self.machines[machine].availability.for_each_piece(start, end, push);
        }
        self.shop.timetable(pieces, &schedule.lots)
    }
}

impl super::Shop {
    /// Labels each piece with its batch, where there are batches.
    pub(crate) fn timetable(&self, mut pieces: Vec<Piece>, lots: &[Lot]) -> Timetable {
        if !matches!(self.flow, Flow::Batches(_)) {
            return Timetable::of(pieces);
        }
        let mut batches_of = vec![Vec::new(); self.terms.len()];
        for (batch, lot) in (0..).zip(PlacedLot::all(lots, self.terms.len())) {
            batches_of[lot.task].extend(std::iter::repeat_n(batch, lot.size as usize));
        }
        for piece in &mut pieces {
            piece.batch = batches_of[piece.task][piece.item as usize];
        }
        Timetable { pieces, batches: lots.iter().map(|lot| (lot.task, lot.size)).collect() }
    }
}
