//! A few annealed layouts that take over each other's files. Single readers move too slowly to
//! decide where the files should be; a graft moves whole files, and a short anneal mends the rest.

use super::annealing::Annealing;
use super::reduced::{ReaderIndex, Reduced};
use super::{FileIndex, Plan};
use crate::model::Score;
use crate::search::{Random, Search};

const MEMBERS: usize = 8;
/// The share of the budget after which no more members are annealed.
const FOUNDING: f64 = 0.4;
/// Temperatures, as shares of the stiffness.
const HOT: f64 = 0.7;
const WARM: f64 = 0.15;
const COLD: f64 = 0.08;
const FOUNDING_SWEEPS: usize = 600;
const MENDING_SWEEPS: usize = 5;
/// The most files that a graft takes, as a share of the donor's.
const GRAFTED: f64 = 0.4;
/// Failed grafts, per reader, after which the population starts again.
const PATIENCE: usize = 2;

pub(super) struct Population<'a> {
    reduced: &'a Reduced,
    annealing: Annealing<'a>,
    stiffness: f64,
    members: Vec<(Score, Plan)>,
    /// Attempts at a member since the population began, and failed grafts since the last gain.
    founded: usize,
    failures: usize,
}

impl<'a> Population<'a> {
    pub(super) fn new(reduced: &'a Reduced, start: &Plan) -> Self {
        let annealing = Annealing::new(reduced, start);
        Self { reduced, annealing, stiffness: 1.0, members: Vec::new(), founded: 0, failures: 0 }
    }

    /// Anneals a new member, or tries to improve one.
    pub(super) fn step(&mut self, search: &mut Search<'_, Plan>) -> Option<()> {
        let (best_score, best) = search.best()?;
        if self.failures > PATIENCE * self.reduced.readers.len() + 100 {
            self.members.clear();
            self.founded = 0;
            self.failures = 0;
        }
        let is_late = search.spent() > FOUNDING && self.founded > 0;
        if self.founded < MEMBERS && !is_late {
            self.found(search);
            return Some(());
        }
        if self.members.is_empty() {
            self.members.push((best_score, Plan::clone(&best)));
        }
        let random = &mut search.random;
        let [recipient, donor] = [(); 2].map(|()| random.usize(..self.members.len()));
        self.annealing.layout.follow(&self.members[recipient].1);
        let leftovers = if recipient != donor {
            graft(self.reduced, &mut self.annealing, &self.members[donor].1, random)
        } else if self.members[recipient].0 > best_score && random.bool() {
            graft(self.reduced, &mut self.annealing, &best, random)
        } else {
            self.reseed(random)
        };
        for reader in leftovers {
            self.annealing.evict(reader, &mut search.random);
            self.annealing.count_steps(search)?;
        }
        self.annealing.cool((self.stiffness * WARM, self.stiffness * COLD), MENDING_SWEEPS, search);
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

    fn found(&mut self, search: &mut Search<'_, Plan>) {
        // A layout that was never annealed says little about the right temperatures.
        for sweeps in [FOUNDING_SWEEPS / 60, FOUNDING_SWEEPS] {
            let stiffness = self.annealing.stiffness(&mut search.random);
            let (heat, share) = if sweeps < FOUNDING_SWEEPS { (3.0, 0.1) } else { (HOT, 1.0) };
            let range = (stiffness * heat, stiffness * COLD);
            search.within(share, |search| self.annealing.cool(range, sweeps, search));
        }
        self.stiffness = self.annealing.stiffness(&mut search.random);
        self.members
            .extend(self.new_score().map(|score| (score, self.annealing.layout.plan.clone())));
        self.founded += 1;
    }

    /// Gives a random file to a random reader, and says who must leave it.
    fn reseed(&mut self, random: &mut Random) -> Vec<ReaderIndex> {
        let layout = &mut self.annealing.layout;
        let [seed, tenant] = [(); 2].map(|()| ReaderIndex::new(random.usize(..layout.plan.len())));
        let file = layout.plan[tenant];
        let leftovers = layout.members(file).iter().copied().filter(|&r| r != seed).collect();
        layout.relocate(seed, file);
        leftovers
    }
}

/// Copies some neighbouring files of `donor`, each over the file that it empties most, and says
/// who must leave them.
fn graft(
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
    let mut leftovers = Vec::new();
    let mut next = Some(ReaderIndex::new(random.usize(..donor.len())));
    for _ in 0..random.usize(1..=1 + (used as f64 * GRAFTED) as usize) {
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
        leftovers.extend_from_slice(layout.members(file));
        leftovers.retain(|&other| donor[other] != donor[reader]);
        group.into_iter().for_each(|reader| layout.relocate(reader, file));
        next = random.choice(&leftovers).copied();
    }
    leftovers
}
