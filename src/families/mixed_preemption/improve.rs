//! Searches the places of the rigid tasks.
//!
//! A round fixes a target lateness, and moves rigid tasks out of the flow's minimum cut until no
//! preemptive work is left over or the search stalls.

use std::ops::Range;

use super::congestion::Congestion;
use super::exact;
use super::network::{Demand, MOST_ARCS, Network};
use super::problem::{Problem, score};
use super::rigid_assignment::RigidAssignment;
use super::schedule::{Piece, Schedule};
use crate::model::{MachineIndex, TaskIndex};
use crate::search::{Random, Search, SortByNumber};

/// The hosts that are priced for each task.
const MOST_HOSTS: usize = 12;

/// The chance that a round aims at the goal itself, and the least step towards it otherwise, as a
/// share of the gap.
const FULL_STEP_CHANCE: f64 = 0.3;
const LEAST_STEP: f64 = 0.01;
/// A round starts afresh on a draw below the first, from where the last round ended on one below
/// the second, and else from the best plan.
const FRESH_START_BELOW: f64 = 0.15;
const CONTINUE_BELOW: f64 = 0.5;
/// A fresh start spreads the preemptive tasks anew this often, and varies costs by this share.
const CONSTRUCTION_BATCHES: usize = 16;
const CONSTRUCTION_NOISE: f64 = 0.02;

/// A round ends after this many changes, and one more per rigid task, that fail to bring the
/// shortfall below this share of its lowest.
const PATIENCE: usize = 60;
const PROGRESS: f64 = 0.99;
/// A whole plan is made and offered whenever the shortfall has fallen to this share.
const OFFER_AT: f64 = 0.7;
/// A change may raise the shortfall by up to this share.
const MOST_WORSENING: f64 = 0.1;
/// A change slides one task on a draw below the first. Otherwise it takes some out, and puts them
/// back at random on a draw above the second, or else where they cost least.
const SLIDE_BELOW: f64 = 0.25;
const SCATTER_ABOVE: f64 = 0.85;
const MOST_REMOVED: usize = 4;

/// A placement, with what its flow at the target says.
struct Trial {
    placement: Schedule,
    shortfall: f64,
    /// When, and from which speed up, there are too few machines.
    shortages: Vec<(Range<f64>, f64)>,
}

pub(super) struct Improver<'a> {
    pub(super) problem: &'a Problem,
    pub(super) tasks: &'a [TaskIndex],
    pub(super) assignment: &'a RigidAssignment<'a>,
    /// The search ends on reaching this lateness.
    pub(super) goal: f64,
}

impl Improver<'_> {
    /// False if the flows are too large to try.
    pub(super) fn run_everywhere(&self, search: &mut Search<'_, Schedule>) -> bool {
        let nothing = Schedule::empty(self.problem);
        // Each thread has a network of its own, and the rigid tasks add slices to it.
        let arcs = Demand::new(self.problem, self.tasks, &nothing).arcs(self.goal);
        let threads = (MOST_ARCS / (2 * arcs + 1)).max(1);
        let run =
            |search: &mut Search<'_, Schedule>| search.thread() >= threads || self.run(search);
        search.portfolio(run)[0]
    }

    fn run(&self, search: &mut Search<'_, Schedule>) -> bool {
        let problem = self.problem;
        let units = self.problem.units();
        let mut last_placement = None;
        let mut rounds = 0;
        while !units.closes(score(self.goal), search.best_score()) && search.next_iteration() {
            let Some((best, plan)) = search.best() else { break };
            let best = units.value(best);
            let random = &mut search.random;
            // The target is the goal itself, or a step towards it.
            let is_full_step = rounds == 0 || random.f64() < FULL_STEP_CHANCE;
            let share = if is_full_step { 1.0 } else { random.f64().powi(2).max(LEAST_STEP) };
            let mut round = Round::new(self, (best - share * (best - self.goal)).max(self.goal));
            let start = match random.f64() {
                draw if rounds == 0 || draw < FRESH_START_BELOW => round.construct(search),
                draw if draw < CONTINUE_BELOW => last_placement.take(),
                _ => Some(plan.placement(problem)),
            };
            let start = start.and_then(|start| round.shortened(start));
            let start = start
                .unwrap_or_else(|| self.assignment.staggered(round.deadline, &mut search.random));
            last_placement = round.descend(start, search);
            if last_placement.is_none() && rounds == 0 {
                return search.interrupted();
            }
            rounds += 1;
        }
        true
    }
}

struct Round<'a> {
    problem: &'a Problem,
    tasks: &'a [TaskIndex],
    goal: f64,
    target: f64,
    /// When the rigid tasks must end.
    deadline: f64,
    congestion: Congestion<'a>,
    hosts: Vec<MachineIndex>,
}

impl<'a> Round<'a> {
    fn new(&Improver { problem, tasks, goal, .. }: &Improver<'a>, target: f64) -> Self {
        let deadline = problem.rigid_deadline(target);
        let hosts = problem.hosts.clone();
        let congestion = Congestion::new(problem, tasks, target);
        Self { problem, tasks, goal, target, deadline, congestion, hosts }
    }

    /// Places the tasks largest first, and spreads the preemptive ones anew now and then.
    fn construct(&mut self, search: &mut Search<'_, Schedule>) -> Option<Schedule> {
        let work = |task: TaskIndex| self.problem.tasks[task].work;
        let mut order = self.problem.rigid.clone();
        order.sort_by_float(|&task| -work(task));
        let mut placement = Schedule::empty(self.problem);
        self.congestion.rebalance(0.0..f64::INFINITY);
        for batch in order.chunks(order.len().div_ceil(CONSTRUCTION_BATCHES)) {
            self.congestion.rebalance(0.0..f64::INFINITY);
            for &task in batch {
                if search.interrupted() {
                    return None;
                }
                self.insert_cheaply(task, &mut placement, CONSTRUCTION_NOISE, &mut search.random)?;
            }
        }
        Some(placement)
    }

    /// The placement with all its tasks before the deadline, if its machines' loads allow.
    fn shortened(&self, mut placement: Schedule) -> Option<Schedule> {
        for &machine in &self.hosts {
            if placement.load_of(machine)
                > self.deadline + self.problem.time_tolerance(self.deadline)
            {
                return None;
            }
            placement.fit(self.problem, machine, self.deadline);
        }
        Some(placement)
    }

    fn descend(&mut self, start: Schedule, search: &mut Search<'_, Schedule>) -> Option<Schedule> {
        let mut current = self.evaluate(start, search)?;
        let mut offered_at = f64::INFINITY;
        let mut lowest = f64::INFINITY;
        let mut stalled = 0;
        let patience = PATIENCE + self.problem.rigid.len();
        self.congestion.set_rigid(&current.placement);
        self.congestion.rebalance(0.0..f64::INFINITY);
        loop {
            let is_over = current.shortfall == 0.0 || stalled >= patience;
            if is_over || current.shortfall < OFFER_AT * offered_at {
                exact::offer_best_plan(self.demand(&current.placement), self.goal, search);
                offered_at = current.shortfall;
            }
            if is_over || search.best_score() <= score(self.target) || !search.next_iteration() {
                return Some(current.placement);
            }
            self.congestion.penalize(current.shortages.iter().cloned());
            let changed = self.change(&current, &mut search.random);
            let acceptable = current.shortfall * (1.0 + MOST_WORSENING * search.random.f64());
            let trial = changed.and_then(|placement| self.evaluate(placement, search));
            current = trial.filter(|trial| trial.shortfall <= acceptable).unwrap_or(current);
            stalled += 1;
            if current.shortfall < PROGRESS * lowest {
                lowest = current.shortfall;
                stalled = 0;
            }
        }
    }

    fn demand<'d>(&'d self, placement: &'d Schedule) -> Demand<'d> {
        Demand::new(self.problem, self.tasks, placement)
    }

    fn evaluate(&self, placement: Schedule, search: &Search<'_, Schedule>) -> Option<Trial> {
        let stop = || search.interrupted();
        let mut network = Network::new(self.demand(&placement), self.target, stop)?;
        let cut = network.maximise(stop)?;
        let shortage = |node: usize| {
            let slice = &network.slices[network.nodes[node].slice as usize];
            (slice.start..slice.end, network.nodes[node].speed)
        };
        let shortages = cut.nodes().map(shortage).collect();
        Some(Trial { placement, shortfall: network.shortfall(), shortages })
    }

    /// Moves a task that stands in a shortage, and perhaps a few others. `None` if one finds no
    /// room.
    fn change(&mut self, trial: &Trial, random: &mut Random) -> Option<Schedule> {
        let mut placement = trial.placement.clone();
        let problem = self.problem;
        let shortage = random.choice(&trial.shortages);
        let (machine, piece) = self.take_out(&mut placement, shortage, random)?;
        let task = piece.task;
        let duration = piece.end - piece.start;
        let kind = random.f64();
        if kind < SLIDE_BELOW {
            // Slide it by as much as is missing, or by anything up to its length.
            let needed = trial.shortfall / problem.speeds[machine];
            let distance = if random.bool() { needed } else { duration * random.f64().powi(2) };
            let start = piece.start + if random.bool() { distance } else { -distance };
            let start = start.min(self.deadline - duration).max(0.0);
            placement.squeeze_in(problem, (task, machine), start, self.deadline);
            return Some(placement);
        }
        let mut removed = vec![piece];
        for _ in 0..random.usize(..MOST_REMOVED) {
            let shortage = random.choice(&trial.shortages).filter(|_| random.bool());
            removed.extend(self.take_out(&mut placement, shortage, random).map(|(_, piece)| piece));
        }
        random.shuffle(&mut removed);
        if kind > SCATTER_ABOVE {
            for piece in removed {
                self.insert_anywhere(piece.task, &mut placement, random)?;
            }
            return Some(placement);
        }
        self.congestion.set_rigid(&placement);
        removed.iter().for_each(|piece| self.congestion.rebalance(piece.start..piece.end));
        let noise = random.f64().powi(2);
        for piece in removed {
            let stretch = self.insert_cheaply(piece.task, &mut placement, noise, random)?;
            self.congestion.rebalance(stretch);
        }
        Some(placement)
    }

    /// Removes a random task of those in the shortage, or else of all.
    fn take_out(
        &self,
        placement: &mut Schedule,
        shortage: Option<&(Range<f64>, f64)>,
        random: &mut Random,
    ) -> Option<(MachineIndex, Piece)> {
        let is_in_the_way = |machine: MachineIndex, piece: &Piece| {
            shortage.is_some_and(|(stretch, speed)| {
                let overlaps = piece.start <= stretch.end && stretch.start <= piece.end;
                overlaps && self.problem.speeds[machine] >= *speed
            })
        };
        let draw =
            |(machine, piece)| (is_in_the_way(machine, piece), random.u32(..), machine, piece.task);
        let (.., machine, task) = placement.pieces().map(draw).max()?;
        let position = placement.sequences[machine].iter().position(|piece| piece.task == task)?;
        Some((machine, placement.sequences[machine].remove(position)))
    }

    /// Gives the time that the task takes.
    fn insert_cheaply(
        &mut self,
        task: TaskIndex,
        placement: &mut Schedule,
        noise: f64,
        random: &mut Random,
    ) -> Option<Range<f64>> {
        random.shuffle(&mut self.hosts);
        let cheapest = self.hosts.chunks(MOST_HOSTS).find_map(|hosts| {
            self.congestion.cheapest(task, hosts, (placement, self.deadline), noise, random)
        });
        let Some((machine, start)) = cheapest else {
            self.insert_anywhere(task, placement, random)?;
            self.congestion.set_rigid(placement);
            return Some(0.0..0.0);
        };
        placement.squeeze_in(self.problem, (task, machine), start, self.deadline);
        let stretch = start..start + self.problem.duration(task, machine);
        self.congestion.add_rigid(machine, stretch.clone());
        Some(stretch)
    }

    fn insert_anywhere(
        &mut self,
        task: TaskIndex,
        placement: &mut Schedule,
        random: &mut Random,
    ) -> Option<()> {
        random.shuffle(&mut self.hosts);
        let problem = self.problem;
        let limit = self.deadline + self.problem.time_tolerance(self.deadline);
        let has_room =
            |&&host: &&_| placement.load_of(host) + problem.duration(task, host) <= limit;
        let machine = *self.hosts.iter().find(has_room)?;
        // Both ends of the range are drawn often.
        let share = (1.4 * random.f64() - 0.2).clamp(0.0, 1.0);
        let start = share * (self.deadline - problem.duration(task, machine)).max(0.0);
        placement.squeeze_in(problem, (task, machine), start, self.deadline);
        Some(())
    }
}
