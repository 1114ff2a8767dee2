//! How much memory this process may use.

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// For a system that does not tell.
const ASSUMED_BYTES: u64 = 4 << 30;

/// The least of the machine's memory and the limits on this process.
pub(super) fn available_bytes() -> u64 {
    let [machine, control_group] = match System::new() {
        Ok(mut system) => {
            system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
            [Some(system.total_memory()), control_group(&mut system)]
        }
        Err(_) => [None; 2],
    };
    let limits = [machine, control_group, address_space()];
    limits.into_iter().flatten().filter(|&bytes| bytes > 0).min().unwrap_or(ASSUMED_BYTES)
}

/// The limit of a container, or of a systemd unit.
fn control_group(system: &mut System) -> Option<u64> {
    let id = sysinfo::get_current_pid().ok()?;
    let own = ProcessesToUpdate::Some(&[id]);
    system.refresh_processes_specifics(own, false, ProcessRefreshKind::nothing());
    let limits = system.process(id)?.cgroup_limits().or_else(|| system.cgroup_limits());
    limits.map(|limits| limits.total_memory)
}

/// Half of `ulimit -v`: threads' stacks and the allocator hold addresses that they never fill.
fn address_space() -> Option<u64> {
    #[cfg(target_os = "linux")]
    return rustix::process::getrlimit(rustix::process::Resource::As)
        .current
        .map(|bytes| bytes / 2);
    #[cfg(not(target_os = "linux"))]
    None
}
