//! Lowers Java class files, as a solver asks for them. `docs/guide/java.md` says what is modelled.

mod annotations;
mod bytecode;
mod call_site;
mod class_file;
pub mod classpath;
mod clues;
mod code;
mod containers;
mod control;
mod descriptor;
mod dispatch;
mod frameworks;
mod helpers;
mod hierarchy;
mod lambdas;
mod ledger;
mod members;
mod method;
mod models;
mod names;
pub mod reflection_log;
mod resolve;
mod ssa;
mod start;
mod symbols;
mod taint;
mod unfollowed;

pub use descriptor::class_and_name;
pub use descriptor::source_name;
pub use ledger::{Gap, NO_GENERATED_CLASSES};
pub use taint::RULES;

use super::{Options, PhaseListener};
use crate::ir::*;
use anyhow::{Result, anyhow, ensure};
use bytecode::Bytecode;
use classpath::{ClassPath, Source};
use code::Emitter;
use noak::AccessFlags;
use resolve::Declared;
use rustc_hash::FxHashSet;
use std::path::PathBuf;
use symbols::Recipe;

/// Every reference counts as this many bytes.
const POINTER_SIZE: u32 = 8;

/// About the most that an application adds to its own methods, with those of the models.
const FUNCTIONS_OF_LIBRARY: usize = 65_536;

/// The function that a concatenation calls, where text is followed.
const CONCATENATION: &str = "string concatenation";

/// A Java program that grows as it is explored.
pub struct Jvm {
    program: Program,
    pub path: ClassPath,
    options: Options,
    /// `None` for a library.
    main: Option<(TypeId, Declared)>,
    hierarchy: hierarchy::Hierarchy,
    symbols: symbols::Symbols,
    selectors: dispatch::Selectors,
    facts: models::Facts,
    containers: containers::Containers,
    frameworks: frameworks::Frameworks,
    log: reflection_log::ReflectionLog,
    ledger: ledger::Ledger,
    /// The application's methods that a solver asked for.
    explored: FxHashSet<FunctionId>,
    /// Where text is followed: those that act for the user's own classes.
    own_functions: FxHashSet<FunctionId>,
    /// Where each method starts.
    positions: Vec<(FunctionId, Position)>,
    /// The first thing that could not be read. A solver cannot fail, so it waits here.
    failure: Option<anyhow::Error>,
}

/// A Java program that is complete.
pub struct JavaProgram {
    pub program: Program,
    pub path: ClassPath,
    /// The uses of reflection that the assumptions list.
    pub gaps: Vec<Gap>,
    /// The methods whose parameters come from a client.
    request_handlers: Vec<FunctionId>,
    own_functions: FxHashSet<FunctionId>,
}

/// Whether the inputs are Java. Fails if only some of them are.
pub fn is_java(inputs: &[PathBuf]) -> Result<bool> {
    let (java, others): (Vec<_>, Vec<_>) =
        inputs.iter().partition(|it| classpath::is_java_input(it));
    if let (Some(java), Some(other)) = (java.first(), others.first()) {
        ensure!(other.exists(), "{}: no such file", other.display());
        anyhow::bail!(
            "{}: is no jar, class file or folder of classes, so it cannot be linked with {}",
            other.display(),
            java.display()
        );
    }
    Ok(!java.is_empty())
}

/// What an analysis takes for granted if it trusts a field to keep its value between two steps.
const FLOW_ASSUMPTIONS: [&str; 2] = [
    "there is no data race: another thread's writes are seen only after a lock is taken, a volatile field is read or native code runs",
    "only constructors and class initializers write final fields, and neither class loaders nor the JDK's class initializers change an object that exists",
];

/// They replace the others, for an analysis that trusts no model.
pub fn defensive_assumptions(trusts_shared_fields: bool) -> Vec<String> {
    let always = [
        "the code that is analysed is the code that runs, and no debugger changes its variables",
        "static final fields are written only by their class's initializer, as the JVM itself assumes",
        "a string constant or concatenation is an object of the JDK's, even if `intern` gave it another",
    ];
    let of_fields = FLOW_ASSUMPTIONS.into_iter().filter(|_| trusts_shared_fields);
    always.into_iter().chain(of_fields).map(Into::into).collect()
}

impl Jvm {
    pub fn open(inputs: &[PathBuf], options: &Options, on_phase: PhaseListener) -> Result<Self> {
        on_phase("read", inputs.first().map(PathBuf::as_path));
        let mut jvm = Self {
            program: Program::new(POINTER_SIZE),
            path: ClassPath::open(inputs, options.jdk.as_deref())?,
            options: options.clone(),
            main: None,
            hierarchy: Default::default(),
            symbols: Default::default(),
            selectors: Default::default(),
            facts: Default::default(),
            containers: Default::default(),
            frameworks: Default::default(),
            log: reflection_log::ReflectionLog::read(&options.reflection_logs)?,
            ledger: Default::default(),
            explored: Default::default(),
            own_functions: Default::default(),
            positions: Vec::new(),
            failure: None,
        };
        let object = jvm.type_named(descriptor::OBJECT);
        let anything = Some(jvm.test_for(object));
        jvm.program.types.anything = anything;
        jvm.program.types.fields.push(Field {
            name: "[]".into(),
            holds: anything,
            is_defined: false,
            cell: None,
            writers: Vec::new(),
        });
        jvm.load_application();
        jvm.check()?;
        // Their entries are large, so growing by steps would copy much.
        let expected = jvm.hierarchy.method_counts[1] + FUNCTIONS_OF_LIBRARY;
        jvm.program.functions.reserve(expected);
        jvm.program.objects.reserve(2 * expected);
        // Declared first, so that reports list them in one order whatever the analysis.
        for class in jvm.hierarchy.application.clone() {
            let mut methods = jvm.own_methods(class);
            methods.sort_by_key(|it| it.method().position);
            methods.retain(|it| !it.method().is(AccessFlags::ABSTRACT));
            methods.iter().for_each(|method| _ = jvm.function_of(method));
        }
        jvm.learn_facts()?;
        jvm.survey_frameworks()?;
        jvm.choose_start().map_err(|cause| anyhow!("{}: {cause}", inputs[0].display()))?;
        Ok(jvm)
    }

    /// As in the source.
    pub fn main_class(&self) -> Option<String> {
        self.main.as_ref().map(|&(class, _)| self.program.types.list[class].name.clone())
    }

    /// Of the instruction at `offset` in `pkg.Class.method(descriptor)`, if that calls a method of
    /// this name. The inner `None` is for code with no lines.
    pub fn line_of_call(&mut self, method: &str, offset: u32, called: &str) -> Option<Option<u32>> {
        let ((class, name), descriptor) = (class_and_name(method), &method[method.find('(')?..]);
        let class = class.replace('.', "/");
        let class = self.path.source(&class).map(|_| self.type_named(&class))?;
        let method = self.own_method(class, name, descriptor)?;
        let code = Bytecode::decode(method.file(), method.method(), false).ok()??;
        let is_call = matches!(&code.instructions[code.at(offset).ok()?].op, bytecode::Op::Invoke(_, it) if it.name == called);
        is_call.then(|| code.line_at(offset))
    }

    pub fn ignore_receivers(&mut self) {
        self.program.types.ignores_receivers = true;
    }

    /// Lowers the rest of the application too, so that reports can call it unreachable.
    pub fn finish(mut self) -> Result<JavaProgram> {
        let gaps = self.ledger.gaps(&self.program);
        self.program.gaps = self.ledger.gaps_of_application();
        let assumed = self.ledger.assumptions(&self.program, self.path.missing_entries());
        self.program.assumptions.extend(assumed);
        self.program.flow_assumptions = FLOW_ASSUMPTIONS.map(String::from).into();
        let (unmodelled, widenings) =
            (self.program.unmodelled.clone(), self.program.widenings.clone());
        let explored_sites = self.ledger.sites.len();
        for function in self.program.functions.indices() {
            if self.program.functions[function].kind == FunctionKind::Defined {
                self.explored.extend(self.symbols.recipes[function].is_none().then_some(function));
                self.load(function);
            }
        }
        if self.options.follows_text {
            self.load_called_classes();
        }
        self.program.unfollowed = self.find_unfollowed(explored_sites);
        let overridden = self.calls_of_unfollowed_overrides();
        self.program.gaps.extend(overridden);
        if !self.program.unfollowed.functions.is_empty() {
            self.program.assumptions.push(ledger::UNFOLLOWED.into());
        }
        let request_handlers = self.request_handlers();
        self.check()?;
        let Self { mut program, path, positions, own_functions, .. } = self;
        (program.unmodelled, program.widenings) = (unmodelled, widenings);
        program.functions.indices().for_each(|function| program.give_address(function));
        for (function, position) in positions {
            program.objects[program.functions[function].object].position = Some(position);
        }
        Ok(JavaProgram { program, path, gaps, request_handlers, own_functions })
    }

    fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    fn fail_in(&mut self, class: &str, cause: anyhow::Error) {
        let file = self.path.describe(class);
        self.failure.get_or_insert_with(|| anyhow!("{file}: {cause:#}"));
    }

    fn lower_method(&mut self, function: FunctionId, method: &Declared) -> Result<()> {
        let mut code = Emitter::new(self, function, method.owner);
        code.start_method(method);
        if !code.replace_body(method)? {
            let wants_names =
                code.is_application && (code.jvm.options.names || code.jvm.options.ordered);
            if let Some(bytecode) = Bytecode::decode(method.file(), method.method(), wants_names)? {
                code.jvm.program.instructions += bytecode.instructions.len() as u64;
                method::lower(&mut code, method, &bytecode)?;
                if code.jvm.options.selects_contexts
                    && code.jvm.gains_from_contexts(method, &bytecode)
                {
                    code.jvm.program.selection.functions.insert(function);
                }
            }
        }
        if code.jvm.options.ordered && code.out.body.code.is_none() {
            code.out.body.code = method::ordered::of_idle_native(method).map(Into::into);
        }
        code.finish();
        Ok(())
    }
}

impl Linker for Jvm {
    fn program(&self) -> &Program {
        &self.program
    }

    fn load(&mut self, function: FunctionId) {
        match self.symbols.recipes[function].take() {
            Some(Recipe::Method(method)) => {
                if let Err(cause) = self.lower_method(function, &method) {
                    let name = &method.method().name;
                    let cause =
                        anyhow!("is a damaged class file: in the method `{name}`, {cause:#}");
                    self.fail_in(&method.file().name, cause);
                }
            }
            Some(Recipe::Helper(helper)) => helper.lower(self, function),
            None => {}
        }
    }

    fn select(&mut self, class: TypeId, selector: SelectorId) -> Option<FunctionId> {
        self.answer(class, selector)
    }

    fn concrete_classes(&mut self) -> Vec<TypeId> {
        let sources = [Source::Application, Source::Library];
        let names = sources.into_iter().flat_map(|source| self.path.classes(source));
        let names: Vec<String> = names.map(Into::into).collect();
        let mut classes: Vec<_> = names.iter().map(|name| self.type_named(name)).collect();
        classes.retain(|&id| self.class(id).file().is_some_and(|file| file.is_concrete()));
        classes
    }
}
