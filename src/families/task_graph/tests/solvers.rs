use super::*;
use crate::families::task_graph::exact::explore;
use crate::families::task_graph::relaxation::Relaxation;
use crate::families::task_graph::{assignment, balance, dispatch};
use crate::model::{Events, Outcome};
use crate::problem::testing::assert_brackets;

fn small_instance(seed: u64, most_tasks: usize) -> Value {
    let random = &mut Random::with_seed(seed);
    let (tasks, machines) = (random.usize(1..=most_tasks), random.usize(1..=3));
    random_instance(random, tasks, machines)
}

fn independent(mut instance: Value) -> Value {
    instance["objective"] = OBJECTIVES[0].into();
    for task in instance["tasks"].as_array_mut().unwrap() {
        (task["depends_on"], task["weight"], task["release"]) = (json!([]), json!(2), json!(3));
    }
    instance
}

#[test]
fn heuristics_bracket_the_optimum_and_auto_proves_it() {
    for seed in 0..200 {
        let instance = small_instance(seed, 6);
        let optimum = BruteForce::new(&instance).optimum();
        for algorithm in HEURISTICS {
            assert_brackets(&run(&instance, algorithm, 10), optimum, &instance);
        }
        let report = run(&instance, "auto", 1000);
        assert_brackets(&report, optimum, &instance);
        assert_eq!(report.outcome, Outcome::Optimal, "{instance}");
    }
}

#[test]
fn the_exact_search_finds_the_optimum_unaided_and_the_tight_bound_holds() {
    for seed in 1000..1300 {
        let instance = small_instance(seed, 7);
        let (problem, optimum) = (problem_of(&instance), BruteForce::new(&instance).optimum());
        let units = TaskGraph::goal(&problem).units;
        searching(|search| {
            let relaxation = Relaxation::tight(&problem, search);
            assert!(units.value(relaxation.bound(&problem)) <= optimum, "{instance}");
            explore(&problem, &relaxation, usize::MAX, search);
            assert_eq!(units.value(search.best_score()), optimum, "{instance}");
            assert_eq!(search.bound(), search.best_score());
        });
    }
}

#[test]
fn a_tree_that_is_cut_short_or_shared_between_threads_keeps_a_sound_bound() {
    let mut unfinished = 0;
    for seed in 0..80 {
        let instance = random_instance(&mut Random::with_seed(seed), 7, 2);
        let problem = problem_of(&instance);
        let optimum = TaskGraph::goal(&problem).units.score(BruteForce::new(&instance).optimum());
        for iterations in [1, 2, 4, 8] {
            let rules = Rules::within(Duration::from_secs(600));
            let rules = Rules { threads: 2, iteration_limit: Some(iterations), ..rules };
            Incumbent::new(rules).search(|search| {
                explore(&problem, &Relaxation::rough(&problem), usize::MAX, search);
                assert!(search.bound() <= optimum, "{instance}");
                unfinished += u32::from(search.bound() < search.best_score());
            });
        }
    }
    assert!(unfinished > 20, "{unfinished}");
}

#[test]
fn the_mirrored_problem_has_the_same_optimum_and_its_plans_turn_back() {
    let mut mirrored = 0;
    for seed in 0..100 {
        let instance = small_instance(seed, 6);
        let problem = problem_of(&instance);
        let Some(mirror) = problem.mirrored() else { continue };
        let (_, plan) = searching(|search| {
            explore(&mirror, &Relaxation::rough(&mirror), usize::MAX, search);
            search.best().unwrap()
        });
        let solution = plan.mirrored(&mirror).render(&problem);
        let score = TaskGraph::check(&problem, &solution, &Events::default()).unwrap().score;
        assert_eq!(problem.frame.scale.value(score), BruteForce::new(&instance).optimum());
        mirrored += 1;
    }
    assert!(mirrored > 20);
}

#[test]
fn assignment_is_optimal_for_independent_tasks() {
    for seed in 0..100 {
        let instance = independent(small_instance(seed, 6));
        let report = run(&instance, "assignment", 0);
        assert_eq!(value(&report), BruteForce::new(&instance).optimum(), "{instance}");
        assert_eq!(report.outcome, Outcome::Optimal);
    }
}

/// Too large to enumerate, but an assignment is optimal if no cycle of moves between slots gains.
#[test]
fn a_larger_assignment_has_no_negative_cycle() {
    for seed in 0..20 {
        let problem = problem_of(&random_instance(&mut Random::with_seed(seed), 40, 4));
        let (tasks, ready): (Vec<_>, _) = (problem.tasks().collect(), [0, 7, 30, 2]);
        let orders = searching(|search| assignment::assign(&problem, &tasks, &ready, search));
        let mut slots = Vec::new();
        for (machine, order) in problem.machines().zip(orders.unwrap()) {
            let occupants = order.into_iter().rev().map(Some).chain([None]);
            slots.extend(occupants.zip(1..).map(|(task, depth)| (task, machine, depth)));
        }
        let cost = |task: Option<_>, &(_, machine, depth): &(_, _, i64)| {
            let duration = |task| problem.durations.get(task, machine).min(1 << 40);
            task.map_or(0, |task| depth * duration(task) + ready[..][machine])
        };
        let mut distances = vec![0; slots.len()];
        let settled = (0..=slots.len()).any(|_| {
            let before = distances.clone();
            for (from, distance) in slots.iter().zip(&before) {
                for (to, best) in slots.iter().zip(&mut distances) {
                    *best = (distance + cost(from.0, to) - cost(from.0, from)).min(*best);
                }
            }
            before == distances
        });
        assert!(settled, "seed {seed}");
    }
}

#[test]
fn staged_waits_for_the_slowest_machine_and_packing_fills_the_wait_fullest() {
    let on_second = |duration| json!({"durations": [null, duration], "depends_on": ["short"]});
    let instance = json!({"tasks": [
        {"id": "long", "durations": [10, null]}, {"id": "short", "durations": [null, 1]},
        on_second(2), on_second(4), on_second(5),
    ]});
    assert_eq!(value(&run(&instance, "staged", 0)), f64::from(10 + 1 + 12 + 16 + 21));
    assert_eq!(value(&run(&instance, "staged_packing", 0)), f64::from(10 + 1 + 5 + 10 + 12));
    let mut hasty = repeatable("staged_packing", 0);
    hasty.parameters.insert("node_limit".to_owned(), 2.into());
    assert_eq!(value(&solve(FAMILY, &instance, &hasty)), f64::from(10 + 1 + 3 + 7 + 15));
}

#[test]
fn packing_breaks_a_tie_by_total_completion_time() {
    let on_second = |duration| json!({"durations": [null, duration], "depends_on": ["short"]});
    let mut instance = json!({"tasks": [
        {"id": "long", "durations": [5, null]}, {"id": "short", "durations": [null, 1]},
        on_second(4), on_second(4),
    ]});
    instance["tasks"][3]["weight"] = 10.into();
    assert_eq!(value(&run(&instance, "staged_packing", 0)), f64::from(5 + 1 + 10 * 5 + 9));
}

/// Topcuoglu, Hariri and Wu (2002).
#[test]
fn heft_gives_the_makespan_of_its_papers_example_and_auto_proves_a_better_one() {
    let durations = [
        [14, 16, 9],
        [13, 19, 18],
        [11, 13, 19],
        [13, 8, 17],
        [12, 13, 10],
        [13, 16, 9],
        [7, 15, 11],
        [5, 11, 14],
        [18, 12, 20],
        [21, 7, 16],
    ];
    let transfers = [
        (1, 2, 18),
        (1, 3, 12),
        (1, 4, 9),
        (1, 5, 11),
        (1, 6, 14),
        (2, 8, 19),
        (2, 9, 16),
        (3, 7, 23),
        (4, 8, 27),
        (4, 9, 23),
        (5, 9, 13),
        (6, 8, 15),
        (7, 10, 17),
        (8, 10, 11),
        (9, 10, 13),
    ];
    let tasks: Value =
        (1..).zip(durations).map(|(id, row)| json!({"id": id, "durations": row})).collect();
    let transfers = transfers.map(|(from, to, size)| json!({"from": from, "to": to, "size": size}));
    let instance = json!({"objective": "makespan", "tasks": tasks, "transfers": transfers});
    assert_eq!(value(&run(&instance, "heft", 0)), 80.0);
    let report = run(&instance, "auto", 3000);
    assert_eq!((value(&report), report.outcome), (73.0, Outcome::Optimal));
}

#[test]
fn heft_uses_gaps() {
    let instance = json!({"objective": "makespan", "tasks": [
        {"id": "a", "durations": [5, null]},
        {"durations": [null, 6], "depends_on": ["a"]},
        {"durations": [null, 4]},
    ]});
    assert_eq!(value(&run(&instance, "heft", 0)), 11.0);
}

#[test]
fn the_starting_plans_pass_the_check() {
    for seed in 0..40 {
        let problem = problem_of(&random_instance(&mut Random::with_seed(seed), 25, 4));
        let plans = searching(|search| {
            let relaxation = Relaxation::tight(&problem, search);
            let fitted =
                dispatch::by_fit(&problem, &relaxation, &relaxation.ratios(), (2, 2), search);
            [fitted, balance::trial(&problem, &relaxation, 1, search)].map(Option::unwrap)
        });
        for plan in plans {
            let checked = TaskGraph::check(&problem, &plan.render(&problem), &Events::default());
            assert_eq!(checked.unwrap().score, plan.score(&problem), "seed {seed}");
        }
    }
}

#[test]
fn auto_is_repeatable_and_no_worse_than_the_published_methods() {
    for seed in 0..4 {
        let instance = random_instance(&mut Random::with_seed(seed), 50, 4);
        let report = run(&instance, "auto", 24);
        assert_eq!(report.solution, run(&instance, "auto", 24).solution);
        for algorithm in HEURISTICS {
            assert!(value(&report) <= value(&run(&instance, algorithm, 0)), "{instance}");
        }
    }
}

#[test]
fn every_algorithm_answers_without_any_time() {
    let instance = generated(json!({"tasks": 200, "density": 0}), 0);
    for algorithm in TaskGraph::DESCRIPTION.algorithms {
        let options = repeatable(algorithm.name, 10).with_time_limit(0.0);
        assert_eq!(solve(FAMILY, &instance, &options).outcome, Outcome::Feasible);
    }
}

#[test]
fn a_deep_chain_needs_no_deep_stack() {
    let instance = generated(json!({"tasks": 20_000, "machines": 1, "shape": "chain"}), 0);
    let problem = crate::Problem::new(FAMILY, instance).unwrap();
    for algorithm in ["auto", "staged_packing"] {
        assert_eq!(problem.solve(&repeatable(algorithm, 1)).unwrap().outcome, Outcome::Optimal);
    }
}

#[test]
fn the_example_is_solved_to_optimality() {
    let example: Value = serde_json::from_str(TaskGraph::DESCRIPTION.example).unwrap();
    assert_eq!(run(&example["instance"], "auto", 2000).outcome, Outcome::Optimal);
}
