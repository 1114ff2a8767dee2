//! Job shops, from benchmark files and from tables.

use serde_json::json;

use super::*;
use crate::families::Family::*;

#[test]
fn every_layout_of_routes_gives_the_same_shop() {
    let step = |machine, duration| json!({"machine": machine, "duration": duration});
    let routes = json!([
        [step("M2", 11), step("M1", 12), step("M3", 13)],
        [step("M3", 21), step("M2", 22), step("M1", 23)]
    ]);
    for text in [
        "2 3\n1 11 0 12 2 13\n2 21 1 22 0 23\n",
        "#+++\n# instance two\n#+++\n2\t3\r\n2 11 1 12 3 13\r\n# second\r\n3 21 2 22 1 23",
        "2 3\n11 12 13\n21 22 23\n\n2 1 3\n3 2 1\n",
        "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n \
         2 3 4711 4712 90 80\nTimes\n 11 12 13\n 21 22 23\nMachines\n 2 1 3\n 3 2 1\n",
        "2 3\nTIMES:\n11 12 13\n21 22 23\nmachines:\n1 0 2\n2 1 0\n",
        "2 3 1\n3 1 2 11 1 1 12 1 3 13\n3 1 3 21 1 2 22 1 1 23\n",
        "2 3\n3 1 1 11 1 0 12 1 2 13\n3 1 2 21 1 1 22 1 0 23\n",
        "job,step,machine,duration\nT1,2,M1,12\nT1,1,M2,11\nT1,3,M3,13\nT2,10,M3,21\nT2,20,M2,22\nT2,30,M1,23\n",
    ] {
        assert_eq!(each(&instance(JobShop, text, ""), "steps"), routes, "{text}");
    }
}

#[test]
fn a_step_may_have_a_choice_of_machines() {
    let expected = json!([[{"durations": {"M1": 5, "M2": 7}}, {"machine": "M2", "duration": 4}]]);
    for text in [
        "1 2 1.5\n2 2 1 5 2 7 1 2 4\n",
        "job,step,machine,duration\nT1,1,M1,5\nT1,1,M2,7\nT1,2,M2,4\n",
        "job,step,machine,duration\nT1,２,M2,4\nT1,1,M1,5\nT1,01,M2,7\n",
        "job,step,M1,M2\nT1,1,5,7\nT1,2,-,4\n",
    ] {
        assert_eq!(each(&instance(JobShop, text, ""), "steps"), expected, "{text}");
    }
}

#[test]
fn both_hybrid_layouts_agree() {
    let read = instance(JobShop, "3\t2\n2\t1\t\n11\t21\t31\n12\t22\t32\n", "");
    assert_eq!(
        read["tasks"][2]["steps"],
        json!([{"machines": ["S1M1", "S1M2"], "duration": 31}, {"machine": "S2M1", "duration": 32}])
    );
    assert_eq!(instance(JobShop, "3\n2\n2\t1\n11\t12\n21\t22\n31\t32\n", ""), read);
}

#[test]
fn one_of_many_shops_is_chosen_and_a_damaged_one_is_placed() {
    let many = " +++\n instance la1\n +++\n A 1x2 instance (Table 3, instance 1)\n 1 2\n 0 5 1 6\n \
                +++\n instance la2\n +++\n Another\n 1 2\n 1 7 0 8\n +++ EOF +++\n";
    assert_refused(JobShop, many, "", &["--instance", "`la1`, `la2`"]);
    assert_eq!(instance(JobShop, many, "--instance la2")["tasks"][0]["steps"][0]["duration"], 7);
    assert_refused(JobShop, "2 3\n1 11 0 12 2 13\n2 21 7 22 0 23\n", "", &["line 3, column 3"]);
    assert_refused(JobShop, "2 3\n1 11 0 12 2 13\n2 21 3 22 0 23\n", "", &["line"]);
    assert_refused(FlowShop, "1 2\n1 1 1 5\n", "--format fjs", &["job-shop"]);
}

#[test]
fn a_routing_sheet_gives_setups_lags_and_dependencies() {
    let text = "Auftrag;AVO;Arbeitsplatz;Rüstzeit;Dauer;Liegezeit;Vorgänger\n\
                4711;10;Säge;5;12,5;;\n4711;20;Fräse;10;30;4;\n4712;10;Fräse;8;20;;4711\n";
    let read = instance(JobShop, text, "");
    assert_eq!(read["tasks"][0]["steps"][1], json!({"machine": "Fräse", "duration": 30, "lag": 4}));
    assert_eq!(each(&read, "depends_on"), json!([[], ["4711"]]));
    assert_eq!(read["setups"][2], json!({"machine": "Fräse", "to": "4712", "duration": 8}));
    let unnamed = "job,step,duration\na,10,1\na,20,2\n";
    assert_refused(JobShop, unnamed, "", &["'step=runs_on'"]);
    let twice = "job,step,machine,duration\na,Cut,saw1,1\na,cut,saw2,2\n";
    assert_refused(JobShop, twice, "", &["`Cut` and `cut`"]);
    let late = "job,machine,duration,after\na,saw,1,\nb,saw,2,\nb,drill,3,a\n";
    assert_refused(JobShop, late, "", &["line 4", "first step"]);
}

#[test]
fn further_sheets_give_setups_by_group_and_downtime() {
    let book = workbook_of_rows(&[
        ("Routes", "job,step,machine,time,family\na,1,Saw,3,oak\na,2,Drill,2,\nb,1,Saw,1,pine"),
        ("Changeover Saw", "from/to,oak,pine\noak,0,5\npine,3,0"),
        ("Downtime", "machine,start,end\nDrill,4,9"),
    ]);
    let read = instance(JobShop, book, "");
    assert_eq!(read["tasks"][0]["steps"][1]["group"], "oak");
    assert_eq!(
        read["setups"][1],
        json!({"machine": "Saw", "from": "oak", "to": "pine", "duration": 5})
    );
    assert_eq!(
        read["machines"][1],
        json!({"id": "Drill", "unavailable": [{"start": 4, "end": 9}]})
    );
}

#[test]
fn steps_may_be_numbered_as_an_outline() {
    let text = "job,step,machine,duration\na,1.1,Saw,1\na,1.2,Drill,2\na,1.10,Paint,3\n";
    assert_eq!(instance(JobShop, text, "")["tasks"][0]["steps"][2]["machine"], "Paint");
}

#[test]
fn a_release_of_a_later_step_is_not_taken_for_the_tasks() {
    let text = "job,step,machine,duration,release\na,1,Saw,1,\na,2,Drill,2,10\n";
    assert_refused(JobShop, text, "", &["line 3, column 5", "first step"]);
    let repeated = text.replace("Saw,1,", "Saw,1,10");
    assert_eq!(instance(JobShop, repeated, "")["tasks"][0]["release"], 10);
}
