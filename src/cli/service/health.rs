//! `taktd health`, so that an image needs no HTTP client of its own.

use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream};
use std::time::Duration;

use super::process::socket_address;
use crate::cli::Exit;

const PATIENCE: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub(in crate::cli) struct Arguments {
    /// Where the process listens
    #[arg(long, env = "TAKTD_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDR", value_parser = socket_address)]
    listen: SocketAddr,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Exit> {
    let mut address = arguments.listen;
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    match status_line(address) {
        Ok(line) if line.split(' ').nth(1) == Some("200") => Ok(()),
        Ok(line) => Err(Exit::Failed(format!("{address} is not ready: {}", line.trim()))),
        Err(error) => Err(Exit::Failed(format!("{address} does not answer: {error}"))),
    }
}

fn status_line(address: SocketAddr) -> std::io::Result<String> {
    let mut stream = TcpStream::connect_timeout(&address, PATIENCE)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(b"GET /readyz HTTP/1.0\r\n\r\n")?;
    let mut line = String::new();
    BufReader::new(stream).read_line(&mut line)?;
    Ok(line)
}
