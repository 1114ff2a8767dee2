use serde_json::json;

use super::*;
use crate::families::Family::*;

const TAILLARD: &str =
    "number of jobs, number of machines, initial seed, upper bound and lower bound :";

#[test]
fn every_layout_of_a_matrix_gives_the_same_durations() {
    let by_machine = " 11 21 31\n 12 22 32\n";
    for text in [
        format!("3 2\n{by_machine}"),
        format!("3 2\n\n# times\n{by_machine}"),
        format!("  3  2  4711  90  80\n{by_machine}"),
        format!("{TAILLARD}\r\n 3 2 4711 90 80\r\nprocessing times :\r\n{by_machine}"),
        format!("{by_machine}\n {TAILLARD}\n 3 2 4711 90 80"),
        "3\n2\n11\t12\t\n21\t22\t\n31\t32\t\n".to_owned(),
        "3 2\n 0 11 1 12\n 0 21 1 22\n 0 31 1 32\n".to_owned(),
        "3 2\n 1 11 2 12\n 1 21 2 22\n 1 31 2 32\n".to_owned(),
        "3 2 1\n2\n\t0\t11\t1\t12\n\t0\t21\t1\t22\n\t0\t31\t1\t32".to_owned(),
        "3 2 0\n11.0\n12\n21\n22\n31\n32\n".to_owned(),
    ] {
        let read = attempt(ParallelMachines, &text, "").unwrap();
        assert_eq!(each(&read.value, "durations"), json!([[11, 12], [21, 22], [31, 32]]), "{text}");
        assert_eq!(read.warnings, [""; 0], "{text}");
    }
}

#[test]
fn options_settle_what_the_lines_leave_open() {
    let durations = |family, text: &str, flags| each(&instance(family, text, flags), "durations");
    let square = "3 3\n1 2 3\n4 5 6\n7 8 9\n";
    assert_refused(FlowShop, square, "", &["line 1", "--rows"]);
    assert_eq!(durations(FlowShop, square, "--rows tasks")[0], json!([1, 2, 3]));
    assert_eq!(durations(FlowShop, square, "--format taillard")[0], json!([1, 4, 7]));

    let machines_first = "2 3\n1 2 3\n4 5 6\n";
    assert_warns(FlowShop, machines_first, "", "--rows machines");
    assert_eq!(
        durations(FlowShop, machines_first, "--rows machines"),
        json!([[1, 4], [2, 5], [3, 6]])
    );

    let bare = "7\n".repeat(8192);
    assert_refused(ParallelMachines, &bare, "--machines 16", &["--format braun"]);
    assert_eq!(durations(ParallelMachines, &bare, "--format braun")[511], json!(vec![7; 16]));
}

#[test]
fn several_instances_are_listed_and_chosen() {
    let text = "Two of them, from 1978.\n+++\n instance one\n+++\n Small\n 1 2\n 0 5 1 6\n+++\n \
                instance Two\n+++\n Also small\n 1 2\n 0 7 1 8\n+++ END +++\n";
    assert_refused(FlowShop, text, "", &["2 instances", "--instance", "`one`, `Two`"]);
    assert_refused(FlowShop, text, "--instance 3", &["no instance `3`"]);
    for flags in ["--instance two", "--instance 2"] {
        assert_eq!(each(&instance(FlowShop, text, flags), "durations"), json!([[7, 8]]));
    }
}

#[test]
fn both_setup_layouts_agree() {
    let ruiz = "2 2\n 0 5 1 6\n 0 7 1 8\nSSD\nM0\n 0 1\n 2 0\nM1\n 0 3\n 4 0\n";
    let read = instance(BatchFlowShop, ruiz, "");
    assert_eq!(read["setup_times"], json!([[[0, 1], [2, 0]], [[0, 3], [4, 0]]]));
    assert_eq!(read["tasks"][1], json!({"id": "T2", "count": 1, "durations": [7, 8]}));
    assert_eq!(instance(BatchFlowShop, "2\n2\n5\t6\n7\t8\n0\t1\n2\t0\n0\t3\n4\t0\n", ""), read);
    assert_refused(FlowShop, ruiz, "", &["batch-flow-shop"]);
}

#[test]
fn identical_machines_come_before_their_tasks() {
    let read = instance(ParallelMachines, "2\n3\n7\n5\n9\n", "");
    assert_eq!(
        (each(&read, "duration"), &read["machines"][1]["id"]),
        (json!([7, 5, 9]), &json!("M2"))
    );
}

#[test]
fn a_damaged_matrix_is_refused() {
    assert_refused(FlowShop, "3 2\n1 2 3\n4\n", "", &["need 6", "4 numbers", "line 3 has 1"]);
    assert_refused(FlowShop, "3 2\n1 2 3\n4 5x 6\n", "", &["line 3, column 2", "`5x`"]);
    assert_refused(FlowShop, "3 2\n1 2 3\n4 -5 6\n", "", &["line 3, column 2", "negative"]);
    assert_refused(FlowShop, "2 2\n0 5 1 6\n1 7 0 8\n", "", &["line 3, column 1", "job shop"]);
}

#[test]
fn an_stg_file_loses_its_dummies() {
    let text = "  2\n 0 0 0\n 1 8 1 0\n 2 3 2 0 1\n 3 0 1 2\n# CP Length : 11\n";
    assert_eq!(
        instance(TaskGraph, text, "--machines 2")["tasks"],
        json!([{"id": "1", "duration": 8, "depends_on": []}, {"id": "2", "duration": 3, "depends_on": ["1"]}])
    );
    assert_refused(TaskGraph, text, "", &["--machines"]);
    assert_refused(TaskGraph, text.replace("3 2 0 1", "3 2 1"), "", &["line 4", "lists 1"]);
    assert_refused(TaskGraph, text.replace(" 3 0 1 2\n", ""), "", &["but 3 follow"]);
    assert_refused(FlowShop, text, "", &["task-graph"]);
}

#[test]
fn both_forms_of_wfformat_agree() {
    let old = json!({"schemaVersion": "1.4", "workflow": {"tasks": [
        {"name": "a", "id": "1", "parents": [], "children": ["b"], "runtimeInSeconds": 1.5},
        {"name": "b", "id": "2", "parents": ["a"], "runtimeInSeconds": 2}
    ]}});
    let mut new = json!({"schemaVersion": "1.6", "workflow": {
        "specification": {"tasks": [
            {"name": "step", "id": "a", "parents": []}, {"name": "step", "id": "b", "parents": ["a"]}
        ]},
        "execution": {"tasks": [{"id": "b", "runtimeInSeconds": 2}, {"id": "a", "runtimeInSeconds": 1.5}]}
    }});
    for workflow in [&old, &new] {
        assert_eq!(
            instance(TaskGraph, workflow.to_string(), "--machines 1")["tasks"],
            json!([{"id": "a", "duration": 1.5, "depends_on": []}, {"id": "b", "duration": 2, "depends_on": ["a"]}])
        );
    }
    new["workflow"]["execution"].take();
    assert_refused(TaskGraph, new.to_string(), "", &["/tasks/0", "runtimeInSeconds"]);
}
