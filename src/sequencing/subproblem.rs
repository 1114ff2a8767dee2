//! What is left to plan, operation by operation, as the general solvers read it.

use std::sync::Arc;

use super::{
    Availability, Flow, Hint, Key, Lot, NO_GROUP, Objective, PlacedLot, Planned, Shop, Situation,
};
use crate::model::{
    Events, Lists, MachineIndex, NEVER, Piece, Scale, Score, Time, Timetable, index_type,
};

index_type!(
    /// A position in a [`Subproblem`]'s `operations`.
    OperationIndex
);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Operation {
    pub(crate) key: Key,
    pub(crate) group: u32,
    /// It costs weight × max(0, end − due) under [`Objective::WeightedSum`].
    pub(crate) due: Time,
    pub(crate) weight: i64,
    /// Without one, the latest time that a plan can hold.
    pub(crate) deadline: Time,
    /// [`NEVER`] if its start is not pinned.
    pub(crate) pinned_start: Time,
    pub(crate) is_pausable: bool,
}

/// A machine that may run an operation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub(crate) machine: MachineIndex,
    pub(crate) duration: Time,
    /// The earliest start there, by its release, its pin, the past and the machine's ready time.
    pub(crate) ready: Time,
}

/// A precedence, seen from one of its ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    /// The other end.
    pub(crate) operation: OperationIndex,
    pub(crate) lag: Time,
    /// Between two nodes; `None` if that depends on which they are.
    pub(super) transfer: Option<Time>,
    pub(super) size: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Machine {
    pub(crate) availability: Availability,
    /// When it is done with the past, and up.
    pub(crate) ready: Time,
    /// Of its last work in the past, or [`NO_GROUP`].
    pub(crate) group: u32,
    /// The group that the shifted plan sets it up for next, and what is left of that setup.
    pub(crate) prepared: Option<(u32, Time)>,
    /// An operation that goes on where it was interrupted if it comes first, and its times then.
    pub(crate) resumption: Option<(OperationIndex, Time, Time)>,
}

pub(crate) struct Subproblem {
    pub(crate) shop: Arc<Shop>,
    pub(crate) situation: Situation,
    /// By task, item and step. There is at least one.
    pub(crate) operations: Vec<Operation>,
    /// Per operation, by machine. There is at least one.
    pub(crate) choices: Lists<Choice>,
    pub(crate) predecessors: Lists<Link>,
    pub(crate) successors: Lists<Link>,
    /// Every operation after its predecessors.
    pub(crate) topological_order: Vec<OperationIndex>,
    pub(crate) machines: Vec<Machine>,
    /// The part of the score that no choice changes.
    pub(crate) past_score: Score,
    /// The shifted plan; it lacks every operation in a first solve.
    pub(super) shifted: Hint,
    /// Its lots, in a pipeline.
    pub(super) shifted_lots: Vec<Lot>,
    /// The price of a move, in the score's units. `None` where moves count for nothing.
    pub(crate) move_cost: Option<f64>,
    /// By [`Shop::index`]; of no meaning for a fixed operation.
    indices: Vec<OperationIndex>,
}

impl Subproblem {
    /// The situation must not be settled.
    pub(crate) fn new(shop: Arc<Shop>, situation: Situation, move_cost: Option<f64>) -> Self {
        let mut indices = vec![OperationIndex::default(); shop.operation_count()];
        let mut operations = Vec::new();
        for key in shop.keys().filter(|&key| !situation.is_fixed[shop.index(key)]) {
            indices[shop.index(key)] = OperationIndex::new(operations.len());
            operations.push(describe(&shop, key));
        }
        let shifted = Hint::new(&shop, &situation.past.shifted);
        let is_reported = |key| situation.has_reports && situation.is_fixed[shop.index(key)];
        let shifted_lots = shifted.lots(&shop, is_reported);
        let mut this = Self {
            operations,
            choices: Lists::default(),
            predecessors: Lists::default(),
            successors: Lists::default(),
            topological_order: Vec::new(),
            machines: Vec::new(),
            past_score: 0,
            shifted,
            shifted_lots,
            move_cost,
            indices,
            shop,
            situation,
        };
        this.add_machines();
        this.add_choices_and_links();
        this.topological_order = this.in_order(|_| ());
        this.past_score = this.score_of_past();
        this
    }

    /// All of an instance, as in a first solve.
    pub(crate) fn whole(shop: Arc<Shop>) -> Self {
        let situation = Situation::new(&shop, &Events::none(&shop.frame), Timetable::default(), 0);
        Self::new(shop, situation, None)
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.operations.len()
    }

    pub(crate) fn indices(
        &self,
    ) -> impl DoubleEndedIterator<Item = OperationIndex> + Clone + use<> {
        OperationIndex::all(self.len())
    }

    /// `None` for an operation that is fixed.
    #[inline]
    pub(crate) fn index(&self, key: Key) -> Option<OperationIndex> {
        let index = self.shop.index(key);
        (!self.situation.is_fixed[index]).then(|| self.indices[index])
    }

    #[inline(always)]
    pub(crate) fn choices(&self, operation: OperationIndex) -> &[Choice] {
        self.choices.get(operation.get())
    }

    /// `None` where the operation may not run.
    pub(crate) fn choice(
        &self,
        operation: OperationIndex,
        machine: MachineIndex,
    ) -> Option<&Choice> {
        let choices = self.choices(operation);
        choices.binary_search_by_key(&machine, |choice| choice.machine).ok().map(|at| &choices[at])
    }

    #[inline(always)]
    pub(crate) fn predecessors(&self, operation: OperationIndex) -> &[Link] {
        self.predecessors.get(operation.get())
    }

    #[inline(always)]
    pub(crate) fn successors(&self, operation: OperationIndex) -> &[Link] {
        self.successors.get(operation.get())
    }

    pub(crate) fn shortest_duration(&self, operation: OperationIndex) -> Time {
        self.choices(operation).iter().map(|choice| choice.duration).min().unwrap_or(0)
    }

    /// Where the shifted plan has it.
    #[inline]
    pub(super) fn home(&self, operation: OperationIndex) -> Planned {
        self.shifted.of(&self.shop, self.operations[operation].key)
    }

    /// Every operation after its predecessors, and otherwise by ascending priority.
    pub(crate) fn in_order<P: Ord>(
        &self,
        priority: impl Fn(OperationIndex) -> P,
    ) -> Vec<OperationIndex> {
        let mut order = Vec::with_capacity(self.len());
        let index = |key| self.indices[self.shop.index(key)];
        let is_fixed = |key| self.index(key).is_none();
        self.shop.in_order(is_fixed, |key| priority(index(key)), |key| order.push(index(key)));
        order
    }

    fn add_machines(&mut self) {
        let past = &self.situation.past;
        let availability = Availability::of_all(&self.shop.frame, &past.calendar);
        let machine = |(availability, &ready)| Machine {
            availability,
            ready,
            group: NO_GROUP,
            prepared: None,
            resumption: None,
        };
        self.machines = availability.into_iter().zip(&past.machine_ready).map(machine).collect();
        for held in &self.situation.resumptions {
            let operation = self.indices[self.shop.index(held.key)];
            self.machines[held.machine].resumption = Some((operation, held.start, held.end));
        }
        if self.shop.setups.is_none() {
            return;
        }
        for piece in &past.pieces {
            if let Some(key) = self.shop.key_of(piece.key()) {
                self.machines[piece.machine].group = self.shop.group(key);
            }
        }
        for (machine, next) in MachineIndex::all(self.machines.len()).zip(self.next_setups()) {
            let Some((operation, from)) = next else { continue };
            // A plan does not say when a setup runs; it is taken to end as its operation starts.
            let Machine { availability, ready, .. } = &self.machines[machine];
            let room = availability.downtime.uptime_between(*ready, self.home(operation).start);
            let group = self.operations[operation].group;
            let left = room.min(self.shop.setups.between(machine, from, group));
            self.machines[machine].prepared = Some((group, left));
        }
    }

    /// Per machine: the operation that the shifted plan has next, if a setup may come before it,
    /// and the group that the setup starts from.
    fn next_setups(&self) -> Vec<Option<(OperationIndex, u32)>> {
        let mut next: Vec<Option<OperationIndex>> = vec![None; self.machines.len()];
        for operation in self.indices().filter(|&operation| self.home(operation).is_present()) {
            let home = self.home(operation);
            if next[home.machine].is_none_or(|other| home.priority() < self.home(other).priority())
            {
                next[home.machine] = Some(operation);
            }
        }
        let lots: Vec<_> = PlacedLot::all(&self.shifted_lots, self.shop.terms.len()).collect();
        let with_group = |(next, machine): (Option<OperationIndex>, &Machine)| {
            let next = next?;
            let key = self.operations[next].key;
            let resumes = |(_, start, _): (_, Time, _)| start == self.home(next).start;
            let opens = |lot: &&PlacedLot| (lot.task, lot.first_item) == (key.task, key.item);
            let group = match self.shop.flow {
                Flow::Batches(_) => lots.iter().find(opens)?.group_before,
                _ if machine.resumption.is_some_and(resumes) => return None,
                _ => machine.group,
            };
            Some((next, group))
        };
        next.into_iter().zip(&self.machines).map(with_group).collect()
    }

    fn add_choices_and_links(&mut self) {
        let shop = &*self.shop;
        // An operation starts again only once its earlier attempt has ended.
        let mut lost_until = vec![0; self.len()];
        for piece in self.situation.past.pieces.iter().filter(|piece| piece.lost) {
            if let Some(operation) = shop.key_of(piece.key()).and_then(|key| self.index(key)) {
                // An attempt that was waiting out a break ends only with the outage.
                let downtime = &self.machines[piece.machine].availability.downtime;
                let cause = downtime.causes_of_loss(piece.end).first().map(|outage| outage.start);
                let end = cause.filter(|&start| downtime.uptime_between(piece.end, start) == 0);
                lost_until[operation] = end.unwrap_or(piece.end).max(lost_until[operation]);
            }
        }
        let mut choices = Lists::default();
        let mut predecessors = Lists::default();
        let mut successors = Vec::new();
        for operation in self.indices() {
            let key = self.operations[operation].key;
            let pinned = shop.pinned(key);
            let earliest =
                shop.release(key).max(lost_until[operation]).max(pinned.start.unwrap_or(0));
            let choice = |&(machine, duration): &(MachineIndex, Time)| {
                let fixed = shop.waits(key).filter(|wait| self.index(wait.key).is_none());
                let arrivals = fixed.map(|wait| {
                    let before = self.shifted.of(shop, wait.key);
                    before.end + shop.delay(&wait, before.machine, machine)
                });
                let ready = arrivals.fold(earliest.max(self.machines[machine].ready), Time::max);
                Choice { machine, duration, ready }
            };
            let is_allowed = |&&(machine, _): &&(MachineIndex, Time)| {
                let resumes = self.machines[machine].resumption.is_some_and(|r| r.0 == operation);
                resumes || pinned.machine.is_none_or(|wanted| wanted == machine)
            };
            choices.push(shop.options(key).iter().filter(is_allowed).map(choice));
            predecessors.push(shop.waits(key).filter_map(|wait| {
                let transfers = shop.transfers.as_ref();
                let transfer = transfers.map_or(Some(0), |links| links.uniform_time(wait.size));
                let before = self.index(wait.key)?;
                let link = Link { operation: before, lag: wait.lag, transfer, size: wait.size };
                successors.push((before.get() as u32, Link { operation, ..link }));
                Some(link)
            }));
        }
        self.successors = Lists::grouped(self.len(), successors);
        self.predecessors = predecessors;
        self.choices = choices;
    }

    fn score_of_past(&self) -> Score {
        let past = &self.situation.past;
        match self.shop.objective {
            Objective::Makespan => past.spans.iter().map(|span| span.end).max().unwrap_or(0),
            Objective::WeightedSum => {
                let cost =
                    |key| describe(&self.shop, key).cost(self.shifted.of(&self.shop, key).end);
                let fixed = past.spans.iter().filter_map(|span| self.shop.key_of(span.key()));
                fixed.map(cost).fold(0, Score::saturating_add)
            }
            // A plan adds each machine's uptime from its ready time to its last end.
            Objective::IdleTime => {
                let mut idle_times = past.idle_when_done();
                let occupied = past.occupied();
                for &Choice { machine, .. } in self.choices.entries() {
                    idle_times[machine] = past.machine_ready[machine] - occupied[machine];
                }
                let work: Time = self.choices.entries().iter().map(|choice| choice.duration).sum();
                idle_times.into_iter().fold(-work, Score::saturating_add)
            }
        }
    }

    /// The pieces of the past, without the lost work of the operations that resume.
    pub(super) fn past_pieces(&self, resumes: impl Fn(OperationIndex) -> bool) -> Vec<Piece> {
        let is_resumed = |piece: &Piece| {
            self.machines[piece.machine].resumption.is_some_and(|(operation, start, _)| {
                piece.start >= start && piece.lost && resumes(operation)
            })
        };
        self.situation.past.pieces.iter().filter(|piece| !is_resumed(piece)).copied().collect()
    }
}

fn describe(shop: &Shop, key: Key) -> Operation {
    let conditions = &shop.frame.conditions;
    let is_last = shop.is_last_step(key);
    let deadline = conditions.deadline(key.task).filter(|_| is_last);
    Operation {
        key,
        group: shop.group(key),
        due: shop.terms[key.task].due,
        weight: if is_last { shop.terms[key.task].weight } else { 0 },
        deadline: deadline.unwrap_or(Scale::MAX_TICKS),
        pinned_start: shop.pinned(key).start.unwrap_or(NEVER),
        is_pausable: conditions.is_pausable(key.task),
    }
}

impl Operation {
    #[inline(always)]
    pub(crate) fn cost(&self, end: Time) -> Score {
        self.weight.saturating_mul((end - self.due).max(0))
    }

    /// The time by which it misses its deadline and its pin.
    #[inline(always)]
    pub(crate) fn excess(&self, start: Time, end: Time) -> Time {
        let off_pin =
            if self.pinned_start == NEVER { 0 } else { (start - self.pinned_start).abs() };
        off_pin + (end - self.deadline).max(0)
    }

    pub(crate) fn has_deadline_or_pin(&self) -> bool {
        self.deadline < Scale::MAX_TICKS || self.pinned_start != NEVER
    }
}
