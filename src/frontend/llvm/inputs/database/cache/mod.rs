//! Keeps each entry's bitcode until its command, its compiler or a file that it reads changes.
//!
//! A cache that cannot be read or written only costs time.

mod sources;
mod trim;

pub use sources::Sources;

use super::command::{Job, VARIABLES};
use serde::{Deserialize, Serialize};
use sources::Disk;
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use twox_hash::XxHash3_128;

const CHECKSUM_SIZE: usize = size_of::<u128>();
/// How every record starts, in the files of all releases.
const RECORD_START: &[u8] = b"{\"read_files\":";

pub struct Compiled {
    pub code: Vec<u8>,
    /// The flags that clang refused.
    pub dropped: Vec<String>,
}

/// A file of the cache is a checksum, this as a line of JSON, and then the code.
#[derive(Serialize, Deserialize)]
struct Record {
    read_files: Vec<PathBuf>,
    searched_folders: Vec<PathBuf>,
    fingerprint: u128,
    dropped: Vec<String>,
}

pub struct Cache {
    folder: PathBuf,
    /// All that the entries have in common.
    setting: String,
    disk: Disk,
}

impl Cache {
    pub fn new(folder: &Path, clang: &Path, extra_flags: &[String]) -> Self {
        let build = clang.metadata().ok().map(|it| (it.len(), it.modified().ok()));
        let ours = (env!("CARGO_PKG_VERSION"), crate::frontend::llvm::clang::TO_BITCODE);
        let variables = (VARIABLES.map(std::env::var_os), std::env::var_os("CCC_OVERRIDE_OPTIONS"));
        let setting = format!("{:?}", (ours, clang, build, extra_flags, variables));
        Self { folder: folder.to_owned(), setting, disk: Disk::default() }
    }

    pub fn load(&self, job: &Job) -> Option<Compiled> {
        let path = self.path_of(job);
        let bytes = std::fs::read(&path).ok()?;
        let (checksum, rest) = bytes.split_first_chunk::<CHECKSUM_SIZE>()?;
        if u128::from_le_bytes(*checksum) != XxHash3_128::oneshot(rest) {
            return None;
        }
        let (record, code) = rest.split_at(rest.iter().position(|&byte| byte == b'\n')? + 1);
        let Record { read_files, searched_folders, fingerprint, dropped } =
            serde_json::from_slice(record).ok()?;
        if self.disk.fingerprint(&Sources { read_files, searched_folders })?.0 != fingerprint {
            return None;
        }
        // Trimming goes by this time.
        let _ = File::open(path).and_then(|file| file.set_modified(SystemTime::now()));
        Some(Compiled { code: code.to_vec(), dropped })
    }

    /// `start` is when clang began.
    pub fn store(
        &self,
        job: &Job,
        compiled: &Compiled,
        sources: Sources,
        start: SystemTime,
    ) -> Option<()> {
        let (fingerprint, newest) = self.disk.fingerprint(&sources)?;
        if (start..SystemTime::now()).contains(&newest) {
            // clang may have read the file before it changed.
            return None;
        }
        let (Sources { read_files, searched_folders }, dropped) =
            (sources, compiled.dropped.clone());
        let record = Record { read_files, searched_folders, fingerprint, dropped };
        let rest = [&serde_json::to_vec(&record).ok()?[..], b"\n", &compiled.code].concat();
        std::fs::create_dir_all(&self.folder).ok()?;
        // In place, so that being killed leaves no stray file. The checksum tells a torn one.
        let mut options = File::options();
        options.write(true).create(true).truncate(true).mode(0o600).custom_flags(libc::O_NOFOLLOW);
        let mut file = options.open(self.path_of(job)).ok()?;
        file.write_all(&[&XxHash3_128::oneshot(&rest).to_le_bytes()[..], &rest].concat()).ok()
    }

    /// Spares the files of `jobs`, so that a project that outgrows the limit is still cached.
    pub fn trim(&self, jobs: &[Job]) {
        trim::trim(&self.folder, &jobs.iter().map(|job| self.path_of(job)).collect());
    }

    fn path_of(&self, job: &Job) -> PathBuf {
        let key = format!("{} {}", self.setting, job.invocation());
        self.folder.join(format!("{:032x}", XxHash3_128::oneshot(key.as_bytes())))
    }
}
