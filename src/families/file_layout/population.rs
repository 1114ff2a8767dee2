//! A memetic algorithm on a few annealed layouts. Single readers move too slowly to decide where
//! the files should be, so a crossover copies whole files, and a short anneal repairs the rest.

use super::annealing::Annealing;
use super::reduced::{ReaderIndex, Reduced};
use super::{FileIndex, Plan};
use crate::model::Score;
use crate::search::{Random, Search};

const MEMBERS: usize = 8;
/// The share of the budget after which no more members are annealed.
const CREATION_SHARE: f64 = 0.4;
/// Temperatures, as shares of the typical cost of a move.
const HOT: f64 = 0.7;
const WARM: f64 = 0.15;
const COLD: f64 = 0.08;
/// A sweep gives each reader one chance to move.
const CREATION_SWEEPS: usize = 600;
/// The short, hot run before a new member's own, which finds the scale of its temperatures.
const TRIAL_SWEEPS: usize = 10;
const TRIAL_HOT: f64 = 3.0;
const TRIAL_SHARE: f64 = 0.1;
/// Sweeps after a crossover.
const REPAIR_SWEEPS: usize = 5;
/// The most files that a crossover takes, as a share of the donor's.
const MOST_INHERITED_SHARE: f64 = 0.4;
/// Failed crossovers, per reader, after which the population starts again.
const PATIENCE: usize = 2;

pub(super) struct Population<'a> {
    reduced: &'a Reduced,
    annealing: Annealing<'a>,
    move_cost: f64,
    members: Vec<(Score, Plan)>,
    /// Attempts at a member since the population began, and failed crossovers since the last gain.
    created: usize,
    failures: usize,
}

impl<'a> Population<'a> {
    pub(super) fn new(reduced: &'a Reduced, start: &Plan) -> Self {
        let annealing = Annealing::new(reduced, start);
        Self { reduced, annealing, move_cost: 1.0, members: Vec::new(), created: 0, failures: 0 }
    }

    /// Anneals a new member, or tries to improve one.
    pub(super) fn step(&mut self, search: &mut Search<'_, Plan>) -> Option<()> {
        let (best_score, best) = search.best()?;
        if self.failures > PATIENCE * self.reduced.readers.len() + 100 {
            self.members.clear();
            self.created = 0;
            self.failures = 0;
        }
        let is_late = search.spent() > CREATION_SHARE && self.created > 0;
        if self.created < MEMBERS && !is_late {
            self.create_member(search);
            return Some(());
        }
        if self.members.is_empty() {
            self.members.push((best_score, Plan::clone(&best)));
        }
        let random = &mut search.random;
        let [recipient, donor] = [(); 2].map(|()| random.usize(..self.members.len()));
        self.annealing.layout.move_to(&self.members[recipient].1);
        let displaced = if recipient != donor {
            crossover(self.reduced, &mut self.annealing, &self.members[donor].1, random)
        } else if self.members[recipient].0 > best_score && random.bool() {
            crossover(self.reduced, &mut self.annealing, &best, random)
        } else {
            self.mutate(random)
        };
        for reader in displaced {
            self.annealing.evict(reader, &mut search.random);
            self.annealing.count_steps(search)?;
        }
        self.annealing.cool((self.move_cost * WARM, self.move_cost * COLD), REPAIR_SWEEPS, search);
        self.failures += 1;
        let score = self.new_score().filter(|&score| score < self.members[recipient].0)?;
        self.members[recipient] = (score, self.annealing.layout.plan.clone());
        self.failures = 0;
        Some(())
    }

    /// The layout's score, unless a member has it already.
    fn new_score(&self) -> Option<Score> {
        self.annealing.score().filter(|&score| self.members.iter().all(|member| member.0 != score))
    }

    fn create_member(&mut self, search: &mut Search<'_, Plan>) {
        // A layout that was never annealed says little about the right temperatures.
        for (sweeps, hot, share) in
            [(TRIAL_SWEEPS, TRIAL_HOT, TRIAL_SHARE), (CREATION_SWEEPS, HOT, 1.0)]
        {
            let move_cost = self.annealing.typical_move_cost(&mut search.random);
            let range = (move_cost * hot, move_cost * COLD);
            search.within(share, |search| self.annealing.cool(range, sweeps, search));
        }
        self.move_cost = self.annealing.typical_move_cost(&mut search.random);
        self.members
            .extend(self.new_score().map(|score| (score, self.annealing.layout.plan.clone())));
        self.created += 1;
    }

    /// Gives a random file to a random reader, and gives the readers that must leave it.
    fn mutate(&mut self, random: &mut Random) -> Vec<ReaderIndex> {
        let layout = &mut self.annealing.layout;
        let [seed, occupant] =
            [(); 2].map(|()| ReaderIndex::new(random.usize(..layout.plan.len())));
        let file = layout.plan[occupant];
        let displaced = layout.members(file).iter().copied().filter(|&r| r != seed).collect();
        layout.relocate(seed, file);
        displaced
    }
}

/// Copies some neighbouring files of `donor`, each over the file that it empties most, and gives
/// the readers that must leave them.
fn crossover(
    reduced: &Reduced,
    annealing: &mut Annealing<'_>,
    donor: &Plan,
    random: &mut Random,
) -> Vec<ReaderIndex> {
    let layout = &mut annealing.layout;
    let mut groups = vec![Vec::new(); reduced.most_files];
    reduced.all_readers().for_each(|reader| groups[donor[reader]].push(reader));
    let used = groups.iter().filter(|group| !group.is_empty()).count();
    let mut taken = vec![false; reduced.most_files];
    let mut displaced = Vec::new();
    let mut next = Some(ReaderIndex::new(random.usize(..donor.len())));
    for _ in 0..random.usize(1..=1 + (used as f64 * MOST_INHERITED_SHARE) as usize) {
        let Some(reader) = next else { break };
        let group = std::mem::take(&mut groups[donor[reader]]);
        let mut homes: Vec<FileIndex> = group.iter().map(|&reader| layout.plan[reader]).collect();
        homes.retain(|&file| !taken[file]);
        homes.sort_unstable();
        let emptied = |same: &[FileIndex]| {
            (
                (same.len() as f64 + random.f64()) / (layout.members(same[0]).len() + 1) as f64,
                same[0],
            )
        };
        let most = homes.chunk_by(|a, b| a == b).map(emptied).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, file)) = most else { break };
        taken[file] = true;
        displaced.extend_from_slice(layout.members(file));
        displaced.retain(|&other| donor[other] != donor[reader]);
        group.into_iter().for_each(|reader| layout.relocate(reader, file));
        next = random.choice(&displaced).copied();
    }
    displaced
}
