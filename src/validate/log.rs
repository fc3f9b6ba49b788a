//! The file that a run records into. `runtime/log.c` is the other side.

use super::Ending;
use super::histories::{self, Step};
use super::plan::ProbeId;
use crate::ir::ObjectId;
use crate::pta::answers::offsets::Span;
use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

/// Entries that are never written take no space.
const MOST_OBSERVATIONS: u32 = 1 << 24;
const MOST_HISTORIES: u32 = 1 << 26;
const LEAST_BUCKETS: usize = 1 << 16;
const BUCKETS_PER_PROBE: usize = 4;
/// How many times as many buckets the histories get.
const HISTORY_BUCKETS: u32 = 8;
const WORD: u32 = size_of::<u32>() as u32;
const HEADER_WORDS: usize = 14;
const OBSERVATION_WORDS: usize = 6;
const HISTORY_WORDS: usize = 3;

/// It has no name, so nothing is left behind however we end.
pub struct Log {
    file: File,
    probes: u32,
    observations: Table<OBSERVATION_WORDS>,
    histories: Table<HISTORY_WORDS>,
}

/// A hash table whose entries have so many words.
#[derive(Clone, Copy)]
struct Table<const WORDS: usize> {
    start: u32,
    buckets: u32,
    capacity: u32,
}

pub struct Seen {
    /// Sorted, and distinct by probe and tag.
    pub observations: Vec<Observation>,
    /// The other functions that have the same address as one.
    pub aliases: FxHashMap<ObjectId, Vec<ObjectId>>,
    /// The accesses that touched one byte within one lifetime. Sorted, with the lesser first.
    pub pairs: Vec<(ProbeId, ProbeId)>,
    /// False if some byte's later accesses were left out to save room.
    pub has_all_pairs: bool,
}

#[derive(Clone, Copy)]
pub struct Observation {
    pub probe: ProbeId,
    /// `Program::EXTERNAL` stands for memory in no tracked object.
    pub tag: ObjectId,
    /// The narrowest span that covers every access, where the object's start is known.
    pub touched: Option<Span>,
}

impl<const WORDS: usize> Table<WORDS> {
    const ENTRY_SIZE: u32 = WORDS as u32 * WORD;

    /// As the runtime's `struct table`, with no entry yet.
    fn header(self) -> [u32; 5] {
        [self.start, self.buckets, Self::ENTRY_SIZE, self.capacity, 0]
    }

    fn entries_start(self) -> u32 {
        self.start + self.buckets * WORD
    }

    fn end(self) -> u32 {
        self.entries_start() + self.capacity * Self::ENTRY_SIZE
    }

    fn read(self, file: &File, count: u32, what: &str) -> Result<Vec<[u32; WORDS]>> {
        ensure!(count <= self.capacity, "the run has over {} distinct {what}", self.capacity);
        read_entries(file, self.entries_start(), count)
    }
}

impl Log {
    pub fn create(probes: usize) -> Result<Self> {
        let buckets = (probes * BUCKETS_PER_PROBE).max(LEAST_BUCKETS).next_power_of_two() as u32;
        let start = HEADER_WORDS as u32 * WORD;
        let observations = Table { start, buckets, capacity: MOST_OBSERVATIONS };
        let (start, buckets) = (observations.end(), buckets * HISTORY_BUCKETS);
        let histories = Table { start, buckets, capacity: MOST_HISTORIES };
        let probes = probes as u32;
        let header = observations.header().into_iter().chain(histories.header()).chain([probes]);
        let header: Vec<_> = header.flat_map(u32::to_ne_bytes).collect();
        let file = tempfile::tempfile().and_then(|file| {
            file.set_len(histories.end().into())?;
            file.write_all_at(&header, 0).map(|()| file)
        });
        let file = file.context("cannot make a temporary file")?;
        Ok(Self { file, probes, observations, histories })
    }

    /// Another process can open it by this name.
    pub fn path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.file.as_raw_fd())
    }

    pub fn read(self, ending: Ending) -> Result<Seen> {
        let [_, _, _, _, observations, _, _, _, _, histories, _, started, gave_up, has_closed] =
            read_entries::<HEADER_WORDS>(&self.file, 0, 1)?[0];
        ensure!(started != 0, "the program {ending} before any of its code was seen to run");
        let observations = self.observations.read(&self.file, observations, "observations")?;
        let histories = self.histories.read(&self.file, histories, "orders of accesses")?;
        ensure!(gave_up == 0, "the program ran out of memory for tracking its objects");

        let (mut spans, mut aliases) = (BTreeMap::new(), FxHashMap::<_, Vec<_>>::default());
        for [probe, tag, _, first, stride, longest] in observations {
            let Some(probe) = probe.checked_sub(1) else { continue };
            let tag = ObjectId::from_raw(tag);
            if let Some(alias) = probe.checked_sub(self.probes) {
                aliases.entry(tag).or_default().push(ObjectId::from_raw(alias));
                continue;
            }
            let touched =
                first.checked_sub(1).map(|first| Span::new(first as i32, longest, stride));
            let all: &mut Option<_> = spans.entry((ProbeId::from_raw(probe), tag)).or_default();
            *all = all.iter().copied().chain(touched).reduce(Span::either);
        }
        let observations =
            spans.into_iter().map(|((probe, tag), touched)| Observation { probe, tag, touched });
        let steps = histories.into_iter().map(|[probe, earlier, _]| Step {
            probe: probe.checked_sub(1).map(ProbeId::from_raw),
            earlier: earlier.checked_sub(1),
        });
        Ok(Seen {
            observations: observations.collect(),
            aliases,
            pairs: histories::pairs(&steps.collect::<Vec<_>>(), self.probes as usize),
            has_all_pairs: has_closed == 0,
        })
    }
}

fn read_entries<const WORDS: usize>(
    file: &File,
    start: u32,
    count: u32,
) -> Result<Vec<[u32; WORDS]>> {
    let mut entries = vec![[[0; WORD as usize]; WORDS]; count as usize];
    let read = file.read_exact_at(entries.as_flattened_mut().as_flattened_mut(), start.into());
    read.context("cannot read what the run recorded")?;
    Ok(entries.into_iter().map(|entry| entry.map(u32::from_ne_bytes)).collect())
}
