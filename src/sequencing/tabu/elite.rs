//! The best plans of past runs, and new starts on the path between two of them (Peng, Lü and Cheng
//! 2015).

use crate::model::Time;
use crate::search::Random;
use crate::sequencing::OperationIndex;
use crate::sequencing::graph::Plan;

/// Bounds the time that one relinking can take in a huge shop.
const MOST_RELINKING_PASSES: usize = 2000;

impl Plan {
    /// A plan `share` of the way to `guide`. It comes from random swaps of neighbours that `guide` has
    /// the other way round, so it keeps every order that both plans have, and with that the routes.
    pub(super) fn towards(&self, guide: &Self, share: f64, random: &mut Random) -> Self {
        let mut goals = vec![0; self.order.len()];
        for (rank, &operation) in guide.order.iter().enumerate() {
            goals[operation] = rank;
        }
        let distance = |order: &[OperationIndex]| {
            order.iter().enumerate().map(|(rank, &at)| rank.abs_diff(goals[at])).sum::<usize>()
                as f64
        };
        let mut plan = self.clone();
        let wanted = distance(&plan.order) * (1.0 - share);
        for _ in 0..MOST_RELINKING_PASSES {
            if distance(&plan.order) <= wanted {
                break;
            }
            for _ in 0..plan.order.len() {
                let rank = random.usize(1..plan.order.len());
                if goals[plan.order[rank - 1]] > goals[plan.order[rank]] {
                    plan.order.swap(rank - 1, rank);
                }
            }
        }
        for (machine, &other) in plan.machines.iter_mut().zip(&guide.machines) {
            if *machine != other && random.f64() < share {
                *machine = other;
            }
        }
        plan
    }
}

pub(super) struct Elite {
    pub(super) plan: Plan,
    value: Time,
    /// Per operation: its place in its machine's queue.
    places: Vec<u32>,
}

impl Elite {
    pub(super) fn new(plan: Plan, value: Time, machine_count: usize) -> Self {
        let mut lengths = vec![0; machine_count];
        let mut places = vec![0; plan.order.len()];
        for &operation in &plan.order {
            places[operation] = lengths[plan.machines[operation]];
            lengths[plan.machines[operation]] += 1;
        }
        Self { plan, value, places }
    }

    /// The places by which operations differ; one on another machine counts as a few.
    fn distance(&self, other: &Self) -> u64 {
        const OTHER_MACHINE: u32 = 4;
        let machines = self.plan.machines.iter().zip(&other.plan.machines);
        let places = self.places.iter().zip(&other.places);
        let apart = |((a, b), (&first, &second)): (_, (&u32, &u32))| {
            u64::from(if a == b { first.abs_diff(second) } else { OTHER_MACHINE })
        };
        machines.zip(places).map(apart).sum()
    }
}

#[derive(Default)]
pub(super) struct Population {
    /// The best first.
    pub(super) members: Vec<Elite>,
}

impl Population {
    pub(super) fn add(&mut self, elite: Elite) {
        // A newcomer goes ahead of its equals, so that the population drifts across a plateau.
        let place = self.members.partition_point(|member| member.value < elite.value);
        self.members.insert(place, elite);
    }

    /// Each pair's distance, with the position of its worse member.
    fn pairs(&self) -> impl Iterator<Item = (u64, usize)> {
        self.members.iter().enumerate().flat_map(|(worse, member)| {
            self.members[..worse].iter().map(move |better| (better.distance(member), worse))
        })
    }

    pub(super) fn mean_distance(&self) -> f64 {
        let total: u64 = self.pairs().map(|(distance, _)| distance).sum();
        total as f64 / (self.members.len() * self.members.len().saturating_sub(1) / 2).max(1) as f64
    }

    /// Drops members down to `size`: first those within `spacing` of a better one, then the worst.
    pub(super) fn cut_to(&mut self, size: usize, spacing: f64) {
        while self.members.len() > size {
            let crowded = self.pairs().min().filter(|&(distance, _)| distance as f64 <= spacing);
            self.members.remove(crowded.map_or(self.members.len() - 1, |(_, worse)| worse));
        }
    }

    /// Two different members. There must be two.
    pub(super) fn parents(&self, random: &mut Random) -> (&Plan, &Plan) {
        let count = self.members.len();
        let first = random.usize(..count);
        let second = (first + random.usize(1..count)) % count;
        (&self.members[first].plan, &self.members[second].plan)
    }
}
