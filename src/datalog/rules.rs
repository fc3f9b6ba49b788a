//! A Datalog program that has been checked: every rule is safe, typed and in its stratum.

use index_vec::IndexVec;

index_vec::define_index_type! { pub struct DomainId = u32; }
index_vec::define_index_type! { pub struct RelationId = u32; }
index_vec::define_index_type! {
    /// Within one rule.
    pub struct VariableId = u32;
}

/// A member of a domain, below its size.
pub type Element = u64;

#[derive(Clone, Debug, Default)]
pub struct Rules {
    pub domains: IndexVec<DomainId, Domain>,
    pub relations: IndexVec<RelationId, Relation>,
    /// Each reads only earlier ones and itself, and negates only earlier ones. Every relation is in
    /// exactly one, even if no rule derives it.
    pub strata: Vec<Stratum>,
    /// From `.bddvarorder`.
    pub order: Option<String>,
    /// From `printsize`: the outputs of which only the size is wanted.
    pub counted: Vec<RelationId>,
}

impl Rules {
    pub fn relation_named(&self, name: &str) -> Option<RelationId> {
        self.relations.position(|relation| relation.name == name)
    }

    /// The outputs and all that they depend on. Engines skip the rest, and need no facts for it.
    pub fn needed(&self) -> IndexVec<RelationId, bool> {
        let mut reads = index_vec::index_vec![Vec::new(); self.relations.len()];
        for rule in self.strata.iter().flat_map(|stratum| &stratum.rules) {
            let atoms = rule.body.iter().filter_map(Literal::atom);
            reads[rule.head.relation].extend(atoms.map(|atom| atom.relation));
        }
        let mut needed = index_vec::index_vec![false; self.relations.len()];
        let outputs = self.relations.indices().filter(|&id| self.relations[id].is_output);
        let mut pending: Vec<_> = outputs.collect();
        while let Some(relation) = pending.pop() {
            needed[relation] = true;
            pending.append(&mut reads[relation]);
        }
        needed
    }
}

#[derive(Clone, Debug)]
pub struct Domain {
    pub name: String,
    /// From 1 to 2^63.
    pub size: u64,
    /// The file that names its elements, one on each line.
    pub map: Option<String>,
}

impl Domain {
    /// How many bits an element takes; at least one.
    pub fn bits(&self) -> u32 {
        (self.size - 1).max(1).ilog2() + 1
    }
}

#[derive(Clone, Debug)]
pub struct Relation {
    pub name: String,
    pub attributes: Vec<Attribute>,
    pub is_input: bool,
    pub is_output: bool,
}

impl Relation {
    /// Each attribute's physical domain: the one that it asks for, or else the first free one.
    pub fn copies(&self) -> Vec<u32> {
        let mut copies: Vec<_> = self.attributes.iter().map(|it| (it.domain, it.copy)).collect();
        for column in 0..copies.len() {
            if let (domain, None) = copies[column] {
                copies[column].1 = (0..u32::MAX).find(|&it| !copies.contains(&(domain, Some(it))));
            }
        }
        copies.into_iter().filter_map(|(_, copy)| copy).collect()
    }
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: String,
    pub domain: DomainId,
    /// The physical domain that the declaration asks for: 1 in `V1`.
    pub copy: Option<u32>,
}

/// Relations that depend on each other, and the rules that derive them.
#[derive(Clone, Debug)]
pub struct Stratum {
    pub relations: Vec<RelationId>,
    pub rules: Vec<Rule>,
}

/// Every variable occurs in a positive atom, or is made equal to one that does or to a constant.
#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Atom,
    /// As written.
    pub body: Vec<Literal>,
    pub variables: IndexVec<VariableId, DomainId>,
    /// `file:line`, for statistics.
    pub place: String,
}

#[derive(Clone, Debug)]
pub enum Literal {
    Positive(Atom),
    /// With `_`, it holds if no tuple matches the other terms.
    Negative(Atom),
    /// Of two terms of one domain, neither of them `_`.
    Compare(Term, Comparison, Term),
}

impl Literal {
    pub fn atom(&self) -> Option<&Atom> {
        match self {
            Self::Positive(atom) | Self::Negative(atom) => Some(atom),
            Self::Compare(..) => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: RelationId,
    pub terms: Vec<Term>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Variable(VariableId),
    Constant(Element),
    /// Never in a head.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    pub fn holds(self, left: Element, right: Element) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
        }
    }
}
