//! Keeps each entry's bitcode until its command, its compiler or a file that it reads changes.
//!
//! A cache that cannot be read or written only costs time.

use super::command::Job;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;
use twox_hash::XxHash3_128;

/// They add to clang's search path or flags.
const VARIABLES: [&str; 4] =
    ["CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "CCC_OVERRIDE_OPTIONS"];
const SEARCH_FLAGS: [&str; 4] = ["-I", "-isystem", "-iquote", "-idirafter"];
const CHECKSUM_SIZE: usize = size_of::<u128>();

pub struct Compiled {
    pub code: Vec<u8>,
    /// The flags that clang refused.
    pub dropped: Vec<String>,
}

/// A file of the cache is a checksum, this as a line of JSON, and then the code.
#[derive(Serialize, Deserialize)]
struct Record {
    read_files: Vec<PathBuf>,
    fingerprint: u128,
    dropped: Vec<String>,
}

type Memo<T> = Mutex<FxHashMap<PathBuf, T>>;

pub struct Cache {
    folder: PathBuf,
    /// All that the entries have in common.
    setting: String,
    /// Each with when it was last changed.
    hashes: Memo<Option<(u128, SystemTime)>>,
    listings: Memo<Arc<BTreeSet<OsString>>>,
}

impl Cache {
    pub fn new(folder: &Path, clang: &Path, extra_flags: &[String]) -> Self {
        let build = clang.metadata().ok().map(|it| (it.len(), it.modified().ok()));
        let ours = (env!("CARGO_PKG_VERSION"), crate::frontend::llvm::clang::TO_BITCODE);
        let setting =
            format!("{:?}", (ours, clang, build, extra_flags, VARIABLES.map(std::env::var_os)));
        Self {
            folder: folder.to_owned(),
            setting,
            hashes: Memo::default(),
            listings: Memo::default(),
        }
    }

    pub fn load(&self, job: &Job) -> Option<Compiled> {
        let bytes = std::fs::read(self.path_of(job)).ok()?;
        let (checksum, rest) = bytes.split_first_chunk::<CHECKSUM_SIZE>()?;
        if u128::from_le_bytes(*checksum) != XxHash3_128::oneshot(rest) {
            return None;
        }
        let (record, code) = rest.split_at(rest.iter().position(|&byte| byte == b'\n')? + 1);
        let Record { read_files, fingerprint, dropped } = serde_json::from_slice(record).ok()?;
        (self.fingerprint(job, &read_files)?.0 == fingerprint)
            .then(|| Compiled { code: code.to_vec(), dropped })
    }

    /// `rule` is what clang's `-MD` wrote, in a run that began at `start`.
    pub fn store(
        &self,
        job: &Job,
        compiled: &Compiled,
        rule: &[u8],
        start: SystemTime,
    ) -> Option<()> {
        let included = prerequisites(rule).into_iter().map(|file| job.directory.join(file));
        let read_files: Vec<_> = included.chain([job.source.clone()]).collect();
        let (fingerprint, newest) = self.fingerprint(job, &read_files)?;
        if (start..SystemTime::now()).contains(&newest) {
            // clang may have read the file before it changed.
            return None;
        }
        let record = Record { read_files, fingerprint, dropped: compiled.dropped.clone() };
        let rest = [&serde_json::to_vec(&record).ok()?[..], b"\n", &compiled.code].concat();
        std::fs::create_dir_all(&self.folder).ok()?;
        let mut file = tempfile::NamedTempFile::new_in(&self.folder).ok()?;
        file.write_all(&XxHash3_128::oneshot(&rest).to_le_bytes()).ok()?;
        file.write_all(&rest).ok()?;
        file.persist(self.path_of(job)).ok().map(drop)
    }

    fn path_of(&self, job: &Job) -> PathBuf {
        let key = format!("{:?}", (&self.setting, &job.directory, &job.spelled, &job.flags));
        self.folder.join(format!("{:032x}", XxHash3_128::oneshot(key.as_bytes())))
    }

    /// Covers what the files hold, and any namesake that has appeared where clang looks for them.
    /// Also gives the time of the latest change.
    fn fingerprint(&self, job: &Job, files: &[PathBuf]) -> Option<(u128, SystemTime)> {
        let (mut digest, mut newest) = (XxHash3_128::new(), SystemTime::UNIX_EPOCH);
        for file in files {
            let (hash, changed) = remembered(&self.hashes, file, hash_file)?;
            digest.write(&hash.to_le_bytes());
            newest = newest.max(changed);
        }
        let names: FxHashSet<&OsStr> = files.iter().flat_map(|file| file.iter()).collect();
        let searched = job.flags.iter().filter(|flag| SEARCH_FLAGS.contains(&flag[0].as_str()));
        let searched = searched.map(|flag| job.directory.join(&flag[1]));
        let folders = files.iter().filter_map(|file| Some(file.parent()?.to_owned()));
        for folder in searched.chain(folders).collect::<BTreeSet<_>>() {
            let listing = remembered(&self.listings, &folder, list_folder);
            for name in listing.iter().filter(|name| names.contains(name.as_os_str())) {
                digest.write(folder.join(name).as_os_str().as_encoded_bytes());
            }
        }
        Some((digest.finish_128(), newest))
    }
}

fn remembered<T: Clone>(memo: &Memo<T>, path: &Path, find: fn(&Path) -> T) -> T {
    let known = memo.lock().expect("nothing panics under the lock").get(path).cloned();
    known.unwrap_or_else(|| {
        let found = find(path);
        memo.lock().expect("nothing panics under the lock").insert(path.to_owned(), found.clone());
        found
    })
}

fn hash_file(path: &Path) -> Option<(u128, SystemTime)> {
    let hash = XxHash3_128::oneshot(&path.is_file().then(|| std::fs::read(path))?.ok()?);
    Some((hash, path.metadata().ok()?.modified().ok()?))
}

fn list_folder(path: &Path) -> Arc<BTreeSet<OsString>> {
    let entries = path.read_dir().into_iter().flatten().flatten();
    Arc::new(entries.map(|entry| entry.file_name()).collect())
}

/// Of a rule for `make`.
fn prerequisites(rule: &[u8]) -> Vec<OsString> {
    let mut bytes = rule.iter().copied().skip_while(|&byte| byte != b':').skip(1).peekable();
    let mut words = vec![Vec::new()];
    while let Some(byte) = bytes.next() {
        let literal = match (byte, bytes.peek()) {
            (b'\\', Some(b' ' | b'#')) | (b'$', Some(b'$')) => bytes.next(),
            (b'\\', Some(b'\n')) | (b' ' | b'\n', _) => None,
            _ => Some(byte),
        };
        match (literal, words.last_mut()) {
            (Some(byte), Some(word)) => word.push(byte),
            _ => words.push(Vec::new()),
        }
    }
    words.into_iter().filter(|word| !word.is_empty()).map(OsString::from_vec).collect()
}
