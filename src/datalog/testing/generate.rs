//! Seeded random stratified programs that use every construct, over tiny domains.

use crate::datalog::*;
use fastrand::Rng;
use index_vec::IndexVec;

/// The naive evaluator's time is exponential in this.
const MOST_VARIABLES: usize = 4;
const COMPARISONS: [Comparison; 6] = [
    Comparison::Equal,
    Comparison::NotEqual,
    Comparison::Less,
    Comparison::LessOrEqual,
    Comparison::Greater,
    Comparison::GreaterOrEqual,
];

/// The rules and their inputs. The domains are `A`, `B` and `C`.
pub fn random_program(seed: u64) -> (Rules, Tables) {
    let mut generator = Generator { random: Rng::with_seed(seed), rules: Rules::default() };
    for name in ["A", "B", "C"] {
        let size = generator.random.u64(1..=9);
        generator.rules.domains.push(Domain { name: name.to_owned(), size, map: None });
    }
    for _ in 0..generator.random.usize(2..=4) {
        let relations = vec![generator.add_relation(true)];
        generator.rules.strata.push(Stratum { relations, rules: Vec::new() });
    }
    for _ in 0..generator.random.usize(1..=3) {
        generator.add_stratum();
    }
    generator.rules.relations.last_mut().unwrap().is_output = true;
    let inputs = generator.rules.relations.indices().map(|id| generator.table(id)).collect();
    (generator.rules, inputs)
}

struct Generator {
    random: Rng,
    rules: Rules,
}

type Variables = IndexVec<VariableId, DomainId>;

impl Generator {
    fn one_in(&mut self, chances: u32) -> bool {
        self.random.u32(..chances) == 0
    }

    fn element(&mut self, domain: DomainId) -> Element {
        self.random.u64(..self.rules.domains[domain].size)
    }

    fn domains_of(&self, relation: RelationId) -> Vec<DomainId> {
        self.rules.relations[relation].attributes.iter().map(|it| it.domain).collect()
    }

    fn add_relation(&mut self, is_input: bool) -> RelationId {
        let first_copy = self.one_in(4).then(|| self.random.u32(..3));
        let attributes = (0..self.random.u32(1..=3)).map(|column| Attribute {
            name: format!("a{column}"),
            domain: DomainId::new(self.random.choice([0, 0, 0, 1, 1, 2]).unwrap()),
            copy: first_copy.map(|first| (first + column) % 3),
        });
        let attributes = attributes.collect();
        let name = format!("r{}", self.rules.relations.len());
        let is_output = self.one_in(4) == is_input;
        self.rules.relations.push(Relation { name, attributes, is_input, is_output })
    }

    fn add_stratum(&mut self) {
        let earlier = self.rules.relations.len();
        let mut stratum = Stratum { relations: Vec::new(), rules: Vec::new() };
        for _ in 0..self.random.usize(1..=2) {
            let is_input = self.one_in(4);
            stratum.relations.push(self.add_relation(is_input));
        }
        for &head in &stratum.relations {
            for _ in 0..self.random.usize(1..=4) {
                stratum.rules.push(self.rule(head, earlier));
            }
        }
        self.rules.strata.push(stratum);
    }

    /// It may negate the first `earlier` relations.
    fn rule(&mut self, head: RelationId, earlier: usize) -> Rule {
        let mut variables = Variables::new();
        let mut body = Vec::new();
        for _ in 0..self.random.choice([0, 1, 1, 2, 2, 2, 3, 3]).unwrap() {
            let relation = RelationId::new(self.random.usize(..self.rules.relations.len()));
            let terms = self.domains_of(relation).into_iter().map(|domain| {
                if variables.len() < MOST_VARIABLES && self.random.bool() {
                    Term::Variable(variables.push(domain))
                } else {
                    self.term_or_any(domain, &variables)
                }
            });
            body.push(Literal::Positive(Atom { relation, terms: terms.collect() }));
        }
        while variables.len() < MOST_VARIABLES && self.one_in(5) {
            let domain = DomainId::new(self.random.usize(..self.rules.domains.len()));
            let source = self.term(domain, &variables);
            let mut sides = [Term::Variable(variables.push(domain)), source];
            self.random.shuffle(&mut sides);
            body.push(Literal::Compare(sides[0], Comparison::Equal, sides[1]));
        }
        while self.one_in(4) {
            let relation = RelationId::new(self.random.usize(..earlier));
            let domains = self.domains_of(relation).into_iter();
            let terms = domains.map(|domain| self.term_or_any(domain, &variables)).collect();
            body.push(Literal::Negative(Atom { relation, terms }));
        }
        while !variables.is_empty() && self.one_in(4) {
            let variable = VariableId::new(self.random.usize(..variables.len()));
            let mut sides = [Term::Variable(variable), self.term(variables[variable], &variables)];
            self.random.shuffle(&mut sides);
            let comparison = self.random.choice(COMPARISONS).unwrap();
            body.push(Literal::Compare(sides[0], comparison, sides[1]));
        }
        self.random.shuffle(&mut body);
        let domains = self.domains_of(head).into_iter();
        let terms = domains.map(|domain| self.term(domain, &variables)).collect();
        Rule { head: Atom { relation: head, terms }, body, variables, place: "random".to_owned() }
    }

    fn term_or_any(&mut self, domain: DomainId, variables: &Variables) -> Term {
        if self.one_in(4) { Term::Any } else { self.term(domain, variables) }
    }

    fn term(&mut self, domain: DomainId, variables: &Variables) -> Term {
        let fitting: Vec<_> = variables.indices().filter(|&it| variables[it] == domain).collect();
        match self.random.choice(fitting) {
            Some(variable) if !self.one_in(10) => Term::Variable(variable),
            _ => Term::Constant(self.element(domain)),
        }
    }

    fn table(&mut self, relation: RelationId) -> Table {
        let mut table = Table::default();
        if self.rules.relations[relation].is_input {
            let domains = self.domains_of(relation);
            for _ in 0..self.random.usize(..8 * domains.len()) {
                table.elements.extend(domains.iter().map(|&domain| self.element(domain)));
            }
            while self.random.bool() {
                table.patterns.push(self.pattern(&domains));
            }
        }
        table
    }

    fn pattern(&mut self, domains: &[DomainId]) -> Vec<Cell> {
        let mut cells = Vec::new();
        for &domain in domains {
            let (one, other) = (self.element(domain), self.element(domain));
            let ranges = cells.iter().enumerate().filter_map(|(column, cell)| match *cell {
                Cell::Between(first, last) if domains[column] == domain => {
                    Some((column, first, last))
                }
                _ => None,
            });
            cells.push(match self.random.choice(ranges.collect::<Vec<_>>()) {
                Some((column, first, last)) if !self.one_in(3) => {
                    let room = self.rules.domains[domain].size - 1 - last;
                    Cell::Plus { column, constant: self.random.i64(-(first as i64)..=room as i64) }
                }
                _ if self.one_in(3) => Cell::Is(one),
                _ => Cell::Between(one.min(other), one.max(other)),
            });
        }
        cells
    }
}
