//! Finds the structs that only the program's own code knows the members of.

use super::Lowerer;
use super::function::FunctionLowerer;
use super::own_files::OwnFiles;
use super::shapes::Shapes;
use crate::frontend::Scope;
use crate::frontend::llvm::api::{File, SourceType, Type, Value};
use bstr::ByteSlice;
use rustc_hash::{FxHashMap, FxHashSet};

/// A size and the offsets of pointers. Linking merges structs of one shape, whatever their names.
type Outline = (u64, Vec<u64>);

/// What the lowering sees of the unseen code.
#[derive(Default)]
pub struct Visitors<'m> {
    /// Some of it is no linked library, and may know any struct.
    pub may_know_all: bool,
    /// Whether every `dlopen` names an installed library; `None` if there is no such call.
    opens_libraries: Option<bool>,
    /// By unmodelled function: the struct that every call passes as its first pointer, if one does.
    first_structs: FxHashMap<Value<'m>, Option<SourceType<'m>>>,
}

#[derive(Default)]
struct Catalogue<'m> {
    own: FxHashSet<Outline>,
    foreign: FxHashSet<Outline>,
    /// The own structs by name.
    definitions: FxHashMap<&'m [u8], Vec<SourceType<'m>>>,
}

impl<'m> FunctionLowerer<'_, 'm> {
    /// A function that always takes one struct first is likely to be declared with it. Beside a
    /// callback, it is only the callback's data.
    pub fn record_first_struct(&mut self, call: Value<'m>) {
        let first = call.args().find(|it| it.ty().is_pointer());
        let Some(first) = first.filter(|it| call.callee().is_function() && !it.is_null()) else {
            return;
        };
        let has_callback = call.args().any(Value::is_function);
        let found = self.pointee_of(first).filter(|it| it.is_struct() && !has_callback);
        let known = self.module.visitors.first_structs.entry(call.callee()).or_insert(found);
        *known = known.filter(|it| found.is_some_and(|found| found.name == it.name));
    }

    /// A name such as `libz.so.1` is that of a library which could as well have been linked.
    pub fn record_loading(&mut self, call: Value<'m>) {
        if matches!(call.callee().name(), b"dlopen" | b"dlmopen") {
            let path =
                call.args().next().and_then(|it| self.constant_string(it)).unwrap_or_default();
            let is_library =
                path.starts_with(b"lib") && path.contains_str(".so.") && !path.contains(&b'/');
            *self.module.visitors.opens_libraries.get_or_insert(true) &= is_library;
        }
    }
}

impl<'m> Lowerer<'m> {
    /// Must follow all else, which makes the layouts and tells what unseen code there is.
    pub(super) fn find_own_structs(&mut self, loads_code: bool) {
        let has_only_libraries = !self.visitors.may_know_all
            && (!loads_code || self.visitors.opens_libraries == Some(true))
            && (loads_code || !self.program.unmodelled.is_empty())
            && self.named_scope() == Scope::WholeProgram
            && self.code_generators.is_empty()
            && self.target.is_hosted();
        let typing = self.types.as_ref().map(|it| &it.typing).filter(|_| has_only_libraries);
        if typing.is_none_or(|it| it.foreign_text.is_none() || it.is_optimized) {
            return;
        }
        let catalogue = self.catalogue();
        // Another file of the program defines such a variable.
        let mut undefined = self.module.variables().filter(|it| it.is_declaration());
        if undefined.any(|it| catalogue.is_own(it.value_type(), &mut self.shapes)) {
            return;
        }
        if let Some(types) = &mut self.types {
            types.mark_own(&mut self.shapes, |ty, shapes| catalogue.is_own(ty, shapes));
        }
    }

    fn catalogue(&self) -> Catalogue<'m> {
        let (mut catalogue, mut files) = (Catalogue::default(), OwnFiles::new(self.module));
        let mut is_own = |it: SourceType<'m>| it.file().is_some_and(|it| files.contains(it.0));
        for ty in structs_reached(self.declared_types(), |_| &[]) {
            if is_own(ty) {
                catalogue.own.insert(outline(ty));
                catalogue.definitions.entry(ty.name).or_default().push(ty);
            } else {
                catalogue.foreign.insert(outline(ty));
            }
        }
        let known = self.visitors.first_structs.values().flatten().copied().collect();
        let defined = |name: &[u8]| catalogue.definitions.get(name).map_or(&[][..], Vec::as_slice);
        catalogue.foreign.extend(structs_reached(known, defined).into_iter().map(outline));
        catalogue
    }

    /// Of every variable and function.
    fn declared_types(&self) -> Vec<SourceType<'m>> {
        let globals =
            self.module.variables().filter_map(|it| it.variable_declaration()?.0.source_type(it));
        let of_functions = self.module.functions().flat_map(|function| {
            let locals = function.local_variables(false).into_iter().map(|it| it.variable);
            let declarations = locals.chain(function.function_declaration());
            declarations.filter_map(move |it| it.source_type(function))
        });
        globals.chain(of_functions).collect()
    }
}

impl<'m> Catalogue<'m> {
    fn is_own(&self, ty: Type<'m>, shapes: &mut Shapes<'m>) -> bool {
        let Some((name, size)) = ty.struct_name().zip(shapes.of(ty).pitch) else { return false };
        let pointers = (0..ty.field_count()).filter(|&it| ty.field(it).is_pointer());
        let outline =
            (size, pointers.filter_map(|it| shapes.member_offset(ty, it.into())).collect());
        // As in `class.space::name.12`.
        let qualified = name.split(|&it| it == b'.').nth(1).unwrap_or_default();
        let name = qualified.rsplit(|&it| it == b':').next().unwrap_or_default();
        self.own.contains(&outline)
            && !self.foreign.contains(&outline)
            && self.definitions.contains_key(if name == b"anon" { &name[..0] } else { name })
    }
}

fn outline(ty: SourceType) -> Outline {
    (ty.size(), ty.pointer_offsets())
}

/// Those that the types lead to. `defined` gives the bodies for a struct that is only declared.
fn structs_reached<'a, 'm: 'a>(
    mut pending: Vec<SourceType<'m>>,
    defined: impl Fn(&[u8]) -> &'a [SourceType<'m>],
) -> Vec<SourceType<'m>> {
    let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
    // Each compile unit has its own copy of a header's structs.
    let mut places = FxHashSet::<(Option<(File, u32)>, &[u8], u64)>::default();
    while let Some(ty) = pending.pop() {
        if !seen.insert(ty) || ty.is_struct() && !places.insert((ty.file(), ty.name, ty.size())) {
            continue;
        }
        pending.extend(ty.parts());
        match ty.is_struct() {
            true if ty.size() == 0 => pending.extend(defined(ty.name)),
            true => found.push(ty),
            false => {}
        }
    }
    found
}
