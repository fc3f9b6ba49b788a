//! What a function hands to its callers that a search must follow. A search of the function finds it.

use crate::ir::ssa::{Behaviour, Effect, FieldKey, Port};
use smallvec::SmallVec;

/// How many calls further out a function still counts as filling or emptying what it is given.
const MOST_HOPS: u8 = 3;
const MOST_HOPS_OF_INPUT: u8 = 4;
const MOST_FIELDS: usize = 24;

/// A bit for each of the first parameters.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Parameters(u32);

impl Parameters {
    pub fn insert(&mut self, position: usize) {
        self.0 |= 1_u32.checked_shl(position as u32).unwrap_or(0);
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..(u32::BITS - self.0.leading_zeros()) as usize).filter(move |it| self.0 >> it & 1 == 1)
    }

    pub fn has(self, position: usize) -> bool {
        self.iter().any(|it| it == position)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

/// How much a search has added to what the callers must follow.
#[derive(Clone, Copy, PartialEq)]
pub enum Growth {
    None,
    /// It reaches them through memory, where few will meet it.
    Minor,
    Major,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Exports {
    /// It returns a new block that nothing else holds.
    pub returns_block: bool,
    /// What it returns has constants or other new blocks in it.
    pub constructs: bool,
    pub zeroes: bool,
    /// Whether it does depends on a number that it is given.
    pub is_optional: bool,
    /// On other paths, something else holds that block too.
    pub shares: bool,
    /// It allocates only if these are not zero.
    pub needs: Parameters,
    /// It stores a new block in what these lead to, so many calls further in.
    pub fills: Parameters,
    pub fill_hops: u8,
    pub fills_global: bool,
    pub frees: Parameters,
    /// Those that it frees whatever they hold, and without saying whether it has.
    pub releases: Parameters,
    /// Those that it may free and return a new block for.
    pub resizes: Parameters,
    /// It frees what it reads from these, so many calls further in. Sorted.
    pub empties: SmallVec<[(FieldKey, u8); 2]>,
    /// It leaves a pointer to freed memory where its caller can come by it.
    pub dangles: bool,
    /// It hands on untrusted text, which it reads so many calls further in.
    pub reads_input: Option<u8>,
}

impl Exports {
    pub fn of_behaviour(behaviour: &Behaviour) -> Self {
        let mut exports =
            Self { reads_input: behaviour.is_source().then_some(0), ..Self::default() };
        for effect in &behaviour.effects {
            match *effect {
                Effect::Allocates { to: Port::Through(position), .. } => {
                    exports.fills.insert(position)
                }
                Effect::Allocates { .. } | Effect::Reallocates(_) => exports.returns_block = true,
                Effect::Frees(position) => {
                    exports.frees.insert(position);
                    exports.releases.insert(position);
                }
                _ => {}
            }
        }
        exports
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// A call of it can be taken for one of `malloc`.
    pub fn is_allocator(&self) -> bool {
        self.returns_block && !self.constructs && self.frees.is_empty()
    }

    pub fn is_release(&self) -> bool {
        !self.returns_block && !self.frees.is_empty()
    }

    pub fn is_reallocator(&self) -> bool {
        self.returns_block && !self.frees.is_empty()
    }

    /// Whether its caller must let go of the argument.
    pub fn takes(&self, position: usize) -> bool {
        self.releases.has(position) || self.resizes.has(position)
    }

    pub fn return_block(&mut self, needs: Parameters) {
        self.needs.0 = if self.returns_block { self.needs.0 & needs.0 } else { needs.0 };
        self.returns_block = true;
    }

    pub fn fill(&mut self, position: usize, hops: u8) {
        if hops <= MOST_HOPS {
            self.fill_hops = if self.fills.is_empty() { hops } else { self.fill_hops.min(hops) };
            self.fills.insert(position);
        }
    }

    pub fn read(&mut self, hops: u8) {
        if hops <= MOST_HOPS_OF_INPUT {
            self.reads_input = Some(self.reads_input.map_or(hops, |it| it.min(hops)));
        }
    }

    pub fn empty(&mut self, field: FieldKey, hops: u8) {
        match self.empties.binary_search_by_key(&field.0, |it| it.0.0) {
            Ok(at) => self.empties[at].1 = self.empties[at].1.min(hops),
            Err(at) if hops <= MOST_HOPS && self.empties.len() < MOST_FIELDS => {
                self.empties.insert(at, (field, hops))
            }
            Err(_) => {}
        }
    }

    pub fn absorb(&mut self, other: &Self) -> Growth {
        let major = |it: &Self| (it.returns_block, it.frees, it.releases, it.resizes);
        let minor = |it: &Self| {
            (it.fills, it.fills_global, it.empties.is_empty(), it.dangles, it.reads_input.is_some())
        };
        let before = (major(self), minor(self));
        if other.returns_block {
            self.return_block(other.needs);
        }
        self.constructs |= other.constructs;
        self.shares |= other.shares;
        self.is_optional |= other.is_optional;
        // A function that keeps what it returns is a cache, even if some rare path seems not to keep it.
        self.returns_block &= !self.shares || self.is_optional;
        self.zeroes |= other.zeroes;
        self.fills_global |= other.fills_global;
        self.dangles |= other.dangles;
        other.reads_input.into_iter().for_each(|hops| self.read(hops));
        self.frees.0 |= other.frees.0;
        self.releases.0 |= other.releases.0;
        self.resizes.0 |= other.resizes.0;
        other.fills.iter().for_each(|it| self.fill(it, other.fill_hops));
        other.empties.iter().for_each(|&(field, hops)| self.empty(field, hops));
        match before {
            (old, _) if old != major(self) => Growth::Major,
            (_, old) if old != minor(self) => Growth::Minor,
            _ => Growth::None,
        }
    }
}
