//! Finds the application's methods that look a member up by its name.

use super::super::Jvm;
use super::super::bytecode::{Bytecode, Instruction, Op};
use super::super::class_file::Reference;
use crate::ir::TypeId;
use rustc_hash::FxHashSet;

pub const LOOKUPS: [&str; 14] = [
    "getMethod",
    "getDeclaredMethod",
    "getField",
    "getDeclaredField",
    "findVirtual",
    "findStatic",
    "findSpecial",
    "findGetter",
    "findSetter",
    "findStaticGetter",
    "findStaticSetter",
    "findStaticVarHandle",
    "findVarHandle",
    "bind",
];
/// A name is traced to a look-up through this many methods.
const MOST_LAYERS: usize = 3;

impl Jvm {
    pub(super) fn looks_up_members(&mut self, id: TypeId) -> bool {
        let class = self.class(id);
        let scan = || class.file().is_some_and(|file| file.mentions(&LOOKUPS));
        *self.facts.looks_up_members.entry(id).or_insert_with(scan)
    }

    pub(super) fn loads_classes(&mut self, id: TypeId) -> bool {
        let class = self.class(id);
        let scan =
            || class.file().is_some_and(|it| it.mentions(&["forName", "loadClass", "findClass"]));
        *self.facts.loads_classes.entry(id).or_insert_with(scan)
    }

    /// Whether it is a method of the application that has a look-up, or calls one in its class that
    /// has. A constructor may keep the name for any other method.
    pub(super) fn passes_name_on(&mut self, method: &Reference) -> bool {
        let is_ours = self.path.source(&method.class) == Some(super::super::Source::Application);
        let Some(class) =
            is_ours.then(|| self.type_named(&method.class)).filter(|&it| self.looks_up_members(it))
        else {
            return false;
        };
        if !self.facts.lookup_methods.contains_key(&class) {
            let methods = self.own_methods(class);
            let codes = methods.iter().filter_map(|it| {
                Some((it, Bytecode::decode(it.file(), it.method(), false).ok()??))
            });
            let codes: Vec<_> = codes.collect();
            let mut names: FxHashSet<Box<str>> = LOOKUPS.into_iter().map(Into::into).collect();
            for _ in 0..MOST_LAYERS {
                for (method, code) in &codes {
                    let is_lookup = |it: &Instruction| matches!(&it.op, Op::Invoke(_, called) if names.contains(&*called.name));
                    if *method.method().name != *"<init>" && code.instructions.iter().any(is_lookup)
                    {
                        names.insert(method.method().name.clone());
                    }
                }
            }
            self.facts.lookup_methods.insert(class, names);
        }
        method.name == "<init>" || self.facts.lookup_methods[&class].contains(&*method.name)
    }
}
