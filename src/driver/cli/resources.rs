//! The flags for threads, time and memory.

use super::supervisor::Limits;
use super::worker::Worker;
use crate::datalog::bdd;
use crate::ir::{FunctionKind, Program};
use anyhow::{Context, Result};
use std::num::NonZeroUsize;
use std::time::Duration;

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Resources")]
pub struct ResourceFlags {
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// End with status 3 after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// End with status 3 past this much resident memory, such as 500M or 8G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<u64>,
    /// Print time and memory for each phase, and the solver's sizes, on standard error
    #[arg(long)]
    pub stats: bool,
}

impl ResourceFlags {
    pub fn limits(&self) -> Limits {
        Limits { time: self.timeout, memory: self.max_memory }
    }

    /// As many as were asked for, or one for each core.
    pub fn threads(&self) -> NonZeroUsize {
        let asked = self.threads.and_then(|count| NonZeroUsize::new(count.into()));
        asked.or(std::thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN)
    }

    pub fn start_threads(&self) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        pool.build_global().context("cannot start threads")
    }

    pub fn bdd_options(&self, order: Option<String>) -> bdd::Options {
        // The rest is for the facts, and for diagrams on their way in and out.
        let memory = self.max_memory.map(|bytes| bytes / 4 * 3);
        bdd::Options { order, search_time: None, memory }
    }

    /// Prints the statistics, if they were asked for, and ends the worker.
    pub fn finish(
        &self,
        program: &Program,
        solver_counts: Vec<(&'static str, u64)>,
        worker: &Worker,
        status: super::Status,
    ) -> ! {
        if self.stats {
            let functions = program.functions.iter();
            let defined = functions.clone().filter(|it| it.kind == FunctionKind::Defined);
            let mut counts = vec![
                ("instructions", program.instructions),
                ("functions", defined.count() as u64),
                ("statements", functions.map(|it| it.body.statements.len() as u64).sum()),
                ("objects", program.objects.len() as u64),
            ];
            counts.extend(solver_counts);
            worker.print_statistics(&counts);
        }
        worker.finish(status as u8)
    }
}

pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.filter(|seconds| !seconds.is_zero()).ok_or("expected a number of seconds above zero")
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    let number = number.trim().parse::<f64>().ok();
    let bytes = number.zip(shift).map(|(number, shift)| (number * (1u64 << shift) as f64) as u64);
    bytes.filter(|&bytes| bytes > 0).ok_or("expected a size such as 500M or 8G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_units() {
        assert_eq!(parse_size("4096"), Ok(4096));
        assert_eq!(parse_size("500M"), Ok(500 << 20));
        assert_eq!(parse_size("1.5 GiB"), Ok(3 << 29));
        for wrong in ["", "G", "0", "-1G", "8 apples", "nan", "inf"] {
            assert!(parse_size(wrong).is_err(), "{wrong}");
        }
    }
}
