//! The command line: a file per command.

mod bench;
mod check;
mod convert;
mod generate;
mod output;
mod plan;
mod reschedule;
mod search;
#[cfg(feature = "service")]
mod service;
mod solve;
mod source;
mod text;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::model::{Error, Invalid};

#[derive(Parser)]
#[command(name = "taktd", version, about)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[cfg(feature = "service")]
    #[command(flatten)]
    Service(service::Command),
    /// Solve an instance, with no server or database
    Solve(solve::Arguments),
    /// Repair a plan after a machine's failure
    Reschedule(reschedule::Arguments),
    /// Check a plan against its instance
    Check(check::Arguments),
    /// Print a table or a benchmark file as a JSON instance
    Convert(convert::Arguments),
    /// Print an instance as JSON
    Generate(generate::Arguments),
    /// Measure the solvers on instances made from seeds
    Bench(bench::Arguments),
}

/// Why a command ends without its result.
#[derive(Debug, thiserror::Error)]
enum Exit {
    /// Exit status 2.
    #[error("{0}")]
    BadInput(String),
    /// Exit status 1.
    #[error("{0}")]
    Failed(String),
}

impl From<Invalid> for Exit {
    fn from(invalid: Invalid) -> Self {
        Self::BadInput(invalid.to_string())
    }
}

impl From<Error> for Exit {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(invalid) => invalid.into(),
            Error::Internal(_) => Self::Failed(error.to_string()),
        }
    }
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        #[cfg(feature = "service")]
        Command::Service(command) => service::run(command),
        Command::Solve(arguments) => solve::run(arguments),
        Command::Reschedule(arguments) => reschedule::run(arguments),
        Command::Check(arguments) => check::run(arguments),
        Command::Convert(arguments) => convert::run(arguments),
        Command::Generate(arguments) => generate::run(&arguments),
        Command::Bench(arguments) => bench::run(&arguments),
    };
    let Err(exit) = outcome else { return ExitCode::SUCCESS };
    for line in exit.to_string().lines() {
        eprintln!("error: {}", text::printable(line));
    }
    ExitCode::from(if matches!(exit, Exit::BadInput(_)) { 2 } else { 1 })
}

/// Writes to standard output. A reader that has had enough, such as `head`, is no error.
fn print(text: &str) -> Result<(), Exit> {
    use std::io::{ErrorKind, Write};
    match std::io::stdout().lock().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Exit::Failed(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}
