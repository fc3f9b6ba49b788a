//! A relation as an atom sees it: selected, projected and renamed.

use super::assign::Assignment;
use super::build::Builder;
use super::diagram::{Level, TRUE};
use super::order::{Layout, Physical};
use super::space::{Bdd, Outcome, Space};
use crate::datalog::{Atom, Comparison, Element, RelationId, Term};

/// What an atom does with one attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Use {
    Binds(Physical),
    Is(Element),
    Repeats { column: usize },
    Ignores,
}

pub fn uses(atom: &Atom, assignment: &Assignment) -> Vec<Use> {
    let use_of = |(index, term): (usize, &Term)| match *term {
        Term::Any => Use::Ignores,
        Term::Constant(element) => Use::Is(element),
        Term::Variable(variable) => match atom.terms[..index].iter().position(|it| it == term) {
            Some(column) => Use::Repeats { column },
            None => Use::Binds(assignment[variable]),
        },
    };
    atom.terms.iter().enumerate().map(use_of).collect()
}

/// The way between a relation's own physical domains and those of an atom's variables.
pub struct Adapter {
    /// What the atom's constants and repeated variables demand.
    condition: Bdd,
    dropped: Bdd,
    moves: Vec<(Level, Level)>,
    is_identity: bool,
}

impl Adapter {
    pub fn new(
        space: &mut Space,
        layout: &Layout,
        homes: &[Physical],
        uses: &[Use],
    ) -> Outcome<Self> {
        let mut builder = Builder::default();
        let (mut condition, mut dropped, mut moves) = (TRUE, Vec::new(), Vec::new());
        for (&home, &usage) in homes.iter().zip(uses) {
            let bits = layout.bits(home);
            match usage {
                Use::Binds(target) => {
                    let pairs = bits.iter().copied().zip(layout.bits(target).iter().copied());
                    moves.extend(pairs.filter(|(from, to)| from != to));
                    continue;
                }
                Use::Is(element) => {
                    condition = builder.compare_to(bits, Comparison::Equal, element, condition);
                }
                Use::Repeats { column } => {
                    let first = layout.bits(homes[column]);
                    condition = builder.compare(bits, Comparison::Equal, first, condition);
                }
                Use::Ignores => {}
            }
            dropped.extend(bits);
        }
        Ok(Self {
            is_identity: dropped.is_empty() && moves.is_empty(),
            condition: space.import(&builder.finish(condition))?,
            dropped: cube(space, dropped)?,
            moves,
        })
    }

    fn read(&self, space: &mut Space, tuples: &Bdd) -> Outcome {
        let selected = space.product(tuples, &self.condition, &self.dropped)?;
        space.rename(&selected, &self.moves)
    }

    /// The tuples that a head makes of the values of its variables.
    pub fn write(&self, space: &mut Space, values: &Bdd) -> Outcome {
        let moves: Vec<_> = self.moves.iter().map(|&(home, variable)| (variable, home)).collect();
        let renamed = space.rename(values, &moves)?;
        space.and(&renamed, &self.condition)
    }
}

pub fn cube(space: &mut Space, levels: Vec<Level>) -> Outcome {
    let mut builder = Builder::default();
    let root = builder.cube(levels);
    space.import(&builder.finish(root))
}

/// Atoms that read a relation alike share one view, and it adapts each tuple once.
pub struct View {
    pub relation: RelationId,
    adapter: Adapter,
    /// The relation when `value` was last brought up to date.
    source: Bdd,
    value: Bdd,
}

impl View {
    pub fn new(space: &mut Space, relation: RelationId, adapter: Adapter) -> Self {
        Self { relation, adapter, source: space.constant(false), value: space.constant(false) }
    }

    pub fn of(&mut self, space: &mut Space, tuples: &Bdd) -> Outcome {
        if self.adapter.is_identity {
            return Ok(tuples.clone());
        }
        if !space.are_equal(&self.source, tuples) {
            let added = space.minus(tuples, &self.source)?;
            let added = self.adapter.read(space, &added)?;
            self.value = space.or(&self.value, &added)?;
            self.source = tuples.clone();
        }
        Ok(self.value.clone())
    }
}
