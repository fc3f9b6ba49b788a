//! The hosts file: where each process listens.

use anyhow::{Context, Result, bail, ensure};
use std::net::Ipv6Addr;
use std::path::Path;
use std::time::Duration;

/// The processes of a run, and which of them this is.
#[derive(Clone, Debug)]
pub struct Cluster {
    addresses: Vec<String>,
    process: usize,
    /// How long the others may take to come.
    pub(super) wait: Duration,
}

impl Cluster {
    pub fn read(hosts: &Path, process: usize, wait: Duration) -> Result<Self> {
        let bytes =
            std::fs::read(hosts).with_context(|| format!("cannot read {}", hosts.display()));
        Self::parse(&hosts.display().to_string(), &String::from_utf8_lossy(&bytes?), process, wait)
    }

    pub(super) fn parse(file: &str, text: &str, process: usize, wait: Duration) -> Result<Self> {
        let mut addresses: Vec<String> = Vec::new();
        for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            let address = line.split('#').next().unwrap_or_default().trim();
            if address.is_empty() {
                continue;
            }
            check_address(address).with_context(|| format!("{file}:{number}"))?;
            if let Some(owner) = addresses.iter().position(|known| known == address) {
                bail!("{file}:{number}: {address} is already the address of process {owner}");
            }
            addresses.push(address.to_owned());
        }
        ensure!(!addresses.is_empty(), "{file}: no addresses; write one host:port on each line");
        let last = addresses.len() - 1;
        ensure!(process <= last, "--process is {process}, but {file} lists processes 0 to {last}");
        Ok(Self { addresses, process, wait })
    }

    pub fn process(&self) -> usize {
        self.process
    }

    pub fn processes(&self) -> usize {
        self.addresses.len()
    }

    pub(super) fn address(&self, process: usize) -> &str {
        &self.addresses[process]
    }

    /// For messages.
    pub(super) fn name(&self, process: usize) -> String {
        match self.addresses.get(process) {
            Some(address) => format!("process {process} ({address})"),
            None => format!("process {process}"),
        }
    }
}

fn check_address(address: &str) -> Result<()> {
    let shown: String = address.chars().take(80).collect();
    let is_host = |host: &str| match host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'))
    {
        Some(inside) => inside.parse::<Ipv6Addr>().is_ok(),
        None => {
            let is_allowed =
                |letter: char| letter.is_ascii_alphanumeric() || "-._".contains(letter);
            !host.is_empty() && host.chars().all(is_allowed)
        }
    };
    let Some((_, port)) = address.rsplit_once(':').filter(|(host, _)| is_host(host)) else {
        bail!("expected host:port or [IPv6 address]:port, found `{shown}`");
    };
    let is_port = port.parse::<u16>().is_ok_and(|port| port > 0);
    ensure!(is_port, "the port of `{shown}` is not a number from 1 to 65535");
    Ok(())
}
