//! The order of physical domains, and the level that it gives to each of their bits.

use super::diagram::{Bits, Level};
use crate::datalog::{DomainId, RelationId, Rules};
use anyhow::{Context, Result, ensure};
use index_vec::{IndexVec, index_vec};

/// Operations recurse once for each level.
const MOST_LEVELS: u32 = 4096;

/// One copy of a domain's bits: `V1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Physical {
    pub domain: DomainId,
    pub copy: u32,
}

/// Blocks from the top down. The bits of a block's members are interleaved.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Order(pub Vec<Vec<Physical>>);

/// A domain, and one of its copies or else all of them.
type Member = (DomainId, Option<u32>);

/// Fails unless `text` is an order over the domains of `rules`.
pub fn check_order(rules: &Rules, text: &str) -> Result<()> {
    parse(rules, text).map(drop)
}

fn parse(rules: &Rules, text: &str) -> Result<Vec<Vec<Member>>> {
    let mut blocks = vec![Vec::new()];
    let mut rest = text;
    loop {
        // Names may hold `x`, `_` and digits, so the longest that fits is meant.
        let candidates = rules.domains.iter_enumerated().filter_map(|(id, domain)| {
            let numbered = rest.strip_prefix(&domain.name)?;
            let after = numbered.trim_start_matches(|it: char| it.is_ascii_digit());
            let number = &numbered[..numbered.len() - after.len()];
            let copy = if number.is_empty() { None } else { Some(number.parse().ok()?) };
            (after.is_empty() || after.starts_with(['x', '_'])).then_some((
                domain.name.len(),
                (id, copy),
                after,
            ))
        });
        let (_, member, after) = candidates.max().with_context(|| {
            let place = if rest.is_empty() { "its end".to_owned() } else { format!("`{rest}`") };
            format!("the order names no declared domain at {place}; it should look like V0xV1_H")
        })?;
        let name = &rest[..rest.len() - after.len()];
        ensure!(!blocks.iter().flatten().any(|&it| it == member), "the order names {name} twice");
        blocks.last_mut().expect("there is always a block").push(member);
        if after.is_empty() {
            return Ok(blocks);
        } else if after.starts_with('_') {
            blocks.push(Vec::new());
        }
        rest = &after[1..];
    }
}

/// How many copies of each domain the needed relations and their rules can use.
fn copies_needed(rules: &Rules, needed: &IndexVec<RelationId, bool>) -> IndexVec<DomainId, u32> {
    let mut copies = index_vec![0; rules.domains.len()];
    for (relation, _) in rules.relations.iter().zip(needed).filter(|it| *it.1) {
        for (attribute, copy) in relation.attributes.iter().zip(relation.copies()) {
            copies[attribute.domain] = u32::max(copies[attribute.domain], copy + 1);
        }
    }
    let all_rules = rules.strata.iter().flat_map(|stratum| &stratum.rules);
    for rule in all_rules.filter(|rule| needed[rule.head.relation]) {
        for &domain in &rule.variables {
            let variables = rule.variables.iter().filter(|&&other| other == domain).count();
            copies[domain] = copies[domain].max(variables as u32);
        }
    }
    copies
}

/// Domains that tend to be keys come before those that tend to be values, which are then shared.
fn keys_first(rules: &Rules) -> Vec<DomainId> {
    let mut places: IndexVec<DomainId, _> = index_vec![(0.5, 1.0); rules.domains.len()];
    for relation in rules.relations.iter().filter(|it| it.attributes.len() > 1) {
        // Derived relations are the large ones.
        let weight = if relation.is_input { 1.0 } else { 8.0 };
        for (column, attribute) in relation.attributes.iter().enumerate() {
            let (sum, weights) = &mut places[attribute.domain];
            *sum += weight * column as f64 / (relation.attributes.len() - 1) as f64;
            *weights += weight;
        }
    }
    let mean = |&domain: &DomainId| places[domain].0 / places[domain].1;
    let mut domains: Vec<_> = rules.domains.indices().collect();
    domains.sort_by(|one, other| mean(one).total_cmp(&mean(other)));
    domains
}

impl Order {
    /// Completes `text`. A copy that it leaves out joins the copy before it, or else the first
    /// that is named. A domain that it leaves out goes on top.
    pub fn new(rules: &Rules, text: Option<&str>) -> Result<Self> {
        let mut written = text.map(|text| parse(rules, text)).transpose()?.unwrap_or_default();
        let named: Vec<Member> = written.iter().flatten().copied().collect();
        let copies = copies_needed(rules, &rules.needed());
        let levels = rules.domains.iter().zip(&copies).map(|(it, &n)| u64::from(it.bits() * n));
        let levels: u64 = levels.sum();
        ensure!(
            levels <= MOST_LEVELS.into(),
            "the domains need {levels} BDD variables, and the limit is {MOST_LEVELS}"
        );
        let left_out = keys_first(rules).into_iter().filter(|&it| named.iter().all(|m| m.0 != it));
        written.splice(..0, left_out.map(|domain| vec![(domain, None)]));
        let host = |Physical { domain, copy }| -> Member {
            let numbers = || named.iter().filter(|it| it.0 == domain).map(|it| it.1);
            if numbers().any(|it| it == Some(copy)) {
                return (domain, Some(copy));
            } else if numbers().any(|it| it.is_none()) {
                return (domain, None);
            }
            (domain, numbers().filter(|&it| it < Some(copy)).max().or(numbers().min()).flatten())
        };
        let guests = |member: Member| {
            let all = (0..copies[member.0]).map(move |copy| Physical { domain: member.0, copy });
            all.filter(move |&physical| host(physical) == member)
        };
        let blocks = written.into_iter().map(|it| it.into_iter().flat_map(guests).collect());
        Ok(Self(blocks.filter(|block: &Vec<_>| !block.is_empty()).collect()))
    }

    pub fn text(&self, rules: &Rules) -> String {
        let name = |it: &Physical| format!("{}{}", rules.domains[it.domain].name, it.copy);
        let block = |block: &Vec<_>| block.iter().map(name).collect::<Vec<_>>().join("x");
        self.0.iter().map(block).collect::<Vec<_>>().join("_")
    }
}

pub struct Layout {
    pub levels: Level,
    places: IndexVec<DomainId, Vec<Place>>,
}

#[derive(Clone, Default)]
struct Place {
    block: usize,
    bits: Vec<Level>,
}

impl Layout {
    /// The most significant bits go on top, so that neighbouring elements share their paths.
    pub fn new(rules: &Rules, order: &Order) -> Self {
        let mut layout = Self { levels: 0, places: index_vec![Vec::new(); rules.domains.len()] };
        order.0.iter().flatten().for_each(|it| layout.places[it.domain].push(Place::default()));
        for (block, members) in order.0.iter().enumerate() {
            for bit in (0..u64::BITS).rev() {
                for member in members.iter().filter(|it| bit < rules.domains[it.domain].bits()) {
                    let place = &mut layout.places[member.domain][member.copy as usize];
                    place.block = block;
                    place.bits.insert(0, layout.levels);
                    layout.levels += 1;
                }
            }
        }
        layout
    }

    pub fn copies(&self, domain: DomainId) -> u32 {
        self.places[domain].len() as u32
    }

    pub fn bits(&self, physical: Physical) -> &Bits {
        &self.places[physical.domain][physical.copy as usize].bits
    }

    pub fn block(&self, physical: Physical) -> usize {
        self.places[physical.domain][physical.copy as usize].block
    }
}

/// Where each attribute of a relation is kept.
pub fn homes(rules: &Rules, relation: RelationId) -> Vec<Physical> {
    let relation = &rules.relations[relation];
    let attributes = relation.attributes.iter().zip(relation.copies());
    attributes.map(|(attribute, copy)| Physical { domain: attribute.domain, copy }).collect()
}
