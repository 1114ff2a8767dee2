mod client;
mod database;
mod process;

use std::time::{Duration, Instant};

pub use client::{Client, Reply, route};
pub use database::Database;
pub use process::{Process, Server, free_port};
use serde_json::{Value, json};

/// Runs `test` on SQLite, and on Postgres where there is one.
pub fn on_each_database(test: impl Fn(&Database)) {
    for database in [Some(Database::sqlite()), Database::postgres()].into_iter().flatten() {
        eprintln!("on {}", database.kind());
        test(&database);
    }
}

/// Polls until `probe` gives something. The limit only ends a test that would hang.
pub fn until<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(Instant::now() < deadline, "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(40));
    }
}

/// Whether a test that needs something optional must be left out. CI has everything.
pub fn skip_without(present: bool, what: &str) -> bool {
    if !present {
        assert!(std::env::var_os("TAKTD_TEST_REQUIRE_ALL").is_none(), "{what} is missing");
        eprintln!("skipped: {what} is missing");
    }
    !present
}

/// A flow shop with machines `M1…`, the same on every call.
pub fn flow_shop(tasks: usize, machines: usize) -> Value {
    let mut random = fastrand::Rng::with_seed(7);
    let mut task =
        |_| json!({"durations": (0..machines).map(|_| random.u32(1..100)).collect::<Vec<_>>()});
    json!({"tasks": (0..tasks).map(&mut task).collect::<Vec<_>>()})
}

/// Solved at once, with makespan 12.
pub fn tiny_job() -> Value {
    json!({"instance": {"tasks": [{"durations": [3, 6]}, {"durations": [5, 2]}, {"durations": [1, 2]}]}})
}

/// A job that cannot be proved optimal, and so runs for its whole time limit.
pub fn job_lasting(seconds: f64) -> Value {
    json!({"instance": flow_shop(30, 15), "options": {"time_limit_seconds": seconds, "threads": 1}})
}

/// A plan of some hundred time units, found quickly.
pub fn small_job() -> Value {
    json!({"instance": flow_shop(6, 3), "options": {"iteration_limit": 20, "threads": 1}})
}

pub fn operations(result: &Value) -> &[Value] {
    result["solution"]["operations"].as_array().unwrap_or_else(|| panic!("no plan in {result}"))
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// The time `seconds` from now, as RFC 3339.
pub fn clock(seconds: i64) -> String {
    (jiff::Timestamp::now() + jiff::SignedDuration::from_secs(seconds)).to_string()
}
