//! Gives each function and global variable its object, name and initial contents.

use super::{Lowerer, Symbol};
use crate::frontend::llvm::api::{Declaration, Linkage, Type, Value};
use crate::ir::{
    FunctionKind, Holder, Initializer, Name, Object, ObjectId, ObjectKind, Position, Program,
};
use cpp_demangle::DemangleOptions;

/// How much of a string literal goes into its name.
const STRING_NAME_CHARS: usize = 32;
/// The linker's names for the ends of a section, which lie within other objects.
const SECTION_BOUNDS: [&str; 6] =
    ["__start_", "__stop_", "__init_array_", "__fini_array_", "__preinit_array_", "section$"];

/// Without the mark by which LLVM exempts a name from the platform's prefix.
pub fn linker_name(symbol: Value) -> String {
    let name = symbol.name();
    String::from_utf8_lossy(name.strip_prefix(b"\x01").unwrap_or(name)).into_owned()
}

/// Tables such as `llvm.used`, which the program itself cannot see.
pub fn is_compiler_table(variable: Value) -> bool {
    variable.name().starts_with(b"llvm.")
}

impl<'m> Lowerer<'m> {
    pub(super) fn declare_symbols(&mut self) {
        let functions = self.module.functions().filter(|function| !function.is_intrinsic());
        for function in functions.chain(self.module.ifuncs()) {
            let symbol = self.declare_function(function);
            self.symbols.insert(function, symbol);
            self.values.push((symbol.object, function));
        }
        // The library uses the program's own `optarg`, so that must be known before any model's is.
        let variables = self.module.variables().filter(|&variable| !is_compiler_table(variable));
        let (adopted, others): (Vec<_>, _) = variables.partition(|&it| self.is_adopted(it));
        for (index, &variable) in adopted.iter().chain(&others).enumerate() {
            let object = self.declare_variable(variable);
            if index < adopted.len() {
                let symbol = linker_name(variable);
                self.models.adopt_variable(&symbol, object, &mut self.program, &mut self.library);
            }
            self.symbols.insert(variable, Symbol { object, model: None, carrier: None });
            if object != Program::EXTERNAL {
                self.values.push((object, variable));
            }
        }
    }

    pub(super) fn lower_initializers(&mut self) {
        for variable in self.module.variables() {
            if let (Some(&Symbol { object, .. }), Some(initializer)) =
                (self.symbols.get(&variable), variable.initializer())
            {
                let held = self.addresses_in(initializer);
                self.program.objects[object].initializers.extend(held);
            }
        }
    }

    /// Programs read such data at small offsets, of either sign, from a function's address.
    pub(super) fn lower_embedded_data(&mut self, function: Value<'m>) {
        for data in function.embedded_data() {
            let held = self.addresses_in(data).into_iter();
            let held = held.map(|it| Initializer { at: Initializer::ANYWHERE, ..it });
            self.program.objects[self.symbols[&function].object].initializers.extend(held);
        }
    }

    pub(super) fn position_of(&mut self, declaration: Declaration<'m>) -> Option<Position> {
        self.positions.convert(declaration.location, &mut self.program.files)
    }

    fn is_adopted(&self, variable: Value<'m>) -> bool {
        !variable.is_internal()
            && !variable.is_declaration()
            && !variable.is_read_only()
            && self.models.writes_variable(&linker_name(variable))
    }

    fn declare_function(&mut self, function: Value<'m>) -> Symbol<'m> {
        let symbol = linker_name(function);
        let model = (self.models.function(&model_name(&symbol))).filter(|model| {
            function.is_declaration() || model.overrides_body() && !self.models.are_for_optimizer
        });
        let carrier = model.and_then(|_| self.models.carrier(&symbol));
        let carrier = carrier.filter(|it| self.channels.carries(it.0)).map(|it| it.1);
        let is_replaced = model.is_some() && is_only_called_indirectly(function);
        let kind = match (function.is_declaration() || is_replaced, model) {
            (false, _) if function.is_function() => FunctionKind::Defined,
            (false, _) => FunctionKind::Synthetic,
            (true, Some(_)) => FunctionKind::Modelled,
            (true, None) => FunctionKind::Unmodelled,
        };
        let declaration = function.is_function().then(|| function.function_declaration()).flatten();
        let name = self.source_name(&symbol, declaration);
        let id = self.program.add_function(&name, kind);
        self.program.functions[id].symbol = (symbol != name).then_some(symbol);
        let ty = function.value_type();
        if let Some(types) = self.types.as_mut().filter(|_| function.is_function()) {
            let signature = types.signature(ty.result(), ty.params().into_iter(), ty.is_variadic());
            types.typing.functions.entry(id).or_default().signature = Some(signature);
        }
        let object = self.program.functions[id].object;
        self.program.objects[object].position = declaration.and_then(|at| self.position_of(at));
        Symbol { object, model, carrier }
    }

    fn declare_variable(&mut self, variable: Value<'m>) -> ObjectId {
        let symbol = linker_name(variable);
        if variable.is_declaration() {
            if SECTION_BOUNDS.iter().any(|prefix| symbol.starts_with(prefix)) {
                self.has_undefined_variable = true;
                return Program::EXTERNAL;
            }
            let modelled = self.models.variable(&symbol, &mut self.program, &mut self.library);
            if let Some(object) = modelled {
                return object;
            }
            self.has_undefined_variable = true;
        }
        let (declaration, function) = variable.variable_declaration().unzip();
        let position = declaration.and_then(|at| self.position_of(at));
        let name = match (declaration.filter(|at| !at.name.is_empty()), function.flatten()) {
            (Some(local), Some(function)) => {
                let text = String::from_utf8_lossy(local.name).into_owned();
                let name = format!("{}:{text}", String::from_utf8_lossy(function.name));
                let holder = Holder::Memory(self.program.objects.next_idx());
                let key = (function.name, function.location.map(|at| at.line));
                self.static_locals.entry(key).or_default().push(Name {
                    text,
                    holder,
                    declared: None,
                    position,
                });
                name
            }
            (Some(_), None) => self.source_name(&symbol, declaration),
            (None, _) => literal_name(variable).unwrap_or_else(|| self.source_name(&symbol, None)),
        };
        let has_final_size = !variable.is_declaration()
            && !variable.is_weak()
            && variable.linkage() != Linkage::LLVMCommonLinkage;
        let size = self.shapes.of(variable.value_type()).pitch.filter(|_| has_final_size);
        let read_only = variable.is_read_only()
            && !variable.is_declaration()
            && !variable.is_externally_initialized()
            && !self.replaceable.contains(&variable);
        let object = Object { position, size, read_only, ..Object::new(name, ObjectKind::Global) };
        let object = self.program.objects.push(object);
        if let Some(types) = self.types.as_mut().filter(|_| is_literal(variable)) {
            types.declare_text(object);
        } else if has_final_size {
            self.declare_type(object, variable.value_type());
        }
        object
    }

    pub(super) fn declare_type(&mut self, object: ObjectId, ty: Type<'m>) {
        if let Some(types) = &mut self.types {
            types.declare(object, ty, &mut self.shapes);
        }
    }

    /// Debug information undoes the suffix that linking gives to a `static` name used twice.
    fn source_name(&self, symbol: &str, declaration: Option<Declaration>) -> String {
        let declared = declaration.map(|at| at.name).filter(|name| !name.is_empty());
        match (demangle(symbol), declared) {
            (Some(name), _) => name,
            (None, Some(name)) => String::from_utf8_lossy(name).into_owned(),
            (None, None) if symbol.is_empty() => format!("<unnamed {}>", self.symbols.len()),
            (None, None) => symbol.to_owned(),
        }
    }
}

/// The qualified name alone, as users would write it: overloads share one.
pub fn demangle(symbol: &str) -> Option<String> {
    if let Some(name) = rust_name(symbol) {
        return Some(name);
    }
    let mangled = symbol.split('.').next().filter(|name| name.starts_with("_Z"))?;
    let options = DemangleOptions::new().no_params().no_return_type();
    cpp_demangle::Symbol::new(mangled).ok()?.demangle_with_options(&options).ok()
}

/// Without its hash. Rust's older names are valid C++ names too, and only that hash tells.
fn rust_name(symbol: &str) -> Option<String> {
    let name = rustc_demangle::try_demangle(symbol).ok()?;
    let short = format!("{name:#}");
    (symbol.starts_with("_R") || symbol.contains("17h") && short != name.to_string())
        .then_some(short)
}

pub fn model_name(symbol: &str) -> String {
    if let Some(name) = microsoft_operator(symbol) {
        return name.to_owned();
    }
    // rustc mangles its allocator's functions with a hash of its own version.
    let name = symbol.starts_with("_R").then(|| rust_name(symbol)).flatten();
    name.as_deref().and_then(|name| name.strip_prefix("__rustc::")).unwrap_or(symbol).to_owned()
}

/// The Itanium name for one of the standard forms of `new` or `delete`, as Microsoft mangles them.
fn microsoft_operator(symbol: &str) -> Option<&'static str> {
    fn strip<'a>(text: &'a str, choices: &[&str]) -> Option<&'a str> {
        choices.iter().find_map(|choice| text.strip_prefix(choice))
    }
    let (pointers, sizes) = (["PEAX", "PAX"], ["_K", "I"]);
    let (name, rest) = match strip(symbol, &["??2@YA", "??_U@YA"]) {
        Some(rest) => ("_Znwm", strip(strip(rest, &pointers)?, &sizes)?),
        None => {
            let rest = strip(strip(symbol, &["??3@YAX", "??_V@YAX"])?, &pointers)?;
            ("_ZdlPv", strip(rest, &sizes).unwrap_or(rest))
        }
    };
    let rest = rest.strip_prefix("W4align_val_t@std@@").unwrap_or(rest);
    let nothrow = strip(rest, &["AEB", "AB"]).and_then(|it| it.strip_prefix("Unothrow_t@"));
    let rest = nothrow.and_then(|it| strip(it, &["std@@", "1@"])).unwrap_or(rest);
    (rest == "@Z").then_some(name)
}

fn is_only_called_indirectly(function: Value) -> bool {
    function.is_function()
        && function.users().next().is_some()
        && !function.users().any(|it| it.is_call() && it.callee() == function)
}

fn is_literal(variable: Value) -> bool {
    let name = variable.name();
    (name.starts_with(b".str") || name.starts_with(b"__func__."))
        && variable.is_read_only()
        && variable.value_type().element().is_some_and(|it| it.integer_bits() == Some(8))
}

fn literal_name(variable: Value) -> Option<String> {
    if variable.linkage() != Linkage::LLVMPrivateLinkage || !variable.is_read_only() {
        return None;
    }
    let bytes = match variable.initializer()?.byte_string() {
        Some(bytes) => bytes.strip_suffix(b"\0")?,
        // LLVM keeps the empty string as a zero initializer.
        None if variable.name().starts_with(b".str")
            && variable.value_type().element()?.integer_bits() == Some(8) =>
        {
            b""
        }
        None => return None,
    };
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(STRING_NAME_CHARS * 4 + 1)]);
    let mut chars = text.chars();
    let start: String = chars.by_ref().take(STRING_NAME_CHARS).collect();
    Some(format!("{start:?}{}", if chars.next().is_some() { "..." } else { "" }))
}
