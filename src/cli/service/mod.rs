//! The commands that need the service: `serve`, `worker` and `health`.

mod health;
mod memory;
mod process;
mod serve;
mod settings;
mod worker;

use super::Exit;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Serve the API and the web page, and solve jobs
    Serve(Box<serve::Arguments>),
    /// Solve jobs from a Postgres database that `serve` processes fill
    Worker(Box<worker::Arguments>),
    /// Ask a running taktd whether it is ready, for a container's health check
    Health(health::Arguments),
}

pub(super) fn run(command: Command) -> Result<(), Exit> {
    match command {
        Command::Serve(arguments) => serve::run(*arguments),
        Command::Worker(arguments) => worker::run(*arguments),
        Command::Health(arguments) => health::run(&arguments),
    }
}
