//! The synthetic functions where execution starts: start-up code, and the unseen world.

use super::Lowerer;
use super::address::root_of;
use super::channels::FAULT_ADDRESS;
use super::declared::unseen_body;
use super::symbols::{is_compiler_table, linker_name};
use crate::frontend::Scope;
use crate::frontend::llvm::api::Value;
use crate::ir::*;

const ASSUMPTIONS: [&str; 2] = [
    "pointer arithmetic stays within its object",
    "no definition is replaced at link or load time, but a library's weak ones",
];

/// LLVM makes none of these, so its optimizer must not lean on them.
const REPORT_ASSUMPTIONS: [&str; 5] = [
    "a subscript stays within its array member, unless that ends its struct",
    "no address passes through comparisons, remainders or floating-point arithmetic",
    "parts of an address pass only through copies, shifts and bitwise operations",
    "a narrow integer, or a number in memory that holds pointers too, is no fixed address",
    "generated code runs only in memory that a constant PROT_EXEC asks for",
];

/// How the names start of the sections that the loader or the C library goes through.
const RUNTIME_SECTIONS: [&str; 8] =
    [".init", ".preinit", ".fini", ".ctors", ".dtors", ".note", ".eh_frame", ".tm_clone"];

const NO_PLUGINS: &str = "no code is loaded at run time (--assume no-plugins)";

impl<'m> Lowerer<'m> {
    pub(super) fn add_start_up(&mut self) {
        let mut out = BodyBuilder::default();
        let args = self.models.start_library(&mut out, &mut self.program, &mut self.library);
        let main = self.module.main();
        let resolvers = self.module.ifuncs().map(|ifunc| ifunc.operand(0));
        let before = self.module.table_entries(b"llvm.global_ctors").map(|entry| entry.operand(1));
        let after = self.module.table_entries(b"llvm.global_dtors").map(|entry| entry.operand(1));
        let calls = (resolvers.map(|resolver| (resolver, &[][..])))
            .chain(before.chain(main).map(|function| (function, &args[..])))
            .chain(after.map(|destructor| (destructor, &[][..])));
        for (constant, args) in calls {
            for function in self.functions_in(constant) {
                out.call(CallKind::Callback, Callee::Direct(function), args.iter().copied(), None);
            }
        }

        // The library allocates for its own ends too.
        for allocator in [&self.library.own_malloc, &self.library.own_new].into_iter().flatten() {
            allocator.call(&mut out);
        }

        if let Some(info) = self.library.mentioned("siginfo").filter(|_| self.reads_fault_address())
        {
            let (from, word) = (out.pointer(), self.program.pointer_size);
            self.library.make_from_number(from, &mut out, &mut self.program);
            let to = Place::at(out.address_of(info), FAULT_ADDRESS, word);
            out.push(Statement::Store { to, from });
            self.count_widening(Numbers::WIDENING);
        }

        for variable in self.module.variables().filter(|&it| self.is_sign(it)).collect::<Vec<_>>() {
            let address = out.address_of(self.symbols[&variable].object);
            self.share_with_other_end(variable, address, &mut out);
        }

        let mut exported: Vec<_> =
            self.module.symbols().filter(|&symbol| self.is_exported(symbol)).collect();
        let definitions = self.module.functions().filter(|it| !it.is_declaration());
        let personalities = definitions.filter_map(Value::personality).map(root_of);
        let mut personalities: Vec<_> =
            personalities.filter(|it| it.is_function() && !it.is_declaration()).collect();
        personalities.dedup();
        exported.extend(personalities);
        exported.extend(self.module.table_entries(b"llvm.used"));
        exported.extend(self.module.table_entries(b"llvm.compiler.used"));
        exported.extend(self.symbols_named_in(self.module.assembly()));
        let used_outside = self.outside.uses.iter().filter_map(|name| self.module.symbol(name));
        exported.extend(
            used_outside
                .filter(|it| !it.is_declaration() && !it.is_internal() && Some(*it) != main),
        );
        (0..self.outside.files).for_each(|_| self.count_widening("file with no bitcode"));
        for symbol in exported {
            let is_text = || {
                symbol.is_variable() && symbol.initializer().and_then(Value::byte_string).is_some()
            };
            self.visitors.may_know_all |= !symbol.is_declaration() && !is_text();
            if symbol.is_variable() && symbol.is_declaration() {
                self.count_widening("variable with neither a definition nor a model");
                let object = self.symbols.get(&symbol).map(|it| it.object);
                self.program
                    .unmodelled_variables
                    .extend(object.filter(|&it| it != Program::EXTERNAL));
            }
            for address in self.addresses_in(symbol) {
                let from = out.address_of(address.target);
                out.push(Statement::Escape { from });
            }
        }
        let start_up = self.add_synthetic("<start-up>", out.finish());
        self.program.roots.push(start_up);

        let scope = match self.scope {
            Scope::WholeProgram => "whole program",
            Scope::Linked => "linked program",
            Scope::Library => "library",
        };
        let for_reports = REPORT_ASSUMPTIONS.iter().filter(|_| !self.models.are_for_optimizer);
        let assumptions = [scope].into_iter().chain(ASSUMPTIONS).chain(for_reports.copied());
        let assumptions = assumptions.chain(self.assumes_no_plugins.then_some(NO_PLUGINS));
        let assumptions = assumptions.map(String::from).chain(self.target.caveat());
        self.program.assumptions.splice(..0, assumptions.chain(self.outside.assumptions.clone()));
    }

    /// Spells out what unseen code may do with the addresses that have escaped to it.
    pub(super) fn add_unseen_world(&mut self) {
        let unseen = self.add_synthetic("<external>", unseen_body(BodyBuilder::default()));
        let runs_unseen_code = self.list_unmodelled()
            || self.scope == Scope::Library
            || self.outside.files > 0
            || self.module.functions().any(|it| !it.is_declaration() && self.is_exported(it));
        self.program.objects[Program::EXTERNAL].function = Some(unseen);

        let mut out = BodyBuilder::default();
        let (escaped, result) = (out.pointer(), out.pointer());
        out.push(Statement::Unknown { to: escaped, cause: Cause::UnseenCode });
        let own = out.address_of(Program::EXTERNAL);
        let moved = out.shifted(escaped, Shift::ANY);
        let held = out.load(Place::anywhere(escaped), VarKind::Pointer);
        out.push(Statement::Store { to: Place::anywhere(escaped), from: escaped });
        let arities =
            self.program.functions.iter().map(|function| {
                function.body.params.len() + usize::from(function.body.rest.is_some())
            });
        let args = vec![Some(escaped); arities.max().unwrap_or(0)];
        out.call(CallKind::Callback, Callee::Indirect(escaped), args, Some(result));
        for from in [own, moved, held, result] {
            out.push(Statement::Escape { from });
        }
        if runs_unseen_code || self.catches_out_of_sight {
            for place in self.shared_places(&mut out) {
                let from = out.load(place, VarKind::Pointer);
                out.push(Statement::Escape { from });
                out.push(Statement::Store { to: place, from: escaped });
            }
        }
        if runs_unseen_code && (self.scope != Scope::WholeProgram || self.models.are_for_optimizer)
        {
            for object in self.library.shared_state() {
                let from = out.address_of(object);
                out.push(Statement::Escape { from });
            }
        }
        self.expose_symbols();
        let world = self.add_synthetic("<unseen code>", out.finish());
        self.program.roots.push(world);
        if let Some(types) = &mut self.types {
            types.typing.functions.entry(world).or_default().is_unseen_code = true;
        }
    }

    /// Where the library keeps what unseen code can get at without being handed it.
    fn shared_places(&mut self, out: &mut BodyBuilder) -> Vec<Place> {
        let word = self.program.pointer_size;
        let cells =
            self.library.unseen_cells().into_iter().map(|(object, at)| match at.try_into() {
                Ok(at) => Place::at(out.address_of(object), at, word),
                Err(_) => Place::anywhere(out.address_of(object)),
            });
        let mut places: Vec<_> = cells.collect();
        if self.uses_exceptions || self.throws() {
            places.push(Place::anywhere(self.exception_slot(out).base));
        }
        if self.models.are_for_optimizer {
            places.push(self.library.exposed(out, &mut self.program));
        }
        places
    }

    fn expose_symbols(&mut self) {
        let Some(exposed) = self.library.mentioned("exposed_addresses") else { return };
        self.program.numbers.exposed = Some(exposed);
        self.exposed_symbols.sort_unstable();
        self.exposed_symbols.dedup();
        let size = self.program.pointer_size;
        let held = |&target| Initializer { at: 0, size, target, shift: Shift::ANY };
        self.program.objects[exposed].initializers.extend(self.exposed_symbols.iter().map(held));
    }

    pub(super) fn exception_slot(&mut self, out: &mut BodyBuilder) -> Place {
        let slot = self.models.built_in_object("exception", &mut self.program, &mut self.library);
        Place::at(out.address_of(slot), 0, self.program.pointer_size)
    }

    fn throws(&self) -> bool {
        self.module.symbol(b"__cxa_throw").is_some()
    }

    /// Returns whether any reachable code gets a value from unseen code.
    fn list_unmodelled(&mut self) -> bool {
        let reachable = Reachable::find(&self.program);
        let functions = || reachable.functions(&self.program).map(|id| &self.program.functions[id]);
        let meets_unseen_code = functions().any(|function| {
            (function.body.statements.iter()).any(|statement| {
                matches!(statement, Statement::Unknown { cause: Cause::UnseenCode, .. })
            })
        });
        let unmodelled = functions().filter(|function| function.kind == FunctionKind::Unmodelled);
        self.program.unmodelled = unmodelled.map(|function| function.name.clone()).collect();
        meets_unseen_code
    }

    fn add_synthetic(&mut self, name: &str, body: Body) -> FunctionId {
        let id = self.program.add_function(name, FunctionKind::Synthetic);
        self.program.functions[id].body = body;
        id
    }

    pub(super) fn functions_in(&mut self, constant: Value<'m>) -> Vec<FunctionId> {
        let addresses = self.addresses_in(constant);
        addresses.iter().filter_map(|held| self.program.objects[held.target].function).collect()
    }

    /// The bounds of a section whose name starts with a dot take a linker script, and a variable
    /// that only the script defines.
    fn may_find_section(&self, section: &[u8]) -> bool {
        !section.starts_with(b".")
            || RUNTIME_SECTIONS.iter().any(|it| section.starts_with(it.as_bytes()))
            || !self.target.has_glibc()
            || self.scope != Scope::WholeProgram
            || self.outside.files > 0
            || self.models.are_for_optimizer
            || self.has_undefined_variable
    }

    /// Whether unseen code can get at `symbol` without being handed its address.
    fn is_exported(&self, symbol: Value<'m>) -> bool {
        if is_compiler_table(symbol) {
            return false;
        }
        if symbol.is_declaration() {
            let is_modelled = |object: ObjectId| self.program.objects[object].library_owned;
            return symbol.is_variable()
                && symbol.users().next().is_some()
                && !is_modelled(self.symbols[&symbol].object);
        }
        // Code finds what is placed in a section by the section's bounds. Sections of code only
        // group functions.
        let section = symbol.section();
        let groups_code = section.starts_with(b".text") || section.starts_with(b"__TEXT,");
        let is_placed = !section.is_empty()
            && !groups_code
            && section != b"llvm.metadata"
            && self.may_find_section(section);
        // The library, or the code generator, may call the program's copy of one of its functions.
        let is_interposed = self.models.are_for_optimizer
            && symbol.is_function()
            && self.models.function(&linker_name(symbol)).is_some_and(|it| !it.overrides_body());
        is_placed
            || symbol.is_variable() && symbol.is_externally_initialized()
            || !symbol.is_internal()
                && match self.scope {
                    Scope::Library => true,
                    Scope::Linked => Some(symbol) != self.module.main(),
                    Scope::WholeProgram => is_interposed,
                }
    }
}
