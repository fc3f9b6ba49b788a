//! Tells what an input is by its content.

use super::limits::Budget;
use super::{archive, folder};
use std::fs::File;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;

/// A Mach-O fat binary has the same magic, and a small count where a class has its version.
const OLDEST_CLASS_VERSION: u16 = 45;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Class,
    Jar,
    Jmod,
    Folder,
    Other,
}

/// Looks only at regular files and folders, so a pipe is left for whoever reads it next.
pub fn is_java_input(path: &Path) -> bool {
    match kind_of(path) {
        Ok(Kind::Class | Kind::Jar | Kind::Jmod) => true,
        Ok(Kind::Folder) => holds_class(path),
        Ok(Kind::Other) | Err(_) => false,
    }
}

pub fn kind_of(path: &Path) -> io::Result<Kind> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Ok(if metadata.is_dir() { Kind::Folder } else { Kind::Other });
    }
    let mut head = Vec::new();
    File::open(path)?.take(8).read_to_end(&mut head)?;
    Ok(match head[..] {
        [0xCA, 0xFE, 0xBA, 0xBE, _, _, high, low]
            if u16::from_be_bytes([high, low]) < OLDEST_CLASS_VERSION =>
        {
            Kind::Other
        }
        [0xCA, 0xFE, 0xBA, 0xBE, ..] => Kind::Class,
        [b'P', b'K'] | [b'P', b'K', 3 | 5 | 7, ..] => Kind::Jar,
        [b'J', b'M', 1, 0, ..] => Kind::Jmod,
        // Bitcode, whatever data it embeds.
        [b'B', b'C', 0xC0, 0xDE, ..] | [0xDE, 0xC0, 0x17, 0x0B, ..] => Kind::Other,
        _ if archive::ends_in_zip(path) => Kind::Jar,
        _ => Kind::Other,
    })
}

fn holds_class(root: &Path) -> bool {
    let search = folder::walk(root, &mut Budget::default(), |file| {
        let found = file.is_ok_and(|path| folder::has_class_suffix(&path));
        Ok(if found { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    });
    search.is_ok_and(|outcome| outcome.is_break())
}
