//! The accesses of members and globals, as reports list them.

use crate::frontend::llvm::models::{Role, arguments_with};
use crate::graphs::Graphs;
use crate::graphs::calls::CallGraph;
use crate::graphs::members::classes::FieldTouches;
use crate::graphs::members::{Effort, Evidence, Field, Means, Root, Touch};
use crate::ir::{Access, FunctionId, Program, Spot};
use anyhow::Result;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

#[derive(Clone, Default)]
pub struct Listed {
    /// The certain ones first.
    pub found: Vec<Found>,
    /// Unseen code has its address, or reflection that is not resolved may touch it.
    pub through_unseen: bool,
    /// A bounded search has left out some that are possible.
    pub is_cut_short: bool,
}

#[derive(Clone, Copy)]
pub struct Found {
    pub touch: Touch,
    pub evidence: Evidence,
}

impl Found {
    pub fn spot(&self) -> Spot {
        (self.touch.function, self.touch.site.origin.instruction)
    }

    /// What a function with no footprint does to the member that it is handed is not known.
    pub fn is_certain(&self, program: &Program) -> bool {
        self.evidence == Evidence::Named
            && match self.touch.means {
                Means::Call(callee) => program.functions[callee].footprint.is_some(),
                means => means == Means::Instruction,
            }
    }

    pub fn callee<'a>(&self, program: &'a Program) -> Option<&'a str> {
        let Means::Call(callee) = self.touch.means else { return None };
        Some(program.short_name(callee))
    }

    /// For people: why it is listed. Empty for a plain access of the member.
    pub fn how(&self, program: &Program) -> String {
        let types = &program.source_types;
        let means = match self.touch.means {
            Means::Handover(path) => {
                Some(format!("handed to a library in {}", types.path_name(path)))
            }
            _ => self.callee(program).map(|it| format!("by {it}")),
        };
        let named = self.touch.path.map(|it| types.path_name(it));
        let evidence = match (self.evidence, named) {
            (Evidence::Named, _) => None,
            (Evidence::NamedInAnother, _) => Some("through a pointer that may be to it".to_owned()),
            (Evidence::Overlap, None) => Some("as part of something larger".to_owned()),
            (_, Some(other)) => Some(format!("as {other}")),
            (Evidence::Pointer, None) => Some("through a pointer".to_owned()),
        };
        Vec::from_iter(means.into_iter().chain(evidence)).join(", ")
    }
}

/// Of each field, for each kind of access. The members of one record share the work.
pub fn list<const KINDS: usize>(
    graphs: &mut Graphs,
    fields: &[Field],
    kinds: [Access; KINDS],
    effort: Effort,
) -> Result<Vec<[Listed; KINDS]>> {
    let (program, calls) = (graphs.answers.program, graphs.calls()?);
    let sifter = Sifter::new(program, &calls);
    let mut all = vec![kinds.map(|_| Listed::default()); fields.len()];
    let (mut of_classes, mut by_root) = (Vec::new(), BTreeMap::<Root, Vec<_>>::new());
    for (index, field) in fields.iter().enumerate() {
        match field {
            Field::OfClass(field) => of_classes.push(*field),
            Field::Member(root, steps) => by_root.entry(*root).or_default().push((index, steps)),
        }
    }
    if program.has_classes() {
        let answers = &mut graphs.answers;
        for (kind, access) in kinds.into_iter().enumerate() {
            let touches = FieldTouches::new(answers, &calls, &of_classes, access)?;
            for (listed, &field) in all.iter_mut().zip(&of_classes) {
                let found = sifter.sift(touches.of(answers, field).into_iter(), access);
                listed[kind] = Listed {
                    found,
                    through_unseen: touches.escapes(answers, field),
                    is_cut_short: false,
                };
            }
        }
        return Ok(all);
    }
    let roots = by_root
        .iter()
        .map(|(&root, all)| (root, if let [one] = &all[..] { &one.1[..] } else { &[] }));
    let (roots, only) = (Vec::from_iter(roots), (KINDS == 1).then_some(kinds[0]));
    let of_roots =
        graphs.members()?.of_each(&graphs.answers, &calls, (&roots, effort), only, |reach| {
            let (through_unseen, is_cut_short) = (reach.escapes(), !reach.trace.is_complete);
            let members = by_root[&reach.trace.whole.root].iter().map(|&(index, steps)| {
                let touches = Vec::from_iter(reach.of_member(steps));
                let found = |access| sifter.sift(touches.iter().map(|it| (*it.0, it.1)), access);
                (
                    index,
                    kinds.map(|access| Listed {
                        found: found(access),
                        through_unseen,
                        is_cut_short,
                    }),
                )
            });
            Vec::from_iter(members)
        });
    of_roots.into_iter().flatten().for_each(|(index, listed)| all[index] = listed);
    Ok(all)
}

/// For the fields of one name.
pub fn merged(program: &Program, all: impl Iterator<Item = Listed>) -> Listed {
    let mut merged = Listed::default();
    for Listed { found, through_unseen, is_cut_short } in all {
        merged.found.extend(found);
        merged.through_unseen |= through_unseen;
        merged.is_cut_short |= is_cut_short;
    }
    keep_surest(program, &mut merged.found);
    merged
}

/// One for each instruction, with the certain ones first.
fn keep_surest(program: &Program, found: &mut Vec<Found>) {
    found.sort_by_key(|it| (it.spot(), !it.is_certain(program), it.evidence));
    found.dedup_by_key(|it| it.spot());
    found.sort_by_key(|it| (!it.is_certain(program), it.evidence));
}

/// Leaves out what is no access of a member, and what is only possible in code that never runs.
struct Sifter<'a> {
    program: &'a Program,
    calls: &'a CallGraph,
    releasers: FxHashSet<FunctionId>,
}

impl<'a> Sifter<'a> {
    fn new(program: &'a Program, calls: &'a CallGraph) -> Self {
        let names = arguments_with(Role::Releases);
        let all = program.functions.iter_enumerated();
        let releasers = all.filter(|it| names.contains_key(it.1.linker_name())).map(|it| it.0);
        Self { program, calls, releasers: releasers.collect() }
    }

    fn sift(&self, all: impl Iterator<Item = (Touch, Evidence)>, access: Access) -> Vec<Found> {
        let counts = |it: &Found| {
            it.touch.site.access == access
                && !matches!(it.touch.means, Means::Call(callee) if self.releasers.contains(&callee))
                && (it.is_certain(self.program) || self.calls.runs(it.touch.function))
        };
        let mut found =
            all.map(|(touch, evidence)| Found { touch, evidence }).filter(counts).collect();
        keep_surest(self.program, &mut found);
        found
    }
}
