//! Keeps the cache from growing without end.

use super::{CHECKSUM_SIZE, RECORD_START};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::fs::{DirEntry, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

const MOST_BYTES: u64 = 2 << 30;
const LONGEST_UNUSED: Duration = Duration::from_secs(30 * 24 * 60 * 60);
const NAME_LENGTH: usize = 32;

/// Removes what has long been unused, and then the least recently used until the rest fits.
pub fn trim(folder: &Path, spared: &FxHashSet<PathBuf>) {
    let describe = |entry: DirEntry| {
        let is_candidate = entry.file_name().len() == NAME_LENGTH;
        let metadata = entry.metadata().ok().filter(|it| is_candidate && it.is_file())?;
        Some((Reverse(metadata.modified().ok()?), entry.path(), metadata.len()))
    };
    let mut files: Vec<_> =
        folder.read_dir().into_iter().flatten().flatten().filter_map(describe).collect();
    files.sort_unstable();
    let mut total = 0;
    for (Reverse(used), path, size) in files {
        total += size;
        let is_old = used.elapsed().is_ok_and(|unused| unused > LONGEST_UNUSED);
        if (is_old || total > MOST_BYTES) && !spared.contains(&path) {
            if is_ours(&path) {
                let _ = std::fs::remove_file(path);
            }
            total -= size;
        }
    }
}

/// The folder is the user's choice, and may hold anything.
fn is_ours(path: &Path) -> bool {
    let mut start = [0; RECORD_START.len()];
    File::open(path).and_then(|file| file.read_exact_at(&mut start, CHECKSUM_SIZE as u64)).is_ok()
        && start == RECORD_START
}
