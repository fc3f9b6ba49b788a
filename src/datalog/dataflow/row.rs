//! The one row type. Every relation shares it, so each operator is compiled once.

use crate::datalog::{DomainId, Element, RelationId, Rules};
use serde::{Deserialize, Serialize};

const PACKED_BITS: u32 = u32::BITS + u64::BITS;

/// Sixteen bytes. Rows of one layout sort as their tuples do.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Row {
    /// The high bits, then the low.
    Packed(u32, u64),
    /// Boxed twice, since a wide pointer would make every row larger.
    Wide(Box<Box<[Element]>>),
}

impl Row {
    pub const EMPTY: Self = Self::Packed(0, 0);

    /// Picks the worker that holds the row, alike on every machine.
    pub fn spread(&self) -> u64 {
        match self {
            Self::Packed(high, low) => digest([u64::from(*high), *low]),
            Self::Wide(elements) => digest(elements.iter().copied()),
        }
    }
}

/// A hash that depends on no seed, platform or library version. The mixer is SplitMix64's.
pub fn digest(words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(0, |state: u64, word| {
        let mixed = (state ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    })
}

/// How many bits each column of a row takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    widths: Vec<u32>,
    is_packed: bool,
}

impl Layout {
    pub fn new(rules: &Rules, domains: impl IntoIterator<Item = DomainId>) -> Self {
        let widths: Vec<u32> =
            domains.into_iter().map(|domain| rules.domains[domain].bits()).collect();
        Self { is_packed: widths.iter().sum::<u32>() <= PACKED_BITS, widths }
    }

    pub fn of_relation(rules: &Rules, relation: RelationId) -> Self {
        Self::new(rules, rules.relations[relation].attributes.iter().map(|column| column.domain))
    }

    pub fn of_count() -> Self {
        Self { widths: vec![Element::BITS - 1], is_packed: true }
    }

    pub fn columns(&self) -> usize {
        self.widths.len()
    }

    pub fn pack(&self, elements: impl Iterator<Item = Element>) -> Row {
        if !self.is_packed {
            return Row::Wide(Box::new(elements.collect()));
        }
        let mut bits = 0u128;
        for (element, width) in elements.zip(&self.widths) {
            bits = bits << width | u128::from(element);
        }
        Row::Packed((bits >> u64::BITS) as u32, bits as u64)
    }

    /// Appends the row's elements.
    pub fn unpack(&self, row: &Row, elements: &mut Vec<Element>) {
        match row {
            Row::Wide(wide) => elements.extend_from_slice(wide),
            Row::Packed(high, low) => {
                let bits = u128::from(*high) << u64::BITS | u128::from(*low);
                let mut below: u32 = self.widths.iter().sum();
                for width in &self.widths {
                    below -= width;
                    elements.push((bits >> below) as u64 & ((1 << width) - 1));
                }
            }
        }
    }
}
