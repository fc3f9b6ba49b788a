//! Reads the files that hold more of a command's flags: response files, and clang's `--config`.

use super::words::{self, Quoting};
use crate::frontend::llvm::inputs::kind::UTF8_BOM;
use anyhow::{Context, Result, ensure};
use bstr::{BString, ByteSlice};
use std::path::{Path, PathBuf};

/// Of one command; this also ends a cycle of them.
const MOST_FILES: usize = 1000;
const MOST_BYTES: u64 = 64 << 20;

/// Those of one command.
#[derive(Default)]
pub struct FlagFiles {
    count: usize,
    bytes: u64,
}

impl FlagFiles {
    /// Puts the words of each `@FILE` in its place.
    pub fn expand(&mut self, words: Vec<BString>, directory: &Path) -> Result<Vec<BString>> {
        let mut expanded = Vec::new();
        for word in words {
            // CMake's map of C++ modules exists only once the file has been built.
            match word.strip_prefix(b"@").filter(|name| !name.ends_with(b".modmap")) {
                Some(name) => {
                    let path = directory.join(name.to_path_lossy());
                    let inner = split(&self.read("response", &path)?, &path)?;
                    expanded.extend(self.expand(inner, directory)?);
                }
                None => expanded.push(word),
            }
        }
        Ok(expanded)
    }

    /// A `name` with a slash starts from `directory`, and any other is looked for in `folders`.
    pub fn configuration(
        &mut self,
        name: &[u8],
        directory: &Path,
        folders: &[PathBuf],
    ) -> Result<Vec<BString>> {
        let file = name.to_path_lossy();
        let found = match name.contains(&b'/') {
            true => Some(directory.join(&file)),
            false => folders.iter().map(|folder| folder.join(&file)).find(|path| path.is_file()),
        };
        let path = found.with_context(|| {
            format!("its configuration file {} is not beside its compiler", file.display())
        })?;
        let (text, home) = (self.read("configuration", &path)?, path.with_file_name(""));
        let is_comment = |line: &[u8]| line.trim_ascii_start().starts_with(b"#");
        let text = bstr::concat(text.lines_with_terminator().filter(|line| !is_comment(line)));
        let mut expanded = Vec::new();
        for word in split(&text, &path)? {
            let word = word.replace("<CFGDIR>", home.as_os_str().as_encoded_bytes());
            let beside = word.strip_prefix(b"@").map(|name| home.join(name.to_path_lossy()));
            let beside = beside.as_ref().map(|path| path.as_os_str().as_encoded_bytes());
            match beside.or(word.strip_prefix(b"--config=")) {
                Some(name) => expanded.extend(self.configuration(name, &home, folders)?),
                None => expanded.push(word.into()),
            }
        }
        Ok(expanded)
    }

    fn read(&mut self, kind: &str, path: &Path) -> Result<Vec<u8>> {
        let name = path.display();
        let size = path.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
        self.bytes += size.with_context(|| format!("its {kind} file {name} does not exist"))?;
        self.count += 1;
        ensure!(
            self.count <= MOST_FILES && self.bytes <= MOST_BYTES,
            "its {kind} files pass the limit of {MOST_FILES} files or {} MiB; does {} include itself?",
            MOST_BYTES >> 20,
            path.file_name().unwrap_or_default().display()
        );
        let text = std::fs::read(path).with_context(|| format!("cannot read {name}"))?;
        ensure!(!text.contains(&0), "its {kind} file {name} is binary, or UTF-16");
        Ok(text.strip_prefix(UTF8_BOM).unwrap_or(&text).to_vec())
    }
}

fn split(text: &[u8], path: &Path) -> Result<Vec<BString>> {
    words::split(text, Quoting::FileOfFlags)
        .with_context(|| format!("{} has an open quote", path.display()))
}
