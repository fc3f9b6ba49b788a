//! What library functions and variables do with addresses, kept as data.

mod apply;
mod footprints;
mod keeping;
mod library;
mod lines;
mod parse;
mod scan;
mod syntax;
mod system_calls;
mod table;
mod tokens;

pub use footprints::{Lengths, Role, arguments_with, format_writes};
pub use keeping::Kept;
pub use library::{Allocator, LibraryObjects};
pub use scan::prints_address;
pub use syntax::Model;
pub use system_calls::{Numbering, SystemCall};
pub use table::can_spell;

use crate::frontend::data_files::read_text;

use crate::ir::{BodyBuilder, ObjectId, Program, Var};
use anyhow::anyhow;
use std::path::PathBuf;
use syntax::{Action, Expression};
use table::{Source, Table, UsersLine};

/// Later files use the objects and models of earlier ones.
const BUILT_IN: [(&str, &str); 8] = [
    ("iso_c.models", include_str!("data/iso_c.models")),
    ("posix.models", include_str!("data/posix.models")),
    ("glibc.models", include_str!("data/glibc.models")),
    ("cxx_runtime.models", include_str!("data/cxx_runtime.models")),
    ("libstdcxx.models", include_str!("data/libstdcxx.models")),
    ("rust.models", include_str!("data/rust.models")),
    ("iostreams.models", include_str!("data/iostreams.models")),
    ("libcxx.models", include_str!("data/libcxx.models")),
];

/// No compiler knows these names, so the optimizer must not take them for these libraries'.
const OTHER_LIBRARIES: [(&str, &str); 7] = [
    ("zlib.models", include_str!("data/zlib.models")),
    ("openssl.models", include_str!("data/openssl.models")),
    ("event_loops.models", include_str!("data/event_loops.models")),
    ("terminals.models", include_str!("data/terminals.models")),
    ("pcre2.models", include_str!("data/pcre2.models")),
    ("curl.models", include_str!("data/curl.models")),
    ("sqlite.models", include_str!("data/sqlite.models")),
];

const CARRIERS: [(Channel, &str, &str); 2] = [
    (Channel::Files, "bytes_in_files.models", include_str!("data/bytes_in_files.models")),
    (Channel::Strings, "bytes_in_strings.models", include_str!("data/bytes_in_strings.models")),
];

const WITHOUT_PLUGINS: (&str, &str) = ("no_plugins.models", include_str!("data/no_plugins.models"));

const FOR_OPTIMIZER: (&str, &str) = ("optimizer.models", include_str!("data/optimizer.models"));

/// What the models take for granted. A program that uses any model lists these.
const ASSUMPTIONS: [&str; 3] = [
    "addresses travel through files and strings only where the program shows it, and never through devices or text functions",
    "modelled libraries behave as documented and call only the callbacks handed to them",
    "private members of the library's types are read only by its own inline functions",
];

/// A way for bytes to pass through the library. Most programs put only text and numbers into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Files,
    Strings,
}

/// The built-in models and the user's.
pub struct Models {
    table: Table,
    /// Nothing may then be assumed that LLVM does not assume itself.
    pub are_for_optimizer: bool,
}

/// One use of a model: a direct call, or the body of a function whose address is taken.
pub struct Application<'a> {
    /// The function whose body is being built, for naming new objects.
    pub caller: &'a str,
    /// The function that is modelled.
    pub callee: &'a str,
    pub args: &'a [Option<Var>],
    /// Parallel to `args`: the value of each that is an integer constant.
    pub constants: &'a [Option<u64>],
    /// Parallel to `args`: the text of each that points to a constant C string. Filled only if
    /// [`Model::reads_strings`].
    pub strings: &'a [Option<Vec<u8>>],
    /// Stands for any arguments past `args`.
    pub rest: Option<Var>,
    pub result: Option<Var>,
}

impl Models {
    pub fn load(user_files: &[PathBuf]) -> anyhow::Result<Self> {
        Self::read(user_files, false)
    }

    /// Follows addresses through every channel. No model replaces a body: once that is inlined, the
    /// optimizer would see memory reused that the model calls new.
    pub fn load_for_optimizer(user_files: &[PathBuf]) -> anyhow::Result<Self> {
        Self::read(user_files, true)
    }

    fn read(user_files: &[PathBuf], are_for_optimizer: bool) -> anyhow::Result<Self> {
        let mut table = Table::default();
        for (name, text) in BUILT_IN {
            table.read(name, text, Source::BuiltIn)?;
        }
        for (name, text) in OTHER_LIBRARIES.into_iter().filter(|_| !are_for_optimizer) {
            table.read(name, text, Source::BuiltIn)?;
        }
        table.read(WITHOUT_PLUGINS.0, WITHOUT_PLUGINS.1, Source::BuiltIn)?;
        for (channel, name, text) in CARRIERS {
            let source =
                if are_for_optimizer { Source::BuiltIn } else { Source::Carriers(channel) };
            table.read(name, text, source)?;
        }
        if are_for_optimizer {
            table.read(FOR_OPTIMIZER.0, FOR_OPTIMIZER.1, Source::BuiltIn)?;
        }
        for path in user_files {
            let name = path.display().to_string();
            let text =
                read_text(path, "a model file").map_err(|cause| anyhow!("{name}: {cause}"))?;
            table.read(&name, &text, Source::User)?;
        }
        Ok(Self { table, are_for_optimizer })
    }

    pub fn users_lines(&self) -> &[UsersLine] {
        &self.table.users_lines
    }

    /// By the linker's name.
    pub fn function(&self, symbol: &str) -> Option<&Model> {
        self.table.functions.get(symbol).map(AsRef::as_ref)
    }

    /// The model that takes the place of [`Self::function`] if addresses travel through the channel.
    pub fn carrier(&self, symbol: &str) -> Option<(Channel, &Model)> {
        self.function(symbol).filter(|model| model.built_in)?;
        self.table.carriers.get(symbol).map(|(channel, model)| (*channel, model.as_ref()))
    }

    /// The model that takes the place of a loader's if no code is loaded at run time.
    pub fn without_plugins(&self, symbol: &str) -> Option<&Model> {
        self.function(symbol).filter(|model| model.built_in)?;
        self.table.callable(&format!("{symbol}_without_plugins")).map(AsRef::as_ref)
    }

    /// Whether a definition of `symbol` takes the place of a variable that the library writes.
    pub fn writes_variable(&self, symbol: &str) -> bool {
        self.table.variables.get(symbol).is_some_and(|variable| !variable.layout.read_only)
    }

    /// Makes the models use the program's own `object` for the variable `symbol`.
    pub fn adopt_variable(
        &self,
        symbol: &str,
        object: ObjectId,
        program: &mut Program,
        library: &mut LibraryObjects,
    ) {
        if let Some(variable) = self.table.variables.get(symbol) {
            library.adopt(variable, object, program);
        }
    }

    /// The object for a library variable that the program declares, such as `stdout`, with its
    /// initial contents.
    pub fn variable(
        &self,
        symbol: &str,
        program: &mut Program,
        library: &mut LibraryObjects,
    ) -> Option<ObjectId> {
        Some(library.object(self.table.variables.get(symbol)?, program))
    }

    /// Starts the library, and returns the arguments that it passes to `main` and to constructors.
    pub fn start_library(
        &self,
        builder: &mut BodyBuilder,
        program: &mut Program,
        library: &mut LibraryObjects,
    ) -> Vec<Option<Var>> {
        let name = "start_library";
        let (args, constants, strings) = (&[], &[], &[]);
        let application = Application {
            caller: name,
            callee: name,
            args,
            constants,
            strings,
            rest: None,
            result: None,
        };
        let model = self.table.callable(name).expect("a built-in file defines it");
        apply::Emitter { application: &application, builder, program, library }.apply(model);
        let mut address =
            |name| Some(builder.address_of(self.built_in_object(name, program, library)));
        vec![None, address("argv"), address("environment")]
    }

    pub fn built_in_object(
        &self,
        name: &str,
        program: &mut Program,
        library: &mut LibraryObjects,
    ) -> ObjectId {
        library.object(self.table.object(name).expect("a built-in file declares it"), program)
    }
}

impl Model {
    /// The user's own model, which also replaces direct calls to a function that has a body.
    pub fn overrides_body(&self) -> bool {
        !self.built_in
    }

    pub fn reads_strings(&self) -> bool {
        self.reads_strings
    }

    /// Of a carrier: the parameters that give the bytes which move, and the two factors of their size.
    pub fn buffer(&self) -> [Option<usize>; 3] {
        self.buffer
    }

    pub fn returns_new(&self) -> bool {
        self.actions.iter().any(|action| matches!(action, Action::Return(Expression::New { .. })))
    }

    /// If it returns `new(SIZE)`: the constant in SIZE, and the parameters that multiply it.
    pub fn result_size(&self) -> Option<(u64, &[usize])> {
        self.actions.iter().find_map(|action| match action {
            Action::Return(Expression::New { size, .. }) if !size.open => {
                Some((size.number.try_into().ok()?, &size.params[..]))
            }
            _ => None,
        })
    }

    /// Appends fresh statements, so that two calls share nothing.
    pub fn apply(
        &self,
        application: &Application,
        builder: &mut BodyBuilder,
        program: &mut Program,
        library: &mut LibraryObjects,
    ) {
        ASSUMPTIONS.iter().for_each(|text| assume(program, text));
        if !self.built_in {
            assume(program, "the models given with --models are right");
        }
        apply::Emitter { application, builder, program, library }.apply(self);
    }
}

pub fn assume(program: &mut Program, text: &str) {
    if !program.assumptions.iter().any(|listed| listed == text) {
        program.assumptions.push(text.to_owned());
    }
}

#[cfg(test)]
mod tests;
