//! The questions about functions and members, and those that rules ask.

use super::answer::{Location, Site, location};
use super::{Error, Solved, failure};
use crate::clients::callers::{self, Way};
use crate::clients::lookup::subject::Subject;
use crate::clients::lookup::{callable, field};
use crate::clients::rules::{self, RulesFile};
use crate::clients::{frees, path, writers};
use crate::datalog::Engine;
use crate::graphs::Graphs;
use crate::ir;
use crate::report::Findings;
use anyhow::ensure;
use rustc_hash::FxHashMap;
use std::path::Path;

/// A list, and whether it is all there is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found<T> {
    /// Those in code that the analysis sees.
    pub items: Vec<T>,
    /// Code that it does not see may do the same.
    pub through_unseen: bool,
    /// Beyond [`Solved::assumptions`].
    pub assumptions: Vec<String>,
}

/// A call near a function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Call<'a> {
    /// Its answer has all its callees.
    pub site: Site<'a>,
    /// How many calls away it is, from 1.
    pub depth: u32,
    /// It is virtual, or through a pointer.
    pub indirect: bool,
}

/// An instruction or a library call that may touch a member or a global.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Access<'a> {
    /// Its answer has the targets of its pointer.
    pub site: Site<'a>,
    /// The source names that member.
    pub certain: bool,
    /// For people: why it is listed. Empty for a plain access of the member.
    pub how: String,
}

/// Shortest chains of calls. With neither, there is no path.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CallPath<'a> {
    /// Empty if no calls that are seen lead there.
    pub steps: Vec<Step<'a>>,
    /// A chain that unseen code could supply; empty if there is none.
    pub unseen_steps: Vec<Step<'a>>,
    /// Otherwise the start is unreachable, and only its direct calls are known.
    pub start_runs: bool,
}

/// One call of a chain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The caller.
    pub function: &'a str,
    /// `None` without debug information, and where unseen code makes the call.
    pub location: Option<Location<'a>>,
    /// The function that it leads to.
    pub callee: &'a str,
    /// The call does not name its callee.
    pub indirect: bool,
    /// For people: why such a call is possible.
    pub why: Option<String>,
}

/// An output of some rules.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Relation {
    /// As it is declared.
    pub name: String,
    /// The names of its columns.
    pub attributes: Vec<String>,
    /// Each element is its name, or else its number. Empty if it is marked `printsize`.
    pub tuples: Vec<Vec<String>>,
    /// How many tuples it has.
    pub size: u64,
}

impl Solved {
    /// As `--query path`. Functions are named as on the command line.
    pub fn path(&self, from: &str, to: &str) -> Result<CallPath<'_>, Error> {
        let program = &**self.program();
        let chain = self.ask_of_all_code(|graphs| {
            let ends = [callable::find(program, from)?, callable::find(program, to)?];
            path::answer(graphs, [from, to], &ends)
        })?;
        let [steps, unseen_steps] = [chain.steps, chain.unseen_steps].map(|links| {
            Vec::from_iter(links.into_iter().map(|link| Step {
                function: &program.functions[link.caller].name,
                location: location(program, link.origin.and_then(|it| it.position)),
                callee: &program.functions[link.callee].name,
                indirect: link.is_indirect,
                why: link.why,
            }))
        });
        Ok(CallPath { steps, unseen_steps, start_runs: chain.start_runs })
    }

    /// The calls into a function, up to `depth` calls away. The nearest come first.
    pub fn callers(&self, function: &str, depth: u32) -> Result<Found<Call<'_>>, Error> {
        self.ask_of_all_code(|graphs| self.neighbours(graphs, function, Way::In, depth))
    }

    /// The calls out of a function, up to `depth` calls away. The nearest come first.
    pub fn callees(&self, function: &str, depth: u32) -> Result<Found<Call<'_>>, Error> {
        self.ask(|graphs| self.neighbours(graphs, function, Way::Out, depth))
    }

    /// What may write `TYPE.member` or a global. The certain ones come first.
    pub fn writers(&self, field: &str) -> Result<Found<Access<'_>>, Error> {
        self.accesses(field, ir::Access::Store)
    }

    /// What may read `TYPE.member` or a global. The certain ones come first.
    pub fn readers(&self, field: &str) -> Result<Found<Access<'_>>, Error> {
        self.accesses(field, ir::Access::Load)
    }

    /// The calls that may release the targets of a pointer, named as for [`Self::points_to`]. The
    /// answer of each has those that it may. It fails for Java.
    pub fn frees(&self, what: &str) -> Result<Found<Site<'_>>, Error> {
        self.ask_of_all_code(|graphs| {
            frees::check(self.program())?;
            let found = frees::answer(graphs, &Subject::find(self.program(), what)?)?;
            let mut shared = FxHashMap::default();
            let sites = found.calls.iter().map(|(it, _)| (it.function, it.call.origin, it.answer));
            let items = sites.map(|site| self.site(site, &graphs.answers, &mut shared)).collect();
            Ok(Found {
                items,
                through_unseen: found.through_unseen,
                assumptions: found.assumptions(),
            })
        })
    }

    /// As `--rules`: the outputs of a file of Datalog, or of one that is shipped, by its name.
    pub fn rules(&self, file: impl AsRef<Path>) -> Result<Vec<Relation>, Error> {
        let (file, pipeline) = (RulesFile::find(file.as_ref()).map_err(failure)?, &self.0.pipeline);
        let relations = self.ask_of_all_code(|graphs| {
            ensure!(
                pipeline.frontend.ordered || !file.needs_events,
                "rules that include source.dl need `Analyzer::ordered`"
            );
            rules::answer(graphs, &file, &Engine::Bdd(pipeline.engine.clone()))
        })?;
        let relations = relations.into_iter().map(|it| Relation {
            tuples: it.rows().map(|row| row.iter().map(ToString::to_string).collect()).collect(),
            name: it.name,
            attributes: it.attributes,
            size: it.size,
        });
        Ok(relations.collect())
    }

    fn ask_of_all_code<T>(
        &self,
        question: impl FnOnce(&mut Graphs) -> anyhow::Result<T>,
    ) -> Result<T, Error> {
        self.ask(|graphs| {
            self.0.pipeline.solver.analysis.check_knows_all_code()?;
            question(graphs)
        })
    }

    fn neighbours(
        &self,
        graphs: &mut Graphs,
        name: &str,
        way: Way,
        depth: u32,
    ) -> anyhow::Result<Found<Call<'_>>> {
        ensure!(depth > 0, "the depth must be at least 1");
        let found =
            callers::answer(graphs, (name, &callable::find(self.program(), name)?), way, depth)?;
        let mut shared = FxHashMap::default();
        let calls =
            found.calls.calls.iter().zip(&found.calls.reasons).map(|(it, &(depth, _))| Call {
                site: self.site(
                    (it.function, it.call.origin, it.answer),
                    &graphs.answers,
                    &mut shared,
                ),
                depth,
                indirect: it.is_indirect(),
            });
        Ok(Found {
            items: calls.collect(),
            through_unseen: found.through_unseen,
            assumptions: Vec::new(),
        })
    }

    fn accesses(&self, name: &str, access: ir::Access) -> Result<Found<Access<'_>>, Error> {
        let program = &**self.program();
        self.ask_of_all_code(|graphs| {
            let found = writers::answer(graphs, (name, &field::find(program, name)?), access)?;
            let mut shared = FxHashMap::default();
            let items = found.sites.iter().map(|(it, answer)| Access {
                site: self.site(
                    (it.touch.function, it.touch.site.origin, *answer),
                    &graphs.answers,
                    &mut shared,
                ),
                certain: it.is_certain(program),
                how: it.how(program),
            });
            let assumptions =
                [program.side_effect_assumptions.clone(), found.assumptions()].concat();
            Ok(Found { items: items.collect(), through_unseen: found.through_unseen, assumptions })
        })
    }
}
