use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::annealing::Annealing;
use super::worked_example::{FIELDS, MODULES};
use super::{Definition, FileLayout, bounds};
use crate::families::Family;
use crate::families::tests::generated;
use crate::input::{self, Limits, Validation};
use crate::model::{Faults, Outcome, Report, Scale, Verdict};
use crate::problem::Problem;
use crate::problem::testing::{self, assert_brackets, repeatable};
use crate::search::{Incumbent, Random, Rules};

const FAMILY: Family = Family::FileLayout;

fn worked_example(record: &str) -> Value {
    let fields: Value = (1..=FIELDS).map(|id| json!({"id": id})).collect();
    json!({"record": record, "fields": fields, "modules": MODULES.map(|fields| json!({"fields": fields}))})
}

fn solve(instance: &Value, algorithm: &str, iterations: u64) -> Report {
    testing::solve(FAMILY, instance, &repeatable(algorithm, iterations))
}

fn check(instance: &Value, files: Value) -> Verdict {
    let solution = serde_json::from_value(json!({"files": files})).unwrap();
    Problem::new(FAMILY, instance.clone()).unwrap().check(&solution, &[]).unwrap()
}

/// Files of the worked example that list every field.
fn files(groups: &[&[u8]]) -> Value {
    let file = |group: &&[u8]| {
        let modules: Value = group.iter().map(|number| format!("M{number}")).collect();
        json!({"fields": (1..=15).collect::<Value>(), "modules": modules})
    };
    groups.iter().map(file).collect()
}

fn redundancies(metrics: &crate::model::Metrics) -> [f64; 2] {
    ["within_file_redundancy", "between_file_redundancy"]
        .map(|name| metrics[name].as_f64().unwrap())
}

/// I1, I2 and the total size of every partition into at most `max_files` groups.
fn all_layouts(instance: &Value) -> Vec<[f64; 3]> {
    let list = |name: &str| instance[name].as_array().unwrap();
    let size = |field: usize| list("fields")[field]["size"].as_f64().unwrap_or(1.0);
    let total = |fields: &BTreeSet<usize>| fields.iter().map(|&field| size(field)).sum::<f64>();
    let uses = |module: &Value| {
        module["fields"]
            .as_array()
            .unwrap()
            .iter()
            .map(|id| id.as_u64().unwrap() as usize - 1)
            .collect()
    };
    let uses: Vec<BTreeSet<usize>> = list("modules").iter().map(uses).collect();
    let figures = |set: usize| {
        let members = || (0..uses.len()).filter(|module| set >> module & 1 == 1);
        let used: BTreeSet<usize> = members().flat_map(|module| uses[module].clone()).collect();
        let length = match used.first().zip(used.last()) {
            Some((&first, &last)) if instance["record"] == "span" => (first..=last).map(size).sum(),
            _ => total(&used),
        };
        let weight = |module: usize| list("modules")[module]["weight"].as_f64().unwrap_or(1.0);
        [members().map(|m| weight(m) * (length - total(&uses[m]))).sum(), total(&used), length]
    };
    let figures: Vec<[f64; 3]> = (0..1 << uses.len()).map(figures).collect();
    let mut partitions: Vec<Vec<usize>> = vec![Vec::new()];
    for module in 0..uses.len() {
        let extend = |groups: Vec<usize>| {
            (0..=groups.len()).map(move |group| {
                let mut groups = groups.clone();
                groups.resize(groups.len().max(group + 1), 0);
                groups[group] |= 1 << module;
                groups
            })
        };
        partitions = partitions.into_iter().flat_map(extend).collect();
    }
    partitions.retain(|groups| groups.len() as u64 <= instance["max_files"].as_u64().unwrap_or(99));
    let sums = |groups: &Vec<usize>| {
        let sum = |figure: usize| groups.iter().map(|&set| figures[set][figure]).sum::<f64>();
        [sum(0), sum(1) - figures[figures.len() - 1][1], sum(2)]
    };
    partitions.iter().map(sums).collect()
}

/// The least value, with its tie-break; or else the least total size.
fn brute_force(instance: &Value) -> Result<(f64, Option<f64>), f64> {
    let layouts = all_layouts(instance);
    let most = instance["max_total_size"].as_f64().unwrap_or(f64::MAX);
    let value = |&[within, between, _]: &[f64; 3]| match instance["objective"].as_str() {
        Some("within_then_between") => (within, Some(between)),
        _ => (within + between, None),
    };
    let values = layouts.iter().filter(|layout| layout[2] <= most).map(value);
    let least_size = layouts.iter().map(|layout| layout[2]).fold(f64::MAX, f64::min);
    values.min_by(|a, b| a.partial_cmp(b).unwrap()).ok_or(least_size)
}

/// Every option, with zeros, twins, and decimals that are exact in binary.
fn small_case(seed: u64, most_modules: usize) -> Value {
    let mut random = Random::with_seed(seed);
    let count = random.usize(1..=9);
    let step = [1.0, 0.25][random.usize(..2)];
    let fields: Value =
        (1..=count).map(|id| json!({"id": id, "size": step * f64::from(random.u8(..6))})).collect();
    let modules = random.usize(1..=most_modules);
    let module = |_| {
        let first = random.usize(1..=count);
        let uses = random.usize(1..=4);
        let fields: Value = (0..uses).map(|_| random.usize(first..=count.min(first + 4))).collect();
        json!({"fields": fields, "weight": step * f64::from(random.u8(..4))})
    };
    let mut instance =
        json!({"fields": fields, "modules": (0..modules).map(module).collect::<Value>()});
    instance["record"] = ["fields", "span"][random.usize(..2)].into();
    instance["objective"] = FileLayout::DESCRIPTION.objectives[random.usize(..2)].into();
    if random.bool() {
        instance["max_files"] = random.u8(1..=4).into();
    }
    if random.bool() {
        let size = random.choice(all_layouts(&instance)).unwrap()[2];
        instance["max_total_size"] = (size - f64::from(random.u8(..3)) / 2.0).max(0.0).into();
    }
    instance
}

fn assert_agrees_with_brute_force(instance: &Value, algorithm: &str) {
    let report = solve(instance, algorithm, 100_000);
    match brute_force(instance) {
        Ok((optimum, tie_break)) => {
            assert_brackets(&report, optimum, instance);
            if algorithm != "anchor" {
                assert_eq!(report.outcome, Outcome::Optimal, "{algorithm}: {instance}");
                let between = redundancies(&report.metrics)[1];
                assert!(tie_break.is_none_or(|least| least == between), "{algorithm}: {instance}");
            }
        }
        Err(least) => {
            assert_eq!(report.outcome, Outcome::Infeasible, "{algorithm}: {instance}");
            assert!(report.reason.unwrap().ends_with(&format!(" is {least}")), "{instance}");
        }
    }
}

#[test]
fn the_worked_example_has_the_values_of_the_paper() {
    let instance = worked_example("span");
    let figures = |groups: &[&[u8]]| {
        let verdict = check(&instance, files(groups));
        (redundancies(&verdict.metrics), verdict.objective.value.unwrap())
    };
    assert_eq!(figures(&[&[1, 2, 3, 4, 5, 6, 7, 8]]), ([74.0, 0.0], 74.0));
    assert_eq!(figures(&[&[1], &[2], &[3], &[4], &[5], &[6], &[7], &[8]]), ([13.0, 24.0], 37.0));
    assert_eq!(figures(&[&[1, 2, 3], &[4, 5, 6], &[7], &[8]]), ([24.0, 10.0], 34.0));
    for (record, optimum) in [("span", 33.0), ("fields", 24.0)] {
        assert_eq!(brute_force(&worked_example(record)), Ok((optimum, None)));
        assert_agrees_with_brute_force(&worked_example(record), "auto");
    }
}

#[test]
fn anchor_builds_the_first_file_of_the_paper_and_lists_its_whole_span() {
    let files = solve(&worked_example("span"), "anchor", 0).solution.unwrap().files;
    let fields: Value = (6..=14).map(|id| id.to_string()).collect();
    assert_eq!(json!(files[0]), json!({"fields": fields, "modules": ["M1", "M2", "M3"]}));
    // By the paper's own rule Δ2 is 0, not the 3 of its example.
    assert_eq!(json!(files[3].modules), json!(["M6"]));
}

#[test]
fn auto_and_anchor_agree_with_brute_force() {
    for seed in 0..400 {
        let instance = small_case(seed, 7);
        assert_agrees_with_brute_force(&instance, "auto");
        assert_agrees_with_brute_force(&instance, "anchor");
    }
}

#[test]
fn the_boolean_program_agrees_with_brute_force() {
    for seed in 0..80 {
        assert_agrees_with_brute_force(&small_case(seed, 5), "boolean_program");
    }
}

#[test]
fn the_bound_and_the_annealing_hold_on_their_own() {
    let mut cases = 0;
    let mut raised = 0;
    let mut reached = 0;
    for seed in 400..500 {
        let instance = small_case(seed, 7);
        let mut faults = Faults::default();
        let Ok((optimum, _)) = brute_force(&instance) else { continue };
        let typed = input::read(instance.clone(), "", &mut faults).unwrap();
        let mut validation = Validation::new(&mut faults, &Limits::OFFLINE, Scale::WHOLE);
        let problem = FileLayout::validate(&typed, &mut validation).unwrap();
        let reduced = &problem.reduced;
        let units = problem.given.units;
        let rules = Rules::within(std::time::Duration::from_secs(600));
        let cut_short = Rules { units, iteration_limit: Some(1), threads: 2, ..rules.clone() };
        Incumbent::new(cut_short).search(|search| {
            super::exact::tree_search(reduced).unwrap().advance(usize::MAX, search);
            assert!(units.value(search.bound()) <= optimum, "{instance}");
        });
        Incumbent::new(Rules { units, iteration_limit: Some(30), ..rules }).search(|search| {
            bounds::by_file_sharing(reduced, search);
            assert!(units.value(search.bound()) <= optimum, "{instance}");
            raised += usize::from(search.bound() > bounds::quick(reduced));
            let mut annealing = Annealing::new(reduced, &bounds::smallest_layout(reduced));
            annealing.descend(search);
            let move_cost = annealing.typical_move_cost(&mut search.random);
            annealing.cool((move_cost, move_cost / 10.0), 100, search);
            let layout = &annealing.layout;
            assert_eq!(reduced.evaluate(&layout.plan), (layout.score, layout.total_size));
            reached += usize::from(units.value(search.best_score()) == optimum);
        });
        cases += 1;
    }
    assert!(raised * 3 > cases && reached * 10 > cases * 9, "{raised} and {reached} of {cases}");
}

#[test]
fn the_lp_text_holds_the_model_and_no_ids() {
    let fields = json!([{"id": "End\n", "size": 2}, {"id": "x >= 1", "size": 3}]);
    let modules = json!([{"fields": ["End\n"], "weight": 4}, {"fields": ["End\n", "x >= 1"]}]);
    let instance =
        json!({"fields": fields, "modules": modules, "max_files": 1, "max_total_size": 9});
    let text = Problem::new(FAMILY, instance).unwrap().linear_program().unwrap();
    let model: Vec<&str> =
        text.lines().filter(|line| !line.starts_with('\\')).map(str::trim).collect();
    let expected = [
        "Minimize",
        "redundancy:",
        "+ 4 waste_1 + 1 waste_2 + 1 copies",
        "Subject To",
        "c1: - 2 x_1_1 - 3 x_1_2 + 1 length_1 >= 0",
        "c2: + 1 x_1_1 - 1 y_1_1 >= 0",
        "c3: + 1 waste_1 - 1 length_1 - 3 y_1_1 >= -5",
        "c4: + 1 x_1_1 - 1 y_1_2 >= 0",
        "c5: + 1 x_1_2 - 1 y_1_2 >= 0",
        "c6: + 1 waste_2 - 1 length_1 >= -5",
        "c7: + 1 copies - 2 x_1_1 - 3 x_1_2 >= -5",
        "c8: + 1 length_1 <= 9",
        "c9: + 1 y_1_1 = 1",
        "c10: + 1 y_1_2 = 1",
        "Binary",
        "y_1_1 y_1_2",
        "End",
    ];
    assert_eq!(model, expected);
}

#[test]
fn models_that_are_too_large_are_refused() {
    let large =
        Problem::new(FAMILY, generated(FAMILY, json!({"modules": 900, "fields": 200}), 0)).unwrap();
    let refusal = large.solve(&repeatable("boolean_program", 1)).unwrap_err().to_string();
    assert!(refusal.starts_with("/options/algorithm: `boolean_program` takes up to"), "{refusal}");
    assert!(large.linear_program().unwrap_err().to_string().contains("max_files"));
    let spans = generated(FAMILY, json!({"modules": 600, "fields": 90_000, "record": "span"}), 0);
    assert!(testing::faults(FAMILY, spans).starts_with("/instance/max_files: 54000000 fields"));
}

#[test]
fn bad_instances_are_refused_with_their_place() {
    for (pointer, value, expected) in [
        ("/modules", json!([]), "/instance/modules: must not be empty"),
        ("/modules/0/fields", json!([]), "/instance/modules/0/fields: must not be empty"),
        (
            "/modules/0/fields/0",
            json!("prize"),
            "fields/0: there is no field `prize`; did you mean `price`?",
        ),
        ("/modules/0/weight", json!(-1), "/instance/modules/0/weight"),
        ("/modules/0/weight", json!(2e15), "overflow"),
        ("/fields/0/size", json!(1e300), "/instance/fields/0/size: 1e300 is too large"),
        ("/max_files", json!(0), "/instance/max_files"),
    ] {
        let modules = json!([{"fields": ["price"], "weight": 1}]);
        let mut instance =
            json!({"fields": [{"id": "price", "size": 8}], "modules": modules, "max_files": 1});
        *instance.pointer_mut(pointer).unwrap() = value;
        let faults = testing::faults(FAMILY, instance);
        assert!(faults.contains(expected) && faults.lines().count() == 1, "{faults}");
    }
}

#[test]
fn the_checker_rejects_each_broken_rule() {
    let mut instance = worked_example("span");
    instance["max_files"] = 2.into();
    instance["max_total_size"] = 20.into();
    let mut lacking = files(&[&[1, 2, 3, 4, 5, 6, 7, 8]]);
    lacking[0]["fields"].as_array_mut().unwrap().pop();
    for (rule, files) in [
        ("missing", files(&[&[1, 2, 3, 4, 5, 6, 7]])),
        ("duplicate", files(&[&[1, 2, 3, 4, 5, 6, 7, 8], &[8]])),
        ("unknown_id", files(&[&[1, 2, 3, 4, 5, 6, 7, 8, 9]])),
        ("field", lacking),
        ("max_files", files(&[&[1, 2, 3, 4, 5, 6, 7], &[8], &[]])),
        ("max_total_size", files(&[&[1, 3, 5, 7], &[2, 4, 6, 8]])),
    ] {
        let verdict = check(&instance, files);
        assert!(
            !verdict.valid && verdict.violations.iter().all(|found| found.rule == rule),
            "{verdict:?}"
        );
    }
}

#[test]
fn auto_starts_from_anchor_and_beats_it() {
    for parameters in [
        json!({"modules": 90, "fields": 40, "max_files": 6}),
        json!({"modules": 120, "fields": 60, "record": "span"}),
    ] {
        let instance = generated(FAMILY, parameters, 1);
        let anchor = solve(&instance, "anchor", 0);
        let best = solve(&instance, "auto", 120);
        assert_eq!(solve(&instance, "auto", 0).objective.value, anchor.objective.value);
        assert!(best.objective.value < anchor.objective.value);
    }
}

#[test]
fn the_example_is_solved_to_optimality() {
    let example: Value = serde_json::from_str(FileLayout::DESCRIPTION.example).unwrap();
    assert_eq!(solve(&example["instance"], "auto", 1000).outcome, Outcome::Optimal);
}
