//! Finds where a run used the same bytes as members of two unrelated structs.

use super::Run;
use super::plan::Probe;
use crate::ir::{Access, LayoutId, LeafKind, Member, Program};
use std::collections::BTreeMap;

/// A pointer was stored as one struct's member, and its bytes were loaded as another's.
pub struct TypeBreak {
    pub store: (Probe, LayoutId),
    pub load: (Probe, LayoutId),
}

/// One for each pair of structs.
pub fn breaks(program: &Program, run: &Run) -> Vec<TypeBreak> {
    let Some(typing) = program.typing.as_ref().filter(|it| it.levers.trust_types()) else {
        return Vec::new();
    };
    let layouts = &typing.layouts;
    let member = |probe: Probe, access| {
        let site = probe.kind.access().filter(|site| site.access == access)?;
        let member = typing.of(probe.function).access(site.origin)?.member;
        (!layouts.is_vague(member) && layouts.leaf(member).kind == LeafKind::Pointer)
            .then_some(member)
    };
    let mut found = BTreeMap::new();
    for (a, b) in run.seen.pairs.iter().flat_map(|&(a, b)| [(a, b), (b, a)]) {
        let (store, load) = (run.plan.probes[a], run.plan.probes[b]);
        let members: Option<(Member, _)> =
            member(store, Access::Store).zip(member(load, Access::Load));
        if let Some((a, b)) = members.filter(|&(a, b)| !layouts.may_be_one(a, b)) {
            let found = found.entry((a.layout.min(b.layout), a.layout.max(b.layout)));
            found.or_insert(TypeBreak { store: (store, a.layout), load: (load, b.layout) });
        }
    }
    found.into_values().collect()
}
