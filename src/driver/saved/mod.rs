//! A solved program in a file. `docs/internals/saved-format.md` describes the format.

mod code;
mod codec;
mod program;
mod registers;
mod source;
mod table;
mod typing;

use super::analyses;
use crate::ir::Program;
use crate::pta::solution::Solution;
use crate::pta::{self, FlowOptions, Heuristic, Variant};
use anyhow::{Context, Result, bail, ensure};
use codec::{Counts, Reader, Stored, choice, record};
use std::fs::File;
use std::io::Read;
use std::path::Path;
use table::{Index, Table};

const MAGIC: [u8; 8] = *b"\x89tig-pta";
const VERSION: u32 = 4;
/// The magic, the version, and the length and checksum of the rest.
const HEADER_SIZE: usize = 24;
/// In bytes; about twice what real programs take.
const ROOM_PER_STATEMENT: usize = 128;
const MAX_BYTES: u64 = 64 << 30;

/// The parts of a program that only some queries need.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub names: bool,
    pub side_effects: bool,
    pub source_types: bool,
    pub ordered: bool,
}

pub struct Saved {
    pub options: pta::Options,
    pub program: Program,
    pub sets: Sets,
}

pub struct Sets(Vec<u8>, Index);

impl Sets {
    /// `program` is the one that they were saved with.
    pub fn into_solution(self, program: &Program) -> Box<dyn Solution + '_> {
        Box::new(Table::new(program, self.0, self.1))
    }
}

/// Looks only at a regular file, so a pipe is left for whoever reads it next.
pub fn is_saved(path: &Path) -> bool {
    let mut head = [0; MAGIC.len()];
    path.is_file()
        && File::open(path).and_then(|mut it| it.read_exact(&mut head)).is_ok()
        && head == MAGIC
}

pub fn encode(options: pta::Options, program: &Program, solution: &dyn Solution) -> Vec<u8> {
    // Room that is not written to costs nothing, and growing would leave copies behind.
    let statements = program.functions.iter().map(|it| it.body.statements.len());
    let mut file = Vec::with_capacity(ROOM_PER_STATEMENT * statements.sum::<usize>());
    file.resize(HEADER_SIZE, 0);
    put_options(options, &mut file);
    program::put(program, &mut file);
    typing::put(program, &mut file);
    program.unmodelled_variables.put(&mut file);
    program.file_sums.put(&mut file);
    program.gaps.put(&mut file);
    program.unfollowed.put(&mut file);
    program.selection.put(&mut file);
    program.types.bounds.put(&mut file);
    table::put(program, solution, &mut file);
    let (header, payload) = file.split_at_mut(HEADER_SIZE);
    let (length, sum) = ((payload.len() as u64).to_le_bytes(), checksum(payload).to_le_bytes());
    header.copy_from_slice(&[&MAGIC[..], &VERSION.to_le_bytes(), &length, &sum].concat());
    file
}

pub fn read(path: &Path, wanted: Wanted) -> Result<Saved> {
    read_file(path, wanted).with_context(|| path.display().to_string())
}

fn read_file(path: &Path, wanted: Wanted) -> Result<Saved> {
    const DAMAGED: &str = "is a damaged saved file";
    let mut file = File::open(path).context("cannot be read")?;
    let size = file.metadata()?.len().checked_sub(HEADER_SIZE as u64);
    let size = size.with_context(|| format!("{DAMAGED}: it is cut short"))?;
    let mut number = |bytes: usize| {
        let mut number = [0; 8];
        file.read_exact(&mut number[..bytes]).map(|()| u64::from_le_bytes(number))
    };
    let (_magic, version, length, sum) = (number(8)?, number(4)?, number(8)?, number(4)?);
    match version {
        0 => bail!("{DAMAGED}: it has no version"),
        1..=4 => {}
        _ => bail!(
            "was saved in version {version} of the format, which is newer than this tig-pta's version {VERSION}; upgrade, or save it again"
        ),
    }
    ensure!(
        length == size,
        "{DAMAGED}: it should have {length} bytes after its header, and has {size}"
    );
    ensure!(size <= MAX_BYTES, "is larger than the limit of {} GiB", MAX_BYTES >> 30);
    let mut payload = Vec::with_capacity(size as usize);
    file.read_to_end(&mut payload).context("cannot be read")?;
    ensure!(u64::from(checksum(&payload)) == sum, "{DAMAGED}: its checksum is wrong");
    decode(payload, version, wanted)
        .with_context(|| format!("{DAMAGED}: its parts do not fit together"))
}

fn decode(payload: Vec<u8>, version: u64, wanted: Wanted) -> Option<Saved> {
    let mut from = Reader { bytes: &payload, counts: Counts::default() };
    let options = take_options(&mut from)?;
    let ordered = wanted.ordered || options.analysis.is_defensive();
    let wanted = Wanted { ordered, source_types: wanted.source_types || ordered, ..wanted };
    let mut program = program::take(&mut from, version, wanted)?;
    if version >= 2 {
        program.typing = typing::take(&mut from, &program)?;
        program.unmodelled_variables = from.take()?;
    }
    if version >= 3 {
        (program.file_sums, program.gaps) = from.take()?;
    }
    if version >= 4 {
        (program.unfollowed, program.selection) = from.take()?;
        program.types.bounds = from.take()?;
    }
    let index = Index::take(&mut from, version, &payload, &program)?;
    from.bytes.is_empty().then_some(Saved { options, program, sets: Sets(payload, index) })
}

fn checksum(bytes: &[u8]) -> u32 {
    crc32fast::hash(bytes)
}

choice!(Heuristic { 0 => A, 1 => B });
choice!(Variant { 0 => ThreadLocal, 1 => Main, 2 => Intraprocedural });
record!(FlowOptions { variant, depth, most_fields });

fn put_options(options: pta::Options, out: &mut Vec<u8>) {
    options.analysis.name.to_owned().put(out);
    if options.analysis.flavour.is_some() {
        options.heuristic.put(out);
    } else if options.analysis.is_defensive() {
        options.flow.put(out);
    }
    (options.fields, options.plain).put(out);
}

fn take_options(from: &mut Reader) -> Option<pta::Options> {
    let mut options = pta::Options::of(analyses::named(&from.take::<String>()?).ok()?);
    if options.analysis.flavour.is_some() {
        options.heuristic = from.take()?;
    } else if options.analysis.is_defensive() {
        options.flow = from.take()?;
    }
    (options.fields, options.plain) = from.take()?;
    Some(options)
}
