//! The analyses. None of them knows a language.

mod subset;
#[cfg(test)]
pub mod testing;
mod unify;

use crate::ir::Program;
use crate::solution::Solution;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Analysis {
    Poly,
    Mono,
    Andersen,
}

pub type NamedAnalysis = (&'static str, Analysis);

const ANALYSES: [NamedAnalysis; 3] =
    [("poly", Analysis::Poly), ("mono", Analysis::Mono), ("andersen", Analysis::Andersen)];

pub fn named(name: &str) -> Result<NamedAnalysis, String> {
    ANALYSES.into_iter().find(|&(known, _)| known == name).ok_or_else(|| {
        format!("not available; the analyses are {}", ANALYSES.map(|(name, _)| name).join(", "))
    })
}

impl Analysis {
    /// Unification keeps no offsets into objects, so it borrows the subset solver's.
    pub fn offset_finder(self) -> Option<Self> {
        (self != Self::Andersen).then_some(Self::Andersen)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub analysis: Analysis,
    /// Keeps the bytes of an object apart by offset.
    pub fields: bool,
    /// Unification as Fähndrich, Rehof and Das describe it, with none of our refinements.
    pub plain: bool,
}

pub fn solve(program: &Program, options: Options) -> Box<dyn Solution + '_> {
    match options.analysis {
        Analysis::Poly | Analysis::Mono => unify::solve(program, options),
        Analysis::Andersen => subset::solve(program, options),
    }
}
