use serde_json::json;

use super::*;
use crate::formats::{write_csv, write_svg};
use crate::model::{Operation, Report};

fn report(family: &str, solution: Value) -> Report {
    serde_json::from_value(json!({
        "family": family, "algorithm": "auto", "outcome": "feasible", "solution": solution,
        "objective": {"name": "makespan", "value": 9, "lower_bound": 8}, "metrics": {}, "warnings": [],
        "stats": {"seconds": 0, "seed": 0, "threads": 1, "iterations": 0, "stopped_by": "completed"}
    }))
    .unwrap()
}

fn plan(operations: &[(&str, &str, f64, f64)]) -> Report {
    let operation = |&(task, machine, start, end): &(&str, &str, f64, f64)| {
        Operation::new(task.into(), machine.into(), start, end)
    };
    let mut report = report("parallel-machines", json!({}));
    report.solution.as_mut().unwrap().operations = operations.iter().map(operation).collect();
    report
}

#[test]
fn csv_keeps_ids_as_text() {
    let report = plan(&[("=1+1", "a,\"b\"", 0.0, 1.5), (" @x", "Säge", 2.0, 1e15)]);
    assert_eq!(
        write_csv(&report),
        "\u{feff}task,machine,start,end\r\n'=1+1,\"a,\"\"b\"\"\",0,1.5\r\n' @x,Säge,2,1000000000000000\r\n"
    );
    let layout =
        self::report("file-layout", json!({"files": [{"fields": ["-a"], "modules": ["m"]}]}));
    assert_eq!(write_csv(&layout), "file,kind,id\r\n1,module,m\r\n1,field,'-a\r\n");
}

#[test]
fn a_chart_has_every_machine_in_order_and_no_markup_from_ids() {
    let instance =
        json!({"machines": [{"id": "idle"}, {}, {"id": 7}], "tasks": [{"id": "<b>&\u{1}"}]});
    let svg = write_svg(&plan(&[("<b>&\u{1}", "7", 0.0, 0.5)]), &instance, None);
    let places = [">idle<", ">M2<", ">7<"].map(|label| svg.find(label).unwrap());
    assert!(places.is_sorted());
    assert!(svg.contains("<title>&lt;b&gt;&amp;␁ on 7, 0 – 0.5</title>"), "{svg}");
}

#[test]
fn a_repair_shows_its_outage_past_lost_and_moved_work() {
    let instance = json!({"machines": [{}, {}], "tasks": [{}, {}]});
    let before = plan(&[("T1", "M1", 0.0, 4.0), ("T2", "M2", 0.0, 3.0)]);
    let mut after = plan(&[("T1", "M1", 0.0, 2.0), ("T2", "M2", 0.0, 3.0), ("T1", "M2", 3.0, 7.0)]);
    after.solution.as_mut().unwrap().operations[0].lost = true;
    after.rescheduling = serde_json::from_value(json!({
        "shifted_value": 11, "improvement": 4, "moved_operations": 1, "shifted_operations": 1, "now": 2,
        "failures": [{"machine": "M1", "at": 2, "duration": 5}]
    }))
    .unwrap();
    let svg = write_svg(&after, &instance, Some(&before));
    for tip in ["M1 is down, 2 – 7", "fixed up to 2", "0 – 2; lost", "3 – 7; was on M1, 0 – 4"]
    {
        assert!(svg.contains(&format!("{tip}</title>")), "{tip} not in {svg}");
    }
    assert_eq!(svg.matches("was on").count(), 1);
}

#[test]
fn setups_stand_before_their_batches() {
    let instance = json!({
        "tasks": [{"durations": [1]}, {"durations": [1]}],
        "setup_times": [[[0, 3], [9, 0]]], "initial_setup_times": [[2, 9]]
    });
    let operation = |task, batch, start: u32| json!({"task": task, "machine": "M1", "item": 0, "batch": batch, "start": start, "end": start + 1});
    let solution = json!({"operations": [operation("T2", 1, 7), operation("T1", 0, 2)]});
    let svg = write_svg(&report("batch-flow-shop", solution), &instance, None);
    assert!(svg.contains("setup, 0 – 2<") && svg.contains("setup, 4 – 7<"), "{svg}");
}

#[test]
fn breaks_pins_and_a_job_shops_setups_are_drawn() {
    let instance = json!({
        "machines": [{"unavailable": [{"start": 4, "end": 6, "every": 5}]}],
        "tasks": [{"group": "oak", "deadline": 3}, {"steps": [{"group": "pine"}]}],
        "setups": [{"to": "pine", "duration": 9}, {"from": "oak", "to": "pine", "duration": 2}],
        "pins": [{"task": "T2", "start": 7}]
    });
    let operation = |task, start: u32| json!({"task": task, "machine": "M1", "step": 0, "start": start, "end": start + 2});
    let solution = json!({"operations": [operation("T1", 0), operation("T2", 7)]});
    let svg = write_svg(&report("job-shop", solution), &instance, None);
    for tip in [
        "unavailable, 4 – 6",
        "setup, 3 – 4",
        "setup, 6 – 7",
        "0 – 2; deadline 3",
        "T2, step 0, on M1, 7 – 9; pinned",
    ] {
        assert!(svg.contains(&format!("{tip}</title>")), "{tip} not in {svg}");
    }
}

#[test]
fn a_crowded_chart_merges_its_bars() {
    let names: Vec<_> = (1..=20).map(|number| format!("M{number}")).collect();
    let operation =
        |index: usize| ("T1", &*names[index % 20], (index / 20) as f64, (index / 20 + 1) as f64);
    let operations: Vec<_> = (0..100_000).map(operation).collect();
    let svg = write_svg(&plan(&operations), &json!({"tasks": [{}]}), None);
    assert!(svg.len() < 2_000_000 && svg.contains(" operations, T1, 0 – "), "{}", svg.len());
}

#[test]
fn a_layout_is_a_grid_and_no_plan_is_a_reason() {
    let instance =
        json!({"fields": [{"size": 4}, {"id": 2}], "modules": [{"id": "pay", "fields": [2]}]});
    let layout =
        report("file-layout", json!({"files": [{"fields": ["F1", "2"], "modules": ["pay"]}]}));
    let svg = write_svg(&layout, &instance, None);
    assert!(
        svg.contains("File 1: 2 fields, size 5, 1 module") && svg.contains("pay uses 2<"),
        "{svg}"
    );

    let reason = Some("`a` <ends> too late".to_owned());
    let none = Report { solution: None, reason, outcome: crate::Outcome::Infeasible, ..layout };
    assert!(
        write_svg(&none, &instance, None).contains("No plan exists: `a` &lt;ends&gt; too late")
    );
}
