//! Which database to use, and how to connect to it.
//!
//! The Postgres driver passes over settings that it does not know or cannot parse. Many of those
//! ask for a safer connection, so they are refused here.

use std::fmt;
use std::net::IpAddr;
use std::path::PathBuf;
use std::str::FromStr;

use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

use crate::input::suggestion;

/// The parameters that the driver applies.
const APPLIED: [&str; 18] = [
    "application_name",
    "dbname",
    "host",
    "hostaddr",
    "options",
    "password",
    "port",
    "ssl-ca",
    "ssl-cert",
    "ssl-key",
    "ssl-mode",
    "ssl-root-cert",
    "sslcert",
    "sslkey",
    "sslmode",
    "sslrootcert",
    "statement-cache-capacity",
    "user",
];

/// libpq's parameters that only tune a connection. taktd has its own values for them.
const TUNING: [&str; 11] = [
    "client_encoding",
    "connect_timeout",
    "fallback_application_name",
    "keepalives",
    "keepalives_count",
    "keepalives_idle",
    "keepalives_interval",
    "load_balance_hosts",
    "sslcompression",
    "sslsni",
    "tcp_user_timeout",
];

/// libpq's parameters that the driver lacks, each with its variable and the values that ask for
/// no more than the driver does anyway.
const UNSUPPORTED: [(&str, &str, &[&str]); 13] = [
    ("channel_binding", "PGCHANNELBINDING", &["disable", "prefer"]),
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"]),
    ("require_auth", "PGREQUIREAUTH", &[]),
    ("requirepeer", "PGREQUIREPEER", &[]),
    ("requiressl", "PGREQUIRESSL", &["0"]),
    ("service", "PGSERVICE", &[]),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION", &["TLSv1.3"]),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
    ("sslcertmode", "PGSSLCERTMODE", &["allow"]),
    ("sslcrl", "PGSSLCRL", &[]),
    ("sslcrldir", "PGSSLCRLDIR", &[]),
    ("sslnegotiation", "PGSSLNEGOTIATION", &["postgres"]),
    // A server that takes no writes is refused at the start, and not ready later.
    ("target_session_attrs", "PGTARGETSESSIONATTRS", &["any", "primary", "read-write"]),
];

/// Prints without its password.
#[derive(Clone)]
pub(crate) enum DatabaseUrl {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

impl FromStr for DatabaseUrl {
    type Err = String;

    /// No message repeats the URL, which may hold a password.
    fn from_str(url: &str) -> Result<Self, String> {
        if let Some(rest) = url.strip_prefix("sqlite:") {
            let path = rest.strip_prefix("//").unwrap_or(rest);
            let path = path.split_once('?').map_or(path, |(path, _)| path);
            if path.is_empty() || path == ":memory:" {
                return Err("a SQLite URL needs a file, as in sqlite://taktd.db".to_owned());
            }
            Ok(Self::Sqlite(path.into()))
        } else if url.starts_with("postgres://") || url.starts_with("postgresql://") {
            let options = postgres_options(url, |name| std::env::var(name).ok())?;
            Ok(Self::Postgres(Box::new(options)))
        } else {
            Err("the database URL must start with sqlite:// or postgres://".to_owned())
        }
    }
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => write!(formatter, "sqlite://{}", path.display()),
            Self::Postgres(options) => {
                let (user, host, port) =
                    (options.get_username(), options.get_host(), options.get_port());
                write!(
                    formatter,
                    "postgres://{user}@{host}:{port}/{}",
                    options.get_database().unwrap_or(user)
                )
            }
        }
    }
}

/// `environment` gives the value of a variable.
fn postgres_options(
    url: &str,
    environment: impl Fn(&str) -> Option<String>,
) -> Result<PgConnectOptions, String> {
    let invalid = |error: &dyn fmt::Display| format!("the Postgres URL is not valid: {error}");
    let url: Url = url.parse().map_err(|error| invalid(&error))?;
    refuse_unknown_parameters(&url)?;
    let variable = |name: &str| environment(name).filter(|value| !value.is_empty());
    let parameter = |names: &[&str]| {
        let given = url.query_pairs().filter(|(name, _)| names.contains(&&**name));
        given.last().map(|(_, value)| value.into_owned())
    };
    for (name, variable_name, harmless) in UNSUPPORTED {
        let value = parameter(&[name]).or_else(|| variable(variable_name));
        if let Some(value) = value.filter(|value| !harmless.contains(&value.as_str())) {
            return Err(format!(
                "taktd cannot honour `{name}={value}`; take it out of the Postgres URL or {variable_name}"
            ));
        }
    }
    let modes = "disable, allow, prefer, require, verify-ca or verify-full";
    must_parse::<PgSslMode>("PGSSLMODE", modes, variable)?;
    must_parse::<u16>("PGPORT", "a port number", variable)?;
    must_parse::<IpAddr>("PGHOSTADDR", "an IP address", variable)?;

    let mut options = PgConnectOptions::from_url(&url).map_err(|error| invalid(&error))?;
    let root = parameter(&["sslrootcert", "ssl-root-cert", "ssl-ca"]);
    match root.or_else(|| variable("PGSSLROOTCERT")).as_deref() {
        Some("system") => {
            return Err("taktd cannot honour `sslrootcert=system`; give a file, or leave it out \
                and use `sslmode=verify-full`, which trusts the public authorities"
                .to_owned());
        }
        // As libpq does. The driver would accept any certificate.
        Some(_) if matches!(options.get_ssl_mode(), PgSslMode::Require) => {
            options = options.ssl_mode(PgSslMode::VerifyCa);
        }
        _ => {}
    }
    // PgBouncer refuses a connection that sets it, and no column holds a float.
    Ok(options.extra_float_digits(None))
}

fn refuse_unknown_parameters(url: &Url) -> Result<(), String> {
    let known = || APPLIED.into_iter().chain(TUNING).chain(UNSUPPORTED.map(|(name, ..)| name));
    for (name, _) in url.query_pairs() {
        if !name.starts_with("options[") && !known().any(|known| known == name) {
            // The name itself may be the rest of a password with an unescaped `?` or `&`.
            let advice = suggestion(&name, known());
            return Err(format!("the Postgres URL has a parameter that is not known; {advice}"));
        }
    }
    Ok(())
}

fn must_parse<T: FromStr>(
    name: &str,
    expected: &str,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<(), String> {
    match variable(name) {
        Some(value) if value.parse::<T>().is_err() => {
            Err(format!("{name} is `{value}`, but must be {expected}"))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn options(query: &str, variables: &[(&str, &str)]) -> Result<PgConnectOptions, String> {
        let environment = |name: &str| {
            variables.iter().find(|(set, _)| *set == name).map(|(_, value)| (*value).to_owned())
        };
        postgres_options(&format!("postgres://taktd@localhost/jobs?{query}"), environment)
    }

    #[test]
    fn what_cannot_be_honoured_is_refused() {
        for (query, variables, hint) in [
            ("", &[("PGSSLMODE", "requre")][..], "PGSSLMODE is `requre`"),
            ("", &[("PGPORT", "54x2")], "PGPORT"),
            ("", &[("PGCHANNELBINDING", "require")], "channel_binding=require"),
            ("channel_binding=require", &[], "channel_binding=require"),
            ("sslcrl=revoked.pem", &[], "sslcrl"),
            ("sslrootcert=system", &[], "verify-full"),
            ("sslmod=require", &[], "did you mean `sslmode`?"),
            ("sslmode=requre", &[], "requre"),
        ] {
            let refusal = options(query, variables).unwrap_err();
            assert!(refusal.contains(hint), "{refusal}");
        }
    }

    #[test]
    fn what_asks_for_nothing_more_is_taken() {
        let query = "channel_binding=prefer&connect_timeout=10&options[search_path]=plans";
        assert!(options(query, &[("PGCHANNELBINDING", "require"), ("PGSSLMODE", "")]).is_ok());
    }

    #[test]
    fn a_root_certificate_is_verified_under_require() {
        let mode = |query, variables| options(query, variables).unwrap().get_ssl_mode();
        assert!(matches!(mode("sslmode=require", &[]), PgSslMode::Require));
        assert!(matches!(mode("sslmode=require&sslrootcert=ca.pem", &[]), PgSslMode::VerifyCa));
        let in_variable = [("PGSSLROOTCERT", "ca.pem")];
        assert!(matches!(mode("sslmode=require", &in_variable), PgSslMode::VerifyCa));
    }
}
