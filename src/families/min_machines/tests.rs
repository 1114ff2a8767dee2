use petgraph::graph::UnGraph;
use serde_json::{Value, json};

use crate::families::Family;
use crate::model::{Options, Outcome, Report, Solution};
use crate::problem::testing::{self, assert_brackets, repeatable};
use crate::problem::{self, Problem};
use crate::search::{Incumbent, Random, Rules, Search};

use super::instance::Task;
use super::patterns::Patterns;
use super::pricing::Pricing;
use super::{Definition, MinMachines, Plan, bounds, dispatch, ejection, packing};

const FAMILY: Family = Family::MinMachines;

fn task(release: i64, slack: i64, duration: i64) -> Task {
    Task { release, deadline: release + slack + duration, duration }
}

fn instance(tasks: &[Task], divisor: f64) -> Value {
    let write = |task: &Task| {
        let [release, deadline, duration] =
            [task.release, task.deadline, task.duration].map(|time| time as f64 / divisor);
        json!({"release": release, "deadline": deadline, "duration": duration})
    };
    json!({"tasks": tasks.iter().map(write).collect::<Value>()})
}

fn generated(parameters: Value, seed: u64) -> Value {
    problem::generate(FAMILY, parameters.as_object().unwrap(), seed).unwrap()
}

fn tasks_of(instance: &Value) -> Vec<Task> {
    let read = |task: &Value| {
        let [release, deadline, duration] =
            ["release", "deadline", "duration"].map(|field| task[field].as_i64().unwrap());
        Task { release, deadline, duration }
    };
    instance["tasks"].as_array().unwrap().iter().map(read).collect()
}

fn solve(instance: &Value, algorithm: &str, iterations: u64) -> Report {
    testing::solve(FAMILY, instance, &repeatable(algorithm, iterations))
}

fn refusal(instance: &Value, algorithm: &str) -> Option<String> {
    let problem = Problem::new(FAMILY, instance.clone()).unwrap();
    problem.prepare(&repeatable(algorithm, 0)).err().map(|invalid| invalid.to_string())
}

/// For each set of tasks, the earliest end on one machine, if they fit.
fn ends(tasks: &[Task]) -> Vec<Option<i64>> {
    let mut ends = vec![Some(0)];
    for set in 1..1_usize << tasks.len() {
        let with_last = |last: usize| {
            let end = ends[set ^ 1 << last]?.max(tasks[last].release) + tasks[last].duration;
            (end <= tasks[last].deadline).then_some(end)
        };
        ends.push((0..tasks.len()).filter(|last| set >> last & 1 == 1).filter_map(with_last).min());
    }
    ends
}

fn brute_force(tasks: &[Task]) -> i64 {
    let (ends, mut fewest) = (ends(tasks), vec![0]);
    for set in 1..ends.len() {
        let parts =
            std::iter::successors(Some(set), |part| Some((part - 1) & set).filter(|&p| p > 0));
        let fitting = parts.filter(|&part| ends[part].is_some());
        fewest.push(fitting.map(|part| fewest[set ^ part] + 1).min().unwrap());
    }
    fewest[ends.len() - 1]
}

fn assert_optimal(instance: &Value, algorithm: &str, optimum: i64) {
    let report = solve(instance, algorithm, 10_000);
    assert_brackets(&report, optimum as f64, instance);
    assert_eq!(report.outcome, Outcome::Optimal, "{algorithm}: {instance}");
}

/// Loose, tight and common windows, with zeros and twins.
fn small_case(seed: u64) -> Vec<Task> {
    let mut random = Random::with_seed(seed);
    let draw = |random: &mut Random| match seed % 4 {
        0 => task(random.i64(0..12), random.i64(0..8), random.i64(0..9)),
        1 => task(random.i64(0..3), random.i64(0..4), random.i64(0..4)),
        2 => task(random.i64(0..6), random.i64(0..11), random.i64(7..14)),
        _ => Task { release: 2, deadline: 22, duration: random.i64(0..14) },
    };
    (0..random.usize(1..=9)).map(|_| draw(&mut random)).collect()
}

/// Runs one part of `auto` from a plan with a machine per task, and checks the plan that it leaves.
fn run_alone(tasks: &[Task], part: impl FnOnce(&mut Search<'_, Plan>)) -> (i64, i64) {
    let rules = Rules::within(std::time::Duration::from_secs(600));
    let incumbent = Incumbent::new(Rules { iteration_limit: Some(400), ..rules });
    incumbent.search(|search| {
        let apart = crate::model::TaskIndex::all(tasks.len()).map(|task| vec![task]);
        super::offer(search, apart.collect());
        part(search);
        let (score, plan) = search.best().unwrap();
        let mut placed = plan.concat();
        placed.sort();
        assert!(placed.iter().map(|task| task.get()).eq(0..tasks.len()), "{tasks:?}");
        for order in plan.iter() {
            order.iter().fold(0, |free: i64, &task| {
                let end = free.max(tasks[task].release) + tasks[task].duration;
                assert!(end <= tasks[task].deadline, "{tasks:?}");
                end
            });
        }
        (search.bound(), score)
    })
}

#[test]
fn every_algorithm_proves_the_optimum_of_the_small_cases_that_it_admits() {
    let mut admitted = [0; 3];
    for seed in 0..600 {
        let tasks = small_case(seed);
        let (instance, optimum) =
            (instance(&tasks, [1.0, 10.0, 8.0][seed as usize % 3]), brute_force(&tasks));
        let ends = ends(&tasks);
        let triple = (0..ends.len()).any(|set| set.count_ones() == 3 && ends[set].is_some());
        let before = |a: &Task, b: &Task| a.release + a.duration + b.duration <= b.deadline;
        let one_way = tasks.iter().any(|a| tasks.iter().any(|b| before(a, b) != before(b, a)));
        let cases = [("auto", true), ("matching", !triple), ("threshold", !triple && !one_way)];
        for ((algorithm, applies), count) in cases.into_iter().zip(&mut admitted) {
            assert_eq!(refusal(&instance, algorithm).is_none(), applies, "{algorithm}: {instance}");
            if applies {
                assert_optimal(&instance, algorithm, optimum);
                *count += 1;
            }
        }
    }
    assert!(admitted.iter().all(|&count| count > 100), "{admitted:?}");
}

#[test]
fn the_exact_search_and_the_bounds_hold_on_their_own() {
    for seed in 600..1200 {
        let (tasks, optimum) = (small_case(seed), brute_force(&small_case(seed)));
        let exact = |search: &mut Search<'_, Plan>| {
            super::exact::Exact::new(&tasks).unwrap().run(400, search)
        };
        assert_eq!(run_alone(&tasks, exact), (optimum, optimum), "{tasks:?}");
        let (energetic, _) = run_alone(&tasks, |search| bounds::energetic(&tasks, search));
        assert!(energetic.max(bounds::quick(&tasks)) <= optimum, "{tasks:?}");
    }
}

#[test]
fn the_local_searches_reach_the_optimum_on_their_own() {
    for seed in 0..200 {
        let (tasks, optimum) = (small_case(seed), brute_force(&small_case(seed)));
        let (_, found) = run_alone(&tasks, |search| {
            search.raise_bound(optimum);
            while search.next_iteration() {
                let best = Plan::clone(&search.best().unwrap().1);
                match packing::capacity(&tasks) {
                    Some(capacity) => packing::improve(&tasks, capacity, 20, search),
                    None => {
                        let start = dispatch::Partial::without_lightest(&tasks, best);
                        ejection::complete(&tasks, start, 20, search);
                    }
                }
            }
        });
        // Bin packing keeps two machines for its pool.
        assert!(found == optimum || found == 2 && packing::capacity(&tasks).is_some(), "{tasks:?}");
    }
}

#[test]
fn prices_and_patterns_prove_no_more_than_is_true() {
    let mut settled = 0;
    for seed in 0..300 {
        let (tasks, optimum) = (small_case(seed), brute_force(&small_case(seed)));
        let (bound, found) = run_alone(&tasks, |search| {
            let start = dispatch::Partial { plan: Plan::new(), left_out: Vec::new() };
            let mut pricing = Pricing::new(&tasks, &start);
            for machines in (optimum - 1..=optimum).rev() {
                let partial = pricing.run(machines, 1, search);
                if let Some(partial) = partial.filter(|partial| partial.left_out.is_empty()) {
                    super::offer(search, partial.plan);
                }
            }
        });
        assert!(bound <= optimum, "{tasks:?}");
        settled += usize::from(bound == found);
        if let Some(capacity) = packing::capacity(&tasks) {
            let (bound, _) = run_alone(&tasks, |search| {
                _ = Patterns::new(&tasks, capacity).map(|patterns| patterns.run(search))
            });
            assert!((optimum - 1..=optimum).contains(&bound), "{tasks:?}");
        }
    }
    assert!(settled > 200, "{settled}");
}

#[test]
fn energetic_reasoning_sees_a_crowd_that_the_quick_bounds_miss() {
    let tasks = [vec![task(10, 5, 5); 5], vec![task(0, 100, 1)]].concat();
    assert_eq!(bounds::quick(&tasks), 1);
    assert_eq!(run_alone(&tasks, |search| bounds::energetic(&tasks, search)).0, 3);
}

#[test]
fn the_matching_is_as_large_as_that_of_the_explicit_graph() {
    let mut augmented = 0;
    for seed in 0..300 {
        let mut random = Random::with_seed(seed);
        let (count, spread, slack) = (random.u32(10..60), random.i64(5..60), random.i64(60..160));
        let draw = |_| task(random.i64(0..spread), random.i64(0..slack), random.i64(80..130));
        let tasks: Vec<Task> = (0..count).map(draw).collect();
        let before =
            |a: u32, b: u32| tasks[a as usize].earliest_end() <= tasks[b as usize].latest_start();
        let pairs = (0..count).flat_map(|a| (0..a).map(move |b| (a, b)));
        let graph =
            UnGraph::<(), ()>::from_edges(pairs.filter(|&(a, b)| before(a, b) || before(b, a)));
        let optimum = i64::from(count) - petgraph::algo::maximum_matching(&graph).len() as i64;
        let found = run_alone(&tasks, |search| {
            super::matching::solve(&tasks, search);
            augmented += usize::from(search.spent() > 1.5 / 400.0);
        });
        assert_eq!(found, (optimum, optimum), "{tasks:?}");
    }
    assert!(augmented > 10, "the greedy start solved all but {augmented}");
}

#[test]
fn the_generator_meets_every_optimum_up_to_ten_tasks() {
    for count in 1..=10 {
        for (machines, seed) in
            (1..=count).flat_map(|machines| (0..4).map(move |seed| (machines, seed)))
        {
            let instance = generated(json!({"tasks": count, "machines": machines}), seed);
            let tasks = tasks_of(&instance);
            assert_eq!((tasks.len() as i64, brute_force(&tasks)), (count, machines), "{instance}");
            assert_optimal(
                &instance,
                if 2 * machines >= count { "threshold" } else { "auto" },
                machines,
            );
        }
    }
    let too_many = json!({"tasks": 3, "machines": 4});
    assert!(problem::generate(FAMILY, too_many.as_object().unwrap(), 0).is_err());
}

#[test]
fn threshold_reports_its_layers() {
    let tasks = [100, 35, 62, 63, 45, 45, 45].map(|duration| task(0, 100 - duration, duration));
    let report = solve(&instance(&tasks, 1.0), "threshold", 0);
    assert_eq!(
        report.metrics["decomposition"],
        json!({"first_fits_all": false, "sizes": [1, 1, 2, 3]})
    );
    assert_eq!(report.objective.value, Some(5.0));
}

#[test]
fn a_refusal_names_the_tasks_that_break_the_condition() {
    let chain = [task(4, 0, 2), task(0, 0, 2), task(2, 0, 2)];
    assert!(refusal(&instance(&chain, 1.0), "matching").unwrap().contains("`T2`, `T3` and `T1`"));
    let pair = refusal(&instance(&chain[..2], 1.0), "threshold").unwrap();
    assert!(pair.contains("`T2` fits only before `T1`"), "{pair}");
}

#[test]
fn bad_instances_are_refused_with_their_place() {
    let huge = json!({"deadline": 2e15, "duration": 2e15});
    for (tasks, expected) in [
        (json!([]), "/instance/tasks: must not be empty"),
        (
            json!([{"id": "a", "release": 3, "deadline": 5, "duration": 4}]),
            "/0/deadline: the window of `a`",
        ),
        (json!([{"deadline": 5, "duration": -1}]), "/instance/tasks/0/duration"),
        (json!([{"deadline": 1e300, "duration": 1}]), "too large"),
        (json!([huge, huge]), "overflow"),
    ] {
        let faults = testing::faults(FAMILY, json!({"tasks": tasks}));
        assert!(faults.contains(expected) && faults.lines().count() == 1, "{faults}");
    }
}

#[test]
fn the_checker_takes_any_machine_ids_and_rejects_each_broken_rule() {
    let problem = Problem::new(FAMILY, instance(&[task(1, 3, 2), task(0, 4, 3)], 1.0)).unwrap();
    let check = |pieces: &[(&str, &str, f64, f64)]| {
        let write = |&(task, machine, start, end): &(&str, &str, f64, f64)| {
            crate::model::Operation::new(task.into(), machine.into(), start, end)
        };
        let operations = pieces.iter().map(write).collect();
        problem.check(&Solution { operations, ..Solution::default() }, &[]).unwrap()
    };
    let second = ("T2", "east", 0.0, 3.0);
    assert_eq!(check(&[("T1", "east", 3.5, 5.5), second]).objective.value, Some(1.0));
    assert_eq!(check(&[("T1", "west", 1.0, 3.0), second]).objective.value, Some(2.0));
    for (rule, pieces) in [
        ("missing", vec![]),
        ("overlap", vec![("T1", "east", 2.0, 4.0)]),
        ("release", vec![("T1", "west", 0.0, 2.0)]),
        ("deadline", vec![("T1", "west", 5.0, 7.0)]),
        ("duration", vec![("T1", "west", 1.0, 2.0)]),
        ("interval", vec![("T1", "west", 1e300, -1.0)]),
        ("unknown_id", vec![("T9", "west", 1.0, 3.0)]),
        ("duplicate", vec![("T1", "west", 1.0, 3.0), ("T1", "north", 1.0, 3.0)]),
        ("interruption", vec![("T1", "west", 1.0, 2.0), ("T1", "west", 2.0, 3.0)]),
    ] {
        let verdict = check(&[pieces, vec![second]].concat());
        assert!(verdict.violations.iter().any(|found| found.rule == rule), "{rule}: {verdict:?}");
    }
}

#[test]
fn runs_repeat_and_build_on_a_warm_start() {
    for parameters in
        [json!({"tasks": 200, "slack": 300}), json!({"tasks": 400, "windows": "common"})]
    {
        let instance = generated(parameters, 3);
        let (first, best) = (solve(&instance, "auto", 0), solve(&instance, "auto", 150));
        assert!(best.objective.value < first.objective.value);
        assert_eq!(best.solution, solve(&instance, "auto", 150).solution);
        let warm = Options { initial_solution: best.solution, ..repeatable("auto", 0) };
        assert_eq!(testing::solve(FAMILY, &instance, &warm).objective.value, best.objective.value);
    }
}

#[test]
fn the_largest_times_do_not_overflow() {
    let far = generated(json!({"tasks": 60, "horizon": 200}), 1);
    let stretch = |task: Task| Task {
        release: task.release * 500_000_000_000 + 1_500_000_000_000_000,
        deadline: task.deadline * 500_000_000_000 + 1_500_000_000_000_000,
        duration: task.duration * 500_000_000_000,
    };
    let stretched: Vec<Task> = tasks_of(&far).into_iter().map(stretch).collect();
    let (small, large) = (solve(&far, "auto", 200), solve(&instance(&stretched, 1.0), "auto", 200));
    assert!(large.objective.lower_bound <= small.objective.value);
    assert!(small.objective.lower_bound <= large.objective.value);
}

#[test]
fn the_example_is_solved_to_optimality() {
    let example: Value = serde_json::from_str(MinMachines::DESCRIPTION.example).unwrap();
    assert_optimal(&example["instance"], "auto", brute_force(&tasks_of(&example["instance"])));
}

fn cut_list(lengths: &[(f64, u32)], stock: f64) -> Value {
    let task = |&(length, count): &(f64, u32)| json!({"duration": length, "count": count, "deadline": stock});
    json!({"tasks": lengths.iter().map(task).collect::<Value>()})
}

#[test]
fn a_cut_list_of_few_lengths_is_solved_and_proved() {
    let lengths = [(688.0, 101), (726.0, 296), (1571.0, 178), (1624.0, 351)];
    assert_optimal(&cut_list(&lengths, 6000.0), "auto", 200);
}

#[test]
fn patterns_give_valid_plans_and_true_bounds_for_copies() {
    let mut solved = 0;
    for seed in 0..150 {
        let mut random = Random::with_seed(seed);
        // The long window has more ticks than the knapsack has steps.
        let capacity = if seed % 10 == 0 { 1_000_003 } else { 60 };
        let durations = [0; 3].map(|_| random.i64(1..=capacity * 2 / 3));
        let draw =
            |_| Task { release: 0, deadline: capacity, duration: durations[random.usize(..3)] };
        let tasks: Vec<Task> = (0..9).map(draw).collect();
        let run = |search: &mut Search<'_, Plan>| {
            _ = Patterns::new(&tasks, capacity).unwrap().run(search)
        };
        let (bound, score) = run_alone(&tasks, run);
        let optimum = brute_force(&tasks);
        assert!(bound <= optimum && optimum <= score, "{tasks:?}");
        solved += u32::from(score == optimum);
    }
    assert!(solved >= 140, "{solved}");
}

#[test]
fn copies_carry_their_item_and_are_checked_one_by_one() {
    let instance = json!({"tasks": [
        {"id": "rail", "duration": 4, "count": 2, "deadline": 9}, {"id": "post", "duration": 5, "deadline": 9}
    ]});
    let solution = solve(&instance, "auto", 100).solution.unwrap();
    let mut items: Vec<_> =
        solution.operations.iter().map(|operation| (&*operation.task, operation.item)).collect();
    items.sort();
    assert_eq!(items, [("post", None), ("rail", Some(0)), ("rail", Some(1))]);

    let problem = Problem::new(FAMILY, instance).unwrap();
    let second =
        solution.operations.iter().position(|operation| operation.item == Some(1)).unwrap();
    for (item, rule) in [(0, "missing"), (2, "unknown_item")] {
        let mut wrong = solution.clone();
        wrong.operations[second].item = Some(item);
        let violations = problem.check(&wrong, &[]).unwrap().violations;
        assert!(violations.iter().any(|violation| violation.rule == rule), "{violations:?}");
    }
    for count in [0, u32::MAX] {
        assert!(Problem::new(FAMILY, cut_list(&[(1.0, count)], 2.0)).is_err());
    }
}

#[test]
fn rounding_proves_nothing_false() {
    assert_optimal(&cut_list(&[(1.0 / 6.0, 6)], 1.0), "auto", 1);
    assert_optimal(&cut_list(&[(0.500_000_4, 2)], 1.0), "auto", 2);
    for seed in 0..200 {
        let tasks = small_case(seed);
        let divisor = [3.0, 6.0, 7.0, 60.0, 1440.0][seed as usize % 5];
        assert_optimal(&instance(&tasks, divisor), "auto", brute_force(&tasks));
    }
}

#[test]
fn a_plan_cannot_gain_room_by_rounding() {
    let problem = Problem::new(FAMILY, cut_list(&[(0.500_000_4, 2)], 1.0)).unwrap();
    let solution = json!({"operations": [
        {"task": "T1", "item": 0, "machine": "M1", "start": 0, "end": 0.5},
        {"task": "T1", "item": 1, "machine": "M1", "start": 0.5, "end": 1}
    ]});
    let verdict = problem.check(&serde_json::from_value(solution).unwrap(), &[]).unwrap();
    assert_eq!(verdict.violations[0].rule, "deadline");
}
