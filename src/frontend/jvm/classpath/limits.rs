//! Bounds on what inputs may cost, so that a zip bomb is refused instead of filling memory.

use anyhow::{Result, ensure};
use std::io::Read;

/// One class, manifest or service file.
pub const MAX_FILE_BYTES: u64 = 64 << 20;
/// All service files and module descriptors together.
pub const MAX_SERVICE_BYTES: u64 = 64 << 20;
/// One compressed jar inside another. A stored one is read in place, and costs nothing.
pub const MAX_NESTED_JAR_BYTES: u64 = 1 << 30;
/// All classes, manifests and compressed nested jars in the application's archives.
pub const MAX_UNPACKED_BYTES: u64 = 4 << 30;
/// All entries of the application's archives, folders and `Class-Path` attributes.
pub const MAX_ENTRIES: u64 = 4_000_000;
/// How many archives may surround a jar.
pub const MAX_NESTING: usize = 4;
/// The index of a JDK's `lib/modules`.
pub const MAX_IMAGE_INDEX_BYTES: u64 = 256 << 20;

/// What has been used of the limits that inputs share.
#[derive(Default)]
pub struct Budget {
    entries: u64,
    unpacked_bytes: u64,
}

impl Budget {
    pub fn count_entry(&mut self) -> Result<()> {
        self.entries += 1;
        ensure!(self.entries <= MAX_ENTRIES, "takes the inputs past {MAX_ENTRIES} entries");
        Ok(())
    }

    /// A declared size will do here, because reading an entry holds it to that size.
    pub fn count_unpacked(&mut self, bytes: u64) -> Result<()> {
        self.unpacked_bytes = self.unpacked_bytes.saturating_add(bytes);
        ensure!(
            self.unpacked_bytes <= MAX_UNPACKED_BYTES,
            "takes the inputs past the limit of {} GiB unpacked",
            MAX_UNPACKED_BYTES >> 30
        );
        Ok(())
    }
}

pub fn check_size(bytes: u64, limit: u64) -> Result<()> {
    ensure!(bytes <= limit, "is larger than the limit of {} MiB", limit >> 20);
    Ok(())
}

/// Reads all of `reader`, which must give exactly the `declared` number of bytes.
pub fn read_declared(reader: impl Read, declared: u64, limit: u64) -> Result<Vec<u8>> {
    const MAX_RESERVED_BYTES: u64 = 1 << 20;
    check_size(declared, limit)?;
    let mut bytes = Vec::with_capacity(declared.min(MAX_RESERVED_BYTES) as usize);
    reader.take(declared + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 == declared, "is corrupt: its size is not the one declared");
    Ok(bytes)
}
