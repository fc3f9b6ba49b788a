//! Directional graphs against a literal closure of matched, rising and falling paths.

use super::*;
use std::collections::BTreeSet;

const FUNCTIONS: u32 = 4;
const LOCALS: u32 = 7;
const GLOBALS: u32 = 2;
const NODES: u32 = FUNCTIONS * LOCALS + GLOBALS;

type Pairs = BTreeSet<(Node, Node)>;

fn random_parts(seed: u64) -> Parts {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut parts = Parts {
        global: (0..NODES).map(|node| node >= FUNCTIONS * LOCALS).collect(),
        seeds: (0..NODES).map(|node| (node, ObjectId::from_raw(node))).collect(),
        ..Parts::default()
    };
    let visible_in = |function: u32, random: &mut fastrand::Rng| match random.u8(..12) {
        0 => random.u32(FUNCTIONS * LOCALS..NODES),
        _ => function * LOCALS + random.u32(..LOCALS),
    };
    for _ in 0..random.u32(5..25) {
        let function = random.u32(..FUNCTIONS);
        parts.level.push((visible_in(function, &mut random), visible_in(function, &mut random)));
    }
    for occurrence in 0..random.u32(2..8) {
        let (caller, function) = (random.u32(..FUNCTIONS), random.u32(..FUNCTIONS));
        for generic in function * LOCALS..function * LOCALS + 3 {
            let instance = visible_in(caller, &mut random);
            parts.cross(Crossing { generic, instance, occurrence }, random.bool(), random.bool());
        }
    }
    parts
}

fn compose(first: &Pairs, second: &Pairs) -> Pairs {
    let onward = |&(from, via): &(Node, Node)| {
        second.range((via, 0)..(via + 1, 0)).map(move |&(_, to)| (from, to))
    };
    first.iter().flat_map(onward).collect()
}

/// Reflexive and transitive.
fn closure(mut pairs: Pairs) -> Pairs {
    pairs.extend((0..NODES).map(|node| (node, node)));
    loop {
        let longer = compose(&pairs, &pairs);
        if longer == pairs {
            return pairs;
        }
        pairs = longer;
    }
}

fn literal_paths(parts: &Parts) -> Pairs {
    let mut matched = closure(parts.level.iter().copied().collect());
    loop {
        let mut more = matched.clone();
        for call in &parts.negative {
            let exits = parts.positive.iter().filter(|exit| exit.occurrence == call.occurrence);
            let exits = exits.filter(|exit| matched.contains(&(call.generic, exit.generic)));
            more.extend(exits.map(|exit| (call.instance, exit.instance)));
        }
        if more == matched {
            break;
        }
        matched = closure(more);
    }
    let up = closure(
        &matched | &parts.positive.iter().map(|edge| (edge.generic, edge.instance)).collect(),
    );
    let down = closure(
        &matched | &parts.negative.iter().map(|edge| (edge.instance, edge.generic)).collect(),
    );
    let once = compose(&up, &down);
    let to_globals = once.iter().copied().filter(|&(_, to)| parts.global[to as usize]).collect();
    compose(&closure(to_globals), &once)
}

#[test]
fn directional_flow_follows_exactly_the_valid_paths() {
    let mut summaries = 0;
    for seed in 0..150 {
        let parts = random_parts(seed);
        let expected = literal_paths(&parts);
        let graph = FlowGraph::new(parts);
        let all = graph.objects_at_each(&(0..NODES).map(Some).collect::<Vec<_>>());
        let found = (0..NODES).flat_map(|to| {
            all.pool[all.sets[to as usize]].iter().map(move |from| (from.raw(), to))
        });
        assert_eq!(found.collect::<Pairs>(), expected, "seed {seed}");
        summaries += graph.summary_edges;
    }
    assert!(summaries > 50, "only {summaries} summary edges");
}
