//! Reads the main section of a jar's manifest.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Component, Path, PathBuf};

pub const PATH: &str = "META-INF/MANIFEST.MF";
const UTF8_BOM: &[u8] = b"\xEF\xBB\xBF";

#[derive(Default)]
pub struct Manifest {
    /// In internal form.
    pub main_class: Option<String>,
    /// URLs, with spaces between them.
    pub class_path: String,
    pub multi_release: bool,
}

impl Manifest {
    /// Passes over lines that it cannot make sense of.
    pub fn parse(bytes: &[u8]) -> Self {
        let section = unfold_main_section(bytes.strip_prefix(UTF8_BOM).unwrap_or(bytes));
        // Decoded only now, because a line may be folded in the middle of a character.
        let section = String::from_utf8_lossy(&section);
        let value = |wanted: &str| {
            let mut attributes = section.lines().filter_map(|line| line.split_once(':'));
            let (_, value) = attributes.rfind(|(key, _)| key.eq_ignore_ascii_case(wanted))?;
            Some(value.trim()).filter(|value| !value.is_empty())
        };
        let main_class = value("Start-Class").or_else(|| value("Main-Class"));
        Self {
            main_class: main_class.map(|name| name.replace('.', "/")),
            class_path: value("Class-Path").unwrap_or_default().to_owned(),
            multi_release: value("Multi-Release").is_some_and(|v| v.eq_ignore_ascii_case("true")),
        }
    }
}

/// Puts each attribute on one line, after a line feed.
fn unfold_main_section(mut rest: &[u8]) -> Vec<u8> {
    let mut section = Vec::new();
    loop {
        let length = rest.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(rest.len());
        let (line, tail) = rest.split_at(length);
        match line {
            [] => return section,
            [b' ', continuation @ ..] => section.extend(continuation),
            _ => section.extend(b"\n".iter().chain(line)),
        }
        rest = tail.strip_prefix(b"\r\n").or(tail.get(1..)).unwrap_or_default();
    }
}

/// The file that a `Class-Path` URL names in a jar in `folder`, if it is on this machine.
pub fn resolve(url: &str, folder: &Path) -> Option<PathBuf> {
    let mut path = match url.split_once(':') {
        Some((scheme, path)) if scheme.eq_ignore_ascii_case("file") => path,
        Some((scheme, _)) if !scheme.contains('/') => return None,
        _ => url,
    };
    if let Some(with_host) = path.strip_prefix("//") {
        path = with_host.strip_prefix("localhost").unwrap_or(with_host);
        if !path.starts_with('/') {
            return None;
        }
    }
    // In a URL, `..` undoes the name before it even if that is a link or does not exist.
    let mut resolved = PathBuf::new();
    for component in folder.join(unescape(path)).components() {
        if component == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(component);
        }
    }
    Some(resolved)
}

fn unescape(text: &str) -> OsString {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    while let [first, tail @ ..] = rest {
        if let [b'%', high, low, after @ ..] = rest
            && let (Some(high), Some(low)) = (digit(*high), digit(*low))
        {
            bytes.push((high * 16 + low) as u8);
            rest = after;
        } else {
            bytes.push(*first);
            rest = tail;
        }
    }
    OsString::from_vec(bytes)
}
