//! Opens an input and tells what it is by its content.

use anyhow::{Result, anyhow, bail};
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

const MAX_BYTES: u64 = 4 << 30;
/// Enough to refuse a large file of the wrong kind without reading it all.
const HEAD_BYTES: u64 = 4096;
pub const UTF8_BOM: &[u8] = b"\xEF\xBB\xBF";

#[derive(Debug, PartialEq, Eq)]
pub enum Input {
    Bitcode(Vec<u8>),
    TextualIr(Vec<u8>),
    Archive(Vec<u8>),
    /// An object file, an executable or a shared library.
    Native(Vec<u8>),
    /// The text of a `compile_commands.json`.
    Database(Vec<u8>),
    /// Any other text, which clang gets to judge.
    Source(Vec<u8>),
}

/// Errors do not name the file.
pub fn open(path: &Path) -> Result<Input> {
    let explain = |error: std::io::Error| match error.kind() {
        ErrorKind::NotFound => anyhow!("no such file"),
        ErrorKind::IsADirectory => anyhow!("is a folder, not a file"),
        _ => anyhow!("cannot be read: {error}"),
    };
    let mut file = File::open(path).map_err(explain)?;
    let mut content = Vec::new();
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut content).map_err(explain)?;
    let binary = binary_kind(&content);
    if binary.is_none() {
        refuse_binary(&content)?;
    }
    let length = file.metadata().map_err(explain)?.len();
    if length <= MAX_BYTES {
        content.reserve(length as usize);
        file.take(MAX_BYTES).read_to_end(&mut content).map_err(explain)?;
    }
    if length.max(content.len() as u64) > MAX_BYTES {
        bail!("is larger than the limit of {} GiB", MAX_BYTES >> 30);
    }
    match binary {
        Some(kind) => Ok(kind(content)),
        None => classify_text(content),
    }
}

/// `None` for a binary file, of which little is read.
pub fn open_text(path: &Path) -> Option<Input> {
    let mut head = Vec::new();
    File::open(path).ok()?.take(HEAD_BYTES).read_to_end(&mut head).ok()?;
    binary_kind(&head).is_none().then(|| open(path).ok())?
}

pub fn binary_kind(head: &[u8]) -> Option<fn(Vec<u8>) -> Input> {
    match head {
        [b'B', b'C', 0xC0, 0xDE, ..] | [0xDE, 0xC0, 0x17, 0x0B, ..] => Some(Input::Bitcode),
        [0x7F, b'E', b'L', b'F', ..] | [0xCE | 0xCF, 0xFA, 0xED, 0xFE, ..] => Some(Input::Native),
        _ if head.starts_with(b"!<arch>\n") || head.starts_with(b"!<thin>\n") => {
            Some(Input::Archive)
        }
        _ => None,
    }
}

fn refuse_binary(head: &[u8]) -> Result<()> {
    match head {
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => bail!("is UTF-16 text; save it as UTF-8"),
        b"BC" | b"BC\xC0" => bail!("is truncated bitcode"),
        _ if head.contains(&0) => {
            bail!("is a binary file of an unknown kind, not LLVM bitcode, LLVM IR or C or C++")
        }
        _ => Ok(()),
    }
}

fn classify_text(mut text: Vec<u8>) -> Result<Input> {
    if text.starts_with(UTF8_BOM) {
        text.drain(..UTF8_BOM.len());
    }
    let mut marks = text.iter().filter(|byte| !byte.is_ascii_whitespace());
    if marks.next() == Some(&b'[') && marks.next() != Some(&b'[') {
        return Ok(Input::Database(text));
    }
    let mut lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let Some(first) = lines.find(|line| !line.is_empty() && !line.starts_with(b";")) else {
        bail!("is empty");
    };
    Ok(if starts_ir(first) { Input::TextualIr(text) } else { Input::Source(text) })
}

/// Whether a line can open a module. None of these can open a C or C++ file.
fn starts_ir(line: &[u8]) -> bool {
    let mut words = line.split(|byte| byte.is_ascii_whitespace() || *byte == b'=');
    let keyword = matches!(
        words.next(),
        Some(b"source_filename" | b"target" | b"define" | b"declare" | b"attributes")
    );
    keyword || line.starts_with(b"module asm") || b"@%!$^".contains(&line[0])
}
