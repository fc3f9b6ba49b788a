//! Holds `writers` and `readers` to a run.
//!
//! An access that names a member shows where that is. Whatever touches the same bytes within one
//! lifetime has touched the member too, and must be listed.

use super::Run;
use super::check::{Check, Counts, Fault, Miss, Tally};
use super::plan::ProbeId;
use crate::clients::accesses::{self, Found, Listed};
use crate::graphs::Graphs;
use crate::graphs::members::{Effort, Field, Means};
use crate::ir::{Access, Program};
use crate::pta::answers::Verdict;
use crate::support::Adjacency;
use anyhow::Result;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

const KINDS: [Access; 2] = [Access::Store, Access::Load];

/// The members and globals that one name stands for.
pub type Named = (String, Vec<Field>);

pub fn all(program: &Program) -> Vec<Named> {
    let mut by_name = BTreeMap::<_, Vec<_>>::new();
    Field::all(program)
        .into_iter()
        .for_each(|it| by_name.entry(it.name(program)).or_default().push(it));
    by_name.into_iter().collect()
}

/// Adds a tally for each of the names, and their misses.
pub fn check(check: &mut Check, run: &Run, graphs: &mut Graphs, names: &[Named]) -> Result<()> {
    let (program, plan) = (graphs.answers.program, &run.plan);
    let fields = Vec::from_iter(names.iter().flat_map(|it| it.1.iter().cloned()));
    let mut lists = accesses::list(graphs, &fields, KINDS, Effort::Full)?.into_iter();
    let pairs = run.seen.pairs.iter().flat_map(|&(a, b)| [(a.raw(), b.raw()), (b.raw(), a.raw())]);
    let partners = Adjacency::new(plan.probes.len(), pairs);
    let ran = FxHashSet::from_iter(run.seen.observations.iter().map(|it| it.probe));
    for (name, fields) in names {
        let (mut listed, mut touched) = ([Vec::new(), Vec::new()], BTreeMap::new());
        for (field, lists) in fields.iter().zip(lists.by_ref()) {
            let named =
                lists.iter().flat_map(|it| &it.found).filter(|it| shows(program, field, it));
            let probes = named.flat_map(|it| plan.accesses_at.get(&it.spot())).flatten();
            for &witness in probes.filter(|it| ran.contains(it)) {
                let others = partners.of(witness.raw()).iter().copied().map(ProbeId::from_raw);
                touched.extend(others.chain([witness]).map(|it| (it, witness)));
            }
            listed.iter_mut().zip(lists).for_each(|(all, list)| all.push(list));
        }
        let [writers, readers] = [0, 1].map(|kind| {
            let Listed { found, .. } = accesses::merged(program, listed[kind].drain(..));
            let is_certain =
                BTreeMap::from_iter(found.iter().map(|it| (it.spot(), it.is_certain(program))));
            let certain = is_certain.values().filter(|&&it| it).count();
            let mut counts =
                Counts { listed: found.len(), certain, seen: 0, seen_unnamed: 0, missed: 0 };
            for (&id, &witness) in &touched {
                let probe = plan.probes[id];
                if probe.kind.access().is_none_or(|it| it.access != KINDS[kind]) {
                    continue;
                }
                let listing = is_certain.get(&(probe.function, probe.origin.instruction));
                counts.seen += 1;
                counts.seen_unnamed += usize::from(listing != Some(&true));
                if listing.is_none() {
                    counts.missed += 1;
                    let fault =
                        Fault::Member { tally: check.tallies.len(), other: plan.probes[witness] };
                    check.misses.push(Miss { probe, object: None, verdict: Verdict::Known, fault });
                }
            }
            counts
        });
        check.tallies.push(Tally { field: name.clone(), writers, readers });
    }
    Ok(())
}

/// Whether it touches the member's bytes and no others. Bit-fields share theirs in any case.
fn shows(program: &Program, field: &Field, found: &Found) -> bool {
    let Field::Member(_, steps) = field else { return false };
    let types = &program.source_types;
    let fits = steps.last().map(|&it| types.member(it)).is_none_or(|member| {
        member.bits.is_some() || u64::from(found.touch.site.size) <= types.list[member.of_type].size
    });
    found.is_certain(program) && found.touch.means == Means::Instruction && fits
}
