//! Symbols that `.symver` gives a second, versioned name.

use super::api::{ModuleView, Value};
use bstr::ByteSlice;
use rustc_hash::FxHashMap;

pub const DIRECTIVE: &[u8] = b".symver";
/// clang ignores gcc's attribute, but keeps an annotation.
pub const ATTRIBUTE_FLAGS: [&str; 2] =
    ["-Dsymver(name)=annotate(\".symver \" name)", "-D__symver__(name)=symver(name)"];

/// Has each use of a versioned name, or of a default version, go to its definition.
pub fn bind(module: ModuleView) {
    let directives: Vec<_> = directives(module).collect();
    let mut definitions = FxHashMap::default();
    for it in directives.iter().filter(|it| !it.symbol.is_declaration()) {
        definitions.insert((it.name, it.version), it.symbol);
        if let Some(declared) = module.symbol(it.name).filter(|_| it.is_default) {
            redirect(declared, it.symbol);
        }
    }
    for it in &directives {
        if let Some(&defined) = definitions.get(&(it.name, it.version)) {
            redirect(it.symbol, defined);
        }
    }
}

/// Those that a linker takes the module to define.
pub fn default_names(module: ModuleView<'_>) -> impl Iterator<Item = &[u8]> {
    directives(module).filter(|it| it.is_default && !it.symbol.is_declaration()).map(|it| it.name)
}

fn redirect<'m>(declared: Value<'m>, defined: Value<'m>) {
    if declared.is_declaration() && declared.ty() == defined.ty() {
        declared.replace_uses(defined);
    }
}

struct Directive<'m> {
    symbol: Value<'m>,
    name: &'m [u8],
    version: &'m [u8],
    is_default: bool,
}

fn directives(module: ModuleView<'_>) -> impl Iterator<Item = Directive<'_>> {
    let in_assembly = module.assembly().split(|byte| b"\n;".contains(byte)).filter_map(move |it| {
        let mut operands = it.trim_ascii().strip_prefix(DIRECTIVE)?.split_str(",");
        Some((module.symbol(operands.next()?.trim_ascii())?, operands.next()?))
    });
    let annotations = module.table_entries(b"llvm.global.annotations");
    let annotated = annotations.filter(|it| it.operand_count() > 1).filter_map(|entry| {
        let text = Some(entry.operand(1)).filter(|it| it.is_variable())?.initializer()?;
        let versioned = text.byte_string()?.strip_prefix(DIRECTIVE)?.strip_suffix(b"\0")?;
        Some((Some(entry.operand(0)).filter(|it| it.is_global())?, versioned))
    });
    in_assembly.chain(annotated).filter_map(|(symbol, versioned)| {
        let (name, rest) = versioned.trim_ascii().split_once_str("@")?;
        let version = rest.trim_start_with(|it| it == '@');
        Some(Directive { symbol, name, version, is_default: version.len() < rest.len() })
    })
}
