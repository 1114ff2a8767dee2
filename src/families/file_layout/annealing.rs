//! Annealing in which a reader chooses among all files at once (a heat bath).

use super::layout::Layout;
use super::reduced::{ReaderIndex, Reduced};
use super::{FileIndex, Plan, Size};
use crate::model::Score;
use crate::search::{Random, Search, geometric};

const STEPS_PER_ITERATION: usize = 20_000;
/// Readers that move between two changes of temperature.
const MOVES_PER_TEMPERATURE: usize = 64;
/// Values of noise that are drawn once, and then used in turn.
const NOISES: usize = 1024;
/// A penalty on size that no gain in score outweighs.
const PROHIBITIVE: f64 = 1e30;
/// The factors on the penalty after a batch of moves that ends within the limit on size, and above
/// it.
const PENALTY_FALL: f64 = 0.95;
const PENALTY_RISE: f64 = 1.05;
/// The most of the budget that cooling takes. The rest is for the final descent.
const COOLING_SHARE: f64 = 0.95;

pub(super) struct Annealing<'a> {
    reduced: &'a Reduced,
    pub(super) layout: Layout<'a>,
    /// The next reader to move.
    turn: usize,
    /// Score per tick of total size above the limit.
    penalty: f64,
    /// The least of sums with this Gumbel noise is a draw from the Boltzmann distribution. Empty
    /// until it is needed.
    noises: Vec<f64>,
}

impl<'a> Annealing<'a> {
    pub(super) fn new(reduced: &'a Reduced, plan: &Plan) -> Self {
        Self {
            reduced,
            layout: Layout::new(reduced, plan),
            turn: 0,
            penalty: 1.0,
            noises: Vec::new(),
        }
    }

    /// `None` above the limit on size.
    pub(super) fn score(&self) -> Option<Score> {
        (self.layout.room() >= 0).then_some(self.layout.score)
    }

    /// Offers the layout and counts an iteration when one is due; `None` if the search must stop.
    pub(super) fn count_steps(&mut self, search: &mut Search<'_, Plan>) -> Option<()> {
        if self.layout.steps < STEPS_PER_ITERATION {
            return Some(());
        }
        self.layout.steps = 0;
        self.offer(search);
        search.next_iteration().then_some(())
    }

    fn offer(&self, search: &mut Search<'_, Plan>) {
        if let Some(score) = self.score() {
            search.offer(score, || {
                debug_assert_eq!(score, self.reduced.evaluate(&self.layout.plan).0);
                self.layout.plan.clone()
            });
        }
    }

    fn next_reader(&mut self) -> ReaderIndex {
        self.turn = if self.turn + 1 == self.reduced.readers.len() { 0 } else { self.turn + 1 };
        ReaderIndex::new(self.turn)
    }

    /// Moves a reader to the best other file, if there is one.
    pub(super) fn evict(&mut self, reader: ReaderIndex, random: &mut Random) {
        if let Some(file) =
            choose(&mut self.layout, reader, self.penalty, f64::INFINITY, random, || 0.0)
        {
            self.layout.relocate(reader, file);
        }
    }

    /// Moves readers for as long as that gains, and never further above the limit on size.
    pub(super) fn descend(&mut self, search: &mut Search<'_, Plan>) {
        let mut unmoved = 0;
        while unmoved < self.reduced.readers.len() && self.count_steps(search).is_some() {
            let reader = self.next_reader();
            unmoved += 1;
            if let Some(file) =
                choose(&mut self.layout, reader, PROHIBITIVE, 0.0, &mut search.random, || 0.0)
            {
                self.layout.relocate(reader, file);
                unmoved = 0;
            }
        }
        self.offer(search);
    }

    /// The mean cost of a reader's cheapest move, which sets the scale of temperatures.
    pub(super) fn typical_move_cost(&mut self, random: &mut Random) -> f64 {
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

    /// Cools from `hot` to `cold` while each reader has `sweeps` turns, or faster if the budget is
    /// shorter, and then descends.
    pub(super) fn cool(
        &mut self,
        (hot, cold): (f64, f64),
        sweeps: usize,
        search: &mut Search<'_, Plan>,
    ) {
        if self.noises.is_empty() {
            let gumbel = |rank: usize| (-((rank as f64 + 0.5) / NOISES as f64).ln()).ln();
            self.noises.extend((0..NOISES).map(gumbel));
            search.random.shuffle(&mut self.noises);
        }
        let batches =
            sweeps.saturating_mul(self.reduced.readers.len()).div_ceil(MOVES_PER_TEMPERATURE);
        search.within(COOLING_SHARE, |search| {
            for batch in 0..batches {
                let progress = search.spent().max(batch as f64 / batches as f64);
                let temperature = geometric(hot, cold, progress);
                for _ in 0..MOVES_PER_TEMPERATURE {
                    self.step(temperature, &mut search.random);
                    self.count_steps(search)?;
                }
                let change = if self.score().is_some() { PENALTY_FALL } else { PENALTY_RISE };
                self.penalty = (self.penalty * change).clamp(cold * 1e-6, PROHIBITIVE);
            }
            Some(())
        });
        if !search.finished() {
            self.descend(search);
        }
    }

    fn step(&mut self, temperature: f64, random: &mut Random) {
        let reader = self.next_reader();
        let mut position = random.usize(..NOISES);
        let noises = &self.noises[..NOISES];
        let mut noise = || {
            position += 1;
            temperature * noises[position % NOISES]
        };
        if let Some(file) = choose(&mut self.layout, reader, self.penalty, noise(), random, noise) {
            self.layout.relocate(reader, file);
        }
    }
}

/// The other file that is best for `reader` once `noise` is added, if that is below `staying`.
#[inline]
fn choose(
    layout: &mut Layout<'_>,
    reader: ReaderIndex,
    penalty: f64,
    staying: f64,
    random: &mut Random,
    mut noise: impl FnMut() -> f64,
) -> Option<FileIndex> {
    let room = layout.room();
    let excess = |growth: Size| (growth.max(room) - room - (-room).max(0)) as f64;
    let mut least = staying;
    let mut chosen = None;
    layout.moves(reader, random, |file, change, growth| {
        let cost = change as f64 + penalty * excess(growth) + noise();
        if cost < least {
            least = cost;
            chosen = Some(file);
        }
    });
    chosen
}
