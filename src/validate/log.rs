//! The file that a run records into. `runtime/log.c` is the other side.

use super::Ending;
use super::plan::ProbeId;
use crate::ir::ObjectId;
use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashMap;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

/// Records that are never written take no space.
const MOST_RECORDS: u32 = 1 << 24;
const LEAST_BUCKETS: usize = 1 << 16;
const BUCKETS_PER_PROBE: usize = 4;
const WORD: usize = size_of::<u32>();
const HEADER_WORDS: usize = 6;
const RECORD_WORDS: usize = 3;

/// It has no name, so nothing is left behind however we end.
pub struct Log {
    file: File,
    probes: u32,
    records_start: u64,
}

#[derive(Default)]
pub struct Seen {
    /// Sorted and distinct. `Program::EXTERNAL` stands for memory in no tracked object.
    pub pairs: Vec<(ProbeId, ObjectId)>,
    /// The other functions that have the same address as one.
    pub aliases: FxHashMap<ObjectId, Vec<ObjectId>>,
}

impl Log {
    pub fn create(probes: usize) -> Result<Self> {
        let buckets = (probes * BUCKETS_PER_PROBE).max(LEAST_BUCKETS).next_power_of_two();
        let records_start = ((HEADER_WORDS + buckets) * WORD) as u64;
        let header = [probes as u32, buckets as u32, MOST_RECORDS].map(u32::to_ne_bytes);
        let file = tempfile::tempfile().and_then(|file| {
            file.set_len(records_start + u64::from(MOST_RECORDS) * (RECORD_WORDS * WORD) as u64)?;
            file.write_all_at(header.as_flattened(), 0).map(|()| file)
        });
        let file = file.context("cannot make a temporary file")?;
        Ok(Self { file, probes: probes as u32, records_start })
    }

    /// Another process can open it by this name.
    pub fn path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.file.as_raw_fd())
    }

    pub fn read(self, ending: Ending) -> Result<Seen> {
        let header = self.words(0, HEADER_WORDS)?;
        let (count, started, gave_up) = (header[3], header[4], header[5]);
        ensure!(started != 0, "the program {ending} before any of its code was seen to run");
        ensure!(count <= MOST_RECORDS, "the run has over {MOST_RECORDS} distinct observations");
        ensure!(gave_up == 0, "the program ran out of memory for tracking its objects");
        let mut seen = Seen::default();
        let records = self.words(self.records_start, count as usize * RECORD_WORDS)?;
        for record in records.chunks(RECORD_WORDS) {
            let Some(probe) = record[0].checked_sub(1) else { continue };
            let object = ObjectId::from_raw(record[1]);
            match probe.checked_sub(self.probes) {
                None => seen.pairs.push((ProbeId::from_raw(probe), object)),
                Some(alias) => {
                    seen.aliases.entry(object).or_default().push(ObjectId::from_raw(alias))
                }
            }
        }
        seen.pairs.sort_unstable();
        seen.pairs.dedup();
        Ok(seen)
    }

    fn words(&self, start: u64, count: usize) -> Result<Vec<u32>> {
        let mut words = vec![[0; WORD]; count];
        let read = self.file.read_exact_at(words.as_flattened_mut(), start);
        read.context("cannot read what the run recorded")?;
        Ok(words.into_iter().map(u32::from_ne_bytes).collect())
    }
}
