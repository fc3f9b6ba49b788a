//! The list of what `--emit-facts` wrote into a folder, by which the next run knows what to remove.

use anyhow::{Context, Result};
use flate2::{Crc, CrcReader};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

pub const NAME: &str = ".tig-pta-facts";

/// Each file's name and checksum. The sum tells a file that has since become the user's.
#[derive(Default)]
pub struct Manifest(Vec<(String, u32)>);

impl Manifest {
    pub fn read(folder: &Path) -> Self {
        let path = Some(folder.join(NAME)).filter(|path| path.is_file());
        let text = path.and_then(|path| std::fs::read_to_string(path).ok()).unwrap_or_default();
        let entry = |line: &str| {
            let (sum, name) = line.split_once(' ').filter(|(_, name)| !name.contains('/'))?;
            Some((name.to_owned(), u32::from_str_radix(sum, 16).ok()?))
        };
        Self(text.lines().filter_map(entry).collect())
    }

    pub fn add(&mut self, name: &str, contents: &Crc) {
        self.0.push((name.to_owned(), contents.sum()));
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        self.0.iter().try_for_each(|(name, sum)| writeln!(out, "{sum:08x} {name}"))
    }

    pub fn remove_all_but(&self, kept: &[&str], folder: &Path) -> Result<()> {
        for (name, sum) in self.0.iter().filter(|(name, _)| !kept.contains(&name.as_str())) {
            let path = folder.join(name);
            if checksum(&path) == Some(*sum) {
                let removed = std::fs::remove_file(&path);
                removed.with_context(|| format!("cannot remove the old {}", path.display()))?;
            }
        }
        Ok(())
    }
}

fn checksum(path: &Path) -> Option<u32> {
    path.symlink_metadata().ok().filter(|it| it.is_file())?;
    let mut reader = CrcReader::new(File::open(path).ok()?);
    io::copy(&mut reader, &mut io::sink()).ok()?;
    Some(reader.crc().sum())
}
