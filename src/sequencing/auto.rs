//! The general search: which solvers a subproblem gets, and how they share the budget.

use super::anneal::{anneal, is_settled};
use super::network::Network;
use super::stages::Stages;
use super::{
    Flow, Objective, Schedule, Subproblem, disjunctive, dispatch, exact, first_schedule, swaps,
    tabu,
};
use crate::search::Search;

/// Shares are of the budget that is left at the time.
struct Tuning {
    /// Iterations on one thread, which settle tiny cases before any other thread starts.
    opening_iterations: u64,
    opening_proof_rounds: usize,
    opening_share: f64,
    /// Of the opening. The tree gets the rest.
    opening_local_search_share: f64,
    /// Up to a tree of 2 to this power leaves, a proof gets this share.
    proof_shares: [(f64, f64); 2],
    /// The share of local search before a proof, whose best plan lets the tree prune.
    share_before_proof: f64,
    /// The opening of a shop that suits the disjunctive tree, which takes far larger ones.
    disjunctive_opening_iterations: usize,
    disjunctive_opening_rounds: usize,
    /// Up to this many operations, that tree gets this share, after the given one of local search.
    disjunctive_shares: [(usize, f64); 2],
    share_before_disjunctive: f64,
    /// The share of the tabu search where `branch_and_bound` was asked for.
    share_before_branch_and_bound: f64,
    dispatch_share: f64,
    /// Of iterated greedy, where there are stages.
    stages_share: f64,
    /// Of the tabu search where it overlooks something, and annealing takes the rest: the price of
    /// moves, their number among equal plans, or how badly deadlines and pins are missed.
    tabu_share_with_move_cost: f64,
    tabu_share_in_repair: f64,
    tabu_share_with_promises: f64,
    /// Annealing is better at filling the gaps of a calendar, and the tabu search at ordering routes.
    tabu_share_with_calendars: f64,
    /// Of annealing by critical swaps. The general annealing has other moves to end with.
    swaps_share: f64,
}

const TUNING: Tuning = Tuning {
    opening_iterations: 4,
    opening_proof_rounds: 1,
    opening_share: 0.3,
    opening_local_search_share: 0.5,
    proof_shares: [(48.0, 0.7), (80.0, 0.15)],
    share_before_proof: 0.03,
    disjunctive_opening_iterations: 10,
    disjunctive_opening_rounds: 10,
    disjunctive_shares: [(105, 0.8), (160, 0.3)],
    share_before_disjunctive: 0.3,
    share_before_branch_and_bound: 0.1,
    dispatch_share: 0.1,
    stages_share: 0.7,
    tabu_share_with_move_cost: 0.25,
    tabu_share_in_repair: 0.7,
    tabu_share_with_promises: 0.5,
    tabu_share_with_calendars: 0.5,
    swaps_share: 0.85,
};

/// Improves the best plan so far, or a first one. `starts` are others worth starting from.
pub(crate) fn improve(
    problem: &Subproblem,
    starts: &[Schedule],
    search: &mut Search<'_, Schedule>,
) {
    offer_a_first_plan(problem, search);
    if is_over(problem, search) {
        return;
    }
    let is_shop = is_shop(problem);
    if is_shop {
        search.within(TUNING.dispatch_share, |search| dispatch(problem, None, search));
    }
    let network = is_shop.then(|| Network::new(problem)).flatten();
    let local_search = LocalSearch { problem, network: network.as_ref(), starts };
    let is_proved = match network.as_ref().filter(|network| disjunctive::applies(network)) {
        Some(network) => attempt_disjunctive_proof(network, &local_search, search),
        None => attempt_proof(&local_search, search),
    };
    if !is_proved {
        local_search.run(search);
    }
}

/// Branch and bound for most of the budget. In a shop, a short tabu search gives it a plan to beat.
pub(crate) fn prove(problem: &Subproblem, search: &mut Search<'_, Schedule>) {
    offer_a_first_plan(problem, search);
    let Some(network) = Network::new(problem).filter(disjunctive::applies) else {
        exact::prove(problem, usize::MAX, search);
        return;
    };
    search.within(TUNING.dispatch_share, |search| dispatch(problem, None, search));
    if !open_disjunctive_proof(&network, TUNING.disjunctive_opening_rounds, search) {
        search.within(TUNING.share_before_branch_and_bound, |search| {
            tabu::improve(&network, &[], search)
        });
        disjunctive::prove(&network, usize::MAX, search);
    }
}

/// The tabu search alone. It improves only a makespan.
pub(crate) fn tabu_search(problem: &Subproblem, search: &mut Search<'_, Schedule>) {
    offer_a_first_plan(problem, search);
    if let Some(network) = Network::new(problem).filter(Network::is_makespan) {
        tabu::improve(&network, &[], search);
    }
}

/// Whether the best plan keeps all promises and meets the bound. A repair may then still save moves.
pub(super) fn is_value_settled(search: &Search<'_, Schedule>) -> bool {
    search.best_score() <= search.bound() && search.best_rank().excess == 0
}

fn is_over(problem: &Subproblem, search: &Search<'_, Schedule>) -> bool {
    search.finished() || is_settled(problem, search)
}

fn offer_a_first_plan(problem: &Subproblem, search: &mut Search<'_, Schedule>) {
    if search.best().is_none() {
        problem.offer(first_schedule(problem), search);
    }
}

/// Whether the order on the machines is the heart of the problem, rather than the choice among them.
fn is_shop(problem: &Subproblem) -> bool {
    let has_routes = problem.shop.operation_count() > problem.shop.terms.len();
    let has_choices = problem.choices.entries().len() > problem.len();
    matches!(problem.shop.flow, Flow::Free)
        && problem.shop.objective != Objective::IdleTime
        && (has_routes || !has_choices)
}

/// The searches that prove nothing.
struct LocalSearch<'a> {
    problem: &'a Subproblem,
    /// `Some` where the searches on paths suit the problem.
    network: Option<&'a Network<'a>>,
    starts: &'a [Schedule],
}

impl LocalSearch<'_> {
    fn run(&self, search: &mut Search<'_, Schedule>) {
        match self.network {
            Some(network) if network.is_makespan() => {
                let share = self.share_of_paths(network);
                search.within(share, |search| self.shorten_makespan(network, search));
            }
            Some(network) if swaps::suit(network) => {
                let share = self.share_of_paths(network).min(TUNING.swaps_share);
                search.within(share, |search| {
                    search.portfolio(|search| swaps::anneal(network, search))
                });
            }
            _ => {}
        }
        if !is_over(self.problem, search) {
            search.portfolio(|search| anneal(self.problem, self.starts, u64::MAX, search));
        }
    }

    fn share_of_paths(&self, network: &Network<'_>) -> f64 {
        match self.problem.move_cost {
            Some(cost) if cost > 0.0 => TUNING.tabu_share_with_move_cost,
            _ if network.has_deadlines_or_pins() => TUNING.tabu_share_with_promises,
            _ if network.has_calendars => TUNING.tabu_share_with_calendars,
            Some(_) => TUNING.tabu_share_in_repair,
            None => 1.0,
        }
    }

    fn shorten_makespan(&self, network: &Network<'_>, search: &mut Search<'_, Schedule>) {
        let mut starts = self.starts.to_vec();
        if let Some(stages) = Stages::new(network).filter(|_| !search.finished()) {
            starts.extend(search.within(TUNING.stages_share, |search| stages.improve(search)));
        }
        if !search.finished() {
            tabu::improve(network, &starts, search);
        }
    }
}

/// Gives the general tree a share that suits its size, and tells whether it came to its end.
fn attempt_proof(local_search: &LocalSearch<'_>, search: &mut Search<'_, Schedule>) -> bool {
    let problem = local_search.problem;
    let size = tree_size(problem);
    let proof_share = TUNING.proof_shares.iter().find(|&&(most, _)| size <= most);
    let Some(&(_, proof_share)) = proof_share.filter(|_| !is_over(problem, search)) else {
        return false;
    };
    let is_proved = search.within(TUNING.opening_share, |search| {
        search.within(TUNING.opening_local_search_share, |search| {
            anneal(problem, &[], TUNING.opening_iterations, search)
        });
        exact::prove(problem, TUNING.opening_proof_rounds, search)
    });
    if is_proved {
        return true;
    }
    search.within(TUNING.share_before_proof, |search| local_search.run(search));
    !is_over(problem, search)
        && search.within(proof_share, |search| exact::prove(problem, usize::MAX, search))
}

/// As [`attempt_proof`], with the disjunctive tree. A shop too large for that still gets its bound.
fn attempt_disjunctive_proof(
    network: &Network<'_>,
    local_search: &LocalSearch<'_>,
    search: &mut Search<'_, Schedule>,
) -> bool {
    let proof_share = TUNING.disjunctive_shares.iter().find(|&&(most, _)| network.len() <= most);
    let rounds = proof_share.map_or(0, |_| TUNING.disjunctive_opening_rounds);
    let is_proved = open_disjunctive_proof(network, rounds, search);
    let Some(&(_, proof_share)) = proof_share.filter(|_| !is_proved) else { return is_proved };
    search.within(TUNING.share_before_disjunctive, |search| local_search.run(search));
    search.within(proof_share, |search| disjunctive::prove(network, usize::MAX, search))
}

/// A few iterations of the tabu search, the root's bound, and `rounds` of the tree. Tells whether
/// the tree came to its end.
fn open_disjunctive_proof(
    network: &Network<'_>,
    rounds: usize,
    search: &mut Search<'_, Schedule>,
) -> bool {
    search.within(TUNING.opening_share, |search| {
        search.within(TUNING.opening_local_search_share, |search| {
            tabu::open(network, TUNING.disjunctive_opening_iterations, search)
        });
        disjunctive::raise_bound(network, search);
        rounds > 0 && disjunctive::prove(network, rounds, search)
    })
}

/// About the binary logarithm of the number of plans.
fn tree_size(problem: &Subproblem) -> f64 {
    let orders = |count: usize| (2..=count).map(|factor| (factor as f64).log2()).sum::<f64>();
    if !matches!(problem.shop.flow, Flow::Free) {
        let items = problem.operations.iter().filter(|at| at.key.step == 0);
        let cuts = items.clone().filter(|at| at.key.item > 0).count();
        return 1.5 * orders(items.count() - cuts) + 2.0 * cuts as f64;
    }
    let choices: f64 = problem.indices().map(|at| (problem.choices(at).len() as f64).log2()).sum();
    let machines = problem.machines.len().min(problem.len());
    choices + machines as f64 * orders(problem.len().div_ceil(machines))
}
