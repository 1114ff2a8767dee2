//! The best plan by enumeration, timed tick by tick from the instance's JSON. It shares no code with
//! the solvers.

use serde_json::Value;

use crate::families::Family;
use crate::model::{Failure, Interruption, Operation, Report};

/// No instance of the tests needs longer.
const HORIZON: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Done {
    task: usize,
    item: usize,
    machine: usize,
    start: usize,
    end: usize,
    lost: bool,
}

/// What plans are compared by.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) struct Best {
    pub(super) excess: usize,
    pub(super) price: f64,
    pub(super) moves: usize,
    pub(super) value: f64,
}

pub(super) struct Oracle<'a> {
    family: Family,
    instance: &'a Value,
    tasks: &'a [Value],
    failures: &'a [Failure],
    /// Per machine and tick.
    in_break: Vec<Vec<bool>>,
    is_down: Vec<Vec<bool>>,
    now: usize,
    shifted: Vec<Done>,
    move_cost: f64,
    plan: Vec<Done>,
    best: Option<Best>,
}

fn whole(value: &Value) -> Option<usize> {
    value.as_f64().map(|number| number as usize)
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// `T3` and `M3` are at position 2.
fn position(id: &str) -> usize {
    id[1..].parse::<usize>().unwrap() - 1
}

impl<'a> Oracle<'a> {
    pub(super) fn new(family: Family, instance: &'a Value, failures: &'a [Failure]) -> Self {
        let covers = |window: &Value, time: usize| {
            let [start, end] = ["start", "end"].map(|field| whole(&window[field]).unwrap());
            time >= start
                && (time - start) % whole(&window["every"]).unwrap_or(HORIZON) < end - start
        };
        let machines = list(&instance["machines"]);
        let breaks = |machine: &Value| {
            (0..HORIZON)
                .map(|t| list(&machine["unavailable"]).iter().any(|w| covers(w, t)))
                .collect()
        };
        let in_break: Vec<Vec<bool>> = machines.iter().map(breaks).collect();
        let mut is_down = in_break.clone();
        for failure in failures {
            is_down[position(&failure.machine)][failure.at as usize..][..failure.duration as usize]
                .fill(true);
        }
        let tasks = list(&instance["tasks"]);
        Self {
            family,
            instance,
            tasks,
            failures,
            in_break,
            is_down,
            now: 0,
            shifted: Vec::new(),
            move_cost: 0.0,
            plan: Vec::new(),
            best: None,
        }
    }

    /// `None` if no plan fits the calendars.
    pub(super) fn first_plan(mut self) -> Option<Best> {
        self.enumerate();
        self.best
    }

    /// For one failure. In a batch flow shop, nothing may have begun.
    pub(super) fn repair(mut self, shifted: &Report, present: usize, move_cost: f64) -> Best {
        self.now = present;
        self.move_cost = move_cost;
        for piece in super::operations(shifted) {
            let Operation { task, machine, item, start, end, lost, .. } = piece;
            let (start, end) = (*start as usize, *end as usize);
            let done = Done {
                task: position(task),
                item: item.unwrap_or(0) as usize,
                machine: position(machine),
                start,
                end,
                lost: *lost,
            };
            let same = |other: &&mut Done| Done { start, end, ..**other } == done;
            match self.shifted.iter_mut().find(same) {
                Some(earlier) => earlier.end = end,
                None => self.shifted.push(done),
            }
        }
        // Work that waits out a break is lost only when the outage comes.
        let at = self.failures[0].at as usize;
        self.shifted.iter_mut().filter(|done| done.lost).for_each(|done| done.end = at);
        self.plan = self.shifted.iter().filter(|done| done.start < present).copied().collect();
        self.enumerate();
        let failure = &self.failures[0];
        let (machine, at) = (position(&failure.machine), failure.at as usize);
        let is_held = |done: &Done| {
            done.machine == machine
                && done.start < at.min(failure.known_at() as usize)
                && at < done.end
        };
        let has_choice = |task: usize| {
            !self.is_pipeline()
                && list(&self.tasks[task]["durations"]).iter().filter(|d| !d.is_null()).count() > 1
        };
        let held = self.plan.iter().position(|done| is_held(done) && has_choice(done.task));
        let is_still_down = (at..present).all(|time| self.is_down[machine][time]);
        if let Some(held) =
            held.filter(|_| failure.interrupted == Interruption::Best && is_still_down)
        {
            self.plan[held] = Done { end: at, lost: true, ..self.plan[held] };
            self.enumerate();
        }
        self.best.unwrap()
    }

    fn is_pipeline(&self) -> bool {
        matches!(self.family, Family::FlowShop | Family::BatchFlowShop)
    }

    fn count(&self, task: usize) -> usize {
        whole(&self.tasks[task]["count"]).unwrap_or(1)
    }

    fn duration(&self, task: usize, machine: usize) -> Option<usize> {
        whole(&self.tasks[task]["durations"][machine])
    }

    fn done(&self, task: usize, item: usize) -> impl Iterator<Item = &Done> {
        self.plan
            .iter()
            .filter(move |done| (done.task, done.item, done.lost) == (task, item, false))
    }

    fn pin(&self, task: usize, item: usize, machine: usize) -> &Value {
        let is_meant = |pin: &&Value| {
            position(pin["task"].as_str().unwrap()) == task
                && item == 0
                && (!self.is_pipeline() || position(pin["machine"].as_str().unwrap()) == machine)
        };
        list(&self.instance["pins"]).iter().find(is_meant).unwrap_or(&Value::Null)
    }

    fn enumerate(&mut self) {
        if self.family == Family::BatchFlowShop {
            return self.enumerate_batches(&mut Vec::new());
        }
        let mut is_whole = true;
        for (task, item) in (0..self.tasks.len())
            .flat_map(|task| (0..self.count(task)).map(move |item| (task, item)))
            .collect::<Vec<_>>()
        {
            let machines =
                (0..self.is_down.len()).filter(|&machine| self.duration(task, machine).is_some());
            let placed = self.done(task, item).count();
            let choices: Vec<usize> = match self.is_pipeline() {
                true => machines.skip(placed).take(1).collect(),
                false => machines.filter(|_| placed == 0).collect(),
            };
            is_whole &= choices.is_empty();
            for machine in choices {
                let is_barred = self.pin(task, item, machine)["machine"]
                    .as_str()
                    .is_some_and(|id| position(id) != machine);
                if let Some(done) = self
                    .arrival(task, item, machine)
                    .filter(|_| !is_barred)
                    .and_then(|ready| self.place(task, item, machine, ready, 0))
                {
                    self.plan.push(done);
                    self.enumerate();
                    self.plan.pop();
                }
            }
        }
        if is_whole && (self.instance["permutation"] != true || self.has_one_order()) {
            self.judge();
        }
    }

    fn enumerate_batches(&mut self, batches: &mut Vec<(usize, usize)>) {
        let batched = |task| {
            batches.iter().filter(|batch| batch.0 == task).map(|batch| batch.1).sum::<usize>()
        };
        let firsts: Vec<usize> = (0..self.tasks.len()).map(batched).collect();
        if (0..self.tasks.len()).all(|task| firsts[task] == self.count(task)) {
            return self.judge();
        }
        for (task, first) in firsts.into_iter().enumerate() {
            let least = whole(&self.instance["min_batch_size"]).unwrap_or(1).min(self.count(task));
            let has_remainder = batches.iter().any(|&(other, size)| other == task && size < least);
            let most = whole(&self.instance["max_batch_size"])
                .unwrap_or(HORIZON)
                .min(self.count(task) - first);
            for size in (1..=most).filter(|&size| size >= least || !has_remainder) {
                let length = self.plan.len();
                if self
                    .place_batch(task, first..first + size, batches.last().map(|last| last.0))
                    .is_some()
                {
                    batches.push((task, size));
                    self.enumerate_batches(batches);
                    batches.pop();
                }
                self.plan.truncate(length);
            }
        }
    }

    fn place_batch(
        &mut self,
        task: usize,
        items: std::ops::Range<usize>,
        before: Option<usize>,
    ) -> Option<()> {
        for machine in 0..self.is_down.len() {
            let setup = before
                .map_or(&self.instance["initial_setup_times"][machine][task], |from| {
                    &self.instance["setup_times"][machine][from][task]
                });
            for item in items.clone() {
                let awaited =
                    if self.instance["transfer"] == "batch" { items.end - 1 } else { item };
                let ready = self
                    .done(task, awaited)
                    .filter(|done| done.machine < machine)
                    .map(|done| done.end)
                    .max();
                let setup = if item == items.start { whole(setup).unwrap() } else { 0 };
                let done = self.place(task, item, machine, ready.unwrap_or(0), setup)?;
                self.plan.push(done);
            }
        }
        Some(())
    }

    /// `None` while it waits for something that is not placed.
    fn arrival(&self, task: usize, item: usize, machine: usize) -> Option<usize> {
        let own = self
            .plan
            .iter()
            .filter(|done| (done.task, done.item) == (task, item))
            .map(|done| done.end);
        let mut ready = own.chain(whole(&self.tasks[task]["release"])).max().unwrap_or(0);
        for before in list(&self.tasks[task]["depends_on"]) {
            let sender = self.done(position(before.as_str().unwrap()), 0).next()?;
            let transfer = list(&self.instance["transfers"])
                .iter()
                .find(|t| t["from"] == *before && t["to"] == self.tasks[task]["id"]);
            let node = |machine: usize| {
                self.instance["machines"][machine]
                    .get("node")
                    .unwrap_or(&self.instance["machines"][machine]["id"])
            };
            let size = transfer
                .filter(|_| node(sender.machine) != node(machine))
                .map_or(0, |t| whole(&t["size"]).unwrap());
            ready = ready.max(
                sender.end
                    + size
                        / whole(&self.instance["bandwidth"][sender.machine][machine]).unwrap_or(1),
            );
        }
        Some(ready)
    }

    /// When work begun at `start` is done, if it pauses while the machine is down.
    fn finish(&self, machine: usize, start: usize, work: usize) -> Option<usize> {
        let mut working = (start..HORIZON).filter(|&time| !self.is_down[machine][time]);
        if work == 0 { Some(start) } else { working.nth(work - 1).map(|last| last + 1) }
    }

    fn place(
        &self,
        task: usize,
        item: usize,
        machine: usize,
        ready: usize,
        setup: usize,
    ) -> Option<Done> {
        let is_down = &self.is_down[machine];
        let free = self
            .plan
            .iter()
            .filter(|done| done.machine == machine)
            .map(|done| done.end)
            .fold(self.now, usize::max);
        let pinned = whole(&self.pin(task, item, machine)["start"]).unwrap_or(0);
        let work = self.duration(task, machine)?;
        let fits =
            |start: usize| {
                let end = self.finish(machine, start, work)?;
                let may_start = !is_down[start] || work == 0 && start > 0 && !is_down[start - 1];
                let spans_a_break = self.tasks[task]["pausable"] != true
                    && self.in_break[machine][start..end].contains(&true);
                let destroys = |failure: &Failure| {
                    let hits = position(&failure.machine) == machine
                        && (start + 1..end).contains(&(failure.at as usize));
                    hits && failure.interrupted == Interruption::Restart && failure.duration > 0.0
                };
                (may_start && !spans_a_break && !self.failures.iter().any(destroys))
                    .then_some(Done { task, item, machine, start, end, lost: false })
            };
        (ready.max(pinned).max(self.finish(machine, free, setup)?)..HORIZON / 2).find_map(fits)
    }

    fn queue(plan: &[Done], machine: usize) -> Vec<(usize, usize)> {
        plan.iter()
            .filter(|done| done.machine == machine && !done.lost)
            .map(|done| (done.task, done.item))
            .collect()
    }

    /// For two machines.
    fn has_one_order(&self) -> bool {
        let [first, second] = [0, 1].map(|machine| Self::queue(&self.plan, machine));
        first
            .iter()
            .filter(|task| second.contains(task))
            .eq(second.iter().filter(|task| first.contains(task)))
    }

    fn moves(&self) -> usize {
        let of_machine = |machine| {
            let old = Self::queue(&self.shifted, machine);
            let new = Self::queue(&self.plan, machine);
            let is_kept_in_order = |&subset: &u32| {
                let places = (0..new.len())
                    .filter(|at| subset >> at & 1 == 1)
                    .map(|at| old.iter().position(|other| *other == new[at]));
                places.clone().all(|place| place.is_some()) && places.is_sorted()
            };
            new.len()
                - (0..1 << new.len()).filter(is_kept_in_order).map(u32::count_ones).max().unwrap()
                    as usize
        };
        if self.shifted.is_empty() { 0 } else { (0..self.is_down.len()).map(of_machine).sum() }
    }

    fn judge(&mut self) {
        let mut excess = 0;
        let mut sums = [0.0; 2];
        let mut makespan = 0;
        for (task, fields) in self.tasks.iter().enumerate() {
            for item in 0..self.count(task) {
                let end = self.done(task, item).map(|done| done.end).max().unwrap();
                let weight = fields["weight"].as_f64().unwrap_or(1.0);
                sums[0] += weight * end as f64;
                sums[1] +=
                    weight * end.saturating_sub(whole(&fields["due"]).unwrap_or(HORIZON)) as f64;
                makespan = end.max(makespan);
                excess += end.saturating_sub(whole(&fields["deadline"]).unwrap_or(HORIZON));
                let off_pin = |done: &Done| {
                    Some(whole(&self.pin(task, item, done.machine)["start"])?.abs_diff(done.start))
                };
                excess += self.done(task, item).filter_map(off_pin).sum::<usize>();
            }
        }
        let idle = |machine: usize| {
            let own = || self.plan.iter().filter(move |done| done.machine == machine);
            let is_idle = |time: &usize| {
                !self.is_down[machine][*time]
                    && own().all(|done| !(done.start..done.end).contains(time))
            };
            (0..own().map(|done| done.end).max().unwrap_or(0)).filter(is_idle).count()
        };
        let value = match self.instance["objective"].as_str() {
            Some("total_completion_time") => sums[0],
            Some("total_tardiness") => sums[1],
            Some("idle_time") => (0..self.is_down.len()).map(idle).sum::<usize>() as f64,
            _ => makespan as f64,
        };
        if self.best.is_some_and(|best| (best.excess, best.price) < (excess, value)) {
            return;
        }
        let moves = self.moves();
        let found = Best { excess, price: value + self.move_cost * moves as f64, moves, value };
        if self.best.is_none_or(|best| found < best) {
            self.best = Some(found);
        }
    }
}
