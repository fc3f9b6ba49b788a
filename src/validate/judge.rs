//! Matches what a run touched or called with the objects of an answer.

use super::Run;
use super::log::Observation;
use super::plan::ProbeKind;
use crate::ir::{FunctionId, FunctionKind, HeapContext, ObjectId, ObjectKind, Program};
use crate::pta::answers::offsets::{Span, SpannedSet};
use crate::pta::answers::{Answer, Verdict};
use crate::pta::sets::{ObjectSet, SetId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The models that allocate and also read a stream. The buffer that the library gives the stream
/// on the way gets the same tag as the block that the program asked for.
const STREAM_READERS: [&str; 3] = ["getline", "getdelim", "scanf"];

pub enum Fit {
    /// The answer has the very object.
    Exact,
    /// The run cannot name the object, and the answer has one that it could be.
    Plausible,
    Missed,
}

pub struct Judge<'a> {
    run: &'a Run,
    program: &'a Program,
    library_code: ObjectSet,
    library_data: ObjectSet,
    /// The tags of the calls of [`STREAM_READERS`].
    stream_tags: FxHashSet<ObjectId>,
    /// The sites that a pool carves up. A run does not tell their objects apart.
    pooled: FxHashSet<ObjectId>,
    sites: FxHashMap<SetId, ObjectSet>,
}

impl<'a> Judge<'a> {
    pub fn new(run: &'a Run, program: &'a Program) -> Self {
        let owned = |is_code| {
            let objects = program.objects.iter_enumerated().filter(|(_, it)| it.library_owned);
            let objects = objects.filter(|(_, it)| (it.kind == ObjectKind::Function) == is_code);
            objects.map(|(id, _)| id).collect()
        };
        let reads_stream = |id: FunctionId| {
            let function = &program.functions[id];
            function.kind == FunctionKind::Modelled
                && STREAM_READERS.iter().any(|reader| function.name.ends_with(reader))
        };
        let mut stream_tags = FxHashSet::default();
        for (id, function) in program.functions.iter_enumerated() {
            stream_tags.extend(reads_stream(id).then_some(function.object));
            for call in &function.body.calls {
                if call.callee.direct().is_some_and(reads_stream) {
                    stream_tags.extend(run.plan.allocation_at.get(&(id, call.origin.instruction)));
                }
            }
        }
        let (library_code, library_data) = (owned(true), owned(false));
        let copies = program.typing.iter().flat_map(|it| it.copies.keys());
        let pooled =
            copies.filter(|it| matches!(it.1, HeapContext::Carved(..))).map(|it| it.0).collect();
        Self {
            run,
            program,
            library_code,
            library_data,
            stream_tags,
            pooled,
            sites: FxHashMap::default(),
        }
    }

    pub fn fit(&mut self, kind: ProbeKind, tag: ObjectId, answer: Answer, set: &ObjectSet) -> Fit {
        if answer.verdict == Verdict::Unreachable {
            return Fit::Missed;
        }
        let objects = self.objects_with_tag(kind, tag);
        if matches!(kind, ProbeKind::Entry) || objects.iter().any(|&object| set.contains(object)) {
            return Fit::Exact;
        }
        let is_plausible = if matches!(kind, ProbeKind::IndirectCall) {
            // A library can hand out the address of its own function without the program's help.
            let is_generated =
                objects.iter().all(|&it| self.program.objects[it].function.is_none());
            is_generated && answer.is_unknown()
                || (objects.is_empty() || self.is_library_function(tag))
                    && (answer.is_unknown() || set.intersects(&self.library_code))
        } else if objects.is_empty() || self.stream_tags.contains(&tag) {
            answer.is_unknown() || set.intersects(&self.library_data)
        } else {
            false
        };
        if is_plausible || self.has_copy(answer.set, set, &objects) {
            Fit::Plausible
        } else {
            Fit::Missed
        }
    }

    /// What the answer says of the bytes touched, in all of its objects that may be the one seen.
    /// `None` if it may be any, or the run cannot tell where the object starts.
    pub fn span_given(
        &self,
        seen: Observation,
        set: &ObjectSet,
        spans: &SpannedSet,
    ) -> Option<Span> {
        let (program, plan) = (self.program, &self.run.plan);
        if plan.unmeasured.contains(&program.site_of(seen.tag))
            || self.stream_tags.contains(&seen.tag)
            || self
                .objects_with_tag(plan.probes[seen.probe].kind, seen.tag)
                .iter()
                .any(|&it| self.pooled.contains(&program.site_of(it)))
        {
            return None;
        }
        let mut objects = self.objects_with_tag(plan.probes[seen.probe].kind, seen.tag);
        let wrapped = objects.iter().filter(|&&object| program.objects[object].has_copies);
        let sites: Vec<_> = wrapped.map(|&object| program.site_of(object)).collect();
        objects.retain(|&object| set.contains(object));
        if !sites.is_empty() {
            objects.extend(set.iter().filter(|&object| sites.contains(&program.site_of(object))));
        }
        let spans = objects.into_iter().map(|object| spans.span(object));
        spans.reduce(|a, b| Some(a?.either(b?)))?
    }

    /// The objects that the run cannot tell apart; none for memory in no tracked object.
    pub fn objects_with_tag(&self, kind: ProbeKind, tag: ObjectId) -> Vec<ObjectId> {
        if tag == Program::EXTERNAL {
            return Vec::new();
        }
        let allocations = &self.run.plan.allocations;
        let aliases = self.run.seen.aliases.get(&tag).into_iter().flatten().copied();
        let names = std::iter::once(tag).chain(aliases);
        match (self.is_library_function(tag), kind) {
            (true, ProbeKind::IndirectCall) => names.collect(),
            // The blocks that it allocated when it was called through a pointer.
            (true, _) => names.filter_map(|it| allocations.get(&it)).flatten().copied().collect(),
            (false, _) => allocations.get(&tag).cloned().unwrap_or_else(|| names.collect()),
        }
    }

    fn is_library_function(&self, object: ObjectId) -> bool {
        let function = self.program.objects[object].function;
        function.is_some_and(|id| {
            matches!(
                self.program.functions[id].kind,
                FunctionKind::Modelled | FunctionKind::Unmodelled
            )
        })
    }

    /// A block keeps a wrapper's own tag where the run did not see which call it was for.
    fn has_copy(&mut self, id: SetId, set: &ObjectSet, objects: &[ObjectId]) -> bool {
        let program = self.program;
        let is_wrapped = |&&it: &&ObjectId| {
            program.objects[it].has_copies || self.pooled.contains(&program.site_of(it))
        };
        objects.iter().filter(is_wrapped).any(|&object| {
            let sites = || set.iter().map(|target| program.site_of(target)).collect();
            self.sites.entry(id).or_insert_with(sites).contains(program.site_of(object))
        })
    }
}
