//! Annealing in which a reader chooses among all files at once (a heat bath).

use super::layout::Layout;
use super::reduced::{ReaderIndex, Reduced};
use super::{Plan, Size};
use crate::search::{Random, Search};

const STEPS_PER_ITERATION: usize = 20_000;
const NOISES: usize = 1024;

pub(super) struct Annealing<'a> {
    reduced: &'a Reduced,
    pub(super) layout: Layout<'a>,
    /// The next reader to move.
    turn: usize,
    /// Score per tick of total size above the limit.
    fine: f64,
}

impl<'a> Annealing<'a> {
    pub(super) fn new(reduced: &'a Reduced, plan: &Plan) -> Self {
        Self { reduced, layout: Layout::new(reduced, plan), turn: 0, fine: f64::MAX.sqrt() }
    }

    /// Moves the next reader to the file that is best once `noise` is added, and says if it moved.
    #[inline]
    fn step(&mut self, random: &mut Random, mut noise: impl FnMut() -> f64) -> bool {
        let reader = ReaderIndex::new(self.turn);
        self.turn = if self.turn + 1 == self.reduced.readers.len() { 0 } else { self.turn + 1 };
        let room = self.reduced.most_size - self.layout.total_size;
        let excess = |growth: Size| (growth.max(room) - room - (-room).max(0)) as f64;
        let (mut least, mut chosen) = (noise(), None);
        self.layout.moves(reader, random, |file, change, growth| {
            let felt = change as f64 + self.fine * excess(growth) + noise();
            if felt < least {
                (least, chosen) = (felt, Some(file));
            }
        });
        chosen.inspect(|&file| self.layout.relocate(reader, file)).is_some()
    }

    fn offer(&self, search: &mut Search<'_, Plan>) {
        if self.layout.total_size <= self.reduced.most_size {
            search.offer(self.layout.score, || self.layout.plan.clone());
        }
    }

    /// Moves readers for as long as that gains, and never further above the limit on size.
    pub(super) fn descend(&mut self, search: &mut Search<'_, Plan>) {
        let fine = std::mem::replace(&mut self.fine, f64::MAX.sqrt());
        let mut unmoved = 0;
        while unmoved < self.reduced.readers.len() && search.next_iteration() {
            self.layout.steps = 0;
            while unmoved < self.reduced.readers.len() && self.layout.steps < STEPS_PER_ITERATION {
                unmoved = if self.step(&mut search.random, || 0.0) { 0 } else { unmoved + 1 };
            }
            self.offer(search);
        }
        self.fine = fine;
    }

    /// The mean cost of a reader's cheapest move, which sets the scale of temperatures.
    pub(super) fn stiffness(&mut self, random: &mut Random) -> f64 {
        const MOST_SAMPLED: usize = 200;
        let sample =
            self.reduced.all_readers().step_by(self.reduced.readers.len().div_ceil(MOST_SAMPLED));
        let cheapest = |reader| {
            let mut least = f64::INFINITY;
            self.layout
                .moves(reader, random, |_, change, _| least = least.min(change.abs() as f64));
            least.is_finite().then_some(least)
        };
        let costs: Vec<f64> = sample.filter_map(cheapest).collect();
        (costs.iter().sum::<f64>() / costs.len().max(1) as f64).max(1.0)
    }

    /// Cools from `hot` to `cold` in `iterations`, or faster if the budget is shorter.
    pub(super) fn cool(
        &mut self,
        (hot, cold): (f64, f64),
        iterations: u64,
        search: &mut Search<'_, Plan>,
    ) {
        // The least of sums with Gumbel noise is a draw from the Boltzmann distribution.
        let gumbel = |rank: usize| (-((rank as f64 + 0.5) / NOISES as f64).ln()).ln();
        let mut noises: [f64; NOISES] = std::array::from_fn(gumbel);
        search.random.shuffle(&mut noises);
        let mean_size = self.layout.total_size.max(1) as f64 / self.reduced.blocks.len() as f64;
        self.fine = hot / mean_size;
        search.within(0.98, |search| {
            for iteration in 0..iterations {
                let progress = search.spent().max(iteration as f64 / iterations as f64);
                if !search.next_iteration() {
                    return;
                }
                let temperature = hot * (cold / hot).powf(progress);
                self.layout.steps = 0;
                while self.layout.steps < STEPS_PER_ITERATION {
                    let mut position = search.random.usize(..NOISES);
                    self.step(&mut search.random, || {
                        position += 1;
                        temperature * noises[position % NOISES]
                    });
                }
                let fits = self.layout.total_size <= self.reduced.most_size;
                self.fine = (self.fine * if fits { 0.9 } else { 1.1 }).clamp(1e-3, 1e30);
                self.offer(search);
            }
        });
        self.descend(search);
    }
}
