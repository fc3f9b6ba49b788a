//! The members of a static library, thin or not.

use super::kind::{self, Input};
use super::{Content, Role, Unit, native};
use anyhow::{Context, Result, bail, ensure};
use object::read::archive::{ArchiveFile, ArchiveMember};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const DAMAGED: &str = "is a damaged archive";

pub fn members(path: &Path, bytes: &[u8]) -> Result<Vec<Unit>> {
    let mut units = Vec::new();
    for member in ArchiveFile::parse(bytes).context(DAMAGED)?.members() {
        let member = member.context(DAMAGED)?;
        let name = String::from_utf8_lossy(member.name());
        let contents = contents(path, bytes, &member).with_context(|| format!("member {name}"))?;
        units.extend(contents.into_iter().map(|content| Unit {
            name: format!("{}({name})", path.display()),
            role: Role::Member,
            content,
        }));
    }
    ensure!(
        units.iter().any(|unit| unit.content.is_module()),
        "is an archive with no LLVM bitcode in it; {}",
        native::ADVICE
    );
    Ok(units)
}

fn contents(archive: &Path, bytes: &[u8], member: &ArchiveMember) -> Result<Vec<Content>> {
    let input = if member.is_thin() {
        let path = archive.with_file_name(OsStr::from_bytes(member.name()));
        ensure!(path.is_file(), "no such file");
        kind::open(&path)?
    } else {
        let data = member.data(bytes).context("is cut short")?;
        // rustc keeps its own tables in a member.
        let is_metadata = member.name().ends_with(b".rmeta");
        match kind::binary_kind(data) {
            _ if is_metadata || data.is_empty() => return Ok(Vec::new()),
            Some(kind) => kind(data.to_vec()),
            None => return Ok(vec![Content::Unreadable]),
        }
    };
    match input {
        Input::Bitcode(bitcode) => Ok(vec![Content::Bitcode(bitcode)]),
        Input::Native(object) => native::contents(&object),
        Input::Archive(_) => bail!("is an archive within an archive; pass it by itself"),
        Input::TextualIr(_) | Input::Database(_) | Input::Source(_) => {
            Ok(vec![Content::Unreadable])
        }
    }
}
