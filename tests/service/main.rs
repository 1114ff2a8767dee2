//! Drives real `taktd` processes over HTTP, on loopback.
//!
//! Every test runs on SQLite. With `TAKTD_TEST_POSTGRES_URL` set to a server on which databases may
//! be created, the same tests run on Postgres too, with those that need several processes.

mod access;
mod agenda;
mod alertmanager;
mod bad_input;
mod changes;
mod connections;
mod contract;
mod crashes;
mod failures;
mod files;
mod jobs;
mod live;
mod memory;
mod monitors;
#[cfg(unix)]
mod postgres;
mod properties;
mod storage;
mod support;
mod upgrade;
#[cfg(unix)]
mod workers;
