//! The dataflow engine's flags, and its way of reading facts.

use super::resources::parse_seconds;
use crate::datalog::RelationId;
use crate::datalog::dataflow::{Cluster, Share};
use crate::datalog::formats::Codec;
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Facts are parsed this many bytes at a time, and on to the end of the line.
const BLOCK_SIZE: u64 = 1 << 18;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Several machines, with --engine dataflow")]
pub struct ClusterFlags {
    /// One host:port for each process. The link is for a trusted network only
    #[arg(long, value_name = "FILE", requires = "process")]
    hosts: Option<PathBuf>,
    /// Which of the hosts this is, from 0. Process 0 writes the outputs
    #[arg(long, value_name = "I", requires = "hosts")]
    process: Option<usize>,
    /// How long to wait for the other processes, once the facts are read
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, requires = "hosts")]
    #[arg(default_value = "60")]
    peer_wait: Duration,
}

impl ClusterFlags {
    pub fn are_given(&self) -> bool {
        self.hosts.is_some()
    }

    pub fn read(&self) -> Result<Option<Cluster>> {
        let given = self.hosts.as_deref().zip(self.process);
        given.map(|(hosts, process)| Cluster::read(hosts, process, self.peer_wait)).transpose()
    }
}

/// Never holds the whole file, which may be larger than this machine's memory.
pub fn stream_facts(
    path: &Path,
    codec: &Codec,
    relation: RelationId,
    share: &mut Share,
) -> Result<()> {
    let name = path.display().to_string();
    let cannot_read = || format!("cannot read {name}");
    let mut file = BufReader::new(File::open(path).with_context(cannot_read)?);
    let mut lines_before = 0;
    loop {
        let block = next_block(&mut file).with_context(cannot_read)?;
        if block.is_empty() {
            return Ok(());
        }
        // After as many blank lines as went before, an error has its line number in the file.
        let placed = |_| codec.read(&name, &("\n".repeat(lines_before) + &block));
        share.add_table(relation, &codec.read(&name, &block).or_else(placed)?)?;
        lines_before += block.lines().count();
    }
}

fn next_block(file: &mut impl BufRead) -> Result<String> {
    let mut block = Vec::new();
    file.take(BLOCK_SIZE).read_to_end(&mut block)?;
    file.read_until(b'\n', &mut block)?;
    String::from_utf8(block).ok().context("it is not UTF-8 text")
}
