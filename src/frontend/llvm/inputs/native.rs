//! Object files and linked binaries: the bitcode embedded in them, or else their symbols.

use super::Content;
use super::symbols::{Strength, Symbols};
use anyhow::{Context, Result, bail, ensure};
use object::{File, Object, ObjectKind, ObjectSection, ObjectSymbol, SymbolKind};

pub const ADVICE: &str =
    "compile with clang's `-g -flto` or `-g -fembed-bitcode`, or pass compile_commands.json";

/// From `-fembed-bitcode` and rustc, from `-ffat-lto-objects`, and in Mach-O.
const BITCODE_SECTIONS: [&str; 3] = [".llvmbc", ".llvm.lto", "__bitcode"];
const START_UP_SECTIONS: [&str; 4] = [".init_array", ".fini_array", ".ctors", "__mod_init_func"];
const MAGIC: &[u8] = b"BC\xC0\xDE";
const WRAPPER_MAGIC: &[u8] = b"\xDE\xC0\x17\x0B";
const DAMAGED: &str = "is native code with damaged headers";

/// For a file that the user named.
pub fn require_bitcode(bytes: &[u8]) -> Result<Vec<Content>> {
    let contents = contents(bytes)?;
    if contents.iter().any(Content::is_module) {
        return Ok(contents);
    }
    match contents[..] {
        [Content::Unreadable] => {
            bail!("is native code with gcc's LTO data, which is not LLVM bitcode; {ADVICE}")
        }
        _ => bail!("is native code with no LLVM bitcode in it; {ADVICE}"),
    }
}

pub fn contents(bytes: &[u8]) -> Result<Vec<Content>> {
    let file = File::parse(bytes).context(DAMAGED)?;
    let section = BITCODE_SECTIONS.iter().find_map(|name| file.section_by_name(name));
    let embedded = section.map(|it| it.data()).transpose().context(DAMAGED)?.unwrap_or_default();
    let modules = split(embedded)?.into_iter().map(|module| Content::Bitcode(module.to_vec()));
    let mut contents: Vec<_> = modules.collect();
    if contents.is_empty() {
        // The real symbols of such a file are in gcc's own tables.
        let is_opaque = has_section(&file, &[".gnu.lto_"]);
        contents.push(if is_opaque {
            Content::Unreadable
        } else {
            Content::Native(symbols(&file)?)
        });
    } else if file.kind() != ObjectKind::Relocatable || contents.len() > 1 {
        let code = file.symbols().filter(|it| it.kind() == SymbolKind::Text && it.is_definition());
        let names = code.filter(|it| it.is_global()).map(|it| name_of(&file, &it));
        contents.push(Content::Linked(names.collect::<Result<_>>()?));
    }
    Ok(contents)
}

fn has_section(file: &File, prefixes: &[&str]) -> bool {
    let mut names = file.sections().filter_map(|section| section.name().ok());
    names.any(|name| prefixes.iter().any(|prefix| name.starts_with(prefix)))
}

fn symbols(file: &File) -> Result<Symbols> {
    let mut symbols =
        Symbols { is_implicit: has_section(file, &START_UP_SECTIONS), ..Symbols::default() };
    for symbol in file.symbols().filter(|symbol| symbol.is_global()) {
        let name = name_of(file, &symbol)?;
        match (symbol.is_undefined(), symbol.is_weak() || symbol.is_common()) {
            (true, _) => symbols.needs.push(name),
            (false, true) => symbols.defines.push((name, Strength::Weak)),
            (false, false) => symbols.defines.push((name, Strength::Strong)),
        }
    }
    Ok(symbols)
}

/// As LLVM IR spells it.
fn name_of(file: &File, symbol: &object::Symbol) -> Result<Vec<u8>> {
    let name = symbol.name_bytes().context(DAMAGED)?;
    let is_prefixed = file.format() == object::BinaryFormat::MachO;
    Ok(name.strip_prefix(b"_").filter(|_| is_prefixed).unwrap_or(name).to_vec())
}

/// A linker joins the sections of its inputs, with zeros between them.
fn split(mut section: &[u8]) -> Result<Vec<&[u8]>> {
    let mut modules = Vec::new();
    while let Some(start) = section.iter().position(|&byte| byte != 0) {
        section = &section[start..];
        if section.starts_with(WRAPPER_MAGIC) {
            modules.push(section);
            break;
        }
        ensure!(section.starts_with(MAGIC), "its embedded bitcode is corrupt");
        let mut end = MAGIC.len();
        // A block opens with a word whose lowest two bits are 01, then its length in words.
        while let Some(&[first, _, _, _, a, b, c, d]) = section.get(end..end + 8)
            && first & 3 == 1
        {
            end += 8 + 4 * u32::from_le_bytes([a, b, c, d]) as usize;
        }
        let (module, rest) =
            section.split_at_checked(end).context("its embedded bitcode is cut short")?;
        modules.push(module);
        section = rest;
    }
    Ok(modules)
}
