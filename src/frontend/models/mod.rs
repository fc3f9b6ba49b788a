//! What library functions and variables do with addresses, kept as data.

use crate::ir::{BodyBuilder, ObjectId, Program, Var};
use std::path::PathBuf;

/// The built-in models and the user's.
pub struct Models {}

/// The model of one function.
pub struct Model {}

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

/// The library's own objects, made as models first mention them.
#[derive(Default)]
pub struct LibraryObjects {}

impl Models {
    pub fn load(_user_files: &[PathBuf]) -> anyhow::Result<Self> {
        Ok(Self {})
    }

    /// By the linker's name.
    pub fn function(&self, _symbol: &str) -> Option<&Model> {
        None
    }

    /// The object for a library variable that the program declares, such as `stdout`, with its
    /// initial contents.
    pub fn variable(
        &self,
        _symbol: &str,
        _program: &mut Program,
        _library: &mut LibraryObjects,
    ) -> Option<ObjectId> {
        None
    }

    /// The arguments that start-up code passes to `main` and to constructors.
    pub fn main_arguments(
        &self,
        _builder: &mut BodyBuilder,
        _program: &mut Program,
        _library: &mut LibraryObjects,
    ) -> Vec<Option<Var>> {
        Vec::new()
    }

    /// The object whose first word points to every exception in flight. Landing pads load from it.
    pub fn exception_slot(
        &self,
        _program: &mut Program,
        _library: &mut LibraryObjects,
    ) -> ObjectId {
        Program::EXTERNAL
    }
}

impl Model {
    /// The user's own model, which also replaces direct calls to a function that has a body.
    pub fn overrides_body(&self) -> bool {
        false
    }

    pub fn reads_strings(&self) -> bool {
        false
    }

    /// Appends fresh statements, so that two calls share nothing.
    pub fn apply(
        &self,
        _application: &Application,
        _builder: &mut BodyBuilder,
        _program: &mut Program,
        _library: &mut LibraryObjects,
    ) {
    }
}
