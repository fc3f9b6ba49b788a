//! Reads zip archives, on disk or inside one another.

use super::failure::failure;
use super::limits::{Budget, MAX_NESTED_JAR_BYTES, MAX_NESTING, check_size, read_declared};
use anyhow::{Context, Result, bail, ensure};
use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder, ZipLocator};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const CORRUPT: &str = "is a truncated or corrupt zip";
/// The end record and the longest comment.
const MAX_TRAILER_BYTES: u64 = 22 + u16::MAX as u64;
/// Holds any directory record, whose three variable fields have 16-bit lengths.
const BUFFER_BYTES: usize = 3 << 16;
const JMOD_MAGIC_BYTES: u64 = 4;

pub struct Archive {
    pub name: String,
    zip: ZipArchive<Window>,
    /// How many archives surround this one.
    depth: usize,
}

#[derive(Clone)]
pub struct Entry {
    pub name: Box<str>,
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    checksum: u32,
    encrypted: bool,
}

impl Entry {
    pub fn declared_size(&self) -> u64 {
        self.place.uncompressed_size_hint()
    }
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        let window = Window::of_file(path).map_err(|cause| failure(path.display(), cause))?;
        Self::new(path.display().to_string(), window, 0)
    }

    pub fn open_nested(&self, entry: &Entry, budget: &mut Budget) -> Result<Self> {
        let name = self.describe(entry);
        let window = self.window_on(entry, budget).map_err(|cause| failure(&name, cause))?;
        Self::new(name, window, self.depth + 1)
    }

    fn new(name: String, window: Window, depth: usize) -> Result<Self> {
        let zip = locate(window).map_err(|cause| failure(&name, cause))?;
        Ok(Self { name, zip, depth })
    }

    fn window_on(&self, entry: &Entry, budget: &mut Budget) -> Result<Window> {
        ensure!(self.depth < MAX_NESTING, "is nested in more than {MAX_NESTING} archives");
        if entry.method == CompressionMethod::STORE && !entry.encrypted {
            let (start, end) =
                self.zip.get_entry(entry.place).context(CORRUPT)?.compressed_data_range();
            return self.zip.get_ref().narrow(start..end).context(CORRUPT);
        }
        check_size(entry.declared_size(), MAX_NESTED_JAR_BYTES)?;
        budget.count_unpacked(entry.declared_size())?;
        let bytes = self.read(entry, MAX_NESTED_JAR_BYTES)?;
        Ok(Window { range: 0..bytes.len() as u64, store: Arc::new(Store::Memory(bytes)) })
    }

    /// The files, in the archive's order. Errors do not name the archive.
    pub fn entries(&self, budget: &mut Budget) -> Result<Vec<Entry>> {
        let mut buffer = vec![0; BUFFER_BYTES];
        let mut records = self.zip.entries(&mut buffer);
        let mut entries = Vec::new();
        let mut count = 0;
        let mut start = u64::MAX;
        while let Some(record) = records.next_entry().context(CORRUPT)? {
            budget.count_entry()?;
            count += 1;
            start = start.min(record.local_header_offset());
            if !record.is_dir() {
                entries.push(Entry {
                    name: String::from_utf8_lossy(record.file_path().as_ref()).into(),
                    place: record.wayfinder(),
                    method: record.compression_method(),
                    checksum: record.crc32(),
                    encrypted: record.flags().is_encrypted(),
                });
            }
        }
        // Old tools let the declared count wrap, so only too few is wrong.
        ensure!(count >= self.zip.entries_hint(), "{CORRUPT}: entries are missing");
        // What is left of a truncated jar may hold a whole stored jar, which must not pass for it.
        let is_inner = start > JMOD_MAGIC_BYTES && !reaches_end(&self.zip);
        ensure!(!is_inner, "{CORRUPT}: its directory is missing");
        Ok(entries)
    }

    /// Errors do not name the entry.
    pub fn read(&self, entry: &Entry, limit: u64) -> Result<Vec<u8>> {
        ensure!(!entry.encrypted, "is encrypted");
        let packed = self.zip.get_entry(entry.place).context("is corrupt")?.reader();
        let size = entry.declared_size();
        let bytes = match entry.method {
            CompressionMethod::STORE => read_declared(packed, size, limit)?,
            CompressionMethod::DEFLATE => read_declared(DeflateDecoder::new(packed), size, limit)?,
            other => bail!("is compressed by method {other}, which the JVM does not read either"),
        };
        ensure!(rawzip::crc32(&bytes) == entry.checksum, "is corrupt: its CRC does not match");
        Ok(bytes)
    }

    pub fn describe(&self, entry: &Entry) -> String {
        format!("{}!/{}", self.name, entry.name)
    }
}

/// Whether the file is a zip behind some prefix, such as a launcher script.
pub fn ends_in_zip(path: &Path) -> bool {
    Window::of_file(path).is_ok_and(|window| locate(window).is_ok_and(|zip| reaches_end(&zip)))
}

fn reaches_end(zip: &ZipArchive<Window>) -> bool {
    zip.end_offset() == zip.get_ref().length()
}

fn locate(window: Window) -> Result<ZipArchive<Window>> {
    let length = window.length();
    ZipLocator::new()
        .max_search_space(MAX_TRAILER_BYTES)
        .locate_in_reader(window, &mut vec![0; rawzip::RECOMMENDED_BUFFER_SIZE], length)
        .map_err(|(_, cause)| cause)
        .context(CORRUPT)
}

/// The bytes of one archive.
struct Window {
    store: Arc<Store>,
    range: Range<u64>,
}

enum Store {
    /// Opened for each read: a class path can have more jars than a process may keep open.
    File(PathBuf),
    Memory(Vec<u8>),
}

impl Window {
    fn of_file(path: &Path) -> io::Result<Self> {
        let length = File::open(path)?.metadata()?.len();
        Ok(Self { store: Arc::new(Store::File(path.to_owned())), range: 0..length })
    }

    fn length(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn narrow(&self, part: Range<u64>) -> Option<Self> {
        (part.start <= part.end && part.end <= self.length()).then(|| Self {
            store: self.store.clone(),
            range: self.range.start + part.start..self.range.start + part.end,
        })
    }
}

impl ReaderAt for Window {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let wanted = self.length().saturating_sub(offset).min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let (buffer, offset) = (&mut buffer[..wanted], self.range.start + offset);
        match &*self.store {
            Store::File(path) => FileExt::read_at(&File::open(path)?, buffer, offset),
            Store::Memory(bytes) => bytes.read_at(buffer, offset),
        }
    }
}
