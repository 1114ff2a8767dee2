//! Lists of tests with their times, to split across runners.

use serde_json::json;

use super::*;
use crate::families::Family::*;

#[test]
fn every_form_gives_the_same_tasks() {
    let expected =
        json!([{"id": "cart::add", "duration": 0.5}, {"id": "cart::pay", "duration": 12}]);
    for text in [
        r#"{"cart::add": 0.5, "cart::pay": 12}"#,
        r#"{"cart::add": {"time": 0.5}, "cart::pay": {"time": 12}}"#,
        r#"[["cart::add", 0.5], ["cart::pay", 12]]"#,
        r#"[{"id": "cart::add", "duration": 0.5}, {"duration": 12, "id": "cart::pay"}]"#,
        r#"[{"name": "cart::add", "seconds": 0.5, "status": "ok"}, {"name": "cart::pay", "seconds": 12}]"#,
        "{\"test\": \"cart::add\", \"elapsed\": 0.5}\r\n\r\n{\"test\": \"cart::pay\", \"elapsed\": 12}\r\n",
        r#"<?xml version="1.0"?><testsuites><testsuite name="all" time="12.5">
           <testcase classname="cart" name="add" time="0.5"/>
           <testcase classname="cart" name="pay" time="12"><failure>&lt;no&gt;</failure></testcase>
           </testsuite></testsuites>"#,
        r#"<testsuite name="cart"><testcase name="add" time="0,25"/><testcase name="pay" time="12"/>
           <testcase name="add" time="0.25"/></testsuite>"#,
    ] {
        assert_eq!(instance(ParallelMachines, text, "--machines 2")["tasks"], expected, "{text}");
    }
    assert_refused(ParallelMachines, r#"{"cart::add": 0.5}"#, "", &["--machines N"]);
}

#[test]
fn records_are_read_as_a_table_is() {
    let graph =
        r#"[{"id": "a", "duration": "1h"}, {"id": "b", "duration": "5 min", "needs": ["a"]}]"#;
    assert_eq!(
        instance(TaskGraph, graph, "--machines 1")["tasks"][1],
        json!({"id": "b", "depends_on": ["a"], "duration": 5})
    );
    let own = json!([{"id": "a", "durations": [1, 2]}]);
    assert_eq!(instance(FlowShop, own.to_string(), "")["tasks"], own);
    assert_refused(
        TaskGraph,
        r#"[{"id": "a", "duration": 1}, {"id": "b", "duration": -1}]"#,
        "--machines 1",
        &["record 2 (`duration`)"],
    );
    assert_refused(TaskGraph, "{\"id\": \"a\"}\n{\"id\": }\n", "", &["line 2, column 8"]);
}

#[test]
fn a_report_that_lacks_something_is_refused() {
    for (text, part) in [
        ("<testsuite>\n<testcase name=\"a\"/></testsuite>", "line 2: test `a` has no `time`"),
        ("<testsuite><testcase name=\"a\" time=\"1\"/>", "ends inside"),
        ("<testsuite></testsuite>", "no `testcase`"),
        ("<?xml version=\"1.0\"?><project/>", "no JUnit report"),
    ] {
        assert_refused(ParallelMachines, text, "--machines 2", &[part]);
    }
    let skipped = "<testsuite><testcase name=\"a\"><skipped/></testcase></testsuite>";
    assert_eq!(each(&instance(ParallelMachines, skipped, "--machines 2"), "duration"), json!([0]));
}

#[test]
fn yaml_is_named() {
    for text in
        ["machines: 2\ntasks:\n  - id: a\n    duration: 3\n", "---\n- id: a\n  durations: [1, 2]\n"]
    {
        assert_refused(ParallelMachines, text, "", &["YAML"]);
    }
}

#[test]
fn a_reports_times_may_group_thousands_with_either_mark() {
    for time in ["1234.5", "1234,5", "1,234.5", "1.234,5"] {
        let text = format!(r#"<testsuite><testcase name="a" time="{time}"/></testsuite>"#);
        let read = instance(ParallelMachines, text, "--machines 2");
        assert_eq!(each(&read, "duration"), json!([1234.5]), "{time}");
    }
}
