//! A whole instance of any timed family: tasks that take steps, each on one of some machines.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{BatchRules, Setups, Transfers};
use crate::model::{Frame, Lists, MachineIndex, Piece, TaskIndex, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Objective {
    Makespan,
    /// Only where no step has a choice of machines.
    IdleTime,
    /// Over tasks: weight × max(0, end − due). With due dates of 0 it is the total completion time.
    WeightedSum,
}

/// How free the machines are to choose their orders.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Flow {
    Free,
    /// All machines take the tasks in one order.
    OneOrder,
    /// All machines take batches of items in one order, with a setup before each batch.
    Batches(BatchRules),
}

/// What a family says of a task, besides its steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms {
    pub(crate) release: Time,
    /// `due` and `weight` are those of [`Objective::WeightedSum`].
    pub(crate) due: Time,
    pub(crate) weight: i64,
    /// The number of items, each of which takes all the steps.
    pub(crate) count: u32,
}

impl Terms {
    pub(crate) fn items(count: u32) -> Self {
        Self { release: 0, due: 0, weight: 0, count }
    }
}

/// A task whose last step must end before another's first starts. Both have one item.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dependency {
    pub(crate) task: TaskIndex,
    /// Of the data that is sent; 0 for none.
    pub(crate) size: f64,
}

/// Names an operation. `step` is the position in its task's route, in every family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key {
    pub(crate) task: TaskIndex,
    pub(crate) item: u32,
    pub(crate) step: u32,
}

/// An operation that another one waits for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wait {
    pub(crate) key: Key,
    pub(crate) lag: Time,
    pub(crate) size: f64,
}

/// All that the pins ask of one operation.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pinned {
    pub(crate) machine: Option<MachineIndex>,
    pub(crate) start: Option<Time>,
}

#[derive(Clone, Copy, Debug)]
struct Route {
    first_step: u32,
    steps: u32,
    first_operation: u32,
}

/// Build it with [`Self::add_step`] and [`Self::add_task`], task by task, and then [`Self::finish`].
#[derive(Debug)]
pub(crate) struct Shop {
    pub(crate) frame: Arc<Frame>,
    pub(crate) objective: Objective,
    pub(crate) flow: Flow,
    pub(crate) setups: Setups,
    pub(crate) transfers: Option<Transfers>,
    pub(crate) terms: Vec<Terms>,
    routes: Vec<Route>,
    /// Per step.
    options: Lists<(MachineIndex, Time)>,
    /// Per step; empty where all lags are 0, and a step's group is its task.
    lags_and_groups: Vec<(Time, u32)>,
    dependencies: Lists<Dependency>,
    dependents: Lists<TaskIndex>,
    operation_count: usize,
    pins: FxHashMap<usize, Pinned>,
    /// An operation that two pins want in different places.
    pinned_twice: Option<Key>,
}

impl Shop {
    pub(crate) fn new(frame: Arc<Frame>, objective: Objective) -> Self {
        Self {
            frame,
            objective,
            flow: Flow::Free,
            setups: Setups::default(),
            transfers: None,
            terms: Vec::new(),
            routes: Vec::new(),
            options: Lists::default(),
            lags_and_groups: Vec::new(),
            dependencies: Lists::default(),
            dependents: Lists::default(),
            operation_count: 0,
            pins: FxHashMap::default(),
            pinned_twice: None,
        }
    }

    /// The machines that may run it, in their order, each with its duration there.
    pub(crate) fn add_step(&mut self, options: impl IntoIterator<Item = (MachineIndex, Time)>) {
        self.options.push(options);
    }

    /// Call it for every step, or for none.
    pub(crate) fn set_lag_and_group(&mut self, lag: Time, group: u32) {
        self.lags_and_groups.push((lag, group));
    }

    /// It takes the steps that were added since the task before: at least one.
    pub(crate) fn add_task(&mut self, terms: Terms, after: impl IntoIterator<Item = Dependency>) {
        let first_step = self.routes.last().map_or(0, |last| last.first_step + last.steps);
        let steps = self.options.len() as u32 - first_step;
        self.routes.push(Route { first_step, steps, first_operation: self.operation_count as u32 });
        self.operation_count += steps as usize * terms.count as usize;
        self.terms.push(terms);
        self.dependencies.push(after);
    }

    /// The dependencies must have no cycle, and the frame's pins must name operations.
    pub(crate) fn finish(mut self) -> Self {
        let mut edges = Vec::with_capacity(self.dependencies.entries().len());
        for task in self.tasks() {
            edges.extend(self.dependencies(task).iter().map(|d| (d.task.get() as u32, task)));
        }
        self.dependents = Lists::grouped(self.terms.len(), edges);
        for pin in &self.frame.clone().conditions.pins {
            let machine = pin.machine.unwrap_or_default();
            let Some(key) = self.key_of((pin.task, pin.item, pin.step, machine)) else { continue };
            let pinned = self.pins.entry(self.index(key)).or_default();
            let machines_differ = pinned.machine.zip(pin.machine).is_some_and(|(a, b)| a != b);
            let starts_differ = pinned.start.zip(pin.start).is_some_and(|(a, b)| a != b);
            pinned.machine = pin.machine.or(pinned.machine);
            pinned.start = pin.start.or(pinned.start);
            if machines_differ || starts_differ {
                self.pinned_twice = Some(key);
            }
        }
        self
    }

    pub(crate) fn pinned_twice(&self) -> Option<Key> {
        self.pinned_twice
    }

    pub(crate) fn operation_count(&self) -> usize {
        self.operation_count
    }

    pub(crate) fn machine_count(&self) -> usize {
        self.frame.machines.len()
    }

    pub(crate) fn tasks(&self) -> impl Iterator<Item = TaskIndex> + Clone + use<> {
        TaskIndex::all(self.terms.len())
    }

    pub(crate) fn step_count(&self, task: TaskIndex) -> u32 {
        self.routes[task].steps
    }

    /// In the order of [`Self::index`].
    pub(crate) fn keys_of(&self, task: TaskIndex) -> impl Iterator<Item = Key> + Clone + use<> {
        let steps = self.step_count(task);
        let of_item = move |item| (0..steps).map(move |step| Key { task, item, step });
        (0..self.terms[task].count).flat_map(of_item)
    }

    /// In the order of [`Self::index`].
    pub(crate) fn keys(&self) -> impl Iterator<Item = Key> {
        self.tasks().flat_map(|task| self.keys_of(task))
    }

    /// A number below [`Self::operation_count`].
    #[inline]
    pub(crate) fn index(&self, key: Key) -> usize {
        let route = self.routes[key.task];
        (route.first_operation + key.item * route.steps + key.step) as usize
    }

    fn step_index(&self, key: Key) -> usize {
        (self.routes[key.task].first_step + key.step) as usize
    }

    /// The operation that a piece or a span with this key belongs to, if there is one.
    #[inline]
    pub(crate) fn key_of(&self, labels: (TaskIndex, u32, u32, MachineIndex)) -> Option<Key> {
        let (task, item, mut step, machine) = labels;
        let route = self.routes[task];
        if self.frame.labels.go_by_machine() && route.steps as usize == self.machine_count() {
            step = machine.get() as u32;
        } else if self.frame.labels.go_by_machine() {
            let all = &self.options.entries()[route.first_step as usize..][..route.steps as usize];
            step = all.binary_search_by_key(&machine, |&(machine, _)| machine).ok()? as u32;
        }
        (item < self.terms[task].count && step < route.steps).then_some(Key { task, item, step })
    }

    pub(crate) fn piece(&self, key: Key, machine: MachineIndex, start: Time, end: Time) -> Piece {
        let step = if self.frame.labels.go_by_machine() { 0 } else { key.step };
        Piece { item: key.item, step, ..Piece::new(key.task, machine, start, end) }
    }

    /// The machines that may run it, whatever its pin says, each with its duration there.
    pub(crate) fn options(&self, key: Key) -> &[(MachineIndex, Time)] {
        self.options.get(self.step_index(key))
    }

    pub(crate) fn duration(&self, key: Key, machine: MachineIndex) -> Option<Time> {
        let options = self.options(key);
        options.binary_search_by_key(&machine, |option| option.0).ok().map(|at| options[at].1)
    }

    pub(crate) fn pinned(&self, key: Key) -> Pinned {
        if self.pins.is_empty() {
            return Pinned::default();
        }
        self.pins.get(&self.index(key)).copied().unwrap_or_default()
    }

    pub(crate) fn group(&self, key: Key) -> u32 {
        let given = self.lags_and_groups.get(self.step_index(key));
        given.map_or(key.task.get() as u32, |&(_, group)| group)
    }

    fn lag(&self, key: Key) -> Time {
        self.lags_and_groups.get(self.step_index(key)).map_or(0, |&(lag, _)| lag)
    }

    /// Its earliest start, apart from what it waits for.
    pub(crate) fn release(&self, key: Key) -> Time {
        if key.step == 0 { self.terms[key.task].release + self.lag(key) } else { 0 }
    }

    pub(crate) fn is_last_step(&self, key: Key) -> bool {
        key.step + 1 == self.step_count(key.task)
    }

    pub(crate) fn dependencies(&self, task: TaskIndex) -> &[Dependency] {
        self.dependencies.get(task.get())
    }

    pub(crate) fn dependents(&self, task: TaskIndex) -> &[TaskIndex] {
        self.dependents.get(task.get())
    }

    pub(crate) fn waits(&self, key: Key) -> impl Iterator<Item = Wait> {
        let step_before = key.step.checked_sub(1);
        let own = step_before.map(|step| Wait {
            key: Key { step, ..key },
            lag: self.lag(key),
            size: 0.0,
        });
        let others = if key.step == 0 { self.dependencies(key.task) } else { &[] };
        let last_step = |&Dependency { task, size }: &Dependency| Wait {
            key: Key { task, item: 0, step: self.step_count(task) - 1 },
            lag: 0,
            size,
        };
        own.into_iter().chain(others.iter().map(last_step))
    }

    /// From the end of `wait` on one machine to the earliest start on another.
    pub(crate) fn delay(&self, wait: &Wait, from: MachineIndex, to: MachineIndex) -> Time {
        wait.lag + self.transfers.as_ref().map_or(0, |links| links.time(wait.size, from, to))
    }

    /// Visits the operations that are not done, each after those that it waits for, and otherwise
    /// by ascending priority.
    pub(crate) fn in_order<P: Ord>(
        &self,
        is_done: impl Fn(Key) -> bool,
        priority: impl Fn(Key) -> P,
        mut visit: impl FnMut(Key),
    ) {
        let mut waiting = vec![0_u32; self.operation_count];
        let mut available = BinaryHeap::new();
        for key in self.keys().filter(|&key| !is_done(key)) {
            match self.waits(key).filter(|wait| !is_done(wait.key)).count() {
                0 => available.push(Reverse((priority(key), key))),
                count => waiting[self.index(key)] = count as u32,
            }
        }
        while let Some(Reverse((_, key))) = available.pop() {
            visit(key);
            let is_last = self.is_last_step(key);
            let next_step = (!is_last).then_some(Key { step: key.step + 1, ..key });
            let dependents = if is_last { self.dependents(key.task) } else { &[] };
            let first_steps = dependents.iter().map(|&task| Key { task, item: 0, step: 0 });
            for next in next_step.into_iter().chain(first_steps).filter(|&next| !is_done(next)) {
                waiting[self.index(next)] -= 1;
                if waiting[self.index(next)] == 0 {
                    available.push(Reverse((priority(next), next)));
                }
            }
        }
    }

    /// Such as `` step 2 of `lid` ``, for messages.
    pub(crate) fn name(&self, key: Key) -> String {
        let frame = &self.frame;
        let mut name = format!("`{}`", frame.tasks[key.task]);
        if frame.labels.has_items(key.task) {
            name = format!("item {} of {name}", key.item);
        }
        if frame.labels.go_by_machine() {
            format!("{name} on `{}`", frame.machines[self.options(key)[0].0])
        } else if self.step_count(key.task) > 1 {
            format!("step {} of {name}", key.step)
        } else {
            name
        }
    }
}
