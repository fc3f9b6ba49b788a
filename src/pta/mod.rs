//! The points-to analyses, and the answers that their solutions give. None of it knows a language.

pub mod answers;
pub mod facts;
mod hierarchy;
pub mod numbers;
mod offset_finder;
mod refined;
pub mod sets;
pub mod solution;
pub mod subset;
pub mod symbolic;
#[cfg(test)]
pub mod testing;
pub mod unify;

pub use offset_finder::with_offsets;
pub use subset::Heuristic;

use crate::datalog::bdd;
use crate::ir::{Linker, Program};
use crate::support::Limit;
use anyhow::Result;
use solution::Solution;
use subset::Flavour;

pub type Outcome<'a> = Result<Box<dyn Solution + 'a>>;
/// Solves a program that is complete.
pub type Solve = for<'a> fn(&'a Program, Options, &bdd::Options) -> Outcome<'a>;
/// Finishes work that was started before the program was complete.
pub type Resume = Box<dyn for<'a> FnOnce(&'a Program, &bdd::Options) -> Outcome<'a> + Send>;

/// A row of the table of analyses.
#[derive(Clone, Copy, Debug)]
pub struct Analysis {
    pub name: &'static str,
    pub family: Family,
    /// It finds its own call graph, so none from types can be put in its place.
    pub has_contexts: bool,
    pub flavour: Option<&'static Flavour>,
    /// It needs the program's selection.
    pub is_selective: bool,
    pub type_use: TypeUse,
    pub solve: Solve,
    /// Has a program that grows load all the code that the analysis will need.
    pub explore: fn(&mut dyn Linker, Options) -> Option<Resume>,
    /// What it can do while the typed solver runs, which may yet add objects.
    pub start: fn(&Program, Options) -> Option<Resume>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Unification,
    Subset,
    Symbolic,
    Defensive,
}

/// Which of an analysis's sets the typed solver narrows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeUse {
    None,
    Callees,
    All,
}

impl Analysis {
    pub const fn new(name: &'static str, family: Family, solve: Solve) -> Self {
        Self {
            name,
            family,
            solve,
            has_contexts: false,
            flavour: None,
            is_selective: false,
            type_use: TypeUse::All,
            explore: explore_quickly,
            start: |_, _| None,
        }
    }

    pub fn is_defensive(self) -> bool {
        self.family == Family::Defensive
    }

    pub fn check_knows_all_code(self) -> Result<()> {
        anyhow::ensure!(
            !self.is_defensive(),
            "this is not available with the defensive analysis, which never knows all the code that runs; use andersen"
        );
        Ok(())
    }

    pub fn is_symbolic(self) -> bool {
        self.family == Family::Symbolic
    }
}

impl PartialEq for Analysis {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub analysis: Analysis,
    /// Keeps the bytes of an object apart by offset.
    pub fields: bool,
    /// Unification as Fähndrich, Rehof and Das describe it, with none of our refinements.
    pub plain: bool,
    /// Makes an analysis with a flavour of context introspective.
    pub heuristic: Option<Heuristic>,
    pub flow: FlowOptions,
}

impl Options {
    pub const fn of(analysis: Analysis) -> Self {
        Self { analysis, fields: true, plain: false, heuristic: None, flow: FlowOptions::DEFAULT }
    }

    /// Whether it makes use of a program's typing.
    pub fn takes_typing(self) -> bool {
        self.fields && !self.plain && self.analysis.type_use != TypeUse::None
    }
}

/// Of the defensive analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlowOptions {
    pub variant: Variant,
    /// Of call-site contexts.
    pub depth: usize,
    /// Of an access path.
    pub most_fields: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// Section 7.5: follows only the fields of objects that no other thread can reach.
    ThreadLocal,
    /// Section 7.3: follows all fields, and takes the program to be free of data races.
    Main,
    /// The baseline: allocations and moves alone.
    Intraprocedural,
}

impl FlowOptions {
    pub const DEFAULT: Self = Self { variant: Variant::ThreadLocal, depth: 5, most_fields: 3 };

    /// It then takes for granted what must-alias does.
    pub fn trusts_shared_fields(self) -> bool {
        self.variant == Variant::Main
    }
}

/// A call graph from types alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FixedCallGraph {
    Cha,
    Rta,
}

/// The work that has been done by the time a program is complete.
#[derive(Default)]
pub struct Started {
    untyped: Option<Resume>,
    typed: Option<Box<subset::FixedPoint>>,
}

/// Has `linker` load all the code that the analysis will need.
pub fn explore(
    linker: &mut dyn Linker,
    options: Options,
    calls: Option<FixedCallGraph>,
) -> Started {
    let Some(calls) = calls else {
        return Started { untyped: (options.analysis.explore)(linker, options), typed: None };
    };
    hierarchy::link(linker, calls == FixedCallGraph::Cha);
    Started::default()
}

/// For an analysis that does not follow calls as it solves.
fn explore_quickly(linker: &mut dyn Linker, _: Options) -> Option<Resume> {
    let most_functions = linker.program().limits.most(Limit::FunctionsFollowedByValue);
    if !subset::explore_within(linker, most_functions) {
        linker.program().limits.record(Limit::FunctionsFollowedByValue, 1);
        hierarchy::link(linker, false);
    }
    None
}

/// Adds the objects that the program's typing tells apart, if it has one. The analysis that
/// ignores the typing runs meanwhile.
pub fn explore_typed(program: &mut Program, options: Options) -> Started {
    if program.typing.is_none() {
        return Started::default();
    }
    let start = || (options.analysis.start)(program, options);
    let (typed, untyped) = rayon::join(|| subset::attempt_typed(program), start);
    Started { untyped, typed: Some(subset::complete_typed(program, typed).into()) }
}

/// Whichever of the typed analysis and `poly` suits a program that is complete.
pub fn solve_quickly(program: &Program) -> Box<dyn Solution + '_> {
    if program.typing.is_some() {
        return subset::solve_typed(program, None);
    }
    unify::solve(program, Options::of(unify::POLY))
}

pub fn solve<'a>(
    program: &'a Program,
    options: Options,
    started: Started,
    engine: &bdd::Options,
) -> Outcome<'a> {
    let is_typed = program.typing.is_some() && options.takes_typing();
    let typed = is_typed.then(|| subset::solve_typed(program, started.typed.map(|it| *it)));
    let untyped = match started.untyped {
        Some(resume) => resume(program, engine)?,
        None => (options.analysis.solve)(program, options, engine)?,
    };
    let Some(typed) = typed else { return Ok(untyped) };
    let only_callees = options.analysis.type_use == TypeUse::Callees;
    Ok(Box::new(refined::Refined::new(program, (untyped, typed), only_callees)))
}
