//! Decision diagrams as plain arrays, on their way into or out of the BDD package.

use crate::datalog::Element;

/// A Boolean variable, by its depth in the order.
pub type Level = u32;
/// The levels of one physical domain, from the least significant bit, which lies deepest.
pub type Bits = [Level];
/// An index into [`Diagram::nodes`].
pub type Link = u32;

pub const FALSE: Link = 0;
pub const TRUE: Link = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub level: Level,
    pub low: Link,
    pub high: Link,
}

/// The two terminals come first, and children come before their parents.
#[derive(Clone, Debug)]
pub struct Diagram {
    pub nodes: Vec<Node>,
    pub root: Link,
}

impl Default for Diagram {
    fn default() -> Self {
        let terminal = |link| Node { level: Level::MAX, low: link, high: link };
        Self { nodes: vec![terminal(FALSE), terminal(TRUE)], root: FALSE }
    }
}

/// One bit of a tuple.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    pub level: Level,
    pub column: usize,
    pub mask: Element,
}

/// The bits of some columns, from the top of the order down.
pub fn positions<'a>(columns: impl Iterator<Item = (usize, &'a Bits)>) -> Vec<Position> {
    let of_column = |(column, bits): (usize, &'a Bits)| {
        bits.iter().enumerate().map(move |(bit, &level)| Position { level, column, mask: 1 << bit })
    };
    let mut positions: Vec<_> = columns.flat_map(of_column).collect();
    positions.sort_unstable_by_key(|position| position.level);
    positions
}

impl Diagram {
    pub fn push(&mut self, node: Node) -> Link {
        self.nodes.push(node);
        (self.nodes.len() - 1) as Link
    }

    /// How many tuples an ordered diagram over `positions` holds.
    pub fn count(&self, positions: &[Position]) -> f64 {
        // The share of all tuples that each node accepts.
        let mut shares = vec![0.0, 1.0];
        for node in &self.nodes[shares.len()..] {
            shares.push((shares[node.low as usize] + shares[node.high as usize]) / 2.0);
        }
        shares[self.root as usize] * 2f64.powi(positions.len() as i32)
    }

    /// Visits the tuples below `link` in an ordered diagram. `row` holds the bits above it.
    pub fn for_each(
        &self,
        mut link: Link,
        positions: &[Position],
        row: &mut [Element],
        visit: &mut impl FnMut(&[Element]),
    ) {
        if link == FALSE {
            return;
        }
        for (index, position) in positions.iter().enumerate() {
            let node = self.nodes[link as usize];
            let is_tested = node.level == position.level;
            let (low, high) = if is_tested { (node.low, node.high) } else { (link, link) };
            row[position.column] &= !position.mask;
            link = low;
            if high != FALSE {
                self.for_each(low, &positions[index + 1..], row, visit);
                row[position.column] |= position.mask;
                link = high;
            }
        }
        visit(row);
    }
}
