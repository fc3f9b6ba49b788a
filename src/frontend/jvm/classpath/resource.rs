//! A file that can be read later, wherever it is kept.

use super::archive::{Archive, Entry};
use super::failure::failure;
use super::jimage::Image;
use super::limits::{MAX_FILE_BYTES, read_declared};
use anyhow::{Result, ensure};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What has been found so far, in class path order.
#[derive(Default)]
pub struct Contents {
    /// By internal name.
    pub classes: Vec<(String, Resource)>,
    /// The files in `META-INF/services`, by file name.
    pub service_files: Vec<(String, Resource)>,
    /// Each `module-info.class`.
    pub module_descriptors: Vec<Resource>,
}

pub enum Resource {
    File(PathBuf),
    Zipped(Arc<Archive>, Entry),
    /// With the offset of its record in the image's index.
    InImage(Arc<Image>, usize),
}

impl Resource {
    pub fn read(&self) -> Result<Vec<u8>> {
        self.parse(Ok)
    }

    /// Reads the file for `parser`, whose errors get the file's name too.
    pub fn parse<T>(&self, parser: impl FnOnce(Vec<u8>) -> Result<T>) -> Result<T> {
        let bytes = match self {
            Self::File(path) => read_file(path),
            Self::Zipped(archive, entry) => archive.read(entry, MAX_FILE_BYTES),
            Self::InImage(image, record) => image.read(*record),
        };
        bytes.and_then(parser).map_err(|cause| failure(self.describe(), cause))
    }

    pub fn describe(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Zipped(archive, entry) => archive.describe(entry),
            Self::InImage(image, record) => image.describe(*record),
        }
    }
}

fn read_file(path: &Path) -> Result<Vec<u8>> {
    let metadata = path.metadata()?;
    // Opening a FIFO would block.
    ensure!(metadata.is_file(), "is not a regular file");
    read_declared(File::open(path)?, metadata.len(), MAX_FILE_BYTES)
}
