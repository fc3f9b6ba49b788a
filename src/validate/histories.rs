//! Finds the pairs of accesses in the histories of bytes, which `runtime/histories.c` records.

use super::plan::ProbeId;
use crate::support::Adjacency;

/// A history: an earlier one, by its index, and one more access.
pub struct Step {
    /// `None` if the process died while it wrote this.
    pub probe: Option<ProbeId>,
    pub earlier: Option<u32>,
}

/// Sorted and distinct, with the lesser probe first.
pub fn pairs(steps: &[Step], probes: usize) -> Vec<(ProbeId, ProbeId)> {
    let joins = steps.iter().filter_map(|step| Some((step.probe?.raw(), step.earlier?)));
    let joined = Adjacency::new(probes, joins);
    // The last probe that came to each step, and that was paired with each probe.
    let (mut visitors, mut partners) = (vec![u32::MAX; steps.len()], vec![u32::MAX; probes]);
    let mut pairs = Vec::new();
    for probe in (0..probes).map(ProbeId::new) {
        let is_new = |last: &mut u32| std::mem::replace(last, probe.raw()) != probe.raw();
        for &history in joined.of(probe.raw()) {
            let mut next = Some(history);
            while let Some(at) = next.filter(|&at| is_new(&mut visitors[at as usize])) {
                let Step { probe: other, earlier } = steps[at as usize];
                let other = other.filter(|other| is_new(&mut partners[other.index()]));
                pairs.extend(other.map(|other| (probe.min(other), probe.max(other))));
                next = earlier;
            }
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}
