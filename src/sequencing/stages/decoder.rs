//! Times many task orders at once, one in each lane of a vector, as [`Line::simulate`] times one.
//!
//! A stage keeps its machines sorted by the key of their last task. The machine that takes the next
//! task gives up the task that ends first, so the tasks leave the stage sorted, with no sort.

use fearless_simd::{Simd, SimdBase};

use super::line::{Key, Line};
use crate::search::lanes::{Aligned, Lane, load, splat, store, vectorized, width};

pub(super) const LANES: usize = <Key as Lane>::BLOCK;

/// The key of a machine that has had no task.
const IDLE: Key = -1;

/// In the line's time, without the bits of a task.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Outcome {
    pub(super) makespan: Key,
    /// The mean end of the tasks that end last, one for each machine of the last stage.
    pub(super) mean_last_end: f32,
}

/// All rows have [`LANES`] entries.
pub(super) struct Decoder {
    /// A row per position in the order.
    keys: Aligned<Key>,
    durations: Aligned<Key>,
    /// A row per machine of the present stage, the earliest first.
    machines: Aligned<Key>,
}

impl Decoder {
    pub(super) fn new(line: &Line) -> Self {
        let widest = line.stages.iter().map(|stage| stage.machines.len()).max().unwrap_or(0);
        Self {
            keys: Aligned::zeroed(line.task_count * LANES),
            durations: Aligned::zeroed(line.task_count * LANES),
            machines: Aligned::zeroed(widest * LANES),
        }
    }

    /// The outcomes with `task` put into `order` at each place from `first` on. Places beyond the
    /// order's end repeat the last.
    pub(super) fn insert(
        &mut self,
        line: &Line,
        order: &[u16],
        task: u16,
        first: usize,
    ) -> [Outcome; LANES] {
        let key = |task: u16| line.releases[usize::from(task)] | Key::from(task);
        let count = order.len() + 1;
        for (position, row) in self.keys.chunks_exact_mut(LANES).take(count).enumerate() {
            let inserted_earlier = position.saturating_sub(first).min(LANES);
            if let Some(&before) = order.get(position.wrapping_sub(1)) {
                row[..inserted_earlier].fill(key(before));
            }
            row[inserted_earlier..].fill(key(order.get(position).copied().unwrap_or(task)));
            if position >= first && inserted_earlier < LANES {
                row[inserted_earlier] = key(task);
            }
        }
        vectorized!(simd => self.pass_stages(simd, line, count));
        self.outcomes(line, count)
    }

    #[inline(always)]
    fn pass_stages<S: Simd>(&mut self, simd: S, line: &Line, count: usize) {
        let mask = line.task_mask();
        let keys = &mut self.keys[..count * LANES];
        let durations = &mut self.durations[..count * LANES];
        for stage in &line.stages {
            let table = &stage.durations[..=mask as usize];
            for (duration, &key) in durations.iter_mut().zip(&*keys) {
                *duration = table[key as usize & mask as usize];
            }
            let size = stage.machines.len().min(count);
            let machines = &mut self.machines[..size * LANES];
            machines.fill(IDLE);
            for lane in (0..LANES).step_by(width::<Key, S>(simd)) {
                let mut first_free = splat(simd, IDLE);
                for position in 0..count {
                    let key = load(simd, keys, position * LANES + lane);
                    if position >= size {
                        store(first_free, keys, (position - size) * LANES + lane);
                    }
                    let free = (first_free & splat(simd, !mask)) | (key & splat(simd, mask));
                    let mut end = key.max(free) + load(simd, durations, position * LANES + lane);
                    // The first row stays in a register, since the next task waits for it.
                    first_free = end;
                    if size > 1 {
                        let second = load(simd, machines, LANES + lane);
                        first_free = end.min(second);
                        end = end.max(second);
                        for machine in 2..size {
                            let next = load(simd, machines, machine * LANES + lane);
                            store(end.min(next), machines, (machine - 1) * LANES + lane);
                            end = end.max(next);
                        }
                        store(end, machines, (size - 1) * LANES + lane);
                    }
                }
                store(first_free, machines, lane);
            }
            keys[(count - size) * LANES..].copy_from_slice(machines);
        }
    }

    fn outcomes(&self, line: &Line, count: usize) -> [Outcome; LANES] {
        let size = line.stages.last().map_or(1, |stage| stage.machines.len()).min(count);
        let has_deliveries = line.deliveries.iter().any(|&delivery| delivery > 0);
        let mut outcomes = [Outcome::default(); LANES];
        for position in if has_deliveries { 0 } else { count - size }..count {
            for (outcome, &key) in outcomes.iter_mut().zip(&self.keys[position * LANES..]) {
                let end =
                    (key + line.deliveries[(key & line.task_mask()) as usize]) >> line.task_bits;
                outcome.makespan = outcome.makespan.max(end);
                if position >= count - size {
                    outcome.mean_last_end += end as f32 / size as f32;
                }
            }
        }
        outcomes
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::families::job_shop::generated_subproblem;
    use crate::search::Random;
    use crate::sequencing::network::Network;

    #[test]
    fn every_lane_agrees_with_a_plain_simulation_in_both_directions() {
        let mut random = Random::with_seed(1);
        for seed in 0..24 {
            let tasks = random.u16(2..24);
            let parameters = json!({
                "kind": "hybrid", "tasks": tasks, "machines": random.u8(2..5),
                "choices": random.u8(1..6), "releases": seed % 2 == 0,
            });
            let problem = generated_subproblem(&parameters, seed).unwrap();
            let network = Network::new(&problem).unwrap();
            let forward = Line::new(&network).unwrap();
            let mut order: Vec<u16> = (0..tasks).collect();
            random.shuffle(&mut order);
            let task = order.pop().unwrap();
            let first = random.usize(..=order.len());
            for line in [forward.reversed(), forward] {
                let outcomes = Decoder::new(&line).insert(&line, &order, task, first);
                for (place, outcome) in (first..).zip(outcomes) {
                    let mut whole = order.clone();
                    whole.insert(place.min(order.len()), task);
                    let end = |&key: &Key| {
                        (key + line.deliveries[(key & line.task_mask()) as usize]) >> line.task_bits
                    };
                    let makespan = line.simulate(&whole, |_, _, _| ()).iter().map(end).max();
                    assert_eq!(Some(outcome.makespan), makespan, "seed {seed}, place {place}");
                    let origin = problem
                        .choices
                        .entries()
                        .iter()
                        .step_by(problem.choices.entries().len() / usize::from(tasks));
                    let origin = origin.map(|choice| choice.ready).min().unwrap();
                    let timed = problem.rank(&line.schedule(&whole, &network)).score;
                    assert!(
                        timed <= origin + i64::from(outcome.makespan),
                        "seed {seed}, place {place}"
                    );
                }
            }
        }
    }
}
