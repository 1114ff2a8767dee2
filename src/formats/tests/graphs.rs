//! Graphviz DOT, and the files of a WfFormat workflow.

use serde_json::json;

use super::*;
use crate::families::Family::*;

#[test]
fn a_graph_reads_the_same_however_it_is_written() {
    let expected = json!([
        {"id": "a", "duration": 5, "depends_on": []},
        {"id": "b", "duration": 2, "depends_on": ["a"]},
        {"id": "c d", "duration": 2, "depends_on": ["a"]}
    ]);
    for text in [
        "digraph \"g\" {\n\ta\t[Weight=5];\n\tb [Weight=2]\n\ta -> b [Weight=9];\n\t\"c d\" [Weight=2];\n\ta -> \"c d\" [Weight=9];\n}",
        "// plan\nstrict digraph { rankdir=LR; graph [note=\"a \\\n \\\" ]\"]; node [duration=2] edge [size=9]\n\
         a [duration=\"5\", label=<<b>a</b>>] /* fan out */ a:s -> subgraph x { b \"c\" + \" d\" } }",
    ] {
        let read = instance(TaskGraph, text, "--machines 2");
        assert_eq!(read["tasks"], expected, "{text}");
        assert_eq!(
            read["transfers"],
            json!([{"from": "a", "to": "b", "size": 9}, {"from": "a", "to": "c d", "size": 9}])
        );
    }
    let chain =
        instance(TaskGraph, "digraph { node [Weight=1]; a->b->c [weight=8] }", "--machines 1");
    assert_eq!(each(&chain, "depends_on"), json!([[], ["a"], ["b"]]));
    assert_eq!(chain.get("transfers"), None);
    let plain = "digraph { node [weight=1]; a -> b [weight=8] }";
    assert_eq!(instance(TaskGraph, plain, "--machines 1")["transfers"][0]["size"], 8);
}

#[test]
fn a_graph_that_is_no_task_graph_is_refused() {
    let deep = format!("digraph {}", "{".repeat(100_000));
    for (text, part) in [
        ("digraph { 0[label = \"all\"]; 1 -> 0 }", "no durations"),
        ("digraph { a [Weight=1]\na -> b }", "line 2: node `b` has no `duration`"),
        ("digraph {\na [Weight=long] }", "line 2: `long` is not a number"),
        ("digraph { a [Weight=1, deadline=4] }", "`deadline`"),
        ("digraph { a [Weight=1]\n\n a -> }", "line 3: not valid DOT: expected a name"),
        ("digraph { node [Weight=1]; load-data -> b }", "needs quotes"),
        ("digraph { load-data [Weight=1] }", "needs quotes"),
        ("digraph { a [duration=4, weight=2] }", "weighted tasks"),
        ("graph { a -- b }", "`digraph`"),
        (&deep, "subgraphs"),
    ] {
        assert_refused(TaskGraph, text, "--machines 2", &[part]);
    }
}

#[test]
fn a_workflows_files_become_transfers_with_a_bandwidth() {
    let file = |link, name, size| json!({"link": link, "name": name, "sizeInBytes": size});
    let old = json!({"workflow": {"tasks": [
        {"name": "a", "runtimeInSeconds": 60, "files": [file("output", "x", 100), file("output", "y", 20), file("output", "log", 7)]},
        {"name": "b", "runtimeInSeconds": 30, "parents": ["a"], "files": [file("input", "x", 100), file("input", "y", 20), file("input", "raw", 5)]}
    ]}});
    let sized = |id, size| json!({"id": id, "sizeInBytes": size});
    let new = json!({"workflow": {
        "specification": {
            "tasks": [{"id": "a", "outputFiles": ["x", "y", "log"]}, {"id": "b", "parents": ["a"], "inputFiles": ["x", "y", "raw"]}],
            "files": [sized("x", 100), sized("y", 20), sized("log", 7), sized("raw", 5)]
        },
        "execution": {"tasks": [{"id": "a", "runtimeInSeconds": 60}, {"id": "b", "runtimeInSeconds": 30}]}
    }});
    for text in [old.to_string(), new.to_string()] {
        assert_eq!(instance(TaskGraph, &text, "--machines 2").get("transfers"), None);
        let read = instance(TaskGraph, &text, "--machines 2 --bandwidth 40 --time-unit minutes");
        assert_eq!(read["transfers"], json!([{"from": "a", "to": "b", "size": 120}]));
        assert_eq!(read["bandwidth"], 40);
        assert_eq!(each(&read, "duration"), json!([1, 0.5]));
        let unsized_files = text.replace("sizeInBytes", "other");
        assert_refused(
            TaskGraph,
            unsized_files,
            "--machines 2 --bandwidth 40",
            &["`x` has no `sizeInBytes`"],
        );
    }
}
