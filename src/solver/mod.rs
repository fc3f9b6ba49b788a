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
pub struct Explored {
    subset: Option<subset::Solved>,
    typed: Option<subset::Solved>,
    unified: Option<unify::Unified>,
    defensive: Option<defensive::Bounds>,
}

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
        let defensive = Some(defensive::explore(linker, options));
        return Explored { defensive, ..Explored::default() };
    }
    if calls.is_none() && !options.analysis.is_unification() && options.analysis != Analysis::Bdd {
        // No flavour of context reaches more than this does.
        let subset = Some(subset::explore(linker, options.fields));
        return Explored { subset, ..Explored::default() };
    }
    if calls.is_some() || !subset::explore_within(linker, LARGEST_SMALL_PROGRAM) {
        hierarchy::link(linker, calls == Some(FixedCallGraph::Cha));
    }
    Explored::default()
}

/// Adds the objects that the program's typing tells apart, if it has one. The analysis that
/// ignores the typing runs meanwhile.
pub fn explore_typed(program: &mut Program, options: Options) -> Explored {
    if program.typing.is_none() {
        return Explored::default();
    }
    let untyped = || match options.analysis {
        Analysis::Poly | Analysis::Mono => Explored {
            unified: Some(unify::Unified::solve(program, options)),
            ..Explored::default()
        },
        Analysis::Andersen | Analysis::Contexts(_, Some(_)) => {
            let subset = Some(subset::explore(&mut &*program, options.fields));
            Explored { subset, ..Explored::default() }
        }
        _ => Explored::default(),
    };
    let (typed, untyped) = rayon::join(|| subset::attempt_typed(program), untyped);
    Explored { typed: Some(subset::complete_typed(program, typed)), ..untyped }
}

/// The subset analysis without contexts, whose objects are those of an analysis with `options`.
pub fn find_offsets(program: &Program, options: Options) -> Box<dyn Solution + '_> {
    if program.typing.is_some() && options.takes_typing() {
        return subset::solve_typed(program, None);
    }
    subset::solve(program, Options { analysis: Analysis::Andersen, ..options }, None)
}

/// Whichever of the typed analysis and `poly` suits a program that is complete.
pub fn solve_quickly(program: &Program) -> Box<dyn Solution + '_> {
    if program.typing.is_some() {
        return subset::solve_typed(program, None);
    }
    unify::solve(program, Options { analysis: Analysis::Poly, fields: true, plain: false })
}

/// For a program that is complete, and an analysis that is not symbolic.
pub fn solve(program: &Program, options: Options) -> Box<dyn Solution + '_> {
    let solved = solve_explored(program, options, Explored::default(), &bdd::Options::default());
    solved.expect("only a BDD can outgrow its table")
}

pub fn solve_explored<'a>(
    program: &'a Program,
    options: Options,
    mut explored: Explored,
    engine: &bdd::Options,
) -> anyhow::Result<Box<dyn Solution + 'a>> {
    if program.typing.is_none() || !options.takes_typing() {
        return solve_untyped(program, options, explored, engine);
    }
    let typed = subset::solve_typed(program, explored.typed.take());
    let untyped = solve_untyped(program, options, explored, engine)?;
    let only_callees = options.analysis == Analysis::Mono;
    Ok(Box::new(refined::Refined::new(program, (untyped, typed), only_callees)))
}

fn solve_untyped<'a>(
    program: &'a Program,
    options: Options,
    explored: Explored,
    engine: &bdd::Options,
) -> anyhow::Result<Box<dyn Solution + 'a>> {
    Ok(match options.analysis {
        Analysis::Poly | Analysis::Mono => match explored.unified {
            Some(unified) => unified.into_solution(program),
            None => unify::solve(program, options),
        },
        Analysis::Andersen | Analysis::Contexts(..) => {
            subset::solve(program, options, explored.subset)
        }
        Analysis::Defensive(options) => defensive::solve(program, options, explored.defensive),
        Analysis::Bdd | Analysis::Cloning => symbolic::solve(program, options, explored, engine)?,
    })
}
