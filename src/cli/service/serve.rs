//! `taktd serve`.

use std::net::SocketAddr;
use std::time::Duration;

use axum::http::HeaderValue;
use clap::builder::FalseyValueParser;
use clap::value_parser;

use super::process::{self, Endpoint, socket_address};
use super::settings::{Common, Intake, positive};
use crate::api::{self, Access, ConnectionLimits, Prefix, Role};
use crate::cli::{Exit, print};

const ACCESS: &str = "Access";

#[derive(clap::Args)]
pub(in crate::cli) struct Arguments {
    /// Where to listen; any address but a loopback one needs keys or --allow-anonymous
    #[arg(long, env = "TAKTD_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDR", value_parser = socket_address)]
    listen: SocketAddr,
    /// The path under which a proxy serves taktd, such as /taktd [default: its X-Forwarded-Prefix header]
    #[arg(long, env = "TAKTD_PATH_PREFIX", value_name = "PATH")]
    path_prefix: Option<Prefix>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    intake: Intake,
    /// Open connections, at most; further ones wait
    #[arg(long, env = "TAKTD_MAX_CONNECTIONS", default_value_t = 4096, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(1..=1_000_000), help_heading = "Limits")]
    max_connections: u32,
    /// How long a client may take to send its headers, to send its body, or to go on reading
    #[arg(long, env = "TAKTD_CLIENT_TIMEOUT_SECONDS", default_value_t = 60.0, value_name = "S")]
    #[arg(value_parser = positive, help_heading = "Limits")]
    client_timeout_seconds: f64,

    /// Bearer keys for /v1, separated by commas. Prefer the variable: others can see a flag
    #[arg(long, env = "TAKTD_API_KEYS", hide_env_values = true, value_name = "KEYS", help_heading = ACCESS)]
    api_keys: Option<String>,
    /// Keys that may only report outages and recoveries
    #[arg(long, env = "TAKTD_MONITOR_KEYS", hide_env_values = true, value_name = "KEYS", help_heading = ACCESS)]
    monitor_keys: Option<String>,
    /// Keys that may only read
    #[arg(long, env = "TAKTD_READ_KEYS", hide_env_values = true, value_name = "KEYS", help_heading = ACCESS)]
    read_keys: Option<String>,
    /// Serve other machines without keys
    #[arg(long, env = "TAKTD_ALLOW_ANONYMOUS", value_parser = FalseyValueParser::new(), help_heading = ACCESS)]
    allow_anonymous: bool,
    /// Without keys: the DNS names under which the service is reached, separated by commas; `*` for any
    #[arg(long, env = "TAKTD_ALLOWED_HOSTS", value_delimiter = ',', value_name = "NAMES", help_heading = ACCESS)]
    allowed_hosts: Vec<String>,
    /// Origins whose pages may call the API, separated by commas, such as https://planner.example
    #[arg(long, env = "TAKTD_CORS_ORIGINS", value_name = "ORIGINS", help_heading = ACCESS)]
    cors_origins: Option<String>,
}

fn entries(list: Option<&String>) -> Vec<&str> {
    list.iter()
        .flat_map(|list| list.split(','))
        .map(str::trim)
        .filter(|entry| !entry.is_empty())
        .collect()
}

fn keys(arguments: &Arguments) -> Vec<(&str, Role)> {
    let mut keys = Vec::new();
    for (list, role) in [
        (&arguments.api_keys, Role::Full),
        (&arguments.monitor_keys, Role::Monitor),
        (&arguments.read_keys, Role::Reader),
    ] {
        keys.extend(entries(list.as_ref()).into_iter().map(|key| (key, role)));
    }
    keys
}

fn origin(text: &str) -> Result<HeaderValue, Exit> {
    let origin = text.trim_end_matches('/');
    let bare =
        origin.split_once("://").is_some_and(|(_, authority)| !authority.contains(['/', '*']));
    let refusal = || {
        Exit::BadInput(format!("--cors-origins: `{text}` is not of the form https://HOST[:PORT]"))
    };
    origin.parse().ok().filter(|_| bare).ok_or_else(refusal)
}

pub(super) fn run(arguments: Arguments) -> Result<(), Exit> {
    let Arguments { listen, common, intake, .. } = &arguments;
    let keys = keys(&arguments);
    let on_loopback = listen.ip().is_loopback();
    if keys.is_empty() && !on_loopback && !arguments.allow_anonymous {
        let detail = format!(
            "{listen} is open to other machines: set TAKTD_API_KEYS, or give --allow-anonymous"
        );
        return Err(Exit::BadInput(detail));
    }
    let origins = entries(arguments.cors_origins.as_ref())
        .into_iter()
        .map(origin)
        .collect::<Result<_, _>>()?;
    let access = Access::new(&keys, origins, arguments.allowed_hosts.clone(), on_loopback);
    let client_timeout = Duration::from_secs_f64(arguments.client_timeout_seconds);
    let database = common.database()?;
    let router = |service, address: SocketAddr| {
        let banner = format!(
            "API         http://{address}/v1\nSwagger UI  http://{address}/docs/\n\
             Web page    http://{address}/\nDatabase    {database}\n"
        );
        // Nobody may be reading, and the service runs all the same.
        drop(print(&banner));
        api::router(service, access, arguments.path_prefix.clone(), client_timeout)
    };
    let limits =
        ConnectionLimits { max_connections: arguments.max_connections as usize, client_timeout };
    let endpoint = Endpoint { address: *listen, limits, router };
    process::run(common, &database, common.settings(Some(intake)), Some(endpoint))
}
