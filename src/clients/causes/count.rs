//! Counts the sites that each group of seeds leads to.

use super::spread::Node;
use crate::support::Adjacency;
use rayon::prelude::*;
use std::collections::VecDeque;

/// Where much is unknown, most seeds lead to one *hub*. What lies beyond it is searched only once.
pub fn sites_reached(graph: &Adjacency, groups: &[Vec<Node>], sites: &[Node]) -> Vec<usize> {
    let reversed = Adjacency::new(graph.nodes(), graph.pairs().map(|(from, to)| (to, from)));
    let crossings = |&node: &Node| graph.of(node).len() * reversed.of(node).len();
    let hub = Vec::from_iter((0..graph.nodes() as Node).max_by_key(crossings));
    let (before_hub, beyond_hub) = (reversed.reach(hub.clone()), graph.reach(hub));
    let (through_hub, others): (Vec<_>, _) =
        (0..groups.len()).partition(|&it| groups[it].iter().any(|&seed| before_hub[seed as usize]));

    let mut counts = vec![0; groups.len()];
    for (indices, known) in [(through_hub, beyond_hub), (others, vec![false; graph.nodes()])] {
        let shared = sites.iter().filter(|&&it| known[it as usize]).count();
        let found = indices.par_chunks(u64::BITS as usize).flat_map_iter(|indices| {
            let bits = reach(graph, indices.iter().map(|&it| &groups[it][..]), &known);
            let reached: Vec<_> =
                sites.iter().map(|&it| bits[it as usize]).filter(|&it| it != 0).collect();
            (0..indices.len())
                .map(move |bit| reached.iter().filter(|&&it| it >> bit & 1 == 1).count())
        });
        for (index, own) in indices.iter().zip(found.collect::<Vec<_>>()) {
            counts[*index] = shared + own;
        }
    }
    counts
}

/// For each node that is not `known`, one bit for each of up to 64 groups that leads to it.
fn reach<'a>(
    graph: &Adjacency,
    groups: impl Iterator<Item = &'a [Node]>,
    known: &[bool],
) -> Vec<u64> {
    let mut bits = vec![0_u64; graph.nodes()];
    let mut is_queued = vec![false; graph.nodes()];
    let mut queue = VecDeque::new();
    for (seeds, bit) in groups.zip(0..u64::BITS) {
        for &seed in seeds.iter().filter(|&&it| !known[it as usize]) {
            bits[seed as usize] |= 1 << bit;
            queue.push_back(seed);
        }
    }
    while let Some(from) = queue.pop_front() {
        is_queued[from as usize] = false;
        let own = bits[from as usize];
        for &to in graph.of(from) {
            if !known[to as usize] && own & !bits[to as usize] != 0 {
                bits[to as usize] |= own;
                queue.extend((!std::mem::replace(&mut is_queued[to as usize], true)).then_some(to));
            }
        }
    }
    bits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_those_of_one_search_for_each_group() {
        for seed in 0..50 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut nodes = |count| Vec::from_iter((0..count).map(|_| random.u32(..100)));
            let edges = Vec::from_iter(nodes(130).into_iter().zip(nodes(130)));
            let graph = Adjacency::new(100, edges.into_iter());
            let (groups, sites) = (Vec::from_iter((0..150).map(|it| nodes(it % 3))), nodes(60));
            let expected = groups.iter().map(|seeds| {
                let reached = graph.reach(seeds.clone());
                sites.iter().filter(|&&it| reached[it as usize]).count()
            });
            assert_eq!(sites_reached(&graph, &groups, &sites), Vec::from_iter(expected), "{seed}");
        }
    }
}
