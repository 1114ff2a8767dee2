use serde_json::json;

use super::*;

#[test]
fn a_table_becomes_an_instance_that_reads_back_the_same() {
    let text = run("convert flow-shop orders.csv --objective total_tardiness", "").text();
    assert_eq!(run("convert flow-shop -", &text).text(), text);
    let instance: Value = serde_json::from_str(&text).unwrap();
    assert_eq!(instance["objective"], "total_tardiness");
    assert_eq!(instance["tasks"][2], json!({"id": "hinge", "due": 6, "durations": [1, 2, 2.5]}));
}

#[test]
fn faults_of_the_instance_lead_to_its_rows() {
    let table = "Night build\n\nid,duration,depends on\na,1,\nb,1,ghost\na,2,\n";
    let faults = ["line 5, `depends_on`", "ghost", "line 6, `id`: `a` is already the id of line 4"];
    run("convert task-graph - --machines 2", table).assert_ends(2, &faults);
}

#[test]
fn warnings_go_to_standard_error_and_into_the_result() {
    let table = "id,Saw,notes\nlid,3,rush\n";
    run("convert flow-shop -", table).assert_ends(0, &["warning: column `notes` was left out"]);
    let result = run("solve flow-shop - --output json", table).json();
    assert_eq!(result["warnings"], json!(["column `notes` was left out"]));
}
