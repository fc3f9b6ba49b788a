//! What library functions do with their arguments. Each file of data describes its own format.

use super::table::spell;
use super::{LibraryObjects, Models};
use crate::frontend::llvm::api::Value;
use crate::ir::{Footprint, FunctionKind, Place, Program, Use};
use rustc_hash::FxHashMap;

const STREAMS: [&str; 8] = [
    "errno",
    "stdin",
    "stdout",
    "stderr",
    "stdin_stream",
    "stdout_stream",
    "stderr_stream",
    "stream_buffers",
];

impl Models {
    /// `formats_may_write` says whether a `printf` format may have `%n`.
    pub fn add_footprints(
        &self,
        formats_may_write: bool,
        program: &mut Program,
        library: &mut LibraryObjects,
    ) {
        let uses_by_name = uses_by_name();
        for id in program.functions.indices() {
            let function = &program.functions[id];
            let uses = uses_by_name.get(function.linker_name());
            let Some(uses) = uses.filter(|_| function.kind == FunctionKind::Modelled) else {
                continue;
            };
            let mut footprint = Footprint::default();
            for word in uses.split_whitespace() {
                let mut object = |name| self.built_in_object(name, program, library);
                match word {
                    "@errno" => footprint.state.push(object("errno")),
                    "@streams" => footprint.state.extend(STREAMS.map(object)),
                    _ => footprint.args.push(Use {
                        reads: matches!(word, "r" | "x" | "f"),
                        writes: matches!(word, "w" | "x") || word == "f" && formats_may_write,
                    }),
                }
            }
            program.functions[id].footprint = Some(footprint);
        }
    }
}

/// The arguments that give the length of a function's buffers.
pub struct Lengths(FxHashMap<String, &'static str>);

impl Lengths {
    pub fn new() -> Self {
        Self(uses_by_name())
    }

    /// `None` if the callee is given none. One that is no constant is open-ended.
    pub fn of(&self, call: Value) -> Option<u32> {
        let callee = Some(call.callee()).filter(|it| it.is_declaration())?;
        let name = str::from_utf8(callee.name()).ok()?;
        let name = name.strip_prefix("llvm.").unwrap_or(name).split('.').next()?;
        let args = call.args().zip(self.0.get(name)?.split_whitespace());
        let factors = args.filter(|it| it.1 == "n").map(|it| it.0.unsigned()?.try_into().ok());
        factors.map(|it| it.unwrap_or(Place::OPEN_ENDED)).reduce(u32::saturating_mul)
    }
}

/// What a library function does with one of its arguments, beyond reading and writing.
#[derive(Clone, Copy)]
pub enum Role {
    Releases,
    Format,
}

/// By linker name: the position of the argument that has the role.
pub fn arguments_with(role: Role) -> FxHashMap<String, usize> {
    let word = match role {
        Role::Releases => "releases",
        Role::Format => "format",
    };
    let position = |text: &str| text.trim().strip_prefix(word)?.trim().parse().ok();
    let all = entries(include_str!("data/roles.txt")).into_iter();
    all.filter_map(|(name, text)| Some((name, position(text)?))).collect()
}

fn uses_by_name() -> FxHashMap<String, &'static str> {
    entries(include_str!("data/footprints.txt"))
}

fn entries(file: &'static str) -> FxHashMap<String, &'static str> {
    let mut found = FxHashMap::default();
    let lines = file.lines().filter(|line| !line.starts_with('#'));
    for (words, text) in lines.filter_map(|line| line.split_once(':')) {
        let mut names = Vec::new();
        for word in words.split_whitespace() {
            spell(word, &mut names).expect("built-in names are well formed");
        }
        found.extend(names.into_iter().map(|name| (name, text)));
    }
    found
}

/// Whether `text`, as a `printf` format, stores through an argument.
pub fn format_writes(text: &[u8]) -> bool {
    super::scan::conversions(text).any(|it| it == b'n')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_footprint_is_well_written_and_has_a_model() {
        let models = Models::load(&[]).unwrap();
        let words = ["-", "r", "w", "x", "f", "n", "@errno", "@streams"];
        for (name, uses) in uses_by_name() {
            assert!(models.function(&name).is_some(), "{name}");
            assert!(uses.split_whitespace().all(|word| words.contains(&word)), "{name}");
        }
    }

    #[test]
    fn each_role_is_well_written_and_has_a_model() {
        let models = Models::load(&[]).unwrap();
        let roles = [Role::Releases, Role::Format].map(arguments_with);
        for name in entries(include_str!("data/roles.txt")).keys() {
            assert!(models.function(name).is_some(), "{name}");
            assert!(roles.iter().any(|it| it.contains_key(name)), "{name}");
        }
    }
}
