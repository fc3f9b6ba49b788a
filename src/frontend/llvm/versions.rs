//! Symbols that `.symver` gives a second, versioned name.

use super::api::{ModuleView, Value};
use bstr::ByteSlice;
use rustc_hash::FxHashMap;

pub const DIRECTIVE: &[u8] = b".symver";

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
    module.assembly().split(|byte| b"\n;".contains(byte)).filter_map(move |statement| {
        let operands = statement.trim_ascii().strip_prefix(DIRECTIVE)?;
        let mut operands = operands.split_str(",").map(<[u8]>::trim_ascii);
        let symbol = module.symbol(operands.next()?)?;
        let (name, rest) = operands.next()?.split_once_str("@")?;
        let version = rest.trim_start_with(|it| it == '@');
        Some(Directive { symbol, name, version, is_default: version.len() < rest.len() })
    })
}
