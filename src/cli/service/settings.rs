//! The flags that `serve` and `worker` share.

use std::time::Duration;

use clap::{ValueEnum, value_parser};

use super::memory::available_bytes;
use crate::cli::Exit;
use crate::input::Limits;
use crate::jobs::Settings;
use crate::model::Interruption;
use crate::search::cores;
use crate::store::DatabaseUrl;

const LIMITS: &str = "Limits";

#[derive(clap::Args)]
pub(super) struct Common {
    /// sqlite://PATH or postgres://…; DATABASE_URL works too [default: SQLite, in the user's data directory]
    #[arg(long, env = "TAKTD_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: Option<String>,
    /// Connections to Postgres, at most
    #[arg(long, env = "TAKTD_DATABASE_CONNECTIONS", default_value_t = 10, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(2..=1000))]
    pub(super) database_connections: u32,
    /// Jobs solved at once; as many repairs may run beside them. 0 only serves [default: a quarter of the cores, at least 2]
    #[arg(long, env = "TAKTD_WORKERS", value_name = "N", value_parser = value_parser!(u16).range(..=1024))]
    workers: Option<u16>,
    /// On Postgres, how long a worker may be silent before its jobs go to another
    #[arg(long, env = "TAKTD_RETAKE_SECONDS", default_value_t = 15, value_name = "S")]
    #[arg(value_parser = value_parser!(u64).range(1..=86_400))]
    retake_seconds: u64,
    /// Attempts that may end without an outcome before a job fails
    #[arg(long, env = "TAKTD_MAX_ATTEMPTS", default_value_t = 10, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    max_attempts: u32,
    /// The memory that jobs and requests share; large ones wait for each other [default: the container's limit, or the machine's memory]
    #[arg(long, env = "TAKTD_MEMORY_BYTES", value_name = "N")]
    #[arg(value_parser = value_parser!(u64).range(16 << 20..))]
    memory_bytes: Option<u64>,
    /// Delete jobs and outages this long after they are over [default: keep everything]
    #[arg(long, env = "TAKTD_RETENTION_DAYS", value_name = "DAYS", value_parser = positive)]
    retention_days: Option<f64>,
    /// The form of the log, on standard error
    #[arg(long, env = "TAKTD_LOG_FORMAT", default_value = "text")]
    pub(super) log_format: LogFormat,
    /// What to log: a level, or a filter such as `info,taktd=debug`
    #[arg(long, env = "TAKTD_LOG", default_value = "info,sqlx=warn", value_name = "FILTER")]
    pub(super) log: String,

    /// The greatest `time_limit_seconds`
    #[arg(long, env = "TAKTD_MAX_TIME_LIMIT_SECONDS", default_value_t = 3600.0, value_name = "S")]
    #[arg(value_parser = positive, help_heading = LIMITS)]
    max_time_limit_seconds: f64,
    /// The most `threads` of a job, whose default is this or the cores, whichever is less
    #[arg(long, env = "TAKTD_MAX_THREADS", default_value_t = 64, value_name = "N")]
    #[arg(value_parser = value_parser!(u16).range(1..=1024), help_heading = LIMITS)]
    max_threads: u16,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum LogFormat {
    Text,
    Json,
}

/// What only a process that takes requests needs.
#[derive(clap::Args)]
pub(super) struct Intake {
    /// The repair time of an outage whose report gives none
    #[arg(long, env = "TAKTD_DEFAULT_REPAIR_SECONDS", default_value_t = 600.0, value_name = "S", value_parser = positive)]
    default_repair_seconds: f64,
    /// What becomes of the work under way in an outage whose report does not say: resume, restart or best
    #[arg(long, env = "TAKTD_DEFAULT_INTERRUPTED", default_value = "resume", value_name = "MODE", value_parser = interruption)]
    default_interrupted: Interruption,
    /// Of the revisions that /changes made of a job, how many of the newest keep their plans
    #[arg(long, env = "TAKTD_KEPT_PLANS", default_value_t = 50, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    kept_plans: u32,
    /// The largest body, after decompression
    #[arg(long, env = "TAKTD_MAX_BODY_BYTES", default_value_t = 64 << 20, value_name = "N", help_heading = LIMITS)]
    max_body_bytes: usize,
    /// The most numbers, strings and other values in a body
    #[arg(long, env = "TAKTD_MAX_VALUES", default_value_t = 8_000_000, value_name = "N", help_heading = LIMITS)]
    max_values: usize,
    /// The most tasks; for file-layout, modules and fields each
    #[arg(long, env = "TAKTD_MAX_TASKS", default_value_t = 500_000, value_name = "N", help_heading = LIMITS)]
    max_tasks: usize,
    /// The most machines
    #[arg(long, env = "TAKTD_MAX_MACHINES", default_value_t = 5000, value_name = "N", help_heading = LIMITS)]
    max_machines: usize,
    /// The most tasks (or items) × machines
    #[arg(long, env = "TAKTD_MAX_OPERATIONS", default_value_t = 4_000_000, value_name = "N", help_heading = LIMITS)]
    max_operations: usize,
    /// The largest result as JSON, by an estimate at submission
    #[arg(long, env = "TAKTD_MAX_RESULT_BYTES", default_value_t = 1 << 30, value_name = "N", help_heading = LIMITS)]
    max_result_bytes: u64,
    /// The most new jobs that may wait; repairs are never refused
    #[arg(long, env = "TAKTD_MAX_QUEUED_JOBS", default_value_t = 100_000, value_name = "N", help_heading = LIMITS)]
    max_queued_jobs: u32,
}

pub(super) fn positive(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| (1e-9..=31_536_000.0).contains(number));
    number.ok_or_else(|| "must be a number above 0, and at most 31536000".to_owned())
}

fn interruption(text: &str) -> Result<Interruption, String> {
    serde_json::from_value(text.into()).map_err(|_| "must be resume, restart or best".to_owned())
}

impl Common {
    /// Parsed here and not by clap, whose errors would repeat the password.
    pub(super) fn database(&self) -> Result<DatabaseUrl, Exit> {
        let given = self.database_url.clone().or_else(|| std::env::var("DATABASE_URL").ok());
        if let Some(url) = given.filter(|url| !url.is_empty()) {
            return url.parse().map_err(Exit::BadInput);
        }
        let missing =
            || Exit::BadInput("this user has no data directory; give --database-url".to_owned());
        Ok(DatabaseUrl::Sqlite(
            dirs::data_local_dir().ok_or_else(missing)?.join("taktd").join("taktd.db"),
        ))
    }

    /// A worker takes no requests, and so has no `intake`.
    pub(super) fn settings(&self, intake: Option<&Intake>) -> Settings {
        let mut settings = Settings {
            limits: Limits {
                max_time_limit_seconds: self.max_time_limit_seconds,
                max_threads: self.max_threads.into(),
                ..Limits::OFFLINE
            },
            workers: self.workers.map_or((cores() / 4).max(2), usize::from),
            memory_bytes: self.memory_bytes.unwrap_or_else(available_bytes),
            max_queued_jobs: 0,
            max_attempts: self.max_attempts.into(),
            retake_after: Duration::from_secs(self.retake_seconds),
            retention: self.retention_days.map(|days| Duration::from_secs_f64(days * 86_400.0)),
            default_repair: Duration::ZERO,
            default_interrupted: Interruption::default(),
            kept_plans: i64::MAX,
        };
        if let Some(intake) = intake {
            // Workers read stored instances within the offline limits.
            let most = settings.limits;
            settings.limits = Limits {
                max_body_bytes: intake.max_body_bytes.min(most.max_body_bytes),
                max_values: intake.max_values.min(most.max_values),
                max_tasks: intake.max_tasks.min(most.max_tasks),
                max_machines: intake.max_machines.min(most.max_machines),
                max_operations: intake.max_operations.min(most.max_operations),
                max_result_bytes: intake.max_result_bytes,
                ..most
            };
            settings.max_queued_jobs = intake.max_queued_jobs.into();
            settings.default_interrupted = intake.default_interrupted;
            settings.kept_plans = intake.kept_plans.into();
            settings.default_repair = Duration::from_secs_f64(intake.default_repair_seconds);
        }
        settings
    }
}
