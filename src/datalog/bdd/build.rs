//! Diagrams for tables, ranges, sums and comparisons, built from the bottom up.
//!
//! They need not follow the variable order, but import quickest where they do.

use super::diagram::{Bits, Diagram, FALSE, Level, Link, Node, Position, TRUE, positions};
use crate::datalog::{Cell, Comparison, Element, Table};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Builder {
    diagram: Diagram,
    /// For each node, its first parent that has no younger child. Most nodes are links in a chain,
    /// so this finds them without a trip to the hash table.
    first_parents: Vec<Option<Link>>,
    other_nodes: FxHashMap<Node, Link>,
}

/// The elements of `bits` from `first` to `last`, and perhaps a column that adds a constant.
struct Range<'a> {
    bits: &'a Bits,
    first: Element,
    last: Element,
    sum: Option<(&'a Bits, i64)>,
    then: Link,
}

/// What the higher bits of a [`Range`] ask of the lower ones.
#[derive(Clone, Copy)]
struct Demand {
    follows_first: bool,
    follows_last: bool,
    carries: bool,
}

/// By bit and by [`Demand`].
type RangeLinks = [[Option<Link>; 8]; Element::BITS as usize];

impl Builder {
    pub fn finish(self, root: Link) -> Diagram {
        Diagram { root, ..self.diagram }
    }

    fn node(&mut self, level: Level, [low, high]: [Link; 2]) -> Link {
        if low == high {
            return low;
        }
        let node = Node { level, low, high };
        self.first_parents.resize(self.diagram.nodes.len(), None);
        let first_parent = &mut self.first_parents[low.max(high) as usize];
        let first_parent = *first_parent.get_or_insert_with(|| self.diagram.push(node));
        if self.diagram.nodes[first_parent as usize] == node {
            return first_parent;
        }
        *self.other_nodes.entry(node).or_insert_with(|| self.diagram.push(node))
    }

    /// Tests two levels, the upper one first. `links` is indexed by their values.
    fn pair(&mut self, one: Level, other: Level, links: [[Link; 2]; 2]) -> Link {
        if one > other {
            return self.pair(other, one, [0, 1].map(|it| [links[0][it], links[1][it]]));
        }
        let children = links.map(|links| self.node(other, links));
        self.node(one, children)
    }

    /// The conjunction of the levels.
    pub fn cube(&mut self, mut levels: Vec<Level>) -> Link {
        levels.sort_unstable();
        levels.into_iter().rev().fold(TRUE, |below, level| self.node(level, [FALSE, below]))
    }

    /// Leads to `then` where the comparison holds.
    pub fn compare(&mut self, left: &Bits, how: Comparison, right: &Bits, then: Link) -> Link {
        let verdict = |left, right| if how.holds(left, right) { then } else { FALSE };
        left.iter().zip(right).fold(verdict(0, 0), |tie, (&left, &right)| {
            self.pair(left, right, [[tie, verdict(0, 1)], [verdict(1, 0), tie]])
        })
    }

    /// Leads to `then` where the comparison holds.
    pub fn compare_to(&mut self, left: &Bits, how: Comparison, right: Element, then: Link) -> Link {
        let verdict = |left, right| if how.holds(left, right) { then } else { FALSE };
        left.iter().enumerate().fold(verdict(0, 0), |tie, (bit, &level)| {
            let is_set = right >> bit & 1 == 1;
            self.node(level, if is_set { [verdict(0, 1), tie] } else { [tie, verdict(1, 0)] })
        })
    }

    fn range(&mut self, range: &Range) -> Link {
        // In two's complement, to subtract is to carry out of the top bit.
        let carries = range.sum.is_some_and(|(_, constant)| constant < 0);
        let demand = Demand { follows_first: true, follows_last: true, carries };
        self.range_below(range, range.bits.len(), demand, &mut [[None; 8]; _])
    }

    fn range_below(
        &mut self,
        range: &Range,
        width: usize,
        demand: Demand,
        links: &mut RangeLinks,
    ) -> Link {
        let Demand { follows_first, follows_last, carries } = demand;
        let Some(bit) = width.checked_sub(1) else {
            return if carries { FALSE } else { range.then };
        };
        let slot =
            usize::from(follows_first) * 4 + usize::from(follows_last) * 2 + usize::from(carries);
        if let Some(link) = links[bit][slot] {
            return link;
        }
        let (first, last) = (range.first >> bit & 1, range.last >> bit & 1);
        let mut below = |value: Element, carries| {
            if (follows_first && value < first) || (follows_last && value > last) {
                return FALSE;
            }
            let follows_first = follows_first && value == first;
            let follows_last = follows_last && value == last;
            self.range_below(range, bit, Demand { follows_first, follows_last, carries }, links)
        };
        let link = if let Some((sum_bits, constant)) = range.sum {
            let added = constant.cast_unsigned() >> bit & 1;
            let children = [0, 1].map(|value| {
                [0, 1].map(|sum| {
                    let carry_in = value ^ added ^ sum;
                    let fits = (value + added + carry_in > 1) == carries;
                    if fits { below(value, carry_in == 1) } else { FALSE }
                })
            });
            self.pair(range.bits[bit], sum_bits[bit], children)
        } else {
            let children = [0, 1].map(|value| below(value, false));
            self.node(range.bits[bit], children)
        };
        links[bit][slot] = Some(link);
        link
    }

    /// The cells of `pattern` that are not `Is`.
    fn ranges(&mut self, pattern: &[Cell], columns: &[&Bits]) -> Link {
        let mut then = TRUE;
        for (source, &cell) in pattern.iter().enumerate().rev() {
            let Cell::Between(first, last) = cell else { continue };
            let sums = pattern.iter().zip(columns).filter_map(|(&cell, &bits)| match cell {
                Cell::Plus { column, constant } if column == source => Some((bits, constant)),
                _ => None,
            });
            let mut sums = sums.peekable();
            loop {
                then = self.range(&Range {
                    bits: columns[source],
                    first,
                    last,
                    sum: sums.next(),
                    then,
                });
                if sums.peek().is_none() {
                    break;
                }
            }
        }
        then
    }

    /// Splits `rows` by each bit in turn, as a radix sort does. Rows that agree on all of them
    /// lead to what `leaf` makes of them.
    fn trie<Row>(
        &mut self,
        rows: &mut [Row],
        positions: &[Position],
        element: &impl Fn(&Row, usize) -> Element,
        leaf: &mut impl FnMut(&mut Self, &[Row]) -> Link,
    ) -> Link {
        let [position, lower @ ..] = positions else { return leaf(self, rows) };
        let mut zeros = 0;
        for index in 0..rows.len() {
            if element(&rows[index], position.column) & position.mask == 0 {
                rows.swap(zeros, index);
                zeros += 1;
            }
        }
        let children = <[_; 2]>::from(rows.split_at_mut(zeros)).map(|half| {
            if half.is_empty() { FALSE } else { self.trie(half, lower, element, leaf) }
        });
        self.node(position.level, children)
    }
}

/// Diagrams whose union is `table`: one for its rows, and a few for its patterns.
pub fn table_parts(table: &Table, columns: &[&Bits]) -> Vec<Diagram> {
    let mut parts = Vec::new();
    if !table.elements.is_empty() {
        let mut rows: Vec<_> = table.elements.chunks(columns.len()).collect();
        let positions = positions(columns.iter().copied().enumerate());
        let mut builder = Builder::default();
        let root =
            builder.trie(&mut rows, &positions, &|row, column| row[column], &mut |_, _| TRUE);
        parts.push(builder.finish(root));
    }
    for ((fixed_columns, _), mut patterns) in layers(&table.patterns) {
        let positions = positions(fixed_columns.into_iter().map(|it| (it, columns[it])));
        let element = |pattern: &&[Cell], column: usize| fixed(pattern[column]).unwrap_or_default();
        let mut builder = Builder::default();
        let mut leaf = |builder: &mut Builder, alone: &[&[Cell]]| builder.ranges(alone[0], columns);
        let root = builder.trie(&mut patterns, &positions, &element, &mut leaf);
        parts.push(builder.finish(root));
    }
    parts
}

fn fixed(cell: Cell) -> Option<Element> {
    if let Cell::Is(element) = cell { Some(element) } else { None }
}

/// The patterns of a layer fix the same columns, each to different elements.
fn layers(patterns: &[Vec<Cell>]) -> BTreeMap<(Vec<usize>, usize), Vec<&[Cell]>> {
    let mut layers = BTreeMap::<_, Vec<_>>::new();
    let mut repeats = FxHashMap::<Vec<_>, usize>::default();
    for pattern in patterns {
        let repeat = repeats.entry(pattern.iter().copied().map(fixed).collect()).or_default();
        let columns = (0..pattern.len()).filter(|&it| fixed(pattern[it]).is_some()).collect();
        layers.entry((columns, *repeat)).or_default().push(&pattern[..]);
        *repeat += 1;
    }
    layers
}
