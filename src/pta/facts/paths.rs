//! Algorithm 4 of Whaley and Lam: numbers the call paths to each method.
//!
//! A method's contexts are 1 to n, and each edge into it adds a constant to its caller's. The
//! methods of one cycle share their contexts.

use super::{CallEdges, Facts};
use crate::datalog::{Cell, Element};
use crate::ir::CallKind;
use petgraph::graph::{DiGraph, NodeIndex};

/// The call paths past this many share the last context.
const MOST_CONTEXTS: Element = (1 << 63) - 1;

/// What the numbering found.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Paths {
    /// Of all methods together, merged or not.
    pub count: f64,
    /// The most contexts of one method.
    pub most_contexts: Element,
    /// The methods with more paths than contexts.
    pub merged_methods: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub caller: usize,
    pub site: Element,
    pub callee: usize,
    /// The callee runs once, whoever calls it.
    pub is_initializer: bool,
}

impl Facts<'_> {
    pub(super) fn edges(&self, graph: &CallEdges) -> Vec<Edge> {
        let method = |function| self.numbering.function(function).map(|method| method as usize);
        let edges = graph.edges.iter().filter_map(|&(caller, call, callee)| {
            Some(Edge {
                caller: method(caller)?,
                site: self.numbering.call(caller, call)?,
                callee: method(callee)?,
                is_initializer: self.program.body(caller).calls[call].kind == CallKind::Initializer,
            })
        });
        edges.collect()
    }

    pub fn add_paths(&mut self, graph: &CallEdges) -> Paths {
        let method = |function| self.numbering.function(function).map(|method| method as usize);
        let edges = self.edges(graph);
        let roots: Vec<_> = self.program.roots.iter().filter_map(|&root| method(root)).collect();
        let numbered = number(self.numbering.functions.len(), &roots, &edges, MOST_CONTEXTS);
        self.contexts = numbered.paths.most_contexts.max(1) + 1;
        self.tables.entry("IEC").or_default().patterns = numbered.edges;
        let methods = numbered.contexts.iter().zip(0..).filter(|&(&count, _)| count > 0);
        let methods =
            methods.map(|(&count, method)| vec![Cell::Is(method), Cell::Between(1, count)]);
        self.tables.entry("mC").or_default().patterns = methods.collect();
        numbered.paths
    }
}

struct Numbered {
    /// How many each method has.
    contexts: Vec<Element>,
    /// The rows of `IEC`.
    edges: Vec<Vec<Cell>>,
    paths: Paths,
}

/// The cycle that each method is in. Callers have lower numbers than their callees.
pub(super) fn components(methods: usize, edges: &[Edge]) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::with_capacity(methods, edges.len());
    (0..methods).for_each(|_| _ = graph.add_node(()));
    for edge in edges.iter().filter(|edge| !edge.is_initializer) {
        graph.add_edge(NodeIndex::new(edge.caller), NodeIndex::new(edge.callee), ());
    }
    let mut components = petgraph::algo::kosaraju_scc(&graph);
    components.reverse();
    let mut component_of = vec![0; methods];
    for (position, members) in components.iter().enumerate() {
        members.iter().for_each(|member| component_of[member.index()] = position);
    }
    component_of
}

fn number(methods: usize, roots: &[usize], edges: &[Edge], most: Element) -> Numbered {
    let component_of = components(methods, edges);
    // Roots and initializers run in context 1.
    let mut counts = vec![(0, 0.0); methods];
    let initializers = edges.iter().filter(|edge| edge.is_initializer).map(|edge| edge.callee);
    roots
        .iter()
        .copied()
        .chain(initializers)
        .for_each(|method| counts[component_of[method]] = (1, 1.0));

    let is_entry = |edge: &Edge| {
        !edge.is_initializer && component_of[edge.caller] != component_of[edge.callee]
    };
    let (mut entries, others): (Vec<_>, Vec<_>) = edges.iter().copied().partition(is_entry);
    entries.sort_by_key(|edge| component_of[edge.callee]);
    let mut rows = Vec::with_capacity(edges.len());
    let mut add = |edge: Edge, first, last, callee: Cell| {
        let row = [
            Cell::Between(first, last),
            Cell::Is(edge.site),
            callee,
            Cell::Is(edge.callee as Element),
        ];
        rows.extend((first <= last).then(|| row.into()));
    };
    for edge in entries {
        let (callers, paths) = counts[component_of[edge.caller]];
        let (taken, total) = &mut counts[component_of[edge.callee]];
        let apart = callers.min(most - *taken);
        add(edge, 1, apart, Cell::Plus { column: 0, constant: *taken as i64 });
        add(edge, apart + 1, callers, Cell::Is(most));
        (*taken, *total) = (*taken + apart, *total + paths);
    }
    for edge in others {
        let callee =
            if edge.is_initializer { Cell::Is(1) } else { Cell::Plus { column: 0, constant: 0 } };
        add(edge, 1, counts[component_of[edge.caller]].0, callee);
    }
    let of_methods = || component_of.iter().map(|&component| counts[component]);
    let paths = Paths {
        count: of_methods().map(|(_, paths)| paths).sum(),
        most_contexts: of_methods().map(|(contexts, _)| contexts).max().unwrap_or(0),
        merged_methods: of_methods()
            .filter(|&(contexts, paths)| contexts == most && paths as u128 > most.into())
            .count() as u64,
    };
    Numbered { contexts: of_methods().map(|(contexts, _)| contexts).collect(), edges: rows, paths }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The paper's example, with M1 to M6 as 0 to 5 and the edges a to i as sites 0 to 8.
    fn example(most: Element) -> Numbered {
        let calls = [(0, 1), (0, 2), (1, 2), (2, 1), (1, 3), (2, 3), (2, 4), (3, 5), (4, 5)];
        let edges = calls.into_iter().zip(0..);
        let edges = edges.map(|((caller, callee), site)| Edge {
            caller,
            site,
            callee,
            is_initializer: false,
        });
        number(6, &[0], &edges.collect::<Vec<_>>(), most)
    }

    /// For each of the caller's contexts in order, the callee's.
    fn entered(numbered: &Numbered, site: Element) -> Vec<Element> {
        let rows = numbered.edges.iter().filter(|row| row[1] == Cell::Is(site));
        let contexts = rows.flat_map(|row| {
            let Cell::Between(first, last) = row[0] else { panic!("{row:?}") };
            (first..=last).map(|caller| match row[2] {
                Cell::Plus { constant, .. } => caller + constant as Element,
                Cell::Is(callee) | Cell::Between(callee, _) => callee,
            })
        });
        contexts.collect()
    }

    #[test]
    fn the_papers_example_has_its_clones() {
        let numbered = example(MOST_CONTEXTS);
        assert_eq!(numbered.contexts, [1, 2, 2, 4, 2, 6]);
        let expected: [&[Element]; 9] =
            [&[1], &[2], &[1, 2], &[1, 2], &[1, 2], &[3, 4], &[1, 2], &[1, 2, 3, 4], &[5, 6]];
        assert_eq!((0..9).map(|site| entered(&numbered, site)).collect::<Vec<_>>(), expected);
        assert_eq!(numbered.paths, Paths { count: 17.0, most_contexts: 6, merged_methods: 0 });
    }

    #[test]
    fn paths_past_the_limit_share_the_last_context_and_are_counted() {
        let numbered = example(3);
        assert_eq!(numbered.contexts, [1, 2, 2, 3, 2, 3]);
        assert_eq!(
            [5, 7, 8].map(|site| entered(&numbered, site)),
            [vec![3, 3], vec![1, 2, 3], vec![3, 3]]
        );
        assert_eq!(numbered.paths, Paths { count: 17.0, most_contexts: 3, merged_methods: 2 });
    }
}
