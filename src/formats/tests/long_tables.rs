//! Tables with a row for each step, or for each machine that a task may use.

use serde_json::json;

use super::*;
use crate::families::Family::*;

#[test]
fn a_pipeline_reads_the_same_long_or_wide() {
    let wide = instance(FlowShop, "job,Saw,Drill,due\nlid,3,6,9\nbox,5,2,\n", "");
    for text in [
        "job,step,machine,duration,due\nlid,1,Saw,3,9\nlid,2,Drill,6,9\nbox,1,Saw,5,\nbox,2,Drill,2,\n",
        "job,step,machine,minutes,due\nlid,Op 10,Drill,6,\nbox,Op 5,Saw,5,\nlid,Op 5,Saw,3,9\nbox,Op 10,Drill,2,\n",
        "job,machine,time,due\nlid,Saw,3,9\n,Drill,6,\nbox,Saw,5,\n,Drill,2,\n",
        "job,stage,duration,due\nlid,Saw,3,9\nlid,Drill,6,9\nbox,Saw,5,\nbox,Drill,2,\n",
        "id,job,task,machine,duration,due\n1,lid,0,Saw,3,9\n2,lid,1,Drill,6,\n3,box,0,Saw,5,\n4,box,1,Drill,2,\n",
        "part,order,station,time,due\nlid,1,Saw,3,9\nlid,2,Drill,6,\nbox,1,Saw,5,\nbox,2,Drill,2,\n",
        "Zorp,Blip,Quux,Wug,due\nlid,2,Drill,6,9\nlid,1,Saw,3,9\nbox,1,Saw,5,\nbox,2,Drill,2,\n",
    ] {
        let read = attempt(FlowShop, text, "").unwrap_or_else(|error| panic!("{text}{error}"));
        assert_eq!(read.value, wide, "{text}");
    }
}

#[test]
fn a_pipeline_may_be_skipped_but_not_reordered() {
    let skipping =
        "job,machine,duration\nlid,Saw,3\nlid,Paint,2\nbox,Saw,5\nbox,Drill,2\nbox,Paint,4\n";
    assert_eq!(
        each(&instance(FlowShop, skipping, ""), "durations"),
        json!([[3, null, 2], [5, 2, 4]])
    );
    assert_eq!(
        each(&instance(FlowShop, "job,Saw,Drill\nlid,3,-\nbox,5,2\n", ""), "durations")[0],
        json!([3, null])
    );
    assert_refused(BatchFlowShop, skipping, "", &["line 2", "`Drill`", "write 0"]);
    let crossing = "job,machine,duration\nlid,Saw,3\nlid,Drill,2\nbox,Drill,5\nbox,Saw,2\n";
    assert_refused(FlowShop, crossing, "", &["line 5", "job-shop"]);
    let choosing = "job,step,machine,duration\nlid,1,saw1,3\nlid,1,saw2,4\n";
    assert_refused(FlowShop, choosing, "", &["line 3", "job-shop"]);
}

#[test]
fn rows_of_one_task_must_agree() {
    for (text, parts) in [
        ("job,machine,duration,due\nlid,Saw,3,9\nlid,Drill,2,8\n", ["line 3, column 4", "line 2"]),
        ("job,machine,duration\nlid,Saw,3\nbox,saw,2\n", ["`Saw` and `saw`", "one way"]),
        (
            "job,machine,duration\nlid,Saw,3\nlid,Drill,2\nLid,Paint,2\n",
            ["`lid` and `Lid`", "one way"],
        ),
        ("job,Saw,Drill\nlid,3,2\nlid,4,2\n", ["line 3, column 1", "already the id of line 2"]),
        ("job,Saw,Drill\nlid,3,2\nlid,3,2\n", ["line 3, column 1", "already the id of line 2"]),
    ] {
        assert_refused(FlowShop, text, "", &parts);
    }
}

#[test]
fn rows_are_choices_where_a_task_is_one_operation() {
    for header in ["task,machine,duration", "suite,runner,seconds", "Zorp,Blip,Quux"] {
        let text = format!("{header}\nunit,small,22\nunit,large,9\ne2e,large,24\n");
        assert_eq!(
            each(&instance(ParallelMachines, text, ""), "durations"),
            json!([[22, 9], [null, 24]])
        );
    }
    let steps = "job,step,machine,duration\nlid,1,Saw,3\nlid,2,Drill,6\n";
    assert_refused(ParallelMachines, steps, "", &["`step`", "task-graph"]);
}

#[test]
fn a_task_may_be_assigned_to_a_machine() {
    let text = "task,machine,duration,after\ncut,saw,3,\nbore,drill,2,cut\npack,,1,bore\n";
    let read = instance(TaskGraph, text, "");
    assert_eq!(each(&read, "durations"), json!([[3, null], [null, 2], null]));
    assert_eq!(read["tasks"][2]["duration"], 1);
    assert_refused(TaskGraph, text, "--machines 3", &["names 2 machines", "'machine=ignore'"]);
    let unknown = "task,Zorp,duration\na,saw,3\nb,saw,2\n";
    assert_refused(TaskGraph, unknown, "", &["--machines N", "'Zorp=runs_on'"]);
    assert_eq!(
        instance(TaskGraph, unknown, "--columns Zorp=machine")["machines"],
        json!([{"id": "saw"}])
    );
}

#[test]
fn in_a_task_graph_steps_become_a_chain() {
    let text = "job,step,duration,after,weight\nlid,1,3,,2\nlid,2,6,,\nbox,1,5,lid,\n";
    assert_eq!(
        instance(TaskGraph, text, "--machines 2")["tasks"],
        json!([
            {"id": "lid/1", "depends_on": [], "weight": 0, "duration": 3},
            {"id": "lid/2", "depends_on": ["lid/1"], "weight": 2, "duration": 6},
            {"id": "box", "depends_on": ["lid/2"], "duration": 5}
        ])
    );
}

#[test]
fn steps_are_not_left_out_because_each_row_has_its_own_id() {
    let text = "ID,Zorp,Step,Machine,Duration\nw,lid,1,Saw,3\nx,lid,2,Drill,6\ny,box,1,Saw,5\nz,box,2,Drill,2\n";
    for family in [JobShop, FlowShop, TaskGraph] {
        assert_refused(family, text, "", &["`Step`", "the role `id`"]);
    }
    let read = instance(FlowShop, text, "--columns Zorp=id");
    assert_eq!(each(&read, "durations"), json!([[3, 6], [5, 2]]));
    let single = "job,step,machine,duration\nlid,10,Saw,3\nbox,10,Drill,2\n";
    assert_eq!(each(&instance(JobShop, single, ""), "id"), json!(["lid", "box"]));
}
