//! A program, and what an analysis found in it, as Datalog relations. `docs/guide/rules.md` lists them.

mod files;
mod flows;
mod merging;
mod names;
mod numbering;
mod packing;
mod paths;
mod results;
mod statements;
mod types;

pub use files::{DOMAINS, EVENT_DOMAIN, Library, OF_EVENTS, SHIPPED, is_shipped, needs_events};
pub use numbering::Numbering;
pub use packing::Packing;
pub use paths::Paths;
pub use results::CallEdges;
pub use statements::Fields;

use crate::datalog::{Element, Rules, Table, Tables};
use crate::ir::{FunctionId, Program};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

pub struct Facts<'a> {
    pub program: &'a Program,
    pub numbering: Numbering,
    tables: BTreeMap<&'static str, Table>,
    /// The members of the domain S.
    texts: FxHashMap<String, Element>,
    /// The names of the members of the domain E, if the rules have it.
    pub events: Option<Vec<String>>,
    /// The sizes of the domains Z, P, C and X.
    positions: u64,
    sets: u64,
    contexts: u64,
    threads: u64,
}

/// How the facts show a virtual call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum VirtualCalls {
    AsWritten,
    /// As a direct call of a function that calls every target.
    ThroughStandIns,
}

impl<'a> Facts<'a> {
    /// Of the statements of `functions`, which are sorted.
    pub fn new(program: &'a Program, functions: Vec<FunctionId>, calls: VirtualCalls) -> Self {
        let mut facts = Self {
            program,
            numbering: Numbering::new(program, functions),
            tables: BTreeMap::new(),
            texts: FxHashMap::default(),
            events: None,
            positions: 2,
            sets: 1,
            contexts: 2,
            threads: 2,
        };
        facts.add_statements(calls);
        facts.add_types();
        facts
    }

    pub fn add(&mut self, relation: &'static str, row: &[Element]) {
        self.tables.entry(relation).or_default().elements.extend_from_slice(row);
    }

    /// The inputs that the rules' outputs depend on.
    pub fn inputs(&self, rules: &Rules) -> Tables {
        let needed = rules.needed();
        let tables = rules.relations.iter().zip(needed).map(|(relation, is_needed)| {
            self.table(&relation.name).filter(|_| is_needed && relation.is_input).cloned()
        });
        tables.map(Option::unwrap_or_default).collect()
    }

    /// Whether the relation is one of ours, though it may have no tuple.
    pub fn declares(&self, relation: &str) -> bool {
        let mut files = SHIPPED.iter().chain(OF_EVENTS.iter().filter(|_| self.events.is_some()));
        files.any(|file| file.1.contains(&format!("\ninput {relation} (")))
    }

    pub fn table(&self, relation: &str) -> Option<&Table> {
        self.tables.get(relation)
    }
}
