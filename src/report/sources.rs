//! Finds the source files that a program was compiled from.

use crate::ir::{FileId, Program};
use bstr::ByteSlice;
use md5::{Digest, Md5};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::SystemTime;

const LARGEST_FILE: u64 = 64 << 20;
/// Class files name a source only from its package's root, which builds keep in one of these.
const USUAL_ROOTS: [&str; 3] = ["", "src", "src/main/java"];
/// Of files and folders that any build has.
const PLAIN_NAMES: [&str; 7] =
    ["compile_commands.json", "build", "out", "target", "classes", "java", "main"];

pub struct Sources<'a> {
    program: &'a Program,
    given_roots: &'a [PathBuf],
    likely_roots: Vec<PathBuf>,
    inputs: &'a [PathBuf],
    /// When the newest of those was written.
    built: OnceLock<Option<SystemTime>>,
}

pub struct Source {
    /// With `\n` between its lines.
    pub text: String,
    /// Its lines may no longer be those that the answers name.
    pub has_changed: bool,
}

/// A source whose lines can be looked up.
pub struct Lines {
    pub source: Source,
    ends: Vec<usize>,
}

impl Lines {
    pub fn of(source: Source) -> Self {
        let ends = source.text.as_bytes().find_iter("\n").chain([source.text.len()]).collect();
        Self { source, ends }
    }

    /// From 1.
    pub fn get(&self, number: usize) -> Option<&str> {
        let start = number.checked_sub(2).map_or(Some(0), |it| Some(self.ends.get(it)? + 1))?;
        self.source.text.get(start..*self.ends.get(number - 1)?)
    }
}

impl<'a> Sources<'a> {
    pub fn new(program: &'a Program, given_roots: &'a [PathBuf], inputs: &'a [PathBuf]) -> Self {
        let homes = [Path::new("")].into_iter().chain(inputs.first().and_then(|it| it.parent()));
        let likely_roots = homes.flat_map(|home| USUAL_ROOTS.map(|root| home.join(root))).collect();
        Self { program, given_roots, likely_roots, inputs, built: OnceLock::new() }
    }

    /// That of the first input, or of the folder around it where that says more.
    pub fn program_name(&self) -> String {
        let Some(first) = self.inputs.first() else { return String::new() };
        let whole = first.canonicalize().unwrap_or_else(|_| first.clone());
        let mut names = first.file_name().into_iter().chain(whole.iter().rev());
        let name = names.find(|name| !PLAIN_NAMES.iter().any(|it| it == name));
        let name = name.unwrap_or(first.as_os_str()).to_string_lossy();
        match self.inputs.len() - 1 {
            0 => name.into_owned(),
            others => format!("{name} and {others} more"),
        }
    }

    pub fn read(&self, file: FileId) -> Option<Source> {
        let name = Path::new(&self.program.files[file]);
        let compiled = self.program.file_paths.get(file).map_or(name, Path::new);
        // A tree that has moved keeps the end of each path.
        let parts: Vec<_> = compiled.iter().filter(|&part| part != "/").collect();
        let ends = (0..parts.len()).map(|start| PathBuf::from_iter(&parts[start..]));
        let given = ends.flat_map(|end| self.given_roots.iter().map(move |root| root.join(&end)));
        let likely = self.likely_roots.iter().map(|root| root.join(name));
        let is_source = |path: &PathBuf| {
            path.metadata().is_ok_and(|it| it.is_file() && (1..=LARGEST_FILE).contains(&it.len()))
        };
        let exact = compiled.is_absolute().then(|| compiled.to_owned());
        let path = exact
            .into_iter()
            .chain(given)
            .chain([compiled.to_owned()])
            .chain(likely)
            .find(is_source)?;
        let bytes = std::fs::read(&path).ok()?;
        let mut text = String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').to_owned();
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        let has_changed = match self.program.file_sums.get(&file) {
            // A checkout on another system changes the ends of lines, and moves none.
            Some(sum) => {
                md5(&bytes) != *sum
                    && md5(text.as_bytes()) != *sum
                    && md5(text.replace('\n', "\r\n").as_bytes()) != *sum
            }
            None => {
                let newest = || self.inputs.iter().filter_map(|it| last_written(it)).max();
                self.program.has_classes()
                    && self
                        .built
                        .get_or_init(newest)
                        .zip(last_written(&path))
                        .is_some_and(|it| it.0 < it.1)
            }
        };
        Some(Source { text, has_changed })
    }
}

fn md5(bytes: &[u8]) -> String {
    Md5::digest(bytes).iter().map(|it| format!("{it:02x}")).collect()
}

/// Of a folder, that is when the newest file under it was.
fn last_written(path: &Path) -> Option<SystemTime> {
    let (mut pending, mut latest) = (vec![(path.to_owned(), path.metadata().ok()?)], None);
    while let Some((path, about)) = pending.pop() {
        if about.is_dir() {
            let entries = path.read_dir().ok()?.flatten();
            pending.extend(entries.filter_map(|it| Some((it.path(), it.metadata().ok()?))));
        } else {
            latest = latest.max(about.modified().ok());
        }
    }
    latest
}
