//! The part of a program for which there is no bitcode.

use super::api::{ModuleView, Value};
use super::inputs::{Content, Unit};
use inkwell::module::Module;
use rustc_hash::FxHashSet;

/// Linkers and the C library put these into every executable.
const RUNTIME_FUNCTIONS: [&str; 3] = ["atexit", "at_quick_exit", "pthread_atfork"];

/// What is known of the program's code that is not in the module.
#[derive(Clone, Default)]
pub struct Outside {
    /// How many files of it there are.
    pub files: u64,
    /// The symbols that it uses.
    pub uses: Vec<Vec<u8>>,
    /// It may use others too.
    pub(super) uses_any: bool,
    pub assumptions: Vec<String>,
}

impl Outside {
    pub(super) fn add(&mut self, unit: &Unit, modules: &[(Module, &str)]) {
        match &unit.content {
            Content::Bitcode(_) | Content::TextualIr(_) => return,
            Content::Native(symbols) => self.uses.extend_from_slice(&symbols.needs),
            Content::Linked(functions) if are_all_defined(functions, modules) => {
                let name = &unit.name;
                return self
                    .assumptions
                    .push(format!("all the code in {name} has its bitcode embedded"));
            }
            Content::Failed { mentions: Some(words), .. }
                if !has_weak_definition(words, modules) =>
            {
                self.uses.extend_from_slice(words);
            }
            Content::Linked(_) | Content::Unreadable | Content::Failed { .. } => {
                self.uses_any = true
            }
        }
        self.files += 1;
    }
}

/// The file may have the definition that takes its place.
fn has_weak_definition(names: &[Vec<u8>], modules: &[(Module, &str)]) -> bool {
    let symbols =
        |module| names.iter().filter_map(move |name| ModuleView::new(module).symbol(name));
    modules
        .iter()
        .flat_map(|(module, _)| symbols(module))
        .any(|it| it.is_weak() && !it.is_declaration())
}

fn are_all_defined(functions: &[Vec<u8>], modules: &[(Module, &str)]) -> bool {
    let symbols = modules.iter().flat_map(|(module, _)| ModuleView::new(module).symbols());
    let defined: FxHashSet<_> =
        symbols.filter(|symbol| !symbol.is_declaration()).map(Value::name).collect();
    functions.iter().all(|name| {
        let is_reserved =
            name.starts_with(b"_") && !name.starts_with(b"_Z") && !name.starts_with(b"_R");
        is_reserved
            || defined.contains(name.as_slice())
            || RUNTIME_FUNCTIONS.iter().any(|it| it.as_bytes() == name)
    })
}
