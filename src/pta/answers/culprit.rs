//! A line that is to blame for answers that are unknown or large.

use crate::ir::{FunctionId, FunctionKind, ObjectId, Origin, Position, Program};

const LOADERS: [&str; 2] = ["dlsym", "dlvsym"];
const MAPPERS: [&str; 4] = ["mmap", "mmap64", "mprotect", "pkey_mprotect"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Source {
    /// Every call of this function, which has no model, or one that runs unseen code.
    Calls(FunctionId),
    Variable(ObjectId),
    Assembly,
    Number,
    Instruction,
    /// The function's body may not be what runs.
    Definition,
    /// What unseen code can reach by name.
    Exports,
    /// By its index among the program's unresolved calls.
    Reflection(u32),
    /// Many small sets meet in this parameter, counted from 0.
    Merge(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Culprit {
    pub source: Source,
    /// Of a call: the first that runs.
    pub at: Option<(FunctionId, Origin)>,
}

impl Culprit {
    pub fn kind(self, program: &Program) -> &'static str {
        match self.source {
            Source::Calls(_) if self.is_loader(program) => "loader",
            Source::Calls(_) if self.is_among(program, &MAPPERS) => "generated-code",
            Source::Calls(_) => "call",
            Source::Variable(_) => "variable",
            Source::Assembly => "assembly",
            Source::Number => "number",
            Source::Instruction => "instruction",
            Source::Definition => "definition",
            Source::Exports => "exports",
            Source::Reflection(_) => "reflection",
            Source::Merge(_) => "merge",
        }
    }

    pub fn is_merge(self) -> bool {
        matches!(self.source, Source::Merge(_))
    }

    pub fn is_loader(self, program: &Program) -> bool {
        self.is_among(program, &LOADERS)
    }

    fn is_among(self, program: &Program, names: &[&str]) -> bool {
        self.symbol(program).is_some_and(|symbol| names.contains(&symbol))
    }

    /// What a model would be written for.
    pub fn symbol(self, program: &Program) -> Option<&str> {
        match self.source {
            Source::Calls(callee) => Some(program.functions[callee].linker_name()),
            Source::Variable(object) => Some(&program.objects[object].name),
            _ => None,
        }
    }

    pub fn position(self, program: &Program) -> Option<Position> {
        match self.source {
            Source::Variable(object) if self.at.is_none() => program.objects[object].position,
            _ => self.at?.1.position,
        }
    }

    pub fn what(self, program: &Program) -> String {
        match self.source {
            Source::Calls(callee) => format!("the call of `{}`", program.functions[callee].name),
            Source::Variable(object) => format!("the variable `{}`", program.objects[object].name),
            Source::Assembly => "inline assembly".into(),
            Source::Number if self.at.is_none() => "the address of a fault, `si_addr`".into(),
            Source::Number => "an address made from a number".into(),
            Source::Instruction => "an unmodelled instruction".into(),
            Source::Definition => "a body that other code may replace".into(),
            Source::Exports => "the symbols that unseen code can name".into(),
            Source::Reflection(index) => {
                format!("the call of `{}`", program.unfollowed.calls[index as usize].api)
            }
            Source::Merge(position) => format!("parameter {}", position + 1),
        }
    }

    /// With its place.
    pub fn describe(self, program: &Program) -> String {
        let line =
            self.position(program).map(|at| format!(" at {}:{}", program.files[at.file], at.line));
        let function = self.at.map(|(it, _)| format!(" in {}", program.functions[it].name));
        [self.what(program), line.unwrap_or_default(), function.unwrap_or_default()].concat()
    }

    pub fn advice(self, program: &Program) -> String {
        let function = self.at.map_or("", |(it, _)| program.functions[it].linker_name());
        let symbol = self.symbol(program).unwrap_or_default();
        match self.source {
            Source::Reflection(index) => match &*program.unfollowed.calls[index as usize].api {
                api if api.ends_with("defineClass") || api.ends_with("URLClassLoader") => "add the classes that it loads to the inputs, and name their entry points with --entry".into(),
                api if api.ends_with("readObject") => "cast what it reads at once, to a class with few subclasses".into(),
                _ => "run the tests under `validate --write-reflection-log FILE`, and pass that as --reflection-log".into(),
            },
            Source::Calls(callee) if program.has_classes() => match program.functions[callee].name.starts_with('<') {
                true => "add the jar that has its class to the inputs".into(),
                false => "native code is not followed; hand it fewer of the program's objects".into(),
            },
            Source::Calls(_) if self.is_loader(program) => {
                "if no plugin is loaded, pass --assume no-plugins".into()
            }
            Source::Calls(_) if self.is_among(program, &MAPPERS) => {
                format!(
                    "if the code that is generated uses none of the program's memory, give `{function}` a model"
                )
            }
            Source::Calls(callee) if program.functions[callee].kind != FunctionKind::Unmodelled => {
                format!("if you know more of these calls, give `{symbol}` a model of your own")
            }
            Source::Calls(_) | Source::Variable(_) => {
                format!(
                    "add the code of `{symbol}` to the inputs, or a model; `tig-pta models` starts one"
                )
            }
            Source::Number if self.at.is_none() => "give the handler that reads it a model".into(),
            Source::Assembly => {
                format!("give `{function}.asm` a model that says what it does with its operands")
            }
            Source::Instruction | Source::Number => {
                format!("give `{function}` a model that says what it does with addresses")
            }
            Source::Definition => {
                format!("pass --whole-program if nothing replaces `{function}`, or give it a model")
            }
            Source::Exports => {
                "add the code that uses them to the inputs; with a `main`, pass --whole-program"
                    .into()
            }
            Source::Merge(_) => {
                format!(
                    "give `{function}` a model, which keeps its calls apart, or try --analysis 1call+H"
                )
            }
        }
    }
}
