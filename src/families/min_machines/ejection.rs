//! Fits the tasks that a plan leaves out, by guided ejection (after Nagata and Bräysy): a task
//! pushes out those that have been the easiest to place, which then take their turn.

use super::dispatch::Partial;
use super::instance::Task;
use super::line::Line;
use super::{Plan, offer};
use crate::model::{Score, TaskIndex, Time};
use crate::search::{Random, Search};

/// The most machines, and places on each, that one insertion looks at.
const MACHINES_TRIED: usize = 64;
const PLACES_TRIED: usize = 10;
/// An insertion ejects at most `MOST_EJECTED` of `REACH` consecutive tasks.
const MOST_EJECTED: u32 = 2;
const REACH: usize = 5;
const STEPS_PER_ITERATION: usize = 8;
/// In mean durations: what a failure adds to a task's price, and how far from its window the plan
/// is then shaken.
const PRICE_RISE: f64 = 0.2;
const SPREAD: f64 = 4.0;
const SHAKES: usize = 100;

/// Gives up after `patience` iterations that leave no fewer tasks out.
pub(super) fn complete(
    tasks: &[Task],
    partial: Partial,
    patience: u64,
    search: &mut Search<'_, Plan>,
) {
    if partial.left_out.is_empty() {
        return offer(search, partial.plan);
    }
    let machines = partial.plan.len() as Score;
    let mut state = Ejection::new(tasks, partial);
    let (mut fewest, mut stalled) = (usize::MAX, 0);
    while stalled < patience && machines < search.best_score() && search.next_iteration() {
        stalled += 1;
        for _ in 0..STEPS_PER_ITERATION {
            let Some(task) = state.pool.pop() else {
                let plan = state.lines.iter().map(|line| line.tasks(0..line.len()).collect());
                return offer(search, plan.collect());
            };
            state.place(task, &mut search.random);
            if state.pool.len() < fewest {
                (fewest, stalled) = (state.pool.len(), 0);
            }
        }
    }
}

struct Ejection<'a> {
    tasks: &'a [Task],
    lines: Vec<Line>,
    pool: Vec<TaskIndex>,
    /// What it costs to eject a task: its duration, and more each time that it found no gap.
    prices: Vec<f64>,
    mean_duration: f64,
    order: Vec<TaskIndex>,
}

/// A change to the positions `from..to` of one machine.
#[derive(Clone, Copy)]
struct Insertion {
    machine: usize,
    from: usize,
    to: usize,
    /// The position before which the task goes.
    at: Option<usize>,
    /// A bit per position, counted from `from`.
    ejected: u32,
    price: f64,
}

impl<'a> Ejection<'a> {
    fn new(tasks: &'a [Task], partial: Partial) -> Self {
        let prices: Vec<f64> = tasks.iter().map(|task| task.duration as f64 + 0.5).collect();
        Self {
            tasks,
            lines: partial.plan.iter().map(|order| Line::new(tasks, order)).collect(),
            pool: partial.left_out,
            mean_duration: prices.iter().sum::<f64>() / tasks.len() as f64,
            prices,
            order: Vec::new(),
        }
    }

    fn place(&mut self, task: TaskIndex, random: &mut Random) {
        let best = self.cheapest_insertion(task, random);
        if best.is_none_or(|best| best.ejected != 0) {
            self.prices[task] += PRICE_RISE * self.mean_duration * (0.5 + random.f64());
        }
        match best {
            Some(insertion) => self.insert(task, insertion),
            None => self.force(task, random.usize(..self.lines.len())),
        }
        if best.is_none_or(|best| best.ejected != 0) {
            for _ in 0..SHAKES {
                self.shake(self.tasks[task], random);
            }
        }
    }

    fn cheapest_insertion(&self, task: TaskIndex, random: &mut Random) -> Option<Insertion> {
        let (task, count, mut best) = (self.tasks[task], self.lines.len(), None);
        let offset = random.usize(..count);
        for machine in (offset..count).chain(0..offset).take(MACHINES_TRIED) {
            let line = &self.lines[machine];
            let last = line.last_free_by(task.latest_start());
            let first = line.first_needed_from(task.earliest_end()).min(last).saturating_sub(1);
            let first = random.usize(first..=first.max((last + 1).saturating_sub(PLACES_TRIED)));
            for from in (first..=last).take(PLACES_TRIED) {
                let start = Insertion { machine, from, to: from, at: None, ejected: 0, price: 0.0 };
                self.extend(task, start, line.free(from), &mut best);
            }
            if best.is_some_and(|best| best.ejected == 0) {
                break;
            }
        }
        best
    }

    /// Tries what can come next, at time `free`: the new task, or the old one ejected or kept.
    fn extend(&self, task: Task, trial: Insertion, free: Time, best: &mut Option<Insertion>) {
        let (line, to) = (&self.lines[trial.machine], trial.to + 1);
        if best.is_some_and(|best| best.price <= trial.price) {
            return;
        }
        if trial.at.is_none() {
            if free > task.latest_start() {
                return;
            }
            let inserted = Insertion { at: Some(trial.to), ..trial };
            self.extend(task, inserted, task.end_after(free), best);
        } else if free <= line.needed(trial.to) {
            *best = Some(trial);
            return;
        }
        let Some(next) = line.task(trial.to).filter(|_| to - trial.from <= REACH) else { return };
        let may_eject = trial.ejected.count_ones() < MOST_EJECTED;
        if may_eject {
            let ejected = trial.ejected | 1 << (trial.to - trial.from);
            let price = trial.price + self.prices[next];
            self.extend(task, Insertion { to, ejected, price, ..trial }, free, best);
        }
        let worthwhile = if trial.at.is_some() { may_eject } else { trial.ejected != 0 };
        if worthwhile && free <= self.tasks[next].latest_start() {
            self.extend(task, Insertion { to, ..trial }, self.tasks[next].end_after(free), best);
        }
    }

    fn insert(&mut self, task: TaskIndex, insertion: Insertion) {
        let Insertion { machine, from, to, at, ejected, .. } = insertion;
        let line = &mut self.lines[machine];
        self.order.clear();
        for position in from..=to {
            self.order.extend((at == Some(position)).then_some(task));
            let is_ejected = ejected >> (position - from) & 1 == 1;
            let goal = if is_ejected { &mut self.pool } else { &mut self.order };
            goal.extend(line.task(position).filter(|_| position < to));
        }
        line.replace(self.tasks, from..to, &self.order);
    }

    /// Ejects as many tasks as it takes.
    fn force(&mut self, task: TaskIndex, machine: usize) {
        let line = &mut self.lines[machine];
        let from = line.last_free_by(self.tasks[task].latest_start());
        let to = line.first_needed_from(self.tasks[task].end_after(line.free(from))).max(from);
        self.pool.extend(line.tasks(from..to));
        line.replace(self.tasks, from..to, &[task]);
    }

    /// Two machines exchange a few tasks or their whole tails near `around`, if that fits.
    fn shake(&mut self, around: Task, random: &mut Random) {
        let (tasks, count) = (self.tasks, self.lines.len());
        let machines = [random.usize(..count), random.usize(..count)];
        let Ok([one, other]) = self.lines.get_disjoint_mut(machines) else { return };
        let spread = (SPREAD * self.mean_duration) as Time;
        let time = random.i64(around.release - spread..=around.deadline + spread);
        let cut = one.last_free_by(time);
        let other_cut = (other.last_free_by(time) + random.usize(..3)).saturating_sub(1);
        let other_cut = other_cut.min(other.len());
        let given = cut..one.len().min(cut + random.usize(..3));
        let taken = other_cut..other.len().min(other_cut + random.usize(..3));
        if given.is_empty() && taken.is_empty() {
            if one.free(cut) <= other.needed(other_cut) && other.free(other_cut) <= one.needed(cut)
            {
                one.swap_tails(tasks, cut, other, other_cut);
            }
        } else if one.fits(tasks, given.clone(), other.tasks(taken.clone()))
            && other.fits(tasks, taken.clone(), one.tasks(given.clone()))
        {
            self.order.clear();
            self.order.extend(one.tasks(given.clone()).chain(other.tasks(taken.clone())));
            let (for_other, for_one) = self.order.split_at(given.len());
            one.replace(tasks, given, for_one);
            other.replace(tasks, taken, for_other);
        }
    }
}
