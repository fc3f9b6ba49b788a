//! Checks the declarations of domains and relations.

use super::syntax::{self, Program, Word};
use super::{LARGEST_DOMAIN, MOST_ATTRIBUTES, MOST_COPIES};
use crate::datalog::{Attribute, Domain, DomainId, Relation, RelationId, Rules};
use anyhow::Result;
use rustc_hash::FxHashMap;

pub struct Declared<'a> {
    program: &'a Program,
    /// Without strata.
    pub rules: Rules,
    domains: FxHashMap<&'a str, DomainId>,
    relations: FxHashMap<&'a str, RelationId>,
}

pub fn check(program: &Program) -> Result<Declared<'_>> {
    let (domains, relations) = Default::default();
    let mut declared = Declared { program, rules: Rules::default(), domains, relations };
    program.domains.iter().try_for_each(|domain| declared.add_domain(domain))?;
    program.relations.iter().try_for_each(|relation| declared.add_relation(relation))?;
    for name in &program.outputs {
        let relation = declared.relation(name)?;
        declared.rules.relations[relation].is_output = true;
        declared.rules.counted.retain(|&counted| counted != relation);
    }
    Ok(declared)
}

impl<'a> Declared<'a> {
    pub fn relation(&self, name: &Word) -> Result<RelationId> {
        self.relations.get(name.text.as_str()).copied().ok_or_else(|| {
            let names = self.rules.relations.iter().map(|relation| relation.name.as_str());
            let advice = suggestion(&name.text, names).unwrap_or_default();
            self.program.error(name, format!("relation {name} is not declared{advice}"))
        })
    }

    fn add_domain(&mut self, domain: &'a syntax::Domain) -> Result<()> {
        let syntax::Domain { name, size, map } = domain;
        let size = (size.text.parse().ok().filter(|size| (1..=LARGEST_DOMAIN).contains(size)))
            .ok_or_else(|| self.program.error(size, "a size is a number from 1 to 2^63"))?;
        let map = map.as_ref().map(|map| map.text.clone());
        let id = self.rules.domains.push(Domain { name: name.text.clone(), size, map });
        match self.domains.insert(&name.text, id) {
            Some(first) => Err(self.repeated(name, &self.program.domains[first.index()].name)),
            None => Ok(()),
        }
    }

    fn repeated(&self, name: &Word, first: &Word) -> anyhow::Error {
        let place = self.program.place(first);
        self.program.error(name, format!("{name} is already declared, at {place}"))
    }

    fn add_relation(&mut self, declaration: &'a syntax::Relation) -> Result<()> {
        let name = &declaration.name;
        let mut relation = Relation {
            name: name.text.clone(),
            attributes: self.attributes(declaration)?,
            is_input: false,
            is_output: false,
        };
        let mut is_counted = false;
        for option in &declaration.options {
            match option.text.as_str() {
                "input" | "inputtuples" => relation.is_input = true,
                "output" | "outputtuples" | "printtuples" => relation.is_output = true,
                "printsize" => is_counted = true,
                order_hint if order_hint.contains(['<', '=']) => {}
                _ => {
                    let message = format!("unknown relation option {option}");
                    return Err(self.program.error(option, message));
                }
            }
        }
        if is_counted && !std::mem::replace(&mut relation.is_output, true) {
            self.rules.counted.push(self.rules.relations.next_idx());
        }
        match self.relations.insert(&name.text, self.rules.relations.push(relation)) {
            Some(first) => Err(self.repeated(name, &self.program.relations[first.index()].name)),
            None => Ok(()),
        }
    }

    fn attributes(&self, relation: &syntax::Relation) -> Result<Vec<Attribute>> {
        let mut attributes: Vec<Attribute> = Vec::new();
        for (name, physical) in &relation.attributes {
            if attributes.len() == MOST_ATTRIBUTES {
                let message = format!("a relation may have at most {MOST_ATTRIBUTES} attributes");
                return Err(self.program.error(name, message));
            }
            let (domain, copy) = self.physical_domain(physical)?;
            if copy.is_some() && attributes.iter().any(|it| (it.domain, it.copy) == (domain, copy))
            {
                return Err(self
                    .program
                    .error(physical, format!("two attributes ask for {physical}")));
            }
            attributes.push(Attribute { name: name.text.clone(), domain, copy });
        }
        Ok(attributes)
    }

    /// `V1` is copy 1 of `V`, unless a domain has that very name.
    fn physical_domain(&self, word: &Word) -> Result<(DomainId, Option<u32>)> {
        if let Some(&domain) = self.domains.get(word.text.as_str()) {
            return Ok((domain, None));
        }
        let name = word.text.trim_end_matches(|it: char| it.is_ascii_digit());
        let copy = word.text[name.len()..].parse().ok().filter(|&copy| copy < MOST_COPIES);
        let message = match self.domains.get(name) {
            Some(&domain) if copy.is_some() => return Ok((domain, copy)),
            Some(_) => format!("the copies of a domain are numbered below {MOST_COPIES}"),
            None => format!("domain {word} is not declared"),
        };
        Err(self.program.error(word, message))
    }
}

fn suggestion<'a>(wrong: &str, names: impl Iterator<Item = &'a str>) -> Option<String> {
    const LONGEST_NAME: usize = 100;
    let wrong = wrong.to_lowercase();
    let names = names.filter(|name| name.len().max(wrong.len()) <= LONGEST_NAME);
    let (distance, name) =
        names.map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name)).min()?;
    (distance <= wrong.len() / 3).then(|| format!("; did you mean `{name}`?"))
}
