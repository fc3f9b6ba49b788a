//! Where our compilation of an entry may differ from the build's, for the report to say.

use super::compiler::Compiler;
use std::collections::BTreeSet;
use std::path::Path;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Departure {
    OtherCompiler(String),
    OtherClang(String),
    FlagLeftOut(String),
}

impl Departure {
    /// `ours` has its links followed.
    pub(super) fn of_compiler(compiler: &Compiler, ours: &Path) -> Option<Self> {
        match compiler.name.clone() {
            _ if compiler.path.as_deref() == Some(ours) => None,
            name if compiler.is_clang() => Some(Self::OtherClang(name)),
            _ if compiler.is_gcc() => Some(Self::OtherCompiler("gcc".into())),
            name => Some(Self::OtherCompiler(name)),
        }
    }
}

pub fn assumptions<'a>(departures: impl Iterator<Item = &'a Departure>) -> Vec<String> {
    let (mut assumptions, mut flags) = (Vec::new(), Vec::new());
    for departure in BTreeSet::from_iter(departures) {
        match departure {
            Departure::OtherCompiler(name) => assumptions.push(format!(
                "the entries for {name} mean the same to clang, which compiled them with its own `__GNUC__` and `__clang__`"
            )),
            Departure::OtherClang(name) => assumptions.push(format!(
                "the entries for {name} mean the same to the version of clang that compiled them"
            )),
            Departure::FlagLeftOut(flag) => flags.push(flag.as_str()),
        }
    }
    if !flags.is_empty() {
        let (count, list) = (flags.len(), flags.join(", "));
        assumptions.push(format!("the flags that were left out change no code ({count}): {list}"));
    }
    assumptions
}
