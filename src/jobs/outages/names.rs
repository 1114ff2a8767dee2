//! Which machine of a job a monitor means. Monitors know hosts and ports, and plans plain names.

use std::net::IpAddr;

use rustc_hash::FxHashSet;

use crate::model::Id;
use crate::store::OutageRow;

/// The names under which a monitor's machine may stand in a plan, best first.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct ReportedMachine {
    pub(crate) name: String,
    /// The host without its port.
    pub(super) alias: Option<String>,
    /// The first label of the host's name.
    pub(super) short_name: Option<String>,
}

impl ReportedMachine {
    /// One that is meant exactly as it is written.
    pub(crate) fn exact(name: &str) -> Self {
        Self { name: name.to_owned(), alias: None, short_name: None }
    }

    /// A host, perhaps with its domain and a port.
    pub(crate) fn host(address: &str) -> Self {
        let alias = without_port(address);
        Self {
            name: address.to_owned(),
            alias: alias.map(str::to_owned),
            short_name: first_label(alias.unwrap_or(address)).map(str::to_owned),
        }
    }
}

/// `node7` of `node7:9100`, and `::1` of `[::1]:9100`.
fn without_port(address: &str) -> Option<&str> {
    let (host, port) = address.rsplit_once(':')?;
    port.parse::<u16>().is_ok().then(|| host.trim_matches(['[', ']']))
}

/// `node7` of `node7.example`; nothing of an IP address, whose first number names no machine.
fn first_label(host: &str) -> Option<&str> {
    let (label, _) = host.split_once('.')?;
    (!label.is_empty() && host.parse::<IpAddr>().is_err()).then_some(label)
}

/// The machines of one job.
pub(in crate::jobs) struct MachineNames<'a> {
    machines: FxHashSet<&'a str>,
    /// The first labels of those that have a domain.
    first_labels: FxHashSet<&'a str>,
}

impl<'a> MachineNames<'a> {
    pub(in crate::jobs) fn new(machines: &'a [Id]) -> Self {
        Self {
            machines: machines.iter().map(|machine| &**machine).collect(),
            first_labels: machines.iter().filter_map(|machine| first_label(machine)).collect(),
        }
    }

    /// The machine that the outage is about. A short name does not count in a job that tells such
    /// hosts apart by their domains: next to `denoise.test`, `denoise` need not be `denoise.prod`.
    pub(in crate::jobs) fn find(&self, outage: &OutageRow) -> Option<&'a str> {
        let short_name =
            outage.short_name.as_deref().filter(|name| !self.first_labels.contains(name));
        let names = [Some(outage.machine.as_str()), outage.alias.as_deref(), short_name];
        names.into_iter().flatten().find_map(|name| self.machines.get(name).copied())
    }
}
