//! Reads `lib/modules`, the image in which a JDK keeps its classes since release 9.
//!
//! The file has a header, two hash tables, the records, the strings, and then the contents.

use super::limits::{MAX_FILE_BYTES, MAX_IMAGE_INDEX_BYTES, check_size, read_declared};
use anyhow::{Context, Result, ensure};
use flate2::bufread::ZlibDecoder;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

const MAGIC: u32 = 0xCAFE_DADA;
const MAJOR_VERSION: u32 = 1;
const HEADER_BYTES: u64 = 28;
const COMPRESSED_MAGIC: u32 = 0xCAFE_FAFA;
const COMPRESSED_HEADER_BYTES: usize = 29;
/// Where that header has the string that names the method.
const COMPRESSION_METHOD_AT: usize = 20;
/// These hold the folder listings of the `jrt:` file system.
const PSEUDO_MODULES: [&str; 3] = ["", "modules", "packages"];
const CORRUPT: &str = "is a truncated or corrupt JDK image";

pub struct Image {
    path: PathBuf,
    file: File,
    order: ByteOrder,
    records: Vec<u8>,
    strings: Vec<u8>,
    contents_start: u64,
}

/// That of the machine that the image is for.
#[derive(Clone, Copy)]
enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    fn word(self, bytes: &[u8], offset: usize) -> Result<u32> {
        let word = *bytes.get(offset..).and_then(<[u8]>::first_chunk).context(CORRUPT)?;
        Ok(match self {
            Self::Little => u32::from_le_bytes(word),
            Self::Big => u32::from_be_bytes(word),
        })
    }
}

/// One file. The first four fields are offsets of strings.
#[derive(Default)]
struct Record {
    module: u64,
    folder: u64,
    stem: u64,
    extension: u64,
    offset: u64,
    /// Zero if it is not compressed.
    compressed_size: u64,
    size: u64,
}

impl Image {
    /// The image, and the name of each class in it with the offset of its record.
    pub fn with_classes(path: &Path) -> Result<(Self, Vec<(String, usize)>)> {
        let ((image, table), mut classes) = (Self::open(path)?, Vec::new());
        for slot in table.chunks_exact(4) {
            let offset = image.order.word(slot, 0)? as usize;
            let record = image.record(offset)?;
            if image.string(record.extension)? == "class"
                && !PSEUDO_MODULES.contains(&image.string(record.module)?)
            {
                classes.push((image.name(&record)?, offset));
            }
        }
        Ok((image, classes))
    }

    /// Also gives the table of the records' offsets.
    fn open(path: &Path) -> Result<(Self, Vec<u8>)> {
        let file = File::open(path)?;
        let header = read_at(&file, 0, HEADER_BYTES)?;
        let order = [ByteOrder::Little, ByteOrder::Big]
            .into_iter()
            .find(|order| order.word(&header, 0).is_ok_and(|magic| magic == MAGIC))
            .context("is not a JDK image")?;
        let major = order.word(&header, 4)? >> 16;
        ensure!(major == MAJOR_VERSION, "has the unknown image format {major}; pass another --jdk");
        let table_bytes = 4 * u64::from(order.word(&header, 16)?);
        let record_bytes = u64::from(order.word(&header, 20)?);
        let string_bytes = u64::from(order.word(&header, 24)?);

        let table_start = HEADER_BYTES + table_bytes;
        let records_start = table_start + table_bytes;
        let strings_start = records_start + record_bytes;
        let contents_start = strings_start + string_bytes;
        check_size(contents_start, MAX_IMAGE_INDEX_BYTES).context("its index")?;
        let table = read_at(&file, table_start, table_bytes)?;
        let records = read_at(&file, records_start, record_bytes)?;
        let strings = read_at(&file, strings_start, string_bytes)?;
        Ok((Self { path: path.to_owned(), file, order, records, strings, contents_start }, table))
    }

    /// Errors do not name the file.
    pub fn read(&self, record: usize) -> Result<Vec<u8>> {
        let Record { offset, compressed_size, size, .. } = self.record(record)?;
        check_size(size.max(compressed_size), MAX_FILE_BYTES)?;
        let start = self.contents_start.checked_add(offset).context(CORRUPT)?;
        if compressed_size == 0 {
            return read_at(&self.file, start, size);
        }
        let packed = read_at(&self.file, start, compressed_size)?;
        let (header, stream) = packed.split_at_checked(COMPRESSED_HEADER_BYTES).context(CORRUPT)?;
        ensure!(self.order.word(header, 0)? == COMPRESSED_MAGIC, CORRUPT);
        let method = self.string(self.order.word(header, COMPRESSION_METHOD_AT)?.into())?;
        ensure!(
            method == "zip",
            "is compressed by jlink's `{method}`, and only `zip` can be read; pass another --jdk"
        );
        read_declared(ZlibDecoder::new(stream), size, MAX_FILE_BYTES)
    }

    pub fn describe(&self, record: usize) -> String {
        let inner = self.record(record).and_then(|record| {
            Ok(format!("!/{}/{}.class", self.string(record.module)?, self.name(&record)?))
        });
        format!("{}{}", self.path.display(), inner.unwrap_or_default())
    }

    fn name(&self, record: &Record) -> Result<String> {
        let (folder, stem) = (self.string(record.folder)?, self.string(record.stem)?);
        Ok(if folder.is_empty() { stem.to_owned() } else { [folder, stem].join("/") })
    }

    /// Each field is a byte with its kind and length, and then a big-endian number.
    fn record(&self, offset: usize) -> Result<Record> {
        let mut record = Record::default();
        let mut rest = self.records.get(offset..).context(CORRUPT)?;
        loop {
            let (&tag, tail) = rest.split_first().context(CORRUPT)?;
            let field = match tag >> 3 {
                0 => return Ok(record),
                1 => &mut record.module,
                2 => &mut record.folder,
                3 => &mut record.stem,
                4 => &mut record.extension,
                5 => &mut record.offset,
                6 => &mut record.compressed_size,
                7 => &mut record.size,
                _ => &mut 0,
            };
            let digits;
            (digits, rest) = tail.split_at_checked(usize::from(tag & 7) + 1).context(CORRUPT)?;
            *field = digits.iter().fold(0, |value, &digit| value << 8 | u64::from(digit));
        }
    }

    fn string(&self, offset: u64) -> Result<&str> {
        let rest = self.strings.get(offset as usize..).context(CORRUPT)?;
        std::ffi::CStr::from_bytes_until_nul(rest).context(CORRUPT)?.to_str().context(CORRUPT)
    }
}

fn read_at(file: &File, offset: u64, length: u64) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length as usize];
    file.read_exact_at(&mut bytes, offset).context(CORRUPT)?;
    Ok(bytes)
}
