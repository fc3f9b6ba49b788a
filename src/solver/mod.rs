//! The analyses. None of them knows a language.

pub mod defensive;
mod hierarchy;
mod refined;
mod subset;
mod symbolic;
#[cfg(test)]
pub mod testing;
mod unify;

pub use subset::Heuristic;

use crate::datalog::bdd;
use crate::ir::{Linker, Program};
use crate::solution::Solution;
use subset::{FLAVOURS, Flavour};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Analysis {
    Poly,
    Mono,
    Andersen,
    /// With a heuristic, it is introspective.
    Contexts(&'static Flavour, Option<Heuristic>),
    Bdd,
    Cloning,
    Defensive(defensive::Options),
}

pub fn analyses() -> impl Iterator<Item = Analysis> {
    let flavours = FLAVOURS.iter().map(|it| Analysis::Contexts(it, None));
    let others =
        [Analysis::Bdd, Analysis::Cloning, Analysis::Defensive(defensive::Options::DEFAULT)];
    [Analysis::Poly, Analysis::Mono, Analysis::Andersen].into_iter().chain(flavours).chain(others)
}

pub fn named(name: &str) -> Result<Analysis, String> {
    analyses().find(|it| it.name() == name).ok_or_else(|| {
        let names: Vec<_> = analyses().map(Analysis::name).collect();
        format!("not available; the analyses are {}", names.join(", "))
    })
}

impl Analysis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Poly => "poly",
            Self::Mono => "mono",
            Self::Andersen => "andersen",
            Self::Contexts(flavour, _) => flavour.name,
            Self::Bdd => "bdd",
            Self::Cloning => "bdd-cloning",
            Self::Defensive(_) => "defensive",
        }
    }

    pub fn is_unification(self) -> bool {
        matches!(self, Self::Poly | Self::Mono)
    }

    pub fn is_defensive(self) -> bool {
        matches!(self, Self::Defensive(_))
    }

    pub fn is_symbolic(self) -> bool {
        matches!(self, Self::Bdd | Self::Cloning)
    }

    /// Those that keep no offsets into objects borrow the subset solver's.
    pub fn borrows_offsets(self) -> bool {
        self.is_unification() || self.is_symbolic()
    }

    /// It means nothing for a language without classes.
    pub fn needs_receivers(self) -> bool {
        matches!(self, Self::Contexts(flavour, _) if flavour.needs_receivers())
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

impl Options {
    /// Whether it makes use of a program's typing.
    pub fn takes_typing(self) -> bool {
        self.fields && !self.plain && !self.analysis.is_symbolic() && !self.analysis.is_defensive()
    }
}

/// A call graph from types alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FixedCallGraph {
    Cha,
    Rta,
}

/// The work of [`explore`] that [`solve_explored`] need not do again.
#[derive(Default)]
pub struct Explored(Option<subset::Solved>, Option<defensive::Bounds>);

/// Unification takes its code from rapid type analysis, which reaches much of a standard library
/// from any program. Up to this many functions, following values is both quicker and far tighter.
const LARGEST_SMALL_PROGRAM: usize = 10_000;

/// Has `linker` load all the code that the analysis will need.
pub fn explore(
    linker: &mut dyn Linker,
    options: Options,
    calls: Option<FixedCallGraph>,
) -> Explored {
    if let Analysis::Defensive(options) = options.analysis {
        return Explored(None, Some(defensive::explore(linker, options)));
    }
    if calls.is_none() && !options.analysis.is_unification() && options.analysis != Analysis::Bdd {
        // No flavour of context reaches more than this does.
        return Explored(Some(subset::explore(linker, options.fields)), None);
    }
    if calls.is_some() || !subset::explore_within(linker, LARGEST_SMALL_PROGRAM) {
        hierarchy::link(linker, calls == Some(FixedCallGraph::Cha));
    }
    Explored::default()
}

/// Adds the objects that the program's typing tells apart, if it has one.
pub fn explore_typed(program: &mut Program) -> Explored {
    Explored(program.typing.is_some().then(|| subset::explore_typed(program)), None)
}

/// The subset analysis without contexts, whose objects are those of an analysis with `options`.
pub fn find_offsets(program: &Program, options: Options) -> Box<dyn Solution + '_> {
    if program.typing.is_some() && options.takes_typing() {
        return subset::solve_typed(program, None);
    }
    subset::solve(program, Options { analysis: Analysis::Andersen, ..options }, None)
}

/// For a program that is complete, and an analysis that is not symbolic.
pub fn solve(program: &Program, options: Options) -> Box<dyn Solution + '_> {
    let solved = solve_explored(program, options, Explored::default(), &bdd::Options::default());
    solved.expect("only a BDD can outgrow its table")
}

pub fn solve_explored<'a>(
    program: &'a Program,
    options: Options,
    explored: Explored,
    engine: &bdd::Options,
) -> anyhow::Result<Box<dyn Solution + 'a>> {
    if program.typing.is_none() {
        return solve_untyped(program, options, explored, engine);
    }
    let untyped = || solve_untyped(program, options, Explored::default(), engine);
    if !options.takes_typing() {
        return untyped();
    }
    let typed = subset::solve_typed(program, explored.0);
    Ok(Box::new(refined::Refined::new(
        program,
        (untyped()?, typed),
        options.analysis == Analysis::Mono,
    )))
}

fn solve_untyped<'a>(
    program: &'a Program,
    options: Options,
    explored: Explored,
    engine: &bdd::Options,
) -> anyhow::Result<Box<dyn Solution + 'a>> {
    Ok(match options.analysis {
        Analysis::Poly | Analysis::Mono => unify::solve(program, options),
        Analysis::Andersen | Analysis::Contexts(..) => subset::solve(program, options, explored.0),
        Analysis::Defensive(options) => defensive::solve(program, options, explored.1),
        Analysis::Bdd | Analysis::Cloning => symbolic::solve(program, options, explored, engine)?,
    })
}
