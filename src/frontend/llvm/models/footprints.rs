//! What library functions read and write. `data/footprints.txt` describes its own format.

use super::table::spell;
use super::{LibraryObjects, Models};
use crate::ir::{Footprint, FunctionKind, Program, Use};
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

fn uses_by_name() -> FxHashMap<String, &'static str> {
    let mut found = FxHashMap::default();
    let lines = include_str!("data/footprints.txt").lines().filter(|line| !line.starts_with('#'));
    for (words, uses) in lines.filter_map(|line| line.split_once(':')) {
        let mut names = Vec::new();
        for word in words.split_whitespace() {
            spell(word, &mut names).expect("built-in names are well formed");
        }
        found.extend(names.into_iter().map(|name| (name, uses)));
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
        let words = ["-", "r", "w", "x", "f", "@errno", "@streams"];
        for (name, uses) in uses_by_name() {
            assert!(models.function(&name).is_some(), "{name}");
            assert!(uses.split_whitespace().all(|word| words.contains(&word)), "{name}");
        }
    }
}
