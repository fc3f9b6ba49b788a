//! Groups relations that depend on each other, and refuses negation within a group.

use super::syntax::{self, Program};
use crate::datalog::{Literal, RelationId, Rule, Rules, Stratum};
use anyhow::Result;
use petgraph::graph::{DiGraph, NodeIndex};

/// `checked` is parallel to the rules of `program`.
pub fn stratify(program: &Program, rules: &Rules, checked: Vec<Rule>) -> Result<Vec<Stratum>> {
    let mut reads = DiGraph::<RelationId, ()>::new();
    let nodes: Vec<NodeIndex> = rules.relations.indices().map(|id| reads.add_node(id)).collect();
    for rule in &checked {
        for atom in rule.body.iter().filter_map(Literal::atom) {
            reads.add_edge(nodes[rule.head.relation.index()], nodes[atom.relation.index()], ());
        }
    }
    let mut stratum_of = index_vec::index_vec![0; rules.relations.len()];
    let mut strata = Vec::new();
    // Unlike Tarjan's, this search does not recurse. It yields what is read before its readers.
    for component in petgraph::algo::kosaraju_scc(&reads) {
        let mut relations: Vec<_> = component.into_iter().map(|node| reads[node]).collect();
        relations.sort_unstable();
        relations.iter().for_each(|&relation| stratum_of[relation] = strata.len());
        strata.push(Stratum { relations, rules: Vec::new() });
    }
    for (rule, written) in checked.into_iter().zip(&program.rules) {
        let stratum = stratum_of[rule.head.relation];
        for pair in rule.body.iter().zip(&written.body) {
            if let (Literal::Negative(atom), syntax::Literal::Negative(negated)) = pair
                && stratum_of[atom.relation] == stratum
            {
                let (head, negated) = (&written.head.relation, &negated.relation);
                let message = if atom.relation == rule.head.relation {
                    format!("negation in a cycle: {head} negates itself")
                } else {
                    format!("negation in a cycle: {head} negates {negated}, which depends on it")
                };
                return Err(program.error(negated, message));
            }
        }
        strata[stratum].rules.push(rule);
    }
    Ok(strata)
}
