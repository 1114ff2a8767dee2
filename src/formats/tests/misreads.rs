//! Tables that look like a plain one, and would give a wrong instance if they were taken for it.

use serde_json::json;

use super::*;
use crate::families::Family::*;

#[test]
fn a_column_that_could_change_the_problem_is_not_left_out() {
    for (family, text, part) in [
        (MinMachines, "Part,Length,Stock length,Total qty\na,3,10,4\n", "'Total qty=count'"),
        (FlowShop, "Job,Saw,Oven\na,3,~90\nb,4,ca. 2 h\n", "`~90` is not a number"),
        (FlowShop, "Job,Lint,Build,Coverage\na,3,4,5\nb,4,5,2\n", "'Coverage=machine'"),
        (FlowShop, "Job,Draft,Title,Print\na,3,4,5\nb,4,9,2\n", "'Title=machine'"),
        (JobShop, "Job,M1,M2,Route\na,3,4,M2-M1\nb,2,5,M1-M2\n", "route"),
        (JobShop, "Job,Sequence,Saw,Hot press\na,Hot press > Saw,4,5\n", "route"),
        (
            ParallelMachines,
            "Job,M1,M2,Zorp\na,3,4,\"M1, M2\"\nb,2,5,M2\n",
            "where each task may run",
        ),
        (TaskGraph, "job,stage,duration\na,build,3\nb,test,4\n", "`depends_on`"),
        (TaskGraph, "ID,Days,Zorp\n1,3,\n2,5,1FS+2d\n3,2,2SS\n", "'Zorp=depends_on'"),
        (TaskGraph, "Task,Days,Zorp\nDig,3,\nPour,5,dig\n", "'Zorp=depends_on'"),
        (TaskGraph, "Task,Days,Must finish\na,3,2027-01-05\n", "'Must finish=deadline'"),
    ] {
        assert_refused(family, text, "", &[part]);
    }
    let dated = "Job,Saw (h),Customer due date\na,3,2027-01-02\n";
    assert_eq!(instance(FlowShop, dated, "--starts-at 2027-01-01")["tasks"][0]["due"], 24);
    let released = "Job,Saw (h),Release day\na,3,2027-01-02\n";
    assert_eq!(instance(FlowShop, released, "--starts-at 2027-01-01")["tasks"][0]["release"], 24);
    let twice = "task,days,after\na,1,\nb,1,\nfit,2,a\nFit,2,b\n";
    assert_warns(TaskGraph, twice, "--machines 2", "`fit` and `Fit`");
    let in_order = "Job,M1,M2,Route\na,3,4,M1-M2\n";
    assert_warns(FlowShop, in_order, "", "`Route` was left out");
}

#[test]
fn numbers_that_are_no_durations_make_no_machine() {
    for (text, part) in [
        ("Job,Shift,Saw,Drill\na,1,4,5\nb,2,5,2\n", "'Shift=ignore'"),
        ("Job,Saw,Drill,Week\na,3,4,5\nb,2,5,6\n", "'Week=due'"),
        ("Job,Saw (pcs/h),Drill (pcs/h)\na,30,40\n", "is a rate"),
        ("Job,M1,T1,M2,T2\na,1,4,2,5\nb,2,5,1,6\n", "one step"),
        ("Job,Op1 time,Op1 machine,Op2 time,Op2 machine\na,4,1,5,2\n", "one step"),
        ("Job,Saw,Drill,Zorp\na,2,4,3\nb,2,7,4.5\nc,5,3,4\n", "average"),
        ("Job,Saw,Drill,Zorp\na,2,4,4\nb,2,7,7\nc,5,3,5\n", "greatest"),
        ("Job,Zorp,Saw,Drill\na,1,4,2\nb,2,7,3\nc,3,5,8\nd,4,2,2\n", "numbers the rows"),
        ("Job,Op,Machine,Time\na,1,M1/M2,4\na,2,M3,5\n", "several machines"),
    ] {
        assert_refused(JobShop, text, "", &[part]);
    }
    assert_refused(ParallelMachines, "test,p50,p95\na,3,4\n", "--machines 2", &["'p95=duration'"]);
    assert_warns(TaskGraph, "Task,Days,Weight (kg)\na,3,20\n", "--machines 2", "`Weight (kg)`");
    let stages = "Job,Intake,Processing,Shipping\na,3,4,5\nb,4,5,2\n";
    assert_eq!(instance(FlowShop, stages, "")["tasks"][0]["durations"], json!([3, 4, 5]));
}

#[test]
fn units_are_neither_invented_nor_overlooked() {
    let durations = |text, flags| instance(FlowShop, text, flags)["tasks"][0]["durations"].take();
    let minutes = "--time-unit minutes";
    assert_eq!(durations("Plan for next 2 weeks\nJob,Saw,Oven\na,3,4\n", minutes), json!([3, 4]));
    assert_eq!(durations("Times in hours\nJob,Saw,Oven\na,3,4\n", minutes), json!([180, 240]));
    assert_eq!(durations("Job,Saw,Oven\na,3,pt1h\n", minutes), json!([3, 60]));
    assert_refused(FlowShop, "Job,Saw (min),Oven (hs)\na,3,1\n", "", &["`Oven (hs)`", "no unit"]);
    for header in ["Length (m),Stock length (mm)", "Length (ft),Stock length (in)"] {
        assert_refused(MinMachines, format!("Part,{header}\na,3,6000\n"), "", &["one unit"]);
    }
}

#[test]
fn rows_of_sums_and_averages_are_no_tasks() {
    for totals in [
        "c,1,1\nTotal,6,10\nAverage,2,3.3\n",
        "Total week 1,5,9\nc,1,1\nSubtotal,1,1\nGrand total,6,10\n",
    ] {
        let read = instance(FlowShop, format!("Job,Saw,Drill\na,3,4\nb,2,5\n{totals}"), "");
        assert_eq!(each(&read, "id"), json!(["a", "b", "c"]), "{totals}");
    }
    let above = instance(FlowShop, "Job,Saw,Drill\nTotal,5,9\na,3,4\nb,2,5\n", "");
    assert_eq!(each(&above, "id"), json!(["a", "b"]));
    let stale = "Job,Saw,Drill\na,3,4\nb,2,5\nSubtotal,6,9\nc,1,1\n";
    assert_warns(FlowShop, stale, "", "line 4 was read as a task");
}

#[test]
fn a_setup_may_name_its_machine_in_brackets() {
    let read = instance(BatchFlowShop, "SKU,Mixer,Filler,Setup (Filler)\na,4,2,5\n", "");
    assert_eq!(read["initial_setup_times"], json!([[0], [5]]));
}

#[test]
fn a_sheet_that_could_change_the_problem_is_used_or_refused() {
    let tasks = ("Tasks", "Task,Days\na,3\nb,4");
    let pairs = workbook_of_rows(&[tasks, ("Links", "Before,After\na,b")]);
    assert_eq!(each(&instance(TaskGraph, pairs, "--machines 2"), "depends_on"), json!([[], ["a"]]));
    assert_refused(TaskGraph, "before,after,days\na,b,3\nb,,4\n", "", &["`from` and `to`"]);
    for (sheet, part) in [
        (("Orders", "Task,Due\na,10\nb,5"), "copy it"),
        (("Park", "Machine,Count\nM1,2"), "`Count`"),
        (("Holidays", "2027-01-06\n2027-01-07"), "its form"),
        (("Links", "Task,Predecessor,Successor\na,,b\nb,a,"), "not both"),
    ] {
        let book = workbook_of_rows(&[tasks, sheet]);
        assert_refused(TaskGraph, &book, "--machines 2 --sheet Tasks", &[part, "=ignore'"]);
        instance(TaskGraph, book, &format!("--machines 2 --sheets {}=ignore", sheet.0));
    }
}
