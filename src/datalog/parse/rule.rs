//! Checks that one rule is typed and safe.

use super::declarations::Declared;
use super::syntax::{self, Program, TermKind, Word};
use super::{MOST_LITERALS, MOST_VARIABLES};
use crate::datalog::{Atom, Comparison, DomainId, Literal, Maps, Rule, Term, VariableId};
use anyhow::Result;
use index_vec::IndexVec;

pub fn check(
    program: &Program,
    declared: &Declared,
    maps: &mut Maps,
    rule: &syntax::Rule,
) -> Result<Rule> {
    if rule.body.len() > MOST_LITERALS {
        let message = format!("a rule may have at most {MOST_LITERALS} literals");
        return Err(program.error(&rule.head.relation, message));
    }
    if let Some(any) = rule.head.terms.iter().find(|term| term.kind == TermKind::Any) {
        return Err(program.error(&any.word, "`_` cannot stand in the head of a rule"));
    }
    let mut checker = Checker { program, declared, maps, variables: IndexVec::new() };
    let head = checker.atom(&rule.head)?;
    // Atoms go first, since they give comparisons their domains.
    let atoms = rule.body.iter().map(|literal| match literal {
        syntax::Literal::Positive(atom) => checker.atom(atom).map(Literal::Positive).map(Some),
        syntax::Literal::Negative(atom) => checker.atom(atom).map(Literal::Negative).map(Some),
        syntax::Literal::Compare(..) => Ok(None),
    });
    let mut body = atoms.collect::<Result<Vec<_>>>()?;
    checker.add_comparisons(rule, &mut body)?;
    let body: Vec<_> = body.into_iter().flatten().collect();
    checker.check_safety(&body)?;
    let variables = checker.variables.iter().map(|variable| variable.domain).collect();
    Ok(Rule { head, body, variables, place: program.place(&rule.head.relation) })
}

struct Checker<'a, 'files> {
    program: &'a Program,
    declared: &'a Declared<'a>,
    maps: &'a mut Maps<'files>,
    variables: IndexVec<VariableId, Variable<'a>>,
}

struct Variable<'a> {
    first_use: &'a Word,
    domain: DomainId,
}

impl<'a> Checker<'a, '_> {
    fn atom(&mut self, atom: &'a syntax::Atom) -> Result<Atom> {
        let name = &atom.relation;
        let relation = self.declared.relation(name)?;
        let attributes = &self.declared.rules.relations[relation].attributes;
        if attributes.len() != atom.terms.len() {
            let names: Vec<_> = attributes.iter().map(|it| it.name.as_str()).collect();
            let (wanted, names, given) = (names.len(), names.join(", "), atom.terms.len());
            let message = format!("{name} takes {wanted} ({names}), but is given {given}");
            return Err(self.program.error(name, message));
        }
        let terms = atom.terms.iter().zip(attributes).map(|(term, it)| self.term(term, it.domain));
        Ok(Atom { relation, terms: terms.collect::<Result<_>>()? })
    }

    fn term(&mut self, term: &'a syntax::Term, domain: DomainId) -> Result<Term> {
        let word = &term.word;
        let declared = &self.declared.rules.domains[domain];
        let element = match term.kind {
            TermKind::Any => return Ok(Term::Any),
            TermKind::Variable => return self.variable(word, domain).map(Term::Variable),
            TermKind::Number => declared.numbered(&word.text),
            TermKind::Quoted => {
                self.maps.names(declared).and_then(|names| declared.named(&names, &word.text))
            }
        };
        element.map(Term::Constant).map_err(|error| self.program.error(word, format!("{error:#}")))
    }

    fn find(&self, word: &Word) -> Option<VariableId> {
        self.variables.position(|variable| variable.first_use.text == word.text)
    }

    fn variable(&mut self, word: &'a Word, domain: DomainId) -> Result<VariableId> {
        let name_of = |domain: DomainId| &self.declared.rules.domains[domain].name;
        let message = match self.find(word) {
            Some(known) if self.variables[known].domain == domain => return Ok(known),
            Some(known) => format!(
                "domain mismatch: {word} is in {} here, but in {} elsewhere in the rule",
                name_of(domain),
                name_of(self.variables[known].domain)
            ),
            None if self.variables.len() == MOST_VARIABLES => {
                format!("a rule may have at most {MOST_VARIABLES} variables")
            }
            None => return Ok(self.variables.push(Variable { first_use: word, domain })),
        };
        Err(self.program.error(word, message))
    }

    /// Fills the gaps in `body`. One comparison may give another its domain.
    fn add_comparisons(
        &mut self,
        rule: &'a syntax::Rule,
        body: &mut [Option<Literal>],
    ) -> Result<()> {
        loop {
            let mut untyped = None;
            let known_variables = self.variables.len();
            for (written, slot) in rule.body.iter().zip(&mut *body).filter(|it| it.1.is_none()) {
                let syntax::Literal::Compare(left, comparison, right) = written else { continue };
                let sides = [left, right].into_iter();
                if let Some(any) = sides.clone().find(|side| side.kind == TermKind::Any) {
                    return Err(self.program.error(&any.word, "`_` cannot be compared"));
                }
                let mut variables = sides.filter(|side| side.kind == TermKind::Variable).peekable();
                let Some(&first) = variables.peek() else {
                    return Err(self.program.error(&left.word, "a comparison needs a variable"));
                };
                if let Some(known) = variables.find_map(|side| self.find(&side.word)) {
                    let domain = self.variables[known].domain;
                    let (left, right) = (self.term(left, domain)?, self.term(right, domain)?);
                    *slot = Some(Literal::Compare(left, *comparison, right));
                } else {
                    untyped = untyped.or(Some(&first.word));
                }
            }
            match untyped {
                None => return Ok(()),
                Some(word) if self.variables.len() == known_variables => {
                    return Err(self.unsafe_variable(word));
                }
                Some(_) => {}
            }
        }
    }

    fn check_safety(&self, body: &[Literal]) -> Result<()> {
        let mut bound = Vec::new();
        for literal in body {
            if let Literal::Positive(atom) = literal {
                bound.extend(&atom.terms);
            }
        }
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for literal in body {
                let Literal::Compare(left, Comparison::Equal, right) = *literal else { continue };
                let is_bound = |term| matches!(term, Term::Constant(_)) || bound.contains(&term);
                if is_bound(left) != is_bound(right) {
                    bound.extend([left, right]);
                    has_grown = true;
                }
            }
        }
        match self.variables.indices().find(|&it| !bound.contains(&Term::Variable(it))) {
            Some(variable) => Err(self.unsafe_variable(self.variables[variable].first_use)),
            None => Ok(()),
        }
    }

    fn unsafe_variable(&self, word: &Word) -> anyhow::Error {
        let message = format!("unsafe variable: {word} occurs in no positive atom of the body");
        self.program.error(word, message)
    }
}
