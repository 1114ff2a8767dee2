//! A shop in which all tasks pass the same stages, each of identical machines, seen from one end.

use crate::model::{MachineIndex, Time};
use crate::sequencing::network::Network;
use crate::sequencing::{OperationIndex, Schedule};

/// Beyond these, a key has too few bits left for a time, or decoding is too slow to search with.
const MOST_TASKS: usize = 2000;
const MOST_PER_STAGE: usize = 64;

/// A time in the high bits and a task in the low ones, so that keys sort by time.
pub(super) type Key = i32;

/// Times are keys without a task. Long ones lose their last bits, which costs only some precision,
/// since every plan is timed again in full.
pub(super) struct Line {
    pub(super) task_count: usize,
    pub(super) task_bits: u32,
    /// In the order in which this line takes them.
    pub(super) stages: Vec<Stage>,
    /// Per task: the time before its first stage, and the time after its last.
    pub(super) releases: Vec<Key>,
    pub(super) deliveries: Vec<Key>,
    /// Whether time runs from the plan's end to its start.
    is_reversed: bool,
}

#[derive(Clone)]
pub(super) struct Stage {
    pub(super) machines: Vec<MachineIndex>,
    /// Per task, and padded to a power of two.
    pub(super) durations: Vec<Key>,
}

impl Line {
    /// `None` for any other kind of shop.
    pub(super) fn new(network: &Network<'_>) -> Option<Self> {
        let problem = network.problem;
        let routes = || problem.operations.chunk_by(|a, b| a.key.task == b.key.task);
        let stage_count = routes().next()?.len();
        let task_count = routes().count();
        let choices = |task: usize, stage: usize| {
            network.choices(OperationIndex::new(task * stage_count + stage))
        };
        let machines = |task, stage| choices(task, stage).iter().map(|choice| choice.machine);
        let is_like_the_first = |task, stage| {
            let duration = choices(task, stage)[0].duration;
            machines(task, stage).eq(machines(0, stage))
                && choices(task, stage).iter().all(|choice| choice.duration == duration)
        };
        let mut is_taken = vec![false; problem.machines.len()];
        let applies = stage_count > 1
            && (2..=MOST_TASKS).contains(&task_count)
            && routes().all(|route| route.len() == stage_count)
            && network.is_plain()
            && !network.has_deadlines_or_pins()
            && problem.indices().all(|at| is_linked_within_its_task(network, at, stage_count))
            && (0..stage_count).all(|stage| {
                choices(0, stage).len() <= MOST_PER_STAGE
                    && machines(0, stage)
                        .all(|machine| !std::mem::replace(&mut is_taken[machine], true))
                    && (0..task_count).all(|task| is_like_the_first(task, stage))
            });
        if !applies {
            return None;
        }

        let ready = |task| choices(task, 0).iter().map(|choice| choice.ready).min().unwrap_or(0);
        let origin = (0..task_count).map(ready).min()?;
        let work: Time = problem.indices().map(|at| problem.shortest_duration(at)).sum();
        let horizon = work + (0..task_count).map(ready).max()? - origin;
        let padded = task_count.next_power_of_two();
        let task_bits = padded.ilog2();
        let dropped_bits = (horizon.max(1).ilog2() + 1 + task_bits).saturating_sub(Key::BITS - 1);
        let table = |time: &dyn Fn(usize) -> Time| {
            let mut keys: Vec<Key> = (0..task_count)
                .map(|task| ((time(task) >> dropped_bits) << task_bits) as Key)
                .collect();
            keys.resize(padded, 0);
            keys
        };
        let stage = |stage| Stage {
            machines: machines(0, stage).collect(),
            durations: table(&|task| choices(task, stage)[0].duration),
        };
        Some(Self {
            task_count,
            task_bits,
            stages: (0..stage_count).map(stage).collect(),
            releases: table(&|task| ready(task) - origin),
            deliveries: vec![0; padded],
            is_reversed: false,
        })
    }

    /// A plan read backwards has the same makespan, but other task orders lead to it.
    pub(super) fn reversed(&self) -> Self {
        Self {
            stages: self.stages.iter().rev().cloned().collect(),
            releases: self.deliveries.clone(),
            deliveries: self.releases.clone(),
            is_reversed: !self.is_reversed,
            ..*self
        }
    }

    #[inline(always)]
    pub(super) fn task_mask(&self) -> Key {
        (1 << self.task_bits) - 1
    }

    /// The first stage takes the tasks in `order`, and each later one as they arrive. Each goes to
    /// the machine that is free first. Visits every stage, task and machine, and gives the tasks by
    /// their last ends.
    pub(super) fn simulate(
        &self,
        order: &[u16],
        mut visit: impl FnMut(usize, usize, MachineIndex),
    ) -> Vec<Key> {
        let mask = self.task_mask();
        let mut keys: Vec<Key> =
            order.iter().map(|&task| self.releases[usize::from(task)] | Key::from(task)).collect();
        for (number, stage) in self.stages.iter().enumerate() {
            let mut free = vec![0; stage.machines.len()];
            for key in &mut keys {
                let task = *key & mask;
                let first = (0..free.len()).min_by_key(|&machine| free[machine]).unwrap_or(0);
                *key = (*key).max(free[first] | task) + stage.durations[task as usize];
                free[first] = *key & !mask;
                visit(number, task as usize, stage.machines[first]);
            }
            keys.sort_unstable();
        }
        keys
    }

    /// The order in which the reversed line would take the tasks of the same plan.
    pub(super) fn mirror(&self, order: &[u16]) -> Vec<u16> {
        self.simulate(order, |_, _, _| ())
            .iter()
            .rev()
            .map(|key| (key & self.task_mask()) as u16)
            .collect()
    }

    pub(super) fn schedule(&self, order: &[u16], network: &Network<'_>) -> Schedule {
        let stage_count = self.stages.len();
        let mut operations = Vec::with_capacity(network.len());
        let mut machines = vec![MachineIndex::default(); network.len()];
        self.simulate(order, |stage, task, machine| {
            let step = if self.is_reversed { stage_count - 1 - stage } else { stage };
            let operation = OperationIndex::new(task * stage_count + step);
            operations.push(operation);
            machines[operation] = machine;
        });
        if self.is_reversed {
            operations.reverse();
        }
        network.problem.time(operations, |operation| Some(machines[operation]))
    }
}

/// Whether the operation waits for nothing but the one before it in its own route.
fn is_linked_within_its_task(
    network: &Network<'_>,
    operation: OperationIndex,
    stage_count: usize,
) -> bool {
    let mut links = network.problem.predecessors(operation).iter();
    links.all(|link| {
        !operation.get().is_multiple_of(stage_count) && link.operation.get() + 1 == operation.get()
    })
}
