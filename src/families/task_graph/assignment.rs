//! Independent tasks as a flow of least cost, by successive shortest paths.
//!
//! A task that is k-th from the end on a machine delays k completions, so that slot costs k × its
//! duration, plus the machine's ready time. Two things keep the network small. A machine shows only
//! its first empty slot. And a task has arcs only to the two slots around its place in a machine's
//! order of durations: any other is reached as cheaply by pushing the tasks between along.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::list;
use super::plan::Plan;
use super::problem::Problem;
use crate::model::{MachineIndex, Score, TaskIndex, Time, index_type};
use crate::search::{Search, SortByNumber};

/// Why the assignment's optimum is not the problem's, if it is not.
pub(super) fn obstacle(problem: &Problem) -> Option<String> {
    let name = |task: TaskIndex| &problem.frame.tasks[problem.origins[task]];
    let first_ready = problem.first_ready();
    if problem.is_makespan() {
        Some("it minimises `total_completion_time`, not `makespan`".to_owned())
    } else if let Some((before, after)) = problem.graph.edges().next() {
        Some(format!(
            "tasks must be independent, but `{}` depends on `{}`",
            name(after),
            name(before)
        ))
    } else if let Some(task) = problem.tasks().find(|&t| problem.weights[t] != problem.weights[0]) {
        let first = name(TaskIndex::new(0));
        Some(format!("weights must be equal, but those of `{first}` and `{}` differ", name(task)))
    } else {
        let late = problem.tasks().find(|&task| problem.releases[task] > first_ready)?;
        Some(format!("releases must be equal, but `{}` has a later one than others", name(late)))
    }
}

/// Bounds the total completion time by leaving out dependencies and releases and taking the least
/// weight for all, and offers the plan where that leaves the problem as it is.
pub(super) fn solve(problem: &Problem, search: &mut Search<'_, Plan>) {
    let tasks: Vec<TaskIndex> = problem.tasks().collect();
    let Some(orders) = assign(problem, &tasks, &problem.machine_ready, search) else {
        if search.best().is_none() {
            let shortest = problem.shortest_durations().into_iter();
            let priorities: Vec<f64> = shortest.map(|duration| 1.0 / duration as f64).collect();
            let order = list::by_priority(problem, &priorities);
            list::schedule(problem, &order, |_, _| 0.0, search).offer(problem, search);
        }
        return;
    };
    let mut plan = Plan::blank(problem);
    let mut total = 0 as Score;
    for (machine, order) in problem.machines().zip(orders) {
        let mut end = problem.machine_ready[machine];
        for task in order {
            end += problem.durations.get(task, machine);
            plan.place(task, machine, end);
            total = total.saturating_add(end);
        }
    }
    if obstacle(problem).is_none() {
        plan.offer(problem, search);
    }
    let least_weight = problem.weights.iter().copied().min().unwrap_or(0);
    search.raise_bound(total.saturating_mul(least_weight).saturating_add(problem.past_score));
}

/// Each machine's tasks in order, for the least sum of their ends; `None` when time runs out.
pub(super) fn assign(
    problem: &Problem,
    tasks: &[TaskIndex],
    machine_ready: &[Time],
    search: &Search<'_, Plan>,
) -> Option<Vec<Vec<TaskIndex>>> {
    let mut network = Network::new(problem, machine_ready);
    // Longest first: a new task then belongs near an empty slot, and its path is short.
    let mut tasks = tasks.to_vec();
    tasks.sort_by_integer(|&task| {
        problem.durations.row(task).iter().min().map_or(0, |least| -least)
    });
    for task in tasks {
        network.augment(task, search)?;
    }
    let order = |lane: &Lane| {
        lane.slots.iter().rev().filter_map(|&slot| network.slots[slot].task).collect()
    };
    Some(network.lanes.iter().map(order).collect())
}

/// Costs multiply times by counts, which validation bounds only for weighted sums.
type Cost = i128;

index_type!(SlotIndex);

struct Slot {
    machine: MachineIndex,
    /// 0 for a machine's last task.
    depth: usize,
    task: Option<TaskIndex>,
    /// The node potential that keeps reduced costs from being negative; 0 while empty.
    price: Cost,
    distance: Cost,
    /// The slot whose task would move here; `None` for the new task.
    from: Option<SlotIndex>,
}

#[derive(Clone, Default)]
struct Lane {
    /// From the machine's last task to its first, and then the empty slot.
    slots: Vec<SlotIndex>,
    /// Of the tasks in `slots`. They never rise.
    durations: Vec<Time>,
}

struct Network<'a> {
    problem: &'a Problem,
    machine_ready: &'a [Time],
    slots: Vec<Slot>,
    lanes: Vec<Lane>,
    queue: BinaryHeap<Reverse<(Cost, SlotIndex)>>,
    reached: Vec<SlotIndex>,
    /// The nearest empty slot so far, with its distance.
    exit: (Cost, SlotIndex),
    scans: usize,
}

impl<'a> Network<'a> {
    fn new(problem: &'a Problem, machine_ready: &'a [Time]) -> Self {
        let mut network = Self {
            problem,
            machine_ready,
            slots: Vec::new(),
            lanes: vec![Lane::default(); machine_ready.len()],
            queue: BinaryHeap::new(),
            reached: Vec::new(),
            exit: Default::default(),
            scans: 0,
        };
        problem.machines().for_each(|machine| network.open_slot(machine));
        network
    }

    fn open_slot(&mut self, machine: MachineIndex) {
        let depth = self.lanes[machine].slots.len();
        self.lanes[machine].slots.push(SlotIndex::new(self.slots.len()));
        self.slots.push(Slot {
            machine,
            depth,
            task: None,
            price: 0,
            distance: Cost::MAX,
            from: None,
        });
    }

    fn priced_cost(&self, slot: &Slot, duration: Time) -> Cost {
        Cost::from(slot.depth as Time + 1) * Cost::from(duration)
            + Cost::from(self.machine_ready[slot.machine])
            + slot.price
    }

    /// Adds a task along the cheapest path to an empty slot, found by Dijkstra's method.
    fn augment(&mut self, new: TaskIndex, search: &Search<'_, Plan>) -> Option<()> {
        self.exit.0 = Cost::MAX;
        self.scan(new, None, 0, search)?;
        while let Some(Reverse((distance, index))) = self.queue.pop()
            && distance < self.exit.0
        {
            let slot = &self.slots[index];
            if let Some(task) = slot.task.filter(|_| distance == slot.distance) {
                let own = self.priced_cost(slot, self.problem.durations.get(task, slot.machine));
                self.scan(task, Some(index), distance - own, search)?;
            }
        }
        self.queue.clear();
        let (length, exit) = self.exit;
        for index in self.reached.drain(..) {
            let slot = &mut self.slots[index];
            slot.price += (length - slot.distance).max(0);
            slot.distance = Cost::MAX;
        }
        self.lanes[self.slots[exit].machine].durations.push(0);
        self.open_slot(self.slots[exit].machine);
        let mut next = Some(exit);
        while let Some(index) = next {
            let Slot { machine, depth, from, .. } = self.slots[index];
            let task = from.and_then(|from| self.slots[from].task).unwrap_or(new);
            self.slots[index].task = Some(task);
            self.lanes[machine].durations[depth] = self.problem.durations.get(task, machine);
            next = from;
        }
        Some(())
    }

    /// Follows the arcs of a task that leaves the slot `from`.
    fn scan(
        &mut self,
        task: TaskIndex,
        from: Option<SlotIndex>,
        base: Cost,
        search: &Search<'_, Plan>,
    ) -> Option<()> {
        self.scans += 1;
        if self.scans.is_multiple_of(32) && search.interrupted() {
            return None;
        }
        let home = from.map(|from| (self.slots[from].machine, self.slots[from].depth));
        for (machine, duration) in self.problem.durations.choices(task) {
            let depths = match home {
                Some((own, depth)) if own == machine => [depth.saturating_sub(1), depth + 1],
                _ => {
                    let depth = self.lanes[machine].durations.partition_point(|&d| d >= duration);
                    [depth.saturating_sub(1), depth]
                }
            };
            for depth in depths {
                let index = self.lanes[machine].slots[depth];
                let distance = base + self.priced_cost(&self.slots[index], duration);
                let slot = &mut self.slots[index];
                if distance >= slot.distance.min(self.exit.0) {
                    continue;
                }
                if slot.distance == Cost::MAX {
                    self.reached.push(index);
                }
                slot.distance = distance;
                slot.from = from;
                match slot.task {
                    Some(_) => self.queue.push(Reverse((distance, index))),
                    None => self.exit = (distance, index),
                }
            }
        }
        Some(())
    }
}
