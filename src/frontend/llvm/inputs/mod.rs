//! Turns each input into the files that a linker would be offered. `docs/guide/inputs.md` is the manual.

mod archive;
mod database;
mod kind;
mod native;
pub mod resolve;
pub mod select;
pub mod symbols;

use super::clang;
use crate::frontend::{Options, PhaseListener};
use anyhow::Result;
use database::departures::{self, Departure};
use kind::Input;
use std::path::{Path, PathBuf};
use symbols::Symbols;

pub const DATABASE_NAME: &str = "compile_commands.json";

pub struct Unit {
    /// As errors show it.
    pub name: String,
    pub role: Role,
    pub content: Content,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    /// The user named it, so it is always linked.
    Given,
    /// Of an archive.
    Member,
    /// An entry of a compilation database. Both paths are absolute.
    Entry { source: PathBuf, output: PathBuf, departures: Vec<Departure> },
}

pub enum Content {
    Bitcode(Vec<u8>),
    TextualIr(Vec<u8>),
    /// Machine code, of which only the symbols are known.
    Native(Symbols),
    /// The machine code of a linked binary, with the functions that it exports.
    Linked(Vec<Vec<u8>>),
    /// Code of which nothing is known.
    Unreadable,
    /// An entry gave no code, which matters only if the program needs it.
    Failed {
        cause: String,
        /// Every symbol that it could use or define is among these words.
        mentions: Option<Vec<Vec<u8>>>,
    },
}

/// Errors do not name `path`.
pub fn units_of(path: &Path, options: &Options, on_phase: PhaseListener) -> Result<Vec<Unit>> {
    let path = &file_of(path);
    let contents = match kind::open(path)? {
        Input::Archive(bytes) => return archive::members(path, &bytes),
        Input::Database(text) => return database::compile(path, &text, options, on_phase),
        Input::Native(bytes) => native::require_bitcode(&bytes)?,
        Input::Bitcode(bitcode) => vec![Content::Bitcode(bitcode)],
        Input::TextualIr(text) => vec![Content::TextualIr(text)],
        Input::Source(text) => match clang::compile(path, &text, &options.compiler_flags) {
            Ok(bitcode) => vec![Content::Bitcode(bitcode)],
            // What is wrong with it as JSON says more than clang does.
            Err(_) if path.extension().is_some_and(|suffix| suffix == "json") => {
                return database::compile(path, &text, options, on_phase);
            }
            Err(error) => return Err(error),
        },
    };
    let unit = |content| Unit { name: path.display().to_string(), role: Role::Given, content };
    Ok(contents.into_iter().map(unit).collect())
}

/// What an input needs of clang.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Compilation {
    None,
    OfSource,
    OfDatabase,
}

/// A pipe cannot be read twice, so it counts as the most that it may be.
pub fn compilation_of(input: &Path) -> Compilation {
    let path = file_of(input);
    if !path.is_file() && !path.is_dir() {
        return Compilation::OfDatabase;
    }
    match kind::open_text(&path) {
        Some(Input::Source(_)) => Compilation::OfSource,
        Some(Input::Database(_)) => Compilation::OfDatabase,
        _ => Compilation::None,
    }
}

/// A folder stands for the database in it.
fn file_of(input: &Path) -> PathBuf {
    Some(input.join(DATABASE_NAME)).filter(|it| it.is_file()).unwrap_or_else(|| input.to_owned())
}

/// What is taken for granted in compiling the entries among `units` our way.
pub fn assumptions<'a>(units: impl Iterator<Item = &'a Unit>) -> Vec<String> {
    departures::assumptions(units.flat_map(|unit| match &unit.role {
        Role::Entry { departures, .. } => &departures[..],
        Role::Given | Role::Member => &[],
    }))
}

impl Content {
    fn is_module(&self) -> bool {
        matches!(self, Self::Bitcode(_) | Self::TextualIr(_))
    }
}
