//! Joins a [`Shop`] to the users' ids and clock, before and after a failure.

use std::sync::Arc;

use super::bounds;
use super::instance::{FlowShopObjective as Objective, Given};
use super::shop::{Plan, Shop};
use crate::model::{
    Frame, MachineIndex, Past, Piece, Scale, Score, Solution, Span, TaskIndex, Time, Timetable,
    Units,
};

#[derive(Debug)]
pub(crate) struct Problem {
    pub(super) frame: Arc<Frame>,
    pub(super) units: Units,
    pub(super) weight_scale: Scale,
    /// Per task of the instance, for the checker; empty in a remaining problem.
    pub(super) given: Vec<Given>,
    /// Task by task, whether it skips each machine; empty where none does.
    skipped: Vec<bool>,
    pub(super) shop: Shop,
    /// The instance's task for each of the shop's.
    members: Vec<TaskIndex>,
    /// When the shop's clock starts.
    origin: Time,
    /// Operations yet to run whose place the past has settled.
    settled: Vec<Piece>,
    /// Stands in for the bound of a restricted shop.
    wider_bound: Option<Score>,
}

impl Problem {
    pub(super) fn whole(
        frame: Arc<Frame>,
        units: Units,
        weight_scale: Scale,
        given: Vec<Given>,
        skipped: Vec<bool>,
        shop: Shop,
    ) -> Self {
        let (members, settled) = (shop.tasks().collect(), Vec::new());
        Self {
            frame,
            units,
            weight_scale,
            given,
            skipped,
            shop,
            members,
            origin: 0,
            settled,
            wider_bound: None,
        }
    }

    pub(super) fn has_skips(&self) -> bool {
        !self.skipped.is_empty()
    }

    pub(super) fn skips(&self, task: TaskIndex, machine: MachineIndex) -> bool {
        self.skipped.get(task.get() * self.shop.machine_count() + machine.get()) == Some(&true)
    }

    pub(super) fn lower_bound(&self) -> Score {
        self.wider_bound.unwrap_or_else(|| bounds::of_shop(&self.shop))
    }

    pub(super) fn render(&self, plan: &Plan) -> Solution {
        let mut pieces = self.settled.clone();
        self.lay_out(plan, &mut pieces);
        pieces.retain(|piece| !self.skips(piece.task, piece.machine));
        Timetable::of(pieces).write(&self.frame)
    }

    fn lay_out(&self, plan: &Plan, pieces: &mut Vec<Piece>) -> (Vec<Time>, Score) {
        self.shop.time(plan, |task, machine, end| {
            let (end, duration) = (self.origin + end, self.shop.row(task)[machine]);
            let machine = MachineIndex::new(machine);
            pieces.push(Piece::new(self.members[task], machine, end - duration, end));
        })
    }

    pub(super) fn adopt(&self, solution: &Solution) -> (Score, Plan) {
        let plan = self.orders_in(&Timetable::read_valid(solution, &self.frame).spans());
        (self.shop.score(&plan), plan)
    }

    /// `spans` are those of a whole valid plan, sorted by task and machine.
    fn orders_in(&self, spans: &[Span]) -> Plan {
        let machines = self.shop.machine_count();
        let times = |task: TaskIndex| {
            let row = &spans[self.members[task].get() * machines..][..machines];
            row.iter().map(|span| (span.start, span.end))
        };
        // Later machines settle the order of operations of no length that coincide.
        let mut order: Vec<TaskIndex> = self.shop.tasks().collect();
        order.sort_by(|&first, &second| times(first).cmp(times(second)));
        if self.shop.permutation {
            return Plan::single(order);
        }
        let on_machine = |machine| {
            order.sort_by_key(|&task| times(task).nth(machine));
            order.clone()
        };
        Plan { orders: (0..machines).map(on_machine).collect() }
    }

    pub(super) fn remaining(&self, past: &Past) -> Self {
        let (mut shop, machines) = (self.shop.clone(), self.shop.machine_count());
        for span in &past.spans {
            let terms = &mut shop.terms[span.task];
            (terms.entry, terms.release) = (span.machine.get() + 1, span.end);
            shop.durations[span.task.get() * machines + span.machine.get()] = 0;
        }
        let (left, done): (Vec<_>, Vec<_>) =
            shop.tasks().partition(|&task| shop.terms[task].entry < machines);
        let done = done.iter().map(|&task| shop.terms[task]);
        let cost = done.map(|terms| terms.cost(terms.release)).fold(0, Score::saturating_add);
        let entry = left.iter().map(|&task| shop.terms[task].entry).min().unwrap_or(machines);
        let mut ready = past.machine_ready.clone();
        // A machine with nothing left to do holds nothing up, however long it is down.
        ready[..entry].fill(past.now);
        if shop.objective == Objective::IdleTime {
            let finished: Time =
                past.idle_when_done()[..entry].iter().map(|idle| idle - past.now).sum();
            let occupied: Time = past.occupied()[entry..].iter().sum();
            shop.offset = finished - occupied - shop.durations.iter().sum::<Time>();
        }
        let rest = self.part(shop.rest(&left, &ready, cost), left, &ready);
        if shop.permutation { rest.behind_those_begun(past) } else { rest }
    }

    /// The problem of `shop`, which is the rest of ours for `tasks` from `front` on.
    fn part(&self, shop: Shop, tasks: Vec<TaskIndex>, front: &[Time]) -> Self {
        Self {
            frame: self.frame.clone(),
            given: Vec::new(),
            skipped: Vec::new(),
            members: tasks.into_iter().map(|task| self.members[task]).collect(),
            origin: self.origin + front[0] - shop.ready[0],
            settled: Vec::new(),
            shop,
            ..*self
        }
    }

    /// With one order on all machines, the tasks in the pipeline keep theirs, and stay ahead.
    fn behind_those_begun(&self, past: &Past) -> Self {
        let (shop, spans) = (&self.shop, past.shifted.spans());
        let order = self.orders_in(&spans);
        let (begun, free): (Vec<_>, Vec<_>) =
            order.order(0).iter().partition(|&&task| shop.has_begun(task));
        // Operations of no length that coincide on the first machine leave an order open.
        let first = |task: TaskIndex| &spans[self.members[task].get() * shop.machine_count()];
        let tied = |pair: &[TaskIndex]| first(pair[0]).start == first(pair[1]).end;
        let restricted = begun.windows(2).any(tied)
            || (begun.last().is_some_and(|&task| first(task).start == past.now)
                && free.iter().any(|&task| first(task).work == 0));
        let mut settled = Vec::new();
        let (front, cost) = self.lay_out(&Plan::single(begun), &mut settled);
        let rest = Shop { restricted, ..shop.rest(&free, &front, cost) };
        let wider_bound = restricted.then(|| bounds::of_shop(shop));
        Self { settled, wider_bound, ..self.part(rest, free, &front) }
    }
}
