//! How often two accesses may touch one byte, and what matching signatures alone would give.

use crate::graphs::calls::CallAnswer;
use crate::ir::Access;
use crate::pta::answers::meet::{Target, meet};
use crate::pta::answers::{Answers, SiteAnswer, offsets};
use rustc_hash::FxHashMap;

const PAIRS: usize = 20_000;
const SEED: u64 = 1;

/// Of pairs of a store and any access, drawn from the sites that have a target.
pub fn alias_rate(answers: &Answers, sites: &[SiteAnswer]) -> f64 {
    let sites: Vec<_> = sites.iter().filter(|it| it.answer.size > 0).cloned().collect();
    let stores: Vec<_> =
        (0..sites.len()).filter(|&it| sites[it].site.access == Access::Store).collect();
    if stores.is_empty() {
        return 0.0;
    }
    let offsets = offsets::find(&sites, answers);
    let target = |site: usize| Target {
        answer: sites[site].answer,
        spans: &offsets.sets[offsets.of_sites[site] as usize],
    };
    let mut random = fastrand::Rng::with_seed(SEED);
    let mut draw = |count: usize| random.u64(..count as u64) as usize;
    let met = (0..PAIRS).filter(|_| {
        let (store, other) = (stores[draw(stores.len())], draw(sites.len()));
        meet(answers, target(store), target(other))
    });
    met.count() as f64 / PAIRS as f64
}

/// The mean count of functions whose address is taken and whose signature is the call's, over the
/// indirect calls that have a callee. `None` if signatures are not known.
pub fn signature_callees(answers: &Answers, calls: &[CallAnswer]) -> Option<f64> {
    let (program, typing) = (answers.program, answers.program.typing.as_ref()?);
    let mut taken = program.address_taken_functions();
    taken.retain(|&it| typing.of(it).signature.is_some());
    let mut counts = FxHashMap::default();
    let calls = calls.iter().filter(|it| it.is_indirect() && it.answer.size > 0);
    let signatures = calls.filter_map(|it| typing.of(it.function).call(it.call.origin));
    let counts: Vec<_> = signatures
        .map(|call| {
            let count = || taken.iter().filter(|&&it| typing.accepts(it, call)).count();
            *counts.entry(call).or_insert_with(count)
        })
        .collect();
    Some(counts.iter().sum::<usize>() as f64 / counts.len().max(1) as f64)
}
