//! Compares the methods and calls of a run with an analysis's call graph.

mod causes;

use super::Run;
use super::record::{Entry, Frame};
use crate::frontend::jvm::{JavaProgram, class_and_name};
use crate::graphs::Graphs;
use crate::graphs::calls::CallAnswer;
use crate::ir::{FunctionId, FunctionKind, Position};
use crate::pta::answers::Answers;
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};

const REFLECTION: [&str; 2] = ["jdk.internal.reflect.", "sun.reflect."];

pub struct Check<'r> {
    pub analysis: &'static str,
    /// How many methods the application has.
    pub methods: usize,
    pub misses: Vec<Miss<'r>>,
    pub assumptions: Vec<String>,
}

pub struct Miss<'r> {
    pub entry: &'r Entry,
    /// Whether the method itself was called unreachable, rather than one call of it left out.
    pub is_method: bool,
    /// Of the method or of the call.
    pub line: Option<(String, u32)>,
    /// The reported assumption that the run broke.
    pub cause: Option<String>,
    /// The analysis did not rule it out: the answer that lacks it is *unknown*.
    pub is_in_unknown: bool,
}

/// An analysis's call graph, by the names that a recording has.
pub struct Predicted<'a, 'p> {
    pub java: &'p JavaProgram,
    answers: &'a Answers<'p>,
    pub functions: FxHashMap<&'p str, FunctionId>,
    running: FxHashSet<FunctionId>,
    calls: FxHashMap<FunctionId, Vec<CallAnswer<'p>>>,
}

impl<'r> Check<'r> {
    pub fn new<'p>(
        analysis: &'static str,
        run: &'r Run,
        java: &'p JavaProgram,
        graphs: &mut Graphs<'p>,
    ) -> Result<Self> {
        let program = &java.program;
        let mut calls = FxHashMap::<_, Vec<_>>::default();
        let (call_graph, answers) = (graphs.calls()?, &mut graphs.answers);
        for call in call_graph.reported(answers)? {
            calls.entry(call.function).or_default().push(call);
        }
        let running = call_graph.running.iter().copied().collect();
        let functions = program.functions.iter_enumerated().map(|(id, it)| (it.name.as_str(), id));
        let graph = Predicted { java, answers, functions: functions.collect(), running, calls };
        let mut seen = FxHashSet::default();
        let mut misses = Vec::new();
        for entry in &run.entries {
            let is_first = seen.insert(&entry.method);
            let miss = |is_method, position: Option<Position>| {
                let line = position.map(|at| (program.files[at.file].clone(), at.line.get()));
                let is_in_unknown = if is_method {
                    graph.is_unfollowed(&entry.method)
                } else {
                    graph.is_call_unknown(entry)
                };
                Miss { entry, is_method, line, cause: None, is_in_unknown }
            };
            if is_first && !graph.runs(&entry.method) {
                let function = graph.functions.get(entry.method.as_str());
                misses.push(miss(
                    true,
                    function.and_then(|&it| program.objects[program.functions[it].object].position),
                ));
            }
            if let Some(caller) = entry.call_site().filter(|_| !graph.has_call(entry)) {
                misses.push(miss(
                    false,
                    graph.calls_at(caller).next().and_then(|it| it.call.origin.position),
                ));
            }
        }
        causes::trace(&graph, &mut misses);
        let methods =
            program.functions.iter().filter(|it| it.kind == FunctionKind::Defined).count();
        Ok(Self { analysis, methods, misses, assumptions: program.assumptions.clone() })
    }
}

impl Entry {
    /// `None` if the JVM itself made the call, at a moment of its own choosing.
    pub fn call_site(&self) -> Option<&Frame> {
        self.caller.as_ref().filter(|_| class_and_name(&self.method).1 != "<clinit>")
    }
}

impl Predicted<'_, '_> {
    pub fn runs(&self, method: &str) -> bool {
        self.functions.get(method).is_some_and(|function| self.running.contains(function))
    }

    /// Whether the frame's class is in neither the inputs nor the JDK.
    pub fn is_generated(&self, frame: &Frame) -> bool {
        self.java.path.source(&class_and_name(&frame.method).0.replace('.', "/")).is_none()
    }

    pub fn is_unknown_at(&self, frame: &Frame) -> bool {
        self.calls_at(frame).any(|it| it.answer.is_unknown())
    }

    fn is_unfollowed(&self, method: &str) -> bool {
        self.functions.get(method).is_some_and(|&it| self.answers.of_idle(it).is_unknown())
    }

    /// A call that the JDK or generated code made has no answer but that of the call which led there.
    fn is_call_unknown(&self, entry: &Entry) -> bool {
        let mut frames = entry.caller.iter().chain(&entry.origin);
        frames.any(|it| self.is_unknown_at(it) || self.is_unfollowed(&it.method))
            || entry.caller != entry.origin && self.is_unfollowed(&entry.method)
    }

    fn calls_in(&self, method: &str) -> impl Iterator<Item = &CallAnswer<'_>> {
        self.functions
            .get(method)
            .and_then(|function| self.calls.get(function))
            .into_iter()
            .flatten()
    }

    fn calls_at(&self, frame: &Frame) -> impl Iterator<Item = &CallAnswer<'_>> {
        self.calls_in(&frame.method).filter(|it| it.call.origin.instruction == frame.instruction)
    }

    /// Where a model stands for some of the JDK's frames, its call is in a frame below them.
    fn has_call(&self, entry: &Entry) -> bool {
        let Some(&callee) = self.functions.get(entry.method.as_str()) else { return false };
        let callee = self.java.program.functions[callee].object;
        let reaches = |it: &CallAnswer| self.answers.sets()[it.answer.set].contains(callee);
        let below = entry.origin.iter().flat_map(|origin| self.calls_at(origin));
        let below = below.chain(entry.through.iter().flat_map(|method| self.calls_in(method)));
        // A proxy's class is generated, and the call graph leads from its caller to its handler.
        let is_proxied = entry.caller.as_ref().is_some_and(|it| self.is_generated(it));
        // So are the frames of reflection, which a method reference may lead straight into.
        let is_reflective = entry
            .caller
            .as_ref()
            .is_some_and(|it| REFLECTION.iter().any(|package| it.method.starts_with(package)));
        // The JVM runs finalizers on a thread of its own; the model, where the object is made.
        let is_finalizer = entry.origin.is_none() && entry.method.ends_with(".finalize()V");
        entry.caller.iter().flat_map(|caller| self.calls_at(caller)).any(reaches)
            || below
                .filter(|it| is_proxied || is_reflective || !it.call.kind.is_written())
                .any(reaches)
            || is_finalizer && self.runs(&entry.method)
    }
}
