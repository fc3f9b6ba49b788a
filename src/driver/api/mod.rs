//! The library's public API. Everything here is kept compatible, so it stays small.

mod answer;
mod audit;

pub use answer::{Answer, Location, Object, OwnedAnswer, Site, Targets};
pub use audit::{Access, Call, CallPath, Found, Relation, Step};

use super::analyses;
use crate::clients::lookup::only;
use crate::clients::lookup::subject::Subject;
use crate::clients::{alias, points_to};
use crate::driver::pipeline::Pipeline;
use crate::graphs::Graphs;
use crate::ir::{FunctionId, Origin, Program};
use crate::pta::answers::{self, Answers, Verdict};
use crate::pta::sets::{ObjectSet, SetId};
use crate::pta::solution::Solution;
use crate::pta::unify;
use crate::{frontend, report};
use answer::location;
use rustc_hash::FxHashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// Why something failed, in the one line that the command would print.
#[derive(Debug)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

fn failure(error: anyhow::Error) -> Error {
    Error(format!("{error:#}"))
}

/// Says how to analyse a program. The default is the `poly` analysis.
#[derive(Clone, Debug)]
pub struct Analyzer(Pipeline);

impl Default for Analyzer {
    fn default() -> Self {
        let mut pipeline = Pipeline::new(unify::POLY);
        (pipeline.frontend.names, pipeline.frontend.source_types) = (true, true);
        pipeline.frontend.cache = frontend::default_cache();
        Self(pipeline)
    }
}

impl Analyzer {
    /// Takes any name that `--analysis` does, such as `andersen` or `2obj+H`.
    pub fn new(analysis: &str) -> Result<Self, Error> {
        let mut analyzer = Self::default();
        analyzer.0.solver.analysis =
            analyses::named(analysis).map_err(|cause| Error(format!("{analysis}: {cause}")))?;
        Ok(analyzer)
    }

    /// As `--main`: the source file, build target or class whose `main` runs.
    pub fn main(mut self, name: impl Into<String>) -> Self {
        self.0.frontend.main = Some(name.into());
        self
    }

    /// As `--library`: unseen code can reach every symbol that is not internal.
    pub fn library(mut self) -> Self {
        self.0.frontend.scope = Some(frontend::Scope::Library);
        self
    }

    /// As `--models`: adds a file of function models.
    pub fn models(mut self, file: impl Into<PathBuf>) -> Self {
        self.0.frontend.model_files.push(file.into());
        self
    }

    /// Also keeps the order within each function, which rules that include `source.dl` need.
    pub fn ordered(mut self) -> Self {
        self.0.frontend.ordered = true;
        self
    }

    /// Reads and solves any inputs that the command takes. A saved file keeps its own analysis.
    ///
    /// The work is done in this process, on rayon's global pool, with no limit of time or memory.
    /// Corrupt bitcode can crash LLVM's reader, so give input that you do not trust to the command.
    pub fn solve(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Solved, Error> {
        let inputs: Vec<_> = inputs.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let mut pipeline = self.0.clone();
        pipeline.frontend.side_effects = !pipeline.solver.analysis.is_defensive();
        let (program, partial) = pipeline.load(&inputs, &()).map_err(failure)?;
        let solved =
            WithSolution::try_new(program.into(), |program| pipeline.solve(program, partial, &()));
        let graphs = WithGraphs::new(solved.map_err(failure)?, |_| Mutex::default());
        Ok(Solved(Arc::new(Shared { pipeline, graphs }), None))
    }
}

type AnySolution<'a> = Box<dyn Solution + 'a>;
/// A question takes one out while it runs. Holding a lock instead could deadlock, as a thread that
/// waits for rayon may start on another question.
type IdleGraphs<'a> = Mutex<Vec<Graphs<'a>>>;

self_cell::self_cell!(
    struct WithSolution {
        owner: Arc<Program>,
        #[covariant]
        dependent: AnySolution,
    }
);

self_cell::self_cell!(
    struct WithGraphs {
        owner: WithSolution,
        #[not_covariant]
        dependent: IdleGraphs,
    }
);

struct Shared {
    pipeline: Pipeline,
    graphs: WithGraphs,
}

/// A solved program, which answers any number of questions, from any number of threads. Its clones
/// share it.
#[derive(Clone)]
pub struct Solved(Arc<Shared>, Option<Arc<[FunctionId]>>);

impl Solved {
    /// As `--only`: the same solution, whose lists have these packages, folders or files alone.
    pub fn only(
        &self,
        prefixes: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, Error> {
        let prefixes = Vec::from_iter(prefixes.into_iter().map(Into::into));
        let functions = only::find(self.program(), &prefixes).map_err(failure)?;
        Ok(Self(self.0.clone(), (!prefixes.is_empty()).then(|| functions.into())))
    }

    /// `what` is `global`, `function:variable`, `function:%value` or `file:line[:column]`. Members
    /// may follow a variable, as in `parse:node->next`.
    pub fn points_to(&self, what: &str) -> Result<Answer<'_>, Error> {
        let subject = Subject::find(self.program(), what).map_err(failure)?;
        self.ask(|graphs| {
            let found = points_to::answer(graphs, &subject)?;
            Ok(self.publish(found.answer, &graphs.answers, &mut FxHashMap::default()))
        })
    }

    /// Whether two pointers, named as for [`Self::points_to`], may point into one object.
    pub fn may_alias(&self, first: &str, second: &str) -> Result<bool, Error> {
        let find = |what| Subject::find(self.program(), what).map_err(failure);
        let (first, second) = (find(first)?, find(second)?);
        self.ask(|graphs| Ok(alias::answer(graphs, &first, &second)?.may_alias))
    }

    /// Every dereference site of the program's own code.
    pub fn dereferences(&self) -> Result<Vec<Site<'_>>, Error> {
        self.sites(|graphs| {
            let sites = graphs.answers.dereferences()?.into_iter();
            Ok(sites.map(|it| (it.function, it.site.origin, it.answer)).collect())
        })
    }

    /// Every call of the program's own code, and each call of a library back into it.
    pub fn calls(&self) -> Result<Vec<Site<'_>>, Error> {
        self.sites(|graphs| {
            let calls = graphs.calls()?.reported(&mut graphs.answers)?.into_iter();
            Ok(calls.map(|it| (it.function, it.call.origin, it.answer)).collect())
        })
    }

    /// What the answers take for granted.
    pub fn assumptions(&self) -> impl Iterator<Item = &str> {
        let all = self.program().assumptions.iter().map(String::as_str);
        all.filter(|text| !text.starts_with(report::OPTION_MARK))
    }

    /// The functions with neither a body nor a model, which make answers unknown.
    pub fn unmodelled(&self) -> impl Iterator<Item = &str> {
        self.program().unmodelled.iter().map(String::as_str)
    }

    fn program(&self) -> &Arc<Program> {
        self.0.graphs.borrow_owner().borrow_owner()
    }

    fn ask<T>(&self, question: impl FnOnce(&mut Graphs) -> anyhow::Result<T>) -> Result<T, Error> {
        self.0.graphs.with_dependent(|solved, idle| {
            let idle = || idle.lock().expect("nothing panics under the lock");
            let taken = idle().pop();
            let mut graphs = taken.unwrap_or_else(|| {
                let (program, solution) = (solved.borrow_owner(), &**solved.borrow_dependent());
                Graphs::new(self.0.pipeline.answers(program, solution, None))
            });
            graphs.answers.only = self.1.as_deref().map(Vec::from);
            let found = question(&mut graphs);
            idle().push(graphs);
            found.map_err(failure)
        })
    }

    fn sites(
        &self,
        find: impl FnOnce(&mut Graphs) -> anyhow::Result<Vec<(FunctionId, Origin, answers::Answer)>>,
    ) -> Result<Vec<Site<'_>>, Error> {
        self.ask(|graphs| {
            let (sites, mut shared) = (find(graphs)?.into_iter(), FxHashMap::default());
            Ok(sites.map(|site| self.site(site, &graphs.answers, &mut shared)).collect())
        })
    }

    fn site(
        &self,
        (function, origin, answer): (FunctionId, Origin, answers::Answer),
        answers: &Answers,
        shared: &mut FxHashMap<SetId, Arc<ObjectSet>>,
    ) -> Site<'_> {
        Site {
            function: &self.program().functions[function].name,
            location: location(self.program(), origin.position),
            answer: self.publish(answer, answers, shared),
        }
    }

    fn publish(
        &self,
        answer: answers::Answer,
        answers: &Answers,
        shared: &mut FxHashMap<SetId, Arc<ObjectSet>>,
    ) -> Answer<'_> {
        let copy = || answers.sets()[answer.set].clone().into();
        let targets =
            Targets(self.program(), shared.entry(answer.set).or_insert_with(copy).clone());
        match answer.verdict {
            Verdict::Known => Answer::Known(targets),
            Verdict::Unknown(cause) => {
                Answer::Unknown { cause: cause.describe(self.program()), targets }
            }
            Verdict::Unreachable => Answer::Unreachable,
        }
    }
}
