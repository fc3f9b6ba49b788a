//! What on disk an entry's code depends on, and whether that has changed.

use crate::frontend::llvm::inputs::database::command::Job;
use crate::frontend::llvm::inputs::database::flags::Flag;
use bstr::ByteSlice;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;
use twox_hash::XxHash3_128;

pub struct Sources {
    pub read_files: Vec<PathBuf>,
    /// With those that do not exist yet.
    pub searched_folders: Vec<PathBuf>,
}

impl Sources {
    /// `rule` is what clang's `-MD` wrote, and `messages` what its `-v` did.
    pub fn of(job: &Job, extra_flags: &[String], rule: &[u8], messages: &[u8]) -> Self {
        let included = prerequisites(rule).into_iter().map(|file| job.directory.join(file));
        // The rule lacks such files as a header map, an overlay or a seed.
        let extra_flags = Vec::from_iter(extra_flags.iter().map(|flag| Flag::new([flag.as_str()])));
        let named = job.flags.iter().chain(&extra_flags).filter_map(Flag::operand);
        let named =
            named.map(|it| job.directory.join(it.to_path_lossy())).filter(|it| it.is_file());
        let searched = search_path(messages).map(|it| job.directory.join(it.to_path_lossy()));
        Self {
            read_files: included.chain(named).chain([job.source.clone()]).collect(),
            // `-include` looks in the working folder first.
            searched_folders: searched.chain([job.directory.clone()]).collect(),
        }
    }
}

struct Contents {
    hash: u128,
    changed: SystemTime,
    /// The files whose existence it tests.
    asks_for: Vec<PathBuf>,
}

type Memo<T> = Mutex<FxHashMap<PathBuf, Arc<T>>>;

/// Looks at each file and folder once.
#[derive(Default)]
pub struct Disk {
    contents: Memo<Option<Contents>>,
    listings: Memo<FxHashSet<OsString>>,
}

impl Disk {
    /// Covers what the files hold, and every place where a name that found one of them, or that one
    /// asks for, finds a file. Also gives the time of the latest change.
    pub fn fingerprint(&self, sources: &Sources) -> Option<(u128, SystemTime)> {
        let (mut digest, mut newest) = (XxHash3_128::new(), SystemTime::UNIX_EPOCH);
        let homes = sources.read_files.iter().filter_map(|file| file.parent());
        let searched = sources.searched_folders.iter().map(PathBuf::as_path);
        let folders: BTreeSet<&Path> = searched.chain(homes).collect();
        let mut names = BTreeSet::new();
        for file in &sources.read_files {
            let contents = remembered(&self.contents, file, read_contents);
            let Contents { hash, changed, asks_for } = contents.as_ref().as_ref()?;
            digest.write(&hash.to_le_bytes());
            newest = newest.max(*changed);
            let found_in = file.ancestors().filter(|folder| folders.contains(folder));
            let found_as = found_in.filter_map(|folder| file.strip_prefix(folder).ok());
            names.extend(found_as.chain(asks_for.iter().map(|it| &**it)).map(Path::to_owned));
        }
        let names: Vec<_> = names.iter().filter_map(|it| Some((it.iter().next()?, it))).collect();
        for folder in folders {
            let listing = remembered(&self.listings, folder, list_folder);
            let possible = names.iter().filter(|(first, _)| listing.contains(*first));
            for path in possible.map(|(_, name)| folder.join(name)).filter(|path| path.is_file()) {
                digest.write(path.as_os_str().as_encoded_bytes());
            }
        }
        Some((digest.finish_128(), newest))
    }
}

fn remembered<T>(memo: &Memo<T>, path: &Path, find: fn(&Path) -> T) -> Arc<T> {
    let known = memo.lock().expect("nothing panics under the lock").get(path).cloned();
    known.unwrap_or_else(|| {
        let found = Arc::new(find(path));
        memo.lock().expect("nothing panics under the lock").insert(path.to_owned(), found.clone());
        found
    })
}

fn read_contents(path: &Path) -> Option<Contents> {
    let text = path.is_file().then(|| std::fs::read(path))?.ok()?;
    let tests = ["__has_include", "__has_embed"].into_iter().flat_map(|test| text.find_iter(test));
    Some(Contents {
        hash: XxHash3_128::oneshot(&text),
        changed: path.metadata().ok()?.modified().ok()?,
        asks_for: tests.filter_map(|start| first_header_name(&text[start..])).collect(),
    })
}

fn first_header_name(text: &[u8]) -> Option<PathBuf> {
    let mut parts = text.lines().next()?.split(|byte| b"<>\"".contains(byte));
    Some(parts.nth(1)?.to_path_lossy().into_owned())
}

/// How a path that starts here may start.
fn list_folder(path: &Path) -> FxHashSet<OsString> {
    let entries = path.read_dir().into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name()).chain([".", "..", "/"].map(OsString::from)).collect()
}

/// Whatever put a folder there: a flag, a variable or the target.
fn search_path(messages: &[u8]) -> impl Iterator<Item = &[u8]> {
    messages.lines().take_while(|line| line != b"End of search list.").filter_map(|line| {
        let absent = line.strip_prefix(b"ignoring nonexistent directory \"");
        absent.and_then(|rest| rest.strip_suffix(b"\"")).or(line.strip_prefix(b" "))
    })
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
