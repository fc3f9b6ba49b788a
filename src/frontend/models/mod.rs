//! What library functions and variables do with addresses, kept as data.

mod apply;
mod footprints;
mod library;
mod parse;
mod scan;
mod syntax;
mod table;
mod tokens;

pub use footprints::format_writes;
pub use library::LibraryObjects;
pub use syntax::Model;

use crate::ir::{BodyBuilder, ObjectId, Program, Var};
use anyhow::{anyhow, ensure};
use std::io::Read;
use std::path::{Path, PathBuf};
use syntax::{Action, Expression};
use table::Table;

/// Later files use the objects and models of earlier ones.
const BUILT_IN: [(&str, &str); 6] = [
    ("iso_c.models", include_str!("data/iso_c.models")),
    ("posix.models", include_str!("data/posix.models")),
    ("glibc.models", include_str!("data/glibc.models")),
    ("cxx_runtime.models", include_str!("data/cxx_runtime.models")),
    ("libstdcxx.models", include_str!("data/libstdcxx.models")),
    ("rust.models", include_str!("data/rust.models")),
];

const FOR_OPTIMIZER: (&str, &str) = ("optimizer.models", include_str!("data/optimizer.models"));

/// What the models take for granted. A program that uses any model lists these.
const ASSUMPTIONS: [&str; 3] = [
    "addresses do not travel through files, sockets, devices, text or the library's arithmetic",
    "modelled libraries behave as documented and call only the callbacks handed to them",
    "private members of the library's types are read only by its own inline functions",
];

const MAX_FILE_MIB: u64 = 16;

/// The built-in models and the user's.
pub struct Models {
    table: Table,
    /// Whether a user's model stands in for a function that has a body.
    pub replaces_bodies: bool,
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
        Self::read(BUILT_IN, user_files, true)
    }

    /// Follows addresses through files too. No model replaces a body: once that is inlined, the
    /// optimizer would see memory reused that the model calls new.
    pub fn load_for_optimizer(user_files: &[PathBuf]) -> anyhow::Result<Self> {
        Self::read(BUILT_IN.into_iter().chain([FOR_OPTIMIZER]), user_files, false)
    }

    fn read<'a>(
        built_in: impl IntoIterator<Item = (&'a str, &'a str)>,
        user_files: &[PathBuf],
        replaces_bodies: bool,
    ) -> anyhow::Result<Self> {
        let mut table = Table::default();
        for (name, text) in built_in {
            table.read(name, text, true)?;
        }
        for path in user_files {
            let name = path.display().to_string();
            let text = read_text(path).map_err(|cause| anyhow!("{name}: {cause}"))?;
            table.read(&name, &text, false)?;
        }
        Ok(Self { table, replaces_bodies })
    }

    /// By the linker's name.
    pub fn function(&self, symbol: &str) -> Option<&Model> {
        self.table.functions.get(symbol).map(AsRef::as_ref)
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

    /// The arguments that start-up code passes to `main` and to constructors.
    pub fn main_arguments(
        &self,
        builder: &mut BodyBuilder,
        program: &mut Program,
        library: &mut LibraryObjects,
    ) -> Vec<Option<Var>> {
        let mut address =
            |name| Some(builder.address_of(self.built_in_object(name, program, library)));
        vec![None, address("argv"), address("environment")]
    }

    /// The object whose first word points to every exception in flight. Landing pads load from it.
    pub fn exception_slot(&self, program: &mut Program, library: &mut LibraryObjects) -> ObjectId {
        self.built_in_object("exception", program, library)
    }

    fn built_in_object(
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

fn assume(program: &mut Program, text: &str) {
    if !program.assumptions.iter().any(|listed| listed == text) {
        program.assumptions.push(text.to_owned());
    }
}

fn read_text(path: &Path) -> anyhow::Result<String> {
    let limit = MAX_FILE_MIB << 20;
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= limit, "a model file may hold at most {MAX_FILE_MIB} MiB");
    ensure!(!bytes.contains(&0), "binary or UTF-16 data; a model file must be UTF-8 text");
    String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        anyhow!("line {} is not UTF-8 text", valid.split(|&byte| byte == b'\n').count())
    })
}

#[cfg(test)]
mod tests;
