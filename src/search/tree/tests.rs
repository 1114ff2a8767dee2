use super::*;
use crate::search::Random;
use crate::search::tests::with_iterations;

const SIZE: usize = 7;
/// So much that the search takes many rounds.
const WORK_PER_NODE: usize = WORK_PER_ROUND / 10;

type Costs = [[Score; SIZE]; SIZE];

/// Gives each row a column of its own, at the least cost.
struct Assignments {
    costs: Costs,
    columns: Vec<usize>,
    ceiling: Score,
}

impl Assignments {
    fn cost(&self) -> Score {
        self.columns.iter().zip(&self.costs).map(|(&column, row)| row[column]).sum()
    }
}

impl Tree<Vec<usize>> for Assignments {
    fn branch(&mut self, _: Score, branches: &mut Vec<Branch>) -> usize {
        for column in (0..SIZE).filter(|column| !self.columns.contains(column)) {
            let bound = self.cost() + self.costs[self.columns.len()][column];
            branches.push(Branch { bound, choice: column as u32 });
        }
        WORK_PER_NODE
    }

    fn enter(&mut self, choice: u32) {
        self.columns.push(choice as usize);
    }

    fn leave(&mut self) {
        self.columns.pop().unwrap();
    }

    fn offer_leaf(&mut self, search: &mut Search<'_, Vec<usize>>) -> bool {
        let is_leaf = self.columns.len() == SIZE;
        if is_leaf {
            search.offer(self.cost(), || self.columns.clone());
        }
        is_leaf
    }

    fn cutoff(&self, search: &Search<'_, Vec<usize>>) -> Score {
        search.best_score().min(self.ceiling)
    }
}

fn costs(seed: u64) -> Costs {
    let mut random = Random::with_seed(seed);
    [(); SIZE].map(|()| [(); SIZE].map(|()| random.i64(10..100)))
}

fn brute_force(rows: &[[Score; SIZE]], taken: u32) -> Score {
    let [row, rest @ ..] = rows else { return 0 };
    let free = (0..SIZE).filter(|column| taken >> column & 1 == 0);
    free.map(|column| row[column] + brute_force(rest, taken | 1 << column)).min().unwrap()
}

fn tree_search(costs: Costs, ceiling: Score) -> TreeSearch<'static, Vec<usize>> {
    let new_tree = move || Assignments { costs, columns: Vec::new(), ceiling };
    TreeSearch::new(WORK_PER_NODE, move || Box::new(new_tree()))
}

#[test]
fn a_search_that_is_paused_and_resumed_proves_the_optimum() {
    for (seed, threads) in (0..9).zip([1, 2, 3].into_iter().cycle()) {
        let optimum = brute_force(&costs(seed), 0);
        with_iterations(1 << 40, threads, |search| {
            let mut tree = tree_search(costs(seed), Score::MAX).proving();
            assert_eq!(tree.least_open_bound(), Some(0));
            while !tree.advance(3, search) && !search.finished() {
                assert!(search.bound() <= optimum);
            }
            assert_eq!((search.best_score(), search.bound()), (optimum, optimum));
        });
    }
}

#[test]
fn a_search_raises_no_bound_unless_asked_also_inside_a_portfolio() {
    with_iterations(1 << 40, 2, |search| {
        search.portfolio(|search| {
            let mut tree = tree_search(costs(0), Score::MAX);
            assert!(tree.advance(usize::MAX, search));
            assert_eq!(tree.least_open_bound(), None);
        });
        assert_eq!((search.best_score(), search.bound()), (brute_force(&costs(0), 0), 0));
    });
}

#[test]
fn a_lower_cutoff_proves_only_itself() {
    let ceiling = brute_force(&costs(0), 0) - 5;
    with_iterations(1 << 40, 2, |search| {
        assert!(tree_search(costs(0), ceiling).proving().advance(usize::MAX, search));
        assert_eq!((search.best_score(), search.bound()), (Score::MAX, ceiling));
    });
}

#[test]
fn a_search_that_is_cut_short_is_repeatable() {
    let run = || {
        with_iterations(60, 3, |search| {
            let mut tree = tree_search(costs(1), Score::MAX);
            assert!(!tree.advance(usize::MAX, search));
            (search.best(), tree.least_open_bound())
        })
    };
    let first = run();
    for _ in 0..5 {
        assert_eq!(run(), first);
    }
}
