//! Krotov's Greedy Scheduler, and Krotov and Krotova's two stages for what remains after a failure.

use super::instance::FlowShopObjective as Objective;
use super::shop::{Plan, Shop};
use crate::model::{Score, TaskIndex, Time};
use crate::search::Search;

/// Moves tried between two looks at the clock.
const MOVES_PER_LOOK: usize = 32;

pub(super) fn solve(shop: &Shop, max_neighborhood: Option<usize>, search: &mut Search<'_, Plan>) {
    let machines = shop.machine_count();
    let widest = max_neighborhood.unwrap_or(if machines <= 10 { machines } else { 3 });
    let mut scheduler = Scheduler::new(shop, widest);
    let (begun, untouched): (Vec<_>, Vec<_>) = shop.tasks().partition(|&task| shop.has_begun(task));
    // Stage one: the tasks in the pipeline are all placed first, and then moved in turn.
    begun.iter().for_each(|&task| scheduler.append(task));
    begun.iter().for_each(|&task| scheduler.bring_forward(task, search));
    for task in untouched {
        scheduler.append(task);
        scheduler.bring_forward(task, search);
    }
    shop.offer(Plan { orders: scheduler.orders }, search);
}

struct Scheduler<'a> {
    shop: &'a Shop,
    max_neighborhood: usize,
    orders: Vec<Vec<TaskIndex>>,
    /// Task by task, per machine: its position there, and its end.
    positions: Vec<usize>,
    ends: Vec<Time>,
    /// Per machine: the first position whose time the moves in hand can change.
    unsettled: Vec<usize>,
    /// The machines from this one on are not timed for the present orders.
    stale: usize,
}

impl<'a> Scheduler<'a> {
    fn new(shop: &'a Shop, max_neighborhood: usize) -> Self {
        let machines = shop.machine_count();
        let cells = shop.durations.len();
        Self {
            shop,
            max_neighborhood,
            orders: vec![Vec::new(); machines],
            positions: vec![0; cells],
            ends: vec![0; cells],
            unsettled: vec![0; machines],
            stale: machines,
        }
    }

    fn cell(&self, task: TaskIndex, machine: usize) -> usize {
        task.get() * self.orders.len() + machine
    }

    fn append(&mut self, task: TaskIndex) {
        self.stale = self.shop.terms[task].entry;
        for machine in self.stale..self.orders.len() {
            let cell = self.cell(task, machine);
            let position = self.orders[machine].len();
            self.positions[cell] = position;
            self.unsettled[machine] = position;
            self.orders[machine].push(task);
        }
        self.retime();
    }

    /// Takes the best move on the fewest machines that does no harm, until there is none.
    fn bring_forward(&mut self, task: TaskIndex, search: &mut Search<'_, Plan>) {
        let machines = self.orders.len();
        let mut going = search.next_iteration();
        while going {
            let movable: Vec<usize> = (self.shop.terms[task].entry..machines)
                .filter(|&machine| self.positions[self.cell(task, machine)] > 0)
                .collect();
            self.unsettle(task, &movable);
            let present = self.value();
            let (fewest, most) = if self.shop.permutation {
                (machines, machines)
            } else {
                (1, self.max_neighborhood)
            };
            let chosen = (fewest..=most.min(movable.len()))
                .map_while(|size| self.best_move(task, &movable, size, search))
                .find(|(value, _)| *value <= present);
            for &machine in chosen.iter().flat_map(|(_, subset)| subset) {
                let position = self.swap(task, machine);
                let own = self.cell(task, machine);
                let passed = self.orders[machine][position];
                let passed = self.cell(passed, machine);
                self.positions.swap(own, passed);
            }
            self.retime();
            going = chosen.is_some() && !search.interrupted();
        }
    }

    fn unsettle(&mut self, task: TaskIndex, movable: &[usize]) {
        for machine in 0..self.orders.len() {
            let mut first = self.orders[machine].len();
            if movable.binary_search(&machine).is_ok() {
                first = self.positions[self.cell(task, machine)] - 1;
            }
            if let Some(before) = machine.checked_sub(1) {
                for &delayed in &self.orders[before][self.unsettled[before]..] {
                    first = first.min(self.positions[self.cell(delayed, machine)]);
                }
            }
            self.unsettled[machine] = first;
        }
    }

    /// The first of the best subsets of `size` machines, in lexicographic order; `None` if time ran
    /// out. Successive subsets share their first machines, which are timed only once.
    fn best_move(
        &mut self,
        task: TaskIndex,
        movable: &[usize],
        size: usize,
        search: &Search<'_, Plan>,
    ) -> Option<(Score, Vec<usize>)> {
        let mut best = (Score::MAX, Vec::new());
        let mut subset = Vec::with_capacity(size);
        let mut next = 0;
        let mut tried = 0_usize;
        let mut interrupted = false;
        loop {
            if !interrupted && subset.len() < size && movable.len() - next >= size - subset.len() {
                self.swap(task, movable[next]);
                subset.push(next);
                next += 1;
                if subset.len() == size {
                    let value = self.value();
                    if value < best.0 {
                        best = (value, subset.iter().map(|&index| movable[index]).collect());
                    }
                    tried += 1;
                    interrupted = tried.is_multiple_of(MOVES_PER_LOOK) && search.interrupted();
                }
            } else if let Some(last) = subset.pop() {
                self.swap(task, movable[last]);
                next = last + 1;
            } else {
                return (!interrupted).then_some(best);
            }
        }
    }

    /// Swaps the task's recorded position with the one before it, and gives the former.
    fn swap(&mut self, task: TaskIndex, machine: usize) -> usize {
        let position = self.positions[self.cell(task, machine)];
        self.orders[machine].swap(position - 1, position);
        self.stale = self.stale.min(machine);
        position
    }

    /// When a machine is free for the operation at `position`.
    fn free_at(&self, machine: usize, position: usize) -> Time {
        let before = self.orders[machine][..position].last();
        before.map_or(self.shop.ready[machine], |&task| self.ends[self.cell(task, machine)])
    }

    fn retime(&mut self) {
        for machine in self.stale..self.orders.len() {
            let mut free = self.free_at(machine, self.unsettled[machine]);
            for &task in &self.orders[machine][self.unsettled[machine]..] {
                let cell = self.cell(task, machine);
                let terms = &self.shop.terms[task];
                let arrival =
                    if machine == terms.entry { terms.release } else { self.ends[cell - 1] };
                free = free.max(arrival) + self.shop.durations[cell];
                self.ends[cell] = free;
            }
        }
        self.stale = self.orders.len();
    }

    /// The objective, but for a part that the moves in hand cannot change.
    fn value(&mut self) -> Score {
        self.retime();
        let last = self.orders.len() - 1;
        let end = |machine: usize| self.free_at(machine, self.orders[machine].len());
        match self.shop.objective {
            Objective::Makespan => end(last),
            Objective::IdleTime => (0..=last).map(end).sum(),
            _ => self.orders[last][self.unsettled[last]..]
                .iter()
                .map(|&task| self.shop.terms[task].cost(self.ends[self.cell(task, last)]))
                .fold(0, Score::saturating_add),
        }
    }
}
