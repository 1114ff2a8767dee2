use std::io::{BufRead, BufReader};
use std::ops::Deref;
use std::process::{Child, Command, ExitStatus, Stdio};

use tempfile::NamedTempFile;

use super::{Client, Database, until};

/// A child process that is killed when it is dropped. Its log is shown if the test fails.
pub struct Process {
    child: Child,
    log: NamedTempFile,
}

pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let child = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(log.reopen().unwrap())
            .spawn();
        Self { child: child.unwrap(), log }
    }

    /// `taktd`, untouched by the settings of whoever runs the tests. `TAKTD_BINARY` names another
    /// build of it.
    pub fn taktd(subcommand: &str, database: &Database) -> Command {
        let binary = std::env::var_os("TAKTD_BINARY");
        let mut command = Command::new(binary.unwrap_or(env!("CARGO_BIN_EXE_taktd").into()));
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("TAKTD_")) {
            command.env_remove(name);
        }
        command
            .arg(subcommand)
            .env("TAKTD_DATABASE_URL", &database.url)
            .env("TAKTD_LISTEN", "127.0.0.1:0");
        command.env("TAKTD_DATABASE_CONNECTIONS", "5");
        command
    }

    pub fn worker(database: &Database, flags: &[&str]) -> Self {
        let worker = Self::start(Self::taktd("worker", database).args(flags));
        until("the worker to start", || worker.log().contains("started").then_some(()));
        worker
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap_or_default()
    }

    /// `name` is such as `TERM`.
    pub fn signal(&self, name: &str) {
        let kill = Command::new("sh")
            .args(["-c", "kill -s $0 $1", name, &self.child.id().to_string()])
            .status();
        assert!(kill.unwrap().success());
    }

    pub fn wait(&mut self) -> ExitStatus {
        until("the process to end", || self.child.try_wait().unwrap())
    }

    #[allow(dead_code, reason = "only asked on Linux")]
    pub fn id(&self) -> u32 {
        self.child.id()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
        if std::thread::panicking() {
            eprintln!("log of process {}:\n{}", self.child.id(), self.log());
        }
    }
}

/// `taktd serve` on a free port. Dropping it is `kill -9`.
pub struct Server {
    pub process: Process,
    client: Client,
}

impl Server {
    pub fn start(database: &Database, flags: &[&str]) -> Self {
        Self::of(Process::start(Process::taktd("serve", database).args(flags)))
    }

    /// Waits for the address that the process prints.
    pub fn of(mut process: Process) -> Self {
        let mut line = String::new();
        BufReader::new(process.child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let address = line.split("//").nth(1).and_then(|rest| rest.split('/').next());
        let address = address.unwrap_or_else(|| panic!("the server did not start"));
        Self { client: Client::new(address), process }
    }
}

impl Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}
