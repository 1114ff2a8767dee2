//! A real Alertmanager, with the route that `docker/` ships.

use std::process::Command;

use serde_json::json;

use crate::monitors::{downtimes, live_job};
use crate::support::*;

#[test]
fn an_alert_makes_a_revision_and_its_resolution_the_next() {
    let installed = |name: &&str| Command::new(name).arg("--version").output().is_ok();
    let program = ["prometheus-alertmanager", "alertmanager"].into_iter().find(installed);
    if skip_without(program.is_some(), "Alertmanager") {
        return;
    }
    let database = Database::sqlite();
    let (server, folder) = (Server::start(&database, &[]), database.folder.path());
    let job = live_job(&server, "east");

    std::fs::write(folder.join("key"), "unused").unwrap();
    let route = include_str!("../../docker/alertmanager.yml").replace("api:8080", &server.address);
    let route = route.replace("/run/secrets/taktd_key", folder.join("key").to_str().unwrap());
    std::fs::write(folder.join("alertmanager.yml"), route).unwrap();
    let address = format!("127.0.0.1:{}", free_port());
    let flags = [
        "--config.file=alertmanager.yml",
        "--storage.path=state",
        "--cluster.listen-address=",
        "--web.listen-address",
        &address,
    ];
    let _alertmanager =
        Process::start(Command::new(program.unwrap()).current_dir(folder).args(flags));
    until("Alertmanager to listen", || std::net::TcpStream::connect(&address).ok());

    let alertmanager = Client::new(&address);
    let mut alert = json!({
        "labels": {"alertname": "MachineDown", "reschedule": "true", "cluster": "east", "instance": "M1:9100"},
        "annotations": {"expected_repair_seconds": "900"},
        "startsAt": clock(-30),
    });
    alertmanager.post("/api/v2/alerts", &[], &json!([alert])).expect(200);
    assert_eq!(downtimes(&server, &job, 2), [900.0]);

    alert["endsAt"] = json!(clock(-1));
    alertmanager.post("/api/v2/alerts", &[], &json!([alert])).expect(200);
    let recovered = downtimes(&server, &job, 3);
    assert!(recovered.len() == 1 && (29.0..900.0).contains(&recovered[0]), "{recovered:?}");
}
